"""Readings as lines of options that run, each with the network that it would give."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from mlcp_dask.facts import Advice
from mlcp_dask.flag_spelling import as_flags
from mlcp_dask.notebook_display import network_size
from mlcp_dask.readers.tables.columns import PAPER_ORDER, Columns
from mlcp_dask.readers.tables.groups.member_lists import members_of
from mlcp_dask.readers.tables.times.time_formats import Clock
from mlcp_dask.readers.tables.times.windows import Window

from .column_profile import ColumnProfile
from .table_sample import TableSample
from .time_candidates import clock_of, dated, likely_clock, sample_windows

#: The user's options that a line repeats, so that it stands alone.
_KEPT = ("format", "select", "encoding", "delimiter", "decimal", "comments", "header", "skip_lines")
_KEPT_SWITCHES = ("two_mode", "drop_negative", "drop_missing")
_KEPT_OF_TIME = ("window", "time_format", "time_origin")
_NOT_FOR_MATRICES = ("format", "comments", "skip_lines")
_DELIMITERS = {"\t": "tab", " ": "space"}
_SAFE_NAME = re.compile(r"(?!\s)[^,=\x00-\x1f\x7f-\x9f]+(?<!\s)")
_ROLE_ORDER = ("source", "target", "members", "member", "source_layer", "target_layer", "layer")
_Options = dict[str, object]
_PAPER_ROLES = "source,source_layer,target,target_layer,weight"


def advise(preview: TableSample, columns: Columns, change: str = "", **more: object) -> Advice:
    """Write a reading. It says what it leaves out, or else its ``change`` to the first line."""
    weights = [preview.profiles[at] for at in columns.weights]
    cures, lost = _cures(weights, blank_is_zero=False)
    options = {"columns": _spelled(preview, columns), **preview.needs, **more, **cures}
    windows = [0] * len(preview.rows)
    at, length = columns.time, options.get("window", preview.options.window)
    if at is not None and length and (clock := likely_clock(preview, at)):
        if (window := Window.of(str(length))).in_steps:
            clock = Clock("steps")
        elif not clock_of(preview, at):
            options["time_format"] = clock.spelling
        clock = dated(preview, clock) if clock.is_count else clock
        windows = sample_windows(preview, at, clock, window).tolist()
    unused = [preview.unused(columns.roles), "what longer rows add" * preview.is_ragged]
    unused += [f"line {preview.needs['skip_lines']}"] if preview.needs.get("skip_lines") else []
    if not change and any(unused):
        lost.insert(0, f"leaves out {' and '.join(filter(None, unused))}")
    said = [_network(preview, columns, windows, options), change, *lost]
    return Advice(as_line(preview, options), " ".join("; ".join(filter(None, said)).split()))


def as_matrix(preview: TableSample, *, square: bool, labels: int) -> Advice:
    """Advise on reading a table as a matrix. ``labels`` is 1 if its first column holds them."""
    options: dict[str, object] = {"format": "matrix", "two_mode": True}
    size = preview.width - labels
    if square:
        options = {"n_layers": 1} | ({"format": "matrix"} if preview.options.format else {})
    cures, lost = _cures(preview.profiles[labels:], blank_is_zero=True)
    gives = "a matrix" if square else "a matrix whose rows and columns are separate nodes"
    if preview.is_whole:
        entries = sum(cell > 0 for each in preview.profiles[labels:] for cell in each.amounts)
        n_nodes = size if square else size + len(preview.rows)
        gives += f": {network_size(n_nodes, 1, entries)}{preview.scope}"
    return Advice(as_line(preview, options | cures, _NOT_FOR_MATRICES), "; ".join([gives, *lost]))


def _cures(weights: Sequence[ColumnProfile], blank_is_zero: bool) -> tuple[_Options, list[str]]:
    """Return the options without which these weights would be refused, and what those drop."""
    gaps = (value for each in weights for value in each.values if value not in each.numbers)
    counts = {
        "negative": sum(amount < 0 for each in weights for amount in each.amounts),
        "missing": sum(bool(value) or not blank_is_zero for value in gaps),
    }
    cures: dict[str, object] = {f"drop_{kind}": True for kind in counts if counts[kind]}
    cures |= {"decimal": "."} if any(each.has_unclear_commas for each in weights) else {}
    return cures, [f"{kind} weights dropped: {n:,}" for kind, n in counts.items() if n]


def as_line(
    preview: TableSample, options: Mapping[str, object], without: Sequence[str] = ()
) -> str:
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
    roles, header = columns.roles, preview.header or []
    if preview.is_ragged and not columns.members:
        return replace(columns, open_ended=True).in_order(preview.width)
    names = [name for name in header if _SAFE_NAME.fullmatch(name) and header.count(name) == 1]
    is_partial = columns.members or preview.remark or len(roles) < preview.width
    if header and is_partial and all(header[at] in names for at in roles):
        ranked = sorted(roles, key=lambda at: [*_ROLE_ORDER, roles[at]].index(roles[at]))
        return ",".join(f"{roles[at]}={header[at]}" for at in ranked)
    by_position = columns.in_order(preview.width)
    return PAPER_ORDER if by_position == _PAPER_ROLES else by_position


def _network(
    preview: TableSample, columns: Columns, windows: Sequence[int], options: _Options
) -> str:
    ends = columns.source, columns.source_layer, columns.target, columns.target_layer
    i, k, j, l = ([""] * len(windows) if at is None else preview.profiles[at].values for at in ends)
    n_layers = max(len({*k, *l}), len(columns.weights))
    n_windows, scope = max(windows, default=0) - min(windows, default=0) + 1, preview.scope
    if columns.time is not None and not preview.setting.by_period:
        n_layers = n_windows
    elif columns.time is not None:
        scope = f" over {n_windows:,} period{'s' * (n_windows > 1)}{scope}"
    if columns.members:
        lists = (members_of(cell, columns.member_delimiter) for cell in j)
        groups = [*zip(i if columns.has_group_column else range(len(i)), k, windows, strict=True)]
        listed = {(g, m) for g, own in zip(groups, lists, strict=True) for m in own if m}
        sizes, n_nodes = Counter(group for group, _ in listed), len({m for _, m in listed})
        size, most = network_size(n_nodes, n_layers), max(sizes.values(), default=0)
        return f"{size}, linked in {len(sizes):,} groups of up to {most:,}{scope}"
    is_two_mode = preview.options.two_mode or "two_mode" in options
    rows, entries = [*zip(i, k, j, l, windows, strict=True)], 0
    for weights in [preview.profiles[at].amounts for at in columns.weights] or [[1] * len(rows)]:
        kept = {row for row, weight in zip(rows, weights, strict=True) if weight > 0}
        if options.keys() & {"undirected", "sum_directions"}:
            kept |= {(*row[2:4], *row[:2], row[4]) for row in kept}
        entries += len(kept)
    scope += "" if columns.direction is None else ", before undirected rows go both ways"
    n_nodes = len({*i}) + len({*j}) if is_two_mode else len({*i, *j})
    return network_size(n_nodes, n_layers, entries) + scope
