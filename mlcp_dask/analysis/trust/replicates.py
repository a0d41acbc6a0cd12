"""Many detections on variants of one network, with their outcomes kept on disk."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np

from mlcp_dask.analysis.solving import Solution
from mlcp_dask.analysis.start_vectors import Vectors
from mlcp_dask.files import scratch, storage
from mlcp_dask.method.cores.rule import Repeat
from mlcp_dask.method.iteration import State, iterate
from mlcp_dask.method.parameters import Parameters
from mlcp_dask.method.sweep import sweeps
from mlcp_dask.passes.memory_plan import driver_bytes
from mlcp_dask.passes.passes import Passes
from mlcp_dask.runtime.task_graph import Job
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.chunks import StoredPanel
from mlcp_dask.store.panel import Panel
from mlcp_dask.store.stored import StoredTensor

#: A task holds the panel, its variant, and the sort that makes a null.
_BYTES_PER_ENTRY = 140
_MOST_PER_TASK = 8


@dataclass(frozen=True)
class DetectionSettings:
    """What every replicate shares with the detection that it mimics."""

    parameters: Parameters
    x0: np.ndarray
    c0: np.ndarray
    seed: int
    n_nodes: int
    n_layers: int
    symmetric: bool
    repeat: Repeat | None = None  #: the rule for the core, unless that is the paper's

    @classmethod
    def of(
        cls, tensor: StoredTensor, parameters: Parameters, start: Vectors, seed: int
    ) -> "DetectionSettings":
        sizes = tensor.n_nodes, tensor.n_layers
        return cls(parameters, *start, seed, *sizes, tensor.manifest.symmetric)

    def __sizeof__(self) -> int:
        return self.x0.nbytes + self.c0.nbytes + 3 * self.n_nodes * bool(self.repeat)

    def dual(self) -> "DetectionSettings":
        parameters, sizes = self.parameters.dual(), (self.n_layers, self.n_nodes)
        return DetectionSettings(parameters, self.c0, self.x0, self.seed, *sizes, self.symmetric)

    def detect(self, passes: Passes) -> Solution:
        state = iterate(passes, State.start(self.x0, self.c0, self.parameters), self.parameters)
        x, c, changes, converged = state.x, state.c, state.changes, state.converged(self.parameters)
        del state
        return Solution((x, c), changes, converged, sweeps(passes, x, c, self.parameters))


@dataclass(frozen=True)
class Trials:
    """The network that replicates vary, where they run, and where their outcomes are kept."""

    tensor: StoredTensor
    settings: DetectionSettings
    runtime: Runtime
    folder: str


class Experiment(Protocol):
    """A replicate's outcome, from a panel inside one task or from a store through many."""

    name: str
    most_entries: int  #: that a replicate can have

    def on_panel(self, number: int, panel: Panel, settings: DetectionSettings) -> np.ndarray: ...

    def on_store(
        self, number: int, tensor: StoredTensor, settings: DetectionSettings, runtime: Runtime
    ) -> np.ndarray: ...


#: Reads the items ``start:stop`` of every replicate's outcome, as a row for each replicate.
Outcomes = Callable[[int, int], np.ndarray]


def outcome_folder(lasting: str | None, runtime: Runtime) -> AbstractContextManager[str]:
    """Use a checkpoint's folder, or else a temporary one."""
    if lasting is None:
        return scratch.folder(runtime.spill_dir, "mlcp-replicates")
    storage.make_folder(lasting)
    return nullcontext(lasting)


def run_replicates(experiment: Experiment, count: int, dtype: str, trials: Trials) -> Outcomes:
    """Run the replicates that the folder does not hold yet."""
    tensor, settings, runtime, folder = (
        trials.tensor,
        trials.settings,
        trials.runtime,
        trials.folder,
    )
    names = [f"{experiment.name}-{number}" for number in range(count)]
    done = set(storage.children(folder))
    pending = [number for number in range(count) if names[number] not in done]
    with runtime.progress.stage(f"Replicates ({experiment.name})") as update:
        while pending:
            if len(tensor.panels) == 1 and experiment.most_entries <= tensor.manifest.panel_entries:
                outcomes = _side_by_side(experiment, pending, tensor, settings, runtime)
            else:
                outcomes = [experiment.on_store(pending[0], tensor, settings, runtime)]
            for number, outcome in zip(pending, outcomes, strict=False):
                storage.write(f"{folder}/{names[number]}", [outcome.astype(dtype).tobytes()])
            pending = pending[len(outcomes) :]
            update(1 - len(pending) / count, f"{count - len(pending)} of {count}")

    def read(start: int, stop: int) -> np.ndarray:
        rows = np.empty((count, stop - start), dtype)
        for name, row in zip(names, rows, strict=True):
            data = storage.read_bytes(f"{folder}/{name}", start * row.itemsize, stop * row.itemsize)
            if len(data) != row.nbytes:
                raise OSError(f"{folder}/{name} is truncated. Remove it, and run again")
            row[:] = np.frombuffer(data, dtype)
        return rows

    return read


def replicates_at_once(entries: int, n_nodes: int, n_layers: int, runtime: Runtime) -> int:
    """Count the whole detections that fit one process, each inside a task."""
    per_task = entries * _BYTES_PER_ENTRY + driver_bytes(n_nodes, n_layers, 0)
    return runtime.budget().tasks_at_once(0, per_task, "a replicate")


def _side_by_side(
    experiment: Experiment,
    pending: Sequence[int],
    tensor: StoredTensor,
    settings: DetectionSettings,
    runtime: Runtime,
) -> list[np.ndarray]:
    """Run the next few replicates of a network that fits one task, each inside a task."""
    at_once = replicates_at_once(experiment.most_entries, tensor.n_nodes, tensor.n_layers, runtime)
    slots = at_once * runtime.budget().processes
    size = max(1, min(_MOST_PER_TASK, len(pending) // slots))
    groups = [pending[at : at + size] for at in range(0, len(pending), size)][: 2 * slots]
    task = partial(_in_task, experiment, tensor.panels[0])
    results = runtime.run(Job(experiment.name, task, groups, settings, at_once=at_once))
    return [outcome for outcomes in results for outcome in outcomes]


def _in_task(
    experiment: Experiment, stored: StoredPanel, numbers: Sequence[int], settings: DetectionSettings
) -> list[np.ndarray]:
    panel = stored.load()
    return [experiment.on_panel(number, panel, settings) for number in numbers]
