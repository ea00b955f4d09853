// The study's data, and axes to draw it on. Text only ever enters the page as textContent.

const byId = (id) => document.getElementById(id);
const study = JSON.parse(byId("data").textContent);
const unpack = (text, Kind = Float32Array) => new Kind(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer);
const unpackLevels = (text) => Array.from(unpack(text, Int16Array), (level) => level / 200);
const palette = unpack(study.colours, Uint8Array);

function colourAt(share) {
  const index = 4 * Math.round(255 * Math.min(Math.max(share || 0, 0), 1));
  return palette.subarray(index, index + 4);
}

function format(value) {
  if (Number.isInteger(value)) return String(value);
  return Math.abs(value) < 0.1 ? value.toPrecision(4) : value.toFixed(Math.abs(value) < 100 ? 3 : 1);
}

const millimetres = (value) => `${Number(value.toPrecision(4))} mm`;

function add(parent, tag, attributes = {}, text = "") {
  const space = tag === "svg" ? "http://www.w3.org/2000/svg" : parent.namespaceURI;
  const node = parent.appendChild(document.createElementNS(space, tag));
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return node;
}

function extent(values) {
  let low = Infinity, high = -Infinity;
  for (const value of values) {
    if (value < low) low = value;
    if (value > high) high = value;
  }
  return low <= high ? [low, high] : [0, 1];
}

// A range that holds the values with a margin: logarithmic where they span most of a decade or more.
function rangeOf(values, { margin = 0.12, mayBeLog = false } = {}) {
  const [low, high] = extent(values);
  if (mayBeLog && low > 0 && high > 6 * low) {
    const pad = (high / low) ** margin;
    return { low: low / pad, high: high * pad, log: true };
  }
  const pad = high - low > 1e-5 * Math.abs(high) ? margin * (high - low) : 0.05 * Math.abs(high) || 1;
  return { low: low - pad, high: high + pad };
}

function scale({ low, high, log }, start, stop) {
  const warp = log ? Math.log : (value) => value;
  const origin = warp(low), slope = (stop - start) / (warp(high) - origin);
  const toPixel = (value) => start + slope * (warp(value) - origin);
  toPixel.invert = (pixel) => (log ? Math.exp : Number)(origin + (pixel - start) / slope);
  return toPixel;
}

function ticks({ low, high, log, degrees }, count) {
  const found = [];
  if (log && high > 6 * low) {
    const decades = Math.log10(high / low), stride = Math.ceil(decades / count);
    for (let power = Math.floor(Math.log10(low)); 10 ** power <= high; power += stride) {
      found.push(...(3 * decades <= count + 2 ? [1, 2, 5] : [1]).map((digit) => digit * 10 ** power));
    }
  } else {
    const rough = (high - low) / count, unit = 10 ** Math.floor(Math.log10(rough));
    const steps = degrees && rough > 10 ? [15, 30, 45, 90, 180] : [1, 2, 5, 10].map((digit) => digit * unit);
    const step = steps.find((each) => each >= rough) ?? steps.at(-1);
    for (let k = 0; k <= count; k++) found.push((Math.ceil(low / step) + k) * step);
  }
  return found.filter((tick) => low <= tick && tick <= high).map((tick) => Number(tick.toPrecision(10)));
}

// An emptied box with a canvas under an SVG, both in the box's own pixels.
function surface(box) {
  box.replaceChildren();
  const width = box.clientWidth, height = box.clientHeight, density = window.devicePixelRatio;
  const canvas = add(box, "canvas", { width: width * density, height: height * density });
  const pen = canvas.getContext("2d");
  pen.scale(density, density);
  return { width, height, pen, svg: add(box, "svg", { viewBox: `0 0 ${width} ${height}` }) };
}

const MARGINS = { left: 62, right: 12, top: 8, bottom: 38 };

// Axes over two ranges, which carry their titles. What is added to `inner` is clipped to them.
function chart(box, xRange, yRange) {
  const { width, height, pen, svg } = surface(box);
  const { left, top } = MARGINS, right = width - MARGINS.right, bottom = height - MARGINS.bottom;
  const x = scale(xRange, left, right), y = scale(yRange, bottom, top);
  for (const tick of ticks(xRange, Math.max(Math.round(width / 65), 3))) {
    add(svg, "path", { class: "grid", d: `M${x(tick)} ${top}V${bottom}` });
    add(svg, "text", { x: x(tick), y: bottom + 15, "text-anchor": "middle" }, tick + (xRange.degrees ? "°" : ""));
  }
  for (const tick of ticks(yRange, Math.round(height / 42))) {
    add(svg, "path", { class: "grid", d: `M${left} ${y(tick)}H${right}` });
    add(svg, "text", { x: left - 6, y: y(tick) + 4, "text-anchor": "end" }, tick);
  }
  add(svg, "path", { class: "axis", d: `M${left} ${top}V${bottom}H${right}` });
  const title = { class: "title", "text-anchor": "middle" };
  add(svg, "text", { ...title, x: (left + right) / 2, y: height - 6 }, xRange.title);
  add(svg, "text", { ...title, transform: `translate(12 ${(top + bottom) / 2}) rotate(-90)` }, yRange.title);
  const size = { width: Math.max(right - left, 0), height: Math.max(bottom - top, 0) };
  const inner = add(svg, "svg", { x: left, y: top, ...size, viewBox: `${left} ${top} ${size.width} ${size.height}` });
  const holds = (px, py) => left <= px && px <= right && top <= py && py <= bottom;
  const path = (xs, ys) => Array.from(xs, (value, k) => `${x(value).toFixed(1)} ${y(ys[k]).toFixed(1)}`).join("L");
  return { x, y, pen, inner, left, right, top, bottom, holds, path };
}

function pointerIn(box, event) {
  const { left, top } = box.getBoundingClientRect();
  return [event.clientX - left, event.clientY - top];
}
