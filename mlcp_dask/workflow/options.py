"""What a user can say about a run's output, and about a study."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypedDict, get_args

from mlcp_dask.analysis.options import OWN_CORE, Resampling
from mlcp_dask.method.parameters import CoreChoice
from mlcp_dask.modelling.options import IN_PYTHON, Chosen
from mlcp_dask.option_groups import Options, keyword

FigureFormat = Literal["png", "svg", "pdf"]
WHOLE_NAMES = "Do not shorten long names in the figures."
_BY_SIZE = "By default as many as suit the size."


@dataclass(frozen=True, kw_only=True)
class Output(Options):
    title = "Output"

    out: str | None = keyword(None, "Write the tables, curves and summary here.", metavar="DIR")
    overwrite: bool = keyword(False, "Replace what an earlier run wrote there.")
    report: bool = keyword(False, "Also write DIR/report.html. In detect, implies --explain.")
    figures: tuple[str, ...] = keyword(
        (), "Also write DIR/figures/. May be given twice.", choices=get_args(FigureFormat)
    )
    whole_names: bool = keyword(False, WHOLE_NAMES)
    checkpoint: str | None = keyword(None, "Save progress here, and resume from it.", metavar="DIR")

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("out", "checkpoint"):  # Windows' shells leave a ~ to us
            if folder := getattr(self, name):
                object.__setattr__(self, name, os.path.expanduser(folder))


@dataclass(frozen=True, kw_only=True)
class Study(Options):
    title = "The study"

    core: CoreChoice = keyword(
        "auto", "The rule for the node core, as in detect.", choices=get_args(CoreChoice)
    )
    core_nodes: Chosen | None = keyword(None, OWN_CORE, python=IN_PYTHON, metavar="LIST|FILE")
    refine: bool = keyword(False, "Add each node's probability of being core, by a block model.")
    null_samples: int | None = keyword(
        None, f"Null networks to test against. {_BY_SIZE}", kind=int, metavar="R", least=0
    )
    bootstrap: int | None = keyword(
        None, f"Replicates to judge each membership by. {_BY_SIZE}", kind=int, metavar="R", least=0
    )
    resample: Resampling = keyword(
        "entries", "What the bootstrap draws, as in detect.", choices=get_args(Resampling)
    )
    seed: int = keyword(0, "Fixes the null networks, replicates and permutations.", least=0)
    series: bool = keyword(
        False, "Take each window or each input as a period, and follow the core through them."
    )
    permutations: int | None = keyword(
        None,
        f"In a series: deals to test each change by. {_BY_SIZE}",
        kind=int,
        metavar="R",
        least=0,
    )
    figures: FigureFormat | Sequence[FigureFormat] = keyword(
        (), "The figures' format. By default png and pdf.", choices=get_args(FigureFormat)
    )
    whole_names: bool = keyword(False, WHOLE_NAMES)


class StudyKeywords(TypedDict, total=False):
    core: CoreChoice
    core_nodes: Chosen | None
    refine: bool
    null_samples: int | None
    bootstrap: int | None
    resample: Resampling
    seed: int
    series: bool
    permutations: int | None
    figures: FigureFormat | Sequence[FigureFormat]
    whole_names: bool
