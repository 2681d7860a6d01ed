// Draws the report from the data that page.py puts beside it.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const chart = document.getElementById("chart");
const CONFIG = { displaylogo: false, responsive: true, modeBarButtonsToRemove: ["select2d", "lasso2d"] };
const MOST_LABELS = 400; // more would be unreadable, and slow
const BAR = 0.76; // its height, as a share of its lane
const state = { worst: false, job: null };

// Plotly reads a few HTML tags in any text, so names are escaped.
const plain = (text) => String(text).replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");

// Dates are local, with no time zone: they are reckoned as UTC, which has no summer time.
const [zero, unit] = data.dates ? [Date.parse(data.dates[0] + "Z"), data.dates[1]] : [0, 1];
const onAxis = (time) => (data.dates ? new Date(zero + time * unit).toISOString().slice(0, -1) : time);
const fromAxis = (value) => (data.dates ? (Date.parse(`${value} UTC`) - zero) / unit : value);
const inWords = (time) => (data.dates ? onAxis(time).slice(0, 16).replace("T", " ") : +time.toFixed(6));

function layout(names, more) {
  return {
    height: Math.min(1100, Math.max(260, 110 + 34 * names.length)),
    margin: { t: 30, r: 10, b: 50, l: 10 },
    legend: { orientation: "h", y: 1, yanchor: "bottom" },
    uirevision: "keep the zoom",
    ...more,
    yaxis: { tickvals: names.map((_, index) => index), ticktext: names.map(plain), automargin: true, zeroline: false, ...more.yaxis },
  };
}

// The members of an oven's run are stacked, so that the oven is as full as it looks.
const bandOf = (box) => (box.run ? box.run.band : [0, 1]);

function bars(name, boxes, look) {
  return {
    type: "bar",
    orientation: "h",
    name,
    y: boxes.map((box) => box.lane + (BAR * (1 - bandOf(box)[0] - bandOf(box)[1])) / 2),
    base: boxes.map((box) => onAxis(box.start)),
    x: boxes.map((box) => (box.end - box.start) * unit),
    hoverinfo: "skip",
    width: boxes.map((box) => BAR * (bandOf(box)[1] - bandOf(box)[0])),
    ...look,
  };
}

// The operations of a view, with those of later cycles.
function boxesOf(view) {
  const late = new Set(view.late), path = new Set(view.path), boxes = [];
  for (const [key, [start, end, changeStart, changeEnd, setterIsFree, runStart]] of Object.entries(view.times)) {
    const index = Number(key), [name, job, lane] = data.operations[index];
    for (let cycle = 0; cycle < data.cycles; cycle++) {
      const shift = cycle * data.period;
      boxes.push({
        name: data.period ? `${name} #${cycle + 1}` : name,
        job, lane, start: start + shift, end: end + shift, run: data.runs?.[index],
        late: late.has(index), critical: path.has(index), changeover: { lane, start: changeStart, end: changeEnd },
      });
    }
    // Each person and tool has a row, with a box for as long as it is held.
    for (const [row, inSetup, inRun] of data.crews ? data.crews[index] : []) {
      const setupStart = changeEnd > changeStart ? changeStart : start;
      boxes.push({
        name, job, lane: row, start: inSetup ? setupStart : runStart, end: inRun ? end : setterIsFree,
        late: false, critical: false, changeover: { lane: row, start: 0, end: 0 },
      });
    }
  }
  return boxes;
}

function drawShop() {
  const picked = state.job !== null;
  const view = !state.worst ? data.nominal : picked ? data.cases[state.job] : data.worst;
  const boxes = boxesOf(view);
  const [from, to] = chart.layout && !chart.layout.xaxis.autorange ? chart.layout.xaxis.range.map(fromAxis) : [-Infinity, Infinity];
  const matters = (box) => !picked || box.job === state.job || box.critical;
  const labelled = new Set(boxes.filter((box) => matters(box) && box.end > from && box.start < to));
  const hover = (box) =>
    `<b>${plain(box.name)}</b>${box.late ? " (late)" : ""}<br>${plain(data.jobs[box.job].name)} on ${plain(data.lanes[box.lane])}` +
    `<br>${inWords(box.start)} to ${inWords(box.end)}` +
    (box.run ? `<br>${plain(box.run.text)}` : "");
  const loads = boxes.filter((box) => box.run?.leads).map(({ lane, start, end }) => ({ lane, start, end }));
  const starved = data.starved && !(state.worst && picked) ? data.starved[state.worst ? "worst" : "nominal"] : [];
  const outline = { color: "rgba(0,0,0,0)", line: { color: "#000", width: 1.8 } };
  const traces = [
    bars("operations", boxes, {
      showlegend: false,
      customdata: boxes.map((box) => box.job),
      hoverinfo: "text",
      hovertext: boxes.map(hover),
      text: boxes.map((box) => (labelled.size <= MOST_LABELS && labelled.has(box) ? plain(box.name) : "")),
      textposition: "inside",
      insidetextanchor: "start",
      textfont: { color: "#000", size: 11 },
      marker: { color: boxes.map((box) => (matters(box) ? data.jobs[box.job].colour : "#e2e2e2")), line: { color: "#fff", width: boxes.length > 2000 ? 0 : 0.6 } },
    }),
    bars("changeover", boxes.map((box) => box.changeover).filter((box) => box.end > box.start), { marker: { color: "#555" }, width: 0.36 }),
    bars("waits for a part", starved.map(([lane, start, end]) => ({ lane, start, end })), { marker: { color: "#fff", pattern: { shape: ".", fgcolor: "#555", size: 4 } } }),
    bars("oven's run", loads, { marker: { color: "rgba(0,0,0,0)", line: { color: "#555", width: 1 } } }),
    bars("late", boxes.filter((box) => box.late), { marker: { color: "rgba(0,0,0,0)", pattern: { shape: "/", fgcolor: "#b3261e", fgopacity: 1, size: 7, solidity: 0.2 } } }),
    bars("critical", boxes.filter((box) => box.critical), { marker: outline }),
    bars("closed", data.closed.map(([lane, start, end]) => ({ lane, start, end })), { marker: { color: "rgba(240,240,240,0.85)" }, width: 1 }),
  ];
  document.getElementById("nominal").setAttribute("aria-pressed", !state.worst);
  document.getElementById("worst").setAttribute("aria-pressed", state.worst);
  document.getElementById("caption").textContent =
    picked ? data.cases[state.job].text : `Drag to zoom, and double-click to go back.${data.cases ? " Pick an order to see its own worst case." : ""}`;
  const kept = Number.isFinite(from) ? { range: chart.layout.xaxis.range, autorange: false } : { autorange: true };
  return Plotly.react(chart, traces.filter((trace) => trace.y.length), layout(data.lanes, {
    barmode: "overlay",
    showlegend: true,
    uniformtext: { mode: "hide", minsize: 8 },
    xaxis: { type: data.dates ? "date" : "linear", title: { text: data.dates ? "" : data.axis }, ...kept },
    yaxis: { range: [data.lanes.length - 0.4, -0.6], fixedrange: true, showgrid: false },
  }), CONFIG);
}

function drawLine() {
  const looks = {
    soak: { color: "#99DDFF", width: 8 },
    slack: { color: "#D55E00", width: 3 },
    "empty travel": { color: "#555", width: 1, dash: "dash" },
    "loaded move": { color: "#000", width: 2 },
  };
  const traces = Object.entries(data.ways).map(([name, lines]) => ({
    name,
    mode: "lines",
    line: looks[name],
    x: lines.flatMap(([from, to]) => [from[0], to[0], null]),
    y: lines.flatMap(([from, to]) => [from[1], to[1], null]),
    hoverinfo: "text",
    hovertext: lines.flatMap(([from, to]) => Array(3).fill(`${name} at ${plain(data.stations[from[1]])}<br>${inWords(from[0])} to ${inWords(to[0])}`)),
  }));
  return Plotly.newPlot(chart, traces, layout(data.stations, { xaxis: { range: [0, data.period], title: { text: "time" } } }), CONFIG);
}

function element(parent, tag, text = "") {
  const child = parent.appendChild(document.createElement(tag));
  child.textContent = text;
  return child;
}

const body = document.querySelector("tbody");
const rows = data.table.rows.map((cells, index) => {
  const row = element(body, "tr");
  cells.forEach(([text]) => element(row, "td", text));
  if (data.cases) {
    row.tabIndex = 0;
    row.classList.toggle("alarm", data.table.alarms[index]);
    row.onclick = () => pick(index);
    row.onkeydown = (event) => event.key === "Enter" && pick(index);
  }
  return row;
});

// Picking an order again lets it go.
function pick(job) {
  state.job = state.job === job ? null : job;
  state.worst ||= state.job !== null;
  rows.forEach((row, index) => row.setAttribute("aria-selected", index === state.job));
  drawShop();
}

const natural = new Intl.Collator(undefined, { numeric: true });
const head = element(document.querySelector("thead"), "tr");
data.table.headers.forEach((text, column) => {
  const header = element(head, "th");
  element(header, "button", text).onclick = () => {
    const sign = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of head.children) other.removeAttribute("aria-sort");
    header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const key = (index) => data.table.rows[index][column][1];
    const compare = (a, b) => (a === null || b === null ? (a === null) - (b === null) : sign * (typeof a === "string" ? natural.compare(a, b) : a - b));
    body.append(...rows.map((_, index) => index).sort((a, b) => compare(key(a), key(b))).map((index) => rows[index]));
  };
});

if (data.ways) {
  document.getElementById("views").hidden = true;
  drawLine().then(() => (document.body.dataset.ready = true));
} else {
  for (const view of ["nominal", "worst"]) {
    document.getElementById(view).onclick = () => {
      state.worst = view === "worst";
      drawShop();
    };
  }
  drawShop().then(() => {
    // Zooming in makes room for labels.
    chart.on("plotly_relayout", () => data.operations.length * data.cycles > MOST_LABELS && drawShop());
    chart.on("plotly_click", ({ points }) => data.cases && pick(points[0].customdata));
    document.body.dataset.ready = true;
  });
}
