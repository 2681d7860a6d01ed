"""Models of one's own, as outside code sees them."""

from collections.abc import Callable, Mapping

from cpmodels.backends.settings import Settings
from cpmodels.core.budget import Budget, UncertaintySet
from cpmodels.core.family import Family
from cpmodels.core.goal import PROMISES, WORST, Goal
from cpmodels.core.run import Methods
from cpmodels.delays.sampling import Samples, Trial
from cpmodels.modelling import evaluation, plan
from cpmodels.modelling.cyclic import evaluation as cyclic_evaluation
from cpmodels.modelling.cyclic.run import CyclicModelRun
from cpmodels.modelling.run import ModelRun
from cpmodels.modelling.scaled import count_activities
from cpmodels.modelling.verdict import ModelVerdict
from cpmodels.shops.goal import shop_goal
from cpmodels.timing import sampling
from cpmodels.timing.goal import Facts, timed_goal
from decomposition import Deadline, Progress
from instances.errors import InputError
from instances.models.model import Model
from instances.models.words import Task


def _methods() -> Methods:
    from cpmodels.modelling.methods import METHODS

    return METHODS


def _refuse_negative_lags(model: Model, what: str) -> None:
    if any(arc.lag < 0 for arc in model._precedences):
        raise InputError(f"a model with negative lags cannot handle {what}, since its start times need foresight")


def _for_a_second_stage(given: Mapping[str, object]) -> Mapping[str, object]:
    """Return the arguments with the worst case as the criterion, unless they have another."""
    for name in ("chance", "delays"):
        if name in given:
            raise InputError(
                f"a model with in_each_scenario cannot handle {name}; give scenarios=Scenarios.sample(...)"
            )
    if given.get("criterion") == PROMISES:
        raise InputError('a model with in_each_scenario has no promises; its criterion is "worst" by default')
    return {"criterion": WORST, **given}


def _new_run(
    model: Model, goal: Goal, settings: Settings, deadline: Deadline, on_progress: Callable[[Progress], object] | None
) -> ModelRun:
    if not model._second_stages:
        return ModelRun(model, goal, settings, deadline, on_progress)
    from cpmodels.modelling.staged.run import StagedRun

    return StagedRun(model.copy(), goal, settings, deadline, on_progress)


def _evaluate(model: Model, given_plan: object, goal: Goal) -> evaluation.ModelEvaluation:
    if not model._second_stages:
        return evaluation.evaluate(model, given_plan, goal)
    from cpmodels.modelling.staged.evaluation import evaluate

    return evaluate(model, given_plan, goal)


def _goal(model: Model, given: Mapping[str, object]) -> Goal:
    if "constraints" in given:
        raise InputError("a model takes its constraints in model.cp, and not as constraints=")
    facts = Facts(
        size=count_activities(model),
        machines=(),
        has_due_dates=any(job.due is not None for job in model._jobs.values()),
        has_deviations=any(task.deviation for task in model.tasks.values() if isinstance(task, Task)),
    )
    if model._second_stages:
        given = _for_a_second_stage(given)
    goal = timed_goal(facts, given)
    if goal.delays:
        goal.delays._refuse_what_only_job_shops_take("a model")
    if goal.objective_name == "flow_time" and not model._jobs:
        raise InputError('objective "flow_time" needs jobs, and this model has none; add them with model.job')
    if goal.limits and goal.limits.per_machine is not None:
        raise InputError("a model has no machines, and cannot handle per_machine; give a sequence's tasks as a group")
    if goal.limits and goal.limits.per_job is not None and not model._jobs:
        raise InputError("per_job needs jobs, and this model has none; add them with model.job")
    if goal.delays:
        _refuse_negative_lags(model, "random delays")
    if goal.own_set:
        _refuse_negative_lags(model, "a set of your own")
    return goal


def _sample(model: Model, given_plan: object, goal: Goal, trial: Trial) -> Samples:
    _refuse_negative_lags(model, "random delays")
    if model._second_stages:
        _for_a_second_stage({"delays": trial.delays})
    return sampling.sample(ModelVerdict(model, given_plan, goal, trial.delays), trial)


MODEL = Family(
    kind="model",
    plan_type=plan.ModelPlan,
    evaluation_type=evaluation.ModelEvaluation,
    level="budget",
    goal=_goal,
    evaluate=_evaluate,
    plan_fields=plan.to_fields,
    read_plan=plan.from_document,
    new_run=_new_run,
    methods=_methods,
    sample=_sample,
    picture="gantt",
)


def _cyclic_methods() -> Methods:
    from cpmodels.modelling.cyclic.methods import METHODS

    return METHODS


def _cyclic_goal(model: Model, given: Mapping[str, object]) -> Goal:
    given = {name: value for name, value in given.items() if name != "criterion" or value != WORST}
    for name, value in given.items():
        is_another_set = name == "budget" and isinstance(value, Budget | UncertaintySet)
        if is_another_set or name not in ("budget", "scenarios"):
            what = "a Budget or a set of your own" if is_another_set else name
            raise InputError(
                f"a cyclic model cannot handle {what}; it minimises the cycle time, at a plain budget or for scenarios"
            )
    return shop_goal(count_activities(model), given)


def _cyclic_sample(model: Model, given_plan: object, goal: Goal, trial: Trial) -> Samples:
    _refuse_negative_lags(model, "random delays")
    return cyclic_evaluation.sample(model, given_plan, goal, trial)


CYCLIC_MODEL = Family(
    kind="cyclic-model",
    plan_type=plan.ModelPlan,
    evaluation_type=cyclic_evaluation.CyclicModelEvaluation,
    level="budget",
    goal=_cyclic_goal,
    evaluate=cyclic_evaluation.evaluate,
    plan_fields=plan.to_fields,
    read_plan=plan.from_document,
    new_run=CyclicModelRun,
    methods=_cyclic_methods,
    sample=_cyclic_sample,
    picture="cyclic gantt",
)
