"""The report, used in a real browser."""

import base64
import os
import shutil

import pandas as pd
import pytest
from helpers import random_tensor
from markup import NAMES

import mlcp_dask

pytestmark = pytest.mark.system
MARKUP = "<img src=x onerror=alert(1)>"
ENTER, TAB = "\ue007", "\ue004"


@pytest.fixture(scope="module")
def chromium():
    webdriver = pytest.importorskip("selenium.webdriver")
    if not (shutil.which("chromium") and shutil.which("chromedriver")):
        pytest.skip("needs chromium and chromedriver")
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    quiet = "disable-background-networking disable-component-update disable-sync disable-quic"
    for flag in f"headless disable-gpu no-first-run {quiet}".split():
        options.add_argument(f"--{flag}")
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SE_OFFLINE", "true")
        with webdriver.Chrome(
            options, webdriver.ChromeService(shutil.which("chromedriver"))
        ) as own:
            yield own


class Page:
    def __init__(self, browser, file, width=1280, scripts=True):
        self.browser = browser
        size = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
        browser.execute_cdp_cmd("Emulation.setScriptExecutionDisabled", {"value": not scripts})
        browser.get(file.as_uri())

    def all(self, selector):
        return self.browser.find_elements("css selector", selector)

    def __getitem__(self, selector):
        return self.browser.find_element("css selector", selector)

    def texts(self, selector):
        return [each.text for each in self.all(selector)]

    def value(self, expression):
        return self.browser.execute_script(f"return {expression}")

    def pick(self, selector, text):
        next(each for each in self.all(f"{selector} option") if each.text == text).click()

    def point_at(self, element):
        from selenium.webdriver import ActionChains

        ActionChains(self.browser, duration=0).move_to_element(element).perform()


@pytest.fixture(autouse=True)
def nothing_is_fetched_and_nothing_fails(chromium):
    yield
    assert chromium.execute_script("return performance.getEntriesByType('resource').length") == 0
    assert chromium.get_log("browser") == []


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    """An array, its result and its report, with markup in every kind of name."""
    A = random_tensor(40, 3, 0.03)
    A[:6] += random_tensor(40, 3, 0.4)[:6]
    names = [MARKUP, *(f"{NAMES[n % 6]}{n // 6 or ''}" for n in range(39))]
    places = {"latitude": [45 + n / 4 for n in range(40)], "longitude": [n % 11 for n in range(40)]}
    nodes = pd.DataFrame({"id": range(40), "name": names, **places, "team": [MARKUP, "b"] * 20})
    tensor = mlcp_dask.read(A, node_names=nodes, layer_names=[MARKUP, "bus", "rail"])
    result = mlcp_dask.detect(tensor, null_samples=19, bootstrap=5)
    mlcp_dask.write_report(
        result, file := tmp_path_factory.mktemp("page") / "r.html", tensor=tensor
    )
    return A, result, file


def test_the_first_screen_and_a_phone(chromium, network):
    page = Page(chromium, network[2])
    assert len(page.all(".verdict")) == 3
    for part in (".answer", ".verdicts", "header img"):
        assert page[part].rect["y"] + page[part].rect["height"] <= 800
    page = Page(chromium, network[2], width=360)
    assert page.value("document.documentElement.scrollWidth") <= 360
    assert page.value("[...document.images].every(i => i.naturalWidth > 0)")
    assert base64.b64decode(chromium.print_page()).startswith(b"%PDF")


def test_tables_are_searched_and_sorted(chromium, network):
    page = Page(chromium, network[2])

    def column(number):
        return page.texts(f"#nodes td:nth-child({number})")

    assert column(1) == [str(rank) for rank in range(1, 26)] and set(NAMES[:5]) < set(column(3))
    page.all("#nodes th button")[3].send_keys(ENTER)
    assert column(1)[0] == "40"
    page["#nodes .more"].click()
    assert len(column(1)) == 40
    page["#nodes input"].send_keys("zoe 2")
    assert column(2) and all(name.startswith("Zoë") for name in column(3))


def test_a_node_is_found_by_keyboard(chromium, network):
    A, result, file = network
    page, ranked = Page(chromium, file), result.nodes.set_index("id")
    page["#find"].send_keys("onerror", TAB)
    chromium.switch_to.active_element.send_keys(ENTER)
    assert page["#card h3"].text == MARKUP
    for words in (f"{ranked['rank'][0]} of 40", "of the replicates", "3 of the 3 layers", "rail: "):
        assert words in page["#card"].text
    summed = A.sum(axis=(2, 3))
    heaviest = max(max(summed[0, 1:]), max(summed[1:, 0]))
    assert page["#card li button"].find_element("xpath", "..").text.endswith(f": {heaviest:.3g}")
    page["#lower"].send_keys(ENTER)
    assert f"{ranked['rank'][0] + 1} of 40" in page["#card"].text
    page["#find"].send_keys("nobody")
    assert page["#matches"].text == "No such node."


def test_without_a_core_no_node_is_peripheral(chromium, tmp_path):
    tensor = mlcp_dask.read(random_tensor(40, 2, 0.05))
    result = mlcp_dask.detect(tensor, core="auto")
    mlcp_dask.write_report(result, file := tmp_path / "r.html", tensor=tensor)
    text = Page(chromium, file)["#explore"].text
    assert result.node_core_size == 0 and "1 of 40." in text and "periphery" not in text


def test_neighbours_of_one_name_are_told_apart(chromium, tmp_path):
    edges = pd.DataFrame({"source": "hub", "target": [*"abc"], "weight": [3, 2, 1]})
    nodes = pd.DataFrame({"id": ["hub", *"abc"], "name": ["Ada", "Li", "Li", "Bo"]})
    tensor = mlcp_dask.read(edges, node_names=nodes)
    mlcp_dask.write_report(mlcp_dask.detect(tensor), file := tmp_path / "r.html", tensor=tensor)
    assert Page(chromium, file).texts("#card li button") == ["Li (rank 2)", "Li (rank 3)", "Bo"]


@pytest.mark.parametrize("view", ["network", "map"])
def test_pointing_and_clicking(chromium, network, view):
    page, result = Page(chromium, network[2]), network[1]
    page.pick("#view", view)
    assert len(page.all("#drawing .mark")) == 40
    assert len(page.all("#drawing .mark.core")) == result.node_core_size
    row = int(result.nodes.index[result.nodes["id"] == 0][0])
    page["#find"].send_keys("zoe 2", ENTER)
    page.point_at(mark := page.all("#drawing .node")[row])
    assert MARKUP in page.texts(".leaflet-tooltip") and not page.all("#explore img")
    mark.click()
    assert page["#card h3"].text == MARKUP


def test_layers_and_colours(chromium, network):
    A, _, file = network
    page = Page(chromium, file)

    def links(matrix):
        return sum(matrix[i, j] + matrix[j, i] > 0 for i in range(40) for j in range(i))

    assert len(page.all(".link")) == links(A.sum(axis=(2, 3)))
    page["#none"].click()
    assert not page.all(".link")
    next(each for each in page.all("#switches label") if each.text == "bus").click()
    assert len(page.all(".link")) == links(A[:, :, 1, 1])
    page.pick("#colour", "team")
    assert set(page.texts("#key span")) == {"core", "periphery", MARKUP, "b"}
    marks = "[...document.querySelectorAll('#drawing .mark')]"
    assert page.value(f"new Set({marks}.map(m => m.style.background)).size") == 2


def test_without_scripts(chromium, network):
    page = Page(chromium, network[2], scripts=False)
    assert not page["#explore"].is_displayed() and not page["#nodes input"].is_displayed()
    assert page["header img"].is_displayed() and page[".answer"].text.startswith("The core has")
    assert len(names := page.texts("#nodes td:nth-child(3)")) == 40 and MARKUP in names
    chromium.execute_cdp_cmd("Emulation.setScriptExecutionDisabled", {"value": False})


def test_stepping_through_periods(chromium, tmp_path):
    stars = {hub: pd.DataFrame({"source": hub, "target": [*"cdefg"]}) for hub in "ab"}
    periods = {MARKUP: stars["a"], "later": pd.concat([stars["b"], stars["a"][:1]])}
    mlcp_dask.study(
        periods,
        tmp_path / "out",
        series=True,
        core="paper",
        null_samples=0,
        bootstrap=0,
        permutations=19,
        figures=["svg"],
    )
    page = Page(chromium, tmp_path / "out/report.html")
    assert (page["#period option"].text, page["#card h3"].text) == (MARKUP, "a")
    page["#find"].send_keys("a", ENTER)
    assert len(page.all(".link")) == 5
    page["#later"].send_keys(ENTER)
    assert len(page.all(".link")) == 6 and "the data and enters: b" in page["#of-period"].text
    assert page["#card h3"].text == "a" and "1 of 6" not in page["#card"].text
    page["#earlier"].click()
    assert "1 of 6" in page["#card"].text
    page["#later"].click()
    page["#find"].clear()
    page["#find"].send_keys("b", ENTER)
    page["#earlier"].click()
    assert page["#matches"].text.startswith(f"b is not listed in {MARKUP}")
