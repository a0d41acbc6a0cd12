"""Figures. Each function draws on the matplotlib axes that it is given, or new ones, and returns
them. Save with ``ax.figure.savefig("name.pdf")``."""

from mlcp_dask.figures.certainty import membership, sensitivity
from mlcp_dask.figures.curves import convergence, profile, sweep
from mlcp_dask.figures.explanation import against_strength, layer_densities, layer_shares
from mlcp_dask.figures.layer_matrices import layer_matrices
from mlcp_dask.figures.membership_chart import members_over_time
from mlcp_dask.figures.networks.network import network
from mlcp_dask.figures.networks.network_map import network_map
from mlcp_dask.figures.networks.stacked_layers import stacked_layers
from mlcp_dask.figures.rank_changes import comparison, ranks_over_time
from mlcp_dask.figures.supra_adjacency import supra_adjacency

__all__ = [
    "against_strength",
    "comparison",
    "convergence",
    "layer_densities",
    "layer_matrices",
    "layer_shares",
    "members_over_time",
    "membership",
    "network",
    "network_map",
    "profile",
    "ranks_over_time",
    "sensitivity",
    "stacked_layers",
    "supra_adjacency",
    "sweep",
]
