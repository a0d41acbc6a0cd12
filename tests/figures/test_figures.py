"""The figures."""

import io

import numpy as np
import pytest
from helpers import random_tensor
from matplotlib import pyplot
from matplotlib.figure import Figure

import mlcp_dask
from mlcp_dask import plot
from mlcp_dask.figures.binning import heaviest_links
from mlcp_dask.figures.rendering import NamedFigure, file_of, laid_out, rendered
from mlcp_dask.passes.passes import Passes
from mlcp_dask.runtime.connection import connect
from mlcp_dask.tensor import stored_of


@pytest.mark.parametrize(("pixels", "factor"), [(72, 1), (24, 3), (3, 24)])
def test_the_binned_image_is_the_permuted_matrix(pixels, factor):
    A = random_tensor(12, 6, 0.1)
    tensor = mlcp_dask.read(A, panel_entries=100)
    result = mlcp_dask.detect(tensor)
    nodes, layers = result.nodes["id"], result.layers["id"]
    permuted = A[np.ix_(nodes, nodes, layers, layers)]
    axes = plot.supra_adjacency(tensor, result, pixels=pixels, zoom=6)
    for ax, expected in zip(axes, (A, permuted, permuted), strict=True):
        supra = expected.transpose(2, 0, 3, 1).reshape(pixels, factor, pixels, factor)
        np.testing.assert_allclose(
            ax.images[0].get_array().filled(0), supra.mean(axis=(1, 3)), 1e-6
        )
    zoom = plot.supra_adjacency(tensor, result, views="zoom", zoom=2)
    corner = permuted[:, :, :2, :2].transpose(2, 0, 3, 1).reshape(24, 24)
    np.testing.assert_allclose(zoom.images[0].get_array().filled(0), corner, 1e-6)


def test_the_map_draws_the_heaviest_links():
    A = np.random.default_rng(0).random((4, 4, 15, 15))
    summed = np.einsum("ijkk->ij", A)
    expected = np.sort(np.maximum(summed, summed.T)[np.triu_indices(4, 1)])[::-1][:3]
    with connect() as runtime:
        passes = Passes.over(stored_of(mlcp_dask.read(A, panel_entries=200)), runtime)
        assert passes.split_pairs
        np.testing.assert_allclose(heaviest_links(passes, 3)[2], expected)


@pytest.mark.filterwarnings("ignore:Glyph")
def test_every_figure_takes_its_axes_and_keeps_names_as_text(awkward):
    tensor, result = awkward
    other = mlcp_dask.detect(tensor, p=2, q=2)
    series = mlcp_dask.Series({"$y^$": result, "gap": None, "_z": other})
    for draw in (
        lambda ax: plot.supra_adjacency(tensor, result, views="permuted", ax=ax),
        lambda ax: plot.profile(result, side="layers", ax=ax),
        lambda ax: plot.network_map(tensor, result, top=40, ax=ax),
        lambda ax: plot.ranks_over_time(series, ax=ax),
        lambda ax: plot.members_over_time(series, ax=ax),
        lambda ax: plot.comparison(result, other, ax=ax),
    ):
        ax = pyplot.subplots(figsize=(9, 7))[1]
        assert draw(ax) is ax
        ax.figure.savefig(io.BytesIO(), format="png", dpi=30)  # "$x^$" as mathematics would raise
        shown = " ".join(text.get_text() for text in (*ax.texts, *ax.get_yticklabels()))
        assert "$x^$" in shown and "_hidden" in shown


def test_missing_letters_are_told_once():
    figure = Figure(figsize=(1, 1))
    figure.text(0, 0, "東京大阪", family="DejaVu Sans")
    with pytest.warns(mlcp_dask.MlcpWarning, match="Noto Sans CJK") as caught:
        file_of(figure, laid_out(figure), "png")
    assert len(caught) == 1


def test_a_figure_is_drawn_once_for_each_file_and_keeps_its_labels():
    figure, drawn = Figure(layout="constrained"), []
    figure.subplots().set_ylabel("A label far out", labelpad=40)
    figure.canvas.mpl_connect("draw_event", drawn.append)
    found = rendered(NamedFigure("matrix", figure), ["png", "pdf"], for_report=True)
    assert len(drawn) == 3
    ink = pyplot.imread(io.BytesIO(found.files["matrix.png"]))[..., 0] < 1
    assert ink[:, :30].any() and not (ink[:, [0, -1]].any() or ink[[0, -1]].any())
