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
