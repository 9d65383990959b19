// A finite-element mesh, coloured by part. Its faces are too many for SVG, so they are painted on a canvas.

async function drawMesh(figure, spec) {
  const [points, faces] = await Promise.all([spec.points, spec.faces].map(unpackRows));
  const spans = [0, 1, 2].map((axis) => extent(points.map((point) => point[axis]), 0)).map(([low, high]) => high - low);
  const isThin = (axis) => spans[axis] < 0.1 * Math.min(...spans.filter((_, other) => other !== axis));
  const view = isThin(2) ? { turn: 0.3, tilt: 0.8 } : isThin(0) ? { turn: 1.2, tilt: 0.3 } : { turn: 0.45, tilt: 0.3 };
  const width = 900, height = 440, sharpness = 2, quantity = quantityOf(spec);
  const plot = element(figure, "div", { className: "plot" });
  const context = element(plot, "canvas", { width: sharpness * width, height: sharpness * height }).getContext("2d");
  const svg = drawing(plot, width, height, `The mesh, coloured by its ${quantity.name.toLowerCase()}`);
  if (spec.sensors.length) addToLegend(figure, "Sensor", (sample) => drawSensor(sample, 13, 6));
  let factors = [], visible = [], hint;

  // Corners on the screen, from the back to the front, of the faces that are turned to the viewer.
  function facing(seen, place) {
    const placed = seen.map(place), found = [];
    for (const [a, b, c, d, part, borders] of faces) {
      const [u, v] = [[a, c], [b, d]].map(([from, to]) => seen[to].map((value, axis) => value - seen[from][axis]));
      const normal = [u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]];
      const isLine = a === d && b === c, depth = seen[a][2] + seen[b][2] + seen[c][2] + seen[d][2];
      if (!isLine && normal[2] <= 0) continue;
      const light = isLine ? 1 : 0.8 + (0.2 * normal[2]) / Math.hypot(...normal);
      found.push({ corners: [a, b, c, d].map((corner) => placed[corner]), part, borders, isLine, depth, light });
    }
    return found.sort((one, other) => one.depth - other.depth);
  }

  function trace(corners) {
    context.beginPath();
    for (const corner of corners) context.lineTo(...corner);
    context.closePath();
  }

  function paint({ corners, part, borders, isLine, light }, largest) {
    const colour = part < 0 ? [236, 232, 222] : changeChannels((factors[part] - 1) / largest);
    const shaded = (share) => `rgb(${colour.map((value) => Math.round(value * share))})`;
    trace(corners);
    Object.assign(context, { fillStyle: shaded(light), strokeStyle: shaded(0.88 * light), lineWidth: isLine ? 3 : 0.6 });
    context.fill();
    context.stroke();
    if (isLine || !borders) return;
    context.beginPath();
    corners.forEach((corner, i) => {
      if (!(borders & (1 << i))) return;
      context.moveTo(...corner);
      context.lineTo(...corners[(i + 1) % 4]);
    });
    Object.assign(context, { strokeStyle: "#333", lineWidth: 1.4 });
    context.stroke();
  }

  // Each label goes on the face nearest to the middle of its part, which may be curved or in pieces.
  function labelParts() {
    const middle = (places) => [0, 1].map((axis) => places.reduce((sum, place) => sum + place[axis], 0) / places.length);
    const byChange = [...factors.keys()].sort((a, b) => Math.abs(factors[b] - 1) - Math.abs(factors[a] - 1)), taken = [];
    for (const part of byChange.slice(0, 12)) {
      const centres = visible.filter((face) => face.part === part).map((face) => middle(face.corners));
      if (!centres.length) continue;
      const [x, y] = middle(centres), distance = (centre) => Math.hypot(centre[0] - x, centre[1] - y);
      const [atX, atY] = centres.reduce((best, centre) => (distance(centre) < distance(best) ? centre : best));
      if (taken.some((other) => Math.abs(other[0] - atX) < 110 && Math.abs(other[1] - atY) < 15)) continue;
      taken.push([atX, atY]);
      label(svg, atX, atY + 4, `${shortened(spec.names[part], 18)}: ${quantity.told(factors[part])}`, "middle", { class: "strong" });
    }
  }

  function redraw() {
    const seen = points.map((point) => project(point, view)), place = fitted(seen, width, height);
    const largest = quantity.largest(factors);
    context.setTransform(sharpness, 0, 0, sharpness, 0, 0);
    context.clearRect(0, 0, width, height);
    visible = facing(seen, place);
    for (const face of visible) paint(face, largest);
    svg.replaceChildren();
    hint = shape(svg, "title");
    for (const position of spec.sensors) drawSensor(svg, ...place(project(position, view)));
    labelParts();
    drawCompass(svg, view, height);
    drawColourScale(svg, quantity, factors);
  }

  svg.addEventListener("pointermove", (event) => {
    if (event.buttons) return;
    const [x, y] = [event.offsetX, event.offsetY].map((offset) => (offset * width) / svg.clientWidth);
    const isLeftOf = ([ax, ay], [bx, by]) => (bx - ax) * (y - ay) <= (by - ay) * (x - ax);
    const holds = ({ corners, isLine }) => !isLine && corners.every((corner, i) => isLeftOf(corner, corners[(i + 1) % 4]));
    const part = visible.findLast(holds)?.part ?? -1;
    hint.textContent = part < 0 ? "" : `${spec.names[part]}: ${quantity.told(factors[part])}`;
  });
  turnByDragging(svg, view, redraw);
  return (row) => {
    const picked = valuesOf(spec.stiffness, row);
    if (String(picked) === String(factors)) return;
    factors = picked;
    redraw();
  };
}
