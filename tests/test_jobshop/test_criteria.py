"""The worst sum in one scenario, the mean and the regret."""

import csv
import random
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from ortools.sat.python import cp_model

import cpmodels as cm
from cpmodels.jobshop.judge.graph import Graph
from cpmodels.timing.criteria import worst_sum
from tests import crew_oracle, strategies
from tests.conftest import ROOT
from tests.helpers import new_run
from tests.lot_oracle import LotFloor
from tests.sampler import sampled_completions

SUMS = ["tardiness", "late_jobs", "flow_time"]
PAIRINGS = [f"ccg-{master}-{subproblem}" for master in ("cp", "milp") for subproblem in ("dp", "cp", "milp")]
with (ROOT / "tests/cases/criteria.csv").open() as file:
    ROWS = list(csv.DictReader(file))

# Each job alone is 5 late, but only one of them at a time.
APART = cm.JobShop({"a": cm.Job([("A", 10, 5)], due=10), "b": cm.Job([("B", 10, 5)], due=10)})


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['instance']} {row['objective']} {row['scenarios'][:6]}")
def test_the_reference_optima(row):
    shop = cm.read(ROOT / f"tests/cases/{row['instance']}.json")
    if row["scenarios"].startswith("budget"):
        goal = {"budget": int(row["scenarios"].split()[1])}
        methods = ["auto"]
    else:
        goal = {"scenarios": [late.split() for late in row["scenarios"].split(";")]}
        methods = ["auto"] if "shifts" in row["instance"] else ["auto", "milp"]
    for criterion in ("worst", "mean", "regret"):
        for method in methods if row[criterion] else ():
            result = cm.solve(shop, **goal, objective=row["objective"], criterion=criterion, method=method, workers=1)
            assert (criterion, method, result.status) == (criterion, method, "optimal")
            assert result.objective == result.evaluation.objective == Fraction(row[criterion])


def values_by_plan(shop, scenarios, objective):
    floor = LotFloor(shop)
    return [
        [crew_oracle.value(shop, floor.completions(plan, late), objective) for late in scenarios]
        for plan in floor.plans()
    ]


def assert_proves(best, shop, methods, **goal):
    for method in methods:
        result = cm.solve(shop, **goal, method=method, workers=1)
        assert (method, result.status, result.objective) == (method, "optimal", best)


@pytest.mark.parametrize("seed", range(3))
def test_each_pairing_finds_the_least_worst_sum(seed):
    shop = strategies.real_shop(seed, calendars=False, operations=5)
    scenarios = list(combinations([step.name for step in shop.operations], 2))
    best = min(map(max, values_by_plan(shop, scenarios, SUMS[seed % 3])))
    assert_proves(best, shop, [*PAIRINGS, "cp", "milp"], budget=2, objective=SUMS[seed % 3], criterion="worst")


@pytest.mark.parametrize("seed", range(6))
def test_all_criteria_agree_with_exhaustive_search_under_every_rule(seed):
    shop = [strategies.lot_shop, strategies.staffed_shop][seed % 2](seed, operations=4)
    objective = [*SUMS, "makespan", "max_lateness"][seed % 5]
    names = [step.name for step in shop.operations]
    rng = random.Random(seed)
    listed = [rng.sample(names, rng.randint(0, 3)) for _ in range(3)]
    values = np.array(values_by_plan(shop, listed, objective), dtype=object)
    asked = {"scenarios": listed, "objective": objective}
    assert_proves(Fraction(values.sum(axis=1).min()) / 3, shop, ["auto"], **asked, criterion="mean")
    assert_proves((values - values.min(axis=0)).max(axis=1).min(), shop, ["auto"], **asked, criterion="regret")
    best = min(map(max, values_by_plan(shop, list(combinations(names, 1)), objective)))
    assert_proves(best, shop, ["auto"], budget=1, objective=objective, criterion="worst")


@pytest.mark.parametrize("seed", range(30))
def test_the_search_for_a_worst_sum_agrees_with_trying_every_scenario(seed, monkeypatch):
    monkeypatch.setattr(worst_sum, "_MOST_GREEDY_STEPS", 0)  # a good start would hide a wrong bound
    monkeypatch.setattr(worst_sum, "_TIMES_A_WALK", 8)
    shop = [strategies.lot_shop, strategies.staffed_shop, strategies.real_shop][seed // 10](seed, operations=9)
    run = new_run(shop, objective=SUMS[seed % 3])
    plan = next(run.first_plans())
    graph = Graph.of(run.shop, plan)
    budget = 2 + seed % 2
    scenarios = map(worst_sum.Scenario, combinations(range(9), budget))
    best = max(run.objective.value(worst_sum.ScenarioOutlook(graph, late).promises) for late in scenarios)
    found = worst_sum.WorstSumSearch(graph, run.objective, budget, None).run(10**9, worst_sum.Scenario(), cm.Deadline())
    assert (found.value, found.at_most) == (best, best)


@pytest.mark.parametrize("seed", range(6))
def test_the_solvers_subproblems_find_the_worst_sum_within_further_limits(seed):
    from cpmodels.timing.subproblems import CpSubproblem, MilpSubproblem

    shop = strategies.real_shop(seed, calendars=False, operations=7)
    run = new_run(shop, objective=SUMS[seed % 3], budget=cm.Budget(total=3, per_job=1), criterion="worst")
    plan = next(run.first_plans())
    graph = Graph.of(run.shop, plan)
    best = max(run.objective.value(worst_sum.ScenarioOutlook(graph, late).promises) for late in run.all_scenarios())
    values = [kind(run).solve(plan, cm.Deadline()).value for kind in (CpSubproblem, MilpSubproblem)]
    assert [run.value(plan), *values] == [best] * 3


def test_the_sum_of_promises_lies_above_the_worst_sum(cli):
    plan = {"A": ["a.1"], "B": ["b.1"]}
    assert cm.evaluate(APART, plan, budget=1, objective="tardiness").objective == 10
    check = cm.evaluate(APART, plan, budget=1, objective="tardiness", criterion="worst")
    assert (check.objective, len(check.scenario), check.promises) == (5, 1, {"a": 15, "b": 15})
    price = cm.tradeoff(APART, objective="tardiness", criterion="worst")
    assert ([result.objective for result in price.results], price.nominal_plan) == ([0, 5, 10], (0, 5, 10))
    cm.write(APART, "shop.json")
    asked = "--objective tardiness --scenario a.1 --scenario none"
    assert "tardiness 2.5 over the 2 given" in cli(f"solve shop.json {asked} --criterion mean --out mean.json")[1]
    assert "at most 0 above the optimum" in cli(f"solve shop.json {asked} --criterion regret --out regret.json")[1]
    assert "tardiness at most 5" in cli(f"evaluate shop.json mean.json {asked} --criterion worst")[1]
    assert "tardiness 2.5 over the 2 given" in cli("evaluate shop.json mean.json")[1]
    assert "tardiness at most 10" in cli("evaluate shop.json mean.json --budget 1")[1]
    cli("solve shop.json --objective tardiness --budget 1 --criterion worst --out worst.json")
    assert "tardiness at most 5" in cli("evaluate shop.json worst.json")[1]
    stored = cm.read_result("regret.json")
    assert (stored.criterion, stored.optima, stored.evaluation.objective) == ("regret", (5, 0), 0)


def test_a_worst_sum_that_is_not_proved_is_only_said_to_lie_between_two_values(monkeypatch, tmp_path):
    monkeypatch.setattr("cpmodels.timing.run._LEAST_SECONDS_TO_PROVE", 0)
    asked = {"budget": 1, "objective": "tardiness", "criterion": "worst", "time_limit": 0}
    result = cm.solve(APART, **asked)
    assert (result.status, result.objective, result.between) == ("unknown", None, (5, 10))
    assert "lies between 5 and 10" in str(result)
    cm.write(result, tmp_path / "result.json")
    assert cm.read_result(tmp_path / "result.json") == result
    with pytest.raises(cm.InputError, match="lies between 5 and 10"):
        cm.evaluate(APART, result, **asked)


def test_a_plan_that_is_worse_than_the_best_needs_no_proof():
    jobs = {name: cm.Job([{machine: (10, 5), "slow": (30, 5)}], due=10) for name, machine in zip("abc", "ABC")}
    shop = cm.JobShop(jobs | {"d": cm.Job([("D", 10, 5)], due=10)})
    best = {"A": ["a.1"], "B": ["b.1"], "C": ["c.1"], "D": ["d.1"]}
    run = new_run(shop, best, budget=1, objective="tardiness", criterion="worst")
    worse = run.adopt({"slow": ["a.1"], "B": ["b.1"], "C": ["c.1"], "D": ["d.1"]})
    assert (run.upper, run.judge(worse)) == (5, None)
    assert run.valued(worse, to_beat_best=True)[::2] == (25, 40)
    assert run.valued(worse)[::2] == (25, 25)


def test_a_plan_that_is_sure_to_be_better_is_returned_although_it_is_not_proved(monkeypatch):
    run = worst_sum.WorstSumSearch.run

    def hard_if_good(search, at_most, likely, deadline, **options):
        return run(search, at_most, likely, cm.Deadline(0) if at_most < 20 else deadline, **options)

    monkeypatch.setattr(worst_sum.WorstSumSearch, "run", hard_if_good)
    shop = cm.JobShop({name: cm.Job([{name.upper(): (10, 5), "slow": (30, 5)}], due=10) for name in "ab"})
    result = cm.solve(shop, budget=1, objective="tardiness", criterion="worst", start={"slow": ["a.1", "b.1"]})
    assert (result.status, result.objective, result.between) == ("unknown", None, (5, 10))
    assert result.plan.sequences["slow"] == ()


def test_a_tradeoff_ends_at_the_first_worst_sum_that_is_not_proved(monkeypatch):
    run = worst_sum.WorstSumSearch.run

    def hard_at_budget_2(search, at_most, likely, deadline, **options):
        return run(search, at_most, likely, cm.Deadline(0) if search._budget == 2 else deadline, **options)

    monkeypatch.setattr(worst_sum.WorstSumSearch, "run", hard_at_budget_2)
    shop = cm.JobShop({name: cm.Job([(name.upper(), 10, 5)], due=10) for name in "abc"})
    with pytest.warns(UserWarning, match="the budgets from 2 on: .* lies between 10 and 15"):
        price = cm.tradeoff(shop, objective="tardiness", criterion="worst")
    assert ([result.objective for result in price.results], price.nominal_plan) == ([0, 5], (0, 5))
    assert "left out" in str(price)
    with pytest.raises(cm.InputError, match="a trade-off is over budgets"):
        cm.tradeoff(shop, criterion="mean")


@pytest.mark.parametrize("criterion", ["worst", "mean", "regret"])
def test_an_exported_model_has_the_criterions_optimum(criterion, tmp_path):
    row = next(row for row in ROWS if row["regret"] == "4" and row["instance"] == "real/changeovers")
    shop = cm.read(ROOT / f"tests/cases/{row['instance']}.json")
    asked = {"scenarios": [late.split() for late in row["scenarios"].split(";")], "objective": row["objective"]}
    scaling = cm.export(shop, tmp_path / "model.pbtxt", **asked, criterion=criterion)
    model = cp_model.CpModel()
    model.proto.parse_text_format((tmp_path / "model.pbtxt").read_text())
    solver = cp_model.CpSolver()
    solver.parameters.catch_sigint_signal = False
    solver.parameters.num_workers = 1
    assert solver.solve(model) == cp_model.OPTIMAL
    assert scaling.factor * round(solver.objective_value) == Fraction(row[criterion])


def test_a_mean_under_random_delays_is_a_fresh_estimate_with_its_error(tmp_path):
    shop = cm.example("workshop")
    result = cm.solve(shop, objective="tardiness", criterion="mean", delays="lognormal:0.4", time_limit=0)
    rng = np.random.default_rng(0)
    completions = sampled_completions(shop, result, lambda machine: rng.lognormal(0, 0.4, 40_000))
    mean = sum(job.weight * np.maximum(0, completions[job.name] - job.due).mean() for job in shop.jobs)
    check = result.evaluation
    assert (result.status, result.bound, result.objective) == ("feasible", None, check.objective)
    assert abs(check.objective - mean) < 4 * check.error < 0.1 * mean
    cm.write(result, tmp_path / "result.json")
    assert cm.read_result(tmp_path / "result.json").evaluation.objective == result.objective


def test_the_search_for_a_mean_takes_the_machine_that_is_quicker_on_average():
    shop = cm.JobShop({"a": [{"quick": 10, "steady": 14}], "b": [{"shaky": 10, "sure": 14}]})
    delays = cm.Delays.observed({"quick": [1, 1, 1, 2], "shaky": [1, 1, 1, 4], "": [1]})
    plan = cm.solve(shop, objective="flow_time", criterion="mean", delays=delays).plan
    assert (plan.sequences["quick"], plan.sequences["sure"]) == (("a.1",), ("b.1",))


@pytest.mark.parametrize(
    "arguments, message",
    [
        ({"criterion": "regret", "budget": 1}, "needs a list of scenarios"),
        ({"criterion": "mean", "budget": 1, "delays": "full"}, "takes no budget"),
        ({"criterion": "worst", "chance": 0.9}, "a chance is for promises"),
        ({"criterion": "worst", "constraints": print}, "side constraints cannot be combined"),
        ({"criterion": "worst", "method": "compact"}, "cannot handle the worst sum in one scenario"),
        ({"criterion": "best"}, "criterion"),
    ],
)
def test_what_has_no_meaning_is_refused(arguments, message):
    with pytest.raises(cm.InputError, match=message):
        cm.solve(APART, objective="tardiness", **arguments)


class Extended:
    """A master of one's own, which knows the objective only if it is told."""

    def __init__(self, shop, budget, objective="makespan", criterion="promises"):
        self.shop = shop
        self.asked = {"objective": objective, "criterion": criterion, "scenarios": []}

    def add(self, late):
        self.asked["scenarios"].append(late)

    def solve(self, request):
        found = cm.solve(self.shop, **self.asked, method="cp", workers=1)
        return cm.Proposal(found.plan, found.bound)


def test_a_master_of_ones_own_is_told_the_objective_or_else_its_proof_is_on_trust(tmp_path):
    asked = {"budget": 1, "objective": "tardiness"}
    told = cm.solve(APART, **asked, criterion="worst", method=cm.CCG(master=Extended))
    assert (told.status, told.objective, told.trusted) == ("optimal", 5, False)
    untold = cm.solve(APART, **asked, method=cm.CCG(master=lambda shop, budget: Extended(shop, budget, "tardiness")))
    assert (untold.objective, untold.trusted, untold.evaluation.objective) == (10, True, 10)
    cm.write(untold, tmp_path / "result.json")
    assert "which was not told the objective" in " ".join(str(cm.read_result(tmp_path / "result.json")).split())


def test_a_studys_row_says_that_a_proof_is_on_trust():
    untold = cm.CCG(master=lambda shop, budget: Extended(shop, budget, "tardiness"))
    runs = cm.compare(APART, methods=[untold, cm.CCG(master=Extended)], budgets=[1], objective="tardiness")
    assert ["taken on trust" in error for error in runs.error] == [True, False]


def test_a_subproblem_of_ones_own_may_name_the_scenarios_of_a_set_of_ones_own():
    class FirstLate:
        def worst_scenario(self, plan):
            return ["a.1"]

        def solve(self, plan, deadline):
            return cm.Separation(15, [["a.1"]])

    result = cm.solve(APART, budget=FirstLate(), method=cm.CCG(subproblem=FirstLate(), plain=True))
    assert (result.status, result.objective) == ("optimal", 15)
