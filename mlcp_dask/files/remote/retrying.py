"""Which failures of a server pass, and how long they are waited out."""

import errno
import random
import re
import socket
import ssl
import time
from collections.abc import Callable, Iterator
from http import HTTPStatus
from typing import TYPE_CHECKING, TypeVar

from mlcp_dask.errors import MlcpError
from mlcp_dask.files.paths import printable

if TYPE_CHECKING:
    from tenacity import RetryCallState

T = TypeVar("T")
#: The seconds before the second attempt. Each further pause is twice as long.
FIRST_PAUSE, MOST_ATTEMPTS = 0.5, 7
#: No attempt starts later than this after the first, however few were made.
PATIENCE_SECONDS = 120.0
#: What a disk of this machine says when it has no room.
DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_PASSING_STATUSES = {408, 425, 429, 500, 502, 503, 504, *range(520, 525)}
#: Classes of Python, aiohttp and botocore. They go by name, as the last two are optional.
_BROKEN_LINKS = {
    "ConnectionError",
    "TimeoutError",
    "ClientConnectionError",
    "ClientPayloadError",
    "HTTPClientError",
    "IncompleteReadError",
}
_PHRASES = {status.value: status.phrase for status in HTTPStatus}


class RemoteError(OSError):
    """A server did not deliver. That says nothing about the file."""


class RefusedError(RemoteError):
    """A server gave an answer that asking again would not change, such as 403."""


class StatusError(Exception):
    """One answer of a web server that is not the file."""

    def __init__(self, status: int, retry_after: float = 0) -> None:
        self.status, self.retry_after = status, retry_after


_FINAL = FileNotFoundError, MlcpError, RemoteError


def retried(url: str, attempt: Callable[[], T], progress: Callable[[], int] = int) -> T:
    """Repeat an attempt while it fails in a way that passes, with ever longer pauses.

    The count starts anew whenever ``progress`` is higher than ever, so a long transfer may break
    any number of times. A missing file raises ``FileNotFoundError``, and the rest ``RemoteError``.
    """
    from tenacity import Retrying, retry_if_exception, stop_after_attempt, stop_after_delay

    attempts = Retrying(
        sleep=time.sleep,
        stop=stop_after_attempt(MOST_ATTEMPTS) | stop_after_delay(PATIENCE_SECONDS),
        wait=_pause,
        retry=retry_if_exception(_passes),
        reraise=True,
    )
    furthest = 0
    try:
        while True:
            for trial in attempts:
                with trial:
                    return attempt()
                if progress() > furthest and _passes(_failure(trial.retry_state)):
                    furthest = progress()
                    break
    except Exception as error:  # each client library has errors of its own
        if isinstance(error, _FINAL) or getattr(error, "errno", None) in DISK_FULL:
            raise
        message = f"cannot reach {printable(url)}: {_cause(error)}."
        if not _passes(error):
            raise (RefusedError if _status(error) else RemoteError)(message) from error
        count = attempts.statistics["attempt_number"]
        raise RemoteError(f"{message} Gave up after {count} attempts.") from error


def _failure(state: "RetryCallState") -> BaseException | None:
    return state.outcome.exception() if state.outcome else None


def _pause(state: "RetryCallState") -> float:
    """Spread out, or all the workers that failed together would come back together."""
    own = FIRST_PAUSE * 2 ** (state.attempt_number - 1) * random.SystemRandom().uniform(0.75, 1.25)
    asked = getattr(_failure(state), "retry_after", 0)
    return min(max(own, asked), max(0, PATIENCE_SECONDS - (state.seconds_since_start or 0)))


def _chain(error: BaseException | None) -> Iterator[BaseException]:
    while error:
        yield error
        error = error.__cause__


def _status(error: BaseException | None) -> int | None:
    """Find the HTTP status where aiohttp, botocore and most other clients keep it."""
    for each in _chain(error):
        found = [getattr(each, name, None) for name in ("status", "status_code")]
        if isinstance(response := getattr(each, "response", None), dict):
            found = [response.get("ResponseMetadata", {}).get("HTTPStatusCode")]
        if status := next((s for s in found if isinstance(s, int) and s > 200), None):
            return status
    return None


def _passes(error: BaseException | None) -> bool:
    if isinstance(error, _FINAL):
        return False
    if status := _status(error):
        return status in _PASSING_STATUSES
    for each in _chain(error):
        no_such_host = isinstance(each, socket.gaierror) and each.errno == socket.EAI_NONAME
        if no_such_host or isinstance(each, ssl.SSLCertVerificationError):
            return False
    return any(kind.__name__ in _BROKEN_LINKS for e in _chain(error) for kind in type(e).__mro__)


def _cause(error: Exception) -> str:
    if status := _status(error):
        detail = f" ({error})" if isinstance(error, OSError) else ""  # an object store's own words
        return f"the server answered {status} {_PHRASES.get(status, '')}".rstrip() + detail
    if isinstance(error, TimeoutError):
        return "the server went silent"
    if type(error).__name__ == "ClientPayloadError":
        return "the transfer broke off"
    text = str(error).rstrip(".") or type(error).__name__
    return re.sub(r"\w+://[^\s'\"]+", lambda url: printable(url[0]), text)
