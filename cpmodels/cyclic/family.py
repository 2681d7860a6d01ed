"""Cyclic shops, as outside code sees them."""

from cpmodels.core.family import Family
from cpmodels.core.run import Methods
from cpmodels.cyclic import evaluation, plan, sampling
from cpmodels.cyclic.run import CyclicRun
from cpmodels.shops.goal import shop_goal


def _methods() -> Methods:
    from cpmodels.cyclic.methods import METHODS

    return METHODS


CYCLIC = Family(
    kind="cyclic",
    plan_type=plan.CyclicPlan,
    evaluation_type=evaluation.CyclicEvaluation,
    level="budget",
    goal=lambda shop, given: shop_goal(len(shop.operations), given),
    evaluate=evaluation.evaluate,
    plan_fields=plan.to_fields,
    read_plan=plan.from_document,
    new_run=CyclicRun,
    methods=_methods,
    sample=sampling.sample,
    picture="cyclic gantt",
)
