// Mode shapes, curves, stiffness along a beam, and convergence.

function linePath(xs, ys, { dots, steps }) {
  let path = "", joined = false;
  ys.forEach((y, i) => {
    if (Number.isFinite(y)) {
      path += `${joined && !dots ? "L" : "M"}${xs[i].toFixed(1)} ${y.toFixed(1)}`;
      path += dots ? "h0" : steps ? `H${(xs[i + 1] ?? xs[i]).toFixed(1)}` : "";
    }
    joined = Number.isFinite(y);
  });
  return path;
}

function isDotted(style) {
  return style === "measured" || style === "faint";
}

function isFilled(style) {
  return style === "area" || style === "region";
}

function drawLines(figure, spec) {
  figure.classList.toggle("wide", spec.wide);
  element(figure, "figcaption", { textContent: spec.title });
  const svg = drawing(figure, spec.wide ? 900 : 440, spec.wide ? 280 : 200, spec.title || spec.y_label);
  const named = typeof spec.x[0] === "string", along = (values) => (spec.log_x ? values.map(Math.log10) : values);
  const x = named ? spec.x.map((_, i) => i) : along(spec.x);
  const nameTicks = x.filter((i) => i % Math.ceil(x.length / 7) === 0).map((i) => [i, named && shortened(spec.x[i], 8)]);
  const plotted = (value) => (value === null ? NaN : spec.log ? Math.log10(value) : value);
  for (const { label: text, style } of spec.series.filter((series) => series.label)) {
    const d = isDotted(style) ? "M13 6h0" : isFilled(style) ? "M0 1H26V11H0z" : "M0 6H26";
    addToLegend(figure, text, (sample) => shape(sample, "path", { class: style, d }));
  }
  if (spec.supports.length) addToLegend(figure, "Support", (sample) => drawSupport(sample, 13, 1));
  return (row) => {
    svg.replaceChildren();
    const lines = spec.series.flatMap(({ y, style, x: own }) =>
      (style === "spread" ? y : [valuesOf(y, row)]).map((values) => ({ style, x: own ? along(own) : x, y: values.map(plotted) })));
    const range = extent([spec.reach, ...(spec.reach === null ? [] : [0]), ...lines.flatMap((line) => line.y)]);
    const across = extent(x, spec.steps ? 0 : 0.03);
    const [toX, toY] = axes(
      svg,
      { range: across, label: spec.x_label, ticks: named ? nameTicks : spec.log_x ? decadeTicks(across, 6, [1, 2, 5]) : null },
      { range, label: spec.y_label, ticks: spec.log ? decadeTicks(range) : null },
    );
    for (const { x, y, style } of lines) {
      const d = linePath(x.map(toX), y.map(toY), { dots: isDotted(style), steps: spec.steps });
      shape(svg, "path", { class: style, d: isFilled(style) ? `${d}V${toY(0)}H${toX(x[0])}z` : d });
    }
    for (const position of spec.supports) drawSupport(svg, toX(position), toY(0));
  };
}
