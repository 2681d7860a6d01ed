// Times as text, and as places on a chart's axis. Dates have no time zone: they are reckoned as UTC.

const MINUTE = 60_000;
const DAY = 24 * 60 * MINUTE;
const WEEKDAYS = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];

const hasDates = data.clock.start !== null;
const hasDays = data.clock.milliseconds !== null;
const timeZero = hasDates ? Date.parse(`${data.clock.start}Z`) : 0;

const toMilliseconds = (time) => timeZero + time * data.clock.milliseconds;
const fromMilliseconds = (milliseconds) => (milliseconds - timeZero) / data.clock.milliseconds;

function toAxis(time) {
  return hasDates ? new Date(toMilliseconds(time)).toISOString().slice(0, -1) : time;
}

function lengthOnAxis(length) {
  return hasDates ? length * data.clock.milliseconds : length;
}

// Plotly gives such as "2027-01-04 6:30:12.5" or "2027-01-04", which not every browser can parse.
function fromAxis(value) {
  if (!hasDates) {
    return value;
  }
  const [year, month = 1, day = 1, hour = 0, minute = 0, second = 0] = String(value).split(/[-T :]/).map(Number);
  return fromMilliseconds(Date.UTC(year, month - 1, day, hour, minute) + 1000 * second);
}

function asNumber(time) {
  return String(Number(time.toFixed(2)));
}

// A time is never shown as earlier than it is.
function toWholeMinute(time) {
  return Math.ceil(toMilliseconds(time) / MINUTE - 1e-4) * MINUTE;
}

function dayOf(time) {
  return hasDays ? Math.floor(Math.round(toMilliseconds(time)) / DAY) : 0;
}

function startOfDay(day) {
  return fromMilliseconds(day * DAY);
}

function dayInWords(day) {
  if (!hasDates) {
    return hasDays ? `day ${day + 1}` : "the whole plan";
  }
  const date = new Date(day * DAY);
  return `${WEEKDAYS[date.getUTCDay()]} ${date.toISOString().slice(0, 10)}`;
}

// The end of the day is 24:00.
function timeOfDay(time, day) {
  if (!hasDays) {
    return asNumber(time);
  }
  const minutes = (toWholeMinute(time) - day * DAY) / MINUTE;
  const twoDigits = (number) => String(number).padStart(2, "0");
  return `${twoDigits(Math.floor(minutes / 60))}:${twoDigits(minutes % 60)}`;
}

function timeInWords(time) {
  if (!hasDates) {
    return asNumber(time);
  }
  const day = Math.floor(toWholeMinute(time) / DAY);
  return `${dayInWords(day)} ${timeOfDay(time, day)}`;
}

// Such as "2 d 3 h" or "45 min".
function lengthInWords(length) {
  if (!hasDays) {
    return asNumber(length);
  }
  const minutes = Math.round((length * data.clock.milliseconds) / MINUTE);
  const amounts = { d: Math.floor(minutes / 1440), h: Math.floor((minutes % 1440) / 60), min: minutes % 60 };
  const parts = Object.entries(amounts).filter(([, amount]) => amount > 0);
  return parts.map(([unit, amount]) => `${amount} ${unit}`).join(" ") || "0 min";
}
