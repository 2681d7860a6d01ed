"""How long a step takes, from the cells of its row."""

import re
from collections.abc import Sequence
from fractions import Fraction
from functools import cache

import attrs

from instances.dates import SECONDS
from instances.errors import InputError, place, quoted
from instances.formats.tables.meaning.columns import Column
from instances.formats.tables.meaning.entries import Cell, Entry
from instances.formats.tables.meaning.fields import FIELDS, WORK_TIMES, Holds
from instances.formats.tables.meaning.headings import UNITS, heading
from instances.formats.tables.meaning.table import Table
from instances.formats.tables.typed.cells import CellReader
from instances.formats.tables.typed.records import Times
from instances.formats.tables.typed.spellings import is_number, is_zero
from instances.formats.tables.typed.timekeeping import is_percentage
from instances.formats.tables.typed.vocabulary import Basis, basis_in
from instances.values import Time, simplest, spell

_WITH_A_TIME_FOR_EACH_MACHINE = ("duration", "time_per_piece", "setup", "deviation")


def _timed_by(unit: Column, table: Table, is_the_only_one: bool) -> list[Column]:
    """Return the columns that a column of units is for: the one that it names, all, or the one to its left."""
    times = [column for column in table.columns.used if column.holds is Holds.LENGTH and not column.unit]
    named = heading(unit.heading.words.rpartition(" ")[0])
    by_name = [column for column in times if FIELDS[column.field].rank(named)]
    if by_name and unit.heading.words not in FIELDS["unit"].names:
        return by_name
    if is_the_only_one:
        return times
    return [column for column in times if column.position == unit.position - 1]


def with_units_of_rows(entries: list[Entry], table: Table) -> list[Entry]:
    """Return the entries with each row's own unit written behind its times, as in "30 min"."""
    units = [column for column in table.columns.used if column.field == "unit"]
    if not units:
        return entries
    unit_of = {time: unit for unit in units for time in _timed_by(unit, table, len(units) == 1)}
    for unit in units:
        if unit not in unit_of.values() and any(column.holds is Holds.LENGTH for column in table.columns.used):
            raise InputError(
                f"{table.place}: column {unit.header!r} gives units, but no column of times is without one; "
                "take the unit out of the header, or have this column ignored with columns= (--column)"
            )
    changed = []
    for entry in entries:
        cells = {}
        for time, unit in unit_of.items():
            cell = entry.given(time.field)
            if cell and is_number(cell.value) and not is_zero(cell.value) and not is_percentage(cell):
                with place(entry.place):
                    word = _unit_in(Cell(entry.row.at(unit.position), unit, entry.row))
                cells[time.field] = cell._replace(value=f"{_spelt(cell)} {word}")
        changed.append(entry.with_cells(**cells))
    return changed


def with_bases(entries: list[Entry], table: Table) -> list[Entry]:
    """Return the entries with each row's time in the field that the row says: for a piece, for the lot, or a rate."""
    if not table.columns.has("basis"):
        return entries
    work = next((table.columns.by_field[field] for field in reversed(WORK_TIMES) if table.columns.has(field)), None)
    if work is None:
        raise InputError(f"{table.place}: a column says what each time is for, but there is no column of times")

    @cache
    def column_for(basis: Basis) -> Column:
        field = basis.of or work.field
        pieces = basis.pieces if basis.of else work.heading.pieces
        found = work.heading._replace(unit=basis.unit or work.unit, pieces=pieces, is_rate=field == "rate")
        return attrs.evolve(work, field=field, heading=found)

    changed = []
    for entry in entries:
        cell = entry.given("basis")
        time = entry[work.field]
        if cell and time.value is not None:
            basis = basis_in(cell.readable())
            if basis is None:
                raise InputError(
                    f"{entry.place}: {cell.what} should read like min/pc, h/lot or pcs/h, not {quoted(cell.value)}"
                )
            column = column_for(basis)
            entry = entry.with_cells(
                **{work.field: time._replace(value=None), column.field: time._replace(column=column)}
            )
        changed.append(entry)
    return changed


def _spelt(cell: Cell) -> str:
    if isinstance(cell.value, float):
        return re.sub(r"(\.\d{3})$", r"\g<1>0", spell(Fraction(str(cell.value))))  # 1.1250 is not a thousand and more
    return str(cell.value)


def _unit_in(cell: Cell) -> str:
    unit = UNITS.get(str(cell.readable()).lower().rstrip("."), "")
    if unit not in SECONDS:
        raise InputError(f"{cell.what} must be s, min, h or d, not {quoted(cell.value or '')}")
    return unit


def one_for_each_machine(entry: Entry, machines: int) -> Sequence[Entry]:
    """Return the entry once for each of its machines. Times may be listed as they are, as in "M1; M2" and "5; 7"."""
    entries = [entry] * machines
    for field in _WITH_A_TIME_FOR_EACH_MACHINE:
        cell = entry.filled(field)
        if cell is None or not isinstance(cell.value, str):
            continue
        parts = re.split(r" *[;|] *", cell.value)
        if cell.value.startswith("["):
            parts = re.split(r"[ ,;]+", cell.value.strip("[] "))
        if len(parts) == machines:
            entries = [one.with_cells(**{field: cell._replace(value=part)}) for one, part in zip(entries, parts)]
    return entries


class TimesReader:
    def __init__(self, reader: CellReader) -> None:
        self._reader = reader
        self._length = reader.times.length

    def _pieces(self, entry: Entry, time: Cell) -> Time:
        """Return for how many pieces a time is."""
        base = entry.given("base_quantity") or entry.given("pieces_per_cycle")
        if base is None:
            return time.column.heading.pieces or 1
        pieces = self._reader.number(base)
        if not pieces:
            raise InputError(f"{base.what} is 0")
        return pieces

    def _per_piece(self, entry: Entry, time: Cell) -> Time:
        pieces = self._pieces(entry, time)
        if pieces == 1:
            return self._length(time)
        return simplest(Fraction(self._length(time), pieces))

    def _work(self, entry: Entry) -> Times:
        """Return the times without setup and deviation."""
        duration = entry.filled("duration")
        for_pieces = entry.filled("time_per_piece")
        rate = entry.given("rate")
        has_setup = entry.given("setup") and not is_zero(entry.value("setup"))
        if rate and is_zero(rate.value) and (has_setup or duration or for_pieces):
            rate = None  # this is how exports write a step that has no run
            if not duration and not for_pieces:
                return Times()
        if for_pieces is None and rate is None:
            cell = duration or next(entry[field] for field in ("duration", "time_per_piece", "rate") if field in entry)
            if self._reader.options.per_piece or entry.given("base_quantity") or entry.given("pieces_per_cycle"):
                return Times(per_piece=self._per_piece(entry, cell))
            return Times(run=self._length(cell))
        per_piece = self._per_piece(entry, for_pieces) if for_pieces else None
        if rate:
            by_rate = self._reader.times.time_for_one_piece(rate)
            if per_piece not in (None, by_rate):
                raise InputError(f"{rate.what} and the time per piece disagree; have one ignored with columns=")
            per_piece = by_rate
        return Times(per_piece=per_piece, total=self._length(duration) if duration else None)

    def _share(self, cell: Cell) -> Time:
        share = self._reader.percentage(cell)
        if 0 < share < Fraction(1, 100) and not str(cell.value).endswith("%"):
            self._reader.notes.doubt(
                "share", f"{cell.row.place}: {cell.what} is read as {cell.value} %; for a quarter write 25"
            )
        return share

    def _with_deviation(self, entry: Entry, times: Times) -> Times:
        given = entry.given("deviation")
        longest = entry.filled("max_duration")
        if given and is_percentage(given):
            return times._replace(deviation_share=self._share(given))
        if given is None and longest is None:
            return times
        # A plain duration that is read per piece takes its deviation along, and so does the longest time per piece.
        is_plain = entry.filled("time_per_piece") is None and entry.given("rate") is None
        for_each = times.per_piece is not None and (is_plain or (longest is not None and times.total is None))
        deviation: Time = 0
        if given:
            for_each |= given.column.heading.pieces > 0
            deviation = self._per_piece(entry, given) if for_each else self._length(given)
        if longest:
            deviation = self._up_to(entry, longest, times, deviation if given else None, for_each=for_each)
        if times.per_piece is not None and not is_plain and deviation and not (given and given.column.heading.pieces):
            whose = "one piece" if for_each else "the whole operation"
            self._reader.notes.doubt(
                "deviation", f"{entry.place}: the deviation is read as that of {whose}; a percentage leaves no doubt"
            )
        if for_each:
            return times._replace(deviation_per_piece=deviation)
        return times._replace(deviation=deviation)

    def _up_to(self, entry: Entry, cell: Cell, times: Times, deviation: Time | None, *, for_each: bool) -> Time:
        """Return the deviation that a longest duration gives. One that is stated beside it must agree."""
        if for_each:
            nominal = times.per_piece or 0
            longest = self._per_piece(entry, cell)
        else:
            nominal = times.total or times.run
            longest = self._length(cell)
        if longest < nominal:
            raise InputError(f"the duration {spell(nominal)} is above max_duration {spell(longest)}")
        if deviation is not None and nominal + deviation != longest:
            raise InputError(f"max_duration {spell(longest)} is not the duration plus the deviation")
        return longest - nominal

    def times(self, entry: Entry) -> Times:
        times = self._with_deviation(entry, self._work(entry))
        setup = entry.given("setup")
        if setup and setup.column.heading.pieces:
            raise InputError(f"{setup.what} is for each piece; add it to the time per piece instead")
        if setup:
            times = times._replace(setup=self._length(setup))
        setup_within = entry.given("setup_within")
        if setup_within:
            times = times._replace(setup_within=self._length(setup_within))
        depends_on_quantity = times.per_piece is not None or times.deviation_per_piece
        quantity = entry.given("quantity") if depends_on_quantity else None
        if quantity:
            times = times._replace(quantity=self._reader.number(quantity))
        at_a_time = entry.given("pieces_per_cycle")
        if at_a_time:
            times = times._replace(pieces_per_cycle=self._reader.number(at_a_time))
        efficiency = entry.given("efficiency")
        if efficiency:
            times = times._replace(efficiency=self._reader.efficiency(efficiency))
        return times
