"""Who leads as a source, against who leads as a target."""

import numpy as np
from matplotlib.axes import Axes

from mlcp_dask.errors import MlcpError
from mlcp_dask.option_groups import whole_number
from mlcp_dask.results.result import Result

from .labels.point_names import name_points
from .style import CORE_MARK, LAYERS, PERIPHERY_MARK, Style, axes_for, key_above

_MOST_DRAWN = 1000
_MARKS: dict[tuple[bool, bool], tuple[str, Style]] = {
    (True, True): ("core as both", CORE_MARK),
    (True, False): ("as a source", CORE_MARK | {"marker": ">", "facecolors": LAYERS}),
    (False, True): ("as a target", CORE_MARK | {"marker": "^", "facecolors": "#009e73"}),
    (False, False): ("as neither", PERIPHERY_MARK),
}


def directed_cores(result: Result, *, top: int = 8, ax: Axes | None = None) -> Axes:
    """Draw each leading node's rank as a source against its rank as a target.

    It names the leader of each, and the ``top`` members whose two ranks differ most. A node that
    is never a source, or never a target, takes the last rank there.

    >>> import mlcp_dask
    >>> tensor = mlcp_dask.generate.planted(core_layers=1)
    >>> directed_cores(mlcp_dask.detect(tensor, directed_cores=True)).get_xlabel()
    'Rank as a source (log scale)'
    """
    if result.out_core_size is None:
        raise MlcpError("This figure needs a result that was detected with --directed-cores.")
    nodes = result.nodes
    ranks = nodes[["out_coreness", "in_coreness"]].rank(ascending=False, method="max").to_numpy()
    core = nodes[["out_core", "in_core"]].to_numpy(bool)
    rows = np.argsort(ranks.min(axis=1), kind="stable")[:_MOST_DRAWN]
    ax = axes_for(ax, (5.2, 4.4))
    for ends, (label, mark) in _MARKS.items():
        if count := np.count_nonzero(own := (core == ends).all(axis=1)):
            x, y = ranks[rows[own[rows]]].T
            ax.scatter(x, y, s=22 if any(ends) else 9, label=f"{label} ({count:,})", **mark)
    limits = 1.3 * ranks[rows].max(), 0.75
    ax.plot(limits, limits, color="#bbbbbb", lw=0.6, zorder=0)
    ax.set(xscale="log", yscale="log", xlim=limits, ylim=limits)
    for axis, role in ((ax.xaxis, "source"), (ax.yaxis, "target")):
        axis.set_major_formatter("{x:,.0f}")
        axis.set_minor_formatter("")
        axis.set_label_text(f"Rank as a {role} (log scale)")
    key_above(ax, 2)
    members = rows[core[rows].any(axis=1)]
    gaps = np.abs(np.diff(np.log(ranks[members]))).ravel()
    apart = members[np.argsort(-gaps, kind="stable")[: whole_number("top", top, 0)]]
    named = np.union1d(apart, ranks.argmin(axis=0))
    names = dict(zip(nodes["rank"].iloc[named], nodes["name"].iloc[named], strict=True))
    name_points(ax, ranks[named], names, ranks[rows], ranks[members])
    return ax
