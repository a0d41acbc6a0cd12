"""Many detections on variants of one network, with their outcomes kept on disk."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from typing import cast

import numpy as np

from mlcp_dask.analysis.solving import Solution
from mlcp_dask.analysis.start_vectors import Vectors
from mlcp_dask.facts import Fact
from mlcp_dask.files import scratch, storage
from mlcp_dask.method.cores.rule import Repeat
from mlcp_dask.method.iteration import State, iterate
from mlcp_dask.method.parameters import Parameters
from mlcp_dask.method.sweep import sweeps
from mlcp_dask.passes.passes import Passes
from mlcp_dask.results.result import Result, with_warnings
from mlcp_dask.runtime.pieces.piece import Piece
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.stored import StoredTensor

#: A smaller network is solved in full, which costs little.
MANY_ENTRIES = 2**20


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

    def dual(self) -> "DetectionSettings":
        parameters, sizes = self.parameters.dual(), (self.n_layers, self.n_nodes)
        return DetectionSettings(parameters, self.c0, self.x0, self.seed, *sizes, self.symmetric)

    def rough(
        self, passes: Passes, tol: float, start: Vectors | None = None
    ) -> "DetectionSettings":
        """Solve only as far as ``tol``, and from a better start, if there is just one optimum."""
        own = self.parameters
        if passes.n_entries < MANY_ENTRIES or not own.accelerated:
            return self
        x0, c0 = start or (self.x0, self.c0)
        return replace(self, parameters=replace(own, tol=max(own.tol, tol)), x0=x0, c0=c0)

    def detect(self, passes: Passes, patient: bool = True) -> Solution:
        """Unless ``patient``, give up on a large network that shows no sign of converging."""
        state = self.iterated(passes, patient or passes.n_entries < MANY_ENTRIES)
        x, c, converged = state.x, state.c, state.converged(self.parameters)
        return Solution((x, c), state.changes, converged, sweeps(passes, x, c, self.parameters))

    def iterated(self, passes: Passes, patient: bool = True) -> State:
        """Return the last state, less the accelerator's vectors."""
        state = State.start(self.x0, self.c0, self.parameters)
        iterate(passes, state, self.parameters, patient=patient)
        return State(state.x, state.c, state.changes)


@dataclass(frozen=True)
class Outcomes:
    """The outcomes of some samples, each a file in a folder."""

    folder: str
    name: str
    count: int
    dtype: str

    def pieces(self, sample: Callable[[int], Piece[np.ndarray | None]]) -> list[Piece[None]]:
        """Return a piece for each sample that the folder lacks. Each saves its outcome at once."""
        done = set(storage.children(self.folder))
        return [
            replace(cast(Piece[None], sample(number)), on_arrival=partial(self._write, number))
            for number in range(self.count)
            if f"{self.name}-{number}" not in done
        ]

    def read(self, start: int, stop: int) -> np.ndarray:
        """Return the items ``start:stop`` of every outcome, as a row for each."""
        rows = np.empty((self.count, stop - start), self.dtype)
        for number, row in enumerate(rows):
            url = self._url(number)
            data = storage.read_bytes(url, start * row.itemsize, stop * row.itemsize)
            if len(data) != row.nbytes:
                raise OSError(f"{url} is truncated. Remove it, and run again")
            row[:] = np.frombuffer(data, self.dtype)
        return rows

    def _write(self, number: int, outcome: np.ndarray | None) -> None:
        if outcome is not None:
            storage.write(self._url(number), [outcome.astype(self.dtype).tobytes()])

    def _url(self, number: int) -> str:
        return f"{self.folder}/{self.name}-{number}"


def outcome_folder(lasting: str | None, runtime: Runtime) -> AbstractContextManager[str]:
    """Use a checkpoint's folder, or else a temporary one."""
    if lasting is None:
        return scratch.folder(runtime.spill_dir, "mlcp-replicates")
    storage.make_folder(lasting)
    return nullcontext(lasting)


def noting(result: Result, samples: np.ndarray, what: str, kind: str = "samples") -> Result:
    """Warn of the samples that a mask marks."""
    count = int(np.count_nonzero(samples))
    return with_warnings(result, Fact(kind, f"{count:,} {what}.", count=count)) if count else result
