"""What a rule for the node core is given, and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mlcp_dask.method.parameters import Parameters, RuleName
from mlcp_dask.method.ranking import ranks_of
from mlcp_dask.passes.passes import Passes
from mlcp_dask.passes.possible_pairs import PossiblePairs
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.stored import StoredTensor


@dataclass(frozen=True)
class Ranking:
    """What the paper's algorithms found, in a network or in one of its replicates."""

    passes: Passes
    parameters: Parameters
    coreness: tuple[np.ndarray, np.ndarray]  #: x and c
    order: np.ndarray  #: of the nodes, by falling coreness
    paper_size: int

    def leading(self, count: int) -> np.ndarray:
        """Return a mask of so many of the first nodes."""
        return np.asarray(ranks_of(self.order) < count)


@dataclass(frozen=True)
class RankedNetwork:
    tensor: StoredTensor
    ranking: Ranking
    folder: str | None = None  #: of a checkpoint
    members_only: bool = False  #: the block model's probabilities and evidence will not be shown
    given: np.ndarray | None = None  #: a mask of the user's own core
    kind: RuleName | None = None  #: that ``auto`` must take, as in the other periods of a series

    @property
    def runtime(self) -> Runtime:
        return self.ranking.passes.runtime

    @cached_property
    def pairs(self) -> PossiblePairs:
        return PossiblePairs.of(self.tensor.nodes, self.ranking.passes)


#: Finds the same kind of core in a replicate, or under other settings. It may run inside a task.
Repeat = Callable[[Ranking], np.ndarray]


@dataclass(frozen=True)
class Core:
    rule: RuleName
    members: np.ndarray  #: a mask in the tensor's order, which is empty if there is no such core
    repeat: Repeat
    reason: str | None = None  #: says why this is the core, or why there is none
    warnings: tuple[str, ...] = ()

    @property
    def size(self) -> int:
        return int(np.count_nonzero(self.members))


Rule = Callable[[RankedNetwork], Core]
