// What the chart shows, as tables.

// Says what a table has been narrowed to, for those who only see it on paper.
function filterInWords() {
  if (state.order !== null) {
    return `only for ${data.jobs[state.order].name}`;
  }
  return state.search ? `filtered by the search "${state.search}"` : "";
}

function showStepsOfOrder() {
  const section = byId("steps");
  section.replaceChildren();
  if (state.order === null) {
    return;
  }
  const rows = stepsOfOrder(boxesOf(currentCase())).map(({ box, ready, waits }) => [
    box.name,
    data.lanes[box.lane],
    waits ? lengthInWords(box.start - ready) : "",
    timeInWords(box.start),
    timeInWords(box.end),
    remarksOn(box).join("; "),
  ]);
  const headers = ["step", "where", "waits before it", "start", "end", "remarks"];
  addTable(section, { headers, rows, caption: `The steps of ${data.jobs[state.order].name}` });
}

// A large table takes its time, so it is made only while it is open.
function showChartAsText() {
  const section = byId("chart-rows");
  section.replaceChildren();
  if (!byId("as-text").open) {
    return;
  }
  const boxes = boxesOf(currentCase()).filter(matters);
  boxes.sort((one, other) => one.lane - other.lane || one.start - other.start);
  const rows = boxes.map((box) => [
    data.lanes[box.lane],
    box.name,
    data.jobs[box.job].name,
    [timeInWords(box.start), box.start],
    [timeInWords(box.end), box.end],
    remarksOn(box).join("; "),
  ]);
  const headers = ["where", "step", "order", "start", "end", "remarks"];
  addTable(section, { headers, rows, name: "The chart", filter: filterInWords(), sortable: true });
}
