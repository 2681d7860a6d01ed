"""The account of a book: so many rows and hours came in, and so many operations and hours are planned."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction

from instances.dates import SECONDS
from instances.errors import InputError
from instances.formats.tables.joins.orders import Order
from instances.formats.tables.joins.routings import Step
from instances.formats.tables.joins.shops import duration_and_deviation
from instances.formats.tables.typed.records import Records
from instances.shop import Shop
from instances.values import Time

_PLANNED = "in planned steps"
_CHOICES = "in further choices of machine"
_REPEATS = "in repeats, which count once"
_DONE = "in steps that are done"
_NOT_ORDERED = "in routings that no order uses"
_OTHERS = "in totals, or added to their step's run"


def _role(row: int, step: Step, order: Order) -> str:
    if order.done or step.done:
        return _DONE
    if row == step.rows[0]:
        return _PLANNED
    return _REPEATS if row in step.repeats else _CHOICES


def _in_hours(time: Time, unit: str | None) -> str:
    if unit is None:
        return f"{float(time):,.6g}"
    return f"{float(time * Fraction(SECONDS[unit], SECONDS['h'])):,.2f}".rstrip("0").rstrip(".") + " h"


def account_of(records: Records, orders: Sequence[Order], shop: Shop) -> list[tuple[str, str]]:
    """Return its lines, each after its label. A routing's rows count once, and its hours for each order."""
    roles: dict[str, str] = {}  # by the place of a row
    times = defaultdict[str, Time](int)
    for order in sorted(orders, key=lambda order: bool(order.done)):
        for step in order.steps:
            for row in step.rows:
                record = records.steps[row]
                roles.setdefault(record.place, _role(row, step, order))
                with suppress(InputError):  # an order that is done need not have a quantity
                    times[_role(row, step, order)] += duration_and_deviation(record.options[0], order)[0]
    rows = Counter(roles.values())
    with_records = len({record.place for record in records.steps})
    rows.update({_NOT_ORDERED: with_records - len(roles), _OTHERS: max(0, records.rows_of_work - with_records)})
    planned = sum(operation.modes[0].duration for operation in shop.operations)
    unit = records.unit
    by_role = [f"{_in_hours(time, unit)} {role}" for role, time in times.items()]
    return [
        ("Rows in", f"{rows.total():,}: {'; '.join(f'{count:,} {role}' for role, count in rows.items() if count)}"),
        ("Work in", f"{_in_hours(sum(times.values()), unit)}: {'; '.join(by_role)}"),
        (
            "Planned",
            f"{len(shop.operations):,} operations, which take {_in_hours(planned, unit)} on their first machines",
        ),
    ]
