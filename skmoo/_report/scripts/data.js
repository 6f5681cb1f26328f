"use strict";
// The page's data, and how its values are written. columns.py describes a column.
// A row is a position in the columns. Users' text reaches the page only through textContent, and
// plotly only through `escaped`.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const withRole = (role) => data.columns.filter((column) => column.role === role);

const [ids] = withRole("id");
const [statuses] = withRole("status");
const objectives = withRole("objective");
const errors = withRole("error");
const settings = withRole("setting");
const noun = data.isSearch ? "candidate" : "trial";

const statusOf = (row) => statuses.levels[statuses.cells[row]];
const isResult = (row) => row !== null && row < data.nResults;
const rows = ids.cells.map((_, row) => row);
const results = rows.slice(0, data.nResults);
const front = results.filter((row) => statusOf(row) === "front");
// A design that is too good for a two-sided limit may dominate those within it.
const contenders = results.filter((row) => ["front", "best within the limits"].includes(statusOf(row)));
// The rows that the scales of axes and numbers are to suit.
const leading = contenders.length > 1 ? contenders : results;

function element(tag, text = "", properties = {}) {
  return Object.assign(document.createElement(tag), { textContent: text }, properties);
}

function extent(values) {
  return [Math.min(...values), Math.max(...values)];
}

function cellsAt(column, some) {
  return some.map((row) => column.cells[row]).filter((cell) => cell !== null);
}

function evenly(items, n) {
  if (items.length <= n) return items;
  return Array.from({ length: n }, (_, i) => items[Math.round((i * (items.length - 1)) / (n - 1))]);
}

const cut = (text, n) => (text.length > n ? `${text.slice(0, n - 1)}…` : text);
const counted = (n) => n.toLocaleString("en");
const nameOf = (row) => `${noun[0].toUpperCase()}${noun.slice(1)} ${ids.cells[row]}`;

// Returns enough significant digits to tell a thousand steps of a range apart.
function digitsFor(low, high) {
  const needed = Math.ceil(Math.log10(Math.max(-low, high) / (high - low))) + 3;
  return Number.isFinite(needed) ? Math.min(Math.max(needed, 5), 17) : 5;
}

function rounded(number, digits) {
  const size = Math.abs(number);
  if (Number.isSafeInteger(number) || (size >= 10 ** (digits - 1) && size < 1e15)) return number.toFixed(0);
  const short = Number(number.toPrecision(digits));
  return size < 1e-4 || size >= 1e15 ? short.toExponential() : String(short);
}

function numberText(column, number) {
  if (!column.digits) {
    const [low, high] = extent(cellsAt(column, leading));
    column.digits = high > low ? digitsFor(low, high) : digitsFor(...extent(cellsAt(column, rows)));
  }
  return rounded(number, column.role === "error" ? 2 : column.digits);
}

function cellText(column, row) {
  const cell = column.cells[row];
  if (cell === null) return column.role === "error" && isResult(row) ? "unknown" : "";
  return column.levels ? column.levels[cell] : numberText(column, cell);
}

function objectiveText(j, row) {
  const hasError = errors.length > 0 && isResult(row) && errors[j].cells[row] !== 0;
  return cellText(objectives[j], row) + (hasError ? ` ± ${cellText(errors[j], row)}` : "");
}

// Returns the few lines that describe a result under the pointer.
function glance(row) {
  const values = objectives.map(({ name }, j) => `${name}: ${objectiveText(j, row)}`);
  const active = settings.slice(0, 50).filter((column) => column.cells[row] !== null);
  const some = active.slice(0, 8).map((column) => `${column.name} = ${cellText(column, row)}`);
  return [nameOf(row), ...values, ...some].map((line) => cut(line, 60));
}
