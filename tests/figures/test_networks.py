"""The drawings of nodes and links show the network that they are given."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import mlcp, planted_multiplex, random_tensor
from matplotlib import colormaps, pyplot
from matplotlib.collections import LineCollection, PathCollection

import mlcp_dask
from mlcp_dask import MlcpError, plot
from mlcp_dask.figures import binning, gallery
from mlcp_dask.figures.networks.rings import heavy_links
from mlcp_dask.tensor import stored_of

NAMES = [f"$n{n}^$" for n in range(9)]
LAYERS = ["_a", "$b^$", "c"]


@pytest.fixture(scope="module")
def small():
    """Every node has a strength of its own in every layer, and few edges join the layers."""
    A = random_tensor(9, 3, 0.7) * np.eye(3)
    A[0, 0, :, :] = 1
    A[1, 1, 0, 2] = A[2, 3, 0, 1] = A[4, 5, 2, 0] = 1
    tensor = mlcp_dask.read(A, node_names=NAMES, layer_names=LAYERS, panel_entries=64)
    links = (A + A.transpose(1, 0, 3, 2)) * (1 - np.eye(9))[:, :, None, None]
    return links, tensor, mlcp_dask.detect(tensor)


def marks(ax):
    return [c for c in ax.collections if isinstance(c, PathCollection) and len(c.get_offsets())]


def places(ax):
    return np.concatenate([each.get_offsets() for each in marks(ax)])


def lines(ax, copies):
    """Return each collection of lines as a set of links, given what each mark stands for."""
    at = dict(zip(map(tuple, places(ax)), copies, strict=True))
    drawn = (each.get_segments() for each in ax.collections if isinstance(each, LineCollection))
    return [{frozenset(at[tuple(end)] for end in line) for line in each} for each in drawn]


def key(ax):
    return [text.get_text() for text in ax.get_legend().texts]


@pytest.mark.parametrize("size", [(7, 3.9), (3.4, 4)])
def test_the_planes_hold_exactly_the_edges(small, size):
    links, tensor, result = small
    ax = plot.stacked_layers(tensor, result, layers=LAYERS, ax=pyplot.subplots(figsize=size)[1])
    *within, couplings, between = lines(ax, [(i, k) for k in range(3) for i in result.nodes["id"]])
    for k, drawn in enumerate(within):
        assert drawn == {frozenset([(i, k), (j, k)]) for i, j in np.argwhere(links[..., k, k])}
    chain = [(0, 0), (0, 1)], [(0, 1), (0, 2)], [(1, 0), (1, 2)]
    assert couplings == set(map(frozenset, chain))
    assert between == {frozenset([(2, 0), (3, 1)]), frozenset([(4, 2), (5, 0)])}
    assert key(ax)[-2:] == ["coupling (2 nodes)", "inter-layer (2)"]
    planes = places(ax).reshape(3, 9, 2)
    assert np.ptp(planes - planes[0], axis=1).max() < 1e-9  # one layout, shifted
    ax.figure.savefig(io.BytesIO(), format="png", dpi=20)  # "$b^$" as mathematics would raise


@pytest.mark.parametrize("most_sums", [1, 100])
def test_each_layers_hub_is_drawn_whatever_its_rank(small, monkeypatch, most_sums):
    monkeypatch.setattr(binning, "_MOST_SUMS", most_sums)
    links, tensor, result = small
    ax = plot.stacked_layers(tensor, result, layers=LAYERS, top=1)
    hubs = np.einsum("ijkk->ki", links).argmax(axis=1)
    assert len(set(hubs)) > 1
    assert [text.get_text() for text in ax.texts[1::2]] == [f"hub: {NAMES[i]}" for i in hubs]
    core = result.layers.set_index("name")["core"][LAYERS]
    assert [text.get_weight() == "bold" for text in ax.texts[::2]] == list(core)


@pytest.mark.parametrize(
    ("size", "is_whole"), [((4.5, 3), True), ((3.4, 4), True), ((2, 2), False)]
)
def test_long_names_wrap_where_there_is_room_and_else_stay_distinct(size, is_whole):
    names = [f"Northern Rail {line}" for line in "ABC"]
    tensor = mlcp_dask.read(random_tensor(5, 3, 0.8), layer_names=names)
    ax = pyplot.subplots(figsize=size, layout="constrained")[1]
    plot.stacked_layers(tensor, mlcp_dask.detect(tensor), layers=names, ax=ax)
    titles = [text.get_text()[3:].replace("\n", " ") for text in ax.texts[::2]]
    assert len(set(titles)) == 3 and (titles == names) == is_whole
    ax.figure.draw_without_rendering()
    boxes = [each.get_window_extent() for each in (*ax.texts, ax.get_legend(), ax.xaxis.label)]
    assert not is_whole or all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_a_stack_says_what_it_leaves_out():
    tensor = mlcp_dask.read(np.ones((30, 30, 4, 4)))
    ax = plot.stacked_layers(tensor, mlcp_dask.detect(tensor), layers=2)
    *within, couplings, between = (
        len(each.get_segments()) for each in ax.collections if isinstance(each, LineCollection)
    )
    assert ax.get_xlabel().startswith(f"2 of 4 layers, with {sum(within)} heavy links of 870 ")
    assert key(ax)[-2:] == [
        f"coupling ({couplings} of 30 nodes)",
        f"inter-layer ({between} of 870)",
    ]


def test_equal_links_make_no_false_hub():
    assert np.count_nonzero(heavy_links(1 - np.eye(60), 0), axis=1).max() < 10


def test_the_network_of_some_layers_keeps_its_places(small):
    links, tensor, result = small
    ax = plot.network(tensor, result, layers="c", labels=0)
    assert lines(ax, result.nodes["id"]) == [set(map(frozenset, np.argwhere(links[..., 2, 2])))]
    assert not ax.texts and ax.get_xlabel() == "Links in c"
    np.testing.assert_array_equal(places(ax), places(plot.network(tensor, result, labels=0)))


def test_many_short_names_leave_the_network_its_room():
    tensor = mlcp_dask.read(random_tensor(60, 2, 0.1))
    ax = pyplot.subplots(figsize=(3.4, 3.4), layout="constrained")[1]
    plot.network(tensor, mlcp_dask.detect(tensor), labels=30, layers=["1"], ax=ax)
    ax.figure.draw_without_rendering()
    assert ax.bbox.height > ax.figure.bbox.height / 2 and ax.get_xlabel().endswith("in layer 1")
    boxes = [text.get_window_extent() for text in ax.texts if "\n" in text.get_text()]
    assert len(boxes) > 2 and all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_a_named_node_is_drawn_whatever_its_rank(small):
    _, tensor, result = small
    last = result.nodes.iloc[-1]
    ax = plot.network(tensor, result, top=4, labels=[last["id"]])
    assert ax.texts[-1].get_text() == last["name"] and ax.texts[-1].xy == tuple(places(ax)[4])
    assert "first" not in key(ax)[-1]


def test_a_large_core_leaves_room_for_the_periphery(small):
    _, tensor, result = small
    result = replace(result, node_core_size=7, nodes=result.nodes.eval("core = rank <= 7"))
    ax = plot.network(tensor, result, top=4, labels=0)
    assert key(ax) == ["core (first 3 of 7)", "periphery (first 1 of 2)"]


def test_colours_follow_an_attribute():
    roles, ages = ["$x^$", "_y", "", "_y", "$x^$"], [0.5, 1, 2, np.nan, 4.5]
    table = pd.DataFrame({"id": range(5), "name": list("abcde"), "role": roles, "age": ages})
    tensor = mlcp_dask.read(random_tensor(5, 2, 0.8), node_names=table)
    result = mlcp_dask.detect(tensor)
    table = table.iloc[result.nodes["id"]]

    def faces(color):
        ax = plot.network(tensor, result, color=color, labels=0)
        ax.figure.savefig(io.BytesIO(), format="png", dpi=20)
        return ax, np.concatenate([each.get_facecolors() for each in marks(ax)])

    ax, drawn = faces("role")
    legend = {each.get_label(): each.get_facecolor() for each in ax.artists[0].legend_handles}
    assert len(set(legend.values())) == 3
    np.testing.assert_allclose(drawn, [legend[role or "no value"] for role in table["role"]])
    scale = colormaps["viridis_r"].with_extremes(bad="white")
    np.testing.assert_allclose(
        faces("age")[1], scale((table["age"].to_numpy() - 0.5) / 4), atol=2e-3
    )


@pytest.mark.parametrize(
    ("draw", "options", "message"),
    [
        (plot.network, {"labels": ["$n1^"]}, "labels lists .* no node's id or name. Nearest"),
        (plot.network, {"labels": -1}, "labels must be a whole number"),
        (plot.network, {"color": "size"}, "color must be one of 'rank', "),
        (plot.network, {"layers": ["z"]}, "layers lists 'z', which is no layer's id or name"),
        (plot.stacked_layers, {"layers": []}, "at least one layer"),
        (plot.stacked_layers, {"layers": 0}, "layers must be a whole number"),
    ],
)
def test_what_is_unknown_is_refused(small, draw, options, message):
    with pytest.raises(MlcpError, match=message):
        draw(*small[1:], **options)


def test_the_gallery_of_a_near_multiplex_without_a_core(small):
    _, tensor, result = small
    result = replace(result, node_core_size=0, nodes=result.nodes.assign(core=False))
    stored = stored_of(tensor)
    figures = (f for each in gallery.OF_A_RESULT for f in each.figures(result, stored, True))
    stack, grid, matrix = (next(figures) for _ in range(3))
    assert (stack.name, matrix.name) == ("stacked_layers", "matrix")
    assert stack.in_report and grid.in_report and not matrix.in_report
    assert not any("core " in each.caption for each in (stack, grid, matrix))
    assert "The core" in replace(grid, has_core=True).caption


def test_a_sum_that_would_be_black_is_divided():
    tensor = mlcp_dask.read(np.ones((4, 4, 7, 7)))
    ax = plot.layer_matrices(tensor, mlcp_dask.detect(tensor), top=1)
    assert ax.texts[0].get_text() == "All 7 layers ÷ 10"
    assert ax.images[0].get_array().max() == pytest.approx(4.9)


@pytest.mark.system
def test_long_names_can_be_kept_whole(tmp_path):
    names = [f"The Institute for the Study of Networks, department {n}" for n in range(30)]
    tensor = mlcp_dask.read(planted_multiplex(30), node_names=names)
    first = mlcp_dask.detect(tensor).nodes["name"][0]
    for flags in ([], ["--whole-names"]):
        out = tmp_path / f"out{len(flags)}"
        mlcp("detect", tensor.store, "--out", out, "--figures", "svg", *flags)
        for figure in ("network", "profiles", "layer_shares"):
            assert (first in (out / f"figures/{figure}.svg").read_text("utf-8")) == bool(flags)


def test_one_layer_has_no_axis_of_layers():
    tensor = mlcp_dask.read(planted_multiplex(layers=[1]))
    ax = plot.supra_adjacency(tensor, mlcp_dask.detect(tensor))[0]
    assert ax.get_ylabel() == "Source node" and not ax.get_yticklabels()


def test_the_chart_of_members_prefers_those_that_move():
    result = mlcp_dask.detect(planted_multiplex(), core_nodes=range(30))
    other = mlcp_dask.detect(planted_multiplex(), core_nodes=[*range(27), 40, 41, 42])
    ax = plot.members_over_time(mlcp_dask.Series({1: result, 2: other}), top=12)
    shown = {int(name.get_text()) for name in ax.get_yticklabels()}
    assert len(shown) == 12 and shown > {27, 28, 29, 40, 41, 42}
