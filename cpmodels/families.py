"""The table of families. Nothing else outside them tells one kind of problem from another."""

from typing import Any, TypeAlias

from cpmodels.core.family import Family
from cpmodels.core.goal import Goal
from cpmodels.cyclic.evaluation import CyclicEvaluation
from cpmodels.cyclic.family import CYCLIC
from cpmodels.cyclic.plan import CyclicPlan
from cpmodels.hoist.evaluation import HoistEvaluation
from cpmodels.hoist.family import HOIST
from cpmodels.hoist.plan import HoistPlan
from cpmodels.jobshop.family import JOBSHOP
from cpmodels.jobshop.judge.evaluation import JobShopEvaluation
from cpmodels.jobshop.plans.plan import JobShopPlan
from cpmodels.modelling.cyclic.evaluation import CyclicModelEvaluation
from cpmodels.modelling.evaluation import ModelEvaluation
from cpmodels.modelling.family import CYCLIC_MODEL, MODEL
from cpmodels.modelling.plan import ModelPlan
from instances.models.model import Model
from instances.problem import Problem, kind_of

Plan: TypeAlias = JobShopPlan | CyclicPlan | HoistPlan | ModelPlan
Evaluation: TypeAlias = JobShopEvaluation | CyclicEvaluation | HoistEvaluation | ModelEvaluation | CyclicModelEvaluation
AnyFamily: TypeAlias = Family[Any, Any, Any]

_ALL: tuple[AnyFamily, ...] = (JOBSHOP, CYCLIC, HOIST, MODEL, CYCLIC_MODEL)
FAMILIES = {family.kind: family for family in _ALL}


def family_of(problem: Problem) -> AnyFamily:
    if isinstance(problem, Model) and problem.cyclic:
        return CYCLIC_MODEL
    return FAMILIES[kind_of(problem)]


def owner_of(item: Plan | Evaluation) -> AnyFamily:
    """The family of a plan or an evaluation."""
    return next(family for family in _ALL if isinstance(item, family.plan_type | family.evaluation_type))


def goal_of(problem: Problem, **given: object) -> Goal:
    """The checked goal, from the arguments that are not `None`."""
    return family_of(problem).goal(problem, {name: value for name, value in given.items() if value is not None})
