"""Figures of an explanation: which layers make the core, and how it differs from strength."""

import math

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from mlcp_dask.errors import MlcpError
from mlcp_dask.method.density import CLASSES
from mlcp_dask.option_groups import whole_number
from mlcp_dask.results.explanation import Explanation
from mlcp_dask.results.result import Result, sides_of

from .images import show_matrix
from .labels.point_names import name_points
from .style import (
    CORE,
    CORE_MARK,
    CUT,
    INK,
    KEY,
    LAYERS,
    PERIPHERY,
    PERIPHERY_MARK,
    Style,
    as_text,
    axes_for,
    key_above,
    letters_in,
    room,
    scale_beside,
    short_names,
    thinned,
)

#: The least inches between two names, one above the other.
_ROW = 0.125
_DENSITY_MARKS: dict[str, Style] = {
    "within the core": {"marker": "D", "color": CORE, "ms": 4},
    "between": {"marker": "s", "color": LAYERS, "ms": 3},
    "within the periphery": {"marker": "o", "color": PERIPHERY, "mfc": "none", "ms": 5, "mew": 0.7},
}


def layer_shares(
    result: Result,
    *,
    explanation: Explanation | None = None,
    top: int | None = None,
    top_layers: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a heat map of the share of each leading node's coreness that each layer gives.

    A dot marks a node that is in the core of that layer taken alone.

    Parameters
    ----------
    explanation
        From :func:`explain`, unless the result was detected with ``explain=True``.
    top, top_layers
        How many nodes to draw, and how many of the layers that give them most. By default as many
        as can be read, up to 30 of each. The last column sums the other layers.

    >>> import mlcp_dask
    >>> result = mlcp_dask.detect(mlcp_dask.generate.planted(core_layers=1), explain=True)
    >>> layer_shares(result, top=5).images[0].get_array().shape
    (5, 4)
    """
    rows = _of(result, explanation).shares
    ax = axes_for(ax, (min(7, 3.2 + 0.25 * result.n_layers), 4.6))
    width, height = room(ax)
    top = _count("top", top, (0.8 * height - 0.4) / _ROW)
    top_layers = _count("top_layers", top_layers, (0.72 * width - 0.9) / (1.3 * _ROW) - 1)
    rows = rows[rows["rank"] <= top]
    if rows.empty:
        raise MlcpError("None of the explanation's layers adds to the leading nodes.")
    giving = rows.groupby("layer")["share"].sum().nlargest(top_layers).index
    layers = result.layers[result.layers["id"].isin(giving)]
    nodes = result.nodes.head(rows["rank"].max())
    shares, in_core = (
        rows.astype({"in_layer_core": float})
        .pivot(index="rank", columns="layer", values=column)
        .reindex(index=nodes["rank"], columns=layers["id"])
        .to_numpy(float, na_value=0)
        for column in ("share", "in_layer_core")
    )
    names = short_names(layers["name"], letters_in(0.22 * height))
    shown = show_matrix(ax, shares, cmap="Blues", vmin=0, aspect="auto")
    rest = (1 - shares.sum(axis=1)).clip(0) * (nodes["coreness"].to_numpy() > 0)
    if rest.max() >= 0.005:  # in figures, since as a shade it would outdo the named layers
        for row, share in enumerate(rest):
            ax.text(len(names), row, f"{100 * share:.0f}", ha="center", va="center", fontsize=6)
        ax.axvline(len(names) - 0.5, color=INK, linewidth=0.6)
        ax.set_xlim(-0.5, len(names) + 0.5)
        names.append(f"{result.n_layers - len(layers):,} more (%)")
    y, x = np.nonzero(in_core)
    dots = ax.scatter(
        x, y, 7, "white", edgecolors=INK, linewidths=0.5, label="in the layer's own core"
    )
    key: list[Line2D] = []
    if not (own := sides_of(result)[0]).is_cut:
        key += _mark_members(ax, own.members[: len(nodes)])
    elif result.node_core_size < len(nodes):
        key.append(ax.axhline(result.node_core_size - 0.5, label="end of the core", **CUT))
    ax.legend(
        handles=[dots, *key],
        ncols=1 if width < 4 else 2,
        loc="lower right",
        bbox_to_anchor=(1, 1),
        **KEY,
    )
    slant: Style = {"rotation": 50, "ha": "right", "va": "center", "rotation_mode": "anchor"}
    flat = len(names) * (max(map(len, names)) + 1) < letters_in(0.72 * width - 0.9)
    ax.set_xticks(range(len(names)), names, **({} if flat else slant), **as_text())
    ax.tick_params(axis="x", pad=3)
    _name_rows(ax, short_names(nodes["name"], letters_in(0.5 + 0.14 * width)))
    if nodes["name"].str.isdigit().all() or layers["name"].str.isdigit().all():
        ax.set(xlabel="Layer", ylabel="Node")
    bar = scale_beside(ax, shown, "Share of coreness")
    bar.locator, bar.formatter = (
        ticker.MaxNLocator(5, steps=[1, 2, 5]),
        ticker.PercentFormatter(1, 0),
    )
    return ax


def _mark_members(ax: Axes, members: np.ndarray) -> list[Line2D]:
    """Put a diamond at the start of each core node's row."""
    rows = np.flatnonzero(members)
    mark: Style = {"ms": 3, "color": CORE, "clip_on": False, "label": "core", "scalex": False}
    return ax.plot(np.full(len(rows), -0.5), rows, "D", **mark) if len(rows) else []


def against_strength(
    result: Result, *, explanation: Explanation | None = None, top: int = 6, ax: Axes | None = None
) -> Axes:
    """Draw coreness against strength, and name the nodes that the two rank most differently.

    It shows the core and twice as many nodes after it, or at least 100, unless they have no edge.
    Lines mark the end of the core, and of as many strongest nodes.

    Parameters
    ----------
    explanation
        From :func:`explain`, unless the result was detected with ``explain=True``.
    top
        How many nodes to name: first those that only one ranking puts in the core, then those of
        the core whose ranks differ most.

    >>> import mlcp_dask
    >>> result = mlcp_dask.detect(mlcp_dask.generate.planted(core_layers=1), explain=True)
    >>> against_strength(result).get_ylabel()
    'Coreness'
    """
    nodes, size = _of(result, explanation).nodes, result.node_core_size
    either = nodes[(nodes["core"] | (nodes["strength_rank"] <= size)) & (nodes["strength"] > 0)]
    crosses = either["core"] != (either["strength_rank"] <= size)
    moved = either["shift"].abs() + crosses * len(nodes)
    moved = moved.nlargest(whole_number("top", top, 0))
    named = either.loc[moved.index[moved > 0]].sort_values("rank")
    core = np.flatnonzero(nodes["core"])
    leading = min(max(3 * size, 100, core.max(initial=0) + 1), len(nodes))
    shown = nodes.iloc[np.unique(np.r_[thinned(leading), core[thinned(size)], named["rank"] - 1])]
    shown = shown[shown["strength"] > 0]

    ax = axes_for(ax)
    crowded: Style = {"linewidths": 0} if size > 300 else {}  # white outlines would hide the marks
    for label, part, mark in (
        ("core", shown[shown["core"]], CORE_MARK | crowded),
        ("periphery" if size else "nodes", shown[~shown["core"]], PERIPHERY_MARK),
    ):
        if len(part):
            ax.scatter(
                part["strength"],
                part["coreness"],
                s=11,
                label=label,
                zorder=3 if label == "core" else 2,
                **mark,
            )
    if 0 < size < len(nodes):
        if sides_of(result)[0].is_cut:
            ax.axhline(nodes["coreness"].iloc[size - 1 : size + 1].mean(), zorder=1, **CUT)
        weakest = nodes["strength"].nlargest(size + 1).iloc[-2:].mean()
        ax.axvline(weakest, color=LAYERS, lw=0.9, ls=":", zorder=1, label=f"strongest {size:,}")
    span = shown["strength"].max() / shown["strength"].min()
    wide = span > 8
    ax.set(xscale="log" if wide else "linear", ylabel="Coreness")
    some = f" of the leading {leading:,} nodes" if leading < len(nodes) else ""
    ax.set_xlabel(f"Strength{some}{' (log scale)' if wide else ''}")
    ax.xaxis.set_minor_formatter("")
    if wide and span < 100:
        ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if span < 30 else (1, 3)))
        ax.xaxis.set_major_formatter("{x:g}")
    ax.margins(0.07)
    key_above(ax)
    names = dict(zip(named["rank"], named["name"], strict=True))
    name_points(ax, _points(named), names, _points(shown))
    return ax


def layer_densities(
    result: Result,
    *,
    explanation: Explanation | None = None,
    top: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the share of node pairs that each leading layer joins: within the core, between core
    and periphery, and within the periphery. The first row counts the edges of any layer pair.

    Parameters
    ----------
    explanation
        From :func:`explain`, unless the result was detected with ``explain=True``.
    top
        How many layers to draw. By default as many as can be read, up to 30.

    >>> import mlcp_dask
    >>> result = mlcp_dask.detect(mlcp_dask.generate.planted(core_layers=1), explain=True)
    >>> [label.get_text() for label in layer_densities(result, top=1).get_yticklabels()]
    ['Any layer', 'core 1']
    """
    layers = _of(result, explanation).layers
    ax = axes_for(ax, (5, 1.2 + 0.16 * min(len(layers) if top is None else top, 20)))
    width, height = room(ax)
    layers = layers.head(_count("top", top, (height - 0.7) / _ROW - 1))
    names = short_names(layers["name"], letters_in(0.5 + 0.14 * width))
    shares = layers[list(CLASSES)].to_numpy(float, na_value=np.nan)
    if result.density:
        shares = np.vstack([np.array([result.density[name] for name in CLASSES], float), shares])
        names.insert(0, "Any layer")
        ax.axhline(0.5, color=INK, linewidth=0.5)
    rows = np.arange(len(names))
    ax.hlines(
        rows, np.fmin.reduce(shares, 1), np.fmax.reduce(shares, 1), "#bbbbbb", lw=0.8, zorder=1
    )
    for values, (label, mark) in zip(shares.T, _DENSITY_MARKS.items(), strict=True):
        ax.plot(values, rows, linestyle="", label=label, clip_on=False, **mark)
    _percent_axis(ax, shares[shares >= 0], width)
    _name_rows(ax, names)
    ax.set_ylim(len(names) - 0.4, -0.6)
    key_above(ax)
    return ax


def _percent_axis(ax: Axes, shares: np.ndarray, width: float) -> None:
    """Use a log scale where shares differ by orders, with a place for 0 at its left end."""
    label, positive = "Node pairs joined", shares[shares > 0]
    if len(positive) and positive.max() > 20 * positive.min():
        low, high = (math.floor(math.log10(end)) for end in (positive.min(), positive.max()))
        step = math.ceil((high - low) / width)
        ticks = [10.0**power for power in range(high, low - 1, -step)]
        ax.set_xscale("symlog", linthresh=10.0**low, linscale=0.8 * step)
        ax.set_xticks(ticks if shares.all() else [0, *ticks])
        ax.set_xlim(0.8 * positive.min() if shares.all() else -0.2 * 10.0**low, 1.3 * shares.max())
        ax.minorticks_off()
        label += " (log scale)"
    else:
        ax.set_xlim(np.array([-0.03, 1.05]) * (positive.max() if len(positive) else 1))
        ax.xaxis.set_major_locator(ticker.MaxNLocator(5))
    ax.xaxis.set_major_formatter(
        lambda share, _: (
            f"{np.format_float_positional(100 * share, 3, fractional=False, trim='-')}%"
        )
    )
    ax.set_xlabel(label)


def _of(result: Result, explanation: Explanation | None) -> Explanation:
    if why := explanation or result.explanation:
        return why
    raise MlcpError(
        "This figure needs an explanation. Detect with --explain, or pass "
        "explanation=mlcp_dask.explain(tensor, result)."
    )


def _count(name: str, given: int | None, fitting: float) -> int:
    return min(max(int(fitting), 3), 30) if given is None else whole_number(name, given, 1)


def _name_rows(ax: Axes, names: list[str]) -> None:
    ax.set_yticks(range(len(names)), names, **as_text())


def _points(nodes: pd.DataFrame) -> np.ndarray:
    return nodes[["strength", "coreness"]].to_numpy(float)
