"""Files over HTTP, through fsspec's session, so that its configuration holds.

fsspec's own methods will not do: they take any error for a missing file, limit the total time of a
transfer, and cannot resume one.
"""

import asyncio
import concurrent.futures
import contextlib
import errno
import gzip
import io
import posixpath
import re
import shutil
import tempfile
from collections.abc import AsyncIterator, Mapping
from dataclasses import dataclass
from typing import IO, TYPE_CHECKING, Any
from urllib.parse import quote

from mlcp_dask.files.paths import printable
from mlcp_dask.progress import Update

from .file_systems import filesystem
from .retrying import RefusedError, StatusError, retried

if TYPE_CHECKING:
    from aiohttp import ClientRequest, ClientResponse
    from yarl import URL

#: How long a server may send nothing. A transfer that keeps going may take any time.
SILENCE_SECONDS = 60.0
#: What a request cannot carry as it is: spaces, letters beyond ASCII, a % that quotes nothing.
_UNQUOTED = re.compile(r'[^!-~]|["<>]|%(?![0-9A-Fa-f]{2})')


@dataclass(frozen=True)
class Version:
    """What a server says of a file, by which one state of it differs from the next."""

    size: int | None = None
    etag: str | None = None
    modified: str | None = None

    @classmethod
    def of(cls, headers: Mapping[str, str]) -> "Version":
        size = headers.get("Content-Range", headers.get("Content-Length", "")).rpartition("/")[2]
        if headers.get("Content-Encoding", "identity") != "identity":
            size = ""  # that of the packed bytes, which are never seen here
        known = int(size) if size.isdecimal() else None
        return cls(known, headers.get("ETag"), headers.get("Last-Modified"))

    @property
    def stamp(self) -> str | None:
        """A date will not do for one: it counts whole seconds."""
        return repr([self.size, self.etag]) if self.etag else None

    @property
    def resumes_by(self) -> str | None:
        """What makes sure that the rest of a file belongs to its start, if anything does."""
        strong = self.etag and not self.etag.startswith("W/")
        return (self.etag if strong else self.modified) if self.size else None


def download(url: str, target: IO[bytes], update: Update | None = None) -> Version:
    return _Transfer(url, target, update=update).run()


def read(url: str, limit: int | None = None) -> bytes:
    """Return a file, or its start."""
    _Transfer(url, content := io.BytesIO(), limit).run()
    return content.getvalue()[:limit]


def describe(url: str) -> Version:
    """Ask about a file without fetching it."""
    with contextlib.suppress(RefusedError, FileNotFoundError):  # a signed URL may allow GET alone
        return _Transfer(url, io.BytesIO(), 0, "HEAD").run()
    return _Transfer(url, io.BytesIO(), 0).run()


@dataclass
class _Transfer:
    url: str
    target: IO[bytes]
    limit: int | None = None
    method: str = "GET"
    update: Update | None = None
    version: Version = Version()
    received: int = 0

    def run(self) -> Version:
        retried(self.url, self._attempt, lambda: self.received)
        return self.version

    def _attempt(self) -> None:
        system, _ = filesystem(self.url)
        import aiohttp
        from yarl import URL

        url, options = URL(self.url, encoded=True), dict(system.kwargs)
        client = {"requote_redirect_url": False, "request_class": _request, **system.client_kwargs}
        if url.user or url.password:  # they take the place of a token that is meant for any server
            for each in (options, client):
                given = dict(each.get("headers") or {})
                each["headers"] = {k: v for k, v in given.items() if k.lower() != "authorization"}
        system = type(system)(client_kwargs=client)
        if "timeout" not in system.client_kwargs:
            silence = {"sock_connect": SILENCE_SECONDS, "sock_read": SILENCE_SECONDS}
            options.setdefault("timeout", aiohttp.ClientTimeout(total=None, **silence))
        headers = {"Accept-Encoding": "identity", **options.pop("headers", {})}
        if self.received and (mark := self.version.resumes_by):
            headers |= {"Range": f"bytes={self.received}-", "If-Range": mark}

        async def request() -> None:  # if it called itself, that cycle would keep the bytes alive
            session = await system.set_session()
            for decode in (False, True):  # encodings that are rarely sent unasked go to aiohttp
                settings = options | {"headers": headers, "auto_decompress": decode}
                async with session.request(self.method, url, **settings) as response:
                    if decode or _encoding(response) not in ("deflate", "br", "zstd"):
                        return await self._receive(response, resuming="Range" in headers)

        pending = asyncio.run_coroutine_threadsafe(request(), system.loop)
        try:
            while not concurrent.futures.wait([pending], 0.2).done:  # so Ctrl-C works on Windows
                if self.update and self.version.size:
                    self.update(self.received / self.version.size, "")
            pending.result()
        finally:
            pending.cancel()

    async def _receive(self, response: "ClientResponse", resuming: bool) -> None:
        status, version = response.status, Version.of(response.headers)
        if resuming and status in (206, 416):
            span = response.headers.get("Content-Range", "")
            if not (span.startswith(f"bytes {self.received}-") and self._is_same(version)):
                self.version = Version()  # so the next attempt starts over
                raise ConnectionError("the server resumed with other bytes than were asked for")
        elif status in (404, 410):
            raise FileNotFoundError(errno.ENOENT, "no such file", printable(self.url))
        elif status not in (200, 203):
            wait = response.headers.get("Retry-After", "")
            raise StatusError(status, int(wait) if wait.isdecimal() else 0)
        else:
            self.version, self.received = version, 0
            self.target.seek(0)
            self.target.truncate()
        content = response.content.iter_any()
        if _encoding(response) == "gzip" and self.limit != 0:
            return await _gunzip(content, self.target)
        while self.limit is None or self.received < self.limit:
            if (piece := await anext(content, None)) is not None:
                self.received += self.target.write(piece)
            elif self.received < (self.version.size or 0):
                raise ConnectionError("the transfer broke off")
            else:
                break

    def _is_same(self, version: Version) -> bool:
        """Some servers ignore If-Range, and send the rest of whatever the file is by now."""
        ours = self.version
        marks = (version.etag, ours.etag), (version.modified, ours.modified)
        return version.size == ours.size and all(new in (None, old) for new, old in marks)


def _request(method: str, url: "URL", **options: Any) -> "ClientRequest":
    """Quote no more than must be, also after a redirect, so that a signature still holds."""
    from aiohttp import ClientRequest
    from yarl import URL

    path, mark, query = url.raw_path_qs.partition("?")
    path = posixpath.normpath(path) if re.search(r"/\.\.?/", path) else path
    rest = _UNQUOTED.sub(lambda raw: quote(raw[0], errors="surrogateescape"), path + mark + query)
    origin = URL(str(url.origin()))  # which spells the host in ASCII
    return ClientRequest(method, URL(f"{origin}{rest}", encoded=True), **options)


def _encoding(response: "ClientResponse") -> str:
    return response.headers.get("Content-Encoding", "").lower()


async def _gunzip(pieces: AsyncIterator[bytes], target: IO[bytes]) -> None:
    """aiohttp would decode these too, but not miss an end that never came."""
    with tempfile.TemporaryFile() as packed:
        async for piece in pieces:
            packed.write(piece)
        is_empty = packed.tell() == 0
        packed.seek(0)
        with contextlib.suppress(EOFError), gzip.open(packed) as content:
            await asyncio.to_thread(shutil.copyfileobj, content, target)
            if not is_empty:
                return
    raise ConnectionError("the transfer broke off")
