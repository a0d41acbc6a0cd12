"""Figures and the page."""

import io
import itertools
import os
import shutil
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from helpers import random_tensor
from matplotlib import pyplot

import mlcp_dask
from mlcp_dask import plot
from mlcp_dask.report.binning import heaviest_links
from mlcp_dask.runtime import progress
from mlcp_dask.runtime.resources import connect
from mlcp_dask.tensor.passes import Passes

NAMES = ["</script><script>alert(1)</script>", "$x^$", "_hidden", "[red]", "東京", "Zoë\x07"]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.fixture
def awkward(write):
    places = "".join(
        f"{n}\t{NAMES[n % 6]}{n // 6 or ''}\t{45 + n / 4}\t{n % 11}\n" for n in range(40)
    )
    names = write("nodes.tsv", "id\tname\tlatitude\tlongitude\n" + places)
    A = random_tensor(40, 6, 0.05)
    A[:6] += random_tensor(40, 6, 0.5)[:6]
    tensor = mlcp_dask.read(A, node_names=names, layer_names=NAMES)
    return tensor, mlcp_dask.detect(tensor, null_samples=2, bootstrap=2)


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
        passes = Passes.over(mlcp_dask.read(A, panel_entries=200), runtime)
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
        lambda ax: plot.comparison(result, other, ax=ax),
    ):
        ax = pyplot.subplots(figsize=(9, 7))[1]
        assert draw(ax) is ax
        ax.figure.savefig(io.BytesIO(), format="png", dpi=30)  # "$x^$" as mathematics would raise
        shown = " ".join(text.get_text() for text in (*ax.texts, *ax.get_yticklabels()))
        assert "$x^$" in shown and "_hidden" in shown


def test_comparison():
    first, second = (
        mlcp_dask.detect(
            mlcp_dask.read(pd.DataFrame({"source": hub, "target": list(rest)})), delta=0
        )
        for hub, rest in (("a", "bcd"), ("b", "ace"))
    )
    table = mlcp_dask.compare(first, second).set_index("id")
    assert table["change"].tolist() == ["leaves", "enters", "periphery", "periphery", "periphery"]
    assert table["shift"].tolist() == [-1, 1, 0, pd.NA, pd.NA]


def test_notebook_forms_escape_names(awkward):
    tensor, result = awkward
    for thing in (tensor, result, mlcp_dask.Series({NAMES[0]: result})):
        assert "<table" in thing._repr_html_() and "<script" not in thing._repr_html_()


def test_progress_shows_in_a_notebook(monkeypatch):
    display = pytest.importorskip("IPython.display")
    shown, handle = [], SimpleNamespace(update=lambda bar: shown.append(bar.data))
    monkeypatch.setattr(display, "display", lambda bar, display_id: handle)
    monkeypatch.setattr(progress, "_in_notebook", lambda: True)
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=itertools.count().__next__))
    mlcp_dask.detect(mlcp_dask.generate.planted())
    assert any(bar.startswith("Iterating <progress") for bar in shown) and shown[-1] == ""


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
    assert page.stat().st_size < 2.2e6  # which leaves room for three noisy matrices and a map
    assert "of\n  1,000,000 rows" in page.read_text("utf-8")


@pytest.mark.system
def test_the_page_in_a_browser(awkward, tmp_path, monkeypatch):
    webdriver = pytest.importorskip("selenium.webdriver")
    if not (shutil.which("chromium") and shutil.which("chromedriver")):
        pytest.skip("needs chromium and chromedriver")
    monkeypatch.setenv("SE_OFFLINE", "true")
    tensor, result = awkward
    mlcp_dask.write_report(result, page := tmp_path / "report.html", tensor=tensor)
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    quiet = "disable-background-networking disable-component-update disable-sync disable-quic"
    for flag in f"headless disable-gpu no-first-run {quiet}".split():
        options.add_argument(f"--{flag}")
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(
        options, webdriver.ChromeService(shutil.which("chromedriver"))
    ) as browser:
        browser.get(page.as_uri())

        def find(selector):
            return browser.find_elements("css selector", f"#nodes {selector}")

        def column(number):
            return [cell.text for cell in find(f"td:nth-child({number})")]

        assert column(1) == [str(rank) for rank in range(1, 26)] and set(NAMES[:5]) < set(column(3))
        find("th")[3].click()
        assert column(1)[0] == "40"
        find(".more")[0].click()
        assert len(column(1)) == 40
        find("input")[0].send_keys("zoe 2")
        assert column(2) and all(name.startswith("Zoë") for name in column(3))
        browser.execute_cdp_cmd(
            "Emulation.setDeviceMetricsOverride",
            {"width": 360, "height": 700, "deviceScaleFactor": 1, "mobile": False},
        )
        assert browser.execute_script("return document.documentElement.scrollWidth") <= 360
        assert browser.execute_script("return [...document.images].every(i => i.naturalWidth > 0)")
        assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0
        assert browser.get_log("browser") == []
