"""Core-periphery detection in multilayer networks, on tensors larger than memory.

>>> import mlcp_dask
>>> result = mlcp_dask.detect(mlcp_dask.generate.planted(core_layers=1))
>>> result.node_core_size, result.layer_core_size
(5, 1)

The method is that of K. Bergermann and F. Tudisco, "Core-periphery detection in multilayer
networks". Only the names in ``__all__`` are public.
"""

import importlib
from typing import TYPE_CHECKING

from ._version import __version__
from .errors import MlcpError, MlcpWarning

if TYPE_CHECKING:
    from . import generate, plot
    from .analysis.algorithms import coreness, gradients, objective, sweep
    from .analysis.detection import detect
    from .analysis.explain.tables import explain
    from .analysis.series import series
    from .inputs.read import read, read_openalex, read_wiod
    from .report.illustrations import write_report
    from .results.comparison import compare
    from .results.loading import load_result
    from .results.result import Result
    from .results.series import Series
    from .tensor import Tensor, open_store
    from .workflow.study import study

__all__ = [
    "MlcpError",
    "MlcpWarning",
    "Result",
    "Series",
    "Tensor",
    "__version__",
    "compare",
    "coreness",
    "detect",
    "explain",
    "generate",
    "gradients",
    "load_result",
    "objective",
    "open_store",
    "plot",
    "read",
    "read_openalex",
    "read_wiod",
    "series",
    "study",
    "sweep",
    "write_report",
]

# Imported on first use, so that `mlcp --help` does not wait for NumPy, numba and Dask.
_HOMES = {
    "analysis.algorithms": ["coreness", "gradients", "objective", "sweep"],
    "analysis.detection": ["detect"],
    "analysis.explain.tables": ["explain"],
    "analysis.series": ["series"],
    "inputs.read": ["read", "read_openalex", "read_wiod"],
    "report.illustrations": ["write_report"],
    "results.comparison": ["compare"],
    "results.loading": ["load_result"],
    "results.result": ["Result"],
    "results.series": ["Series"],
    "tensor": ["Tensor", "open_store"],
    "workflow.study": ["study"],
}


def _import(name: str) -> object:
    if name in ("generate", "plot"):
        return importlib.import_module(f".{name}", __name__)
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


if not TYPE_CHECKING:  # or a checker would take any misspelt name for one of ours
    __getattr__ = _import


def __dir__() -> list[str]:
    return __all__
