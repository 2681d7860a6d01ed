import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import cpmodels as cm
from cpmodels.shops.search.population import Population
from tests import oracles, real_oracle, strategies

JUVIN, CHE = cm.example("juvin"), cm.example("che")


def test_the_price_of_robustness():
    price = cm.tradeoff(JUVIN)
    assert [(r.status, r.objective) for r in price.results] == [
        ("optimal", v) for v in (221, 319, 398, 441, 471, 471, 471)
    ]
    assert price.nominal_plan == tuple(
        cm.evaluate(JUVIN, price.results[0], budget=budget).objective for budget in range(7)
    )
    assert price.to_frame().price[2] == pytest.approx(398 / 221 - 1)
    assert price.results[5].history[-1].bound == 471 and len(price.results[5].history) <= 4  # proved by reuse alone


@given(strategies.seeds)
def test_a_cyclic_shops_price_agrees_with_exhaustive_search(seed):
    shop = strategies.cyclic_shop(seed)
    optima = [oracles.best_cycle_time(shop, budget) for budget in (0, 1, 3)]
    assume(optima[0] is not None)
    assert [result.objective for result in cm.tradeoff(shop, budgets=[3, 1]).results] == optima


@pytest.mark.parametrize("time_limit", [0, 60])  # without time the next budget gets no run
def test_an_unproved_plan_is_no_bound_for_the_next_budget(monkeypatch, time_limit):
    shop = cm.with_deviations(cm.generate("jobshop", operations=16), "0%")
    best = cm.solve(shop).objective
    monkeypatch.setattr(Population, "run", lambda *_: None)
    results = cm.tradeoff(shop, budgets=[1], method="local", time_limit=time_limit).results
    assert results[1].bound <= best < results[0].objective


@given(strategies.seeds, st.sampled_from(real_oracle.OBJECTIVES))
def test_a_real_shops_price_agrees_with_exhaustive_search(seed, objective):
    shop = strategies.real_shop(seed)
    oracle, price = real_oracle.Shop(shop), cm.tradeoff(shop, budgets=[2], objective=objective)
    assert [result.objective for result in price.results] == [oracle.ranked(b, objective)[0][0] for b in (0, 2)]
    assert price.nominal_plan[1] == oracle.value(oracle.promises(price.results[0].plan.sequences, 2), objective)
    assert "nominal plan" in str(price)


@given(strategies.seeds, st.sampled_from(real_oracle.OBJECTIVES))
def test_simulation_follows_every_rule(seed, objective):
    shop = strategies.real_shop(seed)
    oracle = real_oracle.Shop(shop)
    plan = next(oracle.plans())
    for chance, late in ((0, ()), (1, oracle.steps)):
        run = cm.simulate(
            shop, plan, objective=objective, budget=1, probability=chance, distribution="full", samples=20
        )
        ends, promises = oracle.completions(plan, late), oracle.promises(plan, 1)
        assert set(run.values) == {float(oracle.value(ends, objective))}
        assert run.risk == (oracle.value(ends, objective) > oracle.value(promises, objective))
        if not chance:
            assert run.budget_for(1) == 0
        for job in shop.jobs:
            within_due = None if job.due is None else ends[job.name] <= job.due
            assert run.jobs[job.name] == cm.JobChances(
                promises[job.name], ends[job.name] <= promises[job.name], job.due, within_due
            )


def test_a_jobs_chance_of_meeting_its_due_date():
    # It ends uniformly from 4 to 8, unless it passes 6, when the machine closes until 20.
    shop = cm.JobShop([cm.Job([("A", 4, 4)], due=7)], machines=[cm.Machine("A", closed=[(6, 20)])])
    simulation = cm.simulate(shop, {"A": ["J1.1"]}, budget=1)
    assert simulation.jobs["J1"].within_due == pytest.approx(0.5, abs=0.02)
    assert (simulation.jobs["J1"].promise, simulation.jobs["J1"].within_promise) == (22, 1)
    assert not ((simulation.values > 6) & (simulation.values < 20)).any() and "Due dates met  J1" in str(simulation)


def test_without_time_the_price_still_rises():
    objectives = [r.objective for r in cm.tradeoff(cm.generate("jobshop", operations=70), time_limit=0).results]
    assert objectives == sorted(objectives)


@pytest.mark.parametrize("wip", [None, 1, 2])
def test_samples_lie_between_nominal_and_all_late(wip):
    shop = cm.CyclicShop(JUVIN.jobs, wip=wip) if wip else JUVIN
    result = cm.solve(shop, budget=1)
    nominal, worst = (cm.evaluate(shop, result, budget=budget).objective for budget in (0, "100%"))
    simulation = cm.simulate(shop, result, samples=2000)
    assert nominal <= simulation.values.min() < simulation.quantile(0.5) < simulation.values.max() <= worst
    assert set(cm.simulate(shop, result, probability=0, samples=5).values) == {float(nominal)}
    assert set(cm.simulate(shop, result, distribution="full", samples=5).values) == {float(worst)}
    assert np.array_equal(simulation.values, cm.simulate(shop, result, samples=2000).values)
    needed = simulation.budget_for(0.9)
    risks = [cm.simulate(shop, result, budget=budget, samples=2000).risk for budget in (needed - 1, needed)]
    assert risks[0] > 0.1 >= risks[1]


def test_the_risk_is_binomial_on_one_machine():
    # More than one of four is late with chance 1 - 5/16.
    shop = cm.JobShop([[("A", 0.1, 0.2)] * 4])
    simulation = cm.simulate(shop, cm.solve(shop, budget=1), probability=0.5, distribution="full", samples=40_000)
    assert simulation.risk == pytest.approx(11 / 16, abs=0.01)


def test_a_hoist_breaks_windows_only_beyond_its_robustness():
    result = cm.solve(CHE, robustness=2)
    assert cm.simulate(CHE, result, delay=2, distribution="full").risk == 0 == cm.simulate(CHE, result, delay=2).risk
    assert 0.4 < cm.simulate(CHE, result, delay=4).risk < 1


def test_a_simulation_states_its_assumption_and_tries_others():
    text = " ".join(str(cm.simulate(JUVIN, cm.solve(JUVIN, budget=2), distribution="full", samples=2000)).split())
    assert "Assumption every operation is late" in text and "--probability" in text
    assert "95 % of samples is 1 at a chance of 0.05" in text


def test_a_trade_off_says_which_budgets_it_searched():
    assert "budgets 0, 1, 2 objective" in " ".join(str(cm.tradeoff(JUVIN, budgets=[1, 2])).split())
    hurried = cm.tradeoff(cm.JobShop(strategies.hard_jobs(8)), budgets=[1, 2], time_limit=0)
    assert hurried.skipped == (0, 1, 2) and "no time was left to search 0, 1, 2" in str(hurried)
