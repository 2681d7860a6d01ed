"""Tiny random cyclic models, and their optima by listing all circuits and all shifts. This shares no code with ours."""

import math
import random
from fractions import Fraction
from itertools import combinations, pairwise, product
from typing import NamedTuple

import cpmodels as cm

SHIFTS = range(-3, 5)


class Spec(NamedTuple):
    tasks: dict  # name: (duration, deviation)
    optional: list
    members: list  # of the alternative "x"
    arcs: list  # (earlier, later, lag, from_start, height, the value that the switch must have or None)
    sequences: dict  # name: ({entry: until or None}, {(a, b): changeover})
    either: tuple  # model.cp wants the switch on, or all of these present


def draw(seed):
    rng = random.Random(seed)
    names = list("abcd"[: rng.randint(2, 4)])
    members = ["x1", "x2"] if seed % 3 == 0 else []
    tasks = {name: (rng.choice([0, 1, 2, 3, 5, 8]), rng.choice([0, 1, 4])) for name in names + members}
    tasks["a"] = (rng.randint(1, 4), tasks["a"][1])
    optional = [name for name in names[1:] if rng.random() < 0.2]
    usable = names + (["x", rng.choice(members)] if members else [])
    chain = names + ["x"] * bool(members)
    arcs = []
    for earlier, later in pairwise(chain):
        lag = rng.choice([0, 0, 3, 11])
        arcs.append((earlier, later, lag, rng.random() < 0.2, 0, None))
        if seed % 2 and rng.random() < 0.7:
            arcs.append((later, earlier, -lag - rng.randint(3, 12), True, 0, None))
    if rng.random() < 0.7:
        arcs.append((chain[-1], chain[0], rng.randint(0, 2), False, rng.randint(1, 3), None))
    for _ in range(rng.randint(0, 2)):
        lag = rng.randint(-15, 6) if seed % 2 else rng.randint(0, 6)
        when = rng.choice([None, True, False])
        arcs.append((*rng.sample(usable, 2), lag, rng.random() < 0.5, rng.randint(-1, 2), when))
    sequences = {}
    for name, size in (("one", 3), ("two", 2))[: rng.randint(1, 2)]:
        pool = names + ([rng.choice(["x", *members])] if members else [])
        entries = rng.sample(pool, min(size, len(pool)))
        until = {entry: rng.choice(usable) if rng.random() < 0.25 else None for entry in entries}
        changeovers = {pair: rng.randint(0, 4) for pair in product(entries, repeat=2) if rng.random() < 0.4}
        sequences[name] = (until, changeovers)
    return Spec(tasks, optional, members, arcs, sequences, tuple(optional + members[:1]))


def write(spec):
    model = cm.Model(cyclic=True)
    for name, (duration, deviation) in spec.tasks.items():
        model.task(name, duration, deviation=deviation, optional=name in spec.optional + spec.members)
    tasks = model.tasks
    if spec.members:
        model.alternative("x", [tasks[name] for name in spec.members])
    switch = model.cp.new_bool_var("switch")
    for name in spec.either:
        model.cp.add_bool_or([switch, tasks[name].present])
    for earlier, later, lag, from_start, height, when in spec.arcs:
        since = tasks[earlier].start if from_start else tasks[earlier]
        model.precede(since, tasks[later], lag=lag, height=height, when={True: switch, False: ~switch}.get(when))
    for name, (until, changeovers) in spec.sequences.items():
        entries = [tasks[entry].until(tasks[other]) if other else tasks[entry] for entry, other in until.items()]
        model.no_overlap(
            name, entries, changeovers={(tasks[a], tasks[b]): time for (a, b), time in changeovers.items()}
        )
    return model


class Edge(NamedTuple):
    tail: str
    head: str
    lag: int
    takes_tail: bool
    height: int
    shift: tuple = ()  # (sequence, a, b), whose shift is added
    sign: int = 0


def edges_of(spec, present, switch):
    def task(name):
        if name == "x":
            return next(member for member in spec.members if member in present)
        return name if name in present else None

    edges = [Edge(name, name, 0, True, 1) for name in present]
    for earlier, later, lag, from_start, height, when in spec.arcs:
        if task(earlier) and task(later) and when in (None, switch):
            edges.append(Edge(task(earlier), task(later), lag, not from_start, height))
    for name, (until, changeovers) in spec.sequences.items():
        for a, b in product([entry for entry in until if task(entry)], repeat=2):
            height = (1,) if a == b else (0, (name, a, b), 1) if a < b else (1, (name, b, a), -1)
            edges.append(Edge(task(a), task(b), changeovers.get((a, b), 0), True, *height))
            if until[a] and task(until[a]):
                edges.append(Edge(task(until[a]), task(b), changeovers.get((a, b), 0), False, *height))
    return edges


def circuits_of(spec, edges, budget):
    """Return each circuit's worst length, by its fixed height and the signs of its shifts. `budget` may be a list."""
    worst = {}

    def onwards(path):
        if path[-1].head != path[0].tail:
            for edge in edges:
                if edge.tail == path[-1].head > path[0].tail and all(edge.tail != old.tail for old in path):
                    onwards([*path, edge])
            return
        worked = [edge.tail for edge in path if edge.takes_tail]
        if isinstance(budget, list):
            delay = max(sum(spec.tasks[name][1] for name in worked if name in late) for late in budget)
        else:
            delay = sum(sorted((spec.tasks[name][1] for name in worked), reverse=True)[:budget])
        length = delay + sum(edge.lag for edge in path) + sum(spec.tasks[name][0] for name in worked)
        key = (sum(edge.height for edge in path), tuple(sorted((e.shift, e.sign) for e in path if e.shift)))
        worst[key] = max(length, worst.get(key, length))

    for edge in edges:
        onwards([edge])
    return worst


def interval(circuits, shifts):
    least, most = Fraction(0), math.inf
    for (fixed, terms), length in circuits.items():
        height = fixed + sum(sign * shifts[pair] for pair, sign in terms)
        if height > 0:
            if length * least.denominator > least.numerator * height:
                least = Fraction(length, height)
        elif length > 0 or (length == 0 and height < 0):
            return None
        elif height < 0:
            most = min(most, Fraction(length, height))
    return (least, most) if least <= most else None


def choices(spec):
    sure = [name for name in spec.tasks if name not in spec.optional + spec.members]
    extras = [some for count in range(len(spec.optional) + 1) for some in combinations(spec.optional, count)]
    for extra, member, switch in product(extras, spec.members or [None], (False, True)):
        present = {*sure, *extra, *filter(None, [member])}
        if switch or present.issuperset(spec.either):
            yield present, switch


def all_plans(spec, budget):
    """Yield who is present, the switch, the shifts, and the cycle times that this suits."""
    for present, switch in choices(spec):
        edges = edges_of(spec, present, switch)
        circuits = circuits_of(spec, edges, budget)
        pairs = sorted({edge.shift for edge in edges if edge.shift})
        for values in product(SHIFTS, repeat=len(pairs)):
            shifts = dict(zip(pairs, values))
            yield present, switch, shifts, interval(circuits, shifts)


def optimum(spec, budget):
    """Shifts beyond `SHIFTS` are not tried, so the true optimum may be lower."""
    return min((suited[0] for *_, suited in all_plans(spec, budget) if suited), default=None)


def as_plan(spec, present, switch, shifts):
    sequences = {name: sorted(e for e in until if e in {"x", *present}) for name, (until, _) in spec.sequences.items()}
    by_sequence = {name: {(a, b): shift for (own, a, b), shift in shifts.items() if own == name} for name in sequences}
    return cm.ModelPlan(sequences, present=present, values={"switch": switch}, shifts=by_sequence)


def interval_of(spec, plan, budget):
    shifts = {}
    for name, order in plan.sequences.items():
        for a, b in combinations(order, 2):
            shift = plan.shifts.get(name, {}).get((a, b), 0)
            shifts[name, min(a, b), max(a, b)] = shift if a < b else 1 - shift
    present, switch = plan.present - {"x"}, bool(plan.values["switch"])
    assert (present, switch) in list(choices(spec))
    return interval(circuits_of(spec, edges_of(spec, present, switch), budget), shifts)


def check_method(seed, method):
    """Hold a method against the oracle on one model, and return its status."""
    spec = draw(seed)
    budget = [["a"], ["b", "a"][: seed % 3]] if seed % 7 == 0 else seed // 2 % 3
    goal = {"scenarios": budget} if isinstance(budget, list) else {"budget": budget}
    result = cm.solve(write(spec), **goal, method=method, workers=1 + (seed % 5 == 0), time_limit=20)
    best = optimum(spec, budget)
    if result.plan is None:
        assert (result.status, best) == ("infeasible", None), seed
    else:
        assert result.status == "optimal", seed
        assert interval_of(spec, result.plan, budget)[0] == result.objective, seed
        assert best is None or result.objective <= best, seed
    return result.status
