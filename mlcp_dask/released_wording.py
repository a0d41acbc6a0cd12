"""The facts in what release 0.1 stored, which is sentences alone.

Those sentences will never change, and so neither will this module.
"""

import ast
import re
from collections.abc import Iterable, Iterator

from mlcp_dask.facts import Record

_NAME = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_WITHOUT = re.compile(
    rf"(?P<after>\(|; )without (?P<names>(?:(?:{_NAME})(?:, )?)+)(?: and (?P<more>[\d,]+) more)?\)$"
)
_COUNTED = (
    "files|citations|works|placeholder authors|rows of negative weight|rows without a weight|"
    "self-loops of infinite or missing weight|negative flows"
)
_NUMBERS = ("count", "kept", "of", "more")
_SHOWN = 5

_NOTES = (
    ("works", r"works: (?P<count>[\d,]+)$"),
    ("shared_citations", r"citations between them: (?P<count>[\d,]+); the w"),
    ("unweighted_citations", r"citations between them: (?P<count>[\d,]+); weight 1"),
    ("namesakes", r"author ids merged into a namesake's: (?P<count>[\d,]+)"),
    ("groups", r"each pair of members .* weighs (?P<weight>.+)"),
    ("two_modes", r"two modes: (?P<sizes>[^;]+)"),
    ("windows", r"windows of (?P<window>.+?): "),
    ("sliding", r"a period is (?P<count>[\d,]+) such"),
    ("triangle", r"only one triangle"),
    ("dynamic_weights", r"weights that change with time"),
    ("unweighed", r"edges that give no weight, and so weigh 1: (?P<count>[\d,]+)"),
    ("many_nodes", r"nodes selected: (?P<kept>[\d,]+) of (?P<of>[\d,]+) kept .* more\)$"),
    ("few_nodes", r"nodes selected: (?P<kept>[\d,]+) of (?P<of>[\d,]+) kept \((?P<which>.+)\)"),
    ("summed_directions", r"the two directions of each edge"),
    ("self_loops", r"self-loops: (?P<count>[\d,]+)"),
    ("min_weight", r"weights below (?P<weight>\S+): (?P<count>[\d,]+)"),
    ("strongest", r"strongest (?P<percent>\S+)%"),
    ("per_layer", r"weights: each block"),
    ("log", r"weights: each w replaced"),
    ("binary", r"weights: each set to 1"),
    ("undirected", r"made undirected"),
    ("component", r"largest component: (?P<kept>[\d,]+) of (?P<of>[\d,]+)"),
    ("coupled_adjacent", r"copies of each node coupled with weight (?P<weight>\S+) in succ"),
    ("coupled", r"copies of each node coupled with weight (?P<weight>\S+)"),
    ("dual", r"dual: "),
    ("aggregated", r"aggregated: (?P<entries>\S+)"),
    ("left_out", r"left out: (?P<what>.+)"),
    ("sum_left_out", r"(?P<what>the last (?:row|column), .+), is left out, as it adds up"),
    ("not_read", r"not read(?:, as [^:]+)?: (?P<names>.+)"),
    ("sheets", r"(?:.*: )?sheets left out, [^:]+: (?P<names>.+?)(?:\. See --select\.)?$"),
    ("dropped", rf"(?P<what>{_COUNTED}) (?:left out|dropped)(?P<why>.*?): (?P<amount>.+)"),
)
_FINDINGS = (
    ("no_layer_periphery", r"No periphery was found: the core is everything, all \S+ layers"),
    ("unconverged_settings", r"[\d,]+ settings of the sensitivity"),
    ("unheard_layers", r"The refined core leaves out layers [^:]+: (?P<names>.+)\."),
    ("cannot_judge", r"(?:a block model|it) cannot judge"),
    ("no_cover", r"there is no cover, and (?P<rest>.+)"),
    ("cut_table", r"(?P<table>\w+) has (?P<part>the (?:leading|heaviest) .+)"),
)


def steps_in(reading: Record) -> Iterator[Record]:
    """Yield the steps of a ``Reading``, given as its fields."""
    columns = reading["columns"] or ""
    yield from _matches([("until", r".* until (?P<year>\d+)$")], [reading["source"]])
    yield from _matches(
        [("roles", r"(?P<nodes>.+) as nodes, (?P<layers>.+) as layers$")], [columns]
    )
    if len(weights := re.findall(r"\bweight=([^,]+)", columns)) == 1:
        yield {"kind": "weight_column", "text": columns, "name": weights[0]}
    for text in (*(text for text in reading["warnings"] if "sheets" in text), *reading["notes"]):
        if text.startswith("layers selected") and (found := _WITHOUT.search(text)):
            yield _layers(text, found)
        yield from _matches(_NOTES, [text])


def findings_in(texts: Iterable[str]) -> Iterator[Record]:
    """Yield the facts among a result's warnings, its reason and the notes of its explanation."""
    return _matches(_FINDINGS, texts)


def _matches(patterns: Iterable[tuple[str, str]], texts: Iterable[str]) -> Iterator[Record]:
    for text in texts:
        for kind, pattern in patterns:
            if found := re.match(pattern, text, re.DOTALL):
                values = {name: _typed(name, each) for name, each in found.groupdict().items()}
                yield {"kind": kind, "text": text, **values}
                break


def _typed(name: str, text: str) -> int | str:
    return int(text.replace(",", "")) if name in _NUMBERS else text


def _layers(text: str, found: re.Match[str]) -> Record:
    names, more = ast.literal_eval(f"[{found['names']}]"), int(_typed("more", found["more"] or "0"))
    brief = f"{text[: found.start()]})"
    if found["after"] == "(":
        rest = f" and {len(names) + more - _SHOWN:,} more" * (len(names) + more > _SHOWN)
        brief = f"{text[: found.start('names')]}{', '.join(map(repr, names[:_SHOWN]))}{rest})"
    return {"kind": "layers", "text": text, "brief": brief, "without": names, "more": more}
