"""How sure a core is: each member's probability, and the sizes that other settings give."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from mlcp_dask.errors import MlcpError
from mlcp_dask.option_groups import whole_number
from mlcp_dask.results.result import Result, side_of
from mlcp_dask.results.side import SideName

from .labels.point_names import name_points
from .style import (
    CORE,
    CORE_SHADE,
    CUT,
    INK,
    LAYERS,
    Style,
    axes_for,
    is_narrow,
    key_above,
    rank_axis,
    thinned,
)

#: The columns that say how likely a member is to be core.
CHANCES: dict[str, Style] = {
    "core_probability": {"label": "block model", "marker": "D", "color": CORE, "ms": 2.8, "mew": 0},
    "core_frequency": {
        "label": "bootstrap",
        "marker": "o",
        "color": LAYERS,
        "mfc": "none",
        "ms": 4,
        "mew": 0.6,
    },
}


def membership(
    result: Result, *, side: SideName = "nodes", top: int = 4, ax: Axes | None = None
) -> Axes:
    """Draw how likely each node is to be core, by ``refine=True`` and by ``bootstrap=``.

    The plot ends soon after the last rank that has a chance of 5%.

    Parameters
    ----------
    side
        ``"nodes"``, or ``"layers"``, which only the bootstrap judges.
    top
        How many to name, of those likely to be on the wrong side of the cut: the farthest from it.

    >>> import mlcp_dask
    >>> result = mlcp_dask.detect(mlcp_dask.generate.planted(core_layers=1), bootstrap=5)
    >>> membership(result).get_ylabel()
    'Probability of being core'
    """
    own = side_of(result, side)
    if not (columns := [name for name in CHANCES if name in own.table]):
        advice = "--refine or --bootstrap 200" if side == "nodes" else "--bootstrap 200"
        raise MlcpError(f"This figure needs probabilities. Detect with {advice}.")
    chances, size = own.table[columns].to_numpy(float), own.core_size
    last = np.flatnonzero(own.members | (chances.max(axis=1) >= 0.05)).max(initial=size) + 1
    chances = chances[: int(1.15 * last) + 3 if size else None]
    members = own.members[: len(chances)]
    doubt = np.abs(chances - members[:, None])
    # Where a block model finds no core, every member is in doubt, and none more than another.
    doubt *= chances.max(axis=0) > 0.5
    astray = np.flatnonzero(doubt.max(axis=1) > 0.5)
    from_cut = np.abs(np.log((astray + 1) / (size + 0.5)))
    named = np.sort(astray[np.argsort(-from_cut, kind="stable")[: whole_number("top", top, 0)]])

    ax, at = axes_for(ax), thinned(len(chances), *named)
    shade: Style = {"color": CORE_SHADE, "label": f"core ({size:,})", "zorder": 0}
    if own.is_cut:
        ax.axvspan(0.5, size + 0.5, linewidth=0, **shade)
        ax.axvline(size + 0.5, **CUT)
    elif size:  # a band for each run of members
        ends = np.flatnonzero(np.diff(members, prepend=False, append=False)).reshape(-1, 2)
        bands = [(start + 0.5, stop - start) for start, stop in ends[thinned(len(ends))]]
        ax.broken_barh(bands, (-0.05, 1.1), linewidth=0.8, **shade)
    for name, values in zip(columns, chances.T, strict=True):
        ax.plot(at + 1, values[at], linestyle="", **CHANCES[name])
    rank_axis(ax, len(chances), f"Rank of the {own.noun}", log=len(chances) > 8 * size > 150)
    ax.set(ylim=(-0.05, 1.05), ylabel="Probability of being core")
    key_above(ax)
    points = np.c_[named + 1, chances[named, doubt[named].argmax(axis=1)]]
    drawn = np.c_[np.repeat(at + 1, len(columns)), chances[at].ravel()]
    name_points(ax, points, dict(zip(named + 1, own.names(named), strict=True)), drawn)
    return ax


def sensitivity(result: Result, *, side: SideName = "nodes", ax: Axes | None = None) -> Axes:
    """Draw the core size under each setting that ``sensitivity=True`` tried.

    >>> import mlcp_dask
    >>> result = mlcp_dask.detect(mlcp_dask.generate.planted(core_layers=1), sensitivity=True)
    >>> sensitivity(result).get_yticklabels()[0].get_text()
    'α = 5, p = 4'
    """
    own, grid = side_of(result, side), result.sensitivity
    if grid is None:
        raise MlcpError("This figure needs other settings. Detect with --sensitivity.")
    ax = axes_for(ax, (4.6, 2.6))
    settings = grid.groupby(["alpha", "p"])
    rows, sizes = settings.ngroup(), grid[f"{own.noun}_core_size"]
    marks: tuple[tuple[str, np.ndarray, Style], ...] = (
        ("δ = 1", grid["converged"] & (grid["delta"] == 1), {"marker": "o", "ms": 3}),
        (
            "δ = 0",
            grid["converged"] & (grid["delta"] == 0),
            {"marker": "s", "ms": 5.5, "mfc": "none"},
        ),
        ("not converged", ~grid["converged"], {"marker": "x", "ms": 4}),
    )
    for label, chosen, mark in marks:
        if chosen.any():
            ax.plot(
                sizes[chosen],
                rows[chosen],
                ls="",
                c=INK,
                mew=0.7,
                label=label,
                zorder=3,
                clip_on=False,
                **mark,
            )
    ax.axvline(own.core_size, label=f"this result ({own.core_size:,})", **CUT)
    always = int(own.table["always_core"].sum())
    ax.axvspan(0, always, color=CORE_SHADE, linewidth=0, label=f"always core ({always:,})")
    ax.set_yticks(range(len(settings)), [f"α = {alpha:g}, p = {p:g}" for (alpha, p), _ in settings])
    most = max(sizes.max(), own.core_size, 1)
    ax.set(ylim=(len(settings) - 0.4, -0.6), xlim=(-0.04 * most, 1.08 * most))
    ax.set_xlabel(f"{side.capitalize()} in the core")
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    ax.grid(axis="y", color="#dddddd", linewidth=0.5)
    key_above(ax, columns=2 if is_narrow(ax) else 3)
    return ax
