"""Which nodes or layers a user's list means."""

import csv
import difflib
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mlcp_dask.errors import MlcpError, NoEdgesError
from mlcp_dask.facts import Fact
from mlcp_dask.ingest.modelling_steps import Choice
from mlcp_dask.runtime.process import LONG_FIELDS
from mlcp_dask.store.ids import TEXT, tidy
from mlcp_dask.store.labels import Labels

#: A name in a list may hold up to this many commas without being quoted.
_MOST_COMMAS = 5
_MOST_COMPARED = 20_000
_SHOWN, _MOST_RECORDED = 5, 2000
_HEADINGS = (r"(# ?)?(node|layer)?[ _]?id", r"(node|layer)?[ _]?(name|label)")


@dataclass(frozen=True)
class Listed:
    """Ids or names as a user gave them."""

    origin: str  #: the flag or the file, for messages
    lines: Sequence[str]
    #: Whether a line may be a list with commas, a comment or a table's row. Else it is one item.
    is_text: bool = True


@dataclass(frozen=True)
class Selection:
    """Keeps what ``keep`` lists, or else all of a side, less what ``drop`` lists."""

    side: str
    keep: Listed | None
    drop: Listed | None
    lenient: bool = False  #: an unknown item is only warned of

    def __call__(self, labels: Labels) -> Choice:
        spellings = _Spellings.of(labels)
        kept = np.ones(len(labels), bool)
        warnings: list[str] = []
        for listed, wanted in ((self.keep, True), (self.drop, False)):
            if listed is not None:
                items = _items(listed, spellings)
                warnings += self.doubts(listed.origin, items, spellings)
                kept &= spellings.meant_by(items) == wanted
        if not kept.any():
            raise NoEdgesError(f"The selection leaves none of the {len(kept):,} {self.side}s.")
        return Choice(kept, (self._note(kept, spellings.names),), tuple(warnings))

    def doubts(self, origin: str, items: pa.Array, spellings: "_Spellings") -> Iterator[str]:
        if len(unknown := items.filter(~spellings.knows(items))):
            first = unknown[0].as_py()
            text = f"{origin} lists {first!r}, which is no {self.side}'s id or name."
            if len(unknown) > 1:
                text += f" Also unknown: {_some(unknown[1:])}."
            if not self.lenient:
                raise MlcpError(f"{text} {self._advice(first, spellings)}")
            yield f"{text} A period may lack it, so the series goes on."
        if len(twofold := spellings.ids_that_name_others(items)):
            yield (
                f"{origin} lists {twofold[0].as_py()!r}, the id of one {self.side} and the name "
                "of another. It is taken as the id."
            )

    def _advice(self, unknown: str, spellings: "_Spellings") -> str:
        if "/" in unknown or unknown.lower().endswith((".txt", ".csv", ".tsv")):
            return "Nor is there such a file."
        if nearest := spellings.nearest(unknown):
            return f"Nearest to {unknown!r}: {', '.join(map(repr, nearest))}."
        return f"The {self.side}s are {_some(spellings.names)}."

    def _note(self, kept: np.ndarray, names: pa.Array) -> str:
        count, total = int(kept.sum()), len(kept)
        if count == total:
            return f"{self.side}s selected: all {count:,} kept"
        start, others = f"{self.side}s selected: {count:,} of {total:,} kept", names.filter(~kept)
        are_few = 2 * count < total
        which = _some(names.filter(kept)) if are_few else f"without {_some(others)}"
        brief = f"{start} ({which})"
        if self.side == "node":
            if min(count, total - count) > _SHOWN:
                return Fact("many_nodes", brief, kept=count, of=total)
            return Fact("few_nodes", brief, kept=count, of=total, which=which)
        # A report names all layers that were left out.
        text = f"{start} ({f'{which}; ' * are_few}without {_some(others, _MOST_RECORDED)})"
        without = others[:_MOST_RECORDED].to_pylist()
        return Fact("layers", text, brief=brief, without=without, more=len(others) - len(without))


def marked(
    side: str, listed: Listed, labels: Labels, lenient: bool = False
) -> tuple[np.ndarray, tuple[str, ...]]:
    """Return a mask of the labels that a list means, and warnings."""
    spellings = _Spellings.of(labels)
    items = _items(listed, spellings)
    doubts = Selection(side, listed, None, lenient).doubts(listed.origin, items, spellings)
    return spellings.meant_by(items), tuple(doubts)


@dataclass(frozen=True)
class _Spellings:
    """The ids and the names of one side."""

    ids: pa.Array
    names: pa.Array

    @classmethod
    def of(cls, labels: Labels) -> "_Spellings":
        return cls(labels.id.cast(TEXT), tidy(labels.display_names()))

    def knows(self, items: pa.Array) -> np.ndarray:
        return np.asarray(_found_in(items, self.ids) | _found_in(items, self.names))

    def meant_by(self, items: pa.Array) -> np.ndarray:
        """An id means its one label, and a name all that bear it."""
        names = items.filter(~_found_in(items, self.ids))
        return np.asarray(_among(self.ids, items) | _among(self.names, names))

    def ids_that_name_others(self, items: pa.Array) -> pa.Array:
        ids = items.filter(_found_in(items, self.ids))
        return self.names.filter(_among(self.names, ids) & ~_among(self.ids, items))

    def nearest(self, item: str) -> list[str]:
        item, texts = item.lower(), pa.concat_arrays([self.names, self.ids])
        lower = pc.utf8_lower(texts)
        holding = texts.filter(pc.match_substring(lower, item))
        holding = holding.take(pc.sort_indices(pc.utf8_length(holding))[:_SHOWN]).to_pylist()
        for length in range(1, len(item)):  # comparing is slow, so narrow down by the beginning
            if len(texts) > _MOST_COMPARED:
                alike = pc.starts_with(lower, item[:length])
                texts, lower = texts.filter(alike), lower.filter(alike)
        pairs = (each[:_MOST_COMPARED].to_pylist() for each in (lower, texts))
        spelled = dict(zip(*pairs, strict=True))
        close = [spelled[each] for each in difflib.get_close_matches(item, spelled)]
        ordered = sorted(spelled, key=len, reverse=True)  # so the shortest with a word has it
        by_word = {word: spelled[each] for each in ordered for word in re.split(r"[\W_]+", each)}
        partly = [by_word[word] for word in difflib.get_close_matches(item, by_word, cutoff=0.8)]
        return list(dict.fromkeys([*holding[:2], *partly[:1], *close, *holding]))[:3]


def _items(listed: Listed, spellings: _Spellings) -> pa.Array:
    """Take each line whole if it is an id or a name, and else look for those within it."""
    lines = _tidied(listed.lines)
    if not listed.is_text:
        return lines
    lines = lines.filter(pc.not_equal(lines, ""))
    known = spellings.knows(lines)
    if len(lines) > 1 and not known[0] and (column := _column(lines.to_pylist())) is not None:
        return _tidied(column)
    rest = [line for line in lines.filter(~known).to_pylist() if not line.startswith("# ")]
    rows = [_fields(line, ",") for line in rest]
    runs = _tidied([run for row in rows for at in range(len(row)) for run in _runs(row, at)])
    present = set(runs.filter(spellings.knows(runs)).to_pylist())
    found = [item for row in rows for item in _longest_first(row, present) if item]
    return pa.concat_arrays([lines.filter(known), _tidied(found)])


def _column(lines: Sequence[str]) -> list[str] | None:
    """Return the ids, or else the names, of a table with such a heading."""
    for delimiter in ",\t; ":
        header = [field.strip().lower() for field in _fields(lines[0], delimiter)]
        if delimiter == " " and header[0] == "#":  # a comment, whatever its words
            break
        for at in (n for form in _HEADINGS for n, h in enumerate(header) if re.fullmatch(form, h)):
            rows = ((line, _fields(line, delimiter)) for line in lines[1:] if line[:2] != "# ")
            # In a row of another length no field can be trusted, so it stays whole.
            return [row[at] if len(row) == len(header) else line for line, row in rows]
    return None


def _fields(line: str, delimiter: str) -> list[str]:
    if '"' not in line:
        return line.split(delimiter)
    whole = " ".join(line.splitlines())
    with LONG_FIELDS:
        return next(csv.reader([whole], delimiter=delimiter, skipinitialspace=True))


def _runs(fields: Sequence[str], start: int) -> list[str]:
    """Join ever more fields again, as "Korea, Republic of" is one name."""
    stops = range(start + 1, min(start + _MOST_COMMAS + 1, len(fields)) + 1)
    return [",".join(fields[start:stop]).strip() for stop in stops]


def _longest_first(fields: Sequence[str], present: Collection[str]) -> Iterator[str]:
    start = 0
    while start < len(fields):
        runs = _runs(fields, start)
        longest = max((at for at, run in enumerate(runs) if run in present), default=0)
        yield runs[longest]
        start += longest + 1


def _tidied(texts: Sequence[str]) -> pa.Array:
    return tidy(pa.array(texts, TEXT))


def _among(texts: pa.Array, some: pa.Array) -> np.ndarray:
    return np.asarray(pc.is_in(texts, some), bool)


def _found_in(items: pa.Array, labels: pa.Array) -> np.ndarray:
    """Like ``_among``, but with no hash table of all the labels."""
    return _among(items, labels.filter(_among(labels, items)))


def _some(texts: pa.Array, most: int = _SHOWN) -> str:
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(map(repr, texts[:most].to_pylist())) + more
