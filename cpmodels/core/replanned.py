"""What a replan knows beyond its plan: the dates that were given, and how each stands."""

import hashlib
from collections.abc import Collection, Iterator, Mapping

import attrs

from cpmodels.core.record import Delivery, Ending, delivery_from, ending_from, facts_on_record
from cpmodels.display import Fact
from instances import limits, values
from instances.dates import Clock
from instances.errors import InputError, listed, quoted
from instances.formats.json_text import record
from instances.shop import JobShop
from instances.values import Time, spell

KEPT = "kept"
AT_RISK = "at risk"
BROKEN = "broken"
WAITING = "(waiting)"  # the machine of operations of no length, which stand for a wait that is not over

_MOST_NAMED = 15
_ON_THE_FLOOR = ("stand_ins", "quantities", "count", "short", "pins", "lots", "reworks", "accepted", "reading")
_SINCE_FORMAT_4 = (*_ON_THE_FLOOR, "record", "endings", "moved_from")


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


@attrs.frozen
class LastWork:
    """The `operation` that a machine had worked on last, and `until` when."""

    operation: str
    until: Time


@attrs.frozen
class Breakdown:
    """A machine or a person that is out for a while."""

    name: str
    start: Time
    end: Time


@attrs.frozen
class StandIn:
    """An `operation` under way has gone from someone who is `away` to another `person`, `since` some time."""

    operation: str
    away: str
    person: str
    since: Time


@attrs.frozen
class MakeUp:
    """So many `pieces` of an `order` are made as a lot of their own, which has this `name`."""

    name: str
    order: str
    pieces: Time


@attrs.frozen
class Rework:
    """An extra step of this `name`, right `after` another. It does a `step` again for some `time`, on any `machine`."""

    name: str
    after: str
    step: str
    time: Time
    machine: str | None = None


@attrs.frozen(kw_only=True)
class Memo:
    """What one plan passes on to the next.

    Attributes:
        now: when it was made.
        start: the date of its time 0, if it has dates.
        given: by order, its given date.
        promises: by order, what the plan promised. A workbook shows those only to the minute.
        budget, objective: those that were asked for, if the plan had too few operations, or no due date, for them.
        breakdowns: those that were given beside the book.
        hours: a fingerprint of the book's machines, people and changeovers, which tells whether they have changed.
        changeovers_left: by machine that is being changed over and by family, how long it takes from there.
        last_work: by machine, its last booking, whose order may have left the progress by tomorrow.
        families: those of the operations that a machine may have run last by tomorrow.
        crews: by operation under way, who is on it, in the order of its needs.
        runs_began: by operation under way whose run has begun, when it did.
        stand_ins: those who have taken over work that is not finished, the earliest first.
        quantities: by order, the quantity that its finished steps were made for.
        count: the `running_count` of the bookings, which tells whether pieces were booked since.
        short: by order that will be short, the pieces that it lacks.
        pins: by pinned operation, the rows that were in its machine's list when it was pinned.
        lots, reworks: the work that was added to the book's orders.
        accepted: the orders whose quote was accepted, and which the book may not have yet.
        reading: by option of the command line, how the book and the progress were read.
        record: the orders that have been finished since the first plan, and those that are overdue.
        endings: by open order, what completes it, where the names of its steps do not tell.
    """

    now: Time = 0
    start: str | None = None
    given: dict[str, Time] = attrs.field(hash=False)
    promises: dict[str, Time] = attrs.field(factory=dict, hash=False)
    budget: int | None = None
    objective: str | None = None
    breakdowns: tuple[Breakdown, ...] = ()
    hours: str | None = None
    changeovers_left: dict[str, dict[str, Time]] = attrs.field(factory=dict, hash=False)
    last_work: dict[str, LastWork] = attrs.field(factory=dict, hash=False)
    families: dict[str, str] = attrs.field(factory=dict, hash=False)
    crews: dict[str, tuple[str, ...]] = attrs.field(factory=dict, hash=False)
    runs_began: dict[str, Time] = attrs.field(factory=dict, hash=False)
    stand_ins: tuple[StandIn, ...] = ()
    quantities: dict[str, Time] = attrs.field(factory=dict, hash=False)
    count: Time = 0
    short: dict[str, Time] = attrs.field(factory=dict, hash=False)
    pins: dict[str, tuple[str, ...]] = attrs.field(factory=dict, hash=False)
    lots: tuple[MakeUp, ...] = ()
    reworks: tuple[Rework, ...] = ()
    accepted: tuple[str, ...] = ()
    reading: dict[str, object] = attrs.field(factory=dict, hash=False)
    record: tuple[Delivery, ...] = ()
    endings: dict[str, Ending] = attrs.field(factory=dict, hash=False)

    @property
    def needs_format_4(self) -> bool:
        return any(getattr(self, name, None) for name in _SINCE_FORMAT_4)


def as_fields(item: "Memo | Replanned") -> dict[str, object]:
    """Return the item as JSON has it. What format 3 lacks is left out where it is empty."""
    return attrs.asdict(item, filter=lambda field, value: bool(value) or field.name not in _SINCE_FORMAT_4)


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


@attrs.frozen
class OldPlace:
    """The `machine` on which the old plan had an operation, and its `start` there."""

    machine: str
    start: Time


@attrs.frozen(kw_only=True)
class Replanned:
    """A replan.

    Attributes:
        dates: the open orders that had a date before it.
        bookings: those of the book's orders.
        moved_from: by operation that has moved, where it was.
    """

    memo: Memo
    dates: dict[str, GivenDate] = attrs.field(hash=False)
    bookings: tuple[Booked, ...]
    moved_from: dict[str, OldPlace] = attrs.field(factory=dict, hash=False)

    def _facts_on_pieces(self, orders: Collection[str]) -> Iterator[Fact]:
        short = [f"{job} by {spell(pieces)}" for job, pieces in self.memo.short.items()]
        if short:
            yield "Short of pieces", f"{listed(short, _MOST_NAMED)}; no date here is for those pieces"
            yield "", "to make them as a lot of their own that keeps the order's date if it can, add --make-up ORDER"
        if lots := [f"{lot.name} makes {spell(lot.pieces)}" for lot in self.memo.lots if lot.name in orders]:
            yield "Made up for", listed(lots, _MOST_NAMED)
        if self.memo.reworks:
            yield "Rework", listed((rework.name for rework in self.memo.reworks), _MOST_NAMED)

    def facts(self, promises: Mapping[str, Time], clock: Clock, chance: float | None) -> Iterator[Fact]:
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
                yield "" if index else f"Dates {state}", text
            if len(jobs) > _MOST_NAMED:
                yield "", f"and {len(jobs) - _MOST_NAMED} more, which the workbook and the report have"
        new = [job for job in promises if job not in self.dates]
        for index, job in enumerate(new[:_MOST_NAMED]):
            yield "" if index else "New dates", f"{job}: {clock.shown(promises[job])}"
        if len(new) > _MOST_NAMED:
            yield "", f"and {len(new) - _MOST_NAMED} more"
        yield from facts_on_record(self.memo.record, chance)
        yield from self._facts_on_pieces(promises)
        today = [one for one in self.memo.stand_ins if one.since == self.memo.now]
        for index, one in enumerate(today):
            yield "" if index else "Taken over", f"{one.operation} goes from {one.away}, who is away, to {one.person}"
        if self.memo.pins:
            yield "Pinned", listed(self.memo.pins, _MOST_NAMED)
        ahead = [breakdown for breakdown in self.memo.breakdowns if breakdown.end > self.memo.now]
        for index, down in enumerate(ahead):
            yield "" if index else "Down", f"{down.name} from {clock.shown(down.start)} to {clock.shown(down.end)}"


def hours_of(shop: JobShop) -> str:
    """Return a fingerprint of the shop's machines, people and changeovers."""
    entries = sorted(map(repr, [*shop.machine_rules, *shop.resources, *shop.changeovers]))
    entries += [repr((one.collected, one.returned)) for one in shop.machine_rules if one.collected or one.returned]
    return hashlib.blake2s(ascii(entries).encode(), digest_size=8).hexdigest()


def families_in(shop: JobShop) -> dict[str, str]:
    """Return each operation's family, if the shop has changeovers."""
    if not shop.changeovers:
        return {}
    return {step.name: step.family or job.family or job.name for job in shop.jobs for step in job.operations}


def _by_name(value: object, what: str) -> dict[str, object]:
    if not isinstance(value, dict):
        raise InputError(f"{what} must be an object, not {quoted(value)}")
    return value


def times_by_name(value: object, what: str) -> dict[str, Time]:
    return {name: values.moment(time, f"{what}: {name}") for name, time in _by_name(value, what).items()}


def _last_work(entry: object) -> LastWork:
    fields = record(entry, attrs.fields_dict(LastWork))
    return LastWork(values.name(fields["operation"], "an operation"), values.moment(fields["until"], "a booking's end"))


def _breakdown(entry: object) -> Breakdown:
    fields = record(entry, attrs.fields_dict(Breakdown))
    start, end = (values.length(fields[key], f"a breakdown's {key}") for key in ("start", "end"))
    return Breakdown(values.name(fields["name"], "a name in a breakdown"), start, end)


def _stand_in(entry: object) -> StandIn:
    fields = record(entry, attrs.fields_dict(StandIn))
    operation, away, person = (
        values.name(fields[key], f"a stand-in's {key}") for key in ("operation", "away", "person")
    )
    return StandIn(operation, away, person, values.length(fields["since"], "a stand-in's time"))


def _make_up(entry: object) -> MakeUp:
    fields = record(entry, attrs.fields_dict(MakeUp))
    name, order = (values.name(fields[key], f"a lot's {key}") for key in ("name", "order"))
    return MakeUp(name, order, values.length(fields["pieces"], "a lot's pieces"))


def _rework(entry: object) -> Rework:
    fields = record(entry, attrs.fields_dict(Rework))
    name, after, step = (values.name(fields[key], f"a rework's {key}") for key in ("name", "after", "step"))
    machine = fields["machine"] and values.name(fields["machine"], "a rework's machine")
    return Rework(name, after, step, values.length(fields["time"], "a rework's time"), machine)


def reading_from(entry: object) -> dict[str, object]:
    return _by_name(entry, "the options for reading")


def memo_from(entry: object) -> Memo:
    required = ("now", "start", "given", "families", "crews", "runs_began")
    fields = record(entry, required, [key for key in attrs.fields_dict(Memo) if key not in required])
    families = _by_name(fields["families"], "the families")
    changeovers = _by_name(fields.get("changeovers_left", {}), "the changeovers that are left")
    last_work = _by_name(fields.get("last_work", {}), "the machines' last work")
    budget = fields.get("budget")
    objective = fields.get("objective")
    hours = fields.get("hours")
    return Memo(
        now=values.length(fields["now"], "now"),
        start=fields["start"] and values.name(fields["start"], "the start"),
        given=times_by_name(fields["given"], "the given dates"),
        promises=times_by_name(fields.get("promises", {}), "the promises"),
        budget=None if budget is None else values.whole(budget, "the budget", 0, limits.OPERATIONS),
        objective=None if objective is None else values.name(objective, "the objective"),
        breakdowns=tuple(map(_breakdown, values.items(fields.get("breakdowns", ()), "the breakdowns"))),
        hours=None if hours is None else values.name(hours, "the fingerprint of the hours"),
        changeovers_left={name: times_by_name(row, f"the changeovers of {name}") for name, row in changeovers.items()},
        last_work={machine: _last_work(work) for machine, work in last_work.items()},
        families={name: values.name(family, "a family") for name, family in families.items()},
        crews={name: values.names(crew, "a crew") for name, crew in _by_name(fields["crews"], "the crews").items()},
        runs_began=times_by_name(fields["runs_began"], "the starts of the runs"),
        stand_ins=tuple(map(_stand_in, values.items(fields.get("stand_ins", ()), "the stand-ins"))),
        quantities=times_by_name(fields.get("quantities", {}), "the quantities"),
        count=values.moment(fields.get("count", 0), "the count"),
        short=times_by_name(fields.get("short", {}), "the pieces that are short"),
        pins={name: values.names(rows, "a pin") for name, rows in _by_name(fields.get("pins", {}), "the pins").items()},
        lots=tuple(map(_make_up, values.items(fields.get("lots", ()), "the lots"))),
        reworks=tuple(map(_rework, values.items(fields.get("reworks", ()), "the reworks"))),
        accepted=values.names(fields.get("accepted", ()), "the accepted quotes"),
        reading=reading_from(fields.get("reading", {})),
        record=tuple(map(delivery_from, values.items(fields.get("record", ()), "the record"))),
        endings={job: ending_from(one) for job, one in _by_name(fields.get("endings", {}), "the endings").items()},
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


def _old_place(entry: object) -> OldPlace:
    fields = record(entry, attrs.fields_dict(OldPlace))
    return OldPlace(values.name(fields["machine"], "an old machine"), values.moment(fields["start"], "an old start"))


def replanned_from(entry: object) -> Replanned:
    fields = record(entry, ("memo", "dates", "bookings"), ["moved_from"])
    dates = {}
    for job, date in _by_name(fields["dates"], "the dates").items():
        own = record(date, attrs.fields_dict(GivenDate))
        given, promise, planned = (
            values.moment(own[key], f"{key} of {job}") for key in ("given", "promise", "planned")
        )
        dates[job] = GivenDate(given, promise, planned, str(own["cause"]))
    bookings = tuple(map(_booked, values.items(fields["bookings"], "the bookings")))
    places = {name: _old_place(place) for name, place in _by_name(fields.get("moved_from", {}), "moved_from").items()}
    return Replanned(memo=memo_from(fields["memo"]), dates=dates, bookings=bookings, moved_from=places)
