"""The way from any input to a stored tensor."""

from dataclasses import dataclass

from ..errors import MlcpError
from ..ingest.driver import Target
from ..ingest.source import Source
from ..model.options import Steps
from ..model.pipeline import build
from ..runtime import storage
from ..runtime.options import PathLike
from ..runtime.threads import Runtime
from ..store.manifest import check_target, looks_like_store
from ..store.stored import StoredTensor
from ..tensor import Tensor, stored_of
from .detection import open_source
from .options import ReadOptions
from .parsing.listing import paths_in
from .request import Request


@dataclass(frozen=True)
class Recipe:
    """How an input is read, and then modelled."""

    options: ReadOptions
    steps: Steps

    def given(self) -> dict[str, object]:
        return self.options.given() | self.steps.given()

    def request(self, runtime: Runtime) -> Request:
        return Request.of(self.options, self.steps.panel_entries, runtime)

    def read(self, network: object, runtime: Runtime, url: str | None = None) -> StoredTensor:
        """Read a network into the store at ``url``, or into a temporary one."""
        if (stored := stored_in(network)) is None:
            request = self.request(runtime)
            return self.build(open_source(network, request), request, url)
        self.options.allow_only((), "a store, which is read already")
        if url is None and not self.given():
            return stored
        return self.build(stored, self.request(runtime), url)

    def build(
        self, start: Source | StoredTensor, request: Request, url: str | None = None
    ) -> StoredTensor:
        target = Target(request.panel_entries, url, overwrite=True)
        return build(start, self.steps, target, request.runtime)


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
    if (url := storage.absolute(store)).startswith("http"):
        raise MlcpError(f"{storage.printable(url)}: a store can be read over HTTP, not written.")
    check_target(url, overwrite)
    return url
