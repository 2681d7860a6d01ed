"""The searches inside `auto`, which a model that is small enough for the oracle does not reach by itself."""

import random
from itertools import pairwise, permutations

import numpy as np
import pytest

import cpmodels as cm
from cpmodels.modelling.search import auto, insertion, neighbourhood
from cpmodels.modelling.search.family_orders import FamilyOrders
from tests.helpers import new_run
from tests.test_modelling import oracle
from tests.test_modelling.checks import check_method, plain_plan
from tests.test_modelling.test_bounds import SEEDS, case_of, project, run_on


@pytest.mark.parametrize("seed", range(24))
def test_all_phases_together_prove_the_optimum(seed, monkeypatch):
    monkeypatch.setattr(auto, "_SMALL", 0)
    monkeypatch.setattr(auto, "_QUICK_MODEL", 0)
    case = case_of(seed)
    check_method(case, "auto", start=case.runner_up)


@pytest.mark.parametrize("seed", SEEDS[:16])
def test_windows_improve_the_worst_plan_and_claim_no_bound(seed):
    case = case_of(seed)
    if case.runner_up is None:
        case = project(seed)
    worst = case.ranking[-1]
    run = run_on(case, worst.plan)
    neighbourhood.improve(run, run.deadline, 1, patience=3)
    plan, value = run.search.best()
    judged = oracle.judge(case.model, case.goal, plain_plan(case.model, run.export(plan)), case.scenario_optima)
    assert run.user_value(value) == judged.objective
    assert judged.objective < worst.objective or worst.objective == case.optimum
    assert run.search.bound is None


def large_project(count):
    rng = random.Random(count)
    model = cm.Model()
    tasks = [model.task(f"T{number}", rng.randint(1, 9), deviation=rng.randint(0, 5)) for number in range(count)]
    for number in range(4, count):
        model.precede(rng.choice(tasks[:number]), tasks[number])
    model.cumulative("crew", {task: rng.randint(1, 4) for task in tasks}, capacity=7)
    return model


def test_a_window_in_a_large_plan_keeps_the_capacity(monkeypatch):
    run = new_run(large_project(40), budget=2)
    run.search.offer(next(run.first_plans()))
    values = []
    judge = run.judge
    monkeypatch.setattr(run, "judge", lambda plan: values.append(judge(plan)) or values[-1])
    neighbourhood.improve(run, run.deadline, 1, patience=2)
    assert values and None not in values
    assert values == sorted(values, reverse=True)


def flow_shop(seed, jobs=5):
    rng = random.Random(seed)
    model = cm.Model()
    rows = [
        [model.task(f"J{job}.{stage}", rng.randint(1, 20), deviation=rng.randint(0, 9)) for stage in range(3)]
        for job in range(jobs)
    ]
    for job, row in enumerate(rows):
        model.job(f"J{job}", row, due=rng.randint(20, 60), weight=rng.randint(1, 3), release=rng.randint(0, 9))
        for pair in pairwise(row):
            model.precede(*pair, lag=rng.randint(0, 2))
    machines = [model.no_overlap(f"M{stage}", column) for stage, column in enumerate(zip(*rows))]
    for pair in pairwise(machines):
        model.same_order(*pair)
    return model


def in_order(jobs):
    return cm.ModelPlan({f"M{stage}": [f"J{job}.{stage}" for job in jobs] for stage in range(3)})


@pytest.mark.parametrize("objective", ["makespan", "tardiness"])
@pytest.mark.parametrize("budget", [0, 2, 15])
def test_orders_of_families_are_valued_as_the_judge_values_them(budget, objective):
    model = flow_shop(budget)
    run = new_run(model, budget=budget, objective=objective)
    families = [[3 * job + stage for stage in range(3)] for job in range(5)]
    orders = list(permutations(range(5)))[::9]
    quick = FamilyOrders(run.shop, run.objective, run.adopt(in_order(range(5))), families, budget)
    exact = [cm.evaluate(model, in_order(order), budget=budget, objective=objective).objective for order in orders]
    assert quick.values(np.array(orders)).tolist() == exact


def test_insertion_finds_the_best_order_of_a_small_flow_shop():
    model = flow_shop(1)
    run = new_run(model, in_order(range(5)), budget=2)
    assert insertion.suits(run)
    insertion.improve(run, run.deadline, patience=5, afresh=True)
    best = min(cm.evaluate(model, in_order(order), budget=2).objective for order in permutations(range(5)))
    assert run.search.objective == best < run.search.history[0].objective


def test_with_no_time_there_is_still_a_plan():
    model = large_project(200)
    result = cm.solve(model, budget=5, time_limit=0.3)
    assert result.objective == cm.evaluate(model, result.plan, budget=5).objective
