"""The figures of a run, as pieces of work that each follow what they show."""

import os
import threading
import warnings
from collections.abc import Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Unpack

import matplotlib

from mlcp_dask.analysis.answer import Answer
from mlcp_dask.analysis.explain.tables import explained
from mlcp_dask.errors import BudgetError, MlcpError, warn
from mlcp_dask.figures import gallery
from mlcp_dask.figures.rendering import CANVAS_BYTES, Rendered, make_room, rendered
from mlcp_dask.figures.style import keeps_names, whole_names
from mlcp_dask.files import storage
from mlcp_dask.files.paths import PathLike
from mlcp_dask.files.storage import Json
from mlcp_dask.option_groups import spelled_out
from mlcp_dask.passes.memory_plan import DRIVER_BYTES_PER_ITEM, require_room_for, room_for_passes
from mlcp_dask.passes.whole_pieces import seconds_of
from mlcp_dask.results.result import Result
from mlcp_dask.results.series import Series, results_in
from mlcp_dask.results.shelf import OnDemand
from mlcp_dask.runtime.connection import connect
from mlcp_dask.runtime.memory import expecting
from mlcp_dask.runtime.options import ResourceKeywords, Resources
from mlcp_dask.runtime.pieces.completion import complete
from mlcp_dask.runtime.pieces.piece import Piece, Room, step
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.stored import StoredTensor
from mlcp_dask.tensor import Tensor, stored_of

from .page import write_page
from .scenes import Scenes

#: A figure takes about so long to draw, and so many passes more if it shows edges.
_SECONDS, _PASSES = 0.5, 16
#: Matplotlib's settings, and the filters of warnings, are the whole process's.
_drawing = threading.Lock()


@dataclass
class Illustrations:
    """Collects what is drawn, until the result that it belongs to is saved."""

    formats: Sequence[str]  #: of the figures' files
    for_report: bool
    whole_names: bool = False
    scenes: Scenes = field(default_factory=Scenes)
    _drawn: dict[gallery.Exhibit, list[Rendered]] = field(default_factory=dict)
    _explained: Result | None = None
    _tensor: StoredTensor | None = None

    def of_answer(self, answer: Answer) -> list[Piece[object]]:
        """Return the pieces that draw a result."""
        answer, self._tensor = explained(answer), answer.tensor
        pieces: list[Piece[object]] = [step(partial(setattr, self, "_explained"), answer.whole)]
        for exhibit in gallery.OF_A_RESULT:
            if answer.tensor or not exhibit.shows_edges:
                found = answer.having(*exhibit.shows)
                pieces.append(self._piece(exhibit, found, answer.tensor, _room_of(answer)))
        return pieces

    def draw(self, found: Result | Series, tensor: StoredTensor | None, runtime: Runtime) -> None:
        """Draw what is finished already."""
        pieces: list[Piece[object]]
        if isinstance(found, Result):
            pieces = self.of_answer(Answer(tensor, found))
        elif isinstance(found.results, OnDemand):  # too large to send
            pieces = [self._here(exhibit, found, runtime) for exhibit in gallery.OF_A_SERIES]
        else:
            room = _room_for(sum(each.n_nodes + each.n_layers for each in results_in(found)))
            pieces = [self._piece(exhibit, found, None, room) for exhibit in gallery.OF_A_SERIES]
        complete(pieces, runtime, "The figures")

    def write(self, found: Result | Series, figures: str, page: PathLike) -> None:
        """Write the files into the folder ``figures``, and the report."""
        images = []
        for drawn in self._drawn.values():
            for name, content in (file for each in drawn for file in each.files.items()):
                os.makedirs(figures, exist_ok=True)
                storage.write(os.path.join(figures, name), [content])
            images += [each.image for each in drawn if each.image]
        if self.for_report:
            shown = replace(self._explained, input=found.input) if self._explained else found
            write_page(shown, images, page, self._tensor, self.scenes)

    def _piece(
        self, exhibit: gallery.Exhibit, found: object, tensor: StoredTensor | None, room: Room
    ) -> Piece[None]:
        self._drawn[exhibit] = []
        draw = self._drawing(exhibit)
        shown = tensor if exhibit.shows_edges else None
        seconds = _SECONDS + (seconds_of(_PASSES, shown) if shown else 0)
        keep = partial(self._drawn.__setitem__, exhibit)
        return Piece("figure", draw, (found, shown, _own_style()), room, seconds, keep)

    def _here(self, exhibit: gallery.Exhibit, found: Series, runtime: Runtime) -> Piece[None]:
        drawing = self._drawing(exhibit)

        def draw() -> None:
            self._drawn[exhibit] = drawing(runtime, found, None, {})

        return step(draw)

    def _drawing(self, exhibit: gallery.Exhibit) -> "partial[list[Rendered]]":
        keep = self.whole_names or keeps_names.get()
        return partial(_draw, exhibit, self.formats, self.for_report, keep)


def _room_for(items: int) -> Room:
    return Room(CANVAS_BYTES + items * DRIVER_BYTES_PER_ITEM, holds_gil=True)


def _room_of(answer: Answer) -> Room:
    if answer.tensor:
        size = room_for_passes(answer.tensor, cache=False).size
        return Room(CANVAS_BYTES + size, holds_gil=True)
    assert isinstance(answer.core, Result)
    return _room_for(answer.core.n_nodes + answer.core.n_layers)


def _own_style() -> Json:
    """Return the user's settings of matplotlib, which a worker does not have."""
    own, usual = matplotlib.rcParams, matplotlib.rcParamsDefault
    return {key: own[key] for key in own if key != "backend" and own[key] != usual[key]}


def _draw(
    exhibit: gallery.Exhibit,
    formats: Sequence[str],
    for_report: bool,
    keep: bool,
    _: Runtime,
    found: Result | Series,
    tensor: StoredTensor | None,
    style: Any,
) -> list[Rendered]:
    """A figure that fails is left out, as it must not cost the result or the other figures."""
    drawn = []
    try:
        with _drawing, matplotlib.rc_context(style), whole_names(keep), warnings.catch_warnings():
            # A font that lacks a letter matters only in a file, and saving one warns of it again.
            warnings.filterwarnings("ignore", "Glyph .* missing")
            for each in exhibit.figures(found, tensor, bool(formats)):
                drawn.append(rendered(each, formats, for_report))
                each.figure.clear()  # as it holds on to its canvas
                make_room()
    except (BudgetError, CancelledError):
        raise
    except Exception as error:
        cause = error.text if isinstance(error, MlcpError) else f"{type(error).__name__}: {error}"
        warn(f"A figure could not be drawn, and is left out. {cause}")
    return drawn


@spelled_out(Resources)
def write_report(
    result: Result | Series,
    path: PathLike,
    *,
    tensor: Tensor | None = None,
    **keywords: Unpack[ResourceKeywords],
) -> None:
    """Write a result or a series as one HTML file. With ``tensor`` it draws the edges too.

    >>> import mlcp_dask, pathlib, tempfile
    >>> tensor = mlcp_dask.generate.planted(core_layers=1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     page = pathlib.Path(folder, "report.html")
    ...     mlcp_dask.write_report(mlcp_dask.detect(tensor), page, tensor=tensor)
    ...     "5 of 25 nodes" in page.read_text("utf-8")
    True
    """
    with connect(Resources.of(keywords)) as runtime, expecting(drawing=True):
        require_room_for(runtime.driver_budget(), 0, 0, 0)
        stored = None if tensor is None else stored_of(tensor, "write_report")
        drawn = Illustrations((), for_report=True)
        # One tensor is not that of every period.
        drawn.draw(result, stored if isinstance(result, Result) else None, runtime)
        drawn.write(result, os.curdir, path)
