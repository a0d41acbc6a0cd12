"""Ids of nodes and layers: from columns of text or numbers to positions in id order."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..runtime.jit import kernel
from .sorting import distinct

TEXT = pa.large_string()
_NOT_A_NUMBER = np.iinfo(np.int64).min


class EmptyIdError(ValueError):
    """A column has an empty id. The reader knows where its rows come from, and says so."""


@dataclass(frozen=True)
class IdSet:
    """Distinct ids in *id order*: integers by value, then all other text by code point.

    Only an integer's one plain spelling counts as an integer, so ``007`` and ``7`` stay apart.
    """

    numbers: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))
    texts: pa.Array = field(default_factory=lambda: pa.array([], TEXT))

    def __len__(self) -> int:
        return len(self.numbers) + len(self.texts)

    @property
    def nbytes(self) -> int:
        return int(self.numbers.nbytes + self.texts.nbytes)

    def to_arrow(self) -> pa.Array:
        """Return the ids as integers if all of them are, else as text."""
        numbers = pa.array(self.numbers)
        return pa.concat_arrays([numbers.cast(TEXT), self.texts]) if len(self.texts) else numbers

    def take(self, positions: np.ndarray) -> "IdSet":
        """Return the ids at some ascending positions."""
        split = np.searchsorted(positions, len(self.numbers))
        texts = self.texts.take(positions[split:] - len(self.numbers))
        return IdSet(self.numbers[positions[:split]], texts)

    def positions(self, ids: "IdSet") -> np.ndarray:
        """Return where each of ``ids`` stands in this set, or -1 where it does not."""
        found = np.full(len(ids), -1, np.int64)
        if len(self.numbers):
            at = np.searchsorted(self.numbers, ids.numbers).clip(max=len(self.numbers) - 1)
            found[: len(at)] = np.where(self.numbers[at] == ids.numbers, at, -1)
        if len(self.texts) and len(ids.texts):
            at = _search_texts(*_buffers(self.texts), *_buffers(ids.texts))
            found[len(ids.numbers) :] = np.where(at < 0, -1, at + len(self.numbers))
        return found


def union(sets: Sequence[IdSet]) -> IdSet:
    numbers = np.concatenate([ids.numbers for ids in sets])
    numbers.sort(kind="stable")  # merges the sorted runs
    first = np.ones(len(numbers), bool)
    first[1:] = numbers[1:] != numbers[:-1]
    texts = pc.unique(pa.chunked_array([ids.texts for ids in sets], TEXT))
    return IdSet(numbers[first], texts.sort())


def encode(*columns: pa.Array) -> tuple[IdSet, list[np.ndarray]]:
    """Return the distinct ids of some columns, and each column as positions among them."""
    if any(column.null_count for column in columns):
        raise EmptyIdError
    columns = tuple(_integers_or_text(column) for column in columns)
    values = np.concatenate([_as_numbers(column) for column in columns])
    if len(values) == 0 or values.min() > _NOT_A_NUMBER:
        numbers, codes = distinct(values)
        ids = IdSet(numbers)
    else:
        del values
        encoded = pa.concat_arrays([column.cast(TEXT) for column in columns]).dictionary_encode()
        ids, position = _order_spellings(encoded.dictionary)
        codes = position[encoded.indices.to_numpy()]
    return ids, np.split(codes, np.cumsum([len(column) for column in columns[:-1]], dtype=int))


def tidy(texts: pa.Array) -> pa.Array:
    """Trim spaces and compose accents, so that text which looks the same is the same."""
    texts = pc.utf8_trim_whitespace(texts)
    foreign = pc.invert(pc.string_is_ascii(texts))
    if not pc.any(foreign).as_py():
        return texts
    # Arrow's own NFC does not compose in every release.
    spaced = pc.replace_substring(texts.filter(foreign), "\xa0", " ")
    composed = [unicodedata.normalize("NFC", text) for text in spaced.to_pylist()]
    return pc.replace_with_mask(texts, foreign, pa.array(composed, texts.type))


def _order_spellings(spellings: pa.Array) -> tuple[IdSet, np.ndarray]:
    spellings = tidy(spellings)
    if pc.min(pc.binary_length(spellings)).as_py() == 0:
        raise EmptyIdError
    values = _as_numbers(spellings)
    is_text = values == _NOT_A_NUMBER
    position = np.empty(len(values), np.uint32)
    numbers, position[~is_text] = distinct(values[~is_text])
    texts = spellings.filter(is_text)
    ordered = pc.unique(texts).sort()
    position[is_text] = pc.index_in(texts, ordered).to_numpy() + len(numbers)
    return IdSet(numbers, ordered), position


def _integers_or_text(column: pa.Array) -> pa.Array:
    if isinstance(column, pa.ChunkedArray):
        column = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if pa.types.is_floating(column.type) and pc.any(pc.is_nan(column)).as_py():
        raise EmptyIdError
    if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
        low, high = (end.as_py() or 0 for end in pc.min_max(column).values())
        if -(10**18) < low <= high < 10**18:
            try:
                return column.cast(pa.int64())
            except pa.ArrowInvalid:  # fractions
                pass
    return column.cast(TEXT)


def _as_numbers(column: pa.Array) -> np.ndarray:
    if pa.types.is_integer(column.type):
        return np.asarray(column.to_numpy())
    return np.asarray(_parse_integers(*_buffers(column)))


def _buffers(texts: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    _, offsets, data = texts.buffers()
    starts = np.frombuffer(offsets, np.int64, len(texts) + 1, 8 * texts.offset)
    characters = np.frombuffer(data or b"", np.uint8)
    starts.flags.writeable = characters.flags.writeable = False  # one signature to compile
    return starts, characters


@kernel
def _parse_integers(starts: np.ndarray, data: np.ndarray) -> np.ndarray:
    values = np.full(len(starts) - 1, _NOT_A_NUMBER)
    for row in range(len(values)):
        start, stop = starts[row], starts[row + 1]
        negative = stop - start > 1 and data[start] == ord("-")
        start += negative
        if not 0 < stop - start <= 18:
            continue
        if data[start] == ord("0") and (negative or stop - start > 1):
            continue
        value, plain = 0, True
        for at in range(start, stop):
            digit: Any = np.int64(data[np.uint64(at)]) - ord("0")
            plain &= 0 <= digit <= 9
            value = 10 * value + digit
        if plain:
            values[row] = -value if negative else value
    return values


@kernel
def _search_texts(
    starts: np.ndarray, data: np.ndarray, wanted_starts: np.ndarray, wanted: np.ndarray
) -> np.ndarray:
    """Search sorted text in place: a hash lookup would rebuild its table for every batch."""
    found = np.full(len(wanted_starts) - 1, -1)
    for row in range(len(found)):
        start, length = wanted_starts[row], wanted_starts[row + 1] - wanted_starts[row]
        low, high = 0, len(starts) - 1
        while low < high:
            middle = (low + high) // 2
            sign = starts[middle + 1] - starts[middle] - length
            for at in range(min(length, length + sign)):
                if data[starts[middle] + at] != wanted[start + at]:
                    sign = np.int64(data[starts[middle] + at]) - np.int64(wanted[start + at])
                    break
            if sign == 0:
                found[row] = middle
                break
            low, high = (middle + 1, high) if sign < 0 else (low, middle)
    return found
