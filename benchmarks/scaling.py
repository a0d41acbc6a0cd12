"""What more workers gain. Beyond two they are slowed workers, as ``slowed.py`` describes."""

import contextlib
import filecmp
from functools import partial

import networks
import slowed
from matplotlib.figure import Figure
from measure import TINY, row, sized, target, targets, timed, warm_up
from release import PROJECT, RELEASE, calling, released_code, worker_processes

FEW_SAMPLES = {"null_samples": 2, "bootstrap": 2}
_SAMPLES, _EIGHT = sized({}, FEW_SAMPLES), sized(8, 2)


@contextlib.contextmanager
def on_slowed(workers, code=PROJECT):
    """Yield functions that warm slowed workers up with a call of the package, and time one."""
    with (
        slowed.cluster(workers, code) as cluster,
        calling(code, slowed.settings(workers), workers, scheduler=cluster.address) as driver,
    ):
        call, process = driver
        yield (
            lambda *a, **k: warm_up(cluster.warm_up, partial(call, *a, **k), process),
            lambda *a, **k: cluster.measure(partial(call, *a, **k), process),
        )


def speed_up(folder):
    """It also draws ``speed_up.png`` into the folder."""
    store, small, seconds = networks.citation_store(folder), _small_store(folder), {}
    targets("The default study on slowed workers of one thread")
    for workers in sized((1, 2, 8, 32), (1,)):
        out = folder.resolve() / f"study-on-{workers}"
        with on_slowed(workers) as (prepare, measure):
            prepare("study", small, out, overwrite=True, **FEW_SAMPLES)
            took = measure("study", store, out, overwrite=True, **_SAMPLES)
        _require_same_tables(out, folder / "study-on-1")
        seconds[workers] = took.seconds
        figures = f"{took.seconds:.1f} s, {took.serial:.1f} s of them serial; {_traffic(took)}"
        gain, goal = seconds[1] / took.seconds, 14 if workers == 32 else 0
        target(workers, figures, f"{gain:.1f}×", f"{goal}×" * bool(goal), gain >= goal)
    plot({workers: seconds[1] / own for workers, own in seconds.items()}, folder / "speed_up.png")


def plot(gains, path):
    figure = Figure(figsize=(5.6, 3.4), layout="constrained")
    ax, most = figure.subplots(), max(gains)
    ax.plot([1, most], [1, most], "--", color="0.6", linewidth=1, label="Ideal")
    ax.plot(list(gains), list(gains.values()), "o-", color="#0072b2", label="On slowed workers")
    for workers, gain in gains.items():
        if workers > 1:
            ax.annotate(f"{gain:.1f}×", (workers, gain), (5, -9), textcoords="offset points")
    ax.set(xlabel="Workers of one thread", ylabel="Times as fast as on one", xticks=list(gains))
    ax.set(title="A whole study of 15.5M entries", xlim=(0, 1.1 * most), ylim=(0, most))
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False, loc="upper left")
    figure.savefig(path, dpi=110, metadata={"Software": None})


def two_cores(folder):
    """Real workers and threads. The slowed workers of ``speed_up`` should take as long."""
    store, small = networks.citation_store(folder), _small_store(folder)
    targets("The default study on two cores, against one")

    def study(name, **resources):
        out = folder.resolve() / name
        with calling(PROJECT, **resources) as (call, _):
            warm_up(call, "study", small, out, overwrite=True, **FEW_SAMPLES)
            seconds, _ = timed(partial(call, "study", store, out, overwrite=True, **_SAMPLES))
        _require_same_tables(out, folder / "study-on-1-workers")
        return seconds

    def on_workers(count):
        with worker_processes(count, PROJECT) as address:
            return study(f"study-on-{count}-workers", scheduler=address)

    def on_threads(count):
        return study(f"study-on-{count}-threads", workers=count)

    for case, run in ("Worker processes", on_workers), ("Threads", on_threads):
        one = run(1)
        two = one if TINY else run(2)
        figures, gain = f"{two:.0f} s against {one:.0f} s", one / two
        target(case, figures, f"{gain:.2f}× as fast", "1.7×", gain >= 1.7)


def periods(folder):
    files = networks.period_files(folder, 8, nodes=20_000)
    targets("Eight periods of 400,000 rows, from CSV, on slowed workers")
    timings = []
    for workers in (1, _EIGHT):
        with on_slowed(workers) as (prepare, measure):
            prepare("series", networks=files)
            timings.append(_median(partial(measure, "series", networks=files)))
    one, eight = timings
    figures = (
        f"{eight.seconds:.2f} s, {eight.serial:.2f} s of them serial, against {one.seconds:.2f} s"
    )
    gain = one.seconds / eight.seconds
    target("8 workers against one", figures, f"{gain:.1f}× as fast", "3×", gain >= 3)


def traffic(folder):
    """The bytes are all that crosses the loopback device, the driver's and Dask's own too."""
    released = released_code(folder)
    citation, wide = networks.citation_store(folder), networks.wide_store(folder)

    def detect(store, workers, code=PROJECT, rounds=3):
        with on_slowed(workers, code) as (prepare, measure):
            prepare("detect", store)
            return _median(partial(measure, "detect", store), rounds)

    def described(took):
        return f"{took.seconds:.2f} s; {_traffic(took)}"

    targets(f"`detect` on 8 slowed workers, against release {RELEASE}")
    ours, theirs = detect(citation, _EIGHT), detect(citation, _EIGHT, released)
    met = ours.tasks <= 210 and ours.sent <= 120e6
    target("The citation tensor", described(theirs), described(ours), "210 tasks, 120 MB", met)
    ours, theirs = (detect(wide, _EIGHT, code, rounds=1) for code in (PROJECT, released))
    met = ours.sent <= theirs.sent / 2
    target("3M nodes, 10M entries", described(theirs), described(ours), "half the bytes", met)
    for workers in sized((1, 2, 32), ()):
        row(f"The citation tensor on {workers}", "", described(detect(citation, workers)), "")


def _small_store(folder):
    """It takes the same kernels as the large one."""
    store = folder.resolve() / "small-citation"
    networks.citation_tensor(*sized((1_200_000, 5000), ()), store=store)
    return store


def _median(measure, rounds=3):
    rounds = sized(rounds, 1)
    return sorted((measure() for _ in range(rounds)), key=lambda took: took.seconds)[rounds // 2]


def _traffic(took):
    return f"{took.tasks:,} tasks, {took.sent / 1e6:,.0f} MB"


def _require_same_tables(ours, theirs):
    for name in ("nodes.csv", "layers.csv"):
        assert filecmp.cmp(ours / name, theirs / name, shallow=False), name
