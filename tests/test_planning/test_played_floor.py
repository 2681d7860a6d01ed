"""Replans on a played floor, whose true state is known. `benchmarks/played_floor.py` plays many more chains."""

import random
from collections import Counter

import pytest

import cpmodels as cm
from tests.floor import checks, planner, shops
from tests.floor.at_a_budget import BudgetChain
from tests.floor.at_a_chance import CHANCE, DELAYS, ChanceChain, share_held
from tests.floor.lists import read_lists
from tests.floor.rules import Rules
from tests.floor.simulator import Floor
from tests.floor.state import ON_TIME, State


def assert_no_failures(chains):
    failures = [failure for chain in chains for failure in chain.diary.failures]
    if failures:
        shortest = min((failure.account for failure in failures), key=len)
        headings = [failure.account.partition("\n")[0] for failure in failures]
        pytest.fail("\n".join([*headings, "", shortest]), pytrace=False)


def test_the_floor_and_the_product_agree_on_the_promises_of_a_first_plan():
    for seed in range(12):
        rng = random.Random(seed)
        rules = Rules(shops.random_shop(rng, shops.random_kind(rng)))
        state = State.at_first(rules.shop)
        result = planner.solve(rules.shop, {"budget": 1})
        lists = read_lists(rules, state, result)
        latest = dict.fromkeys(result.evaluation.promises, 0)
        for paces in checks.scenarios(rules, state, {}, habits={}, budget=1):
            floor = Floor(rules, state, lists, paces)
            floor.play()
            latest = {job.name: max(latest[job.name], floor.state.completion(job)) for job in rules.shop.jobs}
        assert latest == result.evaluation.promises, f"seed {seed}"


def test_the_checks_notice_a_lent_tool_and_a_date_that_is_too_early():
    # At 10, X is in its setup. It holds the vice until 40, so Y cannot end before 60.
    x = [cm.Operation(cm.Mode("mill", 40, setup=30), needs="vice")]
    y = [cm.Operation(("lathe", 20), needs="vice")]
    rules = Rules(cm.JobShop({"X": cm.Job(x, due=40, weight=9), "Y": cm.Job(y, due=60)}, resources=["vice"]))
    paces = dict.fromkeys(rules.steps, ON_TIME)
    state = State.at_first(rules.shop)
    lists = read_lists(rules, state, cm.solve(rules.shop, objective="tardiness", workers=1))
    floor = Floor(rules, state, lists, paces)
    floor.play(until=10)
    lent = lists._replace(queues=lists.queues | {"vice": ["Y.1", "X.1"]})
    assert not list(checks.double_bookings(rules, floor.state, lists))
    assert list(checks.double_bookings(rules, floor.state, lent))
    assert not list(checks.false_dates(rules, floor.state, lists, {"X": 40, "Y": 60}, [paces]))
    assert list(checks.false_dates(rules, floor.state, lists, {"X": 40, "Y": 59}, [paces]))


def test_replans_at_a_budget_are_true_to_the_floor():
    chains = [BudgetChain(seed).play() for seed in range(25)]
    assert_no_failures(chains)
    counts = sum((chain.counts for chain in chains), Counter())
    assert counts.keys() >= {"setup", "changeover", "wait for the run", "pause", "after a departure", "advances"}


@pytest.mark.parametrize("seed", [312, 597, 646, 1130, 1555, 1665, 1671, 1822])
def test_a_rare_day_with_a_stand_in_or_a_crew_that_can_be_read_in_two_ways(seed):
    assert_no_failures([BudgetChain(seed).play()])


def test_a_quiet_day_at_a_chance_moves_nothing():
    assert_no_failures([ChanceChain(seed, "observed", samples=0, is_quiet=True).play() for seed in range(4)])


def test_promises_at_a_chance_hold_after_a_replan():
    chains = [ChanceChain(seed, delays, samples=5).play() for seed, delays in enumerate(list(DELAYS) * 8)]
    assert_no_failures(chains)
    # The share in 16 chains has a standard error of about 0.03, so this notices gross faults alone.
    assert share_held([chain.counts for chain in chains], "all").held >= CHANCE - 0.1


@pytest.mark.parametrize("seed", [35, 52, 82, 90, 323, 349, 453, *range(6)])
def test_relays_shares_and_pins_hold_on_the_floor(seed):
    assert_no_failures([BudgetChain(seed, is_flexible=True).play()])
