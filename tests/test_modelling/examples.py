"""Invented models as plain records, with optima that were found apart from the oracle."""

from itertools import pairwise
from typing import NamedTuple

from tests.test_modelling.random_models import (
    Alternative,
    Before,
    Capacity,
    Constraint,
    Goal,
    Job,
    Model,
    Precedence,
    Present,
    Sequence,
    Task,
    Term,
)


def project():
    """Five activities share four fitters."""
    return Model(
        tasks=[Task("dig", 3, 2), Task("pour", 4, 4), Task("frame", 2, 3), Task("wire", 5, 1), Task("paint", 2, 2)],
        precedences=[Precedence("dig", "pour"), Precedence("frame", "paint")],
        capacities=[Capacity("fitters", {"dig": 2, "pour": 1, "frame": 2, "wire": 2, "paint": 3}, 4)],
    )


def _grid(model, durations):
    """Add a task for each job and stage, and return their names. A late one takes half as long again, rounded up."""
    jobs = []
    for job, row in enumerate(durations, 1):
        tasks = [Task(f"J{job}.{stage}", time, deviation=(time + 1) // 2) for stage, time in enumerate(row, 1)]
        model.tasks += tasks
        jobs.append(tuple(task.name for task in tasks))
    return jobs


def open_shop():
    """A job's tasks come in any order, one at a time."""
    model = Model()
    jobs = _grid(model, [[4, 7], [6, 2], [3, 5]])
    model.sequences += [Sequence(f"J{number}", job) for number, job in enumerate(jobs, 1)]
    model.sequences += [Sequence(f"M{number}", stage) for number, stage in enumerate(zip(*jobs), 1)]
    return model


def permutation_flow_shop():
    """No job overtakes another."""
    model = Model()
    jobs = _grid(model, [[1, 4, 4, 1], [4, 1, 1, 4]])
    model.precedences = [Precedence(first, second) for job in jobs for first, second in pairwise(job)]
    model.sequences = [Sequence(f"M{number}", stage) for number, stage in enumerate(zip(*jobs), 1)]
    model.same_order = list(pairwise(sequence.name for sequence in model.sequences))
    return model


def blocking_shop():
    """A part stays where it is until its next task starts. Two parts may swap."""
    model = Model()
    jobs = _grid(model, [[2, 7], [3, 6], [5, 2]])
    model.precedences = [Precedence(first, second) for first, second in jobs]
    model.sequences = [
        Sequence("saw", ("J1.1", "J2.1", "J3.2"), until={"J1.1": "J1.2", "J2.1": "J2.2"}),
        Sequence("mill", ("J1.2", "J2.2", "J3.1"), until={"J3.1": "J3.2"}),
    ]
    return model


def order_acceptance():
    """An order may be refused, or bought in, at a price."""
    changeovers = {("urgent", "made"): 1, ("made", "urgent"): 2}
    return Model(
        tasks=[
            Task("urgent", 4, deviation=3),
            Task("made", 5, deviation=4, optional=True),
            Task("bought", 11, optional=True),
            Task("extra", 3, deviation=5, optional=True),
        ],
        alternatives=[Alternative("make or buy", ("made", "bought"))],
        jobs=[Job("A", ("urgent",), due=7, weight=2), Job("B", ("make or buy",), due=12), Job("C", ("extra",), due=10)],
        sequences=[Sequence("lathe", ("urgent", "made", "extra"), changeovers=changeovers)],
        constraints=[Constraint((Term(1, Before("lathe", "extra", "urgent")),), most=0)],
        costs=[Term(3, Present("bought")), Term(-4, Present("extra"))],
        fixed_cost=4,
    )


class Example(NamedTuple):
    """The `optima` are those at the budgets 0, 1 and 2."""

    model: Model
    optima: tuple[int, int, int]
    objective: str = "makespan"


EXAMPLES = {
    "project": Example(project(), (9, 12, 14)),
    "open shop": Example(open_shop(), (14, 18, 21)),
    "permutation flow shop": Example(permutation_flow_shop(), (14, 16, 18)),
    "blocking shop": Example(blocking_shop(), (18, 22, 25)),
    "order acceptance": Example(order_acceptance(), (0, 5, 7), "tardiness"),
}


class Argued(NamedTuple):
    """A case that turns on one rule. The `optimum` is `None` if no plan is feasible."""

    model: Model
    goal: Goal
    optimum: int | None


def _limited_wait():
    """b starts after a has ended, and at most 3 after a has started. That fails if a is late."""
    precedences = [Precedence("a", "b"), Precedence("b", "a", lag=-3, from_start=True)]
    return Model(tasks=[Task("a", 2, deviation=2), Task("b", 1)], precedences=precedences)


def _circle_of_zeros():
    return Model(tasks=[Task("a", 0, 1), Task("b", 0)], precedences=[Precedence("a", "b"), Precedence("b", "a")])


def _two_halves_of_a_wait():
    """c starts at most 5 after a. So a or b may be late, but not both."""
    precedences = [Precedence("a", "b"), Precedence("b", "c"), Precedence("c", "a", lag=-5, from_start=True)]
    return Model(tasks=[Task("a", 2, 1), Task("b", 2, 1), Task("c", 1)], precedences=precedences)


def _same_order_through_absent_entries():
    """The first sequence must run a, b and the last d, c. Only absent entries would tie them together."""
    return Model(
        tasks=[*(Task(name, 1) for name in "abcd"), Task("x", 1, optional=True), Task("y", 1, optional=True)],
        precedences=[Precedence("a", "b"), Precedence("d", "c")],
        sequences=[Sequence("first", ("a", "b")), Sequence("middle", ("x", "y")), Sequence("last", ("c", "d"))],
        same_order=[("first", "middle"), ("middle", "last")],
        costs=[Term(-10, Present("x")), Term(-10, Present("y"))],
    )


ARGUED = {
    "a limited wait that holds": Argued(_limited_wait(), Goal(total=0), 3),
    "a limited wait that a delay breaks": Argued(_limited_wait(), Goal(total=1), None),
    "a regret with a scenario that has no plan": Argued(
        _limited_wait(), Goal(scenarios=((), ("a",)), criterion="regret"), None
    ),
    "a circle of length zero": Argued(_circle_of_zeros(), Goal(total=0), 0),
    "a circle that a delay makes positive": Argued(_circle_of_zeros(), Goal(total=1), None),
    "feasible although not with all tasks late": Argued(_two_halves_of_a_wait(), Goal(total=1), 6),
    "infeasible only with two tasks late": Argued(_two_halves_of_a_wait(), Goal(total=2), None),
    # Only one of x and y can be present. That earns 10, and the makespan is 2.
    "same_order through absent entries": Argued(_same_order_through_absent_entries(), Goal(total=0), -8),
    # The order is a, b, c, and c starts 9 after a has ended, although b lies between them.
    "a changeover between entries that are not neighbours": Argued(
        Model(
            tasks=[Task("a", 1), Task("b", 1), Task("c", 1)],
            precedences=[Precedence("a", "b"), Precedence("b", "c")],
            sequences=[Sequence("saw", ("a", "b", "c"), changeovers={("a", "c"): 9})],
        ),
        Goal(total=0),
        11,
    ),
    # The saw is free at 5, when c starts. The changeover follows, and b runs from 7 to 8.
    "a changeover after blocking": Argued(
        Model(
            tasks=[Task("a", 1), Task("b", 1), Task("c", 1, release=5)],
            precedences=[Precedence("a", "b")],
            sequences=[Sequence("saw", ("a", "b"), until={"a": "c"}, changeovers={("a", "b"): 2})],
        ),
        Goal(total=0),
        8,
    ),
    # The instant at 2 cannot lie in the long task. If it is after, its successor ends at 7. If before, 6 will do.
    "a task of length zero needs its capacity": Argued(
        Model(
            tasks=[Task("long", 4), Task("instant", 0, release=2), Task("next", 3)],
            precedences=[Precedence("instant", "next")],
            capacities=[Capacity("crew", {"long": 1, "instant": 1}, 1)],
        ),
        Goal(total=0),
        6,
    ),
    # The lag keeps the two apart while a is on time. Only an arc from its end does so when it is late.
    "a lag from a start is no chain": Argued(
        Model(
            tasks=[Task("a", 2, deviation=3), Task("b", 2)],
            precedences=[Precedence("a", "b", lag=2, from_start=True)],
            capacities=[Capacity("crew", {"a": 1, "b": 1}, 1)],
        ),
        Goal(total=1),
        7,
    ),
    # With the task, the lateness is 3. Without it there is no job, and so no lateness.
    "the greatest lateness over no jobs": Argued(
        Model(tasks=[Task("a", 1, optional=True)], jobs=[Job("J", ("a",), due=-2)]),
        Goal(total=0, objective="max_lateness"),
        0,
    ),
    # Whichever task is chosen is late, so the slower one with the smaller deviation is better.
    "an alternative in a scenario": Argued(
        Model(
            tasks=[Task("quick", 1, 9, optional=True), Task("slow", 3, 1, optional=True)],
            alternatives=[Alternative("either", ("quick", "slow"))],
        ),
        Goal(scenarios=(("either",),)),
        4,
    ),
}
