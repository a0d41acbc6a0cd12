"""Text in any encoding and with any line ending, as UTF-8 blocks of whole lines.

This is the one place that decodes.
"""

import codecs
import io
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from mlcp_dask.errors import MlcpError

from .input_file import File

MAX_LINE_BYTES = 8 * 10**6
#: What is looked at to tell a file's format and layout. No block is smaller.
HEAD_BYTES = 2**18
_SCATTERED_PLACES, _SCATTERED_BYTES = 12, 2**12
_MARKS = codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE
_UNICODE = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32"]
#: Without such a list, short Western text is taken for Central European.
_CODE_PAGES = ["cp1252", "cp1251", "cp1253", "cp1255", "cp1256", "cp932", "cp949", "gbk", "big5"]
#: A few accents fit many code pages about as well. Of those, the Western one is the commonest.
_AS_LIKELY = 0.3


@dataclass(frozen=True)
class Block:
    data: bytes  #: whole lines of UTF-8, each ending in a line feed
    text: "Text"
    offset: int  #: where the range of the file that holds this block begins
    lines_before: int  #: within that range
    warnings: tuple[str, ...] = ()

    def where(self, index: int) -> str:
        """Name the file and line of the block's line ``index``, which may need a count."""
        before = self.lines_before
        for start in range(0, self.offset, 2**24):
            stop = min(start + 2**24, self.offset)
            before += self.text.file.read_range(start, stop).count(b"\n")
        return f"{self.text.file.name}, line {before + index + 1}"

    def lines(self) -> Iterator[str]:
        return (line.decode()[:-1] for line in io.BytesIO(self.data))


@dataclass(frozen=True)
class Text:
    file: File
    encoding: str
    chosen: bool = False  #: the user named it

    @classmethod
    def of(cls, file: File, encoding: str | None) -> "Text":
        head = file.head(HEAD_BYTES)
        if encoding and not head.startswith(_MARKS):
            return cls(file, codecs.lookup(encoding).name, chosen=True)
        return cls(file, _encoding_of(head))

    @property
    def warnings(self) -> tuple[str, ...]:
        if self.chosen or self.encoding.startswith("utf"):
            return ()
        guess = f"{self.file.name} is not UTF-8, and is read as {self.encoding}."
        return (f"{guess} If that is wrong, add --encoding.",)

    def head(self) -> Block:
        blocks = self.blocks(HEAD_BYTES)
        first = next(blocks, Block(b"", self, 0, 0))
        if self.fits_in_head():  # a last line without an ending comes as a block of its own
            return replace(first, data=first.data + b"".join(block.data for block in blocks))
        return first

    def fits_in_head(self) -> bool:
        return len(self.file.head(HEAD_BYTES + 1)) <= HEAD_BYTES

    def scattered_lines(self, size: int) -> Iterator[str]:
        """Yield a few lines from each of several places all over a splittable file."""
        step = max(_SCATTERED_BYTES, (size - HEAD_BYTES // 8) // _SCATTERED_PLACES)
        for start in range(size - _SCATTERED_BYTES, HEAD_BYTES // 8, -step)[::-1]:
            yield from self.block_at(start, start + _SCATTERED_BYTES).lines()

    def lines(self, warnings: list[str]) -> Iterator[tuple[int, str]]:
        """Yield each line with its number, and add to ``warnings`` what decoding had to guess."""
        for block in self.blocks(HEAD_BYTES):
            warnings += [text for text in block.warnings if text not in warnings]
            yield from enumerate(block.lines(), block.lines_before + 1)

    def splittable_size(self) -> int | None:
        """Return the file's size if a line feed byte ends a line anywhere in it."""
        head = self.file.head(HEAD_BYTES)
        if self._is_wide or head.count(b"\r") > head.count(b"\r\n") + 1:
            return None
        return self.file.plain_size()

    def blocks(self, size: int) -> Iterator[Block]:
        """Read the file from its start. A quoted field that spans lines stays in one block."""
        rest, lines = b"", 0
        for piece in map(str.encode, self.pieces(size)) if self._is_wide else self._bytes(size):
            data = rest + piece
            if len(data) > MAX_LINE_BYTES and not re.search(rb"[\r\n]", data[:MAX_LINE_BYTES]):
                raise self._too_long(0, lines)
            # A last carriage return may yet be followed by its line feed.
            cut = max(data.rfind(b"\n"), data.rfind(b"\r", 0, -1)) + 1
            if b'"' in data and data.count(b'"', 0, cut) % 2:
                cut = _cut_outside_quotes(data, cut)
            if cut:
                yield (block := self._block(data[:cut], 0, lines))
                lines += block.data.count(b"\n")
                del block
            rest = data[cut:]
        if rest:
            yield self._block(rest, 0, lines)

    def block_at(self, start: int, stop: int) -> Block:
        """Read the lines that begin within a range of bytes."""
        first, last = self._line_start(start), self._line_start(stop)
        data = self.file.read_range(first, last) if last > first else b""
        if len(data) - (before := data.rfind(b"\n", 0, -1) + 1) > MAX_LINE_BYTES:
            raise self._too_long(first + before, 0)
        return self._block(data, first, 0)

    @property
    def _is_wide(self) -> bool:
        return self.encoding.startswith(("utf-16", "utf-32"))

    def pieces(self, size: int) -> Iterator[str]:
        """Yield the text in pieces that take no notice of lines."""
        decoder, line = codecs.getincrementaldecoder(self.encoding)(), 1
        try:
            for piece in self._bytes(size):
                yield (text := decoder.decode(piece).replace("\ufeff", ""))
                line += text.count("\n")
            decoder.decode(b"", final=True)
        except UnicodeDecodeError as error:
            line += error.object[: error.start].decode(self.encoding, "replace").count("\n")
            raise MlcpError(
                f"{self.file.name}, line {line} is not text in {self.encoding}. See --encoding."
            ) from None

    def _bytes(self, size: int) -> Iterator[bytes]:
        with self.file.open() as stream:
            yield from iter(lambda: stream.read(size), b"")

    def _line_start(self, offset: int) -> int:
        """Find the first line that begins at or after ``offset``."""
        at = offset - 1
        while offset and (window := self.file.read_range(at, at + 2**14)):
            if (found := window.find(b"\n")) >= 0:
                return at + found + 1
            if (at := at + len(window)) - offset > MAX_LINE_BYTES:
                raise self._too_long(offset, 0)
            if len(window) < 2**14:
                break
        return max(at, 0)

    def _too_long(self, offset: int, lines: int) -> MlcpError:
        where = Block(b"", self, offset, lines).where(0)
        return MlcpError(f"{where} is longer than the limit of {MAX_LINE_BYTES // 10**6} MB.")

    def _block(self, data: bytes, offset: int, lines_before: int) -> Block:
        warnings = self.warnings
        if b"\r" in data:
            data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        bad, cause = data.find(b"\0"), "holds a zero byte, so it is not text, or is damaged"
        if bad < 0 and not data.isascii():
            encoding = "utf-8" if self._is_wide else self.encoding
            # After a head of ASCII, other code pages could differ from block to block.
            if self.encoding == "utf-8" and not self.chosen and _encoding_of(data) == "cp1252":
                encoding, warnings = "cp1252", replace(self, encoding="cp1252").warnings
            try:
                data = data.decode(encoding).replace("\ufeff", "").encode()
            except UnicodeDecodeError as error:
                bad, cause = (
                    error.start,
                    f"is not valid {encoding}. Give --encoding, such as cp1251",
                )
        if bad >= 0:
            where = Block(b"", self, offset, lines_before).where(data.count(b"\n", 0, bad))
            raise MlcpError(f"{where} {cause}.")
        if data and not data.endswith(b"\n"):
            data = data.removesuffix(b"\x1a") + b"\n"  # DOS's mark for the end of a file
        return Block(data, self, offset, lines_before, warnings)


def _cut_outside_quotes(data: bytes, cut: int) -> int:
    """Move a cut back to before an open quote, unless that is so far that the quote is a stray."""
    at = cut
    while at and cut - at < HEAD_BYTES // 2:
        before = data.rfind(b"\n", 0, at - 1) + 1
        if data.count(b'"', before, at) % 2:
            return before
        at = before
    return cut


def _encoding_of(data: bytes) -> str:
    """Only what is not mostly UTF-8 is guessed at, as the library misjudges a table of signs."""
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(data)
    n_broken, n_foreign = text.count("\ufffd"), len(text) - len(text.encode("ascii", "ignore"))
    if 2 * n_broken <= n_foreign and "\0" not in text:
        return "utf-8"
    from charset_normalizer import from_bytes

    # Tables are far messier than the prose that its threshold is meant for.
    among = _UNICODE if "\0" in text else _CODE_PAGES
    matches = from_bytes(data, cp_isolation=among, threshold=math.inf)
    likely = [each for each in matches if each.chaos <= matches[0].chaos + _AS_LIKELY]
    names = [name for each in likely for name in each.could_be_from_charset]
    return "cp1252" if "cp1252" in names else codecs.lookup([*names, "utf-8"][0]).name
