"""What many test modules share."""

import contextlib
import io
import os
import signal
import subprocess
import sys
import time
from dataclasses import dataclass

import numpy as np
import pandas as pd
import psutil

import mlcp_dask
from mlcp_dask.cli import main
from mlcp_dask.tensor import stored_of

MLCP = [sys.executable, "-m", "mlcp_dask"]


@dataclass
class Outcome:
    code: int
    out: str
    err: str


def mlcp(*arguments):
    """Run the command in this process. Anything but a clean exit fails the test."""
    out, err = io.StringIO(), io.StringIO()
    try:
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
            main([str(argument) for argument in arguments])
    except SystemExit as exit_:
        return Outcome(exit_.code, out.getvalue(), err.getvalue())


def start_mlcp(*arguments, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    # A shell that runs the tests in the background has them ignore Ctrl-C.
    if os.name == "posix":
        options.setdefault("preexec_fn", lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    return subprocess.Popen([*MLCP, *map(str, arguments)], **pipes, **options)


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.005)


def edges(tensor):
    """Return a tensor as {(node, layer, node, layer): weight}, with ids as text."""
    nodes, layers = (table["id"].astype(str).tolist() for table in (tensor.nodes, tensor.layers))
    entries = tensor.to_sparse()
    return {
        (nodes[i], layers[k], nodes[j], layers[l]): weight
        for (i, j, k, l), weight in zip(entries.coords.T, entries.data.tolist(), strict=True)
    }


def read_edges(network, **options):
    return edges(mlcp_dask.read(network, **options))


def random_tensor(n, n_layers, density=0.3, seed=0):
    rng = np.random.default_rng(seed)
    shape = n, n, n_layers, n_layers
    return rng.integers(1, 9, shape) * (rng.random(shape) < density) / 4


def assert_same_result(a, b):
    """Bit for bit."""
    pd.testing.assert_frame_equal(a.nodes, b.nodes, check_exact=True)
    pd.testing.assert_frame_equal(a.layers, b.layers, check_exact=True)
    for name in ("node_curve", "layer_curve", "changes"):
        np.testing.assert_array_equal(getattr(a, name), getattr(b, name))
    unread = {"reading": None, "steps": None}
    assert a.summary() | unread == b.summary() | unread


def assert_same_core(a, b, tolerance=1e-12):
    """The same ranks and cores, with numbers equal to a tolerance."""
    for side in ("node", "layer"):
        ours, theirs = getattr(a, f"{side}s"), getattr(b, f"{side}s")
        pd.testing.assert_frame_equal(ours, theirs, rtol=0, atol=tolerance)
        curves = getattr(a, f"{side}_curve"), getattr(b, f"{side}_curve")
        np.testing.assert_allclose(*curves, rtol=0, atol=tolerance)


def listening_addresses(process):
    """Return the addresses on which a process and its descendants accept connections."""
    found = set()
    for each in (process, *process.children(recursive=True)):
        with contextlib.suppress(psutil.Error):
            found |= {c.laddr for c in each.net_connections() if c.status == psutil.CONN_LISTEN}
    return found


def entries_of(A, **options):
    tensor = mlcp_dask.read(A, **options)
    return stored_of(tensor).panels[0].load()


def in_id_order(table, column):
    return table.sort_values("id")[column].to_numpy()


def planted_multiplex(n=60, core=6, layers=(1, 1, 0), seed=0):
    """Undirected layers, of which those marked 1 have the first nodes as their core."""
    rng, touches = np.random.default_rng(seed), np.minimum.outer(range(n), range(n)) < core
    drawn = [rng.random((n, n)) < np.where(touches & bool(on), 0.6, 0.05) for on in layers]
    return [1.0 * (np.triu(each, 1) | np.triu(each, 1).T) for each in drawn]
