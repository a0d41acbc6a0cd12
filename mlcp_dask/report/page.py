"""The report: one HTML file that needs nothing else."""

import base64
import hashlib
import io
import os
import warnings
from dataclasses import asdict
from importlib.resources import files as resources_of

import jinja2
import matplotlib
import pandas as pd

from .._version import __version__
from ..analysis.explain.tables import explained
from ..display import network_size
from ..keywords import spelled_out
from ..results.result import Result, findings, sides_of
from ..results.series import Series, tidy_table
from ..runtime import storage
from ..runtime.connection import connect
from ..runtime.options import PathLike, Resources
from ..runtime.storage import Json
from ..tensor import Tensor, stored_of
from .figures import Captioned, figures_of
from .style import shorten

#: The most that one ranking adds to the page. The CSV files have every row.
_TABLE_BYTES = 700_000
_MOST_ROWS = 20_000
_PIXELS_PER_INCH = 96
_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader(__package__),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}


@spelled_out()
def write_report(
    result: Result | Series,
    path: PathLike,
    *,
    tensor: Tensor | None = None,
    resources: Resources,
) -> None:
    """Write a result or a series as one HTML file. With ``tensor`` it shows the matrix and map.

    >>> import mlcp_dask, pathlib, tempfile
    >>> tensor = mlcp_dask.generate.planted(core_layers=1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     page = pathlib.Path(folder, "report.html")
    ...     mlcp_dask.write_report(mlcp_dask.detect(tensor), page, tensor=tensor)
    ...     "5 of 25 nodes" in page.read_text("utf-8")
    True
    """
    with connect(resources):
        stored = None if tensor is None else stored_of(tensor, "write_report")
        if stored and isinstance(result, Result):
            result = explained(result, stored)
        write_page(result, figures_of(result, stored), path)


def write_page(found: Result | Series, figures: list[Captioned], path: PathLike) -> None:
    folder = resources_of(__package__) / "templates"
    script, style = ((folder / f"report.{end}").read_text("utf-8") for end in ("js", "css"))
    page = _TEMPLATES.get_template("report.html").render(
        **(_about_series(found) if isinstance(found, Series) else _about_result(found)),
        figures=[_embedded(each) for each in figures],
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        style=style,
        version=__version__,
    )
    storage.write(storage.absolute(path), [page.encode(errors="replace")])


def _about_result(result: Result) -> Json:
    size = network_size(result.n_nodes, result.n_layers, result.n_entries)
    leaders = [
        (f"Leading {side}", "; ".join(shorten(name, 60) for name in table["name"].head(5)))
        for side, table in (("nodes", result.nodes), ("layers", result.layers))
        if len(table) > 1
    ]
    return {
        "subject": os.path.basename(result.reading.source.rstrip("/\\")),
        "findings": [("Network", size), *findings(result), *leaders],
        "warnings": [*result.reading.warnings, *result.warnings],
        "reading": result.reading.facts(),
        "tables": [_table(side.plural, side.table) for side in sides_of(result)],
        "tested": result.node_null or result.layer_null,
        **_settings(result),
    }


def _about_series(series: Series) -> Json:
    results = {period: result for period, result in series.results.items() if result}
    (first, start), (last, end) = ([*results.items()][at] for at in (0, -1))
    facts = [("Periods", f"{len(series.results):,}; those with edges run from {first} to {last}")]
    for period, result in {first: start, last: end}.items():
        facts += [(f"{heading}, {period}", text) for heading, text in findings(result)]
    notes = [f"Period {period} has no edges." for period in series.results if period not in results]
    notes += dict.fromkeys(text for result in results.values() for text in result.reading.warnings)
    notes += [f"Period {at}: {text}" for at, result in results.items() for text in result.warnings]
    by_rank = [
        (side, tidy_table(series, side).sort_values("rank", kind="stable"))
        for side in ("nodes", "layers")
    ]
    return {
        "subject": f"{first} to {last}",
        "findings": facts,
        "warnings": notes,
        "reading": [("Period", str(last)), *end.reading.facts()],
        "tables": [_table("periods", series.periods), *(_table(*each) for each in by_rank)],
        "tested": False,
        **_settings(end),
    }


def _settings(result: Result) -> Json:
    settings = asdict(result.parameters) | ({} if result.seed is None else {"seed": result.seed})
    listed = ", ".join(
        f"{k} = {v:g}" if isinstance(v, float) else f"{k} = {v}" for k, v in settings.items()
    )
    return {"settings": listed, "parameters": result.parameters}


def _table(name: str, frame: pd.DataFrame) -> Json:
    head = frame.head(_MOST_ROWS)
    if "id" in head and head["id"].dtype.kind == "i" and head["id"].abs().max() >= 2**53:
        head = head.astype({"id": str})  # JavaScript would round them
    rows, size = [], 0
    for row in head.astype(object).where(head.notna(), None).itertuples(index=False):
        cells = [_cell(value) for value in row]
        size += len(jinja2.utils.htmlsafe_json_dumps(cells))
        if size > _TABLE_BYTES:
            break
        rows.append(cells)
    columns = [column.replace("_", " ") for column in frame.columns]
    return {"name": name, "columns": columns, "rows": rows, "total": len(frame)}


def _cell(value: object) -> object:
    if isinstance(value, float):
        return float(f"{value:.7g}")
    return shorten(value, 200) if isinstance(value, str) else value


def _embedded(each: Captioned) -> Json:
    """Keep text as text in an SVG, so that the browser finds a font for any script."""
    svg = io.BytesIO()
    with (
        matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "mlcp"}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        each.figure.savefig(
            svg, format="svg", dpi=130, bbox_inches="tight", metadata={"Date": None}
        )
    return {
        "title": each.title,
        "caption": each.caption,
        "width": round(each.figure.get_figwidth() * _PIXELS_PER_INCH),
        "svg": base64.b64encode(svg.getvalue()).decode(),
    }
