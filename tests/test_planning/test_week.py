"""`replan`, `quote` and `what_if`, on random shops with every rule."""

import random

import attrs
import pytest

import cpmodels as cm
from cpmodels import Job
from cpmodels.planning.day import Day
from cpmodels.planning.request import Request
from instances.formats.reading import Notes
from tests import strategies, week
from tests.lot_oracle import LotFloor

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
OBJECTIVES = ["makespan", "max_lateness", "tardiness", "late_jobs", "flow_time"]
SEEDS = range(24)


def monday(seed, operations=7):
    make = [strategies.lot_shop, strategies.lot_shop, strategies.staffed_shop, strategies.real_shop][seed % 4]
    shop = make(seed, operations=operations)
    return shop, cm.solve(shop, budget=seed % 3, objective=OBJECTIVES[seed % 5], time_limit=0)


@pytest.mark.parametrize("seed", [*SEEDS, 600, 762, 768, 2093, 2128, 2226])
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


@pytest.mark.parametrize("seed", [1, 2, 4, 5, 7, 8, 11, 13, 16, 19])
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


@pytest.mark.parametrize("seed", [1, 3, 5])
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


def messy_bookings(shop, first, rng):
    """Return a time, and bookings until then that stray from the plan in every way that is taken as fact."""
    times = week.times_of(first, rng.sample([step.name for step in shop.operations], 2))
    now = rng.randint(1, int(max(end for _, _, end in times.values())) - 1)
    rows = []
    for name, machine, start, end in week.bookings(times, now):
        strays = [
            {},
            {"machine": rng.choice(shop.machines)},
            {"start": max(0, start - 2)},
            {"end": None},
            {"pieces done": rng.randint(0, 4), "quantity": 4},
        ]
        rows.append({"operation": name, "machine": machine, "start": start, "end": end} | rng.choice(strays))
    return now, rows


def with_a_rush_order(shop, rng):
    steps = [attrs.evolve(step, name=f"rush {step.name}", after=()) for step in rng.choice(shop.jobs).operations[:2]]
    return attrs.evolve(shop, jobs=[*shop.jobs, Job(steps, name="rush", family="x", due=0, weight=100)])


@pytest.mark.parametrize("seed", [1, 2, 4, 7])
def test_whatever_was_booked_nothing_is_planned_before_now_and_no_order_pays_for_another(seed):
    shop, first = monday(seed, operations=5)
    rng = random.Random(seed)
    now, rows = messy_bookings(shop, first, rng)
    book = with_a_rush_order(shop, rng)
    new = cm.replan(book, first, now=now, progress=rows, improve=True, workers=1)
    assert min(new.evaluation.starts().values()) >= now
    replanner = Day(book, first, Request(now=now, progress=rows), Notes()).morning().replanner
    going_on = replanner.exported(replanner.going_on)
    for budget in range(new.budget + 1):
        promises, otherwise = (cm.evaluate(new.problem, plan, budget=budget).promises for plan in (new.plan, going_on))
        assert all(promises[job] <= max(first.given[job], otherwise[job]) for job in new.dates)


# A small week, in which each outcome can be argued.


def two_orders(**more):
    """The saw does a (0 to 4) and then b (4 to 8). Each then has the lathe for 4."""
    jobs = {name: Job([("saw", 4, 1), ("lathe", 4, 1)], due=due) for name, due in (("a", 9), ("b", 13))}
    return cm.JobShop(jobs | more)


@pytest.fixture
def first():
    return cm.solve(two_orders(), budget=1, objective="tardiness")


def test_a_new_order_waits_behind_the_given_dates_even_if_it_weighs_more(first):
    shop = two_orders(rush=Job([("saw", 4, 1)], due=5, weight=100))
    new = cm.replan(shop, first)
    assert first.given == {"a": 9, "b": 13}
    assert new.given == {"a": 9, "b": 13, "rush": 13}
    assert (new.changes.moved, new.changes.added) == ((), ("rush.1",))
    offer = cm.quote(shop, first)
    assert offer.date == 13
    assert [(option.date, option.slips) for option in offer.sooner] == [
        (9, {"b": (13, 17)}),
        (5, {"a": (9, 13), "b": (13, 17)}),
    ]


def test_dates_are_kept_at_risk_or_broken_and_each_has_its_cause(first):
    at_risk = cm.replan(two_orders(), first, now=5, progress=[("a.1", "saw", 0, 5)])
    assert {job: date.state for job, date in at_risk.dates.items()} == {"a": "at risk", "b": "at risk"}
    assert "a.1" in at_risk.dates["b"].cause
    down = attrs.evolve(two_orders(), machines=[cm.Machine("lathe", closed=[(9, 20)])])
    broken = cm.replan(down, first, now=4, progress=[("a.1", "saw", 0, 4)])
    assert {job: date.state for job, date in broken.dates.items()} == {"a": "kept", "b": "broken"}
    assert "lathe" in broken.dates["b"].cause
    assert str(broken).splitlines()[2].split(maxsplit=2) == ["Given", "dates", "1 kept, 0 at risk, 1 broken"]


def test_an_order_pays_for_another_only_with_trade_and_never_within_the_freeze():
    shop = cm.JobShop({"a": Job([("saw", 4)], due=4), "b": Job([("saw", 4)], due=8, weight=5)})
    old = cm.solve(shop, objective="tardiness")
    sooner = {"b": 4}
    assert cm.replan(shop, old, given=sooner).evaluation.promises == {"a": 4, "b": 8}
    assert cm.replan(shop, old, given=sooner, trade=True).evaluation.promises == {"a": 8, "b": 4}
    assert cm.replan(shop, old, given=sooner, trade=True, freeze=1).evaluation.promises == {"a": 4, "b": 8}


def test_progress_is_fact_and_all_doubts_come_at_once(first):
    progress = [
        ("a.1", "saw", 0, 1),
        ("a.1", "saw", 2, 4),
        ("a.2", "mill", 3, 6),  # it overlaps the step before, on a machine that the book lacks
        ("gone.1", "saw", 4, 5),
    ]
    with pytest.warns(UserWarning) as told:
        new = cm.replan(two_orders(), first, now=6, progress=progress)
    text = " ".join(str(warning.message) for warning in told)
    assert "gone is not among the open orders" in text and "mill" in text
    assert new.evaluation.starts() == {"b.1": 6, "b.2": 10}


@pytest.mark.parametrize("goal", [{"budget": 1}, {"chance": 0.9, "delays": cm.Delays(distribution="full")}])
def test_what_if_says_who_gains_and_more_capacity_never_looks_worse(goal):
    shop = cm.JobShop({name: Job([("saw", 4, 1), ("lathe", 1)], due=6) for name in "ab"})
    old = cm.solve(shop, objective="tardiness", time_limit=0, **goal)
    last = max(old.given, key=old.given.get)
    trial = cm.what_if(shop, old, copy=["saw"])
    assert (trial.after.objective, trial.gains) == (1, {last: old.given[last] - 7})
    ranking = cm.what_if(shop, old).ranking
    assert ranking == {"saw": trial.before.objective - 1, "lathe": 0}
    assert cm.what_if(shop, old, down=[("lathe", 0, 20)]).after.objective == 15 + 16


def test_with_no_late_order_capacity_is_ranked_by_earlier_promises():
    shop = cm.JobShop({name: Job([("saw", 4), ("lathe", 1)], due=60) for name in "ab"})
    trial = cm.what_if(shop, cm.solve(shop, objective="tardiness"))
    assert (trial.measure, trial.ranking, trial.after.objective) == ("flow_time", {"saw": 3, "lathe": 0}, 0)


def test_overtime_brings_an_order_back_from_the_next_day():
    shop = cm.JobShop({"a": Job([("saw", 10)], due=24)}, machines=[cm.Machine("saw", shifts=[(6, 14)], period=24)])
    trial = cm.what_if(shop, cm.solve(shop, objective="tardiness"), overtime=[("saw", 14, 16)])
    assert (trial.before.objective, trial.after.objective, trial.gains) == (8, 0, {"a": 16})


@pytest.mark.parametrize("suffix", ["json", "xlsx"])
@pytest.mark.parametrize("goal", [{"budget": 2}, {"chance": 0.9, "delays": "lognormal:0.3"}])
def test_the_stored_plan_has_all_that_the_next_morning_needs(suffix, goal, tmp_path):
    shop = cm.example("crew")
    first = old = cm.solve(shop, objective="tardiness", time_limit=0, **goal)
    times = week.times_of(first)
    for now in (500, 700):
        cm.write(old, tmp_path / f"plan.{suffix}")
        old = cm.replan(shop, tmp_path / f"plan.{suffix}", now=now, progress=week.bookings(times, now), time_limit=0)
        assert (old.given, old.changes.moved) == (first.given, ())
        assert (old.chance, old.delays, old.objective_name) == (first.chance, first.delays, "tardiness")
        assert old.budget == first.budget
