"""Jobs that have a second path for speed, each against the general one, which it must equal."""

import contextlib
from unittest import mock

import graph_files
import networks
from measure import medians, sized, target, targets

import mlcp_dask
from mlcp_dask.modelling import coupling
from mlcp_dask.readers.formats.graphs import runs
from mlcp_dask.readers.parsing.numbers import BadValue
from mlcp_dask.readers.tables import delimited
from mlcp_dask.tensor import stored_of

#: A path that gains less is not worth its code.
LEAST_GAIN = 1.3


def run(folder):
    targets("Shortcuts, against the general path")
    csv = networks.shuffled_csv(folder / "citation.csv", networks.ENTRIES)
    small = networks.shuffled_csv(folder / "tenth.csv", networks.ENTRIES // 10)
    store = networks.citation_store(folder)
    network = graph_files.Network(sized(200_000, 1000))
    graphml = network.file(folder, "2.graphml", network.by_networkx)
    no_sweep = mock.patch.object(delimited, "plain_fields", return_value=None)

    def read(source, patch=None, **options):
        with patch or contextlib.nullcontext():
            return stored_of(mlcp_dask.read(source, **options)).fingerprint

    def compare(case, short, general):
        found = {}
        ours, theirs = medians(
            lambda: found.update(ours=short()), lambda: found.update(theirs=general()), rounds=3
        )
        assert found["ours"] == found["theirs"]
        figures, gain = f"{ours:.2f} s against {theirs:.2f} s", theirs / ours
        target(case, figures, f"{gain:.1f}× as fast", f"{LEAST_GAIN}×", gain >= LEAST_GAIN)

    compare(
        "CSV of integers: one sweep, against Arrow", lambda: read(csv), lambda: read(csv, no_sweep)
    )
    compare(
        "CSV: Arrow, against row by row",
        lambda: read(small, no_sweep),
        lambda: read(small, mock.patch.object(delimited.Reader, "_parse", side_effect=BadValue)),
    )
    compare(
        "GraphML: runs, against expat alone",
        lambda: read(graphml),
        lambda: read(graphml, mock.patch.object(runs, "FEWEST_ROWS", 10**9)),
    )
    compare(
        "The dual: during the ingest, against after it",
        lambda: read(csv, dual=True),
        lambda: read(mlcp_dask.read(csv), dual=True),
    )
    compare(
        "`detect --dual`: on the store as it is, against its dual",
        lambda: mlcp_dask.detect(store, dual=True).node_core_size,
        lambda: mlcp_dask.detect(mlcp_dask.read(store, dual=True)).node_core_size,
    )
    no_table = mock.patch.object(coupling, "_PRESENCE_BYTES_PER_ENTRY", 0)
    compare(
        "Coupling: panel by panel, against a shuffle",
        lambda: read(store, couple=True),
        lambda: read(store, no_table, couple=True),
    )
