"""Options that are declared once, for Python and for the command line.

A group of options is a frozen dataclass whose fields are made by :func:`keyword`. Inside the
package the group travels whole. :func:`spelled_out` turns it into the keywords of a public
function, and ``cli/options.py`` into flags.
"""

import functools
import inspect
import re
import textwrap
from collections.abc import Callable, Collection, Iterator
from dataclasses import Field, dataclass, field, fields
from numbers import Integral
from typing import ClassVar, TypeVar

from .errors import MlcpError
from .spelling import FLAGS, Spelling

T = TypeVar("T")


@dataclass(frozen=True)
class Keyword:
    """What is said of an option, beside its name, type and default."""

    help: str
    python: str = ""  #: what only the docstring adds
    choices: tuple[str, ...] = ()
    flag: str | None = None  #: if it does not follow from the name; empty for Python alone
    kind: type = str  #: of the flag's value
    metavar: str | None = None
    parse: Callable[[str], object] | None = None  #: raises ValueError for text unlike ``example``
    example: str = ""
    bare: object = None  #: the value of a flag that may stand without one
    least: int | None = None  #: of a whole number
    most: int | None = None


def keyword(
    default: T,
    help: str,
    *,
    python: str = "",
    choices: tuple[str, ...] = (),
    flag: str | None = None,
    kind: type | None = None,
    metavar: str | None = None,
    parse: Callable[[str], object] | None = None,
    example: str = "",
    bare: object = None,
    least: int | None = None,
    most: int | None = None,
) -> T:
    """Declare a field of :class:`Options`. ``kind`` is by default the type of ``default``."""
    kind = kind or (type(default) if isinstance(default, int | float) and not parse else str)
    about = Keyword(help, python, choices, flag, kind, metavar, parse, example, bare, least, most)
    return field(default=default, metadata={Keyword: about})


@dataclass(frozen=True)
class Options:
    """A group of options."""

    title: ClassVar[str]  #: of its section in ``--help``

    def __init_subclass__(cls) -> None:
        for name, value in vars(cls).items():
            if isinstance(value, Field):
                about = value.metadata[Keyword]
                # A switch may have a second flag, which turns it off.
                for at, flag in enumerate((about.flag or flag_of(name)).split("/")):
                    switch = not at if about.kind is bool else None
                    FLAGS[flag] = Spelling(name, switch, about.choices)

    def __post_init__(self) -> None:
        for each, about in self.declared():
            value = getattr(self, each.name)
            values = (value or ()) if isinstance(each.default, tuple) else [value]
            if about.choices and any(v not in (each.default, *about.choices) for v in values):
                raise MlcpError(f"{each.name} must be one of {about.choices}, not {value!r}.")
            if about.least is not None and value is not None:
                object.__setattr__(self, each.name, whole_number(each.name, value, about.least))

    @classmethod
    def declared(cls) -> Iterator[tuple[Field[object], Keyword]]:
        return ((each, each.metadata[Keyword]) for each in fields(cls))

    def given(self) -> dict[str, object]:
        """Return the options that were set."""
        values = {each: getattr(self, each.name) for each in fields(self)}
        return {each.name: value for each, value in values.items() if not _is_default(value, each)}


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def is_group(annotation: object) -> bool:
    return isinstance(annotation, type) and issubclass(annotation, Options)


def take_group(group: type[Options], values: dict[str, object]) -> Options:
    """Remove a group's options from ``values``, and return them. None stands for the default."""
    own = {each.name: values.pop(each.name, None) for each in fields(group)}
    return group(**{name: value for name, value in own.items() if value is not None})


def spelled_out(**only: Collection[str]) -> Callable[[Callable[..., T]], Callable[..., T]]:
    """Let a function that takes groups of options be called with the options themselves.

    They show in its signature and its docstring. ``only`` narrows a group to some of its options.
    """

    def decorate(function: Callable[..., T]) -> Callable[..., T]:
        signature = inspect.signature(function)
        own = [p for p in signature.parameters.values() if not is_group(p.annotation)]
        groups = {p.name: p.annotation for p in signature.parameters.values() if p not in own}
        shown = {
            each.name: (each, about)
            for name, group in groups.items()
            for each, about in group.declared()
            if each.name in only.get(name, [each.name])
        }

        @functools.wraps(function)
        def call(*arguments: object, **values: object) -> T:
            taken = {name: take_group(group, values) for name, group in groups.items()}
            for name in values.keys() & taken.keys():
                raise TypeError(f"{call.__name__}() got an unexpected keyword argument {name!r}")
            for name in (name for group in taken.values() for name in group.given()):
                if name not in shown:
                    raise MlcpError(f"{flag_of(name)} does not apply to {call.__name__}().")
            return function(*arguments, **values, **taken)

        added = [
            inspect.Parameter(name, _KEYWORD_ONLY, default=each.default, annotation=each.type)
            for name, (each, _) in shown.items()
        ]
        vars(call)["__signature__"] = inspect.Signature(
            [each.replace(annotation=_short(each.annotation)) for each in (*own, *added)],
            return_annotation=_short(signature.return_annotation),
        )
        call.__doc__ = _documented(function, {name: about for name, (_, about) in shown.items()})
        return call

    return decorate


def whole_number(name: str, value: object, least: int) -> int:
    if not isinstance(value, Integral) or int(value) < least:
        raise MlcpError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


_KEYWORD_ONLY = inspect.Parameter.KEYWORD_ONLY


def _is_default(value: object, option: Field[object]) -> bool:
    return value is option.default or (isinstance(value, str) and value == option.default)


class _Unquoted(str):
    __repr__ = str.__str__


def _short(annotation: object) -> object:
    """Let an annotation print without the modules that its types come from."""
    if annotation is inspect.Parameter.empty:
        return annotation
    text = annotation if isinstance(annotation, str) else inspect.formatannotation(annotation)
    return _Unquoted(re.sub(r"(\w+\.)+", "", text))


def _documented(function: Callable[..., object], keywords: dict[str, Keyword]) -> str:
    """Return a function's docstring, with a section on its keywords before the examples."""
    lines = ["Other Parameters", "----------------"]
    for name, about in keywords.items():
        choices = f"One of {', '.join(map(repr, about.choices))}." if about.choices else ""
        text = " ".join(filter(None, (about.help, choices, about.python)))
        lines += [name, textwrap.indent(textwrap.fill(text, 84), "    ")]
    text, _, examples = (inspect.getdoc(function) or "").partition("\n\n>>> ")
    ending = f"\n\nExamples\n--------\n>>> {examples}" if examples else ""
    return f"{text}\n\n" + "\n".join(lines) + ending
