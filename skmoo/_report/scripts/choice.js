// Choosing a design, exactly as Results.predict does.

// For each objective, a weight and its limits as [low, high], with null for an open end.
const priorities = { weights: [], limits: [] };

function resetPriorities() {
  priorities.weights = objectives.map(() => 5);
  priorities.limits = structuredClone(data.limits);
}

const hasTarget = (j) => data.targets[j] !== null;
const hasOwnLimits = () => JSON.stringify(priorities.limits) === JSON.stringify(data.limits);
const isBetween = (value, [low, high]) => (low === null || value >= low) && (high === null || value <= high);
const meetsLimits = (row) => objectives.every(({ cells }, j) => isBetween(cells[row], priorities.limits[j]));

// For each result, its objectives in the form in which smaller is better.
const losses = results.map((row) =>
  objectives.map(({ cells }, j) =>
    hasTarget(j) ? Math.abs(cells[row] - data.targets[j]) : cells[row] * data.signs[j],
  ),
);

function compareKeys(key, other) {
  const deciding = key.findIndex((term, i) => term !== other[i]);
  return deciding < 0 ? 0 : key[deciding] - other[deciding];
}

// Says whether a design of the front is too good for a limit, and so may hide some within it.
function areLimitsOvershot() {
  return objectives.some(({ cells }, j) => {
    const [low, high] = priorities.limits[j];
    const goodEnds = hasTarget(j) ? [low, high] : data.signs[j] > 0 ? [low, null] : [null, high];
    return front.some((row) => !isBetween(cells[row], goodEnds));
  });
}

// Returns the designs to choose from, and the scale on which their regrets are measured.
function candidates() {
  if (hasOwnLimits()) return { allowed: data.useful, scale: data.ownScale };
  const allowed = front.filter(meetsLimits);
  if (!areLimitsOvershot()) return { allowed, scale: data.scale };

  const scale = structuredClone(data.scale);
  const isFeasible = (row) => ["dominated", "best within the limits"].includes(statusOf(row));
  const hidden = results.filter((row) => isFeasible(row) && meetsLimits(row));
  // In this order, a design comes after all that dominate it.
  for (const row of hidden.sort((a, b) => compareKeys(losses[a], losses[b]))) {
    if (allowed.some((other) => losses[other].every((loss, j) => loss <= losses[row][j]))) continue;
    allowed.push(row);
    scale.highs = scale.highs.map((high, j) => Math.max(high, losses[row][j] / 2));
  }
  return { allowed, scale };
}

// Returns the allowed row whose largest weighted regret is least, or null if there is none.
function preferred() {
  const { allowed, scale } = candidates();
  const heaviest = Math.max(...priorities.weights);
  const sum = (terms) => terms.reduce((a, b) => a + b);
  let [best, bestKey] = [null, null];
  for (const row of heaviest > 0 ? allowed : []) {
    const regrets = losses[row].map((loss, j) => (loss / 2 - scale.lows[j]) / (scale.highs[j] - scale.lows[j] || 1));
    const weighted = regrets.map((regret, j) => regret * (priorities.weights[j] / heaviest));
    const key = [Math.max(...weighted), sum(weighted), sum(regrets), ...losses[row]];
    if (best === null || compareKeys(key, bestKey) < 0) [best, bestKey] = [row, key];
  }
  return best;
}

// Says whether the page holds every design that predict would consider.
function isChoiceExact() {
  return data.hasResults || (data.hasFront && (hasOwnLimits() || !areLimitsOvershot()));
}

// Returns the Python call that makes the same choice.
function choosingCall() {
  const dict = (entries) => `{${entries.map(([j, text]) => `${JSON.stringify(objectives[j].name)}: ${text}`).join(", ")}}`;
  const pairs = [...priorities.limits.entries()]
    .filter(([, ends]) => ends.some((end) => end !== null))
    .map(([j, ends]) => [j, `(${ends.map((end) => end ?? "None").join(", ")})`]);
  const text = dict([...priorities.weights.entries()]) + (hasOwnLimits() ? "" : `, limits=${dict(pairs)}`);
  // A search's own predict is that of its model.
  return data.isSearch ? `choose(${text}).x` : `predict(${text})`;
}
