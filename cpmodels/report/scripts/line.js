// A hoist line: the hoist's way between the stations.

const LOOKS_OF_WAYS = {
  soak: { color: "#6bb8e0", width: 8 },
  slack: { color: "#b34700", width: 3 },
  "empty travel": { color: "#555", width: 1, dash: "dash" },
  "loaded move": { color: "#000", width: 2 },
  "sets the cycle": { color: "rgba(179,38,30,0.45)", width: 14 },
};

function drawLine() {
  const traces = Object.entries(data.ways).map(([name, pairs]) => ({
    ...lines(name, pairs, LOOKS_OF_WAYS[name]),
    hoverinfo: "text",
    hovertext: pairs.flatMap(([from, to]) => {
      const station = escaped(data.stations[Math.round(from[1])]);
      const text = `${name} at ${station}<br>${timeInWords(from[0])} to ${timeInWords(to[0])}`;
      return [text, text, text];
    }),
  }));
  const xaxis = { range: zoomedRange() ?? [0, data.period], title: { text: "time" } };
  return draw(traces, layoutOf(data.stations, xaxis, {}), drawLine);
}

function startLine() {
  byId("caption").textContent = data.caption;
  addTable(byId("listing"), { ...data.table, sortable: true });
  return drawLine();
}
