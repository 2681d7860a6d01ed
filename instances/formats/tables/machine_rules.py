"""Shifts, downtime, changeovers and the machines' first operations, from their tables."""

import datetime
import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from instances.dates import in_units
from instances.errors import InputError, place, quoted, suggestion
from instances.formats.reading import Notes
from instances.formats.tables.cells import SEPARATOR, CellReader, is_blank
from instances.formats.tables.headings import heading
from instances.formats.tables.layouts import is_time
from instances.formats.tables.table import Cell, Column, Entry, Table, has, place_of
from instances.formats.tables.timekeeping import clock_seconds, is_date, readable
from instances.machines import Changeover, Machine
from instances.values import Time

_ALL = ""  # in place of a machine's name
_DAY, _WEEK = 86400, 7 * 86400
_WEEKDAYS = (
    "monday montag",
    "tuesday tues dienstag",
    "wednesday mittwoch",
    "thursday thurs donnerstag",
    "friday freitag",
    "saturday samstag",
    "sunday sonntag",
)
_GROUPS = {
    "daily": range(7),
    "all": range(7),
    "every day": range(7),
    "weekdays": range(5),
    "weekend": (5, 6),
    "weekends": (5, 6),
}
_EVERY = re.compile(r"\*|all( machines)?|any|default", re.IGNORECASE)
_NO_FAMILY = re.compile(r"\(?(start|none|initial|empty|idle)\)?", re.IGNORECASE)


def _weekday(word: str, cell: Cell) -> int:
    days = [day for day, names in enumerate(_WEEKDAYS) if any(name.startswith(word) for name in names.split())]
    if len(word) < 2 or len(days) != 1:
        raise InputError(f"{cell.what} should read like Mon-Fri or Mon, Wed, Sat, not {quoted(cell.value)}")
    return days[0]


def _days(cell: Cell | None) -> Sequence[int]:
    """Monday is 0."""
    if cell is None or cell.value is None:
        return range(7)
    text, days = str(readable(cell)).lower().replace(".", ""), list[int]()
    if text in _GROUPS:
        return _GROUPS[text]
    for part in re.split(r"[,;/&+ ]+", re.sub(r" *(?:[-–—]| to | through | bis ) *", "-", text).replace(" and ", ",")):
        first, last = (_weekday(word, cell) for word in (part.partition("-")[0], part.partition("-")[2] or part))
        days += [(first + offset) % 7 for offset in range((last - first) % 7 + 1)]
    return days


def _time_of_day(cell: Cell) -> Time:
    """In seconds, from 06:00, 2 pm, or a number of hours."""
    value = readable(cell)
    if isinstance(value, datetime.datetime) and value.year <= 1900:  # how a spreadsheet may hold 24:00
        value = value.time()
    text = re.fullmatch(r"(\d{1,2})(?:[:h](\d\d)(?::00)?|\.0|\.(00))? ?(?:([ap])\.?m\.?|h)?", str(value).lower())
    seconds = clock_seconds(value)
    if text and (text[4] or seconds is None):
        seconds = 3600 * (int(text[1]) % 12 + 12 * (text[4] == "p") if text[4] else int(text[1])) + 60 * int(
            text[2] or 0
        )
    if seconds is None or seconds > _DAY:
        raise InputError(f"{cell.what} must be a time of day such as 06:00, not {quoted(value)}")
    return seconds


class MachineRules:
    """Gathers the rules of the `used` machines. A row with no machine is for all."""

    def __init__(self, used: Sequence[str], reader: CellReader) -> None:
        self._used, self._reader = used, reader
        self._rules = defaultdict[str, dict[str, Any]](dict)

    def _machines(self, entry: Entry) -> list[str]:
        """Those that the row names; none if it is for all."""
        cell, reader = entry.get("machine"), self._reader
        if cell is None or cell.value is None:
            return []
        text = reader.text(cell)
        if text in self._used or reader.exact_names or reader.options.machine_lists is False:
            return [text]
        names = (
            []
            if _EVERY.fullmatch(text)
            else [reader.spelt(name, "machine", cell.row.place) for name in filter(None, SEPARATOR.split(text))]
        )
        for name in (name for name in names if name not in self._used):
            reader.notes.facts.append(f"{cell.row.place}: no operation uses machine {name!r}")
            if hint := suggestion(
                name, [other for other in self._used if re.sub(r"\d+", "", other) != re.sub(r"\d+", "", name)]
            ):
                reader.notes.doubt(f"machine {name}", f"{cell.row.place}: no operation uses machine {name!r}{hint}")
        return names

    def _weekly(self, entry: Entry, period: int) -> list[tuple[Time, Time]]:
        """A shift on each of its days, counted from time 0, and cut in two where it passes the period's end."""
        times = self._reader.times
        if times.unit is None:
            raise times.needs_unit("shifts are times of day")
        zero = times.start or datetime.datetime.min  # a Monday
        offset = zero.weekday() * _DAY + in_units(zero - datetime.datetime.combine(zero, datetime.time()), "s")
        opens, closes = _time_of_day(entry["opens"]), _time_of_day(entry["closes"])
        length, stretches = (closes - opens) % _DAY or _DAY, list[tuple[Time, Time]]()
        for day in _days(entry.get("days")) if period == _WEEK else [0]:
            start = (day * _DAY + opens - offset) % period
            stretches += [(start, min(period, start + length)), (0, start + length - period)]
        return [(times.from_seconds(start), times.from_seconds(end)) for start, end in stretches if start < end]

    def add_shifts(self, entries: list[Entry]) -> None:
        """With a column "period" they are times from time 0, and otherwise times of day. A machine's own rows win."""
        times, notes = self._reader.times, self._reader.notes
        seconds = _WEEK if any(has(entry, "days") for entry in entries) else _DAY
        found = defaultdict[str, dict[str, Any]](lambda: {"shifts": []})
        for entry in entries:
            with place(place_of(entry)):
                if "period" in entry:
                    period, given = times.length(entry["period"]), has(entry, "from") or has(entry, "to")
                    shifts = [(times.moment(entry["from"]), times.moment(entry["to"]))] if given else []
                elif is_blank(entry["opens"].value) and is_blank(entry["closes"].value):
                    continue  # a day off
                else:
                    shifts, period = self._weekly(entry, seconds), times.from_seconds(seconds)
                for name in self._machines(entry) or [_ALL]:
                    if found[name].setdefault("period", period) != period:
                        raise InputError("a machine's shifts must all have one period")
                    found[name]["shifts"] += shifts
                    Machine(name or "any", **found[name])  # so that an overlap is told by its row
        if seconds == _WEEK and times.start is None:
            notes.doubt(
                "monday",
                "there are no dates, so time 0 is taken to be Monday at 00:00; time_zero= (--time-zero) gives another",
            )
        if _ALL in found and len(found) > 1:
            notes.doubt(
                "shifts", "a machine that has shifts of its own works only those, and not the ones for all machines"
            )
        for name in {*found, *self._used} - {_ALL}:
            self._rules[name] |= found.get(name) or found.get(_ALL) or {}

    def add_downtime(self, entries: list[Entry]) -> None:
        """A bare date is the whole day."""
        times = self._reader.times
        for entry in entries:
            with place(place_of(entry)):
                first, last = entry["from"], entry["to"] if has(entry, "to") else entry["from"]
                if any(
                    isinstance(cell.value, datetime.time | str) and clock_seconds(cell.value) for cell in (first, last)
                ):
                    raise InputError("downtime needs dates, not times of day; for a daily break, write two shifts")
                start, whole_days = times.moment(first), is_date(first.value) and times.date(first)[1]
                if has(entry, "duration") and not has(entry, "to"):
                    end = start + times.length(entry["duration"])
                else:
                    end = times.moment(last, end_of_day=whole_days or isinstance(last.value, str))
                if end <= start:
                    raise InputError("downtime must end after it starts")
                for name in self._machines(entry) or self._used:
                    self._rules[name].setdefault("closed", []).extend([(max(0, start), end)] * (end > 0))

    def add_starts(self, entries: list[Entry]) -> None:
        for entry in entries:
            with place(place_of(entry)):
                for name in self._machines(entry) or self._used:
                    if has(entry, "family"):
                        self._rules[name]["family"] = self._reader.name(entry["family"], "family")
                    if has(entry, "first"):
                        self._rules[name]["first"] = [
                            *self._rules[name].get("first", ()),
                            *self._reader.names(entry["first"]),
                        ]

    def machines(self) -> list[Machine]:
        return [Machine(name, **rules) for name, rules in self._rules.items()]

    def changeovers(self, entries: list[Entry], families: set[str]) -> list[Changeover]:
        reader, found = self._reader, dict[tuple[str | None, ...], Changeover]()
        for entry in entries:
            with place(place_of(entry)):
                source = reader.name(entry["source"], "family") if has(entry, "source") else None
                if source not in families and not reader.exact_names and _NO_FAMILY.fullmatch(source or ""):
                    source = None
                target, time = reader.name(entry["target"], "family"), reader.times.length(entry["changeover"])
                for machine in self._machines(entry) or [_ALL]:
                    if (
                        found.setdefault(
                            (machine, source, target), row := Changeover(source, target, time, machine=machine or None)
                        )
                        != row
                    ):
                        raise InputError(f"the changeover from {source or 'no family'} to {target} is given twice")
        if found and not reader.exact_names and not any(row.target in families for row in found.values()):
            reader.notes.doubt(
                "changeovers",
                f"{place_of(entries[0])}: no changeover is to a family that an operation has, so none applies; "
                f"an order's family is its product or its name, unless a column 'family' gives it",
            )
        return list(found.values())


def _labels(table: Table) -> tuple[Column, list[Column]]:
    """Of a matrix: the column that names its rows, and the columns after it."""
    corner, *others = [
        column
        for column in sorted([*table.spare, *table.columns.values()])
        if column.role != "machine" or column.position
    ]
    return corner, [column for column in others if column.header]


def is_square(table: Table) -> bool:
    """Whether the rows of a matrix of times are named as its columns are."""
    if len(table.header.cells) < 2 + table.has_any("machine") or not table.rows:
        return False
    corner, columns = _labels(table)
    rows, headers = {str(cell) for cell in table.cells_in(corner.position)}, {column.header for column in columns}
    cells = (cell for column in columns for cell in table.cells_in(column.position))
    return 2 * len(rows & headers) > len(headers) and all(is_blank(cell) or is_time(cell) for cell in cells)


def changeover_matrix(table: Table, notes: Notes) -> list[Entry]:
    """From the row's family to the column's. It is for one machine if a first column says so."""
    corner, columns = _labels(table)
    table.columns, table.spare = {role: c for role, c in table.columns.items() if c < corner}, [corner, *columns]
    table.assign(corner, "source")
    unit = next(
        (unit for text in (corner.header, table.sheet.title) if (unit := heading(text).unit) in ("s", "min", "h", "d")),
        "",
    )
    columns = table.take(columns, "changeover to this family", notes)
    return [
        entry
        | {
            "target": Cell(c.header, c._replace(role="family"), table.header),
            "changeover": Cell(row.at(c.position), Column(c.position, "changeovers", "changeover", unit), row),
        }
        for entry, row in zip(table.entries(), table.rows)
        for c in columns
        # A zero is no changeover; but for one machine it overrides the time for all.
        if not is_blank(row.at(c.position)) and (str(row.at(c.position)) not in ("0", "0.0") or has(entry, "machine"))
    ]


def with_machine(entries: list[Entry], title: str, machines: Sequence[str]) -> list[Entry]:
    """A sheet whose title names a machine, as "Changeovers Saw" does, is for that one."""
    named = [name for name in machines if re.search(rf"(?<![^\W_]){re.escape(name)}(?![^\W_])", title, re.IGNORECASE)]
    if (
        not named
        or not entries
        or "machine" in entries[0]
        or re.fullmatch(r"(sheet|tabelle) ?\d+", title, re.IGNORECASE)
    ):
        return entries
    return [{"machine": entry["target"]._replace(value=max(named, key=len))} | entry for entry in entries]
