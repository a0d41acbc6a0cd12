"""The field's own rules, a core of one's own, and the table that compares them."""

import itertools

import numpy as np
import pytest
from helpers import assert_same_result, in_id_order, mlcp, planted_multiplex, random_tensor
from literal_cores import links_of

import mlcp_dask
from mlcp_dask import MlcpError

pytestmark = pytest.mark.filterwarnings("ignore::mlcp_dask.MlcpWarning")


def members(result):
    return np.asarray(in_id_order(result.nodes, "core"), bool)


def departures(links, core):
    return (1 - np.eye(len(links)) - links)[core][:, core].sum() + links[~core][:, ~core].sum()


@pytest.mark.parametrize("seed", range(4))
def test_no_set_beats_the_discrete_core(seed):
    links = links_of(A := random_tensor(9, 2, 0.06, seed))
    best = min(departures(links, np.array(s)) for s in itertools.product([False, True], repeat=9))
    assert departures(links, members(mlcp_dask.detect(A, core="discrete"))) == best


@pytest.mark.parametrize("seed", range(3))
def test_the_rich_core_ends_at_most_weight_upwards(seed):
    A = random_tensor(25, 2, 0.1, seed) * np.random.default_rng(seed).random((25, 25, 2, 2))
    W = A.sum(axis=(2, 3)) * (1 - np.eye(25))
    order = np.argsort(-(W + W.T).sum(axis=1))
    upwards = np.tril((W + W.T)[order][:, order]).sum(axis=1)
    found = members(mlcp_dask.detect(A, core="rich"))
    assert set(np.flatnonzero(found)) == set(order[: upwards.argmax() + 1])


def test_the_table_has_each_rules_own_figures(tmp_path):
    A = random_tensor(30, 2, 0.01)
    A[:5] += random_tensor(30, 2, 0.15, 1)[:5]
    result = mlcp_dask.detect(A, core="dense", compare_rules=True)
    assert [*result.rules["rule"]] == ["dense", "paper", "refined", "cover", "discrete", "rich"]
    joined = (A.sum(axis=(2, 3)) > 0) * (1 - np.eye(30))
    for row in result.rules.itertuples():
        core = members(own := mlcp_dask.detect(A, core=row.rule))
        assert (row.size, row.overlap) == (core.sum(), (core & members(result)).sum())
        assert row.periphery_periphery == pytest.approx(own.density["periphery_periphery"])
        idle = sum((~each[core][:, ~core].any(axis=1)).sum() for each in (joined, joined.T))
        errors = departures(joined, core) + idle * (~core).sum()
        assert row.tiering_error == pytest.approx(errors / joined.sum())
    result.save(tmp_path / "out")
    assert_same_result(mlcp_dask.load_result(tmp_path / "out"), result)


def test_a_core_of_ones_own_is_what_is_measured(write, tmp_path):
    A, own = random_tensor(20, 2, 0.1), [3, 7, 11, 19]
    result = mlcp_dask.detect(A, core_nodes=own, bootstrap=2)
    assert np.flatnonzero(members(result)).tolist() == own and result.core_rule == "given"
    assert (
        result.density["core_core"]
        == (A.sum(axis=(2, 3)) * (1 - np.eye(20)) > 0)[own][:, own].sum() / 12
    )
    assert result.beyond_degrees["links"] == links_of(A)[own][:, own].sum() / 2
    file, tensor = write("core.txt", "3\n7\n11\n19\n"), mlcp_dask.read(A)
    done = mlcp("detect", tensor.store, "--core-nodes", file, "--out", tmp_path / "out", "--report")
    assert "the 4 core nodes" in done.out
    assert "was given beforehand" in (tmp_path / "out/report.html").read_text("utf-8")
    with pytest.raises(MlcpError, match="lists '99', which is no node's"):
        mlcp_dask.detect(A, core_nodes=[3, 99])
    with pytest.raises(MlcpError, match="takes no rule"):
        mlcp_dask.detect(A, core_nodes=own, core="auto")


def test_the_tests_of_other_nodes_do_not_vouch_for_a_given_core():
    tensor = mlcp_dask.read(planted_multiplex())
    for listed, word in (("0,1,2,3,4,5", "Yes."), ("0,20,21,22,23,24", "Unclear.")):
        out = mlcp("detect", tensor.store, "--core-nodes", listed, "--null-samples", 19).out
        assert out.split("Is there a core?")[1].split()[0] == word


def test_a_checkpoint_notices_that_the_file_changed(write, tmp_path):
    options = {"core_nodes": write("core.txt", "0\n1\n"), "checkpoint": tmp_path / "saved"}
    networks = [planted_multiplex(seed=seed) for seed in (0, 1)]
    assert mlcp_dask.series(networks, **options).periods["node_core_size"].tolist() == [2, 2]
    write("core.txt", "0\n1\n2\n")
    with pytest.raises(MlcpError, match="checkpoint of other"):
        mlcp_dask.series(networks, **options)
