"""Eight weeks of a busy shop: correlated delays, random breakdowns, work out of turn, and one lorry a day.

The folder holds benchmarks/factories. New orders are copies of the book's own, due as long after their arrival. So
many come that the bottleneck has a load of 85 to 90 %. Each morning is a replan, and the floor follows it, but
takes one step in ten out of turn. After the last morning the plan runs to its end, and each new order's first promise
is met or not. The usual rule allows a fixed time for each step, the least that would have met as many dates.
"""

import json
import math
import random
import time
import warnings
from itertools import pairwise
from statistics import fmean

import attrs
import pandas as pd
from common import arguments

import cpmodels as cm
from instances.hours import calendar_of
from instances.loads import work_by_name

DAY = 1440
WEEKS = 8
LOAD = 0.87  # with each choice of machines shared evenly, and no changeovers; the table has the true one
SIGMA = 0.4
CORRELATION = 0.2
BETWEEN_FAILURES = 2400
REPAIR = 120
OUT_OF_TURN = 0.17  # are tried; for one step in ten the parts are there too
LORRY = {"at": [day * DAY + 900 for day in range(5)], "period": 7 * DAY}
SECONDS = 4
DELAYS = cm.Delays.lognormal(SIGMA, correlation=CORRELATION, breakdowns={None: (BETWEEN_FAILURES, REPAIR)})
POLICIES = {"chance 0.9": {"chance": 0.9, "delays": DELAYS}, "budget 3": {"budget": 3}}

given = arguments(__doc__, "weeks", "speed")
warnings.simplefilter("ignore", UserWarning)  # work that runs long is no surprise here


def copy_of(job, name, now):
    steps = [attrs.evolve(step, name=f"{name}.{number}", after=()) for number, step in enumerate(job.operations, 1)]
    return attrs.evolve(job, name=name, operations=steps, release=now, due=now + job.due - job.release)


class Floor:
    """The true times. An operation's factor is its own, whichever plan it is in."""

    def __init__(self, seed):
        self._seed = seed
        self.booked = {}  # by operation: its machine, its start, and its end or None
        self.out_of_turn = 0
        self._times = {}

    def _true(self, job, step):
        rng = random.Random(f"{self._seed} {step.name}")
        shared = random.Random(f"{self._seed} {job.name}").gauss(0, 1)
        factor = math.exp(SIGMA * (CORRELATION**0.5 * shared + (1 - CORRELATION) ** 0.5 * rng.gauss(0, 1)))
        failures = [(rng.expovariate(1 / BETWEEN_FAILURES), rng.expovariate(1 / REPAIR)) for _ in range(30)]

        def length(work):
            worked = 0
            total = work
            for between, repair in failures:
                worked += between
                total += repair if worked < work else 0
            return max(1, round(total))

        modes = [attrs.evolve(mode, duration=length(mode.duration * factor), deviation=0) for mode in step.modes]
        return attrs.evolve(step, modes=modes, unbroken=False)

    def _as_worked(self, rest, plan, now):
        """Return the plan in which some of today's steps go before the one that is listed ahead of them."""
        rng = random.Random(f"{self._seed} {now}")
        starts = cm.evaluate(rest, plan).starts()
        for machine, names in plan.sequences.items():
            for index in range(1, len(names)):
                is_today = starts[names[index - 1]] < now + DAY and names[index - 1] not in self.booked
                if is_today and rng.random() < OUT_OF_TURN:
                    swapped = list(plan.sequences[machine])
                    swapped[index - 1 : index + 1] = swapped[index], swapped[index - 1]
                    other = cm.JobShopPlan({**plan.sequences, machine: swapped})
                    if self._is_there(rest, other, swapped[index - 1], starts[swapped[index]]):
                        plan = other
                        self.out_of_turn += 1
        return plan

    @staticmethod
    def _is_there(rest, plan, name, by):
        """Nobody takes a step out of turn whose parts are more than an hour away."""
        try:
            return cm.evaluate(rest, plan).starts()[name] <= by + 60
        except cm.InputError:
            return False

    def follow(self, book, result, now):
        """Work out what happens if the plan is followed from `now` on."""
        jobs = [attrs.evolve(job, operations=[self._true(job, step) for step in job.operations]) for job in book.jobs]
        true_book = attrs.evolve(book, jobs=jobs)
        rest = cm.advance(true_book, now=now, progress=self.rows())
        planned = {machine.name: machine for machine in result.problem.machine_rules}
        machines = [attrs.evolve(m, family=planned.get(m.name, m).family) for m in rest.machine_rules]
        rest = attrs.evolve(rest, machines=machines, changeovers=result.problem.changeovers)
        plan = self._as_worked(rest, result.plan, now)
        check = cm.evaluate(rest, plan)
        starts = check.starts()
        ends = check.ends()
        on = {name: machine for machine, names in plan.sequences.items() for name in names}
        self._times = {
            step.name: (on[step.name], starts[step.name], ends[step.name])
            for step in book.operations
            if step.name in on
        }

    def run_until(self, now):
        for name, (machine, start, end) in self._times.items():
            if start < now:
                start = self.booked.get(name, (machine, start))[1]
                self.booked[name] = (machine, start, end if end <= now else None)

    def rows(self):
        return [(name, *booking) for name, booking in self.booked.items()]


def moved_share(result):
    return len(result.changes.moved) / len(result.problem.operations) if result.changes else 0


def orders_a_day(book, templates):
    """Return how many orders a working day give the bottleneck its load, with the mean delays and repairs."""
    stretch = math.exp(SIGMA**2 / 2) * (1 + REPAIR / BETWEEN_FAILURES)
    work = work_by_name(attrs.evolve(book, jobs=[copy_of(job, job.name, 0) for job in templates]))
    open_a_day = {machine.name: calendar_of(machine).pattern.clock(7 * DAY) / 5 for machine in book.machine_rules}
    most = max(stretch * time / open_a_day.get(name, 7 * DAY / 5) for name, time in work.items())
    return LOAD * len(templates) / most


def greatest_load(book, floor, until):
    """Return the share of its open time in which the busiest machine was at work, or was being changed over."""
    families = {step.name: step.family or job.family or job.name for job in book.jobs for step in job.operations}
    changeovers = {(row.machine, row.source, row.target): row.time for row in book.changeovers}
    loads = []
    for machine in book.machine_rules:
        clock = calendar_of(machine).clock
        work = sorted((start, end, name) for name, (on, start, end) in floor.booked.items() if on == machine.name)
        work = [(start, min(end, until), families[name]) for start, end, name in work if start < until]
        busy = sum(clock(end) - clock(start) for start, end, _ in work)
        for pair in pairwise(family for _, _, family in work):
            busy += changeovers.get((machine.name, *pair), changeovers.get((None, *pair), 0))
        loads.append(busy / clock(until))
    return max(loads)


def by_the_usual_rule(jobs, ends, met):
    """Return the dates from the least allowance for each step that meets so many."""
    needed = [(job.shipping.last_until(ends[job.name] - 1) + 1 - job.release) / len(job.operations) for job in jobs]
    allowance = sorted(needed)[met - 1]
    return {job.name: job.shipping.first_from(job.release + round(allowance * len(job.operations))) for job in jobs}


def play(book, policy, seed):
    rng = random.Random(seed)
    book = attrs.evolve(book, jobs=[attrs.evolve(job, shipping=LORRY) for job in book.jobs])
    plan = cm.solve(book, **POLICIES[policy], objective="tardiness", time_limit=3 * SECONDS, workers=2)
    templates = [job for job in book.jobs if job.due is not None]
    rate = orders_a_day(book, templates)
    floor = Floor(seed)
    floor.follow(book, plan, 0)
    moved = []
    quoted = []
    dates = {}
    for count, day in enumerate((day for day in range(1, 7 * WEEKS) if day % 7 < 5), 1):
        now = day * DAY + 360
        floor.run_until(now)
        arrivals = range(round(count * rate) - len(quoted))
        new = [copy_of(rng.choice(templates), f"day {day}-{number}", now) for number in arrivals]
        book = attrs.evolve(book, jobs=[*book.jobs, *new])
        plan = cm.replan(book, plan, now=now, progress=floor.rows(), time_limit=SECONDS, workers=2)
        quoted += new
        dates |= {job.name: plan.given[job.name] for job in new}
        moved.append(moved_share(plan))
        floor.follow(book, plan, now)
    worked = len(floor.booked)
    floor.run_until(10**9)
    ready = {job.name: max(floor.booked[step.name][2] + step.wait for step in job.operations) for job in quoted}
    ends = {job.name: job.shipping.first_from(ready[job.name]) for job in quoted}
    met = sum(ends[job] <= date for job, date in dates.items())
    usual = by_the_usual_rule(quoted, ends, met)
    return {
        "orders": len(quoted),
        "load (%)": 100 * greatest_load(book, floor, 7 * WEEKS * DAY),
        "out of turn (%)": 100 * floor.out_of_turn / worked,
        "dates met (%)": 100 * met / len(quoted),
        "moved a day (%)": 100 * fmean(moved),
        "lead time (days)": fmean(dates[job.name] - job.release for job in quoted) / DAY,
        "by the usual rule": fmean(usual[job.name] - job.release for job in quoted) / DAY,
    }


def kept_run(name, policy, seed):
    path = given.runs / f"weeks-{name}-{policy}-{seed}.json"
    if not path.exists():
        path.write_text(json.dumps(play(cm.read(given.folder / f"benchmarks/factories/{name}.json"), policy, seed)))
    return {"policy": policy, "book": name, **json.loads(path.read_text())}


def speed(goal):
    book = cm.read(given.folder / "benchmarks/factories/orders200a.json")
    old = cm.solve(book, **goal, objective="tardiness", time_limit=10, workers=2)
    check = old.evaluation
    starts = check.starts()
    ends = check.ends()
    now = DAY + 360
    rows = [
        (name, machine, starts[name], ends[name] if ends[name] <= now else None)
        for machine, names in old.plan.sequences.items()
        for name in names
        if starts[name] < now
    ]
    began = time.perf_counter()
    new = cm.replan(book, old, now=now, progress=rows, workers=2)
    between = time.perf_counter()
    grown = attrs.evolve(book, jobs=[*book.jobs, copy_of(book.jobs[0], "rush", now)])
    offer = cm.quote(grown, old, now=now, progress=rows, workers=2)
    print(f"{next(iter(goal))}: a quiet day takes {between - began:.1f} s, and moves {len(new.changes.moved)}")
    days = float(offer.date - now) / DAY
    print(f"a quote takes {time.perf_counter() - between:.1f} s: {days:.1f} days, and {len(offer.sooner)} sooner dates")


if given.part == "speed":
    for policy in POLICIES:
        speed(POLICIES[policy])
else:
    books = [("orders50a", 0), ("orders50b", 1)]
    runs = pd.DataFrame([kept_run(name, "chance 0.9", seed) for name, seed in books])
    print(runs.round(1).to_string(index=False))
    print(runs.mean(numeric_only=True).round(1).to_string())
