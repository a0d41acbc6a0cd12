"""The way from any input to a stored tensor."""

import os
from dataclasses import dataclass

from ..errors import MlcpError, warn
from ..ingest.driver import Target
from ..ingest.journal import Journal
from ..ingest.source import Source
from ..keywords import flag_of
from ..model.options import SELECTIONS, Steps
from ..model.pipeline import build
from ..model.selection import Listed, Selection
from ..runtime import storage
from ..runtime.options import PathLike
from ..runtime.paths import is_web
from ..runtime.threads import Runtime
from ..store.manifest import check_target, looks_like_store
from ..store.stored import StoredTensor
from ..tensor import Tensor, stored_of
from .detection import open_source
from .options import ReadOptions
from .parsing.listing import find_files, paths_in
from .parsing.text import Text
from .request import Request


@dataclass(frozen=True)
class Recipe:
    """How an input is read, and then modelled."""

    options: ReadOptions
    steps: Steps
    #: A selection may list what the input lacks, as one period of a series may.
    lenient: bool = False

    def given(self) -> dict[str, object]:
        return self.options.given() | self.steps.given()

    def request(self, runtime: Runtime) -> Request:
        return Request.of(self.options, self.steps.panel_entries, runtime)

    def read(self, network: object, runtime: Runtime, url: str | None = None) -> StoredTensor:
        """Read a network into the store at ``url``, or into a temporary one."""
        if url is None and not self.given() and (stored := stored_in(network)):
            return stored
        return self.build(*self.open(network, runtime), url)

    def open(self, network: object, runtime: Runtime) -> tuple[Source | StoredTensor, Request]:
        """Return what :meth:`build` starts from."""
        if stored := stored_in(network):
            self.options.allow_only((), "a store, which is read already")
            return stored, self.request(runtime)
        request = self.request(runtime)
        return open_source(network, request), request

    def build(
        self,
        start: Source | StoredTensor,
        request: Request,
        url: str | None = None,
        journal: Journal | None = None,
    ) -> StoredTensor:
        target = Target(request.panel_entries, url, overwrite=True, journal=journal or Journal())
        nodes, layers = self._selection("node"), self._selection("layer")
        return build(start, self.steps, target, request.runtime, nodes, layers)

    def selection_files(self) -> dict[str, PathLike]:
        """Return the selections that name a file, by option."""
        given = {name: getattr(self.steps, name) for name in SELECTIONS}
        return {name: value for name, value in given.items() if _names_a_file(value)}

    def _selection(self, side: str) -> Selection | None:
        keep, drop = self._listed(f"keep_{side}s"), self._listed(f"drop_{side}s")
        return Selection(side, keep, drop, self.lenient) if keep or drop else None

    def _listed(self, option: str) -> Listed | None:
        chosen = getattr(self.steps, option)
        if chosen is None:
            return None
        if isinstance(chosen, tuple):
            return Listed(flag_of(option), chosen, is_text=False)
        if not _names_a_file(chosen):
            return Listed(flag_of(option), [chosen])
        warnings: list[str] = []
        texts = [Text.of(file, self.options.encoding) for file in find_files([chosen])]
        lines = [line for text in texts for _, line in text.lines(warnings)]
        for message in warnings:
            warn(message)
        return Listed(storage.printable(os.fspath(chosen)), lines)


def _names_a_file(chosen: object) -> bool:
    """Text is a list, unless a file has that name. An id may be a URL, so those go by suffix."""
    if not isinstance(chosen, str):
        return isinstance(chosen, os.PathLike)
    if storage.is_remote(chosen):
        return "," not in chosen and chosen.partition("?")[0].endswith((".txt", ".csv", ".tsv"))
    return os.path.isfile(os.path.expanduser(chosen))


def stored_in(network: object) -> StoredTensor | None:
    """Open the store that an input is or names, if there is one."""
    if isinstance(network, Tensor):
        return stored_of(network)
    url = store_named(network)
    return StoredTensor(url) if url else None


def store_named(network: object) -> str | None:
    urls = [storage.absolute(path) for path in paths_in(network)]
    return urls[0] if len(urls) == 1 and looks_like_store(urls[0]) else None


def checked_target(store: PathLike | None, overwrite: bool) -> str | None:
    """Refuse a store that may not be written, before any work is done for it."""
    if store is None:
        return None
    if is_web(url := storage.absolute(store)):
        raise MlcpError(f"{storage.printable(url)}: a store can be read over HTTP, not written.")
    check_target(url, overwrite)
    return url
