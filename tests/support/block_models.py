"""Planted networks, and method/cores/block_model transcribed for a dense tensor A[i, j, k, l]."""

import contextlib
import math

import numpy as np

import mlcp_dask
from mlcp_dask.method.cores.block_model.refinement import refine
from mlcp_dask.method.cores.rule import RankedNetwork, Ranking
from mlcp_dask.method.parameters import Parameters
from mlcp_dask.passes.passes import Passes
from mlcp_dask.runtime.connection import connect
from mlcp_dask.runtime.options import Resources
from mlcp_dask.tensor import stored_of


@contextlib.contextmanager
def unranked(tensor, folder=None, **resources):
    """A network as the rules get it, with its nodes ranked as they stand."""
    stored, (n, _, n_layers, _) = stored_of(tensor), tensor.shape
    with connect(Resources(**resources)) as runtime:
        coreness = np.ones(n), np.ones(n_layers)
        ranking = Ranking(Passes.over(stored, runtime), Parameters(), coreness, np.arange(n), 1)
        yield RankedNetwork(stored, ranking, folder and str(folder))


def refined(tensor, core=None, folder=None, **resources):
    """Refine the paper's core, or the nodes given."""
    if core is None:
        core = mlcp_dask.detect(tensor).nodes.query("core")["id"]
    with unranked(tensor, folder, **resources) as network:
        return refine(network, tensor.nodes["id"].isin(core).to_numpy())


def layer(rng, n=300, core=0, ratio=4, degree=8, hubs=False, directed=False):
    """Draw an adjacency matrix whose first ``core`` nodes are planted."""
    planted = np.arange(n) < core
    activity = np.minimum(1 + rng.pareto(1.5, n), n**0.5) if hubs else np.ones(n)
    odds = np.where(planted[:, None] | planted, ratio, 1) * np.outer(activity, activity)
    edges = (rng.random((n, n)) < odds * degree * n / odds.sum()) & ~np.eye(n, dtype=bool)
    return 1.0 * (edges if directed else np.triu(edges) | np.triu(edges).T)


def groups_of(A):
    """Count each group's entries on each ordered pair of distinct nodes."""
    present = (A > 0) & ~np.eye(len(A), dtype=bool)[:, :, None, None]
    groups = []
    for k in range(A.shape[2]):
        groups += [present[:, :, k, k] * 1, np.delete(present[:, :, k], k, axis=2).sum(axis=2)]
    return np.array(groups)


def kappa(A):
    counts = groups_of(A).sum(axis=0)
    counts = (counts + counts.T)[np.triu_indices(len(A), 1)]
    undirected = np.array_equal(A, A.transpose(1, 0, 3, 2))
    return 1 / max(counts.var() / counts.mean(), 2 if undirected else 1)


def rates(m, N):
    """Return the three rates of some entries, and their log odds against one rate."""
    mu = m.sum() / N.sum()
    core_degree = (2 * m[0] + m[1]) / (2 * N[0] + N[1])
    periphery_degree = (2 * m[2] + m[1]) / (2 * N[2] + N[1])
    density = m / N if core_degree > periphery_degree else np.full(3, mu)
    pooled = [2]
    for t in np.argsort(density[:2]):
        if density[t] < np.average(density[pooled], weights=N[pooled]):
            pooled.append(t)
    density[pooled] = np.average(density[pooled], weights=N[pooled])
    m = density * N

    def ell(m, N):
        return math.lgamma(m + 1) - (m + 1) * math.log(N + 1 / mu) - math.log(mu)

    return (m + 1) / (N + 1 / mu), sum(map(ell, m, N)) - ell(m.sum(), N.sum())


def step(A, q):
    """Return the evidence at q, that of each layer, and the next q."""
    n, groups, weight = len(A), groups_of(A), kappa(A)
    apart = 1 - np.eye(n)
    classes = [np.outer(q, q), np.outer(q, 1 - q) + np.outer(1 - q, q), np.outer(1 - q, 1 - q)]
    N = weight * np.array([(apart * each).sum() for each in classes])

    def account(counts):
        m = weight * np.array([(counts * each).sum() for each in classes])
        (cc, cp, pp), odds = rates(m, N)
        as_core = q * (counts + counts.T) * np.log(cc) + (1 - q) * (counts + counts.T) * np.log(cp)
        as_rest = q * (counts + counts.T) * np.log(cp) + (1 - q) * (counts + counts.T) * np.log(pp)
        absent = 2 * apart * (q * (cc - cp) + (1 - q) * (cp - pp))
        return (as_core - as_rest - absent).sum(axis=1), odds

    each = np.log([(1 + math.exp(account(g)[1])) / 2 if g.any() else 1 for g in groups])
    large = weight * groups.sum(axis=(1, 2)) >= 10
    accounts = [account(g) for g in (*groups[large], groups[~large].sum(axis=0)) if g.any()]
    own = sum(field / (1 + math.exp(-odds)) for field, odds in accounts)
    shared, together = account(groups.sum(axis=0))
    likelihoods = np.prod([(1 + math.exp(odds)) / 2 for _, odds in accounts]), math.exp(together)
    field = np.average([own, shared], axis=0, weights=likelihoods)

    pi = (q.sum() + 0.5) / (n + 1)
    naming = sum(p * math.log(p / prior) for x in q for p, prior in ((x, pi), (1 - x, 1 - pi)) if p)
    odds = np.exp(weight * field) * pi / (1 - pi)
    return (
        math.log(sum(likelihoods) / 2) - naming,
        each.reshape(-1, 2).sum(axis=1),
        odds / (1 + odds),
    )
