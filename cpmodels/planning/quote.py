"""`quote`: the earliest date for a new order that keeps all given dates, and what an earlier one would cost whom."""

import datetime
from collections.abc import Mapping
from fractions import Fraction
from functools import partial
from typing import Any, cast

import attrs

from cpmodels.display import Summary, Tabular, summary_of
from cpmodels.planning.day import Day
from cpmodels.planning.morning import Aim, Dates, Judged, Morning
from cpmodels.planning.request import Moment, Request
from cpmodels.planning.yesterday import given_dates
from cpmodels.result import Result
from decomposition import Deadline
from instances.errors import InputError, listed, quoted, suggestion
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
    """What a new order can be promised.

    Attributes:
        order: its name.
        date: the earliest promise that was found for it at which no other order pays.
        result: the plan with that promise. If the customer agrees, `accepted()` gives the next `old`.
        sooner: earlier dates, the latest first, each with the orders that would slip.
    """

    order: str
    date: Time
    result: Result
    sooner: tuple[Sooner, ...]

    def accepted(self, date: Moment | None = None) -> Result:
        """Return the plan in which the order has this given `date`, by default the quote's. It is the next `old`.

        A sooner date takes the plan that meets it, in which other orders slip. One that no plan meets is refused.
        """
        shop = cast(JobShop, self.result.problem)
        agreed = self.date if date is None else given_dates(shop, {self.order: date})[self.order]
        offers = [(self.date, self.result), *((option.date, option.result) for option in self.sooner)]
        result = next((result for promise, result in offers if promise <= agreed), None)
        if result is None:
            shown = clock_of(shop).shown
            raise InputError(
                f"no plan was found that has {self.order} by {shown(agreed)}, but by {shown(offers[-1][0])}"
            )
        assert result._replanned
        memo = result._replanned.memo
        memo = attrs.evolve(memo, given=memo.given | {self.order: agreed}, accepted=(self.order,))
        return attrs.evolve(result, replanned=attrs.evolve(result._replanned, memo=memo))

    def _rows(self) -> list[dict[str, Any]]:
        rows = [{"date": self.date, "orders_that_slip": ""}]
        return rows + [{"date": option.date, "orders_that_slip": "; ".join(option.slips)} for option in self.sooner]

    def _summary(self) -> Summary:
        shown = clock_of(self.result.problem).shown
        if self.result.chance:
            certainty = f"with a chance of {100 * self.result.chance:g} %"
        else:
            certainty = f"at a budget of {self.result.budget}"
        facts = [("Date", f"{shown(self.date)}, {certainty}; no other order pays for it")]
        for index, option in enumerate(self.sooner):
            slips = [f"{job} from {shown(was)} to {shown(then)}" for job, (was, then) in option.slips.items()]
            facts.append(("" if index else "Sooner", f"{shown(option.date)} would move {listed(slips, 4)}"))
        if not self.sooner:
            facts.append(("Sooner", "no earlier date was found, even at the cost of other orders"))
        facts += [fact for fact in summary_of(self.result).facts if fact[0] in ("Given dates", "Changes")]
        return Summary(f"A quote for {self.order}", facts)

    def __repr__(self) -> str:
        return f"<Quote for {self.order}: {self.date}>"


class _Enquiry:
    """The searches for one order's date."""

    def __init__(self, morning: Morning, order: str) -> None:
        self._morning = morning
        self._replanner = morning.replanner
        self._order = order
        self._earliest = Aim("makespan", {order}, wants_early=True)

    def date_in(self, plan: Judged) -> Time:
        return self._replanner.dates(plan)[self._order][-1]

    def _by(self, date: Time, plan: Judged) -> Dates:
        """Return the limit that has the order complete by a date."""
        return {self._order: [date] * len(self._replanner.dates(plan)[self._order])}

    def keeping_all_dates(self, deadline: Deadline) -> tuple[Judged, Dates]:
        """Return the plan with the earliest date at which nobody pays, and the limits that it keeps."""
        morning = self._morning
        plan = morning.keeping_dates(morning.limits, deadline.within(deadline.remaining / 3))
        limits = morning.no_later(plan, morning.limits)
        others = [job for job in morning.new_jobs if job != self._order]
        time = deadline.within(0.7 * deadline.remaining) if others else deadline
        plan = self._replanner.improved(plan, self._earliest, limits, time, least_gain=_ANY_GAIN)
        if others:
            with_date = {**limits, **self._by(self.date_in(plan), plan)}
            plan = self._replanner.improved(plan, morning.objective(others), with_date, deadline)
        return plan, limits

    def at_others_cost(self, plan: Judged, limits: Dates, deadline: Deadline) -> list[Judged]:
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
        found = []
        for done, date in enumerate(dates):
            time = deadline.within(deadline.remaining / (len(dates) - done))
            plan = replanner.improved(plan, slipping, self._by(date, plan), time)
            found.append(plan)
        return found

    def slips(self, plan: Judged, limits: Dates) -> dict[str, tuple[Time, Time]]:
        dates = self._replanner.dates(plan)
        return {job: (row[-1], dates[job][-1]) for job, row in limits.items() if dates[job][-1] > row[-1]}


def quoted_date(shop: JobShop, old: object, order: str | None, request: Request, notes: Notes) -> Quote:
    """Do what `quote` does. The caller passes on the `notes`."""
    day = Day(shop, old, request, notes)
    morning = day.morning()
    if order is None and len(morning.new_jobs) == 1:
        (order,) = morning.new_jobs
    if order is None:
        raise InputError(f"say which order to quote; the new ones are {listed(morning.new_jobs) or 'none'}")
    if order not in morning.jobs:
        raise InputError(f"there is no open order {quoted(order)}{suggestion(order, morning.jobs)}")
    if order in morning.given:
        raise InputError(f"order {order} has a given date already; a quote is for an order that the old plan lacks")
    return day.interruptibly(partial(_offer, day, morning, order))


def _offer(day: Day, morning: Morning, order: str) -> Quote:
    enquiry = _Enquiry(morning, order)
    deadline = day.for_searching(results=3 + len(_WAYS_BETWEEN))
    best, limits = enquiry.keeping_all_dates(deadline.within(0.6 * deadline.remaining))
    day.tell_if_starved(morning)
    options = enquiry.at_others_cost(best, limits, deadline)
    for plan in options:
        if morning.replanner.keeps(plan, limits) and enquiry.date_in(plan) < enquiry.date_in(best):
            best = plan
    date = enquiry.date_in(best)
    sooner = {enquiry.date_in(plan): plan for plan in options if enquiry.slips(plan, limits)}
    earlier_dates = sorted((earlier for earlier in sooner if earlier < date), reverse=True)
    if not earlier_dates:
        day.tell_if_starved(morning)
    return Quote(
        order=order,
        date=date,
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
    order: str | None = None,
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
    offer = quoted_date(shop, old, order, request, notes)
    notes.warn()
    return offer
