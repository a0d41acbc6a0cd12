"""How often the null test cries wolf on pure noise, and what it makes of planted cores."""

import numpy as np

import mlcp_dask

NETWORKS, NULLS = 200, 39
N, LAYERS = 40, 4


def directed(rng):
    return mlcp_dask.read(rng.random((N, N, LAYERS, LAYERS)) < 0.1)


def undirected(rng):
    upper = np.triu(rng.random((N * LAYERS, N * LAYERS)) < 0.1, 1)
    return mlcp_dask.read(upper, n_layers=LAYERS, undirected=True)


def multiplex(degree):
    def draw(rng):
        layers = np.triu(rng.random((LAYERS, N, N)) < degree / (N - 1), 1)
        return mlcp_dask.read(list(layers), undirected=True, couple=True)

    return draw


KINDS = {
    "directed": directed,
    "undirected": undirected,
    "coupled multiplex, mean degree 6": multiplex(6),
    "coupled multiplex, mean degree 2": multiplex(2),
    "coupled multiplex, mean degree 1": multiplex(1),
}


def p_values(draw, count, nulls, **settings):
    results = (
        mlcp_dask.detect(
            draw(np.random.default_rng(seed)), null_samples=nulls, seed=seed, **settings
        )
        for seed in range(count)
    )
    return np.array([(result.node_p_value, result.layer_p_value) for result in results])
