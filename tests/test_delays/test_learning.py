"""Slips in a log's quantities and planned times set no standard and no factor. True long steps do."""

import random
import warnings

import pandas as pd
import pytest

import cpmodels as cm
from cpmodels.delays.distributions import ANY_MACHINE

PIECE_TIME = 0.03
QUANTITY = "steps whose quantity is out of line"
PLANNED = "steps whose planned time is out of line"


def row(order, part, pieces, time, step=10, **others):
    return {
        "order": order,
        "part": part,
        "step": step,
        "machine": f"M{step}",
        "pieces done": pieces,
        "time": time,
    } | others


def rings(count=200, *, planned=False, piece_time=PIECE_TIME):
    """Return orders of 2,000 to 6,000 rings with two steps. Each takes 0.8 to 1.25 times its standard."""
    draw = random.Random(1)
    rows = []
    for order in range(count):
        pieces = draw.randrange(2000, 6000)
        for step in (10, 20):
            rows.append(row(f"R{order}", "ring", pieces, pieces * piece_time * 1.25 ** draw.uniform(-1, 1), step))
            if planned:
                rows[-1]["planned"] = pieces * piece_time
    return rows


def log_of(rows):
    log = pd.DataFrame(rows)
    log["start"] = 10_000 * log.index
    log["end"] = log["start"] + log.pop("time").round(4)
    return log


def learn(rows):
    """Return the delays, by reason the indices of the rows that are out of line, and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        delays = cm.learn(log_of(rows))
    named = {
        reason: sorted(int(place.split()[-1]) for place in places)
        for reason, places in delays.learnt.left_out.items()
        if "no other order" not in reason
    }
    return delays, named, [str(warning.message) for warning in caught]


def standards_of(delays, part):
    return [standard.time for standard in delays.learnt.standards if standard.part == part]


@pytest.mark.parametrize("every", [150, 5])
@pytest.mark.parametrize(
    "column, slip, reason",
    [
        ("pieces done", 1, QUANTITY),
        ("pieces done", 40, QUANTITY),
        ("pieces done", 400_000, QUANTITY),
        ("planned", 1, PLANNED),
        ("planned", 9999, PLANNED),
    ],
)
def test_slips_are_named_and_teach_nothing(column, slip, reason, every):
    rows = rings(planned=column == "planned")
    slips = list(range(3, len(rows), every))
    for index in slips:
        rows[index][column] = slip
    delays, named, told = learn(rows)
    assert named == {reason: slips}
    assert len(told) == 1 and f"in {len(slips)} steps" in told[0] and "row 3, " in told[0]
    assert f"{len(slips)} {reason}" in str(delays)
    assert min(delays.factors[ANY_MACHINE]) > 0.75 and max(delays.factors[ANY_MACHINE]) < 1.3
    assert standards_of(delays, "ring") == pytest.approx([PIECE_TIME] * 2, rel=0.05)


@pytest.mark.parametrize("planned", [False, True])
@pytest.mark.parametrize("times", [10, 20, 200])
def test_a_step_that_truly_took_long_stays(times, planned):
    rows = rings(planned=planned)
    for slow in rows[::21]:
        slow["time"] *= times
    delays, named, told = learn(rows)
    assert (named, told) == ({}, [])
    assert max(delays.factors[ANY_MACHINE]) == pytest.approx(1.2 * times, rel=0.1)


@pytest.mark.parametrize(
    "booked, slips",
    [([1], [0]), ([1, 1], [0, 1]), ([1, 4000], [0]), ([1, 4000, 1], [0, 2]), ([4000, 400_000], [1])],
)
def test_a_part_with_few_orders_has_a_true_standard_or_none(booked, slips):
    """Each of these orders truly has 4,000 pins of 0.04 minutes."""
    delays, named, _ = learn([row(f"P{order}", "pin", pieces, 160) for order, pieces in enumerate(booked)] + rings())
    assert named == {QUANTITY: slips}
    assert standards_of(delays, "pin") == ([0.04] if 4000 in booked else [])


def test_an_orders_other_steps_show_a_slip_that_would_be_an_ordinary_quantity():
    delays, named, _ = learn([row("P", "pin", 40_000, 1200), row("P", "pin", 4000, 1200, step=20), *rings()])
    assert named == {QUANTITY: [1]}
    assert standards_of(delays, "pin") == [0.03]


def test_parts_that_are_truly_made_in_small_numbers_keep_their_standards():
    frames = [row(f"F{order}", "frame", 1, 150) for order in range(3)]
    shaft = [row("S", "shaft", 10, 150, step) for step in (10, 20)]
    delays, named, _ = learn(frames + shaft + rings())
    assert named == {}
    assert (standards_of(delays, "frame"), standards_of(delays, "shaft")) == ([150], [15, 15])


def test_a_one_off_that_is_all_setup_gives_a_factor_only_against_its_own_plan():
    one_off = [row("P", "pin", 1, 60, step) for step in (10, 20)]
    delays, named, _ = learn(one_off + rings())
    assert (named, delays.learnt.steps) == ({QUANTITY: [0, 1]}, 400)
    delays, _, _ = learn([step | {"planned": 60} for step in one_off] + rings(planned=True))
    assert (standards_of(delays, "pin"), delays.learnt.steps) == ([], 402)


@pytest.mark.parametrize("planned, factor", [(15, 8), (1, 1)])
def test_a_machine_that_is_always_off_its_plan_keeps_its_factor_unless_the_plan_is_a_token(planned, factor):
    rows = [row(f"D{order}", "disc", 4000, 120, step=30, planned=planned) for order in range(40)]
    delays, _, _ = learn(rows + rings(planned=True))
    factors = delays.factors.get("M30", delays.factors[ANY_MACHINE])
    assert factors[len(factors) // 2] == pytest.approx(factor, rel=0.05)


def test_a_booking_that_was_clicked_through_is_no_standard_for_the_only_other_order():
    delays, named, _ = learn([row("P1", "pin", 4000, 0.1), row("P2", "pin", 4000, 160), *rings()])
    assert list(named.values()) == [[0]]
    assert standards_of(delays, "pin") == [0.04] and max(delays.factors[ANY_MACHINE]) < 1.3


def test_standards_keep_their_digits(cli):
    log_of([row(f"L{order}", "label", 10**6, 12.3456) for order in range(12)]).to_csv("log.csv", index=False)
    assert cli("learn log.csv --standards times.csv")[0] == 0
    assert pd.read_csv("times.csv")["time per piece"].tolist() == [pytest.approx(1.23456e-5, rel=1e-9)]


def test_the_back_test_sees_a_wild_step_that_its_shares_do_not():
    rows = rings(planned=True)
    assert "mean factor" not in str(learn(rows)[0])
    rows[7]["time"] = 241 * rows[7]["planned"]  # which doubles the sum of the 240 earlier factors
    delays, _, _ = learn(rows)
    assert delays.learnt.back_test[0.9] == pytest.approx(0.9, abs=0.05)
    assert delays.learnt.mean_ratio == pytest.approx(2, rel=0.03)
    assert "mean factor is" in str(delays)


def test_one_piece_is_a_slip_even_where_some_orders_truly_are_that_small():
    rows = [row(f"B{order}", "bolt", 4 ** (order % 5), 2 * 4 ** (order % 5)) for order in range(100)]
    rows[4]["pieces done"] = 1
    assert learn(rows)[1] == {QUANTITY: [4]}


def test_a_small_order_stays_if_its_time_is_further_out_of_line_than_its_quantity():
    delays, named, _ = learn([row("small", "ring", 500, 3000), *rings()])
    assert named == {}
    assert max(delays.factors["M10"]) == pytest.approx(200, rel=0.05)
