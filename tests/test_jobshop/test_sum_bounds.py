"""The bounds on sums, each by itself against exhaustive search; the second aim; and that `auto` always has a plan."""

import random

import attrs
import pytest

import cpmodels as cm
from cpmodels.jobshop import scopes
from cpmodels.jobshop.bounds import paths_and_loads, prices, subsets
from cpmodels.jobshop.search.construction import priority_rules
from cpmodels.jobshop.search.tuning import TUNING
from tests import crew_oracle, real_oracle, strategies
from tests.helpers import new_run

SUMS = ["tardiness", "flow_time", "late_jobs"]


def chains(seed):
    rng = random.Random(seed)

    def step():
        modes = {machine: (rng.randint(0, 6), rng.randint(0, 4)) for machine in rng.sample("AB", rng.choice([1, 1, 2]))}
        return cm.Operation(modes, wait=rng.choice([0, 0, 2]))

    def job(length):
        dates = {"release": rng.choice([0, 0, 3]), "due": rng.randint(2, 10), "weight": rng.randint(1, 3)}
        return cm.Job([step() for _ in range(length)], **dates)

    return cm.JobShop([job(length) for length in (2, 2, 1)])


def from_the_worst_plan(shop, budget, objective):
    """Return a run that knows only the worst plan, so that no good one can cap a false bound; and the optimum."""
    ranked = real_oracle.Shop(shop).ranked(budget, objective)
    run = new_run(shop, ranked[-1][1], budget=budget, objective=objective)
    return run, ranked[0][0] * run.scale


def priced(run, best):
    """Return the bound from prices for the whole shop, and that after branching. Neither may pass the optimum."""
    tree = prices.Prices(run)
    at_first = tree.bound
    tree.branch(40 * tree._tables.ends.size)
    assert at_first <= tree.bound <= best
    return at_first, tree.bound


@pytest.fixture
def _tireless_branching(monkeypatch):
    monkeypatch.setattr(TUNING.prices, "first_effort", 10**9)


@pytest.mark.usefixtures("_tireless_branching")
@pytest.mark.parametrize("cells", [50, 10**6])
def test_prices_never_pass_the_optimum_and_often_meet_it(cells, monkeypatch):
    monkeypatch.setattr(TUNING.prices, "most_cells", cells)
    met = 0
    for seed in range(18):
        run, best = from_the_worst_plan(chains(seed), seed // 3 % 3, SUMS[seed % 3])
        met += best in priced(run, best)
    assert met >= (9 if cells > 50 else 1)


@pytest.mark.usefixtures("_tireless_branching")
def test_prices_hold_with_calendars_assemblies_and_changeovers():
    raised = 0
    for seed in range(40):
        run, best = from_the_worst_plan(strategies.real_shop(seed, operations=5), seed % 3, SUMS[seed // 3 % 3])
        raised += max(priced(run, best)) > run.objective.value(paths_and_loads.least_promises(run.shop, run.budget))
    assert raised >= 5


@pytest.mark.usefixtures("_tireless_branching")
def test_prices_hold_with_people_and_outside_work(monkeypatch):
    raised = 0
    for seed in range(30):
        shop = strategies.staffed_shop(seed, operations=4)
        run = new_run(shop, budget=seed % 2, objective=SUMS[seed % 3])
        run.search.offer(next(run.first_plans()))
        best = crew_oracle.optimum(shop, seed % 2, SUMS[seed % 3]) * run.scale
        monkeypatch.setattr(type(run), "upper", 2 * best + 10)  # or a good first plan would cap a false bound
        raised += max(priced(run, best)) > run.objective.value(paths_and_loads.least_promises(run.shop, run.budget))
    assert raised >= 5


@pytest.mark.parametrize(("need", "best"), [(cm.Need(["Ann", "Bob"]), 20), (cm.Need("Ann", during="setup"), 18)])
def test_prices_let_as_many_work_at_once_as_there_are_people(need, best, monkeypatch):
    # With two people the steps end at 5, 5 and 10. With one setter they end at 5, 6 and 7.
    jobs = [cm.Job([cm.Operation(cm.Mode(machine, 5, setup=1), needs=need)]) for machine in "ABC"]
    plan = {"A": ["J1.1"], "B": ["J2.1"], "C": ["J3.1"], "Ann": ["J3.1", "J2.1", "J1.1"]}
    shop = cm.JobShop(jobs, resources=["Ann", "Bob"])
    run = new_run(shop, plan, objective="flow_time")
    monkeypatch.setattr(type(run), "upper", 100)
    assert max(priced(run, best)) >= 15


def test_prices_count_each_person_in_their_own_hours():
    # Only Ann is in before 10, so the three steps end at 5, 10 and 15 at best, although each has its own machine.
    jobs = [cm.Job([cm.Operation((machine, 5), needs=[["Ann", "Bob"]])]) for machine in "ABC"]
    shop = cm.JobShop(jobs, resources=["Ann", cm.Resource("Bob", closed=[(0, 10)])])
    run = new_run(
        shop, {"A": ["J1.1"], "B": ["J2.1"], "C": ["J3.1"], "Bob": ["J1.1", "J2.1", "J3.1"]}, objective="flow_time"
    )
    assert priced(run, 30) == (30, 30)


@pytest.mark.usefixtures("_tireless_branching")
def test_branching_closes_the_gap_that_prices_leave():
    closed = 0
    for seed in range(6):
        rng = random.Random(seed)
        routes = [[(machine, rng.randint(1, 9)) for machine in rng.sample("ABC", 3)] for _ in range(3)]
        run, best = from_the_worst_plan(cm.JobShop([cm.Job(route, due=12) for route in routes]), 0, "tardiness")
        at_first, at_last = priced(run, best)
        assert at_last == best
        closed += at_first < best
    assert closed >= 1


def test_groups_of_jobs_never_pass_the_optimum_and_often_raise_the_bound(monkeypatch):
    monkeypatch.setattr(subsets, "_FIRST_SIZE", 2)
    raised = 0
    for seed in range(60):
        shop = chains(seed) if seed % 4 == 0 else strategies.real_shop(seed, operations=5)
        if len(shop.jobs) < 3 or not scopes.SUBSETS.handles(new_run(shop).rules):
            continue
        run, best = from_the_worst_plan(shop, seed % 3, SUMS[seed // 4 % 2])
        groups = subsets.Subsets(run)
        groups.grow(10_000)
        assert run.lower <= best, seed
        raised += run.lower > sum(groups._least.values())
    assert raised >= 3


def test_a_group_gets_no_changeover_that_a_third_job_would_spare_it(monkeypatch):
    monkeypatch.setattr(subsets, "_FIRST_SIZE", 2)
    jobs = {name: cm.Job([("A", 1)], due=due) for name, due in (("a", 1), ("b", 3), ("bridge", 9))}
    shop = cm.JobShop(jobs, changeovers={("a", "b"): 50, ("b", "a"): 50})
    run, best = from_the_worst_plan(shop, 0, "tardiness")
    subsets.Subsets(run).grow(10_000)
    assert run.lower == best == 0


def test_a_job_that_waits_for_two_groups_at_once_pays_only_once(monkeypatch):
    monkeypatch.setattr(subsets, "_FIRST_SIZE", 2)
    jobs = {
        "apart": cm.Job([("C", 1)], due=1, weight=100),
        "holds A": cm.Job([("A", 5)], due=5, weight=100),
        "waits": cm.Job([("A", 1), ("B", 1)], due=2),
        "holds B": cm.Job([("B", 6), ("D", 100)], due=106, weight=100),
    }
    run, best = from_the_worst_plan(cm.JobShop(jobs), 0, "tardiness")
    subsets.Subsets(run).grow(10_000)
    assert run.lower == best == 5


def with_far_due_dates(shop):
    return attrs.evolve(shop, jobs=[attrs.evolve(job, due=10**5) for job in shop.jobs])


@pytest.mark.parametrize("size", [{"jobs": 4}, {"jobs": 15}, {"jobs": 15, "operators": 3}])
def test_among_plans_with_no_tardiness_one_with_earlier_promises_is_returned(size):
    shop = with_far_due_dates(cm.generate("orders", machines=4, **size))
    first, best = (cm.solve(shop, budget=1, objective="tardiness", time_limit=limit) for limit in (0, 30))
    assert (first.objective, best.objective, best.status) == (0, 0, "optimal")
    assert sum(best.evaluation.promises.values()) < sum(first.evaluation.promises.values())
    assert cm.solve(shop, budget=1, objective="tardiness", start=first).changes.moved == ()


def test_under_limits_that_are_too_hard_to_judge_the_promises_are_upper_limits(tmp_path):
    shop = cm.generate("orders", jobs=100)
    result = cm.solve(shop, budget=cm.Budget(total=5, per_machine=1), objective="tardiness", time_limit=0)
    assert result.evaluation.promises == cm.evaluate(shop, result, budget=5).promises
    assert (result.status, result.between[1]) == ("feasible", result.objective)
    assert "the promises are upper limits" in " ".join(str(result).split())
    cm.write(result, tmp_path / "result.json")
    assert cm.read_result(tmp_path / "result.json").evaluation.objective == result.objective


@pytest.mark.parametrize("seed", range(20))
def test_a_plan_that_is_made_in_haste_keeps_every_rule(seed):
    shop = strategies.real_shop(seed, operations=9)
    run = new_run(attrs.evolve(shop, machines=[attrs.evolve(rules, first=()) for rules in shop.machine_rules]))
    plan = priority_rules.in_haste(run.shop, run.objective)
    assert cm.evaluate(run.problem, run.export(plan)).objective * run.scale == run.value(plan)


def test_a_wide_gap_comes_with_when_the_plan_last_improved():
    result = cm.solve(cm.generate("orders"), budget=3, objective="tardiness", time_limit=0)
    assert "the plan last improved" in " ".join(str(result).split())
