// A list for each machine and person, by day.

const ALL = "all";
const HEADERS_OF_LISTS = ["day", "from", "to", "what", "step", "order", "with", "remarks"];

function rowOf(entry, lane) {
  const { what, day, start, end } = entry;
  const times = [dayInWords(day), timeOfDay(start, day), timeOfDay(end, day), what];
  if (entry.index === undefined) {
    return [...times, entry.name ?? "", "", "", ""];
  }
  const operation = data.operations[entry.index];
  const job = data.jobs[operation.job];
  if (entry.isIdle) {
    return [...times, operation.name, job.name, "", ""];
  }
  const others = entry.lanes.filter((other) => other !== lane).map((other) => data.lanes[other]);
  const remarks = [job.labels, operation.labels, operation.run?.text].filter(Boolean);
  if (operation.wait && what === "work" && end > plannedTimes[entry.index].end - TINY) {
    remarks.unshift(`then waits ${lengthInWords(operation.wait)}`);
  }
  if (entry.goesOn) {
    remarks.unshift("goes on");
  }
  return [...times, operation.name, job.name, others.join(", "), remarks.join("; ")];
}

function addList(lane, entries) {
  const cells = entries.map((entry) => rowOf(entry, lane));
  const rows = addTable(byId("lists"), { headers: HEADERS_OF_LISTS, rows: cells, caption: data.lanes[lane] });
  rows.forEach((row, index) => {
    row.classList.toggle("idle", entries[index].isIdle);
    row.classList.toggle("new-day", entries[index].day !== entries[index - 1]?.day);
  });
}

function showLists(stages) {
  const station = byId("station").value;
  const day = byId("day").value;
  const lanes = station === ALL ? data.lanes.keys() : [Number(station)];
  const withoutWork = [];
  byId("lists").replaceChildren();
  for (const lane of lanes) {
    const entries = entriesOf(lane, stages[lane]).filter((entry) => day === ALL || entry.day === Number(day));
    if (entries.length > 0) {
      addList(lane, entries);
    } else {
      withoutWork.push(data.lanes[lane]);
    }
  }
  if (withoutWork.length > 0) {
    addElement(byId("lists"), "p", `No work is planned for ${withoutWork.join(", ")}.`);
  }
}

// Prints the lists that are shown, without the rest of the page.
function printLists() {
  document.body.classList.add("only-lists");
  window.addEventListener("afterprint", () => document.body.classList.remove("only-lists"), { once: true });
  window.print();
}

function daysWithWork() {
  const spans = plannedTimes.flatMap((times) => (times.changeover ? [times.changeover, times] : [times]));
  const days = new Set(spans.flatMap(byDay).map((part) => part.day));
  return [...days].sort((one, other) => one - other);
}

function setUpLists() {
  const stages = stagesByLane();
  const station = byId("station");
  const day = byId("day");
  data.lanes.forEach((name, lane) => station.add(new Option(name, lane)));
  station.add(new Option("everyone", ALL));
  station.value = stages.findIndex((own) => own.length > 0);
  day.add(new Option("all days", ALL));
  if (hasDays) {
    daysWithWork().forEach((number) => day.add(new Option(dayInWords(number), number)));
  }
  station.addEventListener("change", () => showLists(stages));
  day.addEventListener("change", () => showLists(stages));
  byId("print-lists").addEventListener("click", printLists);
  showLists(stages);
}
