"""Calendars against a plain look at each tick of time."""

import random
from fractions import Fraction
from itertools import count

import pytest
from hypothesis import given

import cpmodels as cm
from instances.calendars import Calendar, Pattern
from tests import strategies
from tests.helpers import examples

TICKS = range(120)


def is_open(calendar, tick):
    def within(stretches, time):
        return any(start <= time < end for start, end in stretches)

    on_shift = within(calendar.pattern.shifts, tick % calendar.pattern.period)
    return within(calendar.overtime, tick) or (on_shift and not within(calendar.closed, tick))


@examples(5)
@given(strategies.seeds)
def test_union_and_intersection_hold_at_every_tick(seed):
    rng = random.Random(seed)
    one, other = strategies.calendar(rng), strategies.calendar(rng)
    either, both = one | other, one & other
    for tick in TICKS:
        assert is_open(either, tick) == (is_open(one, tick) or is_open(other, tick))
        assert is_open(both, tick) == (is_open(one, tick) and is_open(other, tick))
    assert [tick for start, end in both.stretches(0, 120) for tick in range(start, end)] == [
        tick for tick in TICKS if is_open(both, tick)
    ]


@examples(5)
@given(strategies.seeds)
def test_work_pauses_while_a_calendar_is_closed(seed):
    rng = random.Random(seed)
    calendar = strategies.calendar(rng)
    open_ticks = [tick for tick in range(400) if is_open(calendar, tick)]
    for ready in range(50):
        ahead = [tick for tick in open_ticks if tick >= ready]
        work = rng.randint(1, 9)
        room = rng.randint(1, calendar.longest_stretch or 9)
        assert calendar.clock(ready) == len(open_ticks) - len(ahead)
        assert calendar.opening(ready) == ahead[0]
        assert calendar.finish(ready, work) == ahead[work - 1] + 1
        fitting = (start for start in count(ready) if all(is_open(calendar, start + k) for k in range(room)))
        assert calendar.first_fit(ready, room) == next(fitting)


def test_a_calendar_is_a_value():
    days = Calendar(Pattern([(6, 10), (10, 14)], 24), closed=[(30, 32)])
    assert {days, Calendar(Pattern([(6, 14)], 24), closed=[(30, 31), (31, 32)]), days & Calendar()} == {days}


def test_the_longest_stretch_may_cross_the_end_of_the_period():
    assert Calendar(Pattern([(0, 6), (8, 15), (22, 24)], 24)).longest_stretch == 8
    assert Calendar(Pattern([(0, 24)], 24), closed=[(1, 2)]).longest_stretch is None


def test_calendars_that_never_meet_have_no_stretch():
    both = Calendar(Pattern([(0, 8)], 24)) & Calendar(Pattern([(8, 16)], 24))
    assert both.longest_stretch == 0
    assert list(both.stretches(0, 10**12)) == []


def test_far_and_fractional_times_are_exact():
    calendar = Calendar(Pattern([(0, Fraction(1, 3))], 1), closed=[(10**11, 10**11 + 1)])
    assert calendar.finish(10**11 - 1, Fraction(1, 2)) == 10**11 + 1 + Fraction(1, 6)


def test_periods_that_hardly_ever_meet_are_refused():
    with pytest.raises(cm.InputError, match="periods of 100003 and 100019"):
        Calendar(Pattern([(0, 5)], 100_003)) & Calendar(Pattern([(0, 5)], 100_019))
