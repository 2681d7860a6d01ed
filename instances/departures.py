"""The moments at which a lorry leaves or comes: with finished orders, or to and from outside work."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Mapping

import attrs

from instances import limits, values
from instances.calendars import Calendar, Pattern
from instances.errors import InputError, listed, place, quoted
from instances.values import Number, Time, simplest


@attrs.frozen
class Departures:
    """The moments `at` of each `period`, for ever. They are in order, and from 0 to just below the period."""

    at: tuple[Time, ...]
    period: Time

    @classmethod
    def of(cls, moments: Iterable[Time], period: Time) -> "Departures":
        return cls(tuple(sorted({simplest(moment % period) for moment in moments})), period)

    def first_from(self, time: Time) -> Time:
        """Return the first departure at this time or after it."""
        periods, within = divmod(time, self.period)
        more, index = divmod(bisect_left(self.at, within), len(self.at))
        return simplest((periods + more) * self.period + self.at[index])

    def last_until(self, time: Time) -> Time:
        """Return the last departure at this time or before it."""
        periods, within = divmod(time, self.period)
        more, index = divmod(bisect_right(self.at, within) - 1, len(self.at))
        return simplest((periods + more) * self.period + self.at[index])

    def times(self) -> tuple[Time, ...]:
        return *self.at, self.period

    def changed(self, change: Callable[[Time], Time]) -> "Departures":
        """Return the departures with each of their times changed, such as rounded or scaled."""
        return _checked(map(change, self.at), change(self.period))

    def as_calendar(self) -> Calendar:
        """Return a calendar that opens for one step at each departure. All times must be whole."""
        return Calendar(Pattern([(moment, moment + 1) for moment in self.at], self.period))


def _checked(moments: Iterable[Number], period: Number) -> Departures:
    times = [values.length(moment, "a moment") for moment in moments]
    length = values.length(period, "the period")
    if not times or not length:
        raise InputError('"at" needs at least one moment, and the period must be above 0')
    limits.at_most(len(times), limits.OPERATIONS, "moments")
    return Departures.of(times, length)


def checked_departures(value: Departures | Mapping[str, object] | None, what: str) -> Departures | None:
    """Return the departures that a user gives as {"at": [...], "period": ...}."""
    if value is None or isinstance(value, Departures):
        return value
    with place(what):
        if not isinstance(value, Mapping):
            raise InputError(f'write it as in {{"at": [900, 2340], "period": 10080}}, not as {quoted(value)}')
        if set(value) != {"at", "period"}:
            raise InputError(f'it needs the keys "at" and "period", and has {listed(map(repr, value)) or "none"}')
        return _checked(values.items(value["at"], '"at"'), values.length(value["period"], "the period"))
