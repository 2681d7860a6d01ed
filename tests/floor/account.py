"""A failure, written out so that it can be checked by hand and without the seed.

A search that is stopped by the clock may find another plan on another run, so the seed alone may not bring it back.
"""

from typing import NamedTuple


class Failure(NamedTuple):
    """`call` is "replan" or "advance", and `kind` is that of the fault."""

    seed: int
    call: str
    kind: str
    account: str


def describe_hours(owner):
    words = [owner.name]
    if owner.shifts:
        words.append(f"shifts {owner.shifts} of {owner.period}")
    if owner.closed:
        words.append(f"closed {owner.closed}")
    return " ".join(words)


def describe_step(step):
    words = [
        f"{mode.machine} setup {mode.setup} run {mode.duration - mode.setup} + {mode.deviation}" for mode in step.modes
    ]
    words += [f"{'/'.join(need.one_of)} for {need.during or 'all'}" for need in step.needs]
    words += [f"{rule} {value}" for rule in ("after", "wait", "release", "unbroken") if (value := getattr(step, rule))]
    return f"{step.name}: {', '.join(words)}"


def describe_shop(shop):
    lines = [describe_hours(owner) for owner in (*shop.machine_rules, *shop.resources) if owner.shifts or owner.closed]
    if shop.changeovers:
        lines.append(", ".join(f"{row.source} to {row.target} {row.time}" for row in shop.changeovers))
        lines.append(", ".join(f"{machine.name} is at first {machine.family}" for machine in shop.machine_rules))
    for job in shop.jobs:
        lines.append(f"{job.name}: {job.family}, release {job.release}, due {job.due}, parts {job.parts}")
        lines += [f"  {describe_step(step)}" for step in job.operations]
    return lines


def describe_plan(result):
    queues = [f"{owner}: {' '.join(names)}" for owner, names in result.plan.sequences.items() if names]
    lines = [" | ".join(queues)]
    if result.plan.crews:
        lines.append(f"crews {dict(result.plan.crews)}")
    if result.plan.joined:
        lines.append(f"joined {sorted(result.plan.joined)}")
    promises = [f"{order} {float(time):g}" for order, time in result.evaluation.promises.items()]
    return [*lines, f"promises {', '.join(promises)}"]


def describe_rows(rows):
    return [", ".join(f"{column} {cell}" for column, cell in row.items() if cell is not None) for row in rows]


def describe_truth(floor):
    state = floor.state
    lines = []
    for name in state.under_way():
        progress = state.progress[name]
        held = [owner for owner, holder in state.holders.items() if holder == name]
        setup = f"setup {progress.setup_worked:g} of {floor.setups[name]:g}"
        run = f"run {progress.run_worked:g} of {floor.runs[name]:g}"
        lines.append(f"{name}: {setup}, {run}, parts done at {progress.part_ends}, holds {held}")
    for machine, tooling in state.tooling.items():
        if tooling.target:
            lines.append(f"{machine}: {tooling.worked:g} worked on the changeover {tooling.family} to {tooling.target}")
    for departure in dict.fromkeys(floor.departures):
        how = "has a stand-in" if departure.has_stand_in else "is not as planned"
        lines.append(
            f"the {departure.stage.value} of {departure.operation} {how}, and passed {sorted(departure.passed)}"
        )
    return lines


class Diary:
    """What has happened in one chain so far, and its failures."""

    def __init__(self, seed, goal):
        self.seed = seed
        self.failures = []
        self._goal = goal
        self._lines = []

    def note(self, title, lines):
        self._lines += [title, *(f"  {line}" for line in lines)]

    def note_truth(self, floor):
        self.note(f"The truth at {floor.state.now:g}", describe_truth(floor))

    def note_rows(self, rows):
        self.note("Booked", describe_rows(rows))

    def fail(self, call, faults, shop, rows, result=None):
        """Record one failure for each kind among the faults."""
        details = {fault.kind: fault.detail for fault in reversed(faults)}
        for kind, detail in details.items():
            lines = [
                f"Seed {self.seed}, {self._goal}, {call}: {kind}: {detail}",
                "The shop, with all its orders so far",
            ]
            lines += [f"  {line}" for line in describe_shop(shop)]
            lines += self._lines
            lines.append("Booked")
            lines += [f"  {line}" for line in describe_rows(rows)]
            if result:
                lines.append(f"The plan after {call}")
                lines += [f"  {line}" for line in describe_plan(result)]
            self.failures.append(Failure(self.seed, call, kind, "\n".join(lines)))
