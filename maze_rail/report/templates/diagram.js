const PLOT = {left: 46, right: 790, top: 30, bottom: 303};

/** On a long line the distance is the column. Elsewhere it is along one train's way, the same in all diagrams. */
function distances(chosen) {
  if (isLong) return ["cells from the west", node => data.nodes[node][0], data.box[0] + data.box[2]];
  const ways = handle => data.runs.map(run => run.trains[handle].nodes);
  const longest = handle => ways(handle).reduce((best, way) => way.length > best.length ? way : best);
  const lengths = data.trains.map((_, handle) => ways(handle).reduce((sum, way) => sum + way.length, 0));
  const handle = lengths[chosen] ? chosen : lengths.indexOf(Math.max(...lengths)), way = longest(handle);
  const places = new Map(way.map((node, index) => [cellName(node), index]));
  return [`cells along the way of train ${handle}`, node => places.get(cellName(node)), way.length || 1];
}

function ticks(most) {
  const unit = 10 ** Math.floor(Math.log10(Math.max(most / 4, 1)));
  const stride = unit * [1, 2, 5, 10].find(factor => most / (unit * factor) <= 9);
  return Array.from({length: Math.floor(most / stride) + 1}, (_, index) => index * stride);
}

/** Returns the function that moves the cursor. */
function drawDiagram(svg, run, chosen, lastStep, choose) {
  const [title, distance, farthest] = distances(chosen);
  const x = step => PLOT.left + (PLOT.right - PLOT.left) * step / lastStep;
  const y = cells => PLOT.bottom - (PLOT.bottom - PLOT.top) * cells / farthest;
  svg.replaceChildren();
  add(svg, "text", {x: PLOT.left, y: 17}, `Time-distance diagram: ${title}, by step`);
  for (const step of ticks(lastStep)) add(svg, "text", {x: x(step), y: PLOT.bottom + 18, "text-anchor": "middle"}, step);
  for (const cells of ticks(farthest)) {
    add(svg, "line", {x1: PLOT.left, x2: PLOT.right, y1: y(cells), y2: y(cells)});
    add(svg, "text", {x: PLOT.left - 6, y: y(cells) + 4, "text-anchor": "end"}, cells);
  }

  run.trains.forEach((train, handle) => {
    const places = train.along.map(along => {
      const index = clamp(Math.round(along), 0, train.nodes.length - 1), here = distance(train.nodes[index]);
      const way = distance(train.nodes[index + 1] ?? train.nodes[index]) - here;
      return here + (Math.abs(way) === 1 ? way * (along - index) : 0);
    });
    const strokes = new Map(); // by look
    for (let n = 1; n < places.length; n++) {
      if (!(Math.abs(places[n] - places[n - 1]) < 2)) continue;
      const step = train.enters + n, look = lookAt(train, step);
      strokes.set(look, `${strokes.get(look) ?? ""}M${x(step - 1)} ${y(places[n - 1])}L${x(step)} ${y(places[n])}`);
    }
    if (handle === chosen) add(svg, "path", {class: "chosen", d: [...strokes.values()].join("")});
    for (const [look, d] of strokes) add(svg, "path", {class: `look${look}`, d}).onclick = () => choose(handle);
  });
  const cursor = add(svg, "line", {class: "cursor", y1: PLOT.top, y2: PLOT.bottom});
  return time => ["x1", "x2"].forEach(end => cursor.setAttribute(end, x(time)));
}
