"""Advice comes from the data, and every line of it runs and gives what it promises."""

import ast
import gzip
import shlex

import numpy as np
import pandas as pd
import pytest
from following import advice_in, follow, said
from helpers import mlcp

import mlcp_dask
from mlcp_dask import MlcpError
from mlcp_dask.flag_spelling import as_flags, in_python

RNG = np.random.default_rng(5)
SOURCES, TARGETS = RNG.integers(1, 40, (2, 120))
VALUES = {
    "i": SOURCES,
    "j": TARGETS,
    "k": np.sort(RNG.integers(1, 4, 120)),
    "w": RNG.integers(1, 900, 120) / 8,
    "t": 1_500_000_000 + np.sort(RNG.integers(0, 10**6, 120)),
    "s": RNG.choice([-1, 1, 1, 2], 120),
    "r": RNG.choice(["knows", "pays"], 120),
    "g": np.array(["red", "blue"])[SOURCES % 2],
    "h": np.array(["red", "blue"])[TARGETS % 2],
}
SQUARE = np.add.outer(range(10), range(10)) % 3 * (1 - np.eye(10, dtype=int))


def rows(template):
    return "".join(
        template.format(**{key: values[at] for key, values in VALUES.items()}) + "\n"
        for at in range(120)
    )


def grid(cells):
    return "".join(",".join(map(str, row)) + "\n" for row in cells)


#: A file, the first line of advice on it, and the lines that must be among the others.
REFUSED = {
    "weighted": (rows("{i} {j} {w}"), "source,target,weight"),
    "timed": (rows("{i} {j} {t}"), "source,target,_", "source,target,time --window day"),
    "layer first": (rows("{k} {i} {j}"), "layer,source,target", "_,source,target"),
    "whole weights": (rows("{i} {j} {i}{k}"), "source,target,weight", "source,target,_"),
    "both whole": (rows("{k} {i} {j} {j}{k}"), "layer,source,target,weight", "_,source,target,_"),
    "multiplex": (rows("{k},{i},{j},{w}"), "layer,source,target,weight", "_,source,target,weight"),
    "triples": (rows("n{i}\t{r}\tn{j}"), "source,layer,target"),
    "signed": (rows("{i},{j},{s}"), "source,target,_", "source,target,weight --drop-negative"),
    "contacts": (
        rows("{t} {i} {j} {g}"),
        "_,source,target,_",
        "_,source,target,_ --sum-directions",
    ),
    "plain names": (
        "when,payer,payee,kind of tie,sum\n" + rows("{t},{i},{j},{r},{w}"),
        "'source=payer,target=payee,layer=kind of tie,weight=sum'",
    ),
    "one exporter": (
        "t,i,j,k,v,q\n" + rows("2019,4,{j},{i}01,{w},{w}5"),
        "source=i,target=j,layer=k,weight=v",
    ),
    "two that could weigh": (
        "Recipient,Supplier,price each,order value\n" + rows("N{j},N{i},{w},{w}5"),
        "source=Supplier,target=Recipient",
        "'source=Supplier,target=Recipient,weight=price each'",
        "'source=Supplier,target=Recipient,weight=order value'",
    ),
    "a count of few values": (
        "pickup,dropoff,taxis\n" + rows("Z{i},Z{j},{k}"),
        "source=pickup,target=dropoff",
        "source,target,weight",
        "source,target,layer",
    ),
    "flags": (
        "land1,land2,by sea,by air\n"
        + grid(zip(SOURCES, TARGETS, SOURCES % 2, TARGETS % 2, strict=True)),
        "source=land1,target=land2",
        "source,target,weight,weight",
    ),
    "two numberings": (
        "UserId,FilmId,rating\n" + rows("{i},{j}{k},{k}"),
        "source,target,weight --two-mode",
        "member=UserId,group=FilmId",
    ),
    "lists": (
        "title,authors,year\n" + rows("T{t},N{i}; M{j},200{k}").replace("; M1", "; K; M1"),
        "members=authors",
        "members=authors,time=year --window year",
    ),
    "names for a shell": (
        "it's,$(x),when\n" + rows("{i},{j},{t}"),
        shlex.quote("source=it's,target=$(x)"),
    ),
    "header above text": (
        "subject,predicate,object\n" + rows("N{i},{r},N{j}"),
        "source,layer,target --header",
    ),
    "count above weights": (
        "39 120\n" + rows("{i} {j} {w}"),
        "source,target,weight --skip-lines 1",
    ),
    "count of one": ("39\n" + rows("{i} {j}"), "source,target --skip-lines 1"),
    "preamble": (
        "<OLD HEAD>\tfrom\tto\n<END>\t\t\n~\ttail_no\thead_no\n" + rows("\t{i}\t{j}"),
        "--skip-lines 2",
    ),
    "metadata": (
        "<ZONES> 39\n<OLD>~ From node To node ;\n<END OF IT>\n\n~\ttail_no\thead_no\t;\n"
        + rows("\t{i}\t{j}\t;"),
        "source=tail_no,target=head_no --skip-lines 3",
    ),
    "ragged": (
        rows("{i}\t{j}\t{r}\tx").replace("pays\tx", "pays\tx\ty", 9),
        "'source,target,...'",
        "'source,target,layer,...'",
    ),
    "neighbours": ("a b c d\nb c\nc d a\nd a\ne a b c\nf a\n", "--format adjlist", "'member,...'"),
    "nominations": (
        "id,pal1,pal2,pal3,pal4,pal5\n1,2,3,4,1,\n2,1,3,4,1,\n3,4,1,2,1,\n",
        "--format adjlist --header",
    ),
    "text as value": (
        "from,to,value\n" + rows("{i},{j},{r}"),
        "source=from,target=to",
        "source,target,layer",
    ),
    "thousands": (
        'a,b,"1,250"\nb,c,"2,000"\nc,a,7\n',
        "source,target,weight --decimal .",
        "source,target,_",
    ),
    "square": ("1 2 3\n2 3 1\n1 3 2\n", "--n-layers 1"),
    "oblong": (grid(SQUARE[:7] // 2), "--format matrix --two-mode"),
}
WARNED = {
    "header": ("lender,borrower\n" + rows("N{i},N{j}"), "source,target --header"),
    "two kinds": ("plant,insect\n" + rows("P{i},I{j}"), "source,target --header --two-mode"),
    "R's header": ("V1,V2\nAnn,Bo\nCy,Di\n", "source,target --header"),
    "pandas' header": ("0,1\nAnn,Bo\n", "source,target --header"),
    "count": ("39 120\n" + rows("{i} {j}"), "source,target --skip-lines 1"),
    "five by five": (grid(SQUARE[:5, :5]), "--n-layers 1"),
    "bars": (rows("{k}|{j}|,{k}|{i}|,{j}0"), "source,target,weight --delimiter ,"),
    "two by two": ("0,2\n3,0\n", "--n-layers 1"),
    "time first": (rows("{t} {i} {j} {k} {w}"), "_,source,target,layer,weight"),
    "seconds first": (
        "".join(f"{30 * at} {7 + at % 2} {9 + at % 3} 1 1\n" for at in range(1, 7)),
        "_,source,target,_,_",
    ),
    "layers first": (
        rows("{k} {i} {k} {j} {w}"),
        "_,source,_,target,weight",
        "source_layer,source,target_layer,target,weight",
    ),
    "ties": (
        "ego,alter,likes,asks\n"
        + grid((i, j, int(i < j), int(i > j)) for i in "123" for j in "123"),
        "source=ego,target=alter",
        "source,target,weight,weight",
    ),
    "directions": ("from,to,way\na,b,Undirected\n", "source,target,direction"),
    "commented header": (
        "# plant id\tinsect id\n" + rows("{i}\t{j}"),
        "'source=plant id,target=insect id' --two-mode",
    ),
    "lists as ends": ("Ann;Bo,x\nBo;Cy;Di,y\nAnn;Di,y\nAnn,x\n", "members,_"),
    "a series of weights": (
        "from,to,flow2000,flow2005,rate\n" + rows("{i},{j},{w},{k},{w}"),
        "source=from,target=to",
        "source=from,target=to,weight=flow2000,weight=flow2005",
    ),
    "unused": ("from,to,kind\n" + rows("{i},{j},{r}"), "source,target,layer"),
}
ORDINARY = {
    "pairs": rows("{i} {j}"),
    "names": rows("N{i},N{j}"),
    "a matching": "".join(f"a{at},b{at}\n" for at in range(50)),
    "the paper's": rows("{i},{k},{j},{k},{w}"),
    "two kinds of node": rows("p{i},{k},q{j},{k},{w}"),
    "more layers than nodes": rows("{k},{i},{s},{i},1").replace("-1", "3"),
    "three rows of three": "source,target,weight\n1,2,1\n2,3,1\n3,1,5\n",
    "intervals": "from,to,begin,end\n" + rows("{i},{j},{k},{k}0"),
    "a time and a remark": "from,to,time,remark\n" + rows("{i},{j},{t},at {t}"),
}


@pytest.mark.parametrize("case", [*REFUSED, *WARNED])
def test_every_piece_of_advice_runs(write, case):
    text, first, *others = (REFUSED | WARNED)[case]
    refused, message = said(path := write("edges.txt", text))
    assert refused == (case in REFUSED)
    lines = [each.options.removeprefix("--columns ") for each in advice_in(message)]
    assert lines[0] == first and {*others} <= {*lines}
    follow(path, message)


@pytest.mark.parametrize("case", ORDINARY)
def test_ordinary_files_get_no_warning(write, case):
    assert said(write("edges.txt", ORDINARY[case])) == (False, "")


def test_the_papers_own_file_gets_no_warning(data):
    assert said(data / "euair" / "EUAir_edges.txt") == (False, "")


@pytest.mark.parametrize("names", ["ABCDEFGHIJ", [f"id{at}" for at in range(1, 11)]])
@pytest.mark.system
def test_a_matrix_under_usual_names_is_no_edge_list(write, names):
    frame = pd.DataFrame(SQUARE, columns=list(names))
    path = write("cells.csv", frame.to_csv(index=False))
    refused, message = said(path, format="table")
    assert refused and [each.options for each in advice_in(message)] == [
        "--n-layers 1 --format matrix"
    ]
    follow(path, message)
    follow(frame, said(frame, format="table")[1])


def test_a_misspelt_direction_is_named(write):
    path = write("edges.csv", "Source,Target,Type\na,b,Undirected\nb,c,Undirectd\n")
    assert "'Undirectd' is neither" in said(path)[1]


def test_an_empty_frame_is_refused():
    for names in (["from", "to", "x"], ["p", "q"]):
        with pytest.raises(MlcpError):
            mlcp_dask.read(pd.DataFrame(columns=names))


def test_every_pair_being_listed_is_said(write):
    assert "Every pair of nodes is listed" in said(write("e.csv", WARNED["ties"][0]))[1]


@pytest.mark.parametrize("pack", [bytes, gzip.compress], ids=["plain", "gzip"])
@pytest.mark.system
def test_a_large_sorted_file_is_judged_from_a_sample(write, pack):
    ends = np.sort(np.random.default_rng(0).integers(1, 3000, (40_000, 2)), axis=0)
    ends[:, 1] = np.random.default_rng(1).permutation(ends[:, 1])
    text = "".join(f"{1 + at // 20_000} {i} {j}\n" for at, (i, j) in enumerate(ends))
    lines = advice_in(said(write("edges.txt", pack(text.encode())))[1])
    # The first column follows from the source here, so it need not be offered as the layer first.
    [gives] = (each.gives for each in lines[:2] if each.options == "--columns layer,source,target")
    assert "2 layers" in gives and "in a sample of" in gives
    counted = pack(("2999 40000\n" + grid(ends)).replace(",", " ").encode())
    assert "line 1 (2999, 40000) looks like a count" in said(write("edges.txt", counted))[1]


def test_advice_repeats_the_options_that_it_needs(write):
    path = write("edges.txt", "! made today\n" + rows("{i}:{j}:{w}"))
    _, message = said(path, delimiter=":", comments="!")
    assert "--delimiter ':' --comments '!'" in advice_in(message)[0].options
    follow(path, message)


def test_advice_on_several_files(write):
    paths = [write(f"{day}.txt", rows("{i} {j} {t}")) for day in ("monday", "tuesday")]
    for options, refused in (({}, True), ({"format": "layers"}, False)):
        outcome, message = said(paths, **options)
        assert outcome == refused and "--columns source,target,_" in message
        follow(paths, message)


def test_numbers_under_two_kinds_of_heading_may_be_two_modes(write):
    path = write("ratings.csv", "user,film,rating\n" + rows("{i},{j},{w}"))
    _, message = said(path)
    assert advice_in(message)[1].options == "--columns source,target,weight --two-mode"
    follow(path, message)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("left,right,mid\n" + rows("{w},-{w},0.{i}"), "such as time series"),
        ("date,a,b,c,d,e,f\n" + rows("{t},{i},{j},{j},{i},{k},{k}"), "such as time series"),
        ("site,plant,insect,visits1,visits2\n" + rows("S{i},P{j},I{j}{k},{k},{k}"), "site (S"),
        ("name,team,age,rank\n" + rows("N{t},{g},{i},{j}"), "a row for each node"),
    ],
    ids=["signals", "daily counts", "rival ends", "attributes"],
)
def test_what_is_no_network_or_in_doubt_gets_no_line_to_copy(write, text, cause):
    refused, message = said(write("table.csv", text), format="table")
    assert refused and cause in message and not advice_in(message)


def test_advice_says_what_it_drops(write):
    text = "who,whom,note,gain\n" + rows("N{i},N{j},x{t},{s}")
    first, *others = advice_in(said(write("e.csv", text))[1])
    assert first.gives.endswith("leaves out note, gain")
    lost = f"as weight; negative weights dropped: {(VALUES['s'] < 0).sum()}"
    assert [each.gives.endswith(lost) for each in others if "--drop" in each.options] == [True]


def test_a_delimiter_parts_every_line_alike(write):
    text = "names,year\n" + "Ann;Bo,2001\n" * 9 + "Ann;Bo;Cy,2002\nDi,2003\n"
    assert "its header (names, year)" in said(write("e.csv", text))[1]


def test_in_python_advice_is_keywords():
    frame = pd.DataFrame({"payer": SOURCES, "payee": TARGETS, "net sum": VALUES["s"], "": 0})
    with pytest.raises(MlcpError) as error:
        mlcp_dask.read(frame)
    assert "--" not in str(error.value)
    line = str(error.value).splitlines()[1]
    keywords = ast.parse(f"f({line})").body[0].value.keywords
    options = {each.arg: ast.literal_eval(each.value) for each in keywords}
    assert mlcp_dask.read(frame, **options).total_weight == 120


@pytest.mark.parametrize("value", ["a b", "it's", "$(x)", "7", "a,b.", "(x)", "--no", "and"])
def test_a_value_survives_both_spellings(value):
    line = as_flags({"select": value, "header": False})
    assert shlex.split(line) == ["--select", value, "--no-header"]
    assert in_python(line) == f"select={value!r}, header=False"


@pytest.mark.parametrize(
    "text",
    [
        "plant,bee,fly\nrose,1,2\niris,3,0\nlily,0,4\n",
        "name,bee,fly,ant\nRoy,404,1,121\nFay,320,54,664\nIda,215,383,752\nMo,5,6,7\n",
    ],
)
def test_a_dense_table_with_names_on_both_sides_is_offered_as_a_matrix(write, text):
    with pytest.raises(MlcpError) as raised:
        mlcp_dask.read(write("e.csv", text))
    assert advice_in(raised.value.text)[0].options == "--format matrix --two-mode"


def test_a_matrix_in_parquet_is_called_one(tmp_path):
    names = ["Ada", "Bix", "Cy"]
    pd.DataFrame(1.0, names, names).to_parquet(tmp_path / "m.parquet")
    with pytest.raises(MlcpError, match=r"is a matrix.*read_parquet"):
        mlcp_dask.read(tmp_path / "m.parquet")


def test_inspect_tells_two_modes_with_one_id_from_a_loop(write):
    shown = mlcp("inspect", write("out.x", "% bip\n1 1\n2 1\n")).out
    assert "left:1 all right:1" in " ".join(shown.split())


def test_scores_and_flags_do_not_crowd_out_the_plain_readings(write):
    header = "home_team,away_team,home_score,away_score,cup,city,country,neutral\n"
    games = [
        (
            f"T{i}",
            f"T{j}",
            1 + i * j % 5,
            1 + (i + j) % 4,
            f"c{at % 3}",
            f"t{at % 11}",
            f"l{at % 7}",
            at % 2 > 0,
        )
        for at, (i, j) in enumerate(zip(SOURCES, TARGETS, strict=True))
    ]
    _, message = said(path := write("games.csv", header + grid(games)))
    lines, plain = advice_in(message), "--columns source=home_team,target=away_team"
    assert lines[0].options == plain and f"{plain},layer=cup" in [each.options for each in lines]
    follow(path, message)


def test_a_small_table_with_no_edge_both_ways_hints_at_undirected(write):
    def hints(pairs, header="from,to\n"):
        notes = mlcp_dask.read(write("edges.csv", header + grid(pairs))).reading.notes
        return any("both ways; if" in note for note in notes)

    pairs = [(i, j) for i in range(15) for j in range(i)]
    assert hints([*pairs, (3, 3)])
    assert not hints([*pairs, (0, 1)])
    assert not hints(pairs[:99] * 2)
    assert not hints([(*pair, "Directed") for pair in pairs], "from,to,type\n")


@pytest.mark.parametrize(
    ("text", "size"),
    [
        ("site,oak,ash\n1,0,1\n2,1,0\n3,4,1\n4,1,1\n", (6, 6)),
        ("site,oak,ash,elm\n101,3,4,5\n102,1,0,7\n105,2,2,9\n107,8,1,1\n109,3,3,1\n", (8, 14)),
        ("site,oak,ash,elm\n1,0,1,0\n2,1,0,0\n3,0,0,1\n4,1,1,0\n5,0,1,1\n", (8, 7)),
    ],
    ids=["narrow", "dense", "sparse"],
)
def test_numbered_rows_may_be_one_of_two_modes(write, text, size):
    path = write("sites.csv", text)
    gives = {each.options: each.gives for each in advice_in(said(path)[1])}
    assert gives["--format matrix --two-mode"].endswith(
        f"{size[0]} nodes, 1 layer, {size[1]} entries"
    )
    tensor = mlcp_dask.read(path, format="matrix", two_mode=True)
    assert (tensor.n_nodes, tensor.n_entries) == size


@pytest.mark.parametrize("undirected", [False, True])
def test_a_one_way_table_points_to_undirected_unless_that_is_given(tmp_path, undirected):
    file = tmp_path / "edges.csv"
    file.write_text("source,target\n" + "".join(f"a{i},a{i + 1}\n" for i in range(120)))
    notes = mlcp_dask.read(file, undirected=undirected).reading.notes
    assert any("no edge is listed both ways" in note for note in notes) != undirected
