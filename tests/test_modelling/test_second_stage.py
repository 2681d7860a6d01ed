"""`in_each_scenario`, against a search through all plans, all scenarios and all start times."""

import random
from fractions import Fraction
from itertools import combinations, permutations, product

import numpy
import pytest
from matplotlib import pyplot

import cpmodels as cm
from tests.test_timing.test_numbers import best_of

HORIZON = 11
METHODS = ["auto", "cp", "ccg-cp-dp:plain", "ccg-cp-cp"]


class Drawn:
    """Three tasks on one machine, of which c may be left out at a price.

    a pays for each step by which it ends before its target, so waiting pays. b pays a fine unless it is long enough to
    reach its own, having started by 4; so a delay helps. c may not start at one moment.
    """

    def __init__(self, seed):
        rng = random.Random(seed)
        self.times = {name: (rng.randint(1, 3), rng.randint(0, 2)) for name in "abc"}
        self.target, self.reach, self.closed = rng.randint(3, 9), rng.randint(4, 8), rng.randint(0, 4)
        self.fine, self.price, self.lag = rng.randint(1, 6), rng.randint(0, 5), rng.choice([None, 0, 1])
        self.is_shared = seed % 2  # b is then on a capacity with a, and not on the machine

    def model(self):
        model = cm.Model(horizon=HORIZON)
        a, b, c = (
            model.task(name, time, deviation=late, optional=name == "c") for name, (time, late) in self.times.items()
        )
        model.no_overlap("saw", [a, c] if self.is_shared else [a, b, c])
        if self.is_shared:
            model.cumulative("crew", {a: 1, b: 1}, capacity=1)
        if self.lag is not None:
            model.precede(c, b, lag=self.lag)
        model.add_cost(self.price * (1 - c.present))

        @model.in_each_scenario
        def costs(times):
            early = times.cp.new_int_var(0, self.target * times.scale, "")
            times.cp.add(early >= self.target * times.scale - times.end(a))
            reaches = times.cp.new_bool_var("")
            times.cp.add(times.end(b) >= self.reach * times.scale).only_enforce_if(reaches)
            times.cp.add(times.start(b) <= 4 * times.scale).only_enforce_if(reaches)
            times.cp.add(times.start(c) != self.closed * times.scale).only_enforce_if(c.present)
            return 2 * early - self.fine * times.scale * reaches

        return model

    def value(self, order, late):
        lengths = {name: self.times[name][0] + self.times[name][1] * (name in late) for name in order}
        arcs = [(x, y, 0) for x, y in combinations(order, 2) if not (self.is_shared and {x, y} == {"b", "c"})]
        if self.lag is not None and "c" in order:
            arcs.append(("c", "b", self.lag))
        values = []
        for times in product(*(range(HORIZON - lengths[name] + 1) for name in order)):
            starts = dict(zip(order, times))
            ends = {name: starts[name] + lengths[name] for name in order}
            if starts.get("c") != self.closed and all(starts[y] >= ends[x] + lag for x, y, lag in arcs):
                reward = self.fine * (ends["b"] >= self.reach and starts["b"] <= 4)
                cost = 2 * max(0, self.target - ends["a"]) - reward + self.price * ("c" not in order)
                values.append(max(ends.values()) + cost)
        return min(values, default=None)

    def optimum(self, scenarios, criterion):
        orders = [*permutations("abc"), *permutations("ab")]
        table = [[self.value(order, late) for late in scenarios] for order in orders]
        return best_of(table, [1] * len(scenarios), criterion)


def check(seed):
    drawn = Drawn(seed)
    criterion = ["worst", "worst", "mean", "regret", cm.CVaR(Fraction(1, 3))][seed % 5]
    scenarios = [["b"], ["a", "c"], ["a", "b"]]
    goal = {"scenarios": scenarios, "criterion": criterion}
    methods = METHODS[:3]
    if seed % 5 == 0 or seed % 10 == 1:
        goal, methods = {"budget": 1 + seed % 2}, METHODS
        scenarios = [late for size in range(goal["budget"] + 1) for late in combinations("abc", size)]
    result = cm.solve(drawn.model(), **goal, method=methods[seed // 5 % len(methods)], workers=1)
    expected = drawn.optimum(scenarios, criterion)
    assert (result.objective, result.bound) == (expected, expected), seed
    if result.plan:
        assert result.evaluation.objective == expected, seed


@pytest.mark.parametrize("seed", range(20))
def test_each_method_agrees_with_exhaustive_search(seed):
    check(seed)


@pytest.fixture
def bake():
    """Baking must begin by 1, and costs 4 unless it lasts until 5. So being late helps: the worst case is on time."""
    model = cm.Model()
    task = model.task("bake", 3, deviation=2)

    @model.in_each_scenario
    def tariff(times):
        cheap = times.cp.new_bool_var("")
        times.cp.add(times.start(task) <= times.scale)
        times.cp.add(times.end(task) >= 5 * times.scale).only_enforce_if(cheap)
        return 4 * times.scale * (1 - cheap)

    return model


@pytest.mark.parametrize("method", METHODS)
def test_a_delay_may_help(bake, method):
    result = cm.solve(bake, budget=1, method=method)
    assert (result.status, result.objective, result.criterion, result.evaluation.scenario) == (
        "optimal",
        7,
        "worst",
        (),
    )
    assert cm.solve(bake, scenarios=[["bake"]], method=method.replace("-cp-cp", "-cp-dp")).objective == 5


def test_it_takes_numbers_and_is_shown(bake):
    result = cm.solve(bake, scenarios=cm.Scenarios(durations=[{"bake": 4.5}, {"bake": 2}]), criterion="mean")
    assert (result.objective, result.evaluation.by_scenario, result.evaluation.promises) == (5.5, (5, 6), {})
    assert result.evaluation.starts(result.scenarios[0]) == {"bake": 0.5}
    assert "makespan plus cost 5.5" in str(result)
    assert cm.plot.gantt(result).get_title(loc="left")
    pyplot.close("all")


def test_infeasible_names_the_horizon(bake):
    bake.in_each_scenario(lambda times: times.cp.add(times.end(bake.tasks["bake"]) >= 9 * times.scale) and None)
    result = cm.solve(bake)
    assert (result.status, "horizon of 5" in result.reason) == ("infeasible", True)
    with pytest.raises(cm.InputError, match=r"cannot run if nothing is late.*horizon of 5"):
        cm.evaluate(bake, {})


@pytest.mark.parametrize(
    ("goal", "message"),
    [
        ({"method": "milp"}, "cannot handle in_each_scenario"),
        ({"method": "compact"}, "cannot handle in_each_scenario"),
        ({"method": "ccg-cp-dp:fill"}, "fill and per_iteration"),
        ({"criterion": "promises"}, "has no promises"),
        ({"delays": cm.Delays()}, "cannot handle delays"),
    ],
)
def test_what_assumes_the_earliest_start_is_refused(bake, goal, message):
    with pytest.raises(cm.InputError, match=message):
        cm.solve(bake, budget=1, **goal)


@pytest.mark.parametrize(
    ("stage", "message"),
    [
        (lambda model, times: model.cp.new_bool_var(""), "add to times.cp instead"),
        (lambda model, times: times.cp.minimize(times.end(model.tasks["bake"])), "return its cost instead"),
        (lambda model, times: 0.5 * times.end(model.tasks["bake"]), "not whole"),
        (lambda model, times: times.end("bake"), "expected a task"),
    ],
)
def test_a_bad_stage_is_told(bake, stage, message):
    bake.in_each_scenario(lambda times: stage(bake, times))
    with pytest.raises(cm.InputError, match=message):
        cm.solve(bake)


def test_a_horizon_needs_a_second_stage():
    model = cm.Model(horizon=5)
    model.task("bake", 9)
    with pytest.raises(cm.InputError, match="only to a model with in_each_scenario"):
        cm.solve(model)


def test_too_many_scenarios_ask_for_a_subproblem_of_ones_own():
    model = cm.Model()
    for number in range(20):
        model.task(f"T{number}", 1, deviation=number)
    model.in_each_scenario(lambda times: 1)
    with pytest.raises(cm.InputError, match=r"16,664 sets.*limit is 5,000.*a subproblem"):
        cm.solve(model, budget=5)

    class Longest:
        def solve(self, plan, deadline):
            return cm.Separation(None, [["T19"]])

    result = cm.solve(model, budget=5, method=cm.CCG(subproblem=Longest()))
    assert (result.status, result.trusted, result.objective, result.evaluation.objective) == ("optimal", True, 21, 21)


def test_a_stored_model_needs_its_code_again(bake, tmp_path):
    cm.write(bake, tmp_path / "bake.json")
    stored = cm.read(tmp_path / "bake.json")
    with pytest.raises(cm.InputError, match="give it the function tariff again"):
        cm.solve(stored)

    @stored.in_each_scenario
    def tariff(times):
        return 2

    assert cm.solve(stored).objective == 5


def test_studies_and_trade_offs_take_a_second_stage():
    drawn = Drawn(3)
    optima = [drawn.optimum(scenarios, "worst") for scenarios in ([()], [(), "a", "b", "c"])]
    assert cm.compare(drawn.model(), budgets=[0, 1])["objective"].tolist() == optima
    assert [result.objective for result in cm.tradeoff(drawn.model(), budgets=[1]).results] == optima


def one_task(horizon=10):
    model = cm.Model(horizon=horizon)
    return model, model.task("a", 3, deviation=1)


def test_a_cost_of_another_models_variable_is_refused():
    model, other = one_task()[0], one_task()[0]
    model.cp.new_int_var(1, 1, "x")
    foreign = other.cp.new_int_var(7, 7, "x")
    model.in_each_scenario(lambda times: foreign * times.scale)
    with pytest.raises(cm.InputError, match="x, a variable of another model"):
        cm.solve(model)


def test_a_tariff_may_have_a_price_for_each_step():
    model, task = one_task(horizon=5.5)
    prices = [9, 0, 0, 3, 3, 3]

    @model.in_each_scenario
    def tariff(times):
        cost = times.cp.new_int_var(0, 9 * times.scale, "")
        by_step = [prices[step // times.scale] * times.scale for step in range(times.horizon + 1)]
        times.cp.add_element(times.start(task), by_step, cost)
        return cost

    assert cm.solve(model, budget=1).objective == 5


def test_a_rows_value_does_not_depend_on_the_other_rows():
    model, task = one_task(horizon=None)

    @model.in_each_scenario
    def fine(times):
        waits = times.cp.new_bool_var("")
        times.cp.add(times.start(task) >= 4 * times.scale).only_enforce_if(waits)
        return 20 * times.scale * (1 - waits)

    rows = cm.Scenarios(durations=[{"a": 1}, {"a": 8}])
    result = cm.solve(model, scenarios=rows, criterion="mean")
    singly = tuple(cm.evaluate(model, result.plan, scenarios=row).objective for row in rows)
    assert result.evaluation.by_scenario == singly == (21, 28)
    assert "must end by 8" in str(result)


def test_a_result_notices_that_its_function_has_changed():
    model, _ = one_task()
    fee = [1]
    model.in_each_scenario(lambda times: fee[0] * times.scale)
    result = cm.solve(model, budget=1)
    fee[0] = 50
    with pytest.raises(cm.InputError, match="was worth 5, and is now worth 54"):
        result.evaluation.starts()


def test_a_stored_result_prints_and_serves_as_a_start(tmp_path):
    model, _ = one_task()
    model.in_each_scenario(lambda times: numpy.int64(2) * times.scale)
    cm.write(cm.solve(model, budget=1), tmp_path / "result.json")
    assert "give result.problem its function" in str(cm.read_result(tmp_path / "result.json"))
    assert cm.solve(model, budget=1, start=tmp_path / "result.json").objective == 6


def test_a_share_of_a_time_is_not_cut_to_nothing():
    model, task = one_task()
    model.in_each_scenario(lambda times: Fraction(1, 2) * times.end(task))
    with pytest.raises(cm.InputError, match="not whole"):
        cm.solve(model)


def test_a_study_sends_the_variables_that_a_function_holds():
    model, _ = one_task()
    extra = model.task("b", 1, optional=True)
    size = model.cp.new_int_var(1, 2, "size")
    price, absent = 2 * size + 1, ~extra.present
    model.in_each_scenario(lambda times: (price + size + 5 * absent) * times.scale)
    study = cm.compare(model, budgets=[1], keep_results=True)
    assert study.objective[0] == cm.solve(model, budget=1).objective == 8
    assert study.result[0].evaluation.nominal == 7


def test_a_plan_that_cannot_run_in_its_worst_row_is_left_behind():
    model = cm.Model(horizon=20)
    a, b = model.task("a", 2), model.task("b", 2)
    model.no_overlap("m", [b, a])
    model.job("A", [a], due=9)
    model.job("B", [b], due=2)
    rows = cm.Scenarios(durations=[{"a": 5}, {"b": 4}])

    @model.in_each_scenario
    def early(times):
        times.cp.add(times.start(a) <= 3 * times.scale)

    class Own:
        def worst_scenario(self, plan):
            return rows[0] if plan.sequences["m"][0] == "a" else rows[1]

    result = cm.solve(model, budget=Own(), objective="max_lateness", start=cm.ModelPlan(sequences={"m": ["a", "b"]}))
    assert (result.status, result.objective) == ("optimal", 5)
