"""The record of how an input was read."""

from dataclasses import dataclass

from mlcp_dask.files.storage import Json

#: The ``direction`` of a network whose edges have none, as against one listed both ways.
UNDIRECTED = "undirected: each edge holds both ways"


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
            *(("Note", note) for note in self.notes),
        ]
