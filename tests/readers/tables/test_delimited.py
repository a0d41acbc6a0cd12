"""Delimited text, as people save it."""

import bz2
import gzip
import io
import lzma
import unicodedata
import zipfile

import pandas as pd
import pyarrow as pa
import pytest
from helpers import read_edges
from hypothesis import given
from hypothesis import strategies as st
from trips import BODY, EDGES, FRAME, HEADER

import mlcp_dask
from mlcp_dask import MlcpError, MlcpWarning


def quoted(text, gap=""):
    return "".join('"' + line.replace(",", f'",{gap}"') + '"\n' for line in text.splitlines())


def zipped(content):
    with zipfile.ZipFile(archive := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as writer:
        writer.writestr("data/edges.csv", content)
        writer.writestr("__MACOSX/._edges.csv", "noise")
    return archive.getvalue()


MESS = {
    "clean": lambda text: text,
    "no last newline": str.rstrip,
    "windows": lambda text: text.replace("\n", "\r\n"),
    "old mac": lambda text: text.replace("\n", "\r"),
    "tabs": lambda text: text.replace(",", "\t"),
    "semicolons": lambda text: text.replace(",", ";"),
    "spaces": lambda text: text.replace(",", " "),
    "aligned": lambda text: "  " + text.replace(",", " \t  ").replace("\n", " \n  "),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "spaces and decimal commas": lambda text: text.replace(",", " ").replace(".", ","),
    "quoted": quoted,
    "quoted after spaces": lambda text: quoted(text, " "),
    "quoted decimal commas": lambda text: quoted(text).replace(".", ","),
    "padded": lambda text: text.replace(",", " , "),
    "trailing commas": lambda text: text.replace("\n", ",\n"),
    "comments": lambda text: "# made, with care\n% too\n" + text.replace("0.5\n", "0.5\n# more\n"),
    "blank rows": lambda text: "\n" + text.replace("0.5\n", "0.5\n\n , ,,,\n  \n") + "\n",
    "title": lambda text: "Trips in 2024,,,,\n\n" + text,
    "excel's hint": lambda text: "sep=;\n" + text.replace(",", ";"),
    "decomposed": lambda text: text.replace("Zoë", unicodedata.normalize("NFD", "Zoë"), 1),
    **{
        name: lambda text, name=name: text.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "gz": lambda text: gzip.compress(text.encode()),
    "bz2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
    "zst": lambda text: pa.compress(text.encode(), "zstd", asbytes=True),
    "zip": zipped,
}


@pytest.mark.parametrize("header", ["", HEADER], ids=["bare", "header"])
@pytest.mark.parametrize("mess", MESS)
def test_mess_gives_the_clean_result(write, mess, header):
    assert read_edges(write("edges.txt", MESS[mess](header + BODY))) == EDGES


def test_files_joined_end_to_end(write):
    assert read_edges(write("edges.csv", "from,to\na,b\nfrom,to\nb,c\n")).keys() == {
        ("a", "all", "b", "all"),
        ("b", "all", "c", "all"),
    }


def test_ids_stay_as_written(write):
    ids = [
        "NA",
        "null",
        "007",
        "7",
        "-0",
        "+7",
        "0x7",
        "1.0",
        "12345678901234567890",
        "999999999999999999",
    ]
    tensor = mlcp_dask.read(write("edges.csv", "".join(f"{each},7\n" for each in ids)))
    assert sorted(tensor.nodes["id"]) == sorted(ids)
    assert mlcp_dask.read(write("gaps.csv", "10,2\n2,900000000000\n")).nodes["id"].tolist() == [
        2,
        10,
        900000000000,
    ]


def test_missing_value_words_in_the_first_row_are_ids(write):
    assert mlcp_dask.read(write("edges.csv", "NA,null\n1,2\n")).n_nodes == 4


def test_numbers_after_comma_and_space(write):
    assert read_edges(write("edges.csv", "1, 1, 2, 1, 3\n")) == {("1", "1", "2", "1"): 3}
    assert (
        mlcp_dask.read(write("edges.csv", "from;to;weight\na;b;1\xa0250,5\n")).total_weight
        == 1250.5
    )
    with pytest.raises(MlcpError, match="mixes spaces"):
        mlcp_dask.read(write("edges.csv", "1 1 2 1 3,note\n"))


def test_matlab_ids(write):
    text = "   1.0000000e+00   1.0000000e+00   1.2000000e+01   2.0000000e+00   5.0000000e-01\n"
    assert read_edges(write("edges.txt", text)) == {("1", "1", "12", "2"): 0.5}


def test_ids_that_differ_in_case_stay_apart(write):
    with pytest.warns(MlcpWarning, match="'PARIS' and 'Paris' differ only in case"):
        assert mlcp_dask.read(write("edges.csv", "Paris,PARIS\n")).n_nodes == 2


def test_hashtags_are_never_dropped_in_silence(write):
    assert len(read_edges(write("tags.csv", "#a,#b\n#b,c\n"))) == 2
    path = write("edges.csv", "a,b\n#c,d\n")
    with pytest.raises(MlcpError, match=r"line 2: .*comments="):
        mlcp_dask.read(path)
    assert [len(read_edges(path, comments=marks)) for marks in ("#", "none")] == [1, 2]


def test_a_comma_that_may_mark_thousands(write):
    path = write("edges.tsv", "from\tto\tweight\na\tb\t1,250\n")
    with pytest.raises(MlcpError, match=r"line 2: .*decimal="):
        mlcp_dask.read(path)
    assert [mlcp_dask.read(path, decimal=mark).total_weight for mark in ",."] == [1.25, 1250]


def test_other_code_pages(write):
    names = [
        "Москва",
        "Санкт-Петербург",
        "Новосибирск",
        "Екатеринбург",
        "Нижний Новгород",
        "Казань",
    ]
    path = write("edges.csv", "".join(f"{a},{b}\n" for a in names for b in names), "cp1251")
    with pytest.warns(MlcpWarning, match="read as cp1251"):
        assert set(mlcp_dask.read(path).nodes["id"]) == set(names)
    assert (
        mlcp_dask.read(write("short.csv", "東京,大阪\n", "cp932"), encoding="cp932").nodes["id"][0]
        == "大阪"
    )


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("1,1,2", "too short"),
        ("1,1,2,1", "too short"),
        ("1,1,2,1,1,5", "too long"),
        ("1,1, ,1,1", "target id is empty"),
        ("1,1,2,1,", "weight is empty"),
        ("1,1,2,1,-1", "negative"),
        *((f"1,1,2,1,{word}", "not a finite number") for word in ("nan", "inf", "1e999", "many")),
        ('1,1,"2,1,1', "quote"),
        ("1,1,\0,1,1", "zero byte"),
    ],
)
@pytest.mark.parametrize("before", [0, 3, 60_000], ids=["first", "early", "deep"])
def test_a_bad_row_names_its_line(write, row, cause, before):
    text = "10,1,20,1,0.5\r\n" * before + row + "\r\n" + "10,1,20,1,0.5\r\n" * 4
    for content in (text, gzip.compress(text.encode(), 1)):
        with pytest.raises(MlcpError, match=rf"edges.csv, line {before + 1}\b.*{cause}"):
            mlcp_dask.read(write("edges.csv", content), panel_entries=2**15)


@pytest.mark.parametrize("rows", [1, 5000])
@pytest.mark.parametrize(
    ("name", "encoding"),
    [(name, "cp1252") for name in ("Zoë", "Björn", "Müller", "Conceição", "£5")]
    + [("£5 €3", "utf-8"), ("😀", "utf-8-sig"), ("Łódź", "utf-16-le")],
)
def test_one_odd_name_among_numbers(write, name, encoding, rows):
    tensor = mlcp_dask.read(write("edges.csv", "1,2\n" * rows + f"2,{name}\n", encoding))
    assert tensor.nodes["id"].tolist() == ["1", "2", name]


def test_text_after_a_million_numbers(write):
    text = "1,2\n" * 1_000_000 + "2,Zoë\n007,1\n"
    with pytest.warns(MlcpWarning, match="cp1252"):
        tensor = mlcp_dask.read(write("edges.csv", text, "cp1252"), panel_entries=2**18)
    assert tensor.nodes["id"].tolist() == ["1", "2", "007", "Zoë"]
    assert (tensor.n_entries, tensor.total_weight) == (3, 1_000_002)


def test_no_row_is_lost_between_blocks(write):
    rows = [f'{i},{i + 1},"note\n{i}"' for i in range(40_000)]
    for name, lines in (
        ("spanning.csv", rows),
        ("plain.csv", [r.replace("\n", " ") for r in rows]),
    ):
        tensor = mlcp_dask.read(
            write(name, "from,to,note\n" + "\n".join(lines)), panel_entries=2**13
        )
        assert (tensor.n_entries, tensor.total_weight) == (40_000, 40_000)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "has no edges"),
        (HEADER, "has no edges"),
        ("#\n" * 200_000 + BODY, "no edge in its first 256 kB"),
        ("1,1,2,1,0\n", "all 1 rows weigh zero"),
        ("1,1,2,1,1e308\n1,1,2,1,1e308\n", "too large"),
        ("a,b\n" + "x" * 9_000_000, "line 2 is longer than the limit"),
        (gzip.compress(BODY.encode())[:-9], "truncated"),
        (pa.compress(BODY.encode() * 99, "zstd", asbytes=True)[:-9], "truncated"),
        (zipped(BODY)[:-30], "truncated"),
        (b"PAR1 and no more", "not readable as Parquet"),
        (b"\x89PNG\r\n\x1a\n\0\0", "not text"),
    ],
    ids=range(11),
)
def test_unusable_files(write, content, message):
    with pytest.raises(MlcpError, match=f"edges.csv.*{message}"):
        mlcp_dask.read(write("edges.csv", content))


ids = (
    st.text(st.sampled_from("ab07 ,;|\"'é中-."), min_size=1, max_size=4)
    .map(str.strip)
    .filter(lambda text: (text and not text[0].isdigit() and text[0] != "-") or text.isdigit())
)


@given(
    st.dictionaries(st.tuples(ids, ids, ids, ids), st.floats(1e-9, 1e9), min_size=1, max_size=12),
    st.sampled_from(",;\t"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from(["\n", "\r\n"]),
    st.permutations(list(FRAME.columns)),
)
def test_what_is_written_is_read(tmp_path_factory, network, separator, encoding, ending, order):
    path = tmp_path_factory.mktemp("table") / "edges.csv"
    frame = pd.DataFrame([(*ends, w) for ends, w in network.items()], columns=FRAME.columns)[order]
    frame.to_csv(path, sep=separator, encoding=encoding, lineterminator=ending, index=False)
    assert read_edges(path) == network


def test_a_header_of_edges_outweighs_rows_that_look_like_a_matrix(write):
    rows = [
        "source_layer;target;weight;target_layer;source",
        '";";""";a中";173496194.46972665;中,é-;";"',
        '"é,|""";|;560746092.671689;\';a,0',
        'é77,;"\'é7""";10727300.172498569;"""\';é";",a"""',
        'é;|\' |;369730073.7801091;.;";7-|"',
    ]
    assert len(read_edges(write("edges.csv", "\n".join([*rows, ""])))) == 4
