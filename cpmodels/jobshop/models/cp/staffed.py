"""The CP model of a shop with people, setups, unlimited machines, lots in parts or ovens.

An operation has up to three pieces of work here, as it has events in `graph`: its changeover, its setup and its run.
A `Layer` holds the runs. Each piece follows the calendar that its machine shares with those who are picked for it.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import attrs

from cpmodels.backends import cpsat
from cpmodels.backends.settings import Settings
from cpmodels.jobshop.data.scaled import ScaledJobShop
from cpmodels.jobshop.models.cp import lots
from cpmodels.jobshop.models.cp.clocks import Room
from cpmodels.jobshop.models.cp.cp_master import CpModel
from cpmodels.jobshop.models.cp.picks import Cases, Picks
from cpmodels.jobshop.models.cp.runs import Runs
from cpmodels.jobshop.models.cp.turns import Turns
from cpmodels.jobshop.models.cp.variables import Layer, Work
from cpmodels.shops.scaled import Lengths, Seats, Sequencing, Sitting
from cpmodels.timing.calendars import ScaledCalendar
from cpmodels.timing.objectives import Objective
from decomposition import Deadline


class StaffedModel(CpModel):
    """A `CpModel` that picks the crews too. All its layers follow the shared turns from the start."""

    def __init__(
        self, shop: ScaledJobShop, objective: Objective, most: int, deadline: Deadline, settings: Settings
    ) -> None:
        super().__init__(shop, objective, most, deadline, settings)
        self._picks = Picks(self.variables)
        self._runs = Runs(self.variables)
        self._turns = Turns(self.variables, self._picks, self._runs)
        # By operation and mode.
        self._setup_cases = self._new_cases(for_run=False)
        self._run_cases = self._new_cases(for_run=True)

    def _new_cases(self, *, for_run: bool) -> list[list[Cases]]:
        if not self.shop.has_calendars and not any(self.shop.people.calendars):
            return [[] for _ in self.shop.modes]
        return [
            [self._picks.calendars(operation, mode, for_run=for_run) for mode in range(len(modes))]
            for operation, modes in enumerate(self.shop.modes)
        ]

    @property
    def _ranks(self) -> list[cpsat.Variable]:
        return self._turns.ranks

    def _tie(self, work: Work, operation: int, *, is_run: bool, is_part: bool = False) -> None:
        """Tie the work's real times to the clock of whichever calendar it follows."""
        if work.clock_start is work.start:
            return
        cases = defaultdict[ScaledCalendar | None, list[list[cpsat.Literal]]](list)
        rooms = defaultdict[ScaledCalendar | None, list[Room]](list)
        cases_by_mode = self._run_cases[operation] if is_run else self._setup_cases[operation]
        for mode, own_cases in enumerate(cases_by_mode):
            room = self.shop.room(operation, mode)
            for calendar, literal in own_cases.items():
                cases[calendar].append([literal])
                if is_run and room:
                    rooms[calendar].append(Room(room, [literal]))
                if is_run and not is_part:
                    rooms[calendar] += self._runs.rooms(operation, mode)
        spans = self.variables.spans
        earliest = spans.earliest[operation] if is_run and not is_part else 0
        for calendar, conditions in cases.items():
            reach = self._clocks.reach(calendar, earliest, spans.latest[operation], rooms[calendar])
            self._clocks.tie_work(work, reach, conditions)

    def _new_work(self, operation: int, length: cpsat.Expression, *, is_part: bool = False) -> Work:
        """Return a changeover or a setup of this length, or one part of the run."""
        latest = self.variables.spans.latest[operation]
        start = self.variables.integer(0, latest, "")
        end = self.variables.integer(0, latest, "")
        self.cp.add(end >= start + length)
        if not self.shop.has_calendars:
            return Work(start, end, start, end)
        work = Work(start, end, self.variables.integer(0, latest, ""), self.variables.integer(0, latest, ""))
        self.cp.add(work.clock_end >= work.clock_start + length)
        self._tie(work, operation, is_run=is_part, is_part=is_part)
        return work

    def _new_setup(self, layer: Layer, operation: int) -> Work:
        """Return the operation's setup. In the modes that have one, it waits for the part."""
        shop = self.shop
        lengths = list(zip(self.variables.assignment.uses[operation], shop.setups[operation]))
        setup = self._new_work(operation, cpsat.total(lengths))
        for mode, (uses, length) in enumerate(lengths):
            if length:
                self.cp.add(setup.start >= self.variables.spans.earliest[operation]).only_enforce_if(uses)
                lots.wait_for_lot(self.variables, layer, operation, setup.start, mode)
        return setup

    def _new_pieces(self, layer: Layer, operation: int) -> list[Work]:
        """Return the operation's pieces of work, each of which waits for the one before. The run is last."""
        pieces = []
        if operation in self._picks.changeovers:
            pieces.append(self._new_work(operation, self._picks.changeovers[operation]))
        if self.shop.setups and any(self.shop.setups[operation]):
            pieces.append(self._new_setup(layer, operation))
        pieces.append(layer.work(operation))
        self._tie(pieces[-1], operation, is_run=True)
        for before, after in pairwise(pieces):
            self.cp.add(after.start >= before.end)
        self._wait_for_lorries(layer, operation, pieces)
        return pieces

    def _wait_for_lorries(self, layer: Layer, operation: int, pieces: list[Work]) -> None:
        """Outside work begins once its lot has been collected, and ends when that comes back."""
        variables = self.variables
        latest = variables.spans.latest[operation]
        for index, mode in enumerate(self.shop.modes[operation]):
            uses = variables.uses(operation, index)
            collection = self.shop.collection(operation, mode.machine)
            if collection:
                collected = variables.departure(collection, latest)
                lots.wait_for_lot(variables, layer, operation, collected, index)
                for piece in pieces:
                    self.cp.add(piece.start >= collected).only_enforce_if(uses)
            if mode.machine in self.shop.returned:
                returned = variables.departure(self.shop.returned[mode.machine], latest)
                self.cp.add(layer.ends[operation] == returned).only_enforce_if(uses)

    def new_layer(self, lengths: Lengths | None) -> Layer:
        layer = self.variables.new_layer(lengths)
        lots.follow_predecessors(self.variables, layer)
        self._runs.start_and_end_together(layer)
        pieces = []
        for operation in range(self.shop.size):
            self.deadline.check()
            pieces.append(self._new_pieces(layer, operation))
        for handover, takes_place in self._turns.handovers.items():
            *preparation, run = pieces[handover.before]
            if handover.after_run:
                free = run.end
            elif preparation:
                free = preparation[-1].end
            else:  # it never has a setter
                continue
            needed = pieces[handover.after][0 if handover.for_setup else -1].start
            self.cp.add(needed >= free).only_enforce_if(takes_place)
        return layer

    def take_time(self, start_layer: Layer, lengths: Lengths, end_layer: Layer) -> None:
        runs = []
        for operation, by_mode in enumerate(lengths):
            runs.append([length - self.shop.setup(operation, mode) for mode, length in enumerate(by_mode)])
        super().take_time(start_layer, runs, end_layer)
        lots.take_time(self.variables, start_layer, runs, end_layer, partial(self._new_work, is_part=True))

    def keep_machines_apart(self, layer: Layer, lengths: Lengths) -> None:
        """The turns imply this. It helps the solver, and needs no more than the runs' open time."""
        shop = self.shop
        for machine, candidates in enumerate(shop.candidates):
            if machine in shop.unlimited or machine in shop.ovens.capacity:
                continue
            intervals = []
            for operation, mode in candidates:
                run = lengths[operation][mode] - shop.setup(operation, mode)
                uses = self.variables.uses(operation, mode)
                intervals.append(self.cp.new_optional_fixed_size_interval_var(layer.starts[operation], run, uses, ""))
            self.cp.add_no_overlap(intervals)

    def share_orders(self) -> None:
        """Do nothing, since each new layer follows the turns at once."""

    def _new_before(self, first: int, second: int) -> cpsat.Variable:
        """On an unlimited machine, neither of two operations is before the other."""
        in_order = super()._new_before(first, second)
        outside = [self.variables.assignment.on(first, machine) for machine in self.shop.unlimited]
        literal = self.cp.new_bool_var("")
        self.cp.add_bool_and([in_order, *(~there for there in outside)]).only_enforce_if(literal)
        self.cp.add_bool_or([~in_order, *outside, literal])
        return literal

    def _new_holds(self, operation: int, resource: int) -> cpsat.Variable:
        return self._picks.holds(operation, resource)

    def _hints(self, plan: Sequencing) -> Iterator[tuple[cpsat.Variable, int]]:
        yield from self.variables.assignment.hints(plan.modes)
        yield from self._picks.hints(plan)
        yield from self._turns.hints(plan)
        yield from self._runs.hints(plan)

    def _plan(self, solution: cpsat.Solution) -> Sequencing:
        plan = super()._plan(solution)
        if self._runs.together:
            plan = self._runs.with_runs(solution, plan.modes, [solution(rank) for rank in self._ranks])
        if not self.shop.people.roles:
            return plan
        crews = [self._picks.crew(solution, operation, mode) for operation, mode in enumerate(plan.modes)]
        seats: dict[Sitting, Seats] = {}
        for flow in self._turns.flows:
            seats |= flow.seats(solution, lambda operation: solution(self._ranks[operation]))
        return attrs.evolve(plan, crews=crews, seats=seats)
