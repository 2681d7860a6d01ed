"""What `solve` promises, whatever the family and the method."""

import _thread
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import cpmodels as cm
from tests.oracles import jobshop_plans
from tests.strategies import hard_jobs

JUVIN, HAMAZ, CHE = map(cm.example, ("juvin", "hamaz", "che"))
SHOP, RING = cm.JobShop(hard_jobs(17)), cm.CyclicShop(hard_jobs(17), wip=1)
LINE = cm.generate("che", tanks=40, width=2.5)
HARD = [
    *((SHOP, {"budget": 4}, method) for method in ("auto", "compact", "ccg-cp-cp", "ccg-milp-milp")),
    (SHOP, {}, "milp"),
    *((RING, {}, method) for method in ("auto", "cp", "benders", "bnb")),
    *((LINE, {}, method) for method in ("auto", "cp", "milp")),
]


def python(code, cwd):
    return subprocess.run([sys.executable, "-c", code], cwd=cwd, capture_output=True, text=True, check=False)


@pytest.mark.parametrize(("problem", "goal", "method"), HARD)
def test_ctrl_c_returns_the_best_plan_so_far(problem, goal, method):
    handler, timer = signal.getsignal(signal.SIGINT), threading.Timer(0.7, _thread.interrupt_main)

    def start_timer(progress):
        if progress.objective and timer.ident is None:
            timer.start()

    result = cm.solve(problem, **goal, method=method, time_limit=600, progress=start_timer)
    timer.cancel()
    assert (result.interrupted, result.status) == (True, "feasible")
    assert (
        cm.evaluate(problem, result, budget=result.budget).objective == result.objective == result.history[-1].objective
    )
    assert signal.getsignal(signal.SIGINT) is handler


@pytest.mark.parametrize(("problem", "goal", "method"), HARD)
def test_a_time_out_is_a_status_and_keeps_the_bound(problem, goal, method):
    result = cm.solve(problem, **goal, method=method, time_limit=0.2)
    assert result.status in ("feasible", "unknown") and not result.interrupted
    assert result.bound == result.history[-1].bound is not None


@pytest.mark.parametrize("problem", [SHOP, RING, LINE])
def test_auto_holds_a_plan_however_short_the_limit(problem):
    result = cm.solve(problem, time_limit=0)
    assert result.status in ("feasible", "optimal") and result.objective == result.evaluation.objective


def test_a_real_sigint_after_cp_sat_is_still_a_keyboard_interrupt(tmp_path):
    code = "import cpmodels as cm, signal; cm.solve(cm.example('juvin'), budget=2); signal.raise_signal(signal.SIGINT)"
    assert "KeyboardInterrupt" in python(code, tmp_path).stderr


def test_small_problems_load_no_numba_and_print_nothing(tmp_path):
    code = """
import sys, cpmodels as cm
for name, method in [("juvin", "auto"), ("juvin", "local"), ("juvin", "milp"), ("hamaz", "auto"), ("che", "auto")]:
    assert cm.solve(cm.example(name), method=method).plan
assert "numba" not in sys.modules
"""
    done = python(code, tmp_path)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


def test_a_short_share_of_a_long_tradeoff_still_gets_cp_sat_for_its_proof(tmp_path):
    code = """
import sys, cpmodels as cm
from cpmodels.study import price
price._share = lambda *_: 1.5
cm.tradeoff(cm.generate("jobshop", operations=40), budgets=[0], time_limit=600)
print("ortools" in sys.modules)
"""
    assert python(code, tmp_path).stdout == "True\n"


def test_progress_is_the_history():
    seen = []
    result = cm.solve(cm.generate("jobshop", operations=16), budget=2, progress=seen.append)
    assert tuple(seen) == result.history and (seen[-1].objective, seen[-1].gap) == (result.objective, 0)
    assert [point.bound for point in seen] == sorted(point.bound for point in seen)


def test_an_error_in_the_callback_comes_out():
    def fail_late(progress):
        if progress.gap == 0:
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        cm.solve(JUVIN, budget=2, method="compact", progress=fail_late)


@pytest.mark.parametrize(
    ("problem", "goal"),
    [
        (cm.generate("jobshop", operations=30, seed=3), {"budget": 2}),
        (cm.generate("hamaz", operations=30, jobs=3, machines=8), {"budget": 2}),
        (cm.generate("che", tanks=12, width=2), {"robustness": 2}),
    ],
)
def test_one_worker_repeats_exactly_also_in_threads(problem, goal):
    def trace(_):
        result = cm.solve(problem, **goal, workers=1, seed=7)
        return result.status, result.plan, [(point.objective, point.bound) for point in result.history]

    with ThreadPoolExecutor(2) as pool:
        alone = trace(0)
        assert alone[0] == "optimal" and list(pool.map(trace, range(2))) == [alone] * 2


def test_milp_methods_in_threads_do_not_disturb_each_other():
    with ThreadPoolExecutor(3) as pool:
        results = pool.map(lambda budget: cm.solve(JUVIN, budget=budget, method="ccg-milp-dp").objective, range(3))
        assert list(results) == [221, 319, 398]


@pytest.mark.parametrize(("budget", "count"), [(2, 2), ("2", 2), ("49%", 2), ("50 %", 3), (99, 6), (None, 0)])
def test_budgets(budget, count):
    assert cm.solve(JUVIN, budget=budget).budget == count


@pytest.mark.parametrize(
    ("problem", "options", "message"),
    [
        (JUVIN, {"budget": 0.2}, '"20%"'),
        (JUVIN, {"budget": -1}, "must be a count"),
        (JUVIN, {"budget": "120%"}, "more than all"),
        (JUVIN, {"robustness": 1}, "does not apply to a shop"),
        (CHE, {"budget": 1}, "does not apply to a hoist line"),
        (CHE, {"robustness": 1, "cycle_time": 130}, "not both"),
        (CHE, {"method": cm.CCG()}, "hoist: auto, cp, milp"),
        (HAMAZ, {"method": "ccg-cp-cp"}, r"(?s)no method 'ccg-cp-cp' for kind cyclic.*jobshop: auto"),
        (JUVIN, {"method": "ccg-cp-dp:fil"}, "did you mean 'fill'"),
        (JUVIN, {"scenarios": [["J1.1"]], "method": "local"}, 'needs method "auto", "cp", "milp"'),
        (JUVIN, {"time_limit": -1}, "time limit"),
        (JUVIN, {"time_limit": float("nan")}, "time limit"),
        (JUVIN, {"workers": 0}, "workers"),
        (JUVIN, {"milp_solver": "cplex"}, "highs, scip"),
        (JUVIN, {"start": cm.CyclicPlan({}, {})}, "needs a JobShopPlan"),
        ("shop.json", {}, "read"),
    ],
)
def test_bad_options(problem, options, message):
    with pytest.raises(cm.InputError, match=message):
        cm.solve(problem, **options)


class Exhaustive:
    """A master that lists all plans."""

    def __init__(self, shop, budget):
        self.shop, self.plans, self.known = shop, list(map(cm.JobShopPlan, jobshop_plans(shop))), []

    def add(self, scenario):
        self.known.append(scenario)

    def solve(self, request):
        values = [cm.evaluate(self.shop, plan, scenarios=self.known).objective for plan in self.plans]
        return cm.Proposal(self.plans[values.index(min(values))], min(values))


class Optimist:
    """A wrong subproblem: it never finds anything."""

    def solve(self, plan, deadline):
        return cm.Separation(0, [])


def test_a_master_of_ones_own():
    result = cm.solve(cm.with_deviations(JUVIN, "12.5%"), budget=2, method=cm.CCG(master=Exhaustive))
    assert (result.method, result.status) == ("ccg-Exhaustive-dp", "optimal")
    assert result.objective == cm.solve(result.problem, budget=2).objective


def test_a_wrong_subproblem_cannot_fake_a_proof():
    result = cm.solve(JUVIN, budget=2, method=cm.CCG(subproblem=Optimist(), plain=True))
    assert (result.status, result.bound) == ("feasible", 221) and result.objective >= 398


def test_a_summary_says_that_deviations_are_not_covered():
    assert "the budget is 0" in str(cm.solve(JUVIN)) and "the budget is 0" not in str(cm.solve(HAMAZ))


@pytest.mark.parametrize("name", ["instances", "decomposition"])
def test_a_users_module_that_hides_ours_is_named(tmp_path, name):
    (tmp_path / name).mkdir()
    assert python("import cpmodels; cpmodels.example('che')", tmp_path).returncode == 0
    (tmp_path / f"{name}.py").touch()
    assert f"{name}.py hides the package" in python("import cpmodels", tmp_path).stderr
