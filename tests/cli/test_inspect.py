"""``mlcp inspect``."""

import json

import numpy as np
import pytest
from helpers import mlcp
from trips import BODY, HEADER, ROWS

import mlcp_dask


def inspected(*arguments):
    outcome = mlcp("inspect", *arguments, "--json")
    assert (outcome.code, outcome.err) == (0, "")
    return json.loads(outcome.out)


def test_a_small_table_and_its_store(write, tmp_path):
    found = inspected(path := write("edges.csv", HEADER + BODY))
    assert [tuple(edge.values()) for edge in found["first_edges"]] == ROWS
    assert (found["whole"], found["n_entries"], found["readings"]) == (True, 3, [])
    assert inspected(path, "--undirected")["n_entries"] == 6
    mlcp_dask.read(path, store := tmp_path / "store")
    assert {tuple(edge.values()) for edge in inspected(store)["first_edges"]} == set(ROWS)


@pytest.mark.system
def test_only_the_start_of_a_large_table_is_read(write):
    text = "from,to\n" + "".join(f"{at},{at + 1}\n" for at in range(150_000)) + "a bad row\n"
    found = inspected(write("edges.csv", text))
    assert not found["whole"] and found["n_entries"] < 150_000
    assert found["first_edges"][0]["target"] == 1


@pytest.mark.parametrize("name", ["net.net", "cells.npy"])
def test_other_formats(write, name):
    path = write(name, "*Vertices 2\n*Arcs\n1 2 3\n")
    if name == "cells.npy":
        np.save(path, np.array([0, 3, 0, 0]).reshape(2, 2, 1, 1))
    [edge] = inspected(path)["first_edges"]
    assert (edge["source"] + 1, edge["weight"]) == (edge["target"], 3)


def test_a_refused_table_shows_the_readings_that_fit(write):
    path = write("edges.txt", "a b 0.5\nb c 2\nc a 1\n")
    found = inspected(path)
    assert "no header" in found["refusal"] and found["reading"] is None
    assert found["readings"][0] == {
        "options": "--columns source,target,weight",
        "gives": "3 nodes, 1 layer, 3 entries",
    }
    assert "Readings that fit:\n  --columns source,target,weight\n" in mlcp("inspect", path).out


def test_a_doubt_shows_the_other_reading_once(write):
    out = mlcp("inspect", write("edges.csv", "from,to,kind\n[b]a,b,x\nb,c,x\nc,a,y\n")).out
    assert out.count("--columns source,target,layer") == 1
    assert "Not used: kind." in out and "[b]a" in out


def test_bad_input_is_an_error(write):
    outcome = mlcp("inspect", write("edges.csv", "from,to\na,\n"))
    assert outcome.code == 1 and "line 2" in outcome.err
