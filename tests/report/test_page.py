"""The HTML page, and the forms that a notebook shows."""

import os
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from markup import NAMES

import mlcp_dask


def test_notebook_forms_escape_names(awkward):
    tensor, result = awkward
    for thing in (tensor, result, mlcp_dask.Series({NAMES[0]: result})):
        assert "<table" in thing._repr_html_() and "<script" not in thing._repr_html_()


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
    if hasattr(os, "geteuid") and os.geteuid() == 0:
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
