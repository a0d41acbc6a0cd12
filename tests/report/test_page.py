"""The HTML page, and the forms that a notebook shows."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from markup import NAMES
from matplotlib.figure import Figure

import mlcp_dask
from mlcp_dask.figures.rendering import NamedFigure, embedded, laid_out


def test_notebook_forms_escape_names(awkward):
    tensor, result = awkward
    for thing in (tensor, result, mlcp_dask.Series({NAMES[0]: result})):
        assert "<table" in thing._repr_html_() and "<script" not in thing._repr_html_()


def test_a_figure_of_noise_is_compressed():
    figure = Figure(figsize=(4, 4))
    figure.subplots().imshow(np.random.default_rng(0).random((500, 500)), interpolation="none")
    url = embedded(NamedFigure("matrix", figure), laid_out(figure))["url"]
    assert url.startswith("data:image/jpeg") and len(url) < 500_000


@pytest.mark.system
def test_the_page_stays_small_with_a_million_nodes(awkward, tmp_path):
    _, result = awkward
    rank = np.arange(1, 10**6 + 1)
    names = pd.Series(rank).astype(str) + " <a long name, which has to be escaped>"
    table = pd.DataFrame(
        {"rank": rank, "id": rank, "name": names, "coreness": 1 / rank, "core": rank < 9}
    )
    curve = np.sin(rank)
    large = replace(
        result, nodes=table, layers=table, node_curve=curve, layer_curve=curve, bootstrap=None
    )
    mlcp_dask.write_report(large, page := tmp_path / "report.html")
    assert page.stat().st_size < 2.5e6  # which leaves room for three noisy matrices and a map
    assert "of\n  1,000,000 rows" in page.read_text("utf-8")
