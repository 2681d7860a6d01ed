"""The cells that say how a lot moves on, and how much room it takes."""

from fractions import Fraction

from instances import limits, values
from instances.errors import InputError
from instances.formats.tables.meaning.entries import Cell, Entry
from instances.formats.tables.meaning.headings import MEASURE, PIECES, TRAYS, UNIT_OF_AMOUNT
from instances.formats.tables.typed.cells import CellReader
from instances.formats.tables.typed.records import Amount, LotFacts, Stated
from instances.values import Time, simplest

_POUND = Fraction(45_359_237, 10**8)
_KILOGRAMS: dict[str, Time] = {
    "g": Fraction(1, 1000),
    "lb": _POUND,
    "lbs": _POUND,
    **dict.fromkeys(("kg", "kilogram", "kilograms"), 1),
    **dict.fromkeys(("t", "tonne", "tonnes"), 1000),
}


def _plural(tray: str) -> str:
    return tray.removesuffix("s") + "s"


def amount_in(cell: Cell, reader: CellReader) -> Amount:
    """Return the cell's amount, in the unit that it names or else its header does. Masses become kilograms."""
    heading = cell.column.heading
    unit = heading.unit
    in_words = UNIT_OF_AMOUNT.search(f" {heading.stem}")
    if not unit and in_words:
        unit = in_words["unit"]
    in_cell = UNIT_OF_AMOUNT.search(cell.value.lower()) if isinstance(cell.value, str) else None
    if in_cell:
        unit = in_cell["unit"]
        cell = cell._replace(value=str(cell.value)[: in_cell.start()])
    value = reader.number(cell)
    if unit in _KILOGRAMS:
        return Amount(simplest(value * _KILOGRAMS[unit]), "kg", cell, is_converted=_KILOGRAMS[unit] != 1)
    if unit in PIECES:
        return Amount(value, "pieces", cell)
    if unit in TRAYS:
        return Amount(value, _plural(unit), cell)
    return Amount(value, unit, cell)


def _pieces_per_tray(cell: Cell, reader: CellReader) -> Amount:
    pieces = reader.number(cell)
    if not pieces:
        raise InputError(f"{cell.what} is 0")
    tray = next((word for word in cell.column.heading.words.split() if word in TRAYS), "tray")
    return Amount(pieces, _plural(tray), cell)


def _transfer_quantity(cell: Cell, entry: Entry, reader: CellReader) -> Stated[Time] | None:
    """A transfer quantity of 0 is how ERP systems say that there is none."""
    unit = cell.column.unit
    is_as_the_quantity = "quantity" in entry and entry["quantity"].column.unit == unit
    if (MEASURE.fullmatch(unit) or unit in TRAYS) and not is_as_the_quantity:
        raise InputError(f"{cell.what} is in {unit}; give it in pieces, or with no unit if the quantity is in {unit}")
    pieces = reader.number(cell)
    if not pieces:
        return None
    return Stated(pieces, cell)


def lot_facts(entry: Entry, reader: CellReader) -> LotFacts:
    """Return what the row says of its lot."""
    transfer = entry.given("transfer_quantity")
    sublots = entry.given("sublots")
    size = entry.given("size")
    per_piece = entry.given("size_per_piece")
    per_tray = entry.given("pieces_per_tray")
    recipe = entry.filled("recipe")
    size_per_piece = None
    if per_piece:
        amount = amount_in(per_piece, reader)
        size_per_piece = amount._replace(value=simplest(Fraction(amount.value, per_piece.column.heading.pieces or 1)))
    return LotFacts(
        transfer_quantity=transfer and _transfer_quantity(transfer, entry, reader),
        sublots=sublots and Stated(values.whole(reader.number(sublots), sublots.what, 1, limits.PARTS), sublots),
        size=size and amount_in(size, reader),
        size_per_piece=size_per_piece,
        pieces_per_tray=per_tray and _pieces_per_tray(per_tray, reader),
        recipe=reader.name(recipe, "recipe") if recipe else None,
    )
