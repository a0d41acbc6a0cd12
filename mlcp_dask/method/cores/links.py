"""Passes over the links. A link is an unordered pair of distinct nodes that any entry joins.

They read the panels' node pairs alone, and no entry.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import cast

import numpy as np

from mlcp_dask.method.density import count_by_class
from mlcp_dask.passes.partial_sums import (
    VectorSum,
    add,
    add_arrays,
    add_with_keys,
    ends_of,
    keys_of,
)
from mlcp_dask.passes.passes import Passes, S
from mlcp_dask.passes.reduction_tree import T
from mlcp_dask.runtime.jit import kernel


def degrees(passes: Passes) -> np.ndarray:
    """Count each node's links."""
    if "link-degrees" not in passes.memo:
        passes.memo["link-degrees"] = neighbour_sums(passes, np.ones(passes.n_nodes))
    return cast(np.ndarray, passes.memo["link-degrees"])


def neighbour_sums(passes: Passes, values: np.ndarray) -> np.ndarray:
    """For each node, sum the values of its neighbours."""
    return sum_by_node(passes, "neighbour-sums", _of_neighbours, values)


def links_by_class(passes: Passes, core: np.ndarray) -> np.ndarray:
    """Count the links with two ends, with one and with none among some nodes."""
    return _reduce(passes, "links-by-class", count_by_class, add_arrays, core, 24)


def sum_by_node(
    passes: Passes,
    name: str,
    function: Callable[[np.ndarray, np.ndarray], VectorSum],
    values: np.ndarray,
) -> np.ndarray:
    """Add up ``function(links, values)``, where ``values`` has an item for each node."""
    return _reduce(passes, name, function, add, values, 8 * len(values)).dense()


def _reduce(
    passes: Passes,
    name: str,
    function: Callable[[np.ndarray, S], T],
    combine: Callable[[Sequence[T]], T],
    shared: S,
    result_bytes: int,
) -> T:
    """A link that lies in several panels is left to the driver, so that it counts once."""
    task, merge = partial(_on_links, function), partial(add_with_keys, combine)
    total, split = passes.reduce_pairs(name, task, merge, (shared, passes.split_keys), result_bytes)
    if len(split) == 0:
        return total
    return combine([total, function(np.column_stack(ends_of(split)).astype(np.uint32), shared)])


def _on_links(
    function: Callable[[np.ndarray, S], T], pairs: np.ndarray, both: tuple[S, np.ndarray]
) -> tuple[T, np.ndarray]:
    links, (shared, split) = _links_of(pairs), both
    if len(split):
        is_split = np.isin(keys := keys_of(links), split)
        links, split = links[~is_split], keys[is_split]
    return function(links, shared), split


def _of_neighbours(links: np.ndarray, values: np.ndarray) -> VectorSum:
    total = VectorSum.empty(len(values), links.ravel())
    _hand_across(links, values, total.at is None, total.values)
    return total


@kernel
def _links_of(pairs: np.ndarray) -> np.ndarray:
    """Return the links, lower end first. In a panel, (j, i) comes straight after (i, j)."""
    links, count, before = np.empty((len(pairs), 2), np.uint32), 0, np.int64(-1)
    for row in range(len(pairs)):
        low, high = min(pairs[row, 0], pairs[row, 1]), max(pairs[row, 0], pairs[row, 1])
        links[count, 0], links[count, 1] = low, high
        key = np.int64(low) << 32 | np.int64(high)
        count += (low != high) & (key != before)
        before = key
    return links[:count]


@kernel
def _hand_across(links: np.ndarray, values: np.ndarray, dense: bool, out: np.ndarray) -> None:
    """Add to each node's sum if ``dense``, or else write a term for each end of each link."""
    for row in range(len(links)):
        i, j = links[row, 0], links[row, 1]
        if dense:
            out[i] += values[j]
            out[j] += values[i]
        else:
            out[2 * row], out[2 * row + 1] = values[j], values[i]
