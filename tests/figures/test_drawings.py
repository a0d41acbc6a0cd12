"""Figures show the right numbers, and can be read at the width of a column."""

import io
import itertools
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import planted_multiplex, random_tensor
from matplotlib import pyplot, rcParams
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.text import Text
from scipy.spatial.distance import pdist

import mlcp_dask
from mlcp_dask import plot
from mlcp_dask.figures.gallery import lead_figure
from mlcp_dask.figures.style import short_names


def in_order(A, result):
    nodes, layers = result.nodes["id"], result.layers["id"]
    return A[np.ix_(nodes, nodes, layers, layers)] * (1 - np.eye(len(A)))[:, :, None, None]


def test_the_grid_holds_the_sum_and_each_layer():
    A = random_tensor(12, 5, 0.2)
    tensor = mlcp_dask.read(A, panel_entries=100)
    A = in_order(A, result := mlcp_dask.detect(tensor))
    images = [each.get_array().filled(0) for each in plot.layer_matrices(tensor, result).images]
    np.testing.assert_allclose(images, [A.sum(axis=(2, 3)), *np.einsum("ijkk->kij", A)])


def test_no_pixel_of_the_grid_mixes_core_and_periphery(multiplex):
    A, tensor, result = multiplex
    summed, size = in_order(A, result).sum(axis=(2, 3)), result.node_core_size
    image = plot.layer_matrices(tensor, result, top=0, pixels=2).images[0].get_array()
    assert image[0, 0] == pytest.approx(summed[:size, :size].sum() / (size * (size - 1)))
    assert image[0, 1] == pytest.approx(summed[:size, size:].mean())


def test_the_grid_leaves_out_isolated_nodes():
    A = np.pad(random_tensor(8, 2, 0.5), [(0, 30), (0, 30), (0, 0), (0, 0)])
    ax = plot.layer_matrices(tensor := mlcp_dask.read(A), mlcp_dask.detect(tensor))
    assert ax.images[0].get_array().shape == (8, 8)
    assert "30 of coreness 0 left out" in ax.get_legend().texts[0].get_text()


def test_the_network_has_its_links_and_the_core_in_the_middle(multiplex):
    A, tensor, result = multiplex
    links, core, periphery = plot.network(tensor, result, top=20).collections[:3]
    points = np.r_[core.get_offsets(), periphery.get_offsets()]
    radius = np.hypot(*points.T)
    assert radius[: result.node_core_size].max() < radius[result.node_core_size :].min()
    assert len(points) == 20 and pdist(points).min() > 0.9
    node = {tuple(point): rank for rank, point in enumerate(points)}
    summed = in_order(A, result).sum(axis=(2, 3))[:20, :20]
    drawn = [[node[tuple(end)] for end in link] for link in links.get_segments()]
    assert drawn == np.argwhere(np.triu(summed + summed.T)).tolist()


def test_the_heat_map_and_its_last_column_add_up(multiplex):
    result = multiplex[2]
    ax = plot.layer_shares(result, top=4, top_layers=3)
    shares = result.explanation.shares.pivot(index="rank", columns="layer", values="share")[:4]
    giving = set(shares.sum().nlargest(3).index)
    expected = shares[[layer for layer in result.layers["id"] if layer in giving]].fillna(0)
    np.testing.assert_allclose(ax.images[0].get_array(), expected)
    assert [int(text.get_text()) for text in ax.texts] == list(
        (100 - 100 * expected.sum(axis=1)).round()
    )


def test_the_densities_are_those_of_the_array(multiplex):
    A, _, result = multiplex
    size, joined = result.node_core_size, np.einsum("ijkk->kij", in_order(A, result)) > 0
    rows = np.r_[[joined.any(axis=0)], joined[:2]]
    drawn = {
        line.get_label(): line.get_xdata() for line in plot.layer_densities(result, top=2).lines
    }
    for label, part in (("core", rows[:, :size, :size]), ("periphery", rows[:, size:, size:])):
        pairs = part.shape[1] * (part.shape[1] - 1)
        np.testing.assert_allclose(drawn[f"within the {label}"], part.sum(axis=(1, 2)) / pairs)


def test_those_astray_are_named(multiplex):
    result = multiplex[2]
    size, nodes = result.node_core_size, result.nodes.assign(name=[f"n{n}" for n in range(1, 31)])
    rank = np.arange(1, 31)
    rank[[size - 1, size]] = size + 1, size
    why = result.explanation.nodes.assign(
        name=nodes["name"], strength_rank=rank, shift=rank - nodes["rank"]
    )
    ax = plot.against_strength(result, explanation=replace(result.explanation, nodes=why))
    assert [text.get_text() for text in ax.texts if text.get_text()] == [f"n{size}", f"n{size + 1}"]
    sure = nodes["core"].astype(float)
    nodes = nodes.assign(core_frequency=sure, core_probability=sure.mask(nodes["rank"] == 20, 0.9))
    ax = plot.membership(replace(result, nodes=nodes))
    assert [(text.get_text(), text.xy) for text in ax.texts[1:]] == [("n20", (20, 0.9))]


def test_a_figure_says_what_its_result_lacks(multiplex):
    result = multiplex[2]
    plain = replace(result, nodes=result.nodes.iloc[:, :5], explanation=None, sensitivity=None)
    for draw, advice in (
        (plot.layer_shares, "explain=True"),
        (plot.membership, "refine=True"),
        (plot.sensitivity, "sensitivity=True"),
    ):
        with pytest.raises(mlcp_dask.MlcpError, match=advice):
            draw(plain)


def test_the_lead_figure_suits_the_network(multiplex):
    A, _, result = multiplex
    assert lead_figure(result).get_ylabel() == "Coreness"
    coupled = mlcp_dask.read(A + np.eye(30)[:, :, None, None])
    assert len(lead_figure(mlcp_dask.detect(coupled), coupled).images) == 7
    general = mlcp_dask.read(random_tensor(6, 2, 0.5))
    assert lead_figure(mlcp_dask.detect(general), general).get_ylabel() == "Source layer"
    with pytest.raises(mlcp_dask.MlcpError, match="another network"):
        lead_figure(result, general)


def test_a_users_pdf_has_no_type_3_font(multiplex):
    figure = pickle.loads(pickle.dumps(plot.sweep(multiplex[2]).figure))
    figure.savefig(pdf := io.BytesIO(), format="pdf")
    assert b"/Type3" not in pdf.getvalue() and b"/CIDFontType2" in pdf.getvalue()
    assert rcParams["pdf.fonttype"] == 3
    with PdfPages(pdf := io.BytesIO()) as pages:  # whose fonts must match how its text was set
        pages.savefig(figure)
    assert b"/Type3" in pdf.getvalue() and b"/CIDFontType2" not in pdf.getvalue()


def test_short_names_stay_apart():
    names = ["Barcelona International", "Department of Art", "Department of Law", "Oslo"]
    assert short_names(names, 12) == ["Barcelona I…", "Departme…Art", "Departme…Law", "Oslo"]


def boxes_of_texts(figure):
    """Draw a figure, and return the box of each text that it really shows."""
    boxes, draw = [], Text.draw

    def record(text, renderer):
        if text.get_visible() and text.get_text():
            boxes.append((text, Text.get_window_extent(text, renderer).frozen()))
        draw(text, renderer)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Text, "draw", record)
        figure.canvas.draw()
    return boxes


@pytest.fixture
def placed(multiplex):
    A = multiplex[0]
    spots = np.random.default_rng(1).normal(size=(2, 30)) / 3
    names = {"id": range(30), "name": [f"Station {n}" for n in range(30)]}
    nodes = pd.DataFrame(names | {"latitude": 50 + spots[0], "longitude": spots[1]})
    tensor = mlcp_dask.read(A, node_names=nodes)
    return tensor, mlcp_dask.detect(tensor)


def test_names_on_a_map_cover_no_core_node(placed):
    figure = pyplot.figure(figsize=(6.8, 3.4), layout="constrained")
    ax = plot.network_map(*placed, ax=figure.subfigures(1, 2)[1].subplots())
    boxes = [box for text, box in boxes_of_texts(figure) if text in ax.texts]
    core = next(each for each in ax.collections if each.get_label().startswith("core"))
    assert len(boxes) >= 8
    assert not any(
        box.padded(2).count_contains(ax.transData.transform(core.get_offsets())) for box in boxes
    )


@pytest.mark.system
@pytest.mark.parametrize("name", sorted({*plot.__all__} - {"whole_names"}))
def test_legible_at_the_width_of_a_column(multiplex, placed, name):
    _, tensor, result = multiplex
    series = mlcp_dask.Series(dict.fromkeys(range(2000, 2012), result))
    arguments = {
        **dict.fromkeys(
            ("layer_matrices", "network", "stacked_layers", "supra_adjacency"), (tensor, result)
        ),
        "network_map": placed,
        "comparison": (result, placed[1]),
        **dict.fromkeys(("members_over_time", "ranks_over_time", "sizes_over_time"), (series,)),
        "directed_cores": (mlcp_dask.detect(placed[0], directed_cores=True),),
    }.get(name, (result,))
    figure, ax = pyplot.subplots(figsize=(3.4, 3.2))
    views = {"views": "permuted"} if name == "supra_adjacency" else {}
    assert getattr(plot, name)(*arguments, ax=ax, **views) is ax
    boxes = boxes_of_texts(figure)
    page = figure.bbox.padded(1)
    assert [t for t, box in boxes if page.count_contains(box.corners()) < 4] == []
    assert min(text.get_fontsize() for text, _ in boxes) >= 6
    upright = [(text, box.padded(-1)) for text, box in boxes if text.get_rotation() % 90 == 0]
    assert [(a, b) for (a, x), (b, y) in itertools.combinations(upright, 2) if x.overlaps(y)] == []
    assert ax.bbox.width / figure.dpi > 1.5


@pytest.mark.parametrize("unit", [1e-300, 1e290])
def test_weights_at_the_ends_of_the_range_have_a_scale(unit):
    tensor = mlcp_dask.read([each * unit * (1 + at) for at, each in enumerate(planted_multiplex())])
    result = mlcp_dask.detect(tensor)
    for draw in (mlcp_dask.plot.layer_matrices, mlcp_dask.plot.supra_adjacency):
        ax = np.ravel(draw(tensor, result))[-1]
        ax.figure.canvas.draw()
        [scale] = ax.child_axes
        assert "in units of 1e" in scale.get_xlabel() + scale.get_ylabel()
