"""The choice of machines in a MILP."""

from collections.abc import Iterator, Sequence

from cpmodels.backends import milp
from cpmodels.shops.scaled import Lengths, ScaledShop


class MilpAssignment:
    """The mode of each operation.

    Attributes:
        uses: a binary by operation and mode. For each operation `count` of them are 1, or all if it has fewer.
    """

    def __init__(self, model: milp.Model, shop: ScaledShop, count: int = 1) -> None:
        self.uses: list[list[milp.Variable]] = []
        for names in shop.mode_names:
            self.uses.append([model.add_binary_variable(name=name) for name in names])
        for binaries in self.uses:
            model.add_linear_constraint(milp.total(binaries) == min(count, len(binaries)))

    def length(self, operation: int, lengths: Lengths) -> milp.Expression:
        """Return the operation's length in its chosen mode."""
        return milp.total(uses * length for uses, length in zip(self.uses[operation], lengths[operation]))

    def modes(self, solution: milp.Solution) -> list[int]:
        """Return each operation's mode in the solution: that of its greatest binary, which may be just short of 1."""
        modes = []
        for binaries in self.uses:
            values = [solution(binary) for binary in binaries]
            modes.append(values.index(max(values)))
        return modes

    def hints(self, modes: Sequence[int]) -> Iterator[tuple[milp.Variable, float]]:
        """Yield each binary with the value that it has if the operations run in these modes."""
        for binaries, chosen in zip(self.uses, modes):
            for mode, binary in enumerate(binaries):
                yield binary, float(mode == chosen)
