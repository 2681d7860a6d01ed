"""What an order's steps are to an oven: the room that each takes, and its recipe."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import TypeVar

from instances.errors import InputError, listed
from instances.formats.open_points import Answer
from instances.formats.reading import Notes
from instances.formats.tables.joins.fleet import Fleet
from instances.formats.tables.joins.orders import Order
from instances.formats.tables.joins.routings import Step
from instances.formats.tables.typed.records import Amount, LotFacts, Records, said
from instances.formats.tables.typed.spellings import NUMBERED
from instances.values import Time, simplest

T = TypeVar("T")

_MASS = re.compile(r"weight|mass|gewicht")
_OF_A_STEP = re.compile("desc|text", re.IGNORECASE)
_LIKE_A_RECIPE = re.compile(r"\btemp|program|°", re.IGNORECASE)


def _nearest(order: Order, step: Step, fact: Callable[[LotFacts], T | None]) -> list[T]:
    """Return what the step's own rows say, or else its order's row, or else the rows of the order's other steps."""
    others = [lot for other in order.steps for lot in other.lots]
    return said(step.lots, fact) or said([order.lot], fact) or said(others, fact)


def _stated_sizes(order: Order, step: Step) -> list[Amount]:
    """Return the lot's size in each unit that the book gives or implies."""
    sizes = _nearest(order, step, lambda lot: lot.size)
    for each in _nearest(order, step, lambda lot: lot.size_per_piece):
        sizes.append(each._replace(value=simplest(each.value * order.quantity_for(each.cell.what))))
    for tray in _nearest(order, step, lambda lot: lot.pieces_per_tray):
        sizes.append(tray._replace(value=math.ceil(Fraction(order.quantity_for(tray.cell.what), tray.value))))
    return sizes


def _may_share_unit(size: Amount, capacity: Amount) -> bool:
    """Return whether one of the two names no unit, and could have that of the other."""
    if not capacity.unit:
        return True
    is_mass = _MASS.search(size.cell.column.heading.stem)
    return not size.unit and (capacity.unit == "kg" or not is_mass)


class OvenLoads:
    """The sizes and the recipes of a book's steps. A guess that could overfill an oven gets a warning."""

    def __init__(self, records: Records, fleet: Fleet, notes: Notes) -> None:
        self._by_product = records.by_product
        self._fleet = fleet
        self._notes = notes
        lots = records.lots
        self._has_sizes = any(lot.size or lot.size_per_piece or lot.pieces_per_tray for lot in lots)
        has_recipes = any(lot.recipe for lot in lots)
        if not fleet.ovens and (self._has_sizes or has_recipes):
            notes.note("sizes and recipes count only in an oven, and no machine has a capacity")
        if fleet.ovens and not has_recipes:
            self._doubt_missing_recipes(records)
        for oven in sorted(fleet.timed_by_piece.intersection(fleet.ovens)):
            notes.doubt(
                "oven by piece",
                f"{oven!r} is an oven, but has a time per piece. A run lasts as long as its longest order, "
                "and the times of its orders do not add up",
            )

    def _doubt_missing_recipes(self, records: Records) -> None:
        """Without recipes, any steps share a run. A spare column, or the names of the steps, may speak against that."""
        shared = "no column is read as a recipe, so any orders may share an oven's run"
        for ignored in self._notes.ignored:
            if ignored.column and not ignored.asked and _LIKE_A_RECIPE.search(ignored.column):
                self._notes.doubt(
                    "recipe",
                    f"{shared}; if {ignored.column!r} keeps them apart, give --column '{ignored.column}=recipe'",
                    Answer.for_column(ignored.sheet or "", ignored.column, "recipe"),
                )
        treatments = defaultdict[str, set[str]](set)
        for row in records.steps:
            texts = [
                row.name,
                *(text for header, text in records.labels.get(row.place, {}).items() if _OF_A_STEP.search(header)),
            ]
            for oven in self._fleet.machines_of(option.machine for option in row.options):
                treatments[oven].add(" ".join(text for text in texts if text and not NUMBERED.fullmatch(text)))
        for oven in self._fleet.ovens:
            if len(treatments[oven]) > 1 and not records.spellings.are_exact:
                names = listed(map(repr, sorted(treatments[oven])), 4)
                self._notes.doubt("recipe", f"{shared}, even {names} in {oven}; a column 'recipe' keeps them apart")

    def _ovens_of(self, step: Step) -> list[str]:
        return sorted(self._fleet.machines_of(step.options).intersection(self._fleet.ovens))

    def _in_the_ovens_unit(self, order: Order, stated: Sequence[Amount], oven: str, where: str) -> list[Amount]:
        """Return those of the sizes that are in the unit of the oven's capacity, or can be taken to be."""
        capacity = self._fleet.ovens[oven]
        sizes = [size for size in stated if size.unit == capacity.unit]
        if sizes:
            return sizes
        sizes = [size for size in stated if _may_share_unit(size, capacity)]
        if sizes and capacity.unit == "pieces" and order.quantity is not None:
            header = sizes[0].cell.column.header
            self._notes.doubt(
                "size or quantity",
                f"{where} takes the room of its quantity in {oven}, since {header!r} has no unit; "
                "if that counts pieces, put (pcs) in its header",
            )
            return []
        if len({size.unit for size in sizes}) > 1:
            raise InputError(f"{where} has sizes in several units; give the capacity of {oven} its unit")
        for size in sizes:
            if size.is_converted or capacity.is_converted:
                bare = capacity if size.unit else size
                raise InputError(
                    f"{where}: only one of its size and the capacity of {oven} has a unit; "
                    f"put one in the header {bare.cell.column.header!r}"
                )
            if size.unit:
                self._notes.note(f"the capacity of {oven} has no unit, and is read in {size.unit}, as the sizes are")
        return sizes

    def _doubt_size_of_routing(self, order: Order, size: Amount, where: str) -> None:
        """A product's routing serves orders of any quantity, so a size in it is likely that of one piece."""
        column = size.cell.column
        is_in_routing = self._by_product and size is not order.lot.size
        if is_in_routing and column.field == "size" and order.quantity not in (None, 1):
            self._notes.doubt(
                "size of a piece",
                f"{where}: {column.header!r} is read as the size of the whole order, whatever its quantity; "
                "if it is that of one piece, add 'per piece' to the header",
            )

    def _unstated_size(self, order: Order, oven: str, where: str) -> Time:
        unit = self._fleet.ovens[oven].unit
        if unit == "pieces":
            return order.quantity_for(f"the capacity of {oven}")
        if unit:
            raise InputError(f"{where} has no size in {unit}, which the capacity of {oven} needs; add 'Size ({unit})'")
        if self._has_sizes:
            self._notes.doubt("no size", f"{where} has no size, though others have, and counts as 1 in {oven}")
        elif order.quantity is not None:
            self._notes.doubt(
                "orders or pieces",
                f"the capacity of {oven} is read as a number of orders; for pieces, call its column 'Capacity (pcs)'",
            )
        return 1

    def size(self, order: Order, step: Step) -> Time:
        """Return the room that the step takes, in the unit of its ovens. It is 1 for a step that uses no oven."""
        ovens = self._ovens_of(step)
        if not ovens:
            return 1
        where = f"{step.all_options[0].place}: step {step.name} of order {order.name}"
        if len({self._fleet.ovens[name].unit for name in ovens}) > 1:
            raise InputError(f"{where} may use {listed(ovens)}, whose capacities are in different units")
        sizes = self._in_the_ovens_unit(order, _stated_sizes(order, step), ovens[0], where)
        if not sizes:
            return self._unstated_size(order, ovens[0], where)
        if len({size.value for size in sizes}) > 1:
            self._notes.doubt("sizes", f"{where} has several sizes; to be safe the largest counts")
        largest = max(sizes, key=lambda size: size.value)
        self._doubt_size_of_routing(order, largest, where)
        return largest.value

    def recipe(self, order: Order, step: Step) -> str | None:
        """Return the recipe of a step that may use an oven."""
        if not self._ovens_of(step):
            return None
        where = step.all_options[0].place
        recipes = set(said(step.lots, lambda lot: lot.recipe))
        if len(recipes) > 1:
            raise InputError(f"{where}: the rows of step {step.name} differ in their recipe")
        if recipes:
            return recipes.pop()
        with_recipes = [other for other in order.steps if said(other.lots, lambda lot: lot.recipe)]
        if order.lot.recipe is None and any(not self._ovens_of(other) for other in with_recipes):
            self._notes.doubt(
                "recipe elsewhere",
                f"{where}: step {step.name} of order {order.name} has no recipe; one in the row of a step that "
                "uses no oven does not count",
            )
        return order.lot.recipe
