function describeTimetable(handle) {
  const {origin, departs, calls} = data.trains[handle];
  const parts = calls.map(({nodes, due, leave}, index) => {
    const place = nodes.length ? cellName(nodes[0]) : "a cell off the track";
    const deadline = due > data.horizon ? "" : ` by ${due}`;
    return index + 1 < calls.length ? `stop at ${place}${deadline}, leave from ${leave}` : `reach ${place}${deadline}`;
  });
  return [`leave ${cellName(origin)} from step ${departs}`, ...parts].join("; ") + ".";
}

function describeSlot(train, step) {
  if (lookAt(train, step) === ARRIVED) return `done; it arrived in step ${train.arrival}.`;
  const {nodes, times} = slotAt(train, step);
  if (!nodes.length) return "none.";
  const start = times[0] > step ? `enters in step ${times[0]}, ` : "";
  return `${start}${nodes.length - 1} cells to go, arrives in step ${times.at(-1)}.`;
}

/** A row for each decision: the probability of each choice, or that it was masked. */
function listDecisions(parent, run, train, seek) {
  const table = add(add(parent, "div", {class: "decisions"}), "table");
  return train.decisions.map(([step, kind, taken, probabilities]) => {
    const row = add(table, "tr");
    row.onclick = () => seek(step);
    add(row, "td", {}, `step ${step}`);
    run.choices[kind].forEach((name, choice) => {
      if (probabilities[choice] === null) add(row, "td", {class: "masked", title: "masked"}, name);
      else add(row, "td", {class: choice === taken ? "taken" : ""}, `${name}: ${(100 * probabilities[choice]).toFixed(1)}%`);
    });
    return row;
  });
}

/** Returns the function that brings the details up to a step. */
function showDetails(box, run, handle, seek) {
  box.replaceChildren();
  if (handle === null) {
    add(box, "p", {}, "Click a train, or its number, for its timetable, slot and decisions. The wheel zooms.");
    return () => {};
  }
  const train = run.trains[handle];
  const line = (title, text = "") => {
    const paragraph = add(box, "p");
    add(paragraph, "b", {}, `${title} `);
    return add(paragraph, "span", {}, text);
  };
  const status = line(`Train ${handle}`);
  line("Timetable:", describeTimetable(handle));
  const slot = line("Slot:");
  if (train.decisions.length) line("Decisions:", "the one taken is bold, masked ones struck out.");
  const rows = listDecisions(box, run, train, seek);
  return step => {
    status.textContent = `(speed ${data.trains[handle].speed}) is ${LOOKS[lookAt(train, step)]}.`;
    slot.textContent = describeSlot(train, step);
    const latest = train.decisions.findLastIndex(decision => decision[0] <= step);
    rows.forEach((row, index) => row.classList.toggle("now", index === latest));
    if (latest >= 0) box.querySelector(".decisions").scrollTop = rows[latest].offsetTop - 40;
  };
}
