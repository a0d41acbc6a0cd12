"""Kernels give the same answer compiled or not, and whatever happens to the cache."""

import errno
import importlib
import math
import os
import subprocess
import sys

import numba
import numpy as np
import pytest
from helpers import assert_same_result, mlcp, start_mlcp
from numba.core import caching

import mlcp_dask
from mlcp_dask.files import storage
from mlcp_dask.runtime import jit
from mlcp_dask.runtime.connection import connect
from mlcp_dask.runtime.options import Resources

SOURCE = """
from mlcp_dask.runtime.jit import inlined, kernel
@inlined
def times(x):
    return x * {}
@kernel
def scale(x):
    return times(x)
scale.rows = 10**9
"""
#: Compiles, and holds its file back until its input ends.
RACER = """
import os, sys
from scaling import scale
replace = os.replace
def when_told(source, target):
    if str(target).endswith(".nbc"):
        print("saving", flush=True)
        sys.stdin.read()
    replace(source, target)
os.replace = when_told
scale(eval(sys.argv[1]))
"""


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def load(cache, write, monkeypatch):
    """Import a kernel anew, as another process would."""
    write("scaling.py", SOURCE.format(2))
    monkeypatch.syspath_prepend(cache.parent)

    def load():
        monkeypatch.delitem(sys.modules, "scaling", raising=False)
        return importlib.import_module("scaling").scale

    return load


def runs_from_the_cache(scale):
    return scale(3) == 6 and bool(scale.stats.cache_hits)


@pytest.mark.parametrize("kept", [0, 40])
def test_an_empty_or_cut_file_is_replaced(cache, load, kept):
    load()(3)
    [file] = cache.rglob("*.nbc")
    file.write_bytes(file.read_bytes()[:kept])
    assert load()(3) == 6
    assert runs_from_the_cache(load())


def test_a_file_that_can_be_neither_read_nor_replaced(cache, load):
    load()(3)
    [file] = cache.rglob("*.nbc")
    file.unlink()
    file.mkdir()
    assert load()(3) == 6


def test_a_full_quota_leaves_no_stale_code_behind(load, write, monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    load()(3)
    write("scaling.py", SOURCE.format(100))
    monkeypatch.setattr(storage, "move", full)
    assert [load()(3), load()(3)] == [300, 300]


def test_the_code_of_another_signature_is_never_run(cache, load):
    assert (load()(3), load()(1.25)) == (6, 2.5)
    first, second = cache.rglob("*.nbc")
    first.write_bytes(second.read_bytes())
    assert (load()(3), load()(1.25)) == (6, 2.5)


def test_processes_that_save_at_one_moment(cache, load, tmp_path):
    """They differ in their signatures, and one has another processor."""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    racers = [
        subprocess.Popen(
            [sys.executable, "-c", RACER, value],
            cwd=tmp_path,
            env=environment | processor,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        for value, processor in (("3", {}), ("1.25", {}), ("3", {"NUMBA_CPU_NAME": "generic"}))
    ]
    assert [racer.stdout.readline().strip() for racer in racers] == [b"saving"] * 3
    for racer in racers:
        racer.stdin.close()
    for racer in racers:
        with racer:
            assert racer.wait() == 0
    scale = load()
    assert (scale(3), scale(1.25)) == (6, 2.5) and scale.stats.cache_hits.total() == 2
    assert len(list(cache.rglob("*.nbc"))) == 3


def test_no_folder_can_be_written(load, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(caching.tempfile, "TemporaryFile", refuse)
    scale = load()
    assert scale(3) == 6 and scale.stats.cache_path is None


@pytest.mark.parametrize("callee", ["scale", "times"])
def test_an_edit_to_a_callee_in_another_file_is_noticed(load, write, monkeypatch, callee):
    def load_caller():
        load()
        monkeypatch.delitem(sys.modules, "calling", raising=False)
        return importlib.import_module("calling").twice

    lines = "@kernel", "def twice(x):", "    return once(once(x))", "twice.rows = 10**9"
    write("calling.py", "\n".join([f"from scaling import kernel, {callee} as once", *lines]))
    assert load_caller()(3) == 12
    assert (twice := load_caller())(3) == 12 and twice.stats.cache_hits
    write("scaling.py", SOURCE.format(100))
    assert load_caller()(3) == 30_000


def test_the_terminal_says_once_that_it_compiles(load, capsys):
    for progress, told in (False, 0), (True, 1):
        with connect(Resources(progress=progress)):
            scale = load()
            scale(np.int8(1) if progress else 1), scale(1.5 if progress else 1)
        assert capsys.readouterr().err.count("Compiling") == told
    with connect(Resources(progress=True)):
        assert runs_from_the_cache(load())
    assert capsys.readouterr().err == ""


def test_a_tiny_network_compiles_nothing(cache, write):
    file = write("edges.csv", "source,target\nAda,Bo\nAda,Cy\nAda,Dee\nBo,Cy\nBo,Eli\n")
    run = start_mlcp("detect", file, "--undirected", env=os.environ | {"NUMBA_CACHE_DIR": cache})
    assert "Ada" in run.communicate()[0] and run.returncode == 0
    assert not list(cache.rglob("*.nbc"))


@pytest.mark.system
def test_the_compiler_can_be_turned_off(cache, file):
    line = "detect", file, "--null-samples", 2, "--bootstrap", 2, "--refine", "--json"
    environment = os.environ | {"NUMBA_CACHE_DIR": cache, "NUMBA_DISABLE_JIT": "1"}
    printed = start_mlcp(*line, env=environment).communicate()[0]
    assert not list(cache.rglob("*.nbc"))
    assert printed == mlcp(*line).out


@pytest.mark.parametrize(
    "options",
    [
        {"core": "auto", "refine": True, "explain": True, "resample": "events"},
        {"undirected": True, "couple": True, "largest_component": True, "alpha": 900, "p": 2000},
    ],
)
def test_kernels_give_the_same_bits_as_plain_python(write, monkeypatch, options):
    rng = np.random.default_rng(0)
    ends, layers = 10**8 * rng.zipf(1.5, (2, 400)).clip(max=40), rng.integers(9, size=400)
    rows = (f"{i},{j},L{k},{1 + k % 3}" for i, j, k in zip(*ends, layers, strict=True))
    file = write("edges.csv", "\n".join(["source,target,layer,weight", *rows]))

    def detect(rows_in_python):
        monkeypatch.setattr(jit, "_ROWS_IN_PYTHON", rows_in_python)
        return mlcp_dask.detect(file, null_samples=1, bootstrap=1, max_iter=20, **options)

    assert_same_result(detect(math.inf), detect(0))
