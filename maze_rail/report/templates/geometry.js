const data = JSON.parse(document.getElementById("data").textContent);
const LOOKS = ["not yet due", "ready to depart", "moving", "waiting", "broken down", "deadlocked", "arrived"];
const [NOT_DUE, READY, MOVING, WAITING, BROKEN, DEADLOCKED, ARRIVED] = LOOKS.keys();
const STRIDES = [[0, -1], [1, 0], [0, 1], [-1, 0]];
const isLong = data.box[2] > 3 * data.box[3];

/** A new last child. Text is set as text, never as markup. */
function add(parent, tag, attributes = {}, text = "") {
  const child = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) child.setAttribute(name, value);
  child.textContent = text;
  return parent.appendChild(child);
}

const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
const lookAt = (train, step) => Number(train.looks[clamp(step - train.first, 0, train.looks.length - 1)]);
const cellName = node => `(${data.nodes[node][1]}, ${data.nodes[node][0]})`;

/** The way through one of some nodes: where it enters the cell, the centre, and where it leaves. */
function curve(nodes, index) {
  const [x, y, heading] = data.nodes[nodes[index]];
  const onward = data.nodes[nodes[index + 1] ?? nodes[index]][2];
  const [[ax, ay], [bx, by]] = [STRIDES[heading], STRIDES[onward]];
  return [x - ax / 2, y - ay / 2, x, y, x + bx / 2, y + by / 2];
}

/** The position and angle of a train at any time, or null while it is off the map. */
function pose(train, time) {
  const since = time - train.enters, step = Math.floor(since);
  if (train.enters === null || step < 0 || step >= train.along.length) return null;
  const [from, to = from] = train.along.slice(step, step + 2);
  const along = from + (to - from) * (since - step);
  const index = clamp(Math.round(along), 0, train.nodes.length - 1), t = along - index + 0.5;
  const [ax, ay, bx, by, cx, cy] = curve(train.nodes, index);
  const at = (a, b, c) => (1 - t) ** 2 * a + 2 * t * (1 - t) * b + t ** 2 * c;
  const slope = (a, b, c) => (1 - t) * (b - a) + t * (c - b);
  const angle = Math.atan2(slope(ay, by, cy), slope(ax, bx, cx)) * 180 / Math.PI;
  return {x: at(ax, bx, cx), y: at(ay, by, cy), angle};
}

/** What is left at a step of the slot that a train holds then. */
function slotAt(train, step) {
  const [, nodes = [], times = []] = train.slots.findLast(slot => slot[0] <= step) ?? [];
  const first = lookAt(train, step) === ARRIVED ? nodes.length : Math.max(times.findLastIndex(time => time <= step), 0);
  return {nodes: nodes.slice(first), times: times.slice(first)};
}
