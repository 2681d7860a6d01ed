// A shop's Gantt chart: the marks that stand for its work.

const BAR = 0.76; // its height, as a share of its lane
const GREY = "#bdbdbd";
const FURTHEST_DATE = 0.5; // beyond the work, as a share of its range; a further one is only in the caption
const ROOM_AT_THE_END = 0.01; // as a share of the chart's range

// Returns a box that takes a share of its lane's height.
function inLane({ lane, start, end }, share) {
  return { start, end, from: lane - share / 2, to: lane + share / 2 };
}

function alongLane(lane, start, end) {
  return { start, end, from: lane, to: lane };
}

function upright(time) {
  return { start: time, end: time, from: -0.5, to: data.lanes.length - 0.5 };
}

// Gives each of a lane's boxes its band: the shares of the bar's height between which it lies. The members of an
// oven's run are stacked, so that the oven is as full as it looks. Outside work that overlaps lies side by side.
function stack(boxes) {
  const trackEnds = [];
  const tracks = new Map();
  for (const box of boxes.filter((box) => !box.run).sort((one, other) => one.start - other.start)) {
    const free = trackEnds.findIndex((end) => end <= box.start + TINY);
    const track = free < 0 ? trackEnds.length : free;
    trackEnds[track] = box.end;
    tracks.set(box, track);
  }
  for (const box of boxes) {
    const track = tracks.get(box);
    box.band = box.run ? box.run.band : [track / trackEnds.length, (track + 1) / trackEnds.length];
  }
}

function barOf(box) {
  const [lower, upper] = box.band;
  const floor = box.lane + BAR / 2;
  return { start: box.start, end: box.end, from: floor - BAR * upper, to: floor - BAR * lower };
}

function tipOf(box) {
  const job = data.jobs[box.job];
  const place = `${job.name} on ${data.lanes[box.lane]}`;
  const times = `${timeInWords(box.start)} to ${timeInWords(box.end)}`;
  return [box.name, place, job.labels, data.operations[box.index].labels, times, ...remarksOn(box)].filter(Boolean);
}

function barOfWork(box) {
  const bar = { ...barOf(box), key: `${box.name} ${box.lane}`, colour: GREY, tip: () => tipOf(box) };
  if (matters(box)) {
    bar.colour = data.jobs[box.job].colour;
    bar.labels = [box.name, data.operations[box.index].name, data.jobs[box.job].name];
  }
  if (data.kind === "jobshop") {
    bar.onClick = () => pick(box.job);
  }
  return bar;
}

// Returns a thin line at the planned place of each operation that the delays have shifted.
function plannedPlaces(boxes) {
  const shifted = boxes.filter((box) => box.shift > TINY && matters(box));
  return shifted.map((box) => alongLane(box.lane + 0.44, plannedTimes[box.index].start, plannedTimes[box.index].end));
}

function barOfBooking(work) {
  const tip = () => [work.name, `worked on ${data.lanes[work.lane]} until ${timeInWords(work.end)}`];
  return { ...inLane(work, BAR), tip, labels: [work.name] };
}

// A wait holds no machine, so it is a thin bar at the edge of its lane.
function barOfWait(box) {
  const end = box.end + waitAfter(box.index);
  const tip = () => [`The wait after ${box.name}`, `${timeInWords(box.end)} to ${timeInWords(end)}`];
  return { start: box.end, end, from: box.lane - 0.5, to: box.lane - BAR / 2, tip };
}

// Returns the times at which a machine is open and taken, but stands for want of somebody.
function waitsForPeople(onMachines, shownCase) {
  const times = timesIn(shownCase);
  const staffed = onMachines.filter((box) => data.operations[box.index].crew);
  return staffed.flatMap((box) => {
    const pieces = stagesOf(box.index, times[box.index]).flatMap((stage) => openPiecesOf(stage, box.lane, []));
    return pieces.filter((piece) => piece.what.startsWith("waits")).map(({ start, end }) => ({ ...box, start, end }));
  });
}

function wayFromOldPlace(box) {
  const { was } = data.operations[box.index];
  const lane = data.lanes.indexOf(was?.machine);
  if (lane < 0) {
    return [];
  }
  return [{ start: was.start, end: box.start, from: lane, to: box.lane }];
}

function marksOfWork(boxes, shownCase) {
  const onMachines = boxes.filter((box) => !box.isDuty);
  const starved = (shownCase.starved ?? data.starved).map(([index, start, end]) => ({ ...onMachines[index], start, end }));
  const loads = onMachines.filter((box) => box.run?.leads);
  const changedOver = onMachines.filter((box) => box.changeover);
  const moved = onMachines.filter((box) => state.view === "moved" && hasAnyMoved && matters(box));
  const closed = closedByLane.flat().map((gap) => inLane(gap, 1));
  return [
    { name: "worked", boxes: data.worked.map(barOfBooking) },
    { name: WORK, boxes: boxes.map(barOfWork) },
    { name: "waits for a part", boxes: starved.map(barOf) },
    { name: "waits for people", boxes: waitsForPeople(onMachines, shownCase).map(barOf) },
    { name: "wait after a step", boxes: onMachines.filter((box) => waitAfter(box.index)).map(barOfWait) },
    { name: "oven's run", boxes: loads.map((box) => inLane(box, BAR)) },
    { name: "runs late", boxes: boxes.filter((box) => box.isLate).map(barOf) },
    { name: "changeover", boxes: changedOver.map((box) => inLane({ lane: box.lane, ...box.changeover }, BAR / 2)) },
    { name: "closed", boxes: closed }, // it lies over the work, so that paused work shines through
    { name: "down or away", boxes: downByLane.flat().map((span) => inLane(span, 1)) },
    { name: "now", lines: data.now ? [upright(data.now)] : [] },
    { name: "picked order", boxes: boxes.filter((box) => box.job === state.order).map(barOf) },
    { name: ON_THE_PATH, boxes: boxes.filter((box) => box.isOnPath).map(barOf) },
    { name: "moved or new", boxes: moved.map(barOf) },
    { name: "was here", lines: moved.flatMap(wayFromOldPlace) },
  ];
}

function marksOfOrder(boxes) {
  const { due, promise, given } = data.jobs[state.order];
  const at = (time) => (time === null ? [] : [upright(time)]);
  const waiting = stepsOfOrder(boxes).filter((step) => step.waits);
  return [
    { name: "waits", lines: waiting.map(({ box, ready }) => alongLane(box.lane, ready, box.start)) },
    { name: "due date", lines: at(due) },
    { name: "promise", lines: at(promise) },
    { name: "given date", lines: at(given) },
  ];
}

function rangeOf(times) {
  const start = times.reduce((least, time) => Math.min(least, time));
  const end = times.reduce((greatest, time) => Math.max(greatest, time));
  return { start, end };
}

// Returns the range of all work, and of those of the picked order's dates that are near it.
function wholeRange(boxes) {
  const times = boxes.flatMap((box) => [(box.changeover ?? box).start, box.end + waitAfter(box.index)]);
  times.push(...data.worked.map((work) => work.start));
  if (state.order !== null) {
    const { due, promise, given } = data.jobs[state.order];
    const work = rangeOf([...times, promise]);
    const reach = FURTHEST_DATE * (work.end - work.start);
    const isNear = (time) => time !== null && time >= work.start - reach && time <= work.end + reach;
    times.push(promise, ...[due, given].filter(isNear));
  }
  const { start, end } = rangeOf(times);
  return { start, end: end + ROOM_AT_THE_END * (end - start) };
}

function showGantt() {
  const shownCase = currentCase();
  const boxes = boxesOf(shownCase);
  byLane(boxes).forEach(stack);
  const whole = wholeRange(boxes);
  const marks = marksOfWork(boxes, shownCase);
  if (data.kind === "jobshop") {
    marks.push({ name: "as planned", lines: plannedPlaces(boxes) });
  } else if (data.period > 0) {
    marks.push({ name: "new cycle", lines: multiplesBetween(0, whole.end, data.period).map(upright) });
  }
  if (state.order !== null) {
    marks.push(...marksOfOrder(boxes));
  }
  showChart(data.lanes, whole, marks);
}
