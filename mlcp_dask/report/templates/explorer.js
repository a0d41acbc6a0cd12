// The network to explore. report/explored.py makes its data, and Leaflet draws it.
// Leaflet takes a string for markup, so users' text reaches the page only through `element`.
document.documentElement.classList.add("with-scripts");
const { scenes, coasts, colours, keys } = JSON.parse(document.querySelector("#explore > script").textContent);
const CORE = "#d55e00", MATCHES = 8, REACH_OF_A_TAP = 24, THRESHOLDS = [10, 50, 90];
const MOVES = { enters: ["entered the core", "Entered"], leaves: ["left the core", "Left"] };
const byId = (id) => document.getElementById(id);
const number = (value) => value.toLocaleString("en", { maximumSignificantDigits: 12 });

function percent(share) {
  if (share >= 0.995 && share < 1) return "over 99%";
  const [short, exact] = [2, 6].map((digits) => Number((100 * share).toPrecision(digits)));
  return `${THRESHOLDS.includes(short) ? exact : short}%`;
}

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const mark = (isCore, colour, more = "") => element("i", { className: `mark ${isCore ? "core" : ""} ${more}`, style: `background: ${colour}` });
const named = (text) => element("bdi", {}, text);
const link = (onclick, ...text) => element("button", { type: "button", onclick }, ...text);
const nodeButton = (node, withRank) => link(() => choose(node, true), named(scene.name[node]), withRank ? ` (rank ${number(scene.rank[node])})` : "");
const hasNamesake = (node) => scene.name.some((name, other) => other !== node && name === scene.name[node]);

let scene, chosen, followed, map, links, marks, framedWidth;
const switchedOff = new Set();
const hasCore = () => scene.core.some(Boolean);

// The drawing

const isMap = () => byId("view").value === "map";
const places = () => (isMap() ? scene.places : scene.points);
const drawnNodes = () => [...scene.points.keys()].filter((node) => places()[node]);
const moveOf = (node) => Object.keys(MOVES).find((kind) => scene.moves?.[kind]?.drawn.includes(node));

function frame() {
  map?.remove();
  const crs = isMap() ? L.CRS.EPSG3857 : L.CRS.Simple;
  const still = { zoomAnimation: false, fadeAnimation: false, inertia: false, trackResize: false };
  map = L.map("drawing", { crs, zoomSnap: 0, maxZoom: 18, attributionControl: false, scrollWheelZoom: false, dragging: !L.Browser.mobile, ...still });
  map.fitBounds(drawnNodes().map((node) => places()[node]), { padding: [16, 16], maxZoom: isMap() ? 16 : 6 });
  if (isMap()) L.polyline(coasts, { color: "#b09c7a", weight: 1, interactive: false }).addTo(map);
  else if (scene.border) L.circle([0, 0], { radius: scene.border, color: CORE, weight: 1, dashArray: "4", fillOpacity: 0.1, interactive: false }).addTo(map);
  links = L.layerGroup().addTo(map);
  marks = L.layerGroup().addTo(map);
  map.on("tooltipopen moveend", keepNamesInside).on("click", chooseNearest);
  framedWidth = byId("drawing").clientWidth;
}

function keepNamesInside() {
  const box = byId("drawing").getBoundingClientRect();
  const inwards = (low, high, least, most) => Math.max(least + 2 - low, 0) + Math.min(most - 2 - high, 0);
  for (const name of byId("drawing").querySelectorAll(".leaflet-tooltip")) {
    name.style.translate = "";
    const { left, right, top, bottom } = name.getBoundingClientRect(), middle = (left + right) / 2;
    if (middle < box.left || middle > box.right || bottom < box.top - REACH_OF_A_TAP || bottom > box.bottom) continue; // with its node
    const down = top < box.top + 2 ? bottom - top + REACH_OF_A_TAP : 0;
    name.style.translate = `${inwards(left, right, box.left, box.right)}px ${down}px`;
  }
}

/** A finger is wider than a mark. */
function chooseNearest({ containerPoint }) {
  const distance = (node) => map.latLngToContainerPoint(places()[node]).distanceTo(containerPoint);
  const nearest = drawnNodes().reduce((a, b) => (distance(a) <= distance(b) ? a : b));
  if (distance(nearest) <= REACH_OF_A_TAP) choose(nearest);
}

/** Return the links of the layers that are switched on: those to draw, and how many there are. */
function shownLinks() {
  const on = [...scene.switches.keys()].filter((at) => !switchedOff.has(scene.switches[at].name));
  const isInAny = (bits) => on.length === scene.switches.length || on.some((at) => Math.floor(bits / 2 ** at) % 2);
  const isOn = ([i, j, , bits]) => places()[i] && places()[j] && isInAny(bits);
  const shown = scene.links.filter((each, at) => (at < scene.usual || each[0] === chosen || each[1] === chosen) && isOn(each));
  return [shown, scene.links.filter(isOn).length];
}

function drawLinks() {
  links.clearLayers();
  if (!scene.links) return "without their links, which were not at hand";
  const [shown, count] = shownLinks(), isWhole = scene.links.length === scene.n_links;
  const faint = Math.min(0.8, Math.max(0.2, 7 / Math.sqrt(shown.length)));
  const heaviest = Math.max(...shown.map((each) => each[2]));
  for (const [i, j, weight] of shown) {
    const heavy = Math.sqrt(weight / heaviest), isOwn = i === chosen || j === chosen;
    const style = isOwn ? { color: "#0072b2", opacity: 0.9 } : { color: "#707070", opacity: Math.max(0.28, faint * (0.3 + 0.7 * heavy)) };
    L.polyline([places()[i], places()[j]], { ...style, weight: 0.6 + 1.4 * heavy, interactive: false, className: isOwn ? "link own" : "link" }).addTo(links);
  }
  if (!isWhole) return `with ${number(shown.length)} heavy links, as the page has no room for all`;
  if (shown.length === count) return `with all ${number(count)} of their links`;
  return `with ${number(shown.length)} of their ${number(count)} links: the heavy ones, and all of the chosen node`;
}

function drawMarks(nodes) {
  const by = byId("colour").selectedIndex - 1;
  const colourOf = (node) => (by >= 0 ? colours[scene.paints[by][node]] : scene.core[node] ? CORE : "#fff");
  const size = Math.max(7, Math.min(isMap() ? 10 : 14, (0.4 * map.getSize().y) / Math.sqrt(nodes.length)));
  marks.clearLayers();
  for (const node of new Set([...nodes, ...(places()[chosen] ? [chosen] : [])])) {
    const html = mark(scene.core[node], colourOf(node) ?? "#fff", `${node === chosen ? "chosen" : ""} ${moveOf(node) ?? ""}`);
    const icon = L.divIcon({ html, className: "node", iconSize: [size, size] });
    L.marker(places()[node], { icon, keyboard: false, zIndexOffset: node === chosen ? 2000 : 1000 * scene.core[node] })
      .bindTooltip(() => named(scene.name[node]), { permanent: node === chosen, direction: "top", offset: [0, -size / 2] })
      .on("click", () => choose(node))
      .addTo(marks);
  }
  const fill = by >= 0 ? "#fff" : CORE;
  const entries = [
    ...(hasCore() ? [[mark(true, fill), "core"], [mark(false, "#fff"), "periphery"]] : []),
    ...Object.keys(MOVES).filter((kind) => scene.moves?.[kind]?.drawn.length).map((kind) => [mark(kind === "enters", kind === "enters" ? fill : "#fff", kind), MOVES[kind][0]]),
    ...(keys[by]?.[1] ?? []).map(([text, colour]) => [mark(false, colour), named(text)]),
  ];
  byId("key").replaceChildren(...entries.map((entry) => element("span", {}, ...entry)));
}

function draw() {
  const nodes = drawnNodes(), edges = drawLinks();
  drawMarks(nodes);
  const which = nodes.length < scene.n_nodes ? `${number(nodes.length)} leading nodes of ${number(scene.n_nodes)}` : `All ${number(nodes.length)} nodes`;
  byId("shown").textContent = `${which}, ${isMap() ? "" : "in rings by rank, "}${edges}. Point at a node for its name, or click it.`;
}

// One node

function certaintyOf(node) {
  if (scene.without_edges.includes(node)) return "Its coreness is 0, as without edges, so its rank says nothing.";
  const parts = [];
  if (scene.core_frequency) {
    parts.push(`Core in ${percent(scene.core_frequency[node])} of the replicates.`);
    parts.push(`In 95% of them it ranks ${[...new Set([scene.rank_low[node], scene.rank_high[node]])].map(number).join(" to ")}.`);
  }
  if (scene.core_probability) parts.push(`A block model makes it core with a probability of ${percent(scene.core_probability[node])}.`);
  if (scene.always_core && scene.core[node]) parts.push(`${scene.always_core[node] ? "Core" : "Not core"} under every setting.`);
  return parts.join(" ") || "Not tested.";
}

function factsOf(node) {
  const list = (items) => (items.length ? element("ul", {}, ...items.map((item) => element("li", {}, ...item))) : "None.");
  const facts = [
    ["Rank", `${number(scene.rank[node])} of ${number(scene.n_nodes)}${hasCore() ? `, in the ${scene.core[node] ? "core" : "periphery"}` : ""}.${places()[node] ? "" : " It is not in the drawing."}`],
    ["Certainty", certaintyOf(node)],
  ];
  if (scene.layers) {
    const [told, all] = scene.layers_told;
    const count = `It has edges in ${number(scene.layer_count[node])} of the ${told < all ? "leading " : ""}${number(told)} layers.`;
    const shares = scene.layers[node].map(([layer, share]) => [named(scene.layer_names[layer]), `: ${percent(share)}`]);
    facts.push(["Layers, by share of its weight", count, shares.length ? list(shares) : ""]);
  }
  if (scene.neighbours) {
    const neighbour = (other) => (other < scene.id.length ? nodeButton(other, hasNamesake(other)) : named(scene.name[other]));
    facts.push(["Main neighbours, by weight", list(scene.neighbours[node].map(([other, weight]) => [neighbour(other), `: ${number(weight)}`]))]);
  }
  if (scenes.length > 1) {
    const rankIn = (other, at = other.id.indexOf(scene.id[node])) =>
      at < 0 && other.id.length < other.n_nodes ? "not listed" : at < 0 || other.without_edges.includes(at) ? "no edges" : `${number(other.rank[at])}${other.core[at] ? ", core" : ""}`;
    facts.push(["Rank by period", element("div", { className: "ranks", tabIndex: 0 }, list(scenes.map((other) => [named(other.period), `: ${rankIn(other)}`])))]);
  }
  if (scene.id[node] !== scene.name[node]) facts.push(["Id", named(scene.id[node])]);
  return [...facts, ...scene.attributes.map(([name, values]) => [name, named(show(values[node]) || "–")])];
}

function choose(node, takeFocus = false) {
  followed = scene.id[node];
  present(node, takeFocus);
}

function present(node, takeFocus = false) {
  chosen = node;
  const heading = element("h3", { tabIndex: -1 }, scene.name[node]);
  const facts = factsOf(node).flatMap(([name, ...text]) => [element("dt", {}, name), element("dd", {}, ...text)]);
  byId("card").replaceChildren(heading, element("dl", {}, ...facts));
  byId("matches").replaceChildren();
  if (takeFocus) heading.focus();
  if (places()[node] && !map.getBounds().contains(places()[node])) map.fitBounds(map.getBounds().extend(places()[node]), { padding: [24, 24] });
  draw();
}

function matches() {
  const text = fold(byId("find").value).trim(), words = text.split(/\s+/);
  const labels = (node) => [fold(scene.name[node]), fold(scene.id[node])];
  const found = [...scene.id.keys()].filter((node) => text && words.every((word) => labels(node).join(" ").includes(word)));
  return found.sort((a, b) => labels(b).includes(text) - labels(a).includes(text) || scene.rank[a] - scene.rank[b]);
}

function search() {
  const found = matches();
  const buttons = found.slice(0, MATCHES).map((node) => nodeButton(node, true));
  const among = scene.id.length < scene.n_nodes ? ` among the leading ${number(scene.listed)}. nodes.csv has all nodes` : "";
  const note = found.length > MATCHES ? `${number(found.length - MATCHES)} more match.` : found.length || !byId("find").value.trim() ? "" : `No such node${scene.period === undefined ? "" : ` in ${scene.period}`}${among}.`;
  byId("matches").replaceChildren(...buttons, element("span", { className: "aside", role: "status" }, note));
}

function stepRank(by) {
  const next = scene.rank.indexOf(scene.rank[chosen] + by);
  if (next >= 0) choose(next);
}

// Periods and layers

function drawSwitches() {
  const boxes = (scene.switches ?? []).map(({ name, core }) => {
    const onchange = (event) => { event.target.checked ? switchedOff.delete(name) : switchedOff.add(name); draw(); };
    return element("label", { className: core ? "core" : "" }, element("input", { type: "checkbox", autocomplete: "off", checked: !switchedOff.has(name), onchange }), " ", named(name));
  });
  byId("switches").hidden = boxes.length < 2;
  if (boxes.length < 2) switchedOff.clear();
  byId("switches").querySelector("span").replaceChildren(...boxes);
}

/** List who entered and left. One who is not listed in this period is shown in the one before. */
function movesIn(at) {
  const follow = (id) => () => {
    followed = id;
    if (!scene.id.includes(id)) enter(at - 1);
    if (scene.id.includes(id)) present(scene.id.indexOf(id), true);
  };
  return Object.keys(MOVES).filter((kind) => scene.moves[kind]).map((kind) => {
    const { named: moved, count } = scene.moves[kind];
    const names = moved.map(([id, name, star]) => {
      const text = [named(name), star ? "*" : ""];
      return scene.id.includes(id) || scenes[at - 1].id.includes(id) ? link(follow(id), ...text) : element("span", {}, ...text);
    });
    const more = count > names.length ? ` and ${number(count - names.length)} more` : "";
    return element("p", { className: kind }, `${MOVES[kind][1]}: `, ...names.flatMap((name, place) => (place ? [", ", name] : [name])), `${more}.`);
  });
}

function enter(at) {
  scene = scenes[at];
  if (scene.period !== undefined) {
    byId("period").selectedIndex = at;
    byId("of-period").replaceChildren(element("p", {}, scene.answer), ...movesIn(at), element("p", { className: "aside" }, scene.verdicts.join(" ")));
  }
  const hasMap = scene.points.some((_, node) => scene.places?.[node]);
  byId("view").parentElement.hidden = !hasMap;
  if (!hasMap) byId("view").value = "network";
  drawSwitches();
  chosen = Math.max(scene.id.indexOf(followed), 0);
  frame();
  present(chosen);
  if (followed !== undefined && scene.id[chosen] !== followed) byId("matches").append(named(followed), " is not listed in ", named(scene.period), ", so this is the leading node.");
}

byId("find").oninput = search;
byId("find").onkeydown = (event) => { if (event.key === "Enter" && matches().length) choose(matches()[0]); };
byId("higher").onclick = () => stepRank(-1);
byId("lower").onclick = () => stepRank(1);
byId("view").onchange = () => { frame(); present(chosen); };
byId("colour").append(...["core", ...keys.map(([name]) => name)].map((name) => new Option(name)));
byId("colour").onchange = draw;
byId("all").onclick = () => { switchedOff.clear(); drawSwitches(); draw(); };
byId("none").onclick = () => { scene.switches.forEach(({ name }) => switchedOff.add(name)); drawSwitches(); draw(); };
if (byId("period")) {
  const go = (by) => enter(Math.min(Math.max(byId("period").selectedIndex + by, 0), scenes.length - 1));
  byId("period").append(...scenes.map(({ period }) => new Option(period)));
  byId("period").onchange = () => go(0);
  byId("earlier").onclick = () => go(-1);
  byId("later").onclick = () => go(1);
}
enter(0);
new ResizeObserver(() => {
  if (byId("drawing").clientWidth && byId("drawing").clientWidth !== framedWidth) { frame(); draw(); }
}).observe(byId("drawing"));
