"""An ingest that goes on where it was killed, if its input is still the same.

docs/ingest.md describes the files.
"""

import json
import re
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from mlcp_dask._version import __version__
from mlcp_dask.errors import warn
from mlcp_dask.files import storage
from mlcp_dask.files.storage import Json
from mlcp_dask.ingest.journal import Journal
from mlcp_dask.ingest.source import Source
from mlcp_dask.ingest.spilling.spill_space import LostSpillError
from mlcp_dask.readers.input_kinds import Input
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.manifest import check_target, committed_group
from mlcp_dask.store.stored import StoredTensor

from .pending import Pending
from .recipe import Recipe, side_files_of
from .versions import InputVersion, version_of

#: What must stay the same for progress to be of use, and how a warning calls it.
_SAME = {
    "options": "the options have",
    "files": "the input has",
    "store": "the store's address has",
    "folder": "its own address has",
    "panel_entries": "the panel size, which follows --memory, has",
    "parts": "the input's division into tasks has",
    "written_by": "the version of mlcp_dask has",
}


@dataclass(frozen=True)
class ResumableIngest:
    """The reading of a network into the store at ``url``, with its progress in ``folder``."""

    network: Input
    recipe: Recipe
    url: str
    folder: str

    def read(self, runtime: Runtime, overwrite: bool = True) -> tuple[StoredTensor, InputVersion]:
        pending, version = self.open(runtime, overwrite)
        return pending.store(runtime), version

    def open(self, runtime: Runtime, overwrite: bool = True) -> tuple[Pending, InputVersion]:
        """An input in memory cannot be recognised, and so is read from the start each time."""
        earlier = self._earlier()
        if earlier and committed_group(self.url) == earlier["data"]:
            now = version_of(self.network, self.recipe, earlier["side_files"])
            if now and all(earlier[key] == value for key, value in now.items()):
                storage.remove(f"{self.folder}/{earlier['data']}")
                return Pending.done(StoredTensor(self.url)), now
            earlier = None
        check_target(self.url, overwrite)
        start, request = self.recipe.open(self.network, runtime)
        now = version_of(self.network, self.recipe, side_files_of(start))
        build = self.recipe.builder(start, request, self.url)
        if now is None:
            return Pending.of(start, request, partial(build, Journal())), None
        work = now | {
            "store": storage.printable(self.url),
            "folder": storage.printable(self.folder),
            "panel_entries": request.panel_entries,
            "parts": len(start.parts if isinstance(start, Source) else start.panels),
            "written_by": __version__,
        }
        if earlier and (changed := [text for k, text in _SAME.items() if earlier[k] != work[k]]):
            warn(f"The ingest starts again: since the checkpoint was made, {changed[0]} changed.")
            earlier = None
        store = partial(_built, build, self.folder, work, earlier["data"] if earlier else None)
        return Pending.of(start, request, store), now

    def _earlier(self) -> Json | None:
        try:
            record = dict(json.loads(storage.read_bytes(f"{self.folder}/input.json")))
        except (FileNotFoundError, ValueError, TypeError):
            return None
        is_named = re.fullmatch("data-[0-9a-f]{12}", str(record.get("data")))
        return record if is_named and record.keys() >= {*_SAME, "side_files"} else None


def _built(
    build: Callable[[Journal, Runtime], StoredTensor],
    folder: str,
    work: Json,
    begun: str | None,
    runtime: Runtime,
) -> StoredTensor:
    """``begun`` names the arrays of the ingest that is to go on."""
    journal = Journal(f"{folder}/{begun}", begun) if begun else _begin(folder, work)
    try:
        tensor = build(journal, runtime)
    except LostSpillError as error:
        if not begun:
            raise
        warn(f"{error.text} The ingest starts again.")
        tensor = build(journal := _begin(folder, work), runtime)
    journal.clear()
    return tensor


def _begin(folder: str, work: Json) -> Journal:
    """Start under a new name, so that tasks of a killed run that still go on do no harm."""
    for name in storage.children(folder):
        if name.startswith("data-"):
            storage.remove(f"{folder}/{name}")
    storage.make_folder(folder)
    record = work | {"data": (data := f"data-{uuid.uuid4().hex[:12]}")}
    storage.write(f"{folder}/input.json", [json.dumps(record, indent=1).encode()], durable=True)
    return Journal(f"{folder}/{data}", data)
