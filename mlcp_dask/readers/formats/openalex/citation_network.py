"""The citation network of a set of works, up to any year."""

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mlcp_dask.errors import MlcpError, NoEdgesError
from mlcp_dask.facts import Fact
from mlcp_dask.files import scratch
from mlcp_dask.ingest.source import Source
from mlcp_dask.passes.memory_plan import ingest_tasks_at_once
from mlcp_dask.readers.parsing.input_file import File
from mlcp_dask.readers.request import Request
from mlcp_dask.runtime.memory import MB
from mlcp_dask.runtime.task_graph import Job
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.labels import Labels
from mlcp_dask.store.provenance import roles_note

from .author_citations import Citations, Members, expand
from .discipline_coverage import KINDS, choose_kind, losses
from .json_records import Located, Stretch, stretches_of
from .other_json import ONLY_WORKS
from .parsed_works import LISTS, ParsedWorks, merge_works
from .r_files import is_r_file, r_records
from .snapshot_folders import Folder
from .work_parsing import collect, records_in, works_in_files
from .work_set import WorkSet, join_namesakes

_PARSER_BYTES = 60 * MB
#: The downloader writes a file for each work, which is too little for a task.
_MOST_TASKS = 2000
#: More files than these keep the workers busy without being cut.
_FEW_FILES = 100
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
    year: np.ndarray  #: of each work, or NaN
    notes: list[str]
    warnings: list[str]
    #: For authors and each kind of discipline, the works that have any.
    has: dict[str, np.ndarray]
    side_files: list[str]

    def source(self, until: int | None) -> Source:
        ends = _out_by(until, self.year, self.citing, self.cited)
        weighted = not self.request.options.unweighted
        citations = Citations.of(self.authors, self.disciplines, *ends, weighted)
        # Each process that makes entries holds all of the citations.
        budget = self.request.runtime.budget()
        ingest_tasks_at_once(budget, self.request.panel_entries, citations.__sizeof__())
        rows, step = citations.n_rows, self.request.batch_rows
        parts = [partial(expand, at, min(at + step, rows)) for at in range(0, rows, step)]
        each = "the weights of each sum to 1" if weighted else "weight 1 for each edge"
        kind, count = "shared_citations" if weighted else "unweighted_citations", len(ends[0])
        notes = [*self.notes, Fact(kind, f"citations between them: {count:,}; {each}", count=count)]
        if until is not None and (undated := self._count_undated()):
            notes += _left_out("citations", " because a work has no year", undated)
        name = (
            self.name if until is None else Fact("until", f"{self.name} until {until}", year=until)
        )
        lost, warnings = losses(name, self.kind, self.has, *ends)
        return Source(
            name,
            "OpenAlex works",
            parts,
            citations,
            side_files=list(self.side_files),
            nodes=self.nodes,
            layers=self.layers,
            columns=roles_note("authors", KINDS[self.kind]),
            notes=[*notes, *lost],
            warnings=[*self.warnings, *warnings],
        )

    def _count_undated(self) -> int:
        undated = np.isnan(self.year)
        return int(np.count_nonzero(undated[self.citing] | undated[self.cited]))


def network_in_files(name: str, files: Sequence[File], request: Request) -> CitationNetwork:
    folder = Folder.of(name, files)
    if request.sampling:
        return _sample(name, folder, request)
    request = replace(request, runtime=request.runtime.seeing(*(f.url for f in folder.works[:1])))
    with _spill_folder(request.runtime) as spill:
        parse = _parsed_here if any(map(is_r_file, folder.works)) else _parsed_in_tasks
        return _network(name, parse(folder.works, request, spill), request, folder)


def network_of_records(records: Iterable[Located], request: Request) -> CitationNetwork:
    with scratch.folder(request.runtime.spill_dir, "mlcp-works") as spill:
        works = collect(records, request.budget, ParsedWorks(spill))
        return _network("the works", works, request, Folder())


@contextlib.contextmanager
def _spill_folder(runtime: Runtime) -> Iterator[str | None]:
    """Yield a folder that every task sees. On a cluster, only the user knows of one."""
    if runtime.is_cluster and not runtime.spill_dir:
        yield None
        return
    with scratch.folder(runtime.spill_dir, "mlcp-works") as folder:
        yield folder if runtime.shares(folder) else None


def _parsed_in_tasks(files: Sequence[File], request: Request, spill: str | None) -> ParsedWorks:
    runtime, encoding = request.runtime, request.options.encoding
    inputs: list[File | Stretch] = []
    for file in files:
        stretches = stretches_of(file, encoding) if len(files) <= _FEW_FILES else []
        inputs += stretches or [file]
    budget, step = runtime.budget(), 1 + len(inputs) // _MOST_TASKS
    # Works that are on disk take room only in the driver, when it builds their network.
    holder = request.budget if spill else budget
    job = Job(
        "parse-works",
        works_in_files,
        [inputs[at : at + step] for at in range(0, len(inputs), step)],
        (encoding, holder, spill),
        partial(merge_works, holder),
        at_once=budget.tasks_at_once(0, _PARSER_BYTES, "parsing works"),
        title="Parsing works",
    )
    return runtime.run(job)[0]


def _parsed_here(files: Sequence[File], request: Request, spill: str | None) -> ParsedWorks:
    works = ParsedWorks(spill)

    def records(file: File) -> Iterable[Located]:
        if is_r_file(file):
            return r_records(file, request)
        return records_in(file, request.options.encoding, works.warnings)

    found = (each for file in files for each in records(file))
    return collect(found, request.budget, works, _SAMPLE_WORKS if request.sampling else None)


def _sample(name: str, folder: Folder, request: Request) -> CitationNetwork:
    works = _parsed_here(folder.works, request, None)
    if len(works) == _SAMPLE_WORKS:
        name = f"the first {_SAMPLE_WORKS:,} works of {name}"
    notes = [f"{file.name} applies when the input is read in full" for file in folder.deletions]
    return _network(name, works, request, Folder(notes=[*folder.notes, *notes]))


def _network(name: str, records: ParsedWorks, request: Request, folder: Folder) -> CitationNetwork:
    options = request.options
    _require_references(name, records)
    records.require_room(request.budget)
    request.runtime.tidy()
    works = WorkSet(records, request.budget)
    repeats, warnings = len(records) - len(works), records.warnings + folder.gaps(works.ids)
    if (deleted := folder.deleted(works.ids)).all():
        raise MlcpError(f"{name}: deleted_ids.csv lists every one of its works.")
    works.drop(deleted)

    citing, cited = works.citations()
    if len(citing) == 0:
        raise NoEdgesError(
            f"{name} has no edges: none of its {len(works):,} works cites another of them."
        )
    year, has = works.values("year"), {key: works.has(key) for key in LISTS}
    kind, why = choose_kind(
        name, options.disciplines, has, *_out_by(options.until, year, citing, cited)
    )
    nodes, authors, namesakes = _authors(works, options.merge_authors)
    layers, disciplines = works.labelled(kind)

    notes = [
        Fact("works", f"works: {len(works):,}", count=len(works)),
        *folder.notes,
        *why,
        *namesakes,
        *_counted("repeated records of a work, counted once", repeats),
        *_left_out("works", " because deleted_ids.csv lists them", deleted.sum()),
        *_counted("works without authors", np.sum(~has["authors"])),
        *_counted("works without disciplines", np.sum(~has[kind])),
        *_left_out("placeholder authors", "", works.values("placeholders").sum()),
        *_counted("works whose author list is or may be cut", np.sum(works.values("cut") != 0)),
    ]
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


def _counted(what: str, count: int) -> list[str]:
    return [f"{what}: {count:,}"] if count else []


def _left_out(what: str, why: str, count: int) -> list[str]:
    texts = _counted(f"{what} left out{why}", count)
    return [Fact("dropped", text, what=what, why=why, amount=f"{count:,}") for text in texts]


def _require_references(name: str, records: ParsedWorks) -> None:
    if len(records) == 0:
        raise MlcpError(f"{name} holds no works.")
    if not records.counts["with references"]:
        advice = "Fetch the works with that field." if records.counts["authorships"] else ONLY_WORKS
        raise MlcpError(
            f"{name}: no work has referenced_works, so there is no citation network. {advice}"
        )


def _out_by(
    until: int | None, year: np.ndarray, citing: np.ndarray, cited: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Keep the citations whose two works were out by a year."""
    if until is None:
        return citing, cited
    is_out = year <= until
    kept = is_out[citing] & is_out[cited]
    return citing[kept], cited[kept]


def _authors(works: WorkSet, merge: bool) -> tuple[Labels, Members, list[str]]:
    """Return the authors, those of each work, and a note on namesakes."""
    nodes, authors = works.labelled("authors")
    kept, position = join_namesakes(nodes)
    count = len(nodes) - len(kept)
    if merge:
        note = Fact("namesakes", f"author ids merged into a namesake's: {count:,}", count=count)
        return nodes.take(kept), authors.renumbered(position), [note]
    return nodes, authors, _counted("author ids that --merge-authors would merge", count)
