"""What a user can say about how an input is read."""

import codecs
import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

from ..errors import MlcpError
from ..runtime.memory import Budget
from ..runtime.storage import PathLike

_CHOICES = {
    "aggregate": ("intra", "all"),
    "disciplines": ("concepts", "fields", "domains"),
    "decimal": (".", ","),
}
_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
#: Options that mean something for every input.
GENERAL = ("format", "undirected", "couple", "largest_component", "dual", "aggregate")
NAMES = ("node_names", "layer_names", "index_base", "encoding")
TABLE = (*NAMES, "columns", "header", "delimiter", "decimal", "comments", "select")


@dataclass(frozen=True)
class ReadOptions:
    """The keywords of :func:`mlcp_dask.read`, which documents them."""

    format: str | None = None
    columns: str | Sequence[str] | None = None
    header: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    comments: str | None = None
    encoding: str | None = None
    select: str | None = None
    node_names: PathLike | Sequence[Any] | None = None
    layer_names: PathLike | Sequence[Any] | None = None
    index_base: int | tuple[int, int] | None = None
    n_layers: int | None = None
    weight: str | None = None
    until: int | None = None
    unweighted: bool = False
    merge_authors: bool = False
    disciplines: str | None = None
    drop_negative: bool = False
    rest_of_world: bool = False
    undirected: bool = False
    largest_component: bool = False
    couple: bool | float = False
    dual: bool = False
    aggregate: str | None = None
    panel_entries: int | None = None

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) not in (None, *choices):
                raise MlcpError(f"{name} must be one of {choices}, not {value!r}.")
        if self.couple is not False and not 0 < self.couple < math.inf:
            raise MlcpError(f"The coupling weight must be positive and finite, not {self.couple}.")
        for name, most in (("n_layers", 2**31 - 1), ("panel_entries", 2**30)):
            if (value := getattr(self, name)) is not None and not 1 <= value <= most:
                raise MlcpError(f"{name} must be between 1 and {most:,}, not {value}.")
        if len(self.index_bases) != 2 or not set(self.index_bases) <= {None, 0, 1}:
            raise MlcpError(f"index_base must be 0, 1 or a pair of them, not {self.index_base}.")
        if self.delimiter is not None:
            delimiter = _DELIMITERS.get(self.delimiter, self.delimiter)
            if len(delimiter.encode()) != 1 or delimiter in '"\r\n':
                raise MlcpError(f"delimiter must be one character or 'tab', not {delimiter!r}.")
            object.__setattr__(self, "delimiter", delimiter)
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except LookupError:
                raise MlcpError(f"Unknown encoding {self.encoding!r}. Try cp1252.") from None

    @property
    def index_bases(self) -> tuple[int | None, int | None]:
        base = self.index_base
        return tuple(base) if isinstance(base, tuple | list) else (base, base)  # type: ignore[return-value]

    def given(self) -> dict[str, Any]:
        values = {field: getattr(self, field.name) for field in fields(self)}
        return {field.name: value for field, value in values.items() if value is not field.default}

    def allow_only(self, names: Sequence[str], what: str) -> None:
        """Refuse an option that would be ignored."""
        for name in self.given().keys() - {*names, *GENERAL, "panel_entries"}:
            raise MlcpError(f"--{name.replace('_', '-')} does not apply to {what}.")


@dataclass(frozen=True)
class Request:
    """What a reader needs besides its input."""

    options: ReadOptions
    panel_entries: int
    budget: Budget  #: of the driver

    @property
    def batch_rows(self) -> int:
        return max(1, self.panel_entries // 2)

    def require_room(self, size: float, purpose: str) -> None:
        self.budget.tasks_at_once(int(size), 0, purpose)
