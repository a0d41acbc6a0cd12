"""Sources and targets as separate nodes."""

import numpy as np
import pytest
from helpers import assert_same_result, edges, entries_of, random_tensor

import mlcp_dask
from mlcp_dask import MlcpError
from mlcp_dask.analysis.trust.scattering import Scattering
from mlcp_dask.store.hashing import derive_key


@pytest.mark.parametrize("panel_entries", [None, 4])
def test_ids_that_repeat_stay_apart(write, tmp_path, panel_entries):
    path = write("edges.csv", "1,1\n1,2\n2,1\n10,1\n10,3\n")
    tensor = mlcp_dask.read(path, two_mode=True, panel_entries=panel_entries)
    assert tensor.nodes["name"].tolist() == ["1", "2", "10", "1", "2", "3"]
    assert {(i, j) for i, _, j, _ in edges(tensor)} == {
        (f"source:{i}", f"target:{j}") for i, j in ((1, 1), (1, 2), (2, 1), (10, 1), (10, 3))
    }
    mlcp_dask.detect(tensor).save(tmp_path / "out")
    nodes = mlcp_dask.load_result(tmp_path / "out").nodes
    assert nodes["mode"].tolist() == [each.partition(":")[0] for each in nodes["id"]]
    with pytest.raises(MlcpError, match="both modes use the same ids"):
        mlcp_dask.read(path, two_mode=True, node_names=list("abcdefghij"))


def test_ids_that_do_not_repeat_stay_as_they_are(write):
    tensor = mlcp_dask.read(write("edges.csv", "oak,bee\nelm,bee\n"), two_mode=True)
    assert tensor.nodes[["id", "mode"]].to_numpy().tolist() == [
        ["bee", "target"],
        ["elm", "source"],
        ["oak", "source"],
    ]
    assert edges(tensor).keys() == {("oak", "all", "bee", "all"), ("elm", "all", "bee", "all")}


def test_the_core_leans_towards_the_smaller_mode():
    nodes = mlcp_dask.detect(mlcp_dask.read(np.ones((3, 12)), two_mode=True)).nodes
    assert sorted(nodes["id"][nodes["core"]]) == ["row:0", "row:1", "row:2"]


def coin_flips(seed, shape=(12, 24)):
    return [1.0 * (np.random.default_rng(seed).random(shape) < 0.4)]


@pytest.mark.filterwarnings("ignore::mlcp_dask.MlcpWarning")
def test_coin_flips_are_no_stronger_than_noise():
    results = (mlcp_dask.detect(coin_flips(s), two_mode=True, null_samples=19) for s in range(5))
    assert np.mean([result.node_p_value for result in results]) > 0.25


@pytest.mark.parametrize("symmetric", [False, True])
def test_a_null_keeps_each_end_in_its_mode(symmetric):
    modes = np.array([0, 1, 1, 0, 2, 1, 0])
    A = random_tensor(7, 2, 0.5) * (np.add.outer(modes, modes) == 1)[:, :, None, None]
    A[[0, 1], [0, 1], 0, 1] = 9
    panel = entries_of(np.maximum(A, A.transpose(1, 0, 3, 2)) if symmetric else A)
    entries = panel.entries()
    null = Scattering(7, 2, derive_key(1), symmetric, modes=modes)(panel).entries()

    def kinds(rows):
        return sorted(zip(modes[rows.i], modes[rows.j], rows.k, rows.l, rows.weight, strict=True))

    places = [set(zip(e.i, e.j, e.k, e.l, strict=True)) for e in (entries, null)]
    assert (
        kinds(null) == kinds(entries) and len(places[1]) == len(entries) and places[0] != places[1]
    )


@pytest.mark.filterwarnings("ignore::mlcp_dask.MlcpWarning")
@pytest.mark.parametrize("undirected", [False, True])
def test_densities_count_the_pairs_with_a_node_of_each_mode(undirected):
    [B] = coin_flips(0, (12, 14))
    B[:2], B[:, :2] = 1, 1
    result = mlcp_dask.detect([B], two_mode=True, undirected=undirected, explain=True)
    nodes = result.nodes.assign(at=result.nodes["name"].astype(int)).sort_values(["mode", "at"])
    columns, rows = np.split(nodes["core"].to_numpy(int), [14])
    expected = [B[np.add.outer(rows, columns) == ends].mean() for ends in (2, 1, 0)]
    for shares in (result.density, result.mean_weight, result.explanation.layers.iloc[0]):
        assert [shares[name] for name in result.density] == pytest.approx(expected)


@pytest.mark.filterwarnings("ignore::mlcp_dask.MlcpWarning")
def test_a_checkpoint_knows_of_the_modes(write, tmp_path):
    rows = "".join(f"p{i},c{j}\n" for i, j in np.argwhere(coin_flips(1)[0]))
    file, options = write("e.csv", f"source,target\n{rows}"), {"refine": True, "null_samples": 3}
    mlcp_dask.detect(file, checkpoint=tmp_path / "kept", **options)
    resumed = mlcp_dask.detect(file, checkpoint=tmp_path / "kept", two_mode=True, **options)
    assert_same_result(resumed, mlcp_dask.detect(file, two_mode=True, **options))


def test_a_core_that_is_a_whole_mode_is_warned_of():
    with pytest.warns(mlcp_dask.MlcpWarning, match="holds every row node"):
        mlcp_dask.detect(coin_flips(0, (4, 30)), two_mode=True)
