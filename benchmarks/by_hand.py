"""What a user would write in place of mlcp_dask: Algorithm 1 with Polars and SciPy, in memory.

Run ``python benchmarks/by_hand.py FILE`` on a CSV file with integer ids and the columns source,
source_layer, target, target_layer and weight. It prints the top nodes and layers as JSON.
"""

import json
import sys

import numpy as np
import polars as pl
import scipy.sparse


def numbered(first, second):
    """Return the ids of two columns, and the columns as positions among them."""
    ids = pl.concat([first.unique(), second.unique()]).unique().sort().to_numpy()
    position = np.empty(ids[-1] + 1, np.int64)
    position[ids] = np.arange(len(ids))
    return ids, position[first.to_numpy()], position[second.to_numpy()]


def read(path):
    """Return B, with a row for each block and a column for each node pair, and their ends."""
    rows = pl.read_csv(path, schema_overrides={"weight": pl.Float64})
    nodes, i, j = numbered(rows["source"], rows["target"])
    layers, k, l = numbered(rows["source_layer"], rows["target_layer"])
    n, n_layers = len(nodes), len(layers)
    keys = pl.DataFrame({"pair": i * n + j})
    pairs = keys.unique().sort("pair").with_row_index()
    column = keys.join(pairs, on="pair", maintain_order="left")["index"].to_numpy()
    cells = (k * n_layers + l).astype(np.int32), column.astype(np.int32)
    B = scipy.sparse.csc_array((rows["weight"].to_numpy(), cells), (n_layers**2, len(pairs)))
    node_ends = np.divmod(pairs["pair"].to_numpy(), n)
    return B, nodes, node_ends, layers, np.divmod(np.arange(n_layers**2), n_layers)


def smooth_max(x, ends, alpha):
    """Return (xᵢ^α + xⱼ^α)^(1/α) for each pair of ends, and its power 1 − α."""
    powers = x**alpha
    sums = np.maximum(powers[ends[0]] + powers[ends[1]], np.finfo(float).tiny)
    values = sums ** (1 / alpha)
    return values, values / sums


def step(x, ends, factors, alpha, p):
    gradient = x ** (alpha - 1) * sum(np.bincount(end, factors, len(x)) for end in ends)
    return (gradient / np.linalg.norm(gradient, p / (p - 1))) ** (1 / (p - 1))


def algorithm_1(B, n, node_ends, n_layers, layer_ends, alpha=10, beta=10, p=22, q=22, tol=1e-8):
    x, c = np.full(n, n ** (-1 / p)), np.full(n_layers, n_layers ** (-1 / q))
    for iteration in range(1, 201):  # noqa: B007
        (g, by_g), (h, by_h) = smooth_max(x, node_ends, alpha), smooth_max(c, layer_ends, beta)
        before = x, c
        x = step(x, node_ends, by_g * (B.T @ h), alpha, p)
        c = step(c, layer_ends, by_h * (B @ g), beta, q)
        if max(np.linalg.norm(x - before[0]), np.linalg.norm(c - before[1])) < tol:
            break
    return x, c, iteration


def top(ids, coreness, count=10):
    order = np.argsort(-coreness, kind="stable")[:count]
    return [{"id": int(ids[at]), "coreness": float(coreness[at])} for at in order]


if __name__ == "__main__":
    B, nodes, node_ends, layers, layer_ends = read(sys.argv[1])
    x, c, iterations = algorithm_1(B, len(nodes), node_ends, len(layers), layer_ends)
    ranking = {"top_nodes": top(nodes, x), "top_layers": top(layers, c)}
    print(json.dumps({"n_entries": B.nnz, "iterations": iterations, **ranking}))
