// A shop's work as boxes: one for each operation, and one for each person or tool that it holds.

// Returns the delays that are shown: those of the picked order, or of the costliest one, or none.
function currentCase() {
  if (state.view !== "late") {
    return { late: [], path: [], times: {} };
  }
  return state.order === null ? data.worst : data.cases[state.order];
}

// A case has the times of only those operations that its delays shift.
function timesOf(index, shownCase) {
  const times = shownCase.times[index] ?? data.planned[index];
  const [start, end, changeoverStart, changeoverEnd, setterIsFree, runStart] = times;
  return { start, end, changeoverStart, changeoverEnd, setterIsFree, runStart };
}

function boxesOfCrew(box, times) {
  const hasChangeover = times.changeoverEnd > times.changeoverStart;
  const setupStart = hasChangeover ? times.changeoverStart : times.start;
  return (data.operations[box.index].crew ?? []).map(([lane, inSetup, inRun]) => ({
    index: box.index,
    name: box.name,
    job: box.job,
    lane,
    start: inSetup ? setupStart : times.runStart,
    end: inRun ? times.end : times.setterIsFree,
    isDuty: true,
  }));
}

function boxesOf(shownCase) {
  const late = new Set(shownCase.late);
  const path = new Set(shownCase.path);
  const boxes = [];
  data.operations.forEach((operation, index) => {
    const times = timesOf(index, shownCase);
    for (let cycle = 0; cycle < data.cycles; cycle++) {
      const box = {
        index,
        name: data.period ? `${operation.name} #${cycle + 1}` : operation.name,
        job: operation.job,
        lane: operation.lane,
        start: times.start + cycle * data.period,
        end: times.end + cycle * data.period,
        run: operation.run,
        isLate: late.has(index),
        isOnPath: path.has(index),
        shift: times.end - data.planned[index][1],
      };
      if (times.changeoverEnd > times.changeoverStart) {
        box.changeover = { lane: box.lane, start: times.changeoverStart, end: times.changeoverEnd };
      }
      boxes.push(box, ...boxesOfCrew(box, times));
    }
  });
  return boxes;
}

// Returns for each step of the picked order from when it could have begun, had it not waited.
function waitsOf(boxes, shownCase) {
  const own = boxes.filter((box) => box.job === state.order && !box.isDuty);
  return own.map((box) => {
    const ends = data.operations[box.index].before.map((other) => timesOf(other, shownCase).end);
    const ready = Math.max(data.jobs[box.job].release, ...ends);
    return { box, ready: Math.min(ready, box.start) };
  });
}

function matchesSearch(...texts) {
  return texts.some((text) => text.toLowerCase().includes(state.search));
}

// Returns whether a box is in colour. All others are grey.
function matters(box) {
  if (state.order !== null) {
    return box.job === state.order || Boolean(box.isOnPath);
  }
  if (state.view === "moved" && !data.operations[box.index].change) {
    return false;
  }
  const job = data.jobs[box.job];
  return matchesSearch(box.name, job.name, job.labels ?? "", data.lanes[box.lane]);
}

function remarksOn(box) {
  const remarks = [];
  if (box.isLate) {
    remarks.push("runs late");
  }
  if (box.shift > 1e-6) {
    remarks.push(`ends ${lengthInWords(box.shift)} later than planned`);
  }
  if (box.isOnPath) {
    remarks.push("sets the date");
  }
  if (data.operations[box.index].change) {
    remarks.push(data.operations[box.index].change);
  }
  if (box.run) {
    remarks.push(box.run.text);
  }
  return remarks;
}
