"""Whatever happens to the cache, kernels run."""

import errno
import importlib
import itertools
import sys

import numba
import pytest
from numba.core import caching

SOURCE = "from mlcp_dask.runtime.jit import kernel\n@kernel\ndef scale(x):\n    return x * {}\n"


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


@pytest.mark.parametrize(("suffix", "kept"), list(itertools.product(["nbi", "nbc"], [0, 40])))
def test_an_empty_or_cut_file_is_replaced(cache, load, suffix, kept):
    load()(3)
    [file] = cache.rglob(f"*.{suffix}")
    file.write_bytes(file.read_bytes()[:kept])
    assert load()(3) == 6
    assert runs_from_the_cache(load())


def test_an_index_that_can_be_neither_read_nor_removed(cache, load):
    load()(3)
    [file] = cache.rglob("*.nbi")
    file.unlink()
    file.mkdir()
    assert load()(3) == 6


@pytest.mark.parametrize("full_at", [".nbi", ".nbc"])
def test_a_full_quota_leaves_no_stale_code_behind(load, write, monkeypatch, full_at):
    def open_until_full(path, mode):
        if "w" in mode and full_at in path:
            raise OSError(errno.ENOSPC, "No space left on device")
        return open(path, mode)

    load()(3)
    write("scaling.py", SOURCE.format(100))
    monkeypatch.setattr(caching, "open", open_until_full, raising=False)
    assert [load()(3), load()(3)] == [300, 300]


def test_no_folder_can_be_written(load, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(caching.tempfile, "TemporaryFile", refuse)
    scale = load()
    assert scale(3) == 6 and scale.stats.cache_path is None


def test_an_edit_to_a_callee_in_another_file_is_noticed(load, write, monkeypatch):
    def load_caller():
        load()
        monkeypatch.delitem(sys.modules, "calling", raising=False)
        return importlib.import_module("calling").twice

    write(
        "calling.py",
        "from scaling import kernel, scale\n@kernel\ndef twice(x):\n    return scale(scale(x))\n",
    )
    assert load_caller()(3) == 12
    assert (twice := load_caller())(3) == 12 and twice.stats.cache_hits
    write("scaling.py", SOURCE.format(100))
    assert load_caller()(3) == 30_000
