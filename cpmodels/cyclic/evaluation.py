"""The exact evaluation of a cyclic shop's plan."""

from collections.abc import Iterable
from fractions import Fraction

import attrs

from cpmodels.circuits.graph import BadCircuitError, WorstCircuit
from cpmodels.core.goal import Goal
from cpmodels.cyclic.network import Arc, Network
from cpmodels.cyclic.plan import from_plan
from cpmodels.display import Summary
from cpmodels.shops.evaluation import ShopEvaluation
from cpmodels.shops.scaled import ScaledShop
from cpmodels.shops.scenarios import Scenario
from cpmodels.shops.schedule import Schedule, Slot
from instances import values
from instances.errors import InputError
from instances.shop import CyclicShop
from instances.values import Number, Time, spell


@attrs.frozen(kw_only=True, repr=False)
class CyclicEvaluation(ShopEvaluation):
    """How a plan fares when at most `budget` operations are late in every cycle.

    Attributes:
        objective: the worst cycle time.
        nominal: the cycle time that would do if nothing were late.
        budget: the budget, as a count.
        scenario: the late operations of a worst case.
        critical: the circuit that binds in that case.
    """

    _network: Network = attrs.field(eq=False)
    _arcs: list[Arc] = attrs.field(eq=False)

    def starts(self, late: Iterable[str] = (), *, cycle_time: Number | None = None) -> dict[str, Time]:
        """Return each operation's first start. The others follow a cycle time apart.

        Args:
            late: the operations that are late. With none, this is the nominal schedule.
            cycle_time: the default is `objective`.
        """
        if cycle_time is None:
            cycle_time = self.objective
        else:
            cycle_time = values.length(cycle_time, "the cycle time")
        modes = Scenario.named(self._shop, late).applied_to(self._modes)
        durations = [mode.duration for mode in modes]
        graph = self._network.graph(self._arcs)
        period = Fraction(cycle_time * self._shop.scale)
        try:
            starts = graph.earliest_starts(graph.by_tail([*durations, 0]), period)
        except BadCircuitError:
            needed = self._shop.in_units(self._network.worst_circuit(self._arcs, modes, 0).ratio)
            raise InputError(f"this scenario needs cycle_time={spell(needed)}, not {spell(cycle_time)}") from None
        return self._named(Fraction(start, period.denominator) for start in starts[: self._network.gate])

    def _objective_at(self, budget: int) -> Time:
        return self._shop.in_units(self._network.worst_circuit(self._arcs, self._modes, budget).ratio)

    @property
    def _quantity(self) -> str:
        return "cycle time"

    def _slots(self, late: Iterable[str]) -> list[Slot]:
        in_units = self._shop.in_units
        actual = Scenario.named(self._shop, late).applied_to(self._modes)
        return [
            Slot(start, start + in_units(taken.duration), on_time_until=start + in_units(mode.duration))
            for start, mode, taken in zip(self.starts(late).values(), self._modes, actual)
        ]

    def _schedule(self) -> Schedule:
        return Schedule(bookings=self._bookings(self._slots(()), self._slots(self.scenario)), quantity=self._quantity)

    def _summary(self) -> Summary:
        starts = self.starts()
        cycles: dict[str | None, list[str]] = {machine: [] for machine in self._shop.machines}
        for name in sorted(starts, key=lambda name: starts[name] % (self.objective or 1)):
            machine = self._shop.machine_name(self._modes[self._shop.numbers[name]].machine)
            cycles.setdefault(machine, []).append(f"{name} at {spell(starts[name])}")
        labelled = {machine or "(none)": cycle for machine, cycle in cycles.items()}
        rows = self._machine_rows("one cycle, with first starts", labelled)
        return Summary("A cyclic shop's plan", self._facts("Critical circuit"), rows)


def evaluate(problem: CyclicShop, plan: object, goal: Goal) -> CyclicEvaluation:
    """Return how the plan fares under the goal's budget, or under its list of scenarios."""
    shop = ScaledShop.of(problem)
    network = Network.of(problem, shop)
    pattern = from_plan(network, plan)
    arcs = pattern.neighbour_shifts(shop)
    modes = shop.chosen(pattern.modes)

    def critical_in(scenario: Scenario) -> WorstCircuit:
        circuit = network.worst_circuit(arcs, scenario.applied_to(modes), 0)
        return circuit._replace(late=sorted(scenario.late))

    if goal.scenarios is None:
        worst = network.worst_circuit(arcs, modes, goal.budget or 0)
    else:
        worst = max(critical_in(Scenario.named(shop, late)) for late in goal.scenarios)
    return CyclicEvaluation(
        objective=shop.in_units(worst.ratio),
        nominal=shop.in_units(network.worst_circuit(arcs, modes, 0).ratio),
        budget=goal.budget or 0,
        scenario=shop.named(worst.late),
        critical=shop.named(worst.nodes),
        shop=shop,
        modes=modes,
        network=network,
        arcs=arcs,
        listed=len(goal.scenarios or ()),
    )
