"""Notes, warnings and advice that code acts on. It goes by their kind, and never by their words."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from typing import Any

#: A fact as it is stored: its ``kind``, its ``text`` and its values.
Record = dict[str, Any]


class Fact(str):
    """A sentence that keeps what it says as values, which must be such as JSON has.

    It is a string because notes and warnings are strings to users. Text that is made from it is
    plain again, so add to one with :func:`prefixed`.
    """

    __slots__ = ("record",)
    record: Record

    def __new__(cls, kind: str, text: str, **values: object) -> "Fact":
        fact = super().__new__(cls, text)
        fact.record = {"kind": kind, "text": str(text), **values}
        return fact

    def __getnewargs_ex__(self) -> tuple[tuple[()], Record]:
        return (), self.record


def record_of(text: str | None) -> Record:
    """Return the kind and the values of a fact. Other text has the kind None."""
    return text.record if isinstance(text, Fact) else {"kind": None, "text": text}


def records_in(texts: Iterable[str | None]) -> list[Record]:
    return [text.record for text in texts if isinstance(text, Fact)]


def recalled(texts: Iterable[str], records: Iterable[Record]) -> tuple[str, ...]:
    """Turn texts into the facts that they were before they were stored."""
    facts = {record["text"]: Fact(**record) for record in records}
    return tuple(facts.get(text, text) for text in texts)


def prefixed(start: str, text: str) -> str:
    if not isinstance(text, Fact):
        return start + text
    worded = {
        name: start + text.record[name] for name in ("text", "problem") if name in text.record
    }
    return Fact(**text.record | worded)


@dataclass(frozen=True)
class Advice:
    """One way to go on."""

    options: str  #: a whole line of them, from ``as_flags``
    gives: str = ""  #: what would come of it


def advising(
    problem: str, advice: Sequence[Advice], lead: str = "Add the line that fits:", **values: object
) -> Fact:
    """Follow a problem, which is whole sentences, with lines of options."""
    text, lines = f"{problem} {lead}{as_lines(advice)}", [asdict(each) for each in advice]
    return Fact("advice", text, problem=problem, lines=lines, **values)


def advice_of(text: str) -> list[Advice]:
    return [Advice(**line) for line in record_of(text).get("lines", ())]


def without_advice(text: str) -> str:
    return str(record_of(text).get("problem", text))


def as_lines(advice: Iterable[Advice]) -> str:
    """Write advice for the end of a message: each line of options, and what it gives below it."""
    return "".join(
        f"\n  {each.options}" + (f"\n      gives {each.gives}" if each.gives else "")
        for each in advice
    )
