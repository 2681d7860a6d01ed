"""What the floor writes down, and whether that leaves a trace of each departure from the plan."""

import graphlib
from enum import Enum
from fractions import Fraction
from typing import NamedTuple

from tests.floor.rules import each
from tests.floor.simulator import Stage


class CrewCell(Enum):
    EMPTY = "empty"
    SO_FAR = "those who have been on it"
    WHOLE = "the planned crew, even if the operator is yet to come"


class Habit(NamedTuple):
    """How an operation is booked. With a `quantity`, its whole pieces are counted."""

    crew_cell: CrewCell
    quantity: int | None


def with_new_habits(rng, rules, habits):
    """Return the habits with one for each new operation. Some floors book no crews or no pieces at all."""
    crew_cells = rng.choice([[CrewCell.EMPTY], [CrewCell.SO_FAR], [CrewCell.WHOLE], list(CrewCell)])
    share_counted = rng.choice((0, 0, 0.5, 1))
    habits = dict(habits)
    for job in rules.shop.jobs:
        quantity = rng.choice((4, 8, 20))
        for step in job.operations:
            is_counted = rng.random() < share_counted and step.modes[0].machine not in rules.ovens
            habits.setdefault(step.name, Habit(rng.choice(crew_cells), quantity if is_counted else None))
    return habits


def with_true_crews(habits, names):
    return habits | {name: habits[name]._replace(crew_cell=CrewCell.SO_FAR) for name in names}


def steps_that_owe_a_true_crew(floor):
    """Return the steps with a stand-in, and the set-up steps that someone took in another order than planned."""
    names = set()
    for departure in floor.departures:
        if departure.has_stand_in:
            names.add(departure.operation)
        if departure.passed and floor.setups[departure.operation]:
            names |= {departure.operation, *departure.passed}
    return names


def pieces_done(floor, name, habit):
    if habit.quantity is None:
        return None
    return int(habit.quantity * floor.state.progress[name].run_worked // floor.runs[name])


def crew_cell(floor, name, habit):
    progress = floor.state.progress[name]
    if habit.crew_cell is CrewCell.EMPTY:
        return None
    crew = progress.crew
    if habit.crew_cell is CrewCell.WHOLE and progress.end is None:
        crew = floor.expected_crew(name)
    return [member for member in crew if member] or None


def exact(time):
    if time is None:
        return None
    return int(time) if time == int(time) else Fraction(time)


def booked_rows(floor, habits):
    """Return all bookings so far, as `replan` and `advance` take them."""
    rows = []
    for name, progress in floor.state.progress.items():
        if progress.start is not None:
            row = {
                "operation": name,
                "machine": progress.machine,
                "start": exact(progress.start),
                "end": exact(progress.end),
                "crew": crew_cell(floor, name, habits[name]),
                "quantity": habits[name].quantity,
                "pieces done": pieces_done(floor, name, habits[name]),
            }
            rows.append(row)
    return sorted(rows, key=lambda row: (row["start"], row["operation"]))


def leaves_a_trace(floor, departure, habits):
    """Return whether the bookings differ from those of any floor that did not depart from its lists in this way."""
    name = departure.operation
    if not floor.state.has_started(name):
        return False  # Changeovers are not booked.
    if departure.stage is not Stage.RUN or not floor.setups[name]:
        return True  # The booked start shows it.
    # Its operator came out of turn. A cell that names the planned one does not say so, as it may be the whole crew.
    is_shown_by_work = floor.state.is_done(name) or bool(pieces_done(floor, name, habits[name]))
    return departure.has_stand_in or departure.passed_visibly or is_shown_by_work


def fits_one_row(floor):
    """Return whether the work under way can be put in one row that all lists follow, as every plan must."""
    state = floor.state
    under_way = state.under_way()
    before = {name: set(floor.rules.predecessors[name]) for name in under_way}
    for owner, holder in state.holders.items():
        for name in under_way:
            if holder not in state.progress[name].batch and floor.wants(name, owner):
                before[name].add(holder)
    try:
        graphlib.TopologicalSorter(before).prepare()
    except graphlib.CycleError:
        return False
    return True


def shows_each_wait(state):
    """Return whether true crews show how long each step under way has waited for its operator, with no plan at hand.

    They do not if its operator seemed to be free. Only a crew cell that is filled in can say that nobody has come.
    """
    for wait in state.unbooked_waits:
        crew = state.progress[wait.operation].crew
        if not state.is_done(wait.operation) and (wait.operator in each(crew[-1]) or not any(crew)):
            return False
    return True


def is_fair(floor, habits):
    """Return whether a replan can be held to this state: a departure with no trace cannot be held against it."""
    return fits_one_row(floor) and all(leaves_a_trace(floor, departure, habits) for departure in floor.departures)
