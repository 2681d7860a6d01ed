"""The basic cyclic scheduling problem: no machines, so one plan, and only its cycle time to prove."""

from collections import Counter
from fractions import Fraction
from typing import NamedTuple

from cpmodels.backends import milp
from cpmodels.cyclic.run import CyclicRun
from instances.errors import InputError

_SMALLEST_DUAL = 1e-9  # anything less is the solver's noise


class _Row(NamedTuple):
    """The constraint of one arc in one scenario."""

    constraint: milp.Constraint
    scenario: int
    tail: int
    head: int
    length: int
    height: int


def _require_no_machines(run: CyclicRun, method: str) -> None:
    if run.shop.machines:
        raise InputError(f'method "{method}" is for shops with no machines (every machine null); "auto" would do')


def howard(run: CyclicRun) -> None:
    """End the search at once. The evaluator is the robust Howard, and it has judged the only plan."""
    _require_no_machines(run, "howard")
    run.search.exhaust()


def _are_circuits(rows: list[_Row]) -> bool:
    """Return whether, in each scenario, as many of these arcs enter each node as leave it."""
    leaving = Counter((row.scenario, row.tail) for row in rows)
    entering = Counter((row.scenario, row.head) for row in rows)
    return leaving == entering


def lp(run: CyclicRun) -> None:
    """Find the least cycle time at which every arc holds in every scenario: (5) and (6) of Hamaz et al. (2022)."""
    _require_no_machines(run, "lp")
    milp.check_magnitude(run.upper)
    graph = run.network.graph()
    model = milp.new_model()
    cycle_time = model.add_variable(lb=0)
    model.minimize(cycle_time)
    rows = []
    for number, scenario in enumerate(run.all_scenarios()):
        lengths = [by_mode[0] for by_mode in scenario.lengths(run.shop)]
        lengths.append(0)  # the gate
        starts = [model.add_variable(lb=0) for _ in lengths]
        for tail, head, height in zip(graph.tails, graph.heads, graph.heights):
            run.deadline.check()
            constraint = model.add_linear_constraint(starts[head] - starts[tail] + height * cycle_time >= lengths[tail])
            rows.append(_Row(constraint, number, tail, head, lengths[tail], height))

    outcome = milp.solve(model, run.deadline, run.settings)
    if outcome.bound is not None:
        run.search.raise_bound(run.rounded_up(outcome.bound))
    if outcome.finished and outcome.solution:
        # The rows with a dual value form the critical circuit, whose ratio is a bound with no tolerance in it.
        binding = [row for row in rows if abs(outcome.solution.dual(row.constraint)) > _SMALLEST_DUAL]
        if binding and _are_circuits(binding):
            length = sum(row.length for row in binding)
            height = sum(row.height for row in binding)
            run.search.raise_bound(Fraction(length, height))
