"""What a detection, or a series of them, gives."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._version import __version__
from ..method.parameters import Parameters
from ..runtime.storage import PathLike
from ..tensor.display import html_facts
from ..tensor.source import Reading
from . import wording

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
class NullTest:
    """One score against those of null networks."""

    p_value: float
    mean: float  #: of the nulls' scores
    std: float
    samples: int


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

    def summary(self) -> dict[str, Any]:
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
        from .saved import save_result

        save_result(self, folder, overwrite)

    def __repr__(self) -> str:
        return (
            f"<Result: {self.node_core_size:,} of {self.n_nodes:,} nodes and "
            f"{self.layer_core_size:,} of {self.n_layers:,} layers in the core>"
        )

    def _repr_html_(self) -> str:
        warnings = [("Warning", text) for text in (*self.reading.warnings, *self.warnings)]
        tables = "".join(table.head(5).to_html(index=False) for table in (self.nodes, self.layers))
        return html_facts("Core and periphery", [*wording.findings(self), *warnings], tables)


@dataclass(frozen=True, eq=False, repr=False)
class Series:
    """One result for each period. Get one from :func:`series` or :func:`load_result`."""

    results: Mapping[Any, Result | None]  #: in order; none for a period without edges

    @cached_property
    def nodes(self) -> pd.DataFrame:
        """``period``, ``id``, ``name``, ``coreness``, ``rank`` and ``core``."""
        return self._tidy("nodes")

    @cached_property
    def layers(self) -> pd.DataFrame:
        return self._tidy("layers")

    @property
    def periods(self) -> pd.DataFrame:
        """Sizes, core sizes and scores, a row for each period."""
        rows = [
            {"period": period, "n_entries": 0}
            | ({name: getattr(result, name) for name in SCALARS} if result else {})
            for period, result in self.results.items()
        ]
        counts = [
            name for name in SCALARS if name.startswith("n_") or name.endswith(("size", "ns"))
        ]
        types = dict.fromkeys(SCALARS, "float64") | dict.fromkeys(counts, "Int64")
        frame = pd.DataFrame(rows, columns=["period", *SCALARS])
        return frame.astype(types | {"converged": "boolean"})

    @property
    def converged(self) -> bool:
        return all(result.converged for result in self.results.values() if result)

    def summary(self) -> dict[str, Any]:
        periods = [
            {"period": period, "result": result.summary() if result else None}
            for period, result in self.results.items()
        ]
        return {"converged": self.converged, "periods": periods, "version": __version__}

    def save(self, folder: PathLike, *, overwrite: bool = False) -> None:
        """Write the tidy tables, and each period's whole result."""
        from .saved import save_series

        save_series(self, folder, overwrite)

    def _tidy(self, side: str) -> pd.DataFrame:
        tables = [getattr(r, side).assign(period=at) for at, r in self.results.items() if r]
        tidy = pd.concat(with_common_ids(tables), ignore_index=True)
        return tidy[["period", "id", "name", "coreness", "rank", "core"]]

    def __repr__(self) -> str:
        return f"<Series: {len(self.results)} periods>"

    def _repr_html_(self) -> str:
        return html_facts("Cores over time", [], self.periods.to_html(index=False))


def with_common_ids(tables: list[pd.DataFrame]) -> list[pd.DataFrame]:
    """Make all ids text if some are, so that they match between networks."""
    if len({table["id"].dtype for table in tables}) == 1:
        return tables
    return [table.astype({"id": "string[pyarrow]"}) for table in tables]
