"""The one error and the one warning that the package raises on purpose."""

import contextlib
import importlib
import inspect
import warnings
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path
from types import ModuleType

from mlcp_dask.facts import Fact
from mlcp_dask.flag_spelling import in_python


class Message(Exception):
    """Text that names options: as flags in ``text``, and as keywords when Python prints it."""

    @property
    def text(self) -> str:
        is_fact = self.args and isinstance(self.args[0], Fact)
        return self.args[0] if is_fact else super().__str__()

    def __str__(self) -> str:
        return in_python(self.text)


class MlcpError(Message, ValueError):
    """Bad input, a damaged store or unusable resources. The message says what to do."""


class MlcpWarning(Message, UserWarning):
    """The run went on, but its result needs a second look."""


class UsageError(MlcpError):
    """Options that do not go together, for which a command has an exit code of its own."""


class BudgetError(MlcpError):
    """Work that does not fit its memory. One piece of many may yet fit when it runs alone."""


class OtherNetworkError(MlcpError):
    """A tensor that is not the one that a result was found in."""


class NoEdgesError(MlcpError):
    """A network without an entry. A series reports it and goes on."""


_noted: ContextVar[list[str] | None] = ContextVar("warnings", default=None)


@contextlib.contextmanager
def noting_warnings() -> Iterator[list[str]]:
    """Collect warnings instead of giving them, as no user would see those of a worker."""
    noted: list[str] = []
    token = _noted.set(noted)
    try:
        yield noted
    finally:
        _noted.reset(token)


def warn(message: str) -> None:
    """Warn, pointing at the first caller outside the package."""
    if (noted := _noted.get()) is not None:
        noted.append(message)
        return
    package = str(Path(__file__).parent)
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_back and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, MlcpWarning, stacklevel=level)


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or name the extra that installs it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise missing_extra(extra, purpose) from None


def missing_extra(extra: str, purpose: str) -> MlcpError:
    return MlcpError(
        f"{purpose} needs the extra '{extra}' (mlcp_dask[{extra}]). "
        f'In the project\'s folder, run: pip install ".[{extra}]"'
    )
