"""The way from any input to a stored tensor."""

import contextlib
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeGuard

from mlcp_dask.errors import MlcpError, warn
from mlcp_dask.files import storage
from mlcp_dask.files.locks import locked
from mlcp_dask.files.paths import PathLike, is_web
from mlcp_dask.ingest.driver import Target
from mlcp_dask.ingest.journal import Journal
from mlcp_dask.ingest.source import Source
from mlcp_dask.modelling.options import SELECTIONS, Steps
from mlcp_dask.modelling.pipeline import build
from mlcp_dask.modelling.selection import Listed, Selection
from mlcp_dask.option_groups import flag_of
from mlcp_dask.readers.input_kinds import Files, Input, paths_in
from mlcp_dask.readers.options import ReadOptions
from mlcp_dask.readers.parsing.file_listing import find_files
from mlcp_dask.readers.parsing.input_file import File
from mlcp_dask.readers.parsing.text import Text
from mlcp_dask.readers.recognition import open_source
from mlcp_dask.readers.request import Request
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.manifest import check_target
from mlcp_dask.store.stored import StoredTensor
from mlcp_dask.tensor import Tensor, stored_of

from .overlap import require_apart
from .pending import Pending

_TABLES, _BYTES_PER_ROW = (".csv", ".tsv", ".parquet"), 20


@dataclass(frozen=True)
class Recipe:
    """How an input is read, and then modelled."""

    options: ReadOptions
    steps: Steps
    #: A selection may list what the input lacks, as one period of a series may.
    lenient: bool = False

    @classmethod
    def of(cls, keywords: Mapping[str, object]) -> "Recipe":
        return cls(ReadOptions.of(keywords), Steps.of(keywords))

    def given(self) -> dict[str, object]:
        return self.options.given() | self.steps.given()

    def request(self, runtime: Runtime) -> Request:
        request = Request.of(self.options, self.steps.panel_entries, runtime)
        return replace(request, drops_self_loops=self.steps.drop_self_loops)

    def leaves_as_is(self, network: Input) -> TypeGuard[StoredTensor]:
        """Whether an input is a store to which nothing is to be done."""
        return isinstance(network, StoredTensor) and not self.given()

    def read(self, network: Input, runtime: Runtime, url: str | None = None) -> StoredTensor:
        """Read a network into the store at ``url``, or into a temporary one."""
        return self.read_with_side_files(network, runtime, url)[0]

    def read_with_side_files(
        self, network: Input, runtime: Runtime, url: str | None = None
    ) -> tuple[StoredTensor, list[str]]:
        """Also return the files that were read, though the user did not name them."""
        if url is None and self.leaves_as_is(network):
            return network, []
        start, request = self.open(network, runtime)
        return self.build(start, request, url), side_files_of(start)

    def open(self, network: Input, runtime: Runtime) -> tuple[Source | StoredTensor, Request]:
        """Return what :meth:`build` starts from."""
        if isinstance(network, StoredTensor):
            self.options.allow_only((), "a store, which is read already")
            return network, self.request(runtime)
        request = self.request(runtime)
        return open_source(network, request), request

    def build(
        self, start: Source | StoredTensor, request: Request, url: str | None = None
    ) -> StoredTensor:
        return self.builder(start, request, url)(Journal(), request.runtime)

    def builder(
        self, start: Source | StoredTensor, request: Request, url: str | None = None
    ) -> Callable[[Journal, Runtime], StoredTensor]:
        """Return the rest of the way, which needs nothing of this process but what parts hold."""
        target = Target(request.panel_entries, url, overwrite=True)
        start = start.plain() if isinstance(start, Source) else start.lent()
        selections = self._selection("node"), self._selection("layer")
        return partial(_build, start, self.steps, target, selections, self.lenient)

    def pending(self, start: Source | StoredTensor, request: Request) -> Pending:
        """Return the way to a temporary store."""
        return Pending.of(start, request, partial(self.builder(start, request), Journal()))

    def unopened(self, network: Input, runtime: Runtime) -> Pending | None:
        """The same for plain tables, whose columns a worker can make out as well as the driver."""
        if not isinstance(network, Files) or self.paths_read(()):
            return None
        files = find_files(network.paths)
        sizes = [file.suffix in _TABLES and not file.copy and file.plain_size() for file in files]
        if not all(sizes):
            return None
        rows, read = (
            sum(filter(None, sizes)) // _BYTES_PER_ROW,
            partial(self._read_files, network, files),
        )
        return Pending(read, rows, self.request(runtime).panel_entries, [f.url for f in files])

    def _read_files(self, network: Files, files: list[File], runtime: Runtime) -> StoredTensor:
        request = self.request(runtime)
        return self.build(open_source(network, request, files), request)

    def selection_files(self) -> dict[str, PathLike]:
        """Return the selections that name a file, by option."""
        given = {name: getattr(self.steps, name) for name in SELECTIONS}
        return {name: value for name, value in given.items() if _names_a_file(value)}

    def paths_read(self, network: object) -> list[PathLike]:
        """List the paths that a user has named for the network, its names and its selections."""
        if isinstance(network, Tensor):
            network = () if (stored := stored_of(network)).is_temporary else stored.url
        names = [self.options.node_names, self.options.layer_names]
        given = [*(network.values() if isinstance(network, Mapping) else [network])]
        given += [each for each in names if isinstance(each, str | os.PathLike)]
        return [path for each in given for path in paths_in(each)] + [
            *self.selection_files().values()
        ]

    @contextlib.contextmanager
    def writing(
        self,
        network: object,
        store: PathLike | None,
        overwrite: bool,
        checkpoint: PathLike | None = None,
    ) -> Iterator[str | None]:
        """Yield the address of the store to keep, and hold it and the checkpoint meanwhile.

        What may not be written is refused before any work is done for it.
        """
        url = None if store is None else storage.absolute(store)
        if url and is_web(url):
            raise MlcpError(
                f"{storage.printable(url)}: a store can be read over HTTP, not written."
            )
        if url and checkpoint and f"{storage.absolute(checkpoint)}/".startswith(f"{url}/"):
            raise MlcpError("--checkpoint must lie outside the store.")
        read = self.paths_read(network)
        require_apart(read, [checkpoint])
        if url:
            check_target(url, overwrite)
            # A store may take its own place, as it stays whole until the new one is.
            require_apart([each for each in read if storage.absolute(each) != url], [store])
        with locked(store), locked(checkpoint):
            if url:  # again, as another run may just have finished
                check_target(url, overwrite)
            yield url

    def _selection(self, side: str) -> Selection | None:
        options = f"keep_{side}s", f"drop_{side}s"
        keep, drop = (self.listed(option, getattr(self.steps, option)) for option in options)
        return Selection(side, keep, drop, self.lenient) if keep or drop else None

    def listed(self, option: str, chosen: Any) -> Listed | None:
        """Return the ids or names that an option gives, which may be in a file."""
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


def side_files_of(start: Source | StoredTensor) -> list[str]:
    return start.side_files if isinstance(start, Source) else []


def _build(
    start: Source | StoredTensor,
    steps: Steps,
    target: Target,
    selections: tuple[Selection | None, Selection | None],
    lenient: bool,
    journal: Journal,
    runtime: Runtime,
) -> StoredTensor:
    return build(start, steps, replace(target, journal=journal), runtime, *selections, lenient)


def _names_a_file(chosen: object) -> bool:
    """Text is a list, unless a file has that name. An id may be a URL, so those go by suffix."""
    if not isinstance(chosen, str):
        return isinstance(chosen, os.PathLike)
    if storage.is_remote(chosen):
        return "," not in chosen and chosen.partition("?")[0].endswith((".txt", ".csv", ".tsv"))
    return os.path.isfile(os.path.expanduser(chosen))
