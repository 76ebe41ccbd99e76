const PAINT = [
  "display", "fill", "opacity", "stroke", "stroke-width", "stroke-dasharray", "stroke-linecap", "stroke-linejoin",
  "font-size", "font-family", "text-anchor", "dominant-baseline",
];

/** A copy that looks the same without the page's style sheet. */
function painted(svg) {
  const copy = svg.cloneNode(true), originals = svg.querySelectorAll("*");
  copy.querySelectorAll("*").forEach((part, index) => {
    const style = getComputedStyle(originals[index]);
    part.removeAttribute("style");
    for (const name of PAINT) part.setAttribute(name, style.getPropertyValue(name));
  });
  return copy;
}

/** The maps as they stand, each under its title, as one drawing. */
function frameDrawing(sections, step) {
  const width = isLong ? 1400 : 700, height = Math.round(width * data.box[3] / data.box[2]), top = 36;
  const [columns, rows] = isLong ? [1, sections.length] : [sections.length, 1];
  const svg = document.createElementNS("http://www.w3.org/2000/svg", "svg");
  svg.setAttribute("width", columns * width);
  svg.setAttribute("height", rows * (height + top));
  add(svg, "rect", {width: "100%", height: "100%", fill: "white"});
  sections.forEach((section, index) => {
    const [x, y] = isLong ? [0, index * (height + top)] : [index * width, 0];
    const title = `${section.querySelector(".title").textContent}, step ${step}`;
    add(svg, "text", {x: x + 12, y: y + 25, "font-size": 20, "font-family": "sans-serif"}, title);
    const map = svg.appendChild(painted(section.querySelector(".map")));
    for (const [name, value] of Object.entries({x, y: y + top, width, height})) map.setAttribute(name, value);
  });
  return new XMLSerializer().serializeToString(svg);
}

async function saveFrame(format, sections, step) {
  let address = `data:image/svg+xml;charset=utf-8,${encodeURIComponent(frameDrawing(sections, step))}`;
  if (format === "png") {
    const image = Object.assign(new Image(), {src: address});
    await image.decode();
    const canvas = Object.assign(document.createElement("canvas"), {width: 2 * image.width, height: 2 * image.height});
    canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
    address = canvas.toDataURL();
  }
  Object.assign(document.createElement("a"), {href: address, download: `${data.name}-step-${step}.${format}`}).click();
}
