"""Figures. Each function draws on the matplotlib axes that it is given, or new ones, and returns
them. Save with ``ax.figure.savefig("name.pdf")``."""

from .report.curves import convergence, profile, sweep
from .report.geography import network_map
from .report.matrix import supra_adjacency
from .report.ranks import comparison, ranks_over_time

__all__ = [
    "comparison",
    "convergence",
    "network_map",
    "profile",
    "ranks_over_time",
    "supra_adjacency",
    "sweep",
]
