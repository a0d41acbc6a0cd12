"""The part of a network that --core-only exports."""

from mlcp_dask.errors import MlcpError
from mlcp_dask.ingest.driver import Target
from mlcp_dask.ingest.modelling_steps import Choice, InlineSteps
from mlcp_dask.modelling.transforms import reshaped
from mlcp_dask.results.result import Result
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.conversion import rows_in
from mlcp_dask.store.stored import StoredTensor


def core_of(tensor: StoredTensor, result: Result, runtime: Runtime) -> StoredTensor:
    """Keep the core nodes and the edges among them, in all layers."""
    core = result.nodes["core"].to_numpy()[rows_in(tensor.nodes, result.nodes)]
    if not core.any():
        raise MlcpError("The result has none of these nodes in its core. Leave out --core-only.")
    choice = Choice(core, (f"core only: {core.sum():,} of {len(core):,} nodes kept",))
    target, shaping = Target(tensor.manifest.panel_entries), InlineSteps(nodes=lambda _: choice)
    return reshaped(tensor, target, runtime, shaping=shaping, undirected=False)
