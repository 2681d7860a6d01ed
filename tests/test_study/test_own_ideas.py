"""A researcher's own parameters and methods, and what a study makes of them."""

import math

import pandas as pd
import pytest
from matplotlib import pyplot
from ortools.sat.python import cp_model

import cpmodels as cm
import decomposition

JUVIN = cm.example("juvin")
PAPERS_PLAN = {"M1": ["J1.1", "J3.1", "J3.2"], "M2": ["J2.1", "J2.2", "J1.2"]}  # its worst case at budget 2 is 429


@pytest.fixture
def solves(monkeypatch):
    """The parameters of each solve of CP-SAT."""
    seen = []
    solve = cp_model.CpSolver.solve

    def noting(solver, *arguments):
        seen.append((solver.parameters.linearization_level, solver.parameters.relative_gap_limit))
        return solve(solver, *arguments)

    monkeypatch.setattr(cp_model.CpSolver, "solve", noting)
    return seen


@pytest.mark.parametrize("problem", [JUVIN, cm.Model.of(JUVIN), cm.example("quinton-flexible"), cm.example("che")])
def test_parameters_reach_the_cp_method(problem, solves):
    result = cm.solve(problem, method=cm.CP(parameters={"linearization_level": 2, "search_branching": "FIXED_SEARCH"}))
    assert (result.status, result.method) == ("optimal", "cp:linearization_level=2:search_branching=fixed_search")
    assert {level for level, _ in solves} == {2}
    assert cm.solve(problem, method=result.method).objective == result.objective


def test_a_masters_parameters_leave_the_subproblem_alone(solves):
    method = cm.CCG(master=cm.CP(parameters={"linearization_level": 2}), subproblem="cp")
    assert cm.solve(JUVIN, budget=2, method=method).objective == 398
    assert {level for level, _ in solves} == {0, 2}


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"relative_gap_limit": 0.1}, "relative_gap_limit would undo a proof"),
        ({"fix_variables_to_their_hinted_value": True}, "would undo a proof"),
        ({"max_time_in_seconds": 99}, "would undo the time limit"),
        ({"num_workers": 3}, "workers="),
        ({"linearisation_level": 2}, "did you mean"),
        ({"linearization_level": "HIGH"}, "cannot be 'HIGH'"),
    ],
)
def test_a_bad_parameter_is_refused_by_name(parameters, message):
    with pytest.raises(cm.InputError, match=message):
        cm.CP(parameters=parameters)


@pytest.mark.parametrize("master", ["cp", "milp"])
@pytest.mark.parametrize("problem", [JUVIN, cm.Model.of(JUVIN), cm.example("hamaz"), cm.Model.of(cm.example("hamaz"))])
def test_masters_that_stop_at_a_gap_still_prove_the_optimum(problem, master):
    result = cm.solve(problem, budget=2, method=f"ccg-{master}-dp:plain:master_gap=40%", workers=1)
    assert (result.status, result.objective) == ("optimal", cm.solve(problem, budget=2).objective)
    assert result.method.endswith("master_gap=0.4")


def test_the_gap_reaches_the_solver(solves):
    cm.solve(JUVIN, budget=2, method=cm.CCG(master_gap=0.25))
    assert solves[0][1] == 0.25


def test_a_part_of_ones_own_is_told_the_seed_and_the_workers():
    seen = []

    def subproblem(shop, budget, seed, workers):
        seen.append((seed, workers))
        raise cm.InputError("that is all")

    with pytest.raises(cm.InputError, match="that is all"):
        cm.solve(JUVIN, budget=2, method=cm.CCG(subproblem=subproblem), seed=7, workers=3)
    assert seen == [(7, 3)]


def papers_plan(run):
    assert (run.budget, run.objective, run.criterion) == (2, "makespan", "promises")
    assert run.offer(PAPERS_PLAN) == 429


def test_a_method_of_ones_own_has_its_plans_judged():
    result = cm.solve(JUVIN, budget=2, method=papers_plan)
    assert (result.status, result.objective, result.method, result.trusted) == ("feasible", 429, "papers_plan", False)
    assert cm.solve(JUVIN, method=lambda run: None).status == "unknown"


def test_its_bound_is_taken_on_trust_and_the_result_says_so(tmp_path):
    def boasts(run):
        run.raise_bound(run.offer(PAPERS_PLAN))

    cm.write(cm.solve(JUVIN, budget=2, method=boasts), tmp_path / "result.json")
    result = cm.read_result(tmp_path / "result.json")
    assert (result.status, result.trusted, result.evaluation.objective) == ("optimal", True, 429)
    assert "taken on trust from your method" in str(result)


@pytest.mark.parametrize(
    ("method", "message"),
    [
        (lambda run: run.raise_bound(500) or run.offer(PAPERS_PLAN), "claims a bound of 500, but a plan of 429"),
        (lambda run: run.offer(PAPERS_PLAN) and run.raise_bound(500), "claims a bound of 500, but a plan of 429"),
        (lambda run: run.offer({"M1": ["J1.1"]}), "the plan that was offered"),
        (lambda run: PAPERS_PLAN, "hand its plan to run.offer"),
    ],
)
def test_a_wrong_method_is_told(method, message):
    with pytest.raises(cm.InputError, match=message):
        cm.solve(JUVIN, budget=2, method=method)


class Master:
    def __init__(self, shop):
        self.shop, self.scenarios = shop, [[]]

    def add(self, late):
        self.scenarios.append(late)

    def solve(self, request):
        found = cm.solve(self.shop, scenarios=self.scenarios, method="cp", workers=1)
        return cm.Proposal(found.plan, found.bound)


class Adversary:
    def __init__(self, run):
        self.run = run

    def solve(self, plan, deadline):
        check = cm.evaluate(self.run.problem, plan, budget=self.run.budget)
        return cm.Separation(check.objective, [check.scenario])


def own_loop(run):
    decomposition.benders(Master(run.problem), Adversary(run), run.search)


def test_a_loop_plugs_in_with_its_iterations():
    result = cm.solve(JUVIN, budget=2, method=own_loop)
    assert (result.status, result.objective, result.iterations[-1].bound) == ("optimal", 398, 398)
    assert len(result.iterations[0].scenarios[0]) == 2


def test_a_lower_limit_on_a_promise_is_explained():
    with pytest.raises(cm.InputError, match="upper limits only"):
        cm.solve(JUVIN, budget=2, workers=1, constraints=lambda m: m.cp.add(m.promise("J1") >= 450 * m.scale))


def test_the_cuts_of_benders_are_told():
    result = cm.solve(cm.example("quinton-flexible"), method="benders", time_limit=1)
    assert result.iterations[0].scenarios[0][0].startswith("throughput <= ")


def test_hamazs_text_has_half_the_deviations():
    tables, text = (cm.generate("hamaz", deviations=kind).operations for kind in ("tables", "text"))
    assert [step.modes[0].deviation for step in tables] == [2 * step.modes[0].deviation for step in text]


def test_a_tradeoff_proves_the_all_late_optimum_once():
    *_, first, second = cm.tradeoff(JUVIN, budgets=[4, 6]).results
    assert first.objective == second.objective == second.history[-1].bound == 471
    assert {point.bound for point in second.history} <= {0, 471}


# Studies.


@pytest.fixture(scope="module")
def study_file(tmp_path_factory):
    return tmp_path_factory.mktemp("study") / "runs.jsonl"


def run_study(path, **options):
    methods = {"ours": own_loop, "cp": "ccg-cp-dp", "milp": cm.CCG(master="milp")}
    return cm.compare({"juvin": JUVIN}, methods=methods, budgets=[0, 2], out=path, time_limit=20, **options)


@pytest.fixture(scope="module")
def study(study_file):
    return run_study(study_file, keep_results=True)


def test_a_study_keeps_labels_results_and_effort(study, study_file):
    runs = study[study["budget"] == 2].set_index("method")
    assert runs["objective"].to_dict() == {"ours": 398, "cp": 398, "milp": 398}
    assert [result.evaluation.objective for result in runs["result"]] == [398] * 3
    assert runs["conflicts"].notna().tolist() == [False, True, False]
    assert runs["nodes"].notna().tolist() == [False, False, True]
    assert runs.loc["cp", "variables"] > 10 and "on trust" in runs.loc["ours", "error"]
    assert (runs["first_plan_seconds"] <= runs["best_plan_seconds"]).all()
    assert cm.read_study(study_file)["result"][0].plan == study["result"][0].plan
    assert run_study(study_file)["runtime"].tolist() == study["runtime"].tolist()


def test_the_primal_integral_is_the_area_under_the_gap(study):
    run = study.iloc[3]
    points = [(point.seconds, point.objective) for point in run["result"].history if point.objective]
    ends = [seconds for seconds, _ in points[1:]] + [20]
    area = points[0][0] + sum((end - at) * (1 - 398 / value) for (at, value), end in zip(points, ends))
    assert run["primal_integral"] == pytest.approx(area, abs=1e-3)


def test_references_give_the_distance_and_flag_a_contradiction(study, study_file, tmp_path):
    path = tmp_path / "known.csv"
    path.write_text("Known values\n\nInstance;Budget;Lower;Upper\njuvin;0;200;442,0\njuvin;2;;390\n")
    with pytest.warns(RuntimeWarning, match="claims a bound of 398, but the references have a plan of 390"):
        runs = cm.read_study(study_file, references=path)
    assert runs["contradiction"].tolist() == [False] * 3 + [True] * 3
    assert (runs["best_known"][0], runs["distance"][0]) == (442, -0.5)
    with pytest.warns(RuntimeWarning, match="a plan of 221, but the references have a bound of 222"):
        run_study(study_file, references=pd.DataFrame({"instance": ["juvin"], "lower": [222]}))
    with pytest.warns(UserWarning, match="no value for any"):
        cm.read_study(study_file, references=pd.DataFrame({"instance": ["other"], "lower": [1]}))
    with pytest.raises(cm.InputError, match="expected the columns"):
        cm.read_study(study_file, references=pd.DataFrame({"name": ["juvin"]}))


def test_convergence_is_drawn_from_a_study(study):
    ax = cm.plot.convergence(study[study["budget"] == 2], by="iteration")
    assert list(ax.lines[1].get_ydata()) == [float(step.bound) for step in study["result"][3].iterations]
    assert len(cm.plot.convergence(study).lines) == 12
    with pytest.raises(cm.InputError, match="keep_results=True"):
        cm.plot.convergence(study.drop(columns="result"))
    pyplot.close("all")


def test_a_summary_groups_by_several_columns_and_has_further_figures():
    rows = []
    for number in range(6):
        common = {
            "instance": f"i{number}",
            "size": number // 3,
            "seed": 0,
            "time_limit": 99,
            "objective_name": None,
            "robustness": math.nan,
        }
        rows.append(
            common
            | {"method": "a", "budget": 0, "level": "0", "status": "optimal", "objective": 100, "gap": 0, "runtime": 0}
        )
        rows.append(
            common
            | {"method": "a", "budget": 1, "level": "1", "status": "optimal", "objective": 110, "gap": 0, "runtime": 3}
        )
        rows.append(
            common
            | {
                "method": "b",
                "budget": 1,
                "level": "1",
                "status": "feasible",
                "objective": 125,
                "gap": 0.2,
                "runtime": 99 + number / 1000,
            }
        )
    table = cm.summarize(pd.DataFrame(rows), by=["budget", "size"], show=["gap", "geometric", "rise", "test"])
    late = table.to_frame().set_index(["budget", "size"]).loc["1", "0"]
    assert late.drop("b p").to_dict() == {
        "runs": 3,
        "a gap %": 0,
        "a geometric s": 3,
        "a rise %": 10,
        "b gap %": 20,
        "b geometric s": 99,
        "b rise %": 25,
    }
    assert table.to_frame()["b p"].iloc[-1] == round(2 / 2**6, 3)  # all six differences have one sign
    assert table.to_latex().startswith(r"\begin{tabular}{llr")


def test_a_study_takes_a_hoist_lines_measure():
    che = cm.example("che")
    runs = cm.compare(che, robustness=[60], measure="sum")
    assert runs["objective"].tolist() == [float(cm.solve(che, robustness=60, measure="sum").objective)]


def test_a_study_at_a_budget_says_if_nothing_can_be_late():
    with pytest.warns(UserWarning, match="no deviations in jobshop"):
        cm.compare(cm.JobShop([[("A", 3)]]), budgets=[1])


def test_a_method_is_told_the_limits_of_a_budget():
    budget = cm.Budget(total=3, per_job=1)
    told = []
    cm.solve(JUVIN, budget=budget, method=lambda run: told.append(run.budget))
    assert told == [budget]


def test_a_method_must_take_the_run():
    with pytest.raises(cm.InputError, match="must take one argument"):
        cm.solve(JUVIN, method=lambda: None)


def test_references_say_nothing_of_a_run_under_constraints(tmp_path):
    def constraints(model):
        model.cp.add(model.before("b.2", "a.1") == 1)

    shop = cm.JobShop({"a": [("A", 3), ("B", 2)], "b": [("B", 4), ("A", 1)]})
    known = pd.DataFrame({"instance": ["s"], "lower": [6], "upper": [6]})
    out = tmp_path / "runs.jsonl"
    with pytest.warns(UserWarning, match="no value for any"):
        study = cm.compare({"s": shop}, methods=["cp"], constraints=constraints, references=known, out=out)
    with pytest.warns(UserWarning, match="no value for any"):
        stored = cm.read_study(out, references=known)
    assert (study.objective[0], study.contradiction[0], stored.contradiction[0]) == (10, False, False)


def test_a_regret_of_very_many_scenarios_ends_with_its_time():
    shop = cm.JobShop({"a": [("A", 3), ("B", 2)]})
    cases = cm.Scenarios.sample(shop, cm.Delays.lognormal(0.4), count=20_000)
    with pytest.raises(cm.InputError, match=r"only \d+ were proved in time"):
        cm.solve(shop, scenarios=cases, criterion="regret", time_limit=0)


def test_a_method_without_iterations_is_drawn_beside_those_that_have_some():
    results = [cm.solve(JUVIN, budget=2, method=method) for method in ("cp", "ccg-cp-dp")]
    legend = cm.plot.convergence(results, by="iteration").get_legend()
    pyplot.close("all")
    assert "cp: objective, with no iterations" in [text.get_text() for text in legend.get_texts()]
