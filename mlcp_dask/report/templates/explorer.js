// The network to explore. report/scenes.py makes its data, and Leaflet draws it.
// Leaflet takes a string for markup, so users' text reaches the page only through `element`.
document.documentElement.classList.add("with-scripts");
const { scenes, coasts } = JSON.parse(document.querySelector("#explore > script").textContent);
const CORE = "#d55e00", OTHER = "#bbbbbb", MATCHES = 8, MOST_LINKS = 1500;
const CATEGORIES = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#f0e442", "#000000"];
const STEPS = ["#fde725", "#5ec962", "#21918c", "#3b528b", "#440154"];
const byId = (id) => document.getElementById(id);
const number = (value) => value.toLocaleString("en", { maximumSignificantDigits: 12 });
const percent = (share) => (share > 0.995 && share < 1 ? "over 99%" : `${Number((100 * share).toPrecision(2))}%`);

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const mark = (isCore, colour, more = "") => element("i", { className: `mark ${isCore ? "core" : ""} ${more}`, style: `background: ${colour}` });
const nodeButton = (node, text) => element("button", { type: "button", onclick: () => choose(node, true) }, text);
const withRank = (node) => `${scene.name[node]} (rank ${number(scene.rank[node])})`;
const hasNamesake = (node) => scene.name.some((name, other) => other !== node && name === scene.name[node]);

let scene, chosen, followed, map, links, marks;
const switchedOff = new Set();
const hasCore = () => scene.core.some(Boolean);

// Colours

function colourings() {
  const all = [...scene.colourings];
  if (scene.layers) {
    const values = scene.layers.map((own) => (own.length ? scene.layer_names[own[0][0]] : null));
    all.unshift({ name: "main layer", categories: true, values });
  }
  if (scene.core_frequency) all.unshift({ name: "share of replicates in the core", values: scene.core_frequency });
  return all;
}

/** Return each node's colour, and the entries of the key. */
function palette(nodes) {
  const by = colourings()[byId("colour").selectedIndex - 1];
  if (!by) return [(node) => (scene.core[node] ? CORE : "#fff"), []];
  const known = nodes.map((node) => by.values[node]).filter((value) => value !== null && value !== "");
  let colourOf, key;
  if (by.categories) {
    const counts = new Map();
    for (const value of known) counts.set(value, (counts.get(value) ?? 0) + 1);
    const most = [...counts.keys()].sort((a, b) => counts.get(b) - counts.get(a)).slice(0, CATEGORIES.length);
    colourOf = (value) => CATEGORIES[most.indexOf(value)];
    key = most.map((value) => [colourOf(value), String(value)]);
  } else {
    const low = Math.min(...known), step = (Math.max(...known) - low) / STEPS.length;
    const edge = (at) => number(Number((low + at * step).toPrecision(3)));
    colourOf = (value) => (value === null ? undefined : STEPS[Math.min(Math.floor((value - low) / step) || 0, STEPS.length - 1)]);
    key = step > 0 ? STEPS.map((colour, at) => [colour, `${edge(at)} to ${edge(at + 1)}`]) : known.slice(0, 1).map((value) => [STEPS[0], number(value)]);
  }
  if (nodes.some((node) => !colourOf(by.values[node]))) key.push([OTHER, "other or none"]);
  return [(node) => colourOf(by.values[node]) ?? OTHER, key];
}

// The drawing

const isMap = () => byId("view").value === "map";
const places = () => (isMap() ? scene.places : scene.points);
const drawnNodes = () => [...scene.points.keys()].filter((node) => places()[node]);

function frame() {
  map?.remove();
  const crs = isMap() ? L.CRS.EPSG3857 : L.CRS.Simple;
  const still = { zoomAnimation: false, fadeAnimation: false, inertia: false };
  map = L.map("drawing", { crs, zoomSnap: 0, maxZoom: 18, attributionControl: false, scrollWheelZoom: false, dragging: !L.Browser.mobile, ...still });
  map.fitBounds(drawnNodes().map((node) => places()[node]), { padding: [16, 16], maxZoom: isMap() ? 16 : 6 });
  if (isMap()) L.polyline(coasts, { color: "#b09c7a", weight: 1, interactive: false }).addTo(map);
  else if (scene.border) L.circle([0, 0], { radius: scene.border, color: CORE, weight: 1, dashArray: "4", fillOpacity: 0.1, interactive: false }).addTo(map);
  links = L.layerGroup().addTo(map);
  marks = L.layerGroup().addTo(map);
}

/** Sum the links of the layers that are switched on, and say whether any are missing. */
function shownLinks() {
  const on = scene.switches.filter((layer) => !switchedOff.has(layer.name));
  const sums = new Map(), parts = on.length === scene.switches.length ? [scene.whole] : on;
  for (const [i, j, weight] of parts.flatMap((part) => part.links)) {
    sums.set(`${i} ${j}`, [i, j, weight + (sums.get(`${i} ${j}`)?.[2] ?? 0)]);
  }
  const all = [...sums.values()].filter(([i, j]) => places()[i] && places()[j]).sort((a, b) => b[2] - a[2]);
  return [all.slice(0, MOST_LINKS), all.length > MOST_LINKS || parts.some((part) => part.cut)];
}

function draw() {
  const nodes = drawnNodes(), [colourOf, key] = palette(nodes);
  const [shown, isCut] = scene.whole ? shownLinks() : [[], false];
  const faint = Math.min(0.8, Math.max(0.2, 7 / Math.sqrt(shown.length)));
  links.clearLayers();
  for (const [i, j, weight] of shown) {
    const heavy = Math.sqrt(weight / shown[0][2]), isOwn = i === chosen || j === chosen;
    const style = isOwn ? { color: "#0072b2", opacity: 0.9 } : { color: "#707070", opacity: Math.max(0.28, faint * (0.3 + 0.7 * heavy)) };
    L.polyline([places()[i], places()[j]], { ...style, weight: 0.6 + 1.4 * heavy, interactive: false, className: "link" }).addTo(links);
  }
  marks.clearLayers();
  const size = Math.max(7, Math.min(isMap() ? 10 : 14, (0.4 * map.getSize().y) / Math.sqrt(nodes.length)));
  for (const node of new Set([...nodes, ...(places()[chosen] ? [chosen] : [])])) {
    const html = mark(scene.core[node], colourOf(node), node === chosen ? "chosen" : "");
    const icon = L.divIcon({ html, className: "node", iconSize: [size, size] });
    L.marker(places()[node], { icon, keyboard: false, zIndexOffset: node === chosen ? 2000 : 1000 * scene.core[node] })
      .bindTooltip(() => element("span", {}, scene.name[node]), { permanent: node === chosen, direction: "top", offset: [0, -size / 2] })
      .on("click", () => choose(node))
      .addTo(marks);
  }
  const shapes = hasCore() ? [[mark(true, key.length ? "#fff" : CORE), "core"], [mark(false, "#fff"), "periphery"]] : [];
  const entries = [...shapes, ...key.map(([colour, text]) => [mark(false, colour), text])];
  byId("key").replaceChildren(...entries.map((entry) => element("span", {}, ...entry)));
  const which = nodes.length < scene.n_nodes ? `${number(nodes.length)} leading nodes of ${number(scene.n_nodes)}` : `All ${number(nodes.length)} nodes`;
  const edges = scene.whole ? `with ${isCut ? "the heaviest" : "all"} ${number(shown.length)} of their links` : "without their links, which were not at hand";
  byId("shown").textContent = `${which}, ${isMap() ? "" : "in rings by rank, "}${edges}. Point at a node for its name, or click it.`;
}

// One node

function certaintyOf(node) {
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
    const shares = scene.layers[node].map(([layer, share]) => [`${scene.layer_names[layer]}: ${percent(share)}`]);
    facts.push(["Layers, by share of its weight", count, shares.length ? list(shares) : ""]);
  }
  if (scene.neighbours) {
    const named = (other) => (other < scene.id.length ? nodeButton(other, hasNamesake(other) ? withRank(other) : scene.name[other]) : scene.name[other]);
    facts.push(["Main neighbours, by weight", list(scene.neighbours[node].map(([other, weight]) => [named(other), `: ${number(weight)}`]))]);
  }
  if (scenes.length > 1) {
    const rankIn = (other) => other.rank[other.id.indexOf(scene.id[node])] ?? "–";
    facts.push(["Rank by period", scenes.map(rankIn).join(", ")]);
  }
  if (scene.id[node] !== scene.name[node]) facts.push(["Id", scene.id[node]]);
  return [...facts, ...scene.colourings.map((each) => [each.name, show(each.values[node]) || "–"])];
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
  const buttons = found.slice(0, MATCHES).map((node) => nodeButton(node, withRank(node)));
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
    return element("label", { className: core ? "core" : "" }, element("input", { type: "checkbox", checked: !switchedOff.has(name), onchange }), ` ${name}`);
  });
  byId("switches").hidden = boxes.length < 2;
  if (boxes.length < 2) switchedOff.clear();
  byId("switches").querySelector("span").replaceChildren(...boxes);
}

function enter(at) {
  const colour = byId("colour").value;
  scene = scenes[at];
  if (scene.period !== undefined) {
    byId("period").selectedIndex = at;
    byId("of-period").replaceChildren(element("p", {}, scene.answer), element("p", { className: "aside" }, scene.verdicts.join(" ")));
  }
  const hasMap = scene.points.some((_, node) => scene.places?.[node]);
  byId("view").parentElement.hidden = !hasMap;
  if (!hasMap) byId("view").value = "network";
  const names = ["core", ...colourings().map((each) => each.name)];
  byId("colour").replaceChildren(...names.map((name) => new Option(name, name, false, name === colour)));
  drawSwitches();
  chosen = Math.max(scene.id.indexOf(followed), 0);
  frame();
  present(chosen);
  if (followed !== undefined && scene.id[chosen] !== followed) byId("matches").append(`${followed} is not listed in ${scene.period}, so this is the leading node.`);
}

byId("find").oninput = search;
byId("find").onkeydown = (event) => { if (event.key === "Enter" && matches().length) choose(matches()[0]); };
byId("higher").onclick = () => stepRank(-1);
byId("lower").onclick = () => stepRank(1);
byId("view").onchange = () => { frame(); present(chosen); };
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
