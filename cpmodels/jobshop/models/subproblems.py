"""Juvin's two models of a plan's worst case."""

import math

import attrs

from cpmodels.backends import cpsat, milp
from cpmodels.jobshop import paths
from cpmodels.jobshop.run import JobShopRun
from cpmodels.shops.scaled import Scenario, Sequencing, delayed
from decomposition import Deadline, Separation


@attrs.frozen
class MilpSubproblem:
    """(16) to (24), with the row Σd ≥ 1 that the paper leaves out."""

    run: JobShopRun

    def solve(self, plan: Sequencing, deadline: Deadline) -> Separation[Scenario] | None:
        shop, model = self.run.shop, milp.new_model()
        modes = shop.chosen(plan.modes)
        before = paths.predecessors(shop, plan.order, modes)
        earliest_end = paths.ends(plan.order, before, [mode.duration for mode in modes])
        latest_end = paths.ends(plan.order, before, [mode.duration + mode.deviation for mode in modes])
        milp.check_magnitude(max(latest_end))
        latest = [max(latest_end[other] for other in pair) for pair in before]
        starts = [model.add_variable(lb=0, ub=limit) for limit in latest]  # (20)
        late = [model.add_binary_variable() for _ in modes]  # (22)
        makespan = model.add_integer_variable(lb=0, ub=max(latest_end))

        def follow_one_of(time: milp.Variable, limit: int, operations: list[int]) -> None:
            """`time` is no later than the end of one of the operations."""
            picks = [model.add_binary_variable() for _ in operations]
            model.add_linear_constraint(milp.total(picks) >= 1)
            for o, pick in zip(operations, picks):
                end = starts[o] + modes[o].duration + modes[o].deviation * late[o]
                model.add_linear_constraint(time - end <= (limit - earliest_end[o]) * (1 - pick))

        model.add_linear_constraint(milp.total(late) == shop.budget)  # (17)
        for operation, pair in enumerate(before):
            deadline.check()
            if others := sorted(set(pair) - {paths.NONE}):
                follow_one_of(starts[operation], latest[operation], others)  # (18), (19) and (23)
        follow_one_of(makespan, max(latest_end), [job[-1] for job in shop.jobs])  # (21) and (24)
        model.maximize(makespan)  # (16)
        outcome = milp.solve(model, deadline, self.run.settings)
        if not outcome.finished or outcome.solution is None or outcome.bound is None:
            return None
        scenario = frozenset(o for o, variable in enumerate(late) if outcome.solution(variable) > 0.5)
        value = self.run.worst_case(plan, delayed(modes, scenario), 0)[0]
        return Separation(max(value, math.floor(outcome.bound)), (scenario,))


@attrs.frozen
class CpSubproblem:
    """(25) to (30). In (27) an operation also waits for its predecessors' deviations, which the paper leaves out."""

    run: JobShopRun

    def solve(self, plan: Sequencing, deadline: Deadline) -> Separation[Scenario] | None:
        shop, model = self.run.shop, cpsat.Model()
        modes = shop.chosen(plan.modes)
        horizon = sum(mode.duration + mode.deviation for mode in modes)
        starts, finishes = ([model.new_int_var(0, horizon, "") for _ in modes] for _ in range(2))
        late = [model.new_bool_var("") for _ in modes]
        for operation, pair in enumerate(paths.predecessors(shop, plan.order, modes)):
            deadline.check()
            ends: list[cpsat.Expression] = [finishes[other] for other in pair if other != paths.NONE]
            model.add_max_equality(starts[operation], ends or [0])  # (26) and (27)
            _, duration, deviation = modes[operation]
            task_end = starts[operation] + duration
            model.new_optional_interval_var(task_end, deviation, finishes[operation], late[operation], "")  # (28)
            model.add(finishes[operation] == task_end).only_enforce_if(~late[operation])
        model.add(sum(late) == shop.budget)  # (29)
        makespan = model.new_int_var(0, horizon, "")
        model.add_max_equality(makespan, [finishes[job[-1]] for job in shop.jobs])  # (30)
        model.maximize(makespan)  # (25)
        outcome = cpsat.solve(model, deadline, self.run.settings)
        if not outcome.finished or outcome.solution is None:
            return None
        scenario = frozenset(o for o, literal in enumerate(late) if outcome.solution(literal))
        return Separation(outcome.solution(makespan), (scenario,))
