// A hoist line: the hoist's way between the stations. The first station is at the bottom.

function lineOfWay(name, [[start, from], [end, to]]) {
  const top = data.lanes.length - 1;
  const stations = new Set([data.lanes[Math.round(from)], data.lanes[Math.round(to)]]);
  const tip = () => [name, [...stations].join(" to "), `${timeInWords(start)} to ${timeInWords(end)}`];
  return { start, end, from: top - from, to: top - to, tip };
}

function startLine() {
  byId("caption").textContent = data.caption;
  addTable(byId("listing"), { ...data.table, name: "The hoist's moves", sortable: true });
  const marks = [];
  for (const [name, ways] of Object.entries(data.ways)) {
    marks.push({ name, lines: ways.map((way) => lineOfWay(name, way)) });
  }
  showChart([...data.lanes].reverse(), { start: 0, end: data.period }, marks);
}
