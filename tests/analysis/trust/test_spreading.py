"""However replicates are spread, their outcomes are the same, and those of the last release."""

import threading
from dataclasses import replace

import numpy as np
import pytest
from helpers import assert_same_result

import mlcp_dask
from mlcp_dask.analysis.trust import replicates, spreading
from mlcp_dask.method.acceleration import alternation
from mlcp_dask.passes.lanes import in_lanes
from mlcp_dask.passes.passes import Passes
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


def in_turns(monkeypatch, **plan):
    """Give no task room for a whole replicate."""
    planned = spreading.plan_passes
    monkeypatch.setattr(spreading, "_BYTES_PER_ENTRY", 10**12)
    monkeypatch.setattr(spreading, "plan_passes", lambda *a, **k: replace(planned(*a, **k), **plan))


@pytest.mark.parametrize("plan", [{}, {"cached_panels": 0}], ids=["cached", "lanes"])
def test_turns_and_lanes_give_the_same_bits_as_whole_tasks(monkeypatch, plan):
    monkeypatch.setattr(alternation, "LEAST_ENTRIES", 0)
    tensor = network(1, 12, 9, panel_entries=300)
    whole = mlcp_dask.detect(tensor, **CHECKS)
    in_turns(monkeypatch, **plan)
    assert_same_result(mlcp_dask.detect(tensor, **CHECKS), whole)


def test_lanes_share_each_read(monkeypatch):
    tensor, loads, load = network(1, 12, 5, panel_entries=200), [], StoredPanel.load
    in_turns(monkeypatch, cached_panels=0)
    monkeypatch.setattr(StoredPanel, "load", lambda self: loads.append(1) or load(self))
    counts = []
    for replicates_asked in (1, 8):
        mlcp_dask.detect(tensor, bootstrap=replicates_asked)
        counts.append(len(loads) - sum(counts))
    assert counts[1] < 1.5 * counts[0]


def test_a_lane_that_fails_ends_the_others():
    def patient(passes):
        while True:
            passes.reduce("count", lambda panel, _: len(panel.weight), sum, None, 8)

    before, tensor = threading.active_count(), network(1, 5, 2)
    with pytest.raises(ZeroDivisionError):
        in_lanes(Passes.in_task(stored_of(tensor)), [patient, lambda _: 1 / 0, patient])
    assert threading.active_count() <= before


def test_a_rough_solution_changes_no_verdict(monkeypatch):
    complete = mlcp_dask.read(np.ones((6, 6, 3, 3)) * np.arange(1, 10).reshape(3, 3))
    tensors = network(3, 30, 7), complete  # whose nulls all tie with it
    exact = [mlcp_dask.detect(each, **CHECKS) for each in tensors]
    monkeypatch.setattr(replicates, "_MANY_ENTRIES", 0)
    for tensor, expected in zip(tensors, exact, strict=True):
        rough = mlcp_dask.detect(tensor, **CHECKS).node_null
        assert rough.p_value == expected.node_p_value
        assert rough.mean == pytest.approx(expected.node_null.mean, abs=1e-6)


@pytest.mark.parametrize("progress", [None, False])
def test_a_long_check_says_once_how_long_it_will_take(monkeypatch, capsys, progress):
    mlcp_dask.detect(network(0, 9, 4), bootstrap=40, progress=progress)
    assert "will take" not in capsys.readouterr().err
    monkeypatch.setattr(replicates, "_WORTH_TELLING_SECONDS", 0)
    mlcp_dask.detect(network(0, 9, 4), bootstrap=40, progress=progress)
    told = capsys.readouterr().err.count("The 40 bootstrap replicates will take about")
    assert told == (progress is None)
