"""The latest releases, against evaluating the plan with them."""

from fractions import Fraction

import attrs
import pytest

import cpmodels as cm
from cpmodels.jobshop.data.scaled import ScaledJobShop
from tests import strategies

SHOPS = [strategies.shipping_shop, strategies.share_shop, strategies.lot_shop, strategies.staffed_shop]


def released(shop, releases):
    return attrs.evolve(shop, jobs=[attrs.evolve(job, release=releases[job.name]) for job in shop.jobs])


def keeps_dates(shop, result, releases, **goal):
    limits = {job.name: max(result.evaluation.promises[job.name], job.due or 0) for job in shop.jobs}
    promises = cm.evaluate(released(shop, releases), result.plan, **goal).promises
    return all(promises[job] <= limit for job, limit in limits.items())


def check(seed):
    shop = SHOPS[seed % 4](seed, 6)
    shop = attrs.evolve(shop, jobs=[attrs.evolve(job, due=job.due and 3 * job.due) for job in shop.jobs])
    result = cm.solve(shop, budget=seed % 3, time_limit=0, workers=1)
    releases = result.evaluation.latest_releases()
    assert keeps_dates(shop, result, releases, budget=seed % 3)
    step = Fraction(1, ScaledJobShop.from_problem(shop).scale)
    for job in releases:
        assert not keeps_dates(shop, result, releases | {job: releases[job] + step}, budget=seed % 3)


@pytest.mark.parametrize("seed", range(48))
def test_at_a_budget_all_dates_hold_and_one_step_later_breaks_one(seed):
    check(seed)


@pytest.mark.parametrize(
    "goal",
    [{"chance": 0.9, "delays": cm.Delays.lognormal(0.3)}, {"budget": cm.Budget(total=2, per_job=1)}],
    ids=["chance", "limits"],
)
def test_otherwise_each_order_gets_a_share_of_its_slack(goal):
    jobs = {name: cm.Job([("saw", 10, 3), ("mill", 10, 3)], due=due) for name, due in (("A", 100), ("B", 200))}
    shop = cm.JobShop(jobs)
    result = cm.solve(shop, objective="tardiness", time_limit=0, workers=1, **goal)
    releases = result.evaluation.latest_releases()
    assert keeps_dates(shop, result, releases, **goal)
    assert not keeps_dates(shop, result, {job: time + 8 for job, time in releases.items()}, **goal)
    assert (60 < releases["A"] < 80, 150 < releases["B"] < 180) == (True, True)


def test_after_a_replan_the_given_date_stands_for_the_due_date():
    shop = cm.JobShop({"A": cm.Job([("saw", 10)], due=100)})
    old = cm.solve(shop)
    assert old.evaluation.latest_releases() == {"A": 90}
    assert cm.replan(shop, old, given={"A": 40}).evaluation.latest_releases() == {"A": 30}
