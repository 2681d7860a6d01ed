"""Which field each column of a block is, if the block is about some topic. Both headers and values count."""

import re
from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import NamedTuple

import attrs

from instances.dates import SECONDS
from instances.formats.tables.grid.grids import Value
from instances.formats.tables.meaning.blocks import Block
from instances.formats.tables.meaning.fields import FIELDS, Field, Holds, Topic, fields_of, names_a_field
from instances.formats.tables.meaning.headings import UNIT_OF_AMOUNT, UNITS, Heading, heading
from instances.formats.tables.meaning.renaming import Renaming
from instances.formats.tables.typed.spellings import NUMBERED, is_compact_date, is_date, is_number, is_time

_PATH = re.compile(r"(?: *(?:/|:+|-?>|\\|__) *|\.(?=\S)| - )(?![^(\[]*[)\]])")


@attrs.frozen(eq=False)
class Column:
    """A column of a block.

    Attributes:
        position: its place in each row.
        header, heading: the text above it, and that text taken apart; or what the user says in its place.
        field: what it is read as, or "" if nothing.
        has_addresses: whether a message can give its cells' addresses.
        holds_floats: whether all its cells read like "10.0", as pandas writes whole numbers.
        sheet: the title of its table.
    """

    position: int
    header: str
    heading: Heading
    field: str = ""
    has_addresses: bool = False
    holds_floats: bool = False
    sheet: str = ""

    @property
    def unit(self) -> str:
        return self.heading.unit

    @property
    def holds(self) -> Holds:
        return FIELDS[self.field].holds

    def read_as(self, field: str, unit: str | None = None) -> "Column":
        """Return the column with this field, and with this unit if one is given."""
        if unit is None:
            return attrs.evolve(self, field=field)
        return attrs.evolve(self, field=field, heading=self.heading._replace(unit=unit))

    def as_header(self, field: str) -> "Column":
        """Return the column for a cell that is its header, and so is a name whatever the column holds."""
        return attrs.evolve(self, field=field, holds_floats=False)


class Tie(NamedTuple):
    """The `other` column names a field as well as the one that was `taken` for it."""

    taken: Column
    other: Column


@attrs.frozen
class Assignment:
    """The columns of a block: those `by_field`, further ones of a field that `repeats`, and the `spare` ones."""

    by_field: dict[str, Column]
    repeats: list[Column]
    spare: list[Column]
    ties: list[Tie]

    def has(self, *fields: str) -> bool:
        """Return whether any of these fields has a column."""
        return any(field in self.by_field for field in fields)

    @property
    def used(self) -> list[Column]:
        return sorted([*self.by_field.values(), *self.repeats], key=lambda column: column.position)

    @property
    def all(self) -> list[Column]:
        return sorted([*self.used, *self.spare], key=lambda column: column.position)

    def with_field(self, column: Column, field: str) -> "Assignment":
        """Return the assignment in which this column has that field instead, or none if it is ""."""
        by_field = {name: other for name, other in self.by_field.items() if other.position != column.position}
        spare = [other for other in self.spare if other.position != column.position]
        if not field:
            return attrs.evolve(self, by_field=by_field, spare=[*spare, column.read_as("")])
        return attrs.evolve(self, by_field=by_field | {field: column.read_as(field)}, spare=spare)

    def without(self, taken: Collection[Column]) -> "Assignment":
        """Return the assignment without the columns that a layout reads in its own way."""
        positions = {column.position for column in taken}
        by_field = {name: column for name, column in self.by_field.items() if column.position not in positions}
        return attrs.evolve(self, by_field=by_field, spare=[c for c in self.spare if c.position not in positions])


def min_is_minimum(block: Block, text: str) -> bool:
    """Return whether this header's "(min)" stands beside a "(max)" of the same name, and so is no unit."""
    if not re.search(r"[(\[] *min\.? *[)\]]", text, re.IGNORECASE):
        return False
    stem = heading(text, min_is_minimum=True).stem
    others = [heading(header.text) for header in block.headers]
    return any(other.stem == stem and other.qualifier in ("max", "maximum") and not other.unit for other in others)


def _without_table_names(texts: Sequence[str]) -> Sequence[str]:
    """Return headers such as "Lines/Machine" without the name of their table, if only then one names the machine."""
    if any(FIELDS["machine"].rank(heading(text)) for text in texts):
        return texts
    shortened = []
    for text in texts:
        path = _PATH.split(text)
        endings = [" ".join(path[skipped:]) for skipped in range(1, len(path))]
        if names_a_field(heading(text)):
            endings = []
        shortened.append(next((ending for ending in endings if names_a_field(heading(ending))), text))
    return shortened if any(FIELDS["machine"].rank(heading(text)) for text in shortened) else texts


def columns_of(block: Block, renaming: Renaming) -> list[Column]:
    """Return the block's columns, with no fields yet."""
    columns = []
    meant = _without_table_names([header.text for header in block.headers])
    for position, header in enumerate(block.headers):
        own = heading(meant[position], min_is_minimum=min_is_minimum(block, header.text))
        floats = all(re.fullmatch(r"\d+\.0", str(value or "0.0")) for value in block.sample(position))
        found = renaming.heading(header.text, own)
        columns.append(Column(position, header.text, found, "", block.sheet.has_addresses, floats, block.title))
    return columns


def _is_time_unit(value: Value) -> bool:
    return any(UNITS.get(word) in SECONDS for word in re.split(r"[\s/.]+", str(value).lower()))


def _is_yes(value: Value) -> bool:
    return str(value).lower() in ("yes", "y", "true", "x")


def values_fit(field: Field, values: Sequence[Value]) -> bool:
    """Return whether a column with these values, none of them blank, could be the field."""
    if field.holds is Holds.RANK:
        return all(NUMBERED.fullmatch(str(value)) for value in values)
    if field.holds is Holds.UNIT:
        return any(map(_is_time_unit, values))
    if field.holds in (Holds.COUNT, Holds.NUMBER, Holds.SHARE, Holds.RATE):
        return 2 * sum(map(is_number, values)) >= len(values)
    if field.holds is Holds.AMOUNT:
        amounts = [UNIT_OF_AMOUNT.sub("", value.lower()) if isinstance(value, str) else value for value in values]
        return 2 * sum(map(is_number, amounts)) >= len(values)
    if field.holds is Holds.LENGTH:
        return 2 * sum(is_time(value) or is_number(value) for value in values) >= len(values)
    if field.name == "given":  # "confirmed" may be a yes or a no too
        return all(is_date(value) or is_number(value) for value in values)
    if field.name == "date":
        return bool(values) and all(is_date(value) or is_compact_date(value) for value in values)
    if field.name in ("operator", "setter", "tool", "needs", "with"):  # numbers would be counts or hours of labour
        return bool(values) and not any(is_number(value) or is_time(value) or _is_yes(value) for value in values)
    if field.name == "days":
        return not any(map(is_date, values))
    return True


# These fields have names with other meanings too, so a column is one of them only if its values fit.
# For any other field, a value that does not fit is an error to name.
_NEED_FITTING_VALUES = (
    "sequence",
    "order_line",
    "unit",
    "count",
    "date",
    "days",
    "efficiency",
    "base_quantity",
    "planned",
    "given",
    "pieces_done",
    "pieces_left",
    "size",
    "size_per_piece",
    "oven_capacity",
    "operator",
    "setter",
    "tool",
    "needs",
    "with",
)


@lru_cache(maxsize=2**15)  # every layout asks again
def _rank(field: Field, header: str, found: Heading) -> tuple[int, int] | None:
    if field.repeats:  # as in "Alternative machine 2", or in "Setup unit"
        found = heading(re.sub(r"[ ._#]*\d+$", "", header))
        *first, last = found.words.split() or [""]
        if field.holds is Holds.UNIT and first and last in field.names and "per" not in first:
            return len(field.names), 0
    return field.rank(found)


class _Score(NamedTuple):
    """How well a column suits a field. Less is better."""

    is_not_the_users: bool
    values_do_not_fit: bool
    name_rank: int
    looseness: int


def _score(field: Field, column: Column, block: Block, renaming: Renaming) -> _Score | None:
    if renaming.of(column.header) is not None:
        return _Score(False, False, 0, 0) if renaming.says(column.header, field) else None
    rank = _rank(field, column.header, column.heading)
    if rank is None:
        return None
    fits = values_fit(field, block.given(column.position))
    is_plainly_named = field.name == "sequence" and "seq" in column.header.lower()
    if not fits and field.name in _NEED_FITTING_VALUES and not is_plainly_named:
        return None
    return _Score(True, not fits, *rank)


def assign(
    block: Block, columns: list[Column], topic: Topic, needed: Collection[str], renaming: Renaming
) -> Assignment:
    """Give each field of the topic its best column. No field takes the last column that a `needed` one could have."""
    scores: dict[str, dict[Column, _Score]] = {}
    for field in fields_of(topic):
        scored = {column: _score(field, column, block, renaming) for column in columns if column.header}
        scores[field.name] = {column: score for column, score in scored.items() if score}
    free = set(columns)
    by_field: dict[str, Column] = {}
    repeats = []
    ties = []
    for name, candidates in scores.items():
        reserved = set()
        for other in set(needed) - {name, *by_field}:
            left = free.intersection(scores[other])
            if len(left) == 1 and name not in needed:
                reserved |= left
        ranked = sorted((column for column in candidates if column in free - reserved), key=candidates.__getitem__)
        if not ranked:
            continue
        best, *others = ranked
        by_field[name] = best.read_as(name)
        free.remove(best)
        if FIELDS[name].repeats:
            repeats += [column.read_as(name) for column in others]
            free.difference_update(others)
        else:
            ties += [Tie(by_field[name], other) for other in others if candidates[other][:3] == candidates[best][:3]]
    spare = [column for column in columns if column in free]
    return Assignment(by_field, repeats, spare, [tie for tie in ties if tie.other in free])
