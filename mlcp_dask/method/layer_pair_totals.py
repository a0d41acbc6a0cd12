"""The preparation of Algorithm 2: the total weight of each block, in bounded memory."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from mlcp_dask.passes.partial_sums import KeyedSum, add_keyed, keys_of
from mlcp_dask.passes.passes import Passes
from mlcp_dask.store.panel import Panel

_NAME = "block-totals"
_FEWEST_BLOCKS_PER_ROUND = 2**12

#: n₁ of some blocks and of the split node pairs, with the largest weight scaled to 1.
Totals = tuple[KeyedSum, KeyedSum]


def totals_in_rounds(passes: Passes) -> Iterator[Totals]:
    """Go through the blocks in rounds, as the paper does, so that no table of L² ever exists.

    One round is enough unless there are more blocks than fit a panel.
    """
    this_round, totals = BlockRange.of(passes), cast(Totals | None, passes.memo.get(_NAME))
    while True:
        size = 16 * min(this_round.limit, passes.n_layers**2)
        blocks, pairs = totals or passes.reduce(_NAME, _of_panel, this_round.add, this_round, size)
        if len(blocks.keys) <= this_round.limit and this_round.first == 0:
            remember(passes, (blocks, pairs))
        yield KeyedSum(blocks.keys[: this_round.limit], blocks.values[: this_round.limit]), pairs
        if len(blocks.keys) <= this_round.limit:
            return
        this_round, totals = replace(this_round, first=int(blocks.keys[this_round.limit])), None


def remember(passes: Passes, totals: Totals) -> None:
    """Keep the totals of all blocks, so that no later pass sums them again."""
    passes.memo[_NAME] = totals


@dataclass(frozen=True)
class BlockRange:
    """``limit`` blocks from the key ``first`` on, and one more, where the next round begins."""

    first: int
    limit: int
    split: np.ndarray
    scale: float

    @classmethod
    def of(cls, passes: Passes) -> "BlockRange":
        limit = max(passes.panel_entries, _FEWEST_BLOCKS_PER_ROUND)
        return cls(0, limit, passes.split_keys, 1 / passes.largest_weight)

    def totals(self, panel: Panel, known: np.ndarray | None = None) -> Totals:
        """``known`` has the totals of all of the panel's blocks, if they are at hand."""
        keys = keys_of(panel.blocks)
        wanted = slice(start := np.searchsorted(keys, self.first), start + self.limit + 1)
        sums = (
            panel.some_blocks(wanted).block_totals(self.scale) if known is None else known[wanted]
        )
        blocks = KeyedSum(keys[wanted].copy(), sums)
        if len(self.split) == 0:
            return blocks, KeyedSum(self.split, np.empty(0))
        here = np.isin(keys := keys_of(panel.pairs), self.split)
        return blocks, add_keyed([KeyedSum(keys[here], panel.pair_totals(self.scale)[here])])

    def add(self, totals: Sequence[Totals]) -> Totals:
        blocks, pairs = zip(*totals, strict=True)
        return add_keyed(blocks, self.limit + 1), add_keyed(pairs)


def _of_panel(panel: Panel, this_round: BlockRange) -> Totals:
    return this_round.totals(panel)
