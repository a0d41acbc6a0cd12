"""The order of a sum depends on the number of panels alone."""

import itertools

from hypothesis import given
from hypothesis import strategies as st

from mlcp_dask.passes.reduction_tree import Tree


def pairwise_tree(leaves):
    while len(leaves) > 1:
        pairs = (leaves[at : at + 2] for at in range(0, len(leaves), 2))
        leaves = [tuple(pair) if len(pair) == 2 else pair[0] for pair in pairs]
    return leaves[0]


@given(st.lists(st.integers(1, 9), min_size=1, max_size=12), st.integers(1, 4))
def test_any_division_among_tasks_gives_the_binary_tree(sizes, fan_in):
    tree, bounds = Tree(tuple, sum(sizes)), itertools.accumulate(sizes, initial=0)
    parts = [tree.of_leaves(a, range(a, b)) for a, b in itertools.pairwise(bounds)]
    merged = [tree.joined(parts[at : at + fan_in]) for at in range(0, len(parts), fan_in)]
    [root] = tree.joined(merged)
    assert root.result == pairwise_tree(list(range(sum(sizes))))
