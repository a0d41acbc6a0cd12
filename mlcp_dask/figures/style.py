"""What all figures share. Colours differ in lightness, and never carry a meaning alone."""

import contextlib
import functools
import math
import sys
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextvars import ContextVar
from typing import Any

import numpy as np
from matplotlib import colormaps, font_manager, patheffects, rc_context, ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation
from rich.cells import cell_len, set_cell_size

from mlcp_dask.results.result import Result, sides_of

#: Keywords for one of matplotlib's functions.
Style = dict[str, Any]

CORE, PERIPHERY, LAYERS, INK = "#d55e00", "#4d4d4d", "#0072b2", "#1a1a1a"
#: Starts well away from white, so that the faintest entry shows. Few steps keep the report small.
SHADES = ListedColormap(colormaps["bone_r"](np.linspace(0.2, 1, 48)))
#: For lone pixels and thin lines, which look paler than they are.
DEEP_SHADES = ListedColormap(colormaps["bone_r"](np.linspace(0.36, 1, 48)))
CORE_SHADE = "#fbe9dc"
#: In points. With these sizes a figure goes into a journal unscaled.
SMALL, LABEL = 7, 8
#: In inches: one column of a journal, and its whole page.
COLUMN, PAGE = 3.4, 7.0
KEY: Style = {
    "frameon": False,
    "fontsize": SMALL,
    "columnspacing": 1,
    "handlelength": 1.6,
    "handletextpad": 0.4,
    "labelspacing": 0.3,
    "borderpad": 0.1,
    "borderaxespad": 0.3,
}
CORE_MARK: Style = {"marker": "D", "facecolors": CORE, "edgecolors": "white", "linewidths": 0.3}
PERIPHERY_MARK: Style = {
    "marker": "o",
    "facecolors": "white",
    "edgecolors": PERIPHERY,
    "linewidths": 0.5,
}
CUT: Style = {"color": CORE, "linewidth": 0.9, "linestyle": (0, (4, 1.5))}
HALO = [patheffects.withStroke(linewidth=2, foreground="white")]
keeps_names, WHOLE = ContextVar("keeps_names", default=False), 100
_SLANTED: Style = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
_CJK_FONTS = (
    *("Noto Sans CJK JP", "Noto Sans CJK SC", "Source Han Sans", "WenQuanYi Zen Hei"),
    *("PingFang SC", "Hiragino Sans", "Microsoft YaHei", "Yu Gothic", "Arial Unicode MS"),
)


def axes_for(ax: Axes | None, size: tuple[float, float] = (5, 3.4)) -> Axes:
    """Prepare the user's axes, or make new ones."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=size)[1]
    figure = ax.figure.figure
    if figure.axes == [ax] and figure.get_layout_engine() is None and ax.get_subplotspec():
        figure.set_layout_engine("constrained")  # or the names would be clipped
    vars(figure).setdefault("savefig", functools.partial(_save_with_true_type, figure))
    ax.tick_params(which="both", labelsize=SMALL, width=0.6)
    ax.tick_params(length=2.5, pad=2)
    ax.spines[:].set_linewidth(0.6)
    for axis in (ax.xaxis, ax.yaxis):
        axis.label.set_fontsize(LABEL)
        axis.get_offset_text().set_fontsize(SMALL)
    return ax


def _save_with_true_type(figure: Figure, *arguments: Any, **options: Any) -> None:
    """Journals refuse Type 3 fonts, which matplotlib embeds unless a global setting says not to."""
    # PdfPages writes its fonts when it closes, and would garble text that was set for other ones.
    pdf = sys.modules.get("matplotlib.backends.backend_pdf")  # which is slow to import
    later = pdf and any(isinstance(each, pdf.PdfPages) for each in (*arguments, *options.values()))
    with rc_context({} if later else {"pdf.fonttype": 42, "ps.fonttype": 42}):
        type(figure).savefig(figure, *arguments, **options)


def room(ax: Axes) -> tuple[float, float]:
    """Return the inches that the axes and their labels have, before any layout is done."""
    width, height = (pixels / ax.figure.dpi for pixels in ax.figure.bbox.size)
    if (cell := ax.get_subplotspec()) is None:
        box = ax.get_position(original=True)
        return width * box.width, height * box.height
    whole, own = cell.get_topmost_subplotspec().get_gridspec()[:, :], cell
    outer, inner = (each.get_position(ax.figure.figure) for each in (whole, own))
    return width * inner.width / outer.width, height * inner.height / outer.height


def settle(ax: Axes) -> None:
    """Repeat the layout, which in one go leaves too little margin round axes of a fixed shape."""
    figure = ax.figure.figure
    if engine := figure.get_layout_engine():
        for _ in range(2):
            engine.execute(figure)


def is_narrow(ax: Axes) -> bool:
    return room(ax)[0] < 4.6


def letters_in(inches: float) -> int:
    """Return about how many letters of small text fit."""
    return max(4, int(16.5 * inches))


def key_above(ax: Axes, columns: int = 3, handles: Sequence[Artist] | None = None) -> None:
    """Put the key where it covers no data."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(handles=handles, ncols=columns, loc="lower right", bbox_to_anchor=(1, 1), **KEY)


def key_below(ax: Axes, handles: Sequence[Artist], columns: int) -> None:
    """Put the key under the names of the periods. It may hold users' text."""
    names = ax.get_xticklabels()
    longest = max(cell_len(name.get_text()) for name in names)
    drop = 0.22 + (0.045 * longest if names[0].get_rotation() else 0)
    lower = ax.transAxes + ScaledTranslation(0, -drop, ax.figure.dpi_scale_trans)
    below: Style = KEY | {"borderaxespad": 0, "loc": "upper left", "bbox_to_anchor": (0, 0)}
    for text in ax.legend(
        handles=handles, ncols=columns, bbox_transform=lower, **below
    ).get_texts():
        text.update(as_text())


def scale_beside(ax: Axes, shown: ScalarMappable, label: str) -> Colorbar:
    bar = ax.figure.colorbar(shown, cax=ax.inset_axes((1.03, 0.1, 0.03, 0.8)))
    return labelled_scale(bar, label)


def labelled_scale(bar: Colorbar, label: str) -> Colorbar:
    if isinstance(bar.norm, LogNorm):
        if bar.norm.inverse(1) < 100 * bar.norm.inverse(0):
            bar.locator = ticker.LogLocator(
                subs=(1, 2, 5) if bar.orientation == "vertical" else (1, 3)
            )
            bar.formatter = ticker.StrMethodFormatter("{x:g}")
        bar.minorticks_off()
    if bar.solids:
        bar.solids.set_edgecolor("face")  # or viewers show seams between the shades
    bar.set_label(label, fontsize=SMALL)
    bar.ax.tick_params(labelsize=SMALL, length=2, width=0.6, pad=1.5)
    bar.ax.spines[:].set_linewidth(0.6)
    return bar


def in_range(images: Sequence[np.ndarray]) -> tuple[list[np.ndarray], str]:
    """Divide weights that a colour scale cannot hold by a power of ten, and name that unit."""
    largest = max(float(image.max(initial=0)) for image in images)
    if not largest or 1e-20 < largest < 1e20:
        return list(images), ""
    unit = 10.0 ** max(math.floor(math.log10(largest)), -307)
    return [image / unit for image in images], f", in units of {unit:.0e}"


def log_shades(images: Iterable[np.ndarray]) -> LogNorm:
    """Make one scale for some images, which a few extreme pixels do not stretch."""
    values = np.concatenate([image[image > 0] for image in images])
    low, high = np.quantile(values, [0.02, 0.999]) if len(values) else (1.0, 1.0)
    return LogNorm(min(low, high / 10), high)


def as_text(size: float = SMALL) -> Style:
    """Keywords for drawing users' text: never as mathematics, and in any script."""
    return {"parse_math": False, "usetex": False, "fontfamily": _fonts(), "fontsize": size}


def shorten(name: object, width: int = 28) -> str:
    """Fit a name to a width, where wide scripts count double. Keeps both ends, which differ."""
    if not (text := str(name)).isprintable():
        text = "".join(c if c.isprintable() else " " for c in text)
    wide = 0 if text.isascii() else sum(unicodedata.east_asian_width(c) in "WF" for c in text)
    if len(text) + wide <= width:
        return text
    keep = width * len(text) // (len(text) + wide) - 1
    return f"{text[: keep - keep // 3].rstrip()}…{text[len(text) - keep // 3 :].lstrip()}"


@contextlib.contextmanager
def whole_names(keep: bool = True) -> Iterator[None]:
    """Within this, figures keep names whole, up to 100 letters. Give them the room for that.

    >>> import mlcp_dask
    >>> result = mlcp_dask.detect([[[0, 2], [1, 0]]], node_names=["a" * 60, "b"], delta=0)
    >>> with whole_names():
    ...     ax = mlcp_dask.plot.profile(result)
    >>> any("a" * 60 in text.get_text() for text in ax.texts)
    True
    """
    token = keeps_names.set(keep)
    try:
        yield
    finally:
        keeps_names.reset(token)


def short_names(names: Iterable[object], width: int) -> list[str]:
    """Fit names to a width by their beginnings, unless two would then read the same."""
    width = WHOLE if keeps_names.get() else width
    whole = [shorten(name, 1000) for name in names]
    starts = {
        name: f"{set_cell_size(name, width - 1).rstrip(' _-,')}…"
        for name in whole
        if cell_len(name) > width
    }
    uses = Counter(starts.values())
    return [starts[n] if n in starts and uses[starts[n]] == 1 else shorten(n, width) for n in whole]


def two_lines(names: Iterable[object], width: int) -> list[str]:
    """Fit names to a width, going on to a second line after a space, hyphen or underscore."""
    heads, tails = [], []
    for name in (shorten(name, 1000) for name in names):
        line = set_cell_size(name, width) if cell_len(name) > width else ""
        at = 1 + max(line.rfind(mark) for mark in " -_")
        heads.append(f"{name[:at].rstrip()}\n" if at else "")
        tails.append(name[at:])
    return [head + tail for head, tail in zip(heads, short_names(tails, width), strict=True)]


def tagged(name: str) -> str:
    """Mark a name that is a number, as "1. 27" would read as one number."""
    return f"#{name}" if name.isdigit() else name


def order_title(result: Result) -> str:
    nodes = sides_of(result)[0]
    return (
        "Ordered by coreness" if nodes.is_cut or not nodes.core_size else "Core first, by coreness"
    )


def rank_axis(ax: Axes, count: int, label: str, log: bool = True) -> None:
    """Lay out ranks along x, on a log scale if the top few would otherwise vanish."""
    if log and count > 150:
        ax.set_xscale("log")
        ax.set_xlim(0.85, count * 1.1)
        label += " (log scale)"
    else:
        ax.xaxis.set_major_locator(ticker.MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
        ax.set_xlim(0.5, count + 0.5)
    ax.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,.0f}"))
    ax.set_xlabel(label)


def period_axes(ax: Axes, periods: Sequence[object], sizes: Sequence[int], share: float) -> None:
    """Lay out periods along x, with any core sizes above. The axes get ``share`` of the room."""
    inches = share * room(ax)[0]
    at = range(0, len(periods), math.ceil(len(periods) / (6 * inches)))
    names = [shorten(periods[index], WHOLE if keeps_names.get() else 19) for index in at]
    crowded = len(names) * (max(map(len, names)) + 1) > letters_in(inches)
    ax.set_xticks(at, names, **(_SLANTED if crowded else {}), **as_text())
    ax.set_xlim(-0.5, len(periods) - 0.5)
    if not sizes:
        return
    above = ax.secondary_xaxis("top")
    counts = [f"{sizes[index]:,}" if sizes[index] else "–" for index in at]
    crowded = len(counts) * (max(map(len, counts)) + 1) > letters_in(inches)
    above.set_xticks(at, counts, fontsize=SMALL, rotation=90 if crowded else 0)
    above.set_xlabel("Core size", fontsize=LABEL)


def thinned(count: int, *kept: int) -> np.ndarray:
    """Choose the points of a long curve that can be told apart on a log axis."""
    if count <= 2000:
        return np.arange(count)
    spread = np.concatenate([np.geomspace(1, count, 1500).round() - 1, kept])
    return np.unique(spread.clip(0, count - 1).astype(int))


@functools.cache
def _fonts() -> list[str]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return ["sans-serif", *[font for font in _CJK_FONTS if font in installed][:1]]
