// The table of trials: sorting it, picking a row, and saving it.

const CELLS_AT_ONCE = 6000;
const ROWS_AT_ONCE = Math.max(Math.floor(CELLS_AT_ONCE / data.columns.length), 5);
const table = { sortedBy: null, isRising: true, listed: [], marked: null };

const headingOf = (column) => column.heading ?? column.name;

function tableRow(tag, texts) {
  const line = element("tr");
  line.append(...texts.map((text) => element(tag, text, text.length > 24 ? { title: text } : {})));
  return line;
}

// Empty cells come last in either direction.
function listedRows() {
  const listed = byId("all-rows").checked ? rows : contenders;
  if (table.sortedBy === null) return listed;
  const { cells } = table.sortedBy;
  return listed.toSorted((a, b) => {
    if (cells[a] === null || cells[b] === null) return (cells[a] === null) - (cells[b] === null);
    return table.isRising ? cells[a] - cells[b] : cells[b] - cells[a];
  });
}

function addMoreRows() {
  const body = byId("table").tBodies[0];
  for (const row of table.listed.slice(body.rows.length, body.rows.length + ROWS_AT_ONCE)) {
    const line = tableRow("td", data.columns.map((column) => cellText(column, row)));
    body.append(Object.assign(line, { tabIndex: body.rows.length ? -1 : 0 }));
  }
  const isCut = body.rows.length < table.listed.length;
  byId("more").hidden = !isCut;
  byId("table-note").textContent = `${isCut ? `the first ${counted(body.rows.length)} of ` : ""}${counted(table.listed.length)} rows`;
  markInTable(table.marked, false);
}

function fillTable() {
  table.listed = listedRows();
  byId("table").tBodies[0].replaceChildren();
  byId("table-frame").scrollTop = 0;
  addMoreRows();
}

function sortBy(column) {
  table.isRising = table.sortedBy !== column || !table.isRising;
  table.sortedBy = column;
  [...byId("table").tHead.rows[0].cells].forEach((cell, k) => {
    cell.ariaSort = data.columns[k] !== column ? null : table.isRising ? "ascending" : "descending";
  });
  fillTable();
}

function markInTable(marked, scrolls = true) {
  const [body, frame] = [byId("table").tBodies[0], byId("table-frame")];
  const line = body.rows[table.listed.indexOf(marked)];
  table.marked = marked;
  body.querySelector(".marked")?.classList.remove("marked");
  if (!line) return;
  line.classList.add("marked");
  const top = line.offsetTop - frame.scrollTop;
  if (scrolls && (top < 24 || top > frame.clientHeight - 24)) frame.scrollTop = line.offsetTop - frame.clientHeight / 2;
}

// Tab enters the rows at one of them, and the arrow keys move on from there.
function watchRows(onPick) {
  const body = byId("table").tBodies[0];
  const pick = (line) => {
    body.querySelector('[tabindex="0"]').tabIndex = -1;
    line.tabIndex = 0;
    line.focus({ preventScroll: true });
    onPick(table.listed[line.sectionRowIndex]);
  };
  body.addEventListener("click", (event) => event.target.closest("tr") && pick(event.target.closest("tr")));
  body.addEventListener("keydown", (event) => {
    const move = { ArrowUp: -1, ArrowDown: 1, Enter: 0, " ": 0 }[event.key];
    if (move === undefined) return;
    event.preventDefault();
    const place = event.target.sectionRowIndex + move;
    if (place === body.rows.length) addMoreRows();
    if (body.rows[place]) pick(body.rows[place]);
  });
}

function startTable(onPick) {
  const header = byId("table").createTHead().insertRow();
  for (const column of data.columns) {
    const button = element("button", headingOf(column), { title: `Sort by ${headingOf(column)}` });
    const cell = header.appendChild(element("th", "", { scope: "col" }));
    cell.append(button);
    cell.addEventListener("click", () => sortBy(column));
  }
  byId("table").createTBody();
  byId("all-rows").checked = contenders.length < 2;
  byId("all-rows").addEventListener("change", fillTable);
  byId("more").addEventListener("click", addMoreRows);
  byId("save").addEventListener("click", saveTable);
  watchRows(onPick);
  fillTable();

  const lacks = [data.lacks, data.nColumnsLeftOut && `${counted(data.nColumnsLeftOut)} columns`].filter(Boolean);
  byId("table-lacks").textContent = lacks.length
    ? `To stay small, this page and its CSV leave out ${lacks.join(", and ")}. The run's history_ has them all, and so does a file from skmoo export.`
    : "";
}

// An apostrophe keeps a spreadsheet from running text as a formula, as in an exported file.
function csvText(text) {
  const isFormula = /^'*(\s*[=+\-@]|[\t\r])/.test(text) && !/^-\d+(\.\d+)?(e[+-]\d+)?$/.test(text);
  return `"${isFormula ? "'" : ""}${text.replaceAll('"', '""')}"`;
}

function saveTable() {
  const cell = ({ cells, levels }, row) => (cells[row] === null ? "" : levels ? csvText(levels[cells[row]]) : cells[row]);
  const lines = [
    data.columns.map((column) => csvText(headingOf(column))),
    ...table.listed.map((row) => data.columns.map((column) => cell(column, row))),
  ];
  const text = lines.map((line) => `${line.join(",")}\r\n`).join("");
  const href = URL.createObjectURL(new Blob(["\ufeff", text], { type: "text/csv" }));
  element("a", "", { href, download: "designs.csv" }).click();
}
