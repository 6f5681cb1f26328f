// Which design is marked, and the start of the page.

let marked = null;

function mark(row, words = {}) {
  marked = row;
  fillCard(row, words);
  if (results.length) {
    markInFront(row);
    markInParallel(row);
  }
  markInTable(row);
}

function markPreferred() {
  const row = preferred();
  if (row === null) {
    const verdict = priorities.weights.some(Boolean) ? "No design meets these limits." : "Give some objective a weight.";
    return mark(null, { verdict, callNote: isChoiceExact() ? "" : `This page leaves out ${data.lacks}.` });
  }
  const verdict = hasOwnLimits() && data.missesLimits ? "No design meets the run's limits. This one comes nearest." : "";
  if (isChoiceExact()) return mark(row, { verdict, call: choosingCall() });
  const callNote = `This page leaves out ${data.lacks}. Among them all, ${choosingCall()} may find a slightly better one.`;
  mark(row, { verdict, callNote });
}

function markFirstChoice() {
  const limitsNote = data.missesLimits ? "No design meets the run's limits." : "";
  const verdict = front.length ? limitsNote : "Nothing is feasible, and this comes closest.";
  if (data.chosen !== null) return mark(data.chosen, { verdict, callNote: "This is the search's own choice, best_params_." });
  if (front.length) return markPreferred();
  const [violations] = withRole("violation");
  const infeasible = results.filter((row) => statusOf(row) === "infeasible");
  if (!infeasible.length) return mark(rows[0], { verdict: "The front is empty." });
  mark(infeasible.reduce((a, b) => (violations.cells[b] < violations.cells[a] ? b : a)), { verdict });
}

function drawPlots() {
  if (data.convergence) drawConvergence();
  if (results.length) drawFront(marked);
}

function reset() {
  resetPriorities();
  if (front.length) addControls(markPreferred);
  marked = null;
  drawPlots();
  markFirstChoice();
}

function startPlots() {
  byId("front").style.setProperty("--objectives", Math.min(objectives.length, 4));
  for (const [id, first] of [["x-axis", 0], ["y-axis", Math.min(objectives.length - 1, 1)]]) {
    byId(id).append(...objectives.map(({ name }, j) => element("option", name, { value: j, selected: j === first })));
  }
  for (const id of ["x-axis", "y-axis", "far"]) byId(id).addEventListener("change", () => drawFront(marked));
  for (const plot of document.querySelectorAll(".plot")) leaveTouchesToThePage(plot);
  drawParallel(null);
  watchParallel(mark);
  addEventListener("resize", () => drawParallel(marked));
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", drawPlots);
}

function start() {
  const isShown = {
    "front-card": results.length,
    "parallel-card": results.length,
    "choice-card": front.length && objectives.length > 1,
    "convergence-card": data.convergence,
    "importance-card": data.importance,
    "failures-card": data.causes.length,
    axes: objectives.length > 1,
    "far-label": objectives.length > 1 && front.length > 1,
  };
  for (const [id, value] of Object.entries(isShown)) byId(id).hidden = !value;
  fillFindings();
  resetPriorities();
  startTable(mark);
  if (results.length) startPlots();
  reset();
  byId("copy").addEventListener("click", copySettings);
  byId("reset").addEventListener("click", reset);
  if (!results.length) return;
  // Plotly must finish with the click before the plot changes.
  byId("front").on("plotly_click", ({ points }) => setTimeout(() => mark(points[0].customdata)));
  for (const event of ["plotly_afterplot", "plotly_relayout"]) byId("front").on(event, () => placeOverlay(marked));
}

start();
