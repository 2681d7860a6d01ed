"""Nights as ramps, which only the search sees."""

import pytest

import cpmodels as cm
from cpmodels.jobshop.search.annealing.cost_kernel import relieved
from cpmodels.jobshop.search.annealing.cost_tables import NO_RELIEF
from cpmodels.jobshop.search.annealing.nights import Nights, Ramp
from tests.helpers import new_run


def nights_of(closed_machines, minute=1):
    """Of three machines, these are closed from minute 100 to 400."""
    machines = [cm.Machine(name, closed=[(100 * minute, 400 * minute)]) for name in closed_machines]
    shop = cm.JobShop([[(name, 1 + 200 * minute)] for name in "ABC"], machines=machines)
    return Nights(new_run(shop).shop, horizon=1000 * minute)


@pytest.mark.parametrize("minute", [1, 6000])
def test_a_night_is_paid_for_bit_by_bit_after_it(minute):
    relief = nights_of("AB", minute).relief(Ramp(width=60 * minute, share_before=0))
    seen = [relieved(relief, time * minute) / minute for time in (50, 99, 400, 430, 460, 900, 5000)]
    assert seen == pytest.approx([50, 99, 100, 100 + 30 + 150, 460, 900, 5000], abs=1)


def test_a_part_of_the_ramp_may_lie_before_the_night():
    relief = nights_of("ABC").relief(Ramp(width=60, share_before=0.5))
    assert [relieved(relief, time) for time in (70, 85, 400, 430)] == [70, 85 + 75, 100 + 150, 430]


def test_there_is_no_night_while_most_machines_work():
    assert nights_of("A").relief(Ramp(width=60, share_before=0)) is NO_RELIEF
