"""In Python, messages name keywords, and on the command line flags."""

import pickle
import shlex

import pytest
from following import advice_in
from helpers import mlcp

import mlcp_dask
from mlcp_dask import MlcpError, detect, read  # noqa: F401  (which declares the flags)
from mlcp_dask.facts import Advice, as_lines
from mlcp_dask.flag_spelling import as_flags, in_python


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("Add --index-base 0 or --index-base 0,1.", "Add index_base=0 or index_base=(0, 1)."),
        ("--weight can pick: times.", "weight= can pick: times."),
        ("Add --decimal , or --decimal . to say", "Add decimal=',' or decimal='.' to say"),
        (
            "\n  --columns a,b --no-header --undirected\n",
            "\n  columns='a,b', header=False, undirected=True\n",
        ),
        ("--memory 400MB would do. See --encoding.", "memory='400MB' would do. See encoding=."),
        ("; --format layers makes each a layer", "; format='layers' makes each a layer"),
        ("Run: mlcp info STORE --verify --json", "Run: mlcp info STORE --verify --json"),
        ("the id '--dual' or a--dual", "the id '--dual' or a--dual"),
    ],
)
def test_translations(flags, keywords):
    assert in_python(flags) == keywords


@pytest.mark.parametrize(
    "value",
    ["Sheet", "it's $(x)", "a b", "source=x,target=y", "end.", "2020", "it's\n; b '", "a\nb"],
)
def test_a_line_of_options_survives_a_shell_and_python(value):
    line = as_flags({"select": value, "header": False, "n_layers": 2})
    assert shlex.split(line) == ["--select", value, "--no-header", "--n-layers", "2"]
    assert in_python(line) == f"select={value!r}, header=False, n_layers=2"
    advice = [Advice(line, "Ann's"), Advice(line)]
    assert advice_in(as_lines(advice)) == advice


def test_each_user_gets_their_own_spelling(write):
    path = write("edges.csv", "from,to,weight\na,b,-1\n")
    assert "add --drop-negative" in mlcp("detect", path).err
    with pytest.raises(MlcpError, match="add drop_negative=True") as caught:
        mlcp_dask.read(path)
    assert "--drop-negative" in pickle.loads(pickle.dumps(caught.value)).text
