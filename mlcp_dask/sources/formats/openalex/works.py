"""From work records to one compact table of what the network needs."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import pyarrow as pa

from ....errors import MlcpError
from ....runtime.memory import Budget
from ....runtime.storage import Json
from ...parsing.files import File
from .records import Located, records_in

PLACEHOLDER_AUTHORS = {"", "A9999999999", "A5317838346"}
LISTS = ("authors", "concepts", "fields", "domains")
#: The API's lists cut a work's authorships at this many.
_API_AUTHORS = 100
_PIECE_WORKS = 2000
#: Building the network from the table takes a few times the table's size.
_GROWTH = 5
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


def works_in_file(file: File, shared: tuple[str | None, Budget]) -> Works:
    encoding, budget = shared
    works = Works()
    return collect(records_in(file, encoding, works.warnings), budget, works)


def collect(records: Iterable[Located], budget: Budget, works: Works) -> Works:
    rows = (_row(work, where, works.names) for work, where in _unpaged(records))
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
        page = record.get("results") if isinstance(record, Mapping) else record
        yield from ((work, where) for work in (page if isinstance(page, list) else [record]))


def _row(work: object, where: str, names: dict[str, dict[str, str]]) -> tuple[object, ...]:
    if not (isinstance(work, Mapping) and isinstance(work.get("id"), str) and work["id"].strip()):
        raise MlcpError(f"{where}: this is not an OpenAlex work, which is an object with an id.")
    try:
        authorships = work.get("authorships") or []
        topics = work.get("topics") or [work.get("primary_topic") or {}]
        items = {
            "authors": [each.get("author") for each in authorships],
            "concepts": [c for c in work.get("concepts") or [] if c.get("level") in (0, "0")],
            "fields": [topic.get("field") for topic in topics],
            "domains": [topic.get("domain") for topic in topics],
        }
        lists = [_ids(items[key], names[key]) for key in LISTS]
        year, references = work.get("publication_year"), work.get("referenced_works")
        if references is not None:
            references = _work_ids(references)
        cut = (
            bool(work.get("is_authors_truncated"))
            or len(authorships) == _API_AUTHORS
            or len(authorships) < int(work.get("authors_count") or 0)
        )
        year = None if year in (None, "") else float(year)
    except (AttributeError, TypeError, ValueError) as error:
        raise MlcpError(
            f"{where}: the work {work['id']} has a malformed field ({error})."
        ) from None
    return _short(work["id"]), year, references, len(authorships) - len(lists[0]), cut, *lists


def _ids(items: Iterable[Json | None], names: dict[str, str]) -> list[str]:
    ids = []
    for item in filter(None, items):
        if (id_ := _short(str(item.get("id") or ""))) not in PLACEHOLDER_AUTHORS:
            ids.append(id_)
            if id_ not in names and item.get("display_name"):
                names[id_] = str(item["display_name"]).encode(errors="replace").decode()
    return ids


def _work_ids(urls: Iterable[str]) -> list[str]:
    if isinstance(urls, str):
        raise TypeError("referenced_works is no list")
    return [_short(url) for url in urls]


def _short(url: str) -> str:
    return url.strip().rpartition("/")[2]
