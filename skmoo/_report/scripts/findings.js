// The parts of the page that never change: the counts, the importances, the causes and the notes.

const MOST_IMPORTANT = 9;

function fillHeader() {
  const parts = data.counts.map(([n, what]) => `${counted(n)} ${what || noun + (n === 1 ? "" : "s")}`);
  if (errors.length) parts.push("estimates, with their standard errors");
  document.title = byId("title").textContent = data.title;
  byId("counts").textContent = parts.join(" · ");
}

function fillImportance() {
  const { variables, shares, doubts } = data.importance;
  const weight = (k) => Math.max(...shares.map((row) => row[k]));
  const order = [...variables.keys()].sort((a, b) => weight(b) - weight(a));
  const groups = [...order.slice(0, MOST_IMPORTANT).map((k) => [k]), order.slice(MOST_IMPORTANT)];
  byId("importance").append(tableRow("th", ["", ...objectives.map(({ name }) => name)]));
  for (const group of groups.filter(({ length }) => length)) {
    const percents = shares.map((row) => `${Math.round(100 * group.reduce((sum, k) => sum + row[k], 0))}%`);
    const line = tableRow("td", [group.length > 1 ? `${group.length} others` : variables[group[0]], ...percents]);
    percents.forEach((percent, j) => line.children[j + 1].style.setProperty("--share", percent));
    byId("importance").append(line);
  }
  byId("doubts").textContent = doubts.join(" ");
}

function fillFindings() {
  fillHeader();
  if (data.importance) fillImportance();
  byId("failures").append(...data.causes.map(([text, n]) => tableRow("td", [`${counted(n)} ×`, text])));
  byId("notes").append(...data.notes.map((note) => element("li", note)));
}
