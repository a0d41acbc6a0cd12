"""How a core divides among the values of an attribute, or between the two modes."""

from collections.abc import Iterator

import pandas as pd

from mlcp_dask.results.side import Side
from mlcp_dask.results.words.wording import listed

#: Numbers with more values than this are taken for a measure, not for categories.
_MOST_CODES = 12
_NAMED = 4


def groups_of(side: Side) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield each categorical column's name, and a row for each value, by falling core count."""
    if not side.is_divided:
        return
    for name in (*(["mode"] if "mode" in side.table else []), *side.attributes):
        if is_categorical(values := side.table[name]):
            cores = side.table[
                [each for each in ("core", "paper_core", "refined_core") if each in side.table]
            ]
            by_value = cores.groupby(values.rename("value"), dropna=False, sort=False)
            table = by_value.sum().add_prefix("in_")
            table.insert(0, side.plural, by_value.size())
            table.insert(2, "share_in_core", table["in_core"] / table[side.plural])
            table = table.sort_values(["in_core", side.plural], ascending=False, kind="stable")
            labels = ["(none)" if pd.isna(value) else _label(value) for value in table.index]
            yield name, table.set_axis(labels).reset_index(names="name")


def is_categorical(values: pd.Series) -> bool:
    count, known = values.nunique(), values.dropna()
    if values.dtype.kind in "iuf":
        return 1 < count <= min(_MOST_CODES, len(known) / 2) and bool((known % 1 == 0).all())
    return 1 < count <= max(2, len(known) / 2)


def _label(value: object) -> str:
    return f"{value:.0f}" if isinstance(value, float) else str(value)


def division(name: str, table: pd.DataFrame, side: Side) -> str:
    present, absent = table[table["in_core"] > 0], table[table["in_core"] == 0]
    named = present.head(_NAMED + (len(present) == _NAMED + 1))
    parts = [
        f"{row['in_core']:,} of {row[side.plural]:,} in “{row['name']}”"
        for _, row in named.iterrows()
    ]
    if len(rest := present[len(named) :]):
        parts.append(f"{rest['in_core'].sum():,} under {len(rest):,} other values")
    nobody = listed([f"“{value}”" for value in absent["name"].head(4)], len(absent), 3)
    return f"By {name}, the {side.noun} core holds {listed(parts)}." + (
        f" It has none in {nobody}." if nobody else ""
    )
