"""What a replan makes of work under way: its stage, its time worked, whom it holds, and how its rest is drawn."""

import warnings

import numpy as np
import pytest

import cpmodels as cm

ANN = cm.Need("Ann", during="setup")
BEN = cm.Need("Ben", during="run")
QUICK = {"workers": 1, "time_limit": 0.2}


def step(machine, duration, setup=0, needs=(), deviation=0, **rules):
    return cm.Operation(cm.Mode(machine, duration, deviation, setup=setup), needs=needs, **rules)


def left_after(shop, now, rows):
    """Return by operation its setup, its run and its deviation that are left, and all that was warned of."""
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        rest = cm.advance(shop, now=now, progress=rows)
    modes = {operation.name: operation.modes[0] for operation in rest.operations}
    left = {name: (mode.setup, mode.duration - mode.setup, mode.deviation) for name, mode in modes.items()}
    return left, " ".join(str(warning.message) for warning in told)


def test_a_run_begins_only_when_its_operator_is_free():
    shop = cm.JobShop({"X": [step("mill", 110, 10, BEN)], "Y": [step("lathe", 80, 0, BEN)]}, resources=["Ben"])
    left, _ = left_after(shop, 90, [("Y.1", "lathe", 0, 80), ("X.1", "mill", 0, None)])
    assert left["X.1"] == (0, 90, 0)


def test_time_in_which_the_operator_is_booked_elsewhere_is_not_worked():
    shop = cm.JobShop({"X": [step("mill", 100, 0, BEN)], "Y": [step("lathe", 30, 0, BEN)]}, resources=["Ben"])
    left, told = left_after(shop, 60, [("X.1", "mill", 0, None), ("Y.1", "lathe", 20, 50)])
    assert left["X.1"] == (0, 70, 0)
    assert "booked on other work meanwhile" in told


def test_two_steps_that_may_each_have_the_operator_are_both_planned_in_full():
    shop = cm.JobShop({"X": [step("mill", 110, 10, BEN)], "Y": [step("lathe", 90, 10, BEN)]}, resources=["Ben"])
    rows = [("X.1", "mill", 0, None), ("Y.1", "lathe", 0, None)]
    left, told = left_after(shop, 50, rows)
    assert left == {"X.1": (0, 100, 0), "Y.1": (0, 80, 0)}
    assert "pieces done" in told
    left, told = left_after(shop, 50, [(*rows[0], ""), (*rows[1], "Ben")])
    assert left == {"X.1": (0, 100, 0), "Y.1": (0, 40, 0)}
    assert not told


def test_a_gap_between_bookings_is_no_setup_time():
    shop = cm.JobShop({"X": [step("mill", 100, 40, ANN)]}, resources=["Ann"])
    left, _ = left_after(shop, 60, [("X.1", "mill", 0, 10), ("X.1", "mill", 50, None)])
    assert left["X.1"] == (20, 60, 0)


def test_work_that_comes_back_after_other_work_is_set_up_again():
    shop = cm.JobShop({"X": [step("mill", 100, 20, ANN)], "Y": [step("mill", 10)]}, resources=["Ann"])
    left, _ = left_after(shop, 45, [("X.1", "mill", 0, 30), ("Y.1", "mill", 30, 40), ("X.1", "mill", 40, None)])
    assert left["X.1"] == (15, 70, 0)


def test_a_step_keeps_its_tool_while_its_operator_is_on_other_work():
    needs = [cm.Need("vice"), BEN]
    jobs = {"X": [step("mill", 80, 30, needs)], "Y": [step("lathe", 60, 0, BEN)], "Z": [step("saw", 5, 0, "vice")]}
    shop = cm.JobShop(jobs, resources=["vice", "Ben"])
    rest = cm.advance(shop, now=40, progress=[("X.1", "mill", 0, None), ("Y.1", "lathe", 0, None)])
    assert {resource.name: resource.first for resource in rest.resources} == {"vice": ("X.1",), "Ben": ("Y.1",)}
    for method in ("auto", "cp"):
        result = cm.solve(rest, objective="flow_time", method=method, workers=1)
        assert result.evaluation.promises == {"X": 110, "Y": 60, "Z": 115}


def test_work_under_way_that_waits_in_a_circle_is_refused():
    both = [cm.Need("vice"), cm.Need("jig")]
    with pytest.raises(cm.InputError, match="each waits for another"):
        cm.JobShop(
            {"X": [step("mill", 5, 0, both)], "Y": [step("lathe", 5, 0, both)]},
            machines=[cm.Machine("mill", first="X.1"), cm.Machine("lathe", first="Y.1")],
            resources=[cm.Resource("vice", first="X.1"), cm.Resource("jig", first="Y.1")],
        )


@pytest.mark.parametrize(
    ("done", "run", "deviation"),
    [
        (3, 365, 100),  # on plan, so the piece in hand counts
        (5, 300, 50),  # ahead
        (1, 540, 90),  # behind even its late pace
    ],
)
def test_pieces_and_time_together_say_what_is_left(done, run, deviation):
    row = {"operation": "A.1", "machine": "mill", "start": 0, "end": None, "quantity": 10, "pieces done": done}
    left, _ = left_after(cm.JobShop({"A": [("mill", 600, 100)]}), 235, [row])
    assert left["A.1"] == (0, run, deviation)


def test_no_part_was_worked_on_before_it_came():
    shop = cm.JobShop({"A": cm.Job([step("saw", 100), step("mill", 40)], parts=2)})
    rows = [("A.1", "saw", 0, 100), ("A.2", "mill", 50, 60), ("A.2", "mill", 61, None)]
    left, _ = left_after(shop, 105, rows)
    assert left["A.2"] == (0, 15, 0)


def test_the_name_for_waiting_orders_is_not_for_a_machine():
    with pytest.raises(cm.InputError, match="call the machine something else"):
        cm.advance(cm.JobShop({"A": [("(waiting)", 50)]}), now=0)


def replanned(shop, plan, now, rows, **goal):
    old = cm.solve(shop, start=cm.JobShopPlan(plan), **goal, **QUICK)
    assert {holder: list(old.plan.sequences[holder]) for holder in plan} == plan
    return cm.replan(shop, old, now=now, progress=rows, **QUICK)


def test_a_changeover_out_of_turn_has_had_the_tool():
    jobs = {
        "X": cm.Job([step("mill", 19, 0, "vice")], family="b", due=23, weight=9),
        "Y": cm.Job([step("lathe", 21, 0, "vice")], family="b", due=99),
    }
    machines = [cm.Machine("mill", family="g"), cm.Machine("lathe", family="r")]
    shop = cm.JobShop(jobs, resources=["vice"], machines=machines, changeovers={("g", "b"): 4, ("r", "b"): 7})
    plan = {"mill": ["X.1"], "lathe": ["Y.1"], "vice": ["X.1", "Y.1"]}
    new = replanned(shop, plan, 15, [("Y.1", "lathe", 7, None)], objective="tardiness")
    assert new.evaluation.promises == {"X": 28 + 4 + 19, "Y": 28}


def test_a_row_names_its_crew_in_the_order_of_the_needs():
    needs = [cm.Need(["Ann", "Ben"], during="setup"), cm.Need(["Ann", "Ben"], during="run")]
    for setup, crew, operator in [(0, ["Ben", "Ann"], "Ann"), (0, ["Ann", "Ben"], "Ben"), (4, ["Ben", "Ben"], "Ben")]:
        shop = cm.JobShop({"X": [step("saw", 14, setup, needs)]}, resources=["Ann", "Ben"])
        rest = cm.advance(shop, now=10, progress=[("X.1", "saw", 0, None, crew)])
        assert [resource.name for resource in rest.resources if resource.first] == [operator]


def test_a_setter_who_has_begun_other_work_has_not_stayed_for_the_run():
    needs = [cm.Need("Ben", during="setup"), BEN]
    shop = cm.JobShop({"X": [step("saw", 37, 8, needs)], "Y": [step("lathe", 19, 0, BEN)]}, resources=["Ben"])
    left, _ = left_after(shop, 12, [("X.1", "saw", 0, None, "Ben"), ("Y.1", "lathe", 8, None, "Ben")])
    assert left == {"X.1": (0, 29, 0), "Y.1": (0, 15, 0)}


def test_pieces_of_no_whole_length_keep_a_date_that_is_on_plan():
    row = {"operation": "A.1", "machine": "mill", "start": 0, "end": None, "quantity": 8, "pieces done": 3}
    assert left_after(cm.JobShop({"A": [("mill", 23)]}), 11, [row])[0]["A.1"] == (0, 12, 0)


DELAYS = {
    "lognormal": (cm.Delays.lognormal(0.5), lambda rng, count: rng.lognormal(0, 0.5, count)),
    "observed": (
        cm.Delays.observed(np.linspace(0.5, 3, 101).round(3)),
        lambda rng, count: rng.choice(np.linspace(0.5, 3, 101), count),
    ),
}


@pytest.mark.filterwarnings("ignore:.*beyond its longest time")
@pytest.mark.parametrize("kind", DELAYS)
@pytest.mark.parametrize("operator_comes", [0, 70])
def test_the_rest_is_drawn_from_its_conditional_distribution(kind, operator_comes, tmp_path):
    delays, draw = DELAYS[kind]
    resources = [cm.Resource("Ben", closed=[(0, operator_comes)] if operator_comes else [])]
    shop = cm.JobShop({"X": [step("mill", 100, 40, BEN)]}, resources=resources)
    cm.write(cm.advance(shop, now=110, progress=[("X.1", "mill", 0, None, "Ben")]), tmp_path / "rest.json")
    rest = cm.read(tmp_path / "rest.json")
    factors = draw(np.random.default_rng(1), 200_000)
    ends = np.maximum(40 * factors, operator_comes) + 60 * factors
    for chance in (0.2, 0.5, 0.9):
        promise = cm.evaluate(rest, {"mill": ["X.1"], "Ben": ["X.1"]}, chance=chance, delays=delays).objective
        assert chance - 0.01 <= np.mean(ends[ends > 110] <= promise) <= chance + 0.04


def test_work_that_is_late_already_is_late_in_every_sample():
    rest = cm.advance(cm.JobShop({"A": [("mill", 100, 100)]}), now=120, progress=[("A.1", "mill", 0, None)])
    promise = cm.evaluate(rest, {"mill": ["A.1"]}, chance=0.5, delays=cm.Delays(probability=0.1)).objective
    assert 160 <= promise <= 162


def test_a_setter_is_free_only_when_the_setup_is_over():
    jobs = {"A": cm.Job([step("mill", 400, 100, ANN)], due=400), "B": cm.Job([step("lathe", 20, 10, ANN)], release=90)}
    shop = cm.JobShop(jobs, resources=["Ann"])
    old = cm.solve(shop, chance=0.9, delays=cm.Delays.lognormal(0.4), objective="tardiness", **QUICK)
    assert old.plan.sequences["Ann"] == ("A.1", "B.1")
    new = cm.replan(shop, old, now=120, progress=[("A.1", "mill", 0, None)], **QUICK)
    first, second = np.random.default_rng(0).lognormal(0, 0.4, (2, 200_000))
    ends = (100 * first + 20 * second)[100 * first > 120]  # B.1 has not begun, so Ann is still setting up
    assert 0.89 <= np.mean(ends <= new.evaluation.promises["B"]) <= 0.93
