"""The paper's two algorithms as they are written there, to be measured against."""

import numba
import numpy as np
import scipy.sparse


@numba.njit(error_model="numpy", inline="always")
def gradient(i, j, k, l, weight, x, c, alpha, beta):
    """One loop over the entries. ``alpha`` and ``beta`` are integers, and so are cheap powers."""
    out = np.zeros(len(x))
    for entry in range(len(weight)):
        xi, xj = x[i[entry]], x[j[entry]]
        layers = (c[k[entry]] ** beta + c[l[entry]] ** beta) ** (1 / beta)
        common = weight[entry] * layers * (xi**alpha + xj**alpha) ** (1 / alpha - 1)
        out[i[entry]] += xi ** (alpha - 1) * common
        out[j[entry]] += xj ** (alpha - 1) * common
    return out


@numba.njit(error_model="numpy")
def gradient_for_ten(i, j, k, l, weight, x, c, alpha, beta):
    """The same with the exponents known to the compiler, which no general program has."""
    return gradient(i, j, k, l, weight, x, c, 10, 10)


def algorithm_1(entries, gradient=gradient, alpha=10, beta=10, p=22, q=22, tol=1e-8, max_iter=200):
    (i, j, k, l), weight = entries.coords.view(np.uint64), entries.data
    p_star, q_star = p / (p - 1), q / (q - 1)
    x, c = np.ones(entries.shape[0]), np.ones(entries.shape[2])
    x, c = x / np.linalg.norm(x, p_star), c / np.linalg.norm(c, q_star)
    for iteration in range(1, max_iter + 1):  # noqa: B007
        by_x = gradient(i, j, k, l, weight, x, c, alpha, beta)
        by_c = gradient(k, l, i, j, weight, c, x, beta, alpha)
        before = x, c
        x = (by_x / np.linalg.norm(by_x, p_star)) ** (1 / (p - 1))
        c = (by_c / np.linalg.norm(by_c, q_star)) ** (1 / (q - 1))
        if max(np.linalg.norm(x - before[0]), np.linalg.norm(c - before[1])) < tol:
            break
    return x, c, iteration


def algorithm_2(i, j, k, l, weight, order, c):
    """Assemble the sparse D and A, then evaluate the quadratic form for each core size."""
    n, n_layers, weight = len(order), len(c), weight / weight.max()
    blocks, block = np.unique(k * n_layers + l, return_inverse=True)
    n1 = np.bincount(block, weight)
    n2 = n**2 - n1
    gamma = np.maximum(c[blocks // n_layers], c[blocks % n_layers])
    scaled = weight * (gamma * (1 / n1 + 1 / n2))[block]

    def matrix(rows, columns):
        cells = k * n + rows, l * n + columns
        return scipy.sparse.csr_array((scaled, cells), (n * n_layers, n * n_layers))

    D, A = matrix(i, i) + matrix(j, j), matrix(i, j)
    c2 = np.sum(gamma / n2)
    c1, total = 2 * (n - 1 / 2) * c2, sum(np.maximum(value, c).sum() for value in c)
    x_bar, scores = np.zeros(n), np.empty(n)
    for s, node in enumerate(order, 1):
        x_bar[node] = 1
        v = np.tile(x_bar, n_layers)
        scores[s - 1] = (np.sum(v * (D @ v)) - c1 * s - np.sum(v * (A @ v)) + c2 * s**2) / total
    return scores
