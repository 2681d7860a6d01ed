"""Each bound and each proof on its own. In a whole run, a good heuristic would hide one that is wrong."""

from contextlib import suppress
from functools import cache

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import cpmodels as cm
from cpmodels.backends.settings import Settings
from cpmodels.jobshop.bounds import bottlenecks, paths_and_loads, weighted_loads
from cpmodels.jobshop.bounds.ladder import Ladder
from cpmodels.jobshop.models.cp import compact
from cpmodels.jobshop.portfolio import proofs
from cpmodels.jobshop.portfolio.phases import Phases
from cpmodels.jobshop.search.tuning import TUNING
from cpmodels.shops.scenarios import Scenario
from cpmodels.shops.search.population import Population
from decomposition import OutOfTimeError
from tests import oracles, real_oracle, strategies
from tests.helpers import examples, new_run


@cache
def _case(seed, budget, objective):
    """A shop and its goal; its optimum; and a plan of the next best value, if there is one."""
    shop = strategies.real_shop(seed) if objective else strategies.jobshop(seed)
    if objective:
        ranked = real_oracle.Shop(shop).ranked(budget, objective)
    else:
        values = {oracles.worst_makespan(shop, plan, budget): plan for plan in oracles.jobshop_plans(shop)}
        ranked = sorted(values.items(), key=lambda pair: pair[0])
    return shop, {"budget": budget, "objective": objective}, ranked[0][0], ranked[:2][-1][1]


BUDGETS = st.integers(0, 3)


def cases(*objectives, budgets=BUDGETS):
    """Few enough that the tests share them. No objective stands for a plain shop."""
    return st.builds(_case, st.integers(0, 40) | strategies.seeds, budgets, st.sampled_from(objectives))


anything = cases(None, None, *real_oracle.OBJECTIVES)


def new_phases(run):
    phases = Phases(run)
    phases.start_local_search()
    return phases


def from_just_worse(case):
    """A run that keeps the second best plan, whatever is found: so no bound can hide behind a better one."""
    shop, goal, best, worse = case
    run = new_run(shop, worse, **goal)
    run.search.offer = lambda *_: None
    run.begin()
    return run, best * run.scale


@examples(6)
@given(anything)
def test_the_bounds_that_need_no_search(case):
    run, best = from_just_worse(case)
    pools = bottlenecks.pool_bounds(run.shop, run.budget, run.objective, cm.Deadline())
    assert max(run.lower, paths_and_loads.quick_bound(run.shop, run.budget, run.objective).value, *pools) <= best


@examples(8)
@given(cases(None, None, "makespan", "max_lateness"))
def test_no_weighted_mean_of_the_loads_passes_the_optimum(case):
    run, best = from_just_worse(case)
    found = weighted_loads.weighted_bounds(run.shop, run.budget, run.objective, best - 9, best + 9, cm.Deadline())
    assert max(found, default=best) <= best


def test_weighted_loads_count_a_slow_machine_for_less():
    # Twelve operations take 10 + 5 on the quick machine, or twice that. An even mean of the loads would give only 70.
    step = {"quick": (10, 5), "slow": (20, 10)}
    run = new_run(cm.JobShop([[step]] * 12), budget=2)
    found = weighted_loads.weighted_bounds(run.shop, 2, run.objective, 1, 200, cm.Deadline())
    assert 90 <= max(found) <= cm.solve(run.problem, budget=2).objective == 100


@examples(4)
@given(anything)
def test_the_bounds_that_need_a_solver(case):
    run, best = from_just_worse(case)
    assume(not run.search.done)
    phases = new_phases(run)
    with suppress(OutOfTimeError):  # a bound that meets the plan ends the run
        phases.bound_by_pools()
        phases.bound_by_least_load()
        phases.bound_by_one_scenario()
        proofs.stand_in(run, 0, Settings(), {})
    assert run.lower <= best


@examples(5)
@given(anything, st.sampled_from(["auto", "compact"]))
def test_a_proof_stops_at_the_optimum(case, method):
    run, best = from_just_worse(case)
    assume(not run.search.done)
    proofs.prove(run, run.deadline, Settings(), {}) if method == "auto" else compact.solve(run)
    assert run.lower == best


@examples(3)
@given(anything)
def test_all_late_is_the_worst_case_where_it_is_taken_to_be(case):
    (shop, goal, best, _), (run, _) = case, from_just_worse(case)
    assume(best * run.scale < run.upper and run.robust and proofs.is_certain(run))
    assert cm.solve(shop, **goal | {"budget": "100%"}, method="compact").objective == best


def climbed(run, with_lp, thorough):
    ladder = Ladder(run, thorough=thorough)
    ladder._by_worst_loads = thorough
    ladder._with_lp = with_lp and not run.objective.is_sum
    with suppress(OutOfTimeError):
        ladder.climb(5)
    return run.lower


@examples(4)
@given(anything, st.booleans(), st.booleans())
def test_the_ladder_never_passes_the_optimum(case, with_lp, thorough):
    run, best = from_just_worse(case)
    assert climbed(run, with_lp, thorough) <= best


@given(cases(None, *real_oracle.OBJECTIVES, budgets=st.just(0)), st.booleans(), st.booleans())
def test_the_ladder_reaches_the_optimum_where_nothing_is_stretched_or_dropped(case, with_lp, thorough):
    run, best = from_just_worse(case)
    assume(not run.shop.has_calendars and run.lower < best)
    assert climbed(run, with_lp, thorough) == best


@examples(5)
@given(
    st.lists(st.tuples(st.integers(0, 30), st.integers(0, 40)), min_size=1, max_size=7), st.integers(0, 4), st.data()
)
def test_a_stretched_path_fits_its_own_worst_case(times, budget, data):
    run = new_run(cm.JobShop([[("A", *pair) for pair in times]]), budget=budget)
    late = Scenario(data.draw(st.sets(st.integers(0, len(times) - 1), max_size=run.budget)))
    worst = sum(p for p, _ in times) + sum(sorted((d for _, d in times), reverse=True)[:budget])
    stretched = paths_and_loads.stretched_lengths(run.shop, run.budget, worst, late)
    assert sum(p for p, _ in times) <= sum(row[0] for row in stretched) <= worst


def test_stretching_is_exact_for_equal_operations():
    # Five operations of 10, of which two are late by 25, take 100: each is stretched to 20.
    shop = new_run(cm.JobShop([[("A", 10, 25)] * 5])).shop
    assert paths_and_loads.stretched_lengths(shop, 2, 100, Scenario()) == [[20]] * 5


def test_a_run_stops_at_a_gap_that_will_do():
    result = cm.solve(cm.JobShop(strategies.hard_jobs(15)), budget=3, gap="18%", time_limit=600, workers=1)
    first_gap, *_, gap_before, last_gap = [point.gap for point in result.history if point.gap is not None]
    assert result.status == "feasible" and first_gap >= gap_before > 0.18 >= last_gap > 0


def test_one_late_operation_more_than_the_budget_is_not_all_late():
    # Alone on A the job takes 1 + 1 + 10 with one step late, but 22 with both; on B it takes 15.
    shop = cm.JobShop([[{"A": (1, 10), "B": (7, 1)}] * 2])
    run = new_run(shop, {"B": ["J1.1", "J1.2"]}, budget=1)
    proofs.prove(run, run.deadline, Settings(), {})
    assert (run.search.status, run.upper) == ("optimal", 12)


def test_a_load_bound_is_met_exactly():
    # Three operations of 2 on two machines: one machine gets two of them.
    shop = cm.JobShop([[{"A": 2, "B": 2}]] * 3)
    run = new_run(shop, {"A": ["J1.1", "J2.1", "J3.1"]})
    run.search.offer = lambda *_: None
    new_phases(run).bound_by_least_load()
    assert run.lower == 4


def test_a_bottleneck_bounds_a_sum_far_above_each_job_alone():
    # On one machine, jobs of 1, 2 and 3 end at 1, 3 and 6 at best.
    run = new_run(cm.JobShop([[("A", 3)], [("A", 1)], [("A", 2)]]), objective="flow_time")
    assert paths_and_loads.quick_bound(run.shop, run.budget, run.objective).value == 6
    assert max(bottlenecks.pool_bounds(run.shop, run.budget, run.objective, run.deadline)) == 10


def test_a_bottleneck_need_not_start_the_job_that_comes_first():
    # It pays to wait for the short job: the two then end at 2 and 12, and otherwise at 10 and 11.
    shop = cm.JobShop([cm.Job([("A", 10)]), cm.Job([("A", 1)], release=1)])
    run = new_run(shop, objective="flow_time")
    assert (
        max(bottlenecks.pool_bounds(run.shop, run.budget, run.objective, run.deadline))
        <= real_oracle.Shop(shop).ranked(0, "flow_time")[0][0]
    )


@pytest.mark.parametrize("medium", [0, 99])
@examples(1.5)
@given(case=anything, workers=st.integers(1, 2))
def test_the_ways_for_larger_shops_with_local_search_off(monkeypatch, medium, case, workers):
    for name, value in {"small": 0, "medium": medium, "window": 2, "provable_gap": 2}.items():
        monkeypatch.setattr(TUNING, name, value)
    monkeypatch.setattr(Population, "run", lambda *_: None)
    for kind in Population.__subclasses__():
        monkeypatch.setattr(kind, "step", lambda *_: None)
    shop, goal, best, worse = case
    result = cm.solve(shop, **goal, start=worse, workers=workers)
    assert (result.status, result.objective) == ("optimal", best)
