"""The manual as a site: ``sphinx-build -W -c docs . build/site``.

The pages are plain Markdown, with no directives, so that they read well anywhere. What only a site
needs is added here: the menu, from the README's tables, and the reference, from the code.
"""

import inspect
import re
import shutil
from collections.abc import Iterator

import click
from sphinx.application import Sphinx

import mlcp_dask
from mlcp_dask.cli.commands import mlcp

project = "mlcp_dask"
release = mlcp_dask.__version__
copyright = "The mlcp_dask contributors"

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/**", "*/README.md"]
exclude_patterns = [".*", "build", "benchmarks", "tests"]
myst_heading_anchors = 3
smartquotes = False  # it would turn the two hyphens of a flag into a dash
highlight_language = "text"
html_theme = "furo"
html_title = project
html_copy_source = False

autodoc_member_order = "bysource"
python_maximum_signature_line_length = 100
toc_object_entries_show_parents = "hide"


def menu(page: str) -> Iterator[str]:
    """Make a part of the menu from each table of pages, under the table's first heading."""
    tables = re.findall(r"^\| (.+?) \|.*\n\|[-|]+\n((?:\| \[.*\n)+)", page, re.MULTILINE)
    for caption, rows in tables:
        pages = "\n".join(re.findall(r"\]\((\S+)\.md\)", rows))
        yield f"```{{toctree}}\n:caption: {caption}\n:hidden:\n\n{pages}\n```"


def commands(group: click.Group, parent: click.Context) -> Iterator[str]:
    """Show each command's own help."""
    for name, command in sorted(group.commands.items()):
        context = click.Context(command, parent, name)
        if isinstance(command, click.Group):
            yield from commands(command, context)
        else:
            yield f"## `{context.command_path}`\n\n```text\n{command.get_help(context)}\n```"


def docstrings() -> Iterator[str]:
    for module in (mlcp_dask, mlcp_dask.generate, mlcp_dask.plot):
        yield f"## `{module.__name__}`"
        for name in module.__all__:
            member, path = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.isfunction(member):
                yield f"```{{eval-rst}}\n.. autofunction:: {path}\n```"
            elif inspect.isclass(member):  # the empty brackets hide constructors, which are private
                members = "   :members:\n   :undoc-members:"
                yield f"```{{eval-rst}}\n.. autoclass:: {path}()\n{members}\n```"


def complete(app: Sphinx, page: str, source: list[str]) -> None:
    added = {
        root_doc: menu(source[0]),
        "docs/formats": menu(source[0]),
        "docs/commands": commands(mlcp, click.Context(mlcp, info_name="mlcp", terminal_width=88)),
        "docs/python": docstrings(),
    }
    source[0] = "\n\n".join([source[0], *added.get(page, ())])


def add_index(app: Sphinx, error: Exception | None) -> None:
    if app.builder.name == "html" and not error:
        shutil.copy(app.outdir / f"{root_doc}.html", app.outdir / "index.html")


def setup(app: Sphinx) -> None:
    app.connect("source-read", complete)
    app.connect("build-finished", add_index)
