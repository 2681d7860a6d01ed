"""Stages 5 and 6: the records joined to orders and machines, and the checked shop made of those."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

import attrs

from instances import limits
from instances.errors import InputError, listed, place, suggestion
from instances.formats.reading import Notes, Options
from instances.formats.tables.joins.changeovers import changeovers_of
from instances.formats.tables.joins.fleet import Fleet
from instances.formats.tables.joins.lots import WHOLE_LOT, Lot, lots_of
from instances.formats.tables.joins.opening_hours import OpeningHours
from instances.formats.tables.joins.orders import Order, orders_of, takes_routings_of_products
from instances.formats.tables.joins.routings import Step, routings_of
from instances.formats.tables.meaning.entries import Cell
from instances.formats.tables.typed.records import NO_MACHINE, NeedText, Option, Records
from instances.jobs import Job, Mode, Operation
from instances.machines import Changeover, Machine
from instances.relays import Parties
from instances.resources import RUN, Resource
from instances.shop import CyclicShop, JobShop, rules_of
from instances.values import Time, simplest, spell


@attrs.frozen
class Book:
    """What the joins give: the `orders` with their steps, and the machines with their rules.

    Attributes:
        prefixes_names: whether an operation is called "job.step", as it is unless the steps' own names are unique.
        lots: by the name of an order that has parts or uses an oven, what follows from that.
    """

    records: Records
    orders: Sequence[Order]
    prefixes_names: bool
    fleet: Fleet
    machines: Sequence[Machine]
    resources: Sequence[Resource]
    changeovers: Sequence[Changeover]
    lots: Mapping[str, Lot]


def _to_do(order: Order) -> list[Step]:
    return [] if order.done else [step for step in order.steps if not step.done]


def _tell_what_is_done(orders: Sequence[Order], notes: Notes) -> None:
    words = [step.done or order.done for order in orders for step in order.steps if order.done or step.done]
    if len(words) == 1:
        notes.cautions.append(f"1 operation is marked done ({words[0]}), and left out")
    elif words:
        notes.cautions.append(f"{len(words)} operations are marked done ({listed(dict.fromkeys(words))}), and left out")


def _machines_and_people(
    records: Records, fleet: Fleet, used: Sequence[str], notes: Notes
) -> tuple[list[Machine], list[Resource]]:
    """Return the rules of all machines, and all resources. `used` are the machines that some operation may use."""
    unlimited = {NO_MACHINE}.intersection(used)
    families = {}
    first = defaultdict[str, list[str]](list)
    collected = {}
    returned = {}
    for row in records.machines:
        if not any((row.unlimited, row.family, row.first, row.collected, row.returned)):
            continue
        for name in fleet.named_in(row.machines) or used:
            first[name] += row.first
            if row.unlimited:
                unlimited.add(name)
            if row.family:
                families[name] = row.family
            if row.collected:
                collected[name] = row.collected.value
            if row.returned:
                returned[name] = row.returned.value
    hours = OpeningHours(records, fleet, used, unlimited, notes)
    machines = [
        Machine(
            name,
            **hours.of(name),
            family=families.get(name),
            first=first.get(name, ()),
            unlimited=name in unlimited,
            capacity=fleet.ovens[name].value if name in fleet.ovens else None,
            collected=collected.get(name),
            returned=returned.get(name),
        )
        for name in {*hours.owners, *unlimited, *first, *fleet.ovens}.difference(fleet.roster.names)
    ]
    resources = [Resource(name, **hours.of(name), first=first.get(name, ())) for name in fleet.roster.names]
    return machines, resources


def joined(records: Records, options: Options, notes: Notes) -> Book:
    """Stage 5: join rows to steps, routings to orders, and names to the machines and families that they stand for."""
    orders = orders_of(records, routings_of(records, options, notes), options, notes)
    _tell_what_is_done(orders, notes)
    fleet = Fleet(records, options, notes)
    steps = [(order, step) for order in orders for step in _to_do(order)]
    if not steps:
        raise InputError("every operation is marked done" if orders else "there are no operations")
    written = {machine for _, step in steps for machine in step.options if machine}
    used = sorted({member for machine in written for member in fleet.members(machine)})
    families = {step.rules.family or order.family or order.name for order, step in steps}
    names = [step.name for order in orders for step in order.steps]
    has_own_names = records.names_operations and not takes_routings_of_products(records)
    machines, resources = _machines_and_people(records, fleet, used, notes)
    return Book(
        records=records,
        orders=orders,
        prefixes_names=not has_own_names or len(set(names)) < len(names),
        fleet=fleet,
        machines=machines,
        resources=resources,
        changeovers=changeovers_of(records, fleet, families, notes),
        lots=lots_of(records, orders, fleet, {machine.name for machine in machines if machine.unlimited}, notes),
    )


def duration_and_deviation(option: Option, order: Order) -> tuple[Time, Time]:
    times = option.times
    quantity = order.quantity if times.quantity is None else times.quantity
    if quantity is None and (times.per_piece is not None or times.deviation_per_piece):
        if order.quantity_cell:
            raise InputError(f"{order.place}: {order.quantity_cell.what} is missing, and a time per piece needs it")
        raise InputError(f"{option.place}: there is a time per piece, but no quantity")
    if quantity and times.pieces_per_cycle:
        quantity = -(-quantity // times.pieces_per_cycle) * times.pieces_per_cycle
    duration = times.setup + times.run
    deviation = times.deviation
    if quantity:
        duration += quantity * (times.per_piece or 0)
        deviation += quantity * times.deviation_per_piece
    if times.total not in (None, duration, duration - times.setup):
        raise InputError(
            f"{option.place}: the duration is not setup + quantity × time per piece, which is {spell(duration)}; "
            f"have one of them ignored with columns= (--column)"
        )
    if times.deviation_share:
        deviation += times.deviation_share * duration
    return duration, deviation


def _common_needs(rows: Sequence[Option]) -> list[NeedText]:
    """Return the needs that all of a step's rows have, if they say any."""
    stated = [row.needs for row in rows if row.needs is not None]
    if not stated:
        return []
    common = Counter(stated[0])
    for needs in stated[1:]:
        common &= Counter(needs)
    in_order: list[NeedText] = []
    for need in stated[0]:
        if in_order.count(need) < common[need]:
            in_order.append(need)
    return in_order


class _JobMaker:
    def __init__(self, book: Book) -> None:
        self._book = book
        self._parties = Parties(book.resources)
        self._is_open = {
            self._name(order, step): not (step.done or order.done) for order in book.orders for step in order.steps
        }
        # By the name of a job, or of an order of several lines, the jobs of it that are not done.
        self._open_jobs = defaultdict[str, list[str]](list)
        for order in book.orders:
            for name in {order.name, order.part_of}:
                self._open_jobs[name] += [] if order.done else [order.name]
        self._modes_made = 0

    def _name(self, order: Order, step: Step) -> str:
        return f"{order.name}.{step.name}" if self._book.prefixes_names else step.name

    def _lot(self, order: Order) -> Lot:
        return self._book.lots.get(order.name, WHOLE_LOT)

    def _meant_by(self, word: str, order: Order, cell: Cell) -> list[str]:
        """Return a step of the same job, a step of another as "job.step", or whole jobs; less what is done."""
        cuts = [(word[: cut.start()], word[cut.end() :]) for cut in re.finditer(r" *[./:_ -] *", word)]
        if self._book.prefixes_names:
            candidates = [f"{order.name}.{word}", word, *(f"{job}.{step}" for job, step in cuts)]
        else:
            candidates = [word, *(step for job, step in cuts if job in self._open_jobs)]
        for name in candidates:
            if name in self._is_open:
                return [name] if self._is_open[name] else []
        if word in self._open_jobs:
            return self._open_jobs[word]
        if word == "0":
            return []
        known = [*self._is_open, *self._open_jobs][:5000]
        raise InputError(
            f"{cell.row.place}: {cell.what} name {word!r}, but there is no such operation or "
            f"job{suggestion(word, known)}"
        )

    def _workers(self, option: Option, common: Sequence[NeedText]) -> Sequence[str | None]:
        """Return those with whom a row takes its times: whom it needs beyond the step's `common` needs."""
        own = list((Counter(option.needs or common) - Counter(common)).elements())
        if option.worker:
            own.append(NeedText((option.worker,), None, "with"))
        if not own:
            return [None]
        if len(own) > 1 or own[0].during:
            raise InputError(
                f"{option.place}: the rows of one step may differ only in one person or tool, who is held from the "
                "changeover to the end; give them all the same setter, and beside a setter the same operator"
            )
        return self._book.fleet.roster.choices(own[0].names, option.place)

    def _modes_of_row(self, order: Order, step: Step, option: Option, needs: Sequence[NeedText]) -> Iterator[Mode]:
        fleet = self._book.fleet
        duration, deviation = duration_and_deviation(option, order)
        if max(duration, deviation) > limits.TIME:
            raise InputError(f"{option.place}: job {order.name} takes over {limits.TIME:,}; use a larger unit of time")
        if option.machine is None:
            yield Mode(None, duration, deviation)
            return
        setup = option.times.setup_within
        has_parts = self._lot(order).parts > 1 and fleet.ovens.keys().isdisjoint(fleet.members(option.machine))
        if has_parts or any(need.during for need in needs):  # only then does it matter
            setup += option.times.setup
        if setup > duration:
            raise InputError(f"{option.place}: the setup of {spell(setup)} is above the duration that it is a part of")
        workers: Sequence[str | None] = [None]
        if option.needs or option.worker:
            workers = self._workers(option, needs)
        for machine in fleet.members(option.machine):
            if machine != option.machine and machine in step.options:
                continue  # a row for the machine itself wins over one for its group
            times = [duration, deviation, setup]
            efficiency = option.times.efficiency or fleet.efficiency.get(machine)
            if efficiency:
                times = [simplest(Fraction(time, efficiency)) for time in times]
            for worker in workers:
                yield Mode(machine, times[0], times[1], setup=times[2], with_=worker, stated_setup=option.times.setup)

    def _modes(self, order: Order, step: Step, rows: Sequence[Option], needs: Sequence[NeedText]) -> list[Mode]:
        modes: dict[tuple[str | None, str | None], Mode] = {}
        for option in rows:
            for mode in self._modes_of_row(order, step, option, needs):
                is_further_row = step.options[option.machine] is not option
                if is_further_row and modes.get((mode.machine, mode.with_), mode) != mode:
                    raise InputError(f"{option.place}: machine {mode.machine} is given twice with the same people")
                modes[mode.machine, mode.with_] = mode
        if not modes:
            raise InputError(f"{option.place}: there are 0 machines {listed(step.options)} in use")
        self._modes_made += len(modes)
        limits.at_most(self._modes_made, limits.MODES, "modes")
        return list(modes.values())

    def _operators_of_machines(self, rows: Sequence[Option]) -> dict[str | None, tuple[str, ...]]:
        """Return by machine of a step who can run it. A step that says itself whom it needs takes no notice of that."""
        fleet = self._book.fleet
        for row in rows:
            has_an_operator = any(need.field in ("operator", "needs") for need in row.needs or ())
            if row.worker or row.needs == () or has_an_operator:
                return {}
        written = [row.machine for row in rows if row.machine]
        return {machine: fleet.operators_of(machine, name) for name in written for machine in fleet.members(name)}

    def _with_operator(self, mode: Mode, operators: Mapping[str | None, Sequence[str]], where: str) -> list[Mode]:
        """Return the mode once for each who can run its machine."""
        if not operators.get(mode.machine):
            return [mode]
        people = self._book.fleet.roster.choices(operators[mode.machine], where)
        return [attrs.evolve(mode, with_=person) for person in people]

    def _operation(self, order: Order, step: Step, words: Mapping[str, Cell]) -> Operation:
        after = [name for word, cell in words.items() for name in self._meant_by(word, order, cell)]
        rows = step.all_options
        needs = _common_needs(rows)
        of_machines = self._operators_of_machines(rows)
        modes = self._modes(order, step, rows, needs)
        first, *others = set(of_machines.values()) or [()]
        if others:
            modes = [staffed for mode in modes for staffed in self._with_operator(mode, of_machines, rows[0].place)]
        elif first:
            needs.append(NeedText(first, RUN if any(need.field == "setter" for need in needs) else None, "operator"))
        release = max(0, step.rules.release or 0)
        if step.release > order.release:
            release = max(release, step.release)
        with place(f"job {order.name}"):
            return Operation(
                modes,
                name=self._name(order, step),
                after=after,
                wait=step.rules.wait or 0,
                family=None if order.shares_family else step.rules.family,
                unbroken=bool(step.rules.unbroken),
                release=release,
                needs=tuple([self._book.fleet.roster.need(need, rows[0].place, self._parties) for need in needs]),
                size=self._lot(order).sizes.get(step.name, 1),
                recipe=self._lot(order).recipes.get(step.name),
                labels=self._book.records.labels.get(rows[0].place, {}),
            )

    def job(self, order: Order) -> Job:
        operations: list[Operation] = []
        for step in _to_do(order):
            words = step.after
            if order.after and (not operations or not order.chain):
                words = {**step.after, **order.after}
            operations.append(self._operation(order, step, words))
        with place(f"{order.place}, job {order.name}"):
            return Job(
                operations,
                name=order.name,
                release=order.release,
                due=order.due,
                given=order.given,
                shipping=order.shipping,
                quantity=order.quantity,
                labels=order.labels,
                weight=order.weight,
                family=order.family,
                chain=order.chain,
                parts=self._lot(order).parts,
            )


def shop_of(book: Book, name: str) -> JobShop | CyclicShop:
    """Stage 6: return the shop, which checks itself as it is made."""
    records = book.records
    maker = _JobMaker(book)
    jobs = [maker.job(order) for order in book.orders if not order.done]
    if records.settings.is_cyclic:
        return CyclicShop(jobs, wip=records.settings.wip, arcs=records.arcs, name=name)
    unit = records.unit if records.states_unit or records.start else None
    shop = JobShop(
        jobs,
        machines=book.machines,
        resources=book.resources,
        changeovers=book.changeovers,
        start=records.start,
        unit=unit,
        name=name,
    )
    # A plain table whose headers all name one unit is a plain shop, which any format holds.
    if unit != records.unit and rules_of(shop):
        return attrs.evolve(shop, unit=records.unit)
    return shop
