"""Departures as people write them: "Mon-Fri 15:00", or "Tue, Thu 08:00; Fri 12:00"."""

import re

from instances.departures import Departures
from instances.errors import InputError, quoted
from instances.formats.tables.meaning.entries import Cell
from instances.formats.tables.typed import hours_records
from instances.formats.tables.typed.cells import CellReader
from instances.formats.tables.typed.records import Stated
from instances.formats.tables.typed.timekeeping import needs_unit
from instances.values import Time, spell

_EVERY = " every "
_TIME = r"\d{1,2}(?:[:.h]\d\d){0,2} ?(?:[ap]\.?m\.?|h\b)?"
_DAYS_AND_TIMES = re.compile(rf"(?P<days>[^\d;]*?) *(?:\bat )?(?P<times>{_TIME}(?: *(?:,|&|and) *{_TIME})*)[,; ]*")


def departures_text(departures: Departures | None) -> str | None:
    """Return the departures as times from time 0, which need no calendar to be read."""
    if departures is None:
        return None
    return "; ".join(map(spell, departures.at)) + _EVERY + spell(departures.period)


def _from_time_zero(cell: Cell, reader: CellReader) -> Departures:
    moments, _, period = str(cell.value).partition(_EVERY)
    length, *times = (reader.times.length(cell._replace(value=text.strip())) for text in (period, *moments.split(";")))
    if not length:
        raise InputError(f"{cell.what} has a period of 0")
    return Departures.of(times, length)


def _seconds_from_monday(cell: Cell) -> list[Time]:
    text = " ".join(str(cell.readable()).lower().split())
    groups = list(_DAYS_AND_TIMES.finditer(text))
    if "".join(group[0] for group in groups) != text:
        raise InputError(f"{cell.what} should read like Mon-Fri 15:00, not {quoted(cell.value)}")
    moments: list[Time] = []
    for group in groups:
        days = hours_records.days_in(cell._replace(value=group["days"]) if group["days"] else None)
        for time in re.findall(_TIME, group["times"]):
            seconds = hours_records.time_of_day(cell._replace(value=time.strip()))
            moments += [day * hours_records.DAY + seconds for day in days]
    return moments


def departures_in(cell: Cell | None, reader: CellReader) -> Stated[Departures] | None:
    """Return the departures that a cell gives, if there is one."""
    if cell is None:
        return None
    if re.fullmatch(rf"[\d./; ]+{_EVERY}[\d./]+", str(cell.value)):
        return Stated(_from_time_zero(cell, reader), cell)
    times = reader.times
    if times.unit is None:
        raise needs_unit(f"{cell.what} has times of day")
    hours_records.doubt_monday(reader)
    since_monday = hours_records.time_zero_in_its_week(reader)
    moments = [times.from_seconds(seconds - since_monday) for seconds in _seconds_from_monday(cell)]
    return Stated(Departures.of(moments, times.from_seconds(hours_records.WEEK)), cell)
