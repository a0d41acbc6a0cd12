"""What a user can say about how an input is read."""

import codecs
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, TypedDict, get_args

from mlcp_dask.errors import MlcpError
from mlcp_dask.files.paths import PathLike
from mlcp_dask.flag_spelling import TIME_FORMATS
from mlcp_dask.modelling.options import Weighting
from mlcp_dask.option_groups import Options, flag_of, keyword

#: A names file, a list of names, or a dict from id to name.
Names = PathLike | Collection[object]
#: Roles in order or as ``role=name``, in a comma list or a sequence; or a dict from role to name.
GivenColumns = str | Sequence[str] | Mapping[str, object]
Disciplines = Literal["concepts", "fields", "domains"]
FormatName = Literal[
    "table", "csv", "tsv", "text", "edges", "parquet", "xlsx", "layers", "konect",
    "matrix", "mat", "npz", "npy", "mtx", "r", "rdata", "rda", "rds", "stata", "dta",
    "graphml", "gexf", "gml", "gdf", "ucinet", "dl", "pajek", "infomap", "net", "mpx",
    "adjlist", "sif", "node-link", "cytoscape",
    "comune", "netzschleuder", "muxviz", "openalex", "wiod", "pymrio",
]  # fmt: skip

#: The options that apply to every input.
EVERYWHERE = ("format", "drop_negative", "drop_missing")
#: The options that every format with ids takes, and every table.
NAMES = ("node_names", "layer_names", "index_base", "encoding")
OF_GROUPS = ("member_delimiter", "fractional")
FRAME = (*NAMES, *OF_GROUPS, "columns", "two_mode", "window", "time_format", "time_origin")
TABLE = (*FRAME, "header", "skip_lines", "delimiter", "decimal", "comments", "select")
_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_IN_PYTHON = "Also a list of names, a dict from id to name, or a DataFrame such as tensor.nodes."
_WINDOW_UNITS = {
    "step": "",
    "second": "s sec",
    "minute": "min",
    "hour": "h hr hourly",
    "day": "d daily",
    "week": "w wk weekly",
    "month": "mo monthly",
    "quarter": "q quarterly",
    "year": "y yr yearly",
}
_NEEDS_TIMES = (
    " It cuts up a table of edges by its column of times. Leave it out to read the network whole. "
    "To follow several networks over time, give mlcp series one for each period, or OpenAlex works "
    "and --years."
)


@dataclass(frozen=True)
class Dropping:
    """Which bad weights a reader lets pass, for ingest to drop and count."""

    negative: bool = False
    missing: bool = False


def parse_window(text: object, flag: str = "--window") -> tuple[int, str]:
    """Return the count and the unit of a length such as ``6h``. A bare count is of steps."""
    match = re.fullmatch(r"([1-9][0-9]{0,8})? ?([a-z]*)", str(text).strip().lower())
    for unit, short in _WINDOW_UNITS.items():
        if match and match[0] and (match[2] or "step") in (unit, f"{unit}s", *short.split()):
            return int(match[1] or 1), unit
    raise MlcpError(
        f"Cannot follow {text!r} in {flag}. Give day, week, month, quarter or year; a count and a "
        "unit, such as 20s, 15min, 6h, 2d, 3months or 5y; or for times such as 1, 2, 3 a number."
    )


def mistaken_for_weights(weight: str | None) -> str:
    """Return a sentence for one who typed ``--weight`` and meant ``--weights``."""
    return f" To rescale the weights, give --weights {weight}." * (weight in get_args(Weighting))


def _parse_bases(text: str) -> int | tuple[int, ...]:
    return tuple(map(int, text.split(","))) if "," in text else int(text)


@dataclass(frozen=True, kw_only=True)
class ReadOptions(Options):
    """Each format names those that it takes, and the others are refused."""

    title = "Reading"

    format: FormatName | None = keyword(
        None, "The format, if it is not recognised: table, layers, matrix, pajek and others."
    )
    columns: GivenColumns | None = keyword(
        None,
        "The role of each column, such as layer,source,target or source=origin,target=dest. "
        "Without both ends, as in layer=type, it amends what the header says. "
        "members=authors, or member=person,group=board, links all members of each group.",
        python="Also a dict from role to name.",
    )
    member_delimiter: str | None = keyword(
        None, "What parts the members in a cell, if it is not recognised.", metavar="TEXT"
    )
    fractional: bool = keyword(False, "A pair in a group of s members weighs 1/(s − 1), not 1.")
    window: str | int | None = keyword(
        None,
        "Cut a table by its times into windows, such as day, week, month, year or 6h, or 1 for "
        "times that are whole-number steps. Each is a layer, or in a series a period.",
        metavar="LENGTH",
    )
    time_format: str | None = keyword(
        None,
        f"How the times are written, where they do not show it: {', '.join(TIME_FORMATS)}, or a "
        "pattern such as %d.%m.%y.",
        metavar="FORMAT",
    )
    time_origin: str | None = keyword(
        None,
        "When a study that counts seconds or days from zero began, such as 2010-12-06T13:00.",
        metavar="DATE",
    )
    header: bool | None = keyword(
        None, "Whether the first row names the columns.", kind=bool, flag="--header/--no-header"
    )
    skip_lines: int | None = keyword(
        None, "Skip this many lines at the start of a table.", kind=int, metavar="N", least=0
    )
    delimiter: str | None = keyword(None, "What parts the fields: one character, 'tab' or 'space'.")
    decimal: Literal[".", ","] | None = keyword(None, "The decimal mark.", metavar=".|,")
    comments: str | None = keyword(
        None, "The characters that begin a comment line, or 'none'. By default # and %."
    )
    encoding: str | None = keyword(
        None, "The encoding of text that is not Unicode, such as cp1251."
    )
    select: str | None = keyword(
        None,
        "The sheet, variable or data frame to read. Of matrices, a comma list is a layer each.",
        metavar="NAME",
    )
    node_names: Names | None = keyword(
        None, "A file that declares the nodes and their names.", python=_IN_PYTHON, metavar="FILE"
    )
    layer_names: Names | None = keyword(
        None, "A file that declares the layers and their names.", python=_IN_PYTHON, metavar="FILE"
    )
    index_base: int | tuple[int, int] | None = keyword(
        None,
        "The id of a names file's first row; 0,1 for nodes from 0 and layers from 1.",
        metavar="0|1",
        parse=_parse_bases,
        example="0, 1 or 0,1",
    )
    n_layers: int | None = keyword(
        None, "The input is a supra-adjacency matrix of this many layers.", kind=int, metavar="L"
    )
    weight: str | None = keyword(
        None, "The edge attribute of a graph that holds the weight.", metavar="NAME"
    )
    two_mode: bool = keyword(
        False, "Sources and targets, or rows and columns, are separate nodes even where ids repeat."
    )
    until: int | None = keyword(
        None, "OpenAlex: only citations among works out by this year.", kind=int, metavar="YEAR"
    )
    unweighted: bool = keyword(False, "OpenAlex: weight 1 for each edge, not for each citation.")
    merge_authors: bool = keyword(
        False, "OpenAlex: merge names that differ in hyphens, spacing or case."
    )
    disciplines: Disciplines | None = keyword(
        None, "OpenAlex: what the layers are.", choices=get_args(Disciplines)
    )
    drop_negative: bool = keyword(False, "Leave out edges of negative weight, and count them.")
    drop_missing: bool = keyword(
        False, "Leave out edges whose weight is empty or NA, or that lack an id, and count them."
    )
    drop_margins: bool = keyword(
        False, "Of a matrix, leave out rows and columns whose label the other side lacks."
    )
    rest_of_world: bool = keyword(False, "Trade tables: keep the rest of the world as a country.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.columns, str | Sequence | Mapping | None):
            if not isinstance(self.columns, Iterable):
                raise MlcpError(f"columns must be text, a list or a dict, not {self.columns!r}.")
            object.__setattr__(self, "columns", list(self.columns))
        self._check_times()
        if self.decimal not in (None, ".", ","):
            raise MlcpError(f"decimal must be one of ('.', ','), not {self.decimal!r}.")
        if self.n_layers is not None and not 1 <= self.n_layers < 2**31:
            raise MlcpError(f"n_layers must be between 1 and {2**31 - 1:,}, not {self.n_layers}.")
        if len(self.index_bases) != 2 or not set(self.index_bases) <= {None, 0, 1}:
            raise MlcpError(f"index_base must be 0, 1 or a pair of them, not {self.index_base}.")
        if self.delimiter is not None:
            delimiter = _DELIMITERS.get(self.delimiter, self.delimiter)
            if len(delimiter.encode()) != 1 or delimiter in '"\r\n':
                raise MlcpError(f"delimiter must be one character or 'tab', not {delimiter!r}.")
            object.__setattr__(self, "delimiter", delimiter)
        if (mark := self.member_delimiter) is not None:
            if not mark:
                raise MlcpError("member_delimiter must not be empty.")
            object.__setattr__(self, "member_delimiter", _DELIMITERS.get(mark, mark))
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except LookupError:
                raise MlcpError(f"Unknown encoding {self.encoding!r}. Try cp1252.") from None

    def _check_times(self) -> None:
        in_steps = self.window is not None and parse_window(self.window)[1] == "step"
        spelling = self.time_format
        if spelling not in (None, *TIME_FORMATS) and not re.search("%[YyG]", str(spelling)):
            raise MlcpError(
                f"Cannot follow {spelling!r} in --time-format. Give {', '.join(TIME_FORMATS)}, or "
                "a pattern with a year, such as %d.%m.%y."
            )
        for flag in (flag_of(name) for name in self.given() if name.startswith("time_")):
            if self.window is None:
                raise MlcpError(f"{flag} has no use without a window. Add one, as --window day.")
            if in_steps:
                raise MlcpError(f"With {flag}, the window needs a unit, as in --window 6h.")

    @property
    def index_bases(self) -> tuple[int | None, int | None]:
        base = self.index_base
        return base if isinstance(base, tuple | list) else (base, base)

    @property
    def dropping(self) -> "Dropping":
        return Dropping(self.drop_negative, self.drop_missing)

    def allow_only(self, names: Collection[str], what: str) -> None:
        """Refuse an option that would be ignored."""
        for name in self.given():
            if name not in (*names, *EVERYWHERE):
                way_on = _NEEDS_TIMES if name == "window" else ""
                if name == "weight":
                    column = " For a column, give --columns weight=NAME." * ("columns" in names)
                    way_on = mistaken_for_weights(self.weight) or column
                raise MlcpError(f"{flag_of(name)} does not apply to {what}.{way_on}")


class OpenAlexKeywords(TypedDict, total=False):
    encoding: str | None
    until: int | None
    unweighted: bool
    merge_authors: bool
    disciplines: Disciplines | None


class WiodKeywords(TypedDict, total=False):
    delimiter: str | None
    decimal: Literal[".", ","] | None
    encoding: str | None
    select: str | None
    drop_negative: bool
    drop_missing: bool
    drop_margins: bool
    rest_of_world: bool


class ReadKeywords(OpenAlexKeywords, WiodKeywords, total=False):
    format: FormatName | None
    columns: GivenColumns | None
    member_delimiter: str | None
    fractional: bool
    window: str | int | None
    time_format: str | None
    time_origin: str | None
    header: bool | None
    skip_lines: int | None
    comments: str | None
    node_names: Names | None
    layer_names: Names | None
    index_base: int | tuple[int, int] | None
    n_layers: int | None
    weight: str | None
    two_mode: bool
