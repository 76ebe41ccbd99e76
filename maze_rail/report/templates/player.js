const [button, speed, slider, clock, legend, main] =
  ["play", "speed", "time", "clock", "legend", "runs"].map(id => document.getElementById(id));
const firstStep = data.runs[0].first, lastStep = Math.max(firstStep + 1, ...data.runs.map(run => run.steps));
let time = firstStep, chosen = null, frame = null;

function newView(run) {
  const section = main.appendChild(document.getElementById("run").content.firstElementChild.cloneNode(true));
  const part = name => section.querySelector(`.${name}`);
  part("title").textContent = run.name;
  const showMap = drawMap(part("map"), run, choose);
  const chips = run.trains.map((_, handle) => add(part("roster"), "button", {}, handle));
  chips.forEach((chip, handle) => { chip.onclick = () => choose(handle); });
  LOOKS.forEach((name, look) => {
    const entry = add(part("key"), "span");
    add(entry, "i", {class: `look${look}`});
    entry.append(name);
  });
  let showStep, showCursor;
  return {
    choose() {
      showStep = showDetails(part("details"), run, chosen, seek);
      showCursor = drawDiagram(part("diagram"), run, chosen, lastStep, choose);
    },
    draw(step) {
      const looks = run.trains.map(train => lookAt(train, step));
      const count = (...some) => looks.filter(each => some.includes(each)).length;
      const tallies = [ARRIVED, MOVING, WAITING, BROKEN, DEADLOCKED].map(look => `${count(look)} ${LOOKS[look]}`);
      part("tally").textContent = [...tallies, `${count(NOT_DUE, READY)} not departed`].join(" · ");
      chips.forEach((chip, handle) => {
        chip.className = `look${looks[handle]}${handle === chosen ? " chosen" : ""}`;
        chip.title = LOOKS[looks[handle]];
      });
      showMap(time, chosen);
      showStep(step);
      showCursor(time);
    },
  };
}

function seek(to) {
  time = clamp(to, firstStep, lastStep);
  slider.value = Math.floor(time);
  clock.textContent = `step ${slider.value} of ${lastStep}`;
  views.forEach(view => view.draw(Math.floor(time)));
}

function choose(handle) {
  chosen = handle === chosen ? null : handle;
  views.forEach(view => view.choose());
  seek(time);
}

function pause() {
  cancelAnimationFrame(frame);
  [frame, button.textContent] = [null, "Play"];
}

function play() {
  let before = null;
  const tick = now => {
    seek(time + speed.value * (now - (before ?? now)) / 1000);
    before = now;
    if (time < lastStep) frame = requestAnimationFrame(tick);
    else pause();
  };
  if (time >= lastStep) time = firstStep;
  [frame, button.textContent] = [requestAnimationFrame(tick), "Pause"];
}

function explain(text, draw) {
  const entry = add(legend, "span");
  const svg = entry.appendChild(document.createElementNS("http://www.w3.org/2000/svg", "svg"));
  svg.setAttribute("viewBox", "-.9 -.9 1.8 1.8");
  draw(svg);
  entry.append(text);
}

for (const look of [MOVING, WAITING, BROKEN, DEADLOCKED]) {
  explain(LOOKS[look], svg => trainIcon(svg, "")(look, {x: 0, y: 0, angle: 0}));
}
explain("trains ready to depart here", svg => add(add(svg, "g", {class: "queue"}), "circle", {r: 0.45}));
explain("target", svg => add(svg, "rect", {class: "target", x: -0.3, y: -0.3, width: 0.6, height: 0.6}));
explain("slot of the chosen train", svg => add(svg, "path", {class: "slot", d: "M-.6 0H.6"}));

main.classList.toggle("long", isLong);
const views = data.runs.map(newView);
allowZoom([...main.querySelectorAll(".map")]);
[slider.min, slider.max] = [firstStep, lastStep];
slider.oninput = () => seek(Number(slider.value));
button.onclick = () => frame === null ? play() : pause();
for (const format of ["png", "svg"]) {
  document.getElementById(format).onclick = () => saveFrame(format, [...main.children], Math.floor(time));
}
choose(null);
