"""Holds the judge and the methods against the oracle. The tests and the long benchmark share these checks."""

import random
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import islice, pairwise, permutations

import cpmodels as cm
from tests.test_modelling import oracle
from tests.test_modelling.random_models import Goal, Model, arguments, random_goal, random_model, write

LOOPS = [f"ccg-{master}-{subproblem}" for master in ("cp", "milp") for subproblem in ("dp", "cp", "milp")]
METHODS = ["auto", "cp", "compact", "milp", *LOOPS, *(f"{loop}:plain" for loop in LOOPS)]


@dataclass(frozen=True)
class Case:
    """A model and a goal, with what the oracle says about them."""

    model: Model
    goal: Goal

    @cached_property
    def ranking(self):
        return oracle.ranking(self.model, self.goal)

    @cached_property
    def scenario_optima(self):
        return oracle.scenario_optima(self.model, self.goal)

    @property
    def optimum(self):
        return self.ranking[0].objective if self.ranking else None

    @property
    def runner_up(self):
        """The best plan that is not optimal, or `None`."""
        return next((rated.plan for rated in self.ranking if rated.objective > self.optimum), None)


def drawn_case(seed, attempt=0):
    model = random_model(seed, attempt)
    return Case(model, random_goal(model, seed))


@lru_cache(maxsize=500)
def case_to_solve(seed, most_plans=2000):
    """Return a case in which the plan matters. Every third seed does not ask for that, so some have no plan."""
    for attempt in range(20):
        case = drawn_case(seed, attempt)
        is_small = len(list(islice(oracle.plans(case.model), most_plans))) < most_plans
        if is_small and (seed % 3 == 0 or case.runner_up):
            break
    return case


def _random_plan(rng, model):
    present = rng.choice(oracle.choices(model))
    sequences = {}
    for sequence in model.sequences:
        entries = oracle.present_entries(model, present, sequence)
        sequences[sequence.name] = tuple(rng.sample(entries, len(entries)))
    values = {variable.name: rng.randint(variable.least, variable.most) for variable in model.variables}
    plan = oracle.Plan(present, sequences, values)
    for _ in range(rng.randint(0, 6)):
        found = oracle.overload(model, plan)
        if found and len(found.names) > 1:
            plan = oracle.with_arc(plan, found.capacity, tuple(rng.sample(found.names, 2)))
    return plan


def _neighbours(model, plan):
    """Yield the plans that differ from this one in one thing. Most of them break a rule."""
    for task in model.tasks:
        if not task.optional:
            continue
        present = plan.present ^ {task.name}
        sequences = {}
        for sequence in model.sequences:
            sequences[sequence.name] = tuple(oracle.present_entries(model, present, sequence))
        yield oracle.Plan(present, sequences, plan.values)
    for name, order in plan.sequences.items():
        for changed in (order[::-1], order[1:], order + order[:1]):
            yield replace(plan, sequences=plan.sequences | {name: changed})
    for name, value in plan.values.items():
        for changed in (value - 1, value + 1):
            yield replace(plan, values=plan.values | {name: changed})
    for name, pairs in plan.arcs.items():
        for dropped in pairs:
            yield replace(plan, arcs=plan.arcs | {name: tuple(pair for pair in pairs if pair != dropped)})
    for capacity in model.capacities:
        demands = capacity.demands
        users = [name for name in demands if demands[name] and oracle.chosen_task(model, plan.present, name)]
        for pair in list(permutations(users, 2))[::3]:
            yield oracle.with_arc(plan, capacity.name, pair)


def random_plans(case, seed):
    """Return some plans: drawn blindly, feasible if nothing is late, and one step away from those."""
    rng = random.Random(f"plans {seed}")
    plans = [_random_plan(rng, case.model) for _ in range(3)]
    nominal = list(islice(oracle.plans(case.model), 40))
    for plan in rng.sample(nominal, min(3, len(nominal))):
        plans.append(plan)
        neighbours = list(_neighbours(case.model, plan))
        plans += rng.sample(neighbours, min(1, len(neighbours)))
    return plans


def written_plan(plan):
    return cm.ModelPlan(sequences=plan.sequences, present=plan.present, arcs=plan.arcs, values=plan.values)


def plain_plan(model, plan):
    """Return a `cm.ModelPlan` as the oracle's record."""
    present = frozenset(task.name for task in model.tasks if not task.optional or task.name in plan.present)
    sequences = {sequence.name: tuple(plan.sequences.get(sequence.name, ())) for sequence in model.sequences}
    arcs = {name: tuple(map(tuple, pairs)) for name, pairs in plan.arcs.items()}
    return oracle.Plan(present, sequences, dict(plan.values), arcs)


def expect(what, found, expected):
    assert found == expected, f"{what} is {found!r}, but should be {expected!r}"


def _check_times(timing, evaluation, late):
    times = timing.times(late)
    starts = evaluation.starts(sorted(late))
    ends = evaluation.ends(sorted(late))
    expect(f"starts({sorted(late)})", {name: starts[name] for name in times.starts}, times.starts)
    expect(f"ends({sorted(late)})", {name: ends[name] for name in times.ends}, times.ends)


def _check_critical_path(timing, path, times):
    """The path begins at a release, and each of its tasks starts just when the one before allows."""
    if not path:
        return
    expect(f"the start of the critical path {path}", times.starts[path[0]], timing.releases[path[0]])
    tight = set()
    for arc in timing.arcs:
        since = times.starts if arc.from_start else times.ends
        if since[arc.earlier] + arc.lag == times.starts[arc.later]:
            tight.add((arc.earlier, arc.later))
    assert tight.issuperset(pairwise(path)), f"the critical path {path} has slack"


def _check_worst_scenario(case, plan, evaluation):
    model = case.model
    goal = case.goal
    timing = oracle.Timing(model, plan)
    uncertain = {task.name for task in timing.tasks if task.deviation}
    late = oracle.tasks_named(model, evaluation.scenario) & uncertain
    scenarios = oracle.scenarios_of(model, goal, plan.present)
    assert any(late <= scenario for scenario in scenarios), f"the scenario {evaluation.scenario} is not in the set"
    times = timing.times(late)
    value = timing.value(goal.objective, times.ends)
    is_a_sum = goal.objective not in ("makespan", "max_lateness")
    if goal.criterion == "worst" or (goal.criterion == "promises" and not is_a_sum):
        expect(f"the value in the scenario {evaluation.scenario}", value, evaluation.objective)
        _check_critical_path(timing, evaluation.critical, times)
        if goal.objective == "makespan" and plan.present:
            assert evaluation.critical, "the critical path is empty"
            expect("the end of the critical path", times.ends[evaluation.critical[-1]], max(times.ends.values()))
    elif goal.criterion == "regret":
        regrets = [value - optimum for scenario, optimum in zip(scenarios, case.scenario_optima) if late <= scenario]
        assert evaluation.objective in regrets, f"the scenario {evaluation.scenario} has not the greatest regret"


def check_judge(case, plan):
    """Assert that `cm.evaluate` agrees with the oracle. Return the rule that the plan breaks, or "feasible"."""
    model = case.model
    goal = case.goal
    try:
        verdict = oracle.judge(model, goal, plan, case.scenario_optima)
    except oracle.InfeasibleError as broken:
        try:
            cm.evaluate(write(model), written_plan(plan), **arguments(goal))
        except cm.InputError:
            return str(broken)
        raise AssertionError(f"the judge accepts a plan that breaks the rule {broken}") from None
    evaluation = cm.evaluate(write(model), written_plan(plan), **arguments(goal))
    timing = oracle.Timing(model, plan)
    expect("the objective", evaluation.objective, verdict.objective)
    expect("the promises", dict(evaluation.promises), verdict.promises)
    expect("the nominal value", evaluation.nominal, timing.value(goal.objective, timing.times(()).ends))
    _check_times(timing, evaluation, frozenset())
    _check_times(timing, evaluation, oracle.scenarios_of(model, goal, plan.present)[-1])
    _check_worst_scenario(case, plan, evaluation)
    return "feasible"


def may_refuse(case, method):
    """Tell whether the method is allowed to say that it cannot handle the case."""
    goal = case.goal
    name = method.removesuffix(":plain")
    is_a_sum = goal.objective not in ("makespan", "max_lateness")
    if name == "compact":
        is_promises = goal.criterion == "promises" or (goal.criterion == "worst" and not is_a_sum)
        return not (goal.is_plain_budget and is_promises)
    if name in LOOPS and not name.endswith("-dp"):
        return goal.scenarios is not None
    return False


def check_method(case, method, start=None):
    """Assert that the method proves what the oracle has found. Return the status, or "refused"."""
    model = case.model
    goal = case.goal
    given = arguments(goal)
    if start is not None:
        given["start"] = written_plan(start)
    try:
        result = cm.solve(write(model), **given, method=method, workers=1, time_limit=30)
    except cm.InputError as error:
        if "cannot handle" in str(error) and may_refuse(case, method):
            return "refused"
        raise
    expect("the failure", result.failure, "")
    if case.optimum is None:
        expect("the status", str(result.status), "infeasible")
        expect("the plan", result.plan, None)
        return "infeasible"
    expect("the status", str(result.status), "optimal")
    expect("the objective", result.objective, case.optimum)
    expect("the bound", result.bound, case.optimum)
    verdict = oracle.judge(model, goal, plain_plan(model, result.plan), case.scenario_optima)
    expect("the oracle's value of the plan", verdict.objective, case.optimum)
    for step in result.history:
        assert step.bound is None or step.bound <= case.optimum, f"{step} has a bound above {case.optimum}"
        assert step.objective is None or step.objective >= case.optimum, f"{step} is better than {case.optimum}"
    return "optimal"
