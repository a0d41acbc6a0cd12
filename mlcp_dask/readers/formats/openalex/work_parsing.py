"""From work records to rows of what the network needs."""

import contextlib
import itertools
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import UTC, datetime

import pyarrow as pa

from mlcp_dask.errors import MlcpError
from mlcp_dask.files.storage import Json
from mlcp_dask.readers.parsing.input_file import File
from mlcp_dask.readers.parsing.text import Text
from mlcp_dask.readers.tables.dataframe import is_frame
from mlcp_dask.runtime.memory import Budget

from .field_values import listed, objects, short_id, short_ids, single
from .json_records import Located, Stretch, Where, is_json, json_values
from .nested_tables import are_work_columns, frame_records, parquet_records
from .other_json import holds_edges, no_work
from .parsed_works import SCHEMA, ParsedWorks
from .website_csv import export_rows

#: Ids that OpenAlex gives to authors whom it could not tell, or has deleted.
PLACEHOLDER_AUTHORS = {"", "A9999999999", "A5317838346"}
#: The API's lists cut a work's authorships at this many.
_API_AUTHORS = 100
_ROWS_AT_ONCE = 500
_WORK_ID = re.compile(r"(.*/)?W[0-9]+")


def works_in_files(
    files: Sequence[File | Stretch], shared: tuple[str | None, Budget, str | None]
) -> ParsedWorks:
    encoding, budget, folder = shared
    works = ParsedWorks(folder)
    records = (each for file in files for each in records_in(file, encoding, works.warnings))
    return collect(records, budget, works)


def records_in(
    file: File | Stretch, encoding: str | None, warnings: list[str]
) -> Iterator[Located]:
    if isinstance(file, Stretch):
        return json_values(file)
    if file.head(4) == b"PAR1":
        return parquet_records(file)
    text = Text.of(file, encoding)
    warnings += text.warnings
    return json_values(Stretch(text)) if is_json(text) else export_rows(text, warnings)


def collect(
    records: Iterable[Located], budget: Budget, works: ParsedWorks, most: int | None = None
) -> ParsedWorks:
    """Add the records to ``works``, and refuse them as soon as they outgrow the budget."""
    rows = ((_row(work, where), where) for work, where in itertools.islice(_unpaged(records), most))
    while some := list(itertools.islice(rows, _ROWS_AT_ONCE)):
        works.add(_table(some))
        works.require_room(budget)
    return works


def _table(rows: Sequence[tuple[tuple[object, ...], Where]]) -> pa.Table:
    try:
        return pa.table(list(zip(*(row for row, _ in rows), strict=True)), schema=SCHEMA)
    except UnicodeEncodeError as error:  # JSON may hold half a surrogate pair
        where = next(where for row, where in rows if ascii(error.object) in ascii(row))
        raise MlcpError(f"{where}: the id {error.object!a:.80} is not valid Unicode.") from None


def _unpaged(records: Iterable[Located]) -> Iterator[Located]:
    """Yield the works of each record, which may be one work or a page of them."""
    for record, where in records:
        page = record
        if isinstance(record, Mapping):
            page = record.get("results")
            nodes = record.get("nodes")  # of openalexR's oa_snowball
            if isinstance(nodes, list) and nodes and _is_work(nodes[0]):
                page = nodes
        if is_frame(page):
            yield from frame_records(page, str(where))
        else:
            yield from ((work, where) for work in (page if isinstance(page, list) else [record]))


def _is_work(record: object) -> bool:
    return isinstance(record, Mapping) and are_work_columns(record)


def _row(work: object, where: Where) -> tuple[object, ...]:
    """Return a work's values in the order of ``SCHEMA``."""
    if not isinstance(work, Mapping):
        raise no_work({}, where)
    id_ = single(work.get("id"))
    is_other = "referenced_works" not in work and holds_edges(work)
    if is_other or not (isinstance(id_, str) and short_id(id_)):
        raise no_work(work, where)
    try:
        authorships = objects(work["authorships"] if "authorships" in work else work.get("author"))
        topics = objects(work.get("topics")) or objects(work.get("primary_topic"))
        items = (  # in the order of LISTS
            map(_author, authorships),
            _top_level(objects(work.get("concepts"))),
            [_part(topic, "field") for topic in topics],
            [_part(topic, "domain") for topic in topics],
        )
        lists, names = zip(*map(_ids_and_names, items), strict=True)
        references = _references(work.get("referenced_works"))
        cut = (
            bool(single(work.get("is_authors_truncated")))
            or len(authorships) == _API_AUTHORS
            or len(authorships) < (_number(work.get("authors_count")) or 0)
        )
        dates = _number(work.get("publication_year")), _seconds(work.get("updated_date"))
    except (AttributeError, TypeError, ValueError, RecursionError) as error:
        raise MlcpError(f"{where}: the work {id_} has a malformed field ({error}).") from None
    placeholders = len(authorships) - len(lists[0])
    fullness = len(references or ()) + sum(map(len, lists))
    is_partial = references is None or not work.keys() & {"authorships", "author"}
    about = *dates, is_partial, placeholders, cut, fullness
    return short_id(id_), *about, references, *lists, *names


def _author(authorship: Json) -> Json | None:
    """openalexR puts the author's id in the authorship itself, and its first releases as au_id."""
    if "au_id" in authorship:
        return {"id": authorship["au_id"], "display_name": authorship.get("au_display_name")}
    return authorship.get("author", authorship) or None


def _part(topic: Json, level: str) -> Json | None:
    """openalexR has a row for each level of a topic, where the API nests them."""
    if level in topic:
        return topic[level] or None
    return topic if single(topic.get("type", topic.get("name"))) == level else None


def _top_level(concepts: list[Json]) -> list[Json]:
    return [concept for concept in concepts if single(concept.get("level")) in (0, "0")]


def _number(value: object) -> float | None:
    value = single(value)
    return None if value in (None, "", "NA") else float(str(value))


def _seconds(value: object) -> float | None:
    """The date only tells two records of a work apart, so one that is unclear is no fault."""
    with contextlib.suppress(ValueError):
        date = datetime.fromisoformat(str(single(value)))
        return date.replace(tzinfo=date.tzinfo or UTC).timestamp()
    return None


def _ids_and_names(items: Iterable[Json | None]) -> tuple[list[str], list[bytes | None]]:
    ids, names = [], []
    for item in filter(None, items):
        if (id_ := short_id(item.get("id"))) not in PLACEHOLDER_AUTHORS:
            name = single(item.get("display_name"))
            ids.append(id_)
            # Encoded here, as JSON may hold half a surrogate pair, which Arrow refuses.
            names.append(str(name).encode(errors="replace") if name else None)
    return ids, names


def _references(value: object) -> list[str] | None:
    """Return none if the field is missing, which is not the same as citing nothing."""
    if value is None:
        return None
    # Text is a list in JSON, or the one reference that R did not put into a list.
    if isinstance(value, str) and value[:1] not in ("", "[") and not _WORK_ID.fullmatch(value):
        raise TypeError("referenced_works is no list")
    works = [work if isinstance(work, str) else _reference(work) for work in listed(value)]
    return short_ids(works)


def _reference(value: object) -> str:
    if isinstance(value := single(value), str | None):
        return value or ""
    raise TypeError("referenced_works is no list of ids")
