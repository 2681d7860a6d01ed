"""What a model gets from the rest of the toolkit: parts of one's own, chances, studies, files and pictures."""

import json
from fractions import Fraction
from itertools import combinations

import pytest
from matplotlib import pyplot
from matplotlib.text import Text
from ortools.sat.python import cp_model

import cpmodels as cm
from cpmodels.modelling.picture import picture_of
from cpmodels.plot.model_chart import profile
from tests.test_modelling.examples import ARGUED, EXAMPLES
from tests.test_modelling.random_models import write


@pytest.fixture
def project():
    """Its optima at the budgets 0, 1 and 2 are 9, 12 and 14."""
    return write(EXAMPLES["project"].model)


@pytest.fixture
def limited_wait():
    """It has a plan only if nothing is late."""
    return write(ARGUED["a limited wait that holds"].model)


class TryAll:
    def __init__(self, model, budget):
        self.model = model
        self.scenarios = list(combinations(model.tasks, budget))

    def worst_scenario(self, plan):
        return max(self.scenarios, key=lambda late: cm.evaluate(self.model, plan, scenarios=[late]).objective)

    def solve(self, plan, deadline):
        late = self.worst_scenario(plan)
        return cm.Separation(cm.evaluate(self.model, plan, scenarios=[late]).objective, [late])


class Extended:
    def __init__(self, model, budget):
        self.model = model
        self.scenarios = []

    def add(self, late):
        self.scenarios.append(late)

    def solve(self, request):
        found = cm.solve(self.model, scenarios=self.scenarios, method="cp", workers=1)
        return cm.Proposal(found.plan, found.bound)


@pytest.mark.parametrize("parts", [{"subproblem": TryAll}, {"master": Extended}])
def test_a_part_of_ones_own_reaches_the_optimum(project, parts):
    result = cm.solve(project, budget=2, method=cm.CCG(**parts))
    assert (result.status, result.objective) == ("optimal", 14)
    assert result.iterations


def test_a_set_of_ones_own_is_trusted(project):
    result = cm.solve(project, budget=TryAll(project, 2))
    assert (result.status, result.objective, result.trusted) == ("optimal", 14, True)


def test_a_promise_at_a_chance_lies_at_the_quantile():
    model = cm.Model()
    tasks = [model.task(name, 10, deviation=5) for name in "ab"]
    model.no_overlap("saw", tasks)
    model.job("both", tasks)
    plan = {"saw": ["a", "b"]}
    delays = cm.Delays(probability=0.2, distribution="full")
    # None is late in 64 % of the cases, and at most one in 96 %.
    promises = [cm.evaluate(model, plan, chance=chance, delays=delays).promises["both"] for chance in (0.6, 0.9, 0.98)]
    assert promises == [20, 25, 30]
    assert cm.evaluate(model, plan, budget=1, delays=delays).chances["both"] == pytest.approx(0.96, abs=0.01)
    assert cm.simulate(model, plan, delays=delays).values.mean() == pytest.approx(22, abs=0.15)


def test_no_chance_is_given_under_a_negative_lag(limited_wait):
    for ask in (lambda: cm.evaluate(limited_wait, {}, chance=0.9), lambda: cm.simulate(limited_wait, {})):
        with pytest.raises(cm.InputError, match="negative lag"):
            ask()


@pytest.mark.parametrize(
    ("given", "name"),
    [({"chance": 0.9}, "chance"), ({"budget": cm.Budget(per_machine=1)}, "machine"), ({"constraints": print}, "cp")],
)
def test_what_a_model_cannot_do_is_refused_by_name(project, given, name):
    with pytest.raises(cm.InputError, match=name):
        cm.solve(project, **given)


def test_a_cost_may_be_a_fraction():
    model = cm.Model()
    quick = model.task("quick", 2, optional=True)
    model.alternative("either", [quick, model.task("slow", 3, optional=True)])
    model.add_cost(Fraction(2, 3) * quick.present)
    result = cm.solve(model)
    assert (result.status, result.objective, result.evaluation.cost) == ("optimal", Fraction(8, 3), Fraction(2, 3))


def test_a_simulation_says_that_it_counts_the_cost():
    model = cm.Model()
    model.task("a", 3, deviation=2)
    model.add_cost(100)
    assert "makespan plus cost" in str(cm.simulate(model, {}, samples=50))


def test_a_first_mistake_is_explained(project):
    dig = project.tasks["dig"]
    with pytest.raises(cm.InputError, match="the start of dig is no variable"):
        project.cp.add(dig.start >= 3)
    with pytest.raises(cm.InputError, match="by its name; give 'dig'"):
        cm.solve(project).evaluation.starts([dig])


def test_a_budget_with_no_plan_is_not_said_to_have_lacked_time(limited_wait):
    price = cm.tradeoff(limited_wait, budgets=[0, 1], time_limit=1)
    assert [str(result.status) for result in price.results] == ["optimal", "infeasible"]
    assert "no time" not in str(price)


def test_the_price_of_robustness(project):
    frame = cm.tradeoff(project, budgets=[0, 1, 2]).to_frame()
    assert frame["objective"].tolist() == [9, 12, 14]


def test_a_study_resumes_from_its_file(project):
    asked = {"methods": ["auto", "ccg-cp-milp"], "budgets": [1, 2], "out": "runs.jsonl", "progress": False}
    runs = cm.compare(project, **asked)
    assert sorted(runs["objective"]) == [12, 12, 14, 14]
    assert cm.compare(project.copy(), **asked)["runtime"].tolist() == runs["runtime"].tolist()


@pytest.mark.parametrize("method", ["cp", "compact"])
def test_an_exported_model_has_the_optimum(project, method, tmp_path):
    exported = cm.export(project, tmp_path / "model.pbtxt", budget=2, method=method)
    model = cp_model.CpModel()
    model.proto.parse_text_format((tmp_path / "model.pbtxt").read_text())
    solver = cp_model.CpSolver()
    assert solver.solve(model) == cp_model.OPTIMAL
    assert solver.objective_value * exported.factor == 14


def test_a_compact_model_that_would_miss_a_circle_is_not_exported(limited_wait):
    with pytest.raises(cm.InputError, match="does not see a circle"):
        cm.export(limited_wait, "model.pbtxt", budget=1, method="compact")


@pytest.mark.parametrize("name", ["project", "order acceptance"])
def test_a_stored_result_and_its_plan_read_back(name):
    example = EXAMPLES[name]
    result = cm.solve(write(example.model), budget=1, objective=example.objective)
    cm.write(result, "result.json")
    cm.write(result.plan, "plan.json")
    stored = cm.read_result("result.json")
    assert (stored.problem, stored.plan, stored.objective) == (result.problem, result.plan, example.optima[1])
    assert cm.read_plan("plan.json") == result.plan
    assert stored.evaluation.promises == result.evaluation.promises


def test_the_chart_has_a_profile_that_stays_within_the_capacity(project):
    result = cm.solve(project, budget=1)
    picture = picture_of(result.evaluation)
    for times in (picture.nominal, picture.worst):
        _, uses = profile(picture.capacities[0], times)
        assert 3 <= max(uses) <= 4  # paint alone takes 3
    figure = cm.plot.gantt(result).figure
    assert any("fitters" in text.get_text() for text in figure.findobj(Text))
    pyplot.close(figure)


def test_the_command_line_solves_and_evaluates_a_model(project, cli):
    cm.write(project, "project.json")
    status, out, _ = cli(["solve", "project.json", "--budget", "2", "--out", "result.json", "--json"])
    assert (status, json.loads(out)["objective"]) == (0, 14)
    status, out, _ = cli(["evaluate", "project.json", "result.json", "--budget", "2", "--out", "times.csv"])
    assert status == 0 and "at most 14" in out
    status, _, err = cli(["solve", "project.json", "--out", "plan.html"])
    assert status == 2 and "no page" in err
