"""Graphs of whole pieces of work, on threads and on workers that are threads of this process."""

import threading
from concurrent.futures import CancelledError

import pytest
from clusters import small_cluster
from distributed import get_worker
from helpers import wait_until

from mlcp_dask import MlcpError, MlcpWarning
from mlcp_dask.errors import BudgetError, warn
from mlcp_dask.runtime.connection import connect
from mlcp_dask.runtime.options import Resources
from mlcp_dask.runtime.pieces.completion import complete
from mlcp_dask.runtime.pieces.piece import Piece, Room, step
from mlcp_dask.runtime.pieces.slots import Slot
from mlcp_dask.runtime.task_graph import Job

#: What the pieces and the tests tell each other.
EVENTS = []


@pytest.fixture(autouse=True)
def no_events():
    EVENTS.clear()


@pytest.fixture(scope="module")
def two_workers():
    with small_cluster(2) as cluster:
        yield cluster


@pytest.fixture(params=["threads", "workers"])
def runtime(request):
    scheduler = "threads" if request.param == "threads" else request.getfixturevalue("two_workers")
    with connect(Resources(scheduler=scheduler, workers=2, memory="50GB")) as runtime:
        yield runtime


def piece(function, *inputs, size=1, **options):
    return Piece("piece", function, inputs, Room(size), 1, **options)


def add(_, *numbers):
    return sum(numbers)


def wait_for(_, event):
    wait_until(lambda: event in EVENTS, 20)
    return event


def count_company(_, number):
    EVENTS.append(number)
    threading.Event().wait(0.05)
    company = len(EVENTS)
    EVENTS.remove(number)
    return company


def test_a_piece_gets_the_results_that_it_needs(runtime):
    shared = piece(add, 1, 2)
    doubled = step(lambda number: 2 * number, shared)
    assert complete([piece(add, shared, doubled, 10), shared], runtime) == [19, 3]


def test_an_outcome_arrives_and_is_built_on_while_another_piece_still_runs(runtime):
    quick = piece(add, 1, on_arrival=lambda value: value + 1)
    follower = piece(add, quick, 5, on_arrival=EVENTS.append)
    assert complete([piece(wait_for, 7), follower], runtime) == [7, None]


def test_no_more_run_at_once_than_the_budget_holds():
    with connect(Resources(scheduler="threads", workers=4, memory="50GB")) as runtime:
        pieces = [piece(count_company, number, size=20 * 10**9) for number in range(8)]
        assert max(complete(pieces, runtime)) == 2


def test_pieces_that_hold_the_gil_take_turns_on_threads():
    with connect(Resources(scheduler="threads", workers=4)) as runtime:
        room = Room(1, holds_gil=True)
        pieces = [Piece("piece", count_company, (number,), room, 1) for number in range(4)]
        assert max(complete(pieces, runtime)) == 1


def needs_everything(own):
    if isinstance(own, Slot):
        raise BudgetError("Too little.")
    return own.run(Job("power", pow, [2, 3], shared=2))


def test_a_piece_that_outgrows_its_slot_gets_all_of_the_memory(runtime):
    assert complete([piece(add, 1), piece(needs_everything)], runtime) == [1, [4, 9]]


def complain(_):
    warn("Mind the gap.")


def test_a_warning_of_many_pieces_reaches_the_caller_once(runtime):
    with pytest.warns(MlcpWarning) as caught:
        complete([piece(complain) for _ in range(3)], runtime)
    assert [str(each.message) for each in caught] == ["Mind the gap."]


def fail(_):
    wait_for(None, "running")
    raise MlcpError("No good.")


def test_a_failure_ends_the_pieces_beside_it():
    def go_on(own):
        EVENTS.append("running")
        with pytest.raises(CancelledError):
            wait_until(lambda: not own.run(Job("power", pow, [2], shared=2)), 20)
        EVENTS.append("stopped")

    with (
        connect(Resources(scheduler="threads", workers=2)) as runtime,
        pytest.raises(MlcpError, match="No good"),
    ):
        complete([piece(go_on), piece(fail)], runtime)
    assert EVENTS == ["running", "stopped"]


def test_a_failure_leaves_nothing_on_the_workers(two_workers):
    EVENTS.append("running")
    with connect(Resources(scheduler=two_workers)) as runtime:
        with pytest.raises(MlcpError, match="No good"):
            complete([piece(fail), *(piece(add, number) for number in range(20))], runtime)
        wait_until(lambda: len(two_workers.scheduler.tasks) <= 1, 20)


def until_a_second_worker_helps(_):
    EVENTS.append(address := get_worker().address)
    wait_until(lambda: len(set(EVENTS)) > 1, 20)
    return address


def test_a_worker_that_joins_takes_pieces_that_were_dealt_out():
    with small_cluster(1) as cluster, connect(Resources(scheduler=cluster)) as runtime:
        threading.Thread(target=lambda: (wait_until(lambda: EVENTS), cluster.scale(2))).start()
        pieces = [piece(until_a_second_worker_helps) for _ in range(6)]
        assert len(set(complete(pieces, runtime))) == 2
