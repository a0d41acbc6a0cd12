"""Everything follows ``core=``."""

import json

import numpy as np
import pandas as pd
import pytest
from block_models import layer
from clusters import LOOPBACK
from helpers import assert_same_core, assert_same_result, in_id_order, mlcp, planted_multiplex
from literal_cores import recorded

import mlcp_dask
from mlcp_dask import MlcpError, MlcpWarning, detect, plot
from mlcp_dask.results.series import series_warnings

RULES = "refined", "dense", "cover", "auto"
CHECKS = {"bootstrap": 3, "explain": True}


@pytest.fixture(scope="module")
def layers():
    """Two layers with a cover of 12, which is not the top of the ranking."""
    links = np.triu(recorded(np.random.default_rng(0), 120, 12))
    first = np.random.default_rng(1).random(links.shape) < 0.5
    return [links * first, links * ~first]


@pytest.fixture(scope="module")
def tensor(layers):
    return mlcp_dask.read(layers, undirected=True)


@pytest.fixture(scope="module")
def covered(tensor):
    result = detect(tensor, core="cover", sensitivity=True, null_samples=2, **CHECKS)
    assert not result.nodes["core"].is_monotonic_decreasing
    return result


def test_the_default_is_the_papers_and_says_so(tensor):
    result = detect(tensor)
    assert (result.core_rule, result.core_reason, result.beyond_degrees) == ("paper", None, None)
    assert "paper_core" not in result.nodes and result.paper_core_size == result.node_core_size
    assert_same_result(detect(tensor, core="paper"), result)
    assert detect(tensor, explain=True).beyond_degrees["z"] < 0
    with pytest.raises(MlcpError, match="core must be one of"):
        detect(tensor, core="best")


def test_the_tables_and_their_files_follow(layers, tensor, covered, tmp_path):
    paper, core = detect(tensor, null_samples=2), in_id_order(covered.nodes, "core")
    assert covered.nodes["paper_core"].equals(paper.nodes["core"])
    assert (covered.node_score, covered.node_null) == (paper.node_score, paper.node_null)
    assert covered.node_core_size == core.sum()
    within = 2 * sum(layers)[core][:, core].sum() / (core.sum() * (core.sum() - 1))
    assert covered.density["core_core"] == covered.mean_weight["core_core"] == within
    assert covered.explanation.layers["core_core"].sum() == pytest.approx(within)
    assert covered.nodes["always_core"].equals(covered.nodes["core"])
    frequency = covered.nodes.groupby("core")["core_frequency"].mean()
    assert frequency[True] > 0.8 and frequency[False] < 0.05
    covered.save(tmp_path)
    assert_same_result(mlcp_dask.load_result(tmp_path), covered)


def test_compare_and_export_follow(tensor, covered, tmp_path):
    with pytest.warns(MlcpWarning, match="different rules, paper and cover"):
        changes = mlcp_dask.compare(detect(tensor), covered)
    entering = covered.nodes.query("core and not paper_core")["id"]
    assert set(changes.query("change == 'enters'")["id"]) == set(entering) != set()
    covered.save(result := tmp_path / "result")
    mlcp("export", tensor.store, tmp_path / "core.csv", "--result", result, "--core-only")
    kept = pd.read_csv(tmp_path / "core.nodes.csv")
    assert set(kept["id"]) == set(covered.nodes.query("core")["id"]) and "paper_core" in kept


def test_the_figures_follow(tensor, covered):
    core = covered.nodes.query("core")
    [marks] = (line for line in plot.profile(covered).lines if line.get_label().startswith("core"))
    assert marks.get_xdata().tolist() == core["rank"].tolist()
    numbers = [text.get_text() for text in plot.network(tensor, covered, top=60).texts[:10]]
    assert numbers == [*"ABCDEFGHIJ"]  # as ranks would pass for these nodes' ids
    whole = plot.layer_matrices(tensor, covered, pixels=500).images[0].get_array().filled(0)
    assert whole.any() and not whole[len(core) :, len(core) :].any()


@pytest.mark.parametrize(
    ("core", "words"),
    [("cover", "The rule gives no core among the 60 nodes"), ("dense", "are the semi-periphery")],
)
def test_reports_of_no_core_and_of_a_semi_periphery(core, words, tmp_path):
    tensor = mlcp_dask.read([layer(np.random.default_rng(0), 60, hubs=True, degree=3)])
    done = mlcp(
        "detect", tensor.store, "--core", core, "--bootstrap", 2, "--out", tmp_path, "--report"
    )
    assert done.code == 0 and words in (tmp_path / "report.html").read_text("utf-8")
    assert json.loads((tmp_path / "summary.json").read_text())["core_rule"] == core


@pytest.mark.parametrize("core", RULES)
def test_replicates_in_many_panels_are_those_in_one(tensor, core):
    many = mlcp_dask.read(tensor, panel_entries=150)
    assert_same_core(*(detect(each, core=core, **CHECKS) for each in (tensor, many)), 1e-7)


def test_replicates_whose_panels_lose_every_entry():
    links = np.ones((4, 4)) - np.eye(4)
    one, many = (mlcp_dask.read([links, links], panel_entries=size) for size in (None, 1))
    assert_same_core(*(detect(each, core="dense", bootstrap=3) for each in (one, many)), 1e-7)


def test_the_bootstrap_does_not_thin_a_dense_core_away():
    rng = np.random.default_rng(2)
    links = layer(rng, 200, degree=4)
    links[:20, :20] = layer(rng, 20, degree=14)
    result = detect([links], core="dense", bootstrap=20)
    assert result.node_core_size == 18 and result.nodes["core_frequency"].sum() > 12


def test_one_checkpoint_serves_several_rules(tensor, tmp_path):
    for core in ("paper", "cover", "dense", "cover"):
        resumed = detect(tensor, core=core, bootstrap=2, checkpoint=tmp_path)
        assert_same_result(resumed, detect(tensor, core=core, bootstrap=2))


def test_the_dual_has_its_rule_and_its_mean_weights(tensor):
    turned = mlcp_dask.read(tensor, dual=True)
    assert_same_result(detect(turned, dual=True, core="cover"), detect(tensor, core="cover"))
    plain, stored = detect(turned, dual=True), detect(tensor)
    assert plain.mean_weight == pytest.approx(stored.mean_weight)


def test_the_dual_of_a_multiplex_has_no_links_to_judge_by(tensor):
    assert "no edge joins two different" in detect(tensor, dual=True, core="dense").core_reason


def test_a_core_that_keeps_to_itself_is_called_a_community():
    links = layer(np.random.default_rng(3), 100, degree=4)
    links[:10], links[:, :10], links[:10, :10] = 0, 0, 1
    assert "may be a community" in detect([links], core="dense")._repr_html_()


def test_all_periods_take_one_kind(tensor, tmp_path):
    cores = [planted_multiplex(layers=(1, 0), seed=seed) for seed in (0, 1)]
    networks = dict(enumerate([tensor, *cores, planted_multiplex(layers=[0])]))
    series = mlcp_dask.series(networks, core="auto", checkpoint=tmp_path / "saved")
    assert detect(tensor, core="auto").core_rule == "cover"
    assert series.periods["core_rule"].tolist() == ["refined"] * 4
    assert series.periods["node_core_size"].tolist()[1:] == [6, 6, 0]
    assert series.results[0].nodes["core"].equals(detect(tensor, core="refined").nodes["core"])
    mlcp_dask.write_report(series, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "Every period takes the same kind of core: the refined core." in page
    assert "no node core in 1 of the networks" in page and "different kinds" not in page
    mixed = mlcp_dask.Series({0: detect(tensor, core="auto"), 1: series.results[1]})  # as of 0.1
    assert "different kinds of core (cover, refined)" in next(series_warnings(mixed))
    with pytest.raises(MlcpError, match="core was auto"):
        mlcp_dask.series(networks, checkpoint=tmp_path / "saved")


def test_the_days_of_a_hospital_keep_their_staff(data):
    """Three days show a cover. It is faint on the other two, and in every replicate."""
    folder = data / "known_cores/hospital"
    contacts, staff = pd.read_csv(folder / "contacts.csv.gz"), np.loadtxt(folder / "core.txt")
    days = dict([*contacts[["source", "target"]].groupby((contacts["time"] + 46800) // 86400)])
    series = mlcp_dask.series(days, sum_directions=True, core="auto", bootstrap=10)
    assert series.periods["core_rule"].tolist() == ["cover"] * 5
    for result in series.results.values():
        core = result.nodes.query("core")
        assert len(core) > 15 and core["id"].isin(staff).mean() > 0.85
        assert core["core_frequency"].median() > 0.8 and result.bootstrap.node_core_size[0] > 10
    faint = detect(
        mlcp_dask.read(
            contacts[contacts["time"] >= 4 * 86400][["source", "target"]], sum_directions=True
        ),
        core="refined",
        bootstrap=10,
    )
    assert faint.nodes.query("core")["core_frequency"].median() > 0.6


def test_the_terminal_leads_with_weights_where_all_pairs_are_linked():
    touches = np.minimum.outer(range(20), range(20)) < 4
    tensor = mlcp_dask.read([1.0 + 4 * touches])
    out = mlcp("detect", tensor.store, "--refine", "--explain").out
    assert 0 < out.index("5 per pair of nodes") < out.index("Density")
    assert out.count("cannot judge") == 2 and "no core" not in out
    assert "Is it more than its strengths?  Yes, as a set." in out


@pytest.mark.system
def test_a_cluster_gives_the_same_bits(tensor):
    from distributed import Client, LocalCluster

    with (
        LocalCluster(n_workers=2, threads_per_worker=1, memory_limit="2GB", **LOOPBACK) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        for each in (tensor, mlcp_dask.read(tensor, panel_entries=300)):
            for core in RULES:
                expected = detect(each, core=core, bootstrap=2)
                assert_same_result(detect(each, core=core, bootstrap=2, scheduler=client), expected)
