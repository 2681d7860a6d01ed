"""The models use equal machines and equal people in turn, and lose no optimum by that."""

from fractions import Fraction

import attrs
import pytest

import cpmodels as cm
from cpmodels import Changeover, JobShop, Machine, Mode, Operation
from cpmodels.jobshop.data.scaled import ScaledJobShop
from cpmodels.jobshop.models.cp import compact, symmetry
from decomposition import Deadline, Request
from instances.capacity import with_copy
from tests import lot_oracle, strategies
from tests.helpers import new_run

ALIKE = [Mode("A", 4, 1, setup=1), Mode("B", 4, 1, setup=1)]


@pytest.mark.parametrize(
    ("other", "rules", "groups"),
    [
        ({}, {}, [[0, 1]]),
        ({"deviation": 2}, {}, []),
        ({"setup": 2}, {}, []),
        ({"with_": "p"}, {}, []),
        ({}, {"machines": [Machine("B", closed=[(1, 2)])]}, []),
        ({}, {"machines": [Machine("B", unlimited=True)]}, []),
        ({}, {"machines": [Machine("B", first=["J1.1"])]}, []),
        ({}, {"machines": [Machine("B", family="x")], "changeovers": [("x", "J1", 1)]}, []),
        ({}, {"changeovers": [Changeover("J1", "J2", 1, machine="B")]}, []),
    ],
)
def test_any_rule_tells_machines_apart(other, rules, groups):
    step = Operation([ALIKE[0], attrs.evolve(ALIKE[1], **other)])
    shop = JobShop([[step], [step]], resources=["p"], **rules)
    assert symmetry.equal_machines(ScaledJobShop.from_problem(shop)) == groups


@pytest.mark.parametrize("seed", range(6))
def test_a_model_with_equal_machines_holds_the_optimum(seed):
    shop = strategies.lot_shop(seed, operations=3)
    machine = next((rules for rules in shop.machine_rules if rules.name == "A"), Machine("A"))
    if "A" in shop.machines:
        shop = with_copy(shop, "A", machine.closed, machine.first)
    goal = {"budget": 1, "objective": ["makespan", "flow_time"][seed % 2]}
    run = new_run(shop, **goal)
    model = compact.build(run)
    model.use_equal_machines_in_turn()
    assert Fraction(model.solve(Request(Deadline())).bound) / run.scale == lot_oracle.optimum(shop, **goal)


def test_a_start_is_hinted_with_its_equals_in_turn():
    shop = JobShop([[Operation(ALIKE, needs=[["p", "q"]])]] * 3, resources=["p", "q"])
    lists = [["J2.1"], ["J1.1", "J3.1"]]
    run = new_run(shop, dict(zip("ABpq", lists * 2)))
    model = compact.build(run)
    model.use_equal_machines_in_turn()
    found = model.solve(Request(Deadline(), run.search.plan), {"fix_variables_to_their_hinted_value": True}).plan
    assert run.export(found) == cm.JobShopPlan(dict(zip("BAqp", lists * 2)))


def test_side_constraints_may_tell_equal_machines_apart():
    result = cm.solve(JobShop([[ALIKE]]), constraints=lambda model: model.cp.add(model.uses("J1.1", "B") == 1))
    assert result.plan.sequences["B"] == ("J1.1",)
