"""Labels as DataFrames, and facts as HTML for notebooks."""

import html
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
import pyarrow as pa

from mlcp_dask.flag_spelling import in_python


def to_frame(columns: Mapping[str, np.ndarray | pa.Array]) -> pd.DataFrame:
    """Make a DataFrame from NumPy and Arrow arrays. Text stays in Arrow's compact form."""

    def column(values: np.ndarray | pa.Array) -> object:
        if not isinstance(values, pa.Array | pa.ChunkedArray):
            return values
        if pa.types.is_primitive(values.type):
            return values.to_numpy(zero_copy_only=False).copy()
        return pd.array(values, dtype="string[pyarrow]")

    return pd.DataFrame({name: column(values) for name, values in columns.items()}, copy=False)


def readable(frame: pd.DataFrame) -> pd.DataFrame:
    """Spell out a table's headings, and drop empty columns, and names that are just the ids."""
    if {"rank_low", "coreness"} <= set(frame):  # the ranks of those without edges mean nothing
        ends = frame[["rank_low", "rank_high"]].astype("Int64").where(frame["coreness"] > 0, axis=0)
        frame = frame.assign(**ends)
    if len(frame):
        frame = frame.dropna(axis="columns", how="all")
        if {"id", "name"} <= set(frame) and (frame["name"] == frame["id"].astype(str)).all():
            frame = frame.drop(columns="name")
    return frame.rename(
        columns=lambda name: name.replace("paper_core", "score cut").replace("_", " ")
    )


def network_size(n_nodes: int, n_layers: int, n_entries: int | None = None) -> str:
    counts = (
        (n_nodes, "node", "nodes"),
        (n_layers, "layer", "layers"),
        (n_entries, "entry", "entries"),
    )
    return ", ".join(f"{n:,} {one if n == 1 else many}" for n, one, many in counts if n is not None)


def network_fact(n_nodes: int, n_layers: int, n_entries: int, weight: float) -> tuple[str, str]:
    return "Network", f"{network_size(n_nodes, n_layers, n_entries)}; total weight {weight:.7g}"


def html_facts(title: str, facts: Iterable[tuple[str, str]], extra: str = "") -> str:
    """Lay out facts as a table. The classes keep MathJax away from names with dollar signs."""
    rows = "".join(
        f'<tr><th style="text-align:left">{html.escape(heading)}</th>'
        f'<td style="text-align:left">{html.escape(in_python(text))}</td></tr>'
        for heading, text in facts
    )
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><strong>{html.escape(title)}</strong>'
        f"<table>{rows}</table>{extra}</div>"
    )
