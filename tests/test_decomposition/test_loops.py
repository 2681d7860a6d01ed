"""The loops on a problem that is no schedule: how much to stock, before demand is known."""

import numpy as np
import pytest

import decomposition as dc
from decomposition import (
    Deadline,
    Node,
    Proposal,
    Search,
    Separation,
    benders,
    best_first,
    column_and_constraint_generation,
)

STOCKS, DEMANDS = range(21), [3, 8, 12, 17]


def cost(stock, demand):
    """Stock costs 2 a unit. Once demand is known, a missing unit costs 7 and a spare one 1."""
    return 2 * stock + 7 * max(0, demand - stock) + max(0, stock - demand)


BEST = min(max(cost(stock, demand) for demand in DEMANDS) for stock in STOCKS)


class Planner:
    def __init__(self, cost=cost):
        self.known, self.cost = [], cost

    def add(self, scenario):
        self.known.append(scenario)

    def solve(self, request):
        value, stock = min((max((self.cost(s, known) for known in self.known), default=0), s) for s in STOCKS)
        return Proposal(stock, value)


class Market:
    def solve(self, stock, deadline):
        value, demand = max((cost(stock, demand), demand) for demand in DEMANDS)
        return Separation(value, [demand])


def test_a_two_stage_problem_is_solved_with_few_scenarios():
    search, master = Search(Deadline(60)), Planner()
    column_and_constraint_generation(master, Market(), search, [8])
    assert (search.status, search.objective, master.known) == ("optimal", BEST, [8, 17, 3])
    assert [step.scenarios for step in search.iterations[:2]] == [(17,), (3,)]
    assert [step.bound for step in search.iterations] == sorted(step.bound for step in search.iterations)


def test_benders_with_cuts():
    class Tangents:
        def solve(self, stock, deadline):
            value, demand = max((cost(stock, demand), demand) for demand in DEMANDS)
            slope = -5 if stock < demand else 3
            return Separation(value, [(slope, value - slope * stock)])

    search = Search(Deadline(60))
    benders(Planner(lambda stock, cut: cut[0] * stock + cut[1]), Tangents(), search)
    assert (search.status, search.objective) == ("optimal", BEST)


def test_a_subproblem_that_timed_out_certifies_nothing():
    class Slow:
        def solve(self, stock, deadline):
            return None

    search = Search(Deadline(60))
    column_and_constraint_generation(Planner(), Slow(), search, [8])
    assert (search.status, search.plan, search.bound) == ("unknown", None, 16)


def test_a_master_that_timed_out_gives_only_its_bound():
    class Hasty(Planner):
        def solve(self, request):
            return Proposal(20, 5)

    search = Search(Deadline(60))
    column_and_constraint_generation(Hasty(), Market(), search)
    assert (search.status, search.objective, search.bound) == ("feasible", cost(20, 3), 5)


def test_a_master_with_no_solution_means_infeasible():
    class Empty(Planner):
        def solve(self, request):
            return Proposal(None, exhausted=True)

    search = Search(Deadline(60))
    column_and_constraint_generation(Empty(), Market(), search)
    assert search.status == "infeasible"


def test_a_bound_above_a_plan_raises():
    search = Search(Deadline(60))
    search.offer("plan", 3)
    with pytest.raises(RuntimeError, match="above"):
        search.raise_bound(4)


def test_best_first_branch_and_bound():
    def node(low, high):
        bound = max(min(cost(stock, demand) for stock in range(low, high + 1)) for demand in DEMANDS)
        return Node(bound, (low, high), low if low == high else None)

    def halves(parent):
        low, high = parent.state
        return node(low, (low + high) // 2), node((low + high) // 2 + 1, high)

    search, late = Search(Deadline(60)), Search(Deadline(0))
    for state in (search, late):
        best_first(node(0, 20), halves, state)
    assert (search.status, search.objective) == ("optimal", BEST)
    assert (late.status, late.bound) == ("unknown", 34)


def test_deadlines_nest_and_pause():
    outer = Deadline(100)
    inner = outer.within(1000)
    with inner.paused():
        assert outer.remaining == outer.remaining == inner.remaining <= 100
    outer.within(5).cancel()
    assert not inner.expired
    outer.cancel()
    assert inner.expired and inner.cancelled


def test_scenarios_may_be_arrays():
    costs = np.array([[1, 9], [5, 4]])  # a row for each scenario, a column for each plan
    rows = []

    class Master:
        add = rows.append

        def solve(self, request):
            worst = np.max(rows, axis=0)
            return dc.Proposal(int(worst.argmin()), int(worst.min()))

    class Subproblem:
        def solve(self, plan, deadline):
            row = costs[costs[:, plan].argmax()]
            return dc.Separation(int(row[plan]), [row, row.copy()])

    search = dc.Search(dc.Deadline(5))
    dc.column_and_constraint_generation(Master(), Subproblem(), search, [costs[0]])
    assert (search.status, search.objective, len(rows)) == ("optimal", 5, 2)
