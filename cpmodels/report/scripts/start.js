// Shows the parts of the page that this kind of plan has, and draws it.

async function start() {
  for (const part of document.querySelectorAll("[data-for]")) {
    part.hidden = !part.dataset.for.split(" ").includes(data.kind);
  }
  setUpZoomButtons();
  await (data.kind === "hoist" ? startLine() : startShop());
  document.body.dataset.ready = true;
}

start();
