"""From a figure to the bytes of its files, and of its image in the report."""

import base64
import gc
import io
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from mlcp_dask.errors import warn
from mlcp_dask.files.storage import Json
from mlcp_dask.runtime.connection import connect
from mlcp_dask.runtime.memory import MB

from .captions import CAPTIONS

#: Ample for saving any one figure.
CANVAS_BYTES = 100 * MB
_FILE_DPI, _PAGE_DPI = 300, 180
_FILE_MARGIN, _PAGE_MARGIN = 0.03, 0.1  # in inches
#: A figure with more detail than this goes into the page as pixels, and failing that as a JPEG.
_IMAGE_BYTES = 400_000
_PIXELS_PER_POINT = 1.85
_NO_FONT = "The figures' fonts lack some letters. Install one that has them, such as Noto Sans CJK."


@dataclass(frozen=True)
class NamedFigure:
    name: str  #: of its file, and of its caption
    figure: Figure
    in_report: bool = True
    has_core: bool = True  #: whether the result has a node core for the caption to describe

    @property
    def title(self) -> str:
        return CAPTIONS[self.name][0]

    @property
    def caption(self) -> str:
        _, always, *of_core = CAPTIONS[self.name]
        return " ".join([always, *of_core] if self.has_core else [always])


@dataclass(frozen=True)
class Rendered:
    files: dict[str, bytes]  #: by name
    image: Json | None  #: for the report


def rendered(each: NamedFigure, formats: Sequence[str], for_report: bool) -> Rendered:
    box = laid_out(each.figure)
    files = {f"{each.name}.{kind}": file_of(each.figure, box, kind) for kind in formats}
    return Rendered(files, embedded(each, box) if for_report and each.in_report else None)


def laid_out(figure: Figure) -> Bbox:
    """Fix the layout for every format, and return the inches that the figure fills."""
    make_room()
    figure.set_dpi(_FILE_DPI)  # as text is measured in whole pixels
    by_hand: Any = {"figure.autolayout": False, "figure.constrained_layout.use": False}
    with warnings.catch_warnings(), matplotlib.rc_context(by_hand):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        if engine := figure.get_layout_engine():
            engine.execute(figure)
        figure.set_layout_engine(None)
        return figure.get_tightbbox()


def file_of(figure: Figure, box: Bbox, kind: str) -> bytes:
    make_room()
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph .* missing")
        file = io.BytesIO()
        figure.savefig(file, format=kind, dpi=_FILE_DPI, bbox_inches=box.padded(_FILE_MARGIN))
    texts = (str(each.message) for each in caught)
    for text in dict.fromkeys(_NO_FONT if "Glyph" in text else text for text in texts):
        warn(text)
    return file.getvalue()


def embedded(each: NamedFigure, box: Bbox) -> Json:
    """Keep text as text in an SVG, so that the browser finds a font for any script."""
    image, kind = _for_the_page(each.figure, box, "svg"), "svg+xml"
    for other in ("png", "jpeg"):
        if len(image) > _IMAGE_BYTES:
            smaller = _for_the_page(each.figure, box, other)
            image, kind = (smaller, other) if len(smaller) < len(image) else (image, kind)
    return {
        "name": each.name,
        "title": each.title,
        "caption": each.caption,
        "width": round(72 * box.padded(_PAGE_MARGIN).width * _PIXELS_PER_POINT),
        "url": f"data:image/{kind};base64,{base64.b64encode(image).decode()}",
    }


def make_room() -> None:
    """Where the budget is tight, hand back what the passes and earlier figures have left."""
    with connect() as runtime:
        if runtime.driver_budget().spare(CANVAS_BYTES) == 0:
            gc.collect()
            runtime.make_room()


def _for_the_page(figure: Figure, box: Bbox, kind: str) -> bytes:
    make_room()
    image = io.BytesIO()
    with (
        matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "mlcp"}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        more: Json = {"metadata": {"Date": None}}
        if kind == "jpeg":
            more = {"pil_kwargs": {"quality": 88}}
        figure.savefig(
            image, format=kind, dpi=_PAGE_DPI, bbox_inches=box.padded(_PAGE_MARGIN), **more
        )
    return image.getvalue()
