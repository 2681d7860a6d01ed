"""The choice of machines in a MILP."""

from collections.abc import Iterator, Sequence

from cpmodels.backends import milp
from cpmodels.shops.scaled import Lengths, ScaledShop


class MilpAssignment:
    """One binary for each mode; an operation's binaries add up to `count`, or to all that it has."""

    def __init__(self, model: milp.Model, shop: ScaledShop, count: int = 1) -> None:
        self.uses = [[model.add_binary_variable(name=name) for name in names] for names in shop.mode_names]
        for binaries in self.uses:
            model.add_linear_constraint(milp.total(binaries) == min(count, len(binaries)))

    def length(self, operation: int, lengths: Lengths) -> milp.Expression:
        return milp.total(uses * length for uses, length in zip(self.uses[operation], lengths[operation]))

    def modes(self, value: milp.Solution) -> list[int]:
        return [max(range(len(binaries)), key=lambda index: value(binaries[index])) for binaries in self.uses]

    def hints(self, modes: Sequence[int]) -> Iterator[tuple[milp.Variable, float]]:
        for binaries, chosen in zip(self.uses, modes):
            yield from ((binary, float(index == chosen)) for index, binary in enumerate(binaries))
