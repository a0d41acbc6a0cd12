"""What a user can say about how a network is modelled."""

import contextlib
import math
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Literal, TypedDict, get_args

from mlcp_dask.errors import MlcpError
from mlcp_dask.files.paths import PathLike
from mlcp_dask.option_groups import Options, keyword

#: Ids or names: a list with commas, a file, or any collection of them.
Chosen = PathLike | int | Iterable[object]
Weighting = Literal["binary", "log", "per-layer"]
Aggregation = Literal["intra", "all"]
SELECTIONS = ("keep_layers", "drop_layers", "keep_nodes", "drop_nodes")
_LISTED = "ids or names with commas between them, or a file of them"
IN_PYTHON = "Also any collection of them, or a DataFrame with a column ``id``."


@dataclass(frozen=True, kw_only=True)
class Steps(Options):
    """The modelling steps, in the order in which they are taken."""

    title = "Modelling, in this order"

    keep_layers: Chosen | None = keyword(
        None, f"Keep only these layers: {_LISTED}.", python=IN_PYTHON, metavar="LIST|FILE"
    )
    drop_layers: Chosen | None = keyword(
        None, f"Leave out these layers: {_LISTED}.", python=IN_PYTHON, metavar="LIST|FILE"
    )
    keep_nodes: Chosen | None = keyword(
        None, f"Keep only these nodes: {_LISTED}.", python=IN_PYTHON, metavar="LIST|FILE"
    )
    drop_nodes: Chosen | None = keyword(
        None, f"Leave out these nodes: {_LISTED}.", python=IN_PYTHON, metavar="LIST|FILE"
    )
    sum_directions: bool = keyword(
        False, "Like --undirected, but add up the weights of the two directions, as for events."
    )
    drop_self_loops: bool = keyword(False, "Leave out edges from a node to itself within a layer.")
    min_weight: float | None = keyword(
        None, "Keep the entries of at least this weight, repeats summed.", kind=float, metavar="W"
    )
    keep_strongest: float | None = keyword(
        None,
        "In each layer keep the heaviest edges, as many as this share of its possible pairs.",
        kind=float,
        metavar="SHARE",
    )
    weights: Weighting | None = keyword(
        None,
        "Replace each weight w by 1, by log(1 + w), or by its share of its block's total.",
        choices=get_args(Weighting),
    )
    layer_weights: Mapping[str, float] | Mapping[int, float] | str | None = keyword(
        None,
        "Multiply the weights in some layers, as in air=2,rail=0.5.",
        python="Also a dict from a layer's id or name to its factor.",
        metavar="LAYER=FACTOR,...",
    )
    undirected: bool = keyword(False, "Each edge holds in both directions.")
    largest_component: bool = keyword(False, "Keep the largest connected set of nodes.")
    couple: bool | float = keyword(
        False,
        "Join a node's copies in the layers where it has an edge, with weight 1 or as given.",
        kind=float,
        metavar="[WEIGHT]",
        bare=1.0,
    )
    couple_adjacent: bool | float = keyword(
        False,
        "Join those copies only from each layer to the next, as for layers in time.",
        kind=float,
        metavar="[WEIGHT]",
        bare=1.0,
    )
    dual: bool = keyword(False, "Exchange nodes and layers.")
    aggregate: Aggregation | None = keyword(
        None,
        "Sum the entries within layers, or all, into one layer.",
        choices=get_args(Aggregation),
    )
    panel_entries: int | None = keyword(
        None, "The entries in a panel. By default this follows the budget.", kind=int, metavar="N"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in SELECTIONS:
            object.__setattr__(self, name, settled(name, getattr(self, name)))
        if self.layer_weights is not None:
            object.__setattr__(self, "layer_weights", _factors(self.layer_weights) or None)
        least = self.min_weight
        if least is not None and not (isinstance(least, Real) and 0 <= least < math.inf):
            raise MlcpError(f"--min-weight must be a finite number of 0 or more, not {least!r}.")
        share = self.keep_strongest
        if share is not None and not (isinstance(share, Real) and 0 < float(share) <= 1):
            raise MlcpError(
                f"--keep-strongest takes a share over 0 and up to 1, such as 0.1, not {share!r}."
            )
        for weight in (self.couple, self.couple_adjacent):
            if weight is not False and not 0 < weight < math.inf:
                raise MlcpError(f"The coupling weight must be positive and finite, not {weight}.")
        if self.couple and self.couple_adjacent:
            raise MlcpError("Give --couple or --couple-adjacent, not both.")
        if self.panel_entries is not None and not 1 <= self.panel_entries <= 2**30:
            raise MlcpError(
                f"panel_entries must be between 1 and {2**30:,}, not {self.panel_entries}."
            )


class StepKeywords(TypedDict, total=False):
    keep_layers: Chosen | None
    drop_layers: Chosen | None
    keep_nodes: Chosen | None
    drop_nodes: Chosen | None
    sum_directions: bool
    drop_self_loops: bool
    min_weight: float | None
    keep_strongest: float | None
    weights: Weighting | None
    layer_weights: Mapping[str, float] | Mapping[int, float] | str | None
    undirected: bool
    largest_component: bool
    couple: bool | float
    couple_adjacent: bool | float
    dual: bool
    aggregate: Aggregation | None
    panel_entries: int | None


def settled(name: str, chosen: object) -> PathLike | tuple[str, ...] | None:
    """Turn a collection into text, which can be gone through twice and always prints alike."""
    if chosen is None or isinstance(chosen, str | os.PathLike):
        return chosen
    if hasattr(chosen, "columns") and hasattr(chosen, "get"):  # a DataFrame
        chosen = chosen.get("id", chosen.get("name"))
        if chosen is None:
            raise MlcpError(f"A DataFrame for {name} needs a column 'id' or 'name'.")
    items = chosen if isinstance(chosen, Iterable) else [chosen]
    whole = (int(each) if isinstance(each, float) and each.is_integer() else each for each in items)
    return tuple(sorted(map(str, whole)))


def _factors(given: object) -> dict[str, float]:
    """In text, a name may hold commas, as each item ends with its factor."""
    form = r"\s*(.+?)\s*=\s*([^,=]+)(?:,|$)"
    if isinstance(given, str) and not re.sub(form, "", given).strip():
        given = dict(re.findall(form, given))
    with contextlib.suppress(ValueError, TypeError):
        if hasattr(given, "items"):
            factors = {str(name): float(factor) for name, factor in given.items()}
            if all(0 < factor < math.inf for factor in factors.values()):
                return factors
    raise MlcpError(
        "--layer-weights takes layers with factors over 0, as in air=2,rail=0.5. To leave a layer "
        "out, give it to --drop-layers."
    )
