"""Hanen's model in CP-SAT, at a fixed cycle time. Numbers are those of the equations in Hamaz et al. (2022).

A cycle time is a fraction. Times are multiplied by its denominator, so that the period is its numerator and all is
whole. A variable cycle time on a grid fine enough to be exact makes CP-SAT creep, so the model is asked again for each.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from cpmodels.backends import cpsat
from cpmodels.backends.settings import Settings
from cpmodels.cyclic.models.shifts import Pair, ShiftBounds, disjunctions, effective_wip
from cpmodels.cyclic.network import Pattern, pattern_at
from cpmodels.cyclic.run import CyclicRun
from cpmodels.shops.models.assignment import Assignment
from cpmodels.shops.models.side_constraints import CyclicModel
from cpmodels.shops.scaled import Lengths
from cpmodels.shops.scenarios import Scenario
from decomposition import Proposal, Request
from instances.errors import InputError

_MOST_COPIES = 4  # of each operation, a period apart, in a machine's no-overlap
_MOST_LITERALS = 2 * _MOST_COPIES  # for the values of one shift
_MOST_FOR_FINE_SHIFTS = 400  # operations
_LONGEST_COARSE_PERIOD = 10**5  # steps; in a finer one, CP-SAT may push starts around a circuit step by step
_LARGEST_DOMAIN = 2**50
_NARROW_GAP = Fraction(1, 25)  # of the upper bound


class Answer(NamedTuple):
    """A plan; or none, and then `refuted` tells a proof from a search that gave up."""

    plan: Pattern | None = None
    refuted: bool = False


class Structure:
    """What all models of one run share. All starts lie within `wip` periods."""

    def __init__(self, run: CyclicRun) -> None:
        self.run = run
        self.wip = effective_wip(run.network)
        self.arcs = run.network.precedences(self.wip)

    def can_hold(self, cycle_time: Fraction) -> bool:
        """Return whether CP-SAT's integers hold the model for any cycle time up to this one."""
        return self.wip * cycle_time * self.run.largest_denominator <= _LARGEST_DOMAIN

    @property
    def needs_no_shifts(self) -> bool:
        """Whether a model of one scenario can do without a variable for each pair of operations."""
        shortest = min(mode.duration for modes in self.run.shop.modes for mode in modes)
        return self.wip <= _MOST_COPIES and shortest > 0 and self.can_hold(self.run.upper)

    @cached_property
    def shift_bounds(self) -> ShiftBounds:
        return ShiftBounds.of(self.run)

    @cached_property
    def disjunctions(self) -> dict[Pair, list[Pair]]:
        return disjunctions(self.run)


class _Layer(NamedTuple):
    """The first start and end of each operation under one set of lengths. The gate is at time 0."""

    starts: list[cpsat.Variable]
    ends: list[cpsat.Expression]
    period: int


class _Shift(NamedTuple):
    """The shift from one operation to another.

    Attributes:
        low, high: its range.
        at_most: by value, a literal that is true if the shift is at most that. A wide range has none.
        together: the literal that is true if both are on one machine, or none if they always are.
    """

    variable: cpsat.Variable
    low: int
    high: int
    at_most: dict[int, cpsat.Literal]
    together: list[cpsat.Literal]


class FixedCycle:
    """Asks whether one plan fits `cycle_time` under each of the lengths that are added. `modes` fixes the machines."""

    def __init__(self, structure: Structure, cycle_time: Fraction, modes: Sequence[int] | None = None) -> None:
        if not structure.can_hold(cycle_time):
            raise InputError("the times and heights are too large together for CP-SAT; use a larger unit of time")
        self._structure = structure
        self._run = structure.run
        self._shop = structure.run.shop
        self._cycle_time = cycle_time
        self._model = cpsat.Model()
        self._assignment = Assignment(self._model, self._shop)
        for uses, mode in zip(self._assignment.uses, modes or ()):
            self._model.add(uses[mode] == 1)
        self._layers_without_shifts: list[_Layer] = []
        self._shifts: dict[Pair, _Shift] = {}
        self._is_fine = cycle_time.numerator > _LONGEST_COARSE_PERIOD and self._shop.size <= _MOST_FOR_FINE_SHIFTS
        self._witness: _Layer | None = None  # a layer without zero lengths: its starts tell the plan

    def add(self, lengths: Lengths) -> None:
        """Ask that the plan fits these lengths too."""
        scaled = [[self._cycle_time.denominator * length for length in by_mode] for by_mode in lengths]
        layer = self._add_layer(scaled, self._cycle_time.numerator)
        if self._witness is None and min(map(min, lengths)) > 0:
            self._witness = layer

    def _add_layer(self, lengths: Lengths, period: int) -> _Layer:
        model = self._model
        wip = self._structure.wip
        gate = self._run.network.gate
        self._run.deadline.check()
        starts = [model.new_int_var(0, wip * period, "") for _ in lengths]
        ends = [self._end(operation, start, lengths, period) for operation, start in enumerate(starts)]
        for tail, head, height in self._structure.arcs:  # each precedence holds (19)
            start = 0 if head == gate else starts[head]
            end = 0 if tail == gate else ends[tail]
            model.add(start + period * min(height, wip) >= end)
        for candidates in filter(None, self._shop.candidates):  # redundant: each load fits one period
            model.add(self._assignment.load(candidates, lengths) <= period)

        layer = _Layer(starts, ends, period)
        is_first = not self._layers_without_shifts and not self._shifts
        if is_first and not self._is_fine:  # other layers are kept apart by the shifts that they share
            self._keep_copies_apart(layer, lengths)
        self._layers_without_shifts.append(layer)
        return layer

    def _end(self, operation: int, start: cpsat.Variable, lengths: Lengths, period: int) -> cpsat.Expression:
        uses = self._assignment.uses[operation]
        by_mode = lengths[operation]
        for literal, length in zip(uses, by_mode):
            if length > period:  # an operation's occurrences do not overlap
                self._model.add(literal == 0)
        if len(by_mode) == 1:
            return start + by_mode[0]
        end = self._model.new_int_var(0, self._structure.wip * period, "")
        self._model.add(end >= start + min(by_mode))
        for literal, length in zip(uses, by_mode):
            self._model.add(end >= start + length).only_enforce_if(literal)
        return end

    def _keep_copies_apart(self, layer: _Layer, lengths: Lengths) -> None:
        """Let no copies of a machine's operations overlap. With one for each period of the WIP, every clash shows."""
        model = self._model
        copies = min(self._structure.wip, _MOST_COPIES)
        for candidates in filter(None, self._shop.candidates):
            intervals = []
            for operation, mode in candidates:
                uses = self._assignment.uses[operation][mode]
                length = lengths[operation][mode]
                for copy in range(copies):
                    start = layer.starts[operation] + copy * layer.period
                    intervals.append(model.new_optional_fixed_size_interval_var(start, length, uses, ""))
            model.add_no_overlap(intervals)

    def _new_shift(self, one: int, other: int, mode_pairs: list[Pair]) -> _Shift:
        """Return a pair's shift, a whole number within Hanen's bounds. The reverse is 1 less it (21 to 23)."""
        model = self._model
        low, high = self._structure.shift_bounds.range(one, other)
        variable = model.new_int_var(low, high, "")
        at_most: dict[int, cpsat.Literal] = {}
        if high - low <= _MOST_LITERALS:
            for value in range(low, high):
                at_most[value] = model.new_bool_var("")
                model.add(variable <= value).only_enforce_if(at_most[value])
                model.add(variable > value).only_enforce_if(~at_most[value])

        one_uses = self._assignment.uses[one]
        other_uses = self._assignment.uses[other]
        if len(one_uses) == 1 and len(other_uses) == 1:
            return _Shift(variable, low, high, at_most, together=[])
        together = model.new_bool_var("")
        model.add(variable == low).only_enforce_if(~together)
        for one_mode, other_mode in mode_pairs:
            model.add_bool_or([~one_uses[one_mode], ~other_uses[other_mode], together])
        on_same_machine = dict(mode_pairs)
        for mode, uses in enumerate(one_uses):
            clause: list[cpsat.Literal] = [~together, ~uses]
            if mode in on_same_machine:
                clause.append(other_uses[on_same_machine[mode]])
            model.add_bool_or(clause)
        return _Shift(variable, low, high, at_most, [together])

    def _keep_shifts(self, layer: _Layer) -> None:
        """Let the operations on one machine keep their shift (20).

        With a literal for each value, rows have two variables, so CP-SAT sees circuits without creeping.
        """

        def add_arc(tail: int, head: int, height: cpsat.Expression, condition: list[cpsat.Literal]) -> None:
            self._model.add(layer.starts[head] + layer.period * height >= layer.ends[tail]).only_enforce_if(condition)

        for (one, other), mode_pairs in self._structure.disjunctions.items():
            self._run.deadline.check()
            if (one, other) not in self._shifts:
                self._shifts[one, other] = self._new_shift(one, other, mode_pairs)
            shift = self._shifts[one, other]
            if not shift.at_most:
                add_arc(one, other, shift.variable, shift.together)
                add_arc(other, one, 1 - shift.variable, shift.together)
                continue
            add_arc(one, other, shift.high, shift.together)
            add_arc(other, one, 1 - shift.low, shift.together)
            for value, at_most in shift.at_most.items():
                add_arc(one, other, value, [at_most, *shift.together])
                add_arc(other, one, -value, [~at_most, *shift.together])  # the shift is at least value + 1

    def _shift_for_user(self, tail: int, head: int) -> cpsat.Variable:
        """Return a shift as the user's constraints see it: 0 unless both operations are on one machine."""
        model = self._model
        wip = self._structure.wip
        if self._run.network.wip != wip:
            raise InputError(f"shifts can be constrained only in a shop with a WIP of at most {wip}")
        shift = self._shifts.get((min(tail, head), max(tail, head)))
        if shift is None:
            return model.new_constant(0)
        reach = 1 + max(abs(shift.low), abs(shift.high))
        variable = model.new_int_var(-reach, reach, "")
        if_together = shift.variable if tail < head else 1 - shift.variable
        model.add(variable == if_together).only_enforce_if(shift.together)
        for together in shift.together:
            model.add(variable == 0).only_enforce_if(~together)
        return variable

    def _hints(self, plan: Pattern) -> Iterator[tuple[cpsat.Variable, int]]:
        yield from self._assignment.hints(plan.modes)
        if not self._shifts:
            return
        for tail, head, shift in plan.all_shifts(self._shop):
            if (tail, head) in self._shifts:
                yield self._shifts[tail, head].variable, shift

    @property
    def _needs_shifts(self) -> bool:
        """Whether the copies in one layer are not enough to keep the operations on a machine apart."""
        if self._shifts or self._run.goal.constraints:
            return True
        return self._is_fine or len(self._layers_without_shifts) > 1 or self._structure.wip > _MOST_COPIES

    def solve(self, start: Pattern | None, settings: Settings, conflicts: int | None = None) -> Answer:
        """Look for a plan, with `start` as a hint. A model with the user's constraints can be solved only once."""
        run = self._run
        if self._witness is None:
            # Operations of zero length could wait for each other in a circuit of height 0; unit lengths cannot.
            self._witness = self._add_layer(self._shop.lengths(lambda _: 1), self._shop.size)
        if self._needs_shifts:
            while self._layers_without_shifts:
                self._keep_shifts(self._layers_without_shifts.pop())
        if run.goal.constraints:
            decisions = {"uses": self._assignment.on, "shift": self._shift_for_user}
            CyclicModel(self._model, self._shop, decisions).post(run.goal.constraints)
        outcome = cpsat.solve(
            self._model,
            run.deadline,
            settings,
            hints=self._hints(start) if start else (),
            parameters={"conflicts": conflicts},
            cp_model_presolve=not self._shifts,
        )
        if outcome.solution is None:
            return Answer(refuted=outcome.infeasible)
        starts = [outcome.solution(variable) for variable in self._witness.starts]
        return Answer(pattern_at(self._assignment.modes(outcome.solution), starts, self._witness.period))


def next_trial(run: CyclicRun, lower: Fraction, upper: Fraction) -> Fraction:
    """Return the cycle time to ask about next.

    A wide gap is halved. In a narrow one it lies just below the best, so that only the last question is a hard proof.
    """
    middle = Fraction(math.floor((lower + upper) / 2))
    if upper - lower > _NARROW_GAP * upper and middle >= lower:
        return middle
    return run.just_below(upper)


class CpMaster:
    """Finds the least cycle time for the scenarios added, by asking `FixedCycle` at one cycle time after another.

    A `live` one is exact for the run, and reports its plans and bounds as it goes.
    """

    def __init__(self, run: CyclicRun, *, live: bool = False, own_intervals: bool = False) -> None:
        if own_intervals:
            raise InputError("own_intervals is an option for job shops")
        run.check_model_size(2)
        self._run = run
        self._structure = Structure(run)
        self._live = live
        self._scenarios: list[Scenario] = []

    def add(self, scenario: Scenario) -> None:
        self._scenarios.append(scenario)

    def _ask(self, cycle_time: Fraction, start: Pattern | None) -> Answer:
        model = FixedCycle(self._structure, cycle_time)
        for scenario in self._scenarios:
            model.add(scenario.lengths(self._run.shop))
        return model.solve(start, self._run.settings)

    def solve(self, request: Request[Pattern]) -> Proposal[Pattern]:
        run = self._run
        lower = Fraction(request.bound or 0)
        if request.objective is None:
            upper = Fraction(math.floor(run.upper) + 1)  # above any plan
        else:
            upper = Fraction(request.objective)

        if request.stop_early:
            trial = run.just_below(upper)
        elif lower:  # the bound of the round before is often met again
            trial = lower
        else:
            trial = next_trial(run, lower, upper)

        best = None
        while lower < upper and not (best and (request.stop_early or upper - lower <= request.gap * upper)):
            answer = self._ask(trial, best or request.start)
            if answer.plan:
                best = answer.plan
                upper = max(run.cycle_time_in(best, scenario) for scenario in self._scenarios)
                if self._live:
                    run.search.offer(best)
            elif answer.refuted:
                lower = run.just_above(trial)
                if self._live:
                    run.search.raise_bound(min(lower, upper))
            else:
                break
            if run.just_below(upper) < lower < upper:  # no optimum can lie in what is left of the gap
                lower = upper
            trial = next_trial(run, lower, upper)
        return Proposal(best, lower, exhausted=best is None and lower >= upper)
