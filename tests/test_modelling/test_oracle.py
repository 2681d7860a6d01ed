"""The oracle itself, on known optima."""

import pytest

from tests.test_modelling import oracle
from tests.test_modelling.examples import ARGUED, EXAMPLES
from tests.test_modelling.random_models import Goal


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_oracle_finds_the_known_optima(name):
    example = EXAMPLES[name]
    goals = [Goal(total=budget, objective=example.objective) for budget in range(3)]
    assert tuple(oracle.optimum(example.model, goal) for goal in goals) == example.optima


@pytest.mark.parametrize("name", ARGUED)
def test_the_oracle_finds_the_argued_optima(name):
    argued = ARGUED[name]
    assert oracle.optimum(argued.model, argued.goal) == argued.optimum
