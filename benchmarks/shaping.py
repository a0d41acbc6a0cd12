"""What selections and weights add to a run, and the time and peak memory of exports."""

import statistics

import networks
from measure import command, rounds_of, target, targets
from scale import to_result, within

import mlcp_dask

MEGABYTES = 512


def run(folder, entries=networks.ENTRIES, rounds=5):
    file = networks.shuffled_csv(folder / "citation.csv", entries)
    command("ingest", file, store := folder / "shaping", "--overwrite", f"--memory={MEGABYTES}MB")
    # So little is dropped that a smaller network cannot hide the cost of selecting.
    tensor, dropped = mlcp_dask.open_store(store), folder / "dropped.txt"
    dropped.write_text("".join(f"{node}\n" for node in tensor.nodes["id"].iloc[-50:]))
    layer = tensor.layers["id"].iloc[-1]
    shaped = "--drop-layers", layer, "--drop-nodes", dropped, "--weights", "log"
    targets("Shaping: the whole process, from CSV to result")

    # In turn, so that a busy spell slows both alike.
    runs = rounds_of(
        lambda: [to_result(file, folder, MEGABYTES, *options) for options in ((), shaped)], rounds
    )
    plain, ours = (statistics.median(each[at][0] for each in runs) for at in (0, 1))
    before, after = (summary for _, _, summary in runs[-1])
    assert after["n_layers"] == before["n_layers"] - 1
    assert after["n_nodes"] == before["n_nodes"] - 50
    peak, case = max(each[1][1] for each in runs), "A selection and `--weights log`"
    figures = f"{ours:.1f} s against {plain:.1f} s, with {after['n_entries']:,} entries left"
    target(f"{case}, against neither", figures, f"{ours / plain:.2f}×", "1.3×", ours <= 1.3 * plain)
    target(case, f"{ours:.1f} s", f"{peak:.0f} MB", f"{MEGABYTES} MB", peak < MEGABYTES)
    for options in ("--weights per-layer", "--couple-adjacent"):
        within(f"`{options}`", file, folder, MEGABYTES, *options.split())

    targets("Export, from a store")
    for suffix in ("csv", "parquet", "graphml"):
        out = folder / f"exported.{suffix}"
        seconds, peak, _ = command("export", store, out, "--overwrite", f"--memory={MEGABYTES}MB")
        figures = f"{seconds:.1f} s for {out.stat().st_size / 1e6:,.0f} MB"
        target(f"To `.{suffix}`", figures, f"{peak:.0f} MB", f"{MEGABYTES} MB", peak < MEGABYTES)
        out.unlink()
