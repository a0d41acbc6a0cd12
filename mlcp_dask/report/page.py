"""The report: one HTML file that needs nothing else."""

import base64
import hashlib
import io
import re
import warnings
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
from mlcp_dask.results.result import Result
from mlcp_dask.results.series import (
    Series,
    node_moves,
    results_in,
    samples_drawn,
    series_warnings,
    unit_of,
)
from mlcp_dask.results.wording import needs_action
from mlcp_dask.runtime.connection import connect
from mlcp_dask.runtime.memory import expecting
from mlcp_dask.runtime.options import ResourceKeywords, Resources
from mlcp_dask.store.stored import StoredTensor
from mlcp_dask.tensor import Tensor, stored_of

from .methods_paragraph import methods, references
from .path_hiding import paths_named, without_folders
from .scenes import MOST_BYTES, MOST_PERIODS, Scenes
from .summary import sections
from .tables import fitted, tables_of
from .verdicts import answer, verdicts

#: For figures, scenes and tables together, which leaves the text and scripts room within 5 MB.
_PAGE_BYTES = 4_400_000
#: A figure with more detail than this goes into the page as pixels, and failing that as a JPEG.
_IMAGE_BYTES = 400_000
_PIXELS_PER_POINT = 1.85
#: The figures that suit the first screen, the best first.
_LEADS = ("stacked_layers", "network", "node_members", "profiles")
_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader(__package__),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_COMPACT: Json = {"separators": (",", ":"), "ensure_ascii": False}
_TEMPLATES.policies["json.dumps_kwargs"] = _COMPACT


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
        if isinstance(result, Series):
            stored = None  # one tensor is not that of every period
        elif stored:
            result = explained(result, stored)
        figures = figures_of(result, stored, for_files=False)
        write_page(result, [embedded(each) for each in figures if each.in_report], path, stored)


def write_page(
    found: Result | Series,
    images: list[Json],
    path: PathLike,
    tensor: StoredTensor | None = None,
    scenes: Scenes | None = None,
) -> None:
    """Write the page around figures that :func:`embedded` has prepared.

    The edges to explore come from ``tensor``, or for a series from its ``scenes``.
    """
    make_room()
    room = _PAGE_BYTES - sum(len(image["url"]) for image in images)
    scenes = scenes or Scenes(min(MOST_BYTES, 2 * room // 3))
    results = found.results if isinstance(found, Series) else {0: found}
    for period, result in results.items():
        if result:
            scenes.add(period, len(results), result, tensor)
    explored = jinja2.utils.htmlsafe_json_dumps(_explored(found, scenes), **_COMPACT)
    listed = min(scene["listed"] for scene in scenes.by_period.values())
    room -= len(explored.encode())
    script, style = _assets()
    figures = {image["name"]: image for image in images}
    lead = next((figures[name] for name in _LEADS if name in figures), None)
    if lead and isinstance(found, Result):  # a series' chart is too tall to be read there alone
        del figures[lead["name"]]
    found = _without_folders_in(found)
    page = _TEMPLATES.get_template("report.html").render(
        **(_about_series(found) if isinstance(found, Series) else _about_result(found)),
        answer=answer(found),
        verdicts=verdicts(found),
        samples=samples_drawn(found),
        sections=sections(found),
        lead=lead,
        figures=figures,
        explored=explored,
        most_periods=MOST_PERIODS,
        tables=fitted(list(tables_of(found, listed)), room),
        methods=methods(found),
        references=references(found),
        parameters=results_in(found)[0].parameters,
        tested=any(result.node_null or result.layer_null for result in results_in(found)),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        style=style,
        version=__version__,
    )
    storage.write(storage.absolute(path), [page.encode(errors="replace")])


def _assets() -> tuple[str, str]:
    """Return the script and the style sheet, each with Leaflet's before our own."""
    ours, leaflet = (
        resources_of(__package__) / "templates",
        resources_of("xstatic.pkg.leaflet") / "data",
    )
    scripts = leaflet / "leaflet.js", ours / "tables.js", ours / "explorer.js"
    styles = leaflet / "leaflet.css", ours / "report.css"
    script, style = (
        "\n".join(file.read_text("utf-8") for file in each) for each in (scripts, styles)
    )
    return re.sub(r"//# sourceMappingURL=.*", "", script), style


def _explored(found: Result | Series, scenes: Scenes) -> Json:
    own = [*scenes.by_period.values()]
    if isinstance(found, Series):
        moved = node_moves(found)
        own = [
            scene
            | {
                "period": str(period),
                "answer": f"{answer(result)} {moved.get(period, '')}",
                "verdicts": [f"{each.question} {each.answer}." for each in verdicts(result)],
            }
            for period, scene in scenes.by_period.items()
            if (result := found.results[period])
        ]
    return {"scenes": own, "coasts": scenes.coasts()}


def _about_result(result: Result) -> Json:
    return {
        "subject": result.reading.source,
        "size": network_size(result.n_nodes, result.n_layers, result.n_entries),
        "warnings": [*result.reading.warnings, *filter(needs_action, result.warnings)],
        "reading": result.reading.facts(),
        "periods": 0,
    }


def _about_series(series: Series) -> Json:
    results = {at: result for at, result in series.results.items() if result}
    first, last = next(iter(results)), next(reversed(results))
    notes = [*series_warnings(series)]
    if empty := [str(period) for period in series.results if period not in results]:
        notes.append(f"These periods have no edges: {wording.listed(empty, most=20)}.")
    periods_of: dict[str, list[str]] = {}
    for at, result in results.items():
        for text in dict.fromkeys(result.reading.warnings):
            periods_of.setdefault(text, []).append(str(at))
    for text, own in periods_of.items():
        where = f"Period{'s' * (len(own) > 1)} {wording.listed(own)}: "
        notes.append(where * (len(own) < len(results)) + text)
    notes += [f"Period {at}: {text}" for at, result in results.items() for text in result.warnings]
    sources = {result.reading.source for result in results.values()}
    return {
        "subject": sources.pop() if len(sources) == 1 else f"{first} to {last}",
        "size": wording.counted([len(series.results)], unit_of(series)),
        "warnings": [*filter(needs_action, notes)],
        "reading": [("Period", f"{last}, the last with edges"), *results[last].reading.facts()],
        "periods": len(results),
    }


def _without_folders_in(found: Result | Series) -> Result | Series:
    if isinstance(found, Result):
        return _without_folders(found)
    return replace(
        found, results={at: r and _without_folders(r) for at, r in found.results.items()}
    )


def _without_folders(result: Result) -> Result:
    reading, sources = result.reading, paths_named(result.reading.source)

    def cut(*texts: str) -> tuple[str, ...]:
        """The names of layers are no paths, whatever they look like."""
        return tuple(
            text if text.startswith("layers selected") else without_folders(text, sources)
            for text in texts
        )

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
    svg = _rendered(each, "svg")
    image, kind = svg, "svg+xml"
    for other in ("png", "jpeg"):
        if len(image) > _IMAGE_BYTES and len(smaller := _rendered(each, other)) < len(image):
            image, kind = smaller, other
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
        more: Json = {"metadata": {"Date": None}}
        if kind == "jpeg":
            more = {"pil_kwargs": {"quality": 88}}
        each.figure.savefig(image, format=kind, dpi=180, bbox_inches="tight", **more)
    return image.getvalue()
