"""The shape of the package, beside what the import contract in pyproject.toml keeps."""

import ast
import graphlib
import re
from collections import Counter
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "mlcp_dask"
MODULES = sorted(PACKAGE.rglob("*.py"))
#: The imports that point upwards. The contract in pyproject.toml names them too.
PLOTTING = {
    "results/result.py": "figures/gallery.py",
    "results/series.py": "figures/membership_chart.py",
}


def imported_by(path):
    """Yield the modules of the package that one imports, also inside its functions."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and (node.level or node.module.startswith("mlcp_dask")):
            start = path.parent if node.level else PACKAGE.parent
            base = start.joinpath(*(node.module or "").split("."))
            for target in (base / alias.name for alias in node.names):
                files = (
                    each
                    for t in (target, base)
                    for each in (t.with_suffix(".py"), t / "__init__.py")
                )
                yield next(file for file in files if file.exists())


def test_no_import_cycle():
    graph = {path: set(imported_by(path)) for path in MODULES}
    for source, target in PLOTTING.items():
        graph[PACKAGE / source].remove(PACKAGE / target)
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(MODULES)


def test_no_folder_is_crowded():
    counts = Counter(path.parent for path in MODULES)
    assert max(counts.values()) <= 15, counts.most_common(1)


def test_few_things_are_untyped():
    assert sum(len(re.findall(r"\bAny\b", path.read_text("utf-8"))) for path in MODULES) < 90
