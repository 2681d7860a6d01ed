"""Overtime: the least that rescues an order, a free day in the ranking, and a machine's people."""

import pytest

import cpmodels as cm
from cpmodels.planning.overtime import on_next_free_day, possible, shop_with

DAY = 1440
WEEK = {"shifts": [(day * DAY + 360, day * DAY + 840) for day in range(5)], "period": 7 * DAY}
QUICKLY = {"time_limit": 20, "workers": 1}


def book(hours, due, **machine):
    milling = cm.Operation([("mill", 60 * hours)], needs="Ann")
    jobs = [cm.Job([milling], name="gear", due=due), cm.Job([("saw", 3000)], name="bar")]
    machines = [cm.Machine("mill", **WEEK, **machine), cm.Machine("saw", **WEEK)]
    people = [cm.Resource("Ann", **WEEK), cm.Resource("Ben", **WEEK)]
    shop = cm.JobShop(jobs, machines=machines, resources=people, unit="min", start="2027-01-04")
    return shop, cm.solve(shop, budget=0, objective="tardiness", time_limit=0)


def test_overtime_follows_shifts_and_fills_free_days_but_never_downtime():
    shop, _ = book(1, 0, closed=[(6 * DAY, 7 * DAY)])
    assert possible(shop, "mill", 4 * DAY, 7 * DAY) == [
        ("mill", 4 * DAY + 840, 4 * DAY + 1080),
        ("mill", 5 * DAY + 360, 5 * DAY + 840),
    ]
    assert on_next_free_day(shop, "saw", 0) == [("saw", 5 * DAY + 360, 5 * DAY + 840)]


@pytest.mark.parametrize(("hours", "days", "needed"), [(18.5, 2, 2.5), (22, 2, 6), (66, 6, 26)])
def test_a_rescue_takes_just_the_hours_that_are_missing_and_holds(hours, days, needed):
    shop, plan = book(hours, days * DAY)
    answer = cm.what_if(shop, plan, rescue="gear", **QUICKLY)
    worked = {name: sum(end - start for who, start, end in answer.overtime if who == name) for name in ("mill", "Ann")}
    assert (answer.rescued, worked) == (True, {"mill": 60 * needed, "Ann": 60 * needed})
    assert {name for name, _, _ in answer.overtime} == {"mill", "Ann"}
    assert cm.evaluate(shop_with(shop, answer.overtime), answer.after.plan).promises["gear"] <= days * DAY
    assert "mill, Ann from" in str(answer)


def test_an_order_may_be_past_help_or_need_none():
    shop, plan = book(25, 2 * DAY)
    lost = cm.what_if(shop, plan, rescue="gear", **QUICKLY)
    assert (lost.rescued, "no overtime was found" in str(lost)) == (False, True)
    safe = cm.what_if(shop, plan, rescue="gear", by="2027-01-08", **QUICKLY)
    assert (safe.rescued, safe.overtime, "as it is" in str(safe)) == (True, (), True)


def test_a_machines_overtime_can_bring_its_people():
    shop, plan = book(10, DAY)
    evening = [("mill", 840, 960)]
    with pytest.warns(UserWarning, match="with_people"):
        assert cm.what_if(shop, plan, overtime=evening, **QUICKLY).gains == {}
    answer = cm.what_if(shop, plan, overtime=evening, with_people=True, **QUICKLY)
    assert (answer.overtime, answer.gains) == ((("mill", 840, 960), ("Ann", 840, 960)), {"gear": 960})


def test_the_ranking_tries_a_saturday():
    shop, plan = book(44, 6 * DAY)
    answer = cm.what_if(shop, plan, **QUICKLY)
    assert (answer.free_day["mill"], answer.free_day["saw"], answer.ranking["mill"]) == (DAY + 600, 0, 0)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rescue": "gaer"}, "no open order 'gaer'"),
        ({"rescue": "gear", "copy": "saw"}, "no other change"),
        ({"by": 5}, "name the order"),
        ({"with_people": True}, "none is given"),
    ],
)
def test_a_question_that_makes_no_sense_is_refused(arguments, message):
    with pytest.raises(cm.InputError, match=message):
        cm.what_if(*book(1, DAY), **arguments)


def test_at_a_chance_the_rescue_holds_at_that_chance():
    shop, _ = book(14, 2 * DAY)
    goal = {"chance": 0.9, "delays": cm.Delays.lognormal(0.2)}
    plan = cm.solve(shop, **goal, objective="tardiness", time_limit=0)
    answer = cm.what_if(shop, plan, rescue="gear", **QUICKLY)
    assert [end - start for _, start, end in answer.overtime] == [150, 150]  # 14 h × exp(1.28 × 0.2) is 18.1 h


def test_the_next_replan_keeps_a_rescue_that_has_moved_work(cli):
    jobs = [cm.Job([("mill", 400)], name="A", given=3 * DAY), cm.Job([("mill", 600)], name="B", due=DAY)]
    shop = cm.JobShop(jobs, machines=[cm.Machine("mill", **WEEK)], unit="min", start="2027-01-04")
    cm.write(shop, "book.json")
    cm.write(cm.solve(shop, budget=0, start={"mill": ["A.1", "B.1"]}, time_limit=0), "old.json")
    status, out, _ = cli("what-if book.json old.json --rescue B --plan-out new.xlsx --time-limit 10 --workers 1")
    hours = cm.what_if(shop, "old.json", rescue="B", **QUICKLY).overtime
    assert (status, "Overtime" in out, len(hours)) == (0, True, 1)
    date = cm.replan(shop_with(shop, hours), "new.xlsx", **QUICKLY).dates["B"]
    assert (date.given, date.state) == (DAY, "kept")
