"""A new plan, held against the true state. Each check yields its faults."""

from itertools import combinations
from typing import NamedTuple

from tests.floor.simulator import Floor
from tests.floor.state import LATE, ON_TIME


class Fault(NamedTuple):
    kind: str
    detail: str


def double_bookings(rules, state, lists):
    """Whatever truly holds a machine, person or tool comes first in its list, and no open work is lost."""
    for name in rules.steps:
        if not state.is_done(name) and name not in lists.machines:
            yield Fault("work lost", f"{name} is in no machine's list")
    for name in state.under_way():
        progress = state.progress[name]
        if name in lists.machines and lists.machines[name] != progress.machine:
            yield Fault("booked twice", f"{name} is on {progress.machine}, and is planned on {lists.machines[name]}")
        elif name in lists.machines and set(lists.batches[name]) != set(progress.batch):
            yield Fault("booked twice", f"the oven holds {progress.batch}, and the plan has {lists.batches[name]}")
    for owner, holder in state.holds(rules, lists):
        queue = lists.queues.get(owner, [])
        if not queue or queue[0] not in state.progress[holder].batch:
            yield Fault("booked twice", f"{holder} holds {owner}, whose new list is {queue}")


def obstacles(rules, state, lists, paces):
    """The lists can be followed to the end, and name someone for all that is truly left to do."""
    floor = Floor(rules, state, lists, paces)
    if not floor.play():
        yield Fault("cannot be followed", f"the floor stands still with {floor.open} open")
    for name in floor.unstaffed:
        yield Fault("cannot be followed", f"{name} needs someone whom the plan does not name")


def scenarios(rules, state, paces, habits, budget):
    """Yield the paces of each scenario of the budget that agrees with what has happened.

    A run keeps its true pace once pieces or parts have shown it. Work under way that is late uses up the budget.
    """
    known = dict(paces)
    undecided = []
    late_already = 0
    for name in rules.steps:
        if state.is_done(name):
            continue
        progress = state.progress.get(name)
        if progress and progress.run_worked:
            mode = rules.mode(name, progress.machine)
            is_late = paces[name].run(mode) > ON_TIME.run(mode)
            if habits[name].quantity or rules.parts(name, progress.machine) > 1:
                late_already += is_late
                continue
            if is_late and progress.run_worked >= ON_TIME.run(mode):
                known[name] = LATE
                late_already += 1
                continue
        known[name] = ON_TIME
        if any(mode.deviation for mode in rules.steps[name].modes):
            undecided.append(name)
    if late_already <= budget:
        # A delay never makes anything earlier, so scenarios that leave some of the budget unused need no trial.
        for late in combinations(undecided, min(budget - late_already, len(undecided))):
            yield known | dict.fromkeys(late, LATE)


def false_dates(rules, state, lists, promises, possible_paces):
    """Each order is complete by its promise in every scenario."""
    for paces in possible_paces:
        floor = Floor(rules, state, lists, paces)
        floor.play()
        late = [name for name in lists.machines if paces[name].share_of_deviation]
        for job in rules.shop.jobs:
            completion = floor.state.completion(job)
            promise = promises.get(job.name, state.now)
            if completion > promise:
                detail = f"{job.name} is promised for {float(promise):g}, and ends at {completion:g} with {late} late"
                yield Fault("false date", detail)
                return


def runs_of(lists, queue):
    """Return the run of each entry of an oven's list. Within a run, the order means nothing."""
    return [set(lists.batches[name]) for name in queue]


def moves(rules, old_lists, new_lists, result):
    """After a day that went as planned, each list is what is left of the old one."""
    if result.changes.moved:
        yield Fault("quiet day moves work", f"the result says that {result.changes.moved} moved")
        return
    for owner, queue in new_lists.queues.items():
        if "@" in owner:  # seats are numbered anew
            continue
        left = [name for name in old_lists.queues.get(owner, ()) if name in queue]
        has_changed = queue != left
        if owner in rules.ovens:
            has_changed = runs_of(new_lists, queue) != runs_of(old_lists, left)
        if has_changed and owner not in rules.outside:
            yield Fault(
                "quiet day moves work", f"the list of {owner} was {old_lists.queues.get(owner)}, and is {queue}"
            )
            return


def lost_pins(rules, state, pinned_in, result, *, is_quiet):
    """Pinned work that has not begun keeps its machine and its order. Only a departure can make it lose its pin."""
    for name, (machine, rows) in pinned_in.items():
        if state.has_started(name) or (name not in result.plan.pinned and not is_quiet):
            continue
        queue = result.plan.sequences[machine]
        turns = [queue.index(other) for other in rows if other in queue and not state.has_started(other)]
        own = [other for other in rows if other in queue and not state.has_started(other)]
        if name not in queue or name not in result.plan.pinned:
            yield Fault("pin lost", f"{name} was pinned on {machine}, whose list is {queue}")
        elif machine not in rules.outside and sorted(turns).index(queue.index(name)) != own.index(name):
            yield Fault("pin lost", f"{name} was pinned in {rows}, and the list is {queue}")


def dates_not_kept(result):
    """While all goes as planned, every given date is kept, even if orders come in."""
    for order, date in result.dates.items():
        if date.state != "kept":
            yield Fault("quiet day loses a date", f"{order} is {date.state}: {date}")
            return


def later_promises(old, new):
    """After a day that went as planned, no promise is later than it was."""
    for order, promise in new.evaluation.promises.items():
        before = old.evaluation.promises.get(order)
        if before is not None and promise > before:
            yield Fault("quiet day loses a date", f"{order} was promised for {before}, and now is for {promise}")
            return
