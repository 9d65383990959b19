// The front. Its points go on a canvas, once, so that tens of thousands stay quick to pick from.

async function drawFront(figure, spec) {
  const values = await unpack(spec.packed, spec.count), [width, height, sharpness] = [520, 360, 3];
  const controls = element(figure, "div", { className: "axes" }), plot = element(figure, "div", { className: "plot" });
  const canvas = element(plot, "canvas", { width: width * sharpness, height: height * sharpness });
  const svg = drawing(plot, width, height, "The front: click a point to see its solution");
  const selects = ["Across", "Up"].map((name, axis) => {
    controls.append(name);
    const select = element(controls, "select", { ariaLabel: name, onchange: redraw });
    for (const text of spec.labels) element(select, "option", { textContent: text });
    select.selectedIndex = axis;
    return select;
  });
  let xs, ys, marker, current = best;

  function redraw() {
    svg.replaceChildren();
    const [x, y] = selects.map(({ selectedIndex: column }) => {
      const data = Float64Array.from({ length: spec.count }, (_, i) => values[i * spec.labels.length + column]);
      return { data, range: extent(data), label: spec.labels[column] };
    });
    const [toX, toY] = axes(svg, x, y, 72);
    [xs, ys] = [x.data.map(toX), y.data.map(toY)];
    const pen = canvas.getContext("2d"), size = sharpness * (spec.count > 2000 ? 2 : 4);
    pen.clearRect(0, 0, canvas.width, canvas.height);
    pen.fillStyle = "#1f5f9e";
    xs.forEach((left, i) => pen.fillRect(sharpness * left - size / 2, sharpness * ys[i] - size / 2, size, size));
    shape(svg, "circle", { class: "best", cx: xs[best], cy: ys[best], r: 9 });
    marker = shape(svg, "circle", { class: "picked", cx: xs[current], cy: ys[current], r: 6 });
  }

  svg.onpointerdown = svg.onpointermove = (event) => {
    if (!event.buttons) return;
    const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
    let nearest = current, least = Infinity;
    for (let i = 0; i < spec.count; i++) {
      const distance = (xs[i] - x) ** 2 + (ys[i] - y) ** 2;
      if (distance < least) [nearest, least] = [i, distance];
    }
    pick(nearest);
  };
  redraw();
  return (row, index) => {
    current = index;
    marker.setAttribute("cx", xs[index]);
    marker.setAttribute("cy", ys[index]);
  };
}
