// An operation's stages, and when each goes on or waits. The chart and the lists both show this.

const asSpans = (rows) => rows.map(([lane, start, end]) => ({ lane, start, end }));
const closedByLane = byLane(asSpans(data.closed));
const downByLane = byLane(asSpans(data.down));

function isLong(span) {
  return span.end - span.start > TINY;
}

// Returns an operation's stages. Each has the `lanes` that it holds, with the machine's first.
function stagesOf(index, times) {
  const operation = data.operations[index];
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

function inCommon(spans, others) {
  const overlapsOf = (span) =>
    others.map((other) => ({ start: Math.max(span.start, other.start), end: Math.min(span.end, other.end) }));
  return spans.flatMap(overlapsOf).filter(isLong);
}

// Returns what interrupts a stage, the weightiest first. The lane's own closed time has rows of its own.
// A relay holds the work up only while none of its members is in.
function breaksIn(stage, lane, starved) {
  const overlaps = (span) => span.start < stage.end && span.end > stage.start;
  const gapsOf = (other) => closedByLane[other].filter(overlaps);
  const breaks = gapsOf(lane).map((gap) => ({ ...gap, what: "closed" }));
  for (const other of stage.lanes.filter((other) => other !== lane)) {
    const party = data.operations[stage.index].crew?.find((duty) => duty.lane === other)?.relay ?? [other];
    const what = `waits for ${party.map((member) => data.lanes[member]).join(" or ")}`;
    const gaps = party.map(gapsOf).reduce(inCommon);
    breaks.push(...gaps.map((gap) => ({ ...gap, what })));
  }
  return [...breaks, ...starved.filter(overlaps)];
}

// Cuts a stage into the pieces in which it goes on, and those in which it waits.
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
  return pieces;
}

// Returns the pieces of a stage in which its lane is open.
function openPiecesOf(stage, lane, starved) {
  return piecesOf(stage, breaksIn(stage, lane, starved)).filter((piece) => piece.what !== "closed");
}
