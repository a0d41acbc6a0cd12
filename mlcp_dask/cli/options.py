"""Every option, defined once, in the groups that commands share."""

from collections.abc import Callable
from typing import Any

import click


class Group:
    """Options that go together into one call of the API. Use it as a decorator."""

    def __init__(self, title: str, *options: click.Option) -> None:
        self.title, self.options = title, options

    def __call__(self, command: click.Command) -> click.Command:
        command.params += self.options
        return command

    def values(self, given: dict[str, Any]) -> dict[str, Any]:
        """Return the options of this group that the user set."""
        return {o.name: given[o.name] for o in self.options if o.name and given[o.name] is not None}


class Command(click.Command):
    """Lists options under their groups' titles."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        titles = {option: group.title for group in GROUPS for option in group.options}
        sections: dict[str, list[tuple[str, str]]] = {}
        for option in self.get_params(ctx):
            if isinstance(option, click.Option) and (record := option.get_help_record(ctx)):
                sections.setdefault(titles.get(option, "Options"), []).append(record)
        for title, records in sections.items():
            with formatter.section(title):
                formatter.write_dl(records)


def _option(
    names: str, help: str, kind: Any = str, metavar: str | None = None, **more: Any
) -> click.Option:
    return click.Option(names.split(), help=help, type=kind, metavar=metavar, **more)


def _flag(names: str, help: str) -> click.Option:
    return click.Option(names.split(), help=help, is_flag=True, default=None)


def _parsed(parse: Callable[[str], Any], example: str) -> Callable[..., Any]:
    def callback(_: click.Context, __: click.Parameter, text: str | None) -> Any:
        try:
            return None if text is None else parse(text)
        except ValueError:
            raise click.BadParameter(f"{text!r} should be like {example}.") from None

    return callback


def _bases(text: str) -> int | tuple[int, ...]:
    return tuple(map(int, text.split(","))) if "," in text else int(text)


def _years(text: str) -> range:
    first, last, step = map(int, [*text.split(":"), "1"][:3])
    if text.count(":") not in (1, 2) or not (years := range(first, last + 1, step)):
        raise ValueError
    return years


def _count(text: str) -> int:
    scale = {"k": 1e3, "M": 1e6, "G": 1e9}.get(text[-1:], 1)
    if not 1 <= (count := float(text.rstrip("kMG")) * scale) < 1e18:
        raise ValueError
    return round(count)


METHOD = Group(
    "Method",
    _option("--alpha", "Sharpness of the maximum over two nodes. [default: 10]", float),
    _option("--beta", "Sharpness of the maximum over two layers. [default: 10]", float),
    _option("-p p", "Norm of the node coreness. [default: 22]", float),
    _option("-q q", "Norm of the layer coreness. [default: 22]", float),
    _option("--tol", "Stop when a pass changes less. [default: 1e-8]", float),
    _option("--max-iter", "Stop after this many passes. [default: 200]", int),
    _flag("--plain", "Iterate as the paper does, with no Anderson mixing."),
    _option("--delta", "1: the published score. 0: the form in [-1, 1]. [default: 1]", int, "0|1"),
)
TRUST = Group(
    "Trust",
    _option("--null-samples", "Test the scores against R null networks.", int, "R"),
    _option("--bootstrap", "Judge each membership by R replicates.", int, "R"),
    _option("--seed", "Fixes the nulls and the replicates. [default: 0]", int),
)
INPUT = Group(
    "Reading",
    _option(
        "--format",
        "Overrides detection: table, layers, comune, netzschleuder, muxviz, mpx, pajek, mat, npz, "
        "mtx, matrix, openalex or wiod.",
    ),
    _option("--columns", "Such as layer,source,target,weight or source=origin,target=dest."),
    _flag("--header/--no-header", "Whether the first row names the columns."),
    _option("--delimiter", "One character, 'tab' or 'space'."),
    _option("--decimal", "The decimal mark.", metavar=".|,"),
    _option("--comments", "Characters that begin a comment line, or 'none'. [default: #%]"),
    _option("--encoding", "Of text that is not Unicode, such as cp1251."),
    _option("--select", "The sheet, variable or data frame to read.", metavar="NAME"),
    _option("--node-names", "Declares the nodes and their names.", metavar="FILE"),
    _option("--layer-names", "Declares the layers and their names.", metavar="FILE"),
    _option(
        "--index-base",
        "The id of a names file's first row; 0,1 for nodes from 0 and layers from 1.",
        metavar="0|1",
        callback=_parsed(_bases, "0, 1 or 0,1"),
    ),
    _option("--n-layers", "The input is a supra-adjacency matrix of L layers.", int, "L"),
    _option("--weight", "mpx: the edge attribute that holds the weight.", metavar="NAME"),
    _option("--until", "OpenAlex: only citations among works out by this year.", int, "YEAR"),
    _flag("--unweighted", "OpenAlex: weight 1 for each edge, not for each citation."),
    _flag("--merge-authors", "OpenAlex: merge names that differ in hyphens, spacing or case."),
    _option(
        "--disciplines", "OpenAlex: the layers.", click.Choice(["concepts", "fields", "domains"])
    ),
    _flag("--drop-negative", "WIOD: leave out negative flows."),
    _flag("--rest-of-world", "WIOD: keep the rest of the world as a country."),
)
MODEL = Group(
    "Modelling, in this order",
    _flag("--undirected", "Each edge holds in both directions."),
    _flag("--largest-component", "Keep the largest connected set of nodes."),
    _option(
        "--couple",
        "Join a node's copies in the layers where it has an edge. [weight: 1]",
        float,
        "[WEIGHT]",
        is_flag=False,
        flag_value=1.0,
    ),
    _flag("--dual", "Exchange nodes and layers."),
    _option("--aggregate", "Sum entries into one layer.", click.Choice(["intra", "all"])),
    _option("--panel-entries", "Entries in a panel. [default: by the budget]", int, "N"),
)
RESOURCES = Group(
    "Resources",
    _option("--memory", "Budget of the process, or of each worker, such as 1GB.", metavar="SIZE"),
    _option("--scheduler", "threads, local or an address. [default: threads]"),
    _option("--scheduler-file", "As dask scheduler writes it.", metavar="FILE"),
    _option("--workers", "Threads, local processes, or workers to wait for.", int, "N"),
    _option(
        "--timeout", "Wait this long for a scheduler or workers. [default: 60]", float, "SECONDS"
    ),
    _option("--spill-dir", "For spill and temporary stores.", metavar="DIR"),
)
OUTPUT = Group(
    "Output",
    _option("--out", "Write the tables, curves and summary here.", metavar="DIR"),
    _flag("--report", "Also write DIR/report.html."),
    _option("--figures", "Also write DIR/figures/.", click.Choice(["png", "svg", "pdf"])),
    _option("--checkpoint", "Save progress here, and resume from it.", metavar="DIR"),
)
OVERWRITE = Group("Output", _flag("--overwrite", "Replace what an earlier run wrote there."))
JSON = Group("Output", _flag("--json", "Print JSON for scripts, not a table."))
YEARS = Group(
    "Reading",
    _option(
        "--years",
        "OpenAlex: one period for each of these years, the last included.",
        metavar="FIRST:LAST[:STEP]",
        callback=_parsed(_years, "2000:2023"),
    ),
)
SEED = Group("Network", _option("--seed", "[default: 0]", click.IntRange(0), "N"))
PLANTED = Group(
    "Network",
    _option(
        "--noise-blocks", "Two layers, 50 nodes: blocks with no core. [default: 0]", int, "0..4"
    ),
    _option("--core-layers", "Four layers, 25 nodes: layers in the core.", int, "1..3"),
)
CITATION = Group(
    "Network",
    _option(
        "--entries",
        "About this many. [default: 15.5M]",
        metavar="N",
        callback=_parsed(_count, "2M"),
    ),
    _option("--nodes n_nodes", "Authors. [default: 53423]", click.IntRange(1, 2**31 - 1), "N"),
    _option("--layers n_layers", "Disciplines. [default: 19]", click.IntRange(1, 2**31 - 1), "L"),
)
GROUPS = [value for value in list(globals().values()) if isinstance(value, Group)]
