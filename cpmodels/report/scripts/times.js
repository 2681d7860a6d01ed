// Times as text. Dates have no time zone: they are reckoned as UTC.

const SECOND = 1000;
const MINUTE = 60 * SECOND;
const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;
const WEEKDAYS = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];
const TINY = 1e-7; // times that are closer than this differ only by rounding

const hasDates = data.clock.zero !== null;
const hasDays = data.clock.milliseconds !== null;
const timeZero = data.clock.zero ?? 0;
const finestShown = data.clock.milliseconds === SECOND ? SECOND : MINUTE;

const toMilliseconds = (time) => Math.round(timeZero + time * data.clock.milliseconds);
const fromMilliseconds = (milliseconds) => (milliseconds - timeZero) / data.clock.milliseconds;
const twoDigits = (number) => String(number).padStart(2, "0");

function asNumber(time) {
  return String(Number(time.toFixed(2)));
}

// A time is never shown as earlier than it is.
function roundedUp(time) {
  return Math.ceil(toMilliseconds(time) / finestShown) * finestShown;
}

function dayOf(time) {
  if (!hasDays) {
    return 0;
  }
  return Math.floor(toMilliseconds(time) / DAY);
}

function startOfDay(day) {
  return fromMilliseconds(day * DAY);
}

function dayInWords(day) {
  if (!hasDays) {
    return "the whole plan";
  }
  if (!hasDates) {
    return `day ${day + 1}`;
  }
  const date = new Date(day * DAY);
  return `${WEEKDAYS[date.getUTCDay()]} ${date.toISOString().slice(0, 10)}`;
}

// Takes the milliseconds since midnight. The end of the day is 24:00.
function onTheClock(milliseconds) {
  const parts = [Math.floor(milliseconds / HOUR), Math.floor((milliseconds % HOUR) / MINUTE)];
  const seconds = Math.floor((milliseconds % MINUTE) / SECOND);
  if (seconds) {
    parts.push(seconds);
  }
  return parts.map(twoDigits).join(":");
}

function timeOfDay(time, day) {
  if (!hasDays) {
    return asNumber(time);
  }
  return onTheClock(roundedUp(time) - day * DAY);
}

function timeInWords(time) {
  if (!hasDates) {
    return asNumber(time);
  }
  const day = Math.floor(roundedUp(time) / DAY);
  return `${dayInWords(day)} ${timeOfDay(time, day)}`;
}

// Such as "2 d 3 h" or "45 min".
function lengthInWords(length) {
  if (!hasDays) {
    return asNumber(length);
  }
  const milliseconds = length * data.clock.milliseconds;
  if (milliseconds < MINUTE) {
    return `${asNumber(milliseconds / SECOND)} s`;
  }
  const minutes = Math.round(milliseconds / MINUTE);
  const amounts = { d: Math.floor(minutes / 1440), h: Math.floor((minutes % 1440) / 60), min: minutes % 60 };
  const parts = Object.entries(amounts).filter(([, amount]) => amount > 0);
  return parts.map(([unit, amount]) => `${amount} ${unit}`).join(" ");
}
