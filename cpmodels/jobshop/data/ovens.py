"""A shop's ovens, by number, and what may share one of their runs."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from instances import values
from instances.machines import Machine
from instances.shop import JobShop


class Ovens(NamedTuple):
    """The ovens, and what the operations are to them. A shop without ovens has no `capacity`.

    Attributes:
        capacity: by machine that is an oven. It is in the same whole units as the sizes.
        size, recipe: by operation. What is in an oven now has a recipe of its own, so that no other joins it.
        must_join: the operations that are in an oven now, together with the one before them.
        scale: how many of those units make one of the user's.
    """

    capacity: Mapping[int, int] = {}
    size: Sequence[int] = ()
    recipe: Sequence[int] = ()
    must_join: frozenset[int] = frozenset()
    scale: int = 1

    @classmethod
    def of(cls, shop: JobShop, machines: Sequence[Machine], numbers: Mapping[str, int]) -> "Ovens":
        capacities = {number: machine.capacity for number, machine in enumerate(machines) if machine.capacity}
        if not capacities:
            return cls()
        scale = values.common_scale([*capacities.values(), *(operation.size for operation in shop.operations)])
        size = [int(operation.size * scale) for operation in shop.operations]
        recipes: dict[str | None, int] = {}
        recipe = [recipes.setdefault(operation.recipe, len(recipes)) for operation in shop.operations]
        must_join = set()
        for number, machine in enumerate(machines):
            inside = [numbers[name] for name in machine.first[: machine.loaded]]
            must_join.update(inside[1:])
            for operation in inside:
                recipe[operation] = len(recipes) + number
        capacity = {number: int(amount * scale) for number, amount in capacities.items()}
        return cls(capacity, size, recipe, frozenset(must_join), scale)

    def load(self, members: Iterable[int]) -> int:
        """Return the room that these operations take together."""
        return sum(self.size[operation] for operation in members)
