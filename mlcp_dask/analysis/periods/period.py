"""One period of a series, on its way from its input, or from a checkpoint, to its result."""

import contextlib
import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from mlcp_dask.analysis.answer import Answer
from mlcp_dask.analysis.checkpoint import Checkpoint, digest
from mlcp_dask.analysis.detection import Question, answer_from
from mlcp_dask.analysis.solving import solve
from mlcp_dask.analysis.trust.bootstrap import require_counts
from mlcp_dask.errors import NoEdgesError, warn
from mlcp_dask.files import storage
from mlcp_dask.inputs.pending import Pending, Stored
from mlcp_dask.inputs.recipe import Recipe
from mlcp_dask.inputs.versions import InputVersion, is_unchanged
from mlcp_dask.passes.memory_plan import driver_bytes
from mlcp_dask.passes.whole_pieces import DETECTION_PASSES, piece_over
from mlcp_dask.readers.input_kinds import Input
from mlcp_dask.results import series
from mlcp_dask.results.loading import load_one, saved_sizes
from mlcp_dask.results.result import Result
from mlcp_dask.runtime.pieces.piece import step
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.stored import StoredTensor

from .division import Load


@dataclass(eq=False)
class Period:
    name: series.Period
    network: Input
    load: Load
    saved: Checkpoint | None
    tensor: StoredTensor | None = None
    #: What a checkpoint knows it by. None if it has no edges, or is not known yet.
    record: storage.Json | None = None
    _version: InputVersion = None

    def recognise(self, recipe: Recipe) -> None:
        """Take the checkpoint's record, if the input is as it was then. That spares reading it."""
        earlier = self.saved and self.saved.record.get(self._key)
        if earlier and is_unchanged(earlier["input"], self.network, recipe):
            self.record = earlier

    def open(self) -> Pending | None:
        """Start to read it, unless it turns out to have no edges."""
        try:
            pending, self._version = self.load(self._folder and f"{self._folder}-ingest")
        except NoEdgesError as error:
            self.take(error)
            return None
        return pending

    def take(self, tensor: Stored) -> None:
        if isinstance(tensor, NoEdgesError):
            warn(f"Period {self.name} is left out: {tensor.text}")
            self.release()
            return
        self.tensor, digests = tensor, tensor.manifest.digests
        self.record = self.record or {
            "input": self._version,
            "arrays": digests,
            "data": tensor.fingerprint,
        }

    def read(self, runtime: Runtime) -> StoredTensor:
        """Return its tensor, also if the checkpoint had spared reading that."""
        if self.tensor is None and (pending := self.open()):
            self.take(pending.store(runtime))
        assert self.tensor
        return self.tensor

    @property
    def n_entries(self) -> int:
        if self.tensor:
            return self.tensor.manifest.n_entries
        return int(json.loads(storage.read_bytes(f"{self._folder}/summary.json"))["n_entries"])

    @property
    def driver_bytes(self) -> int:
        """What the driver holds of it until its result is whole."""
        if tensor := self.tensor:
            return driver_bytes(tensor.n_nodes, tensor.n_layers, tensor.manifest.label_bytes)
        return driver_bytes(*saved_sizes([str(self._folder)]))

    def answer(
        self,
        question: Question,
        periods: int,
        runtime: Runtime,
        stack: contextlib.ExitStack,
        **variant: object,
    ) -> Answer:
        """Plan its result. ``stack`` outlasts the work, and clears up if that succeeds.

        ``variant`` tells its work from that of other periods with the same network.
        """
        if self._is_saved:
            return Answer(self.tensor, step(load_one, self._folder))
        tensor, work = self.read(runtime), None
        question = question.suited_to(tensor, periods)
        if self.saved:
            if self.saved.record.get(self._key):
                self.saved.update(**{self._key: None})
            work = self.saved.folder_for(tensor, data=tensor.fingerprint, **variant)
            stack.enter_context(removed_after_success(work))
        require_counts(tensor, question.trust, runtime)
        solving = partial(solve, parameters=question.parameters, extras=question.extras)
        solved = piece_over(tensor, "detect-period", solving, passes=DETECTION_PASSES)
        given = question.given_core(tensor)
        return answer_from(solved, tensor, question, runtime, work, stack, given)

    def save(self, result: Result) -> None:
        if self.saved and self._folder and not self._is_saved:
            result.save(self._folder, overwrite=True)
            self.saved.update(**{self._key: self.record})

    def release(self) -> None:
        self.tensor = None
        if self._folder:
            storage.remove(f"{self._folder}-ingest")

    @property
    def _key(self) -> str:
        return f"period {self.name}"

    @property
    def _folder(self) -> str | None:
        return f"{self.saved.url}/period-{digest(self._key)}" if self.saved else None

    @property
    def _is_saved(self) -> bool:
        return self.saved is not None and self.record == self.saved.record.get(self._key)


@contextlib.contextmanager
def removed_after_success(folder: str) -> Iterator[None]:
    """Not any sooner, as periods with the same network share such a folder."""
    yield
    storage.remove(folder)
