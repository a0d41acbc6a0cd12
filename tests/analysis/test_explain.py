"""Densities and explanations, against dense and literal versions."""

import literal
import numpy as np
import pandas as pd
import pytest
import scipy.stats
from helpers import in_id_order, mlcp, random_tensor
from hypothesis import example, given, settings
from strategies import panels, tensors

import mlcp_dask
from mlcp_dask import MlcpError

CLASSES = ["core_core", "core_periphery", "periphery_periphery"]


def assert_block(row, block, core):
    assert (row["entries"], row["weight"]) == (np.count_nonzero(block), block.sum())
    np.testing.assert_allclose(
        row[CLASSES].to_numpy(float), np.array([*literal.density(block > 0, core).values()], float)
    )


@settings(max_examples=10)
@given(tensors(), panels)
@example(random_tensor(3, 9, 0.9), 20)  # node pairs that lie in several panels
def test_every_table(A, panel_entries):
    result = mlcp_dask.detect(A, alpha=6, beta=3, explain=True, panel_entries=panel_entries)
    why, core = result.explanation, in_id_order(result.nodes, "core")
    assert result.density == pytest.approx(literal.density(A.any(axis=(2, 3)), core))

    ways = 2 if (A.transpose(1, 0, 3, 2) == A).all() else 1
    strength = (A.sum(axis=(1, 2, 3)) + A.sum(axis=(0, 2, 3))) / ways
    assert (in_id_order(why.nodes, "strength") == strength).all()
    assert why.nodes.sort_values("strength_rank")["strength"].is_monotonic_decreasing

    x, c = (in_id_order(table, "coreness") for table in (result.nodes, result.layers))
    shares = np.zeros(A.shape[1:3])
    shares[why.shares["id"], why.shares["layer"]] = why.shares["share"]
    np.testing.assert_allclose(shares, literal.layer_shares(A, x, c, 6, 3), atol=1e-12)

    for _, row in why.layers.iterrows():
        assert_block(row, A[:, :, row["id"], row["id"]], core)
    for _, row in why.layer_pairs.iterrows():
        assert_block(row, A[:, :, row["source_layer"], row["target_layer"]], core)
    assert why.layers["weight"].sum() + why.layer_pairs["weight"].sum() == A.sum()
    assert why.layer_pairs["weight"].is_monotonic_decreasing


@pytest.mark.parametrize("panel_entries", [None, 100], ids=["in a task", "through a store"])
def test_each_layers_own_core(panel_entries):
    A = random_tensor(20, 3, 0.3)
    A[:, :, 2, 2] = 0
    shares = mlcp_dask.detect(A, explain=True, panel_entries=panel_entries).explanation.shares
    members = shares.query("in_layer_core")
    for k in (0, 1):
        alone = A[:, :, k : k + 1, k : k + 1]
        x, c, _ = literal.algorithm_1(alone, 10, 10, 22, 22)
        size = 1 + literal.algorithm_2(alone, x, c).argmax()
        assert set(members.loc[members["layer"] == k, "id"]) == set(np.argsort(-x)[:size])
    assert 2 not in set(members["layer"])


def test_against_strength_and_the_cuts():
    tensor = mlcp_dask.read(random_tensor(30, 4, 0.1))
    result = mlcp_dask.detect(tensor, p=2, q=2)
    why = mlcp_dask.explain(tensor, result, top_nodes=5, top_layers=2, top_layer_pairs=3)
    nodes = why.nodes
    expected = scipy.stats.spearmanr(nodes["coreness"], nodes["strength"]).statistic
    assert why.rank_correlation == pytest.approx(expected) and expected < 0.99
    assert why.core_by_strength == nodes.nlargest(result.node_core_size, "strength")["core"].sum()
    assert (len(why.shares), len(why.layer_pairs)) == (10, 3)
    assert [note.split(" the ")[1] for note in why.notes] == [
        "leading 5 of 30 nodes",
        "leading 2 of 4 layers",
        "heaviest 3 of 12 layer pairs",
    ]
    with pytest.raises(MlcpError, match="of another network"):
        mlcp_dask.explain(mlcp_dask.read(random_tensor(30, 4, 0.2)), result)


@pytest.mark.parametrize("text", ["=a,007,b,007,1\nb,x,c,007,2\n", "1,2\n1,3\n"])
def test_the_tables_are_saved_with_the_result(write, tmp_path, text):
    done = mlcp("detect", path := write("edges.csv", text), "--explain", "--out", tmp_path / "out")
    assert "ranking by strength picks" in done.out
    saved, fresh = mlcp_dask.load_result(tmp_path / "out"), mlcp_dask.detect(path, explain=True)
    assert saved.summary() == fresh.summary()
    for name in ("nodes", "shares", "layers", "layer_pairs"):
        pd.testing.assert_frame_equal(*(getattr(r.explanation, name) for r in (saved, fresh)))
