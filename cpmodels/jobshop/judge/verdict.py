"""The judge's verdict on a job shop's plan."""

from functools import partial

from cpmodels.core.goal import Goal
from cpmodels.jobshop.data.scaled import ScaledJobShop
from cpmodels.jobshop.judge.graph import Graph
from cpmodels.jobshop.plans.by_hand import sequencing_of
from cpmodels.jobshop.plans.plan import as_plan, to_plan
from cpmodels.shops.scaled import Sequencing
from cpmodels.timing.objectives import Objective
from cpmodels.timing.uncertainty.kinds import uncertainty_of
from cpmodels.timing.verdict import Verdict
from instances.memory import collector_paused
from instances.shop import JobShop


class JobShopVerdict(Verdict):
    """The verdict on a user's plan for the `problem`. A plan that the shop cannot run is refused."""

    shop: ScaledJobShop
    plan: Sequencing
    graph: Graph

    def __init__(self, problem: JobShop, given_plan: object, goal: Goal) -> None:
        self.problem = problem
        self.given_plan = as_plan(given_plan)
        with collector_paused():
            shop = ScaledJobShop.for_goal(problem, goal, to_report=True)
            plan = sequencing_of(problem, shop, given_plan)
            graph = Graph.of(shop, plan)
        objective = Objective.of(shop, goal.objective_name)
        super().__init__(plan, graph, goal, uncertainty_of(shop, objective, goal, partial(to_plan, shop)))
