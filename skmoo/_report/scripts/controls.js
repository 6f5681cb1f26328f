// The sliders and boxes that set the priorities.

const STEPS = 1000; // Of a limit's slider, from the front's best value to its worst. The last is none.

const lossRange = (j) => [2 * data.scale.lows[j], 2 * data.scale.highs[j]];
const worseEnd = (j) => (data.signs[j] > 0 ? 1 : 0);

function limitsAt(j, step) {
  const [best, worst] = lossRange(j);
  const loss = best + ((worst - best) * step) / STEPS;
  // At the first step, rounding could shut out the best design.
  const tidy = (value) => (step === STEPS ? null : step ? Number(numberText(objectives[j], value)) : value);
  if (hasTarget(j)) return [tidy(data.targets[j] - loss), tidy(data.targets[j] + loss)];
  return priorities.limits[j].with(worseEnd(j), tidy(loss * data.signs[j]));
}

function stepOf(j) {
  const [best, worst] = lossRange(j);
  const end = priorities.limits[j][worseEnd(j)];
  const loss = hasTarget(j) ? end - data.targets[j] : end * data.signs[j];
  return end === null ? STEPS : Math.min((STEPS * (loss - best)) / (worst - best || 1), STEPS - 1);
}

function objectiveControls(j, onChange) {
  const { name } = objectives[j];
  const input = (id, label, properties) => element("input", "", { id: `${id}-${j}`, ariaLabel: `${label} of ${name}`, ...properties });
  const weight = input("weight", "weight", { type: "range", max: 100, value: 10 * priorities.weights[j] });
  const weightText = element("output", priorities.weights[j]);
  const slider = input("limit", "limit", { type: "range", max: STEPS, value: stepOf(j) });
  const boxes = ["low", "high"].map((end) => input(end, `${end}est value`, { type: "number", step: "any", placeholder: "any" }));
  const fillBoxes = () => boxes.forEach((box, end) => (box.value = priorities.limits[j][end] ?? ""));

  weight.addEventListener("input", () => {
    weightText.textContent = priorities.weights[j] = weight.value / 10;
    onChange();
  });
  slider.addEventListener("input", () => {
    priorities.limits[j] = limitsAt(j, Number(slider.value));
    fillBoxes();
    onChange();
  });
  boxes.forEach((box, end) =>
    box.addEventListener("input", () => {
      if (box.validity.badInput) return; // The box turns red, and the last limit stays.
      priorities.limits[j][end] = box.value === "" ? null : box.valueAsNumber;
      slider.value = stepOf(j);
      onChange();
    }),
  );
  fillBoxes();

  const ends = element("div", "", { className: "ends" });
  ends.append(element("span", "from"), boxes[0], element("span", "to"), boxes[1]);
  const group = element("div", "", { className: "objective" });
  group.append(element("b", name), element("span", "weight"), weight, weightText, element("span", "limit"), slider, ends);
  return group;
}

function addControls(onChange) {
  byId("sliders").replaceChildren(...objectives.map((_, j) => objectiveControls(j, onChange)));
}
