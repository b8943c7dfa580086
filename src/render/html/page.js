"use strict";

// Every element is made here, and strings only ever become text nodes.
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  for (const child of children.flat()) if (child !== null) element.append(child);
  return element;
}
const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const heading = (...labels) => html("tr", {}, labels.map((label) => html("th", {}, label)));

const [WIDTH, HEIGHT, MARGIN] = [400, 300, 45];

// Springs along the links and repulsion between all, from a circle, and then stretched to fit.
function layOut(count, links) {
  const at = Array.from({ length: count }, (_, node) => {
    const angle = (2 * Math.PI * node) / count + 3;
    return [Math.cos(angle), Math.sin(angle)].map((part) => part * Math.sqrt(count));
  });
  // The nodes of a large network have far to go, so they start hotter and cool more slowly.
  const [hottest, cooling] = count > 16 ? [Math.sqrt(count), 0.975] : [0.3, 0.96];
  for (let heat = hottest; heat > 0.005; heat *= cooling) {
    const pull = at.map(() => [0, 0]);
    const act = (a, b, strength) => {
      const dx = at[b][0] - at[a][0], dy = at[b][1] - at[a][1];
      const force = strength(Math.sqrt(dx * dx + dy * dy) + 1e-6);
      (pull[a][0] += dx * force), (pull[b][0] -= dx * force);
      (pull[a][1] += dy * force), (pull[b][1] -= dy * force);
    };
    const repel = (d) => 0.1 / count - 1 / (d * d * d);
    for (let a = 0; a < count; a++) for (let b = 0; b < a; b++) act(a, b, repel);
    for (const [a, b] of links) act(a, b, (d) => d);
    at.forEach((place, node) => {
      const scale = Math.min(0.1, heat / (Math.hypot(...pull[node]) + 1e-6));
      place.forEach((_, axis) => (place[axis] += pull[node][axis] * scale));
    });
  }
  const fit = (axis, size) => {
    const [low, high] = [Math.min, Math.max].map((end) => end(...at.map((place) => place[axis])));
    return (place) => size / 2 + ((place[axis] - (low + high) / 2) / Math.max(high - low, 1)) * (size - 2 * MARGIN);
  };
  const [x, y] = [fit(0, WIDTH), fit(1, HEIGHT)];
  return at.map((place) => [x(place), y(place)]);
}

// An arrow runs beside its link, so that two opposite ones, a loop, can both be seen.
function arrow(from, to, kind, aside, radius) {
  if (!from || !to) return [];
  const length = Math.hypot(to[0] - from[0], to[1] - from[1]) || 1;
  const [dx, dy] = [(to[0] - from[0]) / length, (to[1] - from[1]) / length];
  const point = (along, side) => [from[0] + dx * along - dy * (aside + side), from[1] + dy * along + dx * (aside + side)];
  const tip = length - radius - 3;
  const [[x1, y1], [x2, y2]] = [point(radius + 3, 0), point(tip - 8, 0)];
  const points = [point(tip, 0), point(tip - 10, 5), point(tip - 10, -5)].join(" ");
  return [svg("line", { x1, y1, x2, y2, class: kind }), svg("polygon", { points, class: kind })];
}

// A frame holds only what its step changed.
function stateAfter(run, step) {
  const plain = (ends) => ({ ends, works: [true, true], cost: 1 });
  const links = new Map(run.links.map((ends) => [String(ends), plain(ends)]));
  const nodes = run.names.map(() => ({ routes: [], outbox: [] }));
  for (const { toggled, links: altered = [], nodes: changed } of run.frames.slice(0, step + 1)) {
    if (toggled && !links.delete(String(toggled))) links.set(String(toggled), plain(toggled));
    for (const link of altered) links.set(String(link.ends), link);
    for (const [node, snapshot] of changed) nodes[node] = snapshot;
  }
  return { links: [...links.values()].filter(({ works }) => works.includes(true)), nodes };
}

function drawing(run, places, { links, nodes }, send, destination) {
  const radius = places.length > 30 ? 3 : 15;
  const hop = (from, to, kind, aside) => arrow(places[from], places[to], kind, aside, radius);
  const routes = nodes.flatMap(({ routes }, node) =>
    routes.filter(([to]) => to === destination).flatMap(([, way]) => hop(node, way[0], "route", 7)));
  const signals = ["reached", "missed"].flatMap((kind) => (send?.[kind] ?? []).flatMap((to) => hop(send.from, to, kind, 0)));
  const label = (name, [x, y]) => (radius < 15 ? null : svg("text", { x, y: name.length > 3 ? y + 26 : y }, name));
  const link = ({ ends: [a, b], works: [forward, back], cost }) => {
    const [[x1, y1], [x2, y2]] = [places[a], places[b]];
    const line = forward && back ? [svg("line", { x1, y1, x2, y2 })] : hop(forward ? a : b, forward ? b : a, "one-way", 0);
    return cost === 1 ? line : [...line, svg("text", { x: (x1 + x2) / 2, y: (y1 + y2) / 2, class: "cost" }, String(cost))];
  };
  const role = (node) => (nodes[node].crashed ? "crashed" : node === send?.from ? "sender" : "");
  return [
    ...links.flatMap(link),
    ...routes,
    ...signals,
    ...run.names.map((name, node) =>
      svg("g", {}, svg("title", {}, name),
        svg("circle", { cx: places[node][0], cy: places[node][1], r: radius, class: role(node) }),
        label(name, places[node]))),
  ];
}

function nodeRows(run, nodes, changed) {
  const name = (node) => run.names[node] ?? "?";
  const words = ([to, way]) => `${name(to)} ${way[0] === to ? "directly" : `via ${way.filter((node) => node !== to).map(name).join(", ")}`}`;
  return nodes.map(({ routes, outbox }, node) =>
    html("tr", { class: changed.some(([which]) => which === node) ? "changed" : "" },
      [name(node), routes.map(words).join("\n"), outbox.join("\n")].map((text) => html("td", {}, text))));
}

function player(run) {
  const last = run.frames.length - 1;
  const places = layOut(run.names.length, stateAfter(run, 0).links.map(({ ends }) => ends));
  const picture = svg("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": "The network" });
  const steps = html("ol", { class: "steps", start: 0 }, run.frames.map((frame) => html("li", {}, frame.words)));
  const [back, forward, end] = ["Back", "Forward", "End"].map((label) => html("button", {}, label));
  const destination = html("select", {}, run.names.map((name) => html("option", {}, name)));
  const [position, reason, table] = [html("span", { "aria-live": "polite" }), html("p", { class: "bad" }), html("table", { class: "nodes" })];
  // Start with the routes to the node that the violation names first.
  const mention = (name) => (run.reason + " ").replace(/[:,] /g, " ").indexOf(` to ${name} `) >>> 0;
  destination.selectedIndex = run.names.reduce((best, name, node) => (mention(name) < mention(run.names[best]) ? node : best), 0);

  let step = 0;
  function show(wanted) {
    steps.children[step].removeAttribute("aria-current");
    step = Math.max(0, Math.min(last, wanted));
    const [frame, state, item] = [run.frames[step], stateAfter(run, step), steps.children[step]];
    item.setAttribute("aria-current", "step");
    steps.scrollTop = item.offsetTop - steps.clientHeight / 2;
    picture.replaceChildren(...drawing(run, places, state, frame.send, destination.selectedIndex));
    table.replaceChildren(heading("Node", "Routes", "Waiting to be sent"), ...nodeRows(run, state.nodes, step ? frame.nodes : []));
    position.textContent = `Step ${step} of ${last}, at ${frame.time} s`;
    reason.textContent = step === last ? run.reason : "";
  }
  back.onclick = () => show(step - 1);
  forward.onclick = () => show(step + 1);
  end.onclick = () => show(last);
  destination.onchange = () => show(step);
  [...steps.children].forEach((item, index) => (item.onclick = () => show(index)));
  show(0);
  return html("div", {},
    html("div", { class: "controls" }, back, forward, end, position, html("label", {}, "Draw routes to ", destination)),
    html("div", { class: "stage" }, picture, steps),
    html("p", { class: "note" }, "Green arrows are routes, blue ones a message, and red ones a message that did not arrive. " +
      "A grey arrow is a one-way link, a number on a link is its cost, and a dashed node has crashed."),
    reason, table, html("p", { class: "note" }, "Repeat with ", html("code", {}, run.command)));
}

// A network from a file, with no run on it.
function network({ names, links }) {
  const places = layOut(names.length, links.map(({ ends }) => ends));
  const state = { links, nodes: names.map(() => ({ routes: [] })) };
  return svg("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, class: "file", role: "img", "aria-label": "The network" },
    drawing({ names }, places, state));
}

// A path is a list of [time, x, y, z], and its node goes straight from each to the next.
function placeAt(path, time) {
  const next = path.findIndex(([at]) => at > time);
  if (next < 1) return path.at(next).slice(1);
  const [[since, ...from], [until, ...to]] = [path[next - 1], path[next]];
  return from.map((part, axis) => part + ((to[axis] - part) * (time - since)) / (until - since));
}

// Moving nodes, with a link between any two that are within range.
function movement({ names, paths, range }) {
  const span = (column) => paths.flat().reduce(
    ([low, high], corner) => [Math.min(low, corner[column]), Math.max(high, corner[column])], [Infinity, -Infinity]);
  const [[, end], [left, right], [bottom, top]] = [0, 1, 2].map(span);
  const scale = Math.min((WIDTH - MARGIN) / (right - left || 1), (HEIGHT - MARGIN) / (top - bottom || 1));
  const onPage = ([x, y]) => [WIDTH / 2 + (x - (left + right) / 2) * scale, HEIGHT / 2 - (y - (bottom + top) / 2) * scale];
  const picture = svg("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, class: "file", role: "img", "aria-label": "The movement" });
  const slider = html("input", { type: "range", min: 0, max: end, step: "any", value: 0, "aria-label": "Time" });
  const [play, clock] = [html("button", {}, "Play"), html("span", {})];
  const nodes = names.map(() => ({ routes: [] }));
  function show() {
    const places = paths.map((path) => placeAt(path, slider.valueAsNumber));
    const isNear = (a, b) => Math.hypot(...places[a].map((part, axis) => part - places[b][axis])) <= range;
    const links = places.flatMap((_, b) =>
      places.slice(0, b).flatMap((_, a) => (isNear(a, b) ? [{ ends: [a, b], works: [true, true], cost: 1 }] : [])));
    picture.replaceChildren(svg("g", {}, drawing({ names }, places.map(onPage), { links, nodes })));
    clock.textContent = `At ${slider.valueAsNumber.toFixed(1)} s, links: ${links.length}`;
  }
  let timer = null;
  function advance() {
    slider.value = slider.valueAsNumber + end / 400;
    show();
    if (slider.valueAsNumber >= end * 0.9999) play.click();
  }
  play.onclick = () => {
    if (!timer && slider.valueAsNumber >= end * 0.9999) slider.value = 0;
    timer = timer ? clearInterval(timer) : setInterval(advance, 50);
    play.textContent = timer ? "Pause" : "Play";
  };
  slider.oninput = show;
  show();
  return html("div", {}, end > 0 ? html("div", { class: "controls" }, play, slider, clock) : null, picture);
}

function counterexample({ property, run, is_wrong }) {
  const details = html("details", {}, html("summary", {}, `How ${property} is violated`));
  details.addEventListener("toggle", () => details.append(player(run)), { once: true });
  details.open = is_wrong;
  return details;
}

function verdicts(rows) {
  const line = (row) => html("tr", {},
    html("td", {}, row.property),
    html("td", { class: row.is_wrong ? "bad" : "good" }, row.result, row.remark && html("div", { class: "note" }, row.remark)),
    (row.runs ?? [row.topologies, row.states]).map((count) => html("td", {}, count.toLocaleString("en"))));
  const counts = rows[0].runs ? ["Runs", "Witnesses"] : ["Topologies", "States"];
  return html("table", { class: "verdicts" }, heading("Property", "Result", ...counts), rows.map(line));
}

function section({ title, notes, rows, table: [labels, ...cells], plot, drawings = [], verbatim }) {
  const wide = (content) => html("div", { class: "wide" }, content);
  const line = (texts) => html("tr", {}, texts.map((text) => html("td", {}, text)));
  return html("section", {}, html("h2", {}, title), notes.map((note) => html("p", { class: "note" }, note)),
    rows.length ? wide(verdicts(rows)) : null,
    rows.filter((row) => row.run).map(counterexample),
    labels ? wide(html("table", {}, heading(...labels), cells.map(line))) : null,
    plot && wide(html("img", { src: `data:image/svg+xml,${encodeURIComponent(plot)}`, alt: `A plot of ${title}` })),
    drawings.map((it) => (it.paths ? movement(it) : network(it))),
    verbatim.map((text) => wide(html("pre", {}, text))));
}

const sections = JSON.parse(document.getElementById("data").textContent);
const wrong = (rows) => rows.filter((row) => row.is_wrong).length;
const rows = sections.flatMap((check) => check.rows);
fill(document.querySelector("main"), {}, [
  rows.length ? html("p", { class: wrong(rows) ? "bad" : "good" }, `${rows.length - wrong(rows)} passed, ${wrong(rows)} failed`) : null,
  sections.sort((a, b) => (wrong(b.rows) > 0) - (wrong(a.rows) > 0)).map(section),
]);
