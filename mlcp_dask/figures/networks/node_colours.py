"""Nodes coloured by an attribute, with its key or its scale."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, to_hex, to_rgba_array
from matplotlib.patches import Patch

from mlcp_dask.errors import MlcpError
from mlcp_dask.figures.style import INK, as_text, scale_beside, short_names, shorten
from mlcp_dask.notebook_display import to_frame
from mlcp_dask.store.labels import COLUMNS, Labels

#: Okabe and Ito's, which the colour-blind can tell apart.
_GROUPS = ("#0072b2", "#e69f00", "#009e73", "#f0e442", "#cc79a7", "#56b4e9", "#d55e00")
_OTHER, _UNKNOWN = "#999999", "#ffffff"


def attribute_of(name: str, nodes: pd.DataFrame, labels: Labels) -> pd.Series:
    """Return a column of some of a result's nodes, or else of their labels in the tensor."""
    own = labels.columns() | labels.attribute_columns(COLUMNS)
    known = [*dict.fromkeys([*nodes, *own])]
    if not isinstance(name, str) or name not in known:
        raise MlcpError(f"color must be one of {', '.join(map(repr, known))}, not {name!r}.")
    return (nodes if name in nodes else to_frame({name: own[name]}))[name]


class Palette(NamedTuple):
    """Colours for values, the same in a figure and in the report's explorer."""

    colours: list[str]  #: of each value
    key: list[tuple[str, str]]  #: a name and its colour
    scale: ScalarMappable | None  #: for numbers, unless they are codes

    @classmethod
    def of(cls, values: pd.Series, ends: tuple[float, float] | None = None) -> "Palette":
        """``ends`` fix the scale."""
        known = (values.notna() & ~values.isin(["", np.inf, -np.inf])).to_numpy()
        counts, faces = values[known].value_counts(), np.full(len(values), _UNKNOWN, object)
        key = [] if known.all() else [("no value", _UNKNOWN)]
        is_number = values.dtype.kind in "iuf"
        if ends or (is_number and (len(counts) > len(_GROUPS) or (values[known] % 1).any())):
            numbers = values[known].to_numpy(float)
            norm = Normalize(*ends or (numbers.min(), numbers.max()))
            scale = ScalarMappable(norm, colormaps["viridis_r"])
            faces[known] = [*map(to_hex, scale.to_rgba(numbers))]
            return cls([*faces], key, scale)
        palette = (*_GROUPS, _OTHER) if len(counts) == len(_GROUPS) + 1 else _GROUPS
        groups = sorted(counts.index[: len(palette)], key=lambda g: (isinstance(g, str), g))
        faces[known] = _OTHER
        for group, colour in zip(groups, palette, strict=False):
            faces[values.isin([group])] = colour
        names = (f"{group:.0f}" if isinstance(group, float) else str(group) for group in groups)
        others = [(f"{len(counts) - len(groups):,} more", _OTHER)] * (len(counts) > len(groups))
        return cls([*faces], [*zip(names, palette, strict=False), *others, *key], None)


def colours_of(ax: Axes, values: pd.Series) -> tuple[np.ndarray, list[Artist]]:
    """Return each value's colour, and a key. A scale is drawn beside the axes."""
    colours, key, scale = Palette.of(values)
    if scale:
        scale_beside(ax, scale, shorten(values.name)).ax.yaxis.label.update(as_text())
    names = short_names((name for name, _ in key), 14)
    marks = (Patch(fc=c, ec=INK, lw=0.4, label=n) for n, (_, c) in zip(names, key, strict=True))
    return to_rgba_array(colours), [*marks]
