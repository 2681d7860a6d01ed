// A shop's Gantt chart.

const MOST_LABELS = 400; // more would be unreadable, and slow
const BAR = 0.76; // its height, as a share of its lane
const CLEAR = "rgba(0,0,0,0)";
const RED = "#b3261e";

// The members of an oven's run are stacked, so that the oven is as full as it looks.
const bandOf = (box) => (box.run ? box.run.band : [0, 1]);

function bars(name, boxes, look) {
  return {
    type: "bar",
    orientation: "h",
    name,
    y: boxes.map((box) => box.lane + (BAR * (1 - bandOf(box)[0] - bandOf(box)[1])) / 2),
    base: boxes.map((box) => toAxis(box.start)),
    x: boxes.map((box) => lengthOnAxis(box.end - box.start)),
    width: boxes.map((box) => BAR * (bandOf(box)[1] - bandOf(box)[0])),
    hoverinfo: "skip",
    ...look,
  };
}

// Returns plain rectangles as one shape, which is drawn far sooner than a bar for each.
function areas(name, boxes, height, colour) {
  const half = height / 2;
  return {
    name,
    mode: "none",
    fill: "toself",
    fillcolor: colour,
    x: boxes.flatMap(({ start, end }) => {
      const [left, right] = [toAxis(start), toAxis(end)];
      return [left, right, right, left, null];
    }),
    y: boxes.flatMap(({ lane }) => [lane - half, lane - half, lane + half, lane + half, null]),
    hoverinfo: "skip",
  };
}

function hoverText(box) {
  const place = `${data.jobs[box.job].name} on ${data.lanes[box.lane]}`;
  const times = `${timeInWords(box.start)} to ${timeInWords(box.end)}`;
  return [`<b>${escaped(box.name)}</b>`, ...[place, times, ...remarksOn(box)].map(escaped)].join("<br>");
}

function operationBars(boxes) {
  const [from, to] = zoomedRange() ?? [-Infinity, Infinity];
  const coloured = new Set(boxes.filter(matters));
  const inSight = new Set([...coloured].filter((box) => box.end > from && box.start < to));
  const hasLabels = inSight.size <= MOST_LABELS;
  return bars("operations", boxes, {
    customdata: boxes.map((box) => box.job),
    hoverinfo: "text",
    hovertext: boxes.map(hoverText),
    text: boxes.map((box) => (hasLabels && inSight.has(box) ? escaped(box.name) : "")),
    textposition: hasLabels ? "inside" : "none",
    insidetextanchor: "start",
    textfont: { color: "#000", size: 11 },
    marker: {
      color: boxes.map((box) => (coloured.has(box) ? data.jobs[box.job].colour : "#d9d9d9")),
      line: { color: "#fff", width: boxes.length > 2000 ? 0 : 0.6 },
    },
  });
}

function upright(time) {
  return [
    [time, -0.6],
    [time, data.lanes.length - 0.4],
  ];
}

function cycleBoundaries() {
  if (!data.period) {
    return [];
  }
  const last = Math.max(...data.planned.map(([, end]) => end)) + (data.cycles - 1) * data.period;
  return Array.from({ length: Math.floor(last / data.period) + 1 }, (_, cycle) => upright(cycle * data.period));
}

function marksOfOrder(boxes, shownCase) {
  if (state.order === null) {
    return [];
  }
  const { due, promise, given } = data.jobs[state.order];
  const at = (time) => (time === null ? [] : [upright(time)]);
  const waits = waitsOf(boxes, shownCase).filter(({ box, ready }) => ready < box.start);
  const ways = waits.map(({ box, ready }) => [
    [ready, box.lane],
    [box.start, box.lane],
  ]);
  return [
    lines("waits", ways, { color: "#1c4f7c", width: 3, dash: "dot" }),
    lines("due date", at(due), { color: RED, width: 2 }),
    lines("promise", at(promise), { color: "#1c4f7c", width: 2, dash: "dash" }),
    lines("given date", at(given), { color: "#1b6b3a", width: 2, dash: "dashdot" }),
  ];
}

// Returns a thin line at the planned place of each operation that the delays have shifted.
function plannedPlaces(boxes) {
  const shifted = boxes.filter((box) => box.shift > 1e-6 && matters(box) && !data.period);
  return shifted.map((box) => {
    const [start, end] = data.planned[box.index];
    return { lane: box.lane + 0.44, start, end };
  });
}

function tracesOfShop() {
  const shownCase = currentCase();
  const boxes = boxesOf(shownCase);
  const asBoxes = (triples) => (triples ?? []).map(([lane, start, end]) => ({ lane, start, end }));
  const outline = (color, width) => ({ marker: { color: CLEAR, line: { color, width } } });
  const changeovers = boxes.filter((box) => box.changeover).map((box) => box.changeover);
  const loads = boxes.filter((box) => box.run?.leads).map(({ lane, start, end }) => ({ lane, start, end }));
  const starved = state.view === "late" ? shownCase.starved : data.starved;
  const moved = boxes.filter((box) => state.view === "moved" && data.operations[box.index].change && !box.isDuty);
  const closed = asBoxes(data.closed)
    .filter((box) => box.start < data.end)
    .map((box) => ({ ...box, end: Math.min(box.end, data.end) }));
  const stripes = { shape: "/", fgcolor: RED, fgopacity: 1, size: 7, solidity: 0.2 };
  const dots = { shape: ".", fgcolor: "#555", size: 4 };
  return [
    operationBars(boxes),
    bars("waits for a part", asBoxes(starved), { marker: { color: "#fff", pattern: dots } }),
    bars("oven's run", loads, outline("#555", 1)),
    bars("runs late", boxes.filter((box) => box.isLate), { marker: { color: CLEAR, pattern: stripes } }),
    bars("sets the date", boxes.filter((box) => box.isOnPath), outline("#000", 1.8)),
    bars("moved or new", moved, outline(RED, 2)),
    areas("changeover", changeovers, 0.36, "#555"),
    areas("closed", closed, 1, "rgba(238,238,238,0.88)"),
    areas("as planned", plannedPlaces(boxes), 0.09, "#1c4f7c"),
    lines("new cycle", cycleBoundaries(), { color: "#555", width: 1, dash: "dash" }),
    ...marksOfOrder(boxes, shownCase),
  ];
}

function drawGantt() {
  const xaxis = { type: hasDates ? "date" : "linear", title: { text: hasDates ? "" : data.axis }, autorange: true };
  if (zoomedRange()) {
    xaxis.autorange = false;
    xaxis.range = chart.layout.xaxis.range;
  }
  const layout = layoutOf(data.lanes, xaxis, { range: [data.lanes.length - 0.4, -0.6], showgrid: false });
  layout.barmode = "overlay";
  layout.uniformtext = { mode: "hide", minsize: 8 };
  layout.dragmode = chart.layout?.dragmode ?? "zoom";
  return draw(tracesOfShop(), layout, drawGantt);
}
