"""A chain of replans at a chance, and how often its promises hold in true samples.

The floor draws one factor for each operation, and the moments of the replans do not depend on those. So the true
factors are one draw from their distribution given the bookings. More draws come from Metropolis steps that start
there: a step draws one factor anew, plays all days again, and keeps it if every booking is the same. Each such draw
has that same distribution. They are not independent, so errors are estimated from whole chains.
"""

import math
import random
from collections import Counter
from itertools import pairwise
from typing import NamedTuple

import cpmodels as cm
from tests.floor import bookings, checks, planner, shops
from tests.floor.account import Diary, describe_plan
from tests.floor.checks import Fault
from tests.floor.lists import Lists, read_lists
from tests.floor.rules import Rules
from tests.floor.simulator import Floor
from tests.floor.state import ON_TIME, Pace, State

CHANCE = 0.9
DAYS = 2
SIGMA = 0.4
FACTORS = (0.5, 0.75, 0.75, 0.875, 1, 1, 1, 1.125, 1.25, 1.5, 2, 3)
DELAYS = {"lognormal": cm.Delays.lognormal(SIGMA), "observed": cm.Delays.observed(FACTORS)}


class Day(NamedTuple):
    """A day that has been played: its shop and plan, when it ended, and all bookings by then."""

    rules: Rules
    lists: Lists
    end: int
    rows: list


class Share(NamedTuple):
    """The share of promises that held, its standard error, and the number of promises that were tried."""

    held: float
    error: float
    tried: int


def share_held(counts, group):
    """Return the share for the `group` "all" or "behind", from the counts of independent chains."""
    tried = sum(count[f"{group} tried"] for count in counts)
    held = sum(count[f"{group} held"] for count in counts) / tried
    squares = sum((count[f"{group} held"] - held * count[f"{group} tried"]) ** 2 for count in counts)
    return Share(held, math.sqrt(squares) / tried, tried)


def orders_behind_work_under_way(rules, state, lists):
    """Return the orders with a step that is under way, or that directly follows such a step in a list or a routing."""
    under_way = set(state.under_way())
    names = set(under_way)
    for queue in lists.queues.values():
        names.update(name for before, name in pairwise(queue) if before in under_way)
    names.update(name for name in lists.machines if under_way.intersection(rules.predecessors[name]))
    return {rules.order_of[name].name for name in names}


class ChanceChain:
    """One shop, played through two replans. A quiet chain goes exactly as planned, and so gives no samples."""

    def __init__(self, seed, delays, *, samples, is_quiet=False):
        self.rng = random.Random(seed)
        self.delays = delays
        self.samples = samples
        self.is_quiet = is_quiet
        self.kind = shops.random_kind(self.rng)
        self.rules = Rules(shops.random_shop(self.rng, self.kind))
        objective = shops.random_objective(self.rng)
        self.diary = Diary(seed, {"chance": CHANCE, "delays": delays, "objective": objective})
        self.counts = Counter()
        self.days = []
        self.paces = {name: self._random_pace() for name in self.rules.steps}
        self.habits = bookings.with_new_habits(self.rng, self.rules, {})
        self.result = planner.solve(
            self.rules.shop, {"chance": CHANCE, "delays": DELAYS[delays], "objective": objective}
        )

    def play(self):
        """Play until the days or the work are over. A plan with a fault is still sampled, so that none is left out."""
        state = State.at_first(self.rules.shop)
        lists = read_lists(self.rules, state, self.result)
        for _ in range(DAYS):
            self.diary.note("The plan", describe_plan(self.result))
            time_left = max(self.result.evaluation.promises.values()) - state.now
            now = state.now + self.rng.randint(1, max(1, int(time_left * 0.4)))
            floor = Floor(self.rules, state, lists, self.paces)
            if not floor.play(until=now) or not floor.open:
                break
            state = floor.state
            rows = bookings.booked_rows(floor, self.habits)
            self.days.append(Day(self.rules, lists, now, rows))
            self.diary.note_truth(floor)
            if not self.is_quiet and self.rng.random() < 0.3:
                self._take_an_order(now)
            lists = self._replan(state, lists, rows)
            if lists is None:
                break
            if not self.is_quiet:
                self._sample(state, lists)
        return self

    def _random_pace(self):
        if self.is_quiet:
            return ON_TIME
        if self.delays == "observed":
            factor = self.rng.choice(FACTORS)
        else:
            factor = round(256 * self.rng.lognormvariate(0, SIGMA)) / 256  # Floats are exact on this grid.
        return Pace(setup_factor=factor, run_factor=factor)

    def _take_an_order(self, now):
        self.rules = Rules(shops.with_new_order(self.rng, self.kind, self.rules.shop, now))
        self.paces = {name: self._random_pace() for name in self.rules.steps} | self.paces
        self.habits = bookings.with_new_habits(self.rng, self.rules, self.habits)

    def _replan(self, state, old_lists, rows):
        """Replan and check the result. Return its lists, or `None` if there are none to go on with."""
        shop = self.rules.shop
        self.counts["replans"] += 1
        try:
            self.result = planner.replan(shop, self.result, state.now, rows)
        except Exception as error:
            self.diary.fail("replan", [Fault("error", repr(error))], shop, rows)
            return None
        lists = read_lists(self.rules, state, self.result)
        faults = list(checks.double_bookings(self.rules, state, lists))
        has_lost_work = any(fault.kind == "work lost" for fault in faults)
        faults = faults or list(checks.obstacles(self.rules, state, lists, self.paces))
        if self.is_quiet:
            faults += checks.moves(self.rules, old_lists, lists, self.result)
        self.diary.fail("replan", faults, shop, rows, self.result)
        self.diary.note_rows(rows)
        return None if has_lost_work else lists

    def _state_if_booked_alike(self, paces):
        """Play all days again at these paces. Return the state, or `None` if any booking comes out otherwise."""
        state = State.at_first(self.rules.shop)
        for day in self.days:
            floor = Floor(day.rules, state, day.lists, paces)
            floor.play(until=day.end)
            if bookings.booked_rows(floor, self.habits) != day.rows:
                return None
            state = floor.state
        return state

    def _sample(self, state, lists):
        orders = state.open_orders(self.rules.shop)
        behind = orders_behind_work_under_way(self.rules, state, lists)
        under_way = state.under_way()
        paces = self.paces
        for _ in range(self.samples):
            floor = Floor(self.rules, state, lists, paces)
            has_ended = floor.play()
            for job in orders:
                holds = has_ended and floor.state.completion(job) <= self.result.evaluation.promises[job.name]
                for group in ("all", "behind") if job.name in behind else ("all",):
                    self.counts[f"{group} tried"] += 1
                    self.counts[f"{group} held"] += holds
            paces = paces | {name: self._random_pace() for name in paces if not state.has_started(name)}
            if under_way:
                proposal = paces | {self.rng.choice(under_way): self._random_pace()}
                if other_state := self._state_if_booked_alike(proposal):
                    paces = proposal
                    state = other_state
