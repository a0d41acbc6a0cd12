"""How often the null test cries wolf on pure noise, and what it makes of planted cores."""

import numpy as np
import pandas as pd
from measure import row, sized, table, target

import mlcp_dask

NETWORKS, NULLS = sized((200, 19), (1, 2))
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


def two_modes(rows, columns, **options):
    def draw(rng):
        layers = rng.random((LAYERS, rows, columns)) < 0.1
        return mlcp_dask.read(list(layers), two_mode=True, **options)

    return draw


KINDS = {
    "directed": directed,
    "undirected": undirected,
    "coupled multiplex, mean degree 6": multiplex(6),
    "coupled multiplex, mean degree 2": multiplex(2),
    "two modes of 20 and 20": two_modes(20, 20),
    "two modes of 15 and 40": two_modes(15, 40),
    "two modes of 15 and 40, undirected and coupled": two_modes(
        15, 40, undirected=True, couple=True
    ),
}


def p_values(draw, count, nulls, **settings):
    results = (
        mlcp_dask.detect(
            draw(np.random.default_rng(seed)), null_samples=nulls, seed=seed, **settings
        )
        for seed in range(count)
    )
    # A side with no periphery has no p-value, and so raises no alarm.
    return np.array([(result.node_p_value or 1, result.layer_p_value or 1) for result in results])


def calibration(_):
    table(
        f"Share of {NETWORKS} pure-noise networks with p ≤ 0.05, at R = {NULLS}",
        "Kind",
        "Node score",
        "Layer score",
        "Target",
    )
    for kind, draw in KINDS.items():
        nodes, layers = (p_values(draw, NETWORKS, NULLS, workers=1) <= 0.05).mean(axis=0)
        target(
            kind,
            f"{nodes:.1%}",
            f"{layers:.1%}",
            "1% to 10%",
            0.01 <= nodes <= 0.1 and layers <= 0.1,
        )

    table(
        "Planted networks", "Noise blocks", "Mean node score of 100", "Largest p of 10, at R = 99"
    )
    for noise_blocks in range(5):
        tensors = [
            mlcp_dask.generate.planted(noise_blocks=noise_blocks, seed=s)
            for s in range(sized(100, 1))
        ]
        score = np.mean([mlcp_dask.detect(tensor).node_score for tensor in tensors])
        p = max(
            mlcp_dask.detect(tensor, null_samples=sized(99, 2)).node_p_value
            for tensor in tensors[:10]
        )
        row(noise_blocks, f"{score:.3f}", f"{p:.2f}")
    nodes = pd.concat(
        mlcp_dask.detect(mlcp_dask.generate.planted(seed=s), bootstrap=sized(100, 2)).nodes
        for s in range(sized(10, 1))
    )
    frequency, planted = nodes["core_frequency"], nodes["name"].str.startswith("core")
    print(
        "\nOver 10 networks with no noise block, at R = 100, planted core nodes have a frequency "
        f"of at least {frequency[planted].min():.2f},\n"
        f"and the others of at most {frequency[~planted].max():.2f}."
    )
