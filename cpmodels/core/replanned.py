"""What a replan knows beyond its plan: the dates that were given, and how each stands."""

from collections.abc import Iterator, Mapping

import attrs

from cpmodels.core.display import Fact
from instances import values
from instances.dates import Clock
from instances.errors import InputError, quoted
from instances.formats.json_text import record
from instances.values import Time

KEPT = "kept"
AT_RISK = "at risk"
BROKEN = "broken"

_MOST_NAMED = 15


@attrs.frozen
class GivenDate:
    """How one order stands to the date that it was given.

    Attributes:
        given, promise, planned: that date, today's promise, and its end if nothing more is late.
        cause: why the promise is later than the date, or "" if it is not.
    """

    given: Time
    promise: Time
    planned: Time
    cause: str = ""

    @property
    def state(self) -> str:
        """It is "kept" if the promise meets the date, "at risk" if only the planned end does, and else "broken"."""
        if self.promise <= self.given:
            return KEPT
        if self.planned <= self.given:
            return AT_RISK
        return BROKEN


@attrs.frozen(kw_only=True)
class Memo:
    """What one plan passes on to the next.

    Attributes:
        now: when it was made.
        start: the date of its time 0, if it has dates.
        given: by order, its given date.
        changeovers_left: by machine that is being changed over, the time that is left of that.
        families: those of the operations that machines ran last, which may have left the book by tomorrow.
        crews: by operation under way, who is on it, in the order of its needs.
        runs_began: by operation under way whose run has begun, when it did.
    """

    now: Time = 0
    start: str | None = None
    given: dict[str, Time] = attrs.field(hash=False)
    changeovers_left: dict[str, Time] = attrs.field(factory=dict, hash=False)
    families: dict[str, str] = attrs.field(factory=dict, hash=False)
    crews: dict[str, tuple[str, ...]] = attrs.field(factory=dict, hash=False)
    runs_began: dict[str, Time] = attrs.field(factory=dict, hash=False)


@attrs.frozen
class Booked:
    """One row of the progress from which a replan was made."""

    operation: str
    machine: str | None
    start: Time | None
    end: Time | None
    pieces_done: Time | None
    pieces_left: Time | None
    crew: tuple[str, ...]


@attrs.frozen(kw_only=True)
class Replanned:
    """A replan. `dates` has the open orders that had a date before it, and `bookings` those of the book's orders."""

    memo: Memo
    dates: dict[str, GivenDate] = attrs.field(hash=False)
    bookings: tuple[Booked, ...]

    def facts(self, promises: Mapping[str, Time], clock: Clock) -> Iterator[Fact]:
        """Yield how many dates are kept, at risk and broken, a line on each that is not kept, and the new dates."""
        by_state = {
            state: [job for job, date in self.dates.items() if date.state == state] for state in (KEPT, AT_RISK, BROKEN)
        }
        yield "Given dates", ", ".join(f"{len(jobs)} {state}" for state, jobs in by_state.items())
        for state in (BROKEN, AT_RISK):
            jobs = sorted(by_state[state], key=lambda job: self.dates[job].given - self.dates[job].promise)
            for index, job in enumerate(jobs[:_MOST_NAMED]):
                date = self.dates[job]
                text = f"{job}: given {clock.shown(date.given)}, now {clock.shown(date.promise)}; {date.cause}"
                yield "" if index else state.capitalize(), text
            if len(jobs) > _MOST_NAMED:
                yield "", f"and {len(jobs) - _MOST_NAMED} more, which the workbook and the report have"
        new = [job for job in promises if job not in self.dates]
        for index, job in enumerate(new[:_MOST_NAMED]):
            yield "" if index else "New dates", f"{job}: {clock.shown(promises[job])}"
        if len(new) > _MOST_NAMED:
            yield "", f"and {len(new) - _MOST_NAMED} more"


def _by_name(value: object, what: str) -> dict[str, object]:
    if not isinstance(value, dict):
        raise InputError(f"{what} must be an object, not {quoted(value)}")
    return value


def times_by_name(value: object, what: str) -> dict[str, Time]:
    return {name: values.moment(time, f"{what}: {name}") for name, time in _by_name(value, what).items()}


def memo_from(entry: object) -> Memo:
    fields = record(entry, attrs.fields_dict(Memo))
    families = _by_name(fields["families"], "the families")
    return Memo(
        now=values.length(fields["now"], "now"),
        start=fields["start"] and values.name(fields["start"], "the start"),
        given=times_by_name(fields["given"], "the given dates"),
        changeovers_left=times_by_name(fields["changeovers_left"], "the changeovers that are left"),
        families={name: values.name(family, "a family") for name, family in families.items()},
        crews={name: values.names(crew, "a crew") for name, crew in _by_name(fields["crews"], "the crews").items()},
        runs_began=times_by_name(fields["runs_began"], "the starts of the runs"),
    )


def _booked(entry: object) -> Booked:
    fields = record(entry, attrs.fields_dict(Booked))

    def number(key: str) -> Time | None:
        return None if fields[key] is None else values.moment(fields[key], f"a booking's {key}")

    return Booked(
        operation=values.name(fields["operation"], "a booking's operation"),
        machine=fields["machine"] and values.name(fields["machine"], "a booking's machine"),
        start=number("start"),
        end=number("end"),
        pieces_done=number("pieces_done"),
        pieces_left=number("pieces_left"),
        crew=values.names(fields["crew"], "a booking's crew"),
    )


def replanned_from(entry: object) -> Replanned:
    fields = record(entry, attrs.fields_dict(Replanned))
    dates = {}
    for job, date in _by_name(fields["dates"], "the dates").items():
        own = record(date, attrs.fields_dict(GivenDate))
        given, promise, planned = (
            values.moment(own[key], f"{key} of {job}") for key in ("given", "promise", "planned")
        )
        dates[job] = GivenDate(given, promise, planned, str(own["cause"]))
    bookings = tuple(map(_booked, values.items(fields["bookings"], "the bookings")))
    return Replanned(memo=memo_from(fields["memo"]), dates=dates, bookings=bookings)
