"""The labels of the nodes, or of the layers."""

from dataclasses import dataclass, fields

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .ids import TEXT

#: The one layer of a single-layer network.
SINGLE_LAYER = "all"


@dataclass(frozen=True)
class Labels:
    """One row for each node or layer, in the tensor's order."""

    id: pa.Array
    name: pa.Array | None = None
    latitude: pa.Array | None = None
    longitude: pa.Array | None = None

    def __len__(self) -> int:
        return len(self.id)

    def columns(self) -> dict[str, pa.Array]:
        columns = {column.name: getattr(self, column.name) for column in fields(self)}
        return {name: values for name, values in columns.items() if values is not None}

    @property
    def nbytes(self) -> int:
        return sum(values.nbytes for values in self.columns().values())

    def take(self, positions: np.ndarray) -> "Labels":
        return Labels(**{name: values.take(positions) for name, values in self.columns().items()})

    def positions(self, ids: pa.Array) -> np.ndarray:
        """Return where each of some ids stands here, or -1."""
        own = self.id
        if own.type != ids.type:
            own, ids = own.cast(TEXT), ids.cast(TEXT)
        return np.asarray(pc.index_in(ids, own).fill_null(-1))

    def display_names(self) -> pa.Array:
        return self.id.cast(TEXT) if self.name is None else self.name
