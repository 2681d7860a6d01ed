"""Cyclic models: their words, their judge, their bounds and their methods."""

import math
import random
from fractions import Fraction
from itertools import pairwise

import pytest
from matplotlib import pyplot

import cpmodels as cm
from cpmodels.backends.settings import Settings
from cpmodels.core.goal import Goal
from cpmodels.modelling.cyclic.cp_master import ask
from cpmodels.modelling.cyclic.neighbourhood import Neighbourhoods
from cpmodels.modelling.cyclic.ranges import CycleTimes
from cpmodels.modelling.cyclic.run import CyclicModelRun
from cpmodels.shops.scenarios import Scenario
from tests.test_modelling import cyclic_oracle as oracle

METHODS = list(cm.methods()["cyclic-model"])


def new_run(model, budget=0):
    run = CyclicModelRun(model, Goal(budget=budget), Settings(), cm.Deadline(), None)
    run.begin()
    return run


@pytest.fixture
def cell():
    """A part visits two machines twice. The optima at the budgets 0, 1 and 2 are 13, 16 and 19."""
    model = cm.Model(name="cell", cyclic=True)
    steps = [model.task(name, time, deviation=(time + 1) // 2) for name, time in zip("abcd", [2, 6, 5, 2])]
    for first, second in pairwise(steps):
        model.precede(first, second)
    model.precede(steps[-1], steps[0], height=3)
    model.no_overlap("press", [steps[0].until(steps[1]), steps[2].until(steps[3])])
    model.no_overlap("oven", [steps[1].until(steps[2]), steps[3]])
    return model


@pytest.fixture
def soak():
    """b starts 10 to 12 after a. Under the shift K from b to a, 11 ≤ K·α and (K - 1)·α ≤ 11; and both fit one cycle."""
    model = cm.Model(cyclic=True)
    a, b = model.task("a", 1), model.task("b", 1, deviation=1)
    model.precede(a.start, b, lag=10)
    model.precede(b.start, a, lag=-12)
    model.no_overlap("hoist", [a, b])
    return model


@pytest.mark.parametrize("method", METHODS)
def test_the_cell(cell, method):
    results = [cm.solve(cell, budget=budget, method=method) for budget in (0, 1, 2)]
    assert [(result.status, result.objective) for result in results] == [("optimal", best) for best in (13, 16, 19)]


@pytest.mark.parametrize("method", METHODS)
def test_a_method_agrees_with_exhaustive_search(method):
    first = 30 * METHODS.index(method)
    assert {oracle.check_method(seed, method) for seed in range(first, first + 30)} == {"optimal", "infeasible"}


def test_an_optional_task_may_fill_a_changeover():
    assert oracle.check_method(108, "cp") == "optimal"


def test_the_judge_agrees_with_a_list_of_all_circuits():
    limited = 0
    for seed in range(40):
        spec, budget = oracle.draw(seed), seed % 3
        model = oracle.write(spec)
        plans = list(oracle.all_plans(spec, budget))
        good = [plan for plan in plans if plan[-1]]
        for *choices, suited in good[:: 1 + len(good) // 4] + random.Random(seed).sample(plans, 1):
            plan = oracle.as_plan(spec, *choices)
            if suited is None:
                with pytest.raises(cm.InputError, match="the plan cannot run: the circuit"):
                    cm.evaluate(model, plan, budget=budget)
                continue
            check = cm.evaluate(model, plan, budget=budget)
            assert check.cycle_times == (suited[0], None if suited[1] == math.inf else suited[1]), seed
            assert cm.evaluate(model, plan, scenarios=[check.scenario]).objective == check.objective, seed
            limited += bool(check.limiting)
            starts, ends = check.starts(check.scenario), check.ends(check.scenario)
            for edge in oracle.edges_of(spec, *choices[:2]):
                height = edge.height + edge.sign * choices[2].get(edge.shift, 0)
                since = (ends if edge.takes_tail else starts)[edge.tail]
                assert starts[edge.head] + height * check.objective >= since + edge.lag, seed
    assert limited > 2


def test_no_range_is_refuted_that_some_plan_suits_and_a_single_cycle_time_is_exact():
    refuted = 0
    for seed in range(1, 60, 2):
        spec = oracle.draw(seed)
        run = new_run(oracle.write(spec))
        suited = {plan[-1] for plan in oracle.all_plans(spec, 0) if plan[-1]}
        assert not suited or run.lower <= min(suited)[0], seed
        for least, most in sorted(suited)[:3]:
            for shortest, longest in ((least, least), (least / 2, least), (min(most, 2 * least), 3 * least)):
                assert ask(run, CycleTimes(shortest, longest), [Scenario()]).plan, seed
            below = least - Fraction(1, 7)
            answer = ask(run, CycleTimes(below, below), [Scenario()])
            refuted += answer.refuted
            assert answer.refuted or run.judge(answer.plan) <= below, seed
    assert refuted > 5


def test_a_plan_suits_an_interval_of_cycle_times(soak):
    plan = cm.ModelPlan({"hoist": ["b", "a"]}, shifts={"hoist": {("b", "a"): 3}})
    check = cm.evaluate(soak, plan)
    assert check.cycle_times == (Fraction(11, 3), Fraction(11, 2))
    assert (check.critical, check.limiting) == (("a", "b"), ("a", "b"))
    assert cm.evaluate(soak, plan, budget=1).cycle_times == (4, Fraction(11, 2))
    assert check.starts(cycle_time=5.5) == {"a": 0, "b": 12}
    assert "any cycle time from 11/3" in str(check)
    with pytest.raises(cm.InputError, match=r"needs a cycle_time from 11/3 .* to 5\.5, not 6"):
        check.starts(cycle_time=6)


def test_a_plan_with_no_cycle_time_is_told_both_circuits(soak):
    plan = cm.ModelPlan({"hoist": ["b", "a"]}, shifts={"hoist": {("b", "a"): 6}})
    assert cm.evaluate(soak, plan).objective == 2
    with pytest.raises(cm.InputError, match=r"with b late, needs a cycle time of at least 3, but .* at most 2\.2"):
        cm.evaluate(soak, plan, budget=1)


@pytest.mark.parametrize(
    ("shifts", "message"),
    [
        ({"crane": {("a", "b"): 1}}, "crane"),
        ({"hoist": {("a", "b"): 1, ("b", "a"): 1}}, "must add up to 1"),
        ({"hoist": {("a", "z"): 1}}, "no task 'z'"),
    ],
)
def test_bad_shifts_are_named(soak, shifts, message):
    with pytest.raises(cm.InputError, match=message):
        cm.evaluate(soak, cm.ModelPlan({"hoist": ["a", "b"]}, shifts=shifts))


@pytest.mark.parametrize("method", ["auto", "milp"])
def test_a_cycle_may_take_no_time(method):
    model = cm.Model(cyclic=True)
    a, b = model.task("a", 3, deviation=1, optional=True), model.task("b", 2, optional=True)
    assert cm.solve(model, budget=1, method=method).objective == 0
    model.cp.add(a.present + b.present >= 1)
    model.task("mark", 0)
    result = cm.solve(model, method=method)
    assert (result.status, result.objective) == ("optimal", 2)


def test_a_model_whose_cycle_time_has_no_least_is_refused():
    model = cm.Model(cyclic=True)
    a, b = model.task("a", 0), model.task("b", 0)
    model.precede(a, b, lag=5)
    model.no_overlap("both", [a, b])
    with pytest.raises(cm.InputError, match="only tasks of no length"):
        cm.solve(model)


def test_precedences_that_allow_no_cycle_time_are_named(cell):
    cell.precede(cell.tasks["c"], cell.tasks["b"])
    result = cm.solve(cell)
    assert result.status == "infeasible"
    assert "b -> c" in result.reason


@pytest.mark.parametrize(
    ("word", "name"),
    [
        (lambda model, a, b, press: model.cumulative("crew", {a: 1}, capacity=1), "cumulative"),
        (lambda model, a, b, press: model.same_order(press, press), "same_order"),
        (lambda model, a, b, press: press.before(a, b), "before"),
        (lambda model, a, b, press: model.add_cost(3), "cost"),
        (lambda model, a, b, press: model.task("late", 1, release=2), "release"),
        (lambda model, a, b, press: model.job("order", [a]), "job"),
        (lambda model, a, b, press: cm.solve(model, objective="tardiness"), "objective"),
        (lambda model, a, b, press: cm.solve(model, chance=0.9), "chance"),
        (lambda model, a, b, press: cm.solve(model, budget=cm.Budget(total=1, per_job=1)), "Budget"),
    ],
)
def test_what_a_cyclic_model_cannot_say_is_refused_by_name(cell, word, name):
    with pytest.raises(cm.InputError, match=f"a cyclic model cannot .*{name}"):
        word(cell, cell.tasks["a"], cell.tasks["c"], cell.sequences["press"])


def test_heights_and_shifts_need_a_cyclic_model():
    model = cm.Model()
    a, b = model.task("a", 1), model.task("b", 1)
    with pytest.raises(cm.InputError, match="a height needs a cyclic model"):
        model.precede(a, b, height=1)
    with pytest.raises(cm.InputError, match="the model is not cyclic"):
        cm.evaluate(model, cm.ModelPlan(shifts={"any": {("a", "b"): 1}}))


@pytest.mark.parametrize("budget", [0, 1])
def test_neighbourhoods_alone_improve_the_first_plan(budget):
    shop = cm.generate("hamaz", operations=8, jobs=2, machines=3)
    run = new_run(cm.Model.of(shop), budget)
    run.search.offer(next(run.first_plans()))
    first = run.search.objective
    walk = Neighbourhoods(run, Settings())
    for _ in range(5):
        if not run.search.done:
            walk.step()
    assert first > run.search.objective == cm.solve(shop, budget=budget).objective


def test_a_result_is_stored_and_starts_another_run(soak, tmp_path):
    result = cm.solve(soak, budget=1)
    cm.write(result, tmp_path / "result.json")
    stored = cm.read_result(tmp_path / "result.json")
    assert (stored.problem, stored.plan, stored.evaluation) == (soak, result.plan, result.evaluation)
    assert result.plan.shifts
    assert cm.solve(stored.problem, budget=1, start=stored, time_limit=0).objective == result.objective


def test_the_toolkit_takes_a_cyclic_model(cell, tmp_path):
    assert [result.objective for result in cm.tradeoff(cell, budgets=[1, 2]).results] == [13, 16, 19]
    assert cm.compare(cell, methods=["cp"], budgets=[1], progress=False)["objective"].tolist() == [16]
    assert cm.export(cell, tmp_path / "cell.lp", budget=1).reciprocal
    result = cm.solve(cell, budget=1)
    values = cm.simulate(cell, result, delays=cm.Delays(distribution="full", probability=0.5), samples=300).values
    subsets = [[name for bit, name in enumerate("abcd") if number >> bit & 1] for number in range(16)]
    exact = {float(cm.evaluate(cell, result, scenarios=[late]).objective) for late in subsets}
    assert set(values) == exact


def test_the_chart_has_two_cycles(cell):
    result = cm.solve(cell, budget=1)
    assert [round(cm.plot.gantt(result, **given).get_xlim()[1] / 16) for given in ({}, {"periods": 3})] == [2, 3]
    pyplot.close("all")
