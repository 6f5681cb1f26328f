// The card of the marked design.

const REMARKS = {
  dominated: "Another design is at least as good in every objective.",
  infeasible: "It misses a constraint.",
  outside: "It lies outside the present space.",
  replicate: "It repeats the settings of an earlier trial.",
  failed: "It failed.",
  stopped: "It was stopped early.",
  running: "It has no result yet.",
  queued: "It has not begun.",
  cancelled: "It was cancelled.",
  withdrawn: "Its result was withdrawn.",
};

// Returns a variable's value as Python writes it, or null if the design has none.
function literal({ literals, column, isFloat }, row) {
  if (literals) return literals[row];
  const number = data.columns[column].cells[row];
  if (number === null) return null;
  return isFloat && /^-?\d+$/.test(number) ? `${number}.0` : String(number);
}

function settingsText(row) {
  const pairs = data.variables.map((variable) => [variable.name, literal(variable, row)]);
  if (data.areArrays) return `[${pairs.map(([, text]) => text).join(", ")}]`;
  const lines = pairs.filter(([, text]) => text !== null).map(([name, text]) => `  ${JSON.stringify(name)}: ${text},\n`);
  return `{\n${lines.join("")}}`;
}

// Returns the Python expression for the settings of any row.
function trialCall(row) {
  const variable = data.variables.find(({ name }) => name === data.stepVariable);
  const step = variable && isResult(row) ? literal(variable, row) : null;
  return `trials_[${data.places[row]}].x` + (step === null ? "" : ` | {${JSON.stringify(variable.name)}: ${step}}`);
}

function rangeText([low, high]) {
  if (low === null || high === null) return low === null ? `at most ${high}` : `at least ${low}`;
  return `from ${low} to ${high}`;
}

// Returns the term and the value for one output, or nothing if the row has none.
function outputEntry(column, row) {
  const [cell, j] = [column.cells[row], objectives.indexOf(column)];
  if (cell === null) return [];
  const range = j < 0 ? column.range : priorities.limits[j];
  const term = element("dt", column.name);
  if (range?.some((end) => end !== null)) term.append(" ", element("span", rangeText(range), { className: "quiet" }));
  // Other outputs may be a serial number or a date, which rounding would spoil.
  const other = column.role === "info" && !column.levels ? String(cell) : cellText(column, row);
  const value = element("dd", j < 0 ? other : objectiveText(j, row));
  if (range && !isBetween(cell, range)) Object.assign(value, { className: "doubt", textContent: `${value.textContent} (missed)` });
  return [term, value];
}

// Shows a row, or for null only the verdict.
function fillCard(row, { call = "", callNote = "", verdict = "" }) {
  const hasRow = row !== null;
  const shown = data.columns.filter(({ role }) => !["id", "status", "error", "setting"].includes(role));
  byId("design-title").textContent = hasRow ? nameOf(row) : "No design";
  byId("verdict").textContent = [verdict, hasRow && REMARKS[statusOf(row)]].filter(Boolean).join(" ");
  byId("design-values").replaceChildren(...(hasRow ? shown.flatMap((column) => outputEntry(column, row)) : []));
  byId("design-settings").textContent = hasRow ? settingsText(row) : "";
  byId("call").textContent = hasRow ? call || trialCall(row) : "";
  byId("call-note").textContent = callNote;
  for (const id of ["design-settings", "copy", "call-line"]) byId(id).hidden = !hasRow;
}

function copySettings() {
  getSelection().selectAllChildren(byId("design-settings"));
  navigator.clipboard?.writeText(byId("design-settings").textContent).catch(() => {}); // It stays selected.
}
