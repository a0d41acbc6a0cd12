"""OpenAlex works, input-output tables and series."""

import gzip
import json
import struct
import zipfile

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_core, edges, mlcp, random_tensor, read_edges

import mlcp_dask
from mlcp_dask import MlcpError, MlcpWarning
from mlcp_dask.analysis import periods
from mlcp_dask.sources.openalex import network

URL = "https://openalex.org/"


def work(number, year, authors, concepts, cites):
    return {
        "id": f"{URL}W{number}",
        "publication_year": year,
        "authorships": [
            {"author": {"id": a and URL + a, "display_name": NAMES.get(a)}} for a in authors
        ],
        "concepts": [
            {"id": URL + c, "display_name": c.lower(), "level": 0, "score": "0.0"} for c in concepts
        ]
        + [{"id": URL + "C9", "display_name": "fine", "level": 2}],
        "topics": [{"field": {"id": URL + "fields/26", "display_name": "Mathematics"}}],
        "referenced_works": [f"{URL}W{cited}" for cited in cites],
    }


NAMES = {"A1": "Bing-Hong Wang", "A2": "Ada", "A3": "bing hong WANG"}
WORKS = [
    work(1, 2001, ["A1", None, "A9999999999"], ["C1"], [404]),
    work(2, 2002, ["A1", "A2", "A2"], ["C1", "C2"], [1, 1]),
    work(3, 2003, ["A3"], ["C2"], [1, 2]),
]
# W2 cites W1: 2 authors × 2 disciplines share the weight. W3 cites W1 whole, and W2 in quarters.
BY_HAND = {
    **{(a, c, "A1", "C1"): 1 / 4 for a in ("A1", "A2") for c in ("C1", "C2")},
    **{("A3", "C2", a, c): 1 / 4 for a in ("A1", "A2") for c in ("C1", "C2")},
    ("A3", "C2", "A1", "C1"): 1 + 1 / 4,
}


def test_three_works_by_hand():
    tensor = mlcp_dask.read_openalex(iter([*WORKS, WORKS[1]]), panel_entries=6)
    assert edges(tensor) == BY_HAND
    assert tensor.nodes["name"].tolist() == list(NAMES.values())
    assert {
        "placeholder authors left out: 2",
        "repeated records of a work, counted once: 1",
    } <= set(tensor.reading.notes)


def test_options_of_the_citation_network():
    assert mlcp_dask.read_openalex(WORKS, unweighted=True).total_weight == 9
    early = mlcp_dask.read_openalex(WORKS, until=2002)
    assert (early.shape, early.total_weight) == ((3, 3, 2, 2), 1)
    merged = mlcp_dask.read_openalex(WORKS, merge_authors=True)
    assert edges(merged)["A1", "C2", "A1", "C1"] == 1.5 and merged.n_nodes == 2
    without_concepts = [each | {"concepts": []} for each in WORKS]
    for tensor in (mlcp_dask.read(without_concepts), mlcp_dask.read(WORKS, disciplines="fields")):
        assert tensor.layers["name"].tolist() == ["Mathematics"]


def test_what_gives_no_edge_is_counted():
    more = [
        work(4, 2004, [], ["C1"], [1]),
        work(5, 2004, ["A5"], [], [1]) | {"is_authors_truncated": True},
    ]
    tensor = mlcp_dask.read_openalex([WORKS, more])  # pages, as pyalex yields them
    assert edges(tensor) == BY_HAND and tensor.n_nodes == 4
    counted = (
        "works without authors",
        "works without disciplines",
        "works whose author list is or may be cut",
    )
    assert {f"{what}: 1" for what in counted} <= set(tensor.reading.notes)


def test_every_arrangement_of_works(write, tmp_path):
    lines = [json.dumps(each) + "\n" for each in WORKS]
    for number, line in enumerate(lines):
        write(f"snapshot/updated_date=202{number}/part_000.gz", gzip.compress(line.encode()))
        write(f"pages/{number}.json", json.dumps({"meta": {}, "results": WORKS[number:]}))
    write("snapshot/manifest", '{"entries": []}')

    def bars(items, *keys):
        return "|".join(
            str(item[keys[0]][keys[1]] or "" if keys[1:] else item[keys[0]]) for item in items
        )

    export = pd.DataFrame(
        {
            "id": each["id"],
            "referenced_works": "|".join(each["referenced_works"]),
            "authorships.author.id": bars(each["authorships"], "author", "id"),
            **{f"concepts.{key}": bars(each["concepts"], key) for key in ("id", "level")},
        }
        for each in WORKS
    )
    padded = [each | {"abstract": "é" * 700_000} for each in WORKS]  # records that span pieces
    for path in (
        write("works.jsonl", "".join(lines)),
        write("works.txt", json.dumps(padded, indent=2), "utf-16"),
        write("export.csv", export.to_csv(index=False)),
        tmp_path / "snapshot",
        tmp_path / "pages",
    ):
        assert read_edges(path) == BY_HAND, path


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("w.jsonl", json.dumps(WORKS[0]) + '\n{"id": "W2", oops}\n', "line 2: not valid JSON"),
        ("w.json", json.dumps(WORKS)[:-40], "line 1: not valid JSON"),
        ("w.json", json.dumps(WORKS)[:-1], "ends inside an array"),
        ("w.json", '[{"name": 1}]', "not an OpenAlex work"),
        ("w.json", '[{"id": "W1", "authorships": 3}]', "malformed"),
        ("w.json", '[{"id": "W1"}]', "no work has referenced_works"),
        ("w.csv", "id,authorships.author.id\nW1,A1\n", "no column referenced_works"),
    ],
    ids=range(7),
)
def test_bad_works(write, name, text, message):
    with pytest.raises(MlcpError, match=f"{name}.*{message}"):
        mlcp_dask.read(write(name, text))


COUNTRIES, CODES = ["USA", "FRA", "ROW"], ["A01", "B"]
FLOWS = np.arange(1.0, 37).reshape(6, 6)
KEYS = [(country, number) for country in COUNTRIES for number in (1, 2)]
TRADE = {
    (CODES[a[1] - 1], a[0], CODES[b[1] - 1], b[0]): FLOWS[row, column]
    for row, a in enumerate(KEYS[:4])
    for column, b in enumerate(KEYS[:4])
}


def wiod_frame(flows=FLOWS):
    frame = pd.DataFrame(flows, columns=[f"{c}{n}" for c, n in KEYS]).assign(USA3=-5.0, TOT=99.0)
    labels = pd.DataFrame(
        [(CODES[n - 1], f"Industry {n}", c, n, 2014) for c, n in KEYS],
        columns=["IndustryCode", "IndustryDescription", "Country", "RNr", "Year"],
    )
    frame = pd.concat([labels, frame.iloc[:, ::-1]], axis=1)
    frame.loc[6] = ["GO", "Output", "TOT", 73, 2014, *[7.0] * 8]
    return frame


def wiod_sheet():
    columns = [*KEYS, ("USA", 3)]
    rows = [[title] + [""] * 11 for title in ("Intercountry table", "(millions of US$)")]
    for cells in (
        [CODES[n % 2 - 1] for _, n in columns],
        ["about"] * 7,
        [c for c, _ in columns],
        [f"c{n}" for _, n in columns],
    ):
        rows.append([""] * 4 + cells + ["TOT"])
    rows += [
        [CODES[n - 1], f"Industry {n}", c, f"r{n}", *FLOWS[at], -5.0, 99.0]
        for at, (c, n) in enumerate(KEYS)
    ]
    return [*rows, ["GO", "Output", "TOT", "r73", *[7.0] * 8]]


def write_xlsb(path, rows):
    """The few records of Excel's binary format that a sheet of text and numbers needs."""

    def record(kind, data=b""):
        return (
            bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7])
            + bytes([len(data)])
            + data
        )

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    sheet = record(129) + record(148, struct.pack("<4I", 0, len(rows) - 1, 0, 11)) + record(145)
    for number, row in enumerate(rows):
        sheet += record(0, struct.pack("<I", number) + bytes(13))
        for column, value in enumerate(row):
            is_text = isinstance(value, str)
            data = struct.pack("<II", column, 0) + (
                text(value) if is_text else struct.pack("<d", value)
            )
            sheet += record(6 if is_text else 5, data)
    listed = record(156, struct.pack("<II", 0, 1) + text("rId1") + text("2014"))
    link = '<Relationships><Relationship Id="rId1" Type="{}" Target="{}"/></Relationships>'
    kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/"
    with zipfile.ZipFile(path, "w") as book:
        book.writestr("_rels/.rels", link.format(kinds + "officeDocument", "xl/workbook.bin"))
        book.writestr(
            "xl/workbook.bin", record(131) + record(143) + listed + record(144) + record(132)
        )
        book.writestr(
            "xl/_rels/workbook.bin.rels", link.format(kinds + "worksheet", "worksheets/sheet1.bin")
        )
        book.writestr("xl/worksheets/sheet1.bin", sheet + record(146) + record(130))


def test_every_layout_of_a_trade_table(tmp_path):
    import rdata

    frame = wiod_frame()
    frame.to_csv(tmp_path / "table.csv", index=False)
    frame.to_csv(tmp_path / "european.csv", sep=";", decimal=",")
    frame.to_excel(tmp_path / "table.xlsx", index=False)
    frame.rename(columns=lambda c: f"v{c}" if c[:3].isupper() else c).to_stata(
        tmp_path / "table.dta", write_index=False
    )
    rdata.write_rda(
        tmp_path / "table.RData",
        {"wiot": frame.astype(dict.fromkeys(frame.columns[:3], object)).reset_index(drop=True)},
    )
    pd.DataFrame(wiod_sheet()).to_excel(tmp_path / "sheet.xlsx", header=False, index=False)
    pd.DataFrame(wiod_sheet()).to_csv(tmp_path / "sheet.csv", header=False, index=False)
    write_xlsb(tmp_path / "sheet.xlsb", wiod_sheet())
    index = pd.MultiIndex.from_product([COUNTRIES, CODES])
    for table in (*tmp_path.iterdir(), frame, pd.DataFrame(FLOWS, index, index).iloc[:, ::-1]):
        assert read_edges(table) == TRADE, table
    whole = mlcp_dask.read_wiod(frame, rest_of_world=True)
    assert (whole.total_weight, whole.nodes["name"][1]) == (FLOWS.sum(), "Industry 2")


def test_bad_trade_tables():
    negative = wiod_frame(np.where(FLOWS == 9, -9, FLOWS))
    with pytest.raises(MlcpError, match="from USA B to FRA A01: the flow -9 is negative"):
        mlcp_dask.read(negative)
    dropped = mlcp_dask.read_wiod(negative, drop_negative=True)
    assert dropped.n_entries == 15 and "negative flows dropped: 1" in dropped.reading.notes
    with pytest.raises(MlcpError, match="row for FRA 2 but no such column"):
        mlcp_dask.read(wiod_frame().drop(columns="FRA2"))
    with pytest.raises(MlcpError, match="twice"):
        mlcp_dask.read(pd.concat([wiod_frame()] * 2))


def test_a_growing_network_is_parsed_once(write, monkeypatch):
    file, parsed, parse = write("works.json", json.dumps(WORKS)), [], network.works_in_file
    monkeypatch.setattr(network, "works_in_file", lambda *a: parsed.append(1) or parse(*a))
    with pytest.warns(MlcpWarning, match="Period 2001 is left out"):
        found = mlcp_dask.series(file, years=range(2001, 2004))
    assert len(parsed) == 1 and found.periods["n_entries"].tolist() == [0, 4, 8]
    assert list(found.nodes.columns) == ["period", "id", "name", "coreness", "rank", "core"]
    for year in (2002, 2003):
        assert_same_core(
            found.results[year], mlcp_dask.detect(mlcp_dask.read(file, until=year)), 1e-7
        )


@pytest.mark.parametrize("p", [22, 4])
def test_periods_equal_separate_runs(p):
    A = random_tensor(12, 3)
    drifted, twins = A * np.random.default_rng(0).uniform(0.99, 1.01, A.shape), A.copy()
    twins[10], twins[:, 10] = 0, 0
    twins[11], twins[:, 11] = 0, 0
    twins[0, 10:, 0, 0] = 1  # tied now, though not in the period before
    networks = {"a": A, "b": drifted, "c": twins, "d": A[:9, :9]}
    found = mlcp_dask.series(networks, p=p, q=p)
    separate = {
        name: mlcp_dask.detect(mlcp_dask.read(each), p=p, q=p) for name, each in networks.items()
    }
    for name in networks:
        assert_same_core(found.results[name], separate[name], 1e-7 if p == 22 else 0)
    assert (found.results["b"].iterations < separate["b"].iterations) == (p == 22)


def test_an_interrupted_series_resumes(write, tmp_path, monkeypatch):
    files = [
        write(f"{2000 + n}.csv", text)
        for n, text in enumerate(["1,2\n1,3\n", "a,1\n", "", "1,2\n"])
    ]
    command, solved, solve = (
        ["series", *files, "--out", tmp_path / "out", "--report"],
        [],
        periods._detect,
    )

    def until_interrupted(tensor, **settings):
        solved.append(tensor.reading.source[-8:-4])
        if len(solved) == 2:
            raise KeyboardInterrupt
        return solve(tensor, **settings)

    monkeypatch.setattr(periods, "_detect", until_interrupted)
    assert mlcp(*command).code == 130
    done = mlcp(*command)
    assert done.code == 0 and "Period 2002 is left out" in done.err
    assert solved == ["2000", "2001", "2001", "2003"] and not (tmp_path / "out.checkpoint").exists()
    loaded = mlcp_dask.load_result(tmp_path / "out")
    assert loaded.nodes.query("id == '1'")["period"].tolist() == ["2000", "2001", "2003"]
    assert (
        len(pd.read_csv(tmp_path / "out/nodes.csv")) == 7
        and (tmp_path / "out/report.html").exists()
    )
