"""Orders: each joined to its routing, with what its own row and its steps' rows say of it."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple, TypeVar

import attrs

from instances import limits
from instances.dates import spell_date
from instances.departures import Departures
from instances.errors import InputError, listed, suggestion
from instances.formats.open_points import Answer
from instances.formats.reading import Enquiry, Notes, Options
from instances.formats.tables.grid.grids import Row
from instances.formats.tables.joins.routings import Routing, Step
from instances.formats.tables.meaning.columns import Column
from instances.formats.tables.meaning.entries import Cell
from instances.formats.tables.meaning.headings import heading
from instances.formats.tables.typed.records import LotFacts, OrderFacts, OrderRecord, Records, Stated
from instances.jobs import PART
from instances.values import Time

T = TypeVar("T")

_RELEASE = attrgetter("release")


class _Pair(NamedTuple):
    """A job's `name`, its `routing`, and its `own` row if there is a table of orders."""

    name: str
    routing: Routing
    own: OrderRecord | None

    def stated(self, fact: Callable[[OrderFacts], Stated[T] | None]) -> list[Stated[T]]:
        """Return what its own row says, or else what the rows of its steps do."""
        own = fact(self.own.facts) if self.own else None
        if own:
            return [own]
        return [stated for record in self.routing.records if (stated := fact(record.facts))]


class Order(NamedTuple):
    """A job, before its steps become operations.

    Attributes:
        part_of: the order of which it is one line, or else its own name.
        after: what its first steps wait for, as it is written.
        shares_family: whether its family is that of all its steps, which then need none of their own.
        quantity_cell: where its quantity should stand, if it has a row of its own.
        lot: what that row says of its lot.
        done: the word by which it is marked as done, or "".
        labels: its product, and what its own row has in the columns that are not read.
    """

    name: str
    part_of: str
    place: str
    steps: Sequence[Step]
    release: Time = 0
    due: Time | None = None
    given: Time | None = None
    shipping: Departures | None = None
    weight: Time = 1
    chain: bool = True
    family: str | None = None
    shares_family: bool = False
    quantity: Time | None = None
    quantity_cell: Cell | None = None
    lot: LotFacts = LotFacts()
    after: Mapping[str, Cell] = {}
    done: str = ""
    labels: Mapping[str, str] = {}

    def quantity_for(self, needed_by: str) -> Time:
        """Return the quantity, or refuse an order that has none."""
        if self.quantity is None:
            raise InputError(f"{self.place}: order {self.name} has no quantity, and {needed_by} needs it")
        return self.quantity


def _by_product(rows: Sequence[OrderRecord], routings: Mapping[str, Routing], notes: Notes) -> list[_Pair]:
    """Give each order its product's routing."""
    products = [row.facts.product.value if row.facts.product else "" for row in rows]
    for row, product in zip(rows, products):
        if product not in routings and not row.done and row.facts.product:
            raise InputError(
                f"{row.place}: {row.facts.product.cell.what} {product!r} has no routing{suggestion(product, routings)}"
            )
    unused = routings.keys() - set(products)
    if unused:
        notes.facts.append(f"no order is for product {listed(sorted(unused))}")
    lines_of_job = Counter(row.job for row in rows)
    names = []
    for row, product in zip(rows, products):
        if row.job is None:
            names.append(product)
        elif lines_of_job[row.job] > 1:
            names.append(f"{row.job}/{row.facts.order_line or product}")
        else:
            names.append(row.job)
    namesakes = Counter(names)
    seen = Counter[str]()
    pairs = []
    for name, product, row in zip(names, products, rows):
        seen[name] += 1
        unique_name = f"{name} #{seen[name]}" if namesakes[name] > 1 else name
        pairs.append(_Pair(unique_name, routings.get(product, Routing(product)), row))
    return pairs


def _by_job(rows: Sequence[OrderRecord], routings: Mapping[str, Routing], notes: Notes) -> list[_Pair]:
    """Give each routing the row of its order, or of its line of that order."""
    own: dict[str, OrderRecord] = {}
    for row in rows:
        item = row.facts.order_line or (row.facts.product.value if row.facts.product else "")
        name = f"{row.job}/{item}" if f"{row.job}/{item}" in routings else str(row.job)
        if own.setdefault(name, row) is not row:
            raise InputError(f"{row.place}: order {name} is listed twice")
    with_steps = {*routings, *(routing.order for routing in routings.values())}
    idle = [name for name, row in own.items() if name not in with_steps and not row.done]
    if idle:
        notes.doubt(
            "idle",
            f"{own[idle[0]].place}: order {listed(idle)} has no operations, and is left "
            f"out{suggestion(idle[0], routings)}",
        )
    pairs = [_Pair(name, routing, own.get(name) or own.get(routing.order)) for name, routing in routings.items()]
    unlisted = [pair.name for pair in pairs if pair.own is None]
    if rows and unlisted:
        notes.doubt("unlisted", f"job {listed(unlisted)} is not among the orders, and is planned without their columns")
    return pairs


def _clash(job: str, found: Sequence[Stated[object]]) -> str | None:
    """Return the complaint that a job's rows differ in something that only the job has, if they do."""
    for stated in reversed(found):
        if stated.value != found[0].value:
            cell = stated.cell
            return f"{cell.row.place}: {cell.what} differs between the rows of job {job}, but only a job has one"
    return None


def _the_one(job: str, found: Sequence[Stated[T]]) -> T | None:
    clash = _clash(job, found)
    if clash:
        raise InputError(f"{clash}; columns= (--column) can have it ignored")
    return found[0].value if found else None


def _the_latest(job: str, found: Sequence[Stated[Time]], notes: Notes) -> Time | None:
    clash = _clash(job, found)
    if clash:
        notes.doubt(found[0].cell.column.field, f"{clash}; the latest counts")
    return max((stated.value for stated in found), default=None)


def _release(pair: _Pair) -> Time:
    """Return the job's release: that of its own row, or else the one that its steps have from the first on.

    Other dates in the rows of its steps hold for those steps alone.
    """
    if pair.own and pair.own.facts.release:
        return pair.own.facts.release.value
    dates = {stated.value for stated in pair.stated(lambda facts: facts.release)}
    if len(dates) == 1 and pair.routing.steps[0].release >= min(dates):
        return min(dates)
    return 0


def _is_one_graph(steps: Sequence[Step]) -> bool:
    """Return whether the predecessors within a job join all its steps, and say more than the order of its rows."""
    if not any(step.after for step in steps):
        return False
    names = {step.name for step in steps}
    arcs = {(other, step.name) for step in steps for other in step.after if other in names}
    in_a_row = {(one.name, other.name) for one, other in pairwise(steps)}
    return len(arcs) >= len(steps) - 1 and {name for arc in arcs for name in arc} == names and not in_a_row <= arcs


def _is_chain(pair: _Pair, notes: Notes) -> bool:
    chain = _the_one(pair.name, pair.stated(lambda facts: facts.chain))
    if chain is not None or not _is_one_graph(pair.routing.steps):
        return chain is not False
    notes.doubt(
        "graph",
        f"the steps of {pair.name} follow only their predecessors, and may overlap; "
        f"a column 'chain' with yes keeps them in a row",
    )
    return False


def _quantity(pair: _Pair, options: Options, notes: Notes) -> Time | None:
    """Return the quantity of its own row, or else the first that a step gives."""
    found = pair.stated(lambda facts: facts.quantity)
    if not found:
        return None
    counts = any(option.times.per_piece is not None for step in pair.routing.steps for option in step.options.values())
    if not counts and options.per_piece is None:
        notes.doubt(
            "quantity",
            f"a quantity (column {found[0].cell.column.header!r}) stands beside a plain duration, which is read as "
            "that of the whole order; per_piece=True (--per-piece) multiplies them, and per_piece=False "
            "(--no-per-piece) confirms this",
            Answer("the duration is for one piece", "per_piece", True),
        )
    return found[0].value


def _with_family(order: Order, pair: _Pair, product_is_family: bool) -> Order:
    if pair.own and pair.own.family:
        return order._replace(family=pair.own.family)
    families = {step.rules.family for step in order.steps}
    if len(families) == 1 and None not in families and not (pair.own and pair.own.has_family_column):
        return order._replace(family=families.pop(), shares_family=True)
    if product_is_family:
        return order._replace(family=_the_one(pair.name, pair.stated(lambda facts: facts.product)))
    return order


def _labels(pair: _Pair, records: Records) -> dict[str, str]:
    labels = {}
    products = pair.stated(lambda facts: facts.product)
    if products:
        labels[PART] = products[0].value
    if pair.own:
        labels |= records.labels.get(pair.own.place, {})
    return labels


def _order(pair: _Pair, records: Records, options: Options, notes: Notes) -> Order:
    own = pair.own
    steps = pair.routing.steps
    part_of = own.job if own and own.job else pair.routing.order
    place = own.place if own else pair.routing.records[0].place
    if (own and own.done) or all(step.done for step in steps):
        return Order(pair.name, part_of, place, steps, done=(own and own.done) or steps[0].done)
    release = _release(pair)
    if records.start:
        release = max(0, release)  # what came before time 0 is there
    weight = _the_one(pair.name, pair.stated(lambda facts: facts.weight))
    shipping = _the_one(pair.name, pair.stated(lambda facts: facts.ship_at))
    return Order(
        name=pair.name,
        part_of=part_of,
        place=place,
        steps=steps,
        release=release,
        due=_the_latest(pair.name, pair.stated(lambda facts: facts.due), notes),
        given=_the_latest(pair.name, pair.stated(lambda facts: facts.given), notes),
        shipping=shipping or (records.ship_at.value if records.ship_at else None),
        weight=1 if weight is None else weight,
        chain=_is_chain(pair, notes),
        quantity=_quantity(pair, options, notes),
        quantity_cell=own.quantity_cell if own else None,
        lot=own.facts.lot if own else LotFacts(),
        after=own.after if own else {},
        labels=_labels(pair, records),
    )


def takes_routings_of_products(records: Records) -> bool:
    return records.by_product and any(row.facts.product for row in records.orders)


def _for_any_quantity(step: Step) -> Step:
    """Return an order's step as a further order would have it: not done, and with no date or quantity of its own."""
    options = [option._replace(times=option.times._replace(quantity=None, total=None)) for option in step.all_options]
    by_machine = {option.machine: option for option in reversed(options)}
    rules = step.rules._replace(release=None)
    return attrs.evolve(step, options=by_machine, all_options=options, rules=rules, release=0, done="")


def _enquired(enquiry: Enquiry, records: Records, routings: Mapping[str, Routing]) -> _Pair:
    """Return one more order, with the routing of its product, or else that of the last order for the same product."""
    by_product = dict(routings)
    if not records.by_product:
        of_orders = {str(row.job): row.facts.product.value for row in records.orders if row.facts.product}
        of_orders |= {row.owner: row.facts.product.value for row in records.steps if row.facts.product}
        by_product = {product: routings[job] for job, product in of_orders.items() if job in routings}
    if enquiry.product not in by_product:
        raise InputError(f"the book has no routing for {enquiry.product!r}{suggestion(enquiry.product, by_product)}")
    steps = [_for_any_quantity(step) for step in by_product[enquiry.product].steps]
    if all(option.times.per_piece is None for step in steps for option in step.all_options):
        raise InputError(f"the routing of {enquiry.product!r} has no time per piece, so a quantity cannot be quoted")
    cell = Cell(None, Column(0, "quantity", heading("quantity")), Row("the enquiry", []))
    alike = [row for row in records.orders if row.facts.product and row.facts.product.value == enquiry.product]
    lot = alike[-1].facts.lot._replace(size=None) if alike else LotFacts()
    facts = OrderFacts(quantity=Stated(enquiry.quantity, cell), product=Stated(enquiry.product, cell), lot=lot)
    family = alike[-1].family if alike else None
    own = OrderRecord("the enquiry", enquiry.name, facts, family, bool(family), None, {}, "")
    return _Pair(enquiry.name, Routing(enquiry.name, steps=steps), own)


def _doubt_time_zero(pairs: Sequence[_Pair], orders: Sequence[Order], records: Records, notes: Notes) -> None:
    """Where time 0 lies makes no difference if each order has its release."""
    waiting = [pair.name for pair, order in zip(pairs, orders) if not order.done and not pair.stated(_RELEASE)]
    if records.start and records.guesses_start and waiting:
        notes.doubt(
            "time 0",
            f"time 0 is taken to be {spell_date(records.start)}, the midnight before the earliest release, so "
            f"{listed(waiting, 3)} with no release cannot start sooner; time_zero= (--time-zero) gives another",
        )


def orders_of(records: Records, routings: Mapping[str, Routing], options: Options, notes: Notes) -> list[Order]:
    """Return all orders, with those that are done."""
    if takes_routings_of_products(records):
        pairs = _by_product(records.orders, routings, notes)
    else:
        pairs = _by_job(records.orders, routings, notes)
    pairs += [_enquired(enquiry, records, routings) for enquiry in options.enquiries]
    modes_of = {id(routing): sum(len(step.options) for step in routing.steps) for routing in routings.values()}
    limits.at_most(sum(len(pair.routing.steps) for pair in pairs), limits.OPERATIONS, "operations")
    limits.at_most(sum(modes_of.get(id(pair.routing), 0) for pair in pairs), limits.MODES, "modes")
    product_is_family = takes_routings_of_products(records) or bool(records.changeovers)
    orders = []
    for pair in pairs:
        order = _order(pair, records, options, notes)
        orders.append(order if order.done else _with_family(order, pair, product_is_family))
    _doubt_time_zero(pairs[: len(pairs) - len(options.enquiries)], orders, records, notes)
    return orders
