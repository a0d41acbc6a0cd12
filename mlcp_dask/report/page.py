"""The report: one HTML file that needs nothing else."""

import base64
import hashlib
import io
import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from importlib.resources import files as resources_of
from typing import Unpack

import jinja2
import matplotlib

from mlcp_dask._version import __version__
from mlcp_dask.analysis.explain.tables import explained
from mlcp_dask.figures.gallery import NamedFigure, figures_of, make_room
from mlcp_dask.files import storage
from mlcp_dask.files.paths import PathLike
from mlcp_dask.files.storage import Json
from mlcp_dask.notebook_display import network_size
from mlcp_dask.option_groups import spelled_out
from mlcp_dask.passes.memory_plan import require_room_for
from mlcp_dask.results import wording
from mlcp_dask.results.moves import Change
from mlcp_dask.results.result import Result, sides_of
from mlcp_dask.results.series import Series, movements, series_warnings
from mlcp_dask.runtime.connection import connect
from mlcp_dask.runtime.memory import expecting
from mlcp_dask.runtime.options import ResourceKeywords, Resources
from mlcp_dask.tensor import Tensor, stored_of

from .methods_paragraph import methods, references
from .path_hiding import paths_named, without_folders
from .summary import core_sizes, opening
from .tables import fitted, tables_of

#: For figures and tables together, which leaves the text room within 5 MB.
_PAGE_BYTES = 4_600_000
#: A figure with more detail than this goes into the page as pixels.
_SVG_BYTES = 400_000
_PIXELS_PER_POINT = 1.85
_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader(__package__),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}


@spelled_out(Resources)
def write_report(
    result: Result | Series,
    path: PathLike,
    *,
    tensor: Tensor | None = None,
    **keywords: Unpack[ResourceKeywords],
) -> None:
    """Write a result or a series as one HTML file. With ``tensor`` it draws the edges too.

    >>> import mlcp_dask, pathlib, tempfile
    >>> tensor = mlcp_dask.generate.planted(core_layers=1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     page = pathlib.Path(folder, "report.html")
    ...     mlcp_dask.write_report(mlcp_dask.detect(tensor), page, tensor=tensor)
    ...     "5 of 25 nodes" in page.read_text("utf-8")
    True
    """
    with connect(Resources.of(keywords)) as runtime, expecting(drawing=True):
        require_room_for(runtime.driver_budget(), 0, 0, 0)
        stored = None if tensor is None else stored_of(tensor, "write_report")
        if stored and isinstance(result, Result):
            result = explained(result, stored)
        figures = figures_of(result, stored, for_files=False)
        write_page(result, [embedded(each) for each in figures if each.in_report], path)


def write_page(found: Result | Series, images: list[Json], path: PathLike) -> None:
    """Write the page around figures that :func:`embedded` has prepared."""
    folder = resources_of(__package__) / "templates"
    script, style = ((folder / f"report.{end}").read_text("utf-8") for end in ("js", "css"))
    make_room()
    room = _PAGE_BYTES - sum(len(image["url"]) for image in images)
    page = _TEMPLATES.get_template("report.html").render(
        **(_about_series(found) if isinstance(found, Series) else _about_result(found)),
        figures=images,
        tables=fitted(list(tables_of(found)), room),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        style=style,
        version=__version__,
    )
    storage.write(storage.absolute(path), [page.encode(errors="replace")])


def _about_result(result: Result) -> Json:
    result = _without_folders(result)
    return {
        "subject": result.reading.source,
        "size": network_size(result.n_nodes, result.n_layers, result.n_entries),
        "opening": opening(result),
        "warnings": [*result.reading.warnings, *result.warnings],
        "reading": result.reading.facts(),
        "scores": wording.scores(sides_of(result)),
        **_about_methods([result]),
    }


def _about_series(series: Series) -> Json:
    results = {at: _without_folders(result) for at, result in series.results.items() if result}
    (first, start), (last, end) = ([*results.items()][at] for at in (0, -1))
    notes = [*series_warnings(series)]
    notes += [
        f"Period {period} has no edges." for period in series.results if period not in results
    ]
    notes += dict.fromkeys(text for result in results.values() for text in result.reading.warnings)
    notes += [f"Period {at}: {text}" for at, result in results.items() for text in result.warnings]
    return {
        "subject": f"{first} to {last}",
        "size": f"{len(series.results):,} periods",
        "opening": [
            *([("Core sizes", core_sizes(results))] if len(results) > 1 else []),
            *movements(series),
            *(
                (f"In {period}", " ".join(text for _, text in _in_brief(opening(result))))
                for period, result in {first: start, last: end}.items()
            ),
        ],
        "warnings": notes,
        "reading": [("Period", str(last)), *end.reading.facts()],
        "scores": None,
        **_about_methods(list(results.values()), next(iter(series.changes.values()), None)),
    }


def _in_brief(paragraphs: list[tuple[str, str]]) -> list[tuple[str, str]]:
    """Keep what a result is, and how sure."""
    return [*paragraphs[:-1][:3], paragraphs[-1]]


def _about_methods(results: Sequence[Result], change: Change | None = None) -> Json:
    last = results[-1]
    return {
        "methods": methods(results, change),
        "references": references(last),
        "parameters": last.parameters,
        "tested": last.node_null or last.layer_null,
    }


def _without_folders(result: Result) -> Result:
    reading, sources = result.reading, paths_named(result.reading.source)

    def cut(*texts: str) -> tuple[str, ...]:
        return tuple(without_folders(text, sources) for text in texts)

    source, format_ = cut(reading.source.rstrip("/\\"), reading.format)
    reading = replace(
        reading,
        source=source,
        format=format_,
        notes=cut(*reading.notes),
        warnings=cut(*reading.warnings),
    )
    return replace(result, reading=reading, warnings=cut(*result.warnings))


def embedded(each: NamedFigure) -> Json:
    """Keep text as text in an SVG, so that the browser finds a font for any script."""
    image = svg = _rendered(each, "svg")
    if len(svg) > _SVG_BYTES:
        image = min(svg, _rendered(each, "png"), key=len)
    kind = "svg+xml" if image is svg else "png"
    points = re.findall(rb'width="([\d.]+)pt"', svg[:1000])[0]
    return {
        "name": each.name,
        "title": each.title,
        "caption": each.caption,
        "width": round(float(points) * _PIXELS_PER_POINT),
        "url": f"data:image/{kind};base64,{base64.b64encode(image).decode()}",
    }


def _rendered(each: NamedFigure, kind: str) -> bytes:
    make_room()
    image = io.BytesIO()
    with (
        matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "mlcp"}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        each.figure.savefig(
            image, format=kind, dpi=180, bbox_inches="tight", metadata={"Date": None}
        )
    return image.getvalue()
