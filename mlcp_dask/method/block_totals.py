"""The preparation of Algorithm 2: the total weight of each block, in bounded memory."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from ..passes.passes import Passes
from ..passes.sums import KeyedSum, add_keyed, keys_of
from ..store.panel import Panel

_FEWEST_BLOCKS_PER_ROUND = 2**12


def totals_in_rounds(passes: Passes) -> Iterator[tuple[KeyedSum, KeyedSum]]:
    """Yield n₁ of the blocks and of the split node pairs, with the largest weight scaled to 1.

    Like the paper's preparation this goes through the block rows in rounds, so that a table of
    L² blocks never exists. One round is enough unless there are more blocks than fit a panel.
    """
    limit = max(passes.panel_entries, _FEWEST_BLOCKS_PER_ROUND)
    combine = partial(_add_totals, limit + 1)
    first = 0
    while True:
        shared = first, limit + 1, passes.split_keys, 1 / passes.largest_weight
        size = 16 * min(limit, passes.n_layers**2)
        blocks, pairs = passes.reduce("block-totals", _totals, combine, shared, size)
        yield KeyedSum(blocks.keys[:limit], blocks.values[:limit]), pairs
        if len(blocks.keys) <= limit:
            return
        first = int(blocks.keys[limit])


def _totals(panel: Panel, shared: tuple[int, int, np.ndarray, float]) -> tuple[KeyedSum, KeyedSum]:
    first, count, split, scale = shared
    keys = keys_of(panel.blocks)
    wanted = slice(start := np.searchsorted(keys, first), start + count)
    blocks = KeyedSum(keys[wanted].copy(), panel.some_blocks(wanted).block_totals(scale))
    if len(split) == 0:
        return blocks, KeyedSum(split, np.empty(0))
    here = np.isin(keys := keys_of(panel.pairs), split)
    return blocks, add_keyed([KeyedSum(keys[here], panel.pair_totals(scale)[here])])


def _add_totals(
    limit: int, totals: Sequence[tuple[KeyedSum, KeyedSum]]
) -> tuple[KeyedSum, KeyedSum]:
    blocks, pairs = zip(*totals, strict=True)
    return add_keyed(blocks, limit), add_keyed(pairs)
