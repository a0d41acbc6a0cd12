"""What all figures share. Colours differ in lightness, and never carry a meaning alone."""

import functools
import unicodedata
from typing import Any

import numpy as np
from matplotlib import colormaps, font_manager, ticker
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap

#: Keywords for one of matplotlib's functions.
Style = dict[str, Any]

CORE, PERIPHERY, LAYERS, INK = "#d55e00", "#4d4d4d", "#0072b2", "#1a1a1a"
#: Starts well away from white, so that the faintest entry shows. Few steps keep the report small.
SHADES = ListedColormap(colormaps["bone_r"](np.linspace(0.2, 1, 48)))
SMALL = 8
_CJK_FONTS = (
    *("Noto Sans CJK JP", "Noto Sans CJK SC", "Source Han Sans", "WenQuanYi Zen Hei"),
    *("PingFang SC", "Hiragino Sans", "Microsoft YaHei", "Yu Gothic", "Arial Unicode MS"),
)


def axes_for(ax: Axes | None, size: tuple[float, float] = (6, 4)) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=size, layout="constrained")[1]
    return ax


def open_frame(ax: Axes) -> None:
    ax.spines[["top", "right"]].set_visible(False)


def as_text(size: float = SMALL) -> Style:
    """Keywords for drawing users' text: never as mathematics, and in any script."""
    return {"parse_math": False, "usetex": False, "fontfamily": _fonts(), "fontsize": size}


def shorten(name: object, width: int = 28) -> str:
    """Fit a name to a width, where wide scripts count double. Keeps both ends, which differ."""
    text = "".join(c if c.isprintable() else " " for c in str(name))
    wide = sum(unicodedata.east_asian_width(c) in "WF" for c in text)
    if len(text) + wide <= width:
        return text
    keep = width * len(text) // (len(text) + wide) - 1
    return f"{text[: keep - keep // 3].rstrip()}…{text[len(text) - keep // 3 :].lstrip()}"


def rank_axis(ax: Axes, count: int, label: str) -> None:
    """Lay out ranks along x, on a log scale if the top few would otherwise vanish."""
    if count > 150:
        ax.set_xscale("log")
        ax.set_xlim(0.85, count * 1.1)
        label += " (log scale)"
    else:
        ax.xaxis.set_major_locator(ticker.MaxNLocator("auto", integer=True))
        ax.set_xlim(0.5, count + 0.5)
    ax.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,.0f}"))
    ax.set_xlabel(label)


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
