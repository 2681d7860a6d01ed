// What a machine or a person does from when to when, as planned.

const closedByLane = byLane(data.closed.map(([lane, start, end]) => ({ lane, start, end })));

function isLong(span) {
  return span.end - span.start > TINY;
}

// Returns an operation's stages. Each has the `lanes` that it holds, with the machine's first.
function stagesOf(index) {
  const operation = data.operations[index];
  const times = plannedTimes[index];
  const lanesOf = (isHeld) => [operation.lane, ...(operation.crew ?? []).filter(isHeld).map((duty) => duty.lane)];
  const preparing = lanesOf((duty) => duty.inSetup);
  const before = [
    { what: "setup", start: times.start, end: times.setupEnd, lanes: preparing },
    {
      what: "waits for the run",
      start: Math.max(times.start, times.setupEnd),
      end: times.runStart,
      lanes: lanesOf((duty) => duty.inSetup && duty.inRun),
    },
  ];
  if (times.changeover) {
    before.unshift({ what: "changeover", ...times.changeover, lanes: preparing });
  }
  const run = { what: "work", start: times.runStart, end: times.end, lanes: lanesOf((duty) => duty.inRun) };
  return [...before.filter(isLong), run].map((stage) => ({ ...stage, index }));
}

// Returns what interrupts a stage, the weightiest first. The lane's own closed time has rows of its own.
function breaksIn(stage, lane, starved) {
  const overlaps = (span) => span.start < stage.end && span.end > stage.start;
  const breaks = closedByLane[lane].filter(overlaps).map((gap) => ({ ...gap, what: "closed" }));
  for (const other of stage.lanes.filter((other) => other !== lane)) {
    const what = `waits for ${data.lanes[other]}`;
    breaks.push(...closedByLane[other].filter(overlaps).map((gap) => ({ ...gap, what })));
  }
  return [...breaks, ...starved.filter(overlaps)];
}

// Cuts a stage into the pieces in which it goes on, and those in which it waits. Closed time is left out.
function piecesOf(stage, breaks) {
  if (!isLong(stage)) {
    return [stage];
  }
  const edges = breaks.flatMap(({ start, end }) => [start, end]);
  const cuts = edges.filter((time) => time > stage.start && time < stage.end).sort((one, other) => one - other);
  const pieces = [];
  let start = stage.start;
  for (const end of [...cuts, stage.end]) {
    const middle = (start + end) / 2;
    const { what } = breaks.find((span) => span.start <= middle && middle < span.end) ?? stage;
    if (pieces.at(-1)?.what === what) {
      pieces.at(-1).end = end;
    } else if (end - start > TINY) {
      pieces.push({ ...stage, what, start, end });
    }
    start = end;
  }
  return pieces.filter((piece) => piece.what !== "closed");
}

// Returns the parts of an entry that each lie within one day.
function byDay(entry) {
  if (!hasDays) {
    return [{ ...entry, day: 0 }];
  }
  const first = dayOf(entry.start);
  const parts = [];
  for (let day = first; day === first || startOfDay(day) < entry.end - TINY; day++) {
    const start = Math.max(entry.start, startOfDay(day));
    parts.push({ ...entry, day, start, end: Math.min(entry.end, startOfDay(day + 1)) });
  }
  return parts;
}

// Returns all stages by lane, each with the times at which its operation waits for a part.
function stagesByLane() {
  const starved = data.operations.map(() => []);
  for (const [index, start, end] of data.starved) {
    starved[index].push({ what: "waits for a part", start, end });
  }
  const stages = data.operations.flatMap((_, index) => stagesOf(index));
  return byLane(stages.flatMap((stage) => stage.lanes.map((lane) => ({ lane, stage, starved: starved[stage.index] }))));
}

// Returns a lane's entries in order. Closed time is given for the days that have work.
function entriesOf(lane, stages) {
  const busy = [];
  for (const { stage, starved } of stages) {
    const pieces = piecesOf(stage, breaksIn(stage, lane, starved)).flatMap(byDay);
    const first = pieces.find((piece) => piece.what === stage.what);
    for (const piece of pieces) {
      const isIdle = piece.what.startsWith("waits");
      busy.push({ ...piece, isIdle, goesOn: !isIdle && piece !== first });
    }
  }
  const days = new Set(busy.map((entry) => entry.day));
  const closed = closedByLane[lane].flatMap(byDay).filter((entry) => days.has(entry.day));
  const idle = closed.map((entry) => ({ ...entry, what: "closed", isIdle: true }));
  return [...busy, ...idle].sort((one, other) => one.start - other.start || one.end - other.end);
}
