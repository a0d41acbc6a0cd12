"""Small inputs in the shapes that people keep. They lie beside the real data."""

import contextlib
import json
import re
import shlex
import shutil
import warnings

import pytest
from following import advice_in
from helpers import mlcp

import mlcp_dask

COUNTS = ("n_nodes", "n_layers", "n_entries", "total_weight")
#: Where a file may be read in two ways, or cannot be read: what the user must be told.
TOLD = {
    "advice-columns-nonsense": "--columns source=i,target=j,layer=k,weight=v",
    "advice-triples-order-missing": r"fits:\s+--columns source,layer,target",
    "core-cuts-a-tie": "Ada and Bix have the same coreness, but of them only Ada",
    "count-line-read-as-edge": "line 1 .* a count of the nodes and edges",
    "dyad-table-tie-column-ignored": r"Every pair .*\s+--columns source,target,weight",
    "five-columns-other-order": r"column 1 occurs in column 3.*\s+--columns \w+,source,target",
    "header-read-as-edge": r"\(lender, borrower\) looks like a header",
    "matrix-5x5-read-as-edge-list": "--n-layers 1",
    "mtx-integer-header-with-fractions": r"line 3: 1\.5",
    "near-twin-ids": r"'rail', 'rail\.' and 'ｒａｉｌ'",
    "networkx-tuple-nodes": r"\(node, layer\) pairs, but are read as nodes of one layer",
    "npz-fill-value": "fill value 1",
    "openalex-website-csv-2026": "website, and holds no references.*API, or from the snapshot",
    "pajek-time-intervals": r"time intervals, such as \[1-2\]",
}
#: The counts that the other cases give in words.
READ = {
    "igraph-objects": (3, 2, 8, 8),
    "mat-struct-supra": (2, 2, 4, 4),
    "mtx-value-cut-short": (2, 1, 2, 151),
    "n-layers-ignored": (2, 2, 4, 4),
    "pajek-two-networks-summed": (3, 2, 3, 3),
    "pymrio-saved-z": (2, 2, 16, 16),
}


def outcome(case):
    """Return the counts, if the input was read, and all that the user was told."""
    if "args" in case:
        done = mlcp("detect", *case["args"], "--json")
        return done.out and tuple(json.loads(done.out)[name] for name in COUNTS), done.err
    modules = set(
        re.findall(r"\b(mlcp_dask|pandas|numpy|networkx|igraph|pymnet|xarray)\.", case["python"])
    )
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", mlcp_dask.MlcpWarning)
        tensor = eval(case["python"], {name: pytest.importorskip(name) for name in modules})
    return tuple(getattr(tensor, name) for name in COUNTS), " ".join(
        str(each.message) for each in caught
    )


@pytest.mark.system
def test_every_case(data):
    folder, wrong, tried = data.parent / "inputs", {}, 0
    if not folder.exists():
        pytest.skip("the small inputs are absent: they lie beside MLCP_TEST_DATA")
    for name, case in json.loads((folder / "cases.json").read_text("utf-8")).items():
        here = folder / name if (folder / name).exists() else folder
        with contextlib.chdir(here), contextlib.suppress(pytest.skip.Exception):
            counts, told = outcome(case)
            tried += 1
            if name in TOLD:
                right = re.search(TOLD[name], told)
            else:
                right = counts == (READ.get(name) or tuple(case["right"][each] for each in COUNTS))
            wrong |= {} if right else {name: (counts, told)}
    assert tried > 60 and not wrong


#: The later cases that have no counts: what the output of their command must match.
SHOWN = {
    "advice-with-an-apostrophe": r"""add --\w+ '[^']*'"'"'""",
    "bar-and-comma": r"--delimiter ,\s+gives 9 nodes, 1 layer, 26 entries",
    "cytoscape-json-with-own-ids": r"(?m)^ +1 +1 +Bo ",
    "float-ids-past-2-53": "too large to keep all their digits",
    "gml-escaped-quote": "Node core",
    "gml-unquoted-ids": "Rio Grande City",
    "graphml-ids-kept-by-igraph": "matched by label",
    "graphml-one-key-id-twice": "Node core",
    "groups-ids-as-floats": "5 nodes, 1 layer, 8 entries",
    "groups-padded-with-na": "7 nodes, 1 layer, 10 entries",
    "groups-separator-as-delimiter": "89 nodes",
    "ids-that-begin-with-a-hash": "line 2: it starts with '#' but looks like an edge",
    "log-erases-a-direction": r"Direction +directed",
    "matlab-cells-by-column": "Node core",
    "matlab-surrogate-pair": "Node core",
    "mpx-export-with-spaces": "warning",
    "name-with-a-direction-mark": "Report",
    "one-date-in-1970": "error: .*1970",
    "openalex-corrected-record": r"(?s)1 entry.*Author 44",
    "r-list-repeated-names": "2 layers",
    "sif-repeats": r"3 entries.*weight 3\b",
    "sum-directions-file-and-store": "out.csv",
    "tiny-weights": r"(?s)\A(?!.*left out).*Report",
    "two-mode-checkpoint": "Node core",
    "two-mode-noise": "no stronger than noise",
    "two-mode-series": "Chance",
    "two-refusals-in-a-row": "add --drop-missing --drop-negative",
    "workbook-with-a-stray-cell": "error: .*cell",
}
#: Here several readings are as likely, so the right one need not be the first.
IN_DOUBT = {"flag-columns-advised-as-layer-ends", "unit-price-advised-as-weight"}


def is_right(name, case):
    command, right = case["command"], case["right"]
    if isinstance(right, str):
        done = mlcp(*command)
        return re.search(SHOWN[name], done.err + done.out)
    done = mlcp(*command, "--json")
    ways = [each.options for each in advice_in(done.err)][: None if name in IN_DOUBT else 1]
    ways += re.findall(r"; (--window \w+) makes layers", done.out)
    outcomes = (done, *(mlcp(*command, *shlex.split(way), "--json") for way in ways))
    return any(each.out and right.items() <= json.loads(each.out).items() for each in outcomes)


@pytest.mark.system
@pytest.mark.parametrize("kind", ["mended_inputs", "open_inputs"])
def test_every_later_case(data, kind, tmp_path):
    if not (data.parent / kind).exists():
        pytest.skip("the small inputs are absent: they lie beside MLCP_TEST_DATA")
    folder, wrong = shutil.copytree(data.parent / kind, tmp_path / kind), []
    for name, case in json.loads((folder / "cases.json").read_text("utf-8")).items():
        with contextlib.chdir(folder / name):
            wrong += [] if is_right(name, case) else [name]
    assert not wrong
