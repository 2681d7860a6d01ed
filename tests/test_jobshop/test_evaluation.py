import random
from fractions import Fraction
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

import cpmodels as cm
from tests import oracles, strategies

JUVIN = cm.example("juvin")
PAPER = {"M1": ["J1.1", "J3.1", "J3.2"], "M2": ["J2.1", "J2.2", "J1.2"]}


def test_the_papers_plan():
    checks = [cm.evaluate(JUVIN, PAPER, budget=budget) for budget in range(4)]
    assert [check.objective for check in checks] == [221, 334, 429, 487]
    assert (checks[2].scenario, checks[2].critical) == (("J2.1", "J1.2"), ("J2.1", "J2.2", "J1.2"))
    assert checks[2].starts()["J1.2"] == 53 + 73
    assert checks[2].starts(checks[2].scenario)["J1.2"] == 166 + 73
    assert checks[2].starts(["J1.1"])["J3.2"] == 86 + 125


@given(strategies.seeds, st.integers(0, 6))
def test_it_agrees_with_trying_every_scenario(seed, budget):
    shop = strategies.jobshop(seed)
    sequences = random.Random(seed).choice(list(oracles.jobshop_plans(shop)))
    check = cm.evaluate(shop, cm.JobShopPlan(sequences), budget=budget)
    assert check.objective == oracles.worst_makespan(shop, sequences, budget)
    assert check.objective == oracles.makespan(shop, sequences, check.scenario)
    assert len(check.scenario) <= budget and set(check.scenario) <= set(check.critical)
    rows = check.to_frame().set_index("operation").loc[list(check.critical)]
    assert rows.worst_start.iloc[0] == 0 and rows.worst_end.iloc[-1] == pytest.approx(float(check.objective))
    assert all(a.worst_end == pytest.approx(b.worst_start) for a, b in pairwise(rows.itertuples()))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"M1": ["J1.1", "J3.2", "J3.1"]}, r"deadlocks.*J3\.1.*"),
        ({"M1": ["J1.1", "J3.1"]}, r"omits J3\.2"),
        ({"M1": ["J3.1", "J3.2"], "M2": ["J1.1", "J2.1", "J2.2", "J1.2"]}, r"J1\.1 may not use machine M2"),
        ({"M1": ["J1.1", "J3.1", "J3.2", "J2.1"]}, r"J2\.1 is in the plan twice"),
        ({"M1": ["J1.1", "J3.1", "J3.22"]}, r"no operation 'J3\.22' \(did you mean 'J3\.2'"),
    ],
)
def test_a_bad_plan_is_refused_by_name(change, message):
    with pytest.raises(cm.InputError, match=message):
        cm.evaluate(JUVIN, cm.JobShopPlan(PAPER | change))


def test_an_operation_of_zero_length_takes_its_turn():
    # J2.2 cannot run inside J1.1, so one of them waits: 5 + 10, where 10 would do otherwise.
    shop = cm.JobShop([[("A", 10)], [("B", 5), ("A", 0), ("B", 5)]])
    assert cm.solve(shop).objective == 15


def test_times_beyond_64_bits_are_evaluated_exactly():
    tiny = Fraction(1, 10**30)
    shop = cm.JobShop([[("A", 1, tiny), ("A", 1, 2 * tiny)]])
    assert cm.evaluate(shop, cm.JobShopPlan({"A": ["J1.1", "J1.2"]}), budget=1).objective == 2 + 2 * tiny
