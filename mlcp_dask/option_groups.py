"""Options that are declared once, for Python and for the command line.

A group of options is a frozen dataclass whose fields are made by :func:`keyword`. Inside the
package the group travels whole, and ``cli/options.py`` turns it into flags. Editors and type
checkers run no code, so a ``TypedDict`` beside each group repeats its names and types for them.
"""

import functools
import inspect
import re
import textwrap
from collections.abc import Callable, Iterator, Mapping
from contextvars import ContextVar
from dataclasses import Field, dataclass, field, fields
from numbers import Integral, Real
from typing import Any, ClassVar, Self, TypeVar, cast, get_args

from mlcp_dask.errors import MlcpError
from mlcp_dask.flag_spelling import FLAGS, Spelling

T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., object])
#: The public function that is running, as Dask's dashboard is to call it.
CALL = ContextVar("call", default="mlcp")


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
    #: It only asks for more, so that a checkpoint serves runs with it and without.
    adds: bool = False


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
    adds: bool = False,
) -> T:
    """Declare a field of :class:`Options`. ``kind`` is by default the type of ``default``."""
    kind = kind or (type(default) if isinstance(default, int | float) and not parse else str)
    about = Keyword(
        help, python, choices, flag, kind, metavar, parse, example, bare, least, most, adds
    )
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
            if about.choices and isinstance(each.default, tuple) and isinstance(value, str):
                object.__setattr__(self, each.name, value := (value,))
            values = (value or ()) if isinstance(each.default, tuple) else [value]
            if about.choices and any(v not in (each.default, *about.choices) for v in values):
                raise MlcpError(f"{each.name} must be one of {about.choices}, not {value!r}.")
            if about.least is not None and value is not None:
                object.__setattr__(self, each.name, whole_number(each.name, value, about.least))

    @classmethod
    def of(cls, values: Mapping[str, object]) -> Self:
        """Pick this group's options from keywords or flags. None stands for the default."""
        own = {each.name: values.get(each.name) for each in fields(cls)}
        return cls(**{name: value for name, value in own.items() if value is not None})

    @classmethod
    def declared(cls) -> Iterator[tuple[Field[object], Keyword]]:
        return ((each, each.metadata[Keyword]) for each in fields(cls))

    def given(self) -> dict[str, Any]:
        """Return the options that were set."""
        values = {each: getattr(self, each.name) for each in fields(self)}
        return {each.name: value for each, value in values.items() if not _is_default(value, each)}

    def deciding(self) -> dict[str, Any]:
        """Return those of them that could change what a checkpoint holds."""
        adding = {each.name for each, about in self.declared() if about.adds}
        return {name: value for name, value in self.given().items() if name not in adding}


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def spelled_out(*groups: type[Options]) -> Callable[[F], F]:
    """Do at run time what a checker does with a function's ``**keywords: Unpack[...]``.

    Other keywords are refused, and these show in ``help()`` with their defaults and meanings.
    """
    declared = {each.name: (each, about) for group in groups for each, about in group.declared()}

    def decorate(function: F) -> F:
        signature = inspect.signature(function)
        *own, keywords = signature.parameters.values()
        typed = get_args(keywords.annotation)[0].__annotations__
        shown = {name: option for name, option in declared.items() if name in typed}
        known = {*shown, *(each.name for each in own)}

        @functools.wraps(function)
        def call(*arguments: object, **values: object) -> object:
            for name in (name for name in values if name not in known):
                if name not in declared:
                    raise TypeError(
                        f"{call.__name__}() got an unexpected keyword argument {name!r}"
                    )
                if not _changes_nothing(values[name], declared[name][0]):
                    raise MlcpError(f"{flag_of(name)} does not apply to {call.__name__}().")
            token = CALL.set(f"mlcp_dask.{call.__name__}")
            try:
                return function(*arguments, **values)
            finally:
                CALL.reset(token)

        added = [
            inspect.Parameter(name, _KEYWORD_ONLY, default=each.default, annotation=each.type)
            for name, (each, _) in shown.items()
        ]
        vars(call)["__signature__"] = inspect.Signature(
            [each.replace(annotation=_short(each.annotation)) for each in (*own, *added)],
            return_annotation=_short(signature.return_annotation),
        )
        call.__doc__ = _documented(function, {name: about for name, (_, about) in shown.items()})
        return cast(F, call)

    return decorate


def whole_number(name: str, value: object, least: int) -> int:
    if not isinstance(value, Integral) or int(value) < least:
        raise MlcpError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


_KEYWORD_ONLY = inspect.Parameter.KEYWORD_ONLY


def _is_default(value: object, option: Field[object]) -> bool:
    return value is option.default or (isinstance(value, str) and value == option.default)


def _changes_nothing(value: object, option: Field[object]) -> bool:
    return value is None or (isinstance(value, str | Real) and value == option.default)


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
