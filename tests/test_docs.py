"""What the docs show must run."""

import doctest
import importlib
import inspect
import re
from pathlib import Path

import pytest

import mlcp_dask
from mlcp_dask.cli.options import GROUPS

ROOT = Path(__file__).parents[1]
HOMES = [*mlcp_dask._HOMES, "generate", "report.curves", "report.matrix", "report.ranks"]


@pytest.mark.parametrize("module", ["mlcp_dask", *(f"mlcp_dask.{home}" for home in HOMES)])
def test_docstring_examples(module):
    outcome = doctest.testmod(importlib.import_module(module))
    assert outcome.attempted and not outcome.failed


def test_every_public_name_is_in_the_reference():
    reference = (ROOT / "docs/python.md").read_text("utf-8")
    for name in (*mlcp_dask.__all__, *mlcp_dask.plot.__all__):
        assert name in reference
        assert inspect.getdoc(getattr(mlcp_dask.plot, name, None) or getattr(mlcp_dask, name))


def test_every_option_is_in_the_manual():
    manual = "".join(path.read_text("utf-8") for path in (ROOT / "docs").glob("*.md"))
    assert [o.opts[0] for group in GROUPS for o in group.options if o.opts[0] not in manual] == []


def test_links_lead_somewhere():
    for page in (*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), ROOT / "deploy/README.md"):
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page, target)


@pytest.mark.system
@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_notebooks(path, tmp_path):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    notebook = nbformat.read(path, as_version=4)
    nbclient.NotebookClient(
        notebook, timeout=300, resources={"metadata": {"path": tmp_path}}
    ).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
