"""A hoist's schedule."""

from collections.abc import Iterable, Mapping

import attrs

from instances import values
from instances.errors import InputError, quoted
from instances.formats.json_text import HEAD, record
from instances.values import Number, Time, spell


def _starts(value: Iterable[Number]) -> tuple[Time, ...]:
    given = [value.get(move) for move in range(len(value))] if isinstance(value, Mapping) else value
    return tuple(values.exact(start, f"the start of move {i}") for i, start in enumerate(values.items(given, "starts")))


def _cycle_time(value: Number) -> Time:
    return values.exact(value, "the cycle time")


@attrs.frozen(kw_only=True)
class HoistPlan:
    """A hoist's schedule: the `starts` of its moves, by number, within a `cycle_time` that begins with move 0."""

    starts: tuple[Time, ...] = attrs.field(converter=_starts)
    cycle_time: Time = attrs.field(converter=_cycle_time)

    def __attrs_post_init__(self) -> None:
        if not self.starts or self.starts[0] != 0:
            raise InputError("move 0 must start at 0")
        for move, start in enumerate(self.starts):
            if not 0 <= start < self.cycle_time:
                raise InputError(f"move {move} starts at {spell(start)}, outside the cycle of {spell(self.cycle_time)}")

    @property
    def order(self) -> tuple[int, ...]:
        """The moves as the hoist makes them."""
        return tuple(sorted(range(len(self.starts)), key=self.starts.__getitem__))


def to_fields(plan: HoistPlan) -> dict[str, object]:
    return {"cycle_time": plan.cycle_time, "starts": plan.starts, "order": plan.order}


def from_document(document: object) -> HoistPlan:
    fields = record(document, [*HEAD, "cycle_time", "starts"], ["order"])
    plan = HoistPlan(starts=fields["starts"], cycle_time=fields["cycle_time"])
    if fields.get("order", list(plan.order)) != list(plan.order):
        raise InputError(f"the order {quoted(fields['order'])} is not that of the starts, {list(plan.order)}")
    return plan
