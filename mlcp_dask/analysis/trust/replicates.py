"""Many detections on variants of one network, with their outcomes kept on disk."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace

import numpy as np

from mlcp_dask.analysis.solving import Solution
from mlcp_dask.analysis.start_vectors import Vectors
from mlcp_dask.files import scratch, storage
from mlcp_dask.method.cores.rule import Repeat
from mlcp_dask.method.iteration import State, iterate
from mlcp_dask.method.parameters import Parameters
from mlcp_dask.method.sweep import sweeps
from mlcp_dask.passes.passes import Passes
from mlcp_dask.progress import duration
from mlcp_dask.runtime.stopwatch import stopwatch
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.stored import StoredTensor

from .spreading import Replicate, spread

#: A smaller network is solved in full, which costs little.
_MANY_ENTRIES = 2**20
_WORTH_TELLING_SECONDS = 60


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

    def rough(
        self, passes: Passes, tol: float, start: Vectors | None = None
    ) -> "DetectionSettings":
        """Solve only as far as ``tol``, and from a better start, if there is just one optimum."""
        own = self.parameters
        if passes.n_entries < _MANY_ENTRIES or not own.accelerated:
            return self
        x0, c0 = start or (self.x0, self.c0)
        return replace(self, parameters=replace(own, tol=max(own.tol, tol)), x0=x0, c0=c0)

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


@dataclass(frozen=True)
class Experiment:
    """Some replicates, and how each is made."""

    name: str  #: of their files
    called: str  #: in messages
    replicate: Replicate
    costs: Sequence[float]  #: of each, in any unit
    dtype: str
    most_entries: int = 0  #: that a replicate can have, if that is more than the network has
    in_driver: bool = False  #: each runs jobs of its own


#: Reads the items ``start:stop`` of every replicate's outcome, as a row for each replicate.
Outcomes = Callable[[int, int], np.ndarray]


def outcome_folder(lasting: str | None, runtime: Runtime) -> AbstractContextManager[str]:
    """Use a checkpoint's folder, or else a temporary one."""
    if lasting is None:
        return scratch.folder(runtime.spill_dir, "mlcp-replicates")
    storage.make_folder(lasting)
    return nullcontext(lasting)


def run_replicates(experiment: Experiment, trials: Trials) -> Outcomes:
    """Run the replicates that the folder does not hold yet."""
    folder, dtype, count = trials.folder, experiment.dtype, len(experiment.costs)
    names = [f"{experiment.name}-{number}" for number in range(count)]
    done = set(storage.children(folder))
    if pending := [number for number in range(count) if names[number] not in done]:
        pending.sort(key=lambda number: -experiment.costs[number])
        for number, outcome in _outcomes(experiment, pending, trials.tensor, trials.runtime):
            storage.write(f"{folder}/{names[number]}", [outcome.astype(dtype).tobytes()])

    def read(start: int, stop: int) -> np.ndarray:
        rows = np.empty((count, stop - start), dtype)
        for name, row in zip(names, rows, strict=True):
            data = storage.read_bytes(f"{folder}/{name}", start * row.itemsize, stop * row.itemsize)
            if len(data) != row.nbytes:
                raise OSError(f"{folder}/{name} is truncated. Remove it, and run again")
            row[:] = np.frombuffer(data, dtype)
        return rows

    return read


def _outcomes(
    experiment: Experiment, pending: list[int], tensor: StoredTensor, runtime: Runtime
) -> Iterator[tuple[int, np.ndarray]]:
    """Run rounds of replicates. The first is short, and tells how long the others will take."""
    replicate, costs, progress = experiment.replicate, experiment.costs, runtime.progress
    with progress.stage(experiment.called.capitalize()) as update:
        if experiment.in_driver:
            run, first = (lambda left: [replicate(left[0], Passes.in_task(tensor))]), 1
        else:
            entries = max(experiment.most_entries, tensor.manifest.n_entries)
            run, first = spread(experiment.name, replicate, len(pending), tensor, runtime, entries)
        is_first = True
        while pending:
            with stopwatch() as seconds:
                outcomes = run(pending[:first] if is_first else pending)
            yield from zip(pending, outcomes, strict=False)
            taken, pending = pending[: len(outcomes)], pending[len(outcomes) :]
            to_do, were_done = (sum(costs[n] for n in each) for each in (pending, taken))
            left, done = seconds() * to_do / were_done, len(costs) - len(pending)
            update(1 - to_do / sum(costs), f"{done} of {len(costs)}, {duration(left)} left")
            if is_first and left > _WORTH_TELLING_SECONDS:
                progress.tell(
                    f"The {len(costs):,} {experiment.called} will take {duration(left)} more."
                )
            is_first = False
