"""The explorer's data: the scenes, with what only all periods together can tell."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from matplotlib.colors import to_hex

from mlcp_dask.figures.networks.node_colours import Palette
from mlcp_dask.figures.style import shorten
from mlcp_dask.files.storage import Json
from mlcp_dask.results.moves import starred_first
from mlcp_dask.results.result import Result
from mlcp_dask.results.series import Series, node_moves
from mlcp_dask.results.shelf import filled

from .first_screen import answer, verdicts
from .isolation import isolated
from .scenes import Scenes

_CERTAINTY = "share of replicates in the core"
_STOPS = 5
#: Of all periods together, so many moves become links, beside those beyond chance.
_MOST_MOVES = 3000


def explored(found: Result | Series, scenes: Scenes) -> Json:
    own = [dict(scene) for scene in scenes.by_period.values()]
    if isinstance(found, Series):
        moved, most = node_moves(found), min(_MOST_MOVES // len(own) // 2, 40)
        for scene, period in zip(own, scenes.by_period, strict=True):
            result = filled(found.results)[period]
            text, rows = moved.get(period, ("", found.moves.head(0)))
            scene |= {
                "period": str(period),
                "answer": isolated(f"{answer(result)} {text}"),
                "verdicts": [f"{each.question} {each.answer}." for each in verdicts(result)],
                "moves": {kind: _moves(part, scene, most) for kind, part in rows.groupby("change")},
            }
    return {"scenes": own, "coasts": scenes.coasts(), **_painted(own)}


def _moves(rows: pd.DataFrame, scene: Json, most: int) -> Json:
    """Give those who enter, or leave: a few by name, and all that are in the drawing."""
    named, ids = starred_first(rows, most)[0], {*map(_label, rows["id"])}
    return {
        "named": [
            [_label(i), _label(n), bool(s)] for i, n, s in named[["id", "name", "star"]].values
        ],
        "count": len(rows),
        "drawn": [at for at in range(len(scene["points"])) if scene["id"][at] in ids],
    }


def _label(text: object) -> str:
    return shorten(text, 80)


def _painted(scenes: Sequence[Json]) -> Json:
    """Colour the drawn nodes by each attribute, on one scale for all periods.

    Each scene gets its ``paints``, as places in the ``colours``.
    """
    values = [dict(_colourings(scene)) for scene in scenes]
    colours: dict[str, int] = {}
    keys = []
    for scene in scenes:
        scene["paints"] = []
    for name in dict.fromkeys(name for own in values for name in own):
        parts = [
            own.get(name, [None] * len(s["points"])) for own, s in zip(values, scenes, strict=True)
        ]
        together = pd.Series([value for part in parts for value in part])
        palette = Palette.of(together, (0, 1) if name == _CERTAINTY else None)
        places = (colours.setdefault(each, len(colours)) for each in palette.colours)
        for scene, part in zip(scenes, parts, strict=True):
            scene["paints"].append([next(places) for _ in part])
        keys.append([name, [*_stops(palette), *palette.key]])
    return {"colours": [*colours], "keys": keys}


def _colourings(scene: Json) -> Iterator[tuple[str, list[object]]]:
    drawn = slice(len(scene["points"]))
    if "core_frequency" in scene:
        yield _CERTAINTY, scene["core_frequency"][drawn]
    if "layers" in scene:
        names = scene["layer_names"]
        yield "main layer", [names[own[0][0]] if own else None for own in scene["layers"][drawn]]
    yield from ((name, values[drawn]) for name, values in scene["attributes"])


def _stops(palette: Palette) -> Iterator[tuple[str, str]]:
    if scale := palette.scale:
        stops = np.unique(np.linspace(*scale.get_clim(), _STOPS))
        for value, colour in zip(stops, scale.to_rgba(stops), strict=True):
            yield f"{float(f'{value:.4g}'):,.12g}", to_hex(colour)
