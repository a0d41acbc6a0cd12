"""What the docs show must run."""

import doctest
import importlib
import inspect
import json
import re
from pathlib import Path

import click
import pytest
import transcripts

import mlcp_dask
from mlcp_dask.cli.commands import mlcp
from mlcp_dask.readers.formats import FORMATS

ROOT = Path(__file__).parents[1]
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
QUICK = "table", "matrices", "time_stamps", "weights"
MODULES = mlcp_dask, mlcp_dask.generate, mlcp_dask.plot
PUBLIC = [getattr(module, name) for module in MODULES for name in module.__all__]
FUNCTIONS = [each for each in PUBLIC if inspect.isfunction(each)]
HOMES = {each.__module__ for each in (*FUNCTIONS, mlcp_dask.Result)} - {
    "mlcp_dask.figures.networks.network_map"
}


def flags_of(command):
    own = [each.opts[0] for each in command.params if isinstance(each, click.Option)]
    return own + [
        flag for each in getattr(command, "commands", {}).values() for flag in flags_of(each)
    ]


@pytest.mark.parametrize(
    "module",
    [
        pytest.param(name, marks=[pytest.mark.system] * ("study" in name))
        for name in ("mlcp_dask", *sorted(HOMES))
    ],
)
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


def test_every_command_and_format_is_in_its_index():
    commands, formats = (
        (ROOT / f"docs/{page}.md").read_text("utf-8") for page in ("commands", "formats")
    )
    assert [name for name in mlcp.commands if f"`mlcp {name}" not in commands] == []
    assert [each.name for each in FORMATS if f"`{each.name}`" not in formats] == []


def test_links_lead_somewhere():
    for page in (*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), *ROOT.glob("[!.]*/README.md")):
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page, target)


@pytest.mark.parametrize(
    "path",
    [
        pytest.param(path, id=path.stem, marks=[] if path.stem in QUICK else pytest.mark.system)
        for path in transcripts.PAGES
    ],
)
def test_examples_print_what_the_page_shows(path, tmp_path):
    """After a change of wording, run tests/support/transcripts.py, and reread the pages."""
    page = path.read_text("utf-8")
    assert "\n$ mlcp " in page
    assert transcripts.refreshed(page, tmp_path) == page


@pytest.mark.parametrize("shown", ["Network  9 nodes\n", "Network  9 nodes\n[...]\n"])
def test_stale_output_is_noticed(shown, tmp_path):
    page = f"```console\n$ cat e.csv\nsource,target\na,b\n$ mlcp inspect e.csv\n{shown}```\n"
    assert re.search(r"\nNetwork +2 nodes", transcripts.refreshed(page, tmp_path))


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebooks_are_saved_with_small_outputs(path):
    text = path.read_text("utf-8")
    code = [cell for cell in json.loads(text)["cells"] if cell["cell_type"] == "code"]
    assert [cell["execution_count"] for cell in code] == list(range(1, len(code) + 1))
    assert "image/png" in text and len(text) < 700_000
    assert not re.search(r'"(stderr|error)"|[ "\'>]/(tmp|var|home|Users)/', text)


@pytest.mark.system
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebooks(path, tmp_path):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    notebook = nbformat.read(path, as_version=4)
    nbclient.NotebookClient(
        notebook, timeout=300, resources={"metadata": {"path": tmp_path}}
    ).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
