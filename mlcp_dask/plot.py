"""Figures. Each function draws on the matplotlib axes that it is given, or new ones, and returns
them. Save with ``ax.figure.savefig("name.pdf")``."""

from mlcp_dask.figures.certainty import membership, sensitivity
from mlcp_dask.figures.curves import convergence, profile, sweep
from mlcp_dask.figures.directed_ranks import directed_cores
from mlcp_dask.figures.explanation import against_strength, layer_densities, layer_shares
from mlcp_dask.figures.layer_matrices import layer_matrices
from mlcp_dask.figures.membership_chart import members_over_time, sizes_over_time
from mlcp_dask.figures.networks.network import network
from mlcp_dask.figures.networks.network_map import network_map
from mlcp_dask.figures.networks.stacked_layers import stacked_layers
from mlcp_dask.figures.rank_changes import comparison, ranks_over_time
from mlcp_dask.figures.style import whole_names
from mlcp_dask.figures.supra_adjacency import supra_adjacency

__all__ = [
    "against_strength",
    "comparison",
    "convergence",
    "directed_cores",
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
    "sizes_over_time",
    "stacked_layers",
    "supra_adjacency",
    "sweep",
    "whole_names",
]
