import math
import random
from fractions import Fraction
from functools import cache
from itertools import pairwise, permutations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ortools.linear_solver import pywraplp

import cpmodels as cm
from cpmodels.hoist.orders import Ray, choices_behind, time_order
from cpmodels.hoist.scaled import Pattern, ScaledLine
from cpmodels.hoist.search import insertion_tables
from cpmodels.runtime import compiled
from decomposition import Deadline
from tests import oracles, strategies
from tests.helpers import examples

METHODS = list(cm.methods()["hoist"])
CHE = cm.example("che")
FRACTIONAL = cm.HoistLine.from_positions([(25, 27), (18, 19), (31, 34), (26, 26), (31, 33)], [3] * 6, range(7))
levels = st.sampled_from([0, 0, 1, 2, Fraction(1, 2), Fraction(4, 3), 5])

# Exhaustive search takes longer than the methods do. So in a quick run, the tests that need it share their lines.
IS_THOROUGH = settings().max_examples > settings.get_profile("quick").max_examples
shared_seeds = strategies.seeds if IS_THOROUGH else st.integers(0, 29)


@cache
def regions_that_can_run(seed):
    """Those of a random line. A pattern that cannot run without delays cannot run with any."""
    regions = oracles.hoist_regions(strategies.hoist_line(seed))
    return [region for region in regions if oracles.least_cycle_time([region], 0) is not None]


@pytest.fixture(params=["python", "compiled"])
def either_kernel(request, monkeypatch):
    monkeypatch.setattr(insertion_tables, "_FEW_MOVES", 0 if request.param == "compiled" else 99)
    monkeypatch.setattr(compiled, "is_loaded", lambda _: False)


def outcome(best):
    return "infeasible" if best is None else "optimal", best


@pytest.mark.parametrize("method", METHODS)
def test_known_answers(method):
    results = [cm.solve(CHE, robustness=level, method=method) for level in (0, 1, 2, 5, 10, 20, 21)]
    assert [(r.status, r.objective) for r in results] == list(
        map(outcome, (109.5, 112.5, 115.5, 139.5, 164.5, 329.5, None))
    )
    assert "tank 3" in results[-1].reason
    result = cm.solve(FRACTIONAL, method=method)
    assert (result.status, result.objective) == ("optimal", Fraction(91, 2))


def test_phillips_and_ungers_line(shared):
    line, optima = (
        cm.read(shared / "examples/phillips-unger.json"),
        [521, 566, 576, 679, 690, 701, 712, 723, 734, 807, 816],
    )
    assert [cm.solve(line, robustness=level).objective for level in range(11)] == optima
    front = cm.tradeoff(line, robustness=(0, 10))
    assert front.proved and [front.cycle_time(level) for level in range(11)] == optima


@examples(2)
@given(shared_seeds, levels)
def test_the_least_cycle_time_agrees_with_exhaustive_search(seed, level):
    line = strategies.hoist_line(seed)
    best = oracles.least_cycle_time(regions_that_can_run(seed), level)
    for method in METHODS:
        result = cm.solve(line, robustness=level, method=method, workers=1)
        assert (method, result.status, result.objective) == (method, *outcome(best))
        assert result.reason if best is None else result.evaluation.robustness >= level
        if result.plan:
            oracles.follow_parts(line, result.plan)


@examples(2)
@given(shared_seeds, st.sampled_from([-1, 0, 1, Fraction(5, 2), 7, 15, 40]))
def test_the_greatest_robustness_agrees_with_exhaustive_search(seed, extra):
    line = strategies.hoist_line(seed)
    regions = regions_that_can_run(seed)
    period = (oracles.least_cycle_time(regions, 0) or 50) + extra
    best = oracles.most_robustness(regions, period)
    for method in METHODS:
        result = cm.solve(line, cycle_time=period, method=method, workers=1)
        assert (method, result.status, result.objective) == (method, *outcome(best))
        assert (
            result.reason if best is None else (result.plan.cycle_time, result.evaluation.robustness) == (period, best)
        )


@examples(2)
@given(seed=shared_seeds)
def test_the_front_agrees_with_exhaustive_search(either_kernel, seed):
    line, rng, tiny = strategies.hoist_line(seed), random.Random(seed), Fraction(1, 10**9)
    regions = regions_that_can_run(seed)
    if oracles.least_cycle_time(regions, 0) is None:
        with pytest.raises(cm.InputError, match="no trade-off"):
            cm.tradeoff(line, robustness=(0, 12))
        return
    front = cm.tradeoff(line, robustness=(0, 12))
    top = front.ideal[0]
    probes = [top * Fraction(rng.randint(0, 997), 997) for _ in range(5)]
    probes += [end + step for piece in front.pieces for end in (piece.start, piece.end) for step in (-tiny, 0, tiny)]
    assert front.proved and all(left.end == right.start for left, right in pairwise(front.pieces))
    assert top == 12 or oracles.least_cycle_time(regions, top + tiny) is None
    for level in (level for level in probes if 0 <= level <= top):
        assert front.cycle_time(level) == oracles.least_cycle_time(regions, level)
    assert all(below < above for _, below, above in front.jumps)


@pytest.mark.parametrize("seed", range(3) if IS_THOROUGH else [0])
def test_the_front_agrees_with_direct_solves_on_a_longer_line(seed):
    line, rng = cm.generate("che", tanks=9, width=2, seed=seed), random.Random(seed)
    front = cm.tradeoff(line, robustness=(0, 15))
    probes = [Fraction(rng.randint(0, 150), 10) for _ in range(2)]
    for level in probes + [jump + step for jump, *_ in front.jumps for step in (0, Fraction(1, 100)) if jump < 14]:
        assert cm.solve(line, robustness=level, method="cp", workers=1).objective == front.cycle_time(level)


@examples(3)
@given(shared_seeds, levels)
def test_the_first_bounds_hold_for_every_order(seed, level):
    line = strategies.hoist_line(seed)
    scaled, regions = ScaledLine.of(line), regions_that_can_run(seed)
    least, most = (end(level * Fraction(scaled.scale)) for end in (scaled.shortest_cycle, scaled.longest_cycle))
    periods = [oracles.least_cycle_time([region], level) for region in regions]
    assert all(least <= period * scaled.scale <= most for period in periods if period is not None)


@examples(3)
@given(strategies.seeds)
def test_the_moves_still_to_come_add_at_least_their_detours(seed):
    line = ScaledLine.of(strategies.hoist_line(seed))
    moves = random.Random(seed).sample(range(line.size), line.size)
    tables = insertion_tables.Tables(line, Ray.at_robustness(Fraction(0), Fraction(1)), Fraction(1), Deadline())

    def round_trip(order):
        return sum(line.nearest[a][b] for a, b in pairwise([*order, order[0]]))

    for depth, to_come in enumerate(tables.sequence(moves).to_come):
        for order in permutations(moves):
            assert round_trip([move for move in order if move in moves[: depth + 1]]) + to_come <= round_trip(order)


@examples(5)
@given(seed=strategies.seeds, level=st.integers(0, 2))
def test_any_sequence_of_insertions_finds_exactly_the_patterns_of_a_slice(either_kernel, seed, level):
    problem, rng = strategies.hoist_line(seed), random.Random(seed)
    line, first = ScaledLine.of(problem), Fraction(rng.randint(10, 120))
    ray, last = Ray.at_robustness(Fraction(level), first), first + rng.choice([0, 3, 40])
    tables = insertion_tables.Tables(line, ray, last, Deadline())
    sequence, weights = tables.sequence(rng.sample(range(line.size), line.size)), tables.weights(first, last)
    stack, room, depth, found = tables.stack(), tables.workspace(), -1, set()
    while depth:
        depth, pattern = tables.search(weights, sequence, stack, room, depth, 7)
        found |= {pattern} - {None}
    patterns = (Pattern(order, (0, *laps)) for order, laps in oracles.hoist_patterns(problem))
    fitting = {pattern for pattern in patterns if (time_order(line, pattern, ray).parameter or last + 1) <= last}
    assert found <= fitting and {pattern.order for pattern in found} == {pattern.order for pattern in fitting}
    assert not tables.is_compiled or tables.estimate(weights, sequence, room, 64, 1).pattern in {*found, None}


@examples(3)
@given(strategies.seeds, st.integers(0, 2))
def test_a_cut_removes_no_better_pattern(seed, level):
    problem = strategies.hoist_line(seed)
    line, ray = ScaledLine.of(problem), Ray.at_robustness(Fraction(level), Fraction(1))
    patterns = [Pattern(order, (0, *laps)) for order, laps in oracles.hoist_patterns(problem)]
    periods = {pattern: time_order(line, pattern, ray).parameter or math.inf for pattern in patterns}
    for pattern in random.Random(seed).sample(patterns, min(20, len(patterns))):
        pairs, laps = choices_behind(line, pattern, ray)
        for better in (other for other in patterns if periods[other] < periods[pattern]):
            same_order = all(better.order.index(a) < better.order.index(b) for a, b in pairs)
            assert not same_order or any(better.laps[step] != count for step, count in laps.items())


def test_a_front_that_runs_out_of_time_says_what_is_proved():
    line = cm.generate("che", tanks=14, width=2.5)
    front = cm.tradeoff(line, robustness=(0, 10), time_limit=0)
    assert (front.proved, front.proved_to, front.pieces[-1].end) == (False, None, 10)
    assert "none of it" in str(front) and front.cycle_time(5) >= cm.solve(line, robustness=5).objective


def linear_program(line, order, laps, total_slack, period):
    """(11) to (22) for one order, with consecutive moves only."""
    lp = pywraplp.Solver.CreateSolver("GLOP")
    cycle, starts, loaded, empty = (
        lp.NumVar(period or 0, period or 1e6, ""),
        *([lp.NumVar(0, 1e6, "") for _ in order] for _ in range(3)),
    )
    lp.Add(starts[0] == 0)
    for a, b in pairwise([*order, 0]):
        lp.Add(starts[a] + float(line.moves[a] + line.travel[a + 1][b]) + empty[a] <= (starts[b] if b else cycle))
        lp.Add(loaded[a] <= empty[a])
    for tank, fills, empties, wraps in oracles.hoist_windows(line, order, laps):
        soak = starts[empties] - starts[fills] - float(line.moves[fills]) + cycle * wraps
        lp.Add(soak >= float(tank.min) + loaded[fills])
        lp.Add(soak <= float(1e6 if tank.max is None else tank.max))
    lp.Add(sum(loaded + empty) >= total_slack)
    lp.Minimize(-sum(loaded + empty) if period else cycle)
    return lp.Objective().Value() if lp.Solve() == lp.OPTIMAL else None


@given(
    strategies.seeds, st.sampled_from([{"robustness": 0}, {"robustness": 25}, {"robustness": 70}, {"cycle_time": 60}])
)
def test_the_sum_of_slacks_agrees_with_a_linear_program_for_each_order(seed, goal):
    line = strategies.hoist_line(seed, most_tanks=4)
    found = [
        linear_program(line, *p, goal.get("robustness", 0), goal.get("cycle_time"))
        for p in oracles.hoist_patterns(line)
    ]
    best = min((value for value in found if value is not None), default=None)
    result = cm.solve(line, measure="sum", **goal)
    assert result.status == outcome(best)[0]
    assert best is None or float(result.objective) == pytest.approx(abs(best), abs=1e-6)


def test_the_sampled_front_of_the_sum_rises():
    front = cm.tradeoff(CHE, measure="sum", robustness=(0, 120), points=3)
    assert front.proved and front.pieces[0].end_cycle_time == 109.5 and front.pieces[-1].end >= 120
    assert all(a.end < b.end and a.end_cycle_time < b.end_cycle_time for a, b in pairwise(front.pieces))
    assert front.cycle_time(60) == cm.solve(CHE, measure="sum", robustness=60).objective
