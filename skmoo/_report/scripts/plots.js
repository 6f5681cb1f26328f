// The plots that plotly draws: the trade-off and the convergence.

// Its tip after a zoom would cover the Reset button.
const PLOT_CONFIG = { showTips: false, displayModeBar: false, responsive: true, doubleClick: "reset" };
const ENTITIES = { "&": "&amp;", "<": "&lt;", ">": "&gt;" };
const escaped = (text) => text.replace(/[&<>]/g, (sign) => ENTITIES[sign]);
const colour = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`).trim();

function plotLayout(extra) {
  const font = { family: "system-ui, sans-serif", size: 12, color: colour("ink") };
  return {
    font,
    hoverlabel: { bgcolor: colour("card"), bordercolor: colour("grey"), font, align: "left" },
    hovermode: "closest",
    margin: { l: 10, r: 14, t: 10, b: 10 },
    paper_bgcolor: colour("card"),
    plot_bgcolor: colour("card"),
    ...extra,
  };
}

function plotAxis(title, extra = {}) {
  return { title: { text: escaped(title), standoff: 10 }, automargin: true, zeroline: false, gridcolor: colour("line"), ...extra };
}

// Returns the objectives along x and y. With only one, x is -1 and shows the ids.
function plottedObjectives() {
  return [objectives.length > 1 ? Number(byId("x-axis").value) : -1, Number(byId("y-axis").value)];
}

const plottedCells = (j) => (j < 0 ? ids : objectives[j]).cells;

function axisTitle(j) {
  if (j < 0) return noun;
  const aim = hasTarget(j) ? `target ${data.targets[j]}` : data.signs[j] > 0 ? "lower is better" : "higher is better";
  return `${cut(objectives[j].name, 40)}  (${aim})`;
}

// Returns the results within half the front's range of it, or all if the reader wants the far ones.
function nearResults() {
  if (byId("far").checked || objectives.length === 1) return results;
  return plottedObjectives().reduce((near, j) => {
    const cells = plottedCells(j);
    const [low, high] = extent(contenders.map((row) => cells[row]));
    const margin = (high - low) / 2;
    return margin > 0 ? near.filter((row) => isBetween(cells[row], [low - margin, high + margin])) : near;
  }, results);
}

function frontTraces(near) {
  const [x, y] = plottedObjectives();
  const bars = (j, some) => ({
    array: some.map((row) => errors[j]?.cells[row] ?? 0),
    visible: j in errors,
    color: colour("bar"),
    thickness: 1,
    width: 0,
  });
  const markers = {
    dominated: { color: colour("grey"), opacity: 0.35, size: 6 },
    infeasible: { line: { color: colour("red"), width: 1 }, opacity: 0.55, size: 6, symbol: "x-thin" },
    outside: { color: colour("grey"), size: 6, symbol: "circle-open" },
    "best within the limits": { color: colour("blue"), size: 8, symbol: "diamond" },
    front: { color: colour("blue"), size: front.length > 300 ? 5 : 8 },
  };
  return Object.entries(markers).map(([status, marker]) => {
    const some = near.filter((row) => statusOf(row) === status);
    return {
      x: some.map((row) => plottedCells(x)[row]),
      y: some.map((row) => plottedCells(y)[row]),
      text: some.map((row) => glance(row).map(escaped).join("<br>")),
      customdata: some,
      hoverinfo: "text",
      mode: "markers",
      name: status === "front" && x < 0 ? "best" : status,
      marker,
      ...(status === "front" ? { error_x: bars(x, some), error_y: bars(y, some) } : {}),
    };
  });
}

let drawnResults = new Set();

// Draws the trade-off anew, which also undoes a zoom.
function drawFront(marked) {
  drawnResults = new Set([...nearResults(), ...(isResult(marked) ? [marked] : [])]);
  const near = [...drawnResults];
  const [xaxis, yaxis] = plottedObjectives().map((j) => {
    const [low, high] = extent(near.map((row) => plottedCells(j)[row]));
    const margin = (high - low || Math.abs(low) || 1) / 20;
    return plotAxis(axisTitle(j), { range: [low - margin, high + margin] });
  });
  const legend = { orientation: "h", x: 0, y: 1, yanchor: "bottom" };
  const margin = { l: 10, r: 14, t: 30, b: 10 };
  const layout = plotLayout({ xaxis, yaxis, showlegend: true, legend, margin });
  Plotly.react("front", frontTraces(near), layout, PLOT_CONFIG);
}

function drawConvergence() {
  const { counts, values } = data.convergence;
  const measure = objectives.length > 1 ? "share of the final hypervolume" : `best ${cut(objectives[0].name, 30)}`;
  const curve = { x: counts, y: values, mode: "lines", line: { color: colour("blue"), shape: "hv" }, hoverinfo: "x+y" };
  Plotly.react("convergence", [curve], plotLayout({ xaxis: plotAxis("results"), yaxis: plotAxis(measure) }), PLOT_CONFIG);
}

// Plotly would take a swipe for a zoom. Kept from it, a swipe scrolls, and a tap becomes a click.
function leaveTouchesToThePage(plot) {
  for (const type of ["touchstart", "touchmove", "touchend"]) {
    plot.addEventListener(type, (event) => event.stopPropagation(), { capture: true, passive: true });
  }
}
