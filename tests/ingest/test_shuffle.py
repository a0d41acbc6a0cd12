"""From rows to panels."""

import itertools

import numpy as np
import pandas as pd
import pytest
from helpers import edges
from hypothesis import given
from hypothesis import strategies as st

import mlcp_dask
from mlcp_dask.files import storage
from mlcp_dask.ingest import shuffle_plan
from mlcp_dask.ingest.spilling import spill_space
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


@pytest.mark.parametrize("order", [None, "source"])
def test_the_number_of_levels_changes_no_bit(monkeypatch, order):
    """One node pair is split, and one entry's repeats overflow their panel."""
    rng = np.random.default_rng(0)
    ends = np.column_stack([rng.integers(30, size=(900, 2)), rng.integers(40, size=900)])
    ends[:200, :2], ends[200:500] = (3, 5), (7, 2, 0)
    frame = pd.DataFrame(rng.permutation(ends), columns=["source", "target", "layer"])
    frame = frame.assign(weight=rng.random(900) ** 9)
    frame = frame.sort_values(order) if order else frame
    once = stored_of(mlcp_dask.read(frame, panel_entries=40))
    monkeypatch.setattr(shuffle_plan, "ONE_LEVEL", 2)
    monkeypatch.setattr(shuffle_plan, "FAN_OUT", 3)
    thrice = stored_of(mlcp_dask.read(frame, panel_entries=40))
    assert len(shuffle_plan.widths(len(once.panels))) == 3 and [3, 5] in once.manifest.split_pairs
    assert thrice.manifest.digests == once.manifest.digests


@pytest.mark.parametrize(("fits", "levels"), [(0, "012"), (20, "012"), (95, "012"), (10**9, "")])
def test_spill_moves_to_files_once_it_stops_fitting(monkeypatch, tmp_path, fits, levels):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers(20, size=(600, 2)), columns=["source", "target"])
    frame["weight"] = rng.random(600) ** 9
    monkeypatch.setattr(shuffle_plan, "ONE_LEVEL", 2)
    on_disk = mlcp_dask.read(frame, panel_entries=40, checkpoint=tmp_path)
    looks, written, write = itertools.count(), [], storage.write
    monkeypatch.setattr(spill_space, "resident_bytes", lambda: 2**60 * (next(looks) >= fits))
    monkeypatch.setattr(storage, "write", lambda *a, **k: written.append(a[0]) or write(*a, **k))
    tensor = mlcp_dask.read(frame, panel_entries=40, workers=1)
    assert {url.split("/level-")[1][0] for url in written if "/level-" in url} == set(levels)
    assert stored_of(tensor).manifest.digests == stored_of(on_disk).manifest.digests


def test_spill_makes_room_for_ids(tmp_path):
    space = spill_space.SpillSpace(str(tmp_path), ceiling=2**50)
    space.write(url := f"{tmp_path}/a", np.arange(3, dtype=np.uint8))
    assert not storage.exists(url)
    space.leave_room(2**50)
    assert storage.read_bytes(url) == space.take(url) == bytes(range(3))


@given(st.integers(shuffle_plan.ONE_LEVEL + 1, 10**7))
def test_levels_are_as_few_as_their_fan_out_allows(n_panels):
    spans = np.array([n_panels, *shuffle_plan.widths(n_panels)])
    assert spans[-1] == 1 and (spans[:-1] <= shuffle_plan.FAN_OUT * spans[1:]).all()
    assert shuffle_plan.FAN_OUT ** (len(spans) - 2) < n_panels


def test_a_panel_opens_few_of_the_runs(monkeypatch):
    opens, read_into = [], spill_space.SpillSpace.read_into
    monkeypatch.setattr(
        spill_space.SpillSpace, "read_into", lambda *a: opens.append(1) or read_into(*a)
    )
    ends = np.random.default_rng(0).integers(5000, size=(100 * 200, 2))
    tensor = mlcp_dask.read(pd.DataFrame(ends, columns=["source", "target"]), panel_entries=200)
    assert len(stored_of(tensor).panels) == 100 and len(opens) < 100 * (10 + 10) * 1.2
