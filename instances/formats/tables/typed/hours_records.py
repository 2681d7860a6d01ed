"""The records of shifts, downtime and overtime, from their entries."""

import datetime
import re
from collections.abc import Sequence
from fractions import Fraction

from instances import values
from instances.calendars import Stretch, joined
from instances.dates import SECONDS, WEEKDAYS, in_units
from instances.errors import InputError, place, quoted
from instances.formats.tables.meaning.entries import Cell, Entry
from instances.formats.tables.typed.cells import CellReader
from instances.formats.tables.typed.records import MachineText, Shift, ShiftRecord, SpanRecord
from instances.formats.tables.typed.spellings import (
    amounts_in,
    clock_seconds,
    is_marked,
    is_number,
    is_zero,
    weekday_of,
)
from instances.formats.tables.typed.timekeeping import needs_unit
from instances.values import Time, spell

DAY = 86400
WEEK = 7 * DAY
_DAY_GROUPS = {
    "daily": range(7),
    "all": range(7),
    "every day": range(7),
    "weekdays": range(5),
    "weekend": range(5, 7),
    "weekends": range(5, 7),
}
_WEEKLY = re.compile(r"weekly|(each |every |1 )?week|wöchentlich", re.IGNORECASE)
_ONCE = re.compile(r"once|one[- ]?(off|time)|never|einmalig", re.IGNORECASE)
_HOUR = re.compile(r"(?P<hour>\d{1,2})(?:[:h](?P<minute>\d\d)(?::00)?|\.00?)? ?(?:(?P<half>[ap])\.?m\.?|h)?")


def machine_text(entry: Entry, reader: CellReader) -> MachineText:
    """Return whom the row is for. With both a machine and a person, it is for both."""
    cells = [cell for cell in (entry.filled("machine"), entry.filled("person")) if cell]
    text = "; ".join(map(reader.text, cells))
    return MachineText(text, entry.place, names_people=entry.filled("person") is not None)


def _weekday(word: str, cell: Cell) -> int:
    day = int(word) - 1 if word in list("1234567") else weekday_of(word)
    if day is None:
        raise InputError(f"{cell.what} should read like Mon-Fri, 1-5 or Mon, Wed, Sat, not {quoted(cell.value)}")
    return day


def days_in(cell: Cell | None) -> Sequence[int]:
    """Return the weekdays that a cell names, with Monday as 0. An empty cell is every day."""
    if cell is None:
        return range(7)
    text = str(cell.readable()).lower().removesuffix(".0").replace(".", "")
    if re.fullmatch("[01]{7}", text):
        return [day for day, mark in enumerate(text) if mark == "1"]
    if re.fullmatch("1?2?3?4?5?6?7?", text):
        text = ",".join(text)
    if text in _DAY_GROUPS:
        return _DAY_GROUPS[text]
    text = re.sub(r" *(?:[-–—]| to | through | bis ) *", "-", text).replace(" and ", ",")
    days = []
    for part in re.split(r"[,;/&+ ]+", text):
        first_word, _, last_word = part.partition("-")
        first = _weekday(first_word, cell)
        last = _weekday(last_word or part, cell)
        days += [(first + offset) % 7 for offset in range((last - first) % 7 + 1)]
    return days


def time_of_day(cell: Cell) -> Time:
    """Return the seconds since midnight of 06:00, of 2 pm, or of a number of hours or of the header's unit."""
    value = cell.readable()
    if isinstance(value, datetime.date) and value.year <= 1900:  # how a spreadsheet holds 24:00
        value = value.time() if isinstance(value, datetime.datetime) else datetime.time()
    seconds = clock_seconds(value)
    parts = _HOUR.fullmatch(str(value).lower())
    if cell.column.unit in SECONDS and is_number(value):
        seconds = values.length(str(value).replace(",", "."), cell.what) * SECONDS[cell.column.unit]
    elif parts and (parts["half"] or seconds is None):
        hour = int(parts["hour"])
        if parts["half"]:
            hour = hour % 12 + (12 if parts["half"] == "p" else 0)
        seconds = 3600 * hour + 60 * int(parts["minute"] or 0)
    if seconds is None or seconds > DAY:
        raise InputError(f"{cell.what} must be a time of day such as 06:00, not {quoted(value)}")
    return seconds


def _shown(seconds: Time) -> str:
    return f"{int(seconds // 3600):02}:{int(seconds % 3600 // 60):02}"


def _working_hours(entry: Entry, reader: CellReader) -> list[Stretch]:
    """Return a shift in seconds from the midnight before it: one stretch, or two with a break between them."""
    opens = time_of_day(entry["from"])
    closes = opens + ((time_of_day(entry["to"]) - opens) % DAY or DAY)
    cell = entry.given("break")
    if cell is None or is_zero(cell.value):
        return [(opens, closes)]
    clock_times = re.split(r" *(?:[-–]|to) *", str(cell.readable()))
    if len(clock_times) == 2:
        start, end = (opens + (time_of_day(cell._replace(value=text)) - opens) % DAY for text in clock_times)
    else:
        length = _break_seconds(cell)
        start = opens + Fraction(closes - opens - length, 2)
        end = start + length
        reader.notes.doubt(
            "break",
            f"{entry.place}: {cell.what} has no time of day, and is put in the middle of its shift. That may change "
            "the answer; write it as 12:00-12:30",
        )
    if not opens <= start < end <= closes or end - start == closes - opens:
        raise InputError(f"{cell.what} {cell.value} does not lie within its shift")
    return [(opens, start), (end, closes)]


def _break_seconds(cell: Cell) -> Time:
    seconds = clock_seconds(cell.value)
    if seconds is not None:
        return seconds
    amounts = amounts_in(str(cell.value)) or [(str(cell.value), cell.column.unit)]
    if amounts[0][1] not in SECONDS:
        raise InputError(f"{cell.what} needs a unit, as in 'Break (min)'")
    return sum(values.length(number.replace(",", "."), cell.what) * SECONDS[unit] for number, unit in amounts)


def time_zero_in_its_week(reader: CellReader) -> Time:
    """Return the seconds from the Monday before time 0."""
    zero = reader.times.start or datetime.datetime.min  # which is a Monday
    return zero.weekday() * DAY + in_units(zero - datetime.datetime.combine(zero, datetime.time()), "s")


def _weekly_shifts(entry: Entry, period: int, reader: CellReader) -> list[Shift]:
    """Return the row's shift on each of its days, from time 0, and cut in two where it passes the period's end."""
    times = reader.times
    if times.unit is None:
        raise needs_unit("shifts are times of day")
    since_monday = time_zero_in_its_week(reader)
    hours = f"{_shown(time_of_day(entry['from']))} to {_shown(time_of_day(entry['to']))}"
    days = {0: hours}
    if period == WEEK:
        days = {day: f"{WEEKDAYS[day]} {hours}" for day in days_in(entry.filled("days"))}
    shifts = []
    for day, shown in days.items():
        for opens, closes in _working_hours(entry, reader):
            start = (day * DAY + opens - since_monday) % period
            end = start + closes - opens
            for first, last in ((start, min(period, end)), (0, end - period)):
                if first < last:
                    shifts.append(Shift((times.from_seconds(first), times.from_seconds(last)), shown))
    return shifts


def _shifts_from_time_zero(entry: Entry, reader: CellReader) -> list[Shift]:
    if not entry.filled("from") and not entry.filled("to"):
        return []
    start = reader.times.moment(entry["from"])
    end = reader.times.moment(entry["to"])
    return [Shift((start, end), f"{spell(start)} to {spell(end)}")]


def shift_records(entries: Sequence[Entry], reader: CellReader) -> list[ShiftRecord]:
    """With a column "period" the rows give times from time 0, and otherwise times of day."""
    times = reader.times
    seconds = WEEK if any(entry.filled("days") for entry in entries) else DAY
    records = []
    for entry in entries:
        with place(entry.place):
            machines = machine_text(entry, reader)
            label = reader.text(entry["shift"]) if entry.given("shift") else ""
            if "period" in entry:
                shifts = _shifts_from_time_zero(entry, reader)
                records.append(ShiftRecord(machines, times.length(entry["period"]), shifts, label))
            elif entry.given("from") or entry.given("to"):  # a row with neither is a day off
                shifts = _weekly_shifts(entry, seconds, reader)
                records.append(ShiftRecord(machines, times.from_seconds(seconds), shifts, label))
    if seconds == WEEK:
        doubt_monday(reader)
        _doubt_numbered_days(entries, reader)
    return records


def _doubt_numbered_days(entries: Sequence[Entry], reader: CellReader) -> None:
    """Day 1 is Monday. A week that leaves it out may count from Sunday, and a bare 5 may be a count of days."""
    cells = [cell for entry in entries if (cell := entry.filled("days")) and str(cell.value)[0].isdigit()]
    if cells and not any(0 in days_in(cell) for cell in cells):
        reader.notes.doubt(
            "day numbers", f"{cells[0].row.place}: {cells[0].what} are read with Monday as 1, and Sunday as 7"
        )


def doubt_monday(reader: CellReader) -> None:
    if reader.times.start is None:
        reader.notes.doubt(
            "monday",
            "there are no dates, so time 0 is taken to be Monday at 00:00; time_zero= (--time-zero) gives another",
        )


def on_its_date(entry: Entry, field: str, reader: CellReader) -> Time:
    """Return the moment of a time of day, on the day in the row's column of dates."""
    day = reader.times.date(entry["date"]).moment
    return reader.times.from_date(day) + reader.times.from_seconds(time_of_day(entry[field]))


def _hours_on_a_date(entry: Entry, reader: CellReader) -> Stretch:
    times = reader.times
    if not entry.given("from") and not entry.given("to"):
        return times.moment(entry["date"]), times.moment(entry["date"], end_of_day=True)
    start = on_its_date(entry, "from", reader)
    if not entry.given("to") and entry.given("duration"):
        return start, start + times.length(entry["duration"])
    end = on_its_date(entry, "to" if "to" in entry else "from", reader)
    if end <= start:  # it goes on over midnight
        end += times.from_seconds(DAY)
    return start, end


def span_in(entry: Entry, what: str, reader: CellReader) -> Stretch:
    if "date" in entry:
        return _hours_on_a_date(entry, reader)
    times = reader.times
    first = entry["from"]
    last = entry.filled("to") or first
    if any(isinstance(cell.value, datetime.time | str) and clock_seconds(cell.value) for cell in (first, last)):
        raise InputError(f"{what} needs dates, not times of day; for a daily break, write two shifts")
    start = times.moment(first)
    if last is first and entry.filled("duration"):
        return start, start + times.length(entry["duration"])
    # A spreadsheet's midnight is the end of that day only if the start is a bare day too.
    whole_days = times.holds_a_date(first) and times.date(first).is_bare_day
    return start, times.moment(last, end_of_day=whole_days or not isinstance(last.value, datetime.date))


def span_records(entries: Sequence[Entry], what: str, reader: CellReader) -> list[SpanRecord]:
    """Return the rows of "downtime" or "overtime". A bare date is the whole day. What is over by time 0 is left out."""
    records = []
    for entry in entries:
        with place(entry.place):
            start, end = span_in(entry, what, reader)
            if end <= start:
                raise InputError(f"{what} must end after it starts")
            if end > 0:
                records.append(SpanRecord(machine_text(entry, reader), (max(0, start), end)))
    return records


def is_weekly(entry: Entry) -> bool:
    """Return whether a row of downtime comes back each week."""
    cell = entry.filled("repeats")
    if cell is None or not is_marked(cell.value) or _ONCE.fullmatch(str(cell.value)):
        if cell and "days" in entry:
            raise InputError(f"{entry.place}: downtime that happens once needs its date")
        return "days" in entry
    if not _WEEKLY.fullmatch(str(cell.value)):
        raise InputError(f"{entry.place}: {cell.what} must be weekly or once, not {quoted(cell.value)}")
    return True


def weekly_stops(entries: Sequence[Entry], reader: CellReader) -> list[ShiftRecord]:
    """Return the downtime that comes back each week, as stretches of the week that begins at time 0."""
    records = []
    for entry in entries:
        with place(entry.place):
            if "days" in entry:
                stops = _weekly_shifts(entry, WEEK, reader)
                doubt_monday(reader)
            else:
                stops = _each_week(entry, reader)
            records.append(ShiftRecord(machine_text(entry, reader), reader.times.from_seconds(WEEK), stops))
    return records


def _each_week(entry: Entry, reader: CellReader) -> list[Shift]:
    if reader.times.unit is None:
        raise needs_unit("downtime comes back each week")
    week = reader.times.from_seconds(WEEK)
    start, end = span_in(entry, "downtime", reader)
    if not 0 < end - start < week:
        raise InputError("weekly downtime must end after it starts, and within a week")
    if start >= week:
        reader.notes.doubt("weekly", f"{entry.place}: this weekly downtime is planned in the weeks before its date too")
    begins = start % week
    ends = begins + end - start
    return [Shift(stretch, "") for stretch in joined([(begins, min(week, ends)), (0, ends - week)])]
