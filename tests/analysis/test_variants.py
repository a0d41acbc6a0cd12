"""The values of one option as a series, and weights for layers."""

import numpy as np
import pytest
from helpers import assert_same_core, edges, mlcp, random_tensor

import mlcp_dask
from mlcp_dask import MlcpError
from mlcp_dask.inputs import recipe

pytestmark = pytest.mark.filterwarnings("ignore::mlcp_dask.MlcpWarning")


@pytest.fixture
def file(write):
    rng = np.random.default_rng(0)
    ends = rng.choice(30, (400, 2), p=(p := 1 / np.arange(2, 32)) / p.sum())
    rows = (f"{i},{j},{'xy'[at % 2]},{rng.random():.6f}\n" for at, (i, j) in enumerate(ends))
    return write("edges.csv", "source,target,layer,weight\n" + "".join(rows))


@pytest.mark.parametrize(
    ("option", "values"),
    [("keep_strongest", [0.05, 0.1, None]), ("alpha", [5, 10]), ("weights", ["log", "binary"])],
)
def test_each_value_gives_what_it_gives_alone(file, option, values, monkeypatch, tmp_path):
    alone = [mlcp_dask.detect(file, undirected=True, **{option: value}) for value in values]
    opened, open_source = [], recipe.open_source
    monkeypatch.setattr(recipe, "open_source", lambda *a: opened.append(1) or open_source(*a))
    options = {"vary": {option: values}, "undirected": True, "checkpoint": tmp_path / "saved"}
    found = mlcp_dask.series(file, **options)
    assert len(opened) == 1
    for series in (found, mlcp_dask.series(file, **options)):
        for ours, theirs in zip(series.results.values(), alone, strict=True):
            assert_same_core(ours, theirs, 1e-7)
    for id_, share in found.nodes.groupby("id")["core_share"].first().items():
        assert share == np.mean([id_ in {*r.nodes.query("core")["id"]} for r in alone])


def test_a_study_of_variants_and_its_report(file, tmp_path):
    few = "--null-samples", 2, "--bootstrap", 2, "--figures", "png"
    done = mlcp(
        "study", file, "--vary", "keep-strongest=0.08,0.1", "--out", out := tmp_path / "o", *few
    )
    assert done.code == 0 and "0.08 → 0.1" in done.out and "permutations" not in done.out
    assert (out / "figures/core_sizes.png").exists()
    page = (out / "report.html").read_text("utf-8")
    assert "up to 8 or 10% of its possible pairs" in page
    assert mlcp("report", out, "--overwrite").code == 0
    assert '"n_links"' in (out / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--vary colour=1,2", "cannot vary 'colour'"),
        ("--vary alpha=5", "two or more different values"),
        ("--vary alpha=5,many", "'many' is no value of alpha"),
        ("--vary keep-strongest=0.1,7", "--keep-strongest"),
        ("--vary min-weight=1,2 --min-weight 3", "or vary it"),
        ("--vary alpha=5,9 --permutations 9", "share rows"),
        ("--vary alpha=5,9 --layer-weights x=0", "factors over 0"),
    ],
)
def test_refusals(file, flags, words):
    done = mlcp("series", file, *flags.split())
    assert done.code and words in done.err


def test_layer_weights_scale_an_edge_by_the_geometric_mean():
    A, factors = random_tensor(6, 3), np.array([4, 1, 0.25])
    ours = mlcp_dask.read(A, layer_names=["a, b", "c", "d"], layer_weights="a, b=4, d=0.25")
    theirs = mlcp_dask.read(A * np.sqrt(np.outer(factors, factors)), layer_names=["a, b", "c", "d"])
    assert edges(ours) == pytest.approx(edges(theirs))
    with pytest.raises(MlcpError, match="lists 'e', which is no layer's"):
        mlcp_dask.read(A, layer_weights={"e": 2})
