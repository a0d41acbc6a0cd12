"""What a user can ask for beside the paper's result."""

from dataclasses import dataclass
from typing import Literal, TypedDict, get_args

from mlcp_dask.errors import MlcpError
from mlcp_dask.method.parameters import CoreChoice
from mlcp_dask.option_groups import Options, keyword

Resampling = Literal["entries", "events"]


@dataclass(frozen=True, kw_only=True)
class Trust(Options):
    title = "The three checks"

    null_samples: int = keyword(
        0, "Test the scores against this many null networks.", metavar="R", least=0, adds=True
    )
    bootstrap: int = keyword(
        0, "Judge each membership by this many replicates.", metavar="R", least=0, adds=True
    )
    sensitivity: bool = keyword(
        False, "Rerun a grid of settings, to see who stays in the core.", adds=True
    )
    resample: Resampling = keyword(
        "entries",
        "What the bootstrap draws: whole entries, or the events that their weights count.",
        choices=get_args(Resampling),
    )
    seed: int = keyword(0, "Fixes the null networks, replicates and permutations.", least=0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.resample != "entries" and not self.bootstrap:
            raise MlcpError("--resample has no use without replicates. Add --bootstrap 200.")

    @property
    def checks(self) -> bool:
        """Whether any is asked for."""
        return bool(self.null_samples or self.bootstrap or self.sensitivity)


@dataclass(frozen=True, kw_only=True)
class Extras(Options):
    title = "The core, and what is added to it"

    core: CoreChoice = keyword(
        "paper",
        "The rule for the node core: the ranking cut where its score peaks (paper), a block "
        "model's two groups, the inner core in which most pairs are linked, the nodes that every "
        "link touches, or the kind that fits.",
        choices=get_args(CoreChoice),
    )
    refine: bool = keyword(
        False, "Add a block model's core, and each node's probability of being in it.", adds=True
    )
    attributes: bool = keyword(
        False, "Add the input's attributes to the tables of nodes and layers.", adds=True
    )
    explain: bool = keyword(
        False,
        "Add tables that say where the core comes from, and how it differs from strength.",
        adds=True,
    )

    @property
    def fits_a_rule(self) -> bool:
        """Whether more is asked of the core than the score cut."""
        return self.core != "paper" or self.refine

    @property
    def shows_the_fit(self) -> bool:
        """Whether the result has the block model's probabilities."""
        return self.core == "refined" or self.refine


@dataclass(frozen=True, kw_only=True)
class Division(Options):
    title = "The periods, and the change between them"

    cumulative: bool = keyword(False, "With --window: each period also has all earlier rows.")
    step: str | int | None = keyword(
        None, "With --window: slide it by this much, so that periods overlap.", metavar="LENGTH"
    )
    group_by: str | None = keyword(
        None,
        "Take the layers as subjects, and each group in this column of --layer-names as a period.",
        metavar="ATTRIBUTE",
    )


@dataclass(frozen=True, kw_only=True)
class Periods(Division):
    permutations: int = keyword(
        0,
        "Test each period against the one before, by this many random deals between the two.",
        metavar="R",
        least=0,
        adds=True,
    )


class TrustKeywords(TypedDict, total=False):
    null_samples: int
    bootstrap: int
    sensitivity: bool
    resample: Resampling
    seed: int


class ExtraKeywords(TypedDict, total=False):
    core: CoreChoice
    refine: bool
    attributes: bool
    explain: bool


class DivisionKeywords(TypedDict, total=False):
    cumulative: bool
    step: str | int | None
    group_by: str | None


class PeriodKeywords(DivisionKeywords, total=False):
    permutations: int
