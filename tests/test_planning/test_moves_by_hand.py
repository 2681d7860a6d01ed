"""Rows that a planner moves or marks in the machines' lists."""

import random
from itertools import combinations

import attrs
import openpyxl
import pytest

import cpmodels as cm
from cpmodels.jobshop.plans.following import following

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
QUICKLY = {"workers": 1, "time_limit": 3}


def by_ann(machines, time):
    return cm.Operation(dict.fromkeys(machines, time), needs="Ann")


SHOP = cm.JobShop(
    {
        "A": [by_ann(["Mill"], 1)],
        "B": [by_ann(["Mill"], 2)],
        "C": [by_ann(["Mill"], 9)],
        "D": [by_ann(["Saw"], 4)],
    },
    resources=["Ann"],
)


def edit(path, change):
    book = openpyxl.load_workbook(path)
    change(book["Mill"])
    book.save(path)


def last_row_to_the_top(sheet):
    last = [cell.value for cell in sheet[sheet.max_row]]
    sheet.delete_rows(sheet.max_row)
    sheet.insert_rows(2)
    for column, value in enumerate(last, 1):
        sheet.cell(2, column, value)


def mark(name, value):
    def change(sheet):
        column = [cell.value for cell in sheet[1]].index("pinned")
        next(row for row in sheet.rows if row[1].value == name)[column].value = value

    return change


@pytest.fixture
def moved(tmp_path):
    """A workbook in which the longest job was moved to the top of the mill's list."""
    path = tmp_path / "monday.xlsx"
    cm.write(cm.solve(SHOP, objective="flow_time", **QUICKLY), path)
    edit(path, last_row_to_the_top)
    return path


def test_the_peoples_lists_follow_a_move(moved):
    assert cm.read_plan(moved).pinned == {"C.1"}
    assert cm.evaluate(SHOP, moved).promises == {"C": 9, "A": 10, "B": 12, "D": 16}


def test_a_move_stays_until_its_mark_is_removed(moved, tmp_path):
    new = cm.replan(SHOP, moved, improve=True, trade=True, given=dict.fromkeys("ABCD", 99), **QUICKLY)
    assert new.plan.sequences["Mill"] == ("C.1", "A.1", "B.1")
    for name in ("tuesday.json", "tuesday.xlsx"):
        cm.write(new, tmp_path / name)
        assert cm.replan(SHOP, tmp_path / name, improve=True, **QUICKLY).plan.sequences["Mill"][0] == "C.1"
    edit(tmp_path / "tuesday.xlsx", mark("C.1", None))
    assert cm.replan(SHOP, tmp_path / "tuesday.xlsx", improve=True, **QUICKLY).plan.sequences["Mill"][-1] == "C.1"


def test_new_work_may_pass_a_pin(moved):
    grown = attrs.evolve(SHOP, jobs=[*SHOP.jobs, cm.Job([by_ann(["Mill"], 1)], name="E")])
    new = cm.replan(grown, moved, given=dict.fromkeys("ABCD", 99), **QUICKLY)
    assert new.plan.sequences["Mill"] == ("E.1", "C.1", "A.1", "B.1")


def test_a_booking_overrules_a_pin(moved):
    new = cm.replan(SHOP, moved, now=1, progress=[("B.1", "Mill", 0, None)], improve=True, **QUICKLY)
    assert (new.plan.sequences["Mill"], new.plan.pinned) == (("B.1", "C.1", "A.1"), {"C.1"})


def test_a_move_against_the_routing_is_refused_with_its_rows():
    shop = cm.JobShop({"A": [by_ann(["Mill"], 1), by_ann(["Mill"], 1)]}, resources=["Ann"])
    with pytest.raises(cm.InputError, match=r"deadlocks: each of A\.\d -> A\.\d"):
        cm.evaluate(shop, cm.JobShopPlan({"Mill": ["A.2", "A.1"], "Ann": ["A.1", "A.2"]}, pinned=["A.2"]))


def test_the_command_says_what_a_move_in_a_replan_changes(tmp_path, cli):
    cm.write(SHOP, tmp_path / "book.json")
    old = cm.solve(SHOP, objective="flow_time", **QUICKLY)
    cm.write(cm.replan(SHOP, old, now=1, progress=[("A.1", "Mill", 0, 1)], **QUICKLY), tmp_path / "tuesday.xlsx")
    edit(tmp_path / "tuesday.xlsx", last_row_to_the_top)
    _, printed, _ = cli("evaluate book.json tuesday.xlsx")
    assert "Moved by hand" in printed
    assert "B: from 3 to " in printed


@pytest.mark.parametrize("seed", range(25))
def test_any_order_of_the_machines_runs_with_the_people_following(seed):
    rng = random.Random(seed)
    shop = cm.generate("orders", jobs=4, machines=3, operators=2, setters=1, seed=seed)
    old, other = (cm.solve(shop, objective=goal, time_limit=0).plan for goal in ("makespan", "flow_time"))
    machines = {machine: other.sequences[machine] for machine in shop.machines}
    plan = attrs.evolve(old, sequences=old.sequences | machines, pinned=[rng.choice(shop.operations).name])
    new = cm.replan(shop, attrs.evolve(cm.solve(shop, time_limit=0), plan=plan), time_limit=0)
    assert {machine: new.plan.sequences[machine] for machine in shop.machines} == machines
    assert cm.evaluate(shop, plan).promises == cm.evaluate(shop, new.plan).promises


@pytest.mark.parametrize("seed", range(50))
def test_a_list_changes_only_where_it_must(seed):
    rng = random.Random(seed)
    served = list(range(8))
    machine = sorted(rng.sample(served, 4))
    assert following([()] * 8, [machine], [served], ()) == [served]
    row = machine.pop(rng.randrange(4))
    machine.insert(rng.randrange(4), row)
    (new,) = following([()] * 8, [machine], [served], {row})
    assert [one for one in new if one in machine] == machine
    assert all(one < other for one, other in combinations([one for one in new if one != row], 2))


@pytest.mark.parametrize("others", [2, 30])
def test_a_pin_on_a_machine_that_is_down_holds_up_no_other_work_of_its_people(others):
    jobs = {"A": [by_ann(["Mill", "Lathe"], 1)], **{f"B{turn}": [by_ann(["Saw"], 1)] for turn in range(others)}}
    shop = cm.JobShop(jobs, resources=["Ann"])
    names = [step.name for step in shop.operations]
    plan = cm.JobShopPlan({"Mill": names[:1], "Saw": names[1:], "Ann": names}, pinned=["A.1"])
    old = attrs.evolve(cm.solve(shop, time_limit=0), plan=plan)
    new = cm.replan(attrs.evolve(shop, machines=[cm.Machine("Mill", closed=[(0, 9)])]), old, **QUICKLY)
    assert new.plan.sequences["Mill"] == ("A.1",)
    assert new.plan.sequences["Ann"].index("A.1") == min(others, 9)
