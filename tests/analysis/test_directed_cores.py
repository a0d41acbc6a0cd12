"""The out-core and the in-core, and the measures by direction."""

import numpy as np
import pandas as pd
import pytest
from clusters import small_cluster
from helpers import assert_same_result, in_id_order

import mlcp_dask
from mlcp_dask import detect, plot

pytestmark = pytest.mark.filterwarnings("ignore::mlcp_dask.MlcpWarning")


def lenders_and_borrowers(seed, n=150):
    """The first 15 nodes send much, and nodes 10 to 24 receive much."""
    rng, at = np.random.default_rng(seed), np.arange(n)
    sends, receives = at < 15, (at >= 10) & (at < 25)
    chance = np.where(sends[:, None] | receives, 0.2, 0.01) * (1 - np.eye(n))
    return list(rng.integers(1, 4, (3, n, n)) * (rng.random((3, n, n)) < chance)), sends, receives


@pytest.mark.parametrize("seed", range(3))
def test_planted_ends_are_found_and_swap_when_edges_turn(seed):
    layers, *truths = lenders_and_borrowers(seed)
    result = detect(layers, directed_cores=True)
    turned = detect([each.T for each in layers], directed_cores=True)
    for end, other, truth in zip(("out", "in"), ("in", "out"), truths, strict=True):
        found = in_id_order(result.nodes, f"{end}_core")
        assert 2 * (found & truth).sum() / (found.sum() + truth.sum()) >= 0.9
        np.testing.assert_allclose(
            in_id_order(result.nodes, f"{end}_coreness"),
            in_id_order(turned.nodes, f"{other}_coreness"),
            atol=1e-7,
        )


@pytest.mark.parametrize("panel_entries", [None, 2])
def test_they_are_the_cores_of_the_two_mode_copy(panel_entries):
    rng = np.random.default_rng(0)
    ends = rng.choice(20, (2, 150), p=(p := 1 / np.arange(1, 21)) / p.sum())
    rows = pd.DataFrame({"source": ends[0], "target": ends[1], "layer": rng.integers(0, 3, 150)})
    ours = detect(rows, directed_cores=True, panel_entries=panel_entries).nodes.set_index("name")
    for mode, theirs in detect(rows, two_mode=True).nodes.groupby("mode"):
        own = ours.loc[theirs["name"]].filter(like="out_" if mode == "source" else "in_")
        np.testing.assert_allclose(
            own.astype(float), theirs[["coreness", "core"]].astype(float), atol=1e-7
        )


@pytest.mark.parametrize("core", ["paper", "discrete"])  # the first takes them from its sweep
def test_densities_weights_and_strengths_by_direction(core):
    layers = lenders_and_borrowers(0)[0]
    result, W = detect(layers, core=core, explain=True), sum(layers)
    inside = in_id_order(result.nodes, "core")
    ways = W[inside][:, ~inside], W[~inside][:, inside]
    assert [*result.density_by_direction.values()] == pytest.approx([(w > 0).mean() for w in ways])
    assert [*result.mean_weight_by_direction.values()] == pytest.approx([w.mean() for w in ways])
    for name, axis in (("out_strength", 1), ("in_strength", 0)):
        np.testing.assert_allclose(in_id_order(result.explanation.nodes, name), W.sum(axis=axis))
    assert detect(layers, undirected=True).density_by_direction is None


def test_the_figure_and_the_files(tmp_path):
    result = detect(lenders_and_borrowers(0)[0], directed_cores=True)
    key = [text.get_text() for text in plot.directed_cores(result).get_legend().texts]
    assert key == ["core as both (5)", "as a source (10)", "as a target (10)", "as neither (125)"]
    result.save(tmp_path / "out")
    assert_same_result(mlcp_dask.load_result(tmp_path / "out"), result)
    with pytest.raises(mlcp_dask.MlcpError, match="directed_cores"):
        plot.directed_cores(detect(lenders_and_borrowers(0)[0]))


@pytest.mark.system
def test_a_varied_series_on_a_cluster_gives_the_same_bits():
    options = {"directed_cores": True, "compare_rules": True, "core": "auto", "bootstrap": 2}
    options |= {"vary": {"min_weight": [1, 3]}, "layer_weights": {0: 2}, "panel_entries": 900}
    layers = lenders_and_borrowers(0)[0]
    with small_cluster(2) as client:
        theirs = mlcp_dask.series(layers, scheduler=client, **options)
    for period, ours in mlcp_dask.series(layers, **options).results.items():
        assert ours.beyond_strengths and ours.out_core_size
        assert_same_result(theirs.results[period], ours)
