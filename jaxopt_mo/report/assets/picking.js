// Draws every figure, and keeps them all on the picked solution.

const painters = { Lines: drawLines, Bars: drawBars, Chances: drawChances, Wireframe: drawWireframe, Mesh: drawMesh, Matrix: drawMatrix, Front: drawFront };
const picker = document.getElementById("picker"), slider = picker.querySelector("input");
const choices = [...document.querySelectorAll(".picks tbody tr")];
const updates = Promise.all([...document.querySelectorAll("figure > script")].map(({ parentElement: figure, textContent }) =>
  painters[figure.className](figure, JSON.parse(textContent))));
let wanted = best;

async function pick(index) {
  wanted = index;
  const [row, figures] = await Promise.all([solutionRow(index), updates]);
  if (index !== wanted) return;
  for (const update of figures) update(row, index);
  for (const cell of document.querySelectorAll("[data-live]")) {
    const [place, digits, fixed] = cell.dataset.live.split(" ").map(Number);
    cell.textContent = formatNumber(row[place], digits, fixed);
  }
  choices.forEach((choice, i) => choice.classList.toggle("chosen", i === index));
  document.getElementById("picked").textContent =
    `Showing solution ${index + 1} of ${solutions.count}${index === best ? ", the reported one" : ""}`;
  slider.value = index;
  document.body.dataset.shown = index;
}

picker.hidden = solutions.count < 2;
slider.max = solutions.count - 1;
slider.oninput = () => pick(Number(slider.value));
picker.querySelector("button").onclick = () => pick(best);
choices.forEach((choice, i) => (choice.onclick = choice.onfocus = () => pick(i)));
pick(best);
