// Shows the parts of the page that this kind of plan has, and draws it.

for (const part of document.querySelectorAll("[data-for]")) {
  part.hidden = !part.dataset.for.split(" ").includes(data.kind);
}
if (data.kind === "hoist") {
  startLine();
} else {
  startShop();
}
setUpZoomButtons();
setUpPointer();
redrawIfResized(); // the tables may have brought a scroll bar
window.addEventListener("resize", redrawIfResized);
document.body.dataset.ready = true;
