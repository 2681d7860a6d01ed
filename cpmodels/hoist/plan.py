"""A hoist's schedule."""

from collections.abc import Iterable, Mapping

import attrs

from instances import limits, values
from instances.errors import InputError, quoted
from instances.formats.json_text import FORMAT, FORMAT_2, HEAD, record
from instances.values import Number, Time, spell


def _starts(value: Iterable[Number]) -> tuple[Time, ...]:
    """Return the starts of a list, or of a mapping from the moves' numbers."""
    given = [value.get(move) for move in range(len(value))] if isinstance(value, Mapping) else value
    starts = values.items(given, "starts")
    return tuple(values.exact(start, f"the start of move {move}") for move, start in enumerate(starts))


def _cycle_time(value: Number) -> Time:
    return values.exact(value, "the cycle time")


def _laps(value: Iterable[int]) -> tuple[int, ...]:
    given = enumerate(values.items(value, "laps"), 1)
    return tuple(values.whole(laps, f"the laps of tank {step}", 0, limits.CAPACITY) for step, laps in given)


@attrs.frozen(kw_only=True)
class HoistPlan:
    """A hoist's schedule: the `starts` of its moves, by number, within a `cycle_time` that begins with move 0.

    Attributes:
        laps: by tank, from tank 1: the whole cycles that a part stays there beyond what the starts show. Only
            parallel tanks allow any. The default is zeros.
    """

    starts: tuple[Time, ...] = attrs.field(converter=_starts)
    cycle_time: Time = attrs.field(converter=_cycle_time)
    laps: tuple[int, ...] = attrs.field(default=(), converter=_laps)

    def __attrs_post_init__(self) -> None:
        if not self.starts or self.starts[0] != 0:
            raise InputError("move 0 must start at 0")
        if not self.laps:
            object.__setattr__(self, "laps", (0,) * (len(self.starts) - 1))
        if len(self.laps) != len(self.starts) - 1:
            raise InputError(f"{len(self.starts) - 1} tanks need as many laps, not {len(self.laps)}")
        for move, start in enumerate(self.starts):
            if not 0 <= start < self.cycle_time:
                raise InputError(f"move {move} starts at {spell(start)}, outside the cycle of {spell(self.cycle_time)}")

    @property
    def order(self) -> tuple[int, ...]:
        """The moves as the hoist makes them."""
        return tuple(sorted(range(len(self.starts)), key=self.starts.__getitem__))


def to_fields(plan: HoistPlan) -> dict[str, object]:
    """Return what a file holds of the plan. Only laps need format 2."""
    fields: dict[str, object] = {"cycle_time": plan.cycle_time, "starts": plan.starts, "order": plan.order}
    if any(plan.laps):
        fields |= {"format": FORMAT_2, "laps": plan.laps}
    return fields


def from_document(document: object) -> HoistPlan:
    """Return the plan that a file holds."""
    fields = record(document, [*HEAD, "cycle_time", "starts"], ["order", "laps"])
    plan = HoistPlan(starts=fields["starts"], cycle_time=fields["cycle_time"], laps=fields.get("laps", ()))
    if fields["format"] == FORMAT and any(plan.laps):
        raise InputError('format 1 has no laps; such a plan needs "format": 2')
    if fields.get("order", list(plan.order)) != list(plan.order):
        raise InputError(f"the order {quoted(fields['order'])} is not that of the starts, {list(plan.order)}")
    return plan
