const POINTED = "M-.46 -.29H.2L.5 0L.2 .29H-.46Z", SQUARE = "M-.46 -.29H.46V.29H-.46Z";

function trainIcon(parent, label) {
  const group = add(parent, "g");
  add(group, "circle", {class: "ring", r: 0.75});
  const body = add(group, "path", {class: "body"});
  add(group, "path", {class: "cross", d: "M-.35 -.35L.35 .35M-.35 .35L.35 -.35"});
  add(group, "text", {}, label);
  return (look, {x, y, angle}, chosen) => {
    group.setAttribute("class", `train look${look}${chosen ? " chosen" : ""}`);
    group.setAttribute("transform", `translate(${x} ${y})`);
    body.setAttribute("transform", `rotate(${angle})`);
    body.setAttribute("d", look === MOVING ? POINTED : SQUARE);
    return group;
  };
}

function markCells(parent, nodes, kind, size) {
  for (const node of nodes) {
    const [x, y] = data.nodes[node];
    add(parent, "rect", {class: kind, x: x - size / 2, y: y - size / 2, width: size, height: size, rx: 0.1});
  }
}

/** Returns the function that draws a moment. */
function drawMap(svg, run, choose) {
  svg.setAttribute("viewBox", data.box.join(" "));
  add(svg, "path", {class: "bed", d: data.track});
  add(svg, "path", {class: "rails", d: data.track});
  markCells(svg, new Set(data.trains.flatMap(train => train.calls.at(-1).nodes)), "target", 0.45);
  const overlay = add(svg, "g");
  const icons = run.trains.map((_, handle) => {
    const holder = add(svg, "g", {"data-train": handle});
    holder.onclick = () => choose(handle);
    return [holder, trainIcon(holder, handle)];
  });

  return (time, chosen) => {
    const step = Math.floor(time), queues = new Map();
    run.trains.forEach((train, handle) => {
      const place = pose(train, Math.min(time, run.steps)), look = lookAt(train, place ? Math.ceil(time) : step);
      const [holder, show] = icons[handle], cell = data.nodes[data.trains[handle].origin].slice(0, 2).join();
      holder.style.display = place ? "" : "none";
      if (place) show(look === ARRIVED ? MOVING : look, place, handle === chosen);
      else if (look === READY) queues.set(cell, (queues.get(cell) ?? 0) + 1);
    });
    overlay.replaceChildren();
    if (chosen !== null) {
      const {nodes} = slotAt(run.trains[chosen], step);
      const pieces = nodes.map((_, index) => curve(nodes, index)).map(c => `M${c.slice(0, 2)}Q${c.slice(2)}`);
      add(overlay, "path", {class: "slot", d: pieces.join("")});
      markCells(overlay, data.trains[chosen].calls.flatMap(call => call.nodes), "stop", 0.9);
    }
    for (const [cell, count] of queues) {
      const badge = add(overlay, "g", {class: "queue", transform: `translate(${cell})`});
      add(badge, "circle", {r: 0.38});
      add(badge, "text", {}, count);
    }
  };
}

/** The wheel zooms and dragging pans, in all the maps at once. A double click shows all. */
function allowZoom(maps) {
  let box = data.box;
  const show = next => maps.forEach(map => map.setAttribute("viewBox", (box = next).join(" ")));
  for (const map of maps) {
    map.ondblclick = () => show(data.box);
    map.addEventListener("wheel", event => {
      const at = new DOMPoint(event.clientX, event.clientY).matrixTransform(map.getScreenCTM().inverse());
      const scale = clamp(box[2] * 1.2 ** Math.sign(event.deltaY), 6, data.box[2]) / box[2];
      if (scale === 1) return; // the page scrolls
      event.preventDefault();
      show([at.x + (box[0] - at.x) * scale, at.y + (box[1] - at.y) * scale, box[2] * scale, box[3] * scale]);
    }, {passive: false});
    map.onpointermove = event => {
      const cell = map.getScreenCTM().a;
      if (event.buttons) show([box[0] - event.movementX / cell, box[1] - event.movementY / cell, box[2], box[3]]);
    };
  }
}
