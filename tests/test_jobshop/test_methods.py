import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

import cpmodels as cm
from cpmodels.backends.settings import Settings
from cpmodels.jobshop.search import neighbourhood
from cpmodels.shops.ccg import Evaluator
from cpmodels.timing import subproblems
from tests import oracles, strategies
from tests.helpers import first_improvement, new_run

EXACT = [name for name in cm.methods()["jobshop"] if name != "local"]
JUVIN = cm.example("juvin")


@pytest.mark.parametrize("method", EXACT)
def test_juvins_optima(method):
    results = [cm.solve(JUVIN, budget=budget, method=method) for budget in range(5)]
    assert [(r.status, r.objective) for r in results] == [("optimal", value) for value in (221, 319, 398, 441, 471)]


@given(strategies.seeds, st.integers(0, 3))
def test_every_exact_method_agrees_with_exhaustive_search(seed, budget):
    shop = strategies.jobshop(seed)
    best = oracles.best_makespan(shop, budget)
    for method in EXACT:
        result = cm.solve(shop, budget=budget, method=method, workers=1)
        assert (method, result.status, result.objective, result.bound) == (method, "optimal", best, best)
        assert oracles.worst_makespan(shop, result.plan.sequences, budget) == best


@given(
    strategies.seeds, st.integers(1, 3), st.sampled_from(["cp", "milp"]), st.sampled_from(["highs", "scip"]), st.data()
)
def test_no_speed_up_changes_the_optimum(seed, budget, master, solver, data):
    shop = strategies.jobshop(seed)
    flags = {name: data.draw(st.booleans()) for name in ("plain", "worst_first", "fill", "stop_early", "warm_start")}
    method = cm.CCG(master=master, per_iteration=data.draw(st.integers(1, 3)), **flags)
    result = cm.solve(shop, budget=budget, method=method, milp_solver=solver)
    assert (result.status, result.objective) == ("optimal", oracles.best_makespan(shop, budget))


@given(strategies.seeds, st.integers(0, 4))
def test_the_three_subproblems_agree(seed, budget):
    shop = strategies.jobshop(seed)
    sequences = random.Random(seed).choice(list(oracles.jobshop_plans(shop)))
    run = new_run(shop, budget=budget)
    worst, plan = oracles.worst_makespan(shop, sequences, budget), run.adopt(cm.JobShopPlan(sequences))
    for kind in (Evaluator, subproblems.MilpSubproblem, subproblems.CpSubproblem):
        answer = kind(run).solve(plan, run.deadline)
        assert run.user_value(answer.value) == worst
        assert oracles.makespan(shop, sequences, run.user_scenario(answer.scenarios[0])) == worst


@given(strategies.seeds, st.integers(0, 3))
def test_local_search_finds_the_optimum_of_tiny_shops(seed, budget):
    shop = strategies.jobshop(seed)
    assert cm.solve(shop, budget=budget, method="local").objective == oracles.best_makespan(shop, budget)


@pytest.mark.parametrize(("seed", "budget"), [(0, 0), (1, 2), (2, 4), (3, 9), (4, 3)])
def test_the_portfolio_agrees_with_the_compact_model(seed, budget):
    shop = cm.generate("jobshop", operations=26, jobs=5, machines=6, seed=seed)
    auto, compact = (cm.solve(shop, budget=budget, method=method) for method in ("auto", "compact"))
    assert (auto.status, compact.status, auto.objective) == ("optimal", "optimal", compact.objective)


@pytest.mark.parametrize("budget", [0, 3, 45, "100%"])
def test_local_search_beats_dispatching_on_a_large_shop(budget):
    shop = cm.generate("jobshop", operations=200, jobs=25, machines=4, seed=1)
    first, result = first_improvement(shop, budget=budget)
    worst = result.evaluation.scenario
    assert oracles.makespan(shop, result.plan.sequences, worst) == result.objective < first.objective


def test_a_window_is_replanned_exactly():
    run = new_run(cm.generate("jobshop", operations=40, jobs=8, machines=4, seed=2), budget=3)
    plan = neighbourhood.by_start(run.shop, next(run.first_plans()))
    better = neighbourhood.replan(
        run.shop, run.budget, run.objective, plan, run.judge(plan), slice(12, 26), run.deadline, Settings()
    )
    assert better.order[:12] == plan.order[:12] and better.order[26:] == plan.order[26:]
    assert run.judge(run.adopt(run.export(better))) < run.judge(plan)


@pytest.mark.parametrize("method", ["cp", "milp"])
def test_a_list_of_scenarios_replaces_the_budget(method):
    listed = [["J1.1", "J2.2"], {"J3.1"}]
    best = min(max(oracles.makespan(JUVIN, plan, late) for late in listed) for plan in oracles.jobshop_plans(JUVIN))
    result = cm.solve(JUVIN, scenarios=listed, method=method)
    assert (result.status, result.objective) == ("optimal", best)
    assert max(oracles.makespan(JUVIN, result.plan.sequences, late) for late in listed) == best


@pytest.mark.parametrize("method", ["cp", "milp"])
def test_too_many_scenarios_are_refused_with_their_count(method):
    with pytest.raises(cm.InputError, match=r"30,045,015 scenarios.*auto"):
        cm.solve(cm.generate("jobshop", operations=30), budget=10, method=method)


def test_a_starting_plan_is_kept_when_there_is_no_time():
    shop = cm.generate("jobshop", operations=16)
    best = cm.solve(shop, budget=2)
    assert cm.solve(shop, budget=2, time_limit=0).objective > best.objective
    assert cm.solve(shop, budget=2, time_limit=0, start=best.plan).objective == best.objective


def test_iterations_are_recorded():
    result = cm.solve(JUVIN, budget=2, method=cm.CCG(master="cp", subproblem="milp", plain=True))
    first, last = result.iterations[0], result.iterations[-1]
    assert result.method == "ccg-cp-milp:plain"
    assert (first.bound, last.bound, last.objective) == (221, 398, 398)  # the nominal optimum comes first
    assert len(first.scenarios[0]) == 2 and first.master_seconds > 0 and first.subproblem_seconds > 0


def test_published_nominal_optima(shared):
    small = {"SFJS": [66, 107, 221, 355, 119, 320, 397, 253, 210, 516], "MFJS": [468, 446, 466, 554, 514, 634, 879]}
    for family, optima in small.items():
        for number, optimum in enumerate(optima, 1):
            result = cm.solve(cm.read(shared / f"data/fattahi/{family}{number}.fjs"))
            assert (result.status, result.objective) == ("optimal", optimum)
