"""What a user can say about how a network is modelled."""

import math
from dataclasses import dataclass

from ..errors import MlcpError
from ..keywords import Options, keyword


@dataclass(frozen=True, kw_only=True)
class Steps(Options):
    """The modelling steps, in the order in which they are taken."""

    title = "Modelling, in this order"

    undirected: bool = keyword(False, "Each edge holds in both directions.")
    largest_component: bool = keyword(False, "Keep the largest connected set of nodes.")
    couple: bool | float = keyword(
        False,
        "Join a node's copies in the layers where it has an edge, with weight 1 or as given.",
        kind=float,
        metavar="[WEIGHT]",
        bare=1.0,
    )
    dual: bool = keyword(False, "Exchange nodes and layers.")
    aggregate: str | None = keyword(
        None, "Sum the entries within layers, or all, into one layer.", choices=("intra", "all")
    )
    panel_entries: int | None = keyword(
        None, "The entries in a panel. By default this follows the budget.", kind=int, metavar="N"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.couple is not False and not 0 < self.couple < math.inf:
            raise MlcpError(f"The coupling weight must be positive and finite, not {self.couple}.")
        if self.panel_entries is not None and not 1 <= self.panel_entries <= 2**30:
            raise MlcpError(
                f"panel_entries must be between 1 and {2**30:,}, not {self.panel_entries}."
            )
