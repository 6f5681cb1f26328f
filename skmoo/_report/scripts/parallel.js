// Parallel coordinates: an axis for each setting and objective, and a line for each design.

const MOST_LINES = 300;
const MOST_AXES = 15;
const PARALLEL = { narrowest: 96, top: 56, bottom: 306, height: 330, reach: 8 }; // In pixels.

function svgElement(tag, attributes, text = "") {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return node;
}

// Returns up to n columns of settings in their order: those of the most important variables.
function leadingSettings(n) {
  const { variables = [], shares = [] } = data.importance ?? {};
  const weight = (column) => Math.max(0, ...shares.map((row) => row[variables.indexOf(column.variable)] ?? 0));
  const chosen = settings.toSorted((a, b) => weight(b) - weight(a)).slice(0, n);
  return settings.filter((column) => chosen.includes(column));
}

// Returns a column with the ends of its axis, and the height of any cell on it.
function parallelAxis(column) {
  const cells = cellsAt(column, column.role === "objective" ? leading : results);
  const [low, high] = column.levels ? [0, column.levels.length - 1] : extent(cells);
  const warp = column.isLog ? Math.log : (value) => value;
  const share = (cell) => (high > low ? (warp(cell) - warp(low)) / (warp(high) - warp(low)) : 0.5);
  const y = (cell) => PARALLEL.bottom - (PARALLEL.bottom - PARALLEL.top) * Math.min(Math.max(share(cell), 0), 1);
  return { column, ends: cells.length ? [low, high] : [], y };
}

function axisDrawing({ column, ends, y }, x, room) {
  const label = (text, height, kind) => {
    const node = svgElement("text", { x: kind === "level" ? x - 5 : x, y: height, class: kind }, cut(text, Math.floor(room / 7)));
    node.append(svgElement("title", {}, text));
    return node;
  };
  const labels = column.levels
    ? evenly([...column.levels.keys()], 12).map((k) => label(column.levels[k], y(k) + 4, "level"))
    : ends.map((end, k) => label(numberText(column, end), k ? PARALLEL.top - 8 : PARALLEL.bottom + 16, "end"));
  const line = svgElement("line", { x1: x, x2: x, y1: PARALLEL.top, y2: PARALLEL.bottom });
  const scale = column.isLog ? [label("log scale", 29, "scale")] : [];
  const group = svgElement("g", { class: "axis" });
  group.append(line, label(column.name, 14, `heading ${column.role}`), ...scale, ...labels);
  return group;
}

const parallel = { axes: [], step: 0, lined: evenly(leading, MOST_LINES) };

const heightsOf = (row) => parallel.axes.map(({ column, y }) => (column.cells[row] === null ? null : y(column.cells[row])));

// A line is broken at a variable that its design lacks, and has a dot at each axis.
function pathOf(row) {
  const heights = heightsOf(row);
  const command = (k) => (k && heights[k - 1] !== null ? "L" : "M");
  return heights.map((y, k) => (y === null ? "" : `${command(k)}${(k + 0.6) * parallel.step},${y.toFixed(1)}h0`)).join("");
}

function drawParallel(marked) {
  const shown = leadingSettings(Math.max(MOST_AXES - objectives.length, 4));
  const svg = byId("parallel");
  parallel.axes = [...shown, ...objectives].map(parallelAxis);
  parallel.step = Math.max(svg.parentElement.clientWidth / (parallel.axes.length + 0.2), PARALLEL.narrowest);
  svg.setAttribute("width", Math.floor(parallel.step * (parallel.axes.length + 0.2)));
  svg.setAttribute("height", PARALLEL.height);
  svg.style.setProperty("--opacity", Math.min(Math.max(2.2 / Math.sqrt(parallel.lined.length), 0.1), 0.7));
  svg.replaceChildren(
    ...parallel.lined.map((row) => svgElement("path", { d: pathOf(row), class: "design" })),
    svgElement("path", { class: "marked" }),
    ...parallel.axes.map((axis, k) => axisDrawing(axis, (k + 0.6) * parallel.step, parallel.step)),
  );
  const isFront = leading === contenders && contenders.length === front.length;
  const total = isFront ? `${counted(data.counts[1][0])} designs on the front` : `${counted(leading.length)} designs`;
  const axesNote = shown.length < settings.length ? `, and ${shown.length} of ${counted(settings.length)} settings` : "";
  byId("parallel-note").textContent = `${counted(parallel.lined.length)} of ${total}${axesNote}`;
  markInParallel(marked);
}

function markInParallel(marked) {
  const svg = byId("parallel");
  svg.querySelectorAll(".design").forEach((line, k) => line.classList.toggle("ruled-out", !meetsLimits(parallel.lined[k])));
  svg.querySelector(".marked").setAttribute("d", marked === null ? "" : pathOf(marked));
}

// Returns the row whose line passes nearest to the pointer, or null if none is within reach.
function lineAt(event) {
  const box = byId("parallel").getBoundingClientRect();
  const place = Math.min(Math.max((event.clientX - box.left) / parallel.step - 0.6, 0), parallel.axes.length - 1);
  const k = Math.min(Math.floor(place), parallel.axes.length - 2);
  let [nearest, least] = [null, PARALLEL.reach];
  for (const row of parallel.lined) {
    const [left, right] = heightsOf(row).slice(k, k + 2);
    if (left === null || right === null) continue;
    const gap = Math.abs(left + (right - left) * (place - k) - (event.clientY - box.top));
    const distance = gap / Math.hypot(1, (right - left) / parallel.step);
    if (distance < least) [nearest, least] = [row, distance];
  }
  return nearest;
}

function watchParallel(onPick) {
  const svg = byId("parallel");
  svg.addEventListener("click", (event) => {
    const row = lineAt(event);
    if (row !== null) onPick(row);
  });
  svg.addEventListener("mousemove", (event) => {
    const row = lineAt(event);
    svg.style.cursor = row === null ? "" : "pointer";
    svg.parentElement.title = row === null ? "" : glance(row).join("\n");
  });
}
