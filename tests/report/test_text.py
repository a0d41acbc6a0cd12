"""The words of the report."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import mlcp, planted_multiplex

import mlcp_dask
from mlcp_dask.method.density import CLASSES
from mlcp_dask.report.attribute_groups import division, groups_of
from mlcp_dask.report.first_screen import answer, verdicts
from mlcp_dask.report.methods_paragraph import methods, references
from mlcp_dask.report.page import write_page
from mlcp_dask.report.path_hiding import paths_named, without_folders
from mlcp_dask.report.summary import sections
from mlcp_dask.report.tables import fitted, tables_of
from mlcp_dask.results.moves import names
from mlcp_dask.results.result import Bootstrap, sides_of
from mlcp_dask.results.side import NullTest
from mlcp_dask.results.words import wording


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


def opening(result):
    return " ".join(sections(result)[0].paragraphs)


def judged(found):
    return [each.answer for each in verdicts(found)]


def test_the_answer_and_the_statistics(star):
    assert answer(star) == (
        "The core has 2 of 10 nodes: A and B. Edges join 100% of the node pairs within the core, "
        "100% between core and periphery and 3.6% within the periphery."
    )
    said = {each.name: " ".join(each.paragraphs) for each in sections(star)}
    assert "a core pair is 28 times as likely to be joined" in said["divide"]
    assert "the core is A and B" in said["members"]
    assert "picks the same core" in said["degrees"]
    assert "was not tested" in said["certainty"]


def test_verdicts_claim_only_what_was_tested(star):
    def with_p(p, samples=99, **more):
        return replace(star, node_null=NullTest(p, 0, 1, samples), **more)

    assert judged(star) == ["Not tested", "No", "Not tested"]
    assert [judged(with_p(p))[0] for p in (0.05, 0.06)] == ["Yes", "No"]
    assert judged(with_p(0.1, samples=9))[0] == "Not tested"
    assert judged(with_p(0.01, refined_core_size=0))[0] == "Unclear"
    for z, word in ((3.1, "Yes"), (-3.1, "Yes"), (2.9, "No")):
        assert judged(with_p(0.01, beyond_degrees=star.beyond_degrees | {"z": z}))[1] == word
    club = {"beyond_degrees": star.beyond_degrees | {"z": 9}}
    assert judged(replace(star, **club))[1] == "Yes, as a set"
    assert judged(with_p(0.5, **club)) == ["No", "Does not apply", "Does not apply"]
    assert answer(with_p(0.5)).startswith("No core stands out from chance. The rule takes 2")
    drawn = Bootstrap(100, (0, 2), (1, 1))
    grid = pd.DataFrame({"converged": [True], "node_core_size": 2, "layer_core_size": 1})
    star = replace(star, layers=star.layers.assign(always_core=True))
    for shares, expected in (
        ((1, 0.9), ["Yes", "Stable"]),
        ((1, 0.8), ["Yes", "Partly stable"]),
        ((0.4, 0.1), ["Unclear", "Unstable"]),
    ):
        nodes = star.nodes.assign(
            core_frequency=[*shares, *[0] * 8], always_core=star.nodes["core"]
        )
        checked = with_p(0.01, bootstrap=drawn, nodes=nodes, sensitivity=grid)
        assert judged(checked)[::2] == expected
    for less in ({"sensitivity": None}, {"bootstrap": replace(drawn, replicates=5)}):
        assert (
            judged(replace(checked, nodes=nodes.assign(core_frequency=1), **less))[2]
            == "Partly tested"
        )


def test_a_verdict_counts_the_settings_that_did_not_converge(star):
    grid = pd.DataFrame({"converged": [True, False, True], "node_core_size": 2})
    checked = replace(
        star,
        nodes=star.nodes.eval("always_core = rank == 1"),
        layers=star.layers.assign(always_core=True),
        sensitivity=grid.assign(layer_core_size=1),
    )
    reason = verdicts(checked)[2].reason
    assert reason == "Of 2 members, 1 stays under the 2 of 3 settings that converged."
    assert (
        "does not depend on the settings" in verdicts(replace(checked, core_rule="cover"))[2].reason
    )


def test_names_that_are_numbers_are_called_nodes(star):
    numbered = replace(star, nodes=star.nodes.assign(name=star.nodes["id"].astype(str)))
    assert answer(numbered).startswith("The core has 2 of 10 nodes: nodes 0 and 1.")


def test_noise_gets_no_core_and_a_planted_one_does():
    options = {"core": "auto", "null_samples": 19, "bootstrap": 20, "sensitivity": True}
    noise, planted = (planted_multiplex(layers=(on, on)) for on in (0, 1))
    none = mlcp_dask.detect(noise, **options)
    assert judged(none) == ["No", *["Does not apply"] * 2]
    beaten = verdicts(replace(none, node_null=NullTest(0.01, 0, 1, 99)))[0]
    assert beaten.answer == "No" and "does beat random networks (p = 0.01)" in beaten.reason
    assert "gave no node core" in methods(none) and "node core was the" not in methods(none)
    assert judged(mlcp_dask.detect(noise, core="cover"))[0] == "Not of this kind"
    assert judged(mlcp_dask.detect(planted, core="auto", dual=True))[0] == "Cannot tell"
    assert judged(mlcp_dask.detect(planted, **options))[::2] == ["Yes", "Stable"]


@pytest.mark.parametrize(
    ("steps", "real", "word"), [(1, 1, "Yes"), (4, 0, "No"), (9, 1, "Unclear"), (9, 3, "Yes")]
)
def test_one_small_p_among_many_is_no_change(star, steps, real, word):
    change = mlcp_dask.series([[[[0, 1], [1, 0]]]] * 2, permutations=1).changes[1]
    changes = {
        at + 1: replace(change, permutations=99, p_value=0.01 if at < real else 0.5)
        for at in range(steps)
    }
    assert judged(mlcp_dask.Series(dict.fromkeys(range(steps + 1), star), changes))[3] == word


def test_a_core_that_is_chance_is_called_so_at_once(star):
    nodes = star.nodes.assign(refined_core=False, core_probability=0.0)
    chance = replace(star, nodes=nodes, refined_core_size=0, refined_evidence=-2.0)
    assert "no core beyond chance" in opening(chance)


def test_densities_that_show_nothing_are_not_called_a_divide(star, multiplex):
    noise, full = (dict(zip(CLASSES, s, strict=True)) for s in ((0.05, 0.03, 0.02), (1, 1, 0.94)))
    assert "--core auto" in wording.density(noise) and "single layers" in wording.density(full)
    assert "noise" not in wording.density(noise, tested=True) + wording.density(star.density)
    assert "Noise alone" in opening(replace(star, density=noise))
    leader = multiplex[2].explanation.layers.iloc[0]
    own = f"{leader['name']}, edges join {wording.percent(leader['core_core'])} of"
    assert own in opening(replace(multiplex[2], density=full))


def test_the_core_divides_among_categories_and_modes(star):
    nodes = sides_of(replace(star, nodes=star.nodes.assign(mode=["event"] + ["person"] * 9)))[0]
    assert [division(*each, nodes) for each in groups_of(nodes)] == [
        "By mode, the node core holds 1 of 9 in “person” and 1 of 1 in “event”.",
        "By team, the node core holds 1 of 3 in “x” and 1 of 3 in “y”. It has none in “z”.",
    ]


def test_a_series_says_how_large_its_cores_are(star):
    alone = replace(star, node_core_size=1, nodes=star.nodes.assign(core=star.nodes["rank"] == 1))
    series = mlcp_dask.Series({2000: alone, 2001: star})
    assert (
        answer(series) == "Over 2 periods, the core has 1 to 2 nodes. Only A is in it throughout."
    )
    assert "smallest in 2000, with 1, and largest in 2001, with 2" in opening(series)


def test_the_methods_hold_every_step_and_setting(star, multiplex):
    own = replace(star.parameters, alpha=7.125, p=30, delta=0, tol=1e-5, method="multiplex")
    text = methods(other := replace(star, parameters=own))
    assert text.startswith("We analysed an undirected network of 10 nodes in one layer.")
    for part in ("α = 7.125", "p = 30", "δ = 0", "1e-05", "undirected", "Stoll and Tudisco (2024)"):
        assert part in text
    assert [each.fields["eprint"] for each in references(other)] == ["2412.04179", "2310.19697"]
    text, (_, block_model) = methods(multiplex[2]), references(multiplex[2])
    for part in ("β = 10", "3 bootstrap", "seed was 0", "5, 10 and 20", "Martin and Newman (2015)"):
        assert part in text
    assert block_model.bibtex.startswith("@article{zhang2015identification,\n  author = {Xiao ")


@pytest.mark.filterwarnings("ignore:No periphery")
def test_a_dense_core_that_the_block_model_limits_says_so():
    pull = np.arange(1, 121) ** -0.6
    drawn = np.random.default_rng(0).random((12, 120, 120)) < np.outer(pull, pull)
    layers = list(drawn * (1 - np.eye(120)))
    limited = mlcp_dask.detect(layers, core="auto", refine=True, bootstrap=2)
    free = mlcp_dask.detect(layers, core="dense", bootstrap=2)
    assert limited.node_core_size == limited.refined_core_size < free.node_core_size
    assert "as many as a block model's core" in limited.core_reason
    for words in ("at most as many nodes as the block model's core", "any limit on its size"):
        assert words in methods(limited) and words not in methods(free)


@pytest.fixture
def layered(write):
    rows = [
        f"{a};{b};L{k};{a + k + 1};{2000 + k % 2}"
        for k in range(12)
        for a in range(3)
        for b in range(6)
    ]
    return write("layered.csv", "source;target;layer;weight;year\n" + "\n".join(rows))


@pytest.mark.parametrize(
    ("step", "words"),
    [
        ({"drop_nodes": [5]}, "selected nodes were kept (5 of 6: without '5')"),
        ({"sum_directions": True}, "two directions of each edge were summed"),
        ({"drop_self_loops": True}, "Self-loops were removed (36 entries)"),
        ({"min_weight": 2}, "Weights below 2 were removed (6 entries)"),
        ({"keep_strongest": 0.2}, "20% of its possible pairs, and beyond that any that tied"),
        ({"keep_nodes": range(4)}, "kept (4 of 6: without '4', '5')"),
        ({"min_weight": 4}, "The count of layers includes 1 without edges."),
        ({"columns": "weight=year"}, "Edges were weighted by “year”."),
        ({"weights": "binary"}, "set to 1"),
        ({"weights": "log"}, "replaced by log(1 + w)"),
        ({"weights": "per-layer"}, "divided by the total of their layer"),
        ({"layer_weights": "L1=2"}, "Layers were scaled (L1 × 2)"),
        ({"couple_adjacent": 2}, "coupled with weight 2 in successive layers"),
        ({"dual": True}, "Nodes and layers were exchanged"),
        ({"aggregate": "all"}, "summed all entries into one layer"),
        ({"keep_layers": ["L0"]}, "layers L1, L10, L11, L2, L3, L4, L5, L6, L7, L8 and L9."),
    ],
)
def test_the_methods_tell_each_step_and_nothing_of_the_file(layered, step, words):
    text = methods(result := mlcp_dask.detect(layered, **step))
    assert words in text and not re.search("utf-8|semicolon|delimited|csv|column", text)
    assert "L9" not in str(result.reading.facts())


def test_the_methods_leave_out_what_changed_nothing(layered):
    idle = {"largest_component": True, "min_weight": 0.5, "keep_nodes": range(6)}
    assert methods(mlcp_dask.detect(layered, **idle)) == methods(mlcp_dask.detect(layered))
    parts = mlcp_dask.detect(
        pd.DataFrame({"source": [0, 0, 3], "target": [1, 2, 4]}), largest_component=True
    )
    assert "component was kept (3 of 5 nodes)" in methods(parts)


def test_the_methods_give_each_varied_value(layered):
    text = methods(mlcp_dask.series(layered, vary="min-weight=2,3"))
    assert "2 variants of one network" in text and text.count("Weights below 2 or 3 were") == 1
    assert "α = 5 or 10 and β = 10" in methods(mlcp_dask.series(layered, vary="alpha=5,10"))


def test_points_on_a_sphere_get_no_claim_of_a_core():
    points = np.random.default_rng(0).normal(size=(300, 3))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    near = (points @ points.T > 0.93) * (1 - np.eye(300))
    result = mlcp_dask.detect(tensor := mlcp_dask.read([near]), core="auto", null_samples=19)
    core, beyond, _ = verdicts(result)
    assert result.beyond_degrees["z"] > 3 and (core.answer, beyond.answer) == ("Unclear",) * 2
    assert f"{result.beyond_degrees['core_members']} of them in the core" in beyond.reason
    assert answer(result).startswith("It is unclear whether there is a core.")
    out = mlcp("detect", tensor.store, "--core", "auto", "--null-samples", 19).out
    assert core.reason in out and beyond.reason in out
    said = " ".join(text for each in sections(result) for text in each.paragraphs)
    assert not re.search("rich club|times as likely|The core has", said + out)


def test_a_sparse_cover_is_called_so_and_its_dense_core_is_named():
    rng = np.random.default_rng(0)
    A = np.zeros((400, 400))
    A[:100, 100:] = rng.random((100, 300)) < 0.02
    A[:6] = rng.random((6, 400)) < 0.15
    A[:6, 6:100], A[:6, :6] = 0, 1 - np.eye(6)
    result = mlcp_dask.detect([A], undirected=True, core="auto", bootstrap=3)
    core, _, stable = verdicts(result)
    assert (result.core_rule, core.answer) == ("cover", "Yes, but sparse")
    assert "sparser within than towards" in core.reason and "leading 6 members" in core.reason
    assert "stress test" in stable.reason and "times as likely" not in opening(result)
    assert "Karrer and Newman" in methods(result) and "Zhang" not in methods(result)
    assert [each.year for each in references(result)] == [2024, 2011]


def test_a_core_of_one_layer_alone_says_so():
    tensor = planted_multiplex(layers=(1, 1))
    with pytest.warns(mlcp_dask.MlcpWarning, match="layer 0 holds 8.% of all weight"):
        result = mlcp_dask.detect(tensor, layer_weights={0: 7}, null_samples=19)
    assert "largely the core of layer 0 alone" in verdicts(result)[0].reason


def test_no_number_is_rounded_across_its_threshold():
    shares = [0.8975, 0.9, 0.4996, 0.5004, 0.123, 0.9999]
    assert [*map(wording.percent, shares)] == [
        "89.8%",
        "90%",
        "49.96%",
        "50.04%",
        "12%",
        "over 99%",
    ]
    assert wording.p_value(0.05003) == "p = 0.05003" and wording.z_score(-3.04) == "z = -3.04"


def test_a_node_without_edges_has_no_interval(star):
    nodes = star.nodes.assign(rank_low=1, rank_high=9, coreness=[1] * 9 + [0])
    [ranking] = fitted([next(tables_of(replace(star, nodes=nodes)))], 10**6)
    at = ranking["columns"].index("rank low")
    assert [row[at : at + 2] for row in ranking["rows"][-2:]] == [[1, 9], [None, None]]


def test_a_list_that_is_cut_keeps_its_stars():
    rows = pd.DataFrame({"name": [f"n{at}" for at in range(200)], "change_p_value": 1.0})
    rows.loc[188:, "change_p_value"] = 0.01
    assert names(rows) == ", ".join(f"n{at}*" for at in range(188, 200)) + " and 188 more"
    assert names(rows.assign(change_p_value=0.01)).endswith("100 more (100 of them starred)")


def test_the_methods_name_what_the_block_model_left_out(data):
    result = mlcp_dask.detect(data / "muxviz/StarWars_config.txt", undirected=True, core="refined")
    assert "left out layers whose hubs no other layer shares: Episode1, Episode2." in methods(
        result
    )


def test_the_methods_say_whether_the_nulls_were_coupled_afresh():
    layers = list(np.random.default_rng(0).random((3, 30, 30)) < 0.03)
    for couple in (None, 1):
        result = mlcp_dask.detect(layers, couple=couple, null_samples=2, delta=0)
        assert ("made afresh" in methods(result)) == bool(couple)


def test_a_name_that_ends_a_sentence_gets_one_stop():
    layers = ["Acme Inc.", "Bolt Co.", "Cog Ltd."]
    result = mlcp_dask.detect(
        [[[0, 2], [1, 0]], [[0, 9], [9, 0]], [[0, 1], [0, 0]]],
        layer_names=layers,
        drop_layers=layers[2:],
        delta=0,
    )
    said = " ".join([answer(result), methods(result)])
    assert "the layer Cog Ltd. " in said and ".." not in said


def test_a_warning_of_some_periods_names_them(layered, tmp_path):
    with pytest.warns(mlcp_dask.MlcpWarning):
        series = mlcp_dask.series(layered, window="year", drop_layers="L0", keep_nodes="0,1,2,Oz")
    write_page(series, [], page := tmp_path / "report.html")
    text = page.read_text("utf-8")
    assert "Period 2001: --drop-layers lists" in text and ">--keep-nodes lists" in text


def test_awkward_layers_are_named_as_left_out():
    layers = ["kept", "it's", "a \"b\", 'c')", "x\\y", *"defg"]
    reading = mlcp_dask.read(
        [[[0, 1], [1, 0]]] * 8, layer_names=layers, drop_layers=layers[1:]
    ).reading
    assert reading.step("layers")["without"] == layers[1:]


def test_the_methods_of_a_series_describe_the_series(layered):
    series = mlcp_dask.series(layered, window="year", cumulative=True, drop_layers="L0")
    text = methods(series)
    assert text.startswith(
        "We analysed 2 periods (2000 and 2001). Each included all earlier edges, and was"
    )
    assert "6 nodes in 5 to 11 layers" in text and "We left out the layer L0." in text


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
