// Shows the projection that the picker names. Every figure is already in the page.
"use strict";

{
  const picker = document.querySelector("select");
  /** @type {NodeListOf<HTMLElement>} */
  const figures = document.querySelectorAll("#projections figure");
  if (picker) {
    const show = () => {
      figures.forEach((figure, index) => {
        figure.hidden = index !== picker.selectedIndex;
      });
    };
    picker.addEventListener("change", show);
    // A browser may restore the last choice when the page is reloaded.
    window.addEventListener("pageshow", show);
  }
}
