"""Code goes by the kind of a note, so a user's text is never taken for ours."""

import json
import pickle

import pytest

import mlcp_dask
from mlcp_dask.facts import Fact, prefixed, record_of
from mlcp_dask.released_wording import steps_in
from mlcp_dask.report.preparation import preparation

TABLE = "source,target,layer,count\na,b,x,2\nb,c,it's,1\nc,c,x,4\nd,e,z,3\na,c,x,1\n"


def test_a_title_stays_out_of_the_methods(write):
    titled = write("titled.csv", f"Survey 2021 (no respondents dropped): all ties\n{TABLE}")
    result = mlcp_dask.detect(titled, weights="log")
    assert any("no respondents dropped" in note for note in result.reading.notes)
    assert list(preparation([result])) == ["Each weight w was replaced by log(1 + w)."]


@pytest.mark.parametrize("name", ["run -p 2.csv", "all --undirected.csv"])
def test_a_file_keeps_its_name_in_an_error(write, name):
    with pytest.raises(mlcp_dask.MlcpError, match=f"{name}, line 2.*drop_negative=True"):
        mlcp_dask.read(write(name, "from,to,weight\na,b,-1\n"))


def test_a_fact_outlives_a_prefix_and_a_pickle():
    fact = pickle.loads(pickle.dumps(prefixed("2020: ", Fact("works", "works: 3", count=3))))
    assert record_of(fact) == {"kind": "works", "text": "2020: works: 3", "count": 3}
    assert fact == "2020: works: 3"


@pytest.mark.parametrize(
    "options",
    [
        {"weights": "log", "undirected": True, "couple": True, "largest_component": True},
        {"min_weight": 2, "drop_self_loops": True, "dual": True},
        {"keep_layers": ["x"], "keep_nodes": ["a", "b"]},
        {"keep_strongest": 0.5, "weights": "per-layer", "couple_adjacent": True},
    ],
)
def test_released_sentences_give_the_same_steps(write, options):
    reading = mlcp_dask.read(write("edges.csv", TABLE), **options).reading
    assert len(reading.steps) > 2
    assert list(steps_in(reading.to_json())) == list(reading.steps)


def test_steps_are_stored_beside_the_released_keys(write, tmp_path):
    tensor = mlcp_dask.read(write("edges.csv", TABLE), store := tmp_path / "store", min_weight=2)
    mlcp_dask.detect(tensor).save(folder := tmp_path / "result")
    root = json.loads((store / "zarr.json").read_text())
    summary = json.loads((folder / "summary.json").read_text())
    assert "steps" not in root["attributes"]["mlcp_dask"]["reading"] | summary["reading"]
    assert summary["steps"] == root["attributes"]["mlcp_dask_steps"]["steps"]
    assert mlcp_dask.load_result(folder).reading.step("min_weight")["count"] == 2

    root["attributes"]["mlcp_dask_steps"]["steps"].pop()
    (store / "zarr.json").write_text(json.dumps(root))
    with pytest.raises(mlcp_dask.MlcpError, match="its checksum does not match"):
        mlcp_dask.open_store(store)
