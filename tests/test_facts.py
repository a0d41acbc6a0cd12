"""Code goes by the kind of a note, so a user's text is never taken for ours."""

import pickle
from dataclasses import asdict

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
    assert list(steps_in(asdict(reading))) == list(reading.steps)
