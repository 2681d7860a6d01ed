"""All that annealing needs to know of a shop and its objective, and how plans pass to the kernels and back."""

import attrs
import numpy as np

from cpmodels.jobshop.data.people import NOBODY, People
from cpmodels.jobshop.data.scaled import ScaledJobShop
from cpmodels.jobshop.judge.graph import Graph
from cpmodels.jobshop.plans import staffing
from cpmodels.jobshop.search.annealing import anneal_tables
from cpmodels.jobshop.search.annealing.anneal_tables import Tables
from cpmodels.jobshop.search.annealing.cost_tables import Costs, costs_of
from cpmodels.jobshop.search.annealing.crew_tables import Staff, as_crew, as_row, narrowing, shared_calendars, staff_of
from cpmodels.jobshop.search.annealing.hours_tables import Hours, hours_of
from cpmodels.jobshop.search.annealing.lot_tables import APART, IF_THERE, JOIN, MOST_MILESTONES, Lots, lots_of
from cpmodels.jobshop.search.annealing.plan_arrays import Choices, Sizes
from cpmodels.jobshop.search.annealing.sample_tables import NO_SAMPLES, Samples
from cpmodels.jobshop.search.annealing.seat_tables import Blocks
from cpmodels.jobshop.search.annealing.term_tables import NO_TERMS, Terms
from cpmodels.shops.scaled import Sequencing
from cpmodels.shops.search.population import KernelPlan, stand_in
from cpmodels.timing.objectives import Objective
from cpmodels.timing.uncertainty.outlook import all_late

# A kernel knows the calendars for so many times the span of the first plan with everything late.
_HORIZON_FACTOR = 3


def _with_runs(shop: ScaledJobShop, plan: Sequencing, joined: frozenset[int]) -> Sequencing:
    """Return the plan with the members of each run together, at the place of the last. A kernel leaves them apart."""
    modes = shop.chosen(plan.modes)
    place = {operation: index for index, operation in enumerate(plan.order)}
    follower: dict[int, int] = {}  # by machine, its next operation
    for operation in reversed(plan.order):
        machine = modes[operation].machine
        if follower.get(machine) in joined:
            place[operation] = place[follower[machine]]
        follower[machine] = operation
    return Sequencing(plan.modes, sorted(plan.order, key=place.__getitem__), joined=joined)


@attrs.frozen(kw_only=True, eq=False)
class Landscape:
    """A shop with its objective, as arrays. Plans are valued at the `budget`, or else on the `samples`.

    Attributes:
        horizon: the time up to which the calendars are known.
        mean_length: the mean duration of the operations, each in its quickest mode. Temperatures are given in this.
        lots: `None` in a shop without parts and ovens.
        staff: `None` in a shop without those and without people. So there are three kinds of shop to compile for.
        blocks: `None` in a shop in which nobody is shared.
    """

    shop: ScaledJobShop
    budget: int
    objective: Objective
    horizon: int
    mean_length: float
    tables: Tables
    hours: Hours
    staff: Staff | None
    lots: Lots | None
    costs: Costs
    blocks: Blocks | None
    samples: Samples = NO_SAMPLES
    terms: Terms = NO_TERMS

    @classmethod
    def of(cls, shop: ScaledJobShop, budget: int, objective: Objective, start: Sequencing) -> "Landscape":
        """Return the landscape for a search that begins at `start`."""
        tables = anneal_tables.tables(shop, stand_in(shop, budget))
        mean_length = anneal_tables.mean_length_of(tables)
        horizon = _HORIZON_FACTOR * max(all_late(Graph.of(shop, start)).promises)
        blocks = Blocks(shop, start, narrowing(shop)) if shop.people.shared else None
        staffed = blocks.shop if blocks else shop
        calendars, shared = shared_calendars(staffed)
        lots = None
        if shop.ovens.capacity or max(shop.parts.counts, default=1) > 1:
            lots = lots_of(shop)
        return cls(
            shop=shop,
            budget=budget,
            objective=objective,
            horizon=horizon,
            mean_length=mean_length,
            tables=tables,
            hours=hours_of(calendars, horizon),
            staff=staff_of(staffed, shared, blocks) if lots or shop.people.roles else None,
            lots=lots,
            costs=costs_of(shop, objective, mean_length),
            blocks=blocks,
        )

    @property
    def _people(self) -> People:
        """The resources as the kernels have them."""
        return self.blocks.shop.people if self.blocks else self.shop.people

    @property
    def is_exact(self) -> bool:
        """Whether the kernel's merits are the judge's values."""
        has_few_parts = max(self.shop.parts.counts, default=1) <= MOST_MILESTONES
        is_the_objective = not self.samples.number and not self.terms.apply
        return has_few_parts and is_the_objective and stand_in(self.shop, self.budget).exact

    @property
    def sizes(self) -> Sizes:
        shop = self.shop
        return Sizes(
            operations=shop.size,
            machines=len(shop.machines),
            jobs=len(shop.jobs),
            resources=len(self._people.names),
            milestones=len(self.lots.arrival) if self.lots else 0,
            layers=stand_in(shop, self.budget).budget + 1,
            levels=max(1, self.terms.limits.shape[1]),
            samples=self.samples.number,
        )

    def open_choices(self, plan: KernelPlan) -> Choices:
        """Return the plan's order and modes, with its crews and its ovens' runs left to the kernel."""
        most_roles = int(np.diff(self.staff.first_role).max()) if self.staff else 0
        return Choices(
            order=plan.order.astype(np.uint32),
            modes=plan.modes.astype(np.uint32),
            crews=np.full((self.shop.size, most_roles), NOBODY, np.int64),
            joins=np.full(self.shop.size, IF_THERE, np.int64),
        )

    def choices_of(self, plan: Sequencing) -> Choices:
        choices = self.open_choices(KernelPlan(self.tables.first_mode[:-1] + plan.modes, np.array(plan.order)))
        for operation, crew in enumerate(self.blocks.crews_in(plan) if self.blocks else plan.crews):
            row = as_row(self._people, self._people.roles_in(operation, plan.modes[operation]), crew)
            choices.crews[operation, : len(row)] = row
        choices.joins[:] = APART
        choices.joins[list(plan.joined)] = JOIN
        return choices

    def sequencing(self, choices: Choices) -> Sequencing:
        """Return the plan that a kernel has recorded. Its crews are checked, since the tables may leave things out."""
        modes = choices.modes - self.tables.first_mode[:-1]
        plan = Sequencing(modes.tolist(), choices.order.tolist())
        if self.shop.ovens.capacity:
            plan = _with_runs(self.shop, plan, frozenset(np.flatnonzero(choices.joins == JOIN).tolist()))
        if self.staff is None:
            return plan
        people = self._people
        wishes = [
            as_crew(people, people.roles_in(operation, plan.modes[operation]), row, self.staff.joined)
            for operation, row in enumerate(choices.crews.tolist())
        ]
        if self.blocks:
            plan = self.blocks.with_crews(plan, wishes)
            wishes = list(plan.crews)
        return staffing.staffed(self.shop, plan, wishes)
