"""No rule reaches a method, a bound or a shortcut that has not declared it."""

import re

import attrs
import pytest

import cpmodels as cm
from cpmodels.core.rules import Rule
from cpmodels.families import goal_of
from cpmodels.jobshop import scopes
from cpmodels.jobshop.bounds import paths_and_loads
from cpmodels.jobshop.methods import METHODS
from cpmodels.jobshop.portfolio import proofs
from cpmodels.jobshop.portfolio.phases import Phases
from tests import strategies
from tests.conftest import ROOT
from tests.helpers import first_improvement, new_run

SHOP_RULES = [rule for rule in Rule if rule not in (Rule.NEGATIVE_LAGS, Rule.SECOND_STAGE)]  # only a model has those


class FirstJobLate:
    def worst_scenario(self, plan):
        return ["a.1"]


def shop_with(step=None, job=None, **rules):
    """Two jobs that no first plan is proved for."""
    first = cm.Job([cm.Operation({"A": (3, 2), "B": (4, 1)}, **step or {}), ("B", 2, 1)], due=1, **job or {})
    return cm.JobShop({"a": first, "b": [("A", 2, 1), ("B", 3, 1)]}, **rules)


LORRY = {"at": [1], "period": 3}
SHIFTS = [cm.Machine("A", shifts=[(0, 6)], period=8)]
IN_TURN = [cm.Resource("Ann", shifts=[(0, 2)], period=8), cm.Resource("Ben", shifts=[(2, 4)], period=8)]
# For each rule, a shop and a goal that have it. The fields of a shop that bring it in are listed below.
USING = {
    Rule.RELEASES: (shop_with(job={"release": 1}), {}),
    Rule.PREDECESSORS: (shop_with(step={"after": "b.1"}), {}),
    Rule.WAITS: (shop_with(step={"wait": 1}), {}),
    Rule.CHANGEOVERS: (shop_with(changeovers=[("a", "b", 1)]), {}),
    Rule.PINS: (shop_with(machines=[cm.Machine("A", first="b.1")]), {}),
    Rule.CALENDARS: (shop_with(machines=SHIFTS), {}),
    Rule.UNBROKEN: (shop_with(step={"unbroken": True}, machines=SHIFTS), {}),
    Rule.STEP_RELEASES: (shop_with(step={"release": 2}), {}),
    Rule.PEOPLE: (shop_with(step={"needs": "Ann"}, resources=["Ann"]), {}),
    Rule.RELAYS: (shop_with(step={"needs": cm.Need(["Ann", "Ben"], handover=True)}, resources=IN_TURN), {}),
    Rule.SHARES: (shop_with(step={"needs": cm.Need("Ann", share="1/2")}, resources=["Ann"]), {}),
    Rule.SETUPS: (cm.JobShop([[cm.Mode("A", 3, 1, setup=1), ("B", 2)], [("A", 2), ("B", 1)]], resources=["Ann"]), {}),
    Rule.UNLIMITED: (shop_with(machines=[cm.Machine("B", unlimited=True)]), {}),
    Rule.COLLECTIONS: (shop_with(machines=[cm.Machine("B", unlimited=True, collected=LORRY, returned=LORRY)]), {}),
    Rule.SHIPPING: (shop_with(job={"shipping": LORRY}), {}),
    Rule.PARTS: (shop_with(job={"parts": 2}), {}),
    Rule.OVENS: (shop_with(machines=[cm.Machine("B", capacity=2)]), {}),
    Rule.LATENESS: (shop_with(), {"objective": "max_lateness"}),
    Rule.SUMS: (shop_with(), {"objective": "tardiness"}),
    Rule.CONSTRAINTS: (shop_with(), {"constraints": lambda model: model.cp.add(model.uses("a.1", "A") == 1)}),
    Rule.LIMITS: (shop_with(), {"budget": cm.Budget(total=2, per_job=1)}),
    Rule.MACHINE_LIMIT: (shop_with(), {"budget": cm.Budget(total=2, per_machine=1)}),
    Rule.LISTED: (shop_with(), {"scenarios": [["a.1"]]}),
    Rule.OWN_SET: (shop_with(), {"budget": FirstJobLate()}),
    Rule.CHANCE: (shop_with(), {"chance": 0.9, "delays": "full"}),
    Rule.WORST_SUM: (shop_with(), {"objective": "tardiness", "budget": 1, "criterion": "worst"}),
    Rule.MEAN: (shop_with(), {"scenarios": [["a.1"], ["b.2"]], "criterion": "mean"}),
    Rule.CVAR: (shop_with(), {"scenarios": [["a.1"], ["b.2"]], "criterion": cm.CVaR(0.25)}),
    Rule.REGRET: (shop_with(), {"scenarios": [["a.1"], ["b.2"]], "criterion": "regret"}),
    Rule.SAMPLED_MEAN: (shop_with(), {"delays": "full", "criterion": "mean"}),
}
FIELDS = {
    cm.Mode: "machine duration deviation setup with_ stated_setup",
    cm.Operation: "modes name after wait family unbroken release needs size recipe started arrivals so_far labels",
    cm.Job: "operations name release due weight family chain parts given shipping quantity labels",
    cm.Machine: "name shifts period closed family first open unlimited capacity loaded collected returned",
    cm.Resource: "name shifts period closed open first",
    cm.Need: "one_of during handover share",
    cm.JobShop: "jobs name machine_rules changeovers start unit resources _open_points",
}


def test_a_new_field_must_be_given_a_rule():
    """If this fails, add a `Rule` for the new field, have `ScaledJobShop.rules` detect it, and list it above."""
    assert {kind: " ".join(attrs.fields_dict(kind)) for kind in FIELDS} == FIELDS
    assert list(USING) == SHOP_RULES


def test_a_plain_shop_has_no_rules():
    assert new_run(shop_with(), budget=1).rules == frozenset()


@pytest.mark.parametrize("rule", SHOP_RULES)
def test_each_method_finds_the_optimum_or_refuses_by_name(rule):
    shop, goal = USING[rule]
    if rule is Rule.REGRET:  # a run needs the optima first
        rules = goal_of(shop, **goal).rules
    else:
        rules = new_run(shop, **goal).rules
    assert rule in rules
    best = cm.solve(shop, **goal).objective
    for name, method in METHODS.named.items():
        if all(part.handles(rules) for part in method.parts):
            assert (name, cm.solve(shop, **goal, method=name, workers=1).objective) == (name, best)
        else:
            with pytest.raises(cm.InputError, match=f'cannot handle .*{re.escape(rule.value)}.*needs method "auto"'):
                cm.solve(shop, **goal, method=name)


def test_a_rule_that_nothing_declares_reaches_nothing():
    run = new_run(cm.JobShop(strategies.hard_jobs(5)), budget=24)
    run.search.offer(next(run.first_plans()))
    phases = Phases(run)
    phases.start_local_search()
    assert proofs.is_certain(run)
    object.__setattr__(run.shop, "rules", frozenset(["a new rule"]))
    history = list(run.search.history)
    phases.bound_by_loads()
    phases.bound_by_one_scenario()
    phases.bound_by_stretching(1)
    phases.bound_by_prices()
    phases.bound_by_subsets(1000)
    phases.bound_sum_from_below()
    phases.plan_for_stand_in()
    phases.plan_for_all_late()
    phases.plan_without_people()
    phases.replan_windows()
    phases.replan_jobs(3)
    phases.prove(None)
    phases.prove_at_once(None)
    assert run.search.history == history
    assert paths_and_loads.quick_bound(run.shop, run.budget, run.objective) is None
    assert not proofs.is_certain(run)
    for step in (phases.start_local_search, lambda: list(run.first_plans())):
        with pytest.raises(cm.InputError, match="cannot handle"):
            step()


def table_of_methods():
    columns = {
        "`auto`": scopes.AUTO,
        "`local`": scopes.LOCAL,
        "`compact`": scopes.COMPACT,
        "`cp`": scopes.EXTENDED_CP,
        "`milp`": scopes.EXTENDED_MILP,
        **{f"master `{name}`": scopes.MASTERS[name] for name in ("cp", "milp")},
        **{f"subproblem `{name}`": scopes.SUBPROBLEMS[name] for name in ("dp", "cp", "milp")},
    }
    rows = [["rule", *columns], ["---"] * (1 + len(columns))]
    rows += [
        [rule.value, *("yes" if rule in scope.rules else "no" for scope in columns.values())] for rule in SHOP_RULES
    ]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def test_the_manuals_table_is_what_the_methods_declare():
    page = (ROOT / "docs/real-shops.md").read_text(encoding="utf-8")
    assert table_of_methods() in page, f"docs/real-shops.md should hold this table:\n{table_of_methods()}"


@pytest.mark.parametrize("workers", [1, 2])
def test_the_log_names_the_phase_of_each_plan_and_bound(capfd, workers):
    result = cm.solve(cm.example("juvin"), budget=2, verbose=True, workers=workers)
    lines = re.findall(r"^cpmodels: +[\d.]+ s  (plan|bound) (\d+) +from (.*)", capfd.readouterr().err, re.MULTILINE)
    plans = [(int(value), phase) for kind, value, phase in lines if kind == "plan"]
    assert [value for value, _ in plans] == list(dict.fromkeys(p.objective for p in result.history if p.objective))
    assert plans[0][1] == "dispatching"
    assert [line for line in lines if line[0] == "bound"][-1] == ("bound", "398", "the exact model")


def test_the_log_follows_a_search_onto_its_threads(capfd):
    first_improvement(cm.generate("orders", jobs=40, seed=1), objective="tardiness", method="local", verbose=True)
    assert re.search(r"plan \d+ +from annealing", capfd.readouterr().err)
