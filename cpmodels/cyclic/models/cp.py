"""Hanen's model in CP-SAT, at a fixed cycle time.

With τ = 1/α = b/a on a grid of a steps a period, u[j] - u[i] + K ≥ τp becomes t[j] - t[i] + aK ≥ bp in integers. A
variable τ on a grid fine enough to be exact makes CP-SAT creep, so τ is fixed and the model is asked again.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

from cpmodels.backends import cpsat
from cpmodels.backends.settings import Settings
from cpmodels.core import farey
from cpmodels.cyclic.models.shifts import ShiftBounds, rivals, span
from cpmodels.cyclic.network import Pattern, pattern_at
from cpmodels.cyclic.run import CyclicRun
from cpmodels.shops.models.assignment import Assignment
from cpmodels.shops.models.side_constraints import CyclicModel
from cpmodels.shops.scaled import Lengths
from cpmodels.shops.scenarios import Scenario
from decomposition import Proposal, Request
from instances.errors import InputError

_MOST_COPIES = 4
_MOST_FOR_FINE_SHIFTS = 400  # operations
_LONGEST_COARSE_PERIOD = 10**5  # steps; in a finer one, CP-SAT may push starts around a circuit step by step
_LARGEST_DOMAIN = 2**50


class Answer(NamedTuple):
    """A plan; or none, which `refuted` tells from a search that gave up."""

    plan: Pattern | None = None
    refuted: bool = False


class Structure:
    """What all models of one run share."""

    def __init__(self, run: CyclicRun) -> None:
        self.run, self.span = run, span(run.network)
        self.arcs = run.network.precedences(self.span)

    def can_hold(self, cycle_time: Fraction) -> bool:
        """Whether CP-SAT's integers hold the model for any cycle time up to this one."""
        return self.span * cycle_time * self.run.denominators <= _LARGEST_DOMAIN

    @property
    def needs_no_shifts(self) -> bool:
        """Whether a model of one scenario can do without a variable for each pair of operations."""
        shortest = min(mode.duration for modes in self.run.shop.modes for mode in modes)
        return self.span <= _MOST_COPIES and shortest > 0 and self.can_hold(self.run.upper)

    @cached_property
    def shifts(self) -> ShiftBounds:
        return ShiftBounds.of(self.run)

    @cached_property
    def rivals(self) -> dict[tuple[int, int], list[tuple[int, int]]]:
        return rivals(self.run)


class _Layer(NamedTuple):
    starts: list[Any]
    ends: list[Any]
    period: int


class _Shift(NamedTuple):
    """K[a, b] with its range; by value, the literal "K is at most this"; and what must hold for K to count."""

    variable: cpsat.Variable
    low: int
    high: int
    at_most: dict[int, cpsat.Literal]
    condition: list[cpsat.Literal]


class FixedCycle:
    """Is there one plan that fits `cycle_time` under each of the lengths added? `modes` fixes the machines."""

    def __init__(self, structure: Structure, cycle_time: Fraction, modes: Sequence[int] | None = None) -> None:
        self._structure, self._shop, self._cycle_time = structure, structure.run.shop, cycle_time
        if not structure.can_hold(cycle_time):
            raise InputError("the times and heights are too large together for CP-SAT; use a larger unit of time")
        self._model = cpsat.Model()
        self._assignment = Assignment(self._model, self._shop)
        for uses, mode in zip(self._assignment.uses, modes or ()):
            self._model.add(uses[mode] == 1)
        self._layers: list[_Layer] = []
        self._shifts: dict[tuple[int, int], _Shift] = {}
        self._fine = cycle_time.numerator > _LONGEST_COARSE_PERIOD and self._shop.size <= _MOST_FOR_FINE_SHIFTS
        self._witness: _Layer | None = None  # a layer without zero lengths: its starts tell the plan

    def add(self, lengths: Lengths) -> None:
        bottom = self._cycle_time.denominator
        layer = self._add_layer([[bottom * time for time in times] for times in lengths], self._cycle_time.numerator)
        if self._witness is None and min(map(min, lengths)) > 0:
            self._witness = layer

    def _add_layer(self, lengths: Lengths, period: int) -> _Layer:
        model, structure = self._model, self._structure
        structure.run.deadline.check()
        starts = [model.new_int_var(0, structure.span * period, "") for _ in lengths]
        ends = [self._end(operation, start, lengths, period) for operation, start in enumerate(starts)]
        layer = _Layer([*starts, 0], [*ends, 0], period)
        for tail, head, height in structure.arcs:  # each precedence holds (19)
            model.add(layer.starts[head] + period * min(height, structure.span) >= layer.ends[tail])
        for pairs in filter(None, self._shop.candidates):  # redundant: each load fits one period
            model.add(self._assignment.load(pairs, lengths) <= period)
        if not (
            self._layers or self._shifts or self._fine
        ):  # other layers are kept apart by the shifts that they share
            self._keep_copies_apart(layer, lengths)
        self._layers.append(layer)
        return layer

    def _end(self, operation: int, start: cpsat.Variable, lengths: Lengths, period: int) -> cpsat.Expression:
        uses, times = self._assignment.uses[operation], lengths[operation]
        for literal, time in zip(uses, times):
            if time > period:  # an operation's occurrences do not overlap
                self._model.add(literal == 0)
        if len(times) == 1:
            return start + times[0]
        end = self._model.new_int_var(0, self._structure.span * period, "")
        self._model.add(end >= start + min(times))
        for literal, time in zip(uses, times):
            self._model.add(end >= start + time).only_enforce_if(literal)
        return end

    def _keep_copies_apart(self, layer: _Layer, lengths: Lengths) -> None:
        """All starts lie within `span` periods, so that many copies of each operation show every clash."""
        for pairs in filter(None, self._shop.candidates):
            self._model.add_no_overlap(
                self._model.new_optional_fixed_size_interval_var(
                    layer.starts[o] + copy * layer.period, lengths[o][mode], self._assignment.uses[o][mode], ""
                )
                for o, mode in pairs
                for copy in range(min(self._structure.span, _MOST_COPIES))
            )

    def _new_shift(self, a: int, b: int, mode_pairs: list[tuple[int, int]]) -> _Shift:
        """The shift of a pair is a whole number within Hanen's bounds; the reverse is 1 less it (21 to 23)."""
        model, uses = self._model, self._assignment.uses
        low, high = self._structure.shifts.range(a, b)
        shift = _Shift(model.new_int_var(low, high, ""), low, high, {}, [])
        for value in range(low, high) if high - low <= 2 * _MOST_COPIES else ():
            at_most = shift.at_most[value] = model.new_bool_var("")
            model.add(shift.variable <= value).only_enforce_if(at_most)
            model.add(shift.variable > value).only_enforce_if(~at_most)
        if len(uses[a]) > 1 or len(uses[b]) > 1:
            together, partner = model.new_bool_var(""), dict(mode_pairs)
            shift.condition.append(together)
            model.add(shift.variable == low).only_enforce_if(~together)
            for mode_a, mode_b in mode_pairs:
                model.add_bool_or([~uses[a][mode_a], ~uses[b][mode_b], together])
            for mode, literal in enumerate(uses[a]):
                model.add_bool_or([~together, ~literal, *([uses[b][partner[mode]]] if mode in partner else [])])
        return shift

    def _share_shifts(self, layer: _Layer) -> None:
        """Operations on one machine keep their shift (20).

        With a literal for each value, rows have two variables, so CP-SAT sees circuits without creeping.
        """
        starts, ends, period = layer

        def follow(first: int, second: int, height: cpsat.Expression, condition: list[cpsat.Literal]) -> None:
            self._model.add(starts[second] + period * height >= ends[first]).only_enforce_if(condition)

        for (a, b), mode_pairs in self._structure.rivals.items():
            self._structure.run.deadline.check()
            if (a, b) not in self._shifts:
                self._shifts[a, b] = self._new_shift(a, b, mode_pairs)
            variable, low, high, at_most, condition = self._shifts[a, b]
            follow(a, b, high if at_most else variable, condition)
            follow(b, a, 1 - (low if at_most else variable), condition)
            for value, literal in at_most.items():
                follow(a, b, value, [literal, *condition])
                follow(b, a, -value, [~literal, *condition])

    def _shift(self, a: int, b: int) -> cpsat.Variable:
        """For the user's constraints."""
        model, span = self._model, self._structure.span
        if self._structure.run.network.wip != span:
            raise InputError(f"shifts can be constrained only in a shop with a WIP of at most {span}")
        if (known := self._shifts.get((min(a, b), max(a, b)))) is None:
            return model.new_constant(0)
        reach = 1 + max(abs(known.low), abs(known.high))
        shift = model.new_int_var(-reach, reach, "")
        model.add(shift == (known.variable if a < b else 1 - known.variable)).only_enforce_if(known.condition)
        for together in known.condition:
            model.add(shift == 0).only_enforce_if(~together)
        return shift

    def _hints(self, plan: Pattern) -> Iterator[tuple[cpsat.Variable, int]]:
        yield from self._assignment.hints(plan.modes)
        for a, b, shift in plan.all_shifts(self._shop) if self._shifts else ():
            if (a, b) in self._shifts:
                yield self._shifts[a, b].variable, shift

    def solve(self, start: Pattern | None, settings: Settings, conflicts: int | None = None) -> Answer:
        run = self._structure.run
        if self._witness is None:
            # Operations of zero length could wait for each other in a circuit of height 0; unit lengths cannot.
            self._witness = self._add_layer(self._shop.lengths(lambda _: 1), self._shop.size)
        beyond_copies = self._fine or len(self._layers) > 1 or self._structure.span > _MOST_COPIES
        if self._shifts or beyond_copies or run.goal.constraints:
            while self._layers:
                self._share_shifts(self._layers.pop())
        if run.goal.constraints:  # such a model is solved once
            CyclicModel(self._model, self._shop, {"uses": self._assignment.on, "shift": self._shift}).post(
                run.goal.constraints
            )
        hints, presolve = self._hints(start) if start else (), not self._shifts
        outcome = cpsat.solve(
            self._model, run.deadline, settings, hints=hints, conflicts=conflicts, cp_model_presolve=presolve
        )
        if outcome.solution is None:
            return Answer(refuted=outcome.infeasible)
        starts = [outcome.solution(start) for start in self._witness.starts[:-1]]
        return Answer(pattern_at(self._assignment.modes(outcome.solution), starts, self._witness.period))


def next_trial(run: CyclicRun, lower: Fraction, upper: Fraction) -> Fraction:
    """Halve a wide gap. In a narrow one, ask just below the best, so that only the last question is a hard proof."""
    middle = Fraction(math.floor((lower + upper) / 2))
    return middle if upper - lower > upper / 25 and middle >= lower else run.just_below(upper)


class CpMaster:
    """The least cycle time for the scenarios added, by asking `FixedCycle` at one cycle time after another.

    A `live` one is exact for the run, and reports its plans and bounds as it goes.
    """

    def __init__(self, run: CyclicRun, *, live: bool = False, own_intervals: bool = False) -> None:
        if own_intervals:
            raise InputError("own_intervals is an option for job shops")
        run.check_model_size(2)
        self._run, self._structure, self._live = run, Structure(run), live
        self._scenarios: list[Scenario] = []

    def add(self, scenario: Scenario) -> None:
        self._scenarios.append(scenario)

    def _value(self, plan: Pattern) -> Fraction:
        modes = self._run.shop.chosen(plan.modes)
        return max(self._run.worst_case(plan, scenario.applied_to(modes), 0)[0] for scenario in self._scenarios)

    def solve(self, request: Request[Pattern]) -> Proposal[Pattern]:
        run, best = self._run, None
        lower = Fraction(request.bound or 0)
        upper = farey.above(run.upper, 1) if request.objective is None else Fraction(request.objective)
        # The bound of the round before is often met again, so it is tried first.
        trial = run.just_below(upper) if request.stop_early else lower if lower else next_trial(run, lower, upper)
        while lower < upper and not (best and request.stop_early):
            model = FixedCycle(self._structure, trial)
            for scenario in self._scenarios:
                model.add(scenario.lengths(run.shop))
            plan, refuted = model.solve(best or request.start, run.settings)
            if plan:
                best, upper = plan, self._value(plan)
                if self._live:
                    run.search.offer(plan)
            elif refuted:
                lower = farey.above(trial, run.denominators)
                if self._live:
                    run.search.raise_bound(min(lower, upper))
            else:
                break
            if run.just_below(upper) < lower < upper:
                lower = upper
            trial = next_trial(run, lower, upper)
        return Proposal(best, lower, exhausted=best is None and lower >= upper)
