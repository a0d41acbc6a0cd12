"""From rows to panels."""

import numpy as np
import pandas as pd
from helpers import edges
from hypothesis import given
from hypothesis import strategies as st

import mlcp_dask
from mlcp_dask.tensor import stored_of


def test_repeats_are_summed_even_beyond_a_panel():
    rows = [("a", "b", 0.5)] * 3000 + [(f"n{i}", "a", 1.0) for i in range(50)] + [("b", "a", 0)]
    frame = pd.DataFrame(rows, columns=["source", "target", "weight"]).sample(
        frac=1, random_state=0
    )
    tensor = mlcp_dask.read(frame, panel_entries=100)
    assert edges(tensor)["a", "all", "b", "all"] == 1500
    reading = tensor.reading
    assert (tensor.n_entries, reading.repeats_merged, reading.zero_weight_rows) == (51, 2999, 1)


@given(st.lists(st.text("a/é中1", min_size=1, max_size=12), min_size=1, max_size=40), st.booleans())
def test_text_ids_are_merged_in_order(words, prefixed):
    ids = [f"https://example.org/{word}" if prefixed else f"x{word}" for word in words]
    frame = pd.DataFrame({"source": ids, "target": ids[::-1]})
    tensor = mlcp_dask.read(frame, panel_entries=16)
    assert tensor.nodes["id"].tolist() == sorted(set(ids))
    assert {(i, j) for i, _, j, _ in edges(tensor)} == set(zip(ids, ids[::-1], strict=True))


def test_neither_a_hub_nor_one_node_pair_outweighs_a_panel():
    hub = pd.DataFrame({"source": 0, "target": np.arange(20_000)})
    pair = pd.DataFrame({"source": 0, "target": 1, "layer": np.arange(20_000)})
    for frame in (hub, pair):
        panels = stored_of(mlcp_dask.read(frame, panel_entries=2000)).panels
        assert max(panel.n_entries for panel in panels) < 2600
