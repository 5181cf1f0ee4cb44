"use strict";
const form = document.querySelector("form");
const body = document.querySelector("#methods tbody");
const rows = [...body.rows];

function filter() {
  const { words, kind, stability, type, order, angle } = Object.fromEntries(new FormData(form));
  for (const row of rows) {
    const has = row.dataset;
    row.hidden = !(
      row.cells[0].textContent.toLowerCase().includes(words.trim().toLowerCase()) &&
      (!kind || has.kind === kind) &&
      (!type || has.type === type) &&
      (!stability || has.classes.split(" ").includes(stability)) &&
      (!order || Number(has.order) >= Number(order)) &&
      (!angle || (has.angle !== "" && Number(has.angle) >= Number(angle)))
    );
  }
  const shown = rows.filter((row) => !row.hidden).length;
  document.querySelector("#count").textContent = `${shown} of ${rows.length} methods`;
}

function sort(heading) {
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const text = (row) => row.cells[heading.cellIndex].textContent;
  const compare = (a, b) =>
    a - b || a.localeCompare(b, "en", { numeric: true });
  // Empty cells come last either way.
  rows.sort((p, q) => !text(p) - !text(q) || sign * compare(text(p), text(q)));
  body.append(...rows);
}

form.addEventListener("input", filter);
form.addEventListener("submit", (event) => event.preventDefault());
window.addEventListener("pageshow", filter);
for (const button of document.querySelectorAll("#methods th button")) {
  button.addEventListener("click", () => sort(button.parentNode));
}
