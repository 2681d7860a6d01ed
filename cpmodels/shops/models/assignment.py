"""The choice of machines in CP-SAT, and the bound that the machines' loads give."""

from collections.abc import Callable, Iterator, Sequence

from cpmodels.backends import cpsat
from cpmodels.backends.settings import Settings
from cpmodels.shops.loads import Margin
from cpmodels.shops.scaled import NO_MACHINE, Lengths, ScaledShop
from decomposition import Deadline


class Assignment:
    """One literal for each mode, exactly one true for each operation."""

    def __init__(self, model: cpsat.Model, shop: ScaledShop) -> None:
        self.model, self.shop = model, shop
        self.uses = [[model.new_bool_var(name) for name in names] for names in shop.mode_names]
        for literals in self.uses:
            model.add_exactly_one(literals)

    def on(self, operation: int, machine: int) -> cpsat.Variable:
        """Whether it runs on this machine, which need not be one of its own."""
        literals = (
            uses for uses, mode in zip(self.uses[operation], self.shop.modes[operation]) if mode.machine == machine
        )
        return next(literals, self.model.new_constant(0))

    def together(self, a: int, b: int) -> cpsat.Variable:
        """Whether both run on one machine."""
        together = self.model.new_bool_var("")
        for uses, mode in zip(self.uses[a], self.shop.modes[a]):
            self.model.add(together == (0 if mode.machine == NO_MACHINE else self.on(b, mode.machine))).only_enforce_if(
                uses
            )
        return together

    def length(self, operation: int, lengths: Lengths) -> cpsat.Expression:
        times = lengths[operation]
        return times[0] if len(times) == 1 else cpsat.total(zip(self.uses[operation], times))

    def load(self, pairs: Sequence[tuple[int, int]], lengths: Lengths) -> cpsat.Expression:
        return cpsat.total((self.uses[operation][mode], lengths[operation][mode]) for operation, mode in pairs)

    def worst_load(self, pairs: Sequence[tuple[int, int]], budget: int) -> cpsat.Expression:
        """The load with its `budget` largest deviations: by duality the least Γλ + Σμ with λ + μ ≥ d·x."""
        modes = [(self.uses[operation][index], self.shop.modes[operation][index]) for operation, index in pairs]
        if budget == 0 or budget >= len(pairs):
            return cpsat.total((uses, mode.duration + mode.deviation * bool(budget)) for uses, mode in modes)
        threshold = self.model.new_int_var(0, max(mode.deviation for _, mode in modes), "")
        terms = [(threshold, budget)]
        for uses, mode in modes:
            excess = self.model.new_int_var(0, mode.deviation, "")
            self.model.add(threshold + excess >= mode.deviation * uses)
            terms += [(uses, mode.duration), (excess, 1)]
        return cpsat.total(terms)

    def modes(self, value: cpsat.Solution) -> list[int]:
        return [[value(literal) for literal in literals].index(1) for literals in self.uses]

    def hints(self, modes: Sequence[int]) -> Iterator[tuple[cpsat.Variable, int]]:
        for literals, chosen in zip(self.uses, modes):
            yield from ((literal, int(index == chosen)) for index, literal in enumerate(literals))


def least_load(
    shop: ScaledShop,
    margins: Sequence[Margin],
    span: tuple[int, int],
    deadline: Deadline,
    settings: Settings,
    *,
    effort: float,
    on_bound: Callable[[int], object],
) -> list[int] | None:
    """Minimise the largest worst-case load plus margin over all assignments, within `span`. Returns the best found."""
    model = cpsat.Model()
    assignment, largest = Assignment(model, shop), model.new_int_var(*span, "")
    for margin in margins:
        deadline.check()
        model.add(margin.time + assignment.worst_load(margin.pairs, margin.budget) <= largest)
    model.minimize(largest)
    outcome = cpsat.solve(
        model, deadline, settings, on_bound=on_bound, linearization_level=1, max_deterministic_time=effort
    )
    if outcome.bound is not None:
        on_bound(outcome.bound)
    return None if outcome.solution is None else assignment.modes(outcome.solution)
