// Each stop of a slider has a figure in the page already. Moving the slider chooses which shows.
document.addEventListener("DOMContentLoaded", () => {
  for (const slider of document.querySelectorAll(".slider")) {
    const control = slider.querySelector("input");
    const figures = slider.querySelectorAll("figure");
    const show = () => {
      const chosen = figures[control.valueAsNumber];
      figures.forEach((figure) => (figure.hidden = figure !== chosen));
      slider.querySelector("b").textContent = chosen.dataset.value;
      control.setAttribute("aria-valuetext", chosen.dataset.value);
    };
    control.addEventListener("input", show);
    slider.querySelector("label").hidden = false;
    show();
  }
});

// A wide equation shrinks. A wide table shrinks, or else each of its rows becomes a card.
function fit() {
  for (const math of document.querySelectorAll(".equations math")) {
    math.style.fontSize = "";
    for (let size = 1.1; math.scrollWidth > math.clientWidth + 1 && size > 0.4; size -= 0.04) {
      math.style.fontSize = `${size}em`;
    }
  }
  for (const table of document.querySelectorAll(".bd-article table:has(thead)")) {
    const isWide = () => table.offsetWidth > table.parentElement.clientWidth + 1;
    table.classList.remove("tight", "cards");
    const isWordy = [...table.querySelectorAll("td")].some((cell) => cell.textContent.length > 45);
    const isCramped = isWordy && table.offsetWidth < 110 * table.rows[0].cells.length && innerWidth < 600;
    table.classList.toggle("tight", isWide());
    if (!isWide() && !isCramped) continue;
    table.classList.remove("tight");
    table.classList.add("cards");
    for (const cell of table.querySelectorAll("td")) {
      cell.dataset.heading = table.tHead.rows[0].cells[cell.cellIndex].textContent;
    }
  }
}
addEventListener("load", () => document.fonts.ready.then(fit));
addEventListener("resize", fit);
addEventListener("toggle", fit, true);
