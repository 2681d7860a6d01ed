"""Scenarios with numbers, and the criteria over them, against exhaustive search."""

import dataclasses
import random
from fractions import Fraction
from itertools import product

import attrs
import numpy as np
import pandas as pd
import pytest

import cpmodels as cm
from cpmodels.jobshop.search.annealing import sample_kernel
from tests import crew_oracle, strategies
from tests.lot_oracle import LotFloor
from tests.real_oracle import OBJECTIVES
from tests.test_modelling import oracle
from tests.test_modelling.checks import case_to_solve
from tests.test_modelling.random_models import write

JUVIN = cm.example("juvin")
CRITERIA = ["mean", cm.CVaR(0.5), "worst", cm.CVaR("90%"), "regret", cm.CVaR(Fraction(1, 3)), "promises"]
SHOPS = [strategies.real_shop, strategies.staffed_shop, strategies.lot_shop]


def combined(values, weights, criterion, optima):
    """CVaR as the least over thresholds, which is not how the product finds it."""
    if criterion == "worst":
        return max(values)
    if criterion == "regret":
        return max(value - optimum for value, optimum in zip(values, optima))
    tail = (1 - getattr(criterion, "level", 0)) * sum(weights)
    excess = [sum(weight * max(0, value - limit) for value, weight in zip(values, weights)) for limit in values]
    return min(limit + Fraction(over) / tail for limit, over in zip(values, excess))


def best_of(table, weights, criterion):
    """`table` has for each plan its objective in each scenario, or `None` where it cannot run."""
    optima = [min((value for value in column if value is not None), default=None) for column in zip(*table)]
    return min((combined(row, weights, criterion, optima) for row in table if None not in row), default=None)


def methods_for(criterion, seed):
    if criterion in ("worst", "regret", "promises"):
        return ["auto", ["cp", "milp", "ccg-cp-dp", "ccg-milp-dp:plain"][seed // 7 % 4]]
    return ["auto", ["cp", "milp"][seed // 7 % 2]]


def check_methods(problem, seed, expected, **goal):
    for method in methods_for(goal["criterion"], seed):
        try:
            result = cm.solve(problem, **goal, method=method, workers=1)
        except cm.InputError as error:
            assert "milp" in method and "MILP cannot handle" in str(error)
            continue
        assert (result.objective, result.bound) == (expected, expected), (seed, method)
        if result.plan:
            assert result.evaluation.objective == expected, (seed, method)


def certain_shop(shop, factors):
    def step_in(step):
        modes = [attrs.evolve(mode, duration=mode.duration * factors.get(step.name, 1)) for mode in step.modes]
        return attrs.evolve(step, modes=modes)

    return attrs.evolve(shop, jobs=[attrs.evolve(job, operations=map(step_in, job.operations)) for job in shop.jobs])


def check_shop(seed):
    rng = random.Random(seed)
    shop = SHOPS[seed % 3](seed, operations=3)
    jobs = [
        attrs.evolve(job, operations=[attrs.evolve(step, unbroken=False) for step in job.operations])
        for job in shop.jobs
    ]
    try:
        shop = attrs.evolve(shop, jobs=jobs)
    except cm.InputError:  # a mode has become usable whose changeover nobody can do
        check_shop(seed + 10**6)
        return
    rows = [{step.name: rng.choice([1, 2, 3]) for step in shop.operations if rng.random() < 0.8} for _ in range(3)]
    weights, criterion, objective = [rng.randint(1, 4) for _ in rows], CRITERIA[seed % 7], OBJECTIVES[seed % 5]
    if not any(job.due is not None for job in shop.jobs):
        objective = "makespan"
    floors = [LotFloor(certain_shop(shop, row)) for row in rows]
    by_plan = [
        [floor.promises(plan, 0) for floor, plan in zip(floors, plans)]
        for plans in zip(*(floor.plans() for floor in floors), strict=True)
    ]
    if criterion == "promises":
        latest = [{job: max(done[job] for done in row) for job in row[0]} for row in by_plan]
        expected = min(crew_oracle.value(shop, promises, objective) for promises in latest)
    else:
        expected = best_of(
            [[crew_oracle.value(shop, done, objective) for done in row] for row in by_plan], weights, criterion
        )
    cases = cm.Scenarios(factors=rows, weights=weights)
    check_methods(shop, seed, expected, scenarios=cases, criterion=criterion, objective=objective)


def check_model(seed):
    rng = random.Random(seed)
    case = case_to_solve(seed, 200)
    model, objective, criterion = case.model, case.goal.objective, CRITERIA[seed % 6]
    lengths = [0, 1, Fraction(5, 2), 4, 7]
    rows = [{task.name: rng.choice(lengths) for task in model.tasks if rng.random() < 0.6} for _ in range(3)]
    weights = [rng.choice([1, 2, 0.5]) for _ in rows]

    def value(plan, row):
        tasks = [dataclasses.replace(task, duration=row.get(task.name, task.duration)) for task in model.tasks]
        try:
            return oracle.judge(dataclasses.replace(model, tasks=tasks), nominal, plan).objective
        except oracle.InfeasibleError:
            return None

    nominal = dataclasses.replace(case.goal, total=0, per_job=None, groups=(), scenarios=None, criterion="worst")
    table = [[value(plan, row) for row in rows] for plan in oracle.plans(model)]
    expected = best_of(table, list(map(Fraction, weights)), criterion)
    cases = cm.Scenarios(durations=rows, weights=weights)
    check_methods(write(model), seed, expected, scenarios=cases, criterion=criterion, objective=objective)


@pytest.mark.parametrize("seed", range(28))
def test_a_shop_agrees_with_exhaustive_search(seed):
    check_shop(seed)


@pytest.mark.parametrize("seed", range(28))
def test_a_model_agrees_with_exhaustive_search(seed):
    check_model(seed)


def test_scenarios_that_are_shorter_than_nominal_beat_its_bound():
    halved = cm.Scenarios(factors=[{step.name: 0.5 for step in JUVIN.operations}])
    for method in ("auto", "ccg-cp-dp:plain"):
        result = cm.solve(JUVIN, scenarios=halved, method=method)
        assert (result.status, result.objective, result.evaluation.nominal) == ("optimal", 110.5, 221)


def test_the_search_values_a_plan_as_the_criterion_does():
    values, weights = [7.0, 3.0, 9.0, 3.0], [1, 4, 2, 3]
    for level in (0.1, 0.5, 0.95):
        shares = np.array(weights) / (sum(weights) * (1 - level))
        expected = combined(list(map(int, values)), weights, cm.CVaR(level), None)
        assert sample_kernel.mean_of_the_worst(np.array(values), shares) == pytest.approx(float(expected))


def test_cvar_takes_lists_of_late_operations_too():
    late = [[], ["J1.1"], ["J2.1", "J3.2"], ["J1.2"]]
    result = cm.solve(JUVIN, scenarios=late, criterion="cvar:50%")
    assert result.criterion == cm.CVaR(0.5)
    assert result.objective == sum(sorted(result.evaluation.by_scenario)[2:]) / 2
    assert "over the worst 50 % of the 4 given scenarios" in str(result)


def test_an_evaluation_gives_the_times_of_any_row():
    cases = cm.Scenarios.sample(JUVIN, count=5)
    check = cm.solve(JUVIN, scenarios=cases, criterion="worst").evaluation
    assert [max(check.ends(row).values()) for row in cases] == list(check.by_scenario)
    assert (
        max(check.ends(check.scenario).values())
        == check.objective
        == check.to_frame()["worst_end"].map(str).map(Fraction).max()
    )
    assert max(check.ends().values()) == check.nominal


@pytest.mark.parametrize(
    "delays", [cm.Delays(), cm.Delays.lognormal(0.3), cm.Delays.observed({"M1": [1, 2], "M2": [1]})]
)
def test_samples_have_the_mean_of_their_delays(delays):
    plan = cm.solve(JUVIN).plan
    sampled = cm.evaluate(JUVIN, plan, scenarios=cm.Scenarios.sample(JUVIN, delays, count=4000), criterion="mean")
    assert float(sampled.objective) == pytest.approx(
        cm.evaluate(JUVIN, plan, delays=delays, criterion="mean").objective, rel=0.015
    )
    assert (
        cm.Scenarios.sample(JUVIN, delays)
        == cm.Scenarios.sample(JUVIN, delays)
        != cm.Scenarios.sample(JUVIN, delays, seed=1)
    )


def test_a_frame_reads_as_its_rows():
    rows = [{"dig": 5, "pour": 2.5}, {"dig": 3}]
    assert cm.Scenarios(durations=pd.DataFrame(rows)).durations == cm.Scenarios(durations=rows).durations == rows


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "either durations= or factors="),
        ({"factors": []}, "no scenarios"),
        ({"factors": {"J1.1": 2}}, "put this one in a list"),
        ({"factors": [{"J1.1": -1}]}, "scenario 1: the factor of J1.1"),
        ({"factors": [{"J1.1": 1}, {"J1.1": True}]}, "scenario 2: the factor of J1.1 must be a number"),
        ({"factors": [{"J1.1": 1.2345678912}]}, "round"),
        ({"factors": [{"J9.1": 2}]}, "no operation or mode 'J9.1'"),
        ({"factors": [{"J1.1": 2, "J1.1 on M1": 3}]}, "both J1.1 and J1.1 on M1"),
        ({"durations": [{"J1.2": 2}]}, "J1.2 has a choice"),
        ({"factors": [{}], "weights": [1, 2]}, "1 scenarios, but 2 weights"),
        ({"factors": [{}, {}], "weights": [1, 0]}, "scenario 2 has the weight 0"),
    ],
)
def test_bad_numbers_are_named(arguments, message):
    with pytest.raises(cm.InputError, match=message):
        cm.solve(JUVIN, scenarios=cm.Scenarios(**arguments))


@pytest.mark.parametrize(
    ("problem", "goal", "message"),
    [
        (cm.example("hamaz"), {}, "for job shops"),
        (JUVIN, {"budget": 1}, "not both"),
        (JUVIN, {"delays": cm.Delays()}, "delays cannot be combined"),
        (JUVIN, {"criterion": "cvar:1"}, "below 1"),
        (JUVIN, {"criterion": cm.CVaR(0.9), "method": "ccg-cp-dp"}, "cannot handle CVaR"),
    ],
)
def test_what_does_not_go_with_numbers_is_refused(problem, goal, message):
    with pytest.raises(cm.InputError, match=message):
        cm.solve(problem, scenarios=cm.Scenarios(factors=[{}]), **goal)


class FractionalBudget:
    """One and a half operations are late."""

    def __init__(self, model):
        self.model = model
        tasks = list(model.tasks.values())
        self.rows = [
            {one.name: one.duration + one.deviation, other.name: other.duration + other.deviation / 2}
            for one, other in product(tasks, tasks)
            if one is not other
        ]

    def worst_scenario(self, plan):
        cases = cm.Scenarios(durations=self.rows)
        values = cm.evaluate(self.model, plan, scenarios=cases).by_scenario
        return cases[values.index(max(values))]


@pytest.mark.parametrize("method", ["auto", "ccg-milp-dp"])
def test_a_set_of_ones_own_may_give_numbers(method, tmp_path):
    model = cm.Model()
    a, b, c = (model.task(name, time, deviation=late) for name, time, late in zip("abc", (3, 4, 2), (5, 1, 3)))
    model.precede(a, b)
    model.no_overlap("saw", [a, c])
    own = FractionalBudget(model)
    result = cm.solve(model, budget=own, method=method)
    assert (result.status, result.trusted, result.objective) == ("optimal", True, 12.5)
    assert result.objective == cm.solve(model, scenarios=cm.Scenarios(durations=own.rows)).objective
    assert cm.evaluate(model, result.plan, budget=own).objective == 12.5
    cm.write(result, tmp_path / "result.json")
    assert cm.read_result(tmp_path / "result.json").evaluation.objective == 12.5


def test_numbers_are_stored_compared_and_exported(cli):
    cases = cm.Scenarios(factors=[{"J1.1": 1.5}, {"J2.2": 2, "J3.1": 0.5}], weights=[3, 1])
    goal = {"scenarios": cases, "criterion": cm.CVaR(0.5)}
    result = cm.solve(JUVIN, **goal)
    for name in ("result.json", "plan.xlsx"):
        cm.write(result, name)
    stored = cm.read_result("result.json")
    assert (stored.scenarios, stored.criterion, stored.evaluation) == (cases, cm.CVaR(0.5), result.evaluation)
    assert "CVaR" in cli("evaluate example:juvin result.json")[1]
    assert cm.compare(JUVIN, methods=["milp"], **goal)["objective"].tolist() == [float(result.objective)]
    assert cm.export(JUVIN, "model.lp", **goal).factor < 1
    with pytest.raises(cm.InputError, match="the page cannot show"):
        cm.write(result, "plan.html")
