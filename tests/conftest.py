import gc
import os
import sys
import tempfile
from pathlib import Path

# Set before numba is imported. Checked kernels get a cache of their own, so that they are never
# the ones that a benchmark or a user loads.
os.environ["NUMBA_BOUNDSCHECK"] = "1"
os.environ["NUMBA_CACHE_DIR"] = str(Path(__file__).parent.parent / ".numba_cache")
os.environ["MPLBACKEND"] = "Agg"

import pytest
from hypothesis import HealthCheck, settings

gc.set_threshold(50_000)  # as the command does, since there are many objects to search
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def close_figures():
    """Past 20 open figures pyplot warns, which would fail whichever test draws next."""
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture(scope="session")
def data():
    """Other people's data, which lies outside the project."""
    beside = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("MLCP_TEST_DATA", beside))
    if not (folder / "expected.json").exists():
        pytest.skip("the real data sets are absent: point MLCP_TEST_DATA at them")
    return folder


@pytest.fixture
def write(tmp_path):
    def write(name, content, encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write


@pytest.fixture
def temp_folder(tmp_path, monkeypatch):
    """The folder that temporary files go to, here and in subprocesses."""
    folder = tmp_path / "temp"
    folder.mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


@pytest.fixture
def file(tmp_path):
    """An edge list with a planted core."""
    from helpers import mlcp

    mlcp("generate", "planted", path := tmp_path / "edges.csv", "--core-layers", 1)
    return path
