"""What a detection gives."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, fields, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from mlcp_dask._version import __version__
from mlcp_dask.facts import Record, recalled, records_in
from mlcp_dask.files.paths import PathLike
from mlcp_dask.files.storage import Json
from mlcp_dask.method.density import Density
from mlcp_dask.method.parameters import Parameters, RuleName, Verdict
from mlcp_dask.notebook_display import html_facts, to_frame
from mlcp_dask.released_wording import findings_in
from mlcp_dask.store.provenance import Reading
from mlcp_dask.tensor import Tensor

from .csv_tables import kinds_of, write_csv
from .explanation import Explanation, tables_of
from .folder import RESULT, writing
from .side import NullTest, Side, side_index
from .source_tensor import origin_of
from .words.findings import findings
from .words.verdicts import Verdicts, tested, verdicts_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Fields of a result that go into its summary as they are.
SCALARS = (
    "n_nodes",
    "n_layers",
    "n_entries",
    "total_weight",
    "node_core_size",
    "node_score",
    "layer_core_size",
    "layer_score",
    "iterations",
    "converged",
)
#: The same, for fields that a saved result may lack.
OPTIONAL = (
    "core_rule",
    "core_reason",
    "is_automatic",
    "density",
    "mean_weight",
    "density_by_direction",
    "mean_weight_by_direction",
    "beyond_degrees",
    "beyond_strengths",
    "out_core_size",
    "in_core_size",
    "node_core_size_delta_0",
    "layer_core_size_delta_0",
    "refined_core_size",
    "refined_evidence",
    "refined_verdict",
    "refined_density",
)


@dataclass(frozen=True)
class Bootstrap:
    """What the replicates say of the core sizes. Intervals hold the central 95% of them."""

    replicates: int
    node_core_size: tuple[int, int]
    layer_core_size: tuple[int, int]
    resample: str = "entries"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """The core and the periphery of a network. Get one from :func:`detect` or :func:`load_result`.

    >>> import mlcp_dask
    >>> result = mlcp_dask.detect(mlcp_dask.generate.planted(core_layers=1))
    >>> result.layers.loc[result.layers["core"], "name"].tolist()
    ['core 1']
    """

    #: ``rank``, ``id``, ``name``, ``coreness`` and ``core``, by rank. A bootstrap adds
    #: ``core_frequency``, ``rank_low`` and ``rank_high``, refining ``core_probability`` and
    #: ``refined_core`` (to the layers, ``evidence``), and the sensitivity ``always_core``.
    #: With ``core=``, the column ``core`` follows that rule, and ``paper_core`` keeps the default.
    nodes: pd.DataFrame
    layers: pd.DataFrame
    node_core_size: int
    layer_core_size: int
    node_score: float | None  #: none with a single node
    layer_score: float | None  #: none with a single layer
    node_curve: np.ndarray  #: the score of core size s at ``[s - 1]``
    layer_curve: np.ndarray
    converged: bool
    changes: np.ndarray  #: ‖Δx‖ and ‖Δc‖, a row for each pass
    parameters: Parameters
    n_entries: int
    total_weight: float
    reading: Reading
    fingerprint: str  #: of the network's entries and ids
    #: The ``paths`` and ``options`` that gave the network. A Python object has no paths.
    input: Json | None = None
    coordinates: pd.DataFrame | None = None  #: ``id``, ``latitude`` and ``longitude`` of nodes
    node_null: NullTest | None = None
    layer_null: NullTest | None = None
    bootstrap: Bootstrap | None = None
    seed: int | None = None
    core_rule: RuleName = "paper"  #: that gave the node core; with ``core="auto"``, the one picked
    is_automatic: bool = False  #: ``core="auto"`` picked the rule
    core_reason: str | None = None  #: with ``core=``: why this is the core, or why there is none
    #: The share of ordered pairs of distinct nodes that an edge joins, under ``core_core``,
    #: ``core_periphery`` and ``periphery_periphery``. None in a result that was saved without it.
    density: Density | None = None
    mean_weight: Density | None = None  #: the weight over the same pairs, under the same keys
    #: Of a directed network, the same under ``core_to_periphery`` and ``periphery_to_core``.
    density_by_direction: Density | None = None
    mean_weight_by_direction: Density | None = None
    #: With ``core=`` or ``explain=True``: the ``links`` among as many best-linked nodes as the core
    #: has, those ``expected`` of edge swaps, those ``expected_chung_lu``, ``z``, and how many of
    #: these nodes are ``core_members``.
    beyond_degrees: dict[str, float] | None = None
    #: Beside that, if weights vary: the ``weight`` among as many strongest nodes, what their
    #: strengths make ``expected``, ``z`` and ``core_members``.
    beyond_strengths: dict[str, float] | None = None
    #: With ``directed_cores=True``, which adds ``out_coreness``, ``in_coreness``, ``out_core`` and
    #: ``in_core`` to the nodes.
    out_core_size: int | None = None
    in_core_size: int | None = None
    rules: pd.DataFrame | None = None  #: with ``compare_rules=True``: a row for each rule
    #: The core that ``delta=0`` gives, on a side where the default score found no periphery.
    node_core_size_delta_0: int | None = None
    layer_core_size_delta_0: int | None = None
    refined_core_size: int | None = None  #: with ``refine=True``; 0 if there is no evidence
    refined_evidence: float | None = None  #: in nats, for a core against none
    refined_verdict: Verdict | None = None
    refined_density: Density | None = None
    explanation: Explanation | None = None  #: with ``explain=True``
    sensitivity: pd.DataFrame | None = None  #: with ``sensitivity=True``: a row for each setting
    #: The columns of ``nodes`` and ``layers`` that ``attributes=True`` added.
    node_attributes: tuple[str, ...] = ()
    layer_attributes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()  #: of the detection; those of the input are in ``reading``

    @property
    def n_nodes(self) -> int:
        return len(self.nodes)

    @property
    def n_layers(self) -> int:
        return len(self.layers)

    @property
    def paper_core_size(self) -> int:
        """The size of the score cut, which is the default node core, whatever the rule."""
        return sides_of(self)[0].paper_core_size

    @property
    def iterations(self) -> int:
        return len(self.changes)

    @property
    def spectral_radius(self) -> float:
        """ρ(M) of Theorem 1."""
        return self.parameters.spectral_radius

    @property
    def global_optimum(self) -> bool:
        """Whether the coreness is the one global optimum: it converged, and ρ(M) < 1."""
        return self.converged and self.parameters.global_optimum

    @property
    def node_p_value(self) -> float | None:
        return self.node_null.p_value if self.node_null else None

    @property
    def layer_p_value(self) -> float | None:
        return self.layer_null.p_value if self.layer_null else None

    def summary(self) -> Json:
        """Return what ``summary.json`` holds."""
        derived = ("spectral_radius", "global_optimum", "node_p_value", "layer_p_value", "seed")
        records = ("node_null", "layer_null", "bootstrap", "parameters")
        return {
            **{
                name: getattr(self, name) for name in (*SCALARS, *derived, "fingerprint", *OPTIONAL)
            },
            "paper_core_size": self.paper_core_size,
            **{name: asdict(value) if (value := getattr(self, name)) else None for name in records},
            "reading": self.reading.to_json(),
            "steps": list(self.reading.steps),
            "explanation": self.explanation.summary() if self.explanation else None,
            "sensitivity": _sensitivity(self),
            "rules": None if self.rules is None else _records(self.rules),
            "attributes": {
                side.noun: kinds_of(side.table, side.attributes) for side in sides_of(self)
            },
            "core_reason": self.core_reason and str(self.core_reason),
            "warnings": list(map(str, self.warnings)),
            "facts": records_in(_texts(self)),
            "version": __version__,
        }

    def save(self, folder: PathLike, *, overwrite: bool = False) -> None:
        """Write the tables, the curves and the summary. Only a result is ever replaced."""
        text_ids = {side.noun: side.table["id"].dtype.kind != "i" for side in sides_of(self)}
        summary = self.summary() | {"text_ids": text_ids, "input": self.input}
        with writing(folder, overwrite, RESULT, summary) as staging:
            for name, table in _tables(self):
                write_csv(staging / f"{name}.csv", table)

    def plot(self, tensor: Tensor | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the lead figure: the layers' matrices of a multiplex, or else the whole matrix.

        That needs the tensor. A result that was loaded, or whose large temporary tensor is gone,
        must be given it, and otherwise draws coreness by rank.
        """
        # An import that points upwards, as the contract in pyproject.toml says.
        from mlcp_dask.figures.gallery import lead_figure

        if tensor is None and (origin := origin_of(self)):
            tensor = Tensor(origin)
        return lead_figure(self, tensor, ax=ax)

    def __setstate__(self, state: Json) -> None:
        vars(self).update(state)
        if not records_in(_texts(self)):  # as in a pickle of release 0.1
            vars(self).update(vars(with_facts(self, None)))

    def __repr__(self) -> str:
        return (
            f"<Result: {self.node_core_size:,} of {self.n_nodes:,} nodes and "
            f"{self.layer_core_size:,} of {self.n_layers:,} layers in the core>"
        )

    def _repr_html_(self) -> str:
        warnings = [("Warning", text) for text in (*self.reading.warnings, *self.warnings)]
        tables = "".join(table.head(5).to_html(index=False) for table in (self.nodes, self.layers))
        facts = [*findings_of(self), *tested(verdicts_on(self)), *warnings]
        return html_facts("Core and periphery", facts, tables)


def sides_of(result: Result) -> tuple[Side, Side]:
    r = result
    return (
        Side(
            "node",
            r.nodes,
            r.node_core_size,
            r.node_score,
            r.node_curve,
            r.node_null,
            r.node_core_size_delta_0,
            r.node_attributes,
        ),
        Side(
            "layer",
            r.layers,
            r.layer_core_size,
            r.layer_score,
            r.layer_curve,
            r.layer_null,
            r.layer_core_size_delta_0,
            r.layer_attributes,
        ),
    )


def side_of(result: Result, plural: str) -> Side:
    return sides_of(result)[side_index(plural)]


def fields_of(*sides: Side) -> Json:
    """Return sides as the fields of a result."""
    values: Json = {side.plural: side.table for side in sides}
    for side in sides:
        own = (each.name for each in fields(Side) if each.name not in ("noun", "table"))
        values |= {f"{side.noun}_{name}": getattr(side, name) for name in own}
    return values


def with_warnings(result: Result, *warnings: str) -> Result:
    return replace(result, warnings=(*result.warnings, *warnings))


def with_facts(result: Result, records: Sequence[Record] | None) -> Result:
    """Turn a loaded result's texts back into facts. Release 0.1 kept no records of them."""
    records = list(findings_in(_texts(result))) if records is None else records
    why, reason = result.explanation, result.core_reason
    return replace(
        result,
        core_reason=reason and recalled([reason], records)[0],
        warnings=recalled(result.warnings, records),
        explanation=why and replace(why, notes=recalled(why.notes, records)),
    )


def _texts(result: Result) -> list[str]:
    notes = result.explanation.notes if result.explanation else ()
    return [*filter(None, [result.core_reason]), *result.warnings, *notes]


def findings_of(result: Result) -> list[tuple[str, str]]:
    return findings(result.summary(), *sides_of(result))


def verdicts_on(result: Result) -> Verdicts:
    return verdicts_of(result.summary(), sides_of(result)[0])


def _records(table: pd.DataFrame) -> list[Json]:
    return list(table.astype(object).where(table.notna(), None).to_dict("records"))


def _sensitivity(result: Result) -> Json | None:
    """Sum up the settings that converged, the result's own among them."""
    if result.sensitivity is None:
        return None
    grid = result.sensitivity
    ranges: Json = {"settings": len(grid), "converged": int(grid["converged"].sum())}
    for side in sides_of(result):
        sizes = [side.core_size, *grid.loc[grid["converged"], f"{side.noun}_core_size"].tolist()]
        ranges[f"{side.noun}_core_size"] = [min(sizes), max(sizes)]
        ranges[f"{side.plural}_always_core"] = int(side.table["always_core"].sum())
    return ranges


def _tables(result: Result) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield the tables that are saved, under their names."""
    for side in sides_of(result):
        yield side.plural, side.table
        sizes = np.arange(1, len(side.curve) + 1)
        yield f"{side.noun}_curve", to_frame({"core_size": sizes, "score": side.curve})
    changes = pd.DataFrame(result.changes, columns=["node_change", "layer_change"])
    changes.insert(0, "iteration", np.arange(1, len(changes) + 1))
    yield "convergence", changes
    if result.coordinates is not None:
        yield "coordinates", result.coordinates
    if result.sensitivity is not None:
        yield "sensitivity", result.sensitivity
    if result.rules is not None:
        yield "rules", result.rules
    if result.explanation:
        yield from ((f"explain_{name}", t) for name, t in tables_of(result.explanation).items())
