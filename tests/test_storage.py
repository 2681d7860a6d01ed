import json
from fractions import Fraction
from pathlib import Path

import openpyxl
import pytest

import cpmodels as cm

STORED = Path(__file__).parent / "stored" / "format-1"
NEWER = STORED.with_name("format-2")
FORMAT_3 = STORED.with_name("format-3")
NEWER_OBJECTIVES = {"jobshop": 95, "cyclic": 302, "hoist": 118}
THIRDS = cm.CyclicShop([[(None, 1)] * 4], wip=3)
RUNS = [
    (cm.example("juvin"), {"budget": 2, "method": "ccg-cp-dp"}),
    (cm.example("juvin"), {"scenarios": [["J1.1"]], "method": "cp"}),
    (THIRDS, {}),
    (cm.example("hamaz"), {}),
    (cm.example("che"), {"cycle_time": 130}),
    (cm.example("che"), {"robustness": 21}),
]


@pytest.mark.parametrize(("problem", "options"), RUNS)
def test_results_and_plans_come_back_whole(tmp_path, problem, options):
    result = cm.solve(problem, **options)
    cm.write(result, tmp_path / "result.json")
    assert cm.read_result(tmp_path / "result.json") == result
    if result.plan:
        cm.write(result.plan, tmp_path / "plan.json")
        assert cm.read_plan(tmp_path / "plan.json") == result.plan == cm.read_plan(tmp_path / "result.json")


def test_a_fraction_with_no_decimal_is_a_string(tmp_path):
    cm.write(cm.solve(THIRDS), tmp_path / "result.json")
    assert json.loads((tmp_path / "result.json").read_text())["objective"] == "4/3"


def test_no_name_becomes_a_formula_or_markup(tmp_path):
    result = cm.solve(cm.JobShop({"=1+1": {"@SUM(A1)": ("<b>", 2)}}))
    for name in ("a.csv", "a.xlsx"):
        cm.write(result, tmp_path / name)
    assert (tmp_path / "a.csv").read_text().splitlines()[1].startswith("'=1+1,'@SUM(A1),<b>,0,2")
    assert [(c.value, c.data_type) for c in openpyxl.load_workbook(tmp_path / "a.xlsx").active[2][:2]] == [
        ("=1+1", "s"),
        ("@SUM(A1)", "s"),
    ]
    assert "&lt;b&gt;" in result._repr_html_()


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "a.json").write_text("old")
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(cm.InputError, match="No space"):
        cm.write(THIRDS, path)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("a.json", "old")]


# Users hold files like these. They are never edited or regenerated: every release must open them.
@pytest.mark.parametrize(
    ("kind", "objective"), [("jobshop", 398), ("cyclic", Fraction(23, 3)), ("hoist", Fraction(231, 2))]
)
def test_stored_files_of_format_1_open(kind, objective):
    problem, plan = cm.read(STORED / f"{kind}.json"), cm.read_plan(STORED / f"{kind}-plan.json")
    result = cm.read_result(STORED / f"{kind}-result.json")
    assert (result.problem, result.plan, result.status, result.objective) == (problem, plan, "optimal", objective)
    assert cm.evaluate(problem, plan, budget=result.budget).objective == objective == result.history[-1].bound


def test_a_stored_study_of_format_1_opens():
    study = cm.read_study(STORED / "study.jsonl")
    assert list(study.status) == ["optimal", "refused", "optimal", "refused"]
    assert list(study.objective.dropna()) == [398, 115.5]


def test_a_stored_study_of_format_1_resumes(tmp_path):
    (path := tmp_path / "study.jsonl").write_bytes(stored := (STORED / "study.jsonl").read_bytes())
    cm.compare([cm.example("juvin"), cm.example("che")], methods=["auto", "bnb"], budgets=[2], robustness=[2], out=path)
    assert path.read_bytes() == stored


def test_a_study_tells_objectives_apart(tmp_path):
    path, shop = tmp_path / "study.jsonl", cm.JobShop([cm.Job([("A", 2)], due=9)])
    for objective in ("max_lateness", None, "makespan", "max_lateness"):
        cm.compare(shop, objective=objective, out=path)
    study = cm.read_study(path)
    assert (list(study.objective), list(study.contradiction)) == ([-7, 2], [False, False])
    assert list(study.objective_name.fillna("")) == ["max_lateness", ""]
    assert [json.loads(line).get("objective_name") for line in path.read_text().splitlines()] == ["max_lateness", None]


LARGE_CYCLE = cm.generate("hamaz", operations=240, jobs=20, machines=3)


def test_a_large_cyclic_plan_is_stored_in_linear_size(tmp_path):
    result = cm.solve(LARGE_CYCLE, time_limit=0)
    cm.write(result.plan, path := tmp_path / "plan.json")
    plan, pairs = cm.read_plan(path), dict(result.plan.shifts)
    assert path.stat().st_size < 60 * 240 and len(pairs) > 18_000
    assert plan == result.plan and plan.shifts == pairs == dict(plan.shifts)
    assert cm.evaluate(LARGE_CYCLE, plan).objective == result.objective
    assert cm.evaluate(LARGE_CYCLE, cm.CyclicPlan(plan.machines, pairs)).objective == result.objective


def test_a_large_cyclic_plan_of_format_1_opens_beyond_the_limit_for_problems(tmp_path):
    plan = cm.solve(LARGE_CYCLE, time_limit=0).plan
    shifts = [[*pair, shift] for pair, shift in sorted(plan.shifts.items())]
    document = {"format": 1, "kind": "cyclic-plan", "machines": plan.machines, "shifts": shifts}
    (path := tmp_path / "plan.json").write_text(json.dumps(document) + " " * 2**26)
    assert cm.read_plan(path) == plan and "shifts>" in repr(cm.read_plan(path))
    shifts[-1][2] += 1
    path.write_text(json.dumps(document))
    with pytest.raises(cm.InputError, match="must add up to 1"):
        cm.evaluate(LARGE_CYCLE, cm.read_plan(path))


def test_cycles_that_do_not_fit_the_shop_are_refused(tmp_path):
    shop, path = cm.CyclicShop([[("A", 1), ("A", 1), ("A", 1), ("B", 1)]], wip=1), tmp_path / "plan.json"
    for names, message in (
        ("12", "omits the shift of J1.2 and J1.3"),
        ("1234", "not two operations"),
        ("121", "twice"),
    ):
        cycles = [[[f"J1.{name}", 0] for name in names]]
        path.write_text(json.dumps({"format": 2, "kind": "cyclic-plan", "machines": {}, "cycles": cycles}))
        with pytest.raises(cm.InputError, match=message):
            cm.evaluate(shop, cm.read_plan(path))


@pytest.mark.parametrize("kind", ["jobshop", "cyclic", "hoist"])
def test_stored_files_of_format_2_open(kind):
    result, plan = cm.read_result(NEWER / f"{kind}-result.json"), cm.read_plan(NEWER / f"{kind}-plan.json")
    assert result.plan == plan and result.evaluation.objective == result.objective == NEWER_OBJECTIVES[kind]
    assert kind == "cyclic" or cm.read(NEWER / f"{kind}.json") == cm.read(NEWER / f"{kind}.xlsx") == result.problem


def test_a_stored_study_and_a_stored_workbook_of_format_2_open():
    assert list(cm.read_study(NEWER / "study.jsonl").objective_name) == ["tardiness"]
    assert cm.read_plan(NEWER / "jobshop-plan.xlsx") == cm.read_plan(NEWER / "jobshop-plan.json")


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_stored_shop_of_format_3_opens_with_its_plans():
    shop = cm.read(FORMAT_3 / "jobshop.json")
    result = cm.read_result(FORMAT_3 / "jobshop-result.json")
    assert shop == cm.read(FORMAT_3 / "jobshop.xlsx") == result.problem
    assert (result.objective, result.plan.crews, result.plan.joined) == (11, {"gear.1": ("Ann", "Ben")}, {"bush.1"})
    for suffix in ("json", "csv", "xlsx"):
        plan = cm.read_plan(FORMAT_3 / f"jobshop-plan.{suffix}")
        assert plan == result.plan
        assert cm.evaluate(shop, plan, budget=1).promises == {"gear": Fraction(47, 3), "pin": 17, "bush": 4}


def test_stored_work_under_way_of_format_3_opens():
    rest = cm.read(FORMAT_3 / "jobshop-rest.json")
    replanned = cm.read_result(FORMAT_3 / "replan-result.json")
    assert (rest.operations[0].started, rest.operations[0].arrivals) == (8, (Fraction(23, 3), Fraction(25, 3), 9))
    assert replanned.evaluation.promises == {"gear": 16, "pin": 18, "bush": 12}
    assert cm.evaluate(rest, replanned.plan, budget=1, objective="tardiness").objective == replanned.objective == 21


def test_stored_chances_and_criteria_of_format_3_open():
    assert cm.read_delays(FORMAT_3 / "delays.json") == cm.Delays.observed({"saw": [1, 1.5], "*": [0.9, 1, 1.25]})
    chance = cm.read_result(FORMAT_3 / "chance-result.json")
    assert (chance.objective, chance.delays) == (Fraction(873, 50), cm.Delays.lognormal(0.25))
    regret = cm.read_result(FORMAT_3 / "regret-result.json")
    assert (regret.criterion, regret.objective, regret.optima) == ("regret", 0, (6, 11))
    study = cm.read_study(FORMAT_3 / "study.jsonl")
    assert (list(study.criterion), list(study.objective)) == (["worst"], [11])


def test_a_stored_mapping_of_format_3_opens():
    shop = cm.read(FORMAT_3 / "export.csv", mapping=FORMAT_3 / "mapping.json")
    assert [step.modes for step in shop.operations] == [(cm.Mode("Saw", 1.5),), (cm.Mode("Saw", 2),)]
