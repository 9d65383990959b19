// The stiffness of each part, or its probability of damage: as bars, and on the structure in three dimensions.

// Grey for no change, red for the largest loss (-1) and blue for the largest gain (1).
function changeChannels(share) {
  const grey = [176, 184, 194], full = share < 0 ? [200, 40, 20] : [31, 95, 158];
  return grey.map((value, i) => Math.round(value + (full[i] - value) * Math.abs(share)));
}

function changeColour(share) {
  return `rgb(${changeChannels(share)})`;
}

function percentChange(factor) {
  return `${factor > 1 ? "+" : ""}${formatNumber(100 * (factor - 1), 1, true)} %`;
}

function drawBars(figure, spec) {
  const count = spec.names.length, pitch = Math.min(30, Math.max(420 / count, 3));
  const svg = drawing(figure, 900, count * pitch + 46, "Stiffness of each part");
  if (spec.intervals) {
    addToLegend(figure, "90 % interval", (sample) =>
      shape(sample, "path", { class: "interval", d: "M1 2v8m0 -4H25m0 -4v8" }));
  }
  return (row) => {
    svg.replaceChildren();
    const factors = valuesOf(spec.stiffness, row);
    const names = spec.names.map((name, i) => [i, shortened(name, 18)]).filter(([i]) => i % Math.ceil(13 / pitch) === 0);
    const [toX, toY] = axes(
      svg,
      { range: extent([0.95, 1.05, ...factors, ...(spec.intervals ?? []).flat()]), label: "Stiffness factor (1 is the nominal model)" },
      { range: spec.upwards ? [-0.5, count - 0.5] : [count - 0.5, -0.5], ticks: names },
      130,
    );
    factors.forEach((factor, i) => {
      const [x, width] = [toX(Math.min(factor, 1)), Math.abs(toX(factor) - toX(1))];
      const fill = changeColour(0.8 * Math.sign(factor - 1));
      const bar = shape(svg, "rect", { x, width, y: toY(i) - 0.33 * pitch, height: 0.66 * pitch, fill });
      shape(bar, "title", {}, `${spec.names[i]}: ${percentChange(factor)}`);
      const [low, high] = spec.intervals?.[i] ?? [null, null];
      if (low !== null) shape(svg, "path", { class: "interval", d: `M${toX(low)} ${toY(i) - 3}v6m0 -3H${toX(high)}m0 -3v6` });
    });
    shape(svg, "path", { class: "axis", d: `M${toX(1)} ${toY(-0.5)}V${toY(count - 0.5)}` });
  };
}

function drawChances(figure, spec) {
  const count = spec.names.length, pitch = Math.min(30, Math.max(420 / count, 14));
  const svg = drawing(figure, 900, count * pitch + 46, "Probability of damage in each part");
  const [toX, toY] = axes(
    svg,
    { range: [0, 100], label: "Probability of damage (%)" },
    { range: spec.upwards ? [-0.5, count - 0.5] : [count - 0.5, -0.5], ticks: spec.names.map((name, i) => [i, shortened(name, 18)]) },
    130,
  );
  spec.probability.forEach((share, i) => {
    const place = { x: toX(0), width: toX(100 * share) - toX(0), y: toY(i) - 0.33 * pitch, height: 0.66 * pitch };
    const bar = shape(svg, "rect", { ...place, fill: changeColour(-0.8) });
    shape(bar, "title", {}, `${spec.names[i]}: ${formatNumber(100 * share, 1, true)} %`);
  });
  return () => {};
}

// Parallel projection with z up: [right, up, towards the viewer].
function project([x, y, z], { turn, tilt }) {
  const away = x * Math.sin(turn) + y * Math.cos(turn);
  return [
    x * Math.cos(turn) - y * Math.sin(turn),
    z * Math.cos(tilt) + away * Math.sin(tilt),
    z * Math.sin(tilt) - away * Math.cos(tilt),
  ];
}

// From projected points to the middle of a drawing, with room for its scale and compass.
function fitted(seen, width, height, isBeam = false) {
  const [[left, right], [low, high]] = [0, 1].map((axis) => extent(seen.map((point) => point[axis]), 0));
  const zoom = Math.min((width - 260) / (right - left), isBeam ? Infinity : (height - 40) / (high - low));
  return ([x, y]) => [width / 2 + zoom * (x - (left + right) / 2), height / 2 - zoom * (y - (low + high) / 2)];
}

// What the colours stand for: its name, a factor in words, and the change that gets the full colour.
function quantityOf({ probability }) {
  return {
    name: probability ? "Probability of damage" : "Change in stiffness",
    told: probability ? (factor) => `${formatNumber(100 * (1 - factor), 0, true)} %` : percentChange,
    largest: (factors) => factors.reduce((most, factor) => Math.max(most, Math.abs(factor - 1)), probability ? 0.2 : 0.02),
  };
}

function drawSensor(parent, cx, cy) {
  return shape(parent, "circle", { class: "sensor", cx, cy, r: 3.5 });
}

function drawCompass(svg, view, height) {
  [[1, 0, 0], [0, 1, 0], [0, 0, 1]].forEach((direction, axis) => {
    const [x, y] = project(direction, view);
    if (Math.hypot(x, y) < 0.1) return;
    shape(svg, "path", { class: "axis", d: `M50 ${height - 50}l${30 * x} ${-30 * y}` });
    label(svg, 50 + 40 * x, height - 46 - 40 * y, "xyz"[axis]);
  });
}

function drawColourScale(svg, quantity, factors) {
  const top = factors.some((factor) => factor > 1.001) ? 10 : 0, largest = quantity.largest(factors);
  label(svg, 10, 16, quantity.name, "start");
  for (let step = top; step >= -10; step--) {
    const y = 26 + 4 * (top - step);
    shape(svg, "rect", { x: 10, y, width: 14, height: 4.5, fill: changeColour(step / 10) });
    if (step % 10 === 0) label(svg, 30, y + 6, quantity.told(1 + (largest * step) / 10), "start");
  }
}

function turnByDragging(svg, view, redraw) {
  svg.onpointerdown = (event) => svg.setPointerCapture(event.pointerId);
  svg.onpointermove = (event) => {
    if (!event.buttons) return;
    view.turn += event.movementX / 120;
    view.tilt = Math.max(-Math.PI / 2, Math.min(Math.PI / 2, view.tilt + event.movementY / 120));
    redraw();
  };
}

function drawWireframe(figure, spec) {
  const nodes = spec.ends.flat();
  const isFlat = (axis) => nodes.every((node) => node[axis] === nodes[0][axis]), isBeam = isFlat(1) && isFlat(2);
  const spans = [0, 1, 2].map((axis) => extent(nodes.map((node) => node[axis]), 0)).map(([low, high]) => high - low);
  const view = isFlat(1) ? { turn: 0, tilt: 0 } : isFlat(2) ? { turn: 0, tilt: Math.PI / 2 } : { turn: 0.45, tilt: 0.3 };
  const quantity = quantityOf(spec), { told } = quantity;
  const width = 900, height = isBeam ? 120 : spans[2] > 2.5 * Math.max(spans[0], spans[1]) ? 680 : 440;
  const svg = drawing(figure, width, height, `The structure, coloured by its ${quantity.name.toLowerCase()}`);
  if (spec.supports.length) addToLegend(figure, "Support", (sample) => drawSupport(sample, 13, 1));
  if (spec.sensors.length) addToLegend(figure, "Sensor", (sample) => drawSensor(sample, 13, 6));
  let factors = [];

  function redraw() {
    svg.replaceChildren();
    const seen = nodes.map((node) => project(node, view));
    const place = fitted(seen, width, height, isBeam), largest = quantity.largest(factors);
    const bars = factors.map((factor, part) => {
      const start = seen[2 * part], end = seen[2 * part + 1];
      return { part, share: (factor - 1) / largest, from: place(start), to: place(end), depth: start[2] + end[2] };
    });
    const isChanged = (bar) => Math.abs(bar.share) > 0.3;
    for (const { part, share, from, to } of bars.sort((a, b) => isChanged(a) - isChanged(b) || a.depth - b.depth)) {
      const style = { stroke: changeColour(share), "stroke-width": isBeam ? 12 : 1.5 + 3.5 * Math.abs(share) };
      const line = shape(svg, "path", { d: `M${from}L${to}`, ...style });
      shape(line, "title", {}, `${spec.names[part]}: ${told(factors[part])}`);
    }
    for (const position of spec.supports) drawSupport(svg, ...place(project(position, view)));
    for (const position of spec.sensors) drawSensor(svg, ...place(project(position, view)));
    labelLargestChanges(bars.filter(isChanged));
    if (!isBeam) drawCompass(svg, view, height);
    drawColourScale(svg, quantity, factors);
  }

  function labelLargestChanges(bars) {
    const taken = [];
    for (const { part, from, to } of bars.sort((a, b) => Math.abs(b.share) - Math.abs(a.share)).slice(0, isBeam ? 1 : 4)) {
      const x = (from[0] + to[0]) / 2, y = (from[1] + to[1]) / 2;
      let textY = y - 12;
      while (taken.some((other) => Math.abs(other - textY) < 15)) textY += 15;
      taken.push(textY);
      const side = x > width - 220 || (x > 330 && x < width / 2) ? -1 : 1;
      const text = `${spec.names[part]}: ${told(factors[part])}`;
      shape(svg, "path", { class: "axis", d: `M${x} ${y}L${x + 60 * side} ${textY - 10}` });
      label(svg, x + 63 * side, textY - 6, text, side > 0 ? "start" : "end", { class: "strong" });
    }
  }

  if (!isBeam) turnByDragging(svg, view, redraw);
  return (row) => {
    factors = valuesOf(spec.stiffness, row);
    redraw();
  };
}
