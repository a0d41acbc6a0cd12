"""Nodes coloured by an attribute, with its key or its scale."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, to_rgba_array
from matplotlib.patches import Patch

from mlcp_dask.errors import MlcpError
from mlcp_dask.figures.style import INK, as_text, scale_beside, short_names, shorten
from mlcp_dask.notebook_display import to_frame
from mlcp_dask.store.labels import COLUMNS, Labels

#: Okabe and Ito's, which the colour-blind can tell apart.
_GROUPS = ("#0072b2", "#e69f00", "#009e73", "#f0e442", "#cc79a7", "#56b4e9", "#d55e00")
_OTHER, _UNKNOWN = "#999999", "white"


def attribute_of(name: str, nodes: pd.DataFrame, labels: Labels) -> pd.Series:
    """Return a column of some of a result's nodes, or else of their labels in the tensor."""
    own = labels.columns() | labels.attribute_columns(COLUMNS)
    known = [*dict.fromkeys([*nodes, *own])]
    if not isinstance(name, str) or name not in known:
        raise MlcpError(f"color must be one of {', '.join(map(repr, known))}, not {name!r}.")
    return (nodes if name in nodes else to_frame({name: own[name]}))[name]


def colours_of(ax: Axes, values: pd.Series) -> tuple[np.ndarray, list[Artist]]:
    """Return each value's colour, and a key. Numbers get a scale instead, unless they are codes."""
    known = (values.notna() & ~values.isin(["", np.inf, -np.inf])).to_numpy()
    counts, faces = values[known].value_counts(), to_rgba_array([_UNKNOWN] * len(values))
    key = [] if known.all() else [("no value", _UNKNOWN)]
    if values.dtype.kind in "iuf" and (len(counts) > len(_GROUPS) or (values[known] % 1).any()):
        numbers = values[known].to_numpy(float)
        scale = ScalarMappable(Normalize(numbers.min(), numbers.max()), colormaps["viridis_r"])
        scale_beside(ax, scale, shorten(values.name)).ax.yaxis.label.update(as_text())
        faces[known] = scale.to_rgba(numbers)
    else:
        palette = (*_GROUPS, _OTHER) if len(counts) == len(_GROUPS) + 1 else _GROUPS
        groups = sorted(counts.index[: len(palette)], key=lambda g: (isinstance(g, str), g))
        faces[known] = to_rgba_array(_OTHER)
        for group, colour in zip(groups, palette, strict=False):
            faces[values.isin([group])] = to_rgba_array(colour)
        names = short_names((f"{g:.0f}" if isinstance(g, float) else g for g in groups), 14)
        others = [(f"{len(counts) - len(groups):,} more", _OTHER)] * (len(counts) > len(groups))
        key = [*zip(names, palette, strict=False), *others, *key]
    return faces, [Patch(fc=colour, ec=INK, lw=0.4, label=name) for name, colour in key]
