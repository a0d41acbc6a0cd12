"""Nodes and layers are mirror images: what a result says of either."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from mlcp_dask.errors import MlcpError

SideName = Literal["nodes", "layers"]


@dataclass(frozen=True)
class NullTest:
    """One score against those of null networks."""

    p_value: float
    mean: float  #: of the nulls' scores
    std: float
    samples: int
    recoupled: bool = False  #: whether each null got the couplings that follow from its edges


@dataclass(frozen=True, eq=False)
class Side:
    """The nodes of a result, or its layers."""

    noun: str  #: "node" or "layer"
    table: pd.DataFrame  #: by rank
    core_size: int
    score: float | None  #: none if there is only one
    curve: np.ndarray
    null: NullTest | None = None
    core_size_delta_0: int | None = None  #: where δ = 1 puts everything in the core
    attributes: tuple[str, ...] = ()  #: the columns of the table that come from the input

    @property
    def plural(self) -> SideName:
        return "nodes" if self.noun == "node" else "layers"

    @property
    def count(self) -> int:
        return len(self.table)

    @property
    def is_divided(self) -> bool:
        """Whether there is both a core and a periphery."""
        return 0 < self.core_size < self.count

    @property
    def members(self) -> np.ndarray:
        """A mask of the rows that are core."""
        return np.asarray(self.table["core"], bool)

    @property
    def is_cut(self) -> bool:
        """Whether the core is the top of the ranking. A cover or a refined core need not be."""
        return self.core_size > 0 and bool(self.members[: self.core_size].all())

    @property
    def core_first(self) -> np.ndarray:
        """The rows of the core and then those of the periphery, each by rank."""
        return np.argsort(~self.members, kind="stable")

    @property
    def semi_periphery(self) -> np.ndarray:
        """A mask of the rows that only the score cut has. So called beside a dense core."""
        return np.asarray(self.table.get("paper_core", False) & ~self.table["core"], bool)

    @property
    def paper_core_size(self) -> int:
        return int(self.table["paper_core"].sum()) if "paper_core" in self.table else self.core_size

    def names(self, rows: slice | np.ndarray) -> list[str]:
        return list(self.table["name"].iloc[rows])


def side_index(plural: str) -> int:
    """Return where the side that a user names stands in a pair of nodes and layers."""
    if plural not in ("nodes", "layers"):
        raise MlcpError(f"side must be 'nodes' or 'layers', not {plural!r}.")
    return int(plural == "layers")
