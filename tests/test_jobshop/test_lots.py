"""Lots in parts and ovens, against a floor that shares no code with the product."""

import csv
import random
from fractions import Fraction
from itertools import combinations

import attrs
import pytest

import cpmodels as cm
from cpmodels import Job, JobShop, JobShopPlan, Machine, Mode, Operation
from cpmodels.jobshop.bounds import paths_and_loads
from cpmodels.jobshop.models.cp import compact
from decomposition import Deadline, Request
from tests import lot_oracle, strategies
from tests.conftest import ROOT
from tests.helpers import new_run
from tests.lot_oracle import LotFloor

OBJECTIVES = ["makespan", "max_lateness", "tardiness", "late_jobs", "flow_time"]
EXAMPLES = ROOT.parent / "shared/examples/crews"


def case(seed):
    return strategies.lot_shop(seed), {"budget": seed % 3, "objective": OBJECTIVES[seed % 5]}


@pytest.mark.parametrize("seed", range(40))
def test_evaluation_agrees_with_trying_every_scenario(seed):
    shop, goal = case(seed)
    floor = LotFloor(shop)
    plans = list(floor.plans())
    for plan in random.Random(seed).sample(plans, min(4, len(plans))):
        check = cm.evaluate(shop, floor.as_users_plan(plan), **goal)
        assert check.promises == floor.promises(plan, goal["budget"])
        assert len(check.to_frame()) == len(shop.operations)
        for job in shop.jobs:
            worst = check.worst_case(job.name)
            assert len(worst.scenario) <= goal["budget"]
            assert floor.completions(plan, worst.scenario)[job.name] == worst.promise


@pytest.mark.parametrize("seed", range(20))
def test_limits_by_job_count_a_late_lot_once(seed):
    shop = strategies.lot_shop(seed)
    floor = LotFloor(shop)
    plan = random.Random(seed).choice(list(floor.plans()))
    pairs = [pair for pair in combinations(floor.steps, 2) if len({floor.job_of[name].name for name in pair}) == 2]
    cases = [floor.completions(plan, late) for late in pairs]
    check = cm.evaluate(shop, floor.as_users_plan(plan), budget=cm.Budget(total=2, per_job=1))
    assert check.promises == {job.name: max(case[job.name] for case in cases) for job in shop.jobs}


@pytest.mark.parametrize("seed", range(100, 125))
def test_the_exact_methods_and_the_bounds_agree_with_exhaustive_search(seed):
    shop, goal = case(seed)
    best = lot_oracle.optimum(shop, **goal)
    for method in ("auto", "compact", "cp", "ccg-cp-dp"):
        result = cm.solve(shop, **goal, method=method, workers=1)
        assert (method, result.status, result.objective, result.bound) == (method, "optimal", best, best)
        assert cm.evaluate(shop, result.plan, **goal).objective == best
    run = new_run(shop, **goal)
    assert Fraction(paths_and_loads.quick_bound(run.shop, run.budget, run.objective).value, run.scale) <= best
    # No first plan can hide a model that is too strict here.
    assert Fraction(compact.build(run).solve(Request(Deadline())).bound) / run.scale == best


@pytest.mark.skipif(not EXAMPLES.exists(), reason="the shared examples are absent")
@pytest.mark.parametrize("name", ["parts", "oven", "all"])
def test_the_reference_optima(name):
    shop = cm.read(EXAMPLES / f"{name}.json")
    table = csv.DictReader((EXAMPLES / "reference.csv").read_text().splitlines())
    rows = [row for row in table if row["instance"] == name]
    assert rows
    for row in rows:
        for objective in OBJECTIVES:
            result = cm.solve(shop, budget=int(row["budget"]), objective=objective, workers=1)
            assert (objective, result.status, result.objective) == (objective, "optimal", Fraction(row[objective]))


def test_a_machine_waits_for_the_next_part():
    # Parts leave A at 10/3, 20/3 and 10, and B needs 1 for each.
    shop = JobShop([Job([("A", 10), ("B", 3)], parts=3)])
    check = cm.solve(shop).evaluation
    assert (check.objective, check.starts()["J1.2"]) == (11, Fraction(10, 3))
    assert list(check.to_frame().waits_for_parts) == pytest.approx([0, 14 / 3])


def many_counts():
    return JobShop([Job([("A", 5, 2), ("B", 7, 1)], parts=count, due=0) for count in (97, 89, 83, 79)])


@pytest.mark.parametrize("method", ["auto", "local", "compact", "ccg-cp-dp"])
def test_many_counts_of_parts_are_searched_on_a_grid_and_judged_exactly(method):
    # B begins after the first of 97 parts, and then never waits.
    result = cm.solve(many_counts(), method=method, workers=1, gap=0.001)
    assert result.objective == cm.evaluate(many_counts(), result).objective
    assert 28 <= result.bound <= 28 + Fraction(5, 97) <= result.objective <= 28 + Fraction(5, 79)


def test_steps_too_fine_for_a_model_are_refused_by_name(tmp_path):
    with pytest.raises(cm.InputError, match="fewer different counts"):
        cm.export(many_counts(), tmp_path / "model.pb")
    with pytest.raises(cm.InputError, match="side constraints, fewer different counts"):
        cm.solve(many_counts(), constraints=lambda model: None)


def three_lots(**oven):
    steps = [Operation(("oven", time, 1), size=size) for time, size in ((4, 2), (6, 2), (5, 3))]
    return JobShop({name: [step] for name, step in zip("abc", steps)}, machines=[Machine("oven", capacity=4, **oven)])


def test_a_run_lasts_as_long_as_its_longest_member():
    result = cm.solve(three_lots(), budget=1)
    assert (result.objective, len(result.plan.joined)) == (12, 1)
    assert "4 of 4]" in str(result)
    assert cm.simulate(three_lots(), result, samples=50, distribution="full").values.max() == 13


def test_an_ovens_load_is_a_bound():
    run = new_run(three_lots())
    assert paths_and_loads.quick_bound(run.shop, 0, run.objective).value == 9  # (8 + 12 + 15) / 4, rounded up


def test_in_one_run_neither_is_before_the_other():
    def a_before_b(model):
        model.cp.add(model.before("a.1", "b.1") == 1)

    assert cm.solve(three_lots(), constraints=a_before_b).objective == 15
    assert (
        cm.solve(three_lots(), constraints=lambda model: model.cp.add(model.before("a.1", "b.1") == 0)).objective == 11
    )


@pytest.mark.parametrize(
    ("joined", "message"),
    [
        (["a.1"], "joins a.1 to a run, but it is the first on oven"),
        (["c.1"], "b.1, c.1 cannot share a run of oven: their sizes add up to 5, and its capacity is 4"),
        (["d.1"], "joined: there is no operation 'd.1'"),
    ],
)
def test_a_plan_with_an_impossible_run_is_refused(joined, message):
    with pytest.raises(cm.InputError, match=message):
        cm.evaluate(three_lots(), JobShopPlan({"oven": ["a.1", "b.1", "c.1"]}, joined=joined))


def test_an_operation_cannot_share_a_run_with_its_predecessor():
    shop = JobShop([[("oven", 1), ("oven", 1)]], machines=[Machine("oven", capacity=2)])
    with pytest.raises(cm.InputError, match=r"deadlocks.*the run of J1.1, J1.2"):
        cm.evaluate(shop, JobShopPlan({"oven": ["J1.1", "J1.2"]}, joined=["J1.2"]))


@pytest.mark.parametrize(
    ("step", "rules", "message"),
    [
        (Operation(("oven", 3), size=5), {}, "a size of 5, but the capacity of oven is 4"),
        (Operation(Mode("oven", 3, setup=1)), {}, "has a setup, but oven is an oven"),
        (Operation(Mode("oven", 3, with_="p")), {"resources": ["p"]}, '"with".*oven is an oven'),
        (Operation(("oven", 3), needs="p"), {"resources": ["p"]}, "has needs for people or tools"),
        (Operation(("oven", 3)), {"changeovers": [cm.Changeover("x", "y", 1, machine="oven")]}, "no changeovers"),
    ],
)
def test_what_an_oven_cannot_take_is_refused(step, rules, message):
    with pytest.raises(cm.InputError, match=message):
        JobShop([[step]], machines=[Machine("oven", capacity=4)], **rules)


@pytest.mark.parametrize("parts", [0, 501, 2.5])
def test_the_number_of_parts_has_limits(parts):
    with pytest.raises(cm.InputError, match="parts must be a whole number from 1 to 500"):
        Job([("A", 1)], parts=parts)


@pytest.mark.filterwarnings("ignore:.*no operation uses")
@pytest.mark.parametrize("seed", range(8))
def test_files_keep_the_rules_and_the_runs(seed, tmp_path):
    shop = strategies.lot_shop(seed, operations=7)
    for name in ("shop.json", "shop.xlsx"):
        cm.write(shop, tmp_path / name)
        assert cm.read(tmp_path / name, decimals=0) == shop
    result = cm.solve(shop, method="local", time_limit=0)
    for name in ("plan.json", "plan.csv", "plan.xlsx"):
        cm.write(result, tmp_path / name)
        assert cm.evaluate(shop, cm.read_plan(tmp_path / name)).promises == result.evaluation.promises


@pytest.mark.parametrize("seed", range(8))
def test_yesterdays_runs_are_kept_in_a_start(seed):
    shop = strategies.lot_shop(seed, operations=7)
    old = cm.solve(shop, time_limit=0)
    grown = attrs.evolve(shop, jobs=[*shop.jobs, Job([("new", 1)], name="rush")])
    run = new_run(grown)
    adapted = run.export(run.adopt_start(old.plan))
    assert adapted.joined == old.plan.joined
    assert cm.evaluate(grown, adapted).promises.items() >= old.evaluation.promises.items()
