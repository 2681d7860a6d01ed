// The legend has a switch for each mark in the chart. A switch keeps its state when the view changes.

const WORK = "operations"; // the one mark that cannot be switched off

function addSwitch(mark) {
  const label = addElement(byId("legend"), "label");
  label.dataset.switches = mark.name;
  const box = addElement(label, "input");
  box.type = "checkbox";
  box.autocomplete = "off";
  box.checked = true;
  box.addEventListener("change", () => {
    if (box.checked) {
      state.hidden.delete(mark.name);
    } else {
      state.hidden.add(mark.name);
    }
    redraw();
  });
  const sample = addShape(label, "svg", { viewBox: "0 0 26 14", "data-mark": mark.name, "aria-hidden": true });
  addShape(sample, "path", { d: mark.boxes ? "M1 1h24v12h-24z" : "M0 7h26" });
  label.append(mark.name);
}

function showLegend(marks) {
  const missing = new Map(marks.map((mark) => [mark.name, mark]));
  missing.delete(WORK);
  for (const label of byId("legend").children) {
    label.hidden = !missing.has(label.dataset.switches);
    missing.delete(label.dataset.switches);
  }
  for (const mark of missing.values()) {
    addSwitch(mark);
  }
}
