"""A chain of replans at a budget, on a floor that runs late and early and goes out of turn."""

import random
from collections import Counter

import attrs

from tests.floor import bookings, checks, planner, shops
from tests.floor.account import Diary, describe_plan
from tests.floor.checks import Fault
from tests.floor.lists import read_lists
from tests.floor.rules import Rules
from tests.floor.simulator import BY_THE_LISTS, Floor, Liberties
from tests.floor.state import LATE, ON_TIME, Pace, State

DAYS = 3
PACES = (
    *[ON_TIME] * 6,
    LATE,
    LATE,
    Pace(share_of_deviation=0.25),
    Pace(share_of_deviation=0.5),
    Pace(run_factor=0.5),
    Pace(run_factor=0.75),
)


def random_liberties(rng, rules, lists):
    names = [name for name, machine in lists.machines.items() if machine not in rules.ovens]
    out_of_turn = frozenset(name for name in names if rng.random() < 0.3)
    stand_ins = frozenset(name for name in names if rng.random() < 0.2)
    return Liberties(out_of_turn, stand_ins)


def random_moment(rng, spans):
    """Return a time in the earlier part of the play. Each situation is as likely as any other, however short it is."""
    spans = spans[: len(spans) * 2 // 3 + 1]
    situation = rng.choice(sorted({situation for span in spans for situation in span.situations}) or [None])
    span = rng.choice([span for span in spans if situation in span.situations] or spans)
    if rng.random() < 0.15:
        return span.end
    return min(span.end, int(rng.uniform(span.start, span.end)) + 1)


class BudgetChain:
    """One shop, played through a few replans. `diary` has the failures, and `counts` says what was tried."""

    def __init__(self, seed, *, is_flexible=False):
        """A flexible floor has relays or shares, and some of its rows are pinned."""
        self.rng = random.Random(seed)
        self.kind = shops.random_kind(self.rng)
        if is_flexible:
            self.kind = shops.with_relays_or_shares(self.rng, self.kind)
        self.rules = Rules(shops.random_shop(self.rng, self.kind))
        self.budget = self.rng.choice((0, 1, 1, 2))
        goal = {"budget": self.budget, "objective": shops.random_objective(self.rng)}
        self.diary = Diary(seed, goal)
        self.counts = Counter()
        self.state = State.at_first(self.rules.shop)
        self.paces = dict.fromkeys(self.rules.steps, ON_TIME)
        self.habits = bookings.with_new_habits(self.rng, self.rules, {})
        self.result = planner.solve(self.rules.shop, goal)
        self.lists = read_lists(self.rules, self.state, self.result)
        self.pinned_in = {}
        if is_flexible:
            for name in self.rng.sample(sorted(self.rules.steps), 2):
                machine = self.lists.machines[name]
                self.pinned_in[name] = (machine, self.lists.queues[machine])
            self.result = attrs.evolve(self.result, plan=attrs.evolve(self.result.plan, pinned=set(self.pinned_in)))

    def play(self):
        """Play until the days or the work are over, or until a replan fails."""
        quiet_days = self.rng.choice((0, 0, 0, 1, DAYS))
        for day in range(DAYS):
            is_quiet = day < quiet_days
            self.diary.note("The plan", describe_plan(self.result))
            floor = self._play_a_day(is_quiet)
            self.state = floor.state
            if not floor.open:
                break
            self.habits = bookings.with_true_crews(self.habits, bookings.steps_that_owe_a_true_crew(floor))
            rows = bookings.booked_rows(floor, self.habits)
            self.diary.note_truth(floor)
            self.counts.update(floor.spans[-1].situations)
            has_new_order = self.rng.random() < 0.4
            if has_new_order:
                self._take_an_order()
            if self.rng.random() < 0.2 and bookings.shows_each_wait(self.state) and not self._may_get_a_stand_in():
                self._check_advance(floor)
            if not self._replan(rows, is_quiet, has_new_order):
                break
        return self

    def _play_a_day(self, is_quiet):
        if not is_quiet:
            for name in self.lists.machines:
                if not (self.state.has_started(name) and self.state.progress[name].run_worked):
                    self.paces[name] = self.rng.choice(PACES)
        attempts = 0 if is_quiet else self.rng.choice((0, 5, 5))
        for _ in range(attempts):
            floor = self._play_to_a_moment(random_liberties(self.rng, self.rules, self.lists))
            if floor.departures and bookings.is_fair(floor, self.habits):
                return floor
        return self._play_to_a_moment(BY_THE_LISTS)

    def _play_to_a_moment(self, liberties):
        rehearsal = Floor(self.rules, self.state, self.lists, self.paces, liberties)
        rehearsal.play()
        floor = Floor(self.rules, self.state, self.lists, self.paces, liberties)
        floor.play(until=random_moment(self.rng, rehearsal.spans))
        return floor

    def _may_get_a_stand_in(self):
        """To `advance` every absence is new, so it gives such a person's work to another. This floor does not."""
        busy = {owner.partition("@")[0] for owner in self.state.holders}
        return any(
            end > self.state.now for one in self.rules.shop.resources if one.name in busy for _, end in one.closed
        )

    def _take_an_order(self):
        self.rules = Rules(shops.with_new_order(self.rng, self.kind, self.rules.shop, int(self.state.now)))
        self.paces = dict.fromkeys(self.rules.steps, ON_TIME) | self.paces
        self.habits = bookings.with_new_habits(self.rng, self.rules, self.habits)

    def _faults(self, result, lists):
        """Return what is untrue in a new plan. The dates of a plan that cannot be followed have no meaning."""
        rules = self.rules
        faults = list(checks.double_bookings(rules, self.state, lists))
        faults = faults or list(checks.obstacles(rules, self.state, lists, self.paces))
        if faults:
            return faults
        scenarios = list(checks.scenarios(rules, self.state, self.paces, self.habits, self.budget))
        self.counts["scenarios"] += len(scenarios)
        return list(checks.false_dates(rules, self.state, lists, result.evaluation.promises, scenarios))

    def _check_advance(self, floor):
        shop = self.rules.shop
        self.counts["advances"] += 1
        rows = bookings.booked_rows(floor, bookings.with_true_crews(self.habits, self.habits))
        try:
            result = planner.advance_and_solve(shop, self.budget, self.state.now, rows)
        except Exception as error:
            self.diary.fail("advance", [Fault("error", repr(error))], shop, rows)
            return
        faults = self._faults(result, read_lists(self.rules, self.state, result))
        self.diary.fail("advance", faults, shop, rows, result)

    def _replan(self, rows, is_quiet, has_new_order):
        """Replan, check the result, and make it the floor's plan. Return whether it has passed."""
        shop = self.rules.shop
        self.counts["replans"] += 1
        self.counts["quiet days"] += is_quiet
        improve = not is_quiet and self.rng.random() < 0.3
        try:
            result = planner.replan(shop, self.result, self.state.now, rows, improve=improve)
        except Exception as error:
            self.diary.fail("replan", [Fault("error", repr(error))], shop, rows)
            return False
        lists = read_lists(self.rules, self.state, result)
        faults = self._faults(result, lists)
        faults += checks.lost_pins(self.rules, self.state, self.pinned_in, result, is_quiet=is_quiet)
        self.pinned_in = {name: place for name, place in self.pinned_in.items() if name in result.plan.pinned}
        if is_quiet:
            faults += checks.dates_not_kept(result)
        if is_quiet and not has_new_order:
            faults += checks.later_promises(self.result, result)
            faults += checks.moves(self.rules, self.lists, lists, result)
        self.diary.fail("replan", faults, shop, rows, result)
        self.diary.note_rows(rows)
        self.result = result
        self.lists = lists
        return not faults
