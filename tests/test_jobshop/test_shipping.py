"""Orders that leave with a lorry, and outside work that is collected and brought back."""

import random

import attrs
import pytest

import cpmodels as cm
from instances.departures import Departures
from tests import strategies
from tests.crew_oracle import Floor, departure
from tests.test_jobshop.test_crews import OBJECTIVES
from tests.test_jobshop.test_relays import check_methods, check_replan

DAILY = {"at": [15], "period": 24}
QUICKLY = {"workers": 1, "time_limit": 1}


def case(seed):
    return strategies.shipping_shop(seed), {"budget": seed // 3 % 3, "objective": OBJECTIVES[seed % 5]}


@pytest.mark.parametrize("seed", range(5))
def test_departures_are_found_forwards_and_backwards(seed):
    rng = random.Random(seed)
    moments = Departures.of(rng.sample(range(30), 3), 10)
    for time in range(-12, 25):
        assert moments.first_from(time) == departure(moments, time)
        assert moments.last_until(time) == max(one for one in range(-30, time + 1) if departure(moments, one) == one)


@pytest.mark.parametrize("seed", range(20))
def test_evaluation_agrees_with_trying_every_scenario(seed):
    shop, goal = case(seed)
    floor = Floor(shop)
    plan = random.Random(seed).choice(list(floor.plans()))
    assert cm.evaluate(shop, floor.as_users_plan(plan), **goal).promises == floor.promises(plan, goal["budget"])


@pytest.mark.parametrize("seed", range(100, 112))
def test_the_exact_methods_and_the_bounds_agree_with_exhaustive_search(seed):
    check_methods(*case(seed))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", range(20))
def test_a_replan_promises_no_date_before_the_true_one_and_a_quiet_day_loses_none(seed):
    assert all(true <= promise for true, promise, _ in check_replan(seed, 1, strategies.shipping_shop).values())
    assert all(promise <= given for _, promise, given in check_replan(seed, 0, strategies.shipping_shop).values())


def test_an_assembly_does_not_wait_for_the_lorry_of_its_component():
    shop = cm.JobShop(
        {"part": cm.Job([("saw", 2)], shipping=DAILY), "whole": [cm.Operation(("bench", 1), after="part")]}
    )
    assert cm.solve(shop).evaluation.promises == {"part": 15, "whole": 3}


def test_a_slip_within_the_day_costs_nothing_and_alarms_nobody():
    shop = cm.JobShop({"A": cm.Job([("saw", 4), ("mill", 4)], shipping=DAILY, due=24)})
    old = cm.solve(shop, objective="tardiness")
    for end, state in ((11, "kept"), (12, "broken")):
        assert cm.replan(shop, old, now=end, progress=[("A.1", "saw", 0, end)], **QUICKLY).dates["A"].state == state


def test_a_promise_at_a_chance_and_each_sample_are_departures():
    shop = cm.JobShop({"A": cm.Job([("saw", 14, 10)], shipping=DAILY, due=24)})
    result = cm.solve(shop, chance=0.9, objective="tardiness", **QUICKLY)
    assert (result.evaluation.promises, result.objective, result.evaluation.chances) == ({"A": 39}, 15, {"A": 1})
    assert set(cm.simulate(shop, result.plan, samples=200).values) == {15, 39}


def test_a_lot_that_has_been_collected_is_not_collected_again():
    plater = cm.Machine("plater", unlimited=True, collected=DAILY, returned={"at": [8], "period": 24})
    shop = cm.JobShop({"A": [("plater", 10), ("bench", 1)]}, machines=[plater])
    old = cm.solve(shop)
    assert old.objective == 33
    for now in (16, 30):
        assert cm.replan(shop, old, now=now, progress=[("A.1", "plater", 15, None)], **QUICKLY).objective == 33


def test_the_moments_are_stored_in_format_4(tmp_path):
    shop = strategies.shipping_shop(1)
    shop = attrs.evolve(shop, machines=[*shop.machine_rules, cm.Machine("Z", unlimited=True, returned=DAILY)])
    cm.write(shop, tmp_path / "shop.json")
    assert cm.read(tmp_path / "shop.json") == shop
    (tmp_path / "old.json").write_text((tmp_path / "shop.json").read_text().replace('"format": 4', '"format": 3'))
    with pytest.raises(cm.InputError, match="format 3 has no shipping"):
        cm.read(tmp_path / "old.json")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: cm.Job([("saw", 1)], shipping=[15]), "shipping: write it as in"),
        (lambda: cm.Job([("saw", 1)], shipping={"at": [], "period": 24}), "at least one moment"),
        (lambda: cm.Job([("saw", 1)], shipping={"at": [1]}), 'keys "at" and "period"'),
        (lambda: cm.Machine("saw", collected=DAILY), "only outside work"),
        (lambda: cm.CyclicShop([cm.Job([("saw", 1)], shipping=DAILY)], wip=1), "shipping times"),
        (lambda: cm.Model.of(cm.JobShop([cm.Job([("saw", 1)], shipping=DAILY)])), "shipping times"),
    ],
)
def test_what_has_no_meaning_is_refused(make, message):
    with pytest.raises(cm.InputError, match=message):
        make()
