"""Columns of times, and windows as layers."""

import datetime
import json
import shlex

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from following import advice_in
from helpers import edges, mlcp, read_edges
from timed import timed_edges, window_names

import mlcp_dask
from mlcp_dask import MlcpError, MlcpWarning
from mlcp_dask.readers.parsing.numbers import BadRow
from mlcp_dask.readers.tables.times.guessing import evident_clock, possible_clocks
from mlcp_dask.readers.tables.times.time_formats import Clock
from mlcp_dask.readers.tables.times.windows import Window

MOMENT = 1586008800  # 2020-04-04 14:00 UTC


def summed(frame, window):
    sums = frame.groupby(["source", "target", window_names(frame["time"], window)])["weight"].sum()
    return {(i, k, j, k): weight for (i, j, k), weight in sums.items() if weight}


def layers_of(network, **options):
    return mlcp_dask.read(network, **options).layers["id"].tolist()


def advice_of(*arguments):
    outcome = mlcp("detect", *arguments)
    assert outcome.code == 1
    return [shlex.split(each.options) for each in advice_in(outcome.err)]


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("1586008800", MOMENT),
        ("1586008800.9", MOMENT),
        ("1.5860088e9", MOMENT),
        ("1586008800999", MOMENT),
        ("1586008800999999", MOMENT),
        ("1586008800999999999", MOMENT),
        ("2020-04-04T14:00:00Z", MOMENT),
        ("2020-04-04 14:00", MOMENT),
        ("2020-04-04 14:00:00.123456789 UTC", MOMENT),
        ("2020-04-05T01:30:00+11:30", MOMENT),
        ("2020-04-04 09:00:00 -0500", MOMENT),
        ("2020/4/4 2:00 pm", MOMENT),
        ("2020-04-04 12:00 AM", MOMENT - 14 * 3600),
        ("2016-12-31T23:59:60Z", 1483228799),
        ("1969-12-31T23:59:59.5", -1),
        ("2020-04", 1585699200),
        ("2020Q2", 1585699200),
        ("1870", -3155673600),
        ("25.04.2020", 1587772800),
        ("4/25/2020", 1587772800),
    ],
)
def test_evident_spellings(text, seconds):
    assert evident_clock([text]).seconds(pa.array([text])).tolist() == [seconds]


@pytest.mark.parametrize(
    ("sample", "offered"),
    [
        (["03/04/2020", "05/04/2020"], ["day-first", "month-first"]),
        (["25/04/2020", "04/25/2020"], []),
        (["20200403"], ["%Y%m%d", "seconds"]),
        (["2020040314"], ["%Y%m%d%H", "seconds"]),
        (["20", "1500", "31220"], ["seconds", "days"]),
        (["0", "21", "1500", "1600", "2100"], ["seconds", "days"]),
        (["03/04/20"], ["%d/%m/%y", "%m/%d/%y"]),
        (["3-Apr-2020"], ["%d-%b-%Y"]),
        (["now"], []),
    ],
)
def test_unclear_spellings_are_only_offered(sample, offered):
    assert evident_clock(sample) is None
    assert [clock.spelling for clock in possible_clocks(sample)][:2] == offered


@pytest.mark.parametrize(
    ("clock", "good", "bad"),
    [
        (Clock("iso"), "2020-02-29", ["2021-02-29", "2020-13", "2020-01-01 24:30", "2020", ""]),
        (Clock("iso"), "2020-01-01T10:00Z", ["2020-01-01 10:00 EST", "2020-01-01 13:00 PM", None]),
        (Clock("seconds"), "1586008800", ["1586008800000", "0", "2020", "inf", "nan", "x"]),
        (Clock("seconds", chosen=True), "-20", ["1586008800000", "9" * 19, "1e99"]),
        (Clock("years"), "2020", ["2020.5", "1586008800"]),
        (Clock("day-first"), "25/04/2020", ["04/25/2020"]),
        (Clock("%d %b %Y"), "3 Apr 2020", ["today", "31 Apr 2020"]),
    ],
)
def test_what_does_not_fit_is_refused_by_its_row(clock, good, bad):
    for value in bad:
        with pytest.raises(BadRow) as raised:
            clock.seconds(pa.array([good, good, value]))
        assert raised.value.row == 2


def test_excels_serial_days():
    seconds = Clock("excel", chosen=True).seconds(pa.array(["43925.583333333", "25569"]))
    assert seconds.tolist() == [MOMENT, 0]


def test_offsets_mixed_with_local_times_agree_with_the_standard_library():
    rng = np.random.default_rng(0)
    seconds, texts = rng.integers(-(10**10), 10**10, 500), []
    for second, minutes in zip(seconds.tolist(), rng.integers(-3, 4, 500) * 195, strict=True):
        zone = datetime.timezone(datetime.timedelta(minutes=int(minutes)))
        moment = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC) + datetime.timedelta(0, second)
        texts.append(moment.astimezone(zone).isoformat().removesuffix("+00:00"))
    assert Clock("iso").seconds(pa.array(texts)).tolist() == seconds.tolist()


@pytest.mark.parametrize(
    "text", ["20s", "15min", "6h", "day", "week", "month", "quarter", "year", "2y"]
)
def test_windows_are_named_as_pandas_names_them(text):
    seconds = np.random.default_rng(1).integers(-4 * 10**9, 4 * 10**9, 400)
    window = Window.of(text)
    numbers, at = np.unique(window.numbers(seconds), return_inverse=True)
    ids = window.ids(numbers)
    names = [str(name) for name in ids.to_arrow().to_pylist()]
    expected = window_names(pd.Series(pd.to_datetime(seconds, unit="s")), text)
    assert [names[each] for each in at] == expected.tolist() and names == sorted(names)
    assert window.numbers_of(ids).tolist() == numbers.tolist()


@pytest.mark.parametrize(
    ("kind", "window"),
    [
        ("unix", "week"),
        ("frame", "day"),
        pytest.param("iso", "month", marks=pytest.mark.system),
        pytest.param("parquet", "6h", marks=pytest.mark.system),
        pytest.param("dask", "quarter", marks=pytest.mark.system),
    ],
)
def test_layers_equal_a_groupby(kind, window, tmp_path):
    frame = timed_edges(days=30 if window == "6h" else 900).drop(columns="layer")
    zoned = frame.assign(time=frame["time"].dt.tz_localize("UTC").dt.tz_convert("America/Lima"))
    network = tmp_path / "edges"
    if kind == "unix":
        unix = (frame["time"] - pd.Timestamp(0)) // pd.Timedelta("1s")
        frame.assign(time=unix).to_csv(network, index=False)
    elif kind == "iso":
        zoned.rename(columns={"time": "Created At"}).to_csv(network, index=False)
    elif kind == "parquet":
        zoned.to_parquet(network, row_group_size=70)
    else:
        network = zoned.set_index("time") if kind == "frame" else dd.from_pandas(zoned, 3)
    tensor = mlcp_dask.read(network, window=window, panel_entries=120)
    assert edges(tensor) == summed(frame, window)
    every_hour = pd.Series(pd.date_range(frame["time"].min(), frame["time"].max(), freq="h"))
    names = window_names(pd.concat([every_hour, frame["time"]]), window)
    assert tensor.layers["id"].tolist() == sorted(set(names))


def test_typed_columns(tmp_path):
    days = pd.Series(pd.to_datetime(["2020-03-30", "2020-04-06"]))
    weeks = days.dt.to_period("W")
    mixed = [datetime.date(2020, 3, 30), pd.Timestamp("2020-04-05 23:00-02:00")]
    frame, expected = pd.DataFrame({"source": [1, 2], "target": [2, 3]}), ["2020-03", "2020-04"]
    for times in (days.dt.date, weeks, weeks.astype("category"), mixed):
        assert layers_of(frame.assign(date=times), window="month") == expected
    frame.assign(date=weeks).to_parquet(tmp_path / "e.parquet")
    assert layers_of(tmp_path / "e.parquet", window="month") == expected
    with pytest.raises(MlcpError, match="row 1: the time is empty"):
        mlcp_dask.read(frame.assign(date=days.shift(-1)), window="month")
    pytest.importorskip("python_calamine")
    frame.assign(date=days).to_excel(tmp_path / "e.xlsx", index=False)
    assert layers_of(tmp_path / "e.xlsx", window="month") == expected


def test_no_coupling_crosses_an_empty_window(write):
    file = write("e.csv", "source,target,year\na,b,2001\na,c,2002\na,b,2004\n")
    tensor = mlcp_dask.read(file, window="year", couple_adjacent=True)
    assert tensor.layers["id"].tolist() == [2001, 2002, 2003, 2004]
    couplings = {key for key in edges(tensor) if key[1] != key[3]}
    assert couplings == {("a", "2001", "a", "2002"), ("a", "2002", "a", "2001")}
    assert "from 2001 to 2004; empty, and kept: 1" in "".join(tensor.reading.notes)


@pytest.mark.parametrize(
    ("value", "cause"), [("", "the time is empty"), ("1586008800000", "does not fit .* seconds")]
)
def test_a_bad_time_names_its_line(write, value, cause):
    rows = "1,1586008800,2\n" * 30_000
    file = write("e.csv", f"source,time,target\n# a comment\n\n{rows}1,{value},3\n1,1586008800,2\n")
    with pytest.raises(MlcpError, match=f"line 30,?004: .*{cause}"):
        mlcp_dask.read(file, window="day")


@pytest.mark.parametrize(
    ("text", "options", "layers"),
    [
        ("from,to,date\na,b,03/04/2020\nb,c,03/05/2020\n", [], ["2020-04", "2020-05"]),
        ("1 2 1586008800\n2 3 1588608800\n3 1 1588608801\n", [], ["2020-04", "2020-05"]),
        ("1 2 1586008800\n2 3 1586008801\n", ["--columns", "source,target,_"], ["2020-04"]),
        ("20 7 8\n40 8 9\n60 9 7\n80 7 9\n3000000 8 7\n", [], ["1970-01", "1970-02"]),
        ("from,to,when\na,b,2020-04-01\nb,c,2020-04-02\n", [], ["2020-04"]),
        ("from,to,layer,date\na,b,x,2020-04-01\nb,c,y,2020-04-02\n", [], ["2020-04"]),
        ("from,to,start date,end date\na,b,2020-04-01,2020-06-01\n", [], ["2020-04"]),
        ("from,to,wait_time,class_date\na,b,3,4/27/20\nb,c,5,4/28/20\n", [], ["2020-04"]),
        ("from,to,year\na,b,2020\nb,c,2021\n", [], [2020, 2021]),
    ],
)
def test_the_advice_of_a_refusal_runs(write, text, options, layers):
    command = write("e.txt", text), "--window", "month", *options
    outcome = mlcp("inspect", *command, *advice_of(*command)[0], "--json")
    found = json.loads(outcome.out)
    assert [each["window"] for each in found["windows"]] == layers
    assert found["n_layers"] == len(layers) and found["n_nodes"] <= 3


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("from,to,t\na,b,03/04/2020\n", {}, "(?s)'day-first'.*2020-04-03.*'month-first'.*03-04"),
        ("from,to\na,b\n", {}, "needs a column of times.* only source, target. Without window="),
        ("from,to,travel_time\na,b,25\n", {}, "give it the role time"),
        ('*Vertices 2\n1 "a"\n2 "b"\n*Arcs\n1 2\n', {}, "does not apply .* mlcp series"),
        ("from,to,t\na,b,0\na,b,1e9\n", {"time_format": "seconds"}, "only 2 of 277,778 windows"),
        ("from,to,t\na,b,0\n", {"time_format": "%Y%Q"}, "Cannot follow the pattern"),
        ("from,to,t\na,b,0\n", {"time_format": "unix"}, "Cannot follow 'unix'"),
        ("from,to,t\na,b,0\n", {"window": "6m"}, "Cannot follow '6m'"),
        ("from,to,t\na,b,0\n", {"window": "0h"}, "Cannot follow '0h'"),
        ("from,to,t\na,b,0\n", {"window": None, "time_format": "iso"}, "as window='day'"),
        ("from,to,date\na,b,2020-01-01\n", {"format": "layers"}, "use mlcp series"),
    ],
)
def test_refusals(write, text, options, message):
    with pytest.raises(MlcpError, match=message):
        mlcp_dask.read(write("e.txt", text), **{"window": "hour", **options})


def test_without_a_window_times_are_only_pointed_out(write):
    rows = "".join(f"1 {n + 2} 1 {MOMENT + 86400 * n}\n" for n in range(4))
    konect = write("out.x", f"% asym positive\n{rows}")
    named = write("e.txt", f"source target weight timestamp\n{rows}")
    for file in (konect, named):
        tensor = mlcp_dask.read(file)
        assert tensor.layers["id"].tolist() == ["all"]
        assert "--window day makes layers" in "".join(tensor.reading.notes)
        assert layers_of(file, window="2d") == ["2020-04-04", "2020-04-06"]
    with pytest.warns(MlcpWarning, match=r"(?s)a layer for each row.*window='day'"):
        assert len(layers_of(named, columns={"timestamp": "layer"})) == 4
    assert layers_of(named, columns="layer=timestamp", window="year") == [2020]


def test_a_column_called_time_can_still_be_renamed():
    frame = pd.DataFrame({"source": [1], "target": [2], "time": [7]})
    roles = {"source": "source", "target": "target", "time": "weight"}
    assert read_edges(frame, columns=roles) == {("1", "all", "2", "all"): 7}


def test_the_finest_of_several_time_columns_is_taken_and_files_are_parts(write):
    files = [
        write(f"{name}.csv", f"from,to,year,date,time\na,b,2020,2020-0{n}-09,10:30\n")
        for n, name in enumerate(["jan", "feb"], 1)
    ]
    assert layers_of(files, window="month") == ["2020-01", "2020-02"]


def test_inspect_shows_the_windows_even_of_a_table_with_layers(write):
    file = write("e.csv", "from,to,layer,year\na,b,x,2001\na,c,y,2001\na,b,x,2003\n")
    shown = mlcp("inspect", file, "--window", "year").out
    assert "mlcp series" in shown and "2001 2 2002 0 2003 1" in " ".join(shown.split())


def test_undirected_rows_go_both_ways_in_their_window_and_counting_twice_is_always_told(write):
    rows = "a,b,Undirected,2001\nb,a,Undirected,2002\nb,c,Directed,2002\n"
    tensor = mlcp_dask.read(write("e.csv", f"Source,Target,Type,Year\n{rows}"), window="year")
    assert sorted(key[1] for key in edges(tensor)) == ["2001"] * 2 + ["2002"] * 3
    assert "listed both ways counts twice" in "".join(tensor.reading.notes)


def layer_weights(network, **options):
    totals = {}
    for (_, layer, _, _), weight in read_edges(network, **options).items():
        totals[layer] = totals.get(layer, 0) + weight
    return totals


def test_whole_number_steps_are_windows_as_they_stand(write):
    file = write("e.csv", "i,j,t\na,b,9\nb,c,10\nc,a,12\na,c,12\n")
    assert "--window 1 makes layers" in mlcp_dask.read(file).reading.notes[-1]
    assert mlcp_dask.read(file, window=1).layers["id"].tolist() == [9, 10, 11, 12]
    assert layer_weights(file, window="5") == {"5": 1, "10": 3}
    with pytest.raises(MlcpError, match=r"line 3: the time '1\.5' does not fit"):
        mlcp_dask.read(write("f.csv", "i,j,t\na,b,1\nb,c,1.5\n"), window=1)
    with pytest.raises(MlcpError, match="the window needs a unit"):
        mlcp_dask.read(file, window=1, time_format="days")


def test_an_origin_dates_a_count_from_zero(write):
    file = write("e.csv", "time,i,j\n0,a,b\n39599,b,c\n39600,c,a\n")
    options = {"window": "day", "time_origin": "2010-12-06T13:00"}
    found = layer_weights(file, time_format="seconds", **options)
    assert found == {"2010-12-06": 2, "2010-12-07": 1}
    with pytest.raises(MlcpError, match="2010-12-06 to 2010-12-07"):  # in the advice on the unit
        mlcp_dask.read(file, **options)
    with pytest.raises(MlcpError, match="give its date with time_origin="):
        mlcp_dask.read(file, window="day")
    with pytest.raises(MlcpError, match="not for ISO dates"):
        mlcp_dask.read(write("f.csv", "time,source,target\n2020-01-01,a,b\n"), **options)
    with pytest.raises(MlcpError, match="Write it as"):
        mlcp_dask.read(file, window="day", time_format="days", time_origin="Monday")


@pytest.mark.parametrize("run", [mlcp_dask.read, mlcp_dask.series])
@pytest.mark.parametrize("stray", ["1970-01-01", "2202-04-03"])
def test_a_row_far_from_the_others_is_named(write, run, stray):
    rows = "".join(f"a,b,2020-04-{day:02}\n" for day in range(1, 20))
    with pytest.raises(MlcpError, match=f"1 row lies far .* 2020-04-19: 'x' to 'y' in {stray}"):
        run(write("e.csv", f"source,target,time\n{rows}x,y,{stray}\n"), window="day")


def test_two_waves_years_apart_are_no_strays(write):
    rows = "".join(f"a,b,{year}-04-0{day}\n" for year in (2015, 2020) for day in (1, 2, 3))
    assert (
        mlcp_dask.read(write("e.csv", f"source,target,time\n{rows}"), window="day").n_layers == 1830
    )


def test_iso_weeks_agree_with_the_calendar():
    days = [datetime.date(2014, 12, 20) + datetime.timedelta(at) for at in range(0, 4500, 3)]
    numbers = [(day - datetime.date(1970, 1, 1)).days for day in days]
    for pattern in ("%G-W%V-%u", "%GW%V%u"):
        texts = [day.strftime(pattern) for day in days]
        assert (evident_clock(texts).seconds(pa.array(texts)) // 86400).tolist() == numbers
    for pattern in ("%G-W%V", "%GW%V"):
        texts = [day.strftime(pattern) for day in days]
        thursdays = [at + 3 - day.weekday() for at, day in zip(numbers, days, strict=True)]
        assert (evident_clock(texts).seconds(pa.array(texts)) // 86400).tolist() == thursdays
    assert not Clock("iso-weeks").parse(pa.array(["2021-W53", "2020-W00", "2020-W54"]))[1].any()


def test_iso_weeks_are_not_cut(write):
    path = write("weeks.csv", "source,target,time\na,b,2020-W01\nb,c,2020-W02\n")
    assert layers_of(path, window="week") == ["2019-12-30", "2020-01-06"]
    assert layers_of(path, window="year") == [2020]
    for window in ("day", "10d"):
        assert advice_of(path, "--window", window) == [["--window", "week"]]
