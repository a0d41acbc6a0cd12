"""Results of periods that wait on disk, as together they would outgrow the budget."""

import pickle
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import IO, Any, TypeVar

from mlcp_dask.files import scratch, storage
from mlcp_dask.runtime.process import release_freed_memory

from .result import Result, sides_of

K = TypeVar("K")
V = TypeVar("V")
W = TypeVar("W")


class OnDemand(Mapping[K, V]):
    """A mapping that fetches a value each time that it is asked for. It pickles as a dict."""

    def __init__(self, fetchers: Mapping[K, Callable[[], V]]) -> None:
        self.fetchers = fetchers

    def __getitem__(self, key: K) -> V:
        return self.fetchers[key]()

    def __contains__(self, key: object) -> bool:
        return key in self.fetchers

    def __iter__(self) -> Iterator[K]:
        return iter(self.fetchers)

    def __len__(self) -> int:
        return len(self.fetchers)

    def __reduce__(self) -> tuple[type, tuple[dict[K, V]]]:
        return dict, (dict(self),)


class Values(Sequence[V]):
    """The values of a mapping as a sequence that holds none of them."""

    def __init__(self, mapping: Mapping[Any, V]) -> None:
        self._mapping, self._keys = mapping, list(mapping)

    def __getitem__(self, index: Any) -> Any:
        return self._mapping[self._keys[index]]

    def __len__(self) -> int:
        return len(self._keys)


def with_each(mapping: Mapping[K, V | None], function: Callable[[V], W]) -> Mapping[K, W | None]:
    """Apply a function to the values that are not none: on demand, if they come so."""
    if not isinstance(mapping, OnDemand):
        return {key: None if value is None else function(value) for key, value in mapping.items()}
    fetchers = mapping.fetchers.items()
    return OnDemand(
        {key: f if f is nothing else partial(_applied, function, f) for key, f in fetchers}
    )


def filled(mapping: Mapping[K, V | None]) -> Mapping[K, V]:
    """Leave out the periods that have no result."""
    if not isinstance(mapping, OnDemand):
        return {key: value for key, value in mapping.items() if value is not None}
    return OnDemand({key: fetch for key, fetch in mapping.fetchers.items() if fetch is not nothing})


def nothing() -> None:
    """Fetch the result of a period that has none."""


def _applied(function: Callable[[V], W], fetch: Callable[[], V]) -> W:
    return function(fetch())


class Shelf:
    """Keeps results in memory up to ``room`` bytes, and the others in a file without a name."""

    def __init__(self, room: int, folder: str | None) -> None:
        self._room = room
        self._folder = folder if folder and not storage.is_remote(folder) else None
        self._file: IO[bytes] | None = None
        self._lock = threading.Lock()

    def put(self, result: Result) -> Callable[[], Result]:
        """Return a function that fetches the result."""
        sides = sides_of(result)
        size = sum(side.table.memory_usage().sum() + side.curve.nbytes for side in sides)
        self._room -= 2 * size if result.explanation else size
        if self._room >= 0:
            return lambda: result
        with self._lock:
            if self._file is None:
                storage.make_folder(folder := self._folder or scratch.default_parent())
                self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
                weakref.finalize(self, self._file.close)
            start = self._file.seek(0, 2)
            pickle.dump(result, self._file, protocol=5)
        return partial(self._fetch, start)

    def mapping(self, fetchers: Mapping[K, Callable[[], V]]) -> Mapping[K, V]:
        on_demand = OnDemand(fetchers)
        return on_demand if self._file else dict(on_demand)

    def _fetch(self, start: int) -> Any:
        assert self._file
        release_freed_memory()  # of the one before, between whose gaps small things have settled
        with self._lock:
            self._file.seek(start)
            return pickle.load(self._file)
