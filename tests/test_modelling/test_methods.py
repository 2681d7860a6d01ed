"""Each exact method on models, against the oracle. benchmarks/random_models.py runs many more."""

import pytest

from tests.test_modelling.checks import METHODS, Case, case_to_solve, check_method
from tests.test_modelling.examples import ARGUED, EXAMPLES
from tests.test_modelling.random_models import Goal

MAIN_METHODS = ["auto", "cp", "compact", "ccg-cp-dp"]


def seeds_of(method):
    """Give each method seeds of its own, and fewer if it starts a MILP solver."""
    count = 12 if method in MAIN_METHODS else 2 if "milp" in method else 4
    return range(METHODS.index(method), 120, 7)[:count]


@pytest.mark.parametrize(("method", "seed"), [(method, seed) for method in METHODS for seed in seeds_of(method)])
def test_a_method_proves_the_optimum_also_from_a_plan_that_is_just_worse(method, seed):
    case = case_to_solve(seed, most_plans=50)
    check_method(case, method)
    if case.runner_up:
        check_method(case, method, start=case.runner_up)


@pytest.mark.parametrize("method", MAIN_METHODS)
@pytest.mark.parametrize("name", ARGUED)
def test_an_argued_case(name, method):
    check_method(Case(ARGUED[name].model, ARGUED[name].goal), method)


@pytest.mark.parametrize("budget", range(3))
@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example(name, budget):
    example = EXAMPLES[name]
    case = Case(example.model, Goal(total=budget, objective=example.objective))
    assert check_method(case, "auto") == "optimal"
