"""A floor that goes out of turn, splits a lot, scraps pieces and falls ill."""

import datetime

import attrs
import openpyxl
import pandas as pd
import pytest

import cpmodels as cm

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
QUICKLY = {"workers": 1, "time_limit": 3}


def table(columns, *rows):
    return pd.DataFrame(rows, columns=columns.split(","))


@pytest.mark.parametrize("now", [3, 42])
def test_the_cause_is_the_work_that_went_out_of_turn(now):
    shop = cm.JobShop({"A": cm.Job([("Mill", 4)], release=3, due=12), "B": cm.Job([("Saw", 1), ("Mill", 40)], due=99)})
    old = cm.solve(shop, objective="tardiness", **QUICKLY)
    progress = [("B.1", "Saw", 0, 1.5), ("B.2", "Mill", 2, 42 if now == 42 else None)]
    cause = cm.replan(shop, old, now=now, progress=progress, **QUICKLY).dates["A"].cause
    assert "B.2 was started on Mill out of turn, ahead of A.1" in cause
    assert "B.1" not in cause


def test_a_freeze_keeps_the_peoples_lists():
    def mill(time):
        needs = [cm.Need("Ned", during="setup"), cm.Need("Cal", during="run")]
        return cm.Operation(cm.Mode("Mill", time + 2, setup=2), needs=needs)

    def by_hand(machine, time):
        return cm.Operation((machine, time), needs="Lou")

    jobs = {
        "A": [mill(8), by_hand("Pack", 20)],
        "B": [by_hand("Pack", 8), mill(2)],
        "C": [mill(1), by_hand("Deburr", 2)],
        "D": [mill(1), by_hand("Deburr", 20)],
    }
    shop = cm.JobShop(jobs, resources=["Lou", "Ned", "Cal"])
    old = cm.solve(shop, objective="flow_time", **QUICKLY)
    new = cm.replan(shop, old, now=1, progress=[("A.1", "Mill", 0, None)], freeze=1000, **QUICKLY)
    assert old.plan.sequences["Mill"][0] != "A.1"
    assert new.plan.sequences["Lou"] == old.plan.sequences["Lou"]


def two_lathes(**rules):
    jobs = {"A": [{"L1": (20, 5), "L2": (20, 5)}, ("Pack", 1)], "B": [{"L1": 5, "L2": 5}]}
    shop = cm.JobShop(jobs, **rules)
    return shop, cm.solve(shop, budget=1, **QUICKLY)


@pytest.mark.parametrize(("rules", "promise"), [({}, 30), ({"changeovers": [("A", "B", 2), ("A", "A", 1)]}, 32)])
def test_a_step_on_two_machines_keeps_both_however_late_it_runs(rules, promise, tmp_path):
    shop, old = two_lathes(**rules)
    progress = [("A.1", "L1", 0, None), ("A.1", "L2", 0, None)]
    with pytest.warns(UserWarning, match="both stay busy"):
        new = cm.replan(shop, old, now=1, progress=progress, **QUICKLY)
    assert (new.evaluation.promises, new.changes.added) == ({"A": 26, "B": promise}, ())
    cm.write(new, tmp_path / "plan.xlsx")
    assert cm.replan(shop, tmp_path / "plan.xlsx", **QUICKLY).evaluation.promises == new.evaluation.promises


def test_a_booking_that_was_left_open_keeps_no_machine_that_has_other_work():
    shop, old = two_lathes()
    progress = [("A.1", "L1", 0, None), ("A.1", "L2", 1, None), ("B.1", "L1", 2, None)]
    assert cm.replan(shop, old, now=3, progress=progress, **QUICKLY).evaluation.promises["B"] == 7


def welders(absence=()):
    people = [
        cm.Resource("Ann", shifts=[(0, 8)], period=24, closed=absence),
        cm.Resource("Ben", shifts=[(0, 12)], period=24),
    ]
    return cm.JobShop({"A": [cm.Operation(("Booth", 40), needs=[["Ann", "Ben"]])]}, resources=people)


def anns_plan(shop):
    return cm.solve(shop, start={"Booth": ["A.1"], "Ann": ["A.1"]}, time_limit=0, method=lambda run: None)


@pytest.mark.parametrize("crew", [None, "Ann"])
def test_work_under_way_goes_to_another_if_its_person_is_away(crew, tmp_path):
    sick = welders(absence=[(4, 300)])
    progress = [("A.1", "Booth", 0, None, crew)]
    new = cm.replan(sick, anns_plan(welders()), now=24, progress=progress, **QUICKLY)
    assert "A.1 goes from Ann, who is away, to Ben" in str(new)
    assert new.evaluation.promises == {"A": 84}  # Ann has done 4 hours, and Ben does 12 a day
    for name in ("plan.json", "plan.xlsx"):
        cm.write(new, tmp_path / name)
        later = cm.replan(sick, tmp_path / name, now=48, progress=progress, **QUICKLY)
        assert (later.evaluation.promises, later.plan.sequences["Ben"]) == ({"A": 84}, ("A.1",))


def test_an_absence_that_the_plan_has_allowed_for_changes_nothing():
    shop = welders(absence=[(24, 48)])
    new = cm.replan(shop, anns_plan(shop), now=24, progress=[("A.1", "Booth", 0, None)], **QUICKLY)
    assert new.plan.sequences["Ann"] == ("A.1",)


def order_of(quantity):
    return cm.JobShop({"A": cm.Job([("Saw", quantity), ("Lathe", quantity), ("Pack", quantity)], quantity=quantity)})


def test_scrap_leaves_an_order_short():
    old = cm.solve(order_of(100))
    progress = table("operation,machine,start,end,pieces done,pieces left", ["A.1", "Saw", 0, 100, 40, 0])
    assert "A by 60" in str(cm.replan(order_of(100), old, now=100, progress=progress))
    assert "Short" not in str(cm.replan(order_of(40), old, now=100, progress=progress))


def test_a_raised_quantity_stays_short_until_it_is_made(tmp_path):
    cm.write(cm.solve(order_of(100)), tmp_path / "monday.xlsx")
    progress = [("A.1", "Saw", 0, 100)]
    cm.write(cm.replan(order_of(250), tmp_path / "monday.xlsx", now=100, progress=progress), tmp_path / "tuesday.json")
    assert "A by 150" in str(cm.replan(order_of(250), tmp_path / "tuesday.json", now=110, progress=progress))
    counted = table("operation,machine,start,end,pieces done", ["A.1", "Saw", 0, 100, 250])
    assert "Short" not in str(cm.replan(order_of(250), tmp_path / "tuesday.json", now=110, progress=counted))


def test_a_quantity_that_is_raised_before_any_step_is_finished_is_made():
    assert "Short" not in str(cm.replan(order_of(250), cm.solve(order_of(100))))


def test_a_morning_needs_only_ticks(tmp_path):
    start = datetime.datetime.combine(datetime.date.today() - datetime.timedelta(days=2), datetime.time())
    shop = cm.JobShop({"A": [("Saw", 24), ("Saw", 1), ("Saw", 500)]}, start=start, unit="h")
    path = tmp_path / "plan.xlsx"
    cm.write(cm.solve(shop), path)
    book = openpyxl.load_workbook(path)
    column = [cell.value for cell in book["Saw"][1]].index("done as planned") + 1
    for row, mark in ((2, "x"), (3, True), (4, "no")):
        book["Saw"].cell(row, column, mark)
    book.save(path)
    new = cm.replan(shop, path, progress=path, **QUICKLY)
    assert new.plan.sequences["Saw"] == ("A.3",)
    assert 48 <= new.evaluation.starts()["A.3"] <= 73
    cm.write(new, path)
    assert cm.replan(shop, path, progress=path, **QUICKLY).evaluation.starts() == new.evaluation.starts()


def written_in(path, machine, **cells):
    book = openpyxl.load_workbook(path)
    headers = [cell.value for cell in book[machine][1]]
    for header, value in cells.items():
        book[machine].cell(2, headers.index(header.replace("_", " ")) + 1, value)
    book.save(path)


def test_a_new_count_of_pieces_is_news_too(tmp_path):
    start = datetime.datetime.combine(datetime.date.today() - datetime.timedelta(days=2), datetime.time())
    shop = cm.JobShop({"A": cm.Job([("Saw", 100)], quantity=100)}, start=start, unit="h")
    path = tmp_path / "plan.xlsx"
    progress = table("operation,machine,start,end,pieces done", ["A.1", "Saw", start, None, 4])
    cm.write(cm.replan(shop, cm.solve(shop), now=4, progress=progress), path)
    assert cm.replan(shop, path, progress=path).evaluation.promises == {"A": 100}
    written_in(path, "Saw", pieces_done=20)
    assert cm.replan(shop, path, progress=path).evaluation.promises["A"] >= 48 + 79


def test_pieces_beside_an_open_booking_do_not_stop_it():
    shop = cm.JobShop({"A": cm.Job([("Saw", 100)], quantity=100)})
    rows = table(
        "operation,machine,start,end,pieces done", ["A.1", "Saw", 0, None, None], ["A.1", "Saw", None, None, 5]
    )
    assert cm.advance(shop, now=5, progress=rows).machine_rules[0].first == ("A.1",)


def test_an_end_in_the_second_machines_list_frees_that_machine(tmp_path):
    shop, old = two_lathes()
    path = tmp_path / "plan.xlsx"
    cm.write(cm.replan(shop, old, now=1, progress=[("A.1", "L1", 0, None), ("A.1", "L2", 0, None)], **QUICKLY), path)
    written_in(path, "L1", actual_end=2)
    new = cm.replan(shop, path, now=3, progress=path, improve=True, **QUICKLY)
    assert new.evaluation.promises == {"A": 26, "B": 8}


def test_the_end_of_a_later_booking_on_a_second_machine_does_not_finish_the_step():
    shop, old = two_lathes()
    plan = cm.replan(shop, old, now=1, progress=[("A.1", "L2", 0, None)], **QUICKLY)
    new = cm.replan(shop, plan, now=3, progress=[("A.1", "L2", 0, None), ("A.1", "L1", 1, 2)], **QUICKLY)
    assert new.evaluation.promises["A"] == 26


def test_a_what_if_finds_a_stand_in_as_a_replan_does():
    shop = welders()
    day = {"now": 24, "progress": [("A.1", "Booth", 0, None)], **QUICKLY}
    trial = cm.what_if(shop, anns_plan(shop), down=[("Ann", 24, 900)], **day)
    assert trial.after.plan.sequences["Ben"] == ("A.1",)


def test_the_cause_is_the_change_without_which_the_date_would_hold():
    def shop(saw=10, closed=()):
        machines = [cm.Machine("Saw", closed=closed), cm.Machine("Mill", shifts=[(30, 60)], period=100)]
        return cm.JobShop({"A": [("Saw", saw), ("Mill", 30)], "B": [("Drill", 1)]}, machines=machines)

    def with_a_longer_mill(shop):
        return attrs.evolve(shop, jobs={"A": [shop.operations[0], cm.Operation(("Mill", 31))], "B": [("Drill", 1)]})

    new = cm.replan(with_a_longer_mill(shop(closed=[(0, 20)])), cm.solve(shop()), **QUICKLY)
    assert new.dates["A"].cause == "A.2 now takes 1 longer"
