"""The nodes or layers that a user asks a drawing for: so many leading ones, or by id or name."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from mlcp_dask.errors import MlcpError
from mlcp_dask.modelling.selection import Listed, Selection
from mlcp_dask.option_groups import whole_number
from mlcp_dask.store.labels import Labels

#: A number is a count, so one numeric id goes in a list.
Chosen = int | str | Iterable[int | str]


def named_rows(option: str, noun: str, items: Iterable[object], labels: Labels) -> np.ndarray:
    """Mark the labels that have one of some ids or names."""
    texts = [items] if isinstance(items, str) else [str(item) for item in items]
    if not texts:
        return np.zeros(len(labels), bool)
    return Selection(noun, Listed(option, texts, is_text=False), None)(labels).kept


def layer_rows(layers: Chosen, labels: Labels, order: np.ndarray) -> np.ndarray:
    """Return rows of ``result.layers``, in the order in which they are asked for."""
    if not isinstance(layers, Iterable):
        return np.arange(min(whole_number("layers", layers, 1), len(order)))
    if not (items := [layers] if isinstance(layers, str) else list(layers)):
        raise MlcpError("layers must list at least one layer.")
    marks = (named_rows("layers", "layer", [item], labels)[order] for item in items)
    return np.asarray(pd.unique(np.concatenate([np.flatnonzero(each) for each in marks])))
