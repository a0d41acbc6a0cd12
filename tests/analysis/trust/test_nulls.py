"""The null test. benchmarks/ has the full-size calibration."""

from collections import Counter

import numpy as np
import pytest
from helpers import assert_same_core, assert_same_result, entries_of, mlcp, random_tensor

import mlcp_dask
from mlcp_dask.analysis.trust import nulls
from mlcp_dask.analysis.trust.scattering import Scattering
from mlcp_dask.store.hashing import derive_key


def noise(kind, seed, n=16):
    rng = np.random.default_rng(seed)
    if kind == "directed":
        return mlcp_dask.read(rng.random((n, n, 3, 3)) < 0.15)
    if kind == "undirected":
        return mlcp_dask.read(
            np.triu(rng.random((3 * n, 3 * n)) < 0.15, 1), n_layers=3, undirected=True
        )
    layers = np.triu(rng.random((4, 2 * n, 2 * n)) < 0.03, 1)  # so sparse that many are absent
    return mlcp_dask.read(list(layers), undirected=True, couple=True)


@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize("n", [2, 7, 8])
def test_a_null_keeps_what_it_should(symmetric, n):
    panel = entries_of(random_tensor(n, 3, 0.6), undirected=symmetric)
    entries, null = panel.entries(), Scattering(n, 3, derive_key(0), symmetric)(panel).entries()
    cells = dict(zip(zip(null.i, null.k, null.j, null.l, strict=True), null.weight, strict=True))
    assert len(cells) == len(entries) and max(null.i.max(), null.j.max()) < n

    def census(rows):
        return Counter(
            zip(rows.k.tolist(), rows.l.tolist(), rows.i == rows.j, rows.weight, strict=True)
        )

    assert census(null) == census(entries)
    assert symmetric == all(cells.get((j, l, i, k)) == w for (i, k, j, l), w in cells.items())


@pytest.mark.parametrize("kind", ["directed", "undirected", "coupled"])
@pytest.mark.system
def test_noise_gives_uniform_p_values(kind):
    results = [
        mlcp_dask.detect(noise(kind, seed), null_samples=9, seed=seed, delta=0)
        for seed in range(16)
    ]
    # A core that takes all has no p-value, as happens to coupled layers.
    for side in ("node",) if kind == "coupled" else ("node", "layer"):
        found = (getattr(result, f"{side}_p_value") for result in results)
        p = np.array([value for value in found if value is not None])
        assert len(p) >= 14
        assert 0.35 < p.mean() < 0.85 and np.mean(p <= 0.1) <= 0.32


def test_derived_couplings_are_seen_in_the_dual_too():
    tensor = noise("coupled", 0)
    a, b = (
        mlcp_dask.detect(t, null_samples=5) for t in (tensor, mlcp_dask.read(tensor, dual=True))
    )
    assert a.node_null.mean == pytest.approx(b.layer_null.mean)


@pytest.mark.parametrize("noise_blocks", [0, 3])
def test_a_planted_core_beats_every_null(noise_blocks):
    result = mlcp_dask.detect(
        mlcp_dask.generate.planted(noise_blocks=noise_blocks), null_samples=99
    )
    assert result.node_p_value == 0.01 and result.node_null.mean == pytest.approx(0.06, abs=0.01)


@pytest.mark.parametrize("kind", ["directed", "coupled"])
def test_the_seed_alone_decides(kind):
    tensor, settings = noise(kind, 0), {"null_samples": 2, "bootstrap": 3, "seed": 5, "delta": 0}
    result = mlcp_dask.detect(tensor, workers=1, **settings)
    assert_same_result(result, mlcp_dask.detect(tensor, workers=3, **settings))
    chunked = mlcp_dask.detect(mlcp_dask.read(tensor, panel_entries=120), **settings)
    assert_same_core(result, chunked)
    for side in ("node_null", "layer_null"):
        assert result.summary()[side] == pytest.approx(chunked.summary()[side])
    assert mlcp_dask.detect(tensor, **settings | {"seed": 6}).node_null != result.node_null


def test_the_terminal_speaks_plainly(tmp_path):
    mlcp("generate", "planted", tmp_path / "noise.csv", "--noise-blocks", 4)
    done = mlcp("detect", tmp_path / "noise.csv", "--null-samples", 19, "--bootstrap", 5)
    assert "the node core is no stronger than noise" in done.out and "of 5 replicates" in done.out


def test_couplings_of_adjacent_layers_follow_each_nulls_edges(monkeypatch):
    layers = np.triu(np.random.default_rng(0).random((4, 30, 30)) < 0.03, 1)
    seen, build = [], nulls.build_panel
    monkeypatch.setattr(nulls, "build_panel", lambda *a: seen.append(build(*a)) or seen[-1])
    mlcp_dask.detect(list(layers), undirected=True, couple_adjacent=True, null_samples=1)
    rows = seen[0][0].entries()
    present = np.zeros((30, 4), bool)
    present[rows.i[rows.k == rows.l], rows.k[rows.k == rows.l]] = True
    coupled = {(i, k) for i, k, l in zip(rows.i, rows.k, rows.l, strict=True) if l == k + 1}
    assert coupled == set(zip(*np.nonzero(present[:, :-1] & present[:, 1:]), strict=True))
