"""Each rule against its formulas, and on networks that have its kind of core or none."""

import numpy as np
import pandas as pd
import pytest
from block_models import layer, unranked
from helpers import assert_same_result, in_id_order, planted_multiplex, random_tensor
from hypothesis import given
from hypothesis import strategies as st
from literal_cores import cover_steps, dense_size, links_of, recorded, swapped

import mlcp_dask
from mlcp_dask import MlcpWarning, detect
from mlcp_dask.method.cores import cover
from mlcp_dask.method.cores.block_model import fit
from mlcp_dask.method.cores.two_mode import Modes


def f1(result, planted):
    found = set(result.nodes.query("core")["id"].astype(int))
    return 2 * len(found & set(planted)) / (len(found) + len(planted))


def two_modes(matrix):
    """Rows keep their numbers, and columns count from 1,000."""
    rows, columns = np.nonzero(matrix)
    return mlcp_dask.read(pd.DataFrame({"source": rows, "target": 1000 + columns}), two_mode=True)


@given(st.integers(2, 14), st.floats(0.02, 0.4), st.integers(0, 99))
def test_the_dense_core_is_the_literal_one(n, density, seed):
    A = random_tensor(n, 2, density, seed)
    A[0, 0, 0, 1] = 1
    result = detect(A, core="dense", panel_entries=20)
    size = dense_size(links_of(A), result.nodes["id"].to_numpy())
    assert result.nodes["core"].tolist() == (np.arange(n) < size).tolist()
    assert result.node_core_size == size


def test_a_dense_core_of_two_modes_counts_only_pairs_across_them():
    matrix = np.random.default_rng(0).random((60, 30)) < 0.06
    matrix[:8, :5] = True
    result = detect(two_modes(matrix), core="dense")
    assert f1(result, [*range(8), *range(1000, 1005)]) > 0.8
    rows, columns = (ids.to_numpy() for _, ids in result.nodes.groupby("mode")["id"])
    gains = np.where(matrix, 1, -1)[np.ix_(rows, columns - 1000)].cumsum(axis=0).cumsum(axis=1)
    assert gains[tuple(result.nodes.groupby("mode")["core"].sum() - 1)] == gains.max()


def test_the_steps_of_a_cover_are_the_literal_ones():
    links = recorded(np.random.default_rng(0), 150, 15, stray=0.1)
    links = links[links.any(axis=1)][:, links.any(axis=1)]
    with unranked(mlcp_dask.read([links, np.triu(links)], panel_entries=200)) as network:
        passes = network.ranking.passes
        fit = cover.Fit.start(passes, Modes.of(passes, network.pairs.second))
        for _, (evidence, q) in zip(range(12), cover_steps(links), strict=False):
            fit = fit.step(passes)
            np.testing.assert_allclose(fit.q, q, atol=1e-10)
            assert fit.evidence == pytest.approx(evidence)


@pytest.mark.parametrize(("n", "stray"), [(400, 0), (800, 0.2)])
def test_a_cover_has_its_quiet_members(n, stray):
    result = detect([recorded(np.random.default_rng(1), n, 40, stray)], core="auto")
    assert result.core_rule == "cover" and f1(result, range(40)) > 0.93
    assert not result.nodes["core"].is_monotonic_decreasing
    assert result.beyond_degrees["z"] < -3


def test_the_same_degrees_without_a_cover_get_none():
    rng = np.random.default_rng(2)
    result = detect([swapped(recorded(rng), rng)], core="cover")
    assert (result.core_rule, result.node_core_size) == ("cover", 0)
    assert not result.nodes["core"].any() and result.paper_core_size > 0


def test_a_mode_is_no_cover_but_some_of_each_are():
    matrix = np.random.default_rng(3).random((300, 100)) < 0.12
    assert detect(two_modes(matrix), core="auto").node_core_size == 0
    with pytest.warns(MlcpWarning, match="two kinds of node, add two_mode=True"):
        assert detect([np.pad(matrix, ((0, 100), (300, 0)))], core="cover").node_core_size == 100
    matrix[40:, 15:] = False
    assert f1(detect(two_modes(matrix), core="cover"), [*range(40), *range(1000, 1015)]) > 0.95


def test_auto_takes_two_groups_or_none():
    found, noise = (detect(planted_multiplex(layers=on), core="auto") for on in [(1, 0), (0, 0)])
    assert found.core_rule == noise.core_rule == "refined"
    assert f1(found, range(6)) == 1 and "alike in degree" in found.core_reason
    assert noise.node_core_size == 0 and "no core beyond chance" in noise.core_reason


def test_smooth_degrees_have_no_sharp_boundary():
    links = layer(np.random.default_rng(4), hubs=True, degree=20)
    result = detect([links], core="auto", refine=True)
    assert (result.core_rule, result.refined_verdict) == ("dense", "no sharp boundary")
    assert "no sharp boundary" in result.core_reason
    assert 0 < result.node_core_size < result.refined_core_size
    assert "as many as" not in result.core_reason
    assert "either side" not in result._repr_html_()


def test_where_all_pairs_are_linked_the_weights_decide():
    touches = np.minimum.outer(range(40), range(40)) < 6
    weights = np.random.default_rng(5).random((40, 40)) + 4 * touches
    result = detect([weights], core="auto", refine=True)
    assert (result.core_rule, result.refined_verdict) == ("paper", "cannot judge")
    assert f1(result, range(6)) == 1
    assert list(result.mean_weight.values()) == pytest.approx([4.5, 4.5, 0.5], abs=0.1)


@pytest.mark.parametrize("core", ["dense", "cover", "auto"])
def test_nodes_without_edges_change_nothing(core):
    links = recorded(np.random.default_rng(6), 200, 20)
    bare, padded = (detect([np.pad(links, (0, idle))], core=core) for idle in (0, 200))
    assert (in_id_order(bare.nodes, "core") == in_id_order(padded.nodes, "core")[:200]).all()
    assert bare.beyond_degrees == padded.beyond_degrees


@pytest.mark.parametrize("core", ["refined", "dense", "cover", "auto"])
@pytest.mark.parametrize("A", [np.ones((1, 1, 2, 2)), np.eye(3)[:, :, None, None]], ids=["1", "3"])
def test_a_network_without_a_link_has_no_core(A, core):
    result = detect(A, core=core, bootstrap=8, sensitivity=True, explain=True)
    assert result.node_core_size == result.beyond_degrees["z"] == 0


@pytest.mark.filterwarnings("ignore::mlcp_dask.MlcpWarning")
@pytest.mark.parametrize(
    ("module", "rule", "network"),
    [
        (cover, "_is_no_cover", lambda: mlcp_dask.generate.citation(entries=20_000, n_nodes=500)),
        (fit, "_stays_one_group", lambda: [np.random.default_rng(0).random((1000, 1000)) < 0.004]),
    ],
)
def test_a_fit_that_stops_early_gives_the_same_core(monkeypatch, module, rule, network):
    tensor, verdicts, real = mlcp_dask.read(network()), [], getattr(module, rule)
    monkeypatch.setattr(module, rule, lambda steps: verdicts.append(real(steps)) or verdicts[-1])
    early = detect(tensor, core="auto")
    monkeypatch.setattr(module, rule, lambda _: False)
    assert any(verdicts)
    assert_same_result(early, detect(tensor, core="auto"))
