"""Netzschleuder's CSV export: edges.csv, nodes.csv and gprops.csv."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import replace

import pyarrow as pa

from mlcp_dask.facts import Advice, advice_of, advising
from mlcp_dask.flag_spelling import as_flags
from mlcp_dask.ingest.declared_ids import Declared
from mlcp_dask.ingest.source import Source
from mlcp_dask.readers.formats.format import Format
from mlcp_dask.readers.options import TABLE
from mlcp_dask.readers.parsing.fields import split
from mlcp_dask.readers.parsing.input_file import File
from mlcp_dask.readers.parsing.numbers import is_number
from mlcp_dask.readers.parsing.text import Text
from mlcp_dask.readers.request import Request
from mlcp_dask.readers.tables.columns import match_header
from mlcp_dask.readers.tables.table_source import read_tables
from mlcp_dask.store.ids import TEXT
from mlcp_dask.store.labels import Labels

from .side_files import with_side_files

_ROLES = ("source", "target", "weight", "layer")
_SAMPLE_ROWS = 500
_MOST_OFFERED = 4
#: The site's tags that promise a column, for each role.
_TAGS = {"weight": "Weighted", "layer": "Multilayer|Multiplex"}


def _read(name: str, file: File, request: Request) -> Source:
    encoding = request.options.encoding
    lines = itertools.islice(Text.of(file, encoding).head().lines(), _SAMPLE_ROWS)
    header, *rows = [split(line.lstrip("# "), ",") for line in lines] or [[]]
    source = read_tables(name, [file], _with_known_ends(header, request), _by_position(header))
    source.format = f"Netzschleuder, as {source.format}"
    source.often_undirected = True
    with_side_files(source, file.sibling("nodes.csv"), None, request, indexed=True)
    if (gprops := file.sibling("gprops.csv")) is None:
        return source
    source.side_files.append(gprops.url)
    lines_of_gprops = (line for _, line in Text.of(gprops, encoding).lines(source.warnings))
    properties = {key: value for key, _, value in (x.partition(",") for x in lines_of_gprops)}
    used = {role: heading for role, heading in source.headings.items() if role in _ROLES}
    # The key names the values of the site's own column, and not of one that the user chose.
    is_keyed = "layer" in used and (used["layer"] == "layer" or "layer" not in header)
    if is_keyed and (layers := _layer_key(properties.get("layer_key", ""))):
        source.layers = Declared(gprops.name, (layers,))
        source.notes.append(f"layers from {gprops.name}")
    if request.options.columns is None:
        columns = zip(header, *(row for row in rows if len(row) == len(header)), strict=True)
        spare = {heading: values for heading, *values in columns if heading not in used.values()}
        told = " ".join(each.options for text in source.warnings for each in advice_of(text))
        promises = _unkept_promises(gprops, properties.get("tags", ""), used, spare)
        source.warnings += [text for role, text in promises if f"{role}=" not in told]
    return source


def _with_known_ends(header: list[str], request: Request) -> Request:
    """The edges are in the first two columns, even beside properties called sender or dest."""
    if request.options.columns is not None or header[:2] != ["source", "target"]:
        return request
    if (found := match_header(header)) and (found.source, found.target) == (0, 1):
        return request
    roles = [role for role in _ROLES if role in header]
    columns = ",".join(f"{role}={role}" for role in roles)
    return replace(request, options=replace(request.options, columns=columns))


def _by_position(header: list[str]) -> dict[int, str]:
    """Give the roles for rows that look shorter than the header, as their last fields are empty."""
    if header[:2] != ["source", "target"]:
        return {}
    roles = [heading if heading in _ROLES else "_" for heading in header]
    return {width: ",".join(roles[:width]) for width in range(2, len(roles) + 1)}


def _layer_key(value: str) -> Labels | None:
    """The value is a Python dict in print. It is matched, never evaluated."""
    entries = re.findall(r"""(\d+): (?:'([^']*)'|[\\"]"(.*?)[\\"]")""", value)
    ids = pa.array([number for number, _, _ in entries], TEXT)
    names = pa.array([single or double for _, single, double in entries], TEXT)
    return Labels(ids, names) if entries else None


def _unkept_promises(
    gprops: File, tags: str, used: dict[str, str], spare: dict[str, list[str]]
) -> Iterator[tuple[str, str]]:
    """Yield a role and a warning where the tags speak of weights or layers that are not read.

    Only the user knows whether a distance or a rating is a weight, so none is picked.
    """
    fitting = {
        "weight": [heading for heading, values in spare.items() if all(map(is_number, values))],
        "layer": sorted(spare, key=lambda heading: len(set(spare[heading]))),
    }
    for role, pattern in _TAGS.items():
        headings = [each for each in fitting[role] if not re.search("time|date|[,=]", each)]
        if role not in used and headings and (tag := re.search(rf"\b({pattern})\b", tags)):
            kept = "".join(f"{other}={heading}," for other, heading in used.items())
            lines = (as_flags({"columns": f"{kept}{role}={each}"}) for each in headings)
            offers = [Advice(line) for line in itertools.islice(lines, _MOST_OFFERED)]
            fact = f"{gprops.name} tags the network as {tag[0]}, but no column is its {role}."
            yield role, advising(fact, offers, "To use one, add:")


def _is_export(file: File) -> bool:
    if file.basename != "edges.csv":
        return False
    if file.sibling("gprops.csv"):
        return True
    nodes = file.sibling("nodes.csv")
    return nodes is not None and b"# index" in nodes.head(10)


FORMAT = Format(name="netzschleuder", options=TABLE, by_name=_is_export, read_one=_read)
