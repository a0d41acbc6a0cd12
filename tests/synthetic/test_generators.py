"""The generated networks have the shape that they are meant to."""

import numpy as np
import pytest
from helpers import mlcp

import mlcp_dask
from mlcp_dask.tensor import stored_of


@pytest.mark.parametrize(
    ("noise_blocks", "mean"), list(enumerate([0.576, 0.434, 0.291, 0.151, 0.063]))
)
def test_planted_scores(noise_blocks, mean):
    draws = (mlcp_dask.generate.planted(noise_blocks=noise_blocks, seed=s) for s in range(20))
    scores = [mlcp_dask.detect(tensor).node_score for tensor in draws]
    assert np.mean(scores) == pytest.approx(mean, abs=0.01)


@pytest.mark.parametrize("core_layers", [1, 2])
@pytest.mark.parametrize("seed", range(3))
def test_planted_layer_cores(core_layers, seed):
    result = mlcp_dask.detect(mlcp_dask.generate.planted(core_layers=core_layers, seed=seed))
    assert (result.node_core_size, result.layer_core_size) == (5, core_layers)
    for table in (result.nodes, result.layers):
        assert (table["core"] == table["name"].str.startswith("core")).all()


def test_the_citation_generator_is_seeded_and_shaped_like_the_real_thing(tmp_path):
    mlcp(
        "generate",
        "citation",
        file := tmp_path / "edges.csv.gz",
        "--entries",
        "300k",
        "--nodes",
        1000,
    )
    tensor = mlcp_dask.generate.citation(entries=300_000, n_nodes=1000)
    assert (
        stored_of(mlcp_dask.read(file)).manifest.entries_hash
        == stored_of(tensor).manifest.entries_hash
    )
    assert tensor.n_entries == pytest.approx(300_000, rel=0.2)
    assert tensor.total_weight == pytest.approx(round(tensor.total_weight))
    assert (
        mlcp_dask.generate.citation(entries=300_000, n_nodes=1000, seed=1).n_entries
        != tensor.n_entries
    )


def test_too_many_authors_for_the_entries():
    with pytest.warns(mlcp_dask.MlcpWarning, match="too few for 300 authors.*entries=60633"):
        assert mlcp_dask.generate.citation(entries=5000, n_nodes=300).n_nodes == 300
