"""Ids of nodes and layers: from columns of text or numbers to positions in id order."""

import functools
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mlcp_dask.runtime.jit import kernel

from .sorting import distinct

TEXT = pa.large_string()
_NOT_A_NUMBER = np.iinfo(np.int64).min
_MINUS, _ZERO = b"-0"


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
            at, present = _search_texts(*_buffers(self.texts), *_buffers(ids.texts))
            found[len(ids.numbers) :] = np.where(present, at + len(self.numbers), -1)
        return found


def union(sets: Sequence[IdSet]) -> IdSet:
    numbers = np.concatenate([ids.numbers for ids in sets])
    numbers.sort(kind="stable")  # merges the sorted runs
    first = np.ones(len(numbers), bool)
    first[1:] = numbers[1:] != numbers[:-1]
    return IdSet(numbers[first], functools.reduce(_merge_texts, (ids.texts for ids in sets)))


def _merge_texts(first: pa.Array, second: pa.Array) -> pa.Array:
    if len(first) == 0 or len(second) == 0:
        return first if len(first) else second
    at, present = _search_texts(*_buffers(first), *_buffers(second))
    if present.all():
        return first
    new = second.filter(~present)
    order = np.insert(np.arange(len(first)), at[~present], len(first) + np.arange(len(new)))
    return pa.concat_arrays([first, new]).take(order)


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


def fingerprints(texts: pa.Array) -> np.ndarray:
    """Return 64 bits for each text, which equal texts share and others hardly ever do."""
    return np.asarray(_fnv_hashes(*_buffers(texts)))


def _order_spellings(spellings: pa.Array) -> tuple[IdSet, np.ndarray]:
    spellings = tidy(spellings)
    if pc.min(pc.binary_length(spellings)).as_py() == 0:
        raise EmptyIdError
    values = _as_numbers(spellings)
    is_text = values == _NOT_A_NUMBER
    position = np.empty(len(values), np.uint32)
    numbers, position[~is_text] = distinct(values[~is_text])
    order = np.flatnonzero(is_text)[_text_order(spellings.filter(is_text))]
    texts, first = spellings.take(order), np.ones(len(order), bool)
    first[1:] = pc.not_equal(texts[1:], texts[:-1])  # two spellings can tidy to one id
    position[order] = len(numbers) + np.cumsum(first) - 1
    return IdSet(numbers, texts.filter(first)), position


def _text_order(texts: pa.Array) -> np.ndarray:
    """Sort by the eight bytes after what all share, such as a URL, and by the rest only in ties."""
    table = pa.table({"head": _heads(*_buffers(texts)), "text": texts})
    return np.asarray(pc.sort_indices(table, [("head", "ascending"), ("text", "ascending")]))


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
        negative = stop - start > 1 and data[start] == _MINUS
        start += negative
        if not 0 < stop - start <= 18:
            continue
        if data[start] == _ZERO and (negative or stop - start > 1):
            continue
        value, plain = 0, True
        for at in range(start, stop):
            digit = int(np.int64(data[np.uint64(at)])) - _ZERO
            plain &= 0 <= digit <= 9
            value = 10 * value + digit
        if plain:
            values[row] = -value if negative else value
    return values


@kernel
def _fnv_hashes(starts: np.ndarray, data: np.ndarray) -> np.ndarray:
    hashes = np.empty(len(starts) - 1, np.uint64)
    for row in range(len(hashes)):
        value = np.uint64(0xCBF29CE484222325)
        for at in range(starts[row], starts[row + 1]):
            value = (value ^ np.uint64(data[at])) * np.uint64(0x100000001B3)
        hashes[row] = value
    return hashes


@kernel
def _heads(starts: np.ndarray, data: np.ndarray) -> np.ndarray:
    heads = np.zeros(len(starts) - 1, np.uint64)
    shared = starts[min(1, len(heads))] - starts[0]
    for row in range(len(heads)):
        shared = min(shared, starts[row + 1] - starts[row])
        for at in range(shared):
            if data[starts[row] + at] != data[starts[0] + at]:
                shared = at
                break
    for row in range(len(heads)):
        for at in range(starts[row] + shared, starts[row] + shared + 8):
            heads[row] = heads[row] << np.uint64(8) | np.uint64(
                data[at] if at < starts[row + 1] else 0
            )
    return heads


@kernel
def _search_texts(
    starts: np.ndarray, data: np.ndarray, wanted_starts: np.ndarray, wanted: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return where each sorted text belongs among others, and whether it is there.

    A hash lookup would build its table again for every batch. This gallops on from the last hit.
    """
    count = len(wanted_starts) - 1
    found, present = np.empty(count, np.int64), np.zeros(count, np.bool_)
    low = 0
    for row in range(count):
        start, length = wanted_starts[row], wanted_starts[row + 1] - wanted_starts[row]
        high, stride = len(starts) - 1, 1
        while low < high:
            probe = min(low + stride - 1, (low + high) // 2)
            sign = starts[probe + 1] - starts[probe] - length
            for at in range(min(length, length + sign)):
                ours, theirs = data[np.uint64(starts[probe] + at)], wanted[np.uint64(start + at)]
                if ours != theirs:
                    sign = -1 if ours < theirs else 1
                    break
            present[row] |= sign == 0
            if sign < 0:
                low, stride = probe + 1, 2 * stride
            else:
                high = probe
        found[row] = low
    return found, present
