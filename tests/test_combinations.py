"""Several options at once, drawn from their declarations, against invariants that need no oracle.

A new option joins by being declared. If its values do not follow from that, a test asks for some.
Set MLCP_COMBINATIONS to draw more.
"""

import contextlib
import os
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from helpers import mlcp

import mlcp_dask
from mlcp_dask import MlcpError
from mlcp_dask.analysis.options import Extras, Periods, Trust
from mlcp_dask.files import storage
from mlcp_dask.method.parameters import Parameters
from mlcp_dask.modelling.options import Steps
from mlcp_dask.readers.options import FRAME, ReadOptions
from mlcp_dask.runtime.options import Resources

pytestmark = pytest.mark.filterwarnings("ignore::mlcp_dask.MlcpWarning")

GROUPS = ReadOptions, Steps, Parameters, Extras, Trust, Periods, Resources
NODES, LAYERS = [f"n{at:02}" for at in range(14)], ["k0", "k1", "k2"]
#: Values that a declaration does not give. An option with none stays out, for the reason above it.
VALUES = {
    "keep_layers": ["k0,k2"],
    "drop_layers": ["k1"],
    "keep_nodes": [NODES[:11]],
    "drop_nodes": ["n02"],
    "node_names": [pd.DataFrame({"id": [*NODES, "n99"], "team": [*"abc" * 5]})],
    "layer_names": [pd.DataFrame({"id": LAYERS, "kind": [*"aab"]})],
    "columns": ["_=weight", "_=layer", "source=target,target=source,layer=layer,weight=weight"],
    "min_weight": [2],
    "keep_strongest": [0.15],
    "layer_weights": [{"k0": 3}, "k2=0.5"],
    "core_nodes": [NODES[:2] + NODES[3:5]],
    "couple": [True, 0.3],
    "couple_adjacent": [True],
    "panel_entries": [200],
    "delta": [0],
    "max_iter": [400],
    "memory": ["8GB"],
    "workers": [1],
    # These cut the table into periods, which the test does itself.
    **dict.fromkeys(("window", "time_format", "time_origin", "step", "group_by", "vary"), ()),
    # These are for tables of groups, which have tests of their own with the other options.
    **dict.fromkeys(("member_delimiter", "fractional"), ()),
    # These say how a file is written, or where the work runs.
    **dict.fromkeys(("format", "index_base", "encoding", "scheduler", "scheduler_file"), ()),
    **dict.fromkeys(("timeout", "spill_dir", "progress"), ()),
}
MEASURES = "density", "mean_weight_by_direction", "beyond_degrees", "beyond_strengths"
OF_TABLES = {*FRAME, "format", "drop_negative", "drop_missing"}


def values_of(option, about):
    if option.name in VALUES:
        return VALUES[option.name]
    if about.choices:
        return [each for each in about.choices if each != option.default]
    if about.kind is bool:
        return [True]
    if about.least is not None:
        return [about.least + 2]
    return [1.1 * option.default] if isinstance(option.default, float) else None


CHOICES = {
    group: {
        option.name: values_of(option, about)
        for option, about in group.declared()
        if group is not ReadOptions or option.name in OF_TABLES
    }
    for group in GROUPS
}


def test_every_option_has_values():
    assert [name for own in CHOICES.values() for name in own if own[name] is None] == []


def drawn(rng):
    """Return some options of each group."""
    options = {
        group: {
            name: v[rng.integers(len(v))] for name, v in own.items() if v and rng.random() < 0.2
        }
        for group, own in CHOICES.items()
    }
    if "resample" in options[Trust]:
        options[Trust]["bootstrap"] = 2
    if "core_nodes" in options[Extras]:
        options[Extras].pop("core", None)
    return options


def together(options, *groups):
    return {name: value for group in groups for name, value in options[group].items()}


def network(rng, rows=170):
    ends = rng.choice(NODES, (2, rows), p=(p := 1 / np.arange(2, 16)) / p.sum())
    columns = {"source": ends[0], "target": ends[1], "layer": rng.choice(LAYERS, rows)}
    return pd.DataFrame(columns | {"weight": rng.integers(1, 50, rows)})


def outcome(run, *arguments, **options):
    try:
        return run(*arguments, **options)
    except MlcpError as error:
        return error


def assert_agree(ours, theirs):
    if isinstance(ours, MlcpError) or isinstance(theirs, MlcpError):
        assert isinstance(ours, MlcpError) and isinstance(theirs, MlcpError), (ours, theirs)
        return
    for side in ("nodes", "layers"):
        pd.testing.assert_frame_equal(getattr(ours, side), getattr(theirs, side), atol=1e-6)
    for name in ("node_score", "node_p_value", "layer_p_value", *MEASURES):
        assert getattr(ours, name) == pytest.approx(getattr(theirs, name), abs=1e-6), name
    if theirs.rules is not None:
        pd.testing.assert_frame_equal(ours.rules, theirs.rules)


def killed_at_a_write(count, *arguments, **options):
    writing, left = storage.writing, iter(range(count))

    def until_killed(url, **how):
        if next(left, None) is None:
            raise KeyboardInterrupt
        return writing(url, **how)

    with (
        mock.patch.object(storage, "writing", until_killed),
        contextlib.suppress(KeyboardInterrupt),
    ):
        outcome(mlcp_dask.detect, *arguments, **options)


@pytest.mark.parametrize("seed", range(int(os.getenv("MLCP_COMBINATIONS", "6"))))
def test_every_way_gives_one_result(seed, tmp_path):
    rng = np.random.default_rng(seed)
    options, frame = drawn(rng), network(rng)
    print(every := together(options, *(group for group in GROUPS if group is not Periods)))
    asked = together(options, Parameters, Extras, Trust, Resources)
    frame.to_csv(file := tmp_path / "edges.csv", index=False)
    fresh = outcome(mlcp_dask.detect, file, **every)

    second = store = outcome(mlcp_dask.read, file, **options[ReadOptions])
    if not isinstance(store, MlcpError):
        second = outcome(mlcp_dask.detect, store, **options[Steps], **asked)
    assert_agree(second, fresh)
    if isinstance(fresh, MlcpError):
        return

    shaped = mlcp_dask.read(store, tmp_path / "store", **options[Steps])
    assert mlcp("export", shaped.store, tmp_path / "out.csv").code == 0
    names = {
        f"{side}_names": p for side in ("node", "layer") for p in tmp_path.glob(f"*.{side}s.csv")
    }
    assert_agree(mlcp_dask.detect(tmp_path / "out.csv", **names, **asked), fresh)

    # A checkpoint that was begun with one option less is refused, or else leaves no trace.
    without = rng.choice([*every, "nothing"])
    less = {name: value for name, value in every.items() if name != without}
    outcome(mlcp_dask.detect, file, checkpoint=tmp_path / "other", **less)
    after = outcome(mlcp_dask.detect, file, checkpoint=tmp_path / "other", **every)
    if "is a checkpoint of other" not in str(after):
        assert_agree(after, fresh)
    killed_at_a_write(rng.integers(1, 70), file, checkpoint=tmp_path / "kept", **every)
    assert_agree(mlcp_dask.detect(file, checkpoint=tmp_path / "kept", **every), fresh)

    if "columns" not in every:
        earlier = frame[::2] if "cumulative" in options[Periods] else network(rng)
        later = frame[1::2] if "cumulative" in options[Periods] else frame
        table = pd.concat([earlier.assign(t=1), later.assign(t=2)])
        found = outcome(mlcp_dask.series, table, window=1, **every, **options[Periods])
        if "--permutations" not in getattr(found, "text", "") and (
            every.get("core") != "auto" or found.results[2].core_rule == fresh.core_rule
        ):
            assert_agree(found.results[2], fresh)

    # A value that is varied gives what it gives alone.
    if (own := together(options, Steps, Parameters)) and every.get("core") != "auto":
        own.pop("panel_entries", None)
        name = rng.choice([*own, "alpha"])
        usual = vars(Steps()) | vars(Parameters()) | {"alpha": 7}
        values = [every.get(name, 10), usual[name]]
        rest = {option: value for option, value in every.items() if option != name}
        varied = mlcp_dask.series(file, vary={name: values}, **rest)
        assert_agree(next(iter(varied.results.values())), fresh)

    # Other ids come in another order, which only ties and random draws may follow.
    new = dict(zip(NODES, rng.permutation(NODES).tolist(), strict=True))
    shaping = together(options, ReadOptions, Steps, Parameters)
    for name in {"keep_nodes", "drop_nodes"} & set(shaping):
        shaping[name] = [new[each] for each in np.atleast_1d(shaping[name])]
    relabelled = mlcp_dask.detect(frame.replace(new), **shaping)
    for side in ("nodes", "layers"):
        ours, theirs = (getattr(each, side) for each in (relabelled, fresh))
        renamed = dict(
            zip(theirs["name"].map(lambda n: new.get(n, n)), theirs["coreness"], strict=True)
        )
        if "two_mode" not in shaping:  # where each name stands for two nodes
            assert dict(zip(ours["name"], ours["coreness"], strict=True)) == pytest.approx(
                renamed, abs=1e-6
            )
        np.testing.assert_allclose(ours["coreness"], theirs["coreness"], atol=1e-6)
