// What a machine or a person does from when to when, as planned.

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
  const stages = data.operations.flatMap((_, index) => stagesOf(index, plannedTimes[index]));
  return byLane(stages.flatMap((stage) => stage.lanes.map((lane) => ({ lane, stage, starved: starved[stage.index] }))));
}

// Returns a lane's entries in order. Closed time, and the work that is booked, are given for the days that have work.
function entriesOf(lane, stages) {
  const busy = [];
  for (const { stage, starved } of stages) {
    const pieces = openPiecesOf(stage, lane, starved).flatMap(byDay);
    const first = pieces.find((piece) => piece.what === stage.what);
    for (const piece of pieces) {
      const isIdle = piece.what.startsWith("waits");
      const hasBegun = piece !== first || data.operations[stage.index].began !== undefined;
      busy.push({ ...piece, isIdle, goesOn: !isIdle && hasBegun });
    }
  }
  const days = new Set(busy.map((entry) => entry.day));
  const down = downByLane[lane].map((span) => ({ ...span, what: "down or away" }));
  const gaps = closedByLane[lane].flatMap((gap) => piecesOf({ ...gap, what: "closed" }, down));
  const worked = data.worked.filter((work) => work.lane === lane).map((work) => ({ ...work, what: "worked" }));
  const idle = [...gaps, ...worked].flatMap(byDay).filter((entry) => days.has(entry.day));
  const named = idle.map((entry) => ({ ...entry, isIdle: true }));
  return [...busy, ...named].sort((one, other) => one.start - other.start || one.end - other.end);
}
