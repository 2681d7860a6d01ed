"""The CP model of one scenario in a shop whose people form pools, with no calendars and no changeovers.

A *pool* is the resources that a need chooses from, if no need chooses from only some of them. Its members are then all
alike, so it is enough that no more operations want them at once than there are. Who does what is settled afterwards.
That takes no literals for pairs of operations, which `staffed` has.
"""

from collections import Counter, defaultdict
from itertools import chain
from typing import NamedTuple, TypeAlias

from cpmodels.backends import cpsat
from cpmodels.jobshop import scopes
from cpmodels.jobshop.data.scaled import ScaledJobShop
from cpmodels.jobshop.models.cp.cp_master import CpModel
from cpmodels.jobshop.models.cp.variables import Layer
from cpmodels.jobshop.plans import staffing
from cpmodels.shops.scaled import Lengths, Sequencing

Pool: TypeAlias = frozenset[int]


class _Holder(NamedTuple):
    """A machine, or else a pool."""

    machine: int | None = None
    pool: Pool = frozenset()

    @property
    def capacity(self) -> int:
        return len(self.pool) or 1


class _Demand(NamedTuple):
    """An operation's call for so many of a holder."""

    holder: _Holder
    amount: int


def suits(shop: ScaledJobShop) -> bool:
    """Return whether the shop has people, and this model is exact for it."""
    if not shop.people.roles or not scopes.POOLED.handles(shop.rules) or shop.has_zero_lengths:
        return False
    roles = chain.from_iterable(chain.from_iterable(shop.people.roles))
    pools = {Pool(role.choices) for role in roles if role.in_run}
    return sum(map(len, pools)) == len(Pool().union(*pools))


def _demands(shop: ScaledJobShop, operation: int, mode: int) -> list[_Demand]:
    roles = shop.people.roles_in(operation, mode)
    amounts = Counter(_Holder(pool=Pool(role.choices)) for role in roles if role.in_run)
    amounts[_Holder(machine=shop.modes[operation][mode].machine)] = 1
    return [_Demand(holder, amount) for holder, amount in amounts.items()]


class PooledModel(CpModel):
    """A `CpModel` for a shop that it `suits`. It takes one layer, by `add_certain`."""

    def add_certain(self, lengths: Lengths) -> None:
        assert not self.layers, "the pools would not have one crew for all layers"
        layer = self.new_layer(lengths)
        self.objective.cover(layer)
        intervals = defaultdict(list)
        amounts = defaultdict(list)
        for operation in range(self.shop.size):
            self.deadline.check()
            for demand, interval in self._new_intervals(layer, operation, lengths).items():
                intervals[demand.holder].append(interval)
                amounts[demand.holder].append(demand.amount)
        for holder in intervals:
            if holder.capacity == 1:
                self.cp.add_no_overlap(intervals[holder])
            else:
                self.cp.add_cumulative(intervals[holder], amounts[holder], holder.capacity)

    def _new_intervals(self, layer: Layer, operation: int, lengths: Lengths) -> dict[_Demand, cpsat.Interval]:
        """Return an interval for each demand that the operation may make, which is present if its mode does."""
        start = layer.starts[operation]
        end = layer.ends[operation]
        length = self.variables.integer(min(lengths[operation]), max(lengths[operation]), "")
        self.cp.add(length == self.variables.assignment.length(operation, lengths))
        always = self.cp.new_interval_var(start, length, end, "")
        modes_by_demand = defaultdict(list)
        for mode in range(len(lengths[operation])):
            for demand in _demands(self.shop, operation, mode):
                modes_by_demand[demand].append(mode)
        intervals = {}
        for demand, modes in modes_by_demand.items():
            if len(modes) == len(lengths[operation]):
                intervals[demand] = always
                continue
            is_made = self.cp.new_bool_var("")
            self.cp.add(is_made == sum(self.variables.uses(operation, mode) for mode in modes))
            self.cp.add(length >= min(lengths[operation][mode] for mode in modes)).only_enforce_if(is_made)
            intervals[demand] = self.cp.new_optional_interval_var(start, length, end, is_made, "")
        return intervals

    def _plan(self, solution: cpsat.Solution) -> Sequencing:
        """Staff the operations in the order of their starts. Somebody is then always free in time."""
        (layer,) = self.layers
        assert layer.lengths
        modes = self.variables.assignment.modes(solution)
        order = sorted(range(self.shop.size), key=lambda operation: solution(layer.starts[operation]))
        no_wishes = [()] * self.shop.size
        return staffing.staffed(self.shop.with_lengths(layer.lengths), Sequencing(modes, order), no_wishes)
