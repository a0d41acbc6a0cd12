"""The citation network of a set of works, up to any year."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ....errors import MlcpError, NoEdgesError
from ....ingest.source import Source
from ....runtime.graph import Job
from ....runtime.memory import MB, release_freed_memory
from ....store.ids import TEXT, IdSet, encode, tidy
from ....store.labels import Labels
from ....store.sorting import distinct
from ...parsing.files import File
from ...request import Request
from .coverage import KINDS, choose_kind, losses
from .expansion import Citations, Members, expand
from .folders import Folder
from .other_json import ONLY_WORKS
from .r_files import is_r_file, r_records
from .records import Located
from .works import LISTS, Works, collect, merge_works, records_in, works_in_files

_PARSER_BYTES = 60 * MB
_HYPHENS_AND_SPACES = re.compile(r"[\s\-\u00ad\u2010-\u2015\u2212]")
#: The downloader writes a file for each work, which is too little for a task.
_MOST_TASKS = 2000
#: The works that a look at the input reads.
_SAMPLE_WORKS = 1000


@dataclass(frozen=True)
class CitationNetwork:
    name: str
    request: Request
    nodes: Labels
    layers: Labels
    kind: str
    authors: Members
    disciplines: Members
    citing: np.ndarray
    cited: np.ndarray
    year: np.ndarray  #: in which both works of each citation were out; NaN if one has no year
    notes: list[str]
    warnings: list[str]
    #: For authors and each kind of discipline, the works that have any.
    has: dict[str, np.ndarray]
    side_files: list[str]

    def source(self, until: int | None) -> Source:
        kept = np.full(len(self.year), True) if until is None else self.year <= until
        weighted = not self.request.options.unweighted
        ends = self.citing[kept], self.cited[kept]
        citations = Citations.of(self.authors, self.disciplines, *ends, weighted)
        rows, step = citations.n_rows, self.request.batch_rows
        parts = [partial(expand, at, min(at + step, rows)) for at in range(0, rows, step)]
        each = "the weights of each sum to 1" if weighted else "weight 1 for each edge"
        notes = [*self.notes, f"citations between them: {np.count_nonzero(kept):,}; {each}"]
        if until is not None and (undated := np.count_nonzero(np.isnan(self.year))):
            notes.append(f"citations left out because a work has no year: {undated:,}")
        name = self.name if until is None else f"{self.name} until {until}"
        lost, warnings = losses(name, self.kind, self.has, *ends)
        return Source(
            name,
            "OpenAlex works",
            parts,
            citations,
            side_files=list(self.side_files),
            nodes=self.nodes,
            layers=self.layers,
            columns=f"authors as nodes, {KINDS[self.kind]} as layers",
            notes=[*notes, *lost],
            warnings=[*self.warnings, *warnings],
        )


def network_in_files(name: str, files: Sequence[File], request: Request) -> CitationNetwork:
    runtime, folder = request.runtime, Folder.of(name, files)
    files, step = folder.works, 1 + len(folder.works) // _MOST_TASKS
    if request.sampling:
        return _sample(name, folder, request)
    if any(map(is_r_file, files)):
        return _network(name, _parsed_here(files, request), request, folder)
    runtime.require_visible(files[0].url, "Inputs must be on a shared file system or at a URL.")
    budget = runtime.budget()
    job = Job(
        "parse-works",
        works_in_files,
        [files[at : at + step] for at in range(0, len(files), step)],
        (request.options.encoding, budget),
        partial(merge_works, budget),
        at_once=budget.tasks_at_once(0, _PARSER_BYTES, "parsing works"),
        title="Parsing works",
    )
    return _network(name, runtime.run(job)[0], request, folder)


def _sample(name: str, folder: Folder, request: Request) -> CitationNetwork:
    works = _parsed_here(folder.works, request)
    if len(works.table) == _SAMPLE_WORKS:
        name = f"the first {_SAMPLE_WORKS:,} works of {name}"
    notes = [f"{file.name} applies when the input is read in full" for file in folder.deletions]
    return _network(name, works, request, Folder(notes=[*folder.notes, *notes]))


def _parsed_here(files: Sequence[File], request: Request) -> Works:
    works = Works()

    def records(file: File) -> Iterable[Located]:
        if is_r_file(file):
            return r_records(file, request)
        return records_in(file, request.options.encoding, works.warnings)

    found = (each for file in files for each in records(file))
    return collect(found, request.budget, works, _SAMPLE_WORKS if request.sampling else None)


def network_of_records(records: Iterable[Located], request: Request) -> CitationNetwork:
    return _network("the works", collect(records, request.budget, Works()), request, Folder())


def _network(name: str, works: Works, request: Request, folder: Folder) -> CitationNetwork:
    works.require_room(request.budget)
    if len(works.table) == 0:
        raise MlcpError(f"{name} holds no works.")
    if works.table["references"].null_count == len(works.table):
        advice = "Fetch the works with that field." if works.names["authors"] else ONLY_WORKS
        raise MlcpError(
            f"{name}: no work has referenced_works, so there is no citation network. {advice}"
        )
    table, ids = _one_record_each(works.table)
    repeats, warnings = len(works.table) - len(table), works.warnings + folder.gaps(ids)
    if (deleted := folder.deleted(ids)).all():
        raise MlcpError(f"{name}: deleted_ids.csv lists every one of its works.")
    table = table.filter(~deleted) if deleted.any() else table

    references = table["references"]
    cited = pc.index_in(pc.list_flatten(references), table["id"].combine_chunks())
    citing = pc.list_parent_indices(references).filter(cited.is_valid()).to_numpy()
    pairs = distinct(citing.astype(np.int64) << 32 | cited.drop_null().to_numpy())[0]
    citing, cited = pairs >> 32, pairs & 0xFFFFFFFF
    if len(pairs) == 0:
        raise NoEdgesError(
            f"{name} has no edges: none of its {len(table):,} works cites another of them."
        )
    years = table["year"].to_numpy()
    year = np.maximum(years[citing], years[cited])

    has = {key: pc.list_value_length(table[key]).to_numpy() > 0 for key in LISTS}
    asked = slice(None) if request.options.until is None else year <= request.options.until
    kind, why = choose_kind(name, request.options.disciplines, has, citing[asked], cited[asked])
    notes = [f"works: {len(table):,}", *folder.notes, *why]
    nodes, work, author = _members(table["authors"], works.names["authors"])
    kept, position = _merge_namesakes(nodes)
    if request.options.merge_authors:
        notes.append(f"author ids merged into a namesake's: {len(nodes) - len(kept):,}")
        nodes, author = nodes.take(kept), position[author]
    elif len(kept) < len(nodes):
        notes.append(f"author ids that --merge-authors would merge: {len(nodes) - len(kept):,}")
    authors = Members.of(work, author, len(table))
    layers, work, discipline = _members(table[kind], works.names[kind])
    disciplines = Members.of(work, discipline, len(table))

    counts = {
        "repeated records of a work, counted once": repeats,
        "works left out because deleted_ids.csv lists them": np.count_nonzero(deleted),
        "works without authors": np.count_nonzero(authors.counts == 0),
        "works without disciplines": np.count_nonzero(disciplines.counts == 0),
        "placeholder authors left out": pc.sum(table["placeholders"]).as_py(),
        "works whose author list is or may be cut": pc.sum(table["cut"]).as_py(),
    }
    notes += [f"{what}: {count:,}" for what, count in counts.items() if count]
    del works, table, references
    release_freed_memory()
    return CitationNetwork(
        name,
        request,
        nodes,
        layers,
        kind,
        authors,
        disciplines,
        citing,
        cited,
        year,
        notes,
        warnings,
        has,
        [file.url for file in folder.deletions],
    )


def _one_record_each(table: pa.Table) -> tuple[pa.Table, IdSet]:
    """Keep the fullest record of each work, and put works in id order."""
    ids, [work] = encode(table["id"])
    lengths = (pc.list_value_length(table[key]).fill_null(0) for key in (*LISTS, "references"))
    order = np.lexsort((-np.sum([length.to_numpy() for length in lengths], axis=0), work))
    return table.take(order[np.searchsorted(work[order], np.arange(len(ids)))]), ids


def _members(
    lists: pa.ChunkedArray, names: dict[str, str]
) -> tuple[Labels, np.ndarray, np.ndarray]:
    ids, [member] = encode(pc.list_flatten(lists))
    shown = [names.get(str(id_), str(id_)) for id_ in ids.to_arrow().to_pylist()]
    labels = Labels(ids.to_arrow(), tidy(pa.array(shown, TEXT)))
    return labels, pc.list_parent_indices(lists).to_numpy(), member


def _merge_namesakes(authors: Labels) -> tuple[np.ndarray, np.ndarray]:
    """Join authors whose names differ only in hyphens, spacing or case, under the first id."""
    first: dict[str, int] = {}
    joined = [
        first.setdefault(_HYPHENS_AND_SPACES.sub("", name.casefold()) or name, at)
        for at, name in enumerate(authors.display_names().to_pylist())
    ]
    return distinct(np.array(joined, np.int64))
