"""`quote`: the earliest date for a new order that keeps all given dates, and what an earlier one would cost whom."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import partial
from typing import Any, cast

import attrs

from cpmodels.display import OPEN_POINTS, Fact, Summary, Tabular, percent, summary_of
from cpmodels.planning.day import Day
from cpmodels.planning.morning import Aim, Dates, Judged, Morning
from cpmodels.planning.request import Moment, Request
from cpmodels.planning.yesterday import date_of
from cpmodels.result import Result, with_given_dates
from decomposition import Deadline
from instances import values
from instances.errors import InputError, listed
from instances.formats.reading import Notes, Options
from instances.problem import clock_of
from instances.shop import JobShop
from instances.values import Number, Time

_ANY_GAIN = Fraction(0)
_WAYS_BETWEEN = (Fraction(1, 3), Fraction(2, 3))  # from the earliest date of all to the one that costs nobody


@attrs.frozen(repr=False)
class Sooner:
    """An earlier `date`, and its `result`. `slips` has each order that pays, with its date and its new promise."""

    date: Time
    slips: dict[str, tuple[Time, Time]] = attrs.field(hash=False)
    result: Result

    def __repr__(self) -> str:
        return f"<Sooner: {self.date}, at which {listed(self.slips)} would slip>"


@attrs.frozen(kw_only=True, repr=False)
class Quote(Tabular):
    """What a new order can be promised, or several together.

    Attributes:
        order: its name, or their names.
        date: the earliest promise that was found for it at which no other order pays. Of several, it is the last.
        dates: that promise by order.
        result: the plan with those promises. If the customer agrees, `accepted()` gives the next `old`.
        sooner: earlier dates, the latest first, each with the orders that would slip.
        by: the date that was asked for, if any.
        chances: by order, the chance that `result` has it by that date. A plan for a budget has no chances.
    """

    order: str
    date: Time
    dates: dict[str, Time] = attrs.field(factory=dict, hash=False)
    result: Result
    sooner: tuple[Sooner, ...]
    by: Time | None = None
    chances: dict[str, float] = attrs.field(factory=dict, hash=False)

    @property
    def in_time(self) -> bool | None:
        """Whether the date `by` can be promised while no other order pays, if one was asked for."""
        return None if self.by is None else self.date <= self.by

    def _first_by(self, date: Time) -> Sooner | None:
        """Return the offer that meets a date at the least cost."""
        offers = [Sooner(self.date, {}, self.result), *self.sooner]
        return next((offer for offer in offers if offer.date <= date), None)

    def accepted(self, date: Moment | None = None) -> Result:
        """Return the plan in which the orders have this given `date`. It is the next `old`.

        The default is the date `by`, and without one the quote's own. A sooner date takes the plan that meets it,
        in which other orders slip. One that no plan meets is refused.
        """
        shop = cast(JobShop, self.result.problem)
        agreed = self.by if date is None else date_of(date, shop, f"the given date of {self.order}")
        latest = self.date if agreed is None else agreed
        offer = self._first_by(latest)
        if offer is None:
            shown = clock_of(shop).shown
            soonest = self.sooner[-1].date if self.sooner else self.date
            raise InputError(f"no plan was found that has {self.order} by {shown(latest)}, but by {shown(soonest)}")
        dates = self.dates if agreed is None else dict.fromkeys(self.dates, agreed)
        return with_given_dates(offer.result, dates, list(dates))

    def _rows(self) -> list[dict[str, Any]]:
        rows = [{"date": self.date, "orders_that_slip": ""}]
        return rows + [{"date": option.date, "orders_that_slip": "; ".join(option.slips)} for option in self.sooner]

    def _cost_of(self, option: Sooner) -> str:
        shown = clock_of(self.result.problem).shown
        slips = [f"{job} from {shown(was)} to {shown(then)}" for job, (was, then) in option.slips.items()]
        return f"would move {listed(slips, 4)}"

    def _facts_on_the_wish(self, by: Time) -> list[Fact]:
        offer = self._first_by(by)
        if self.in_time:
            answer = "yes, and no other order pays"
        elif offer:
            answer = f"no, unless others pay: that {self._cost_of(offer)}"
        else:
            answer = "no, not even at the cost of other orders"
        facts = [(f"By {clock_of(self.result.problem).shown(by)}", answer)]
        if self.chances:
            chances = "; ".join(f"{percent(chance)} for {job}" for job, chance in self.chances.items())
            facts.append(("Its chance", f"{chances}, if no other order pays"))
        return facts

    def _summary(self) -> Summary:
        shown = clock_of(self.result.problem).shown
        if self.result.chance:
            certainty = f"with a chance of {100 * self.result.chance:g} %"
        else:
            certainty = f"at a budget of {self.result.budget}"
        facts = [] if self.by is None else self._facts_on_the_wish(self.by)
        facts.append(("Date", f"{shown(self.date)}, {certainty}; no other order pays for it"))
        if len(self.dates) > 1:
            facts += [("", f"{job}: {shown(date)}") for job, date in self.dates.items()]
        for index, option in enumerate(self.sooner):
            facts.append(("" if index else "Sooner", f"{shown(option.date)} {self._cost_of(option)}"))
        if not self.sooner:
            facts.append(("Sooner", "no earlier date was found, even at the cost of other orders"))
        facts += [fact for fact in summary_of(self.result).facts if fact[0] in ("Given dates", "Changes", OPEN_POINTS)]
        return Summary(f"A quote for {self.order}", facts)

    def __repr__(self) -> str:
        return f"<Quote for {self.order}: {self.date}>"


class _Enquiry:
    """The searches for the dates of some new orders."""

    def __init__(self, morning: Morning, orders: Sequence[str]) -> None:
        self._morning = morning
        self._replanner = morning.replanner
        self._orders = orders
        self._earliest = Aim("makespan", set(orders), wants_early=True)

    def dates_in(self, plan: Judged) -> dict[str, Time]:
        dates = self._replanner.dates(plan)
        return {order: dates[order][-1] for order in self._orders}

    def date_in(self, plan: Judged) -> Time:
        return max(self.dates_in(plan).values())

    def _by(self, dates: Mapping[str, Time], plan: Judged) -> Dates:
        """Return the limits that have the orders complete by these dates."""
        return {order: [date] * len(plan.promises[0]) for order, date in dates.items()}

    def keeping_all_dates(self, by: Time | None, deadline: Deadline) -> tuple[Judged, Dates]:
        """Return the plan with the earliest date at which nobody pays, and the limits that it keeps."""
        morning = self._morning
        plan = morning.keeping_dates(morning.limits, deadline.within(deadline.remaining / 3))
        limits = morning.no_later(plan, morning.limits)
        others = [job for job in morning.new_jobs if job not in self._orders]
        time = deadline.within(0.7 * deadline.remaining) if others else deadline
        aim = self._earliest
        if len(self._orders) > 1 and by is None:
            aim = aim._replace(name="flow_time")  # each of them is to be early, and not just the last
        plan = self._replanner.improved(plan, aim, limits, time, least_gain=_ANY_GAIN)
        if others:
            with_date = {**limits, **self._by(self.dates_in(plan), plan)}
            plan = self._replanner.improved(plan, morning.objective(others), with_date, deadline)
        return plan, limits

    def at_others_cost(self, plan: Judged, limits: Dates, by: Time | None, deadline: Deadline) -> list[Judged]:
        """Return plans with earlier dates, in each of which the other orders slip as little as could be found."""
        replanner = self._replanner
        latest = {job: row[-1] for job, row in limits.items()}
        slipping = Aim("tardiness", latest, latest)
        last = self.date_in(plan)
        plan = replanner.improved(
            plan, self._earliest, {}, deadline.within(deadline.remaining / 3), least_gain=_ANY_GAIN
        )
        first = self.date_in(plan)
        dates = [first + way * (last - first) for way in (0, *_WAYS_BETWEEN)] if first < last else []
        if by is not None and first < by < last:
            dates = [first, by]
        found = []
        for done, date in enumerate(dates):
            time = deadline.within(deadline.remaining / (len(dates) - done))
            plan = replanner.improved(plan, slipping, self._by(dict.fromkeys(self._orders, date), plan), time)
            found.append(plan)
        return found

    def slips(self, plan: Judged, limits: Dates) -> dict[str, tuple[Time, Time]]:
        dates = self._replanner.dates(plan)
        return {job: (row[-1], dates[job][-1]) for job, row in limits.items() if dates[job][-1] > row[-1]}


def _orders_to_quote(given: object, morning: Morning) -> tuple[str, ...]:
    orders = values.names(() if given is None else given, "order")
    if not orders and len(morning.new_jobs) == 1:
        orders = tuple(morning.new_jobs)
    if not orders:
        raise InputError(f"say which order to quote; the new ones are {listed(morning.new_jobs) or 'none'}")
    for order in orders:
        morning.check_is_open(order)
        if order in morning.given:
            raise InputError(f"order {order} has a given date already; a quote is for an order that the old plan lacks")
    return tuple(dict.fromkeys(orders))


def quoted_date(shop: JobShop, old: object, order: object, by: Moment | None, request: Request, notes: Notes) -> Quote:
    """Do what `quote` does. The caller passes on the `notes`."""
    day = Day(shop, old, request, notes)
    morning = day.morning()
    wish = None if by is None else date_of(by, shop, "by")
    return day.interruptibly(partial(_offer, day, morning, _orders_to_quote(order, morning), wish))


def _offer(day: Day, morning: Morning, orders: Sequence[str], by: Time | None) -> Quote:
    enquiry = _Enquiry(morning, orders)
    deadline = day.for_searching(results=3 + len(_WAYS_BETWEEN))
    best, limits = enquiry.keeping_all_dates(by, deadline.within(0.6 * deadline.remaining))
    day.tell_if_starved(morning)
    options = enquiry.at_others_cost(best, limits, by, deadline)
    for plan in options:
        if morning.replanner.keeps(plan, limits) and enquiry.date_in(plan) < enquiry.date_in(best):
            best = plan
    date = enquiry.date_in(best)
    sooner = {enquiry.date_in(plan): plan for plan in options if enquiry.slips(plan, limits)}
    earlier_dates = sorted((earlier for earlier in sooner if earlier < date), reverse=True)
    if not earlier_dates:
        day.tell_if_starved(morning)
    chances = {}
    if by is not None and morning.goal.delays:
        chances = morning.replanner.chances(best, dict.fromkeys(orders, by))
    return Quote(
        order=", ".join(orders),
        date=date,
        dates=enquiry.dates_in(best),
        by=by,
        chances=chances,
        result=day.result(morning.outcome(best)),
        sooner=tuple(
            Sooner(earlier, enquiry.slips(sooner[earlier], limits), day.result(morning.outcome(sooner[earlier])))
            for earlier in earlier_dates
        ),
    )


def quote(
    shop: JobShop,
    old: object,
    *,
    order: str | Iterable[str] | None = None,
    by: Moment | None = None,
    now: Moment | None = None,
    progress: object = None,
    freeze: Number | datetime.timedelta = 0,
    given: Mapping[str, Moment] | None = None,
    time_limit: float = 8,
    workers: int | None = None,
    seed: int = 0,
    columns: Mapping[str, str | None] | None = None,
    day_first: bool | None = None,
) -> Quote:
    """Return the earliest promise for a new order that keeps every given date, and what an earlier one would cost.

    Args:
        order: the name of an order of the shop that the old plan lacks. It may be left out if there is only one.
            Several are quoted together, so that all their dates hold in one plan.
        by: the date that the customer asks for. The quote then says yes or no, its chance, and who would pay.
        shop, old, now, progress, freeze, given, time_limit, workers, seed, columns, day_first: as for `replan`.
    """
    request = Request(
        now=now,
        progress=progress,
        freeze=freeze,
        given=given,
        time_limit=time_limit,
        workers=workers,
        seed=seed,
        options=Options(columns=columns, day_first=day_first),
    )
    notes = Notes()
    offer = quoted_date(shop, old, order, by, request, notes)
    notes.warn()
    return offer
