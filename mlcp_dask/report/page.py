"""The report: one HTML file that needs nothing else."""

import base64
import hashlib
import re
from dataclasses import replace
from importlib.resources import files as resources_of

import jinja2

from mlcp_dask._version import __version__
from mlcp_dask.facts import Fact, Record, prefixed, recalled, record_of
from mlcp_dask.figures.rendering import make_room
from mlcp_dask.files import storage
from mlcp_dask.files.paths import PathLike
from mlcp_dask.files.storage import Json
from mlcp_dask.notebook_display import network_size
from mlcp_dask.results.result import Result
from mlcp_dask.results.series import (
    Series,
    results_in,
    samples_drawn,
    series_warnings,
    unit_of,
)
from mlcp_dask.results.shelf import filled, with_each
from mlcp_dask.results.words import wording
from mlcp_dask.results.words.wording import needs_action
from mlcp_dask.store.stored import StoredTensor

from .explored import explored
from .first_screen import answer, sections_of_verdicts, verdicts
from .isolation import isolated
from .methods_paragraph import methods, references
from .path_hiding import paths_named, without_folders
from .scenes import MOST_BYTES, MOST_PERIODS, Scenes
from .summary import sections
from .tables import fitted, tables_of

#: For figures, scenes and tables together, which leaves the text and scripts room within 5 MB.
_PAGE_BYTES = 4_400_000
#: The figures that suit the first screen, the best first.
_LEADS = ("stacked_layers", "network", "node_members", "profiles")
_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader(__package__),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    finalize=lambda value: isolated(value) if type(value) in (str, Fact) else value,
)
_COMPACT: Json = {"separators": (",", ":"), "ensure_ascii": False}
_TEMPLATES.policies["json.dumps_kwargs"] = _COMPACT


def write_page(
    found: Result | Series,
    images: list[Json],
    path: PathLike,
    tensor: StoredTensor | None = None,
    scenes: Scenes | None = None,
) -> None:
    """Write the page around the images of its figures.

    The edges to explore come from the ``scenes`` that are made already, or else from ``tensor``.
    """
    make_room()
    room = _PAGE_BYTES - sum(len(image["url"]) for image in images)
    if not (scenes and scenes.by_period):
        scenes = Scenes(min(MOST_BYTES, 2 * room // 3))
    results = found.results if isinstance(found, Series) else {0: found}
    for period, result in results.items():
        if result:
            scenes.add(period, len(results), result, tensor)
    data = jinja2.utils.htmlsafe_json_dumps(explored(found, scenes), **_COMPACT)
    listed = min(scene["listed"] for scene in scenes.by_period.values())
    room -= len(data.encode())
    script, style = _assets()
    figures = {image["name"]: image for image in images}
    lead = next((figures[name] for name in _LEADS if name in figures), None)
    if lead and isinstance(found, Result):  # a series' chart is too tall to be read there alone
        del figures[lead["name"]]
    found = _without_folders_in(found)
    parameters = max((r.parameters for r in results_in(found)), key=lambda p: p.spectral_radius)
    page = _TEMPLATES.get_template("report.html").render(
        **(_about_series(found) if isinstance(found, Series) else _about_result(found)),
        answer=answer(found),
        verdicts=zip(verdicts(found), sections_of_verdicts(found), strict=False),
        samples=samples_drawn(found),
        sections=sections(found),
        lead=lead,
        figures=figures,
        explored=data,
        most_periods=MOST_PERIODS,
        tables=fitted(list(tables_of(found, listed)), room),
        methods=methods(found),
        references=references(found),
        parameters=parameters,
        radius=wording.rounded(parameters.spectral_radius, 3, 1),
        tested=any(result.node_null or result.layer_null for result in results_in(found)),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        style=style,
        version=__version__,
    )
    storage.write(storage.absolute(path), [page.encode(errors="replace")])


def shows_edges(page: PathLike) -> bool:
    """Whether a report was written with its network at hand."""
    return b'"neighbours":[' in storage.read_bytes(storage.absolute(page))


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


def _about_result(result: Result) -> Json:
    return {
        "subject": result.reading.source,
        "size": network_size(result.n_nodes, result.n_layers, result.n_entries),
        "warnings": [*result.reading.warnings, *filter(needs_action, result.warnings)],
        "reading": result.reading.facts(),
        "periods": 0,
    }


def _about_series(series: Series) -> Json:
    results = filled(series.results)
    first, last = next(iter(results)), [*results][-1]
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
    for at, result in results.items():
        notes += (prefixed(f"Period {at}: ", text) for text in result.warnings)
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
    shown = replace(found, results=with_each(found.results, _without_folders))
    vars(shown)["moves"] = found.moves  # or it would be worked out and held twice
    return shown


def _without_folders(result: Result) -> Result:
    reading, sources = result.reading, paths_named(result.reading.source)

    def cut(text: str) -> str:
        """The names of layers are no paths, whatever they look like."""
        record = record_of(text)
        if record["kind"] is None:
            return without_folders(text, sources)
        return text if record["kind"] == "layers" else Fact(**cut_values(record))

    def cut_values(record: Record) -> Record:
        return {name: cut(each) if isinstance(each, str) else each for name, each in record.items()}

    steps = [step if step["kind"] == "layers" else cut_values(step) for step in reading.steps]
    reading = replace(
        reading,
        source=cut(reading.source.rstrip("/\\")),
        format=cut(reading.format),
        notes=tuple(map(cut, recalled(reading.notes, reading.steps))),
        warnings=tuple(map(cut, reading.warnings)),
        steps=tuple(steps),
    )
    return replace(result, reading=reading, warnings=tuple(map(cut, result.warnings)))
