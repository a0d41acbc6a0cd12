"""From work records to one compact table of what the network needs."""

import itertools
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import pyarrow as pa

from ....errors import MlcpError
from ....runtime.memory import Budget
from ....runtime.storage import Json
from ...parsing.files import File
from ...parsing.text import Text
from ...tables.dataframe import is_frame
from .export import export_rows
from .frames import are_work_columns, frame_records, parquet_records
from .other_json import holds_edges, no_work
from .records import Located, is_json, json_values
from .values import listed, objects, short_id, single

PLACEHOLDER_AUTHORS = {"", "A9999999999", "A5317838346"}
LISTS = ("authors", "concepts", "fields", "domains")
#: The API's lists cut a work's authorships at this many.
_API_AUTHORS = 100
_PIECE_WORKS = 2000
#: Building the network from the table takes a few times the table's size.
_GROWTH = 5
_WORK_ID = re.compile(r"(.*/)?W[0-9]+")
_SCHEMA = pa.schema(
    {
        "id": pa.large_string(),
        "year": pa.float64(),
        "references": pa.large_list(pa.large_string()),
        "placeholders": pa.int32(),
        "cut": pa.bool_(),
        **dict.fromkeys(LISTS, pa.large_list(pa.large_string())),
    }
)


@dataclass
class Works:
    table: pa.Table = field(default_factory=_SCHEMA.empty_table)
    #: The display name of each id, for each of ``LISTS``.
    names: dict[str, dict[str, str]] = field(default_factory=lambda: {key: {} for key in LISTS})
    warnings: list[str] = field(default_factory=list)

    def require_room(self, budget: Budget) -> None:
        size = _GROWTH * self.table.nbytes + 250 * len(self.names["authors"])
        if size > budget.spare(0):
            budget.tasks_at_once(size, 0, f"at least {len(self.table):,} works")


def works_in_files(files: Sequence[File], shared: tuple[str | None, Budget]) -> Works:
    encoding, budget = shared
    works = Works()
    records = (each for file in files for each in records_in(file, encoding, works.warnings))
    return collect(records, budget, works)


def records_in(file: File, encoding: str | None, warnings: list[str]) -> Iterator[Located]:
    if file.head(4) == b"PAR1":
        return parquet_records(file)
    text = Text.of(file, encoding)
    warnings += text.warnings
    return json_values(text) if is_json(text) else export_rows(text, warnings)


def collect(
    records: Iterable[Located], budget: Budget, works: Works, most: int | None = None
) -> Works:
    rows = (
        _row(work, where, works.names) for work, where in itertools.islice(_unpaged(records), most)
    )
    while piece := list(itertools.islice(rows, _PIECE_WORKS)):
        columns = [
            pa.array(c, t) for c, t in zip(zip(*piece, strict=True), _SCHEMA.types, strict=True)
        ]
        works.table = pa.concat_tables([works.table, pa.table(columns, schema=_SCHEMA)])
        works.require_room(budget)
    return works


def merge_works(budget: Budget, parts: Sequence[Works]) -> Works:
    works = Works(pa.concat_tables([part.table for part in parts]))
    for part in reversed(parts):  # so that the first name of an id stands
        for key in LISTS:
            works.names[key] |= part.names[key]
    works.warnings = [text for part in parts for text in part.warnings]
    works.require_room(budget)
    return works


def _unpaged(records: Iterable[Located]) -> Iterator[Located]:
    for record, where in records:
        page = record
        if isinstance(record, Mapping):
            page = record.get("results")
            nodes = record.get("nodes")  # of openalexR's oa_snowball
            if isinstance(nodes, list) and nodes and _is_work(nodes[0]):
                page = nodes
        if is_frame(page):
            yield from frame_records(page, where)
        else:
            yield from ((work, where) for work in (page if isinstance(page, list) else [record]))


def _is_work(record: object) -> bool:
    return isinstance(record, Mapping) and are_work_columns(record)


def _row(work: object, where: str, names: dict[str, dict[str, str]]) -> tuple[object, ...]:
    if not isinstance(work, Mapping):
        raise no_work({}, where)
    id_ = single(work.get("id"))
    is_other = "referenced_works" not in work and holds_edges(work)
    if is_other or not (isinstance(id_, str) and id_.strip()):
        raise no_work(work, where)
    try:
        authorships = objects(work["authorships"] if "authorships" in work else work.get("author"))
        topics = objects(work.get("topics")) or objects(work.get("primary_topic"))
        items: dict[str, Sequence[Json | None]] = {
            "authors": [_author(each) for each in authorships],
            "concepts": [c for c in objects(work.get("concepts")) if _is_top_level(c)],
            "fields": [_part(topic, "field") for topic in topics],
            "domains": [_part(topic, "domain") for topic in topics],
        }
        lists = [_ids(items[key], names[key]) for key in LISTS]
        references = _references(work.get("referenced_works"))
        cut = (
            bool(single(work.get("is_authors_truncated")))
            or len(authorships) == _API_AUTHORS
            or len(authorships) < (_number(work.get("authors_count")) or 0)
        )
        year = _number(work.get("publication_year"))
    except (AttributeError, TypeError, ValueError, RecursionError) as error:
        raise MlcpError(f"{where}: the work {id_} has a malformed field ({error}).") from None
    return short_id(id_), year, references, len(authorships) - len(lists[0]), cut, *lists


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


def _is_top_level(concept: Json) -> bool:
    return single(concept.get("level")) in (0, "0")


def _number(value: object) -> float | None:
    value = single(value)
    return None if value in (None, "", "NA") else float(str(value))


def _ids(items: Iterable[Json | None], names: dict[str, str]) -> list[str]:
    ids = []
    for item in filter(None, items):
        if (id_ := short_id(item.get("id"))) not in PLACEHOLDER_AUTHORS:
            ids.append(id_)
            if id_ not in names and (name := single(item.get("display_name"))):
                names[id_] = str(name).encode(errors="replace").decode()
    return ids


def _references(value: object) -> list[str] | None:
    if value is None:
        return None
    if isinstance(value, str) and value[:1] not in "[" and not _WORK_ID.fullmatch(value):
        raise TypeError("referenced_works is no list")
    works = [single(work) for work in listed(value)]
    if not all(isinstance(work, str | None) for work in works):
        raise TypeError("referenced_works is no list of ids")
    return [short_id(work) for work in works if work]
