"""Couplings, the largest component and the dual without a second shuffle, against dense arrays."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.sparse.csgraph import connected_components

import mlcp_dask
from mlcp_dask import MlcpWarning
from mlcp_dask.ingest import shuffle
from mlcp_dask.store.merging import pair_keys
from mlcp_dask.tensor import stored_of


@pytest.fixture
def shuffles(monkeypatch):
    calls, choose = [], shuffle.choose_cuts
    monkeypatch.setattr(shuffle, "choose_cuts", lambda *a: calls.append(1) or choose(*a))
    return calls


def network(n=40, n_layers=10):
    """Two components, isolated nodes, a heavy node pair, and two couplings, one in each."""
    rng, A = np.random.default_rng(0), np.zeros((n, n, n_layers, n_layers))
    for nodes, count in ((np.arange(0, n, 4), 15), (np.flatnonzero(np.arange(n - 3) % 4), 45)):
        (i, j), k = rng.choice(nodes, (2, count)), rng.integers(n_layers, size=count)
        A[i, j, k, k] = rng.random(count)
    A[1, 2, :6, :6] = A[2, 1, :6, :6] = 0.3
    A[0, 0, 1, 2] = A[1, 1, 8, 9] = 0.1
    return A


def coupled(A, adjacent):
    n, n_layers = A.shape[1:3]
    present = A.any(axis=(1, 3)) | A.any(axis=(0, 2))
    apart = abs(np.subtract.outer(range(n_layers), range(n_layers)))
    joined = apart == 1 if adjacent else apart > 0
    return A + 0.7 * np.einsum("ik,il,ij,kl->ijkl", present, present, np.eye(n), joined)


def assert_well_formed(tensor):
    stored = stored_of(tensor)
    panels = [panel.load() for panel in stored.panels]
    split = pair_keys(np.array(stored.manifest.split_pairs, np.uint32).reshape(-1, 2))
    for before, after in itertools.pairwise(pair_keys(panel.pairs) for panel in panels):
        assert before[-1] >> 1 < after[0] >> 1 or (before[-1] in split and after[0] in split)
    for panel in panels:
        assert len(panel.weight) < 1.5 * stored.manifest.panel_entries
        assert (np.diff(pair_keys(panel.pairs)) > 0).all()
        assert len(np.unique(panel.pair)) == len(panel.pairs)
        assert all(
            (np.diff(own.astype(int)) > 0).all() for own in np.split(panel.pair, panel.stops)
        )


@pytest.mark.parametrize(
    ("option", "panel_entries", "count"),
    [
        ("couple", 300, 1),
        *(
            pytest.param(*case, marks=pytest.mark.system)
            for case in (("couple_adjacent", 64, 1), ("couple", 64, 3))
        ),
    ],
    ids=["panels are divided", "a pair is split", "a node outgrows a panel"],
)
def test_coupling_the_largest_component(shuffles, option, panel_entries, count):
    A = network()
    component = connected_components(A.any(axis=(2, 3)), directed=False)[1]
    kept = np.flatnonzero(component == np.bincount(component).argmax())
    with pytest.warns(MlcpWarning, match="already has 1 couplings"):
        tensor = mlcp_dask.read(
            A, largest_component=True, panel_entries=panel_entries, **{option: 0.7}
        )
    assert len(shuffles) == count and len(stored_of(tensor).panels) > 1
    assert bool(stored_of(tensor).manifest.split_pairs) == (panel_entries == 64)
    assert tensor.nodes["id"].tolist() == kept.tolist()
    assert (
        tensor.to_sparse().todense() == coupled(A[np.ix_(kept, kept)], option != "couple")
    ).all()
    assert_well_formed(tensor)


def test_a_store_with_other_panels_gets_those_that_were_asked_for():
    tensor = mlcp_dask.read(mlcp_dask.read(network()), largest_component=True, panel_entries=30)
    assert stored_of(tensor).manifest.panel_entries == 30
    assert_well_formed(tensor)


@pytest.mark.filterwarnings("ignore::mlcp_dask.MlcpWarning")
def test_the_dual_of_an_input_takes_one_shuffle(shuffles):
    rows = mlcp_dask.read(network()).to_pandas()
    steps = {"undirected": True, "drop_self_loops": True, "drop_nodes": [4], "panel_entries": 64}
    direct = mlcp_dask.read(pd.concat([rows, rows[:9]]), dual=True, **steps)
    assert len(shuffles) == 2
    later = mlcp_dask.read(mlcp_dask.read(pd.concat([rows, rows[:9]]), **steps), dual=True)
    assert stored_of(direct).fingerprint == stored_of(later).fingerprint
    assert direct.reading == later.reading
    assert_well_formed(direct)
