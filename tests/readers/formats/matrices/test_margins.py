"""Rows and columns that are no nodes."""

import numpy as np
import pandas as pd
import pytest
from helpers import edges, read_edges

import mlcp_dask
from mlcp_dask import MlcpError

BANKS = ["Ash Bank", "Elm", "Oak", "Yew"]
LOANS = pd.DataFrame(np.arange(16).reshape(4, 4) * (1 - np.eye(4, dtype=int)), BANKS, BANKS)


def test_margins_are_named_and_one_flag_leaves_them_out(write):
    framed = LOANS.assign(Equity=7)
    framed.loc["Deposits"] = 9
    for network in (framed, write("m.csv", framed.to_csv())):
        [warning] = mlcp_dask.read(network).reading.warnings
        assert "the row 'Deposits' and the column 'Equity'" in warning and "--drop-marg" in warning
        tensor = mlcp_dask.read(network, drop_margins=True)
        assert edges(tensor) == read_edges(LOANS) and not tensor.reading.warnings


@pytest.mark.parametrize("cell", ["n.a.", -5, "NA"])
def test_a_margin_does_not_block_the_file(write, cell):
    as_r_spells = LOANS.rename(columns={"Ash Bank": "Ash.Bank"})
    file = write("m.csv", as_r_spells.assign(Equity=[1, cell, 3, 4]).to_csv())
    with pytest.raises(MlcpError, match=r"line 3, column 6: .*'Equity', add:\s+drop_margins=True"):
        mlcp_dask.read(file)
    assert read_edges(file, drop_margins=True) == read_edges(LOANS)


def test_two_modes_have_no_margins():
    with pytest.raises(MlcpError, match="needs labels that are on both"):
        mlcp_dask.read(LOANS.add_prefix("to "), drop_margins=True)


@pytest.mark.parametrize("corner", ["V1", ""])
def test_the_inter_country_tables_of_the_oecd(write, corner):
    countries, industries = ["AUS", "CN1", "ROW"], ["A01_02", "C26"]
    labels = [f"{country}_{industry}" for country in countries for industry in industries]
    flows = pd.DataFrame(np.arange(1, 37).reshape(6, 6), labels, labels)
    table = flows.assign(AUS_HFCE=5, AUS_INVNT=-3, CN1_HFCE=2, OUT=99)
    for row in ("AUS_TAXSUB", "VA", "OUT"):
        table.loc[row] = -1
    file = write("icio.csv", table.to_csv(index_label=corner))
    expected = {(i[4:], i[:3], j[4:], j[:3]): w for (i, j), w in flows.stack().items()}
    assert read_edges(file, rest_of_world=True) == expected
    assert read_edges(file) == {key: w for key, w in expected.items() if "ROW" not in key}
