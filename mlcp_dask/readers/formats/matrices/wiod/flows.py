"""The flows between the industries of an input-output table, as a source."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pyarrow as pa

from mlcp_dask.errors import MlcpError
from mlcp_dask.ingest.source import Source
from mlcp_dask.readers.options import Dropping
from mlcp_dask.readers.parsing.numbers import BadValue, parse_weight
from mlcp_dask.readers.request import Request
from mlcp_dask.store.batch import NEGATIVE_FLOWS, Batch
from mlcp_dask.store.ids import TEXT, tidy
from mlcp_dask.store.labels import Labels
from mlcp_dask.store.provenance import left_out_note, roles_note

from .layouts import FlowTable


def flows_source(name: str, table: FlowTable, request: Request) -> Source:
    options = request.options
    kept = [
        at for at, key in enumerate(table.rows) if options.rest_of_world or key[0].upper() != "ROW"
    ]
    keys = [table.rows[at] for at in kept]
    if not keys:
        raise MlcpError(f"{name} has no rows of industries.")
    column_of = {key: at for at, key in enumerate(table.columns) if key}
    for what, listed in (("row", keys), ("column", [key for key in table.columns if key])):
        if len(set(listed)) < len(listed):
            twice = next(key for key in listed if listed.count(key) > 1)
            raise MlcpError(
                f"{name} has the {what} {twice[0]} {twice[1]} twice. Is it several years?"
            )
    if missing := [key for key in keys if key not in column_of]:
        raise MlcpError(f"{name} has a row for {missing[0][0]} {missing[0][1]} but no such column.")
    columns = np.array([column_of[key] for key in keys])
    countries = {key: at for at, key in enumerate(sorted({country for country, _ in keys}))}
    industries = {key: at for at, key in enumerate(dict.fromkeys(sector for _, sector in keys))}
    node = np.array([industries[sector] for _, sector in keys])
    layer = np.array([countries[country] for country, _ in keys])

    passing = Dropping(negative=True, missing=options.drop_missing)

    def flows(row: int) -> np.ndarray:
        def refuse(column: int, cause: object) -> MlcpError:
            start, end = (f"{c} {table.industries[s][0]}" for c, s in (keys[row], keys[column]))
            return MlcpError(
                f"{name}{table.where(kept[row])}, the cell from {start} to {end}: {cause}."
            )

        cells = table.cells(kept[row])
        if isinstance(cells, np.ndarray) and cells.dtype.kind in "iuf":
            values = cells[columns].astype(float)
        else:
            values = np.empty(len(columns))
            for at, column in enumerate(columns):
                try:
                    values[at] = parse_weight(str(cells[column]), table.decimal, passing)
                except BadValue as error:
                    raise refuse(at, error) from None
        if (bad := np.isinf(values) if options.drop_missing else ~np.isfinite(values)).any():
            cure = ". --drop-missing leaves such flows out" * bool(np.isnan(values[bad][0]))
            raise refuse(int(bad.argmax()), f"the flow is not a finite number{cure}")
        if (values < 0).any() and not options.drop_negative:
            at = int(np.nanargmin(values))
            cause = f"the flow {values[at]:g} is negative. --drop-negative leaves such flows out"
            raise refuse(at, cause)
        return values

    def read(rows: range, _: None) -> Iterator[Batch]:
        values = np.array([flows(row) for row in rows])
        row, column = np.nonzero((values > 0) | np.isnan(values))  # ingest counts the missing
        ends = node[rows.start + row], layer[rows.start + row], node[column], layer[column]
        batch = Batch(*ends, values[row, column])
        batch.counts[NEGATIVE_FLOWS] = int(np.count_nonzero(values < 0))
        yield batch

    step = max(1, request.batch_rows // len(keys))
    parts = [
        partial(read, range(at, min(at + step, len(keys)))) for at in range(0, len(keys), step)
    ]
    codes, names = zip(*(table.industries[sector] for sector in industries), strict=True)
    source = Source(name, f"input-output table ({table.kind})", parts, in_driver=True)
    if shared := [code for code in codes if codes.count(code) > 1]:
        codes = tuple(
            f"{code} ({number})" if code in shared else code
            for code, number in zip(codes, industries, strict=True)
        )
        source.warnings.append(
            f"{name}: {len(shared)} industries share codes such as {shared[0]!r}. They stay apart, "
            "with their numbers added to their ids."
        )
    source.nodes = Labels(tidy(pa.array(codes, TEXT)), tidy(pa.array(names, TEXT)))
    source.layers = Labels(pa.array(list(countries), TEXT))
    source.columns = roles_note("industries", "countries")
    world = " and the rest of the world" if len(kept) < len(table.rows) else ""
    source.notes.append(left_out_note(f"final demand, totals{world}"))
    if foreign := sorted({c for c, _ in column_of} - {c for c, _ in table.rows} - {"ROW", "TOT"}):
        source.warnings.append(f"{name}: left out, as they have no rows: {', '.join(foreign)}.")
    return source
