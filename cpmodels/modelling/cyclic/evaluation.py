"""The exact evaluation of a cyclic model's plan, in the user's terms."""

from collections.abc import Iterable
from fractions import Fraction

import attrs

from cpmodels.circuits.cycle_times import Binding, Fit
from cpmodels.circuits.sampling import sampled_cycle_times
from cpmodels.core.goal import Goal
from cpmodels.delays.sampling import Samples, Trial
from cpmodels.display import Fact, Row, Summary, abridged, first_rows, number
from cpmodels.modelling.arrangement import Arrangement
from cpmodels.modelling.cyclic import programs
from cpmodels.modelling.cyclic.arcs import CyclicModel
from cpmodels.modelling.cyclic.judge import PlanGraph
from cpmodels.modelling.cyclic.plan import from_plan, to_plan
from cpmodels.modelling.cyclic.programs import Lift
from cpmodels.modelling.evaluation import NO_PAGE, Times, choices_in_words, task_rows, times_of
from cpmodels.modelling.scaled import ScaledModel
from cpmodels.shops.evaluation import ShopEvaluation
from cpmodels.shops.scaled import NO_MACHINE, ScaledMode
from cpmodels.shops.scenarios import Scenario
from cpmodels.shops.schedule import Schedule
from instances import values
from instances.errors import InputError, listed
from instances.models.builder import LineLayout
from instances.models.model import Model
from instances.values import Number, Time, simplest

_MOST_ROWS = 12
_MOST_NAMES = 12


@attrs.frozen(kw_only=True, repr=False)
class CyclicModelEvaluation(ShopEvaluation):
    """How a plan for a cyclic `Model` fares when at most `budget` tasks are late in every cycle.

    Attributes:
        objective: the least cycle time that suits the plan in every scenario.
        cycle_times: the least and the greatest that do. Only negative lags set a greatest; otherwise it is `None`.
        nominal: the least cycle time if nothing is late.
        budget: the budget, as a count.
        scenario: the late tasks of a worst case.
        critical: the tasks on the circuit that sets the least cycle time.
        limiting: those on the circuit that sets the greatest.
    """

    cycle_times: tuple[Time, Time | None]
    limiting: tuple[str, ...]
    _model: CyclicModel = attrs.field(eq=False)
    _plan: Arrangement = attrs.field(eq=False)
    _graph: PlanGraph = attrs.field(eq=False)
    _line: LineLayout | None = attrs.field(eq=False)

    @property
    def per_part(self) -> Time:
        """The cycle time for each part of a line from `Model.of`. For any other model it is the cycle time."""
        return simplest(Fraction(self.objective, len(self._line.parts) if self._line else 1))

    def _times_if(self, late: Iterable[str], cycle_time: Number | None = None) -> Times:
        shop = self._model.shop
        scenario = Scenario.named(shop, late)
        asked = self.objective if cycle_time is None else values.length(cycle_time, "the cycle time")
        alone = self._graph.under(scenarios=[scenario])
        fit = alone.fit()
        if fit.broken:
            raise InputError(f"the plan cannot run in this scenario: {_fault(shop, self._graph, fit)}")
        least, most = _interval(shop, fit, alone.upper_limit())
        if asked < least or (most is not None and asked > most):
            raise InputError(f"this scenario needs a cycle_time {_range_in_words(least, most)}, not {number(asked)}")
        starts = self._graph.starts(scenario, Fraction(asked * shop.scale))
        modes = scenario.applied_to(shop.times)
        return times_of(shop, self._plan, modes, [start + mode.duration for start, mode in zip(starts, modes)])

    def starts(self, late: Iterable[str] = (), *, cycle_time: Number | None = None) -> dict[str, Time]:
        """Return the first start of each present task and alternative. The others follow a cycle time apart.

        Args:
            late: the tasks that are late. With none, this is the nominal schedule.
            cycle_time: the default is `objective`.
        """
        return self._times_if(late, cycle_time).starts

    def ends(self, late: Iterable[str] = (), *, cycle_time: Number | None = None) -> dict[str, Time]:
        """Return the first end of each present task and alternative. `late` and `cycle_time` are as for `starts`."""
        return self._times_if(late, cycle_time).ends

    def _objective_at(self, budget: int) -> Time | None:
        cycle_time = self._graph.under(budget).fit().cycle_time
        return None if cycle_time is None else self._shop.in_units(cycle_time)

    @property
    def _quantity(self) -> str:
        return "cycle time"

    @property
    def _conditions(self) -> str:
        if self.budget:
            return f"with up to {self.budget} of {len(self._plan.present)} tasks late"
        return super()._conditions

    def _schedule(self) -> Schedule:
        raise InputError(NO_PAGE)

    def _lifts(self, line: LineLayout) -> list[Lift]:
        return programs.lifts_of(line, *self._times_if(()), self.objective)

    def _rows(self) -> list[Row]:
        if self._line:
            return [programs.row_of(self._line, lift) for lift in self._lifts(self._line)]
        return task_rows(self, self._plan, self._times_if(()), self._times_if(self.scenario))

    def _limit_facts(self) -> list[Fact]:
        least, most = self.cycle_times
        if most is None:
            return []
        circuit = abridged(self.limiting, _MOST_NAMES, " -> ")
        return [("Suits", f"any cycle time {_range_in_words(least, most)}; a longer one breaks {circuit}")]

    def _line_summary(self, line: LineLayout) -> Summary:
        cycle = number(self.objective)
        if len(line.parts) > 1:
            cycle += f" for {len(line.parts)} parts, which is {number(self.per_part)} for each"
        facts = [("Cycle time", cycle), ("Set by", abridged(self.critical, _MOST_NAMES, " -> "))]
        if line.robustness:
            facts.append(("Robustness", f"{number(line.robustness)}: every move may take this much longer"))
        if line.clearance:
            facts.append(("Clearance", f"{number(line.clearance)} between two hoists at one tank"))
        if self._shop.uncertain:
            facts += self._facts("")[:-1]
        rows = [programs.row_in_words(line, lift) for lift in self._lifts(line)]
        return Summary("The hoists' programs", [*facts, *self._limit_facts()], rows)

    def _summary(self) -> Summary:
        if self._line:
            return self._line_summary(self._line)
        plan = to_plan(self._model, self._plan)
        starts = self.starts()
        rows: list[Row] = []
        for name, tasks in plan.sequences.items():
            cycle = abridged([f"{task} at {values.spell(starts[task])}" for task in tasks], _MOST_NAMES)
            rows.append({"for": name, "one cycle, with first starts": cycle or "(empty)"})
        facts = [*self._facts("Critical circuit"), *self._limit_facts(), *choices_in_words(self._model.shop, plan)]
        return Summary("A cyclic model's plan", facts, first_rows(rows, _MOST_ROWS))


def program_of(check: CyclicModelEvaluation) -> tuple[LineLayout, list[Lift]]:
    """Return the line that the model stands for, and the lifts of one cycle."""
    if check._line is None:
        raise InputError("a time-way diagram needs a model from Model.of(line); plot.gantt draws any model")
    return check._line, check._lifts(check._line)


def _range_in_words(least: Time, most: Time | None) -> str:
    if most is None:
        return f"of at least {number(least)}"
    return f"from {number(least)} to {number(most)}"


def _interval(shop: ScaledModel, fit: Fit, limit: Binding | None) -> tuple[Time, Time | None]:
    return shop.in_units(fit.least), shop.in_units(limit.ratio) if limit else None


def _fault(shop: ScaledModel, graph: PlanGraph, fit: Fit) -> str:
    """Return in words why no cycle time suits the plan."""

    def in_words(circuit: Binding) -> str:
        names = shop.named(graph.tasks_on(circuit))
        text = f"the circuit {abridged([*names, names[0]], _MOST_NAMES, ' -> ')}"
        if circuit.late:
            text += f", with {listed(shop.named(sorted(graph.scenario_of(circuit).late)))} late,"
        return text

    assert fit.broken
    length = number(shop.in_units(fit.broken.length))
    if fit.broken.height == 0 or fit.broken.length >= 0 or fit.critical is None:
        return (
            f"{in_words(fit.broken)} has the length {length} and the height {fit.broken.height}, so it waits for itself"
        )
    return (
        f"{in_words(fit.critical)} needs a cycle time of at least {number(shop.in_units(fit.least))}, but "
        f"{in_words(fit.broken)} allows at most {number(shop.in_units(fit.broken.ratio))}"
    )


def evaluate(problem: Model, given_plan: object, goal: Goal) -> CyclicModelEvaluation:
    """Check a plan against the model, and return how it fares under the goal's budget or its list of scenarios."""
    shop = ScaledModel.from_model(problem.copy())  # the user may write on
    model = CyclicModel.of(shop)
    plan = from_plan(model, given_plan)
    graph = PlanGraph(model, plan)
    scenarios = [Scenario.named(shop, late) for late in goal.scenarios or ()]
    uncertain = graph.under(goal.budget or 0, scenarios)
    fit = uncertain.fit()
    if fit.broken:
        raise InputError(f"the plan cannot run: {_fault(shop, graph, fit)}")
    limit = uncertain.upper_limit()
    return CyclicModelEvaluation(
        objective=shop.in_units(fit.least),
        cycle_times=_interval(shop, fit, limit),
        nominal=shop.in_units(graph.nominal.fit().least),
        budget=goal.budget or 0,
        scenario=shop.named(sorted(graph.scenario_of(fit.critical).late)),
        critical=shop.named(graph.tasks_on(fit.critical)),
        limiting=shop.named(graph.tasks_on(limit)),
        shop=shop,
        modes=shop.chosen(plan.modes),
        listed=len(scenarios),
        model=model,
        plan=plan,
        graph=graph,
        line=problem._line,
    )


def sample(problem: Model, plan: object, goal: Goal, trial: Trial) -> Samples:
    """Return the plan's cycle time in each sample, beside the one that it guarantees. No lag may be negative."""
    check = evaluate(problem, plan, goal)
    shop = check._model.shop
    all_late = check._graph.under(shop.size).fit()
    if all_late.broken:
        raise InputError(f"the plan cannot run under random delays: {_fault(shop, check._graph, all_late)}")
    nominal = check._graph.nominal
    # The arcs from a start to its end have the durations already.
    delays = [ScaledMode(NO_MACHINE, 0, deviation) for deviation in nominal.deviations]
    cycle_times = sampled_cycle_times(nominal.graph, nominal.lengths, delays, range(len(delays)), trial)
    return Samples(cycle_times / shop.scale, "cycle time", check.objective, trial.of_operations())
