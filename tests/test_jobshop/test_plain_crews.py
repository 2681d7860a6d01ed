"""Shops with people and no calendars: the model of pools, annealing in a window, and starts without people."""

import random
from fractions import Fraction

import pytest

import cpmodels as cm
from cpmodels import Job, JobShop, Mode, Need, Operation
from cpmodels.jobshop import scopes
from cpmodels.jobshop.models.cp import pooled
from cpmodels.jobshop.portfolio import proofs
from cpmodels.jobshop.search import local
from cpmodels.jobshop.search.construction import without_people
from cpmodels.jobshop.search.sweep.sweeping import Sweeping
from decomposition import Deadline, Request
from tests import crew_oracle
from tests.helpers import new_run

OBJECTIVES = ["makespan", "max_lateness", "tardiness", "late_jobs", "flow_time"]
IN_POOLS = [Need(["p", "q"]), Need(["p", "q"], during="run"), Need("tool"), Need("p", during="setup")]
OVERLAPPING = [*IN_POOLS, Need(["q", "tool"])]


def plain_shop(seed, sizes=(2, 1, 1), needs=IN_POOLS):
    """A shop with releases, waits, an assembly, several needs to an operation, and times that depend on the person."""
    rng = random.Random(seed)

    def operation(after):
        places = rng.sample([("A", None), ("A", "x"), ("A", "y"), ("B", "x"), ("B", None), ("C", None)], 2)
        modes = [Mode(machine, rng.randint(1, 5), rng.randint(0, 2), with_=who) for machine, who in places]
        return Operation(
            modes[: rng.randint(1, 2)],
            needs=rng.sample(needs, rng.randint(1, 2)),
            wait=rng.choice([0, 0, 2]),
            release=rng.choice([0, 0, 0, 4]),
            after=after,
        )

    jobs = {}
    for number, size in enumerate(sizes):
        after = ["j0"] if number and rng.random() < 0.2 else []
        due = None if number and rng.random() < 0.3 else rng.randint(2, 12)
        jobs[f"j{number}"] = Job([operation(after) for _ in range(size)], release=rng.choice([0, 0, 3]), due=due)
    return JobShop(jobs, resources=["p", "q", "tool", "x", "y"])


@pytest.mark.parametrize("seed", range(20))
def test_the_model_of_pools_holds_the_optimum_and_staffs_it(seed):
    shop = plain_shop(seed)
    goal = {"budget": 4 * (seed % 2), "objective": OBJECTIVES[seed % 5]}
    run = new_run(shop, **goal)
    model = proofs.certain_model(run, proofs.worst_lengths(run), run.upper, run.deadline, run.settings)
    assert isinstance(model, pooled.PooledModel)
    proposal = model.solve(Request(Deadline()))
    best = crew_oracle.optimum(shop, **goal)
    assert Fraction(proposal.bound) / run.scale == best
    assert cm.evaluate(shop, run.export(proposal.plan), **goal).objective == best


def test_a_pool_serves_as_many_as_it_has_members():
    # Three steps of 10 on machines of their own, and two people: one step waits.
    shop = JobShop([[Operation((machine, 10), needs=[["p", "q"]])] for machine in "ABC"], resources=["p", "q"])
    run = new_run(shop)
    model = proofs.certain_model(run, proofs.worst_lengths(run), 100, run.deadline, run.settings)
    assert model.solve(Request(Deadline())).bound == 20


@pytest.mark.parametrize(
    ("other", "rules"),
    [
        (Operation(("B", 3), needs="p"), {}),
        (Operation(("B", 0), needs=[["p", "q"]]), {}),
        (Operation(("B", 3), needs=[["p", "q"]]), {"closed": [(1, 2)]}),
    ],
)
def test_people_who_differ_are_no_pool(other, rules):
    people = ["p", cm.Resource("q", **rules)]
    shop = JobShop([[Operation(("A", 3), needs=[["p", "q"]])], [other]], resources=people)
    assert not pooled.suits(new_run(shop).shop)


def cooled(run, seed, steps, *, is_compiled=False):
    """The plans that annealing in a window offers, and its own value for the last."""
    offered = []
    assert local.scope_for(run.shop, run.budget, run.objective) is scopes.SWEEPING
    search = Sweeping(run.shop, run.budget, run.objective, next(run.first_plans()), offered.append, seed)
    search.tiny = 0 if is_compiled else run.shop.size
    for _ in range(steps):
        search.step(Deadline(), -(10**9))
    return offered, search._record


@pytest.mark.parametrize("seed", range(10))
def test_the_window_values_its_plans_as_the_judge_does(seed):
    """The shop is longer than any window, so each sweep passes work from one equal person to another."""
    shop = plain_shop(seed, sizes=[4] * 7, needs=OVERLAPPING)
    run = new_run(shop, budget=28 * (seed % 3 == 0), objective=OBJECTIVES[seed % 2])
    offered, value = cooled(run, seed, steps=1, is_compiled=seed > 1)
    assert run.value(run.adopt(run.export(offered[-1]))) == value


@pytest.mark.parametrize("seed", range(8))
def test_the_window_finds_the_optimum_of_a_tiny_shop(seed):
    shop = plain_shop(seed, needs=OVERLAPPING)
    run = new_run(shop, objective=OBJECTIVES[seed % 2])
    _, value = cooled(run, seed, steps=15)
    assert value == crew_oracle.optimum(shop, 0, run.objective.name)


def test_a_plan_without_people_is_staffed_with_the_quickest():
    # Each job has a machine of its own, on which one of the two is quicker.
    first = Operation([Mode("A", 9, with_="p"), Mode("A", 4, with_="q"), Mode("B", 20, with_="q")])
    second = Operation([Mode("B", 5, with_="p"), Mode("B", 8, with_="q")])
    shop = JobShop([[first], [second]], resources=["p", "q"])
    run = new_run(shop, {"B": ["J1.1", "J2.1"], "q": ["J1.1", "J2.1"]})
    assert run.upper == 28
    assert run.value(without_people.plans(run)[0]) == 5
