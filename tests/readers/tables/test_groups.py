"""Groups become the pairs that a loop over their members gives, in every form of table."""

import csv
import gc
import io
import itertools
import json
from collections import Counter

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from clusters import LOOPBACK
from distributed import LocalCluster
from helpers import edges, read_edges
from hypothesis import given, settings
from hypothesis import strategies as st

import mlcp_dask
from mlcp_dask import MlcpError
from mlcp_dask.files import scratch

RNG = np.random.default_rng(3)
PAPERS = pd.DataFrame(
    {
        "paper": [f"W{at}" for at in range(90)],
        "authors": [
            [f"Lee, {who}" for who in RNG.integers(0, 25, size)] for size in RNG.integers(1, 9, 90)
        ],
        "field": RNG.choice(["art", "law"], 90),
        "year": RNG.integers(2001, 2004, 90),
        "cited": RNG.integers(1, 5, 90),
    }
)
JOINED = PAPERS.assign(authors=PAPERS.authors.str.join("; "))
LONG = PAPERS.explode("authors").sample(frac=1, random_state=0)
LISTS, ROWS = "members=authors,layer=field", "member=authors,group=paper,layer=field"


def by_loop(papers=PAPERS, layer="field", fractional=False, weight=None):
    edges = Counter()
    for paper in papers.to_dict("records"):
        members, k = set(paper["authors"]), str(paper.get(layer, "all"))
        for i, j in itertools.permutations(members, 2):
            edges[i, k, j, k] += paper.get(weight, 1) / (len(members) - 1 if fractional else 1)
    return pytest.approx(dict(edges))


def saved(frame, path):
    frame.to_parquet(path) if path.suffix == ".parquet" else frame.to_csv(path, index=False)
    return path


FORMS = {
    "joined cells": (lambda folder: saved(JOINED, folder / "t.csv"), LISTS),
    "printed lists": (lambda folder: saved(PAPERS, folder / "t.csv"), LISTS),
    "lists in Parquet": (lambda folder: saved(PAPERS, folder / "t.parquet"), LISTS),
    "lists in a frame": (lambda _: PAPERS, LISTS),
    "long": (lambda folder: saved(LONG, folder / "t.csv"), ROWS),
    "long, in partitions": (lambda _: dd.from_pandas(LONG.reset_index(), npartitions=3), ROWS),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_pairs(tmp_path, form):
    make, columns = FORMS[form]
    edges = read_edges(make(tmp_path), columns=columns, fractional=True, panel_entries=400)
    assert edges == by_loop(fractional=True)


def test_a_weight_multiplies_each_pair_of_its_row():
    edges = read_edges(JOINED, columns={"members": "authors", "weight": "cited"})
    assert edges == by_loop(layer=None, weight="cited")


def test_times_make_layers_or_periods():
    columns = "member=authors,group=paper,time=year"
    assert read_edges(LONG, columns=columns, window="year") == by_loop(layer="year")
    series = mlcp_dask.series(LONG, columns=f"{ROWS},time=year", window="year")
    totals = {year: each.summary()["total_weight"] for year, each in series.results.items()}
    pairs = PAPERS.authors.map(lambda members: len({*members}) * (len({*members}) - 1))
    assert totals == pairs.groupby(PAPERS.year).sum().to_dict()


def test_a_group_is_another_in_each_layer():
    seats = pd.DataFrame({"who": [*"abcd"], "board": "X", "term": [1, 1, 2, 2]})
    edges = read_edges(seats, columns="member=who,group=board,layer=term")
    assert {(i, j) for i, _, j, _ in edges} == {*map(tuple, ["ab", "ba", "cd", "dc"])}


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("1 2 3\n4\n2 1 2\n", {"columns": "member,..."}),
        ("x,y,z\n1,2,3\n,4,\n2,1,2\n", {"columns": "member=x,member=y,member=z"}),
        ("n,who\n1,1/2/3\n2,4\n3,\n4,2/1/2\n", {"columns": "members=who", "member_delimiter": "/"}),
    ],
    ids=["lines", "columns", "cells"],
)
def test_lone_members_stay_and_repeats_count_once(write, text, options):
    tensor = mlcp_dask.read(write("groups.txt", text), **options)
    assert (tensor.n_nodes, tensor.n_entries, tensor.total_weight) == (4, 6, 8)
    notes = "\n".join(tensor.reading.notes)
    assert "counted once: 1" in notes and "groups of one member" in notes


@pytest.mark.parametrize(
    ("columns", "name"),
    [("member=who,group=board", "'Big'"), ("members=who", "that of '0' and '1'")],
)
def test_a_group_too_large_for_the_disk_is_named(monkeypatch, columns, name):
    boards = pd.DataFrame({"board": ["Small", "Big"], "who": [[1, 2], [*range(3000)]]})
    monkeypatch.setattr(scratch, "free_bytes", lambda _: 10**8)
    with pytest.raises(MlcpError, match=f"{name}, has 3,000 members and 4,498,500 of those pairs"):
        mlcp_dask.read(boards if "members" in columns else boards.explode("who"), columns=columns)


def test_gathered_rows_are_removed(tmp_path):
    mlcp_dask.read(LONG, tmp_path / "store", columns=ROWS, spill_dir=tmp_path / "spill")
    gc.collect()
    assert not list((tmp_path / "spill").iterdir())


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"columns": f"{ROWS},weight=cited"}, "no one weight"),
        ({"columns": ROWS, "two_mode": True}, "are one mode"),
        ({"columns": "members=paper"}, "Say what parts them"),
        ({"columns": "group=paper"}, "Cannot follow"),
        ({"columns": "member=authors"}, "needs a group"),
        ({"columns": "member=authors,group=paper,source=field"}, "Cannot follow"),
        ({"columns": "source=authors,target=paper", "fractional": True}, "is for groups"),
    ],
)
def test_what_cannot_be_followed(options, cause):
    with pytest.raises(MlcpError, match=cause):
        mlcp_dask.read(LONG, **options)


def test_a_row_without_its_group_names_its_line(write):
    with pytest.raises(MlcpError, match="line 3: the group id is empty"):
        mlcp_dask.read(write("t.csv", "who,board\na,X\nb,\n"), columns="member=who,group=board")


@pytest.mark.system
def test_on_a_cluster_and_through_a_checkpoint(tmp_path):
    options = {"columns": ROWS, "panel_entries": 400, "checkpoint": tmp_path / "progress"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as cluster:
        file = saved(LONG, tmp_path / "t.csv")
        assert read_edges(file, scheduler=cluster.scheduler_address, **options) == by_loop()


def in_r(members):
    """As write.csv prints a column of lists."""
    items = [json.dumps(each, ensure_ascii=False) if each else "NA" for each in members]
    return f"c({', '.join(items)})" if len(members) > 1 else members[0]


PRINTED = {
    "list": str,
    "tuple": lambda members: str(tuple(members)),
    "set": lambda members: "{" + ", ".join(map(repr, members)) + "}",
    "array": lambda members: str(np.array(members, object)),
    "repr of an array": lambda members: repr(np.array(members)),
    "NumPy's scalars": lambda members: str(list(np.array(members))),
    "with None": lambda members: str([None, *members, float("nan")]),
    "JSON": lambda members: json.dumps([*members, None]),
    "R": in_r,
    "R with NA": lambda members: in_r([*members, None]),
}
NAMES = ["Ann", "Lee, Bo", "O'Hara", 'Cy "Doc" Po', "José", "张伟", "a\\b", "x (y)", "😀", "Nan"]


def groups_of(names):
    some = st.lists(st.sampled_from(names), min_size=1, max_size=6, unique=True)
    return st.lists(some, max_size=6).map(lambda groups: [*groups, names[:3]])


def pairs_of(groups):
    pairs = (pair for group in groups for pair in itertools.permutations(map(str, group), 2))
    return Counter((i, "all", j, "all") for i, j in pairs)


@pytest.mark.parametrize("spelling", PRINTED)
@settings(max_examples=6)
@given(groups=groups_of(NAMES), gap=st.sampled_from(["NA", ""]))
def test_printed_lists_are_read_back(write, spelling, groups, gap):
    cells = [" ".join(PRINTED[spelling](group).splitlines()) for group in groups]
    frame = pd.DataFrame({"paper": range(len(cells) + 1), "au": [gap, *cells]})
    tensor = mlcp_dask.read(write("e.csv", frame.to_csv(index=False)), columns="members=au")
    assert edges(tensor) == pairs_of(groups)
    assert set(tensor.nodes["id"]) == {name for group in groups for name in group}


@settings(max_examples=30)
@given(
    groups=groups_of(NAMES) | groups_of([1, 2, 3, 40, 100000, 7]),
    gap=st.sampled_from(["", "NA", "nan"]),
    form=st.sampled_from(["columns", "lines", "cells"]),
)
def test_padded_ragged_and_joined_groups_are_read_back(write, groups, gap, form):
    frame = pd.DataFrame(groups).add_prefix("m")  # which makes floats of numbers with gaps
    if form == "columns":
        text, columns = frame.to_csv(index=False, na_rep=gap), {"member": list(frame)}
    elif form == "lines":
        csv.writer(lines := io.StringIO()).writerows(groups)
        text, columns = lines.getvalue(), "member,..."
    else:
        cells = [*(";".join(map(str, group)) for group in groups), gap]
        text, columns = pd.DataFrame({"au": cells}).to_csv(index_label="id"), "members=au"
    delimiter = "," if form == "lines" else None
    assert read_edges(write("e.csv", text), columns=columns, delimiter=delimiter) == pairs_of(
        groups
    )


def test_numbers_as_r_and_numpy_print_them(write):
    text = 'au\n"c(1, 5)"\n2:4\n[1 2]\n"c(1e+05, 2)"\ninteger(0)\n'
    expected = pairs_of([[1, 5], [2, 3, 4], [1, 2], [100000, 2]])
    assert read_edges(write("e.csv", text), columns="members=au") == expected


@pytest.mark.parametrize("cell", ["['Ann', 'B", "['Ann' ... 'Zoe']"])
def test_a_list_that_is_cut_short_names_its_line(write, cell):
    with pytest.raises(MlcpError, match=r"line 3: the list .* is (not closed|cut short)"):
        mlcp_dask.read(write("e.csv", f"t,au\n1,['A']\n2,\"{cell}\"\n"), columns="members=au")


def test_namibia_is_a_member_unless_the_user_says_otherwise(write):
    file, columns = write("e.csv", "a,b,c\nNA,ZA,\nBW,ZA,NA\n"), "member=a,member=b,member=c"
    tensor = mlcp_dask.read(file, columns=columns)
    assert edges(tensor) == pairs_of([["NA", "ZA"], ["BW", "ZA", "NA"]])
    assert "'NA' is read as a node" in tensor.reading.warnings[0]
    assert read_edges(file, columns=columns, drop_missing=True) == pairs_of([["BW", "ZA"]])
