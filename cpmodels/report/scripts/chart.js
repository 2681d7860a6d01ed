// What all charts share: the toolbar, the frame and the zoom.

const chart = byId("chart");

// The buttons are named, so that a new version of the library adds none. None of them sends anything.
const CONFIG = {
  responsive: true,
  displaylogo: false,
  showSendToCloud: false,
  modeBarButtons: [["zoom2d", "pan2d", "autoScale2d", "toImage"]],
};

function layoutOf(names, xaxis, yaxis) {
  return {
    height: Math.min(1100, Math.max(260, 110 + 34 * names.length)),
    margin: { t: 30, r: 10, b: 50, l: 10 },
    font: { color: "#1c1c1c" },
    showlegend: false,
    xaxis,
    yaxis: {
      tickvals: names.map((_, index) => index),
      ticktext: names.map(escaped),
      automargin: true,
      zeroline: false,
      fixedrange: true,
      ...yaxis,
    },
  };
}

// Returns the times at both ends of the axis if the reader has zoomed, and otherwise null.
function zoomedRange() {
  if (!chart.layout || chart.layout.xaxis.autorange) {
    return null;
  }
  return chart.layout.xaxis.range.map(fromAxis);
}

// Scales the axis by a factor, and then shifts it by a share of its width.
function zoom(factor, shift) {
  const [from, to] = chart.layout.xaxis.range.map(fromAxis);
  const middle = (from + to) / 2 + shift * (to - from);
  const half = (factor * (to - from)) / 2;
  Plotly.relayout(chart, { "xaxis.range": [toAxis(middle - half), toAxis(middle + half)] });
}

function setUpZoomButtons() {
  byId("zoom-in").addEventListener("click", () => zoom(0.5, 0));
  byId("zoom-out").addEventListener("click", () => zoom(2, 0));
  byId("earlier").addEventListener("click", () => zoom(1, -0.5));
  byId("later").addEventListener("click", () => zoom(1, 0.5));
  byId("whole").addEventListener("click", () => Plotly.relayout(chart, { "xaxis.autorange": true }));
}

// Gives each of these marks a switch. A switch keeps its state when the view changes.
function showLegend(names, redraw) {
  const legend = byId("legend");
  for (const label of legend.children) {
    label.hidden = !names.includes(label.dataset.mark);
  }
  const known = [...legend.children].map((label) => label.dataset.mark);
  for (const name of names.filter((name) => !known.includes(name))) {
    const label = addElement(legend, "label");
    label.dataset.mark = name;
    const box = addElement(label, "input");
    box.type = "checkbox";
    box.checked = true;
    addElement(label, "span").className = "sample";
    label.append(name);
    box.addEventListener("change", () => {
      if (box.checked) {
        state.hidden.delete(name);
      } else {
        state.hidden.add(name);
      }
      redraw();
    });
  }
}

// Draws the traces that have something in them and are switched on.
function draw(traces, layout, redraw) {
  const filled = traces.filter((trace) => trace.y.length > 0);
  const names = filled.map((trace) => trace.name).filter((name) => name !== "operations");
  showLegend(names, redraw);
  const shown = filled.filter((trace) => !state.hidden.has(trace.name));
  return Plotly.react(chart, shown, layout, CONFIG);
}

// Returns a trace of straight lines. Each is a pair of points, and a point is a pair of a time and a height.
function lines(name, pairs, look) {
  return {
    name,
    mode: "lines",
    x: pairs.flatMap(([from, to]) => [toAxis(from[0]), toAxis(to[0]), null]),
    y: pairs.flatMap(([from, to]) => [from[1], to[1], null]),
    line: look,
    hoverinfo: "skip",
  };
}
