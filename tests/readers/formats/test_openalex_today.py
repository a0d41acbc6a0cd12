"""OpenAlex works as the snapshot, the downloader, pandas and openalexR hold them."""

import gzip
import io
import json
import tracemalloc

import dask.dataframe as dd
import pandas as pd
import pyarrow as pa
import pytest
from helpers import edges, mlcp, read_edges
from works import BY_HAND, URL, WORKS, work

import mlcp_dask
from mlcp_dask import MlcpError, MlcpWarning
from mlcp_dask.readers.formats.openalex import snapshot_folders
from mlcp_dask.readers.formats.openalex.parsed_works import ParsedWorks
from mlcp_dask.readers.formats.openalex.website_csv import is_export_header
from mlcp_dask.readers.formats.openalex.work_parsing import collect
from mlcp_dask.readers.parsing.input_file import File
from mlcp_dask.runtime.memory import Budget
from mlcp_dask.store.ids import encode

GONE = work(4, 2003, ["A4"], ["C1"], [1, 2])
DELETIONS = f"work_id,deleted_date\n{URL}W77,2026-01-01\n{URL}W4,2026-01-02\n"


def as_lines(works):
    return gzip.compress("".join(json.dumps(each) + "\n" for each in works).encode())


def as_parquet(works):
    return pd.DataFrame(works).assign(title="unused").to_parquet()


def parsed(records):
    works = collect(((each, "here") for each in records), Budget(10**10, 1), ParsedWorks())
    return works.rest.to_pylist()


def test_new_works_without_concepts_keep_their_citations():
    works = [*WORKS, work(4, 2026, ["A4"], [], [1, 2])]
    tensor = mlcp_dask.read(works)
    assert (tensor.layers["name"].tolist(), tensor.total_weight) == (["Mathematics"], 5)
    assert "concepts would lose 2 of the 5 citations (40.0%)" in "".join(tensor.reading.notes)
    with pytest.warns(MlcpWarning, match=r"2 of the 5 citations \(40.0%\).*fields.* would lose 0"):
        assert read_edges(works, disciplines="concepts") == BY_HAND
    assert read_edges(works, until=2003) == BY_HAND


def test_a_few_works_without_concepts_leave_the_papers_layers():
    works = [work(n, 2000, ["A1"], ["C1"] * (n < 150), [n - 1]) for n in range(151)]
    reading = mlcp_dask.read(works).reading
    assert "concepts as layers" in reading.columns and not reading.warnings
    assert "1 of the 150 citations (0.7%) give no edge" in "".join(reading.notes)


@pytest.mark.parametrize(("suffix", "pack"), [("gz", as_lines), ("parquet", as_parquet)])
def test_a_snapshot_without_its_deleted_works(write, tmp_path, suffix, pack):
    write(f"data/works/updated_date=2026-01-01/part_0000.{suffix}", pack(WORKS[:2]))
    write(f"data/works/updated_date=2026-01-02/part_0000.{suffix}", pack([GONE, WORKS[2]]))
    write(f"data/authors/updated_date=2026-01-01/part_0000.{suffix}", pack([{"id": URL + "A1"}]))
    write("data/works/deleted_ids.csv", DELETIONS)
    write("data/works/manifest.json", '{"files": []}')
    for path in ("data", "data/works", "data/works/*/part*"):
        tensor = mlcp_dask.read(tmp_path / path)
        assert (edges(tensor), tensor.n_nodes) == (BY_HAND, 3)
        assert "works: 3" in tensor.reading.notes
        assert "works left out because deleted_ids.csv lists them: 1" in tensor.reading.notes
    [result] = mlcp_dask.series(tmp_path / "data", years=[2003]).results.values()
    assert sorted(result.nodes["id"]) == ["A1", "A2", "A3"]


def test_deletions_are_read_a_block_at_a_time(write, monkeypatch):
    monkeypatch.setattr(snapshot_folders, "_BLOCK_BYTES", 2**14)
    text = "work_id,deleted_date\n" + "".join(f"{URL}W{n}0,2026-01-01\n" for n in range(50_000))
    works = encode(pa.array(["W10", "W11", "W499990"]))[0]

    def deleted(text):
        return snapshot_folders.Folder(deletions=[File(str(write("d.csv", text)), "d.csv")])

    folder = deleted(text)
    assert folder.deleted(works).tolist() == [True, False, True]
    tracemalloc.start()
    folder.deleted(works)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < len(text) / 2
    with pytest.raises(MlcpError, match=r"d\.csv, line 50002: 'oops'"):
        deleted(text + "oops\n").deleted(works)


def test_inspect_reads_only_the_first_works(write):
    works = [work(n, 2000, ["A1"], ["C1"], [n - 1]) for n in range(1000)]
    path = write("works.jsonl", "".join(json.dumps(each) + "\n" for each in works) + "{oops")
    assert "the first 1,000 works of" in mlcp("inspect", path).out


def test_works_that_do_not_cite_each_other():
    with pytest.raises(MlcpError, match="none of its 2 works cites another"):
        mlcp_dask.read([WORKS[0], work(7, 2000, ["A1"], ["C1"], [])])


def test_the_downloaders_folder(write):
    for number, each in enumerate(WORKS, 1):
        write(f"out/W0/W{number}.json", json.dumps(each, indent=2))
    write("out/W0/W1.tei.xml", "<TEI/>")
    write("out/W0/W1.pdf", b"%PDF\0")
    write("out/.openalex-checkpoint.json", "{}")
    log = [
        "INFO - Starting download with filter: topics.id:T1",
        "WARNING - Failed to fetch metadata for W2: timeout",
        "ERROR - Credits exhausted!",
        "INFO - Starting download with filter: topics.id:T1",
    ]
    tensor = mlcp_dask.read(write("out/openalex-download.log", "\n".join(log)).parent)
    assert edges(tensor) == BY_HAND and not tensor.reading.warnings
    log += ["ERROR - Error fetching metadata for W8: 500", "ERROR - Error listing works: 500"]
    folder = write("out/openalex-download.log", "\n".join(log)).parent
    missing, stopped = mlcp_dask.read(folder).reading.warnings
    assert "missing: 1, such as W8" in missing and "line 6: the download stopped" in stopped


def test_data_frames_of_works(write):
    frame = pd.read_parquet(io.BytesIO(as_parquet(WORKS)))
    assert parsed(frame.to_dict("records")) == parsed([frame[:1], frame[1:]]) == parsed(WORKS)
    path = write("works.parquet", as_parquet(WORKS))
    for works in (frame.set_index("id"), dd.read_parquet(path), path):
        assert read_edges(works) == BY_HAND
    with pytest.raises(MlcpError, match="a list has become text"):
        parsed([frame.astype(str)])


def as_openalexr(each, old=False):
    """Return a work as a row of oa_fetch's table. Its first releases had other names."""
    prefix, level = ("au_", "name") if old else ("", "type")
    authors = [{prefix + k: v for k, v in a["author"].items()} for a in each["authorships"]]
    row = {key: each[key] for key in ("id", "publication_year", "concepts", "referenced_works")}
    topics = [{"id": URL + "T1", level: "topic"}, each["topics"][0]["field"] | {level: "field"}]
    return row | {"author" if old else "authorships": authors, "topics": topics}


def boxed(value):
    if isinstance(value, dict):
        return {key: boxed(each) for key, each in value.items()}
    return list(map(boxed, value)) if isinstance(value, list) else {} if value is None else [value]


def test_openalexr_as_jsonlite_writes_it():
    for old in (False, True):
        assert parsed(as_openalexr(each, old) for each in WORKS) == parsed(WORKS)
    assert parsed(map(boxed, WORKS)) == parsed([{"nodes": WORKS, "edges": []}]) == parsed(WORKS)
    assert parsed([WORKS[0] | {"referenced_works": URL + "W404"}]) == parsed(WORKS[:1])
    for gap in ([None], float("nan")):
        assert parsed([WORKS[0] | {"referenced_works": gap}])[0]["references"] == []


def test_openalexr_in_an_r_file(tmp_path):
    rdata = pytest.importorskip("rdata")
    rdata.write_rds(tmp_path / "works.rds", [as_openalexr(each) for each in WORKS])
    assert read_edges(tmp_path / "works.rds") == BY_HAND


def test_the_websites_export_of_2026(write):
    header = "Title,Work ID,Author,Author IDs,Year,Field,Field IDs,Cites\n"
    for text in (header + "On Eels,W1,Ann,A1,2020,Zoology,11,12\n", "Title,Work ID,Open access\n"):
        with pytest.raises(MlcpError, match=r"website.*no references.*API.*snapshot"):
            mlcp_dask.read(write("works.csv", text))
    rows = "On Eels,W1,Ann,A1,2020,Zoology,11,\nOn Cod,W2,Bo,A2,2021,Zoology,11,W1|W9\n"
    assert read_edges(write("works.csv", header + rows)) == {("A2", "11", "A1", "11"): 1}


@pytest.mark.parametrize(
    "header",
    [
        "source,target,referenced_works_count",
        "id,referenced_works",
        "citing;cited;authorships.author.id",
        "from\tto\ttitle\twork id\tcites",
    ],
)
def test_an_edge_table_is_no_export(header):
    assert not is_export_header(header)


@pytest.mark.parametrize(
    ("record", "advice"),
    [
        ({"id": "g", "nodes": [{"id": 1}], "links": []}, "a graph.*node-link"),
        ({"id": "e1", "source": "a", "target": "b"}, "an edge.*DataFrame"),
        ({"error": "Rate limit exceeded"}, "Rate limit exceeded.*again"),
        ({"a": ["b"]}, "CSV table of edges"),
    ],
)
def test_other_json_is_told_where_to_go(record, advice):
    with pytest.raises(MlcpError, match=f"not an OpenAlex work.*{advice}"):
        parsed([record])


@pytest.mark.parametrize(
    "field",
    [
        {"id": "W\ud83d"},
        {"referenced_works": ["W\ud83d"]},
        {"authorships": [{"author": {"id": "A\ud83d"}}]},
    ],
)
def test_an_id_with_half_a_surrogate_pair_is_refused_with_its_line(write, field):
    path = write("works.jsonl.gz", as_lines([WORKS[0], GONE | field]))
    with pytest.raises(MlcpError, match=r"line 2: the id '.\\ud83d' is not valid Unicode"):
        mlcp_dask.read(path)


def test_an_open_file_is_not_taken_for_works():
    with pytest.raises(MlcpError, match="Cannot read a network from this StringIO"):
        mlcp_dask.read(io.StringIO("source,target\na,b\n"))


@pytest.mark.parametrize("order", [1, -1])
def test_of_two_records_of_a_work_the_later_wins(write, order):
    def record(number, author, cited, updated):
        return {
            "id": f"W{number}",
            "updated_date": updated,
            "authorships": [{"author": {"id": f"A{author}"}}],
            "concepts": [{"id": "C1", "level": 0}],
            "referenced_works": [f"W{each}" for each in cited],
        }

    works = [record(1, 1, [2, 3], "2026-03-01"), record(1, 4, [2], "2026-03-01T08:00:00.5")]
    works += [record(number, number, [], "2025-01-01") for number in (2, 3)]
    works.append({"id": "W1", "updated_date": "2027-01-01", "publication_year": 2020})
    tensor = mlcp_dask.read(write("works.jsonl.gz", as_lines(works[::order])))
    assert edges(tensor) == {("A4", "C1", "A2", "C1"): 1}
