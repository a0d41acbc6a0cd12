"""What the docs show must run."""

import doctest
import importlib
import inspect
import re
from pathlib import Path

import click
import pytest

import mlcp_dask
from mlcp_dask.cli.commands import mlcp

ROOT = Path(__file__).parents[1]
MODULES = mlcp_dask, mlcp_dask.generate, mlcp_dask.plot
PUBLIC = [getattr(module, name) for module in MODULES for name in module.__all__]
FUNCTIONS = [each for each in PUBLIC if inspect.isfunction(each)]
HOMES = {each.__module__ for each in (*FUNCTIONS, mlcp_dask.Result)} - {
    "mlcp_dask.report.geography"
}


def flags_of(command):
    own = [each.opts[0] for each in command.params if isinstance(each, click.Option)]
    return own + [
        flag for each in getattr(command, "commands", {}).values() for flag in flags_of(each)
    ]


@pytest.mark.parametrize("module", ["mlcp_dask", *sorted(HOMES)])
def test_docstring_examples(module):
    outcome = doctest.testmod(importlib.import_module(module))
    assert outcome.attempted and not outcome.failed


def test_every_public_name_is_in_the_reference():
    reference = (ROOT / "docs/python.md").read_text("utf-8")
    for name in (*mlcp_dask.__all__, *mlcp_dask.plot.__all__):
        assert name in reference
        assert inspect.getdoc(getattr(mlcp_dask.plot, name, None) or getattr(mlcp_dask, name))


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__name__)
def test_every_keyword_shows_in_the_signature_and_the_help(function):
    signature = inspect.signature(function)
    assert all(each.kind != each.VAR_KEYWORD for each in signature.parameters.values())
    if "memory" in signature.parameters:
        assert "memory: int | str | None = None" in str(signature)
        assert "memory\n    The budget" in function.__doc__


def test_every_option_is_in_the_manual():
    manual = "".join(path.read_text("utf-8") for path in (ROOT / "docs").rglob("*.md"))
    assert [flag for flag in flags_of(mlcp) if flag not in manual + "--version"] == []


def test_links_lead_somewhere():
    for page in (*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), ROOT / "deploy/README.md"):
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
