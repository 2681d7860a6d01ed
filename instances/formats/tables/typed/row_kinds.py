"""A step that has rows of several kinds, such as one for its setup, one for its run and one for its labour."""

from collections import defaultdict
from collections.abc import Sequence

from instances.formats.reading import Notes
from instances.formats.tables.typed.records import NO_MACHINE, NeedText, Option, StepRecord, Times
from instances.formats.tables.typed.vocabulary import Kind


def _with_time_of(times: Times, other: Times, kind: Kind | None) -> Times:
    """Return the times with those of a setup or a teardown, which do not depend on the quantity."""
    length = other.setup + other.run + (other.per_piece or 0)
    deviation = times.deviation + other.deviation + max(0, other.deviation_share - times.deviation_share) * length
    if kind is Kind.SETUP:
        return times._replace(setup=times.setup + length, deviation=deviation, total=None)
    return times._replace(run=times.run + length, deviation=deviation, total=None)


def _with_labour(option: Option, row: StepRecord) -> Option:
    need = NeedText(tuple(str(one.machine) for one in row.options), None, "operator")
    own = option.times
    theirs = row.options[0].times
    if own.per_piece is None and theirs.per_piece is None:
        own = own._replace(run=max(own.run, theirs.run - own.setup))
    elif own.per_piece is not None and theirs.per_piece is not None:
        own = own._replace(per_piece=max(own.per_piece, theirs.per_piece), total=None)
    return option._replace(times=own, needs=tuple(dict.fromkeys([*(option.needs or ()), need])))


def _completed(option: Option, others: Sequence[StepRecord], machines: set[str | None]) -> Option:
    for row in others:
        if row.kind is Kind.LABOUR:
            option = _with_labour(option, row)
            continue
        fitting = [one for one in row.options if one.machine == option.machine or one.machine not in machines]
        if fitting and not row.done:
            option = option._replace(times=_with_time_of(option.times, fitting[0].times, row.kind))
    return option


def _one_step(rows: Sequence[StepRecord]) -> list[StepRecord]:
    """Return the step's rows for its run, with all that its other rows add."""
    runs = [row for row in rows if row.kind in (None, Kind.RUN)]
    others = [row for row in rows if row.kind not in (None, Kind.RUN)]
    if not runs and others[0].kind is Kind.LABOUR:
        runs = [others[0]._replace(options=[others[0].options[0]._replace(machine=NO_MACHINE)])]
    elif not runs:
        runs = [others.pop(0)]
    machines = {option.machine for row in runs for option in row.options}
    return [row._replace(options=[_completed(option, others, machines) for option in row.options]) for row in runs]


def with_kinds_joined(records: list[StepRecord], notes: Notes) -> list[StepRecord]:
    if not any(record.kind for record in records):
        return records
    by_step = defaultdict(list)
    for record in records:
        by_step[record.owner, record.name, record.sequence, record.facts.order_line].append(record)
        if record.kind is Kind.LABOUR:
            notes.doubt(
                "labour",
                f"{record.place}: a row for labour is read as someone who is held for its whole step, "
                "and the step takes the longer of that row's time and its machine's",
            )
    return [record for rows in by_step.values() for record in _one_step(rows)]
