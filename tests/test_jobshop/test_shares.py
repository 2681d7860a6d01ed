"""One person at several machines, against an exhaustive search of who waits for whom. That knows no seats."""

import random
from fractions import Fraction

import attrs
import openpyxl
import pytest

import cpmodels as cm
from tests import strategies
from tests.test_jobshop.test_crews import OBJECTIVES
from tests.test_jobshop.test_relays import book, check_methods, check_replan

HALF = cm.Need("Ann", share="1/2")


def case(seed):
    draw = strategies.tended_shop if seed % 2 else strategies.share_shop
    return draw(seed), {"budget": seed % 3, "objective": OBJECTIVES[seed % 5]}


def tended(*durations, first=(), need=HALF):
    names = "abcdef"[: len(durations)]
    jobs = {name: [cm.Operation((name.upper(), time), needs=need)] for name, time in zip(names, durations)}
    machines = [cm.Machine(name[0].upper(), first=name) for name in first]
    return cm.JobShop(jobs, machines=machines, resources=[cm.Resource("Ann", first=first)])


def lists(shop):
    return {step.modes[0].machine: [step.name] for step in shop.operations} | {"Ann": [s.name for s in shop.operations]}


@pytest.mark.parametrize("seed", range(14))
def test_the_exact_methods_and_the_bounds_agree_with_exhaustive_search(seed):
    check_methods(*case(seed))


@pytest.mark.parametrize("seed", range(8))
def test_no_shares_exceed_one_whatever_runs_late(seed):
    rng = random.Random(seed)
    shop = strategies.tended_shop(seed, operations=8)
    steps = [attrs.evolve(step, needs=attrs.evolve(step.needs[-1], during=None)) for step in shop.operations]
    shop = attrs.evolve(shop, jobs=[[step] for step in steps])
    evaluation = cm.solve(shop, budget=2, method="local", time_limit=0.1, workers=1).evaluation
    for _ in range(20):
        late = [step.name for step in steps if rng.random() < 0.5]
        starts, ends = evaluation.starts(late), evaluation.ends(late)
        for time in starts.values():
            assert sum(step.needs[0].share for step in steps if starts[step.name] <= time < ends[step.name]) <= 1


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("draw", [strategies.share_shop, strategies.tended_shop])
@pytest.mark.parametrize("seed", range(15))
def test_a_replan_promises_no_date_before_the_true_one_and_a_quiet_day_loses_none(seed, draw):
    assert all(true <= promise for true, promise, _ in check_replan(seed, draw=draw).values())
    assert all(promise <= given for _, promise, given in check_replan(seed, 0, draw).values())


def test_short_runs_follow_each_other_beside_a_long_one(tmp_path):
    shop = tended(9, 3, 3, 3)
    result = cm.solve(shop)
    assert (result.status, result.objective) == ("optimal", 9)
    for name in ("plan.json", "plan.xlsx", "plan.csv"):
        cm.write(result, tmp_path / name)
        assert cm.evaluate(shop, cm.read_plan(tmp_path / name)).objective == 9
    sheets = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    header, *rows = sheets["Ann"].values
    assert {row[header.index("share")] for row in rows} == {"50 %"}
    assert sum(row[header.index("only after")] is None for row in rows) == 2
    assert ("Ann", 1) in sheets["Load"].values


def test_without_seats_a_share_takes_those_that_were_taken_longest_ago():
    shop = tended(9, 3, 3, 3)
    assert cm.evaluate(shop, lists(shop)).promises == {"a": 9, "b": 3, "c": 12, "d": 6}


@pytest.mark.parametrize(
    ("entry", "message"),
    [("Ann @1-4", "fits none of its shares"), ("Ann @7-13", "seats go from 1 to 12"), ("Ben @1-6", "fits none")],
)
def test_seats_that_do_not_fit_are_refused(entry, message):
    shop = tended(1, 1)
    with pytest.raises(cm.InputError, match=message):
        cm.evaluate(shop, cm.JobShopPlan(lists(shop), seats={"a.1": [entry]}))


@pytest.mark.parametrize("method", ["auto", "cp", "local"])
def test_work_under_way_keeps_its_share_although_other_work_is_urgent(method):
    shop = tended(5, 6, 1, first=["a.1", "b.1"])
    result = cm.solve(shop, objective="flow_time", method=method, time_limit=0.5, workers=1)
    assert result.evaluation.promises == {"a": 5, "b": 6, "c": 6}


def test_work_under_way_must_fit_into_the_person():
    with pytest.raises(cm.InputError, match="unless their shares fit"):
        tended(1, 1, 1, first=["a.1", "b.1", "c.1"])


@pytest.mark.parametrize(
    ("cell", "shares"),
    [("1/2 x cnc", ["1/2"]), ("0.33 x cnc", ["1/3"]), ("no handover: 1.25 x cnc", ["1", "1/4"])],
)
def test_a_cell_may_ask_for_a_share(cell, shares, tmp_path):
    shop = book(cell)
    assert [need.share for need in shop.operations[0].needs] == list(map(Fraction, shares))
    for name in ("book.json", "book.xlsx"):
        cm.write(shop, tmp_path / name)
        assert cm.read(tmp_path / name).operations[0].needs == shop.operations[0].needs


def test_an_odd_share_is_rounded_up_with_a_warning_in_a_book_and_refused_in_python():
    with pytest.warns(UserWarning, match="0.4, and is planned as 1/2"):
        assert book("0.4 x cnc").operations[0].needs[0].share == Fraction(1, 2)
    with pytest.raises(cm.InputError, match="share must be"):
        cm.Need("Ann", share=0.4)


def test_a_model_refuses_a_share_by_name():
    with pytest.raises(cm.InputError, match="a share of Ann"):
        cm.Model.of(tended(1))
