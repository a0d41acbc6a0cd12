"""A Pajek or Infomap file: its networks, and the values that it gives their vertices."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from mlcp_dask.errors import MlcpError
from mlcp_dask.facts import Advice, advising
from mlcp_dask.flag_spelling import as_flags
from mlcp_dask.ingest.source import Source
from mlcp_dask.readers.formats.format import Format, Sample
from mlcp_dask.readers.formats.graphs.graph_builder import Conventions
from mlcp_dask.readers.formats.graphs.graphs_as_layers import OPTIONS, Graphs
from mlcp_dask.readers.formats.graphs.runs import lines_left
from mlcp_dask.readers.parsing.file_listing import short_names
from mlcp_dask.readers.parsing.input_file import File
from mlcp_dask.readers.parsing.numbers import BadValue
from mlcp_dask.readers.parsing.text import Text
from mlcp_dask.readers.request import Request

from .network import SECTIONS, PajekNetwork
from .rows import words_of

#: The sections of a project that give each vertex a value, and the suffixes of their own files.
_VALUES = {"partition": ".clu", "vector": ".vec"}
_SKIPPED = ("permutation", "cluster", "hierarchy", "description", "contexts")
_HEADING = re.compile(r"\*\s*([a-z]*)(.*)", re.IGNORECASE)
_SIGN = re.compile(rf"\s*\*({'|'.join([*SECTIONS, 'network', *_VALUES])})\b", re.IGNORECASE)
_LINK = re.compile(r"\s*\d+\s+\d+(\s+[\d.eE+-]+)?\s*")
_NO_ROW = rb"(?![ \t]*[0-9])"
_LAYERS = re.compile(r"[#%]\s*layers=(.*)")
_HABITS = Conventions(
    "Pajek or Infomap", omits_weight_one=True, lists_nodes=False, local_layers=True
)
_MOST_SHOWN = 10


@dataclass
class _Values:
    """A partition or a vector."""

    name: str
    words: list[str] = field(default_factory=list)


def _is_pajek(sample: Sample) -> bool:
    if any(map(_SIGN.match, sample.lines)):
        return True
    # Infomap's bare list of links is an ordinary table, unless only some links have a weight.
    rows = [line for line in sample.lines if line.strip() and line[0] != "#"]
    widths = {len(row.split()) for row in rows[1:]}  # the first may be a line of counts
    is_ragged = widths == {2, 3} and all(map(_LINK.fullmatch, rows))
    return sample.file.suffix == ".net" and is_ragged and sample.request.options.columns is None


def _is_matrix_file(sample: Sample) -> bool:
    """Pajek keeps matrices as text under Matlab's suffix."""
    return sample.file.suffix == ".mat" and b"\0" not in sample.file.head(512) and _is_pajek(sample)


def _read(name: str, files: Sequence[File], request: Request) -> Source:
    graphs = Graphs(name, request, _HABITS)
    projects = [_Project(file, graphs) for file in files]
    is_network = [file.suffix not in _VALUES.values() for file in files]
    origins = iter(short_names([f for f, kept in zip(files, is_network, strict=True) if kept]))
    for project, kept in zip(projects, is_network, strict=True):
        graphs.origin = next(origins) if kept else ""
        project.read()
    if not graphs.graphs:
        raise MlcpError(f"{name} holds no network, but only values for the vertices of one.")
    everywhere = [network for project in projects for network in project.networks]
    for project in projects:
        networks = project.networks or everywhere
        for values in project.values:
            if not sum(network.describe(values.name, values.words) for network in networks):
                graphs.notes.append(f"{values.name!r} is not used, as it is for other vertices")
    return graphs.source()


class _Project:
    """One file, which may hold several networks, and values for their vertices."""

    def __init__(self, file: File, graphs: Graphs) -> None:
        self.file, self.graphs = file, graphs
        self.networks: list[PajekNetwork] = []
        self.values: list[_Values] = []
        self.titles: list[str] = []  #: of all its networks, selected or not
        self.layers = ""
        #: What takes the rows, if anything does.
        self.current: PajekNetwork | _Values | None = None
        if file.suffix in _VALUES.values():
            self.values.append(values := _Values(file.stem))
            self.current = values
        #: The sections so far of the network that is open, selected or not.
        self.sections: set[str] | None = None
        self.started = self.current is not None

    def read(self) -> None:
        last, text = 0, Text.of(self.file, self.graphs.options.encoding)
        with self.graphs.reading(lambda: f"{self.file.name}, line {last}"):
            for number, line in lines_left(text, self.graphs.warnings, _NO_ROW, self._run):
                last = number
                self._line(line.strip())
            self._leave()
        for network in self.networks:
            network.finish(self.file.name, self.layers)
        self._check_choice()

    def _run(self, lines: bytes) -> None:
        if not isinstance(self.current, PajekNetwork):
            raise BadValue
        self.current.run(lines)

    def _line(self, line: str) -> None:
        if not line or line[0] in "#%" or line.startswith("/*"):
            if layers := _LAYERS.fullmatch(line):
                self.layers = layers[1]
        elif heading := _HEADING.match(line):
            self._heading(heading[1].lower(), heading[2].strip())
        elif isinstance(self.current, PajekNetwork):
            self.current.row(line)
        elif self.current:
            self.graphs.edges.hold(100 + len(line))
            self.current.words += words_of(line)
        elif not self.started and line[0].isdigit():  # Infomap's links need no heading
            self._heading("links", "")
            self._line(line)

    def _heading(self, section: str, rest: str) -> None:
        if section in ("network", "net"):
            self._begin(rest.strip('"'))
        elif section in _VALUES:
            self._leave()
            self.values.append(values := _Values(rest.strip('"') or section))
            self.current = values
        elif section in _SKIPPED:
            self.graphs.notes += [f"*{section.title()} is not used"] * (section != "description")
            if isinstance(self.current, PajekNetwork) and section in ("description", "contexts"):
                self.current.heading(section, "")
            else:
                self._leave()
        elif section not in SECTIONS:
            raise BadValue(f"the section *{section[:40]} is not supported")
        else:
            if not self.started or (section == "vertices" and self._is_complete()):
                self._begin("")
            if self.sections is not None:
                self.sections.add(section)
            if isinstance(self.current, PajekNetwork):
                self.current.heading(section, rest)
            elif section == "vertices" and self.current and self.current.words:
                self._begin("")
                self._heading(section, rest)
            elif section != "vertices":
                self._after_values(section, rest)
        self.started |= section != "description"

    def _is_complete(self) -> bool:
        """Whether further vertices would begin another network."""
        sections = self.sections or set()
        return "vertices" in sections and bool(sections - {"vertices", "states"})

    def _after_values(self, section: str, rest: str) -> None:
        """Edges that follow a partition belong to the network before it."""
        if not self.titles:
            raise BadValue(f"*{section.title()} is in no network")
        if self.networks and self.networks[-1].number == len(self.titles):
            self.current = self.networks[-1]
            self.current.heading(section, rest)
        else:
            self.current = None

    def _begin(self, title: str) -> None:
        self._leave()
        self.titles.append(title)
        self.sections = set()
        number = len(self.titles)
        wanted = self.graphs.options.select
        if wanted is None or str(wanted) in (title, str(number)):
            self.networks.append(network := PajekNetwork(self.graphs, title, number))
            self.current = network

    def _leave(self) -> None:
        if isinstance(self.current, PajekNetwork):
            self.current.heading("", "")
        self.current = self.sections = None

    def _check_choice(self) -> None:
        name, wanted = self.file.name, self.graphs.options.select
        if not self.titles and not self.values:
            raise MlcpError(f"{name} holds no network: it has no *Vertices, *Arcs or the like.")
        choices = [
            Advice(as_flags({"select": str(number)}), title and f"the network {title}")
            for number, title in enumerate(self.titles[:_MOST_SHOWN], 1)
        ]
        if self.titles and not self.networks:
            raise MlcpError(advising(f"{name} has no network {wanted!r}.", choices, "Add one of:"))
        if len(self.networks) < 2:
            return
        if not all(map(self.networks[0].shares_vertices, self.networks[1:])):
            count = len(self.networks)
            problem = f"{name} has {count} networks on different vertices, so they are not layers."
            raise MlcpError(advising(problem, choices, "Add one of:"))
        problem = f"{name}: each *Network is read as a layer."
        self.graphs.warnings.append(advising(problem, choices, "For one alone, add one of:"))


FORMAT = Format(
    name="pajek",
    aliases=("infomap", "net"),
    options=(*OPTIONS, "select"),
    claims=_is_matrix_file,
    suffixes=(".paj",),
    by_content=_is_pajek,
    read_several=_read,
)
