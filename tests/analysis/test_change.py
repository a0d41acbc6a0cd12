"""Who enters and leaves the core, and the test of that against chance."""

import itertools
import json
import pickle
from dataclasses import replace

import literal
import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_core, mlcp, planted_multiplex, random_tensor
from timed import timed_edges

import mlcp_dask
from mlcp_dask import MlcpError, MlcpWarning
from mlcp_dask.analysis.change import dealing, permutations
from mlcp_dask.analysis.change.thinning import thinnings
from mlcp_dask.results.series import movements
from mlcp_dask.runtime.connection import connect
from mlcp_dask.store.hashing import derive_key
from mlcp_dask.tensor import stored_of

pytestmark = pytest.mark.filterwarnings("ignore::mlcp_dask.MlcpWarning")


def stars(*hubs, leaves="uvwxyz", more=""):
    rows = [(hub, leaf) for hub in hubs for leaf in leaves] + [tuple(more)] * bool(more)
    return pd.DataFrame(rows, columns=["source", "target"])


def replaced(seed):
    """Two layers with a core of 6, whose first member trades places with node 59."""
    order = [59, *range(1, 59), 0]
    return [layer[order][:, order] for layer in planted_multiplex(layers=(1, 1), seed=seed)]


@pytest.fixture(scope="module")
def tested():
    networks = [planted_multiplex(layers=(1, 1), seed=seed) for seed in (1, 2)] + [replaced(3)]
    return mlcp_dask.series(dict(zip("abc", networks, strict=True)), permutations=39)


def test_moves_tell_leaving_the_core_from_leaving_the_data():
    periods = {1: stars(*"AB", more="Cu"), 2: stars(*"AC", more="Bu"), 3: stars(*"ADE")}
    found = mlcp_dask.series(periods, undirected=True)
    assert found.moves[["period", "id", "change", "absent"]].to_numpy().tolist() == [
        [2, "C", "enters", False],
        [2, "B", "leaves", False],
        [3, "D", "enters", True],
        [3, "E", "enters", True],
        [3, "C", "leaves", True],
    ]
    table = found.periods[["entered", "left", "turnover"]]
    assert table.iloc[0].isna().all() and "change_p_value" not in found.periods
    assert table[1:].to_numpy().tolist() == [[1, 1, pytest.approx(1 - 1 / 3)], [2, 1, 1 - 1 / 4]]
    said = dict(movements(found))
    assert said["Nodes"] == "1 in the core throughout: A." and "untested" in said["Chance"]
    assert said["2 → 3"] == "2 join the data and enter: D and E. 1 leaves the data: C."


def test_a_replaced_member_is_named_and_a_second_sample_is_not(tested):
    _, same, changed = tested.periods["change_p_value"]
    assert same > 0.05 and changed == 1 / 40
    real = tested.nodes.query("change_p_value <= 0.05")
    assert sorted(real["id"]) == [0, 59] and set(real["period"]) == {"c"}
    assert tested.layers.query("period != 'a'")["change_p_value"].min() > 0.05
    said = dict(movements(tested))
    assert "within chance" in said["a → b"]
    assert "enters the core: 59*. 1 leaves the core: 0*" in said["b → c"]
    ax = tested.plot()
    rows = [label.get_text() for label in ax.get_yticklabels()]
    assert {(x, rows[int(y)]) for x, y in ax.lines[0].get_xydata()} == {(2, "0"), (2, "59")}


def test_the_test_is_saved_and_pickled(tested, tmp_path):
    tested.save(tmp_path)
    for again in (mlcp_dask.load_result(tmp_path), pickle.loads(pickle.dumps(tested))):
        for name in ("nodes", "layers", "periods", "moves"):
            pd.testing.assert_frame_equal(getattr(again, name), getattr(tested, name))
    mlcp_dask.Series(tested.results).save(tmp_path, overwrite=True)
    assert not list(tmp_path.rglob("change.json"))


def dense(panel, shape):
    entries, A = panel.entries(), np.zeros(shape)
    np.add.at(A, (entries.i, entries.j, entries.k, entries.l), entries.weight)
    return A


def test_a_deal_swaps_whole_pairs_and_the_p_values_follow_the_formulas(tmp_path):
    first = random_tensor(7, 2, 0.15)
    real = [first, 3 * first[::-1, ::-1]]  # of one size, so that neither is thinned
    with connect() as runtime:
        periods = tuple(stored_of(mlcp_dask.read(A)) for A in real)
        [pool] = dealing.pools_of_pairs([periods], 5, runtime, str(tmp_path))
    panel, scaled = pool.tensor.panels[0].load(), np.array([A / A.sum() for A in real])
    differences = []
    for key in [None, *(derive_key(5, 3, number) for number in range(1, 20))]:
        hands = np.array([dense(pool.deal.hand(key, at, panel), real[0].shape) for at in (0, 1)])
        for i, j in itertools.combinations_with_replacement(range(7), 2):
            own, got = (each[:, [i, j], [j, i]] for each in (scaled, hands))
            assert np.allclose(got, own) or (key and np.allclose(got, own[::-1]))
        first, second = (literal.algorithm_1(A, 10, 10, 22, 22, 1e-5)[0] ** 11 for A in hands)
        differences.append(second - first)
    departures = differences - np.mean(differences, axis=0)
    z = np.abs(departures) / np.std(differences, axis=0)
    found = mlcp_dask.series(real, permutations=19, seed=5)
    squares = (departures**2).sum(axis=1)
    assert found.periods["change_p_value"][1] == np.mean(squares >= squares[0])
    ours = found.nodes.query("period == 1").sort_values("id")["change_p_value"]
    np.testing.assert_allclose(ours, (z.max(axis=1)[:, None] >= z[0]).mean(axis=0), atol=0.051)


def test_panels_workers_and_couplings_change_no_p_value():
    pair = [planted_multiplex(20, 3, (1, 0), seed) for seed in (1, 2)]
    one = mlcp_dask.series(pair, permutations=5).changes
    assert mlcp_dask.series(pair, permutations=5, panel_entries=150, workers=1).changes == one
    assert mlcp_dask.series(pair, permutations=5, couple=True).changes == one


def test_equal_periods_and_tiny_ones_show_no_change():
    same = mlcp_dask.series([A := random_tensor(6, 2), 3 * A], permutations=19)
    assert same.periods["change_p_value"][1] == same.nodes["change_p_value"].min() == 1
    tiny = mlcp_dask.series([stars("A", leaves="u"), stars("B", leaves="u")], permutations=19)
    assert tiny.periods["change_p_value"][1] > 0.05


def test_a_test_resumes_within_its_deals(write, tmp_path, monkeypatch):
    files = [
        write(f"{n}.csv", stars(*hubs).to_csv(index=False)) for n, hubs in enumerate(["AB", "AC"])
    ]
    options, solved = {"permutations": 39, "workers": 1}, []
    fresh, derive = mlcp_dask.series(files, **options), permutations.derive_key

    def until_interrupted(*path):
        solved.append(path[-1])
        if len(solved) == 20:
            raise KeyboardInterrupt
        return derive(*path)

    monkeypatch.setattr(permutations, "derive_key", until_interrupted)
    with pytest.raises(KeyboardInterrupt):
        mlcp_dask.series(files, checkpoint=tmp_path / "kept", **options)
    assert mlcp_dask.series(files, checkpoint=tmp_path / "kept", **options).changes == fresh.changes
    assert solved.count(1) == 1
    monkeypatch.setattr(dealing, "_joined", None)  # a finished test is not made again
    assert mlcp_dask.series(files, checkpoint=tmp_path / "kept", **options).changes == fresh.changes


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": "year", "cumulative": True}, "share rows, as those of cumulative"),
        ({"window": "year", "step": "month"}, "share rows, as those of step"),
        ({"years": [2000]}, "share rows"),
        ({"window": "month", "step": "week"}, "no whole number"),
        ({"step": "day"}, "slides a window"),
        ({"window": "day", "group_by": "sex"}, "takes no window"),
        ({"dual": True}, "tests the layers too"),
    ],
)
def test_what_cannot_be_tested_is_refused_unread(options, message):
    with pytest.raises(MlcpError, match=message):
        mlcp_dask.series("absent.csv", permutations=19, **options)


@pytest.mark.parametrize(("events", "pairs"), [(0.3, 1), (1, 0.5), (0.5, 0.6)])
def test_the_larger_period_is_sampled_down_as_the_smaller_was(events, pairs):
    rng = np.random.default_rng(0)
    rates = np.triu(rng.lognormal(-0.5, 1.5, (150, 150)), 1)
    counts = rng.poisson(rates), rng.poisson(events * rates) * (rng.random(rates.shape) < pairs)
    tensors = [stored_of(mlcp_dask.read([each], undirected=True)) for each in counts]
    with connect() as runtime:
        large, small = thinnings(tensors, 0, runtime)
    assert (small.events, small.pairs) == (1, 1)
    assert (large.events, large.pairs) == pytest.approx((events, pairs), rel=0.15)
    kept = large(tensors[0].panels[0].load().entries())
    assert len(kept) == pytest.approx(tensors[1].manifest.n_entries, rel=0.04)
    A = np.zeros((150, 150))
    A[kept.i, kept.j] = kept.weight
    assert (A == A.T).all()


def test_sliding_windows_equal_separate_runs():
    frame = timed_edges(rows=150, days=200).assign(weight=1)
    found = mlcp_dask.series(frame, window="quarter", step="month")
    assert list(found.results) == ["2019-11", "2019-12", "2020-01", "2020-02", "2020-03", "2020-04"]
    for name, result in found.results.items():
        start = pd.Timestamp(name)
        rows = frame[frame["time"].between(start, start + pd.DateOffset(months=3), "left")]
        assert result.fingerprint == stored_of(mlcp_dask.read(rows)).fingerprint


def test_a_period_has_the_checks_of_a_separate_run():
    asked = {
        "null_samples": 3,
        "bootstrap": 4,
        "resample": "events",
        "sensitivity": True,
        "seed": 2,
    }
    networks = [planted_multiplex(20, 3, (1, 0), seed) for seed in (1, 2)]
    found = mlcp_dask.series(networks, explain=True, **asked)
    alone, row = mlcp_dask.detect(networks[1], explain=True, **asked), found.periods.iloc[1]
    assert_same_core(found.results[1], alone, 1e-7)
    assert (row["node_p_value"], row["always_core"], row["core_by_strength"]) == (
        alone.node_p_value,
        alone.nodes["always_core"].sum(),
        alone.explanation.core_by_strength,
    )


def test_a_node_of_two_modes_keeps_one_id():
    periods = [stars("1", leaves="234"), stars("1", leaves="123"), stars("2", leaves="345")]
    found = mlcp_dask.series(periods, two_mode=True, permutations=3)
    assert found.nodes.query("rank == 1")["id"].tolist() == ["source:1", "source:1", "source:2"]
    assert found.periods["entered"].tolist()[1:] == [0, 1]
    table = mlcp_dask.compare(found.results[0], found.results[2]).set_index("id")
    assert table["change"]["source:2"] == "enters" and pd.isna(table["rank_second"]["target:2"])


@pytest.fixture(scope="module")
def subjects():
    layers = [*planted_multiplex(layers=(1,) * 4), *replaced(1), *replaced(2), np.eye(60)]
    groups = pd.DataFrame({"id": range(9), "group": ["well"] * 4 + ["ill"] * 4 + ["NA"]})
    return mlcp_dask.read(layers, layer_names=groups)


def test_groups_are_periods_and_their_subjects_are_dealt(subjects):
    with pytest.warns(MlcpWarning, match="without a value of 'group' are left out: 8"):
        found = mlcp_dask.series(subjects, group_by="group", permutations=199, couple=True)
    assert list(found.results) == ["ill", "well"] and found.changes["well"].unit == "subjects"
    alone = mlcp_dask.detect(subjects, keep_layers=range(4), couple=True)
    assert_same_core(found.results["well"], alone, 1e-7)
    # Of the 70 ways to deal out eight subjects, the real one and its mirror image are the extremes.
    assert 0.005 < found.periods["change_p_value"][1] < 0.06
    assert set(found.moves["side"]) == {"nodes"} and found.layers["change_p_value"].isna().all()


def test_groups_need_an_attribute_and_separate_subjects(subjects):
    with pytest.raises(MlcpError, match=r"no attribute 'sex'.+They have 'group'"):
        mlcp_dask.series(subjects, group_by="sex")
    groups = pd.DataFrame({"id": range(4), "group": [*"aabb"]})
    with pytest.raises(MlcpError, match="no separate subjects"):
        mlcp_dask.series(random_tensor(5, 4), layer_names=groups, group_by="group", permutations=1)


def test_compare_gives_the_command_that_tests(write, tmp_path):
    for name in ("AB", "AC"):
        mlcp(
            "detect",
            write(f"{name}.csv", stars(*name).to_csv(index=False)),
            "--out",
            tmp_path / name,
        )
    command = mlcp("compare", tmp_path / "AB", tmp_path / "AC").out.splitlines()[-1].split()
    assert command[:2] == ["mlcp", "series"]
    done = mlcp(*command[1:-1], 19, "--json")
    assert json.loads(done.out)["periods"][1]["change"]["permutations"] == 19


def test_a_move_against_the_change_in_coreness_is_never_real(tested):
    before, after = tested.results["b"], tested.results["c"]
    wider = replace(
        after, nodes=after.nodes.assign(core=after.nodes["core"] | (after.nodes["id"] == 0))
    )
    narrower = replace(
        before, nodes=before.nodes.assign(core=before.nodes["core"] & (before.nodes["id"] != 0))
    )
    found = mlcp_dask.Series({"b": narrower, "c": wider}, {"c": tested.changes["c"]})
    moves = found.moves
    assert dict(zip(moves["id"], moves["change_p_value"], strict=True)) == {59: 1 / 40, 0: 1}
    assert "1 rises or falls beyond chance: 0." in dict(movements(found))["b → c"]


def test_a_series_without_a_core_or_a_second_period_can_be_shown(tmp_path):
    noise = [planted_multiplex(layers=(0,), seed=seed) for seed in (1, 2)]
    for networks in (noise, noise[:1]):
        found = mlcp_dask.series(networks, core="auto")
        assert len(found.moves) == len(found.plot().get_yticklabels()) == 0
        assert found.periods["turnover"].sum() == 0


def test_a_long_series_tells_the_periods_with_most_moves():
    same, other = (mlcp_dask.detect(stars(*hubs), undirected=True) for hubs in ("AB", "AC"))
    said = dict(movements(mlcp_dask.Series(dict(enumerate([same] * 30 + [other])))))
    assert "enters: C" in said["29 → 30"] and said["Other periods"].startswith("15 ")


def test_one_name_under_two_ids_is_warned_of():
    networks = [
        mlcp_dask.read(stars(hub), node_names={hub: "Ada", **{leaf: leaf for leaf in "uvwxyz"}})
        for hub in "AB"
    ]
    with pytest.warns(MlcpWarning, match="'Ada' both leaves the data and joins it"):
        found = mlcp_dask.series(networks)
    with pytest.raises(MlcpError, match="two results"):
        mlcp_dask.compare(found, found)


def test_groups_too_small_to_differ_are_warned_of(subjects):
    with pytest.warns(MlcpWarning, match=r"only 3 and 3 subjects.* 0.1"):
        mlcp_dask.series(subjects, group_by="group", drop_layers=[0, 7, 8], permutations=1)
