"""What each sheet of a workbook holds, by its headers and its title."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from instances.errors import InputError
from instances.formats.reading import Notes
from instances.formats.tables import layouts, lines, machine_rules
from instances.formats.tables.grids import Sheet
from instances.formats.tables.headings import heading
from instances.formats.tables.table import NUMBERED, TITLE_ROWS, Entry, Renaming, Table
from instances.formats.tables.timekeeping import WORK, clock_seconds

_ORDER = ("job", "product", "quantity", "release", "due", "weight", "family", "predecessors", "chain", "status", "done")
STEP = (
    "job",
    "operation",
    "machine",
    "time_per_piece",
    "duration",
    "sequence",
    "setup",
    "deviation",
    "max_duration",
    "wait",
    "transport",
    "unbroken",
    *_ORDER[1:],
)
NEEDED = ("job", "machine", "duration")

_TITLES = {
    "shifts": r"shift|calendar|working|opening|schicht",
    "downtime": r"down|mainten|closed|closure|unavail|outage|holiday|stop|break|service|wartung",
    "changeovers": r"change ?over|setup|set up|clean|transition|rust",
    "machine matrix": r"machine|sequence|rout|maschine",
    "time matrix": r"\btimes?\b|duration|process|zeit",
}


class Kind(NamedTuple):
    """A table is of this kind if it `fits`, once its columns have these `roles`."""

    name: str
    roles: tuple[str, ...]
    fits: Callable[[Table], object]
    read: Callable[[Table, Notes], list[Entry]] = lambda table, _: table.entries()


def _titled(table: Table, kind: str) -> bool:
    title = table.renaming.of(table.sheet.title) or table.sheet.title
    return bool(re.search(_TITLES[kind], heading(title).words))


def _has_all(table: Table, *roles: str) -> bool:
    return table.columns.keys() >= set(roles)


def _are_shifts(table: Table) -> bool:
    if not _has_all(table, "from", "to") or table.has_any("job", "operation") or _titled(table, "downtime"):
        return False
    clock_times = any(clock_seconds(cell) is not None for cell in table.cells_in(table.columns["from"].position))
    return clock_times or table.has_any("days", "period") or _titled(table, "shifts")


def _shifts(table: Table, _: Notes) -> list[Entry]:
    for role, clock_role in () if table.has_any("period") else (("from", "opens"), ("to", "closes")):
        table.assign(table.columns[role], clock_role)  # times of day have no say in the unit
    return table.entries()


def _is_downtime(table: Table) -> bool:
    """Without a word that says so, the same columns could list when machines are open."""
    says_so = _titled(table, "downtime") or any(
        re.search(f"reason|{_TITLES['downtime']}", str(cell).lower()) for cell in table.header.cells
    )
    return says_so and table.has_any("from") and not table.has_any("job", "operation")


def _is_matrix_of(kind: str) -> Callable[[Table], bool]:
    def fits(table: Table) -> bool:
        named = _titled(table, kind) or re.search(_TITLES[kind], str(table.header.at(0)).lower())
        last = -1 if table.header.cells[-1] == "job" else None
        cells = [cell for row in table.rows for cell in row.cells[1:last] if cell is not None]
        numbered = sum(bool(re.search(r"\d", str(cell))) for cell in table.header.cells) > 1
        return bool(named and cells) and (all(map(layouts.is_time, cells)) if kind == "time matrix" else numbered)

    return fits


# The first that fits counts. Those named "operations" say what the work is; a file needs one such, or a "line".
_LONG = Kind("operations", STEP, lambda t: t.has_any("job", "product") and t.has_any("machine") and t.has_any(*WORK))
_LINE = Kind("line", lines.ROLES, lambda table: _has_all(table, *lines.NEEDED[:-1]))
_FLOW = Kind("operations", _ORDER, lambda t: t.rows and len(layouts.time_columns(t)) > 1, layouts.flow_matrix)
KINDS = (
    _LONG,
    _LINE,
    Kind(
        "settings",
        ("setting", "value"),
        lambda table: _has_all(table, "setting", "value") and table.sheet.title.lower() == "settings",
    ),
    Kind("arcs", ("source", "target", "height"), lambda table: _has_all(table, "source", "target", "height")),
    Kind("shifts", ("machine", "days", "from", "to", "period", "job", "operation"), _are_shifts, _shifts),
    Kind("downtime", ("machine", "from", "to", "duration", "job", "operation"), _is_downtime),
    Kind(
        "changeovers",
        ("machine", "source", "target", "changeover"),
        lambda t: (
            _has_all(t, "source", "target", "changeover")
            and (_titled(t, "changeovers") or not re.search("transport|travel|dist", t.sheet.title.lower()))
        ),
    ),
    Kind("operations", STEP, layouts.is_machine_matrix, layouts.machine_matrix),
    Kind("operations", STEP, layouts.column_pairs, layouts.steps_in_columns),
    Kind("operations", STEP, layouts.route_columns, layouts.routes),
    Kind(
        "changeovers",
        ("machine",),
        lambda t: (
            machine_rules.is_square(t)
            and (
                _titled(t, "changeovers") or not re.search("transport|travel|dist|machine|time", t.sheet.title.lower())
            )
        ),
        machine_rules.changeover_matrix,
    ),
    Kind(
        "orders",
        _ORDER,
        lambda t: (
            t.has_any("job", "product")
            and len(t.columns) > 1
            and (t.has_any("job", "quantity"))
            and not _mentions_work(t)
        ),
    ),
    Kind("machines", ("machine", "family", "first"), lambda table: table.has_any("machine") and len(table.columns) > 1),
    Kind("time matrix", ("job",), _is_matrix_of("time matrix")),
    Kind("machine matrix", ("job",), _is_matrix_of("machine matrix")),
)


def _mentions_work(table: Table) -> bool:
    return any(
        table.renaming.heading(column.header).rank(role) for column in table.spare for role in ("machine", "operation")
    )


def _header_rows(sheet: Sheet) -> Iterator[int]:
    """A header has text, and is no title."""
    for top, row in enumerate(sheet.rows[:TITLE_ROWS]):
        filled = [cell for cell in row.cells if cell is not None]
        if any(isinstance(cell, str) for cell in filled) and (
            len(filled) > 1 or len(row.cells) == max(len(other.cells) for other in sheet.rows[top : top + 3]) == 1
        ):
            yield top


def classify(sheet: Sheet, renaming: Renaming, *, flow_shop: bool = False) -> tuple[Kind, Table] | None:
    """The long table may stand under many rows of titles. For all others, the first few candidates will do."""
    tops = list(_header_rows(sheet))
    trials = [(kind, top) for top in tops for kind in (_LONG, _LINE)]
    if flow_shop:
        trials = [
            (_FLOW, top)
            for top, row in enumerate(sheet.rows[:TITLE_ROWS])
            if sum(cell is not None for cell in row.cells) > 1
        ][:1]
    for kind, top in [
        *trials,
        *(
            (kind, top)
            for top in tops[:4]
            for kind in KINDS[2:]
            if top == tops[0] or kind.name in ("orders", "shifts", "downtime") or kind.roles == STEP
        ),
    ]:
        if kind.fits(table := Table.of(sheet, top, renaming, kind.roles)):
            return kind, table
    return None


def likeliest_header(sheet: Sheet, renaming: Renaming) -> tuple[float, Table, tuple[str, ...]] | None:
    """The largest share of the needed columns that any row names; the table under that row; and those columns."""
    trials = [
        (Table.of(sheet, top, renaming, roles), needed)
        for top in _header_rows(sheet)
        for roles, needed in ((STEP, NEEDED), (lines.NEEDED,) * 2)
    ]
    scored = [(sum(map(table.has_any, needed)) / len(needed), table, needed) for table, needed in trials]
    return max(scored, key=lambda trial: (trial[0], len(trial[1].columns)), default=None)


def no_work(sheets: list[Sheet], renaming: Renaming) -> InputError:
    """Why no sheet says what the work is."""
    best = max(
        filter(None, (likeliest_header(sheet, renaming) for sheet in sheets)), key=lambda trial: trial[0], default=None
    )
    general = "no row names the columns job, machine and duration (or station, min, max, move and position)"
    if best is None or best[0] == 1:
        return InputError(general)
    share, table, needed = best
    hint = '. If each job visits the columns\' machines in turn, give format="flowshop" (--format)' * (
        len(layouts.time_columns(table)) > 1 and not table.has_any("machine", "duration")
    )
    return InputError(f"{f'{general}. In ' * (share < 0.4)}{table.header.place}: {table.complaint(needed)}{hint}")


def labelled(sheet: Sheet, *, flow_shop: bool) -> Sheet:
    """A matrix of bare numbers gets a header and a column of jobs, so that none of its numbers is taken for a name."""
    rows, matrix = sheet.rows, re.search(f"{_TITLES['time matrix']}|{_TITLES['machine matrix']}", sheet.title.lower())
    if not (flow_shop or matrix) or len(rows[0].cells) < 2 or any(row.at(0) is None for row in rows[1:]):
        return sheet
    width, corner = max(len(row.cells) for row in rows), str(rows[0].at(0)).upper()
    if NUMBERED.fullmatch(corner) and all(map(layouts.is_time, rows[0].cells[1:])):
        labels = [] if layouts.is_time(corner) else [None]
        letter = "O" if not flow_shop else "J" if corner.startswith("M") else "M"
        header = [*labels, *(f"{letter}{number}" for number in range(1, width + 1 - len(labels)))]
        rows = [rows[0]._replace(cells=header), *rows]
    firsts = [row.at(0) for row in rows[1:]]
    if NUMBERED.fullmatch(str(rows[0].at(0) or "")) and all(map(layouts.is_time, firsts)):
        names = ["job", *(f"J{number}" for number in range(1, len(rows)))]
        rows = [row._replace(cells=[*map(row.at, range(width)), name]) for row, name in zip(rows, names)]
    return sheet._replace(rows=rows)


def stacked(sheet: Sheet) -> list[Sheet]:
    """A sheet that has a matrix of times and one of machines, each under a line that says so, as two."""
    cuts = [
        index
        for index, row in enumerate(sheet.rows)
        if sum(cell is not None for cell in row.cells) == 1
        and re.search(f"{_TITLES['time matrix']}|{_TITLES['machine matrix']}", str(row.at(0)).lower())
    ]
    if len(cuts) != 2 or cuts[1] - cuts[0] != len(sheet.rows) - cuts[1] or cuts[1] - cuts[0] < 3:
        return [sheet]
    parts = zip(cuts, [cuts[1], len(sheet.rows)])
    return [
        Sheet(title := str(sheet.rows[a].at(0)), f"table {title!r}", sheet.rows[a + 1 : b], sheet.delimiter)
        for a, b in parts
    ]
