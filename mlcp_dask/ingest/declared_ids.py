"""How the ids that the edges use meet the nodes or layers that a file declares."""

from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mlcp_dask.errors import MlcpError
from mlcp_dask.store.ids import TEXT, IdSet, encode
from mlcp_dask.store.labels import Labels

from .similar_ids import similar_id_warnings

# An integer as Matlab, R or pandas write it when they hold it as a float.
_FLOAT_SPELLING = r"^-?(\d{1,18}\.0+|\d(\.\d{1,30})?[eE][+-]\d{1,3})$"
_LARGE_FLOAT = r"(^|[^\w.+-])-?(\d\.\d+[eE]\+?0?(1[6-9]|[2-9]\d)|\d{16,}\.0+)$"
ROUNDED_IDS = (
    "Some ids are floats that are too large to keep all their digits, so different ids may have "
    "become one. Export the table again with its ids as text or integers."
)


@dataclass(frozen=True)
class Declared:
    """The nodes or layers that a file lists, with edges or not. Rows are in the file's order."""

    origin: str
    #: Readings of the rows in which the edges refer to them by id. The first that fits is taken.
    keyed: tuple[Labels, ...] = ()
    numbered: Labels | None = None  #: the rows, if the edges may refer to them by position
    headless: bool = False  #: no header was found, so the first row may be one


def resolve(
    found: IdSet, declared: Declared | None, base: int | None, side: str
) -> tuple[Labels, np.ndarray, list[str]]:
    """Return the labels of one side, the position of each found id among them, and notes."""
    if declared and (matched := _by_id(found, declared)):
        return *matched, []
    ids, position = _integers_for_floats(found)
    notes = [] if ids is found else [f"{side} ids written as floats are read as integers"]
    if declared is None:
        return Labels(ids.to_arrow()), position, notes
    if ids is not found and (matched := _by_id(ids, declared)):
        return matched[0], matched[1][position], notes
    rows = declared.numbered
    # Rows that carry numbers of their own are counted afresh only if the user says so.
    has_numbers = rows is not None and rows.name is not None and not encode(rows.id)[0].texts
    if rows is None or len(ids.texts) or (has_numbers and base is None):
        known = encode(declared.keyed[0].id)[0] if declared.keyed else IdSet()
        missing = ids.take(np.flatnonzero(known.positions(ids) < 0))
        advice = " If its rows are simply in order, give --index-base." if has_numbers else ""
        raise MlcpError(
            f"{declared.origin} does not list the {side} {missing.to_arrow()[0].as_py()!r} that "
            f"the edges use ({len(missing):,} missing in all).{advice}"
        )
    base = _index_base(ids.numbers, len(rows), base, f"{declared.origin} lists", side)
    names = rows.display_names()
    notes.append(f"{side} ids count the rows of {declared.origin}: {base} is {names[0].as_py()!r}")
    labels = replace(rows, id=pa.array(np.arange(len(rows)) + base), name=names)
    return labels, (ids.numbers - base)[position], notes


def _by_id(found: IdSet, declared: Declared) -> tuple[Labels, np.ndarray] | None:
    for labels in declared.keyed:
        written, [codes] = encode(labels.id)
        for ids, position in (_integers_for_floats(written), (written, np.arange(len(written)))):
            if ((at := ids.positions(found)) >= 0).all():
                rows = position[codes]
                if len(ids) < len(rows):
                    twice = ids.to_arrow()[np.bincount(rows).argmax()].as_py()
                    raise MlcpError(f"{declared.origin} lists the id {twice!r} more than once.")
                return replace(labels.take(np.argsort(rows)), id=ids.to_arrow()), at
    return None


def _integers_for_floats(ids: IdSet) -> tuple[IdSet, np.ndarray]:
    """Read ``1.0000000e+00`` as 1, but only if that makes every id an integer."""
    if len(ids.texts) and pc.all(pc.match_substring_regex(ids.texts, _FLOAT_SPELLING)).as_py():
        values = [Decimal(text) for text in ids.texts.to_pylist()]
        if all(abs(value) < 10**18 and value == int(value) for value in values):
            integers = np.concatenate([ids.numbers, np.array([int(value) for value in values])])
            merged, [position] = encode(pa.array(integers))
            return merged, position
    return ids, np.arange(len(ids), dtype=np.uint32)


def _index_base(ids: np.ndarray, count: int, base: int | None, listing: str, side: str) -> int:
    low, high = int(ids[0]), int(ids[-1])
    fitting = [first for first in (0, 1) if first <= low and high < first + count]
    facts = f"{listing} {count:,} {side}s and the edges use the ids {low:,} to {high:,}"
    if base is not None and base not in fitting:
        raise MlcpError(f"{facts}, which does not fit --index-base {base}.")
    if not fitting:
        raise MlcpError(f"{facts}. Some have no name, whether they count from 0 or from 1.")
    if base is None and len(fitting) == 2:
        raise MlcpError(
            f"{facts}, so they may count from 0 or from 1. Add --index-base 0 or --index-base 1."
        )
    return fitting[0] if base is None else base


def id_warnings(
    name: str, side: str, found: IdSet, declared: Declared | None, labels: Labels
) -> list[str]:
    """Return warnings of ids that may not be meant as they are written."""
    warnings = (
        [ROUNDED_IDS] if pc.match_substring_regex(found.texts, _LARGE_FLOAT).true_count else []
    )
    if declared and not found.texts and labels.id.type == TEXT:
        warnings.append(
            f"{declared.origin} declares the {side} {labels.id[-1].as_py()!r}, "
            "though the edges use only numbers. Is that row meant?"
        )
    if declared and declared.headless and found.texts and len(labels) == len(found) + 1:
        first = declared.keyed[0].id[:1]
        if (
            labels.name is not None
            and labels.mode is None
            and found.positions(encode(first)[0])[0] < 0
        ):
            warnings.append(
                f"{declared.origin}: of all its rows only the first, {first[0].as_py()!r}, has no "
                f"edge. It is read as a {side}. If it is a header, call its first column id."
            )
    return warnings + similar_id_warnings(name, side, labels.id)
