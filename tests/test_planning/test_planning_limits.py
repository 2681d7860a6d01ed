"""Replans, quotes and what-ifs when time is short, at Ctrl-C, and with nothing left to do."""

import _thread

import pytest

import cpmodels as cm
from cpmodels.delays.distributions import affordable_samples
from cpmodels.planning.replanning import Replanner

JOBS = {"A": cm.Job([("saw", 5, 1), ("mill", 4, 1)], due=20), "B": cm.Job([("saw", 3, 1)], due=4)}
SHOP = cm.JobShop(JOBS)
WITH_A_RUSH = cm.JobShop(JOBS | {"rush": cm.Job([("mill", 2, 1)], due=3)})


@pytest.fixture(scope="module")
def old():
    return cm.solve(SHOP, budget=1, objective="tardiness", workers=1)


@pytest.fixture
def ctrl_c_in_the_search(monkeypatch):
    improved = Replanner.improved

    def interrupted(self, start, aim, limits, deadline, **options):
        if not deadline.cancelled:
            _thread.interrupt_main()
        while not deadline.expired:
            pass
        return improved(self, start, aim, limits, deadline, **options)

    monkeypatch.setattr(Replanner, "improved", interrupted)


@pytest.mark.usefixtures("ctrl_c_in_the_search")
def test_ctrl_c_keeps_the_best_so_far(old):
    results = [
        cm.replan(WITH_A_RUSH, old, workers=1),
        cm.quote(WITH_A_RUSH, old, workers=1).result,
        cm.what_if(WITH_A_RUSH, old, copy="saw", workers=1).after,
    ]
    for result in results:
        assert result.interrupted
        assert result.evaluation.promises.keys() == {"A", "B", "rush"}


@pytest.mark.usefixtures("ctrl_c_in_the_search")
def test_an_interrupted_replan_is_saved(old, cli):
    cm.write(WITH_A_RUSH, "book.json")
    cm.write(old, "old.json")
    status, _, _ = cli("replan book.json old.json --out new.json")
    assert status == 130
    assert cm.read_result("new.json").interrupted


def test_a_ranking_names_those_that_it_had_no_time_for(old):
    with pytest.warns(UserWarning) as told:
        trial = cm.what_if(SHOP, old, time_limit=0, workers=1)
    assert list(trial.ranking) == ["saw"]
    assert any("no time to rank mill" in str(warning.message) for warning in told)


def test_a_large_shop_with_little_time_gets_fewer_samples():
    assert affordable_samples(0.9, operations=1000, seconds=9) == 10_000
    assert affordable_samples(0.9, operations=5000, seconds=0.45) == 625
    assert affordable_samples(0.99, operations=5000, seconds=0.45) == 5000
    shop = cm.generate("orders", jobs=40, machines=8)
    result = cm.solve(shop, chance=0.9, time_limit=0, workers=1)
    assert result.samples == result.evaluation.samples < 10_000
    assert result.objective == result.evaluation.objective


def test_a_replan_with_nothing_left_says_so_and_can_be_the_next_old_plan(old, tmp_path):
    rows = [("B.1", "saw", 0, 3), ("A.1", "saw", 3, 8), ("A.2", "mill", 8, 15)]
    new = cm.replan(SHOP, old, now=30, progress=rows, workers=1)
    assert "all work is finished" in str(new)
    assert {job: (date.promise, date.state) for job, date in new.dates.items()} == {
        "A": (15, "broken"),
        "B": (3, "kept"),
    }
    for suffix in ("json", "xlsx", "html"):
        cm.write(new, tmp_path / f"new.{suffix}")
    later = cm.replan(WITH_A_RUSH, tmp_path / "new.xlsx", now=40, progress=rows, workers=1)
    assert later.evaluation.promises == {"rush": 43}


def test_evaluating_a_result_without_its_budget_warns(old, recwarn):
    assert cm.evaluate(SHOP, old, budget=0).budget == 0
    assert not recwarn
    with pytest.warns(UserWarning, match="made for budget=1"):
        assert cm.evaluate(SHOP, old).budget == 0


def test_a_table_says_that_it_drops_the_time_worked(tmp_path):
    rest = cm.advance(SHOP, now=2, progress=[("A.1", "saw", 0, None)])
    with pytest.warns(UserWarning, match="at a chance"):
        cm.write(rest, tmp_path / "rest.xlsx")
