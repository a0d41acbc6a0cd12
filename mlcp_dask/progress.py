"""Progress bars, on a terminal or in a notebook, and word of how long work will take."""

import contextlib
import html
import sys
import time
from collections.abc import Callable, Iterator

from mlcp_dask.flag_spelling import printable

#: Takes the share of the work that is done, from 0 to 1, and a few words on it.
Update = Callable[[float, str], None]


class Progress:
    """Shows one bar at a time: that of the outermost stage."""

    def __init__(self, enabled: bool | None) -> None:
        self._notebook, self._is_quiet = in_notebook(), enabled is False
        self._free = self._notebook or sys.stderr.isatty() if enabled is None else enabled
        self._is_watched = self._free
        self._mentioned: set[str] = set()

    def tell(self, text: str) -> None:
        """Say what a user would wait for in vain, also where no bar shows, as in a job's log."""
        if not self._is_quiet:
            print(text, file=sys.stdout if self._notebook else sys.stderr, flush=True)

    def mention(self, text: str) -> None:
        """Say something once, and only where bars show."""
        if self._is_watched and text not in self._mentioned:
            self._mentioned.add(text)
            self.tell(text)

    @contextlib.contextmanager
    def stage(self, title: str | None) -> Iterator[Update]:
        if not (self._free and title):
            yield lambda share, detail: None
            return
        self._free = False
        try:
            with (_notebook_bar if self._notebook else _terminal_bar)(title) as update:
                yield lambda share, detail: update(share, printable(detail))
        finally:
            self._free = True


def duration(seconds: float) -> str:
    for unit, length in (("hours", 3600), ("minutes", 60)):
        if seconds >= 1.5 * length:
            return f"about {seconds / length:.0f} {unit}"
    return f"about {seconds:.0f} s"


def in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


@contextlib.contextmanager
def _terminal_bar(title: str) -> Iterator[Update]:
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TextColumn("{task.fields[detail]}", markup=False),
        progress.TimeElapsedColumn(),
    )
    console = Console(stderr=True, soft_wrap=True)  # so that a path in a warning stays whole
    with progress.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(title, total=1.0, detail="")
        yield lambda share, detail: bar.update(task, completed=share, detail=detail)


@contextlib.contextmanager
def _notebook_bar(title: str) -> Iterator[Update]:
    from IPython.display import HTML, display

    handle, shown = None, time.monotonic()

    def update(share: float, detail: str) -> None:
        nonlocal handle, shown
        if time.monotonic() - shown > 0.2:
            detail = html.escape(detail)
            bar = HTML(f'{html.escape(title)} <progress value="{share:.3f}"></progress> {detail}')
            handle = handle or display(bar, display_id=True)
            handle.update(bar)
            shown = time.monotonic()

    try:
        yield update
    finally:
        if handle is not None:
            handle.update(HTML(""))
