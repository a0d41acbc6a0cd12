"""What a user can ask for beside the paper's result."""

import contextlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal, TypedDict, cast, get_args

from mlcp_dask.errors import MlcpError
from mlcp_dask.method.parameters import CoreChoice, Parameters, RuleName
from mlcp_dask.modelling.options import IN_PYTHON, Chosen, Steps, settled
from mlcp_dask.option_groups import Options, keyword

Resampling = Literal["entries", "events"]
#: One option with its values, or those as text: ``keep-strongest=0.1,0.2``.
Varied = Mapping[str, Iterable[object]] | str
OWN_CORE = "A core of your own: ids or names with commas between them, or a file of them."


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
        "link touches, Borgatti and Everett's discrete core, the rich core, or the kind that fits.",
        choices=get_args(CoreChoice),
    )
    core_nodes: Chosen | None = keyword(None, OWN_CORE, python=IN_PYTHON, metavar="LIST|FILE")
    compare_rules: bool = keyword(False, "Add a table of the cores of all rules.", adds=True)
    directed_cores: bool = keyword(
        False, "Add who is core as a source, and who as a target.", adds=True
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

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "core_nodes", settled("core_nodes", self.core_nodes))
        if self.core_nodes is not None and self.core != "paper":
            raise MlcpError("--core-nodes gives the core, so it takes no rule in --core.")

    @property
    def rule(self) -> CoreChoice | RuleName:
        return self.core if self.core_nodes is None else "given"

    @property
    def fits_a_rule(self) -> bool:
        """Whether more is asked of the core than the score cut."""
        return self.rule != "paper" or self.refine or self.compare_rules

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
    vary: Varied | None = keyword(
        None,
        "Take the values of one option of the modelling or the method as the periods, as in "
        "keep-strongest=0.08,0.1,0.15.",
        python="Also a dict from the keyword to a list of its values.",
        metavar="OPTION=VALUES",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.vary is not None:
            object.__setattr__(self, "vary", _varied(self.vary))

    @property
    def varied(self) -> Mapping[str, list[object]]:
        return cast(Mapping[str, list[object]], self.vary or {})


def _varied(vary: Varied) -> dict[str, list[object]]:
    if isinstance(vary, str):
        vary = dict([vary.partition("=")[::2]])
    if not isinstance(vary, Mapping) or len(vary) != 1:
        raise MlcpError("--vary takes one option and its values, as in alpha=5,10,20.")
    [(given, values)] = vary.items()
    name = str(given).strip(" -").replace("-", "_")
    known = {each.name: (g, about) for g in (Steps, Parameters) for each, about in g.declared()}
    if name not in known:
        raise MlcpError(f"--vary cannot vary {given!r}. It takes one of: {', '.join(known)}.")
    group, about = known[name]
    if isinstance(values, str):
        values = [_value(name, about.kind, text.strip()) for text in values.split(",") if text]
    values = [*values] if isinstance(values, Iterable) else []
    values = [each.item() if hasattr(each, "item") else each for each in values]  # NumPy's
    if not 1 < len(values) == len(set(map(name_of, values))):
        raise MlcpError(f"--vary needs two or more different values of {name}.")
    for value in values:
        group.of({name: value})
    return {name: values}


def _value(name: str, kind: type, text: str) -> object:
    words = {"none": None, "true": True, "false": False}
    if text.lower() in words:
        return words[text.lower()]
    with contextlib.suppress(ValueError):
        if kind is not bool:
            return kind(text)
    raise MlcpError(f"--vary: {text!r} is no value of {name}.")


def name_of(value: object) -> str:
    """Return what the period of a varied value is called."""
    if value is None or isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list | tuple):
        return ", ".join(map(str, value))
    return f"{value:.12g}" if isinstance(value, float) else str(value)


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
    core_nodes: Chosen | None
    compare_rules: bool
    directed_cores: bool
    refine: bool
    attributes: bool
    explain: bool


class DivisionKeywords(TypedDict, total=False):
    cumulative: bool
    step: str | int | None
    group_by: str | None
    vary: Varied | None


class PeriodKeywords(DivisionKeywords, total=False):
    permutations: int
