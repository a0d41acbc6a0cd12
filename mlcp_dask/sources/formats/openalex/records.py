"""Work records, one at a time, from JSON in any arrangement."""

import json
import re
from collections.abc import Iterator

from ....errors import MlcpError
from ...parsing.text import Text

#: The most that one JSON value may take: a work, or a page of works.
MAX_RECORD_CHARACTERS = 64 * 10**6
_BETWEEN = re.compile(r"[\s,\[\]]*")
_PIECE_BYTES = 2**20

#: A record, and where it is.
Located = tuple[object, str]


def is_json(text: Text) -> bool:
    return "json" in text.file.suffix or next(text.pieces(_PIECE_BYTES), "").lstrip()[:1] in "[{"


def json_values(text: Text) -> Iterator[Located]:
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
