// A MAC matrix, with each measured mode's partner outlined.

function drawMatrix(figure, spec) {
  const [left, top] = [48, 4], cell = Math.min(44, 385 / spec.columns.length), bottom = top + cell * spec.rows.length;
  const every = Math.ceil(17 / cell);
  element(figure, "figcaption", { textContent: spec.title });
  const svg = drawing(figure, 440, bottom + 38, spec.title);
  return (row) => {
    svg.replaceChildren();
    const box = (i, j) => ({ x: left + j * cell, y: top + i * cell, width: cell, height: cell });
    valuesOf(spec.values, row).flat().forEach((value, index) => {
      const place = box(Math.floor(index / spec.columns.length), index % spec.columns.length);
      const text = formatNumber(value, 2, true);
      shape(shape(svg, "rect", { ...place, fill: `rgb(31 95 158 / ${0.04 + 0.96 * (value || 0)})` }), "title", {}, text);
      if (cell > 27 && value >= 0.05) {
        label(svg, place.x + cell / 2, place.y + cell / 2 + 4, text, "middle", { class: value > 0.65 ? "light" : "dark" });
      }
    });
    valuesOf(spec.marked, row).forEach((j, i) => j >= 0 && shape(svg, "rect", { ...box(i, j), class: "marked" }));
    spec.rows.forEach((name, i) => i % every || label(svg, left - 6, top + (i + 0.5) * cell + 4, shortened(name, 4), "end"));
    spec.columns.forEach((name, j) => j % every || label(svg, left + (j + 0.5) * cell, bottom + 15, name));
    label(svg, left + (cell * spec.columns.length) / 2, bottom + 33, spec.x_label);
    sidewaysLabel(svg, 11, Math.max(45, (top + bottom) / 2), spec.y_label);
  };
}
