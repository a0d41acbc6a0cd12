"""Figures. Each function draws on the matplotlib axes that it is given, or new ones, and returns
them. Save with ``ax.figure.savefig("name.pdf")``."""

from .report.certainty import membership, sensitivity
from .report.curves import convergence, profile, sweep
from .report.geography import network_map
from .report.layer_grid import layer_matrices
from .report.matrix import supra_adjacency
from .report.ranks import comparison, ranks_over_time
from .report.reasons import against_strength, layer_densities, layer_shares
from .report.rings import network

__all__ = [
    "against_strength",
    "comparison",
    "convergence",
    "layer_densities",
    "layer_matrices",
    "layer_shares",
    "membership",
    "network",
    "network_map",
    "profile",
    "ranks_over_time",
    "sensitivity",
    "supra_adjacency",
    "sweep",
]
