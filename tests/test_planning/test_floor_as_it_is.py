"""A floor that goes out of turn, splits a lot, scraps pieces and falls ill."""

import pandas as pd
import pytest

import cpmodels as cm

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
QUICKLY = {"workers": 1, "time_limit": 3}


def table(columns, *rows):
    return pd.DataFrame(rows, columns=columns.split(","))


@pytest.mark.parametrize("now", [3, 42])
def test_the_cause_is_the_work_that_went_out_of_turn(now):
    shop = cm.JobShop({"A": cm.Job([("Mill", 4)], release=3, due=12), "B": cm.Job([("Saw", 1), ("Mill", 40)], due=99)})
    old = cm.solve(shop, objective="tardiness", **QUICKLY)
    progress = [("B.1", "Saw", 0, 1.5), ("B.2", "Mill", 2, 42 if now == 42 else None)]
    cause = cm.replan(shop, old, now=now, progress=progress, **QUICKLY).dates["A"].cause
    assert "B.2 was started on Mill out of turn, ahead of A.1" in cause
    assert "B.1" not in cause


def test_a_freeze_keeps_the_peoples_lists():
    def mill(time):
        needs = [cm.Need("Ned", during="setup"), cm.Need("Cal", during="run")]
        return cm.Operation(cm.Mode("Mill", time + 2, setup=2), needs=needs)

    def by_hand(machine, time):
        return cm.Operation((machine, time), needs="Lou")

    jobs = {
        "A": [mill(8), by_hand("Pack", 20)],
        "B": [by_hand("Pack", 8), mill(2)],
        "C": [mill(1), by_hand("Deburr", 2)],
        "D": [mill(1), by_hand("Deburr", 20)],
    }
    shop = cm.JobShop(jobs, resources=["Lou", "Ned", "Cal"])
    old = cm.solve(shop, objective="flow_time", **QUICKLY)
    new = cm.replan(shop, old, now=1, progress=[("A.1", "Mill", 0, None)], freeze=1000, **QUICKLY)
    assert old.plan.sequences["Mill"][0] != "A.1"
    assert new.plan.sequences["Lou"] == old.plan.sequences["Lou"]
