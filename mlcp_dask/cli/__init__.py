"""The command ``mlcp``. It parses, calls the API and prints.

Nothing heavy is imported until a command runs, so that ``--help`` is instant.
"""

import signal
import sys
import warnings
from types import FrameType

import click

from ..errors import Message, MlcpError, MlcpWarning
from .commands import mlcp
from .printing import printable

__all__ = ["main"]


class _Stopped(KeyboardInterrupt):
    """Raised by a signal, so that spill is removed on the way out."""


def main(arguments: list[str] | None = None) -> None:
    received = [signal.SIGINT]

    def stop(number: int, _: FrameType | None) -> None:
        received.append(signal.Signals(number))
        raise _Stopped

    signal.signal(signal.SIGTERM, stop)
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="replace")
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        warnings.simplefilter("default", MlcpWarning)
        try:
            code = mlcp.main(arguments, "mlcp", standalone_mode=False) or 0
        except click.ClickException as error:
            error.show()
            code = error.exit_code
        except (click.Abort, KeyboardInterrupt):
            click.echo(f"mlcp: stopped by {received[-1].name}", err=True)
            code = 128 + received[-1]
        except (MlcpError, OSError, MemoryError) as error:
            click.echo(f"mlcp: error: {printable(_explained(error))}", err=True)
            code = 1
    sys.exit(code)


def _explained(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return "out of memory. Set --memory to what is really free."
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    return error.text if isinstance(error, Message) else str(error)


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    text = message.text if isinstance(message, Message) else str(message)
    click.echo(f"mlcp: warning: {printable(text)}", err=True)
