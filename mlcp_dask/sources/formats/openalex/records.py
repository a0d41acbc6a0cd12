"""Work records, one at a time, from JSON in any arrangement or from a website export."""

import json
import re
from collections.abc import Iterator

from ....errors import MlcpError
from ....runtime.storage import Json
from ...parsing.fields import rows_of, trimmed
from ...parsing.files import File
from ...parsing.text import Text

#: The most that one JSON value may take: a work, or a page of works.
MAX_RECORD_CHARACTERS = 64 * 10**6
_BETWEEN = re.compile(r"[\s,\[\]]*")
_PIECE_BYTES = 2**20

#: A record, and where it is.
Located = tuple[object, str]


def is_export_header(line: str) -> bool:
    return "referenced_works" in line.lower() or "authorships.author" in line.lower()


def records_in(file: File, encoding: str | None, warnings: list[str]) -> Iterator[Located]:
    text = Text.of(file, encoding)
    warnings += text.warnings
    is_json = "json" in file.suffix or next(text.pieces(_PIECE_BYTES), "").lstrip()[:1] in "[{"
    return _json_values(text) if is_json else _export_rows(text, warnings)


def _json_values(text: Text) -> Iterator[Located]:
    """Yield the objects of JSON Lines, of arrays or of both, without holding the whole file."""
    decoder, pieces, name = json.JSONDecoder(), text.pieces(_PIECE_BYTES), text.file.name
    buffer, at, line, depth, ended = "", 0, 1, 0, False
    while True:
        gap = _BETWEEN.match(buffer, at)
        assert gap is not None
        line, at = line + gap[0].count("\n"), gap.end()
        depth += gap[0].count("[") - gap[0].count("]")
        if ended and at == len(buffer):
            if depth:
                raise MlcpError(f"{name}, line {line}: the file ends inside an array.")
            return
        try:
            value, end = decoder.raw_decode(buffer, at)
        except RecursionError:
            raise MlcpError(f"{name}, line {line}: the JSON is nested too deeply.") from None
        except json.JSONDecodeError as error:
            cut_off = error.pos > len(buffer) - 16 or error.msg.startswith("Unterminated")
            if ended or not cut_off:
                where = line + buffer.count("\n", at, error.pos)
                raise MlcpError(f"{name}, line {where}: not valid JSON: {error.msg}.") from None
            if len(buffer) - at > MAX_RECORD_CHARACTERS:
                raise MlcpError(
                    f"{name}, line {line}: a record exceeds {MAX_RECORD_CHARACTERS // 10**6} MB. "
                    "Save the works as an array or as JSON Lines."
                ) from None
            # Doubling the buffer keeps the time linear for a record of many pieces.
            more = [next(pieces, "") for _ in range(1 + (len(buffer) - at) // _PIECE_BYTES)]
            buffer, at, ended = "".join([buffer[at:], *more]), 0, not more[0]
            continue
        yield value, f"{name}, line {line}"
        line, at = line + buffer.count("\n", at, end), end


def _export_rows(text: Text, warnings: list[str]) -> Iterator[Located]:
    """Yield the rows of a CSV export in the shape of JSON records."""
    name, number = text.file.name, 0

    def lines() -> Iterator[str]:
        nonlocal number
        for number, line in text.lines(warnings):  # noqa: B007
            yield line

    first = next(filter(is_export_header, text.head().lines()), "")
    rows = rows_of(lines(), max(",;\t", key=first.count))
    header = next((row for row in rows if is_export_header(",".join(row))), [])
    header = [column.lower() for column in header]
    for column in ("referenced_works", "id", "authorships.author.id"):
        if column not in header:
            raise MlcpError(
                f"{name} has no column {column}, so it gives no citation network. Export the works "
                "again with that column, or fetch them through the API."
            )
    width = len(trimmed(header))
    for fields in filter(any, rows):
        if len(fields) < width:
            raise MlcpError(
                f"{name}, line {number}: the row has {len(fields)} of {len(header)} fields."
            )
        if any(fields[len(header) :]):
            raise MlcpError(f"{name}, line {number}: the row has more fields than the header.")
        if not fields[0].startswith("#"):
            yield _as_record(dict(zip(header, fields, strict=False))), f"{name}, line {number}"


def _as_record(row: dict[str, str]) -> Json:
    def items(prefix: str, *keys: str) -> list[Json]:
        """Zip up the columns that list one value for each item, between bars."""
        ids = row[f"{prefix}.id"].split("|") if row.get(f"{prefix}.id") else []
        columns = {key: row.get(f"{prefix}.{key}", "").split("|") for key in keys}
        columns = {key: values for key, values in columns.items() if len(values) == len(ids)}
        return [
            {"id": None if id_ in ("", "None", "nan") else id_}
            | {key: values[at] for key, values in columns.items()}
            for at, id_ in enumerate(ids)
        ]

    topics = "topics" if "topics.field.id" in row else "primary_topic"
    return {
        "id": row["id"],
        "publication_year": row.get("publication_year") or None,
        "referenced_works": [work for work in row["referenced_works"].split("|") if work],
        "authorships": [{"author": each} for each in items("authorships.author", "display_name")],
        "concepts": items("concepts", "display_name", "level"),
        "topics": [
            {level: each}
            for level in ("field", "domain")
            for each in items(f"{topics}.{level}", "display_name")
        ],
        "is_authors_truncated": row.get("is_authors_truncated", "").lower() == "true",
    }
