"""However replicates are spread, their outcomes are the same, and those of the last release."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import assert_same_result

import mlcp_dask
from mlcp_dask.analysis.trust import replicates
from mlcp_dask.method.acceleration import alternation
from mlcp_dask.passes import passes
from mlcp_dask.runtime.pieces import graph
from mlcp_dask.runtime.pieces.slots import Slots
from mlcp_dask.store.chunks import StoredPanel
from mlcp_dask.tensor import stored_of

CHECKS = {"null_samples": 5, "bootstrap": 5, "delta": 0}


def network(seed, n, n_layers, **options):
    rng, by_node, by_layer = (
        np.random.default_rng(seed),
        *(np.linspace(1, 0.1, s) for s in (n, n_layers)),
    )
    chance = np.outer(by_node, by_node)[:, :, None, None] * np.outer(by_layer, by_layer) * 0.7
    return mlcp_dask.read(
        (rng.random(chance.shape) < chance) * rng.integers(1, 5, chance.shape), **options
    )


@pytest.mark.parametrize(
    ("seed", "sides", "options", "released"),
    [
        (0, (9, 4), {}, [0.14617996985, 0.03750369158, 57]),
        (2, (12, 6), {"undirected": True, "panel_entries": 40}, [0.09234289084, 0.02511898514, 88]),
    ],
)
def test_a_seed_gives_the_nulls_and_replicates_of_release_4bbf390(seed, sides, options, released):
    result = mlcp_dask.detect(network(seed, *sides, **options), seed=seed, **CHECKS)
    found = [result.node_null.mean, result.layer_null.mean, result.nodes["rank_high"].sum()]
    assert found == pytest.approx(released, abs=1e-9)


@pytest.mark.parametrize("cached", [None, 2, 0])
def test_turns_give_the_same_bits_as_whole_tasks(monkeypatch, cached):
    monkeypatch.setattr(alternation, "LEAST_ENTRIES", 0)
    tensor, planned = network(1, 12, 9, panel_entries=300), passes.plan_passes
    whole = mlcp_dask.detect(tensor, workers=2, **CHECKS)
    monkeypatch.setattr(Slots, "for_graph", lambda *_: None)
    if cached is not None:
        monkeypatch.setattr(
            passes, "plan_passes", lambda *a, **k: replace(planned(*a, **k), cached_panels=cached)
        )
    assert_same_result(mlcp_dask.detect(tensor, workers=2, **CHECKS), whole)


def test_the_samples_of_a_process_share_one_read_of_the_store(monkeypatch):
    tensor, loads, load = network(1, 12, 5, panel_entries=200), [], StoredPanel.load
    monkeypatch.setattr(StoredPanel, "load", lambda self: loads.append(1) or load(self))
    mlcp_dask.detect(tensor, bootstrap=8, workers=2)
    assert len(loads) == 2 * len(stored_of(tensor).panels)  # and one for the detection


def test_a_rough_solution_changes_no_verdict(monkeypatch):
    complete = mlcp_dask.read(np.ones((6, 6, 3, 3)) * np.arange(1, 10).reshape(3, 3))
    tensors = network(3, 30, 7), complete  # whose nulls all tie with it
    exact = [mlcp_dask.detect(each, **CHECKS) for each in tensors]
    monkeypatch.setattr(replicates, "MANY_ENTRIES", 0)
    for tensor, expected in zip(tensors, exact, strict=True):
        rough = mlcp_dask.detect(tensor, **CHECKS).node_null
        assert rough.p_value == expected.node_p_value
        assert rough.mean == pytest.approx(expected.node_null.mean, abs=1e-6)


@pytest.mark.parametrize("progress", [None, False])
def test_a_long_check_says_once_how_long_it_will_take(monkeypatch, capsys, progress):
    mlcp_dask.detect(network(0, 9, 4), bootstrap=40, progress=progress)
    assert "will take" not in capsys.readouterr().err
    monkeypatch.setattr(graph, "_WORTH_TELLING_SECONDS", 0)
    mlcp_dask.detect(network(0, 9, 4), bootstrap=40, progress=progress)
    told = capsys.readouterr().err.count("The checks will take about")
    assert told == (progress is None)
