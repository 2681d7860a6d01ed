"""The registry of fields: everything that a column can be read as. To teach the reader a column, begin here."""

from enum import Enum, StrEnum, auto

import attrs

from instances.dates import SECONDS
from instances.formats.tables.meaning.headings import MEASURE, MONEY, UNIT_OF_AMOUNT, Heading


class Holds(Enum):
    """What the cells of a field hold. That decides which columns can be the field, and how a cell is read."""

    NAME = auto()
    RANK = auto()  # a place in an order, such as 10 or "Op 20"
    LENGTH = auto()  # of time
    MOMENT = auto()  # a date, or a time from time 0
    NUMBER = auto()
    COUNT = auto()
    AMOUNT = auto()  # of goods, in pieces, kilograms or trays
    SHARE = auto()
    RATE = auto()  # pieces in a unit of time
    UNIT = auto()
    FLAG = auto()
    TEXT = auto()


class Topic(StrEnum):
    """What a table is about. The value is how users name it."""

    OPERATIONS = "operations"
    STEPS = "steps"
    STEP_MACHINES = "step machines"
    ORDERS = "orders"
    MACHINES = "machines"
    PEOPLE = "people"
    SHIFTS = "shifts"
    DOWNTIME = "downtime"
    OVERTIME = "overtime"
    CHANGEOVERS = "changeovers"
    MACHINE_MATRIX = "machine matrix"
    TIME_MATRIX = "time matrix"
    SETTINGS = "settings"
    ARCS = "arcs"
    LINE = "line"
    TRAVEL = "travel"
    PROGRESS = "progress"


def _ranked(names: str) -> dict[str, int]:
    return {name: rank for rank, name in enumerate(names.split(", "))}


@attrs.frozen(eq=False)
class Field:
    """Something that a column can be read as.

    Attributes:
        name: how a mapping and the messages name it.
        holds: what its cells hold.
        topics: the tables that can have it.
        names: what people call it, the best first. A unit, and a closing "id", "no" or "name", make no difference.
        repeats: whether a table may have several columns of it.
    """

    name: str
    holds: Holds
    topics: set[Topic]
    names: dict[str, int] = attrs.field(converter=_ranked)
    repeats: bool = False

    @property
    def usual_name(self) -> str:
        return next(iter(self.names))

    def _suits_unit(self, header: Heading) -> bool:
        """Return whether the header's unit leaves it possible that the column is this field."""
        if header.unit == MONEY:
            return False
        if header.is_rate or self.holds is Holds.RATE:
            return header.is_rate and self.holds is Holds.RATE
        if self.holds is Holds.AMOUNT:
            is_priority = header.words == "weight" and not header.unit and not header.pieces
            suits_pieces = not header.pieces or self.name == "size_per_piece"
            is_throughput = "per" in header.unit.split()  # as in kg/h, or hours per day
            return header.unit not in (*SECONDS, "%") and suits_pieces and not is_priority and not is_throughput
        if header.pieces and self.holds is not Holds.LENGTH:
            return False
        if self.holds in (Holds.RANK, Holds.FLAG) or self.name == "weight":
            return header.unit not in (*SECONDS, "%") and not MEASURE.fullmatch(header.unit)
        if self.holds is Holds.COUNT:
            return header.unit in ("", "pcs", "pieces", "parts", "no", "count")
        if self.holds in (Holds.NAME, Holds.NUMBER):
            return header.unit != "%" and (header.words == header.stem or header.unit not in SECONDS)
        return True

    def rank(self, header: Heading) -> tuple[int, int] | None:
        """Return how well the header names this field, where less is better; or `None` if it does not."""
        if header.words in self.names and not header.qualifier and self.holds in (Holds.TEXT, Holds.UNIT):
            return self.names[header.words], 0  # as "days" is no unit here
        if not self._suits_unit(header):
            return None
        if self.name == "duration" and header.pieces:
            return None
        if header.is_rate or (self.name == "time_per_piece" and header.pieces):
            # Any name for a duration will do, since the unit says the rest.
            return self._rank_of(header) or FIELDS["duration"]._rank_of(header)
        if self.name == "size_per_piece" and header.pieces:
            return self._rank_of(header) or FIELDS["size"]._rank_of(header)
        return self._rank_of(header)

    def _rank_of(self, header: Heading) -> tuple[int, int] | None:
        if header.qualifier:
            spellings = [f"{header.qualifier} {header.stem}", f"{header.stem} {header.qualifier}"]
            if header.stem in FIELDS["duration"].names and self.holds is Holds.LENGTH:
                spellings += [f"{header.qualifier} time", header.qualifier]
        else:
            spellings = [header.words, header.stem, header.bare]
            if header.unit in SECONDS and self.holds is Holds.LENGTH:  # "machine hours" is a machine time
                spellings.append(f"{header.stem} time".strip())
            if self.holds is Holds.AMOUNT:  # as in "capacity in kg"
                spellings.append(UNIT_OF_AMOUNT.sub("", header.stem))
            if not header.stem and (header.pieces or header.is_rate):
                spellings.append("time")
        ranks = [(self.names[text], looseness) for looseness, text in enumerate(spellings) if text in self.names]
        if not header.stem and self.name == "duration" and ranks:
            return len(self.names), 0  # a bare "hours" is the last resort
        return min(ranks, default=None)


_STEPS = {Topic.OPERATIONS, Topic.STEPS, Topic.STEP_MACHINES}
_WORK = _STEPS | {Topic.ORDERS}
_HOURS = {Topic.SHIFTS, Topic.DOWNTIME, Topic.OVERTIME}
_OF_MACHINES = {Topic.MACHINES, Topic.SHIFTS}
_PEOPLE = {Topic.PEOPLE}
_LINE = {Topic.LINE}

# Where a header names several fields, the earlier one gets it.
_REGISTRY = [
    Field(
        "job",
        Holds.NAME,
        _WORK | {Topic.MACHINE_MATRIX, Topic.TIME_MATRIX, Topic.PROGRESS},
        "job, order, work order, wo, production order, manufacturing order, mo, shop order, sales order, "
        "customer order, job order, jobs, orders, lot, project, auftrag, fertigungsauftrag, case",
    ),
    Field(
        "operation",
        Holds.NAME,
        _STEPS | {Topic.PROGRESS},
        "operation, op, task, operations, tasks, activity, process, process step, stage, phase, step, arbeitsgang, "
        "vorgang, oper, opr, operation per activity",
    ),
    Field(
        "count",
        Holds.COUNT,
        _OF_MACHINES | _PEOPLE,
        "count, head count, headcount, heads, crew size, team size, number of people, machine count, "
        "number of machines, no of machines, num machines, n machines, machines, quantity, qty, units, "
        "number of units, parallel machines, parallel, machines available, available machines, anzahl",
    ),
    Field(
        "machine",
        Holds.NAME,
        _STEPS - {Topic.STEPS} | _HOURS | {Topic.MACHINES, Topic.CHANGEOVERS, Topic.PROGRESS},
        "machine, machines, work center, work centre, workcenter, workcentre, resource, workstation, work station, "
        "station, equipment, wc, mc, eligible machines, alternative machines, allowed machines, possible machines, "
        "machine options, required machine, machine required, assigned machine, machine type, maschine, "
        "machine group, resource group, primary machine, primary work center",
    ),
    Field(
        "person",
        Holds.NAME,
        _HOURS | _PEOPLE,
        "person, people, employee, worker, operator, staff, crew, team, tool, fixture, mitarbeiter",
    ),
    Field(
        "skills",
        Holds.TEXT,
        _PEOPLE,
        "skills, skill, role, roles, qualification, qualifications, qualified for, trade, can do, can run, "
        "can operate, qualified machine, qualified machines",
    ),
    Field("shift", Holds.NAME, _PEOPLE | _OF_MACHINES, "shift, shifts, shift pattern, shift model, schicht"),
    Field(
        "crew_size",
        Holds.COUNT,
        _STEPS,
        "crew size, team size, number of people, number of operators, number of workers, no of operators, "
        "people needed, people required, operators needed, operators required, workers needed, workers required, "
        "head count, headcount, manning, number of men, no of men",
    ),
    Field(
        "operator",
        Holds.NAME,
        _STEPS | {Topic.MACHINES},
        "operator, operators, worker, workers, person, employee, crew, staff, labour, labor, skill, required skill, "
        "skill required, operator skill, qualified operators, operated by, run by, bediener, trade",
        repeats=True,
    ),
    Field("setter", Holds.NAME, _STEPS, "setter, setters, setup by, set up by, setup operator, setup crew, einrichter"),
    Field(
        "tool",
        Holds.NAME,
        _STEPS,
        "tool, tools, tooling, fixture, fixtures, jig, mould, mold, die, werkzeug",
        repeats=True,
    ),
    Field("needs", Holds.NAME, _STEPS, "needs"),
    Field("with", Holds.NAME, _STEPS - {Topic.STEPS}, "with"),
    Field(
        "crew",
        Holds.TEXT,
        {Topic.PROGRESS},
        "crew, people, operator, operators, setter, worker, person, tool, fixture",
        repeats=True,
    ),
    Field(
        "unlimited",
        Holds.FLAG,
        _OF_MACHINES,
        "unlimited, outside, outside work, external, subcontractor, subcontracted, outsourced, infinite capacity",
    ),
    Field(
        "alternative",
        Holds.NAME,
        _STEPS - {Topic.STEPS},
        ", ".join(
            f"{word} {machine}"
            for word in ("alternative", "alternate", "alt", "backup", "secondary", "substitute")
            for machine in ("machine", "machines", "work center", "work centre", "workcenter", "resource", "wc")
        )
        + ", alternative, alternatives",
        repeats=True,
    ),
    Field(
        "group",
        Holds.NAME,
        _OF_MACHINES,
        "group, machine group, machine type, type, resource group, resource type, work center, work centre, "
        "workcenter, workcentre, pool, machine class, class, category, department, station, workstation, gruppe",
    ),
    Field(
        "time_per_piece",
        Holds.LENGTH,
        _STEPS,
        "piece time, unit time, unit processing time, unit run time, cycle time, cycle, stuckzeit",
    ),
    Field(
        "rate",
        Holds.RATE,
        _STEPS,
        "rate, run rate, production rate, output, throughput, speed, pieces, pcs, parts, units, items, qty, quantity, "
        "stk, stuck",
    ),
    Field(
        "duration",
        Holds.LENGTH,
        _STEPS | {Topic.DOWNTIME, Topic.OVERTIME},
        "duration, processing time, process time, proc time, processing duration, operation time, op time, run time, "
        "runtime, machine time, machining time, task time, task duration, operation duration, standard time, "
        "nominal duration, nominal time, nominal, most likely, most likely time, expected duration, "
        "estimated duration, estimated time, planned duration, planned time, time required, processing, run, time, "
        "times, pt, dur, dauer, bearbeitungszeit, estimated, planned, standard, likely, likely time, likely duration, "
        "most likely duration, batch time, shot time",
    ),
    Field(
        "sequence",
        Holds.RANK,
        _STEPS,
        "sequence, seq, operation sequence, op sequence, op seq, operation seq, sequence in job, operation order, "
        "op order, task order, step order, process order, routing sequence, routing step, step, operation no, op no, "
        "operation number, op number, operation nr, op nr, position, pos, reihenfolge, step seq, step sequence",
    ),
    Field(
        "setup",
        Holds.LENGTH,
        _STEPS,
        "setup, setup time, set up, set up time, setup duration, preparation, preparation time, prep time, rustzeit",
    ),
    Field("setup_within", Holds.LENGTH, _STEPS, "of which setup"),
    Field(
        "deviation",
        Holds.LENGTH,
        _STEPS,
        "deviation, max deviation, duration deviation, time deviation, deviations, uncertainty, overrun, abweichung",
    ),
    Field(
        "max_duration",
        Holds.LENGTH,
        _STEPS,
        "max duration, maximum duration, duration max, pessimistic, pessimistic time, pessimistic duration, "
        "worst case, worst case time, worst case duration, max time, maximum time, max processing time, "
        "longest duration, worst, worst time, longest time",
    ),
    Field(
        "min_duration",
        Holds.LENGTH,
        _STEPS,
        "min duration, minimum duration, optimistic, optimistic time, optimistic duration, best case, "
        "best case time, best case duration, min time, minimum time, min processing time, best, best time, "
        "shortest duration, shortest time",
    ),
    Field(
        "wait",
        Holds.LENGTH,
        _STEPS,
        "wait, wait time, waiting time, wait after, cooling, cooling time, cool down, drying, drying time, curing, "
        "curing time, cure time, lag, time lag, min lag, min wait, minimum wait, liegezeit",
    ),
    Field(
        "transport",
        Holds.LENGTH,
        _STEPS,
        "transport, transport time, transportation time, transfer time, transfer, move time, travel time",
    ),
    Field(
        "unbroken",
        Holds.FLAG,
        _STEPS,
        "unbroken, uninterruptible, non interruptible, no pause, cannot pause, no interruption, no split, "
        "non preemptive, continuous",
    ),
    Field(
        "unit",
        Holds.UNIT,
        _STEPS | {Topic.CHANGEOVERS},
        "unit, time unit, unit of time, uom, unit of measure, time uom, units, un, einheit, zeiteinheit",
        repeats=True,
    ),
    Field("base_quantity", Holds.NUMBER, _STEPS, "base quantity, base qty, per quantity, per qty, basismenge"),
    Field(
        "efficiency",
        Holds.SHARE,
        _STEPS - {Topic.STEPS} | _OF_MACHINES,
        "efficiency, machine efficiency, efficiency factor, efficiency rate, time efficiency, performance, oee, "
        "speed factor, wirkungsgrad",
    ),
    Field(
        "product",
        Holds.NAME,
        _WORK | {Topic.PROGRESS},
        "product, item, part, article, sku, material, product type, job type, part type, routing, artikel, produkt",
    ),
    Field(
        "product_text",
        Holds.NAME,
        {Topic.PROGRESS},
        "part desc, part description, product description, item description",
    ),
    Field(
        "planned",
        Holds.LENGTH,
        {Topic.PROGRESS},
        "planned, planned time, planned duration, standard, standard time, estimated, estimated time, estimate, "
        "estimated duration, target time, plan, sollzeit, vorgabezeit",
    ),
    Field(
        "pieces_done",
        Holds.NUMBER,
        {Topic.PROGRESS},
        "pieces done, done, qty done, quantity done, pcs done, qty completed, quantity completed, completed qty, "
        "completed quantity, pieces completed, good, good pieces, good qty, qty good, yield, produced, gutmenge",
    ),
    Field(
        "pieces_left",
        Holds.NUMBER,
        {Topic.PROGRESS},
        "pieces left, left, qty left, quantity left, pcs left, remaining, remaining qty, qty remaining, "
        "remaining quantity, quantity remaining, pieces remaining, open qty, open quantity, restmenge",
    ),
    Field("order_line", Holds.RANK, _WORK, "order line, line item, order item, so line, order position, line no"),
    Field(
        "quantity",
        Holds.NUMBER,
        _WORK | {Topic.PROGRESS},
        "quantity, qty, order quantity, order qty, quantity ordered, pieces, pcs, units, lot size, demand, menge, "
        "work order qty, work order quantity",
    ),
    Field(
        "transfer_quantity",
        Holds.NUMBER,
        _WORK,
        "transfer quantity, transfer qty, transfer batch, transfer batch size, transfer batch quantity, transfer lot, "
        "transfer lot size, transfer size, send ahead quantity, send ahead qty, send ahead, move quantity, move qty, "
        "overlap quantity, overlap qty, sublot size, weitergabemenge",
    ),
    Field("sublots", Holds.COUNT, _WORK, "sublots, number of sublots, transfer batches, number of transfer batches"),
    Field(
        "size",
        Holds.AMOUNT,
        _WORK,
        "size, oven size, oven load, oven space, load, load size, trays, number of trays, tray count, racks, baskets, "
        "pallets, weight, lot weight, order weight, total weight, mass, kg, gewicht",
    ),
    Field("size_per_piece", Holds.AMOUNT, _WORK, "piece weight, unit weight, part weight, item weight, stuckgewicht"),
    Field(
        "pieces_per_tray",
        Holds.NUMBER,
        _WORK,
        ", ".join(
            f"{pieces} per {tray}"
            for tray in ("tray", "rack", "basket", "pallet")
            for pieces in ("pieces", "pcs", "parts", "units", "qty", "quantity")
        ),
    ),
    Field(
        "recipe",
        Holds.NAME,
        _WORK,
        "recipe, oven recipe, oven program, oven programme, furnace program, heat treatment recipe, rezept",
    ),
    Field(
        "oven_capacity",
        Holds.AMOUNT,
        _OF_MACHINES,
        "oven capacity, furnace capacity, kiln capacity, batch capacity, load capacity, max load, maximum load, "
        "max batch size, batch size, capacity, trays, kapazitat",
    ),
    Field(
        "release",
        Holds.MOMENT,
        _WORK,
        "release, release date, release time, released, earliest start, earliest start date, earliest start time, "
        "ready, ready time, ready date, arrival, arrival time, arrival date, available from, not before, "
        "material available, material date, freigabe",
    ),
    Field("step_release", Holds.MOMENT, _STEPS, "step release, operation release, step date, step not before"),
    Field(
        "due",
        Holds.MOMENT,
        _WORK,
        "due, due date, duedate, due time, deadline, delivery date, delivery, due by, required by, required date, "
        "need date, need by, ship date, promised date, latest finish, latest end, liefertermin",
    ),
    Field(
        "given",
        Holds.MOMENT,
        _WORK,
        "given date, confirmed date, confirmed, confirmed delivery, confirmed delivery date, confirmed due date, "
        "committed date, date given, date confirmed, given, bestatigter termin",
    ),
    Field("ship_at", Holds.TEXT, _WORK, "ship at, ships at, shipping times, shipping days, departure times"),
    Field("collected_at", Holds.TEXT, {Topic.MACHINES}, "collected at, collection times, collection days"),
    Field("returned_at", Holds.TEXT, {Topic.MACHINES}, "returned at, return times, return days"),
    Field(
        "weight",
        Holds.NUMBER,
        _WORK,
        "weight, job weight, order weight, tardiness weight, priority weight, importance, penalty, tardiness penalty",
    ),
    Field(
        "family",
        Holds.NAME,
        _WORK | _OF_MACHINES,
        "family, product family, setup family, job family, part family, setup group, changeover group, "
        "current family, initial family, set up for, familie",
    ),
    Field(
        "predecessors",
        Holds.TEXT,
        _WORK,
        "predecessors, predecessor, after, depends on, dependencies, dependency, preceded by, prerequisites, "
        "prerequisite, pred, preds, predecessor operations, predecessor operation, predecessor tasks, "
        "predecessor task, previous operation, precedence, vorganger",
    ),
    Field("successors", Holds.TEXT, _STEPS, "successor steps"),
    Field("or_else_group", Holds.NAME, _STEPS - {Topic.STEPS}, "or else group"),
    Field("row_kind", Holds.TEXT, _STEPS, "row kind"),
    Field("basis", Holds.TEXT, _STEPS, "time is for"),
    Field("pieces_per_cycle", Holds.NUMBER, _STEPS, "pieces at a time"),
    Field("valid_to", Holds.TEXT, _STEPS, "version valid to"),
    Field("in_use", Holds.TEXT, _STEPS | _PEOPLE | {Topic.MACHINES}, "row in use"),
    Field("chain", Holds.FLAG, _WORK, "chain, sequential"),
    Field("status", Holds.TEXT, _WORK, "status, state, order status, operation status, job status, system status"),
    Field("done", Holds.FLAG, _WORK, "done, completed, complete, finished, is done, erledigt"),
    Field("first", Holds.TEXT, _OF_MACHINES, "first, first operations, runs first, frozen"),
    Field(
        "days",
        Holds.TEXT,
        _PEOPLE | {Topic.SHIFTS, Topic.DOWNTIME},
        "days, day, weekdays, weekday, day of week, working days, tage",
    ),
    Field("repeats", Holds.TEXT, {Topic.DOWNTIME}, "repeats, repeat, recurs, recurrence, recurring, frequency"),
    Field(
        "from",
        Holds.MOMENT,
        _HOURS | _PEOPLE | {Topic.PROGRESS},
        "from, start, actual start, started, begin, start time, start date, shift start, opens, open, date, "
        "down from, von, beginn, start timestamp",
    ),
    Field(
        "to",
        Holds.MOMENT,
        _HOURS | _PEOPLE | {Topic.PROGRESS},
        "to, end, actual end, ended, until, end time, end date, shift end, closes, close, finish, down until, "
        "down to, bis, ende, end timestamp, complete timestamp",
    ),
    Field("date", Holds.MOMENT, _HOURS | {Topic.PROGRESS}, "date, day, on, datum"),
    Field(
        "break",
        Holds.TEXT,
        _PEOPLE | {Topic.SHIFTS},
        "break, breaks, break time, break duration, lunch, lunch break, pause",
    ),
    Field("period", Holds.LENGTH, {Topic.SHIFTS}, "period, repeats every"),
    Field(
        "source",
        Holds.NAME,
        {Topic.CHANGEOVERS, Topic.ARCS},
        "from, from family, from product, from job, from operation, from type, previous, before, source, von",
    ),
    Field(
        "target",
        Holds.NAME,
        {Topic.CHANGEOVERS, Topic.ARCS},
        "to, to family, to product, to job, to operation, to type, next, after, target, nach",
    ),
    Field(
        "changeover",
        Holds.LENGTH,
        {Topic.CHANGEOVERS},
        "time, changeover, changeover time, setup, setup time, duration, cleaning time",
    ),
    Field("height", Holds.TEXT, {Topic.ARCS}, "height"),
    Field("setting", Holds.TEXT, {Topic.SETTINGS}, "setting"),
    Field("value", Holds.TEXT, {Topic.SETTINGS}, "value"),
    Field("station", Holds.NAME, _LINE, "station, step, process, bath, stage, tank"),
    Field(
        "min",
        Holds.LENGTH,
        _LINE,
        "min, minimum, min time, minimum time, min soak, min soak time, soak min, t min, tmin, lower, lower bound",
    ),
    Field(
        "max",
        Holds.LENGTH,
        _LINE,
        "max, maximum, max time, maximum time, max soak, max soak time, soak max, t max, tmax, upper, upper bound",
    ),
    Field(
        "move",
        Holds.LENGTH,
        _LINE,
        "move, move time, loaded move, loaded move time, transfer, transfer time, transport, transport time",
    ),
    Field("position", Holds.MOMENT, _LINE, "position, pos, location, track position"),
    Field(
        "capacity",
        Holds.COUNT,
        _LINE,
        "capacity, places, slots, parallel, parallel tanks, parallel baths, tanks, baths, number of tanks, "
        "number of baths, no of tanks, no of baths, tank count, tank capacity, count, kapazitat",
    ),
    Field("tank", Holds.NAME, _LINE, "tank, shared tank, same tank, physical tank, tank label"),
    Field("loading_window", Holds.FLAG, _LINE, "loading window"),
    Field("travel", Holds.LENGTH, {Topic.TRAVEL}, "travel"),
]

FIELDS = {field.name: field for field in _REGISTRY}
WORK_TIMES = ("duration", "time_per_piece", "rate")  # any one of these says how long an operation takes


def fields_of(topic: Topic) -> list[Field]:
    return [field for field in _REGISTRY if topic in field.topics]


def names_a_field(header: Heading) -> bool:
    return any(field.rank(header) for field in _REGISTRY)
