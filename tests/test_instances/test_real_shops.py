"""Shops with dates, changeovers and shifts: what is refused, and that no file loses any of it."""

import json

import attrs
import pytest
from hypothesis import given

import cpmodels as cm
from cpmodels import Job, JobShop, Machine, Operation
from tests import strategies

WORKSHOP = cm.example("workshop")
STEP = ("A", 5, 2)
DAY = {"shifts": [(0, 6)], "period": 24}


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: JobShop([[Operation(STEP, after="J2")], [Operation(STEP, after="J1.1")]]), r"circle.*J1\.1 -> J2\.1"),
        (lambda: JobShop([[Operation(STEP, after="J1.2"), STEP]]), "circle"),
        (lambda: JobShop([[STEP, Operation(STEP, after="J1.11")]]), r"J1\.2 comes after 'J1\.11'.*did you mean"),
        (lambda: Machine("A", shifts=[(0, 9), (8, 12)], period=24), "0 to 9 and from 8 to 12 overlap"),
        (lambda: Machine("A", shifts=[(0, 9)]), "need the period"),
        (lambda: Machine("A", shifts=[(22, 30)], period=24), "write it as two"),
        (lambda: Machine("A", closed=[(5, 5)]), "must end after it starts"),
        (lambda: JobShop([[Operation(STEP, unbroken=True)]], machines=[Machine("A", **DAY)]), "fits no shift.*7.*6"),
        (lambda: JobShop([[STEP]], machines=[Machine("B", first="J1.1")]), "may only use A"),
        (lambda: JobShop([[STEP, STEP]], machines=[Machine("A", first="J1.2")]), r"J1\.2 first.*waits for J1\.1"),
        (lambda: JobShop([[STEP]], changeovers=[("a", "b", 1), ("a", "b", 2)]), "from a to b is given twice"),
        (lambda: JobShop([[STEP]], start="2027-01-04T06:00+01:00"), "no time zone"),
        (lambda: JobShop([[STEP]], unit="weeks"), "unknown unit"),
        (lambda: Job([STEP], release=-1), "release is negative"),
        (lambda: Job([STEP], weight=-1), "weight must be from 0"),
        (lambda: cm.CyclicShop([Job([STEP], due=3)], wip=1), "no place for this shop's due dates"),
    ],
)
def test_errors_name_the_cause(build, message):
    with pytest.raises(cm.InputError, match=message):
        build()


def test_rules_that_no_order_uses_are_ordinary():
    shop = JobShop([[STEP]], machines=[Machine("Z", **DAY)], changeovers=[("p", "q", 0.001)])
    assert cm.solve(shop, budget=1, method="milp").objective == 7


def test_shifts_that_touch_are_one_also_over_midnight():
    machine = Machine("A", shifts=[(0, 2), (2, 4), (21, 24)], period=24)
    shop = JobShop([[Operation(STEP, unbroken=True)]], machines=[machine])
    assert cm.solve(shop).evaluation.starts() == {"J1.1": 21}


@given(seed=strategies.seeds)
def test_format_2_comes_back_whole(tmp_path, seed):
    cm.write(shop := strategies.real_shop(seed), tmp_path / "shop.json")
    assert cm.read(tmp_path / "shop.json") == shop


def test_a_file_has_the_lowest_format_that_holds_it(tmp_path):
    path = tmp_path / "a.json"
    results = [cm.solve(cm.example("juvin"), objective=name) for name in ("makespan", "flow_time")]
    results.append(cm.solve(WORKSHOP, time_limit=0))
    for item, version in zip([cm.example("juvin"), WORKSHOP, *results], (1, 2, 1, 2, 2)):
        cm.write(item, path)
        assert json.loads(path.read_text())["format"] == version
        assert (cm.read_result if isinstance(item, cm.Result) else cm.read)(path) == item


def test_what_would_lose_a_rule_refuses(tmp_path):
    with pytest.raises(cm.InputError, match=r"no place for this shop's release dates, due dates.*\.json"):
        cm.write(WORKSHOP, tmp_path / "a.fjs")
    cm.write(WORKSHOP, tmp_path / "a.json")
    with pytest.raises(cm.InputError, match=r"wip makes a shop cyclic.*shifts"):
        cm.read(tmp_path / "a.json", wip=2)


def test_transforms_keep_every_rule():
    changed = cm.with_deviations(WORKSHOP, "10%")
    assert changed.operations[2] == attrs.evolve(WORKSHOP.operations[2], modes=("booth", 40, 4))
    assert attrs.evolve(changed, jobs=WORKSHOP.jobs) == WORKSHOP

    def shop(time):
        job = Job([Operation(("A", time), wait=time)], release=time, due=time, weight=0.5)
        machine = Machine("A", shifts=[(time, 5)], period=4 + time, closed=[(0, time)])
        return JobShop([job], machines=[machine], changeovers=[("a", "b", time)])

    assert cm.rounded(shop(1.4), 0) == shop(1)


def test_setup_matrices(tmp_path):
    # Row before column: J2 then J1 takes 1 + 4 + 2, and the other way 2 + 9 + 1.
    (path := tmp_path / "a.fjs").write_text("2 2 1\n1 1 1 2\n1 1 1 1\n\n7 9\n4 7\n" + "1000000 1000000\n" * 2)
    assert cm.solve(cm.read(path)).objective == 7
    path.write_text("2 2 1\n1 1 1 2\n1 1 1 1\n\n7 9\n4 7\n1 1\n")
    with pytest.raises(cm.InputError, match=r"line 5: 3 rows.*would be 4 rows of 2"):
        cm.read(path)


def test_birgins_format(tmp_path):
    # O0 and O1 run side by side, and O2 waits for both. O3 is a job of its own.
    (path := tmp_path / "a").write_text(text := "# a comment\n4 2 3\n0 2\n1 2\n1 0 3\n2 0 9 1 4\n1 0 2\n1 2 1\n")
    shop = cm.read(path)
    assert ([len(job.operations) for job in shop.jobs], cm.solve(shop).objective) == ([3, 1], 6)
    for old, new, message in (
        ("1 2 1\n", "", "truncated"),
        ("1 2\n", "1 7\n", "line 4: the operation"),
        ("1 2\n", "2 0\n", "circle"),
    ):
        path.write_text(text.replace(old, new, 1))
        with pytest.raises(cm.InputError, match=message):
            cm.read(path)


def test_published_optima_with_setups_and_assemblies(shared):
    for name, optimum in (("setups/Fattahi_setup_11.fjs", 482), ("assembly/YFJS03", 347)):
        result = cm.solve(cm.read(shared / "data" / name))
        assert (result.status, result.objective) == ("optimal", optimum)
