"""The quick parser of integer ids, against the general one."""

import pytest
from helpers import read_edges

from mlcp_dask import MlcpError
from mlcp_dask.readers.tables import delimited

PLAIN = "source,note,weight,target\n0,a b,0.1,7\n7,,1e-3,123456789012345678\n"
IDS = ["07", "00", "0x7", "+7", "-7", "-0", " 7", "7 ", "7.0", "", "9" * 19, "9" * 30, "٧"]
WEIGHTS = ["+2", " 2", "2.", ".5", "1E2", "0x10", "1_0", "", "-1", "nan", "NA", "inf", "1e999"]
LINES = ["", "1,x,1", "1,x,1,2,3", "1,x,1,2,", "# 1,x,1,2", "source,note,weight,target", "1,x,1,2"]


def outcome(path, **options):
    try:
        return read_edges(path, **options)
    except MlcpError as error:
        return str(error)


def test_plain_rows_need_no_other_parser(write, monkeypatch):
    monkeypatch.delattr(delimited.Reader, "_any_fields")
    monkeypatch.delattr(delimited.Reader, "_row_by_row")
    expected = {("0", "all", "7", "all"): 0.1, ("7", "all", "123456789012345678", "all"): 0.001}
    assert read_edges(write("edges.csv", PLAIN)) == expected


@pytest.mark.parametrize(
    "line", [*(f"1,x,1,{id_}" for id_ in IDS), *(f"1,x,{w},2" for w in WEIGHTS), *LINES]
)
def test_any_other_line_is_read_as_without_it(write, monkeypatch, line):
    path = write("edges.csv", f"{PLAIN}{line}\n3,x,1,4")
    quick = outcome(path)
    monkeypatch.setattr(delimited, "plain_fields", lambda *_: None)
    assert quick == outcome(path)
