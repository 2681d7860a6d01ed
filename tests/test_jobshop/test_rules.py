"""Dates, changeovers, shifts and the other rules, under all five objectives."""

import csv
import random
from itertools import pairwise

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import cpmodels as cm
from cpmodels.backends.settings import Settings
from cpmodels.jobshop.search import neighbourhood
from cpmodels.shops.ccg import Evaluator
from cpmodels.shops.scaled import Sequencing
from cpmodels.timing import subproblems
from tests import real_oracle, strategies
from tests.conftest import ROOT
from tests.helpers import examples, first_improvement, new_run

CASES = ROOT / "tests/cases/real"
WITH_CALENDARS = ["auto", "compact", "cp", "ccg-cp-dp"]
WITHOUT_CALENDARS = [name for name in cm.methods()["jobshop"] if name not in (*WITH_CALENDARS, "local")]
objectives = st.sampled_from(real_oracle.OBJECTIVES)


def some_plan(shop, seed):
    oracle = real_oracle.Shop(shop)
    return oracle, random.Random(seed).choice(list(oracle.plans()))


@examples(8)
@given(strategies.seeds, st.integers(0, 3), objectives)
def test_evaluation_agrees_with_trying_every_scenario(seed, budget, objective):
    shop = strategies.real_shop(seed)
    oracle, plan = some_plan(shop, seed)
    check, promises = cm.evaluate(shop, plan, budget=budget, objective=objective), oracle.promises(plan, budget)
    assert (check.promises, check.objective) == (promises, oracle.value(promises, objective))
    assert check.nominal == oracle.value(oracle.completions(plan, ()), objective)
    for job, promise in promises.items():
        worst = check.worst_case(job)
        assert len(worst.scenario) <= budget and set(worst.scenario) <= set(worst.critical)
        assert oracle.completions(plan, worst.scenario)[job] == worst.promise == promise
        neighbours = {pair for names in plan.values() for pair in pairwise(names)}
        assert all((a, b) in neighbours or a in oracle.before[b] for a, b in pairwise(worst.critical))
        times, starts, ends = (
            oracle.times(plan, worst.scenario),
            check.starts(worst.scenario),
            check.ends(worst.scenario),
        )
        assert all(times[name] == (starts[name], ends[name]) for name in oracle.steps)


def test_a_budget_beyond_every_path_is_all_late():
    shop = strategies.real_shop(3, operations=14)
    result = cm.solve(shop, time_limit=0)
    oracle, plan = real_oracle.Shop(shop), result.plan.sequences
    assert cm.evaluate(shop, result, budget=13).promises == oracle.promises(plan, 13)


def test_the_schedule_shows_pauses_and_changeovers():
    # The changeover takes 2 to 3 and, after the break, 5 to 6. Work goes on until 8, and again from 12.
    machine = cm.Machine("saw", closed=[(3, 5), (8, 12)])
    shop = cm.JobShop({"a": [("saw", 2)], "b": [("saw", 3)]}, machines=[machine], changeovers=[("a", "b", 2)])
    row = cm.evaluate(shop, {"saw": ["a.1", "b.1"]}).to_frame().iloc[1]
    assert list(row[["changeover_start", "changeover_end", "start", "end", "paused"]]) == [2, 6, 6, 13, 4]


@pytest.mark.parametrize(
    "row",
    list(csv.DictReader((CASES / "reference.csv").read_text().splitlines())),
    ids=lambda row: f"{row['instance']}-{row['budget']}",
)
def test_known_optima(row):
    shop = cm.read(CASES / f"{row['instance']}.json")
    for objective in real_oracle.OBJECTIVES:
        result = cm.solve(shop, budget=int(row["budget"]), objective=objective)
        assert (result.status, result.objective, result.objective_name) == ("optimal", int(row[objective]), objective)


def assert_exact(shop, budget, objective, methods):
    oracle = real_oracle.Shop(shop)
    best = oracle.ranked(budget, objective)[0][0]
    for method in methods:
        result = cm.solve(shop, budget=budget, objective=objective, method=method, workers=1)
        assert (method, result.status, result.objective) == (method, "optimal", best)
        assert oracle.value(oracle.promises(result.plan.sequences, budget), objective) == best


@examples(4)
@given(strategies.seeds, st.integers(0, 2), objectives)
@example(709528, 0, "late_jobs")  # a job that is sure to be late ends long after all due dates
def test_the_cp_methods_agree_with_exhaustive_search(seed, budget, objective):
    assert_exact(strategies.real_shop(seed), budget, objective, WITH_CALENDARS)


@examples(1.5)
@given(strategies.seeds, st.integers(0, 2), objectives)
def test_the_other_exact_methods_agree_with_exhaustive_search(seed, budget, objective):
    assert_exact(strategies.real_shop(seed, calendars=False), budget, objective, WITHOUT_CALENDARS)


@pytest.mark.parametrize("method", [*WITH_CALENDARS, "milp"])
def test_only_neighbours_need_a_changeover(method):
    # Going from a to c takes 50, but nothing by way of b. All other orders cost 9 or more.
    changeovers = {("a", "c"): 50, ("b", "a"): 9, ("c", "a"): 9, ("c", "b"): 9}
    shop = cm.JobShop({name: [("M", 1)] for name in "cba"}, changeovers=changeovers)
    result = cm.solve(shop, method=method, start={"M": ["a.1", "c.1", "b.1"]})
    assert (result.status, result.objective, result.plan.sequences) == ("optimal", 3, {"M": ("a.1", "b.1", "c.1")})


@pytest.mark.parametrize("method", WITHOUT_CALENDARS)
def test_a_method_that_knows_no_calendars_says_which_do(method):
    with pytest.raises(cm.InputError, match=r"(MILP|subproblem) cannot handle shifts or closed periods.*ccg-cp-dp"):
        cm.solve(cm.read(CASES / "shifts.json"), method=method)


@given(strategies.seeds, st.integers(0, 3), objectives)
def test_the_three_subproblems_agree(seed, budget, objective):
    shop = strategies.real_shop(seed, calendars=False)
    (oracle, plan), run = some_plan(shop, seed), new_run(shop, budget=budget, objective=objective)
    for kind in (Evaluator, subproblems.MilpSubproblem, subproblems.CpSubproblem):
        answer = kind(run).solve(run.adopt(plan), run.deadline)
        cases = [oracle.completions(plan, run.user_scenario(late)) for late in answer.scenarios]
        reached = oracle.value({job: max(case[job] for case in cases) for job in cases[0]}, objective)
        assert run.user_value(answer.value) == reached == oracle.value(oracle.promises(plan, budget), objective)


@given(strategies.seeds, objectives)
def test_a_list_of_scenarios_gives_each_job_its_worst(seed, objective):
    shop, listed = strategies.real_shop(seed), [["o0", "o2"], ["o1"]]
    oracle = real_oracle.Shop(shop)
    cases = ([oracle.completions(plan, late) for late in listed] for plan in oracle.plans())
    best = min(oracle.value({job: max(one[job], other[job]) for job in one}, objective) for one, other in cases)
    result = cm.solve(shop, scenarios=listed, objective=objective, method="cp")
    assert (result.status, result.objective) == ("optimal", best)


@examples(0.5)
@given(strategies.seeds, st.integers(0, 2), objectives)
def test_local_search_finds_the_optimum_of_tiny_shops(seed, budget, objective):
    shop = strategies.real_shop(seed, operations=4)
    best = real_oracle.Shop(shop).ranked(budget, objective)[0][0]
    assert cm.solve(shop, budget=budget, objective=objective, method="local").objective == best


@examples(3)
@given(strategies.seeds, st.integers(0, 2), st.sampled_from([None, *real_oracle.OBJECTIVES]), st.integers(0, 2))
def test_a_window_is_replanned_exactly(seed, budget, objective, first):
    shop = strategies.real_shop(seed, operations=5)
    if objective is None:  # Juvin's problem, whose windows have a model of their own
        shop = cm.JobShop([[step.modes for step in job.operations] for job in shop.jobs])
        objective = "makespan"
    oracle, run = real_oracle.Shop(shop), new_run(shop, budget=budget, objective=objective)
    plan = neighbourhood.by_start(run.shop, run.adopt(oracle.ranked(budget, objective)[-1][1]))
    sides = [Sequencing(plan.modes, part).sequences(run.shop) for part in (plan.order[:first], plan.order[first + 3 :])]

    def keeps_the_rest(other):
        sequences = zip(*sides, other.sequences(run.shop))
        return all(own[: len(head)] == head and own[len(own) - len(tail) :] == tail for head, tail, own in sequences)

    best = min(map(run.judge, filter(keeps_the_rest, map(run.adopt, oracle.plans()))))
    window, upper = slice(first, first + 3), run.judge(plan)
    found = neighbourhood.replan(run.shop, run.budget, run.objective, plan, upper, window, run.deadline, Settings())
    assert run.judge(run.adopt(run.export(found or plan))) <= best


@pytest.mark.parametrize("objective", real_oracle.OBJECTIVES)
def test_local_search_beats_dispatching_on_an_order_book(objective):
    shop = cm.generate("orders", jobs=40, seed=1)
    first, result = first_improvement(shop, budget=1, objective=objective)
    oracle, check = real_oracle.Shop(shop), result.evaluation
    job = shop.jobs[-1].name
    assert oracle.completions(result.plan.sequences, check.worst_case(job).scenario)[job] == check.promises[job]
    assert result.objective < first.objective


def test_gaps_at_zero_and_below():
    assert [cm.Progress(0, *pair).gap for pair in ((0, 0), (-8, -10), (0, -3), (5, -3))] == [0, 0.2, 1, 1]


@pytest.mark.parametrize(
    ("shop", "options", "message"),
    [
        (cm.example("juvin"), {"objective": "tardiness"}, '"tardiness" needs due dates'),
        (cm.example("juvin"), {"objective": "tardyness"}, "did you mean 'tardiness'"),
        (cm.example("hamaz"), {"objective": "makespan"}, "applies to job shops"),
        (cm.example("che"), {"objective": "makespan"}, "objective does not apply"),
        (cm.JobShop([cm.Job([("A", 10**9)], weight=10**9)]), {"objective": "flow_time"}, "smaller or rounder weights"),
        (cm.read(CASES / "first.json"), {"start": {}}, "omits"),
    ],
)
def test_what_cannot_be_asked_is_refused(shop, options, message):
    with pytest.raises(cm.InputError, match=message):
        cm.solve(shop, **options)


def test_a_plan_must_keep_the_pins():
    shop = cm.JobShop({"a": [{"A": 1, "B": 1}], "b": [("A", 1)]}, machines=[cm.Machine("A", first="a.1")])
    with pytest.raises(cm.InputError, match=r"A must begin with a\.1"):
        cm.evaluate(shop, {"A": ["b.1", "a.1"]})
    with pytest.raises(cm.InputError, match=r"a\.1 is among the first on A"):
        cm.evaluate(shop, {"A": ["b.1"], "B": ["a.1"]})
