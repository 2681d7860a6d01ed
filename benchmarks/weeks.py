"""Four weeks of a 50-order book, with random delays, two new orders a working day and a breakdown a week.

The folder holds benchmarks/factories. New orders are copies of the book's own, due as long after their arrival. Each
morning the plan is made anew: by `replan` at a chance or a budget, or by `solve` from scratch. In between, the floor
follows it. After the last morning the plan runs to its end, and each order's first promise is met or not.
"""

import json
import random
import time
import warnings
from fractions import Fraction

import attrs
import pandas as pd
from common import arguments

import cpmodels as cm
from instances.capacity import with_downtime

DAY = 1440
SIGMA = 0.4
SECONDS = 4
POLICIES = {
    "replan, chance 0.9": {"chance": 0.9, "delays": cm.Delays.lognormal(SIGMA)},
    "replan, budget 3": {"budget": 3},
    "afresh, chance 0.9": {"chance": 0.9, "delays": cm.Delays.lognormal(SIGMA)},
}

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
        self._times = {}

    def _true(self, step):
        factor = random.Random(f"{self._seed} {step.name}").lognormvariate(0, SIGMA)
        modes = [attrs.evolve(mode, duration=max(1, round(mode.duration * factor)), deviation=0) for mode in step.modes]
        return attrs.evolve(step, modes=modes, unbroken=False)

    def follow(self, book, result, now):
        """Work out what happens if the plan is followed from `now` on."""
        jobs = [attrs.evolve(job, operations=list(map(self._true, job.operations))) for job in book.jobs]
        true_book = attrs.evolve(book, jobs=jobs)
        rest = cm.advance(true_book, now=now, progress=self.rows())
        planned = {machine.name: machine for machine in result.problem.machine_rules}
        machines = [attrs.evolve(m, family=planned.get(m.name, m).family) for m in rest.machine_rules]
        rest = attrs.evolve(rest, machines=machines, changeovers=result.problem.changeovers)
        check = cm.evaluate(rest, result.plan)
        starts = check.starts()
        ends = check.ends()
        on = {name: machine for machine, names in result.plan.sequences.items() for name in names}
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


def play(book, policy, seed):
    rng = random.Random(seed)
    goal = {**POLICIES[policy], "objective": "tardiness"}
    plan = cm.solve(book, **goal, time_limit=3 * SECONDS, workers=2)
    dates = dict(plan.evaluation.promises)
    templates = [job for job in book.jobs if job.due is not None]
    floor = Floor(seed)
    floor.follow(book, plan, 0)
    moved = []
    lead_times = []
    breakdown_days = {7 * week + rng.randrange(1, 5) for week in range(4)}
    for day in (day for day in range(1, 28) if day % 7 < 5):
        now = day * DAY + 360
        floor.run_until(now)
        new = [copy_of(rng.choice(templates), f"day {day}-{number}", now) for number in (1, 2)]
        book = attrs.evolve(book, jobs=[*book.jobs, *new])
        if day in breakdown_days:
            book = with_downtime(book, rng.choice(book.machines), (now, now + 240))
        if policy.startswith("replan"):
            plan = cm.replan(book, plan, now=now, progress=floor.rows(), time_limit=SECONDS, workers=2)
        else:
            rest = cm.advance(book, now=now, progress=floor.rows())
            is_left = {step.name for step in rest.operations}.intersection(plan.evaluation.starts())
            plan = cm.solve(rest, **goal, start=plan if is_left else None, time_limit=SECONDS, workers=2)
        promises = plan.evaluation.promises
        dates |= {job.name: promises[job.name] for job in new}
        lead_times += [promises[job.name] - now for job in new]
        moved.append(moved_share(plan))
        floor.follow(book, plan, now)
    floor.run_until(10**9)
    ends = {job.name: max(floor.booked[step.name][2] + step.wait for step in job.operations) for job in book.jobs}
    return {
        "dates met (%)": 100 * sum(ends[job] <= date for job, date in dates.items()) / len(dates),
        "lead time quoted (days)": float(Fraction(sum(lead_times)) / len(lead_times) / DAY),
        "moved a day (%)": 100 * sum(moved) / len(moved),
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
    for policy in list(POLICIES)[:2]:
        speed(POLICIES[policy])
else:
    books = [("orders50a", 0), ("orders50b", 1)]
    runs = pd.DataFrame([kept_run(name, policy, seed) for policy in POLICIES for name, seed in books])
    print(runs.round(1).to_string(index=False))
    print(runs.drop(columns="book").groupby("policy", sort=False).mean().round(1).to_string())
