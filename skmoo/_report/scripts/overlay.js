// The star on the marked design, and the shades over what the limits rule out. They lie over the
// plot of the trade-off, since plotly would draw thousands of points again to move one shape.

// Returns where a value lies on an axis: 0 at its start and 1 at its end.
function shareOfAxis(name, value) {
  const [start, end] = byId("front").layout[name].range;
  return (value - start) / (end - start);
}

const percent = (share) => `${100 * Math.min(Math.max(share, 0), 1)}%`;

function placeOverlay(marked) {
  // Plotly has no public way to ask for the area within the axes. This element covers it.
  const area = byId("front").querySelector(".nsewdrag").getBoundingClientRect();
  const frame = byId("front-frame").getBoundingClientRect();
  const box = { left: area.left - frame.left, top: area.top - frame.top, width: area.width, height: area.height };
  for (const [name, pixels] of Object.entries(box)) byId("overlay").style[name] = `${pixels}px`;

  const [x, y] = plottedObjectives();
  for (const [j, axis, size, sides] of [[x, "xaxis", "width", ["left", "right"]], [y, "yaxis", "height", ["bottom", "top"]]]) {
    const [low, high] = priorities.limits[j] ?? [null, null];
    byId(`shade-${sides[0]}`).style[size] = percent(low === null ? 0 : shareOfAxis(axis, low));
    byId(`shade-${sides[1]}`).style[size] = percent(high === null ? 0 : 1 - shareOfAxis(axis, high));
  }

  const shares = isResult(marked) ? [shareOfAxis("xaxis", plottedCells(x)[marked]), shareOfAxis("yaxis", plottedCells(y)[marked])] : [];
  byId("star").hidden = !shares.length || !shares.every((share) => isBetween(share, [0, 1]));
  [byId("star").style.left, byId("star").style.bottom] = shares.map(percent);
}

function markInFront(marked) {
  if (isResult(marked) && !drawnResults.has(marked)) drawFront(marked);
  placeOverlay(marked);
}
