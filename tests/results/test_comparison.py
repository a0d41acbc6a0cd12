"""Two results side by side."""

import pandas as pd

import mlcp_dask


def test_comparison():
    first, second = (
        mlcp_dask.detect(
            mlcp_dask.read(pd.DataFrame({"source": hub, "target": list(rest)})), delta=0
        )
        for hub, rest in (("a", "bcd"), ("b", "ace"))
    )
    table = mlcp_dask.compare(first, second).set_index("id")
    assert table["change"].tolist() == ["leaves", "enters", "periphery", "periphery", "periphery"]
    assert table["shift"].tolist() == [-1, 1, 0, pd.NA, pd.NA]
