"""Which nodes and links a drawing of the network shows, and where: in rings by rank."""

import math

import numpy as np

from mlcp_dask.errors import MlcpError
from mlcp_dask.option_groups import whole_number
from mlcp_dask.results.result import Result, sides_of

MOST_NODES, MOST_LINKS = 500, 800
_SWEEPS = 12


def drawn_rows(
    result: Result, top: int | None = None, also: np.ndarray | None = None
) -> tuple[np.ndarray, int]:
    """Return rows of ``result.nodes``, those of the core first, and how many of them are core.

    A quarter of the places are kept for the periphery, however large the core. The rows in ``also``
    come on top of those.
    """
    size, n = result.node_core_size, result.n_nodes
    top = max(100, min(3 * size, 300)) if top is None else whole_number("top", top, 1)
    if (top := min(top, n)) > MOST_NODES:
        raise MlcpError(f"top must be at most {MOST_NODES}, as more nodes cannot be told apart.")
    inside = min(size, top - min(top // 4, n - size))
    order = sides_of(result)[0].core_first
    places = np.r_[:inside, size : size + top - inside]
    if also is not None:
        places = np.union1d(places, np.flatnonzero(np.isin(order, also)))
    if len(places) > MOST_NODES:
        raise MlcpError(f"At most {MOST_NODES} nodes can be told apart, with those that are named.")
    return order[places], int(np.searchsorted(places, size))


def heaviest_first(weights: np.ndarray) -> np.ndarray:
    """Return the ends of each link. Ties go by lot, as going by rank would flatter the core."""
    i, j = np.nonzero(np.triu(weights))
    lots = np.random.default_rng(0).random(len(i))
    return np.asarray(np.c_[i, j][np.lexsort((lots, -weights[i, j]))])


def heavy_links(weights: np.ndarray, most: int = MOST_LINKS) -> np.ndarray:
    """Keep the ``most`` heaviest links, and each node's heaviest."""
    ends = heaviest_first(weights)
    each_nodes = np.unique(ends, return_index=True)[1] // 2
    kept = np.zeros(weights.shape, bool)
    kept[*ends[:most].T] = kept[*ends[each_nodes].T] = True
    return np.where(kept | kept.T, weights, 0)


def ring_layout(links: np.ndarray, core: int) -> tuple[np.ndarray, float]:
    """Return each node's place, at least about 1 from the others, and the radius of the core.

    Rank decides a node's ring. Within its ring it takes the seat nearest to its neighbours.
    """
    from scipy.optimize import linear_sum_assignment

    inner = _rings(core, 0.9)
    border = inner[-1][0] + 0.75 if inner else 0.15
    rings = [*inner, *_rings(len(links) - core, border + 0.75)]
    turns = [radius + 2 * np.pi * np.arange(count) / count for radius, count in rings]
    seats = [r * np.c_[np.cos(t), np.sin(t)] for (r, _), t in zip(rings, turns, strict=True)]
    # Links to hubs count less, or every node would be drawn to the same few.
    degree = np.sqrt(np.count_nonzero(links, axis=1) + 1)
    pull = (links > 0) / np.outer(degree, degree)
    points = np.linalg.eigh(pull)[1][:, np.arange(-3, -1) % len(links)]
    for _ in range(_SWEEPS):
        start = 0
        for ring in seats:
            own = slice(start, start := start + len(ring))
            points[own] = ring[linear_sum_assignment(pull[own] @ points @ ring.T, True)[1]]
    return points, border


def _rings(count: int, radius: float) -> list[tuple[float, int]]:
    """Return the radius and the nodes of as few rings as hold so many, all about equally full."""
    radii: list[float] = []
    while 2 * math.pi * sum(radii) < 1.1 * count:
        radii.append(radius + len(radii))
    stops = np.round(np.cumsum([0, *radii]) * count / max(sum(radii), 0.1)).astype(int)
    return [(r, int(held)) for r, held in zip(radii, np.diff(stops), strict=True) if held]
