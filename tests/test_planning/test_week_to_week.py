"""What one morning's plan passes on to the next, and what a replan makes of a shop's own way of booking."""

import datetime
from statistics import NormalDist

import attrs
import numpy as np
import pytest

import cpmodels as cm
from cpmodels import Changeover, Job
from tests import week

STORED = pytest.mark.parametrize("suffix", ["json", "xlsx"])


def stored(result, folder, suffix):
    cm.write(result, folder / f"plan.{suffix}")
    return folder / f"plan.{suffix}"


def with_jobs(shop, *names):
    return attrs.evolve(shop, jobs=[job for job in shop.jobs if job.name in names])


# Changeovers.


def paint_shop():
    """Any change of colour takes 5. The old plan does red from 0 to 4, and then blue from 9 to 13."""
    colours = ("red", "blue", "green")
    jobs = {colour: Job([("booth", 4)], due=4 + 20 * turn) for turn, colour in enumerate(colours)}
    changeovers = [Changeover(one, other, 5) for one in colours for other in colours if one != other]
    shop = cm.JobShop(jobs, changeovers=changeovers)
    return shop, cm.solve(with_jobs(shop, "red", "blue"), objective="tardiness")


@STORED
@pytest.mark.filterwarnings("ignore:red is not among the open orders")
def test_a_machine_stays_set_up_for_an_order_that_has_left_the_book_and_then_the_progress(suffix, tmp_path):
    shop, old = paint_shop()
    book = with_jobs(shop, "blue")
    new = cm.replan(book, stored(old, tmp_path, suffix), now=4, progress=[("red.1", "booth", 0, 4)], workers=1)
    assert new.evaluation.promises == {"blue": 13}
    newer = cm.replan(book, stored(new, tmp_path, suffix), now=5, progress=[], workers=1)
    assert newer.evaluation.promises == {"blue": 13}


@STORED
def test_a_changeover_that_was_done_for_one_family_does_not_count_for_another(suffix, tmp_path):
    shop, old = paint_shop()
    progress = [("red.1", "booth", 0, 4)]
    # At 9 the booth is ready for blue, but green must now go first. So it needs a changeover from 9 to 14.
    new = cm.replan(shop, old, now=9, progress=progress, given={"green": 18, "blue": 40}, workers=1)
    assert new.evaluation.promises == {"green": 18, "blue": 27}
    newer = cm.replan(shop, stored(new, tmp_path, suffix), now=10, progress=progress, workers=1)
    assert newer.evaluation.promises == {"green": 18, "blue": 27}


@pytest.mark.filterwarnings("ignore:.*has stopped with")
def test_a_changeover_back_to_interrupted_work_counts_as_any_other():
    shop, old = paint_shop()
    book = with_jobs(shop, "red", "blue")
    stopped = {"operation": "red.1", "machine": "booth", "start": 0, "end": 2, "pieces done": 1, "quantity": 2}
    progress = [stopped, ("blue.1", "booth", 7, 11)]
    new = cm.replan(book, old, now=11, progress=progress, workers=1)
    newer = cm.replan(book, new, now=14, progress=progress, workers=1)
    assert new.evaluation.promises == newer.evaluation.promises == {"red": 11 + 5 + 2}


# What else is passed on.


@STORED
def test_the_budget_outlives_a_day_with_few_operations(suffix, tmp_path):
    shop = cm.JobShop({name: [("saw", 4, 1)] * 3 for name in "ab"})
    old = cm.solve(with_jobs(shop, "a"), budget=3)
    progress = [("a.1", "saw", 0, 4), ("a.2", "saw", 4, 8)]
    quiet = cm.replan(with_jobs(shop, "a"), old, now=8, progress=progress, workers=1)
    busy = cm.replan(shop, stored(quiet, tmp_path, suffix), now=8, progress=progress, workers=1)
    assert (quiet.budget, busy.budget, busy.given["b"]) == (1, 3, 8 + 4 * 4 + 3)


def test_the_objective_outlives_a_day_with_no_due_date():
    shop = cm.JobShop({"a": Job([("saw", 4)], due=4), "stock": [("saw", 4)], "b": Job([("saw", 1)], due=5)})
    book = with_jobs(shop, "a", "stock")
    progress = [("a.1", "saw", 0, 4)]
    with pytest.warns(UserWarning, match="no open order has a due date"):
        quiet = cm.replan(book, cm.solve(book, objective="tardiness"), now=4, progress=progress, workers=1)
    assert cm.replan(shop, quiet, workers=1).objective_name == "tardiness"


def test_a_workbook_passes_on_promises_between_two_minutes(tmp_path):
    shop = cm.JobShop({"a": [("saw", 10.5)]}, start="2027-01-04", unit="min")
    old = stored(cm.solve(shop), tmp_path, "xlsx")
    assert cm.replan(shop, old, workers=1).changes.promises == {}
    assert "old plan" not in cm.replan(shop, old, now=1, progress=[], workers=1).dates["a"].cause


@STORED
def test_a_quote_at_the_time_of_the_old_plan_needs_no_progress(suffix, tmp_path):
    shop = cm.JobShop({"a": [("saw", 4), ("lathe", 10)], "rush": [("lathe", 1)]})
    book = with_jobs(shop, "a")
    # Of 10 pieces 5 were made by 9, so the lathe is busy until 14.
    begun = {"operation": "a.2", "machine": "lathe", "start": 4, "pieces done": 5, "quantity": 10}
    new = cm.replan(book, cm.solve(book), now=9, progress=[("a.1", "saw", 0, 4), begun], workers=1)
    assert cm.quote(shop, stored(new, tmp_path, suffix), workers=1).date == 15
    with pytest.raises(cm.InputError, match="give progress="):
        cm.quote(shop, stored(new, tmp_path, suffix), now=10)


@STORED
def test_a_breakdown_on_the_command_line_holds_until_it_is_corrected(suffix, cli):
    shop = cm.JobShop({"a": [("saw", 4)], "rush": [("saw", 1)]})
    cm.write(shop, "grown.json")
    cm.write(with_jobs(shop, "a"), "book.json")
    cm.write(cm.solve(with_jobs(shop, "a")), "first.json")
    assert "saw from 0 to 20" in cli(f"replan book.json first.json --down saw=0..20 --out down.{suffix}")[1]
    assert "25, at a budget" in cli(f"quote grown.json down.{suffix}")[1]
    cli(f"replan book.json down.{suffix} --down saw=0..2 --out mended.json")
    assert cm.read_result("mended.json").evaluation.promises == {"a": 6}


# Bookings.


@pytest.mark.filterwarnings("ignore:.*is taken to be on Bench")
@pytest.mark.parametrize("machine", ["Bench 1", "bench1", "Bench"])
def test_work_holds_its_machine_however_the_booking_spells_it(machine):
    shop = cm.JobShop({"a": Job([{"Bench 1": 10, "Bench 2": 50}], due=10), "b": Job([("Bench 1", 1)], due=11)})
    old = cm.solve(shop, objective="tardiness")
    new = cm.replan(shop, old, now=2, progress=[("A.1", machine, 0, None)], workers=1)
    assert new.evaluation.promises == {"a": 10, "b": 11}


def test_what_may_be_missing_from_the_bookings_is_told():
    shop = cm.JobShop({"a": [("saw", 10), cm.Operation(("lathe", 10), needs=[cm.Need("Ann")])]}, resources=["Ann"])
    old = cm.solve(shop)
    with pytest.warns(UserWarning, match="no work is taken to have begun"):
        cm.replan(shop, old, now=5, workers=1)
    with pytest.warns(UserWarning, match=r"a\.1 has ended after 20 % of its time"):
        cm.replan(shop, old, now=5, progress=[("a.1", "saw", 0, 2)], workers=1)
    with pytest.warns(UserWarning, match="no person or tool 'Anne'"):
        new = cm.replan(shop, old, now=12, progress=[("a.1", "saw", 0, 10), ("a.2", "lathe", 10, None, "Anne")])
    with pytest.warns(UserWarning, match=r"a\.1 has no booking, though .*a\.2 has no booking"):
        cm.replan(shop, new, now=13, progress=[], workers=1)


@pytest.mark.parametrize(
    ("start", "now"), [("2027-01-04", "2027-01-05 08:00"), ("2027-01-04 06:00", "2027-01-04 20:00")]
)
@pytest.mark.parametrize("time", ["07:10", datetime.time(7, 10)])
def test_a_booking_with_no_day_is_refused(start, now, time):
    shop = cm.JobShop({"a": [("saw", 3000)]}, start=start, unit="min")
    with pytest.raises(cm.InputError, match=r"row 1: .* needs its day"):
        cm.advance(shop, now=now, progress=[("a.1", "saw", time, None)])


def test_on_the_first_day_a_booking_needs_no_day():
    shop = cm.JobShop({"a": [("saw", 100)]}, start="2027-01-04", unit="min")
    rest = cm.advance(shop, now="2027-01-04 08:00", progress=[("a.1", "saw", "07:10", None)])
    assert cm.solve(rest).objective == 7 * 60 + 10 + 100


# Work under way, at a chance.


def chance_that_it_holds(promise, now, duration):
    """For one operation from time 0, under `lognormal(0.4)`, given that it is not over at `now`."""
    longer = [1 - NormalDist(0, 0.4).cdf(np.log(float(time) / duration)) for time in (promise, now)]
    return 1 - longer[0] / longer[1]


@pytest.mark.parametrize("now", [10, 50, 100, 150, 400])
@pytest.mark.parametrize("setup", [0, 60])
def test_the_promise_for_work_under_way_allows_for_its_having_lasted_so_long(now, setup):
    shop = cm.JobShop({"a": [cm.Mode("saw", 100, setup=setup)]})
    old = cm.solve(shop, chance=0.9, delays="lognormal:0.4", time_limit=0)
    new = cm.replan(shop, old, now=now, progress=[("a.1", "saw", 0, None)], time_limit=0)
    assert 0.89 <= chance_that_it_holds(new.evaluation.promises["a"], now, 100) <= 0.93


def test_that_holds_for_a_lot_in_parts_too():
    shop = cm.JobShop({"a": Job([("saw", 100, 100), ("lathe", 0)], parts=2)})
    old = cm.solve(shop, chance=0.9, delays="lognormal:0.4", time_limit=0)
    new = cm.replan(shop, old, now=95, progress=[("a.1", "saw", 0, None)], time_limit=0)
    assert 0.89 <= chance_that_it_holds(new.evaluation.promises["a"], 95, 100) <= 0.99


def test_work_that_is_late_already_is_not_taken_to_be_rarely_late():
    shop = cm.JobShop({"a": [("saw", 10, 10)]})
    old = cm.solve(shop, chance=0.9, delays="full:5%", time_limit=0)
    new = cm.replan(shop, old, now=12, progress=[("a.1", "saw", 0, None)], time_limit=0)
    assert (old.given, new.evaluation.promises) == ({"a": 10}, {"a": 20})


def test_work_that_has_outlasted_all_observed_factors_is_told():
    shop = cm.JobShop({"a": [("saw", 10)]})
    old = cm.solve(shop, chance=0.9, delays=cm.Delays.observed([1, 2]), time_limit=0)
    with pytest.warns(UserWarning, match="has run for 25, beyond all that the delays allow for"):
        cm.replan(shop, old, now=25, progress=[("a.1", "saw", 0, None)], time_limit=0)


def test_at_a_chance_nothing_moves_while_all_goes_as_planned():
    # At 95, a can no longer end early, which puts b's promise after its date. The spare saw would mend that.
    shop = cm.JobShop({"a": [("saw", 100)], "b": [{"saw": 10, "spare": 10}]})
    plan = cm.JobShopPlan({"saw": ["a.1", "b.1"], "spare": []})
    first = cm.solve(shop, chance=0.9, delays="lognormal:0.4", time_limit=0)
    old = attrs.evolve(first, plan=plan)
    progress = week.bookings(week.times_of(old), 95)
    new = cm.replan(shop, old, now=95, progress=progress, workers=1)
    assert (new.changes.moved, new.dates["b"].state) == ((), "at risk")
    behind = cm.replan(shop, old, now=105, progress=progress, workers=1)
    assert (behind.changes.moved, behind.dates["b"].state) == (("b.1",), "kept")


# What-ifs.


def test_a_second_machine_does_not_share_the_breakdown_of_the_first():
    shop = cm.JobShop({"a": [("saw", 4), ("lathe", 1)]}, machines=[cm.Machine("saw", closed=[(0, 20)])])
    assert cm.what_if(shop, cm.solve(shop), copy="saw", workers=1).gains == {"a": 20}


def test_a_crew_goes_by_its_name_and_a_machine_alone_does_no_overtime():
    hours = {"shifts": [(6, 14)], "period": 24}
    fitters = ["Fitters 1", "Fitters 2"]
    shop = cm.JobShop(
        {"a": [cm.Operation(("bench", 10), needs=[cm.Need(fitters)])]},
        machines=[cm.Machine("bench", **hours)],
        resources=[cm.Resource(name, **hours) for name in fitters],
    )
    old = cm.solve(shop)
    with pytest.warns(UserWarning, match=r"not in during its overtime \(Fitters 1, Fitters 2\)"):
        assert cm.what_if(shop, old, overtime=[("bench", 14, 16)], workers=1).gains == {}
    assert cm.what_if(shop, old, overtime=[("bench", 14, 16), ("Fitters", 14, 16)], workers=1).gains == {"a": 16}


def test_a_what_if_with_no_time_to_search_says_so():
    shop = cm.JobShop({name: [("saw", 4)] for name in "ab"})
    with pytest.warns(UserWarning, match="the time was up before all searches had run"):
        cm.what_if(shop, cm.solve(shop), copy="saw", time_limit=0)
