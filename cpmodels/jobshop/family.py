"""Job shops, as outside code sees them."""

from collections.abc import Mapping

from cpmodels.core.family import Family
from cpmodels.core.goal import Goal
from cpmodels.core.run import Methods
from cpmodels.jobshop.judge import evaluation
from cpmodels.jobshop.judge.verdict import JobShopVerdict
from cpmodels.jobshop.plans import plan
from cpmodels.jobshop.run import JobShopRun
from cpmodels.timing import sampling
from cpmodels.timing.goal import Facts, timed_goal
from instances.shop import JobShop


def _methods() -> Methods:
    from cpmodels.jobshop.methods import METHODS

    return METHODS


def _goal(shop: JobShop, given: Mapping[str, object]) -> Goal:
    facts = Facts(
        unit=shop.unit,
        size=len(shop.operations),
        machines=shop.machines,
        has_due_dates=any(job.due is not None for job in shop.jobs),
        has_deviations=any(mode.deviation for step in shop.operations for mode in step.modes),
    )
    return timed_goal(facts, given)


JOBSHOP = Family(
    kind="jobshop",
    plan_type=plan.JobShopPlan,
    evaluation_type=evaluation.JobShopEvaluation,
    level="budget",
    goal=_goal,
    evaluate=evaluation.evaluate,
    plan_fields=plan.to_fields,
    read_plan=plan.from_document,
    new_run=JobShopRun,
    methods=_methods,
    sample=lambda shop, plan, goal, trial: sampling.sample(JobShopVerdict(shop, plan, goal), trial),
    picture="gantt",
)
