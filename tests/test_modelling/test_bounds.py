"""Each bound of a model on its own, with no search that could hide a false one."""

import random
from functools import cache
from itertools import combinations

import pytest

import cpmodels as cm
from cpmodels.modelling.models import capacities
from cpmodels.modelling.models.cliques import heavy_cliques
from cpmodels.modelling.search import bounds
from cpmodels.modelling.search.proofs import Prover
from tests.helpers import new_run
from tests.test_modelling import oracle
from tests.test_modelling.checks import Case, case_to_solve, check_method, written_plan
from tests.test_modelling.examples import ARGUED
from tests.test_modelling.random_models import Capacity, Goal, Model, Precedence, Task, arguments, write


@cache
def project(seed):
    """Return five tasks that share a crew, at a budget."""
    rng = random.Random(seed)
    names = "abcde"
    model = Model(
        tasks=[Task(name, rng.randint(1, 6), rng.randint(0, 6)) for name in names],
        precedences=[Precedence(*pair) for pair in rng.sample(list(combinations(names, 2)), 3)],
        capacities=[Capacity("crew", {name: rng.randint(1, 3) for name in names}, rng.randint(3, 5))],
    )
    return Case(model, Goal(total=rng.randint(1, 3)))


def case_of(seed):
    """Return in turn a project, and a model with any words and any goal."""
    if seed % 2:
        return project(seed)
    return case_to_solve(seed // 2, most_plans=50)


def run_on(case, *plans):
    return new_run(write(case.model), *map(written_plan, plans), **arguments(case.goal))


# A regret needs each scenario's optimum, which only `solve` supplies.
SEEDS = [seed for seed in range(60) if seed % 2 or case_of(seed).goal.criterion != "regret"]


@pytest.mark.parametrize("seed", SEEDS)
def test_no_bound_passes_the_optimum(seed):
    case = case_of(seed)
    if case.runner_up is None:
        case = project(seed)
    run = run_on(case, *filter(None, [case.runner_up]))
    least = bounds.without_a_solver(run)
    assert least is None or run.user_value(least) <= case.optimum
    Prover(run, 1).bound(run.deadline)
    assert run.user_value(run.lower) <= case.optimum


@pytest.mark.parametrize("seed", range(1, 60, 2))
def test_every_plan_fits_the_durations_that_are_stretched_to_its_worst_case(seed):
    case = project(seed)
    run = run_on(case)
    for rated in case.ranking:
        lengths, _, makespan = bounds.stretched(run.shop, case.goal.total, rated.objective)
        tasks = [Task(task.name, length) for task, length in zip(case.model.tasks, lengths)]
        certain = Model(tasks=tasks, precedences=case.model.precedences, capacities=case.model.capacities)
        assert max(oracle.Timing(certain, rated.plan).times(()).ends.values()) <= makespan


@pytest.mark.parametrize("seed", range(1, 60, 2))
def test_a_deciding_scenario_sets_the_value_of_every_better_plan(seed):
    case = project(seed)
    for best in case.ranking[:: max(1, len(case.ranking) // 4)]:
        run = run_on(case, best.plan)
        scenario = bounds.deciding_scenario(run)
        if scenario is None:
            continue
        for better in case.ranking:
            if better.objective < best.objective:
                ends = oracle.Timing(case.model, better.plan).times(run.shop.named(scenario.late)).ends
                assert max(ends.values()) == better.objective


def test_a_load_counts_the_work_the_delays_and_what_comes_before_and_after():
    model = cm.Model()
    first = model.task("first", 2)
    last = model.task("last", 3)
    between = [model.task(name, 4, deviation=2) for name in "abcd"]
    for task in between:
        model.precede(first, task)
        model.precede(task, last)
    model.cumulative("crew", dict.fromkeys(between, 1), capacity=2)
    assert bounds.without_a_solver(new_run(model, budget=2)) == 2 + (16 + 4) // 2 + 3


def test_durations_are_not_stretched_under_a_negative_lag():
    assert not bounds.can_stretch(run_on(Case(*ARGUED["feasible although not with all tasks late"][:2])))


@pytest.mark.parametrize("seed", range(1, 20, 2))
def test_no_plan_runs_two_of_a_clique_at_once(seed):
    case = project(seed)
    cliques = heavy_cliques(run_on(case).shop)
    assert len(cliques[0]) > 1
    for rated in case.ranking:
        times = oracle.Timing(case.model, rated.plan).times(())
        for clique in cliques:
            for one, other in combinations((case.model.tasks[number].name for number in clique), 2):
                assert times.ends[one] <= times.starts[other] or times.ends[other] <= times.starts[one]


@pytest.mark.parametrize("seed", [seed for seed in range(40) if case_of(seed).model.capacities][:14])
def test_a_flow_of_units_keeps_a_capacity_whose_forbidden_sets_are_too_many(seed, monkeypatch):
    monkeypatch.setattr(capacities, "minimal_forbidden_sets", lambda *given: None)
    check_method(case_of(seed), "cp")
