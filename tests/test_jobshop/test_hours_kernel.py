"""The searches' calendars, against the judge's."""

import random

import pytest

import cpmodels as cm
from cpmodels.jobshop.search.annealing import hours_kernel, hours_tables
from tests.crew_oracle import Floor
from tests.helpers import new_run


@pytest.mark.parametrize("cells", [1, 32])
@pytest.mark.parametrize("seed", range(6))
def test_work_ends_when_it_does_on_the_floor(seed, cells, monkeypatch):
    monkeypatch.setattr(hours_tables, "_CELLS_A_STRETCH", cells)
    rng = random.Random(seed)
    opens = rng.randint(0, 3)
    closes = rng.randint(5, 30)
    machine = cm.Machine("A", shifts=[(opens, 8), (9, 11)], period=12, closed=[(closes, closes + 7)])
    shop = cm.JobShop([[("A", 1), ("B", 1)]], machines=[machine])
    floor = Floor(shop)
    hours = hours_tables.hours_of([None, new_run(shop).shop.calendars[0]], until=200)
    for number, name in enumerate(["B", "A"]):
        for ready in range(60):
            for length, room in [(0, 0), (1, 0), (5, 0), (23, 0), (0, 3), (2, 4)]:
                assert hours_kernel.finish(hours, number, ready, length, room) == floor.work(
                    [name], ready, length, room
                )
