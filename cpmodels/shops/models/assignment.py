"""The choice of machines in CP-SAT, and the bound that the machines' loads give."""

from collections.abc import Callable, Iterator, Sequence

from cpmodels.backends import cpsat
from cpmodels.backends.settings import Settings
from cpmodels.shops.loads import Margin
from cpmodels.shops.scaled import NO_MACHINE, Lengths, ScaledShop
from decomposition import Deadline


def any_of(model: cpsat.Model, literals: Sequence[cpsat.Variable]) -> cpsat.Variable:
    """Return a literal that is true exactly if one of these is."""
    if not literals:
        return model.new_constant(0)
    if len(literals) == 1:
        return literals[0]
    some = model.new_bool_var("")
    model.add_max_equality(some, literals)
    return some


class Assignment:
    """The mode of each operation. Where a method takes `pairs`, each is an operation and one of its modes.

    Attributes:
        uses: a literal by operation and mode. Exactly one is true for each operation.
    """

    def __init__(self, model: cpsat.Model, shop: ScaledShop) -> None:
        self.model = model
        self.shop = shop
        self.uses: list[list[cpsat.Variable]] = []
        for names in shop.mode_names:
            self.uses.append([model.new_bool_var(name) for name in names])
        for literals in self.uses:
            model.add_exactly_one(literals)

    def on(self, operation: int, machine: int) -> cpsat.Variable:
        """Return a literal that is true if the operation runs on this machine, which need not be one of its own."""
        modes = zip(self.uses[operation], self.shop.modes[operation])
        literals = [uses for uses, mode in modes if mode.machine == machine]
        return any_of(self.model, literals)

    def together(self, one: int, other: int) -> cpsat.Variable:
        """Return a new literal that is true exactly if both operations run on one machine."""
        together = self.model.new_bool_var("")
        for uses, mode in zip(self.uses[one], self.shop.modes[one]):
            if mode.machine == NO_MACHINE:
                self.model.add(together == 0).only_enforce_if(uses)
            else:
                self.model.add(together == self.on(other, mode.machine)).only_enforce_if(uses)
        return together

    def length(self, operation: int, lengths: Lengths) -> cpsat.Expression:
        """Return the operation's length in its chosen mode."""
        mode_lengths = lengths[operation]
        if len(mode_lengths) == 1:
            return mode_lengths[0]
        return cpsat.total(zip(self.uses[operation], mode_lengths))

    def load(self, pairs: Sequence[tuple[int, int]], lengths: Lengths) -> cpsat.Expression:
        """Return the total length of those `pairs` that are chosen."""
        return cpsat.total((self.uses[operation][mode], lengths[operation][mode]) for operation, mode in pairs)

    def worst_load(self, pairs: Sequence[tuple[int, int]], budget: int) -> cpsat.Expression:
        """Return the total duration of those `pairs` that are chosen, plus their `budget` largest deviations.

        By duality, those deviations add up to the least of budget × threshold + Σ excess over all thresholds, where
        each excess is what a chosen deviation has above the threshold. So the result serves for upper limits only.
        """
        literals = [self.uses[operation][mode] for operation, mode in pairs]
        modes = [self.shop.modes[operation][mode] for operation, mode in pairs]
        if budget == 0:
            return cpsat.total((uses, mode.duration) for uses, mode in zip(literals, modes))
        if budget >= len(pairs):
            return cpsat.total((uses, mode.duration + mode.deviation) for uses, mode in zip(literals, modes))
        threshold = self.model.new_int_var(0, max(mode.deviation for mode in modes), "")
        terms = [(threshold, budget)]
        for uses, mode in zip(literals, modes):
            excess = self.model.new_int_var(0, mode.deviation, "")
            self.model.add(threshold + excess >= mode.deviation * uses)
            terms += [(uses, mode.duration), (excess, 1)]
        return cpsat.total(terms)

    def modes(self, solution: cpsat.Solution) -> list[int]:
        """Return each operation's mode in the solution."""
        modes = []
        for literals in self.uses:
            values = [solution(literal) for literal in literals]
            modes.append(values.index(1))
        return modes

    def hints(self, modes: Sequence[int]) -> Iterator[tuple[cpsat.Variable, int]]:
        """Yield each literal with the value that it has if the operations run in these modes."""
        for literals, chosen in zip(self.uses, modes):
            for mode, literal in enumerate(literals):
                yield literal, int(mode == chosen)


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
    """Choose modes that minimise the largest worst-case load plus its margin. Return the best found, if any.

    Args:
        span: the least and the greatest value to look at.
        effort: the most to spend, in CP-SAT's deterministic seconds.
        on_bound: is told each lower bound that is proved.
    """
    model = cpsat.Model()
    assignment = Assignment(model, shop)
    least, most = span
    largest = model.new_int_var(least, most, "")
    for margin in margins:
        deadline.check()
        model.add(margin.time + assignment.worst_load(margin.pairs, margin.budget) <= largest)
    model.minimize(largest)
    outcome = cpsat.solve(
        model, deadline, settings, on_bound=on_bound, linearization_level=1, max_deterministic_time=effort
    )
    if outcome.bound is not None:
        on_bound(outcome.bound)
    if outcome.solution is None:
        return None
    return assignment.modes(outcome.solution)
