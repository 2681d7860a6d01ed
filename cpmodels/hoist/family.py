"""Hoist lines, as outside code sees them."""

from cpmodels.backends.settings import Settings
from cpmodels.core.family import Family, FrontRequest
from cpmodels.core.run import Methods
from cpmodels.hoist import evaluation, plan, sampling
from cpmodels.hoist.front import Front
from cpmodels.hoist.goal import line_goal
from cpmodels.hoist.run import HoistRun
from decomposition import Deadline
from instances.hoist import HoistLine


def _methods() -> Methods:
    from cpmodels.hoist.methods import METHODS

    return METHODS


def _front(line: HoistLine, request: FrontRequest, deadline: Deadline, settings: Settings) -> Front:
    from cpmodels.hoist.tradeoff import front

    return front(line, request, deadline, settings)


HOIST = Family(
    kind="hoist",
    plan_type=plan.HoistPlan,
    evaluation_type=evaluation.HoistEvaluation,
    level="robustness",
    goal=line_goal,
    evaluate=lambda line, schedule, _: evaluation.evaluate(line, schedule),
    plan_fields=plan.to_fields,
    read_plan=plan.from_document,
    new_run=HoistRun,
    methods=_methods,
    sample=sampling.sample,
    front=_front,
    picture="time-way",
)
