"""Tables that pandas, Dask, Spark or DuckDB have partitioned by a column."""

import dask.dataframe as dd
import pandas as pd
import pytest

import mlcp_dask
from mlcp_dask import MlcpError, MlcpWarning
from mlcp_dask.tensor import stored_of

EDGES = pd.DataFrame(
    {
        "source": [1, 1, 2, 3, 3, 4],
        "target": [2, 3, 3, 4, 1, 1],
        "weight": [1, 2, 2, 4, 1, 2],
        "layer": ["air", "air", "bus/tram", "rail 1", "rail 1", "air"],
        "year": [2020, 2021, 2020, 2021, 2021, 2020],
    }
)


def fingerprint(network, **options):
    return stored_of(mlcp_dask.read(network, **options)).fingerprint


def as_csv(frame, folder, keys, keep=False, **options):
    for values, rows in frame.groupby(keys):
        names = (f"{k}={str(v).replace('/', '%2F')}" for k, v in zip(keys, values, strict=True))
        (place := folder.joinpath(*names)).mkdir(parents=True)
        rows.drop(columns=[] if keep else keys).to_csv(place / "part-0.csv", index=False, **options)


WRITERS = {
    "pandas": lambda frame, to, keys: frame.to_parquet(to, partition_cols=keys, index=False),
    "dask": lambda frame, to, keys: dd.from_pandas(frame, 2).to_parquet(
        to, partition_on=keys, write_index=False
    ),
    "csv": as_csv,
    "csv with the column": lambda *given: as_csv(*given, keep=True),
}


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("keys", [["layer"], ["weight", "layer"], ["target"], ["layer", "source"]])
def test_folders_are_columns(writer, keys, tmp_path):
    edges = EDGES.drop(columns="year").replace(
        "bus/tram", "bus" if writer == "dask" else "bus/tram"
    )
    WRITERS[writer](edges, folder := tmp_path / "weight=log" / "edges", keys)
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    assert fingerprint(folder) == fingerprint(files) == fingerprint(edges)


@pytest.mark.parametrize("writer", ["pandas", "csv"])
def test_a_folder_for_each_year(writer, tmp_path):
    WRITERS[writer](edges := EDGES.drop(columns="layer"), tmp_path / "edges", ["year"])
    assert fingerprint(tmp_path / "edges", window="year") == fingerprint(edges, window="year")


def test_files_without_a_header(tmp_path):
    as_csv(edges := EDGES.drop(columns="year"), tmp_path, ["layer"], header=False)
    assert fingerprint(tmp_path, columns="source,target,weight") == fingerprint(edges)


def test_an_unused_column_is_pointed_out(tmp_path):
    edges = EDGES.drop(columns="year")
    as_csv(edges.rename(columns={"layer": "mode"}), tmp_path, ["mode"])
    columns = "source=source,target=target,weight=weight,layer=mode"
    with pytest.warns(MlcpWarning, match=f"'mode' of its folders is not used.*{columns}"):
        assert mlcp_dask.read(tmp_path).n_layers == 1
    assert fingerprint(tmp_path, columns=columns) == fingerprint(edges)


@pytest.mark.parametrize("writer", ["pandas", "csv"])
def test_a_missing_value_is_refused(writer, tmp_path):
    WRITERS[writer](EDGES.replace("air", "__HIVE_DEFAULT_PARTITION__"), tmp_path / "e", ["layer"])
    with pytest.raises(MlcpError, match=r"PARTITION__.*(row 1|line 2): the layer id is empty"):
        mlcp_dask.read(tmp_path / "e")
