"""The walk's layers agree with each other, and a calendar answers the same for one time and for many."""

import random

import numpy as np
import pytest
from hypothesis import given

import cpmodels as cm
from cpmodels.delays.distributions import Outcomes
from cpmodels.jobshop.judge.graph import Graph
from cpmodels.shops.scenarios import Scenario
from cpmodels.timing import calendars, walking
from cpmodels.timing.calendars import ScaledCalendar
from cpmodels.timing.uncertainty.outlook import ScenarioOutlook
from cpmodels.timing.uncertainty.samples import SampleLayers
from tests import strategies
from tests.helpers import examples, new_run


@pytest.mark.parametrize("most_listed", [2, 1000])
@pytest.mark.parametrize("kind", [int, float])
@given(seed=strategies.seeds)
def test_arrays_of_times_get_the_answers_of_single_times(monkeypatch, most_listed, kind, seed):
    monkeypatch.setattr(calendars, "_MOST_LISTED", most_listed)
    rng = random.Random(seed)
    value = strategies.calendar(rng)
    calendar = ScaledCalendar(value)
    for reach in (5, 60, 400):
        times = np.array([rng.randrange(4 * reach) / 4 for _ in range(30)]).astype(kind)
        works = np.array([rng.randrange(40) / 4 for _ in times]).astype(kind)
        room = rng.randint(1, value.longest_stretch or 9)
        assert list(calendar.clock_each(times)) == [value.clock(time) for time in times]
        assert list(calendar.finish_each(times, works)) == list(map(value.finish, times, works))
        assert list(calendar.first_fit_each(times, room)) == [value.first_fit(time, room) for time in times]
        for time, work in zip(map(int, times), map(int, works)):
            assert calendar.finish(time, work) == value.finish(time, work)
            assert calendar.first_fit(time, room) == value.first_fit(time, room)


@examples(2)
@given(strategies.seeds)
def test_a_forgetful_walk_over_samples_agrees_with_one_scenario_at_a_time(seed):
    run = new_run(strategies.real_shop(seed, operations=12))
    graph = Graph.of(run.shop, next(run.first_plans()))
    shares = np.random.default_rng(seed).integers(0, 2, (run.shop.size, 20)).astype(float)
    completions = dict(
        walking.ForgetfulWalk(graph).completions(SampleLayers(20, lambda operation: Outcomes(1, shares[operation])))
    )
    for sample in range(20):
        promises = ScenarioOutlook(graph, Scenario(np.flatnonzero(shares[:, sample]).tolist())).promises
        assert [completions[job][sample] for job in range(len(promises))] == promises


@given(strategies.seeds)
def test_least_ready_is_the_inverse_of_finish(seed):
    run = new_run(strategies.real_shop(seed, operations=8))
    for event in Graph.of(run.shop, next(run.first_plans())).events.values():
        for end in range(30):
            ready = walking.least_ready(event, event.duration, end)
            reaching = [time for time in range(31) if walking.finish(event, time, event.duration) >= end]
            assert max(0, ready) == reaching[0]


@pytest.mark.parametrize("operations", [100, 130])
def test_a_large_budget_is_exact_whether_or_not_it_covers_the_paths(operations):
    shop = cm.JobShop([[("A", 1, step + 1) for step in range(operations)], *[[("B", 1, 1)]] * 20])
    check = cm.evaluate(shop, cm.solve(shop, time_limit=0), budget=110)
    late = range(operations, 0, -1)[:110]
    assert (check.objective, len(check.scenario)) == (operations + sum(late), len(late))
