"""The bounds on sums, each by itself against exhaustive search; the second aim; and that `auto` always has a plan."""

import random
from itertools import islice

import attrs
import pytest

import cpmodels as cm
from cpmodels.jobshop import scopes
from cpmodels.jobshop.search import prices, priority_rules, subsets
from tests import real_oracle, strategies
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


@pytest.mark.parametrize("slots", [7, 1200])
def test_prices_never_pass_the_optimum_and_often_meet_it(slots, monkeypatch):
    monkeypatch.setattr(prices, "_MOST_SLOTS", slots)
    met = 0
    for seed in range(18):
        run, best = from_the_worst_plan(chains(seed), seed // 3 % 3, SUMS[seed % 3])
        bound = max(islice(prices.bounds(run), 150))
        assert bound <= best, seed
        met += bound == best
    assert met >= (5 if slots > 7 else 1)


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
