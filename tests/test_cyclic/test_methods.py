import random
from fractions import Fraction
from itertools import combinations, count, product
from unittest import mock

import pytest
from hypothesis import assume, currently_in_test_context, given, reject, settings
from hypothesis import strategies as st

import cpmodels as cm
from cpmodels.backends import milp, milp_attempts
from cpmodels.cyclic import bounds
from cpmodels.cyclic.models import quinton
from cpmodels.cyclic.search import auto
from tests import oracles, strategies
from tests.helpers import examples, first_improvement, new_run

GENERAL = ["auto", "cp", "milp", "ccg-cp-dp", "ccg-cp-milp", "ccg-milp-dp", "ccg-milp-milp"]
FIXED = ["bnb", "row-generation"]
NOMINAL = ["benders", cm.Benders(pareto_cuts=False), cm.QFlex(q=4)]
MOST_NODES = 1500
IS_THOROUGH = settings().max_examples > settings.get_profile("quick").max_examples


def with_wip(name, wip):
    return cm.CyclicShop(cm.example(name).jobs, wip=wip)


def exhaustive_optimum(shop, budget):
    """On a few random shops, exhaustive search needs half a minute. A quick run gives those up, and draws others."""
    if IS_THOROUGH or not currently_in_test_context():
        return oracles.best_cycle_time(shop, budget)
    cycle_time = oracles.cycle_time
    nodes = count()

    def counted(*arguments):
        if next(nodes) > MOST_NODES:
            reject()
        return cycle_time(*arguments)

    with mock.patch.object(oracles, "cycle_time", counted):
        return oracles.best_cycle_time(shop, budget)


def assert_runs(shop, result):
    """Unroll the plan in every scenario, and check machines, arcs and WIP on the occurrences themselves."""
    by_hand = cm.CyclicPlan(result.plan.machines, dict(result.plan.shifts))
    assert cm.evaluate(shop, by_hand, budget=result.budget).objective == result.objective
    check, period, cycles = result.evaluation, result.objective, range(-8, 9)
    modes = {s.name: next(m for m in s.modes if m.machine == result.plan.machines[s.name]) for s in shop.operations}
    for late in oracles.scenarios(modes, result.budget):
        start = check.starts(late)
        end = {name: start[name] + mode.duration + mode.deviation * (name in late) for name, mode in modes.items()}
        assert all(end[a] <= start[b] + height * period for a, b, height in oracles.fixed_arcs(shop))
        for (a, b), k in product(combinations(modes, 2), cycles):
            if modes[a].machine == modes[b].machine is not None:
                assert end[a] <= start[b] + k * period or end[b] + k * period <= start[a]


def assert_exact(shop, budget, methods):
    best = exhaustive_optimum(shop, budget)
    for method in methods:
        result = cm.solve(shop, budget=budget, method=method, workers=1)
        assert (method, result.status, result.objective) == (method, "infeasible" if best is None else "optimal", best)
        if best is not None:
            assert_runs(shop, result)
    return best


@pytest.mark.parametrize("method", GENERAL + FIXED)
def test_the_papers_fixed_shops(method):
    shops = [cm.example("hamaz"), with_wip("hamaz", 1), cm.example("quinton-fixed")]
    results = [cm.solve(shop, method=method) for shop in shops]
    assert [(result.status, result.objective) for result in results] == [("optimal", value) for value in (8, 13, 14)]


FLEXIBLE_CASES = [*product(["auto", "cp"], [2, 3]), ("milp:load_rows", 3)]
if IS_THOROUGH:  # without load rows, the MILP needs many seconds for its proof
    FLEXIBLE_CASES += [("milp", 2), ("milp", 3)]


@pytest.mark.parametrize(("method", "wip"), FLEXIBLE_CASES)
def test_quintons_flexible_shop(method, wip):
    result = cm.solve(with_wip("quinton-flexible", wip), method=method)
    assert (result.status, result.objective) == ("optimal", {2: 10, 3: 9}[wip])


@pytest.mark.parametrize("method", ["howard", "lp", "auto"])
def test_quintons_shop_without_machines(method):
    shop = cm.CyclicShop([[(None, time) for time in job] for job in ([5, 4, 5, 5], [4, 3, 5])], wip=2)
    result = cm.solve(shop, method=method)
    assert (result.status, result.objective) == ("optimal", Fraction(19, 2))


@given(strategies.seeds, st.integers(0, 2))
def test_flexible_robust_shops_agree_with_exhaustive_search(seed, budget):
    assert_exact(strategies.cyclic_shop(seed), budget, GENERAL)


@given(strategies.seeds, st.integers(0, 2))
def test_hamazs_methods_agree_with_exhaustive_search(seed, budget):
    assert_exact(strategies.cyclic_shop(seed, flexible=False, machines="AB"), budget, ["auto", *FIXED])


@given(strategies.seeds)
def test_quintons_methods_agree_with_exhaustive_search(seed):
    assert_exact(strategies.cyclic_shop(seed, robust=False), 0, NOMINAL)


@given(strategies.seeds, st.integers(0, 3))
def test_basic_methods_agree_with_exhaustive_search(seed, budget):
    assert_exact(strategies.cyclic_shop(seed, machines=[None]), budget, ["howard", "lp"])


@given(strategies.seeds, st.sampled_from(["cp", "milp"]), st.sampled_from(["dp", "milp"]), st.data())
def test_no_speed_up_changes_the_optimum(seed, master, subproblem, data):
    flags = {name: data.draw(st.booleans()) for name in ("worst_first", "fill", "stop_early", "warm_start")}
    method = cm.CCG(master=master, subproblem=subproblem, per_iteration=data.draw(st.integers(1, 3)), **flags)
    assert_exact(strategies.cyclic_shop(seed, machines="ABC"), 2, [method])


@given(strategies.seeds, st.integers(0, 2))
def test_the_quick_bound_and_the_denominators_hold_for_the_optimum(seed, budget):
    shop = strategies.cyclic_shop(seed)
    assume((best := exhaustive_optimum(shop, budget)) is not None)
    run = new_run(shop, budget=budget)
    assert bounds.quick_bound(run) <= best * run.scale
    assert (best * run.scale).denominator <= run.largest_denominator


def three_stages():
    """One job over four machines, three at a time: 13/3, just under the 9/2 of any circuit of height 2."""
    return cm.CyclicShop([[("A", 3), ("B", 3), ("C", 3), ("D", 4)]], wip=3)


def test_a_proof_does_not_step_over_an_optimum_in_thirds():
    run = new_run(three_stages())
    assert oracles.best_cycle_time(three_stages(), 0) == Fraction(13, 3) <= run.just_below(Fraction(9, 2))


@examples(2)
@given(strategies.seeds, st.integers(0, 2))
def test_probing_alone_gets_from_a_poor_plan_to_the_optimum(seed, budget):
    shop = strategies.cyclic_shop(seed)
    assume((best := exhaustive_optimum(shop, budget)) is not None)
    run = new_run(shop, budget=budget)
    run.search.offer(run.network.pattern([0] * run.shop.size, ()))
    assume(best > 0)
    run.search.raise_bound(bounds.quick_bound(run))
    auto._close_gap(run, None)
    assert (run.search.status, run.user_value(run.search.objective)) == ("optimal", best)


def test_a_fractional_optimum_above_both_bounds():
    # The jobs are 13 and 12 long and no machine has more than 6; the machines they share cost the rest.
    shop = cm.CyclicShop([[("A", 3), ("C", 6), ("B", 4)], [("A", 3), ("D", 6), ("B", 2)]], wip=2)
    assert assert_exact(shop, 0, GENERAL + FIXED + NOMINAL) == Fraction(15, 2)


@given(strategies.seeds, st.integers(0, 6))
def test_with_wip_one_the_cycle_time_is_the_makespan(seed, budget):
    shop = strategies.jobshop(seed)
    ring = cm.solve(cm.CyclicShop(shop.jobs, wip=1), budget=budget)
    assert (ring.status, ring.objective) == ("optimal", cm.solve(shop, budget=budget).objective)


@pytest.mark.parametrize(("seed", "budget"), [(0, 0), (1, 2), (2, 6)])
def test_auto_with_local_search_agrees_with_scenario_generation(seed, budget):
    shop = cm.generate("hamaz", operations=28, jobs=3, machines=8, seed=seed)
    auto, ccg = (cm.solve(shop, budget=budget, method=method) for method in ("auto", "ccg-cp-dp"))
    assert (auto.status, ccg.status, auto.objective) == ("optimal", "optimal", ccg.objective)


@pytest.mark.parametrize("method", ["auto", "local"])
def test_a_large_flexible_shop_gets_a_good_plan(method):
    shop = cm.CyclicShop(cm.generate("jobshop", operations=450, jobs=45, machines=10).jobs, wip=2)
    first, result = first_improvement(shop, budget=3, method=method)
    assert result.objective < first.objective
    busiest = max(
        sum(step.modes[0].duration for step in shop.operations if [m.machine for m in step.modes] == [name])
        for name in shop.machines
    )
    assert result.bound >= busiest > 0


def test_qflex_reports_no_bound_of_the_reduced_shop():
    result = cm.solve(cm.example("quinton-flexible"), method=cm.QFlex(q=1))
    assert result.status == "feasible" and result.bound <= 10 <= result.objective


def test_a_shop_with_no_schedule_names_its_circuit():
    result = cm.solve(cm.CyclicShop(cm.example("hamaz").jobs, wip=2, arcs=[("J1.3", "J1.2", 0)]))
    assert (result.status, result.plan, result.objective) == ("infeasible", None, None)
    assert "J1.2 -> J1.3 -> J1.2 has height 0" in result.reason


@pytest.mark.parametrize(
    ("method", "cause"),
    [
        ("bnb", "one machine"),
        ("row-generation", "one machine"),
        ("howard", "no machines"),
        ("lp", "no machines"),
        ("benders", "no budget"),
        ("qflex", "no budget"),
    ],
)
def test_a_method_refuses_what_its_paper_does_not_cover(method, cause):
    with pytest.raises(cm.InputError, match=cause):
        cm.solve(cm.with_deviations(cm.example("quinton-flexible"), "50%"), budget=1, method=method)


@pytest.mark.parametrize("method", ["cp", "milp"])
def test_a_cycle_time_of_zero_under_a_list_of_scenarios(method):
    result = cm.solve(cm.CyclicShop([[{"A": (0, 1), "B": (0, 0)}]], wip=1), scenarios=[["J1.1"]], method=method)
    assert (result.status, result.objective) == ("optimal", 0)


def test_the_milp_proves_a_long_cycle_of_fine_times():
    result = cm.solve(cm.CyclicShop([[("A", 3.001)] * 20], wip=1), method="milp")
    assert (result.status, result.objective) == ("optimal", Fraction(6002, 100))


@pytest.mark.parametrize(("seed", "budget", "method"), [(14147, 0, "benders"), (14, 1, "milp"), (191, 2, "milp")])
def test_shops_on_which_highs_is_fragile(seed, budget, method):
    assert assert_exact(strategies.cyclic_shop(seed, robust=bool(budget)), budget, [method])


@pytest.mark.parametrize("seed", range(3) if IS_THOROUGH else [0, 2])
def test_load_rows_let_benders_and_the_milp_prove_quintons_shops(seed):
    shop = cm.generate("quinton", machines=3, operations=6, seed=seed)
    best = cm.solve(shop).objective
    for method in (cm.Benders(load_rows=True), "milp:load_rows"):
        result = cm.solve(shop, method=method)
        assert (result.status, result.objective, result.method.partition(":")[2]) == ("optimal", best, "load_rows")
    with pytest.raises(cm.InputError, match="load_rows is an option of the MILP for cyclic shops"):
        cm.solve(cm.example("juvin"), method=cm.MILP(load_rows=True))


@pytest.mark.parametrize("pareto_cuts", [False, True])
@pytest.mark.parametrize("seed", range(3) if IS_THOROUGH else [0, 2])
def test_no_cut_of_benders_removes_a_feasible_plan(seed, pareto_cuts):
    """Each master's solution is a plan, whose exact throughput must meet the cuts from all the others."""
    run = new_run(cm.generate("quinton", machines=3, operations=6, seed=seed))
    run.search.offer(next(iter(run.first_plans())))
    master = quinton._Master(run, load_rows=False)
    subproblem = quinton._DualSubproblem(master, pareto_cuts)
    rng = random.Random(seed)
    decisions = [*master.shifts.values(), *(binary for uses in master.assignment.uses for binary in uses)]
    cuts = []
    plans = []
    for _ in range(8):
        master.model.maximize(milp.total(rng.uniform(-1, 1) * variable for variable in decisions))
        master.solution = milp.solve(master.model, run.deadline, run.settings).solution
        plan = master.plan(master.solution)
        plans.append(({one.id: round(master.solution(one)) for one in decisions}, master.unit / run.judge(plan)))
        cuts += subproblem.solve(plan, run.deadline).scenarios
    for own, (point, throughput) in enumerate(plans):
        limits = [cut.constant + sum(factor * point[number] for number, factor in cut.factors) for cut in cuts]
        assert min(limits) >= throughput - 1e-6
        assert limits[own] == pytest.approx(float(throughput), abs=1e-6)
    sizes = [abs(factor) for cut in cuts for _, factor in cut.factors]
    assert min(sizes) >= 1e-6
    assert max(sizes) < 100


@pytest.mark.parametrize("seed", range(20))
def test_a_well_scaled_cut_allows_the_same_throughputs(seed):
    master = quinton._Master(new_run(cm.generate("quinton", machines=3, operations=4, seed=seed)), load_rows=True)
    rng = random.Random(seed)
    variables = [*rng.sample(list(master.shifts.values()), 2), *master.assignment.uses[0]]
    sizes = [1e-9, -5e-7, 5e-7, 0.1, -0.3, 0.6, 1000]
    cut = quinton._Cut(rng.uniform(-1, 1.5), tuple((variable.id, rng.choice(sizes)) for variable in variables))
    scaled = master.well_scaled(cut)

    def allowed(cut, point):
        return min(1, cut.constant + sum(factor * point[number] for number, factor in cut.factors))

    for values in product(*(range(int(one.lower_bound), int(one.upper_bound) + 1) for one in variables)):
        point = {variable.id: value for variable, value in zip(variables, values)}
        assert allowed(cut, point) - 1e-10 <= allowed(scaled, point) <= allowed(cut, point) + 1e-5


@pytest.mark.skipif(not IS_THOROUGH, reason="it needs many seconds; the backends' tests have smaller such models")
def test_benders_keeps_a_true_bound_where_presolve_misleads_highs():
    """Without the second solve, the master of the 17th round "proves" that 21.5 is optimal."""
    shop = cm.generate("quinton", machines=5, operations=7, seed=281)
    result = cm.solve(shop, method="benders:load_rows", workers=1)
    assert not result.failure
    assert result.bound <= 21 == cm.solve(shop).objective


@pytest.mark.parametrize(("factor", "is_delicate"), [(1, False), (1e-3, False), (1e-8, True), (1e6, True)])
def test_the_tolerance_is_finer_where_a_factor_is_tiny_or_huge(factor, is_delicate):
    model = milp.new_model()
    model.add_linear_constraint(factor * model.add_binary_variable() + model.add_binary_variable() <= 1)
    assert milp_attempts.is_delicate(model.export_model(), steps=0) == is_delicate
