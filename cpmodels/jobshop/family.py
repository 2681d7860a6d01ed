"""Job shops, as outside code sees them."""

from cpmodels.core.family import Family
from cpmodels.core.run import Methods
from cpmodels.jobshop import evaluation, plan
from cpmodels.jobshop.run import JobShopRun
from cpmodels.timing import sampling
from cpmodels.timing.goal import jobshop_goal


def _methods() -> Methods:
    from cpmodels.jobshop.methods import METHODS

    return METHODS


JOBSHOP = Family(
    kind="jobshop",
    plan_type=plan.JobShopPlan,
    evaluation_type=evaluation.JobShopEvaluation,
    level="budget",
    goal=jobshop_goal,
    evaluate=evaluation.evaluate,
    plan_fields=plan.to_fields,
    read_plan=plan.from_document,
    new_run=JobShopRun,
    methods=_methods,
    sample=sampling.sample,
    picture="gantt",
)
