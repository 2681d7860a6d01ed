"""Going on tomorrow."""

import random
from datetime import datetime

import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import cpmodels as cm
from cpmodels.core.replanned import WAITING
from tests import real_oracle, strategies
from tests.helpers import examples

SHOP = cm.JobShop(
    {"a": [cm.Operation(("saw", 2), wait=5), ("mill", 3)], "b": [("saw", 4, 3), ("mill", 1)]},
    machines=[cm.Machine("saw", closed=[(3, 4)])],
    start="2027-01-04",
    unit="h",
)
SO_FAR = [("a.1", "saw", 0, 2), ("b.1", "saw", 2, None)]


@examples(6)
@given(strategies.seeds, st.integers(0, 25))
def test_the_rest_of_a_plan_runs_on_as_it_would_have(seed, now):
    shop, rng = strategies.real_shop(seed), random.Random(seed)
    oracle = real_oracle.Shop(shop)
    plan, late = rng.choice(list(oracle.plans())), set(rng.sample(list(oracle.steps), 2))
    times, ends = oracle.times(plan, late), oracle.completions(plan, late)
    begun = {name: machine for machine, names in plan.items() for name in names if times[name][0] < now}
    rows = [
        (name, machine, times[name][0], times[name][1] if times[name][1] <= now else None)
        for name, machine in begun.items()
    ]
    assume(max(ends.values()) > now and len({row[1:] for row in rows}) == len(rows))
    rest = cm.advance(shop, now=now, progress=rows)
    names = {step.name for step in rest.operations}
    sequences = {machine: [name for name in plan[machine] if name in names] for machine in plan}
    sequences |= {rules.name: rules.first for rules in rest.machine_rules if rules.name == WAITING}
    check = cm.evaluate(rest, sequences, scenarios=[late & names])
    assert min(check.starts(late & names).values()) >= now and {job for job in ends if ends[job] > now} <= set(
        check.promises
    )
    # A changeover that was under way is counted again in full, which errs on the safe side.
    assert all(
        promise >= ends[job] if shop.changeovers else promise == ends[job] for job, promise in check.promises.items()
    )


@pytest.mark.parametrize(("now", "left"), [(2, (4, 3)), (5, (2, 3)), (8, (0, 2))])
def test_work_under_way_keeps_the_time_that_it_has_left(now, left):
    rest = cm.advance(SHOP, now=now, progress=SO_FAR)
    assert rest.operations[1].modes == (cm.Mode("saw", *left),)
    mill, saw = rest.machine_rules
    assert (mill.closed, saw.closed[0], saw.family, saw.first) == (((0, now),), (0, now), "b", ("b.1",))
    assert [(job.release, len(job.operations)) for job in rest.jobs] == [(max(now, 7), 1), (now, 2)]


def test_work_beyond_its_longest_time_is_told():
    with pytest.warns(UserWarning, match=r"row 2: b\.1 has run for 8, beyond its longest time of 7"):
        cm.advance(SHOP, now=11, progress=SO_FAR)


def test_no_changeover_is_made_in_the_past():
    shop = cm.JobShop({"a": [("saw", 2)], "b": [("saw", 4)]}, changeovers=[("a", "b", 3)])
    assert cm.solve(cm.advance(shop, now=10, progress=[("a.1", "saw", 0, 2)])).objective == 17


def test_progress_as_a_frame_or_a_file_with_dates(cli):
    times = [datetime(2027, 1, 4, hour) for hour in (0, 2)]
    frame = pd.DataFrame(
        {
            "Operation": ["a.1", "b.1", "a.2"],
            "Machine": ["saw", "saw", "mill"],
            "Start": [*times, None],
            "End": [times[1], None, None],
        }
    )
    rest = cm.advance(SHOP, now=5, progress=SO_FAR)
    assert cm.advance(SHOP, now=datetime(2027, 1, 4, 5), progress=frame) == rest
    frame.to_csv("progress.csv", index=False)
    cm.write(SHOP, "shop.xlsx")
    assert cli("advance shop.xlsx --now 2027-01-04T05:00 --progress progress.csv --out rest.xlsx")[0] == 0
    assert cm.read("rest.xlsx") == rest


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (("b.1", "saw", 4, 3), "before it starts"),
        (("b.1", "saw", 2, 9), "after now"),
        (("b.1", "saw", 9, None), "after now"),
    ],
)
def test_progress_that_has_no_meaning_is_refused_by_row(row, message):
    with pytest.raises(cm.InputError, match=f"row 2: .*{message}"):
        cm.advance(SHOP, now=8, progress=[SO_FAR[0], row])


@pytest.mark.parametrize(
    ("row", "message", "left"),
    [
        (("c.1", "saw", 0, 1), "c is not among the open orders", "a.2 b.1 b.2"),
        (("b.1", "mill", 2, 6), r"b\.1 is on mill, and not on saw", "a.2 b.2"),
        (("b.1", "saw", 1, None), r"b\.1 starts on saw while a\.1 runs there", "a.2 b.1 b.2"),
        (("b.2", "mill", 3, 4), r"its predecessor b\.1 has no booking", "a.2 b.1"),
        (("b.1", "saw", None, 4), r"b\.1 has no start", "a.2 b.2"),
    ],
)
def test_surprising_progress_is_fact_and_gets_a_warning(row, message, left):
    with pytest.warns(UserWarning, match=message):
        rest = cm.advance(SHOP, now=8, progress=[SO_FAR[0], row])
    assert [step.name for step in rest.operations] == left.split()


def test_yesterdays_plan_is_taken_although_orders_have_come_and_gone(tmp_path):
    yesterday = cm.solve(
        cm.JobShop({name: [("saw", time)] for name, time in zip("abcd", (1, 2, 3, 4))}), objective="flow_time"
    )
    today = cm.JobShop({name: [("saw", time)] for name, time in zip("bcde", (5, 3, 4, 9))})
    result = cm.solve(today, objective="flow_time", start=yesterday)
    assert result.changes == cm.Changes(
        moved=("b.1",), added=("e.1",), promises={"b": (3, 12), "c": (6, 3), "d": (10, 7)}
    )
    assert "1 operation moved (b.1); 1 operation added" in str(result) and "b: 3 -> 12" in str(result)
    cm.write(result, tmp_path / "result.json")
    assert cm.read_result(tmp_path / "result.json") == result
    assert cm.solve(today, start=yesterday.plan).changes == cm.Changes((), ("e.1",), {})


@examples(3)
@given(strategies.seeds)
def test_any_old_plan_gives_a_start_that_keeps_every_rule(seed):
    shop, other = strategies.real_shop(seed, operations=9), strategies.real_shop(seed + 1, operations=7)
    result = cm.solve(shop, start=cm.solve(other, time_limit=0), time_limit=0)
    assert max(real_oracle.Shop(shop).completions(result.plan.sequences, ()).values()) == result.objective
