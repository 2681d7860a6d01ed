// The round times that are written along a chart. Each has a label of one or two lines.

const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
const WEEK = 7 * DAY;
const A_MONDAY = 4 * DAY; // 5 January 1970
const ROUND_LENGTHS = [
  ...[1, 5, 15, 30].map((seconds) => seconds * SECOND),
  ...[1, 2, 5, 10, 15, 30].map((minutes) => minutes * MINUTE),
  ...[1, 2, 3, 6, 12, 24, 48].map((hours) => hours * HOUR),
];

// Returns the least of 1, 2, 5, 10, 20 and so on, or of their tenths, that is at least the number.
function roundNumberAbove(number) {
  const power = 10 ** Math.floor(Math.log10(number));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= number);
}

function multiplesBetween(from, to, step) {
  const multiples = [];
  for (let count = Math.ceil(from / step); count * step <= to; count++) {
    multiples.push(count * step);
  }
  return multiples;
}

function ticksOfNumbers(range, most) {
  const step = roundNumberAbove((range.end - range.start) / most);
  const times = multiplesBetween(range.start, range.end, step);
  return times.map((time) => ({ time, lines: [String(Number(time.toPrecision(12)))] }));
}

function dateLabels(moment, step) {
  const date = new Date(moment);
  const day = `${WEEKDAYS[date.getUTCDay()]} ${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]}`;
  if (step >= DAY) {
    return { fine: day, coarse: String(date.getUTCFullYear()) };
  }
  return { fine: onTheClock(moment - Math.floor(moment / DAY) * DAY), coarse: day };
}

// The second line, which has the day or the year, is written only where it changes.
function ticksOfDates(range, most) {
  const from = toMilliseconds(range.start);
  const to = toMilliseconds(range.end);
  const least = (to - from) / most;
  const step = ROUND_LENGTHS.find((length) => length >= least) ?? WEEK * Math.ceil(least / WEEK);
  const ticks = [];
  let lastCoarse = "";
  for (const sinceMonday of multiplesBetween(from - A_MONDAY, to - A_MONDAY, step)) {
    const moment = A_MONDAY + sinceMonday;
    const { fine, coarse } = dateLabels(moment, step);
    const lines = coarse === lastCoarse ? [fine] : [fine, coarse];
    ticks.push({ time: fromMilliseconds(moment), lines });
    lastCoarse = coarse;
  }
  return ticks;
}

function ticksOf(range, most) {
  return hasDates ? ticksOfDates(range, most) : ticksOfNumbers(range, most);
}
