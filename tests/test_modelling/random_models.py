"""Seeded tiny models and goals as plain records, and the way to write them in the toolkit's words."""

import random
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import pairwise, permutations

import cpmodels as cm

Time = int | Fraction


@dataclass(frozen=True)
class Task:
    name: str
    duration: Time
    deviation: Time = 0
    release: Time = 0
    optional: bool = False


@dataclass(frozen=True)
class Alternative:
    name: str
    tasks: tuple[str, ...]
    optional: bool = False


@dataclass(frozen=True)
class Present:
    """This is 1 if the task or the alternative is present, and 0 otherwise."""

    task: str


@dataclass(frozen=True)
class Before:
    """This is 1 if both entries are present and come in this order, and 0 otherwise."""

    sequence: str
    earlier: str
    later: str


@dataclass(frozen=True)
class Variable:
    """This is a whole number of the user's own."""

    name: str
    least: int = 0
    most: int = 1


Unknown = Present | Before | Variable


@dataclass(frozen=True)
class Literal:
    unknown: Unknown
    negated: bool = False


@dataclass(frozen=True)
class Term:
    factor: Time
    unknown: Unknown


@dataclass(frozen=True)
class Constraint:
    """The sum of the terms is at most `most`."""

    terms: tuple[Term, ...]
    most: int


@dataclass(frozen=True)
class Precedence:
    earlier: str
    later: str
    lag: Time = 0
    from_start: bool = False
    when: Literal | None = None


@dataclass(frozen=True)
class Sequence:
    """The entries are names. By entry, `until` names the task that must start before the sequence is free."""

    name: str
    entries: tuple[str, ...]
    until: dict[str, str] = field(default_factory=dict)
    changeovers: dict[tuple[str, str], Time] = field(default_factory=dict)


@dataclass(frozen=True)
class Capacity:
    name: str
    demands: dict[str, Time]
    capacity: Time


@dataclass(frozen=True)
class Job:
    name: str
    tasks: tuple[str, ...]
    due: Time | None = None
    weight: Time = 1
    release: Time = 0


@dataclass
class Model:
    tasks: list[Task] = field(default_factory=list)
    alternatives: list[Alternative] = field(default_factory=list)
    precedences: list[Precedence] = field(default_factory=list)
    sequences: list[Sequence] = field(default_factory=list)
    same_order: list[tuple[str, str]] = field(default_factory=list)
    capacities: list[Capacity] = field(default_factory=list)
    jobs: list[Job] = field(default_factory=list)
    variables: list[Variable] = field(default_factory=list)
    constraints: list[Constraint] = field(default_factory=list)
    costs: list[Term] = field(default_factory=list)
    fixed_cost: Time = 0

    def tasks_of(self, name):
        """Return the names of the tasks that a task or an alternative stands for."""
        for alternative in self.alternatives:
            if alternative.name == name:
                return alternative.tasks
        return (name,)


@dataclass(frozen=True)
class Group:
    names: tuple[str, ...]
    limit: int


@dataclass(frozen=True)
class Goal:
    """The scenarios are those listed, or else all that keep the limits. A limit of `None` is no limit."""

    total: int | None = None
    per_job: int | None = None
    groups: tuple[Group, ...] = ()
    scenarios: tuple[tuple[str, ...], ...] | None = None
    objective: str = "makespan"
    criterion: str = "promises"

    @property
    def is_plain_budget(self):
        return self.scenarios is None and self.per_job is None and not self.groups


def _variable(written, own, unknown):
    if isinstance(unknown, Present):
        return written.tasks[unknown.task].present
    if isinstance(unknown, Before):
        sequence = written.sequences[unknown.sequence]
        return sequence.before(written.tasks[unknown.earlier], written.tasks[unknown.later])
    return own[unknown.name]


def _write_sequence(written, sequence):
    tasks = written.tasks
    entries = []
    for name in sequence.entries:
        if name in sequence.until:
            entries.append(tasks[name].until(tasks[sequence.until[name]]))
        else:
            entries.append(tasks[name])
    changeovers = {(tasks[first], tasks[second]): time for (first, second), time in sequence.changeovers.items()}
    written.no_overlap(sequence.name, entries, changeovers=changeovers)


def _write_precedence(written, own, precedence):
    earlier = written.tasks[precedence.earlier]
    if precedence.from_start:
        earlier = earlier.start
    when = None
    if precedence.when:
        when = _variable(written, own, precedence.when.unknown)
        if precedence.when.negated:
            when = ~when
    written.precede(earlier, written.tasks[precedence.later], lag=precedence.lag, when=when)


def write(model):
    """Return the `cm.Model` that says what the records say."""
    written = cm.Model(name="random")
    tasks = written.tasks
    for task in model.tasks:
        written.task(task.name, task.duration, deviation=task.deviation, release=task.release, optional=task.optional)
    for alternative in model.alternatives:
        members = [tasks[name] for name in alternative.tasks]
        written.alternative(alternative.name, members, optional=alternative.optional)
    own = {}
    for variable in model.variables:
        own[variable.name] = written.cp.new_int_var(variable.least, variable.most, variable.name)
    for sequence in model.sequences:
        _write_sequence(written, sequence)
    for first, second in model.same_order:
        written.same_order(written.sequences[first], written.sequences[second])
    for precedence in model.precedences:
        _write_precedence(written, own, precedence)
    for capacity in model.capacities:
        demands = {tasks[name]: demand for name, demand in capacity.demands.items()}
        written.cumulative(capacity.name, demands, capacity=capacity.capacity)
    for job in model.jobs:
        written.job(job.name, [tasks[name] for name in job.tasks], due=job.due, weight=job.weight, release=job.release)
    for constraint in model.constraints:
        total = sum(term.factor * _variable(written, own, term.unknown) for term in constraint.terms)
        written.cp.add(total <= constraint.most)
    for term in model.costs:
        written.add_cost(float(term.factor) * _variable(written, own, term.unknown))
    if model.fixed_cost:
        written.add_cost(model.fixed_cost)
    return written


def arguments(goal):
    """Return the keyword arguments that give the goal to `cm.solve` and `cm.evaluate`."""
    given = {"objective": goal.objective, "criterion": goal.criterion}
    if goal.scenarios is not None:
        given["scenarios"] = goal.scenarios
    elif goal.is_plain_budget:
        given["budget"] = goal.total
    else:
        groups = [(group.names, group.limit) for group in goal.groups]
        given["budget"] = cm.Budget(total=goal.total, per_job=goal.per_job, groups=groups)
    return given


WORDS = (
    "releases",
    "optional",
    "alternatives",
    "lags",
    "negative lags",
    "when",
    "until",
    "changeovers",
    "same_order",
    "cumulative",
    "jobs",
    "constraints",
    "costs",
    "zeros",
    "fractions",
)


class _Drawing:
    """Draws one model that uses the given words, on top of tasks, plain precedences and sequences."""

    def __init__(self, rng, words):
        self.rng = rng
        self.words = words
        self.model = Model()

    def chance(self, word, probability):
        return word in self.words and self.rng.random() < probability

    def time(self, least, most):
        if self.chance("fractions", 0.5):
            denominator = self.rng.choice([2, 3, 10])
            return Fraction(self.rng.randint(least * denominator, most * denominator), denominator)
        return self.rng.randint(least, most)

    def names(self):
        return [activity.name for activity in self.model.tasks + self.model.alternatives]

    def some(self, count):
        """Return up to `count` names, of which no two stand for the same task."""
        chosen = []
        taken = set()
        for name in self.rng.sample(self.names(), len(self.names())):
            if taken.isdisjoint(self.model.tasks_of(name)):
                chosen.append(name)
                taken.update(self.model.tasks_of(name))
        return tuple(chosen[:count])

    def task(self, name, optional):
        duration = 0 if self.chance("zeros", 0.5) else self.time(1, 6)
        deviation = 0 if self.rng.random() < (0.2 if duration else 0.5) else self.time(1, 5)
        release = self.time(1, 8) if self.chance("releases", 0.5) else 0
        self.model.tasks.append(Task(name, duration, deviation, release, optional))

    def tasks(self):
        names = "abcde"[: self.rng.randint(3, 5)]
        choices = self.rng.randint(1, 2) if "alternatives" in self.words else 0
        for name in names[choices:]:
            self.task(name, optional=self.chance("optional", 0.4))
        for name in names[:choices]:
            members = tuple(f"{name}{number}" for number in range(self.rng.choice([1, 2, 2, 2, 3])))
            for member in members:
                self.task(member, optional=True)
            self.model.alternatives.append(Alternative(name, members, optional=self.rng.random() < 0.25))

    def sequence(self, entries):
        until = {}
        changeovers = {}
        for name in entries:
            if self.chance("until", 0.4):
                until[name] = self.rng.choice(self.names())
        for pair in permutations(entries, 2):
            if self.chance("changeovers", 0.6):
                changeovers[pair] = self.rng.choice([self.time(1, 2), self.time(7, 12)])
        self.model.sequences.append(Sequence(f"S{len(self.model.sequences)}", entries, until, changeovers))

    def swap(self):
        """Add two parts that go through two machines in opposite directions, and block them."""
        if len(steps := self.some(4)) < 4:
            return
        first_in, first_out, second_in, second_out = steps
        self.model.precedences.append(Precedence(first_in, first_out))
        self.model.precedences.append(Precedence(second_in, second_out))
        self.model.sequences.append(Sequence("saw", (first_in, second_out), {first_in: first_out}))
        self.model.sequences.append(Sequence("mill", (second_in, first_out), {second_in: second_out}))

    def sequences(self):
        if "same_order" in self.words:
            length = self.rng.randint(2, 3)
            rows = [self.some(length) for _ in range(self.rng.randint(2, 3))]
            shortest = min(map(len, rows))
            for row in rows:
                self.sequence(row[:shortest])
            self.model.same_order = list(pairwise(sequence.name for sequence in self.model.sequences))
        elif self.chance("until", 0.4):
            self.swap()
        elif not self.chance("cumulative", 0.5):
            self.sequence(self.some(self.rng.randint(2, 4)))
            if self.rng.random() < 0.5:
                self.sequence(self.some(self.rng.randint(2, 3)))

    def variables(self):
        if self.words.isdisjoint({"when", "constraints", "costs"}):
            return
        if self.rng.random() < 0.6:
            self.model.variables.append(Variable("switch"))
        if self.rng.random() < 0.3:
            least = self.rng.randint(-2, 1)
            self.model.variables.append(Variable("level", least, least + 2))

    def unknown(self, boolean=False):
        """Return something that a plan fixes. Now and then it is the presence of a task that cannot be absent."""
        optional = [activity.name for activity in self.model.tasks + self.model.alternatives if activity.optional]
        unknowns = [Present(name) for name in [*optional, self.rng.choice(self.names())]]
        for sequence in self.model.sequences:
            pairs = list(permutations(sequence.entries, 2))
            unknowns += [Before(sequence.name, *pair) for pair in self.rng.sample(pairs, min(2, len(pairs)))]
        for variable in self.model.variables:
            if not boolean or (variable.least, variable.most) == (0, 1):
                unknowns += [variable, variable]
        return self.rng.choice(unknowns)

    def precedence(self, earlier, later, lag, from_start):
        when = None
        if self.chance("when", 0.7):
            when = Literal(self.unknown(boolean=True), negated=self.rng.random() < 0.5)
        self.model.precedences.append(Precedence(earlier, later, lag, from_start, when))

    def precedences(self):
        least = 0 if self.words.isdisjoint({"lags", "negative lags", "when"}) else 1
        for _ in range(self.rng.randint(least, 3)):
            earlier, later = self.rng.sample(self.names(), 2)
            if self.rng.random() < 0.85:
                earlier, later = sorted(self.some(2))
            lag = self.time(0, 5) if self.chance("lags", 0.7) else 0
            if self.chance("negative lags", 0.2):
                lag = -self.time(1, 4)
            self.precedence(earlier, later, lag, from_start=self.chance("lags", 0.4))
            if self.chance("negative lags", 0.6):
                self.precedence(later, earlier, -self.time(4, 16), from_start=self.rng.random() < 0.75)

    def capacity(self, name):
        """Add a capacity. An optional task may need more than there is."""
        capacity = self.time(2, 5)
        optional = {activity.name for activity in self.model.tasks + self.model.alternatives if activity.optional}
        demands = {}
        for task in self.some(self.rng.randint(3, 5)):
            demand = self.time(0, 3) if self.rng.random() < 0.3 else self.time(1, 3)
            demands[task] = demand if task in optional else min(demand, capacity)
        self.model.capacities.append(Capacity(name, demands, capacity))

    def job(self, name):
        tasks = tuple(self.rng.sample(self.names(), self.rng.randint(1, 2)))
        due = None if self.rng.random() < 0.15 else self.time(-3, 14)
        weight = self.rng.choice([0, 1, 1, 2, 3, self.time(1, 4)])
        release = self.time(1, 6) if self.rng.random() < 0.3 else 0
        self.model.jobs.append(Job(name, tasks, due, weight, release))

    def constraint(self):
        terms = [Term(self.rng.choice([-2, -1, -1, 1, 1, 2]), self.unknown()) for _ in range(self.rng.randint(1, 3))]
        least = sum(min(term.factor, 0) for term in terms)
        most = sum(max(term.factor, 0) for term in terms)
        self.model.constraints.append(Constraint(tuple(terms), self.rng.randint(least, most - 1)))

    def costs(self):
        for _ in range(self.rng.randint(1, 3)):
            factor = Fraction(self.rng.randint(-9, 9), self.rng.choice([1, 1, 2, 10]))
            self.model.costs.append(Term(factor, self.unknown()))
        if self.rng.random() < 0.4:
            self.model.fixed_cost = self.time(-20, 5)

    def rewards(self):
        """Give the optional tasks a reason to be present, since the best plan would otherwise just drop them."""
        members = {name for alternative in self.model.alternatives for name in alternative.tasks}
        activities = self.model.tasks + self.model.alternatives
        free = [activity.name for activity in activities if activity.optional and activity.name not in members]
        if free and self.rng.random() < 0.4:
            terms = tuple(Term(-1, Present(name)) for name in free)
            self.model.constraints.append(Constraint(terms, -self.rng.randint(1, len(free))))
        elif self.rng.random() < 0.7:
            self.model.costs += [Term(-self.rng.randint(1, 12), Present(name)) for name in free]

    def draw(self):
        self.tasks()
        self.sequences()
        self.variables()
        self.precedences()
        if "cumulative" in self.words:
            for name in ["crew", "power"][: self.rng.choice([1, 1, 2])]:
                self.capacity(name)
        if "jobs" in self.words:
            for number in range(self.rng.randint(1, 3)):
                self.job(f"J{number}")
        if "constraints" in self.words:
            for _ in range(self.rng.randint(1, 2)):
                self.constraint()
        if "costs" in self.words:
            self.costs()
        self.rewards()
        return self.model


def words_of(seed):
    """Return the words of a seed's model. Every fourth seed takes one word alone, in turn, and the others mix them."""
    if seed % 4 == 0:
        return {WORDS[seed // 4 % len(WORDS)]}
    rng = random.Random(f"words {seed}")
    share = rng.choice([0.2, 0.4, 0.7])
    words = {word for word in WORDS if rng.random() < share}
    if rng.random() < 0.6:
        words.add("jobs")
    return words


def random_model(seed, attempt=0):
    """Return a model with the seed's words. Each `attempt` gives another."""
    return _Drawing(random.Random(f"model {seed} {attempt}"), words_of(seed)).draw()


def _random_limits(rng, model, names):
    per_job = rng.choice([None, 0, 1, 1]) if model.jobs else None
    names = names + [job.name for job in model.jobs]
    count = rng.randint(1 if per_job is None else 0, 2)
    groups = tuple(Group(tuple(rng.sample(names, rng.randint(1, 3))), rng.choice([0, 1, 1, 2])) for _ in range(count))
    return Goal(total=rng.choice([None, 1, 2, 3]), per_job=per_job, groups=groups)


def random_goal(model, seed):
    """Return a goal that suits the model: an objective over due dates is drawn only if a job has one."""
    rng = random.Random(f"goal {seed}")
    names = [activity.name for activity in model.tasks + model.alternatives]
    criteria = ["promises", "promises", "worst"]
    kind = rng.choice(["budget", "budget", "limits", "scenarios"])
    if kind == "budget":
        goal = Goal(total=rng.randint(0, 3))
    elif kind == "limits":
        goal = _random_limits(rng, model, names)
    else:
        goal = Goal(scenarios=tuple(tuple(rng.sample(names, rng.randint(0, 3))) for _ in range(rng.randint(1, 3))))
        criteria = ["promises", "worst", "mean", "regret"]
    objectives = ["makespan"]
    if model.jobs:
        objectives.append("flow_time")
    if any(job.due is not None for job in model.jobs):
        objectives += ["max_lateness", "tardiness", "late_jobs"]
    return replace(goal, objective=rng.choice(objectives), criterion=rng.choice(criteria))
