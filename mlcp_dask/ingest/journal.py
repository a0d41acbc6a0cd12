"""What an ingest has finished, kept in files so that a kill loses only the running tasks.

A task leaves a receipt with its result once its own files are whole. When a job is done, one record
of all results takes the receipts' place. Both are NumPy archives: nothing in them is unpickled, and
the archive's checksums expose one that was damaged, which then counts as missing.
"""

import io
import json
import zipfile
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar, cast

import numpy as np
import pyarrow as pa

from mlcp_dask.files import storage
from mlcp_dask.files.storage import Json
from mlcp_dask.runtime.task_graph import Job, R
from mlcp_dask.store.batch import Batch
from mlcp_dask.store.chunks import Layout, StoredPanel
from mlcp_dask.store.ids import IdSet

T = TypeVar("T")
_TAGS: dict[type, str] = {
    dict: "dict",
    Counter: "Counter",
    Batch: "Batch",
    IdSet: "IdSet",
    Layout: "Layout",
    StoredPanel: "StoredPanel",
}


def recorded(tag: str) -> Callable[[type[T]], type[T]]:
    """Let a journal hold instances of a dataclass. Checkpoints store the tag, so it stays."""

    def register(dataclass_: type[T]) -> type[T]:
        _TAGS[dataclass_] = tag
        return dataclass_

    return register


@dataclass(frozen=True)
class Journal:
    """A folder for the progress of one piece of work. Without one, nothing is kept."""

    url: str | None = None
    #: Names the arrays of each store that this work writes, so that it knows them again.
    data_group: str = ""

    def __bool__(self) -> bool:
        return self.url is not None

    def inside(self, name: str) -> "Journal":
        return replace(self, url=f"{self.url}/{name}") if self else self

    def run(self, job: Job[R], run: Callable[[Job[R]], list[R]], number: int = 0) -> list[R]:
        """Run what is left to do of a job. ``number`` tells jobs of one name apart."""
        if not self:
            return run(job)
        receipts = f"{self.url}/{job.name}-{number}"

        def remaining() -> list[R]:
            storage.make_folder(receipts)
            task = partial(_with_receipt, receipts, job.function)
            return run(replace(job, function=task, items=list(enumerate(job.items))))

        results = _once(f"{receipts}.npz", remaining)
        storage.remove(receipts)
        return results

    def results_of(self, name: str, number: int = 0) -> list[object] | None:
        """Return those of a job that is finished, so that it need not be prepared."""
        return (
            cast(list[object] | None, _recorded(f"{self.url}/{name}-{number}.npz"))
            if self
            else None
        )

    def clear(self) -> None:
        if self.url:
            storage.remove(self.url)


def _with_receipt(
    folder: str, function: Callable[..., R], item: tuple[int, object], shared: object
) -> R:
    return _once(f"{folder}/{item[0]}.npz", partial(function, item[1], shared))


def _recorded(url: str) -> object:
    try:
        with np.load(io.BytesIO(storage.read_bytes(url))) as saved:
            hook = partial(_decoded, saved.__getitem__)
            return json.loads(saved["arr_0"].tobytes(), object_hook=hook)
    except (FileNotFoundError, zipfile.BadZipFile, ValueError, KeyError, EOFError):
        return None


def _once(url: str, compute: Callable[[], T]) -> T:
    """Return what is recorded at ``url``, or else compute and record it."""
    if (earlier := _recorded(url)) is not None:
        return cast(T, earlier)
    value = compute()
    arrays: list[np.ndarray] = []
    tree = np.frombuffer(json.dumps(_encoded(value, arrays)).encode(), np.uint8)
    with storage.writing(url, durable=True) as file:
        np.savez(file, tree, *arrays)
    return value


def _encoded(value: object, arrays: list[np.ndarray]) -> object:
    """Return a value as JSON can hold it, with its arrays moved to a list."""
    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, int | float | str):
        return value
    if isinstance(value, list):
        return [_encoded(each, arrays) for each in value]
    if isinstance(value, np.ndarray):
        arrays.append(value)
        return {"array": f"arr_{len(arrays)}"}
    if isinstance(value, pa.Array):
        column = pa.record_batch([value], ["values"])
        stream = b"".join([column.schema.serialize(), column.serialize()])
        return {"arrow": _encoded(np.frombuffer(stream, np.uint8), arrays)}
    if isinstance(value, tuple):
        return {"tuple": _encoded(list(value), arrays)}
    fields = value if isinstance(value, dict) else vars(value)
    return {_TAGS[type(value)]: [[key, _encoded(v, arrays)] for key, v in fields.items()]}


def _decoded(array: Callable[[str], np.ndarray], tagged: Json) -> object:
    [(kind, content)] = tagged.items()
    if kind == "array":
        return array(content)
    if kind == "arrow":
        return pa.ipc.open_stream(content.tobytes()).read_next_batch()[0]
    if kind == "tuple":
        return tuple(content)
    if kind in ("dict", "Counter"):
        return dict(content) if kind == "dict" else Counter(dict(content))
    return {tag: each for each, tag in _TAGS.items()}[kind](**dict(content))
