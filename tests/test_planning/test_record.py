"""The record of how the given dates have held."""

import attrs
import openpyxl
import pytest

import cpmodels as cm
from cpmodels.core.record import facts_on_record

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
LORRY = {"at": [0], "period": 25}
JOBS = [
    cm.Job([("saw", 10)], name="A"),
    cm.Job([cm.Operation([("mill", 10)], name="cut", wait=6)], name="B", shipping=LORRY),
    cm.Job([("lathe", 10)], name="C"),
    cm.Job([("press", 500)], name="D"),
]
BOOK = cm.JobShop(JOBS)
BOOKINGS = [("A.1", "saw", 0, 9), ("cut", "mill", 0, 20), ("C.1", "lathe", 0, None)]
RECORD = (cm.Delivery("A", 10, 9), cm.Delivery("B", 25, 50), cm.Delivery("C", 10, None))


@pytest.fixture(params=["plan.json", "plan.xlsx"])
def stored(request, tmp_path):
    def store(result):
        cm.write(result, tmp_path / request.param)
        return tmp_path / request.param

    return store


@pytest.mark.parametrize("left", [JOBS, JOBS[2:]])
def test_orders_count_whether_or_not_they_have_left_the_book(stored, left):
    first = cm.solve(BOOK, budget=0, time_limit=0)
    new = cm.replan(cm.JobShop(left), stored(first), now=30, progress=BOOKINGS, time_limit=1)
    assert new.record == RECORD
    assert "1 of 3 given dates were met" in str(new)
    later = cm.replan(cm.JobShop(JOBS[2:]), stored(new), now=60, progress=[("C.1", "lathe", 0, 40)], given={"C": 45})
    assert later.record == (*RECORD[:2], cm.Delivery("C", 10, 40))


def test_a_cancelled_order_does_not_count_and_a_corrected_booking_does(tmp_path):
    first = cm.solve(BOOK, budget=0, time_limit=0)
    book = attrs.evolve(BOOK, jobs=[JOBS[0], JOBS[3]])
    new = cm.replan(book, first, now=9, progress=BOOKINGS[:1])
    assert new.record == RECORD[:1]
    newer = cm.replan(book, new, now=12, progress=[("A.1", "saw", 0, 11)])
    cm.write(newer, tmp_path / "plan.xlsx")
    assert list(openpyxl.load_workbook(tmp_path / "plan.xlsx")["Record"].values)[1:] == [("A", 10, 11, "no")]


@pytest.mark.parametrize(
    ("met", "verdict"), [(82, "fewer than luck"), (84, "no more than luck"), (95, "no more than"), (96, "is more than")]
)
def test_the_binomial_test_says_what_is_more_than_luck(met, verdict):
    record = [cm.Delivery(str(number), 5, 5 + (number >= met)) for number in range(100)]
    ((_, text),) = facts_on_record(record, 0.9)
    assert verdict in text


def test_a_new_date_on_the_first_morning_hides_no_miss_and_a_short_order_is_not_met():
    book = cm.JobShop([cm.Job([("saw", 10)], name="A", quantity=10), JOBS[2]])
    short = {"operation": "A.1", "machine": "saw", "start": 0, "end": 5, "pieces done": 2, "pieces left": 0}
    new = cm.replan(book, cm.solve(book, budget=0, time_limit=0), now=20, progress=[short], given={"C": 99})
    assert new.record == (cm.Delivery("A", 10, None), cm.Delivery("C", 10, None))
