// A list for each machine and person, by day, as planned.

const ALL = "all";
const plannedBoxes = () => boxesOf({ late: [], path: [], times: {} });

// Returns the parts of an entry that lie outside the closed stretches, which are in order.
function whileOpen(entry, closed) {
  const parts = [];
  let start = entry.start;
  for (const gap of closed.filter((gap) => gap.start < entry.end && gap.end > entry.start)) {
    if (gap.start > start) {
      parts.push({ ...entry, start, end: gap.start });
    }
    start = gap.end;
  }
  if (start < entry.end || parts.length === 0) {
    parts.push({ ...entry, start: Math.min(start, entry.end) });
  }
  return parts;
}

// Returns the parts of an entry that each lie within one day.
function byDay(entry) {
  if (!hasDays) {
    return [{ ...entry, day: 0 }];
  }
  const parts = [];
  for (let day = dayOf(entry.start); parts.length === 0 || startOfDay(day) < entry.end; day++) {
    const start = Math.max(entry.start, startOfDay(day));
    parts.push({ ...entry, day, start, end: Math.min(entry.end, startOfDay(day + 1)) });
  }
  return parts;
}

function entriesOf(lane, boxes) {
  const closed = data.closed.filter(([own]) => own === lane).map(([, start, end]) => ({ what: "closed", start, end }));
  const work = [];
  for (const box of boxes.filter((box) => box.lane === lane)) {
    if (box.changeover) {
      work.push({ what: "changeover", box, start: box.changeover.start, end: box.changeover.end });
    }
    work.push({ what: "work", box, start: box.start, end: box.end });
  }
  const busy = work.flatMap((entry) => whileOpen(entry, closed)).flatMap(byDay);
  const days = new Set(busy.map((entry) => entry.day));
  const idle = closed.flatMap(byDay).filter((entry) => days.has(entry.day));
  return [...busy, ...idle].sort((one, other) => one.start - other.start || one.end - other.end);
}

function rowOf({ what, box, day, start, end }) {
  const times = [dayInWords(day), timeOfDay(start, day), timeOfDay(end, day), what];
  if (!box) {
    return [...times, "", "", ""];
  }
  const operation = data.operations[box.index];
  const job = data.jobs[box.job];
  const others = box.isDuty ? [operation.lane] : (operation.crew ?? []).map(([lane]) => lane);
  const remarks = [others.map((lane) => data.lanes[lane]).join(", "), job.labels, box.run?.text];
  if (what === "work" && start > box.start) {
    remarks.unshift("goes on");
  }
  return [...times, box.name, job.name, remarks.filter(Boolean).join("; ")];
}

function showLists() {
  const section = byId("lists");
  const station = byId("station").value;
  const day = byId("day").value;
  const boxes = plannedBoxes();
  section.replaceChildren();
  data.lanes.forEach((name, lane) => {
    if (station !== ALL && Number(station) !== lane) {
      return;
    }
    const entries = entriesOf(lane, boxes).filter((entry) => day === ALL || entry.day === Number(day));
    if (entries.length === 0) {
      addElement(section, "p", `${name} has no work then.`);
      return;
    }
    const headers = ["day", "from", "to", "what", "step", "order", "remarks"];
    const rows = addTable(section, { headers, rows: entries.map(rowOf), caption: name });
    rows.forEach((row, index) => {
      row.classList.toggle("idle", !entries[index].box);
      row.classList.toggle("new-day", entries[index].day !== entries[index - 1]?.day);
    });
  });
}

function setUpLists() {
  const addOption = (id, value, text) => byId(id).add(new Option(text, value));
  data.lanes.forEach((name, lane) => addOption("station", lane, name));
  addOption("station", ALL, "everyone");
  addOption("day", ALL, "all days");
  const days = new Set(plannedBoxes().flatMap(byDay).map((part) => part.day));
  for (const day of [...days].sort((one, other) => one - other)) {
    addOption("day", day, dayInWords(day));
  }
  byId("station").addEventListener("change", showLists);
  byId("day").addEventListener("change", showLists);
  showLists();
}
