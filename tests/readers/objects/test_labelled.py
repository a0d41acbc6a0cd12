"""DataFrames and DataArrays that are matrices."""

import io
import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from helpers import edges
from sample import LAYERS, SUPRA, A
from unstored import cells, edges_of, listed, opened

import mlcp_dask
from mlcp_dask import MlcpError

NAMES, MEANS = ["Uma", "Bo", "Zoe", "Al"], ["rail", "air", "sea"]
M = LAYERS[0]
FRAME = pd.DataFrame(M, NAMES, NAMES)
TENSOR = {(NAMES[i], MEANS[k], NAMES[j], MEANS[l]): A[i, j, k, l] for i, j, k, l in np.argwhere(A)}
MULTIPLEX = {key: weight for key, weight in TENSOR.items() if key[1] == key[3]}


@pytest.mark.parametrize(
    "frame",
    [
        FRAME,
        FRAME.iloc[[2, 0, 3, 1], ::-1],
        FRAME.replace(0, np.nan),
        FRAME.astype("Float64").replace(0, pd.NA),
        FRAME.reset_index(names="who"),
        pd.read_csv(io.StringIO(FRAME.to_csv())),
    ],
)
def test_labels_become_ids(frame):
    assert cells(frame) == edges_of(M, NAMES)


def test_numbers_as_labels_and_as_positions():
    ids = [3, 0, 2, 1]
    assert cells(pd.DataFrame(M, ids, ids).sort_index()) == edges_of(M, ids)
    read_back = pd.read_csv(io.StringIO(pd.DataFrame(M, ids, ids).to_csv()), index_col=0)
    assert cells(read_back) == edges_of(M, ids)
    assert cells(pd.DataFrame(M)) == edges_of(M, "0123", layer=0)
    assert cells(pd.DataFrame(SUPRA), n_layers=3) == cells(A)
    assert cells(pd.DataFrame(M[:2, :2]), n_layers=1) == edges_of(M[:2, :2], "01", layer=0)


def test_a_crosstab_with_margins():
    visits = pd.DataFrame({"plant": list("aabbc"), "insect": ["bee", "fly", "bee", "bee", "ant"]})
    source = opened(pd.crosstab(visits["plant"], visits["insect"], margins=True))
    expected = visits.value_counts().items()
    assert source.modes and listed(source)[0] == {(i, "all", j, "all"): n for (i, j), n in expected}


def test_layers_meet_by_label():
    frames = [
        pd.DataFrame(layer, NAMES, NAMES).sample(frac=1, random_state=k)
        for k, layer in enumerate(LAYERS)
    ]
    tensor = mlcp_dask.read(dict(zip(MEANS, frames, strict=True)))
    name = tensor.layers["name"]
    assert {
        (i, name[int(k)], j, name[int(l)]): w for (i, k, j, l), w in edges(tensor).items()
    } == MULTIPLEX
    assert cells([FRAME, M.T]) == edges_of(M, NAMES, layer=0) | edges_of(M.T, NAMES, layer=1)
    assert cells([pd.DataFrame(layer) for layer in LAYERS]) == cells(LAYERS)
    with pytest.raises(MlcpError, match="has no labels"):
        opened([*frames, M])
    with pytest.raises(MlcpError, match="n_layers=2"):
        opened(frames, n_layers=2)


def test_the_names_of_levels_say_which_holds_the_layers():
    index = pd.MultiIndex.from_product([MEANS, NAMES], names=["layer", "node"])
    frame = pd.DataFrame(SUPRA, index, index)
    for each in (frame, frame.swaplevel(), frame.swaplevel().swaplevel(axis=1).sort_index()):
        assert cells(each) == TENSOR
    with pytest.raises(MlcpError, match=r"the row \(rail, Uma\) twice"):
        opened(frame.iloc[[0, 0, 1]])


def test_bad_frames():
    with pytest.raises(MlcpError, match=r"cell \(Uma, Bo\): the weight -1 is negative"):
        cells(FRAME.assign(Bo=-1))
    with pytest.raises(MlcpError, match="column 'Bo' does not hold real numbers"):
        cells(FRAME.assign(Bo="many"))
    with pytest.raises(MlcpError, match="without a label"):
        cells(FRAME.set_axis([*NAMES[:3], None]))


def test_dims_and_coordinates():
    xarray = pytest.importorskip("xarray")
    coords = {"source": NAMES, "target": NAMES, "source_layer": MEANS, "target_layer": MEANS}
    tensor = xarray.DataArray(A, coords, list(coords))
    shuffled = tensor.transpose("target_layer", "source", "source_layer", "target")
    assert cells(shuffled.sortby("target")) == TENSOR
    assert cells(shuffled.drop_vars(list(coords))) == cells(xarray.DataArray(A)) == cells(A)
    for dims in (["layer", "from", "to"], ["means", "here", "there"]):
        stack = xarray.DataArray(LAYERS, [MEANS, NAMES, NAMES], dims)
        assert cells(stack) == cells(stack.transpose(*dims[1:], dims[0])) == MULTIPLEX
    assert cells(xarray.DataArray(M.T, [NAMES, NAMES], ["target", "source"])) == edges_of(M, NAMES)


def test_a_stack_of_layers_needs_their_number():
    with pytest.raises(MlcpError, match="add n_layers=3"):
        opened(np.array(LAYERS))
    assert (
        cells(np.array(LAYERS), n_layers=3) == cells(np.dstack(LAYERS), n_layers=3) == cells(LAYERS)
    )


def test_an_array_that_is_not_in_memory_yet_must_fit():
    import dask.array

    with pytest.raises(MlcpError, match="declares 20,000 × 20,000 values"):
        opened(dask.array.ones((20000, 20000)), n_layers=1)


LONG = pd.DataFrame(
    [(i, j, k, weight) for (i, k, j, _), weight in MULTIPLEX.items()],
    columns=["source", "target", "means", "seats"],
)


@pytest.mark.parametrize(
    ("index", "columns"),
    [
        (["means", "source"], "target"),
        (["source", "means"], "target"),
        ("source", ["means", "target"]),
        (["means", "target"], "source"),
    ],
)
def test_layers_that_are_stacked_along_one_axis(index, columns):
    assert cells(LONG.pivot(index=index, columns=columns, values="seats")) == MULTIPLEX


def test_a_pivot_is_a_matrix_whose_axes_give_the_direction():
    chain = pd.DataFrame({"from": ["a", "b"], "to": ["b", "c"], "w": [2, 3]})
    for index, columns in (("from", "to"), ("to", "from")):
        found = cells(chain.pivot(index=index, columns=columns, values="w"))
        assert found == {("a", "all", "b", "all"): 2, ("b", "all", "c", "all"): 3}


def test_tables_that_are_no_dataframes_are_told_how_to_become_one():
    series = LONG.groupby(["source", "target"])["seats"].sum()
    frame = series.reset_index(name="weight")
    names = {"series": series, "table": pa.table(frame), "array": frame.to_records(index=False)}
    for network in names.values():
        with pytest.raises(MlcpError, match="is no matrix") as refusal:
            opened(network)
        advice = re.search("give (.*) in its place", str(refusal.value))[1]
        assert cells(eval(advice, {"pandas": pd, **names})) == cells(frame)
    with pytest.raises(MlcpError, match=r"Put edges in a pandas\.DataFrame"):
        opened([("Uma", "Bo"), ("Bo", "Al")])
