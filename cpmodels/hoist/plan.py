"""A hoist's schedule."""

from collections.abc import Iterable, Mapping

import attrs

from instances import values
from instances.errors import InputError
from instances.values import Number, Time, spell


def _starts(value: Iterable[Number]) -> tuple[Time, ...]:
    given = [value.get(move) for move in range(len(value))] if isinstance(value, Mapping) else value
    return tuple(values.exact(start, f"the start of move {i}") for i, start in enumerate(values.items(given, "starts")))


def _cycle_time(value: Number) -> Time:
    return values.exact(value, "the cycle time")


@attrs.frozen(kw_only=True)
class HoistPlan:
    """When each move starts, by move number, within a cycle that begins with move 0 at time 0."""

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
