"""`cm.evaluate` on models, against the oracle."""

import pytest

import cpmodels as cm
from tests.test_modelling import oracle
from tests.test_modelling.checks import Case, check_judge, drawn_case, random_plans
from tests.test_modelling.examples import ARGUED, EXAMPLES
from tests.test_modelling.random_models import write

SEEDS = range(80)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_judge_agrees_with_the_oracle(seed):
    case = drawn_case(seed)
    for plan in random_plans(case, seed):
        check_judge(case, plan)


def test_the_random_plans_break_every_rule():
    broken = set()
    for seed in SEEDS:
        case = drawn_case(seed)
        for plan in random_plans(case, seed):
            try:
                oracle.judge(case.model, case.goal, plan, case.scenario_optima)
            except oracle.InfeasibleError as error:
                broken.add(str(error))
    circles = {"circle", "circle in a late scenario"}
    assert broken == {"presence", "entries", "same_order", "domain", "constraint", "capacity", *circles}


@pytest.mark.parametrize("name", ARGUED)
def test_every_plan_of_an_argued_case(name):
    case = Case(ARGUED[name].model, ARGUED[name].goal)
    outcomes = {check_judge(case, plan) for plan in oracle.plans(case.model)}
    assert ("feasible" in outcomes) == (ARGUED[name].optimum is not None)


def test_present_may_be_left_out_if_nothing_is_optional():
    # Both jobs pass the machines in one order. The second starts at 1, and then waits for the first on M3 until 9.
    model = write(EXAMPLES["permutation flow shop"].model)
    plan = cm.ModelPlan(sequences={f"M{stage}": [f"J1.{stage}", f"J2.{stage}"] for stage in range(1, 5)})
    evaluation = cm.evaluate(model, plan, budget=0)
    assert evaluation.objective == 14
    assert evaluation.starts([])["J2.3"] == 9
