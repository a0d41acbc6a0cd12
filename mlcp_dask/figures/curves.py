"""Sweep curves, coreness profiles and convergence."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mlcp_dask.errors import MlcpError
from mlcp_dask.results.result import Result, side_of
from mlcp_dask.results.side import SideName

from .labels.point_names import list_beside
from .style import (
    CORE,
    CUT,
    INK,
    LAYERS,
    PERIPHERY,
    Style,
    axes_for,
    is_narrow,
    key_above,
    rank_axis,
    thinned,
)


def sweep(result: Result, *, side: SideName = "nodes", ax: Axes | None = None) -> Axes:
    """Draw the score of every core size, and mark the chosen one.

    >>> import mlcp_dask
    >>> sweep(mlcp_dask.detect(mlcp_dask.generate.planted())).get_ylabel()
    'Score'
    """
    own = side_of(result, side)
    count, curve, size = own.count, own.curve, own.paper_core_size
    if count == 1:
        raise MlcpError(f"There is one {own.noun}, so no sweep over the {side}.")
    ax, at = axes_for(ax), thinned(count, size - 1)
    ax.plot(at + 1, curve[at], color=INK, linewidth=1.1, marker="." if count <= 50 else None)
    is_chosen = side == "layers" or result.core_rule == "paper"
    label = f"the score cut: {size:,}, score {curve[size - 1]:.3g}"
    peak: Style = {"ms": 4.5, "color": CORE if is_chosen else INK, "clip_on": False}
    ax.plot(size, curve[size - 1], "D", label=label, **peak)
    if own.core_size:
        label = f"size of this core ({result.core_rule}): {own.core_size:,}"
        ax.axvline(own.core_size, label=None if is_chosen else label, **CUT)
    if null := own.null:
        ax.axhline(null.mean, color=LAYERS, linestyle=":", label="mean best score of the nulls")
    rank_axis(ax, count, f"{side.capitalize()} in the core")
    ax.set_ylabel("Score")
    key_above(ax, columns=1)
    return ax


def profile(
    result: Result, *, side: SideName = "nodes", top: int = 10, ax: Axes | None = None
) -> Axes:
    """Draw coreness against rank, and name the ``top`` few beside or below the plot.

    >>> import mlcp_dask
    >>> profile(mlcp_dask.detect(mlcp_dask.generate.planted()), side="layers").get_ylabel()
    'Coreness'
    """
    own = side_of(result, side)
    table, values, size = own.table, own.table["coreness"].to_numpy(), own.core_size
    semi = own.semi_periphery & (result.core_rule == "dense")
    core = np.flatnonzero(own.members)
    # Members may lie anywhere in the ranking, so they are thinned apart.
    ax, at = axes_for(ax, (6, 3.4)), thinned(len(values), size, *core[thinned(size)])
    ax.plot(at + 1, values[at], color=PERIPHERY, linewidth=0.6)
    for name, group, colour, face, above in (
        ("core", own.members, CORE, CORE, not own.is_cut),
        ("semi-periphery", semi, LAYERS, LAYERS, True),
        ("periphery" if size else side, ~own.members & ~semi, PERIPHERY, "white", False),
    ):
        if len(shown := at[group[at]]):
            mark: Style = {"ms": 3, "mew": 0.7, "c": colour, "mfc": face, "zorder": 2 + above}
            ax.plot(shown + 1, values[shown], "o", label=f"{name} ({group.sum():,})", **mark)
    if own.is_divided and own.is_cut:
        ax.axvline(size + 0.5, **CUT)
    list_beside(ax, dict(enumerate(table["name"].head(top), 1)))
    rank_axis(ax, len(values), f"Rank of the {own.noun}")
    ax.set_ylabel("Coreness")
    key_above(ax, columns=2 if semi.any() and is_narrow(ax) else 3)
    return ax


def convergence(result: Result, *, ax: Axes | None = None) -> Axes:
    """Draw how much each pass changed x and c, against the tolerance.

    >>> import mlcp_dask
    >>> convergence(mlcp_dask.detect(mlcp_dask.generate.planted())).get_yscale()
    'log'
    """
    ax = axes_for(ax)
    passes = np.arange(1, result.iterations + 1)
    styles: tuple[Style, ...] = (
        {"color": INK, "marker": "o"},
        {"color": LAYERS, "marker": "s", "mfc": "white"},
    )
    for changes, label, style in zip(result.changes.T, ("nodes", "layers"), styles, strict=True):
        if (moved := changes > 0).any():
            ax.plot(passes[moved], changes[moved], ms=3, linewidth=1, label=label, **style)
    ax.axhline(result.parameters.tol, color=PERIPHERY, linestyle=":", label="tolerance")
    ax.set(xlabel="Iteration", ylabel="Change in coreness (2-norm)", yscale="log")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    key_above(ax)
    return ax
