"""The labels of the nodes, or of the layers."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .ids import TEXT

#: The one layer of a single-layer network.
SINGLE_LAYER = "all"
COLUMNS = ("id", "name", "latitude", "longitude", "mode")
_PLAIN_NUMBER = r"^-?(0|[1-9][0-9]{0,14})(\.[0-9]+)?([eE][+-]?[0-9]{1,2})?$"
#: How R, pandas and spreadsheets write a missing number.
GAPS = ("", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "null", "NULL", "None")


@dataclass(frozen=True)
class Labels:
    """One row for each node or layer, in the tensor's order."""

    id: pa.Array
    name: pa.Array | None = None
    latitude: pa.Array | None = None
    longitude: pa.Array | None = None
    mode: pa.Array | None = None  #: in two-mode data
    #: What else the input says of each, as :func:`attribute` gives it.
    attributes: Mapping[str, pa.Array] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.id)

    def columns(self) -> dict[str, pa.Array]:
        """Return the columns that the package knows the meaning of."""
        columns = {name: getattr(self, name) for name in COLUMNS}
        return {name: values for name, values in columns.items() if values is not None}

    @property
    def nbytes(self) -> int:
        return sum(
            values.nbytes for values in (*self.columns().values(), *self.attributes.values())
        )

    def take(self, positions: np.ndarray) -> "Labels":
        def taken(columns: Mapping[str, pa.Array]) -> dict[str, pa.Array]:
            return {name: values.take(positions) for name, values in columns.items()}

        return Labels(**taken(self.columns()), attributes=taken(self.attributes))

    def positions(self, ids: pa.Array) -> np.ndarray:
        """Return where each of some ids stands here, or -1."""
        own = self.id
        if own.type != ids.type:
            own, ids = own.cast(TEXT), ids.cast(TEXT)
        # Arrow's own allocator would keep the hash table, which is many times the size of the ids.
        found = pc.index_in(ids, own, memory_pool=pa.system_memory_pool())
        return np.asarray(found.fill_null(-1))

    def attribute_columns(self, taken: Collection[str]) -> dict[str, pa.Array]:
        """Return the attributes, under names that none of a table's other columns has."""
        columns = {}
        for name, values in self.attributes.items():
            while name in taken or name in columns:
                name = f"{name}_attribute"
            columns[name] = values
        return columns

    def display_names(self) -> pa.Array:
        return self.id.cast(TEXT) if self.name is None else self.name


def attribute(texts: pa.Array | Sequence[str | None]) -> pa.Array:
    """Type a column of attributes: integers, floats with NaN for gaps, or text with "" for them.

    A code such as ``007`` keeps the whole column text. Among numbers, ``NA`` is a gap.
    """
    texts = texts.cast(TEXT) if isinstance(texts, pa.Array) else pa.array(texts, TEXT)
    texts = texts.fill_null("")
    filled = pc.invert(pc.is_in(texts, pa.array(GAPS, TEXT)))
    if not pc.all(pc.match_substring_regex(texts.filter(filled), _PLAIN_NUMBER)).as_py():
        return texts
    if pc.all(pc.match_substring_regex(texts, r"^-?[0-9]+$")).as_py():
        return texts.cast(pa.int64())
    return pc.if_else(filled, texts, "nan").cast(pa.float64())


def with_mode(modes: pa.Array, ids: pa.Array) -> pa.Array:
    """Spell ids as ``mode:id``, for two modes that share some. A node without a mode keeps its."""
    joined = pc.binary_join_element_wise(modes, ids, pa.scalar(":", TEXT))
    return pc.if_else(pc.equal(modes, ""), ids, joined)
