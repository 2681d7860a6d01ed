"""What researchers bring: constraints, other uncertainty sets, and export."""

import random
import re
from collections import Counter
from fractions import Fraction
from itertools import combinations, product

import pytest
from hypothesis import given
from hypothesis import strategies as st
from ortools.linear_solver.python import model_builder
from ortools.sat.python import cp_model

import cpmodels as cm
from cpmodels.jobshop.search.tuning import TUNING
from cpmodels.shops.scaled import Sequencing
from cpmodels.shops.scenarios import Scenario
from tests import oracles, real_oracle, strategies
from tests.helpers import examples, new_run

JUVIN = cm.example("juvin")
objectives = st.sampled_from(real_oracle.OBJECTIVES)


def apart(model):
    model.cp.add(model.uses("J1.1", "M1") + model.uses("J2.1", "M1") <= 1)


def machine_of(plan):
    return {name: machine for machine, names in plan.items() for name in names}


def is_before(plan, a, b):
    return any(a in names and b in names[names.index(a) + 1 :] for names in plan.values())


@pytest.mark.parametrize(
    "method", ["auto", "compact", "cp", "cp:own_intervals", "ccg-cp-dp:own_intervals", "ccg-cp-cp"]
)
def test_a_side_constraint_on_juvins_shop(method, tmp_path):
    result = cm.solve(JUVIN, budget=2, constraints=apart, method=method, start=cm.solve(JUVIN, budget=2))
    assert (result.status, result.objective, result.constrained) == ("optimal", 429, True)
    cm.write(result, tmp_path / "result.json")
    assert cm.read_result(tmp_path / "result.json") == result and "under the constraints" in str(result)


@examples(2)
@given(seed=strategies.seeds, budget=st.integers(0, 2), objective=objectives, small=st.sampled_from([24, 24, 0]))
def test_constraints_agree_with_exhaustive_search(monkeypatch, seed, budget, objective, small):
    monkeypatch.setattr(TUNING, "small", small)
    shop, rng = strategies.real_shop(seed), random.Random(seed)
    oracle, machine, job = real_oracle.Shop(shop), rng.choice(shop.machines), rng.choice(shop.jobs).name
    cases = [(plan, oracle.promises(plan, budget)) for plan in oracle.plans()]
    (a, b), limit, wanted = rng.sample(list(oracle.steps), 2), rng.choice(cases)[1][job], rng.choice([0, 1, 1, 2])

    def constraints(model):
        model.cp.add(model.uses(a, machine) + model.before(a, b) == wanted)
        model.cp.add(model.promise(job) <= limit * model.scale)

    def holds(plan, promises):
        return (machine_of(plan)[a] == machine) + is_before(plan, a, b) == wanted and promises[job] <= limit

    best = min((oracle.value(promises, objective) for plan, promises in cases if holds(plan, promises)), default=None)
    for method in ("auto", "cp", "ccg-cp-dp") if small else ("auto",):
        result = cm.solve(shop, budget=budget, objective=objective, constraints=constraints, method=method, workers=1)
        assert (method, result.status, result.objective) == (method, "infeasible" if best is None else "optimal", best)
        if best is not None:
            assert holds(result.plan.sequences, oracle.promises(result.plan.sequences, budget))


@pytest.mark.parametrize("method", ["auto", "cp", "ccg-cp-dp"])
def test_constraints_on_a_cyclic_shop(method):
    # On A both take 2, so the cycle is 4; one on B takes 5. A shift of 2 one way is an arc of height -1 the other way.
    shop = cm.CyclicShop([[{"A": 2, "B": 5}], [("A", 2)]], wip=2)

    def solved(rule):
        return cm.solve(shop, method=method, constraints=lambda model: model.cp.add(rule(model)))

    assert solved(lambda model: model.uses("J1.1", "B") == 1).objective == 5
    result = solved(lambda model: model.shift("J2.1", "J1.1") == 2)
    assert (result.status, result.plan.shifts["J2.1", "J1.1"]) == ("optimal", 2)
    assert result.objective == oracles.best_cycle_time(
        cm.CyclicShop([[("A", 2)], [("A", 2)]], wip=2, arcs=[("J1.1", "J2.1", -1)]), 0
    )
    assert solved(lambda model: model.shift("J2.1", "J1.1") == 3).status == "infeasible"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"constraints": apart, "method": "milp"}, "cannot handle side constraints; this problem needs method"),
        ({"constraints": apart, "method": "local"}, "cannot handle side constraints; this problem needs method"),
        ({"constraints": lambda model: model.uses("J1.1", "M3")}, "the constraints: there is no machine 'M3'"),
        ({"constraints": lambda model: model.cp.minimize(model.promise("J1"))}, "may not set an objective"),
        ({"budget": cm.Budget(per_job=1), "method": "compact"}, "needs method"),
        ({"budget": cm.Budget(per_machine=1), "method": "cp"}, "depend on the plan"),
        ({"budget": cm.Budget(groups={("J1", "J9"): 1})}, "a group has 'J9'"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(cm.InputError, match=message):
        cm.solve(JUVIN, **options)


def test_a_master_that_is_no_relaxation_is_an_error():
    class Restricted:
        def add(self, late):
            pass

        def solve(self, request):
            best = cm.solve(JUVIN, budget=2, constraints=apart)
            return cm.Proposal(best.plan, best.objective)

    with pytest.raises(cm.InputError, match=r"bound of 429, but a plan of 398.*must be a relaxation"):
        cm.solve(JUVIN, budget=2, method=cm.CCG(master=Restricted()), start=cm.solve(JUVIN, budget=2))


def some_budget(rng, oracle):
    groups = [(rng.sample(list(oracle.steps), 3), 1)] * (rng.random() < 0.4)
    return cm.Budget(
        total=rng.choice([None, 2, 3]),
        per_job=rng.choice([None, 1]),
        per_machine=rng.choice([None, 1, 1, 2]),
        groups=groups,
    )


def promises_within(oracle, plan, budget):
    def allowed(late):
        counts = [(budget.total, [len(late)]), (budget.per_machine, Counter(map(machine_of(plan).get, late)).values())]
        counts.append((budget.per_job, Counter(oracle.steps[name][0].name for name in late).values()))
        counts += [(limit, [len(set(names) & set(late))]) for names, limit in budget.groups]
        return all(limit is None or max(found, default=0) <= limit for limit, found in counts)

    sets = (late for size in range(len(oracle.steps) + 1) for late in combinations(oracle.steps, size))
    cases = [oracle.completions(plan, late) for late in sets if allowed(late)]
    return {job: max(case[job] for case in cases) for job in cases[0]}, allowed


@examples(3)
@given(strategies.seeds)
def test_branch_and_bound_agrees_with_trying_every_scenario(seed):
    shop = strategies.real_shop(seed, operations=8)
    oracle, plan = real_oracle.Shop(shop), cm.solve(shop, time_limit=0).plan.sequences
    check = cm.evaluate(shop, plan, budget=(budget := some_budget(random.Random(seed), oracle)))
    promises, allowed = promises_within(oracle, plan, budget)
    assert check.promises == promises
    for job in promises:
        assert allowed(late := check.worst_case(job).scenario) and oracle.completions(plan, late)[job] == promises[job]


@examples(1.5)
@given(strategies.seeds, objectives)
def test_each_kind_of_budget_agrees_with_exhaustive_search(seed, objective):
    shop = strategies.real_shop(seed, calendars=seed % 2, operations=4)
    budget = some_budget(random.Random(seed), oracle := real_oracle.Shop(shop))
    best = min(oracle.value(promises_within(oracle, plan, budget)[0], objective) for plan in oracle.plans())
    methods = [
        "auto",
        "ccg-cp-dp",
        *["ccg-cp-cp", "ccg-milp-milp"] * (not seed % 2),
        *["cp"] * (budget.per_machine is None),
    ]
    for method in methods:
        result = cm.solve(shop, budget=budget, objective=objective, method=method, workers=1)
        assert (method, result.status, result.objective) == (method, "optimal", best)


def test_two_late_operations_may_not_meet_on_one_machine():
    # Apart, both are late: 17. On one machine only one is: 13 on A. A master that forgot where they ran would say 17.
    shop = cm.JobShop([[("A", 1, 10), {"A": (2, 10), "B": (1, 5)}]])
    result = cm.solve(shop, budget=cm.Budget(per_machine=1), method="ccg-cp-dp", start={"A": ["J1.1"], "B": ["J1.2"]})
    assert (result.status, result.objective) == ("optimal", 13)


@given(strategies.seeds)
def test_a_masters_scenario_keeps_each_machines_limit_in_every_plan(seed):
    run = new_run(strategies.jobshop(seed), budget=cm.Budget(per_machine=1))
    shop, plans = run.shop, [Sequencing(modes, ()) for modes in product(*(range(len(row)) for row in run.shop.modes))]
    for plan in plans:
        lengths = run.for_master(plan, run.filled(plan, Scenario())).lengths(shop)
        for other in plans:
            chosen = zip(shop.chosen(other.modes), lengths, other.modes)
            late_on = [mode.machine for mode, row, index in chosen if row[index] > mode.duration]
            assert len(late_on) == len(set(late_on))


@pytest.mark.parametrize("method", ["auto", "ccg-cp-dp", "ccg-milp-dp"])
def test_a_list_or_a_set_of_your_own(method, tmp_path):
    listed = [["J1.1", "J2.2"], ["J3.1"]]

    class Own:
        def worst_scenario(self, plan):
            return max(listed, key=lambda late: oracles.makespan(JUVIN, plan.sequences, late))

    best = min(max(oracles.makespan(JUVIN, plan, late) for late in listed) for plan in oracles.jobshop_plans(JUVIN))
    results = [cm.solve(JUVIN, method=method, **goal) for goal in ({"scenarios": listed}, {"budget": Own()})]
    assert [(r.status, r.objective, r.trusted) for r in results] == [("optimal", best, False), ("optimal", best, True)]
    cm.write(results[1], tmp_path / "result.json")
    assert "trusted" in str(cm.read_result(tmp_path / "result.json"))
    assert cm.solve(cm.CyclicShop(JUVIN.jobs, wip=1), scenarios=listed, method=method).objective == best


def test_a_study_tells_constraints_and_sets_apart(cli):
    goals = [
        {"budgets": [2]},
        {"budgets": [2], "constraints": apart},
        {"scenarios": [[]]},
        {"budgets": [cm.Budget(total=2, per_job=0)]},
    ]
    assert [cm.compare(JUVIN, out="runs.jsonl", **goal).objective[0] for goal in goals] == [398, 429, 221, 221]
    assert not cm.read_study("runs.jsonl").contradiction.any()
    assert "up to 2 in all, 1 a machine" in cli("solve example:juvin --budget 2 --per-machine 1 --out r.json")[1]
    assert cm.read_result("r.json").limits == cm.Budget(total=2, per_machine=1)
    assert "up to 2 in all, 1 a machine" in cli("evaluate example:juvin r.json")[1]
    wide = cli("compare example:juvin --methods auto,cp,ccg-cp-dp,ccg-cp-cp:plain --group J1,J2.1=1")[1]
    assert "1 of 1" in wide and max(map(len, wide.splitlines())) <= 80


TENTHS = cm.JobShop({"gear 1": [("saw", 0.3, 0.1), {"mill": (0.4, 0.3), "saw": 0.5}], "gear_1": [("mill", 0.2, 0.1)]})


@pytest.mark.parametrize(
    ("problem", "goal"),
    [
        (JUVIN, {"budget": 2}),
        (TENTHS, {"budget": 1, "objective": "flow_time"}),
        (cm.example("hamaz"), {}),
        (cm.example("che"), {"robustness": 2}),
    ],
)
@pytest.mark.parametrize("extension", ["mps", "lp"])
def test_an_exported_milp_gives_our_optimum(tmp_path, problem, goal, extension):
    scaling = cm.export(problem, path := tmp_path / f"model.{extension}", **goal)
    if extension == "mps":
        model, solver = model_builder.Model(), model_builder.Solver("scip")
        assert model.import_from_mps_file(str(path)) and solver.solve(model) == model_builder.SolveStatus.OPTIMAL
        optimum = solver.objective_value
    else:
        optimum = optimum_of_lp(path.read_text())
    value = scaling.factor / optimum if scaling.reciprocal else scaling.factor * optimum
    assert value == pytest.approx(float(cm.solve(problem, **goal).objective)) and "start(" in path.read_text()


def optimum_of_lp(text):
    """OR-Tools writes this format, but reads only a dialect of its own."""
    parts = re.split(r"^(Minimize|Maximize|Subject to|Bounds|Binaries|Generals|End)\s*$", text, flags=re.MULTILINE)
    sections, model, variables = dict(zip(parts[1::2], parts[2::2])), model_builder.Model(), {}
    whole = f"{sections.get('Binaries', '')} {sections.get('Generals', '')}".split()
    for words in map(str.split, sections["Bounds"].strip().splitlines()):
        low, _, name, *high = words
        variables[name] = model.new_var(float(low), float(high[1] if high else "inf"), name in whole, None)

    def total(words):
        return sum(float(factor) * variables[name] for factor, name in zip(words[::2], words[1::2]))

    for *terms, sense, side in (row.split() for row in re.split(r"\S+:", sections["Subject to"])[1:]):
        model.add(
            total(terms) <= float(side)
            if sense == "<="
            else total(terms) >= float(side)
            if sense == ">="
            else total(terms) == float(side)
        )
    (model.minimize if "Minimize" in sections else model.maximize)(total(parts[2].split()[1:]))
    solver = model_builder.Solver("scip")
    assert solver.solve(model) == model_builder.SolveStatus.OPTIMAL
    return solver.objective_value


@pytest.mark.parametrize("method", ["compact", "cp"])
def test_an_exported_cp_model_gives_our_optimum(tmp_path, method, cli):
    for shop, goal, best in (
        (JUVIN, {"budget": 2, "constraints": apart}, 429),
        (TENTHS, {"budget": 1}, Fraction(9, 10)),
    ):
        scaling, model = cm.export(shop, tmp_path / "model.pbtxt", method=method, **goal), cp_model.CpModel()
        assert model.proto.parse_text_format(text := (tmp_path / "model.pbtxt").read_text()) and "uses[" in text
        solver = cp_model.CpSolver()
        solver.parameters.catch_sigint_signal = False
        assert solver.solve(model) == cp_model.OPTIMAL and scaling.factor * round(solver.objective_value) == best
    assert "1 times this model's" in cli(f"export example:juvin model.pb --method {method}")[1]
