"""The parsed works: one long table, in compressed pieces that wait on disk."""

import uuid
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import pyarrow as pa
import pyarrow.compute as pc

from mlcp_dask.files import storage
from mlcp_dask.passes.memory_plan import INGEST_BYTES_PER_ENTRY, driver_bytes
from mlcp_dask.runtime.memory import MB, Budget
from mlcp_dask.store.ids import TEXT

#: For each list of ids that a work has, the column of their names.
LISTS = {key: f"names of {key}" for key in ("authors", "concepts", "fields", "domains")}
SCHEMA = pa.schema(
    {
        "id": TEXT,
        "year": pa.float64(),
        "updated": pa.float64(),  # in seconds
        "partial": pa.bool_(),
        "placeholders": pa.int32(),
        "cut": pa.bool_(),
        "fullness": pa.int32(),  # the number of ids in all of its lists
        **dict.fromkeys(("references", *LISTS, *LISTS.values()), pa.large_list(TEXT)),
    }
)
_PIECE_BYTES = 4 * MB
#: Peaks of building the network: for a record's id and place, and for a citation or authorship.
_BYTES_PER_RECORD, BYTES_PER_LINK = 120, 20
#: The piece at hand takes this many times its size, as its ids are sorted.
_PIECE_GROWTH = 10


@dataclass
class ParsedWorks:
    """A row for each record, in the order of the input."""

    folder: str | None = None  #: for the pieces; without one, they stay in memory
    pieces: list[str | bytes] = field(default_factory=list)  #: Parquet, or where it lies
    rest: pa.Table = field(default_factory=SCHEMA.empty_table)  #: too short for a piece yet
    counts: Counter[str] = field(default_factory=Counter)  #: totals over all of the rows
    warnings: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return self.counts["records"]

    def add(self, rows: pa.Table) -> None:
        self.counts += {
            "records": len(rows),
            "with references": len(rows) - rows["references"].null_count,
            "links": pc.sum(rows["fullness"]).as_py(),
            "authorships": len(pc.list_flatten(rows["authors"])),
            "label bytes": rows["authors"].nbytes + rows[LISTS["authors"]].nbytes,
        }
        self._append(rows)

    def extend(self, later: "ParsedWorks") -> None:
        if later.pieces:
            self._pack()
        self.pieces += later.pieces
        self._append(later.rest)
        self.counts += later.counts
        self.warnings += later.warnings

    def read(self, *columns: str) -> Iterator[pa.Table]:
        """Yield some columns, a piece at a time."""
        for piece in self.pieces:
            from pyarrow import parquet

            data = storage.read_bytes(piece) if isinstance(piece, str) else piece
            yield parquet.ParquetFile(pa.BufferReader(data)).read(columns, use_threads=False)
        if len(self.rest):
            yield self.rest.select(columns)

    def require_room(self, budget: Budget, more: int = 0) -> None:
        """Refuse works that do not fit beside ``more`` bytes of their network."""
        # Pieces in memory are there twice as they come from the workers.
        size = 2 * self.counts["bytes in memory"] + _BYTES_PER_RECORD * len(self) + more
        size += _PIECE_GROWTH * (_PIECE_BYTES if self.pieces else self.rest.nbytes)
        if size > budget.spare(0):
            # At worst, every reference is a citation, and every authorship a new author's.
            whole = BYTES_PER_LINK * self.counts["links"] + 2**20 * INGEST_BYTES_PER_ENTRY
            whole += driver_bytes(self.counts["authorships"], 0, self.counts["label bytes"])
            budget.tasks_at_once(size, 0, f"at least {len(self):,} works", max(0, whole - more))

    def _append(self, rows: pa.Table) -> None:
        self.rest = pa.concat_tables([self.rest, rows])
        if self.rest.get_total_buffer_size() >= _PIECE_BYTES:
            self._pack()

    def _pack(self) -> None:
        from pyarrow import parquet

        if len(self.rest) == 0:
            return
        sink = pa.BufferOutputStream()
        parquet.write_table(
            self.rest, sink, compression="zstd", use_dictionary=False, write_statistics=False
        )
        data, self.rest = sink.getvalue().to_pybytes(), SCHEMA.empty_table()
        if self.folder:
            storage.write(url := f"{self.folder}/{uuid.uuid4().hex}", [data])
            self.pieces.append(url)
        else:
            self.counts["bytes in memory"] += len(data)
            self.pieces.append(data)


def merge_works(budget: Budget, parts: Sequence[ParsedWorks]) -> ParsedWorks:
    works = ParsedWorks(parts[0].folder)
    for part in parts:
        works.extend(part)
    works.require_room(budget)
    return works
