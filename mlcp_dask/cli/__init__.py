"""The command ``mlcp``. It parses, calls the API and prints.

Nothing heavy is imported until a command runs, so that ``--help`` is instant.
"""

import atexit
import contextlib
import gc
import io
import signal
import sys
import warnings
from collections.abc import Iterator
from types import FrameType

import click

from mlcp_dask.errors import Message, MlcpError, MlcpWarning, UsageError
from mlcp_dask.runtime import process

from .commands import mlcp
from .encoding import spell_out_on_standard_streams
from .printing import print_text

__all__ = ["main"]


class _Stopped(KeyboardInterrupt):
    """Raised by a signal, so that spill is removed on the way out."""


def main(arguments: list[str] | None = None) -> None:
    if arguments is None:  # the process is the command's own
        process.is_ours = True
        atexit.register(gc.freeze)  # a last search for garbage is a sixth of a short run
        gc.set_threshold(50_000)  # the default searches 500 times among what imports create
    spell_out_on_standard_streams()
    with _stopping_on_signals() as received, warnings.catch_warnings():
        warnings.showwarning = _show_warning
        warnings.simplefilter("default", MlcpWarning)
        try:
            code = mlcp.main(arguments, "mlcp", standalone_mode=False) or 0
        except click.ClickException as error:
            error.show(shown := io.StringIO())
            print_text(shown.getvalue().rstrip("\n"), sys.stderr)
            code = error.exit_code
        except (click.Abort, KeyboardInterrupt, MlcpError, OSError, MemoryError) as error:
            code = _report(error, received)
    sys.exit(code)


@contextlib.contextmanager
def _stopping_on_signals() -> Iterator[list[signal.Signals]]:
    """Make the signals that end a process act like Ctrl-C, and yield a list of those that came."""
    received: list[signal.Signals] = []

    def stop(number: int, _: FrameType | None) -> None:
        # A closing terminal hangs up twice, and the second time must not cut the clean-up short.
        if received and signal.Signals(number).name == "SIGHUP":
            return
        received.append(signal.Signals(number))
        raise _Stopped

    # Windows has SIGBREAK and no SIGHUP. What is ignored, as under nohup, stays so.
    before = {
        each: signal.signal(each, stop)
        for each in signal.Signals
        if each.name in ("SIGTERM", "SIGHUP", "SIGBREAK")
        and signal.getsignal(each) not in (signal.SIG_IGN, None)
    }
    try:
        yield received
    finally:
        if not received:  # otherwise temporary stores are yet to be removed, at exit
            for each, handler in before.items():
                signal.signal(each, handler)


def _report(error: BaseException, received: list[signal.Signals]) -> int:
    """Say why the command ended, and return its exit code."""
    if isinstance(error, click.Abort):  # click's word for Ctrl-C, and also for any EOFError
        error = error.__cause__ or KeyboardInterrupt()
    if received or isinstance(error, KeyboardInterrupt):
        cause = received[-1] if received else signal.SIGINT
        text, code = f"stopped by {cause.name}", 128 + cause
    else:
        text, code = f"error: {_explained(error)}", 2 if isinstance(error, UsageError) else 1
    with contextlib.suppress(OSError):  # the terminal may be gone
        print_text(f"mlcp: {text}", sys.stderr)
    return code


def _explained(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return "out of memory. Set --memory to what is really free."
    if isinstance(error, EOFError):
        return f"a file or stream ended too early ({str(error) or 'no more data'})."
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    return error.text if isinstance(error, Message) else str(error)


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    from mlcp_dask.results.words.wording import needs_action

    if needs_action(text := message.text if isinstance(message, Message) else str(message)):
        print_text(f"mlcp: warning: {text}", sys.stderr)  # which a progress bar redirects
