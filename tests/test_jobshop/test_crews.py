"""People, tools, setups, overtime and outside work, against a floor that is run one unit of time after the other."""

import csv
import random
from fractions import Fraction

import attrs
import numpy as np
import pytest

import cpmodels as cm
from cpmodels import Job, JobShop, Machine, Mode, Need, Operation, Resource
from cpmodels.jobshop.bounds import paths_and_loads, people_bounds
from cpmodels.jobshop.models.cp import compact
from decomposition import Deadline, Request
from tests import crew_oracle, strategies
from tests.conftest import ROOT
from tests.crew_oracle import Floor
from tests.helpers import new_run

OBJECTIVES = ["makespan", "max_lateness", "tardiness", "late_jobs", "flow_time"]
EXAMPLES = ROOT.parent / "shared/examples/crews"


def case(seed):
    return strategies.staffed_shop(seed), {"budget": seed % 3, "objective": OBJECTIVES[seed % 5]}


@pytest.mark.parametrize("seed", range(40))
def test_evaluation_agrees_with_trying_every_scenario(seed):
    shop, goal = case(seed)
    floor = Floor(shop)
    plans = list(floor.plans())
    for plan in random.Random(seed).sample(plans, min(5, len(plans))):
        check = cm.evaluate(shop, floor.as_users_plan(plan), **goal)
        assert check.promises == floor.promises(plan, goal["budget"])
        for job in shop.jobs:
            worst = check.worst_case(job.name)
            assert len(worst.scenario) <= goal["budget"]
            assert floor.completions(plan, worst.scenario)[job.name] == worst.promise


@pytest.mark.parametrize("seed", range(100, 130))
def test_the_exact_methods_and_the_bounds_agree_with_exhaustive_search(seed):
    shop, goal = case(seed)
    best = crew_oracle.optimum(shop, **goal)
    for method in ("auto", "compact", "cp", "ccg-cp-dp"):
        result = cm.solve(shop, **goal, method=method, workers=1)
        assert (method, result.status, result.objective, result.bound) == (method, "optimal", best, best)
        assert cm.evaluate(shop, result.plan, **goal).objective == best
    run = new_run(shop, **goal)
    assert Fraction(paths_and_loads.quick_bound(run.shop, run.budget, run.objective).value, run.scale) <= best


@pytest.mark.skipif(not EXAMPLES.exists(), reason="the shared examples are absent")
@pytest.mark.parametrize(
    "name", ["operator", "setter", "tool", "with", "unlimited", "overtime", "step-release", "people"]
)
def test_the_reference_optima(name):
    shop = cm.read(EXAMPLES / f"{name}.json")
    table = csv.DictReader((EXAMPLES / "reference.csv").read_text().splitlines())
    rows = [row for row in table if row["instance"] == name]
    assert rows
    for row in rows:
        for objective in OBJECTIVES:
            result = cm.solve(shop, budget=int(row["budget"]), objective=objective, workers=1)
            assert (objective, result.status, result.objective) == (objective, "optimal", Fraction(row[objective]))


def one_setter():
    step = [Operation(Mode(machine, 10, 3, setup=4), needs=Need("Sam", during="setup")) for machine in "AB"]
    return JobShop({"a": [step[0]], "b": [step[1]]}, resources=["Sam"])


@pytest.mark.parametrize("seed", range(100, 115))
def test_the_model_alone_holds_the_optimum(seed):
    """No first plan can hide a model that is too strict here."""
    shop, goal = case(seed)
    assert optimum_of_the_model(shop, goal) == crew_oracle.optimum(shop, **goal)


def test_the_model_frees_a_setter_after_the_setup():
    assert optimum_of_the_model(one_setter(), {"budget": 1}) == 17


def optimum_of_the_model(shop, goal):
    run = new_run(shop, **goal)
    return Fraction(compact.build(run).solve(Request(Deadline())).bound) / run.scale


def test_a_promise_says_whom_it_waits_for():
    check = cm.evaluate(one_setter(), {"A": ["a.1"], "B": ["b.1"], "Sam": ["a.1", "b.1"]}, budget=1)
    assert check.promises == {"a": 13, "b": 17}
    assert check.starts() == {"a.1": 0, "b.1": 4}
    assert check.worst_case("b") == cm.WorstCase(17, ("b.1",), ("a.1", "b.1"), waits=(("b.1", "Sam"),))
    assert "b.1 waits for Sam" in str(check)


@pytest.mark.parametrize(("objective", "expected"), [("makespan", 22), ("flow_time", 5 + 10 + 15 + 20)])
def test_the_load_on_people_is_a_bound(objective, expected):
    jobs = [[Operation((f"M{number}", 10, 4), needs=[["p", "q"]])] for number in range(4)]
    run = new_run(JobShop(jobs, resources=["p", "q"]), budget=1, objective=objective)
    assert list(people_bounds.load_bounds(run.shop, run.budget, run.objective)) == [expected]


@pytest.mark.parametrize(
    ("lists", "message"),
    [
        ({"Sam": ["a.1"]}, "b.1: at its place on B it needs Sam for its changeover or setup, but .* gives it nobody"),
        ({"Sam": ["a.1", "b.1", "a.1"]}, "sequence for Sam: operation a.1 is in it twice"),
        ({"Sma": ["a.1", "b.1"]}, "no such machine or resource"),
    ],
)
def test_a_plan_with_the_wrong_people_is_refused(lists, message):
    with pytest.raises(cm.InputError, match=message):
        cm.evaluate(one_setter(), {"A": ["a.1"], "B": ["b.1"], **lists})


def test_lists_that_contradict_each_other_deadlock():
    shop = JobShop([[Operation(("A", 1), needs="p")], [Operation(("A", 1), needs="p")]], resources=["p"])
    with pytest.raises(cm.InputError, match="deadlocks"):
        cm.evaluate(shop, {"A": ["J1.1", "J2.1"], "p": ["J2.1", "J1.1"]})


def test_a_plan_says_who_is_the_setter_where_its_lists_do_not(tmp_path):
    needs = [Need(["p", "q"], during="setup"), Need(["p", "q"], during="run")]
    people = [Resource("p", closed=[(2, 50)]), Resource("q", closed=[(0, 2)])]
    shop = JobShop([[Operation(Mode("A", 5, setup=2), needs=needs)]], resources=people)
    result = cm.solve(shop)
    assert (result.objective, result.plan.crews) == (5, {"J1.1": ("p", "q")})
    for name in ("plan.json", "plan.csv", "plan.xlsx"):
        cm.write(result, tmp_path / name)
        assert cm.read_plan(tmp_path / name) == result.plan
    with pytest.raises(cm.InputError, match="leave open which of p, q"):
        cm.evaluate(shop, result.plan.sequences)


EARLY = {"shifts": [(0, 4)], "period": 10}
LATE = {"shifts": [(5, 9)], "period": 10}


@pytest.mark.parametrize(
    ("step", "rules", "message"),
    [
        ({"needs": "Anne"}, {"resources": ["Ann"]}, "needs 'Anne', but the shop has no such resource"),
        ({"needs": ["Ann", "Ann"]}, {"resources": ["Ann"]}, "several of Ann at once"),
        ({"needs": "Ann"}, {"resources": [Resource("Ann", **LATE)]}, "no shift of Ann overlaps one of A"),
        (
            {"needs": "Ann", "unbroken": True},
            {"resources": [Resource("Ann", shifts=[(2, 9)], period=10)]},
            "takes up to 3, and no shift shared with Ann is so long",
        ),
        (
            {"needs": Need("Ann", during="setup")},
            {"resources": [Resource("Ann", **LATE)], "changeovers": [(None, "J1", 1)]},
            "nobody can do the changeover for operation J1.1",
        ),
        ({}, {"resources": ["A"]}, "both a machine and a resource"),
    ],
)
def test_work_that_nobody_can_do_is_refused(step, rules, message):
    with pytest.raises(cm.InputError, match=message):
        JobShop([[Operation(("A", 3), **step)]], machines=[Machine("A", **EARLY)], **rules)


@pytest.mark.filterwarnings("ignore:.*no operation uses")
@pytest.mark.parametrize("seed", range(8))
def test_files_and_transforms_keep_the_rules(seed, tmp_path):
    shop = strategies.staffed_shop(seed, operations=6)
    for name in ("shop.json", "shop.xlsx"):
        cm.write(shop, tmp_path / name)
        assert cm.read(tmp_path / name, decimals=0) == shop
    assert '"format": 3' in (tmp_path / "shop.json").read_text()
    result = cm.solve(shop, time_limit=0)
    for name in ("plan.json", "plan.csv", "plan.xlsx"):
        cm.write(result, tmp_path / name)
        assert cm.evaluate(shop, cm.read_plan(tmp_path / name)).promises == result.evaluation.promises


def test_new_deviations_keep_the_setup_and_the_person():
    shop = JobShop([[Mode("A", 10, setup=4, with_="p")]], resources=["p"])
    assert cm.with_deviations(shop, "50%").operations[0].modes == (Mode("A", 10, 5, setup=4, with_="p"),)


def test_needs_may_come_from_an_array():
    assert Operation(("A", 1), needs=np.array(["p", "q"])).needs == (Need("p"), Need("q"))


def test_format_2_has_no_people(tmp_path):
    path = tmp_path / "shop.json"
    cm.write(one_setter(), path)
    path.write_text(path.read_text().replace('"format": 3', '"format": 2'))
    with pytest.raises(cm.InputError, match="format 2 has no people or tools, setups"):
        cm.read(path)


def test_times_by_worker_are_read_from_fjsw(tmp_path):
    path = tmp_path / "two.fjsw"
    path.write_text("1 2 2\n1 2 1 2 1 5 2 3 2 1 1 4\n")
    modes = [Mode("M1", 5, with_="W1"), Mode("M1", 3, with_="W2"), Mode("M2", 4, with_="W1")]
    assert cm.read(path) == JobShop([[modes]], resources=["W1", "W2"])
    path.write_text("1 2 2\n1 2 1 2 1 5 2 3 2 1 1\n")
    with pytest.raises(cm.InputError, match=r"job J1.*ends before a duration"):
        cm.read(path)


def test_constraints_may_speak_of_people():
    jobs = [[Operation((machine, 5), needs=[["p", "q"]])] for machine in "AB"]

    def only_q(model):
        for name in ("J1.1", "J2.1"):
            model.cp.add(model.uses(name, "q") == 1)

    result = cm.solve(JobShop(jobs, resources=["p", "q"]), constraints=only_q)
    assert (result.status, result.objective, result.plan.sequences["p"]) == ("optimal", 10, ())


def test_simulation_and_tradeoff_count_the_people():
    result = cm.solve(one_setter(), budget=2)
    assert cm.simulate(one_setter(), result.plan, samples=200, distribution="full").values.min() == 17
    assert list(cm.tradeoff(one_setter(), budgets=[0, 1]).to_frame().objective) == [14, 17]


def test_work_under_way_keeps_its_people_and_its_progress():
    needs = [Need("Sam", during="setup"), Need(["p", "q"], during="run")]
    jobs = {name: [Operation(Mode(name.upper(), 10, 3, setup=4), needs=needs)] for name in "ab"}
    shop = JobShop(jobs, resources=["Sam", "p", Resource("q", closed=[(5, 7)])])
    in_setup = cm.advance(shop, now=1, progress=[("a.1", "A", 0, None, ["Sam", "q"])])
    assert in_setup.operations[0].modes == (Mode("A", 9, 3, setup=3),)
    # The operator is settled, but is not held before the setup is over.
    assert [resource.first for resource in in_setup.resources] == [("a.1",), (), ()]
    assert Need("q", during="run") in in_setup.operations[0].needs
    for method in ("auto", "local", "cp"):
        assert cm.solve(in_setup, method=method).plan.sequences["Sam"] == ("a.1", "b.1")
    with pytest.raises(cm.InputError, match="sequence for Sam must begin with"):
        cm.evaluate(in_setup, {"A": ["a.1"], "B": ["b.1"], "Sam": ["b.1", "a.1"], "q": ["a.1"], "p": ["b.1"]})
    running = cm.advance(shop, now=8, progress=[("a.1", "A", 0, None, "q")])
    assert (running.operations[0].modes, running.operations[0].needs) == (
        (Mode("A", 4, 3),),
        (Need("q", during="run"),),
    )
    with pytest.warns(UserWarning, match="a column 'crew' can name who is on it"):
        cm.advance(shop, now=8, progress=[("a.1", "A", 0)])


def test_past_overtime_holds_no_changeover():
    shop = JobShop([Job([("A", 1)], family="x")], machines=[Machine("A", open=[(0, 9)])], changeovers=[(None, "x", 2)])
    assert cm.solve(cm.advance(shop, now=5)).objective == 8


@pytest.mark.parametrize("seed", range(8))
def test_yesterdays_plan_is_a_start_for_a_shop_with_people(seed):
    shop = strategies.staffed_shop(seed, operations=6)
    old = cm.solve(shop, time_limit=0)
    grown = attrs.evolve(shop, jobs=[*shop.jobs, Job([Operation(("new", 1), needs="p")], name="rush")])
    new = cm.solve(grown, start=old, time_limit=0)
    assert new.changes.added == ("rush.1",)
    assert cm.evaluate(grown, new.plan).objective == new.objective
