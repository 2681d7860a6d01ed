"""Times that are nearly tied, very fine or very large; and what becomes of a run whose solver fails."""

from fractions import Fraction

import attrs
import pytest

import cpmodels as cm
from cpmodels.backends import cpsat, milp
from cpmodels.backends.settings import Settings
from cpmodels.runtime import processes

NEAR_TIES = cm.JobShop(
    [
        [{"M1": 1200.002, "M0": 300.001}],
        [("M1", 600.003), {"M0": 600.002, "M1": 300.003}],
        [{"M0": 900, "M1": 900.003}, {"M1": 600.002, "M0": 600}, {"M1": 1200.002, "M0": 300.001}],
    ]
)
U = 10**10
HUGE = cm.JobShop(
    [
        [
            {"M0": (2 * U + 1, U + 1), "M1": (3 * U + 1, U)},
            ("M0", 2 * U, 2 * U + 2),
            {"M0": (3 * U + 1, U + 1), "M1": (3 * U + 2, 3)},
            {"M1": (2 * U + 3, U + 2), "M0": (2 * U + 2, 2 * U)},
            {"M0": (3 * U + 3, 0), "M1": (4 * U, 3)},
        ]
    ]
)
FINE_CYCLE = cm.CyclicShop([[("M", 20, 10.000003), (None, 20, 10), ("M", 10.000002, 20), (None, 20, 0.000003)]], wip=2)
FINE_LINE = cm.HoistLine.from_positions(
    [(10, 27.0001), (3.0002, 32.0004), (18.0002, 30.0004), (3, 27.0002)],
    [3.0002, 4.0001, 4, 6.0001, 6.0001],
    [3, 0, 4, 3, 3, 3],
)
TRYING_LINE = cm.HoistLine.from_positions(
    [(120.002, None), (160.001, 200.002), (0.001, None), (20.002, 150.003)],
    [30, 20.001, 20.001, 60.002, 40.002],
    [10, 0, 40, 40, 40, 50],
)
ONE_ARC = attrs.evolve(cm.generate("hamaz", operations=410, jobs=41, machines=10), arcs=[("J1.10", "J2.1", 0)])


@pytest.mark.parametrize(
    ("problem", "options", "optimum"),
    [
        (NEAR_TIES, {"method": "milp"}, "1800.005"),
        (NEAR_TIES, {"method": "milp", "milp_solver": "scip"}, "1800.005"),
        (NEAR_TIES, {"method": "ccg-milp-dp:plain"}, "1800.005"),
        (HUGE, {"budget": 3, "method": "ccg-cp-cp:plain"}, 16 * U + 13),
        (FINE_CYCLE, {"budget": 1}, "70.000002"),
        (FINE_CYCLE, {"budget": 1, "method": "cp"}, "70.000002"),
        (FINE_LINE, {"cycle_time": 33.0005, "method": "cp"}, "0.4"),
        (TRYING_LINE, {"method": "milp"}, "290.006"),
        (ONE_ARC, {}, 259),
    ],
)
def test_the_optimum_is_proved(problem, options, optimum):
    result = cm.solve(problem, **options, workers=1, time_limit=30)
    assert (result.status, result.objective) == ("optimal", Fraction(optimum))


@pytest.mark.parametrize("seed", range(4))
def test_auto_searches_where_cp_sat_cannot_hold_the_times(monkeypatch, seed):
    shop = cm.generate("hamaz", operations=12, jobs=2, machines=4, seed=seed)
    best = cm.solve(shop, budget=2).objective
    monkeypatch.setattr("cpmodels.cyclic.models.cp._LARGEST_DOMAIN", 1)
    result = cm.solve(shop, budget=2)
    assert (result.status, result.objective) == ("optimal", best)


def _raise(*_, **__):
    raise processes.ChildError("the child process died with exit status -9")


@pytest.mark.parametrize(
    ("target", "name", "broken", "method", "message"),
    [
        (processes.Child, "call", _raise, "milp", "the MILP solver highs failed"),
        (milp, "solve", lambda *_, **__: milp.Outcome(finished=True), "ccg-cp-milp", "milp subproblem infeasible"),
    ],
)
def test_a_failure_keeps_the_plan_and_is_told(monkeypatch, tmp_path, target, name, broken, method, message):
    monkeypatch.setattr(target, name, broken)
    with pytest.warns(RuntimeWarning, match=message):
        result = cm.solve(cm.example("juvin"), budget=2, method=method)
    assert result.status == "feasible" and result.bound <= 398 <= result.objective == result.evaluation.objective
    assert message in result.failure and "Ended early" in str(result)
    cm.write(result, tmp_path / "result.json")
    assert cm.read_result(tmp_path / "result.json") == result


def test_a_bound_that_a_plan_beats_is_taken_back(monkeypatch):
    honest = cpsat.solve
    monkeypatch.setattr(cpsat, "solve", lambda *a, **k: attrs.evolve(honest(*a, **k), bound=10**6))
    with pytest.warns(RuntimeWarning, match="claimed a bound"):
        result = cm.solve(cm.example("juvin"), budget=2, method="ccg-cp-dp:plain")
    assert result.status == "feasible" and all(point.bound <= 398 for point in (result, *result.history))


def test_a_worst_case_that_would_fill_the_memory_is_refused():
    shop = cm.JobShop([[("M", 5, 1)] * 15_000])
    with pytest.raises(cm.InputError, match=r"15,000 operations at a budget of 7,500 needs 0\.9 GB"):
        cm.solve(shop, budget="50%")


@pytest.mark.parametrize(("presolve", "workers"), [(True, 16), (False, 8)])
def test_cp_sat_gets_few_workers_without_presolve(presolve, workers):
    solver = cpsat._solver(
        cm.Deadline(), Settings(workers=16), {"cp_model_presolve": presolve}, has_large_numbers=False
    )
    assert solver.parameters.num_workers == workers


@pytest.mark.parametrize("kind", ["mps", "lp"])
def test_an_exported_model_has_all_its_digits(kind, tmp_path):
    shop = cm.JobShop({"a": [("saw", 1234564), ("mill", 1000004)], "b": [("mill", 1111114), ("saw", 1000004)]})
    cm.export(shop, tmp_path / f"model.{kind}")
    assert "1234564" in (tmp_path / f"model.{kind}").read_text().replace("-", " ").replace("+", " ").split()
