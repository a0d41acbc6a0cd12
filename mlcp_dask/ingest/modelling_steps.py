"""What an ingest can do on its way: select, drop or weigh entries, and take the dual."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mlcp_dask.facts import Fact
from mlcp_dask.store.labels import Labels
from mlcp_dask.store.panel import Panel

DUAL = Fact("dual", "dual: nodes and layers exchanged")
SUMMED = Fact("summed_directions", "the two directions of each edge summed, as repeats")
_WEIGHTS = {"binary": "each set to 1", "log": "each w replaced by log(1 + w)"}


@dataclass(frozen=True)
class Choice:
    """The nodes or layers that a selection keeps."""

    kept: np.ndarray  #: true or false for each label
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


#: Runs in the driver, as soon as the labels of a side are known.
Choose = Callable[[Labels], Choice]


@dataclass(frozen=True)
class EntryRules:
    """What becomes of each entry, once its repeats are summed."""

    drop_self_loops: bool = False
    min_weight: float | None = None
    weights: str | None = None  #: "binary" or "log"

    def apply(self, panel: Panel) -> tuple[Panel, Counter[str]]:
        """Return what is left of a panel, and the counts that :meth:`notes` needs."""
        counts = Counter(entries=len(panel.weight))
        if self.drop_self_loops:
            loops = panel.self_loops()
            counts["loops"], panel = int(loops.sum()), panel.without(loops)
        if self.min_weight is not None:
            light = panel.weight < self.min_weight
            counts["light"], panel = int(light.sum()), panel.without(light)
        if self.weights == "binary":
            panel = replace(panel, weight=np.ones_like(panel.weight))
        return panel, counts

    def rescaled(self, panel: Panel) -> Panel:
        """This comes last, as the logarithms of two large counts seem to differ by rounding."""
        return replace(panel, weight=np.log1p(panel.weight)) if self.weights == "log" else panel

    def notes(self, counts: Counter[str]) -> list[str]:
        notes: list[str] = []
        entries, loops, light = counts["entries"], counts["loops"], counts["light"]
        if self.drop_self_loops:
            text = f"self-loops: {loops:,} of {entries:,} entries dropped"
            notes.append(Fact("self_loops", text, count=loops))
        if self.min_weight is not None:
            weight = f"{self.min_weight:.15g}"
            text = f"weights below {weight}: {light:,} of {entries - loops:,} entries dropped"
            notes.append(Fact("min_weight", text, weight=weight, count=light))
        if self.weights:
            notes.append(Fact(self.weights, f"weights: {_WEIGHTS[self.weights]}"))
        return notes


@dataclass(frozen=True)
class InlineSteps:
    """The steps that one ingest takes."""

    nodes: Choose | None = None
    layers: Choose | None = None
    rules: EntryRules = EntryRules()
    sum_directions: bool = False  #: rows of an edge's two directions are repeats of one entry
    dual: bool = False  #: exchange nodes and layers, which none of the rules can tell
    even_rounding: bool = False  #: make symmetric what is so but for rounding

    @property
    def selects(self) -> bool:
        return bool(self.nodes or self.layers)

    def __bool__(self) -> bool:
        return self != InlineSteps()
