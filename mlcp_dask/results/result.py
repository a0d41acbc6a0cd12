"""What a detection gives."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from .._version import __version__
from ..display import html_facts, to_frame
from ..method.parameters import Parameters
from ..runtime.options import PathLike
from ..runtime.storage import Json
from ..store.reading import Reading
from . import wording
from .csv_tables import write_csv
from .folder import RESULT, writing
from .side import NullTest, Side, side_index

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


@dataclass(frozen=True)
class Bootstrap:
    """What the replicates say of the core sizes. Intervals hold the central 95% of them."""

    replicates: int
    node_core_size: tuple[int, int]
    layer_core_size: tuple[int, int]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """The core and the periphery of a network. Get one from :func:`detect` or :func:`load_result`.

    >>> import mlcp_dask
    >>> result = mlcp_dask.detect(mlcp_dask.generate.planted(core_layers=1))
    >>> result.layers.loc[result.layers["core"], "name"].tolist()
    ['core 1']
    """

    #: ``rank``, ``id``, ``name``, ``coreness`` and ``core``, by rank. A bootstrap adds
    #: ``core_frequency``, ``rank_low`` and ``rank_high``.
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
    coordinates: pd.DataFrame | None = None  #: ``id``, ``latitude`` and ``longitude`` of nodes
    node_null: NullTest | None = None
    layer_null: NullTest | None = None
    bootstrap: Bootstrap | None = None
    seed: int | None = None
    warnings: tuple[str, ...] = ()  #: of the detection; those of the input are in ``reading``

    @property
    def n_nodes(self) -> int:
        return len(self.nodes)

    @property
    def n_layers(self) -> int:
        return len(self.layers)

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
        records = ("node_null", "layer_null", "bootstrap", "parameters", "reading")
        return {
            **{name: getattr(self, name) for name in (*SCALARS, *derived, "fingerprint")},
            **{name: asdict(value) if (value := getattr(self, name)) else None for name in records},
            "warnings": list(self.warnings),
            "version": __version__,
        }

    def save(self, folder: PathLike, *, overwrite: bool = False) -> None:
        """Write the tables, the curves and the summary. Only a result is ever replaced."""
        text_ids = {side.noun: side.table["id"].dtype.kind != "i" for side in sides_of(self)}
        with writing(folder, overwrite, RESULT, self.summary() | {"text_ids": text_ids}) as staging:
            for name, table in _tables(self):
                write_csv(staging / f"{name}.csv", table)

    def __repr__(self) -> str:
        return (
            f"<Result: {self.node_core_size:,} of {self.n_nodes:,} nodes and "
            f"{self.layer_core_size:,} of {self.n_layers:,} layers in the core>"
        )

    def _repr_html_(self) -> str:
        warnings = [("Warning", text) for text in (*self.reading.warnings, *self.warnings)]
        tables = "".join(table.head(5).to_html(index=False) for table in (self.nodes, self.layers))
        return html_facts("Core and periphery", [*findings(self), *warnings], tables)


def sides_of(result: Result) -> tuple[Side, Side]:
    r = result
    return (
        Side("node", r.nodes, r.node_core_size, r.node_score, r.node_curve, r.node_null),
        Side("layer", r.layers, r.layer_core_size, r.layer_score, r.layer_curve, r.layer_null),
    )


def side_of(result: Result, plural: str) -> Side:
    return sides_of(result)[side_index(plural)]


def fields_of(nodes: Side, layers: Side) -> Json:
    """Return two sides as the fields of a result."""
    values: Json = {}
    for side in (nodes, layers):
        own = {
            "core_size": side.core_size,
            "score": side.score,
            "curve": side.curve,
            "null": side.null,
        }
        values |= {side.plural: side.table} | {f"{side.noun}_{key}": own[key] for key in own}
    return values


def findings(result: Result) -> list[tuple[str, str]]:
    """Return headings and sentences, the same on the terminal, in a notebook and in the report."""
    sides = sides_of(result)
    found = [(f"{side.noun.capitalize()} core", wording.core(side)) for side in sides]
    found += [
        (f"{side.plural.capitalize()} against noise", wording.against_noise(side.noun, side.null))
        for side in sides
        if side.null
    ]
    if bootstrap := result.bootstrap:
        intervals = bootstrap.node_core_size, bootstrap.layer_core_size
        found += [
            (
                f"{side.noun.capitalize()} stability",
                wording.stability(side, sizes, bootstrap.replicates),
            )
            for side, sizes in zip(sides, intervals, strict=True)
            if side.score is not None
        ]
    guarantee = wording.guarantee(result.parameters, result.iterations, result.converged)
    return [*found, ("Iteration", guarantee)]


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
