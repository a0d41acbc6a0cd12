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
