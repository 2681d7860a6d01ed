import random
from fractions import Fraction

import pytest
from hypothesis import assume, given

import cpmodels as cm
from tests import oracles, strategies

CHE = cm.example("che")
PAPER = [0, 73, 15.5, 53.5, 94.5]


def test_the_papers_schedule():
    plan = cm.HoistPlan(starts=PAPER, cycle_time=121)
    check = cm.evaluate(CHE, plan)
    assert plan.order == (0, 2, 3, 1, 4)
    assert (check.empty_slacks, check.loaded_slacks) == ((1, 1.5, 21, 2, 1), (1, 1.5, 1, 1, 1))
    assert (check.objective, check.robustness, check.soak_times) == (121, 1, (61, 48.5, 21, 31))
    assert check.critical == ("move 0", "move 4", "tank 1", "tank 3", "tank 4")


@pytest.mark.parametrize(
    ("starts", "cycle_time", "message"),
    [
        ([0, 71, 15.5, 53.5, 94.5], 121, "tank 1 soaks for 59, below its minimum 60"),
        (PAPER, 160, "tank 2 soaks for 87.5, above its maximum 80"),
        (
            [0, 73, 14, 53.5, 94.5],
            121,
            "hoist conflict: after move 0 the hoist arrives at 14.5, but move 2 starts at 14",
        ),
        (PAPER, 90, "move 4 starts at 94.5, outside"),
        (PAPER[:4], 121, "4 moves, but the line has 5"),
    ],
)
def test_a_fault_is_named(starts, cycle_time, message):
    with pytest.raises(cm.InputError, match=message):
        cm.evaluate(CHE, cm.HoistPlan(starts=starts, cycle_time=cycle_time))


@given(strategies.seeds)
def test_no_window_breaks_under_delays_up_to_the_robustness(seed):
    line, rng = strategies.hoist_line(seed), random.Random(seed)
    plan = cm.solve(line, robustness=2).plan
    assume(plan)
    oracles.follow_parts(line, plan, lambda: rng.choice([0, 2, Fraction(rng.randint(0, 20), 10)]))
    assert cm.simulate(line, plan, delay=2, samples=200).risk == 0
