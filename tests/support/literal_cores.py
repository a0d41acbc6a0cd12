"""The formulas of method/cores, transcribed for a dense matrix of links."""

import numpy as np
from scipy.special import expit, rel_entr


def links_of(A):
    """Take a tensor A[i, j, k, l]."""
    joined = A.any(axis=(2, 3))
    return 1.0 * ((joined | joined.T) & ~np.eye(len(A), dtype=bool))


def dense_size(links, order):
    gain = np.where(links > 0, 1, -1) * ~np.eye(len(links), dtype=bool)
    return int(np.argmax([gain[np.ix_(order[:s], order[:s])].sum() for s in range(len(order) + 1)]))


def cover_steps(links):
    """Yield the evidence before each step, and q after it. Every node must have a link."""
    d, m = links.sum(axis=1), links.sum() / 2
    q = ((links * ((d < d[:, None]) + (d == d[:, None]) / 2)).sum(axis=1) + 0.5) / (d + 1)
    X, beta = np.c_[np.ones(len(d)), np.log(d)], np.zeros(2)
    while True:
        s, f = links @ q, q @ d / (2 * m)
        M = np.array([q @ s / 2, q @ (d - s), (1 - q) @ (d - s) / 2])
        N = m * np.array([f**2, 2 * f * (1 - f), (1 - f) ** 2])
        cc, cp, pp = omega = (M + 1) / (N + 1)
        for _ in range(2):
            pi = expit(X @ beta)
            hessian = X.T @ np.diag(pi * (1 - pi)) @ X + 0.1 * np.eye(2)
            beta = beta + np.linalg.solve(hessian, X.T @ (q - pi) - 0.1 * beta)
        pi = expit(X @ beta)
        naming = rel_entr(q, pi).sum() + rel_entr(1 - q, 1 - pi).sum()
        evidence = M @ np.log(omega) - N @ (omega - 1) - naming - 1.5 * np.log(m)
        h = X @ beta + s * np.log(cc / cp) + (d - s) * np.log(cp / pp)
        q = (q + expit(h - d * (f * (cc - cp) + (1 - f) * (cp - pp)))) / 2
        yield evidence, q


def swapped(links, rng, rounds=10):
    """Rewire by edge swaps, which keep every degree."""
    links, ends = links.copy(), np.argwhere(np.triu(links))
    for e, f, turned in rng.integers(len(ends), size=(rounds * len(ends), 3)).tolist():
        (a, b), (c, d) = ends[e], ends[f][:: 1 if turned % 2 else -1]
        if a != d and c != b and not links[a, d] and not links[c, b]:
            links[[a, b, c, d], [b, a, d, c]] = 0
            links[[a, d, c, b], [d, a, b, c]] = 1
            ends[[e, f]] = (a, d), (c, b)
    return links


def recorded(rng, n=400, core=40, stray=0.0):
    """Keep the links of a heavy-tailed network that touch its first nodes, and some that do not."""
    activity = np.minimum(1 + rng.pareto(1.5, n), 10) * np.where(np.arange(n) < core, 2, 1)
    odds, touches = np.outer(activity, activity), np.minimum.outer(range(n), range(n)) < core
    chance = np.where(touches, odds * 3 * n / odds[touches].sum(), stray * 3 / n)
    links = np.triu(rng.random((n, n)) < chance, 1)
    return 1.0 * (links | links.T)
