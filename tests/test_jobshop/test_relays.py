"""Needs that hand over between shifts, against a floor that is run one unit of time after the other."""

import random
from datetime import datetime
from fractions import Fraction

import attrs
import openpyxl
import pandas as pd
import pytest

import cpmodels as cm
from cpmodels.jobshop.bounds import paths_and_loads
from tests import crew_oracle, strategies
from tests.crew_oracle import Floor
from tests.helpers import new_run
from tests.test_jobshop.test_crews import OBJECTIVES, optimum_of_the_model


def case(seed):
    return strategies.relay_shop(seed), {"budget": seed % 3, "objective": OBJECTIVES[seed % 5]}


def check_judge(seed):
    shop, goal = case(seed)
    floor = Floor(shop)
    plans = list(floor.plans())
    for plan in random.Random(seed).sample(plans, min(5, len(plans))):
        assert cm.evaluate(shop, floor.as_users_plan(plan), **goal).promises == floor.promises(plan, goal["budget"])


def check_methods(shop, goal):
    best = crew_oracle.optimum(shop, **goal)
    for method in ("auto", "cp", "ccg-cp-dp"):
        result = cm.solve(shop, **goal, method=method, workers=1)
        assert (method, result.status, result.objective, result.bound) == (method, "optimal", best, best)
        assert cm.evaluate(shop, result.plan, **goal).objective == best
    assert optimum_of_the_model(shop, goal) == best
    run = new_run(shop, **goal)
    assert Fraction(paths_and_loads.quick_bound(run.shop, run.budget, run.objective).value, run.scale) <= best


def check_replan(seed, late_count=1, draw=strategies.relay_shop):
    """The floor follows the plan with one operation late, and each replan's promises must allow for how that ends."""
    rng = random.Random(seed)
    shop = draw(seed, operations=5)
    plan = cm.solve(shop, budget=1, time_limit=0, workers=1)
    late = [rng.choice(shop.operations).name][:late_count]
    starts, ends = plan.evaluation.starts(late), plan.evaluation.ends(late)
    complete = cm.evaluate(shop, plan.plan, scenarios=[late]).promises
    now = rng.randrange(1, max(2, max(ends.values())))
    on = {name: machine for machine in shop.machines for name in plan.plan.sequences[machine]}
    rows = [(name, on[name], start, ends[name] if ends[name] <= now else None) for name, start in starts.items()]
    new = cm.replan(shop, plan, now=now, progress=[row for row in rows if row[2] < now], freeze=999, time_limit=0)
    return {job: (complete[job], promise, plan.given[job]) for job, promise in new.evaluation.promises.items()}


@pytest.mark.parametrize("seed", range(20))
def test_evaluation_agrees_with_trying_every_scenario(seed):
    check_judge(seed)


@pytest.mark.parametrize("seed", range(100, 112))
def test_the_exact_methods_and_the_bounds_agree_with_exhaustive_search(seed):
    check_methods(*case(seed))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", range(45, 70))
def test_a_replan_promises_no_date_before_the_true_one_and_a_quiet_day_loses_none(seed):
    assert all(true <= promise for true, promise, _ in check_replan(seed).values())
    assert all(promise <= given for _, promise, given in check_replan(seed, late_count=0).values())


def book(operator="cnc", **more):
    def table(columns, *rows):
        return pd.DataFrame(rows, columns=columns.split(","))

    shifts = [["1st", "Mon-Fri", "06:00", "14:00"], ["2nd", "Mon-Fri", "14:00", "22:00"]]
    tables = {
        "Routings": table(
            "job,operation,machine,duration (h),operator,release", ["A", 10, "VMC", 32, operator, "2027-03-01"]
        ),
        "People": table("person,skills,shift", ["Cal", "cnc", "1st"], ["Oli", "cnc", "2nd"], ["Max", "cnc", "2nd"]),
        "Shifts": table("machine,shift,days,from,to", *([None, *shift] for shift in shifts)),
    }
    return cm.read(tables | {title: table(*rows) for title, rows in more.items()})


@pytest.mark.parametrize(
    ("operator", "end"), [("cnc", 46), ("No handover: cnc", 86), ("Cal; Oli", 86), ("handover: Cal; Oli", 46)]
)
def test_a_skill_hands_over_unless_the_book_says_not_to(operator, end, tmp_path):
    shop = book(operator)
    assert cm.solve(shop).objective == end
    for name in ("book.json", "book.xlsx"):
        cm.write(shop, tmp_path / name)
        assert cm.read(tmp_path / name).operations[0].needs == shop.operations[0].needs


def test_each_list_has_that_persons_own_hours(tmp_path):
    cm.write(cm.evaluate(book(), {"VMC": ["10"], "Cal": ["10"], "Oli": ["10"]}), tmp_path / "plan.xlsx")
    sheets = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    hours = {name: [cell.value for cell in sheets[name][2]][5:7] for name in ("Cal", "Oli")}
    assert hours["Cal"] == [datetime(2027, 3, 1, 6), datetime(2027, 3, 2, 14)]
    assert hours["Oli"] == [datetime(2027, 3, 1, 14), datetime(2027, 3, 2, 22)]


def test_a_machines_wait_for_its_operator_is_no_load(tmp_path):
    cm.write(cm.evaluate(book(), {"VMC": ["10"], "Cal": ["10"]}), tmp_path / "plan.xlsx")
    assert list(openpyxl.load_workbook(tmp_path / "plan.xlsx")["Load"].values)[1] == ("VMC", 32 / 80)


def test_two_on_one_shift_are_no_relay():
    with pytest.raises(cm.InputError, match="the plan gives it Oli, Max"):
        cm.evaluate(book(), {"VMC": ["10"], "Oli": ["10"], "Max": ["10"]})


def test_a_relay_goes_on_in_a_replan_and_gets_a_stand_in():
    old = cm.solve(book())
    (away,) = (name for name in ("Oli", "Max") if old.plan.sequences[name])
    day = {"now": "2027-03-02T06:00", "progress": [("10", "VMC", "2027-03-01 06:00", None)]}
    assert cm.replan(book(), old, **day).evaluation.promises == {"A": 46}
    new = cm.replan(book(Absences=("person,from,to", [away, "2027-03-02", "2027-03-12"])), old, **day)
    assert (new.evaluation.promises, new.plan.sequences[away]) == ({"A": 46}, ())


def test_an_unbroken_run_may_be_longer_than_one_shift_of_a_relay():
    shop = book()
    (job,) = shop.jobs
    run = attrs.evolve(job.operations[0], modes=("VMC", 12), unbroken=True)
    assert cm.solve(attrs.evolve(shop, jobs=[attrs.evolve(job, operations=[run])])).objective == 18


def test_a_model_refuses_a_relay_by_name():
    run = cm.Operation(("mill", 1), needs=cm.Need(["Cal", "Oli"], handover=True))
    with pytest.raises(cm.InputError, match="handover"):
        cm.Model.of(cm.JobShop([[run]], resources=["Cal", "Oli"]))


@pytest.mark.parametrize(("busy", "end"), [("Cal", 7), ("Oli", 11)])
def test_a_relay_waits_until_each_of_it_is_free(busy, end):
    people = [cm.Resource("Cal", shifts=[(0, 4)], period=8), cm.Resource("Oli", shifts=[(4, 8)], period=8)]
    relayed = cm.Operation(("mill", 5), needs=cm.Need(["Cal", "Oli"], handover=True))
    shop = cm.JobShop({"a": [cm.Operation(("saw", 2), needs=busy)], "b": [relayed]}, resources=people)
    plan = {"saw": ["a.1"], "mill": ["b.1"], "Cal": ["b.1"], "Oli": ["b.1"], busy: ["a.1", "b.1"]}
    assert cm.evaluate(shop, plan).promises["b"] == end
