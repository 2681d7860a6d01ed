"""`learn`: delays from a log of bookings."""

import datetime
import os
import statistics
from collections import Counter
from collections.abc import Mapping, Sequence

import attrs

from cpmodels.delays.distributions import ANY_MACHINE, Delays
from cpmodels.delays.learning import factors
from cpmodels.delays.learning.back_test import back_test
from cpmodels.delays.learning.breakdowns import breakdowns_in, doubt_breakdowns
from cpmodels.delays.learning.factors import ENOUGH_STEPS, Observed
from cpmodels.delays.learning.steps import Step, StepsOfLog
from cpmodels.delays.learning.suspects import suspects_among
from cpmodels.delays.learnt import Learnt, MachineDelays
from instances.errors import InputError, listed, place, quoted
from instances.formats import saved_mapping
from instances.formats.files import FilePath
from instances.formats.reading import Notes, Options
from instances.formats.tables import progress
from instances.problem import clock_of
from instances.shop import JobShop
from instances.values import natural_order

_LEAST_STEPS = 10
_STEPS_TO_TRUST = 100
_MOST_SUSPECTS_NAMED = 20
_MOST_MEDIAN_FACTOR = 10  # and its inverse is the least


def _machine_rows(delays: Delays, observations: Sequence[Observed]) -> list[MachineDelays]:
    def row(label: str, machine: str, steps: int, borrowed: float) -> MachineDelays:
        median, ninety = (factors.factor_at(delays, machine, level) for level in (0.5, 0.9))
        return MachineDelays(label, steps, median, ninety, borrowed)

    counts = Counter(step.machine for step, _ in observations)
    rows = [row("(whole shop)", ANY_MACHINE, len(observations), 0)]
    for machine in sorted(counts, key=natural_order):
        rows.append(row(machine, machine, counts[machine], max(0, 1 - counts[machine] / ENOUGH_STEPS)))
    return rows


def _check_units(observations: Sequence[Observed]) -> None:
    """Refuse a log whose usual step is so far off its planned time that the two cannot be in one unit."""
    median = statistics.median(factor for _, factor in observations)
    if not 1 / _MOST_MEDIAN_FACTOR <= median <= _MOST_MEDIAN_FACTOR:
        raise InputError(
            f"the usual step took {median:.2g} times its planned time, so the two seem to be in different units; "
            "check the unit of the planned times, and that starts and ends are dates, not a spreadsheet's numbers"
        )


def _doubt_fit(shop: JobShop, observations: Sequence[Observed], notes: Notes) -> None:
    """Warn of what the log has and the shop lacks, since the delays then say less about that shop."""
    strangers = sorted({step.machine for step, _ in observations}.difference(shop.machines), key=natural_order)
    if strangers:
        notes.doubt(
            "machines", f"the shop has no machine {listed(strangers)}; such steps count only for the whole shop"
        )
    without_plan = sum(step.planned is None for step, _ in observations)
    if without_plan:
        notes.doubt(
            "plan",
            f"{without_plan:,} steps have a planned time neither in the log nor in the shop, so they cannot show "
            "whether the shop's times are too short; compare those with the standards",
        )


def _without_suspects(found: StepsOfLog, notes: Notes) -> list[Step]:
    """Return the steps to learn from. The suspect ones are named in a warning, and added to those left out."""
    suspects = suspects_among(found.steps)
    steps = []
    places = []
    for step in found.steps:
        if step in suspects.planned:
            reason = "steps whose planned time is out of line"
        elif step in suspects.time:
            reason = "steps that took under a hundredth of the usual time"
        elif step not in suspects.quantity:
            steps.append(step)
            continue
        elif step.planned is None:
            reason = "steps whose quantity is out of line"
        else:
            reason = "quantities that are out of line, in steps whose factors still count"
            steps.append(step._replace(sets_standard=False))
        found.left_out[reason].append(step.place)
        places.append(step.place)
    if places:
        notes.doubt(
            "suspects",
            f"in {len(places):,} steps the quantity or the planned time does not fit the time that was booked, so "
            f"nothing is learnt from it ({listed(places, _MOST_SUSPECTS_NAMED)}); correct those that are slips",
        )
    return steps


def _name_of(source: object, otherwise: str) -> str:
    return str(source) if isinstance(source, str | os.PathLike) else otherwise


def learnt_from(source: object, shop: JobShop | None, downtime: object, options: Options, notes: Notes) -> Delays:
    """Do what `learn` does, with checked options. The caller passes on the `notes`."""
    if shop is not None and not isinstance(shop, JobShop):
        raise InputError(f"shop must be a job shop, not {quoted(shop)}")
    if downtime is not None:
        options = attrs.evolve(options, shares_columns=True)
    with place(_name_of(source, "the log")):
        log = progress.read_log(source, clock_of(shop) if shop else None, options, notes)
    stops = []
    if downtime is not None:
        with place(_name_of(downtime, "downtime")):
            stops = progress.read_downtime(downtime, log.clock, progress.for_a_second_file(options), notes)
    with place(_name_of(source, "the log")):
        found = StepsOfLog(log, shop, stops)
        steps = _without_suspects(found, notes)
        observations = factors.observed(steps, steps)
        with_a_factor = {step for step, _ in observations}
        for step in steps:
            if step not in with_a_factor:
                found.left_out["steps with no planned time, which no other order has"].append(step.place)
        if len(observations) < _LEAST_STEPS:
            reasons = "".join(f"; left out: {len(places)} {reason}" for reason, places in found.left_out.items())
            raise InputError(
                f"there are too few rows to learn from: {len(observations)} steps can be used, "
                f"and at least {_LEAST_STEPS} are needed{reasons}"
            )
        _check_units(observations)
    if len(observations) < _STEPS_TO_TRUST:
        notes.doubt(
            "few", f"{len(observations)} steps are too few to show rare delays, so promises may hold less often"
        )
    if log.faults:
        notes.doubt("faults", f"{len(log.faults)} rows cannot be read, and are left out; the summary names them")
    if shop:
        _doubt_fit(shop, observations, notes)
    delays = factors.delays_from(observations)
    breakdowns = breakdowns_in(found, steps)
    doubt_breakdowns(found, breakdowns, notes)
    if breakdowns:
        delays = attrs.evolve(delays, breakdowns=breakdowns, unit=log.clock.unit)
    test = back_test(found, steps)
    together = factors.correlation(observations)
    standards = factors.standards(steps)
    learnt = Learnt(
        bookings=len(log.bookings) + len(log.faults),
        steps=len(observations),
        without_plan=sum(step.planned is None for step, _ in observations),
        machines=_machine_rows(delays, observations),
        standards=standards,
        far_off=factors.far_off(standards),
        left_out=dict(found.left_out),
        back_test=test.shares,
        tested=test.tested,
        mean_ratio=test.mean_ratio,
        order_test=test.order_shares,
        orders_tested=test.orders,
        correlation=together.value if together else None,
        is_correlated=bool(delays.correlation),
        breakdowns=breakdowns,
        unit=log.clock.unit,
    )
    return attrs.evolve(delays, learnt=learnt)


def learn(
    log: object,
    *,
    shop: JobShop | None = None,
    downtime: object = None,
    columns: Mapping[str, str | None] | None = None,
    sheet: str | None = None,
    unit: str | None = None,
    time_zero: datetime.date | str | None = None,
    day_first: bool | None = None,
    decimal_mark: str | None = None,
    encoding: str | None = None,
    format: str | None = None,
    mapping: FilePath | None = None,
) -> Delays:
    """Return the delays that a shop's bookings show. Print them to see what was learnt, and its back-test.

    A step's actual time is the sum of its bookings, and its factor is that over its planned time. With no planned time,
    it is compared with the median time for a piece of the same part and step in the other orders. A quantity or
    a planned time that is out of line is not learnt from, and a warning names its row.

    Args:
        log: a file or a DataFrame with an order, a step, a machine, a start and an end in each row. It may also have
            the columns `planned`, `part` and `quantity`.
        shop: its machines' closed time is taken off the bookings, and its durations serve as planned times.
        downtime: past breakdowns, with a machine, a start and an end in each row. They are taken off the bookings,
            and become the delays' `breakdowns`.
        columns, sheet, unit, time_zero, day_first, decimal_mark, encoding, format, mapping: as for `read`.
    """
    options = Options(
        columns=columns,
        sheet=sheet,
        unit=unit,
        time_zero=time_zero,
        day_first=day_first,
        decimal_mark=decimal_mark,
        encoding=encoding,
        format=format,
    )
    notes = Notes()
    delays = learnt_from(log, shop, downtime, saved_mapping.applied(mapping, options), notes)
    notes.warn()
    return delays
