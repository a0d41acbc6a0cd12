"""The words of the report."""

from dataclasses import replace

import pandas as pd
import pytest

import mlcp_dask
from mlcp_dask.method.density import CLASSES
from mlcp_dask.report.attribute_groups import division, groups_of
from mlcp_dask.report.methods_paragraph import methods, references
from mlcp_dask.report.page import write_page
from mlcp_dask.report.path_hiding import paths_named, without_folders
from mlcp_dask.report.summary import core_sizes, opening
from mlcp_dask.report.tables import fitted, tables_of
from mlcp_dask.results import wording
from mlcp_dask.results.result import sides_of


@pytest.fixture(scope="module")
def star():
    """Two hubs, joined to each other and to eight more nodes, of which two are joined."""
    pairs = [(hub, n) for hub in (0, 1) for n in range(hub + 1, 10)] + [(8, 9)]
    nodes = {"id": range(10), "name": list("ABCDEFGHIJ"), "team": list("xyxxyyzzzz")}
    tensor = mlcp_dask.read(
        pd.DataFrame(pairs, columns=["source", "target"]),
        undirected=True,
        weights="log",
        node_names=pd.DataFrame(nodes | {"age": [20.5 + n % 2 for n in range(10)]}),
    )
    return mlcp_dask.detect(tensor, explain=True, attributes=True)


def test_the_opening_leads_with_the_densities(star):
    (_, first), *others = opening(star)
    assert first == (
        "The core has 2 of 10 nodes. Edges join 100% of the node pairs within the core, 100% "
        "between core and periphery and 3.6% within the periphery. So a core pair is 28 times as "
        "likely to be joined as a peripheral one."
    )
    said = dict(others)
    assert "the core is A and B" in said["Who is core"]
    assert "picks the same core" in said["Against strength"]
    assert "was not tested" in said["How sure it is"]
    assert "score" not in " ".join(said.values())


def test_a_core_that_is_chance_is_called_so_at_once(star):
    nodes = star.nodes.assign(refined_core=False, core_probability=0.0)
    chance = replace(star, nodes=nodes, refined_core_size=0, refined_evidence=-2.0)
    assert "no core beyond chance" in opening(chance)[0][1]


def test_densities_that_show_nothing_are_not_called_a_divide(star, multiplex):
    noise, full = (dict(zip(CLASSES, s, strict=True)) for s in ((0.05, 0.03, 0.02), (1, 1, 0.94)))
    assert "--core auto" in wording.density(noise) and "single layers" in wording.density(full)
    assert "noise" not in wording.density(noise, tested=True) + wording.density(star.density)
    assert "Noise alone" in opening(replace(star, density=noise))[0][1]
    leader = multiplex[2].explanation.layers.iloc[0]
    own = f"{leader['name']}, edges join {wording.percent(leader['core_core'])} of"
    assert own in opening(replace(multiplex[2], density=full))[0][1]


def test_the_core_divides_among_categories_and_modes(star):
    nodes = sides_of(replace(star, nodes=star.nodes.assign(mode=["event"] + ["person"] * 9)))[0]
    assert [division(*each, nodes) for each in groups_of(nodes)] == [
        "By mode, the node core holds 1 of 9 in “person” and 1 of 1 in “event”.",
        "By team, the node core holds 1 of 3 in “x” and 1 of 3 in “y”. It has none in “z”.",
    ]


def test_a_series_says_how_large_its_cores_are(star):
    alone = replace(star, node_core_size=1, nodes=star.nodes.assign(core=star.nodes["rank"] == 1))
    text = core_sizes({2000: alone, 2001: star})
    assert text == "The core has between 1 (in 2000) and 2 (in 2001) of the nodes."


def test_the_methods_hold_every_step_and_setting(star, multiplex):
    own = replace(star.parameters, alpha=7.125, p=30, delta=0, tol=1e-5, method="multiplex")
    text = methods([other := replace(star, parameters=own)])
    assert star.reading.notes and all(note in text for note in star.reading.notes)
    for part in ("α = 7.125", "p = 30", "δ = 0", "1e-05", "undirected", "Stoll and Tudisco (2024)"):
        assert part in text
    assert [each.fields["eprint"] for each in references(other)] == ["2412.04179", "2310.19697"]
    text, (_, block_model) = methods([multiplex[2]]), references(multiplex[2])
    for part in ("β = 10", "3 bootstrap", "seed was 0", "5, 10 and 20", "Martin and Newman (2015)"):
        assert part in text
    assert block_model.bibtex.startswith("@article{zhang2015identification,\n  author = {Xiao ")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("nodes from /home/ada/data/nodes.csv", "nodes from nodes.csv"),
        ("rows of /home/ada/My Documents/n.txt: 1 is 'a/b'", "rows of n.txt: 1 is 'a/b'"),
        (r"C:\Users\Ada L\edges.csv has 3/4 of them", "edges.csv has 3/4 of them"),
        (r"(\\server\share\edges.csv)", "(edges.csv)"),
        ("~/a/x.csv, ../b/y.csv and data/c/z.csv.gz", "x.csv, y.csv and z.csv.gz"),
        ("/a/x.csv and /b c/y.csv differ", "x.csv and y.csv differ"),
        ("from /a/names and /b/more", "from names and more"),
        ("s3://bucket/key/x.parquet", "x.parquet"),
        ("https://ada:secret@example.org/d/x.csv?token=1, read", "x.csv, read"),
        ("Köln/Bonn and/or 1/2.5 of w / max, on 03/04/2020", None),
    ],
)
def test_paths_lose_their_folders(text, expected):
    assert without_folders(text) == (expected or text)


def test_the_page_shows_no_folder(star, tmp_path):
    source = "Ada's data, v1. final/secret"
    notes = (f"nodes from {source}/names/nodes.csv", "layers from /secret/layers.csv")
    reading = replace(star.reading, source=f"{source}/edges", notes=notes, warnings=notes)
    result = replace(star, reading=reading, warnings=(f"{source}/edges has no attributes.",))
    assert paths_named("a/x.csv, b, c/y.gz") == ["a/x.csv", "b, c/y.gz"]
    for found in (result, mlcp_dask.Series({1: result, 2: result})):
        write_page(found, [], page := tmp_path / "report.html")
        text = page.read_text("utf-8")
        assert "nodes from nodes.csv" in text and "secret" not in text and "Ada" not in text


def test_tables_say_that_they_are_cut(multiplex):
    _, tensor, result = multiplex
    why = mlcp_dask.explain(tensor, result, top_nodes=3, top_layers=1)
    tables = {
        each["name"]: each for each in fitted([*tables_of(replace(result, explanation=why))], 9000)
    }
    assert "leading 3 of 30 nodes" in tables["explain_shares"]["about"]
    assert "cut" not in tables["explain_layers"]["about"]
    assert len(tables["explain_nodes"]["rows"]) < tables["explain_nodes"]["total"] == 30
