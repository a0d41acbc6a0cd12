"""The commands."""

import contextlib
import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

import mlcp_dask as api

from ..errors import MlcpError
from . import options as groups
from .options import INPUT, JSON, METHOD, MODEL, OUTPUT, OVERWRITE, RESOURCES, TRUST, Command
from .output import print_facts, print_frame, print_json, print_result

NOT_CONVERGED = 3
_inputs = click.argument("inputs", nargs=-1, required=True, metavar="INPUT...")


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(api.__version__, prog_name="mlcp")
def mlcp() -> None:
    """Find the core and the periphery of a multilayer network. Start with: mlcp demo

    Exit codes: 0 done, 1 bad input, 2 bad usage, 3 not converged (the outputs are written).
    """


@RESOURCES
@TRUST
@METHOD
@MODEL
@INPUT
@JSON
@OVERWRITE
@OUTPUT
@mlcp.command(cls=Command)
@_inputs
def detect(inputs: tuple[str, ...], **given: Any) -> int:
    """Find the core nodes and layers of the network in files or a store."""
    from ..analysis.checkpoint import Checkpoint
    from ..method.parameters import Parameters
    from ..sources.options import ReadOptions

    _check_output(given)
    Parameters(**METHOD.values(given))  # refused now, not after a long ingest
    how, checkpoint = INPUT.values(given) | MODEL.values(given), given["checkpoint"]
    with _connect(given) as runtime:
        if checkpoint:
            tensor = Checkpoint(checkpoint).read(inputs, ReadOptions(**how), runtime)
        else:
            tensor = api.read(inputs, **how)
        settings = METHOD.values(given) | TRUST.values(given)
        result = api.detect(tensor, checkpoint=checkpoint, **settings)
        written = _write(result, tensor, given)
    if given["json"]:
        print_json(result.summary())
    else:
        print_result(result, tensor._facts())
        _name(written)
    return 0 if result.converged else NOT_CONVERGED


@RESOURCES
@METHOD
@MODEL
@INPUT
@groups.YEARS
@JSON
@OVERWRITE
@OUTPUT
@mlcp.command(cls=Command)
@_inputs
def series(inputs: tuple[str, ...], **given: Any) -> int:
    """Follow the cores over time: an INPUT for each period, or OpenAlex works and --years.

    With --out, an interrupted series resumes on the same command.
    """
    from ..runtime import storage

    _check_output(given)
    own = given["out"] and not given["checkpoint"] and f"{os.path.abspath(given['out'])}.checkpoint"
    settings = INPUT.values(given) | MODEL.values(given) | METHOD.values(given)
    with _connect(given):
        checkpoint = own or given["checkpoint"]
        try:
            found = api.series(inputs, years=given["years"], checkpoint=checkpoint, **settings)
        except MlcpError:
            if own and storage.children(own) == ["checkpoint.json"]:  # nothing to resume
                storage.remove(own)
            raise
        written = _write(found, None, given)
    if own:
        storage.remove(own)
    if given["json"]:
        print_json(found.summary())
    else:
        print_facts([result for result in found.results.values() if result][-1].reading.facts())
        print_frame("Periods", found.periods.drop(columns=["total_weight", "iterations"]))
        _name(written)
    return 0 if found.converged else NOT_CONVERGED


@RESOURCES
@MODEL
@INPUT
@JSON
@OVERWRITE
@mlcp.command(cls=Command)
@_inputs
@click.argument("store")
def ingest(inputs: tuple[str, ...], store: str, **given: Any) -> None:
    """Read files into a store, which later runs open at once."""
    with _connect(given):
        how = INPUT.values(given) | MODEL.values(given)
        _describe(api.read(inputs, store, overwrite=bool(given["overwrite"]), **how), given)


@RESOURCES
@JSON
@mlcp.command(cls=Command)
@click.argument("store")
@click.option("--verify", is_flag=True, help="Read and check every chunk.")
def info(store: str, verify: bool, **given: Any) -> None:
    """Describe a store, and the plan for detecting in it."""
    from ..tensor.plan import plan_passes

    with _connect(given) as runtime:
        tensor = api.open_store(store)
        plan = plan_passes(tensor._manifest, tensor._panels, runtime)
        if verify:
            tensor.verify()
    facts = [("Warning", text) for text in tensor.reading.warnings]
    facts += [*plan.facts(), *([("Verified", "every chunk and label is intact")] if verify else [])]
    _describe(tensor, given, facts, plan=asdict(plan) | {"cache": plan.cache}, verified=verify)


@JSON
@OVERWRITE
@mlcp.command(cls=Command)
@click.argument("first")
@click.argument("second")
@click.option("--side", type=click.Choice(["nodes", "layers"]), default="nodes", help="To compare.")
@click.option("--figure", metavar="FILE", help="Draw the shifts to a PNG, SVG or PDF file.")
def compare(first: str, second: str, side: str, figure: str | None, **given: Any) -> None:
    """Show who enters or leaves the core between two saved results."""
    before, after = api.load_result(first), api.load_result(second)
    if not (isinstance(before, api.Result) and isinstance(after, api.Result)):
        raise MlcpError("compare takes two results of detect, not a series.")
    table = api.compare(before, after, side=side)
    if figure:
        from ..report.figures import save_comparison

        save_comparison(before, after, side, (first, second), figure, bool(given["overwrite"]))
    if given["json"]:
        print_json({side: table.astype(object).where(table.notna(), None).to_dict("records")})
        return
    core = table[table["change"] != "periphery"]
    print_facts((word.capitalize(), f"{n:,}") for word, n in table["change"].value_counts().items())
    print_frame("Entering or leaving the core", core[core["change"] != "core"].head(40))
    largest = core["shift"].abs().sort_values(ascending=False, kind="stable").index[:10]
    print_frame("Largest shifts in either core", core.loc[largest])


@JSON
@mlcp.command(cls=Command)
@click.option(
    "--out", default="mlcp-demo", metavar="DIR", show_default=True, help="For the results."
)
@click.option("--overwrite", is_flag=True, help="Replace a result that is not the demo's own.")
def demo(**given: Any) -> None:
    """Find the core that is planted in one of the paper's test networks, and write a report."""
    tensor = api.generate.planted(core_layers=2)
    result = api.detect(tensor, null_samples=99, bootstrap=100)
    with contextlib.suppress(MlcpError, AttributeError):  # saving judges whatever else is there
        given["overwrite"] |= api.load_result(given["out"]).fingerprint == result.fingerprint
    written = _write(result, tensor, given | {"report": True, "figures": None})
    if given["json"]:
        print_json(result.summary())
    else:
        print_result(result, tensor._facts())
        _name(written)


@mlcp.group()
def generate() -> None:
    """Make a seeded network.

    OUT is an edge list if it ends in .csv, .txt, .gz, .bz2, .zst or .parquet, and else a store.
    """


@RESOURCES
@JSON
@OVERWRITE
@groups.SEED
@groups.PLANTED
@generate.command(cls=Command)
@click.argument("out")
def planted(out: str, **given: Any) -> None:
    """One of the paper's two block models."""
    from ..sources.planted import planted_source

    model = groups.PLANTED.values(given) | groups.SEED.values(given)
    _generate(lambda batch_rows: planted_source(**model), out, given)


@RESOURCES
@JSON
@OVERWRITE
@groups.SEED
@groups.CITATION
@generate.command(cls=Command)
@click.argument("out")
def citation(out: str, **given: Any) -> None:
    """An OpenAlex-like citation network of any size."""
    from ..sources.citation import citation_source

    model = groups.CITATION.values(given) | groups.SEED.values(given)
    _generate(lambda batch_rows: citation_source(batch_rows, **model), out, given)


def _generate(make: Any, out: str, given: dict[str, Any]) -> None:
    from ..sources.reading import store_generated
    from ..sources.writing import BATCH_ROWS, SUFFIXES, write_edges

    with _connect(given) as runtime:
        if not out.endswith(SUFFIXES):
            _describe(store_generated(make, out, bool(given["overwrite"]), {}), given)
            return
        source = make(BATCH_ROWS)
        rows = write_edges(source, out, bool(given["overwrite"]), runtime.progress)
    if given["json"]:
        print_json({"file": out, "rows": rows, "notes": source.notes})
    else:
        print_facts([("Edge list", f"{out}, {rows:,} rows"), *(("Note", n) for n in source.notes)])


def _connect(given: dict[str, Any]) -> Any:
    from ..runtime.resources import connect

    return connect(**RESOURCES.values(given))


def _check_output(given: dict[str, Any]) -> None:
    from ..analysis.saved import check_folder

    if not given["out"]:
        if given["report"] or given["figures"]:
            raise click.UsageError("--report and --figures need --out DIR.")
        return
    out = check_folder(given["out"], bool(given["overwrite"])).resolve()
    for name in ("checkpoint", "spill_dir"):
        if given[name] and Path(given[name]).resolve().is_relative_to(out):
            raise click.UsageError(f"--{name.replace('_', '-')} must lie outside --out.")


def _write(found: Any, tensor: Any, given: dict[str, Any]) -> list[tuple[str, str]]:
    from ..analysis.saved import REPORT

    if not (out := given["out"]):
        return []
    found.save(out, overwrite=bool(given["overwrite"]))
    written = [("Results", out)]
    if given["report"] or given["figures"]:
        from ..report.figures import figures_of, save_figures
        from ..report.page import write_page

        figures = figures_of(found, tensor)
        if given["figures"]:
            save_figures(figures, folder := os.path.join(out, "figures"), given["figures"])
            written.append(("Figures", folder))
        if given["report"]:
            write_page(found, figures, page := os.path.join(out, REPORT))
            written.append(("Report", page))
    return written


def _name(written: list[tuple[str, str]]) -> None:
    if written:
        click.echo()
        print_facts(written)


def _describe(tensor: Any, given: dict[str, Any], facts: Any = (), **more: Any) -> None:
    if given["json"]:
        names = ("store", "n_nodes", "n_layers", "n_entries", "total_weight", "symmetric")
        record = {name: getattr(tensor, name) for name in names}
        print_json(record | {"reading": asdict(tensor.reading)} | more)
    else:
        print_facts([("Store", tensor.store), *tensor._facts(), *facts])
