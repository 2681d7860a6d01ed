"""Lots that make up for missing pieces, and steps for rework."""

import datetime

import attrs
import pytest

import cpmodels as cm

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
QUICKLY = {"workers": 1, "time_limit": 1}
SCRAPPED = [{"operation": "A.1", "machine": "saw", "start": 0, "end": 12, "pieces done": 8, "pieces left": 0}]


def book(**more):
    steps = [cm.Operation(cm.Mode("saw", 12, setup=2), needs="Ann"), ("mill", 20, 10), ("plater", 5)]
    jobs = {"A": cm.Job(steps, quantity=10, due=99), **more}
    return cm.JobShop(jobs, machines=[cm.Machine("plater", unlimited=True)], resources=["Ann"], unit="h")


def durations(result):
    return {step.name: step.modes[0].duration for step in result.problem.operations}


def test_a_lot_takes_the_missing_pieces_out_of_its_order_and_keeps_its_date(tmp_path):
    old = cm.solve(book(), budget=0, **QUICKLY)
    assert "--make-up" in str(cm.replan(book(), old, now=12, progress=SCRAPPED, **QUICKLY))
    new = cm.replan(book(), old, now=12, progress=SCRAPPED, make_up="A", **QUICKLY)
    assert durations(new) == {"A.2": 16, "A.3": 5, "A lot 2.1": 4, "A lot 2.2": 4, "A lot 2.3": 5}
    assert (new.dates["A lot 2"].given, new.dates["A lot 2"].state, new.dates["A"].state) == (37, "kept", "kept")
    for name in ("plan.json", "plan.xlsx"):
        cm.write(new, tmp_path / name)
        later = cm.replan(book(), tmp_path / name, now=12, progress=SCRAPPED, **QUICKLY)
        assert (durations(later), "Short" in str(later)) == (durations(new), False)


def test_an_assembly_waits_for_the_lot_too():
    shop = book(B=[cm.Operation(("bench", 1), after="A")])
    new = cm.replan(shop, cm.solve(shop, **QUICKLY), now=12, progress=SCRAPPED, make_up=["A"], **QUICKLY)
    assert new.evaluation.promises["B"] == 1 + max(new.evaluation.promises[job] for job in ("A", "A lot 2"))


def test_a_raised_quantity_is_made_up_for():
    old = cm.solve(book(), **QUICKLY)
    raised = attrs.evolve(book(), jobs=[attrs.evolve(book().jobs[0], quantity=20)])
    new = cm.replan(raised, old, now=12, progress=[("A.1", "saw", 0, 12)], make_up="A", **QUICKLY)
    assert "A lot 2 makes 10" in str(new)


def test_a_lot_whose_order_has_left_the_book_is_told_of():
    shop = book(B=[("bench", 1)])
    new = cm.replan(shop, cm.solve(shop, **QUICKLY), now=12, progress=SCRAPPED, make_up="A", **QUICKLY)
    with pytest.warns(UserWarning, match="A lot 2 is no longer planned"):
        cm.replan(attrs.evolve(shop, jobs=shop.jobs[1:]), new, **QUICKLY)


@pytest.mark.parametrize(("step", "machine", "duration"), [("A.1", "saw", 5), ("A.1 on mill", "mill", 3)])
def test_rework_comes_after_what_has_begun_and_stays_in_later_plans(step, machine, duration):
    progress = [("A.1", "saw", 0, 12), ("A.2", "mill", 12, None)]
    old = cm.solve(book(), **QUICKLY)
    new = cm.replan(book(), old, now=13, progress=progress, rework={step: datetime.timedelta(hours=3)}, **QUICKLY)
    assert new.plan.sequences[machine][-1] == "A.1 rework"
    assert (new.evaluation.promises["A"], new.dates["A"].cause) == (37 + duration, "A.1 rework is new")
    assert cm.replan(book(), new, now=14, progress=progress, **QUICKLY).evaluation.promises == {"A": 37 + duration}


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"make_up": "A"}, "not short of pieces"),
        ({"rework": {"A.9": 1}}, "no step 'A.9'"),
        ({"rework": {"A.1 on mil": 1}}, "no machine 'mil'"),
        ({"rework": "A.1"}, "rework must map"),
    ],
)
def test_what_has_no_meaning_is_refused(asked, message):
    with pytest.raises(cm.InputError, match=message):
        cm.replan(book(), cm.solve(book(), **QUICKLY), **asked, **QUICKLY)
