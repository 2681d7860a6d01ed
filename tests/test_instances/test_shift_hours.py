"""The days and hours of a table of shifts, as times from the shop's time 0."""

import pytest

STEPS = [["job", "machine", "duration (h)"], ["a", "saw", 1]]


def hours_of_shift(read_book, days, opens, closes, time_zero):
    shifts = [["Machine", "Days", "Start", "End"], ["saw", days, opens, closes]]
    shop = read_book({"Steps": STEPS, "Shifts": shifts}, time_zero=time_zero)
    assert shop.unit == "h"
    (saw,) = shop.machine_rules
    return list(saw.shifts)


@pytest.mark.parametrize(("day", "hours"), [("Thu", (0, 8)), ("Fri", (24, 32)), ("Mon", (96, 104))])
def test_a_week_of_shifts_may_begin_on_a_thursday(read_book, day, hours):
    assert hours_of_shift(read_book, day, "06:00", "14:00", time_zero="2027-01-07T06:00") == [hours]


@pytest.mark.parametrize(
    ("opens", "closes", "hours"),
    [("12 am", "12 pm", (0, 12)), ("12:30 pm", "8 pm", (12.5, 20)), ("4 pm", "12 am", (16, 24))],
)
def test_12_am_is_midnight_and_12_pm_is_noon(read_book, opens, closes, hours):
    assert hours_of_shift(read_book, "Mon", opens, closes, time_zero="2027-01-04") == [hours]
