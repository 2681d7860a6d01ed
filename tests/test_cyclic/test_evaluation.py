import csv
import random
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cpmodels as cm
from cpmodels.circuits import graph
from cpmodels.runtime import compiled
from tests import oracles, strategies

HAMAZ = cm.example("hamaz")
TASKS = [None, *(step.name for step in HAMAZ.operations)]
PAIRS = [(TASKS[a], TASKS[b]) for a, b in [(1, 2), (1, 4), (1, 6), (2, 4), (2, 6), (4, 6), (5, 8), (3, 7)]]
TABLE_2 = [(0, -1, 0, 0, 1, 2, 0, 1), (0, -1, 0, -1, 1, 2, -1, 1), (0, -1, 0, 0, 0, 1, -1, 0)]


@pytest.fixture(params=["python", "compiled"])
def either_kernel(request, monkeypatch):
    monkeypatch.setattr(graph, "_FEW_ARCS", 0 if request.param == "compiled" else 10**9)
    monkeypatch.setattr(compiled, "is_loaded", lambda _: False)


@pytest.mark.parametrize("shifts", TABLE_2)
def test_the_three_plans_of_hamazs_table_2(shifts):
    assert cm.evaluate(HAMAZ, cm.CyclicPlan({}, dict(zip(PAIRS, shifts)))).objective == 8


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({PAIRS[0]: 1}, r"deadlocks.*J1\.1.*height 0"),
        ({PAIRS[0][::-1]: 0}, "must add up to 1"),
        ({("J1.1", "J2.1"): 0}, "not two operations on one machine"),
        ({PAIRS[0]: None}, r"omits the shift of J1\.1 and J1\.2"),
    ],
)
def test_a_bad_plan_is_refused_by_name(change, message):
    shifts = {pair: shift for pair, shift in (dict(zip(PAIRS, TABLE_2[0])) | change).items() if shift is not None}
    with pytest.raises(cm.InputError, match=message):
        cm.evaluate(HAMAZ, cm.CyclicPlan({}, shifts))


def test_a_scenario_beyond_the_budget_needs_its_own_cycle_time():
    check = cm.solve(cm.CyclicShop([[("A", 2, 1), ("A", 3, 2)]], wip=1), budget=1).evaluation
    assert (check.objective, check.scenario, check.starts(["J1.1"])) == (7, ("J1.2",), {"J1.1": 0, "J1.2": 3})
    with pytest.raises(cm.InputError, match="cycle_time=8"):
        check.starts(["J1.1", "J1.2"])
    assert check.starts(["J1.1", "J1.2"], cycle_time=8) == {"J1.1": 0, "J1.2": 3}


@settings(max_examples=7 * settings().max_examples)
@given(seed=strategies.seeds, budget=st.integers(0, 4))
def test_the_robust_howard_agrees_with_listing_all_circuits(either_kernel, seed, budget):
    rng = random.Random(seed)
    names = [f"J{number}.1" for number in range(1, 9)]
    arcs = [(a, b, rng.randint(a >= b, 1 + (a >= b))) for a, b in (rng.sample(names, 2) for _ in range(16))]
    shop = cm.CyclicShop([[(None, rng.randint(0, 9), rng.randint(0, 9))] for _ in names], wip=None, arcs=arcs)
    modes = {step.name: step.modes[0] for step in shop.operations}
    check = cm.evaluate(shop, cm.CyclicPlan({}, {}), budget=budget)
    assert check.objective == oracles.cycle_time(oracles.fixed_arcs(shop), modes, budget)
    assert len(check.scenario) <= budget and set(check.scenario) <= set(check.critical)
    assert cm.evaluate(shop, cm.CyclicPlan({}, {}), scenarios=[check.scenario]).objective == check.objective


@settings(max_examples=7 * settings().max_examples)
@given(seed=strategies.seeds, size=st.sampled_from([1, Fraction(1, 3), 10**15, 10**25]))
def test_max_cycle_ratio_agrees_with_listing_all_circuits(either_kernel, seed, size):
    rng = random.Random(seed)
    low = rng.choice([1, 1, -1])
    arcs = [
        (rng.randrange(7), rng.randrange(7), size * rng.randint(-9, 9), rng.randint(low, 6))
        for _ in range(rng.randint(0, 14))
    ]
    sums = [(sum(arc[2] for arc in found), sum(arc[3] for arc in found)) for found in oracles.circuits(arcs)]
    if any(height <= 0 for _, height in sums):
        with pytest.raises(cm.InputError, match="no positive height"):
            cm.max_cycle_ratio(arcs)
    elif not sums:
        assert cm.max_cycle_ratio(arcs) is None
    else:
        best = cm.max_cycle_ratio(arcs)
        used = [arcs[index] for index in best.arcs]
        assert best.ratio == max(Fraction(*pair) for pair in sums)
        assert best.ratio == Fraction(sum(arc[2] for arc in used), sum(arc[3] for arc in used))
        assert [arc[1] for arc in used] == [*best.circuit[1:], best.circuit[0]]


def test_dasdans_graphs(shared):
    folder = shared / "data/cycle-ratio"
    for row in csv.DictReader((folder / "expected.csv").read_text().splitlines()):
        lines = [line.split() for line in (folder / row["file"]).read_text().splitlines()]
        best = cm.max_cycle_ratio(tuple(map(int, line[1:])) for line in lines if line[:1] == ["a"])
        assert (f"{float(best.ratio):.2f}" if best else "-infinity") == row["maximum"]
