// Axes and shapes in SVG. Text is only ever set as text, never as markup.

function shape(parent, tag, attributes = {}, text = "") {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return parent.appendChild(node);
}

function element(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function label(parent, x, y, text, anchor = "middle", attributes = {}) {
  return shape(parent, "text", { x, y, "text-anchor": anchor, ...attributes }, text);
}

function sidewaysLabel(parent, x, y, text) {
  return label(parent, x, y, text, "middle", { transform: `rotate(-90 ${x} ${y})` });
}

function drawing(parent, width, height, description) {
  return shape(parent, "svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": description });
}

function drawSupport(parent, x, y) {
  return shape(parent, "path", { class: "support", d: `M${x} ${y}l6 10h-12z` });
}

function shortened(text, length) {
  return text.length > length ? text.slice(0, length - 1) + "…" : text;
}

function extent(values, margin = 0.05) {
  let low = Infinity, high = -Infinity;
  for (const value of values) {
    if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  if (low > high) return [0, 1];
  const flat = high - low <= 1e-6 * Math.abs(high);
  const room = flat ? Math.abs(high) * 0.05 || 1 : (high - low) * margin;
  return [low - room, high + room];
}

function ticks([low, high], count = 5) {
  const rough = (high - low) / count, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.75);
  const marks = [];
  for (let k = Math.ceil(low / step); k * step <= high; k++) marks.push([k * step, formatNumber(k * step, 8)]);
  return marks;
}

// Ticks for an axis that holds logarithms. One of fewer than `few` decades has ticks within them too.
function decadeTicks([low, high], few = 2.5, within = [1, 3]) {
  if (high - low < 1) return ticks([10 ** low, 10 ** high], 4).map(([value, text]) => [Math.log10(value), text]);
  const marks = [], stride = Math.ceil((high - low) / 6);
  for (let power = Math.floor(low); power <= high; power += stride) {
    for (const factor of high - low < few ? within : [1]) {
      marks.push([power + Math.log10(factor), formatNumber(factor * 10 ** power, 1)]);
    }
  }
  return marks.filter(([position]) => low <= position && position <= high);
}

// Draws the grid and labels, and returns the maps from values to positions.
function axes(svg, x, y, left = 64) {
  const { width, height } = svg.viewBox.baseVal, right = width - 18, top = 8, bottom = height - 38;
  const scale = ([low, high], from, to) => (value) => from + ((value - low) / (high - low)) * (to - from);
  const toX = scale(x.range, left, right), toY = scale(y.range, bottom, top);
  for (const [value, text] of x.ticks ?? ticks(x.range, width / 100)) {
    shape(svg, "path", { class: "grid", d: `M${toX(value)} ${top}V${bottom}` });
    label(svg, toX(value), bottom + 15, text);
  }
  for (const [value, text] of y.ticks ?? ticks(y.range)) {
    shape(svg, "path", { class: "grid", d: `M${left} ${toY(value)}H${right}` });
    label(svg, left - 5, toY(value) + 4, text, "end");
  }
  shape(svg, "path", { class: "axis", d: `M${left} ${top}V${bottom}H${right}` });
  label(svg, (left + right) / 2, height - 5, x.label ?? "");
  sidewaysLabel(svg, 11, (top + bottom) / 2, y.label ?? "");
  return [toX, toY];
}

// One legend serves all the figures of a section.
function addToLegend(figure, text, drawSample) {
  const figures = figure.parentElement;
  const legend = figures.querySelector(".legend") ?? element(figures, "div", { className: "legend" });
  if ([...legend.children].some((entry) => entry.textContent === text)) return;
  const entry = element(legend, "span");
  drawSample(drawing(entry, 26, 12, ""));
  entry.append(text);
}
