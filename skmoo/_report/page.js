"use strict";
// A row is a position in the data's lists. Users' text reaches the page only through
// textContent, and plotly only through `plain`.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const rows = data.kinds.map((_, row) => row);
const front = rows.filter((row) => data.kinds[row] === "front");
// A design that is too good for a two-sided limit may dominate those within it.
const contenders = rows.filter((row) => data.kinds[row] === "front" || data.isUseful[row]);
const BLUE = "#1b63a8", ORANGE = "#f28e1c", GREY = "#8a929b", RED = "#cf5c5c";
const CONFIG = { displayModeBar: false, responsive: true };
const MOST_LINES = 300, MOST_AXES = 15, MOST_TABLE_CELLS = 12000, STEPS = 1000;
const state = { weights: [], limits: [], marked: null, sortBy: null, isRising: true };

// Text

const ENTITIES = { "&": "&amp;", "<": "&lt;", ">": "&gt;" };
const plain = (text) => String(text).replace(/[&<>]/g, (sign) => ENTITIES[sign]);
const cut = (text, n) => (text.length > n ? `${text.slice(0, n - 1)}…` : text);
const counted = (n) => n.toLocaleString("en");
const hasTarget = (j) => data.targets[j] !== null;
const better = (j) => (hasTarget(j) ? `target ${data.targets[j]}` : data.signs[j] > 0 ? "lower is better" : "higher is better");
const minimized = (value, j) => (hasTarget(j) ? Math.abs(value - data.targets[j]) : value * data.signs[j]);
const capital = (text) => text[0].toUpperCase() + text.slice(1);

// A setting is null if absent, a number, a text, {real} for a whole float, or [Python's text].
const bare = (cell) => cell?.real ?? (Array.isArray(cell) ? cell[0] : cell);

function short(value) {
  if (typeof value !== "number") return value ?? "";
  const size = Math.abs(value);
  if (size && (size < 1e-4 || size >= 1e10)) return value.toExponential(3);
  return String(size >= 1e4 ? Math.round(value) : Number(value.toPrecision(5)));
}

function asPython(cell) {
  if (typeof cell === "string") return JSON.stringify(cell);
  return cell.real !== undefined && Math.abs(cell.real) < 1e21 ? `${cell.real}.0` : String(bare(cell));
}

function element(tag, text, properties = {}) {
  return Object.assign(document.createElement(tag), { textContent: text ?? "" }, properties);
}

function result(row, j) {
  const error = data.errors?.[row][j];
  return short(data.values[row][j]) + (error ? ` ± ${Number(error.toPrecision(2))}` : "");
}

function hover(row) {
  const values = data.objectives.map((name, j) => `${name}: ${result(row, j)}`);
  const settings = data.variables.flatMap((name, k) => {
    const cell = data.settings[row][k];
    return cell === null ? [] : [`${name} = ${short(bare(cell))}`];
  });
  const lines = [`${capital(data.noun)} ${data.numbers[row]}`, ...values, ...settings.slice(0, 8)];
  return lines.map((line) => plain(cut(line, 60))).join("<br>");
}

// Choosing, exactly as Results.predict does.

// The run's own limits apply until others are given.
const hasSliderLimits = () => state.limits.some((limit) => limit !== null);

function isWithinLimits(row) {
  if (!hasSliderLimits()) return data.isUseful[row];
  return state.limits.every(
    (limit, j) => limit === null || minimized(data.values[row][j], j) <= minimized(limit, j),
  );
}

function preferred() {
  const heaviest = Math.max(...state.weights), sum = (terms) => terms.reduce((a, b) => a + b);
  let best = null, bestKey = null;
  const [candidates, { lows, spans }] = hasSliderLimits() ? [front, data] : [contenders, data.ownScale];
  for (const row of heaviest > 0 ? candidates.filter(isWithinLimits) : []) {
    const regrets = data.values[row].map(
      (value, j) => (minimized(value, j) / 2 - lows[j]) / (spans[j] || 1),
    );
    const weighted = regrets.map((regret, j) => regret * (state.weights[j] / heaviest));
    const key = [Math.max(...weighted), sum(weighted), sum(regrets)];
    const deciding = bestKey ? key.findIndex((term, i) => term !== bestKey[i]) : -1;
    if (!bestKey || key[deciding] < bestKey[deciding]) [best, bestKey] = [row, key];
  }
  return best;
}

function choose() {
  const dict = (values) => {
    const entries = values.flatMap((v, j) => (v === null ? [] : `${asPython(data.objectives[j])}: ${v}`));
    return `{${entries.join(", ")}}`;
  };
  const limits = hasSliderLimits() ? `, limits=${dict(state.limits)}` : "";
  byId("call").textContent = `predict(${dict(state.weights)}${limits})`;
  const fault = state.weights.some(Boolean) ? "No design meets these limits." : "Give some objective a weight.";
  const row = preferred();
  mark(row, row === null ? fault : "");
}

function limitAt(j, step) {
  if (step === STEPS) return null;
  const span = 2 * data.spans[j], exact = (data.targets[j] ?? 0) + data.signs[j] * (2 * data.lows[j] + (span * step) / STEPS);
  const digits = Math.ceil(Math.log10(Math.abs(exact) / span || 1)) + 4;
  return step && span ? Number(exact.toPrecision(Math.min(Math.max(digits, 1), 17))) : exact;
}

function addSliders() {
  byId("sliders").replaceChildren();
  data.objectives.forEach((name, j) => {
    const box = element("div", "", { className: "objective" });
    const slider = (kind, max, value, apply) => {
      const input = element("input", "", { type: "range", min: 0, max, id: `${kind}-${j}` });
      const output = element("output");
      const update = () => (output.textContent = apply(Number(input.value)));
      Object.assign(input, { value, ariaLabel: `${kind} of ${name}` });
      input.addEventListener("input", () => (update(), choose()));
      box.append(element("span", kind), input, output);
      update();
    };
    box.append(element("b", name));
    slider("weight", 100, 50, (step) => (state.weights[j] = step / 10));
    slider("limit", STEPS, STEPS, (step) => {
      const limit = (state.limits[j] = limitAt(j, step));
      if (limit === null) return data.limits.length ? "the run's" : "none";
      return hasTarget(j) ? `± ${short(minimized(limit, j))}` : `${data.signs[j] > 0 ? "≤" : "≥"} ${short(limit)}`;
    });
    byId("sliders").append(box);
  });
}

// The marked design

function settingsText(row) {
  const cells = data.settings[row];
  if (data.areArrays) return `[${cells.map(asPython).join(", ")}]`;
  const lines = data.variables.flatMap((name, k) =>
    cells[k] === null ? [] : `  ${asPython(name)}: ${asPython(cells[k])},\n`,
  );
  return `{\n${lines.join("")}}`;
}

function mark(row, verdict = "") {
  state.marked = row;
  const kind = data.kinds[row], isNone = row === null;
  const remarks = {
    dominated: "Another design is at least as good in every objective.",
    infeasible: `It misses the constraints by ${short(data.violations[row])}.`,
    outside: "It lies outside the present space.",
  };
  byId("design-title").textContent = isNone ? "No design" : `${capital(data.noun)} ${data.numbers[row]}`;
  byId("verdict").textContent = [verdict, remarks[kind]].filter(Boolean).join(" ");
  byId("design-settings").textContent = isNone ? "" : settingsText(row);
  byId("design-settings").hidden = byId("copy").hidden = isNone;
  const pair = (name, j) => [element("dt", name), element("dd", result(row, j))];
  byId("design-values").replaceChildren(...(isNone ? [] : data.objectives.flatMap(pair)));
  if (rows.length) {
    drawFront();
    drawParallel();
    markTableRow();
  }
}

// Plots

function layout(extra) {
  const font = { family: "system-ui, sans-serif", size: 12, color: "#1f2933" };
  const hoverlabel = { bgcolor: "white", bordercolor: GREY, font, align: "left" };
  return { font, hoverlabel, hovermode: "closest", margin: { l: 10, r: 14, t: 10, b: 10 }, ...extra };
}

function axis(title, extra = {}) {
  return { title: { text: title, standoff: 10 }, automargin: true, zeroline: false, gridcolor: "#edf0f3", ...extra };
}

// Plotly redraws only the traces whose arrays are new, so the large ones are kept.
function kept(store, key, make) {
  if (store.key !== key) Object.assign(store, { key, value: make() });
  return store.value;
}
const frontTraces = {}, parallelLines = {};

function extent(values) {
  const low = Math.min(...values), high = Math.max(...values);
  return [low, high, high - low];
}

function drawFront() {
  const isSingle = data.objectives.length === 1, showsFar = byId("far").checked;
  const [x, y] = [isSingle ? -1 : Number(byId("x-axis").value), Number(byId("y-axis").value)];
  const at = (row, j) => (j < 0 ? data.numbers[row] : data.values[row][j]);
  const points = (some, name, marker, extra = {}) => ({
    x: some.map((row) => at(row, x)), y: some.map((row) => at(row, y)), customdata: some,
    text: some.map(hover), hoverinfo: "text", mode: "markers", name, marker, ...extra,
  });
  const bars = (j) => ({ array: front.map((row) => data.errors?.[row][j] ?? 0), color: "#9dbbd9", thickness: 1, width: 0, visible: !!data.errors });
  const traces = kept(frontTraces, [x, y, showsFar].join(), () => {
    const ranges = [x, y].map((j) => [j, ...extent(contenders.map((row) => at(row, j)))]);
    const isNear = (row) => ranges.every(([j, low, high, span]) => !(span > 0) || (at(row, j) >= low - span / 2 && at(row, j) <= high + span / 2));
    const of = (kind) => rows.filter((row) => data.kinds[row] === kind && (showsFar || isSingle || isNear(row)));
    return [
      points(of("dominated"), "dominated", { color: GREY, opacity: 0.35, size: 6 }),
      points(of("infeasible"), "infeasible", { line: { color: RED, width: 1 }, opacity: 0.55, size: 6, symbol: "x-thin" }),
      points(of("outside"), "outside the space", { color: GREY, size: 6, symbol: "circle-open" }),
      points(of("best for the limits"), "best for the limits", { color: BLUE, size: 8, symbol: "diamond" }),
      points(front, isSingle ? "best" : "front", { color: BLUE, size: front.length > 300 ? 5 : 8 }, { error_x: bars(x), error_y: bars(y) }),
    ];
  });
  const star = { color: ORANGE, size: 20, symbol: "star", line: { color: "black", width: 1 } };
  const marked = points(state.marked === null ? [] : [state.marked], "marked", star);
  const mirrored = (j) => (j >= 0 && hasTarget(j) && state.limits[j] !== null ? 2 * data.targets[j] - state.limits[j] : null);
  const shapes = [[x, "x", "y"], [y, "y", "x"]].flatMap(([j, along, across]) => {
    const ends = hasSliderLimits() ? [mirrored(j), state.limits[j]] : (data.limits[j] ?? []);
    return ends.flatMap((end, isWorst) => (end ?? null) === null ? [] : {
      type: "rect", layer: "below", line: { width: 0 }, fillcolor: "rgba(138,146,155,0.18)",
      [`${along}sizemode`]: "pixel", [`${along}anchor`]: end, [`${along}0`]: 0, [`${along}1`]: (isWorst ? 4000 : -4000) * data.signs[j],
      [`${across}ref`]: "paper", [`${across}0`]: 0, [`${across}1`]: 1,
    });
  });
  const title = (j) => (j < 0 ? data.noun : `${plain(cut(data.objectives[j], 40))}  (${better(j)})`);
  const range = (j, along) => {
    const [low, high, span] = extent([...traces, marked].flatMap((trace) => trace[along]));
    const margin = (span || Math.abs(low) || 1) / 20;
    return { range: [low - margin, high + margin] };
  };
  Plotly.react("front", [...traces, marked], layout({
    xaxis: axis(title(x), range(x, "x")), yaxis: axis(title(y), range(y, "y")), shapes, uirevision: frontTraces.key,
    showlegend: true, legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" }, margin: { l: 10, r: 14, t: 30, b: 10 },
  }), CONFIG);
}

function evenly(items, n) {
  if (items.length <= n) return items;
  return Array.from({ length: n }, (_, i) => items[Math.round((i * (items.length - 1)) / (n - 1))]);
}

function leadingVariables(n) {
  const { variables = [], shares = [] } = data.importance ?? {};
  const weight = (k) => Math.max(0, ...shares.map((row) => row[variables.indexOf(data.variables[k])] ?? 0));
  return data.variables.map((_, k) => k).sort((a, b) => weight(b) - weight(a)).slice(0, n).sort((a, b) => a - b);
}

// Returns the height of each row on an axis, and the labels along it.
function scale(name, valueOf, isObjective) {
  const lined = front.length > 1 ? contenders : rows;
  const values = (isObjective ? lined : rows).map(valueOf).filter((value) => value !== null);
  if (values.some((value) => typeof value !== "number")) {
    const levels = [...new Set(values.map(String))].sort();
    const place = (text) => (levels.length > 1 ? levels.indexOf(text) / (levels.length - 1) : 0.5);
    const height = (row) => (valueOf(row) === null ? null : place(String(valueOf(row))));
    return { name, height, ticks: evenly(levels, 8).map((text) => [place(text), text]) };
  }
  const [low, high] = extent(values), warp = !isObjective && low > 0 && high > 100 * low ? Math.log : (v) => v;
  const place = (value) => (high > low ? (warp(value) - warp(low)) / (warp(high) - warp(low)) : 0.5);
  const height = (row) => (valueOf(row) === null ? null : Math.min(Math.max(place(valueOf(row)), 0), 1));
  const ends = values.length ? [[-0.07, short(low)], [1.07, short(high)]] : [];
  return { name, height, isObjective, ticks: ends, hasEnds: true };
}

function drawParallel() {
  const { scales, lined, lines, line } = kept(parallelLines, "always", () => {
    const shown = leadingVariables(Math.max(MOST_AXES - data.objectives.length, 4)), all = front.length > 1 ? contenders : rows;
    const scales = [
      ...shown.map((k) => scale(data.variables[k], (row) => bare(data.settings[row][k]), false)),
      ...data.objectives.map((name, j) => scale(name, (row) => data.values[row][j], true)),
    ];
    const line = (some, style, size) => ({
      x: some.flatMap(() => [...scales.keys(), null]),
      y: some.flatMap((row) => [...scales.map(({ height }) => height(row)), null]),
      customdata: some.flatMap((row) => Array(scales.length + 1).fill(row)),
      text: some.flatMap((row) => Array(scales.length + 1).fill(hover(row))),
      hoverinfo: "text", mode: "lines+markers", line: style, marker: { size, color: style.color },
    });
    const lined = evenly(all, MOST_LINES), isFront = all === contenders && all.length === front.length;
    byId("parallel").style.minWidth = `${scales.length * 78}px`;
    byId("parallel-note").textContent = [
      `${counted(lined.length)} of ${counted(isFront ? data.counts.front : all.length)} designs${isFront ? " on the front" : ""}`,
      ...(shown.length < data.variables.length ? [`the ${shown.length} leading variables`] : []),
    ].join(", ");
    return { scales, lined, lines: {}, line };
  });
  const opacity = Math.min(Math.max(2.2 / Math.sqrt(lined.length), 0.1), 0.7);
  const background = kept(lines, state.limits.join(), () => [
    line(lined.filter((row) => !isWithinLimits(row)), { color: "rgba(138,146,155,0.14)", width: 1 }, 0.1),
    line(lined.filter(isWithinLimits), { color: `rgba(27,99,168,${opacity})`, width: 1 }, 0.1),
  ]);
  const annotations = scales.flatMap(({ ticks, hasEnds }, x) =>
    ticks.map(([y, text]) => ({
      x, y, text: plain(cut(text, 14)), showarrow: false, font: { size: 11 },
      ...(hasEnds ? {} : { xanchor: "right", xshift: -4, bgcolor: "rgba(255,255,255,0.85)" }),
    })),
  );
  const heading = ({ name, isObjective }) => (isObjective ? `<b>${plain(cut(name, 16))}</b>` : plain(cut(name, 16)));
  Plotly.react("parallel", [...background, line(state.marked === null ? [] : [state.marked], { color: ORANGE, width: 3 }, 8)], layout({
    showlegend: false, annotations, dragmode: false,
    shapes: scales.map((_, x) => ({ type: "line", x0: x, x1: x, y0: 0, y1: 1, line: { color: "#3e4c59", width: 1 } })),
    xaxis: { tickvals: [...scales.keys()], ticktext: scales.map(heading), side: "top", range: [-0.6, scales.length - 0.6], showgrid: false, zeroline: false, automargin: true },
    yaxis: { visible: false, range: [-0.13, 1.13] },
  }), CONFIG);
}

function drawConvergence() {
  const { counts, values } = data.convergence, isSingle = data.objectives.length === 1;
  const measure = isSingle ? `best ${plain(cut(data.objectives[0], 30))}` : "share of the final hypervolume";
  Plotly.newPlot(
    "convergence",
    [{ x: counts, y: values, mode: "lines", line: { color: BLUE, shape: "hv" }, hoverinfo: "x+y" }],
    layout({ xaxis: axis(`${data.noun}s`), yaxis: axis(measure) }),
    CONFIG,
  );
}

// Tables

function tableRow(tag, cells) {
  const row = element("tr");
  row.append(...cells.map((cell) => element(tag, cell, { title: String(cell).length > 24 ? cell : "" })));
  return row;
}

function fillImportance() {
  const { variables, shares, doubts } = data.importance;
  const weight = (k) => Math.max(...shares.map((row) => row[k]));
  const order = variables.map((_, k) => k).sort((a, b) => weight(b) - weight(a));
  byId("importance").append(tableRow("th", ["", ...data.objectives]));
  const groups = [...order.slice(0, 9).map((k) => [k]), ...(order.length > 9 ? [order.slice(9)] : [])];
  for (const group of groups) {
    const percents = shares.map((row) => `${Math.round(100 * group.reduce((sum, k) => sum + row[k], 0))}%`);
    const row = tableRow("td", [group.length > 1 ? `${group.length} others` : variables[group[0]], ...percents]);
    percents.forEach((percent, j) => row.children[j + 1].style.setProperty("--share", percent));
    byId("importance").append(row);
  }
  byId("doubts").textContent = doubts.join(" ");
}

const columns = [
  [data.noun, (row) => data.numbers[row]],
  ["status", (row) => data.kinds[row]],
  ...data.objectives.flatMap((name, j) => [
    [name, (row) => data.values[row][j]],
    ...(data.errors ? [[`${name} std. error`, (row) => data.errors[row][j]]] : []),
  ]),
  ...(data.counts.infeasible ? [["violation", (row) => data.violations[row]]] : []),
  ...data.variables.map((name, k) => [name, (row) => bare(data.settings[row][k])]),
];

function listedRows() {
  const listed = [...(byId("all-rows").checked ? rows : contenders)];
  if (state.sortBy === null) return listed;
  const valueOf = columns[state.sortBy][1], sign = state.isRising ? 1 : -1;
  return listed.sort((one, other) => {
    const [a, b] = [valueOf(one), valueOf(other)];
    if (a === null || b === null) return (a === null) - (b === null);
    return sign * (typeof a === "number" && typeof b === "number" ? a - b : String(a).localeCompare(String(b)));
  });
}

function designRow(row) {
  const line = tableRow("td", columns.map(([, valueOf]) => short(valueOf(row))));
  line.dataset.row = row;
  line.addEventListener("click", () => mark(row));
  return line;
}

function fillTable() {
  const listed = listedRows(), shown = listed.slice(0, Math.max(Math.floor(MOST_TABLE_CELLS / columns.length), 5));
  const [head, body, header] = [element("thead"), element("tbody"), tableRow("th", columns.map(([name]) => name))];
  [...header.children].forEach((cell, i) => {
    if (i === state.sortBy) cell.ariaSort = state.isRising ? "ascending" : "descending";
    cell.addEventListener("click", () => {
      Object.assign(state, { sortBy: i, isRising: state.sortBy !== i || !state.isRising });
      fillTable();
    });
  });
  head.append(header);
  body.append(...shown.map(designRow));
  byId("table").replaceChildren(head, body);
  byId("table-note").textContent = shown.length < listed.length ? `the first ${counted(shown.length)} of ${counted(listed.length)}; the CSV has all` : "";
  markTableRow(false);
}

function markTableRow(scrolls = true) {
  const body = byId("table").tBodies[0], frame = byId("table-frame");
  body.querySelector(".visitor")?.remove();
  body.querySelector(".marked")?.classList.remove("marked");
  if (state.marked === null) return;
  let line = body.querySelector(`[data-row="${state.marked}"]`);
  if (!line) {
    body.prepend((line = designRow(state.marked)));
    line.classList.add("visitor");
  }
  line.classList.add("marked");
  const top = line.offsetTop - frame.scrollTop;
  if (scrolls && (top < 30 || top > frame.clientHeight - 30)) frame.scrollTop = line.offsetTop - frame.clientHeight / 2;
}

function saveTable() {
  // An apostrophe keeps a spreadsheet from running text as a formula.
  const quoted = (text) => `"${text.replace(/^(?=\s*[=+\-@]|[\t\r])/, "'").replaceAll('"', '""')}"`;
  const cell = (value) => (typeof value === "string" ? quoted(value) : (value ?? ""));
  const lines = [columns.map(([name]) => name), ...listedRows().map((row) => columns.map(([, valueOf]) => valueOf(row)))];
  const text = lines.map((line) => `${line.map(cell).join(",")}\r\n`).join("");
  const href = URL.createObjectURL(new Blob(["\ufeff", text], { type: "text/csv" }));
  element("a", "", { href, download: "designs.csv" }).click();
}

function copySettings() {
  getSelection().selectAllChildren(byId("design-settings"));
  navigator.clipboard?.writeText(byId("design-settings").textContent).catch(() => {}); // It stays selected.
}

// The page

function start() {
  const { all, infeasible, stopped, failed } = data.counts, isSingle = data.objectives.length === 1;
  const parts = [[all, data.noun + (all === 1 ? "" : "s")], [data.counts.front, "on the front"], [infeasible, "infeasible"], [stopped, "stopped early"], [failed, "failed"]];
  document.title = byId("title").textContent = data.title;
  byId("counts").textContent = parts.filter(([n], i) => n || i < 2).map(([n, what]) => `${counted(n)} ${what}`).join(" · ") +
    (data.errors ? " · estimates, with their standard errors" : "");
  byId("notes").append(...data.notes.map((note) => element("li", note)));
  byId("failures").append(...data.causes.map(([text, n]) => tableRow("td", [`${counted(n)} ×`, text])));
  const shows = {
    "choice-card": front.length && !isSingle, axes: !isSingle, "failures-card": data.causes.length,
    "convergence-card": data.convergence, "importance-card": data.importance,
  };
  for (const id of ["front-card", "design-card", "parallel-card", "table-card"]) shows[id] = rows.length;
  for (const [id, isShown] of Object.entries(shows)) byId(id).hidden = !isShown;
  if (!rows.length) return;

  for (const [id, j] of [["x-axis", 0], ["y-axis", isSingle ? 0 : 1]]) {
    byId(id).append(...data.objectives.map((name, value) => element("option", name, { value, selected: value === j })));
    byId(id).addEventListener("change", drawFront);
  }
  byId("far").parentElement.hidden = isSingle || front.length < 2;
  byId("far").addEventListener("change", drawFront);
  byId("all-rows").checked = front.length < 2;
  byId("all-rows").addEventListener("change", fillTable);
  byId("save").addEventListener("click", saveTable);
  byId("copy").addEventListener("click", copySettings);
  byId("reset").addEventListener("click", () => (addSliders(), choose()));
  if (data.importance) fillImportance();
  if (data.convergence) drawConvergence();
  fillTable();
  if (front.length) {
    addSliders();
    choose();
  } else {
    const closest = rows.reduce((a, b) => (data.violations[b] < data.violations[a] ? b : a));
    mark(closest, "Nothing is feasible, and this comes closest.");
  }
  for (const id of ["front", "parallel"]) {
    byId(id).on("plotly_click", ({ points }) => setTimeout(() => mark(points[0].customdata)));
  }
  for (const plot of document.querySelectorAll(".js-plotly-plot")) Plotly.Plots.resize(plot);
}

start();
