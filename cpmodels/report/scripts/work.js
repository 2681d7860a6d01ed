// A shop's work as boxes: one for each operation, and one for each person or tool that it holds.

const NO_DELAYS = { late: [], path: [], shifts: { operations: [], amounts: [] }, starved: data.starved };

// Returns the delays that are shown: those of the picked order, or the costliest ones, or none.
function currentCase() {
  if (state.view !== "late") {
    return NO_DELAYS;
  }
  return state.order === null ? data.worst : data.cases[state.order];
}

// Returns each operation's times. A case only says which operations its delays shift, and by how much.
function timesIn(shownCase) {
  const rows = [...data.planned];
  const { operations, amounts } = shownCase.shifts;
  operations.forEach((index, row) => {
    rows[index] = rows[index].map((time, column) => time + amounts[row][column]);
  });
  return rows.map(([start, end, changeoverStart, changeoverEnd, setupEnd = start, runStart = start]) => ({
    start,
    end,
    changeover: changeoverEnd - changeoverStart > TINY ? { start: changeoverStart, end: changeoverEnd } : null,
    setupEnd,
    runStart,
  }));
}

const plannedTimes = timesIn(NO_DELAYS);

function boxOfDuty(box, duty, times) {
  const setupStart = (times.changeover ?? times).start;
  return {
    index: box.index,
    name: box.name,
    job: box.job,
    lane: duty.lane,
    start: duty.inSetup ? setupStart : times.runStart,
    end: duty.inRun ? times.end : times.setupEnd,
    isDuty: true,
  };
}

function boxesOf(shownCase) {
  const late = new Set(shownCase.late);
  const path = new Set(shownCase.path);
  const boxes = [];
  timesIn(shownCase).forEach((times, index) => {
    const operation = data.operations[index];
    for (let cycle = 0; cycle < data.cycles; cycle++) {
      const box = {
        index,
        name: data.kind === "cyclic" ? `${operation.name} #${cycle + 1}` : operation.name,
        job: operation.job,
        lane: operation.lane,
        start: times.start + cycle * data.period,
        end: times.end + cycle * data.period,
        changeover: times.changeover,
        run: operation.run,
        isLate: late.has(index),
        isOnPath: path.has(index),
        shift: times.end - plannedTimes[index].end,
      };
      boxes.push(box);
      for (const duty of operation.crew ?? []) {
        boxes.push(boxOfDuty(box, duty, times));
      }
    }
  });
  return boxes;
}

function waitAfter(index) {
  return data.operations[index].wait ?? 0;
}

// Returns each step of the picked order, with the time from which it could have begun, had it not waited.
function stepsOfOrder(boxes) {
  const onMachines = boxes.filter((box) => !box.isDuty); // there is one for each operation, in their order
  const own = onMachines.filter((box) => box.job === state.order);
  return own.map((box) => {
    const operation = data.operations[box.index];
    const ends = operation.before.map((other) => onMachines[other].end + waitAfter(other));
    const ready = Math.max(data.jobs[box.job].release, operation.release ?? 0, ...ends);
    return { box, ready, waits: box.start - ready > TINY };
  });
}

function matchesSearch(index) {
  const operation = data.operations[index];
  const job = data.jobs[operation.job];
  const holders = [operation, ...(operation.crew ?? [])].map(({ lane }) => data.lanes[lane]);
  const texts = [operation.name, operation.labels, job.name, job.labels, ...holders];
  return texts.some((text) => text?.toLowerCase().includes(state.search));
}

const hasAnyMoved = data.operations.some((operation) => operation.change);

// Returns whether a box is in colour. All others are grey.
function matters(box) {
  if (state.view === "moved" && hasAnyMoved && !data.operations[box.index].change) {
    return false;
  }
  if (state.order !== null) {
    return box.job === state.order || Boolean(box.isOnPath);
  }
  return !state.search || matchesSearch(box.index);
}

const ON_THE_PATH = data.kind === "cyclic" ? "sets the cycle" : "sets the date";

function remarksOn(box) {
  const { began, was, change } = data.operations[box.index];
  const remarks = [];
  if (began !== undefined) {
    remarks.push(`under way since ${timeInWords(began)}`);
  }
  if (waitAfter(box.index) && !box.isDuty) {
    const wait = waitAfter(box.index);
    remarks.push(`then waits ${lengthInWords(wait)}, until ${timeInWords(box.end + wait)}`);
  }
  if (box.isLate) {
    remarks.push("runs late");
  }
  if (box.shift > TINY) {
    remarks.push(`ends ${lengthInWords(box.shift)} later than planned`);
  }
  if (box.isOnPath) {
    remarks.push(ON_THE_PATH);
  }
  if (change) {
    remarks.push(was ? `${change} from ${was.machine}, ${timeInWords(was.start)}` : change);
  }
  if (box.changeover) {
    remarks.push(`changeover from ${timeInWords(box.changeover.start)}`);
  }
  if (box.run) {
    remarks.push(box.run.text);
  }
  return remarks;
}
