"""Readings as lines of options that run, each with the network that it would give."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from mlcp_dask.flag_spelling import Advice, as_flags
from mlcp_dask.notebook_display import network_size
from mlcp_dask.readers.tables.columns import PAPER_ORDER, Columns, end_named
from mlcp_dask.readers.tables.times.windows import Window

from .candidates import fitting
from .column_profile import ColumnProfile
from .table_sample import TableSample
from .time_candidates import clock_of, dated, likely_clock, sample_windows

#: The user's options that a line repeats, so that it stands alone.
_KEPT = ("format", "select", "encoding", "delimiter", "decimal", "comments", "header", "skip_lines")
_KEPT_SWITCHES = ("two_mode", "drop_negative", "drop_missing")
_KEPT_OF_TIME = ("window", "time_format", "time_origin")
_NOT_FOR_MATRICES = ("format", "comments", "skip_lines")
_DELIMITERS = {"\t": "tab", " ": "space"}
_SAFE_NAME = re.compile(r"[^,=\x00-\x1f\x7f-\x9f]+")
_ROLE_ORDER = ("source", "target", "source_layer", "target_layer", "layer", "weight")
_PAPER_ROLES = "source,source_layer,target,target_layer,weight"


def readings_of(preview: TableSample, fixed: Mapping[int, str] | None = None) -> list[Advice]:
    """Advise on the readings that fit, and on two modes where numbers may stand for both."""
    found = fitting(preview, fixed)
    if found and preview.header and not fixed and not found[0].weights:
        # Many columns that could be the layer would crowd out the reading that needs none.
        plain = replace(found[0], source_layer=None, target_layer=None)
        found += [plain] * (len(found) > 2 and plain not in found)
    advice = [advise(preview, columns) for columns in found]
    if found and _may_be_two_mode(preview, found[0]):
        two_mode = replace(preview, needs={**preview.needs, "two_mode": True})
        advice.insert(1, advise(two_mode, found[0]))
    return advice


def advise(preview: TableSample, columns: Columns) -> Advice:
    options = {"columns": _spelled(preview, columns), **preview.needs}
    options |= _cures([preview.profiles[at] for at in columns.weights], blank_is_zero=False)
    windows = [0] * len(preview.rows)
    at, length = columns.time, preview.options.window
    if at is not None and length and (clock := likely_clock(preview, at)):
        options |= {} if clock_of(preview, at) else {"time_format": clock.spelling}
        clock = dated(preview, clock) if clock.is_count else clock
        windows = sample_windows(preview, at, clock, Window.of(length)).tolist()
    return Advice(_line(preview, options), _network(preview, columns, windows))


def as_matrix(preview: TableSample, *, square: bool, labels: int) -> Advice:
    """Advise on reading a table as a matrix. ``labels`` is 1 if its first column holds them."""
    options: dict[str, object] = {"format": "matrix", "two_mode": True}
    size = preview.width - labels
    if square:
        options = {"n_layers": 1} | ({"format": "matrix"} if preview.options.format else {})
    options |= _cures(preview.profiles[labels:], blank_is_zero=True)
    gives = "a matrix" if square else "a matrix whose rows and columns are separate nodes"
    if preview.is_whole:
        entries = sum(
            each.counts[value]
            for each in preview.profiles[labels:]
            for value, number in each.numbers.items()
            if number > 0
        )
        n_nodes = size if square else size + len(preview.rows)
        gives += f": {network_size(n_nodes, 1, entries)}{_scope(preview)}"
    return Advice(_line(preview, options, _NOT_FOR_MATRICES), gives)


def _cures(weights: Sequence[ColumnProfile], *, blank_is_zero: bool) -> dict[str, object]:
    """Return the options without which these weights would be refused."""
    gaps = {value for each in weights for value in each.counts.keys() - each.numbers.keys()}
    cures = {
        "decimal": any(each.has_unclear_commas for each in weights) and ".",
        "drop_negative": any(each.span[0] < 0 for each in weights),
        "drop_missing": any(gaps) if blank_is_zero else bool(gaps),
    }
    return {name: value for name, value in cures.items() if value}


def _line(preview: TableSample, options: Mapping[str, object], without: Sequence[str] = ()) -> str:
    given = preview.options.given()
    kept = {
        name: given[name]
        for name in (*_KEPT, *_KEPT_OF_TIME, *_KEPT_SWITCHES)
        if name in given and name not in (*options, *without) and given[name] is not None
    }
    if "delimiter" in kept:
        kept["delimiter"] = _DELIMITERS.get(str(kept["delimiter"]), kept["delimiter"])
    return as_flags({**options, **kept})


def _spelled(preview: TableSample, columns: Columns) -> str:
    """Write columns by name where some are left out and the names allow it, else by position."""
    roles, header = columns.roles, preview.header
    if preview.is_ragged:
        return replace(columns, open_ended=True).in_order(preview.width)
    if header and len(roles) < preview.width and all(_can_name(header, at) for at in roles):
        ranked = sorted(roles, key=lambda at: [*_ROLE_ORDER, roles[at]].index(roles[at]))
        return ",".join(f"{roles[at]}={header[at]}" for at in ranked)
    by_position = columns.in_order(preview.width)
    return PAPER_ORDER if by_position == _PAPER_ROLES else by_position


def _can_name(header: Sequence[str], at: int) -> bool:
    name = header[at]
    return bool(_SAFE_NAME.fullmatch(name)) and name == name.strip() and header.count(name) == 1


def _network(preview: TableSample, columns: Columns, windows: Sequence[int]) -> str:
    profiles = preview.profiles
    sources, targets = (profiles[at] for at in (columns.source, columns.target))
    n_nodes = len(sources.counts.keys() | targets.counts.keys())
    if preview.options.two_mode or preview.needs.get("two_mode"):
        n_nodes = len(sources.counts) + len(targets.counts)
    k, l = (
        [""] * len(preview.rows) if at is None else profiles[at].values
        for at in (columns.source_layer, columns.target_layer)
    )
    ends = list(zip(sources.values, k, targets.values, l, windows, strict=True))
    entries = 0
    for at in columns.weights or [None]:
        kept = ends
        if at is not None:
            weights = zip(ends, profiles[at].values, strict=True)
            kept = [edge for edge, value in weights if profiles[at].numbers.get(value, 0) > 0]
        entries += len(set(kept))
    n_layers = max(len({*k, *l}), len(columns.weights))
    n_windows, periods = max(windows, default=0) - min(windows, default=0) + 1, ""
    if columns.time is not None and preview.windows_are_layers:
        n_layers = n_windows
    elif columns.time is not None:
        periods = f" over {n_windows:,} period{'s' * (n_windows > 1)}"
    both_ways = "" if columns.direction is None else ", before undirected rows go both ways"
    return network_size(n_nodes, n_layers, entries) + periods + _scope(preview) + both_ways


def _scope(preview: TableSample) -> str:
    sample = "" if preview.is_whole else f" in a sample of {len(preview.rows):,} rows"
    return sample + (f" from {preview.name}" if preview.setting.several else "")


def _may_be_two_mode(preview: TableSample, columns: Columns) -> bool:
    """Headings such as ``user`` and ``movie``, above two numberings that both start at 0 or 1."""
    first, second = (preview.profiles[at] for at in (columns.source, columns.target))
    if preview.options.two_mode or not (first.numbers and second.numbers):
        return False
    kinds = [
        {word for word in each.words if len(word) > 2 and not end_named(word)}
        for each in (first, second)
    ]
    shared = first.counts.keys() & second.counts.keys()
    return all(kinds) and not kinds[0] & kinds[1] and bool(shared) and first.span[0] <= 1
