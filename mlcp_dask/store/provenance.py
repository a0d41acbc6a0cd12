"""The record of how an input was read."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from mlcp_dask.facts import Fact, Record, records_in
from mlcp_dask.files.storage import Json
from mlcp_dask.released_wording import steps_in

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
    #: What code needs of those texts: for each step its ``kind``, its ``text`` and its values.
    steps: tuple[Record, ...] = field(default=(), compare=False, repr=False)

    @classmethod
    def of(cls, **fields: Any) -> "Reading":
        """Make a reading from texts, of which some are facts."""
        names = {name: fields[name] for name in ("source", "columns")}
        notes, warnings = fields.pop("notes"), fields.pop("warnings")
        fields |= {name: text and str(text) for name, text in names.items()}
        return cls(**fields, steps=tuple(records_in(names.values()))).followed_by(notes, warnings)

    @classmethod
    def from_json(cls, record: Json, steps: Iterable[Record] | None) -> "Reading":
        """Release 0.1 stored no ``steps``."""
        texts = {key: tuple(record[key]) for key in ("notes", "warnings")}
        steps = steps_in(record) if steps is None else steps
        return cls(**{**record, **texts, "steps": tuple(steps)})

    def to_json(self) -> Json:
        """The steps are stored beside this, as release 0.1 fails on any further key in it."""
        return {name: value for name, value in vars(self).items() if name != "steps"}

    def __setstate__(self, state: Json) -> None:
        vars(self).update(vars(self.from_json(state, state.get("steps"))))

    def followed_by(self, notes: Sequence[str], warnings: Sequence[str] = ()) -> "Reading":
        return replace(
            self,
            notes=(*self.notes, *map(str, notes)),
            warnings=(*self.warnings, *map(str, warnings)),
            steps=(*self.steps, *records_in([*warnings, *notes])),
        )

    def step(self, kind: str) -> Record | None:
        return next((step for step in self.steps if step["kind"] == kind), None)

    def layers_left_out(self) -> tuple[list[str], int]:
        """Return the names that selections left out, and how many more were not recorded."""
        steps = [step for step in self.steps if step["kind"] == "layers"]
        names = [name for step in steps for name in step["without"]]
        return names, sum(step["more"] for step in steps)

    def facts(self) -> list[tuple[str, str]]:
        """Return headings and text, for display."""
        counts = (
            f"{self.rows:,} read; {self.repeats_merged:,} repeats merged; "
            f"{self.zero_weight_rows:,} of weight zero"
        )
        brief = {step["text"]: step["brief"] for step in self.steps if "brief" in step}
        return [
            ("Input", self.source),
            ("Format", self.format),
            *([("Columns", self.columns)] if self.columns else []),
            ("Direction", self.direction),
            ("Rows", counts),
            *(("Note", brief.get(note, note)) for note in self.notes),
        ]


def roles_note(nodes: str, layers: str) -> Fact:
    return Fact("roles", f"{nodes} as nodes, {layers} as layers", nodes=nodes, layers=layers)


def columns_note(text: str, weights: Sequence[str]) -> str:
    """Record the column of the weights, if there is just one."""
    return Fact("weight_column", text, name=weights[0]) if len(weights) == 1 else text


def left_out_note(what: str) -> Fact:
    return Fact("left_out", f"left out: {what}", what=what)


def unread_notes(names: Iterable[str], why: str = "") -> tuple[str, ...]:
    """Return a note on the variables of a file that are not read, if there are any."""
    listed, cause = ", ".join(names), f", as {why}" if why else ""
    return (Fact("not_read", f"not read{cause}: {listed}", names=listed),) if listed else ()
