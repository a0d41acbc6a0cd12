"""The paper's equations, transcribed for a dense tensor A[i, j, k, l]. Slow, and nothing shared."""

import numpy as np


def objective(A, x, c, alpha, beta):
    g = (x[:, None] ** alpha + x[None, :] ** alpha) ** (1 / alpha)
    h = (c[:, None] ** beta + c[None, :] ** beta) ** (1 / beta)
    return np.einsum("ijkl,ij,kl", A, g, h)


def dual(A):
    return A.transpose(2, 3, 0, 1)


def gradient_x(A, x, c, alpha, beta):
    h = (c[:, None] ** beta + c[None, :] ** beta) ** (1 / beta)
    gradient = np.zeros(len(x))
    for m, j in np.ndindex(len(x), len(x)):
        if weight := np.sum((A[m, j] + A[j, m]) * h):
            gradient[m] += (
                x[m] ** (alpha - 1) * (x[m] ** alpha + x[j] ** alpha) ** (1 / alpha - 1) * weight
            )
    return gradient


def gradients(A, x, c, alpha, beta):
    return gradient_x(A, x, c, alpha, beta), gradient_x(dual(A), c, x, beta, alpha)


def algorithm_1(A, alpha, beta, p, q, tol=1e-8, max_iter=200):
    p_star, q_star = p / (p - 1), q / (q - 1)
    x, c = np.ones(A.shape[0]), np.ones(A.shape[2])
    x, c = x / np.linalg.norm(x, p_star), c / np.linalg.norm(c, q_star)
    for iteration in range(1, max_iter + 1):  # noqa: B007
        x_tilde, c_tilde = gradients(A, x, c, alpha, beta)
        x_before, c_before = x, c
        x = (x_tilde / np.linalg.norm(x_tilde, p_star)) ** (1 / (p - 1))
        c = (c_tilde / np.linalg.norm(c_tilde, q_star)) ** (1 / (q - 1))
        if np.linalg.norm(x - x_before) < tol and np.linalg.norm(c - c_before) < tol:
            break
    return x, c, iteration


def blocks(A):
    """Yield the blocks that count, scaled so that the largest weight is 1, with n1 and n2."""
    n, L = A.shape[1:3]
    for k, l in np.ndindex(L, L):
        block = A[:, :, k, l] / A.max()
        if 0 < (n1 := block.sum()) < n**2:
            yield k, l, block, n1, n**2 - n1


def indicators(x):
    x_bar = np.zeros(len(x))
    for i in np.argsort(-x, kind="stable"):
        x_bar[i] = 1
        yield x_bar


def algorithm_2(A, x, c):
    """The node scores, from the matrices D, A and E."""
    n, L = A.shape[1:3]
    C = np.maximum.outer(c, c)
    D, weighted, E = np.zeros((L, n, L, n)), np.zeros((L, n, L, n)), np.zeros((L, L))
    for k, l, block, n1, n2 in blocks(A):
        D[k, :, l] = C[k, l] * (1 / n1 + 1 / n2) * np.diag(block.sum(0) + block.sum(1))
        weighted[k, :, l] = C[k, l] * (1 / n1 + 1 / n2) * block
        E[k, l] = C[k, l] / n2
    D, weighted = D.reshape(n * L, -1), weighted.reshape(n * L, -1)
    c1, c2 = 2 * (n - 1 / 2) * E.sum(), E.sum()
    scores = []
    for x_bar in indicators(x):
        v, s = np.kron(np.ones(L), x_bar), x_bar @ x_bar
        scores.append((v @ D @ v - c1 * s - v @ weighted @ v + c2 * s**2) / C.sum())
    return np.array(scores)


def qubo_as_first_written(A, x, c):
    """The node objective of the main text, less 1 for each block."""
    C = np.maximum.outer(c, c)
    scores = []
    for x_bar in indicators(x):
        chi = np.maximum.outer(x_bar, x_bar)
        terms = (
            C[k, l] * (np.sum(block / n1 * chi + (1 - block) / n2 * (1 - chi)) - 1)
            for k, l, block, n1, n2 in blocks(A)
        )
        scores.append(sum(terms) / C.sum())
    return np.array(scores)


def density(joined, core):
    """The share of ordered pairs of distinct nodes that are joined, by class."""
    shares = {}
    for name, ends in (("core_core", 2), ("core_periphery", 1), ("periphery_periphery", 0)):
        pairs = [
            joined[i, j]
            for i, j in np.ndindex(joined.shape)
            if i != j and int(core[i]) + int(core[j]) == ends
        ]
        shares[name] = np.mean(pairs) if pairs else None
    return shares


def layer_shares(A, x, c, alpha, beta):
    """Each node's gradient, split by the layer of the copy that an entry touches."""
    terms = np.zeros(A.shape[1:3])
    for i, j, k, l in np.argwhere(A):
        common = A[i, j, k, l] * (c[k] ** beta + c[l] ** beta) ** (1 / beta)
        common *= (x[i] ** alpha + x[j] ** alpha) ** (1 / alpha - 1)
        terms[i, k] += common * x[i] ** (alpha - 1)
        terms[j, l] += common * x[j] ** (alpha - 1)
    return terms / np.maximum(terms.sum(axis=1, keepdims=True), 1e-300)


def multiplex_step(layers, x, c, alpha, p, q):
    """One step of the multiplex method, whose objective is Σₖ cₖ Σᵢⱼ Aᵏᵢⱼ gᵢⱼ."""
    g = (x[:, None] ** alpha + x[None, :] ** alpha) ** (1 / alpha)
    collapsed = np.einsum("k,kij->ij", c, layers)
    by_x = ((collapsed + collapsed.T) * (x[:, None] / g) ** (alpha - 1)).sum(axis=1)
    by_c = np.einsum("kij,ij->k", layers, g)
    return [
        (by / np.linalg.norm(by, r / (r - 1))) ** (1 / (r - 1)) for by, r in ((by_x, p), (by_c, q))
    ]


def multiplex_scores(layers, x, c):
    """The node scores of the multiplex method, in the form of Algorithm 2."""
    n, layers, scores = len(x), layers / layers.max(), []
    for x_bar in indicators(x):
        chi, s = np.maximum.outer(x_bar, x_bar), x_bar.sum()
        terms = [
            ck
            * (
                (A * chi).sum() * (1 / A.sum() + 1 / (n**2 - A.sum()))
                - s * (2 * n - s - 1) / (n**2 - A.sum())
            )
            for ck, A in zip(c, layers, strict=True)
        ]
        scores.append(sum(terms) / c.sum())
    return np.array(scores)
