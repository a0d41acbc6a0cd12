"""Completing a graph of pieces, and how that goes on threads."""

import contextlib
import contextvars
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, cast

from dask.local import get_async, synchronous_executor

from mlcp_dask.errors import BudgetError, warn
from mlcp_dask.files import storage
from mlcp_dask.runtime.threaded_scheduler import Runtime

from .graph import Estimate, Graph, Outcome
from .piece import Piece, T
from .slots import Slot, Slots, arrived, outcome_of


def complete(
    wanted: Sequence[Piece[T]],
    runtime: Runtime,
    title: str | None = None,
    spill_dir: str | None = None,
) -> list[T]:
    """Run some pieces and all that they need, each as soon as it can. The results are the same
    wherever they run. ``spill_dir`` takes the place of the runtime's."""
    if not wanted:
        return []
    graph, spill_dir = Graph(wanted), spill_dir or runtime.spill_dir
    try:
        with runtime.progress.stage(title) as update:
            estimate = Estimate(graph, title, runtime.progress, update)
            if slots := Slots.for_graph(graph, runtime):
                # A piece may outgrow its slot, as the size of a period is only a guess.
                with contextlib.suppress(BudgetError):
                    _side_by_side(graph, estimate, runtime, slots, spill_dir)
            _in_turn(graph, estimate, runtime)
    finally:
        for message in dict.fromkeys(text for own in graph.warnings.values() for text in own):
            warn(message)
    return [cast(T, graph.results[piece]) for piece in wanted]


def _in_turn(graph: Graph, estimate: Estimate, runtime: Runtime) -> None:
    def run(piece: Piece[object]) -> Outcome:
        return arrived(piece, outcome_of(piece.function, runtime, *graph.inputs_of(piece)))

    _on_threads(graph, estimate, run, 1, threading.Event())


def _side_by_side(
    graph: Graph, estimate: Estimate, runtime: Runtime, slots: Slots, spill_dir: str | None
) -> None:
    if runtime.is_cluster:
        from .on_workers import on_workers

        is_theirs = spill_dir and (storage.is_remote(spill_dir) or runtime.shares(spill_dir))
        on_workers(graph, estimate, runtime, slots, spill_dir if is_theirs else None)
        return
    lent = {id(each): each.lent_to(runtime, slots.hold) for each in graph.lendable()}
    stop, one_step = threading.Event(), threading.Lock()
    progress = runtime.progress if slots.count == 1 else None

    def run(piece: Piece[object]) -> Outcome:
        inputs = graph.inputs_of(piece)
        if not piece.room:
            with one_step:
                return outcome_of(piece.function, runtime, *inputs)
        with contextlib.closing(Slot(slots, spill_dir, progress, stop)) as slot:
            inputs = [lent.get(id(each), each) for each in inputs]
            return arrived(piece, outcome_of(piece.function, slot, *inputs))

    _on_threads(graph, estimate, run, slots.count, stop)


def _on_threads(
    graph: Graph,
    estimate: Estimate,
    run: Callable[[Piece[object]], Outcome],
    count: int,
    stop: threading.Event,
) -> None:
    """``stop`` tells the pieces that are running when another fails, or the user interrupts."""
    keys = {piece: f"{piece.name}-{number}" for number, piece in enumerate(graph.left)}
    pieces = {key: piece for piece, key in keys.items()}
    priority = {key: (graph.priority[pieces[key]], -at) for at, key in enumerate(pieces)}
    context = contextvars.copy_context()

    def start(piece: Piece[object], *_: object) -> Outcome:
        return context.copy().run(run, piece)

    def put_first_last(_: object, state: dict[str, Any]) -> None:
        state["ready"].sort(key=priority.__getitem__)

    def finish(key: str, outcome: Outcome, tasks: object, state: dict[str, Any], _: int) -> None:
        graph.finish(pieces[key], outcome)
        estimate.note(pieces[key], outcome, count)
        if state["ready"] and key in state["dependencies"][state["ready"][-1]]:  # more are ready
            put_first_last(tasks, state)

    tasks = {
        key: (partial(start, piece), *(keys[need] for need in piece.needs if need in keys))
        for key, piece in pieces.items()
    }
    needed = {key for _, *needs in tasks.values() for key in needs}
    last = [key for key in tasks if key not in needed]
    with ThreadPoolExecutor(count, "mlcp-piece") as pool:
        submit = pool.submit if count > 1 else synchronous_executor.submit
        try:
            callbacks = [(None, put_first_last, None, finish, None)]
            get_async(submit, count, tasks, last, chunksize=1, callbacks=callbacks)
        finally:
            stop.set()
