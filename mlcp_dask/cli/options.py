"""From groups of options to flags, and from the flags' values back to groups."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import Field, dataclass

import click

from mlcp_dask.option_groups import Keyword, Options, T, flag_of, keyword

from .wrapping import HelpContext

NOT_CONVERGED = 3  #: an exit code


@dataclass(frozen=True, kw_only=True)
class Printing(Options):
    title = "Output"

    json: bool = keyword(False, "Print JSON for scripts, not a table.")


@dataclass(frozen=True, kw_only=True)
class Writing(Printing):
    overwrite: bool = keyword(False, "Replace what an earlier run wrote there.")


@dataclass(frozen=True, kw_only=True)
class Listing(Options):
    title = "Output"

    top: int = keyword(10, "Print this many of the leading nodes and layers.", metavar="N", least=0)


class Command(click.Command):
    """A command with a flag for each option of the groups that its function takes.

    Its help lists the options named in ``first`` before all others.
    """

    context_class = HelpContext

    def __init__(
        self,
        name: str,
        callback: Callable[..., int | None],
        params: list[click.Parameter],
        help: str,
        first: Sequence[str] = (),
    ) -> None:
        annotations = inspect.get_annotations(callback).items()
        self.groups: dict[str, type[Options]] = {
            key: a for key, a in annotations if isinstance(a, type) and issubclass(a, Options)
        }
        self.titles = {
            _flag(each, about): group.title
            for group in self.groups.values()
            for each, about in group.declared()
            if about.flag != ""
        }
        flags = {flag.name: flag for flag in self.titles}
        self.titles = {flags[each]: "Most used" for each in first} | {
            flag: title for flag, title in self.titles.items() if flag.name not in first
        }
        params = [*params, *self.titles]
        super().__init__(name, callback=callback, params=params, help=help)

    def invoke(self, ctx: click.Context) -> object:
        groups = {name: group.of(ctx.params) for name, group in self.groups.items()}
        grouped = {each.name for group in self.groups.values() for each, _ in group.declared()}
        ctx.params = {name: v for name, v in ctx.params.items() if name not in grouped} | groups
        return super().invoke(ctx)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """List the options under their groups' titles."""
        sections: dict[str, list[tuple[str, str]]] = {}
        for option in self.get_params(ctx):
            if isinstance(option, click.Option) and (record := option.get_help_record(ctx)):
                sections.setdefault(self.titles.get(option, "Options"), []).append(record)
        for title, records in sections.items():
            with formatter.section(title):
                formatter.write_dl(records)


inputs_argument = click.argument("inputs", nargs=-1, required=True, metavar="INPUT...")


def parser(parse: Callable[[str], T], example: str) -> Callable[..., T | None]:
    """Make a callback for a flag whose text has a form of its own."""

    def callback(_: click.Context, __: click.Parameter, text: str | None) -> T | None:
        try:
            return None if text is None else parse(text)
        except ValueError:
            raise click.BadParameter(f"{text!r} should be like {example}.") from None

    return callback


def _parse_years(text: str) -> range:
    first, last, step = map(int, [*text.split(":"), "1"][:3])
    if text.count(":") not in (1, 2) or not (years := range(first, last + 1, step)):
        raise ValueError
    return years


years_option = click.option(
    "--years",
    metavar="FIRST:LAST[:STEP]",
    callback=parser(_parse_years, "2000:2023"),
    help="OpenAlex: one period for each of these years, the last included.",
)


def _flag(option: Field[object], about: Keyword) -> click.Option:
    """Declare a flag. Its value is none unless it is given, so the group's default holds."""
    names = [about.flag or flag_of(option.name), option.name]
    if about.kind is bool:
        return click.Option(names, help=about.help, is_flag=True, default=None)
    help = f"{about.help} [default: {option.default}]" if option.default else about.help
    if about.bare is not None:
        return click.Option(
            names,
            help=help,
            type=about.kind,
            metavar=about.metavar,
            is_flag=False,
            flag_value=about.bare,
        )
    kind: click.ParamType | type = about.kind
    if about.choices:
        kind = click.Choice(about.choices)
    elif about.most is not None:
        kind = click.IntRange(about.least, about.most)
    callback = parser(about.parse, about.example) if about.parse else None
    several = isinstance(option.default, tuple)
    return click.Option(
        names, help=help, type=kind, metavar=about.metavar, callback=callback, multiple=several
    )
