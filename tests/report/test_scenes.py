"""What the page knows of each node, against the dense array."""

import json

import numpy as np
import pytest
from helpers import random_tensor

import mlcp_dask
from mlcp_dask.report import scenes
from mlcp_dask.tensor import stored_of


def scene_of(tensor, periods=1):
    (found := scenes.Scenes()).add(0, periods, mlcp_dask.detect(tensor), stored_of(tensor))
    return found.by_period[0]


@pytest.mark.parametrize("panel_entries", [None, 7])  # the second splits node pairs
def test_neighbours_layers_and_links(panel_entries, monkeypatch):
    monkeypatch.setattr(scenes, "_MOST_SUMS", 400)  # two layers in a pass
    A = random_tensor(14, 3, 0.25) * np.random.default_rng(1).random((14, 14, 3, 3))
    A[0, 1] = 1
    tensor = mlcp_dask.read(A, panel_entries=panel_entries)
    assert bool(stored_of(tensor).manifest.split_pairs) == bool(panel_entries)
    scene, A = scene_of(tensor), A * (1 - np.eye(14))[:, :, None, None]
    ids, summed = [*map(int, scene["id"])], A.sum(axis=(2, 3))
    for node, neighbours, layers in zip(ids, scene["neighbours"], scene["layers"], strict=True):
        weights = np.maximum(summed[node], summed[:, node])
        best = np.argsort(-weights)[:6]
        assert [ids[at] for at, _ in neighbours] == best.tolist()
        assert [weight for _, weight in neighbours] == pytest.approx(weights[best], rel=0.01)
        own = A[node].sum(axis=(0, 2)) + A[:, node].sum(axis=(0, 1))
        shares = {
            int(scene["layer_names"][at].removeprefix("layer ")): share for at, share in layers
        }
        assert shares == pytest.approx(dict(enumerate(own / own.sum())), rel=0.01)
    expected = {str(k): A[:, :, k, k] for k in range(3)}
    expected["between layers"] = summed - sum(expected.values())
    assert {switch["name"] for switch in scene["switches"]} == set(expected)
    for at, switch in enumerate(scene["switches"]):
        both = expected[switch["name"]] + expected[switch["name"]].T
        drawn = np.zeros((14, 14))
        for i, j, weight, bits in scene["links"]:
            drawn[ids[i], ids[j]] = drawn[ids[j], ids[i]] = weight * (bits >> at & 1)
        np.testing.assert_allclose(drawn, (both > 1e-9) * (summed + summed.T), rtol=0.01)


def test_a_scene_keeps_to_its_share_of_the_page():
    names = [f"{'<é>' * 20}{n}" for n in range(120)]
    tensor = mlcp_dask.read(random_tensor(120, 2, 0.1), node_names=names)
    scene = scene_of(tensor, periods=100)
    assert len(json.dumps(scene, separators=(",", ":"))) <= 16_000
    assert set(range(1, scene["listed"] + 1)) <= set(scene["rank"]) and scene["listed"] > 1
    assert all(other < len(scene["name"]) for own in scene["neighbours"] for other, _ in own)
