"""From quantities to an order's number of parts, and to the room that one of its steps takes in an oven."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeVar

from instances import limits
from instances.errors import InputError, listed
from instances.formats.reading import Notes
from instances.formats.tables.fleet import Fleet
from instances.formats.tables.orders import Order
from instances.formats.tables.records import Amount, LotFacts, Records
from instances.formats.tables.routings import Step
from instances.values import Time, simplest, spell

T = TypeVar("T")


class Lot(NamedTuple):
    """An order's number of `parts`, and its steps' `sizes` and `recipes` by their names."""

    parts: int
    sizes: Mapping[str, Time]
    recipes: Mapping[str, str | None]


WHOLE_LOT = Lot(1, {}, {})


def _said(lots: Sequence[LotFacts], fact: Callable[[LotFacts], T | None]) -> list[T]:
    return [value for value in map(fact, lots) if value is not None]


def _machines_of(step: Step, fleet: Fleet) -> set[str]:
    return {member for name in step.options if name for member in fleet.members(name)}


def _quantity_of(order: Order, needed_by: str) -> Time:
    if order.quantity is None:
        raise InputError(f"{order.place}: order {order.name} has no quantity, and {needed_by} needs it")
    return order.quantity


def _transfer_quantity(order: Order, fleet: Fleet, outside: Collection[str], notes: Notes) -> Time | None:
    """Return the pieces that move on together, or `None` for the whole lot. Of several, the largest is safe."""
    own = order.lot.transfer_quantity
    steps = [step for step in order.steps if not step.done]
    stated = {found.value for step in steps for found in _said(step.lots, lambda lot: lot.transfer_quantity)}
    if not stated:
        return own.value if own else None
    whole = {*outside, *fleet.ovens}
    can_split = [not step.rules.unbroken and not _machines_of(step, fleet) <= whole for step in steps]
    silent = [
        step.name
        for step, gives, takes in zip(steps, can_split, can_split[1:])
        if gives and takes and not _said(step.lots, lambda lot: lot.transfer_quantity)
    ]
    if silent and own is None:
        notes.doubt(
            "no transfer",
            f"{order.place}: step {listed(silent)} of order {order.name} has no transfer quantity, though another has. "
            "An order has one for all its steps, so to be safe its lot moves whole",
        )
        return None
    if silent and own:
        stated.add(own.value)
    if len(stated) > 1:
        notes.doubt(
            "transfers",
            f"{order.place}: the transfer quantity of order {order.name} differs by step. An order has one for all "
            f"its steps, so to be safe the largest counts, which is {spell(max(stated))}",
        )
    return max(stated)


def _parts_of(order: Order, fleet: Fleet, outside: Collection[str], notes: Notes) -> int:
    """Return in how many equal parts the order's lot moves on. No part is smaller than the transfer quantity."""
    lots = [order.lot, *(lot for step in order.steps for lot in step.lots)]
    counts = {found.value for found in _said(lots, lambda lot: lot.sublots)}
    transfer = _transfer_quantity(order, fleet, outside, notes)
    if transfer is not None:
        quantity = _quantity_of(order, "a transfer quantity")
        count = min(max(1, quantity // transfer), limits.PARTS)
        if quantity > transfer and count * transfer != quantity:
            reason = "does not divide" if count < limits.PARTS else "makes too many parts of"
            notes.doubt(
                "uneven transfer",
                f"{order.place}: the transfer quantity {spell(transfer)} {reason} the quantity {spell(quantity)} of "
                f"order {order.name}; to be safe it is planned in larger parts, {count} in all",
            )
        counts.add(count)
    if len(counts) > 1:
        notes.doubt("sublots", f"{order.place}: order {order.name} has several numbers of parts; the least counts")
    return min(counts, default=1)


def _nearest(order: Order, step: Step, fact: Callable[[LotFacts], T | None]) -> list[T]:
    """Return what the step's own rows say, or else its order's row, or else the rows of the order's other steps."""
    others = [lot for other in order.steps for lot in other.lots]
    return _said(step.lots, fact) or _said([order.lot], fact) or _said(others, fact)


def _stated_sizes(order: Order, step: Step) -> list[Amount]:
    """Return the lot's size in each unit that the book gives or implies."""
    sizes = _nearest(order, step, lambda lot: lot.size)
    for each in _nearest(order, step, lambda lot: lot.size_per_piece):
        sizes.append(each._replace(value=simplest(each.value * _quantity_of(order, each.cell.what))))
    for pieces, cell in _nearest(order, step, lambda lot: lot.pieces_per_tray):
        sizes.append(Amount(math.ceil(Fraction(_quantity_of(order, cell.what), pieces)), "trays", cell))
    return sizes


def _size_of(order: Order, step: Step, fleet: Fleet, notes: Notes) -> Time:
    """Return the room that the step takes, in the unit of its ovens. It is 1 for a step that uses no oven."""
    ovens = sorted(_machines_of(step, fleet).intersection(fleet.ovens))
    if not ovens:
        return 1
    where = f"{step.all_options[0].place}: step {step.name} of order {order.name}"
    units = {fleet.ovens[name].unit for name in ovens}
    if len(units) > 1:
        raise InputError(f"{where} may use {listed(ovens)}, whose capacities are in different units")
    (unit,) = units
    stated = _stated_sizes(order, step)
    sizes = [size for size in stated if size.unit == unit] or [size for size in stated if "" in (size.unit, unit)]
    if len({size.unit for size in sizes}) > 1:
        raise InputError(f"{where} has sizes in several units; give the capacity of {ovens[0]} its unit")
    if len({size.value for size in sizes}) > 1:
        notes.doubt("sizes", f"{where} has several sizes; to be safe the largest counts")
    if sizes:
        return max(size.value for size in sizes)
    if unit == "pieces":
        return _quantity_of(order, f"the capacity of {ovens[0]}")
    if unit:
        raise InputError(f"{where} has no size in {unit}, which the capacity of {ovens[0]} needs; add 'Size ({unit})'")
    if order.quantity is not None:
        notes.doubt(
            "orders or pieces",
            f"the capacity of {ovens[0]} is read as a number of orders; for pieces, call its column 'Capacity (pcs)'",
        )
    return 1


def _recipe_of(order: Order, step: Step, fleet: Fleet) -> str | None:
    """Return the recipe of a step that may use an oven."""
    if _machines_of(step, fleet).isdisjoint(fleet.ovens):
        return None
    recipes = set(_said(step.lots, lambda lot: lot.recipe))
    if len(recipes) > 1:
        raise InputError(f"{step.all_options[0].place}: the rows of step {step.name} differ in their recipe")
    return recipes.pop() if recipes else order.lot.recipe


def _as_written(order: Order, parts: int) -> Lot:
    """Return the lot of a workbook that cpmodels wrote, in which each step has its own size and recipe."""
    own = {step.name: step.lots[0] for step in order.steps if step.lots}
    sizes = {name: lot.size.value for name, lot in own.items() if lot.size}
    return Lot(parts, sizes, {name: lot.recipe for name, lot in own.items()})


def lots_of(
    records: Records, orders: Sequence[Order], fleet: Fleet, outside: Collection[str], notes: Notes
) -> dict[str, Lot]:
    """Return the lot of each order that is not done, unless the book says nothing of lots."""
    said = [row.facts.lot for row in records.steps] + [row.facts.lot for row in records.orders]
    if not fleet.ovens and not any(map(any, said)):
        return {}
    if not fleet.ovens and any(lot.size or lot.size_per_piece or lot.pieces_per_tray or lot.recipe for lot in said):
        notes.note("sizes and recipes count only in an oven, and no machine has a capacity")
    lots = {}
    for order in orders:
        if order.done:
            continue
        parts = _parts_of(order, fleet, outside, notes)
        steps = [step for step in order.steps if not step.done]
        if records.spellings.are_exact:
            lots[order.name] = _as_written(order, parts)
        else:
            sizes = {step.name: _size_of(order, step, fleet, notes) for step in steps}
            lots[order.name] = Lot(parts, sizes, {step.name: _recipe_of(order, step, fleet) for step in steps})
    return lots
