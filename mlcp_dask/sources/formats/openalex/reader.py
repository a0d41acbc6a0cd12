"""How works are recognised, in files and in Python."""

from collections.abc import Iterable, Mapping, Sequence

from ....errors import MlcpError
from ....ingest.source import Source
from ...parsing.files import File
from ...parsing.listing import describe_inputs, find_files, paths_in
from ...request import Request
from ..format import Format, ObjectKind, Sample
from .network import CitationNetwork, network_in_files, network_of_records
from .records import is_export_header


def open_works(works: object, request: Request) -> CitationNetwork:
    """Parse works from files, or from records or pages of them."""
    FORMAT.check(request.options)
    if paths := paths_in(works):
        return network_in_files(describe_inputs(paths), find_files(paths), request)
    if not isinstance(works, Iterable):
        raise MlcpError(f"Works must be files or an iterable of dicts, not {type(works).__name__}.")
    return network_of_records([works] if isinstance(works, Mapping) else works, request)


def _holds_works(sample: Sample) -> bool:
    first = next(sample.text.pieces(64), "") if sample.start and not sample.is_workbook else ""
    if "".join(first.split()).startswith(('{"', "[{")):
        return True
    return any(map(is_export_header, sample.lines[:5]))


def _read_files(name: str, files: Sequence[File], request: Request) -> Source:
    return network_in_files(name, files, request).source(request.options.until)


def _are_records(works: object, chosen: str | None) -> bool:
    if chosen is not None:
        return chosen == "openalex"
    if isinstance(works, list | tuple):
        return bool(works) and isinstance(works[0], Mapping)
    return hasattr(works, "__next__")


def _read_records(works: object, request: Request) -> Source:
    return open_works(works, request).source(request.options.until)


_OPTIONS = ("until", "unweighted", "merge_authors", "disciplines", "encoding")
FORMAT = Format(
    name="openalex",
    options=_OPTIONS,
    called="OpenAlex works",
    suffixes=(".json", ".jsonl", ".ndjson"),
    by_content=_holds_works,
    read_several=_read_files,
)
RECORDS = ObjectKind(
    called="OpenAlex works", options=_OPTIONS, recognises=_are_records, read=_read_records
)
