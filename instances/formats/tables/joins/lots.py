"""From quantities to an order's number of parts, and to the room that one of its steps takes in an oven."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from instances import limits
from instances.errors import listed
from instances.formats.reading import Notes
from instances.formats.tables.joins.fleet import Fleet
from instances.formats.tables.joins.orders import Order
from instances.formats.tables.joins.oven_loads import OvenLoads
from instances.formats.tables.joins.routings import Step
from instances.formats.tables.typed.records import Records, said
from instances.values import Time, spell


class Lot(NamedTuple):
    """An order's number of `parts`, and its steps' `sizes` and `recipes` by their names."""

    parts: int
    sizes: Mapping[str, Time]
    recipes: Mapping[str, str | None]


WHOLE_LOT = Lot(1, {}, {})


def _can_split(step: Step, fleet: Fleet, outside: Collection[str]) -> bool:
    """Return whether the step can take and give its lot in parts, on one of its machines at least."""
    return not step.rules.unbroken and not fleet.machines_of(step.options) <= {*outside, *fleet.ovens}


def _doubt_fixed_times(order: Order, fleet: Fleet, outside: Collection[str], notes: Notes) -> None:
    """Among times per piece, a plain duration may be one that each part takes in full, as in a bath."""
    steps = [step for step in order.steps if not step.done and _can_split(step, fleet, outside)]
    fixed = [step for step in steps if any(option.times.run for option in step.all_options)]
    if fixed and any(option.times.per_piece for step in steps for option in step.all_options):
        notes.doubt(
            "fixed time",
            f"{fixed[0].all_options[0].place}: step {fixed[0].name} of order {order.name} has no time per piece, and "
            "each part is taken to need its share of the duration; if it takes the lot whole, mark it unbroken",
        )


def _transfer_quantity(order: Order, fleet: Fleet, outside: Collection[str], notes: Notes) -> Time | None:
    """Return the pieces that move on together, or `None` for the whole lot. Of several, the largest is safe."""
    own = order.lot.transfer_quantity
    steps = [step for step in order.steps if not step.done]
    stated = {found.value for step in steps for found in said(step.lots, lambda lot: lot.transfer_quantity)}
    if not stated:
        return own.value if own else None
    can_split = [_can_split(step, fleet, outside) for step in steps]
    silent = [
        step.name
        for step, gives, takes in zip(steps, can_split, can_split[1:])
        if gives and takes and not said(step.lots, lambda lot: lot.transfer_quantity)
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
    counts = {found.value for found in said(lots, lambda lot: lot.sublots)}
    transfer = _transfer_quantity(order, fleet, outside, notes)
    if transfer is not None:
        quantity = order.quantity_for("a transfer quantity")
        count = min(max(1, quantity // transfer), limits.PARTS)
        if quantity > transfer and count * transfer != quantity:
            reason = "does not divide" if count < limits.PARTS else "makes too many parts of"
            remedy = f"it is planned in larger parts, {count} in all" if count > 1 else "its lot moves whole"
            notes.doubt(
                "uneven transfer",
                f"{order.place}: the transfer quantity {spell(transfer)} {reason} the quantity {spell(quantity)} of "
                f"order {order.name}; to be safe {remedy}",
            )
        counts.add(count)
    if len(counts) > 1:
        notes.doubt("sublots", f"{order.place}: order {order.name} has several numbers of parts; the least counts")
    return min(counts, default=1)


def _as_written(order: Order, parts: int) -> Lot:
    """Return the lot of a workbook that cpmodels wrote, in which each step has its own size and recipe."""
    own = {step.name: step.lots[0] for step in order.steps if step.lots}
    sizes = {name: lot.size.value for name, lot in own.items() if lot.size}
    return Lot(parts, sizes, {name: lot.recipe for name, lot in own.items()})


def lots_of(
    records: Records, orders: Sequence[Order], fleet: Fleet, outside: Collection[str], notes: Notes
) -> dict[str, Lot]:
    """Return the lot of each order that is not done, unless the book says nothing of lots."""
    if not fleet.ovens and not any(map(any, records.lots)):
        return {}
    loads = OvenLoads(records, fleet, notes)
    lots = {}
    for order in orders:
        if order.done:
            continue
        parts = _parts_of(order, fleet, outside, notes)
        if parts > 1:
            _doubt_fixed_times(order, fleet, outside, notes)
        steps = [step for step in order.steps if not step.done]
        if records.spellings.are_exact:
            lots[order.name] = _as_written(order, parts)
        else:
            sizes = {step.name: loads.size(order, step) for step in steps}
            lots[order.name] = Lot(parts, sizes, {step.name: loads.recipe(order, step) for step in steps})
    return lots
