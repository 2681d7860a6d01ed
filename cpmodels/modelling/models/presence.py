"""Which tasks are present, and the user's own variables."""

from collections.abc import Collection, Sequence

from cpmodels.backends import cpsat
from cpmodels.backends.settings import Settings
from cpmodels.modelling.arrangement import Arrangement
from cpmodels.modelling.models.algebra import Algebra, CpAlgebra, Expression, Literal, Values, is_set
from cpmodels.modelling.scaled import ABSENT, PRESENT, OneOf, ScaledModel
from decomposition import Deadline
from instances.models.first_stage import Before, Present


class Presence:
    """The literals that say who is present.

    Attributes:
        algebra: the solver's model.
        own: the user's variables, by index.
        of_task, of_activity: each is `True` or `False` where a plan has no choice.
    """

    def __init__(
        self, shop: ScaledModel, algebra: Algebra, kept: Arrangement | None = None, free: Collection[int] = ()
    ) -> None:
        """With a `kept` plan, only the `free` activities may differ from it."""
        self._shop = shop
        self.algebra = algebra
        self.own = algebra.own_variables(shop.stage)
        self.of_task: dict[int, Literal] = {}
        self.of_activity: list[Literal] = []
        for activity, tasks in enumerate(shop.activities):
            if kept and activity not in free:
                self.of_task |= {task: kept.modes[task] == PRESENT for task in tasks}
                self.of_activity.append(kept.chosen(tasks) is not None)
            else:
                self._choose_among(activity)
        for capacity in shop.capacities:
            for task, demand in capacity.demands.items():
                if demand > capacity.capacity:
                    algebra.any_of([], [self.of_task[task]])
        for fact, index in shop.stage.facts.items():
            if isinstance(fact, Present):
                algebra.same(self.own[index], self.of(shop.named_tasks[fact.task]))

    def _choose_among(self, activity: int) -> None:
        shop = self._shop
        algebra = self.algebra
        tasks = shop.activities[activity]
        is_there = algebra.boolean(f"present[{shop.activity_names[activity]}]") if shop.optional[activity] else True
        self.of_activity.append(is_there)
        if len(tasks) == 1:
            self.of_task[tasks[0]] = is_there
            return
        self.of_task |= {task: algebra.boolean(f"present[{shop.names[task]}]") for task in tasks}
        algebra.one_of([*(self.of_task[task] for task in tasks), algebra.negated(is_there)])

    def of(self, tasks: OneOf) -> Literal:
        """Return the literal that one of these tasks is present."""
        if len(tasks) == 1:
            return self.of_task[tasks[0]]
        return self.of_activity[self._shop.activity_of[tasks[0]]]

    def switch(self, when: int | None) -> Literal:
        """Return the user's literal that has this number, or `True` for none."""
        if when is None:
            return True
        if when >= 0:
            return self.own[when]
        return self.algebra.negated(self.own[-1 - when])

    def cost(self, scale: int) -> Expression:
        """Return the user's cost, in so many steps to its unit."""
        stage = self._shop.stage
        terms = [int(cost * scale) * self.own[index] for index, cost in stage.costs.items()]
        return self.algebra.total([int(stage.fixed_cost * scale), *terms])

    def modes_in(self, values: Values) -> tuple[int, ...]:
        return tuple(PRESENT if is_set(self.of_task[task], values) else ABSENT for task in range(self._shop.size))

    def own_values_in(self, values: Values) -> dict[int, int]:
        return {index: round(values(self.own[index])) for index in self._shop.stage.own_names()}


def cheap_choices(
    shop: ScaledModel, lengths: Sequence[int], deadline: Deadline
) -> tuple[tuple[int, ...], dict[int, int]] | None:
    """Return who is present and the values of all the user's variables, with the least cost and work; times apart."""
    algebra = CpAlgebra()
    presence = Presence(shop, algebra)
    facts = {fact: presence.own[index] for fact, index in shop.stage.facts.items() if isinstance(fact, Before)}
    for fact, literal in facts.items():
        both = [presence.of(shop.named_tasks[name]) for name in (fact.earlier, fact.later)]
        for is_there in both:
            algebra.any_of([is_there], [literal])
        reverse = facts.get(Before(fact.sequence, fact.later, fact.earlier))
        if reverse is not None:
            algebra.same(literal, ~reverse, both)
    work = (lengths[task] * is_there for task, is_there in presence.of_task.items())
    algebra.model.minimize(algebra.total([presence.cost(shop.scale), *work]))
    solution = cpsat.solve(algebra.model, deadline, Settings(), parameters={"conflicts": 1000}).solution
    if solution is None:
        return None
    return presence.modes_in(solution.of), {index: solution(variable) for index, variable in enumerate(presence.own)}
