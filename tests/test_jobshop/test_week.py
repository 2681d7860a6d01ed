"""`replan`, `quote` and `what_if`, on random shops with every rule."""

import random

import attrs
import pytest

import cpmodels as cm
from cpmodels import Job
from tests import strategies, week
from tests.lot_oracle import LotFloor

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
OBJECTIVES = ["makespan", "max_lateness", "tardiness", "late_jobs", "flow_time"]
SEEDS = range(40)


def monday(seed, operations=7):
    make = [strategies.lot_shop, strategies.lot_shop, strategies.staffed_shop, strategies.real_shop][seed % 4]
    shop = make(seed, operations=operations)
    return shop, cm.solve(shop, budget=seed % 3, objective=OBJECTIVES[seed % 5], time_limit=0)


@pytest.mark.parametrize("seed", SEEDS)
def test_if_all_goes_as_planned_nothing_moves_and_no_promise_gets_later(seed):
    shop, first = monday(seed)
    times = week.times_of(first)
    last = max(end for _, _, end in times.values())
    old = first
    for now in sorted(random.Random(seed).sample(range(int(last)), min(4, int(last)))):
        new = cm.replan(shop, old, now=now, progress=week.bookings(times, now))
        check = new.evaluation
        assert (now, new.changes.moved, new.given) == (now, (), first.evaluation.promises)
        assert all(promise <= old.evaluation.promises[job] for job, promise in check.promises.items()), now
        assert {name: end for name, end in check.ends().items() if name in times} == {
            name: end for name, (_, _, end) in times.items() if end > now
        }, now
        assert min(check.starts().values()) >= now
        assert new.objective == check.objective
        old = new


@pytest.mark.parametrize("seed", SEEDS)
def test_within_the_budget_no_given_date_is_ever_broken(seed):
    shop, first = monday(seed)
    rng = random.Random(seed)
    late = rng.sample([step.name for step in shop.operations], first.budget)
    times = week.times_of(first, late)
    old = first
    now = 0
    while (now := now + rng.randint(1, 9)) < max(end for _, _, end in times.values()):
        old = cm.replan(shop, old, now=now, progress=week.bookings(times, now), improve=seed % 2 == 0)
        assert "broken" not in {date.state for date in old.dates.values()}, now
        times = week.played_on(times, old, late, now)
    for job in shop.jobs:
        assert max(times[step.name][2] + step.wait for step in job.operations) <= first.given[job.name]


@pytest.mark.parametrize("seed", range(20))
def test_on_a_tiny_shop_a_quote_equals_exhaustive_search(seed):
    shop, old = monday(seed, operations=3)
    rng = random.Random(seed)
    plain = [name for name in shop.machines if name not in "OP"] or ["A"]
    rush = Job([(rng.choice(plain), rng.randint(1, 4), rng.randint(0, 2))], name="rush", family="x")
    grown = attrs.evolve(shop, jobs=[*shop.jobs, rush])
    floor = LotFloor(grown)
    promises = [floor.promises(plan, old.budget) for plan in floor.plans()]
    best = min(own["rush"] for own in promises if all(own[job] <= date for job, date in old.given.items()))
    offer = cm.quote(grown, old, order="rush")
    assert (offer.date, offer.result.evaluation.promises["rush"]) == (best, best)
    assert {date.state for date in offer.result.dates.values()} == {"kept"}
    assert min([best, *(option.date for option in offer.sooner)]) == min(own["rush"] for own in promises)
    for option in offer.sooner:
        then = option.result.evaluation.promises
        assert option.slips == {job: (date, then[job]) for job, date in old.given.items() if then[job] > date}
