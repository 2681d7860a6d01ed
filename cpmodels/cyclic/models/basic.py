"""The basic cyclic scheduling problem: no machines, so one plan, and only its cycle time to prove."""

from collections import Counter
from fractions import Fraction

from cpmodels.backends import milp
from cpmodels.core import farey
from cpmodels.cyclic.run import CyclicRun
from instances.errors import InputError


def _require_no_machines(run: CyclicRun, method: str) -> None:
    if run.shop.machines:
        raise InputError(f'method "{method}" is for shops with no machines (every machine null); "auto" would do')


def howard(run: CyclicRun) -> None:
    """The evaluator is the robust Howard, and it has judged the only plan."""
    _require_no_machines(run, "howard")
    run.search.exhaust()


def lp(run: CyclicRun) -> None:
    """The least cycle time at which every arc holds in every scenario: (5) and (6) of Hamaz et al. (2022)."""
    _require_no_machines(run, "lp")
    milp.check_magnitude(run.upper)
    graph, model = run.network.graph(), milp.new_model()
    cycle_time = model.add_variable(lb=0)
    model.minimize(cycle_time)
    rows = []
    for number, scenario in enumerate(run.all_scenarios()):
        lengths = [*(times[0] for times in scenario.lengths(run.shop)), 0]
        starts = [model.add_variable(lb=0) for _ in lengths]
        for tail, head, height in zip(graph.tails, graph.heads, graph.heights):
            run.deadline.check()
            row = model.add_linear_constraint(starts[head] - starts[tail] + height * cycle_time >= lengths[tail])
            rows.append((row, (number, tail), (number, head), lengths[tail], height))
    outcome = milp.solve(model, run.deadline, run.settings)
    if outcome.bound is not None:
        run.search.raise_bound(farey.at_least(outcome.bound, run.denominators))
    if outcome.finished and outcome.solution:
        # The rows with a dual value form the critical circuit, whose ratio is a bound with no tolerance in it.
        binding = [row[1:] for row in rows if abs(outcome.solution.dual(row[0])) > 1e-9]
        if binding and Counter(row[0] for row in binding) == Counter(row[1] for row in binding):
            run.search.raise_bound(Fraction(sum(row[2] for row in binding), sum(row[3] for row in binding)))
