"""The main job: coreness, core sizes, and how far to trust them."""

import contextlib
import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Unpack, cast

import numpy as np

from mlcp_dask.errors import MlcpError, warn
from mlcp_dask.files.paths import PathLike
from mlcp_dask.inputs.read import read
from mlcp_dask.inputs.recipe import Recipe
from mlcp_dask.inputs.record import record_of
from mlcp_dask.method.parameters import ParameterKeywords, Parameters, RuleName
from mlcp_dask.modelling.options import StepKeywords, Steps
from mlcp_dask.modelling.selection import Listed, marked
from mlcp_dask.option_groups import spelled_out
from mlcp_dask.readers.input_kinds import Input, input_of
from mlcp_dask.readers.options import ReadKeywords, ReadOptions
from mlcp_dask.results.result import Result
from mlcp_dask.results.source_tensor import remember_origin
from mlcp_dask.runtime.connection import connect
from mlcp_dask.runtime.memory import expecting
from mlcp_dask.runtime.options import ResourceKeywords, Resources
from mlcp_dask.runtime.pieces.completion import complete
from mlcp_dask.runtime.pieces.piece import Piece, step
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.stored import StoredTensor
from mlcp_dask.tensor import Tensor, stored_of

from .answer import Answer
from .attributes import with_attributes
from .checkpoint import Checkpoint, digest
from .chosen_core import ChosenCore
from .directed_cores import directed_cores
from .dual import solve_dual
from .explain.tables import explained
from .options import ExtraKeywords, Extras, Trust, TrustKeywords
from .solving import Solved, core_piece, result_of, solve
from .start_vectors import Vector, start_vectors
from .trust.bootstrap import require_counts
from .trust.checks import checks
from .trust.replicates import DetectionSettings, outcome_folder
from .trust.sample_sizes import samples_for


@dataclass(frozen=True)
class Question:
    """All that is asked of one detection."""

    recipe: Recipe
    parameters: Parameters
    extras: Extras
    trust: Trust
    start: tuple[Vector | None, Vector | None] = (None, None)
    checkpoint: PathLike | None = None
    url: str | None = None  #: of the store to keep
    draws: bool = False  #: figures will be made of the tensor
    #: The options that are left to suit the network: numbers of samples, and additions.
    left_open: tuple[str, ...] = ()
    listed_core: Listed | None = None  #: what ``core_nodes`` lists, once its file is read
    kind: RuleName | None = None  #: of core, which ``auto`` takes in all periods of a series

    def with_core_listed(self) -> "Question":
        return replace(self, listed_core=self.recipe.listed("core_nodes", self.extras.core_nodes))

    @property
    def core_claim(self) -> dict[str, str]:
        """What a checkpoint knows the user's core by, as its file may change."""
        return {"core_nodes": digest(self.listed_core.lines)} if self.listed_core else {}

    def given_core(self, tensor: StoredTensor) -> np.ndarray | None:
        if self.listed_core is None:
            return None
        members, warnings = marked("node", self.listed_core, tensor.nodes, self.recipe.lenient)
        for message in warnings:
            warn(message)
        if not (members.any() or self.recipe.lenient):
            raise MlcpError(f"{self.listed_core.origin} lists no node for the core.")
        return members

    def suited_to(self, tensor: StoredTensor, periods: int = 1) -> "Question":
        """Settle what was left open. The periods of a series share the time that one would get."""
        fitting = samples_for(periods * tensor.manifest.n_entries)
        fitting["attributes"] = bool(tensor.nodes.attributes or tensor.layers.attributes)
        fitting["directed_cores"] = not tensor.manifest.symmetric and tensor.nodes.mode is None
        fitting["compare_rules"] = True
        chosen = {name: fitting[name] for name in self.left_open}
        trust, extras = Trust.of(vars(self.trust) | chosen), Extras.of(vars(self.extras) | chosen)
        return replace(self, trust=trust, extras=extras)

    @property
    def has_extras(self) -> bool:
        """Whether more is asked than the paper's result."""
        return bool(self.extras.given() or self.trust.given() or self.parameters.multiplex)

    @property
    def is_plain_dual(self) -> bool:
        """Whether it is about the dual, and nothing needs the dual's own panels."""
        more = self.has_extras or self.draws
        unset = all(each is None for each in (*self.start, self.checkpoint, self.url))
        return self.recipe.steps.given() == {"dual": True} and unset and not more


class _Detect(
    ExtraKeywords, TrustKeywords, ParameterKeywords, ReadKeywords, StepKeywords, ResourceKeywords
): ...


@spelled_out(Extras, Trust, Parameters, ReadOptions, Steps, Resources)
def detect(
    tensor: object,
    *,
    store: PathLike | None = None,
    overwrite: bool = False,
    x0: Vector | None = None,
    c0: Vector | None = None,
    checkpoint: PathLike | None = None,
    **keywords: Unpack[_Detect],
) -> Result:
    """Find the core and the periphery of a network, among its nodes and among its layers.

    This is Algorithms 1 and 2 of K. Bergermann and F. Tudisco, "Core-periphery detection in
    multilayer networks". The defaults are the paper's.

    Parameters
    ----------
    tensor
        A :class:`Tensor`, or anything else that :func:`read` takes, with its keywords.
    store, overwrite
        Keep the tensor that is read, as for :func:`read`.
    x0, c0
        Positive start vectors, along ``tensor.nodes`` and ``tensor.layers``. By default ones.
    checkpoint
        A folder through which the same call resumes after it was killed.

    >>> import mlcp_dask
    >>> result = mlcp_dask.detect(mlcp_dask.generate.planted(), delta=0, null_samples=19)
    >>> result.node_core_size, result.node_p_value
    (10, 0.05)
    """
    asked = Recipe.of(keywords), Parameters.of(keywords), Extras.of(keywords), Trust.of(keywords)
    with (
        asked[0].writing(tensor, store, overwrite, checkpoint) as url,
        connect(Resources.of(keywords)) as runtime,
    ):
        return result_for(Question(*asked, (x0, c0), checkpoint, url), input_of(tensor), runtime)


#: Takes an answer, and returns further pieces of work that follow from it, such as its figures.
Sequel = Callable[[Answer], Sequence[Piece[object]]]


def result_for(
    question: Question, network: Input, runtime: Runtime, sequel: Sequel | None = None
) -> Result:
    """Read a network, and detect in it."""
    question = question.with_core_listed()
    # Modelling steps keep a second tensor's labels, and a checkpoint copies the iteration's state.
    copies = bool(question.recipe.steps.given() or question.checkpoint)
    with expecting(extras=question.has_extras or copies), contextlib.ExitStack() as stack:
        if question.is_plain_dual:
            stored = replace(question.recipe, steps=Steps()).read(network, runtime)
            answer, change = (
                Answer(None, solve_dual(stored, question.parameters, runtime)),
                _dual_of,
            )
        else:
            saved = None if question.checkpoint is None else Checkpoint(question.checkpoint)
            if saved:
                stored = saved.read(network, question.recipe, runtime, question.url)
            else:
                stored = question.recipe.read(network, runtime, question.url)
            answer, change = (
                _detect(question.suited_to(stored), stored, saved, runtime, stack),
                None,
            )
        title = "The checks" if question.trust.checks else None
        pieces = [answer.whole, *(sequel(answer) if sequel else ())]
        result = cast(Result, complete(pieces, runtime, title)[0])
    result = replace(result, input=record_of(network, question.recipe))
    remember_origin(result, stored, change)
    for message in result.warnings:
        warn(message)
    return result


def _detect(
    question: Question,
    tensor: StoredTensor,
    saved: Checkpoint | None,
    runtime: Runtime,
    stack: contextlib.ExitStack,
) -> Answer:
    """The first detection has nothing to run beside it, so its passes get all the workers."""
    parameters, folder = question.parameters, None
    start, given = start_vectors(tensor, *question.start), question.given_core(tensor)
    if saved:
        x0, c0 = (
            v if v is None else _digest(s) for v, s in zip(question.start, start, strict=True)
        )
        saved.claim(data=tensor.fingerprint)
        saved.claim_settings(parameters, seed=question.trust.seed, x0=x0, c0=c0)
        unclaimed = replace(question.trust, seed=0).deciding() | question.extras.deciding()
        folder = saved.folder_for(tensor, **unclaimed | question.core_claim)
    require_counts(tensor, question.trust, runtime)
    solved = solve(runtime, tensor, parameters, question.extras, start, saved)
    return answer_from(solved, tensor, question, runtime, folder, stack, given)


def answer_from(
    solved: Piece[Solved] | Solved,
    tensor: StoredTensor,
    question: Question,
    runtime: Runtime,
    folder: str | None,
    stack: contextlib.ExitStack,
    given: np.ndarray | None,
) -> Answer:
    """Plan all that is asked for. ``folder`` lies in a checkpoint. ``stack`` outlasts the work."""
    parameters, extras, trust = question.parameters, question.extras, question.trust

    def with_core(solved: Solved, chosen: ChosenCore) -> Result:
        result = result_of(tensor, parameters, solved.found, chosen, solved.caveats)
        seed = trust.seed if trust.null_samples or trust.bootstrap else None
        return replace(result, is_automatic=extras.core == "auto", seed=seed)

    chosen = core_piece(tensor, solved, parameters, extras, runtime, folder, given, question.kind)
    answer = Answer(tensor, step(with_core, solved, chosen))
    if trust.checks:
        folder = stack.enter_context(outcome_folder(folder, runtime))
        start = start_vectors(tensor, *question.start)
        settings = DetectionSettings.of(tensor, parameters, start, trust.seed)
        rule = None if extras.rule == "paper" else chosen
        answer = answer.plus(**checks(tensor, solved, rule, settings, trust, runtime, folder))
    if extras.directed_cores:
        answer = answer.plus(directed_cores=directed_cores(tensor, parameters))
    if extras.explain:
        answer = explained(answer)
    if extras.attributes:
        answer = answer.plus(attributes=step(lambda: partial(with_attributes, tensor=tensor)))
    return answer


def _dual_of(tensor: StoredTensor) -> StoredTensor:
    return stored_of(read(Tensor(tensor), dual=True))


def _digest(vector: np.ndarray) -> str:
    return hashlib.sha256(vector.tobytes()).hexdigest()[:16]
