"""The annealing engine's copy of the timing rule, against the judge."""

import math
import random
from functools import cache

import attrs
import numpy as np
import pytest

import cpmodels as cm
from cpmodels.jobshop.judge.graph import Graph
from cpmodels.jobshop.search.annealing import engine, sample_tables
from cpmodels.jobshop.search.annealing.anneal_kernel import PARTS_OF_A_VALUE
from cpmodels.jobshop.search.annealing.anneal_tables import NEVER
from cpmodels.jobshop.search.annealing.landscape import Landscape
from cpmodels.jobshop.search.annealing.under_terms import Freedom, under_terms
from cpmodels.jobshop.search.construction.crew_dispatching import Recipes
from cpmodels.shops.scenarios import Scenario
from cpmodels.timing.uncertainty.outlook import ScenarioOutlook
from decomposition import Deadline
from tests import strategies
from tests.helpers import new_run
from tests.real_oracle import OBJECTIVES

SHOPS = {
    "machines": strategies.real_shop,
    "people": strategies.staffed_shop,
    # Few large shops with relays can be staffed, so drawing one takes many tries.
    "relays": cache(lambda seed, operations: strategies.relay_shop(seed, min(operations, 18))),
    "lots": strategies.lot_shop,
    "shipping": strategies.shipping_shop,
}


def hot_search(landscape, start, seed):
    style = attrs.evolve(engine.usual_style(landscape), hot=3, cold=1)
    return engine.Annealing(landscape, style, start, print, seed)


def calls(search, start, effort):
    """Yield what each of a few calls of the kernel gives, each of which goes on from the last."""
    controls = search._draw_controls(-NEVER)._replace(effort=effort)
    choices = search._landscape.choices_of(start)
    for state in range(1, 5):
        ending = search.call_kernel(choices, controls, np.array([state * 7919]), Deadline())
        choices = ending.last.choices
        yield ending


@pytest.mark.parametrize(("operations", "effort", "seeds"), [(7, 80, 5), (30, 20_000, 20)], ids=["Python", "compiled"])
@pytest.mark.parametrize("kind", SHOPS)
def test_after_many_moves_the_kernel_has_the_times_of_the_judge(kind, operations, effort, seeds):
    compared = 0
    for seed in range(seeds):
        run = new_run(SHOPS[kind](seed, operations=operations), budget=seed % 3, objective=OBJECTIVES[seed % 5])
        start = next(run.first_plans())
        landscape = Landscape.of(run.shop, run.budget, run.objective, start)
        if not landscape.is_exact:
            continue
        search = hot_search(landscape, start, seed)
        for best, last in calls(search, start, effort):
            assert run.value(run.adopt(run.export(landscape.sequencing(best.choices)))) == best.merit, seed
            afresh = search.booked(last.choices, Deadline())
            assert (afresh.last.promise == last.promise).all(), seed
            promises = run.outlook(landscape.sequencing(afresh.best.choices)).promises
            if max(promises) < landscape.horizon:
                assert list(last.promise[:, -1]) == list(promises), seed
                compared += 1
    assert compared >= seeds


def thirty_operations(kind, seed, **goal):
    run = new_run(SHOPS[kind](seed, operations=30), objective=OBJECTIVES[seed % 5], **goal)
    start = next(run.first_plans())
    return run, start, Landscape.of(run.shop, run.budget, run.objective, start)


@pytest.mark.parametrize("kind", SHOPS)
def test_each_sample_has_the_times_that_the_judge_gives_its_scenario(kind):
    compared = 0
    for seed in range(12):
        run, start, landscape = thirty_operations(kind, seed, budget=0)
        if not landscape.is_exact:
            continue
        rng = random.Random(seed)
        scenarios = [Scenario(frozenset(rng.sample(range(run.shop.size), late))) for late in range(8)]
        lengths = [scenario.lengths(run.shop) for scenario in scenarios]
        samples = sample_tables.of_scenarios(run.shop, lengths, [0] * 8, landscape.horizon)
        if seed % 2 == 0:
            samples = samples._replace(worth=sample_tables.MEAN, weights=np.full(8, 1 / 8))
        landscape = attrs.evolve(landscape, samples=samples)
        for best, _ in calls(hot_search(landscape, start, seed), start, 5000):
            graph = Graph.of(run.shop, landscape.sequencing(best.choices))
            values = [run.objective.value(ScenarioOutlook(graph, scenario).promises) for scenario in scenarios]
            assert best.merit / PARTS_OF_A_VALUE == (max(values) if seed % 2 else np.mean(values)), seed
            compared += 1
    assert compared >= 24


@pytest.mark.parametrize("kind", SHOPS)
def test_under_terms_the_limits_hold_and_each_price_is_up_to_date(kind):
    paid = 0
    for seed in range(15):
        run, start, landscape = thirty_operations(kind, seed, budget=seed % 2)
        slack = {job: [9] * landscape.sizes.layers for job in range(0, len(run.shop.jobs), 2)}
        old = [operation for operation in range(run.shop.size) if operation % 4]
        freedom = Freedom(start, old, old[:3], 1.0, slack, [1])
        landscape = under_terms(landscape, start, freedom, Deadline())
        search = hot_search(landscape, start, seed)
        for _, last in calls(search, start, 5000):
            afresh = search.booked(last.choices, Deadline()).last
            assert list(afresh.price) == list(last.price), seed
            assert (afresh.promise <= landscape.terms.limits).all(), seed
            assert last.price.sum() < math.inf
            paid += last.price.sum()
    assert paid > 100


@pytest.mark.parametrize("parts", [1, 3])
def test_dispatching_on_a_large_shop_gives_valid_plans_that_beat_the_first(parts):
    book = cm.generate("orders", jobs=40, operators=4, setters=2)
    book = attrs.evolve(book, jobs=[attrs.evolve(job, parts=parts) for job in book.jobs])
    run = new_run(book, budget=2, objective="tardiness")
    start = next(run.first_plans())
    landscape = Landscape.of(run.shop, run.budget, run.objective, start)
    search = hot_search(landscape, start, 0)
    tries = Recipes(landscape, start).tries(
        lambda choices: search.booked(choices, Deadline()).best, np.random.default_rng(0), Deadline()
    )
    found = [next(tries) for _ in range(3)]
    values = [run.value(run.adopt(run.export(landscape.sequencing(each.choices)))) for each in found]
    assert values == [each.merit for each in found]
    assert run.value(start) > values[0] > values[1] > values[2]
