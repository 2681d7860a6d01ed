"""A block whose topic and columns are known."""

import re

import attrs

from instances.errors import InputError
from instances.formats.tables.meaning.blocks import MACHINE_MATRIX_TITLE, TIME_MATRIX_TITLE, Block
from instances.formats.tables.meaning.columns import Assignment, Column
from instances.formats.tables.meaning.entries import Entry
from instances.formats.tables.meaning.fields import FIELDS, Topic
from instances.formats.tables.meaning.headings import heading
from instances.formats.tables.meaning.renaming import Renaming

ABSENCES = r"absen|vacation|\bleave\b|\bsick|time off|days off|urlaub|abwesen"
# Words by which a title tells its table's topic.
TITLES = {
    Topic.ORDERS: r"order|demand|auftr",
    Topic.MACHINES: r"machine|resource|work ?cent|equipment|maschine",
    Topic.PEOPLE: r"people|person|staff|employee|worker|operator|crew|team|labou?r|tool|fixture|skill|mitarbeiter",
    Topic.SHIFTS: r"shift|calendar|working|opening|schicht",
    Topic.DOWNTIME: rf"{ABSENCES}|down|mainten|closed|closure|unavail|outage|holiday|stop|break|service|wartung",
    Topic.OVERTIME: r"over ?time|extra|additional|uberstund|mehrarbeit|sonderschicht",
    Topic.CHANGEOVERS: r"change ?over|setup|set up|clean|transition|rust",
    Topic.MACHINE_MATRIX: MACHINE_MATRIX_TITLE,
    Topic.TIME_MATRIX: TIME_MATRIX_TITLE,
    Topic.SETTINGS: r"^settings$",
    Topic.TRAVEL: r"travel|empty|unloaded|distance|fahrzeit|leerfahrt",
}


def is_titled(block: Block, renaming: Renaming, topic: Topic) -> bool:
    """Return whether the block's title, or the user, says that it is about this topic."""
    said = renaming.topic_of(block.title)
    if said:
        return said == topic
    return topic in TITLES and bool(re.search(TITLES[topic], heading(block.title).words))


@attrs.frozen(eq=False)
class Table:
    """A block that is read as a `topic`.

    Attributes:
        columns: the field of each.
        taken: the columns that its layout reads in its own way, such as one for each machine.
        guesses: the columns that are known only by their cells, each with what it is read as.
    """

    block: Block
    renaming: Renaming
    topic: Topic
    columns: Assignment
    taken: list[Column] = attrs.field(factory=list)
    guesses: list[tuple[Column, str]] = attrs.field(factory=list)

    @property
    def place(self) -> str:
        return self.block.header_row.place

    def is_titled(self, topic: Topic) -> bool:
        return is_titled(self.block, self.renaming, topic)

    def mentions(self, *fields: str) -> bool:
        """Return whether a spare column is named as one of these fields, which the topic does not have."""
        spare = [column for column in self.columns.spare if not self.renaming.ignores(column.header)]
        return any(FIELDS[field].rank(column.heading) for column in spare for field in fields)

    def taking(self, columns: list[Column]) -> "Table":
        return attrs.evolve(self, columns=self.columns.without(columns), taken=columns)

    def with_field(self, column: Column, field: str) -> "Table":
        return attrs.evolve(self, columns=self.columns.with_field(column, field))

    def entries(self) -> list[Entry]:
        """Return an entry for each row. Further columns of a field that repeats are numbered, as in "unit 2"."""
        if self.block.sheet.delimiter:
            self._check_widths()
        columns = dict(self.columns.by_field)
        for number, column in enumerate(self.columns.repeats, 2):
            columns[f"{column.field} {number}"] = column
        return [Entry(row, columns) for row in self.block.rows]

    def _check_widths(self) -> None:
        """In a text file, a row of the wrong width shows a delimiter inside a cell, or a file that was cut short."""
        rows = self.block.rows
        width = len(self.block.headers)
        usual = width
        if len(rows) > 1:
            usual = max(width, min(len(row.cells) for row in rows))
        for row in rows:
            if len(row.cells) > width and (len(row.cells) > usual or any(row.cells[width:])):
                raise InputError(f"{row.place}: more cells than column names; quote a cell that holds the delimiter")
        if len(rows) > 1 and all(len(row.cells) >= width for row in rows[:-1]):
            last = rows[-1]
            if any(column.position >= len(last.cells) for column in self.columns.used):
                raise InputError(
                    f"{last.place}: the last row has {len(last.cells)} of {width} cells; it looks truncated"
                )
