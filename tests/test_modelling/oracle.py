"""What a model's plans are worth, by trying every plan in every scenario. It shares no code with the toolkit."""

from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import combinations, permutations, product
from typing import NamedTuple

from tests.test_modelling.random_models import Before, Present, Time


@dataclass(frozen=True)
class Plan:
    """`present` has only tasks. Sequences and arcs may also name an alternative."""

    present: frozenset[str]
    sequences: dict[str, tuple[str, ...]] = field(default_factory=dict)
    values: dict[str, int] = field(default_factory=dict)
    arcs: dict[str, tuple[tuple[str, str], ...]] = field(default_factory=dict)


class Arc(NamedTuple):
    """The task `later` starts at least `lag` after the task `earlier` has ended, or started."""

    earlier: str
    later: str
    lag: Time = 0
    from_start: bool = False


class Times(NamedTuple):
    starts: dict[str, Time]
    ends: dict[str, Time]


class Verdict(NamedTuple):
    objective: Time
    promises: dict[str, Time]


class Rated(NamedTuple):
    objective: Time
    plan: Plan


class InfeasibleError(Exception):
    """The plan breaks the rule that the message names."""


def subsets(items):
    return [chosen for size in range(len(items) + 1) for chosen in combinations(items, size)]


def chosen_task(model, present, name):
    """Return the present task that a name stands for, or `None`."""
    return next((task for task in model.tasks_of(name) if task in present), None)


def present_entries(model, present, sequence):
    return [name for name in sequence.entries if chosen_task(model, present, name)]


def tasks_named(model, names):
    """Return all tasks that some names of tasks, alternatives and jobs stand for."""
    jobs = {job.name: job.tasks for job in model.jobs}
    return frozenset(task for name in names for part in jobs.get(name, [name]) for task in model.tasks_of(part))


def value_of(model, plan, unknown):
    if isinstance(unknown, Present):
        return int(chosen_task(model, plan.present, unknown.task) is not None)
    if isinstance(unknown, Before):
        return int((unknown.earlier, unknown.later) in combinations(plan.sequences[unknown.sequence], 2))
    return plan.values[unknown.name]


def sum_of(model, plan, terms):
    return sum(term.factor * value_of(model, plan, term.unknown) for term in terms)


def is_a_choice(model, present):
    """Tell whether these tasks may be the present ones."""
    if any(not task.optional and task.name not in present for task in model.tasks):
        return False
    for alternative in model.alternatives:
        count = len(present.intersection(alternative.tasks))
        if count > 1 or (count == 0 and not alternative.optional):
            return False
    return True


def _keeps_same_order(model, plan, first, second):
    entries = {sequence.name: sequence.entries for sequence in model.sequences}
    first_order = [entries[first].index(name) for name in plan.sequences[first]]
    second_order = [entries[second].index(name) for name in plan.sequences[second]]
    shared = set(first_order) & set(second_order)
    return [place for place in first_order if place in shared] == [place for place in second_order if place in shared]


def first_stage_fault(model, plan):
    """Return the name of a rule that the plan breaks whatever its times and capacities are, or `None`."""
    if not is_a_choice(model, plan.present):
        return "presence"
    for sequence in model.sequences:
        if sorted(plan.sequences[sequence.name]) != sorted(present_entries(model, plan.present, sequence)):
            return "entries"
    if not all(_keeps_same_order(model, plan, first, second) for first, second in model.same_order):
        return "same_order"
    if not all(variable.least <= plan.values[variable.name] <= variable.most for variable in model.variables):
        return "domain"
    if any(sum_of(model, plan, constraint.terms) > constraint.most for constraint in model.constraints):
        return "constraint"
    return None


def arcs_of(model, plan):
    """Return all arcs between the present tasks."""
    named = []
    for precedence in model.precedences:
        when = precedence.when
        if when is None or bool(value_of(model, plan, when.unknown)) != when.negated:
            named.append(Arc(precedence.earlier, precedence.later, precedence.lag, precedence.from_start))
    for sequence in model.sequences:
        for earlier, later in combinations(plan.sequences[sequence.name], 2):
            changeover = sequence.changeovers.get((earlier, later), 0)
            named.append(Arc(earlier, later, changeover))
            if earlier in sequence.until:
                named.append(Arc(sequence.until[earlier], later, changeover, from_start=True))
    for pairs in plan.arcs.values():
        named += [Arc(earlier, later) for earlier, later in pairs]
    arcs = []
    for arc in named:
        earlier = chosen_task(model, plan.present, arc.earlier)
        later = chosen_task(model, plan.present, arc.later)
        if earlier and later:
            arcs.append(arc._replace(earlier=earlier, later=later))
    return arcs


def _chained_after(task, arcs):
    """Return the tasks that a chain from the end of this one reaches. No chain has a negative lag."""
    usable = [arc for arc in arcs if arc.lag >= 0]
    reached = {arc.later for arc in usable if arc.earlier == task and not arc.from_start}
    while further := {arc.later for arc in usable if arc.earlier in reached} - reached:
        reached |= further
    return reached


class Overload(NamedTuple):
    capacity: str
    names: tuple[str, ...]


def overload(model, plan):
    """Return a smallest set that exceeds a capacity and has no chain between any two of its tasks, or `None`."""
    arcs = arcs_of(model, plan)
    after = {task: _chained_after(task, arcs) for task in plan.present}
    for capacity in model.capacities:
        users = [name for name in capacity.demands if chosen_task(model, plan.present, name)]
        for names in subsets(users):
            if sum(capacity.demands[name] for name in names) <= capacity.capacity:
                continue
            tasks = [chosen_task(model, plan.present, name) for name in names]
            if not any(later in after[earlier] for earlier, later in permutations(tasks, 2)):
                return Overload(capacity.name, names)
    return None


def scenarios_of(model, goal, present):
    """Return each scenario as the set of its late tasks."""
    if goal.scenarios is not None:
        return [tasks_named(model, names) & present for names in goal.scenarios]
    limits = [(tasks_named(model, group.names), group.limit) for group in goal.groups]
    if goal.per_job is not None:
        limits += [(tasks_named(model, job.tasks), goal.per_job) for job in model.jobs]
    if goal.total is not None:
        limits.append((present, goal.total))
    uncertain = [task.name for task in model.tasks if task.deviation and task.name in present]
    candidates = map(frozenset, subsets(uncertain))
    return [late for late in candidates if all(len(late & tasks) <= limit for tasks, limit in limits)]


class Timing:
    """The times of one plan, in whichever scenario."""

    def __init__(self, model, plan):
        self.tasks = [task for task in model.tasks if task.name in plan.present]
        self.arcs = arcs_of(model, plan)
        self.cost = model.fixed_cost + sum_of(model, plan, model.costs)
        self.members = {job.name: tasks_named(model, job.tasks) & plan.present for job in model.jobs}
        self.jobs = [job for job in model.jobs if self.members[job.name]]
        self.releases = {}
        for task in self.tasks:
            of_jobs = [job.release for job in self.jobs if task.name in self.members[job.name]]
            self.releases[task.name] = max([task.release, *of_jobs])

    def times(self, late):
        """Push starts until all arcs hold. Only a circle of positive length needs more rounds than there are tasks."""
        lengths = {task.name: task.duration + (task.deviation if task.name in late else 0) for task in self.tasks}
        starts = dict(self.releases)
        for _ in range(len(starts) + 1):
            is_settled = True
            for arc in self.arcs:
                ready = starts[arc.earlier] + arc.lag
                if not arc.from_start:
                    ready += lengths[arc.earlier]
                if ready > starts[arc.later]:
                    starts[arc.later] = ready
                    is_settled = False
            if is_settled:
                return Times(starts, {name: start + lengths[name] for name, start in starts.items()})
        raise InfeasibleError("circle in a late scenario" if late else "circle")

    def completions(self, ends):
        return {job.name: max(ends[task] for task in self.members[job.name]) for job in self.jobs}

    def value(self, objective, ends):
        """Return the objective of these ends, with the plan's cost."""
        done = self.completions(ends)
        dated = [job for job in self.jobs if job.due is not None]
        if objective == "makespan":
            value = max(ends.values(), default=0)
        elif objective == "max_lateness":
            value = max((done[job.name] - job.due for job in dated), default=0)
        elif objective == "tardiness":
            value = sum(job.weight * max(0, done[job.name] - job.due) for job in dated)
        elif objective == "late_jobs":
            value = sum(job.weight for job in dated if done[job.name] > job.due)
        else:
            value = sum(job.weight * (done[job.name] - job.release) for job in self.jobs)
        return value + self.cost


def judge(model, goal, plan, optima=None):
    """Return a plan's verdict, or raise `InfeasibleError`. A regret needs the `optima` of the scenarios."""
    if fault := first_stage_fault(model, plan):
        raise InfeasibleError(fault)
    if overload(model, plan):
        raise InfeasibleError("capacity")
    timing = Timing(model, plan)
    all_ends = [timing.times(late).ends for late in scenarios_of(model, goal, plan.present)]
    latest = {task: max(ends[task] for ends in all_ends) for task in plan.present}
    promises = timing.completions(latest)
    if goal.criterion == "promises":
        return Verdict(timing.value(goal.objective, latest), promises)
    values = [timing.value(goal.objective, ends) for ends in all_ends]
    if goal.criterion == "worst":
        return Verdict(max(values), promises)
    if goal.criterion == "mean":
        return Verdict(Fraction(sum(values), len(values)), promises)
    return Verdict(max(value - optimum for value, optimum in zip(values, optima, strict=True)), promises)


def choices(model):
    """Return every set of tasks that may be the present ones."""
    candidates = map(frozenset, subsets([task.name for task in model.tasks]))
    return [present for present in candidates if is_a_choice(model, present)]


def with_arc(plan, capacity, pair):
    return replace(plan, arcs=plan.arcs | {capacity: (*plan.arcs.get(capacity, ()), pair)})


def _with_enough_arcs(model, plan, seen):
    """Yield the plan with each way to chain two tasks of an overload, and so on until none is left.

    No optimum is missed. Any feasible plan chains some two of the set, and a direct arc between them delays nothing.
    """
    added = frozenset(pair for pairs in plan.arcs.values() for pair in pairs)
    if added in seen:
        return
    seen.add(added)
    try:
        Timing(model, plan).times(late=())
    except InfeasibleError:
        return
    found = overload(model, plan)
    if found is None:
        yield plan
        return
    for pair in permutations(found.names, 2):
        yield from _with_enough_arcs(model, with_arc(plan, found.capacity, pair), seen)


def plans(model):
    """Yield the plans that are feasible if nothing is late, but for those with arcs that no overload calls for."""
    sequence_names = [sequence.name for sequence in model.sequences]
    variable_names = [variable.name for variable in model.variables]
    domains = [range(variable.least, variable.most + 1) for variable in model.variables]
    for present in choices(model):
        orders = [permutations(present_entries(model, present, sequence)) for sequence in model.sequences]
        for order, values in product(product(*orders), product(*domains)):
            plan = Plan(present, dict(zip(sequence_names, order)), dict(zip(variable_names, values)))
            if first_stage_fault(model, plan) is None:
                yield from _with_enough_arcs(model, plan, set())


def scenario_optima(model, goal):
    """Return what a regret is measured from: the optimum of each scenario as if it were the only one.

    The answer is `None` for another criterion, and if some scenario has no plan.
    """
    if goal.criterion != "regret":
        return None
    optima = [optimum(model, replace(goal, scenarios=(names,), criterion="worst")) for names in goal.scenarios]
    return None if None in optima else optima


def ranking(model, goal):
    """Return the feasible plans with their values, the best first."""
    optima = scenario_optima(model, goal)
    rated = []
    for plan in plans(model):
        try:
            rated.append(Rated(judge(model, goal, plan, optima).objective, plan))
        except InfeasibleError:
            continue
    return sorted(rated, key=lambda entry: entry.objective)


def optimum(model, goal):
    """Return the best value, or `None` if no plan is feasible."""
    rated = ranking(model, goal)
    return rated[0].objective if rated else None
