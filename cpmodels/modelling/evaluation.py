"""The exact evaluation of a model's plan, in the user's terms."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import attrs

from cpmodels.core.goal import MEAN, PROMISES, REGRET, Goal
from cpmodels.core.scenarios import CVaR, Scenarios
from cpmodels.delays.distributions import Delays
from cpmodels.display import Fact, Row, Summary, abridged, first_rows, number
from cpmodels.modelling.arrangement import Arrangement
from cpmodels.modelling.network import Network
from cpmodels.modelling.plan import ModelPlan, to_plan
from cpmodels.modelling.scaled import ScaledModel
from cpmodels.modelling.verdict import ModelVerdict, broken_circle
from cpmodels.shops.evaluation import ShopEvaluation
from cpmodels.shops.scaled import ScaledMode
from cpmodels.shops.schedule import Schedule
from cpmodels.timing.uncertainty.listed import ScenarioList
from cpmodels.timing.uncertainty.numbers import scenario_named
from cpmodels.timing.uncertainty.outlook import Cause, nominal
from cpmodels.timing.verdict import WorstCase
from decomposition import Deadline
from instances.errors import InputError, listed, quoted, suggestion
from instances.models.model import Model
from instances.values import Time

_MOST_ROWS = 12
_MOST_IN_A_ROW = 20
NO_PAGE = "a model's plan has no page; write .json, .xlsx or .csv, or draw it with plot.gantt (--plot)"


class Times(NamedTuple):
    """When each present task and alternative `starts` and `ends` in one scenario."""

    starts: dict[str, Time]
    ends: dict[str, Time]


def times_of(
    shop: ScaledModel, plan: Arrangement, modes: Sequence[ScaledMode], ends: Sequence[Time] | Mapping[int, Time]
) -> Times:
    """Return the times by name, given how long each task takes and when it ends, in steps."""
    times = Times({}, {})
    for name, tasks in shop.named_tasks.items():
        task = plan.chosen(tasks)
        if task is not None:
            times.starts[name] = shop.in_units(ends[task] - modes[task].duration)
            times.ends[name] = shop.in_units(ends[task])
    return times


def task_rows(evaluation: ShopEvaluation, plan: Arrangement, planned: Times, worst: Times) -> list[Row]:
    """Return a row for each present task."""
    return [
        {
            "task": name,
            "start": planned.starts[name],
            "end": planned.ends[name],
            "worst_start": worst.starts[name],
            "worst_end": worst.ends[name],
            "late": name in evaluation.scenario,
            "critical": name in evaluation.critical,
        }
        for name in evaluation._shop.named(plan.present)
    ]


def choices_in_words(shop: ScaledModel, plan: ModelPlan) -> list[Fact]:
    """Return what the plan has chosen beside its orders."""
    optional = [name for name, tasks in shop.named_tasks.items() if name in shop.numbers and not shop.is_sure(tasks)]
    choices = {
        "Chosen": listed(name for name in optional if name in plan.present),
        "Left out": listed(name for name in shop.activity_names if name not in plan.present),
        "Your variables": listed(f"{name} = {value}" for name, value in plan.values.items()),
    }
    return [(label, text) for label, text in choices.items() if text]


@attrs.frozen(kw_only=True, repr=False)
class ModelEvaluation(ShopEvaluation):
    """How a plan for a `Model` fares when some tasks are late, or under random delays.

    Attributes:
        objective: the value of the objective, with the cost.
        objective_name: which objective that is.
        nominal: its value when nothing is late.
        cost: what `add_cost` adds to both.
        budget: the budget, as a count.
        promises: by job that has a present task, its latest completion; or its completion at the `chance`.
        scenario, critical: the late tasks and the path of the worst case, for the job that adds most to the objective.
        chance, delays, samples, criterion, error: as in a `JobShopEvaluation`.
    """

    objective_name: str
    cost: Time
    promises: dict[str, Time] = attrs.field(hash=False)
    chance: float | None = None
    delays: Delays | None = None
    samples: int | None = None
    criterion: str = PROMISES
    error: float | None = None
    _verdict: ModelVerdict = attrs.field(eq=False)
    _model: Model = attrs.field(eq=False)

    @property
    def chances(self) -> dict[str, float]:
        """By job, the share of the samples in which it keeps its promise. Without `delays` this is empty."""
        chances = self._verdict.chances
        return {name: chances[job] for job, name in self._verdict.named_jobs.items() if chances}

    @property
    def by_scenario(self) -> tuple[Time, ...]:
        """The objective in each of the given `scenarios`. Without those it is empty."""
        return self._verdict.by_scenario()

    def worst_case(self, job: str) -> WorstCase:
        """Return the promise of the named `job`, with the late tasks and the path that set it."""
        if not isinstance(job, str) or job not in self.promises:
            raise InputError(f"the plan has no job {quoted(job)}{suggestion(job, self.promises)}")
        cause = self._verdict.worst.cause(self._shop.job_numbers[job])
        return WorstCase(self.promises[job], _late_names(self._verdict, cause), self._shop.named(cause.path))

    def _times_if(self, late: Iterable[str] | Scenarios) -> Times:
        verdict = self._verdict
        shop = verdict.shop
        scenario = scenario_named(shop, late)
        modes = scenario.applied_to(shop.times)
        certain = attrs.evolve(shop, modes=tuple((mode, absent) for mode, (_, absent) in zip(modes, shop.modes)))
        network = Network(certain, verdict.plan)
        fault = broken_circle(certain, verdict.plan, network, ScenarioList(certain, [[]]), Deadline())
        if fault:
            raise InputError(f"the plan cannot run in this scenario: {fault.reason}")
        return times_of(shop, verdict.plan, modes, nominal(network.graph(budget=0)).times)

    def starts(self, late: Iterable[str] | Scenarios = ()) -> dict[str, Time]:
        """Return when each present task and alternative starts, if those named in `late` are late.

        `starts()` is the nominal schedule, and `starts(evaluation.scenario)` the worst.
        """
        return self._times_if(late).starts

    def ends(self, late: Iterable[str] | Scenarios = ()) -> dict[str, Time]:
        """Return when each present task and alternative ends, if those named in `late` are late."""
        return self._times_if(late).ends

    def _objective_at(self, budget: int) -> Time | None:
        promises = self._verdict.at_budget(budget)
        return None if promises is None else self._verdict.value(promises)

    def _promises_at(self, budget: int) -> dict[str, Time]:
        promises = self._verdict.at_budget(budget)
        return {} if promises is None else self._verdict.by_job(promises)

    def _schedule(self) -> Schedule:
        raise InputError(NO_PAGE)

    def _rows(self) -> list[Row]:
        return task_rows(self, self._verdict.plan, self._times_if(()), self._times_if(self.scenario))

    @property
    def _quantity(self) -> str:
        return self._verdict.quantity

    @property
    def _conditions(self) -> str:
        goal = self._verdict.goal
        if goal.trusted:
            return "in the worst case of your own set, whose answer is trusted"
        if goal.limits:
            return f"with late tasks up to {goal.limits}"
        if self.budget:
            return f"with up to {self.budget} of {len(self._verdict.plan.present)} tasks late"
        return super()._conditions

    def _leading_facts(self) -> list[Fact]:
        guarantee, planned, worst_case, path = self._facts("Critical path")
        value = number(self.objective)
        if self.chance:
            promises = f"each holds with a chance of {100 * self.chance:g} %; their {self._quantity} is {value}"
            return [("Promises", promises), planned, path]
        if self.error is not None:
            estimate = f"about {float(self.objective):.6g}, with a standard error of {self.error:.2g}"
            return [("Mean", f"{self._quantity} {estimate}"), planned]
        if self.criterion == MEAN or isinstance(self.criterion, CVaR):
            label, scenarios = self._verdict.criterion_in_words
            guarantee = (label, f"{self._quantity} {value} {scenarios}")
        elif self.criterion == REGRET:
            guarantee = ("Regret", f"{self._quantity} at most {value} above the optimum {self._conditions}")
        return [guarantee, planned, worst_case, path]

    def _summary(self) -> Summary:
        shop = self._verdict.shop
        plan = to_plan(shop, self._verdict.plan)
        further = {
            "Cost": number(self.cost) if self.cost else "",
            "Jobs": listed(f"{job} by {number(promise)}" for job, promise in self.promises.items()),
            **dict(choices_in_words(shop, plan)),
            "Delays": f"{self.delays._in_words}; sampled {self.samples:,} times" if self.delays else "",
        }
        orders = {name: abridged(tasks, _MOST_IN_A_ROW) for name, tasks in plan.sequences.items()}
        rows: list[Row] = [{"for": name, "order": text or "(empty)"} for name, text in orders.items()]
        for name, arcs in plan.arcs.items():
            pairs = [f"{earlier} before {later}" for earlier, later in arcs]
            rows.append({"for": name, "order": abridged(pairs, _MOST_IN_A_ROW // 2) or "(no arcs are needed)"})
        facts = [*self._leading_facts(), *((label, text) for label, text in further.items() if text)]
        return Summary("A model's plan", facts, first_rows(rows, _MOST_ROWS))


def _late_names(verdict: ModelVerdict, cause: Cause) -> tuple[str, ...]:
    return verdict.late_in(cause, verdict.network.links)


def evaluate(problem: Model, plan: object, goal: Goal) -> ModelEvaluation:
    """Check a plan against the model, and return how it fares under the goal."""
    model = problem.copy()  # the user may write on
    verdict = ModelVerdict(model, plan, goal)
    return ModelEvaluation(
        objective=verdict.proved_value(),
        objective_name=verdict.objective.name,
        criterion=goal.criterion or PROMISES,
        error=verdict.error,
        nominal=verdict.value(verdict.planned),
        cost=verdict.graph.cost,
        budget=goal.budget or 0,
        promises=verdict.by_job(verdict.worst.promises),
        scenario=_late_names(verdict, verdict.leading_cause),
        critical=verdict.shop.named(verdict.leading_cause.path),
        chance=goal.chance,
        delays=goal.delays,
        samples=goal.samples,
        shop=verdict.shop,
        modes=verdict.modes,
        listed=len(goal.scenarios or ()),
        verdict=verdict,
        model=model,
    )
