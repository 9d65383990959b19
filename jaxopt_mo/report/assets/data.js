// Reading the numbers that packing.py wrote.

async function unpack(packed, rows) {
  const deflated = Uint8Array.from(atob(packed), (character) => character.charCodeAt(0));
  const stream = new Blob([deflated]).stream().pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const rowBytes = planes.length / rows;
  const octets = new Uint8Array(planes.length);
  for (let plane = 0; plane < rowBytes; plane++) {
    for (let row = 0; row < rows; row++) octets[row * rowBytes + plane] = planes[plane * rows + row];
  }
  return new Float32Array(octets.buffer);
}

async function unpackRows({ packed, count }) {
  const values = await unpack(packed, count), width = values.length / count;
  return Array.from({ length: count }, (_, row) => Array.from(values.subarray(row * width, (row + 1) * width)));
}

const solutions = JSON.parse(document.getElementById("solutions").textContent);
const best = Number(document.body.dataset.best);
let openBlock = {};

async function solutionRow(index) {
  const { count, width, blockRows, blocks } = solutions;
  if (!count) return new Float32Array();
  const number = Math.floor(index / blockRows);
  if (openBlock.number !== number) {
    openBlock = { number, values: unpack(blocks[number], Math.min(blockRows, count - number * blockRows)) };
  }
  const start = (index % blockRows) * width;
  return (await openBlock.values).subarray(start, start + width);
}

// A figure's values are a fixed array, or a place in the picked solution's row.
function valuesOf(source, row) {
  return Array.isArray(source) ? source : Array.from(row.subarray(source.at, source.at + source.size));
}

function formatNumber(value, digits, fixed) {
  if (!Number.isFinite(value)) return "–";
  if (fixed) return value.toFixed(digits).replace(/^-(?=[0.]*$)/, "");
  const rounded = Number(value.toPrecision(digits));
  const plain = rounded === 0 || (Math.abs(rounded) >= 1e-4 && Math.abs(rounded) < 1e6);
  return plain ? String(rounded) : rounded.toExponential();
}
