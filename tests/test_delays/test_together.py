"""Correlation and breakdowns, against a sampler that shares no code with the product's."""

import math
import random
import warnings
from statistics import NormalDist, fmean

import attrs
import pandas as pd
import pytest

import cpmodels as cm

SIGMA = 0.4
FACTORS = [0.8, 1, 1, 1.3, 2.5]
STEPS = [("saw", 60), ("mill", 200), ("lathe", 90), ("mill", 120), ("bench", 40)]
SHOP = cm.JobShop([[(name, time + 7 * job, time // 2) for name, time in STEPS] for job in range(4)], unit="min")
PLAN = cm.solve(SHOP, budget=0, time_limit=0).plan
LENGTHS = {
    "lognormal": lambda score, time, deviation: time * math.exp(SIGMA * score),
    "observed": lambda score, time, deviation: time * FACTORS[int(len(FACTORS) * NormalDist().cdf(score))],
    "uniform": lambda score, time, deviation: time + deviation * NormalDist().cdf(score),
}


def scores(rng, count, correlation):
    shared = rng.gauss(0, 1)
    return [math.sqrt(correlation) * shared + math.sqrt(1 - correlation) * rng.gauss(0, 1) for _ in range(count)]


def failures(rng, work, means):
    """Yield after how much work each failure comes, and how long its repair takes."""
    done = rng.expovariate(1 / means[0]) if means else work
    while done < work:
        yield done, rng.expovariate(1 / means[1])
        done += rng.expovariate(1 / means[0])


def shares_kept(promises, kind, correlation, breakdowns, samples=6000):
    rng = random.Random(1)
    starts = cm.evaluate(SHOP, PLAN).starts()
    in_turn = sorted(((job, step) for job in SHOP.jobs for step in job.operations), key=lambda one: starts[one[1].name])
    kept = dict.fromkeys(promises, 0)
    for _ in range(samples):
        luck = {job.name: scores(rng, len(STEPS), correlation) for job in SHOP.jobs}
        free = {}
        for job, step in in_turn:
            (mode,) = step.modes
            work = LENGTHS[kind](luck[job.name].pop(), mode.duration, mode.deviation)
            means = breakdowns.get(mode.machine, breakdowns.get(None))
            work += sum(repair for _, repair in failures(rng, work, means))
            free[job.name] = free[mode.machine] = max(free.get(job.name, 0), free.get(mode.machine, 0)) + work
        for job, promise in promises.items():
            kept[job] += free[job] <= promise
    return [count / samples for count in kept.values()]


def delays_of(kind, **more):
    if kind == "lognormal":
        return cm.Delays.lognormal(SIGMA, **more)
    return cm.Delays.observed(FACTORS, **more) if kind == "observed" else cm.Delays(**more)


@pytest.mark.parametrize("kind", LENGTHS)
@pytest.mark.parametrize(
    ("correlation", "breakdowns"),
    [(0.6, {}), (0, {"mill": (900, 240)}), (0.3, {None: (2000, 100), "mill": (600, 200)})],
)
def test_promises_hold_nine_times_in_ten(kind, correlation, breakdowns):
    delays = delays_of(kind, correlation=correlation, breakdowns=breakdowns)
    shares = shares_kept(cm.evaluate(SHOP, PLAN, chance=0.9, delays=delays).promises, kind, correlation, breakdowns)
    assert 0.89 <= fmean(shares) <= 0.92
    assert min(shares) > 0.885
    blind = cm.evaluate(SHOP, PLAN, chance=0.9, delays=delays_of(kind)).promises
    assert min(shares_kept(blind, kind, correlation, breakdowns, 2000)) < 0.885


def made_up_log(correlation, breakdowns, orders=900):
    rng = random.Random(3)
    rows = []
    stops = []
    now = 0
    for order in range(orders):
        for number, ((machine, time), score) in enumerate(zip(STEPS, scores(rng, len(STEPS), correlation))):
            work = time * math.exp(SIGMA * score)
            down = 0
            for done, repair in failures(rng, work, breakdowns.get(machine)):
                stops.append((machine, round(now + done + down, 2), round(now + done + down + repair + 0.01, 2)))
                down += repair
            rows.append((f"O{order}", number, machine, now, round(now + work + down, 2), time))
            now = math.ceil(now + work + down + 1)
    return pd.DataFrame(rows, columns=["order", "step", "machine", "start", "end", "planned (min)"]), stops


def test_promises_from_a_log_with_both_hold(tmp_path, cli):
    breakdowns = {"mill": (1200, 240), "saw": (900, 120)}
    log, stops = made_up_log(0.4, breakdowns)
    delays = cm.learn(log, downtime=stops)
    assert delays.correlation == pytest.approx(0.4, abs=0.05)
    assert delays.breakdowns == {name: pytest.approx(means, rel=0.25) for name, means in breakdowns.items()}
    assert delays.learnt.order_test == pytest.approx({level: level for level in (0.5, 0.8, 0.9, 0.95)}, abs=0.07)
    shares = shares_kept(cm.evaluate(SHOP, PLAN, chance=0.9, delays=delays).promises, "lognormal", 0.4, breakdowns)
    assert 0.85 <= min(shares) <= max(shares) <= 0.95
    log.to_csv("log.csv", index=False)
    pd.DataFrame(stops, columns=["Machine", "From", "To"]).to_csv("down.csv", index=False)
    status, out, _ = cli("learn log.csv --downtime down.csv --out delays.json")
    assert (status, "mill fails after" in out, "Whole orders" in out) == (0, True, True)
    assert cm.read_delays("delays.json") == delays


def test_steps_that_vary_apart_get_no_correlation():
    assert cm.learn(made_up_log(0, {}, 200)[0]).correlation == 0


def test_the_back_test_of_orders_sees_what_that_of_steps_does_not():
    log = made_up_log(0, {}, 300)[0]
    slips = log.index[:800:60]
    log.loc[slips, "start"] -= 50 * log.loc[slips, "planned (min)"]
    log[["start", "end"]] += 20_000
    learnt = cm.learn(log).learnt
    assert learnt.back_test[0.95] < 0.985 < learnt.order_test[0.95]


def test_downtime_that_the_log_has_no_work_for_is_named():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        delays = cm.learn(made_up_log(0, {}, 50)[0], downtime=[("press", 10, 20), ("Saw", 5, 15)])
    assert list(delays.breakdowns) == ["saw"]
    assert ["press" in str(caught[0].message), "under 5 times" in str(caught[1].message)] == [True, True]


def test_breakdowns_are_converted_to_the_shops_unit():
    in_minutes = cm.Delays(breakdowns={"mill": (600, 120)})
    in_hours = attrs.evolve(in_minutes, breakdowns={"mill": (10, 2)}, unit="h")
    first, second = (cm.evaluate(SHOP, PLAN, chance=0.9, delays=one).promises for one in (in_minutes, in_hours))
    assert first == second


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"correlation": 1.5}, "the correlation"),
        ({"breakdowns": {"mill": (0, 5)}}, "above 0"),
        ({"breakdowns": [1, 2]}, "by machine"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(cm.InputError, match=message):
        cm.evaluate(SHOP, PLAN, chance=0.9, delays=cm.Delays.lognormal(SIGMA, **arguments))


def test_a_misspelt_machine_is_named():
    with pytest.warns(UserWarning, match="mil"):
        cm.evaluate(SHOP, PLAN, chance=0.9, delays=cm.Delays(breakdowns={"mil": (50, 5)}))


def test_breakdowns_with_a_unit_need_a_shop_with_one():
    with pytest.raises(cm.InputError, match="the shop has no unit"):
        cm.evaluate(attrs.evolve(SHOP, unit=None), PLAN, delays=cm.Delays(breakdowns={"mill": (10, 2)}, unit="h"))
