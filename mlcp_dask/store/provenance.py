"""The record of how an input was read."""

import ast
import re
from dataclasses import dataclass

from mlcp_dask.files.storage import Json

#: The ``direction`` of a network whose edges have none, as against one listed both ways.
UNDIRECTED = "undirected: each edge holds both ways"
_NAME = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
#: The end of the note on a selection of layers.
_WITHOUT = re.compile(rf"(\(|; )without ((?:(?:{_NAME})(?:, )?)+)(?: and ([\d,]+) more)?\)$")
_SHOWN = 5


@dataclass(frozen=True)
class Reading:
    """How an input was read. It stays with the store and with every result."""

    source: str
    format: str
    columns: str | None
    direction: str
    rows: int
    repeats_merged: int
    zero_weight_rows: int
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @classmethod
    def from_json(cls, record: Json) -> "Reading":
        return cls(**{**record, **{key: tuple(record[key]) for key in ("notes", "warnings")}})

    def facts(self) -> list[tuple[str, str]]:
        """Return headings and text, for display."""
        counts = (
            f"{self.rows:,} read; {self.repeats_merged:,} repeats merged; "
            f"{self.zero_weight_rows:,} of weight zero"
        )
        return [
            ("Input", self.source),
            ("Format", self.format),
            *([("Columns", self.columns)] if self.columns else []),
            ("Direction", self.direction),
            ("Rows", counts),
            *(("Note", _shortened(note)) for note in self.notes),
        ]

    def layers_left_out(self) -> tuple[list[str], int]:
        """Return the names that selections left out, and how many more were not recorded."""
        lists = [_without(found) for note in self.notes if (found := _selection(note))]
        return [name for names, _ in lists for name in names], sum(more for _, more in lists)


def _selection(note: str) -> re.Match[str] | None:
    return _WITHOUT.search(note) if note.startswith("layers selected") else None


def _without(found: re.Match[str]) -> tuple[list[str], int]:
    return ast.literal_eval(f"[{found[2]}]"), int((found[3] or "0").replace(",", ""))


def _shortened(note: str) -> str:
    """Name only a few of the layers that were kept, or else of those left out."""
    if not (found := _selection(note)):
        return note
    if found[1] != "(":
        return f"{note[: found.start()]})"
    names, more = _without(found)
    rest = f" and {len(names) + more - _SHOWN:,} more" * (len(names) + more > _SHOWN)
    return f"{note[: found.start(2)]}{', '.join(map(repr, names[:_SHOWN]))}{rest})"
