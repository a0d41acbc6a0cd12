"""From coreness to ranks, the same whatever the order in which sums were taken."""

import numpy as np

#: Scores closer than this, relative to their size, differ only by rounding.
ROUNDING = 1e-12


def ranking(coreness: np.ndarray) -> np.ndarray:
    """Return positions by falling coreness. Scores equal to rounding come in id order."""
    order = np.argsort(-coreness)
    falling = coreness[order]
    tie = np.zeros(len(order), np.int64)
    np.cumsum(falling[1:] < falling[:-1] * (1 - ROUNDING), out=tie[1:])
    keys = tie << 32 | order
    keys.sort(kind="stable")  # nearly sorted already
    return np.asarray(keys & 0xFFFFFFFF)


def ranks_of(order: np.ndarray) -> np.ndarray:
    """Return the rank of each position, from 0."""
    ranks = np.empty(len(order), np.uint32)
    ranks[order] = np.arange(len(order), dtype=np.uint32)
    return ranks
