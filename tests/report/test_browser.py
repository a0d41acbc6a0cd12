"""The report, used in Chromium and in Firefox."""

import base64
import os
import shutil

import numpy as np
import pandas as pd
import pytest
from helpers import random_tensor, wait_until
from markup import NAMES
from matplotlib.colors import to_hex

import mlcp_dask

pytestmark = pytest.mark.system
MARKUP = "<img src=x onerror=alert(1)>"
ENTER, TAB, CONTROL = "\ue007", "\ue004", "\ue009"
PROGRAMS = {"chromium": ("chromium", "chromedriver"), "firefox": ("firefox-esr", "geckodriver")}


def start(webdriver, name):
    program, driver = map(shutil.which, PROGRAMS[name])
    if not (program and driver):
        pytest.skip(f"needs {' and '.join(PROGRAMS[name])}")
    if name == "firefox":
        options = webdriver.FirefoxOptions()
        options.add_argument("-headless")
        options.set_preference("network.proxy.type", 0)
        options.set_preference("browser.sessionhistory.max_total_viewers", 0)  # Back loads anew
        options.binary_location, options.enable_bidi = program, True
        return webdriver.Firefox(options, webdriver.FirefoxService(driver))
    options = webdriver.ChromeOptions()
    quiet = "disable-background-networking disable-component-update disable-sync disable-quic"
    for flag in f"headless disable-gpu no-first-run disable-back-forward-cache {quiet}".split():
        options.add_argument(f"--{flag}")
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.binary_location, options.enable_bidi = program, True
    return webdriver.Chrome(options, webdriver.ChromeService(driver))


@pytest.fixture(scope="module", params=PROGRAMS)
def browser(request):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SE_OFFLINE", "true")
        with start(pytest.importorskip("selenium.webdriver"), request.param) as own:
            own.errors = []
            own.script.add_javascript_error_handler(lambda error: own.errors.append(error.text))
            yield own


class Page:
    def __init__(self, browser, file, width=1280):
        self.browser = browser
        self.resize(width)
        browser.get(file.as_uri())

    def resize(self, width):
        size = {"width": width, "height": 800}
        self.browser.browsing_context.set_viewport(self.browser.current_window_handle, size)
        self.browser.execute_async_script("requestAnimationFrame(() => setTimeout(arguments[0]))")

    def boxes(self, selector):
        """Return the left, top, right and bottom of each."""
        found = f"[...document.querySelectorAll('{selector}')].map(e => e.getBoundingClientRect())"
        return np.array(self.value(f"{found}.map(b => [b.left, b.top, b.right, b.bottom])"))

    def holds(self, selector):
        """Whether the drawing holds all of these whole."""
        [frame], boxes = self.boxes("#drawing"), self.boxes(selector)
        return (
            len(boxes) and (boxes[:, :2] >= frame[:2]).all() and (boxes[:, 2:] <= frame[2:]).all()
        )

    def links(self, kind="link"):
        return set(
            self.value(f"[...document.querySelectorAll('.{kind}')].map(e => e.getAttribute('d'))")
        )

    def colours(self, selector):
        found = f"[...document.querySelectorAll('{selector}')].map(e => e.style.backgroundColor)"
        return [to_hex(np.array(each[4:-1].split(","), int) / 255) for each in self.value(found)]

    def tap(self, x, y):
        from selenium.webdriver.common.actions import action_builder, pointer_input

        finger = pointer_input.PointerInput("touch", "finger")
        actions = action_builder.ActionBuilder(self.browser, finger, duration=0)
        actions.pointer_action.move_to_location(round(x), round(y)).pointer_down().pointer_up()
        actions.pointer_action.pause(0.6)  # or two taps would zoom
        actions.perform()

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

        self.browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", element)
        ActionChains(self.browser, duration=0).move_to_element(element).perform()


@pytest.fixture(autouse=True)
def nothing_is_fetched_and_nothing_fails(browser):
    yield
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0
    assert browser.errors == []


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


def test_the_first_screen_and_a_phone(browser, network):
    page = Page(browser, network[2])
    assert len(page.all(".verdict")) == 3
    for part in (".answer", ".verdicts", "header img"):
        assert page[part].rect["y"] + page[part].rect["height"] <= 800
    page = Page(browser, network[2], width=360)
    assert page.value("document.documentElement.scrollWidth") <= 360
    assert page.value("[...document.images].every(i => i.naturalWidth > 0)")
    assert base64.b64decode(browser.print_page()).startswith(b"%PDF")


def test_tables_are_searched_and_sorted(browser, network):
    page = Page(browser, network[2])

    def column(number):
        return page.texts(f"#nodes td:nth-child({number})")

    assert column(1) == [str(rank) for rank in range(1, 26)] and set(NAMES[:5]) < set(column(3))
    page.all("#nodes th button")[3].send_keys(ENTER)
    assert column(1)[0] == "40"
    page["#nodes .more"].click()
    assert len(column(1)) == 40
    page["#nodes input"].send_keys("zoe 2")
    assert column(2) and all(name.startswith("Zoë") for name in column(3))


def test_a_node_is_found_by_keyboard(browser, network):
    A, result, file = network
    page, ranked = Page(browser, file), result.nodes.set_index("id")
    page["#find"].send_keys("onerror", TAB)
    browser.switch_to.active_element.send_keys(ENTER)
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


def test_without_a_core_no_node_is_peripheral(browser, tmp_path):
    tensor = mlcp_dask.read(random_tensor(40, 2, 0.05))
    result = mlcp_dask.detect(tensor, core="auto")
    mlcp_dask.write_report(result, file := tmp_path / "r.html", tensor=tensor)
    text = Page(browser, file)["#explore"].text
    assert result.node_core_size == 0 and "1 of 40." in text and "periphery" not in text


def test_neighbours_of_one_name_are_told_apart(browser, tmp_path):
    edges = pd.DataFrame({"source": "hub", "target": [*"abc"], "weight": [3, 2, 1]})
    nodes = pd.DataFrame({"id": ["hub", *"abc"], "name": ["Ada", "Li", "Li", "Bo"]})
    tensor = mlcp_dask.read(edges, node_names=nodes)
    mlcp_dask.write_report(mlcp_dask.detect(tensor), file := tmp_path / "r.html", tensor=tensor)
    assert Page(browser, file).texts("#card li button") == ["Li (rank 2)", "Li (rank 3)", "Bo"]


@pytest.mark.parametrize("view", ["network", "map"])
def test_pointing_and_clicking(browser, network, view):
    page, result = Page(browser, network[2]), network[1]
    page.pick("#view", view)
    assert len(page.all("#drawing .mark")) == 40
    assert len(page.all("#drawing .mark.core")) == result.node_core_size
    row = int(result.nodes.index[result.nodes["id"] == 0][0])
    page["#find"].send_keys("zoe 2", ENTER)
    page.point_at(mark := page.all("#drawing .node")[row])
    assert MARKUP in page.texts(".leaflet-tooltip") and not page.all("#explore img")
    mark.click()
    assert page["#card h3"].text == MARKUP


def test_layers_and_colours(browser, network):
    A, _, file = network
    page = Page(browser, file)

    def links(matrix):
        return sum(matrix[i, j] + matrix[j, i] > 0 for i in range(40) for j in range(i))

    assert len(page.all(".link")) == links(A.sum(axis=(2, 3)))
    page["#none"].click()
    assert not page.all(".link")
    next(each for each in page.all("#switches label") if each.text == "bus").click()
    assert len(page.all(".link")) == links(A[:, :, 1, 1])
    page.pick("#colour", "team")
    assert set(page.texts("#key > span")) == {"core", "periphery", MARKUP, "b"}
    marks = "[...document.querySelectorAll('#drawing .mark')]"
    assert page.value(f"new Set({marks}.map(m => m.style.background)).size") == 2


def test_without_scripts(browser, network, tmp_path):
    text = network[2].read_text("utf-8")
    (file := tmp_path / "r.html").write_text(text[: text.rindex("<script>")], "utf-8")
    page = Page(browser, file)
    assert not page["#explore"].is_displayed() and not page["#nodes input"].is_displayed()
    assert page["header img"].is_displayed() and "of 40 nodes" in page[".answer"].text
    assert len(names := page.texts("#nodes td:nth-child(3)")) == 40 and MARKUP in names


def test_stepping_through_periods(browser, tmp_path):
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
    page = Page(browser, tmp_path / "out/report.html")
    assert (page["#period option"].text, page["#card h3"].text) == (MARKUP, "a")
    page["#find"].send_keys("a", ENTER)
    assert len(page.all(".link")) == 5
    page["#later"].send_keys(ENTER)
    assert len(page.all(".link")) == 6 and page["#of-period .enters"].text == "Entered: b*."
    assert page["#card h3"].text == "a" and "1 of 6" not in page["#card"].text
    page["#earlier"].click()
    assert "1 of 6" in page["#card"].text
    page["#later"].click()
    page["#find"].clear()
    page["#find"].send_keys("b", ENTER)
    page["#earlier"].click()
    assert page["#matches"].text.startswith(f"b is not listed in {MARKUP}")


def crowded(seed, hubs):
    """Four layers on 100 nodes with long names, and well over 800 links."""
    rng, is_hub = np.random.default_rng(seed), np.isin(np.arange(100), hubs)
    layers = np.triu(rng.random((4, 100, 100)) < np.where(is_hub[:, None] | is_hub, 0.3, 0.05), 1)
    return [layer * rng.integers(1, 5, (100, 100)) for layer in layers]


PLACES = pd.DataFrame(
    {
        "id": range(100),
        "name": [
            "שלום\u200f",
            "עולם",
            "evil\u202e",
            *(f"The great airport of number {n}" for n in range(3, 100)),
        ],
        "team": [*"cab" * 33, None],
        "age": [None, *np.arange(99) / 7],
        "latitude": 45 + np.arange(100) % 10,
        "longitude": np.arange(100) // 10,
    }
)


@pytest.fixture(scope="module")
def busy(tmp_path_factory):
    tensor = mlcp_dask.read(layers := crowded(0, range(12)), undirected=True, node_names=PLACES)
    result = mlcp_dask.detect(tensor, attributes=True)
    file = tmp_path_factory.mktemp("busy") / "r.html"
    mlcp_dask.write_report(result, file, tensor=tensor)
    return sum(each + each.T for each in layers), tensor, result, file


@pytest.fixture(scope="module")
def years(tmp_path_factory):
    """The hubs 1 and 2 give way to 50 and 51."""
    networks = {2001: crowded(1, range(12)), 2002: crowded(2, [0, *range(3, 12), 50, 51])}
    out, few = tmp_path_factory.mktemp("years") / "out", {"null_samples": 0, "permutations": 0}
    options = {"undirected": True, "node_names": PLACES, "figures": ["svg"], "bootstrap": 3}
    found = mlcp_dask.study(networks, out, series=True, core="refined", **few, **options)
    for result, share in zip(found.results.values(), (1, 0.04), strict=True):
        result.nodes["core_frequency"] = share * result.nodes["core"]
    mlcp_dask.write_report(found, out / "faint.html")
    return out


def test_a_switch_never_adds_a_link_and_a_chosen_node_shows_all(browser, busy):
    weights, _, result, file = busy
    page, last = Page(browser, file), result.nodes["id"].iloc[-1]
    page["#find"].send_keys(f"number {last}", ENTER)
    assert len(page.links("own")) == np.count_nonzero(weights[last])
    before = page.links()
    assert 800 < len(before) < np.count_nonzero(weights) / 2
    for box in page.all("#switches input"):
        box.click()
        before, earlier = page.links(), before
        assert before < earlier
    assert not before


def test_names_and_the_drawing_fit_a_phone(browser, busy):
    page = Page(browser, busy[3])
    page.resize(390)
    assert page.holds("#drawing .node")
    page.value("document.getElementById('drawing').scrollIntoView({block: 'center'})")
    names, boxes = busy[2].nodes["name"], page.boxes("#drawing .node")
    for side, beside in enumerate([(-3, 0), (0, -3), (3, 0), (0, 3)]):
        at = boxes[:, side].argmin() if side < 2 else boxes[:, side].argmax()
        page.value("document.getElementById('drawing').scrollIntoView({block: 'center'})")
        box = page.boxes("#drawing .node")[at]
        page.tap(*(box[:2] + box[2:]) / 2 + np.sign(beside) * (box[2] - box[0]) / 2 + beside)
        assert page.texts(".leaflet-tooltip") == [names.iloc[at]] and page.holds(".leaflet-tooltip")
    assert page.value("document.documentElement.scrollWidth") <= 390
    # A figure's text of 7 points has 13 px at its full width.
    assert (
        13
        * page.value(
            "Math.min(...[...document.images].map(i => i.width / i.getAttribute('width')))"
        )
        > 8.9
    )


def test_after_back_the_menus_name_what_is_shown(browser, years):
    page = Page(browser, years / "report.html")
    page.pick("#period", "2002")
    page.pick("#view", "map")
    page["#nodes input"].send_keys("number 50")
    browser.get((years / "faint.html").as_uri())
    browser.back()
    assert bool(page.all("#of-period .enters")) == (page["#period"].get_property("value") == "2002")
    assert ("in rings" in page["#shown"].text) == (page["#view"].get_property("value") != "map")
    assert (len(page.all("#nodes tbody tr")) < 25) == bool(
        page["#nodes input"].get_property("value")
    )


def test_certainty_has_one_scale(browser, years):
    page = Page(browser, years / "faint.html")
    page.pick("#colour", "share of replicates in the core")
    key, sure = page.texts("#key > span")[-5:], set(page.colours("#drawing .core"))
    page["#later"].click()
    assert key == page.texts("#key > span")[-5:] == ["0", "0.25", "0.5", "0.75", "1"]
    assert sure == {page.colours("#key .mark")[-1]} and not sure & {*page.colours("#drawing .core")}


def test_moves_are_marked_and_linked_and_ranks_are_dated(browser, years):
    page = Page(browser, years / "report.html")
    page["#later"].click()
    assert len(page.all("#drawing .enters")) == len(page.all("#drawing .leaves")) == 2
    assert {*page.texts("#of-period .enters button")} == {*PLACES["name"][50:52]}
    (button := page["#of-period .enters button"]).send_keys(ENTER)
    assert page["#card h3"].text == button.text and page.all("#drawing .chosen.enters")
    before, now = page.texts("#card .ranks li")
    assert before.startswith("2001: ") and now.startswith("2002: ") and now.endswith(", core")
    assert page["#figure-core_sizes"].is_displayed()


def test_copying_by_keyboard(browser, busy):
    page = Page(browser, busy[3])
    page.value(
        "document.body.append(Object.assign(document.createElement('textarea'), {id: 'pad'}))"
    )
    for button, text in zip(page.all(".copy"), page.all(".paste"), strict=True):
        button.send_keys(ENTER)
        wait_until(lambda own=button: own.find_element("xpath", "..").text.endswith("Copied."), 5)
        page["#pad"].clear()
        page["#pad"].send_keys(CONTROL, "v")
        assert page["#pad"].get_property("value") == text.get_property("textContent")


def test_empty_cells_sort_last_and_a_search_covers_every_column(browser, busy):
    page = Page(browser, busy[3])
    at = page.texts("#nodes th").index("age")
    for first in ("0", "14"):
        page.all("#nodes th button")[at].send_keys(ENTER)
        assert page[f"#nodes td:nth-child({at + 1})"].text == first
    page["#nodes input"].send_keys("13.857")
    assert page.texts("#nodes td:nth-child(2)") == ["98"]


def test_a_name_cannot_turn_its_sentence_round(browser, years):
    page = Page(browser, years / "report.html")
    lefts = """[...document.querySelectorAll('#change p')].flatMap(({firstChild: text}) =>
        [...text.data.matchAll(/עולם|evil|Chance|leave the core|, |and|\\.$/g)].map(found => {
            const range = new Range();
            range.setStart(text, found.index);
            range.setEnd(text, found.index + 1);
            const box = range.getBoundingClientRect();
            return Math.round(box.top) * 1e4 + box.left;
        }))"""
    assert "עולם" in page["#change"].text and (np.diff(page.value(lefts)) > 0).all()
    assert not page.value("/[\\u202a-\\u202e]/.test(document.body.innerText)")
    assert "POSSIBILITY OF SUCH DAMAGE" in page["#licence pre"].get_property("textContent")


@pytest.mark.parametrize("attribute", ["team", "age"])
def test_an_attribute_has_the_colours_of_the_figure(browser, busy, attribute):
    _, tensor, result, file = busy
    page, ax = Page(browser, file), mlcp_dask.plot.network(tensor, result, color=attribute)
    page.pick("#colour", attribute)
    faces = [to_hex(face) for marks in ax.collections[1:3] for face in marks.get_facecolors()]
    assert page.colours("#drawing .mark") == faces
