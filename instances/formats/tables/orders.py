"""Jobs, from routings and from what a table says of each order."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from instances import limits
from instances.errors import InputError, listed, place, suggestion
from instances.formats.tables.cells import CellReader, is_blank
from instances.formats.tables.steps import Routing, Step, is_done, without_totals
from instances.formats.tables.table import Cell, Entry, has, place_of
from instances.jobs import Job, Operation
from instances.values import Time


class _Order(NamedTuple):
    """`own` is its row in a table of orders, if there is one."""

    name: str
    routing: Routing
    own: Entry

    def cells(self, role: str) -> list[Cell]:
        """What its own row says, or else what the rows of its steps do."""
        entries = [self.own] if has(self.own, role) else self.routing.entries
        return [entry[role] for entry in entries if role in entry and not is_blank(entry[role].value)]


def _by_product(orders: list[Entry], routings: Mapping[str, Routing], reader: CellReader) -> list[_Order]:
    names, products = [], []
    for entry in orders:
        with place(place_of(entry)):
            products.append(reader.name(entry["product"], "product"))
            names.append(reader.name(entry["job"], "job") if "job" in entry else products[-1])
            if products[-1] not in routings and not is_done(entry, reader):
                raise InputError(
                    f"{entry['product'].what} {products[-1]!r} has no routing{suggestion(products[-1], routings)}"
                )
    if unused := routings.keys() - set(products):
        reader.notes.facts.append(f"no order is for product {listed(sorted(unused))}")
    lines, seen = Counter(names), Counter[str]()
    for index, (entry, product) in enumerate(zip(orders, products)):
        if lines[names[index]] > 1:  # an order of several lines, or a product that is ordered again
            seen[names[index]] += 1
            names[index] += f"/{product}" if "job" in entry else f" #{seen[names[index]]}"
    return [
        _Order(name, routings.get(product, Routing()), entry) for name, product, entry in zip(names, products, orders)
    ]


def _by_job(orders: list[Entry], routings: Mapping[str, Routing], key: str, reader: CellReader) -> list[_Order]:
    own: dict[str, Entry] = {}
    for entry in orders:
        with place(place_of(entry)):
            if own.setdefault(name := reader.name(entry["job"], key), entry) is not entry:
                raise InputError(f"order {name} is listed twice")
    if idle := [name for name, entry in own.items() if name not in routings and not is_done(entry, reader)]:
        reader.notes.doubt(
            "idle",
            f"{place_of(own[idle[0]])}: order {listed(idle)} has no operations, and is left "
            f"out{suggestion(idle[0], routings)}",
        )
    if orders and (unlisted := [name for name in routings if name not in own]):
        reader.notes.doubt(
            "unlisted", f"job {listed(unlisted)} is not among the orders, and is planned without their columns"
        )
    return [_Order(name, routing, own.get(name, {})) for name, routing in routings.items()]


def _one(
    order: _Order, role: str, read: Callable[[Cell], Any], settle: Callable[..., Any] | None, reader: CellReader
) -> Any:
    """An order's value. Where its rows differ, `settle` picks one, or else that is an error."""
    found = {}
    for cell in {cell.value: cell for cell in order.cells(role)}.values():
        with place(f"{cell.row.place}, job {order.name}"):
            found[read(cell)] = cell
    if len(found) > 1:
        last = list(found.values())[-1]
        clash = f"{last.row.place}: {last.what} differs between the rows of job {order.name}, but only a job has one"
        if settle is None:
            raise InputError(f"{clash}; columns= (--column) can have it ignored")
        reader.notes.doubt(role, f"{clash}; the latest counts")
    return (settle or min)(found, default=None)


def _is_one_graph(steps: Sequence[Step]) -> bool:
    """Whether the predecessors within a job join all its steps, and say more than the order of its rows."""
    names = {step.name for step in steps}
    arcs = {(other, step.name) for step in steps for other in step.after if other in names}
    in_a_row = {(one.name, other.name) for one, other in zip(steps, steps[1:])}  # noqa: RUF007
    return len(arcs) >= len(steps) - 1 and {name for arc in arcs for name in arc} == names and not in_a_row <= arcs


class _Builder:
    def __init__(self, orders: list[_Order], reader: CellReader, *, own_names: bool, product_is_family: bool) -> None:
        self._reader, self._product_is_family = reader, product_is_family
        names = [step.name for order in orders for step in order.routing.steps]
        self._prefixed = not own_names or len(set(names)) < len(names)
        self._done = {
            order.name
            for order in orders
            if is_done(order.own, reader) or all(step.done for step in order.routing.steps)
        }
        self._jobs = {order.name for order in orders}
        # By name, whether it is still to do.
        self._open = {
            self._name(order, step): not step.done and order.name not in self._done
            for order in orders
            for step in order.routing.steps
        }

    def _name(self, order: _Order, step: Step) -> str:
        return f"{order.name}.{step.name}" if self._prefixed else step.name

    def _predecessor(self, order: _Order, word: str, cell: Cell) -> str | None:
        """A step of the same job, a step of another as "job.step", or a whole job; `None` if that is done."""
        cuts = [(word[: cut.start()], word[cut.end() :]) for cut in re.finditer(r" *[./:_ -] *", word)]
        steps = [f"{order.name}.{word}", word, *(f"{job}.{step}" for job, step in cuts)]
        for name in steps if self._prefixed else [word, *(step for job, step in cuts if job in self._jobs)]:
            if name in self._open:
                return name if self._open[name] else None
        if word not in self._jobs and word != "0":
            raise InputError(
                f"{cell.row.place}: {cell.what} name {word!r}, but there is no such operation or "
                f"job{suggestion(word, [*self._open, *self._jobs][:5000])}"
            )
        return word if word in self._jobs and word not in self._done else None

    def _facts(self, order: _Order) -> dict[str, Any]:
        reader, times = self._reader, self._reader.times
        facts = {
            "release": _one(order, "release", times.moment, max, reader),
            "due": _one(order, "due", lambda cell: times.moment(cell, end_of_day=True), max, reader),
            "weight": _one(order, "weight", reader.number, None, reader),
            "chain": _one(order, "chain", reader.flag, None, reader),
        }
        if (facts["release"] or 0) < 0 and times.start:
            facts["release"] = 0  # it came before time 0, and so is there
        if facts["chain"] is None and _is_one_graph(order.routing.steps):
            facts["chain"] = False
            reader.notes.doubt(
                "graph",
                f"the steps of {order.name} follow only their predecessors, and may overlap; "
                f"a column 'chain' with yes keeps them in a row",
            )
        families = {step.rules.get("family") for step in order.routing.steps}
        if has(order.own, "family"):
            facts["family"] = reader.name(order.own["family"], "family")
        elif "family" not in order.own and len(families) == 1 and None not in families:
            facts["family"], facts["shared family"] = families.pop(), True
        elif self._product_is_family:
            facts["family"] = _one(order, "product", reader.text, None, reader)
        return {key: value for key, value in facts.items() if value is not None}

    def _quantity(self, order: _Order) -> Time | None:
        """Its own row's, or the first that a step gives."""
        cells, options = order.cells("quantity"), self._reader.options
        if any(times.per_piece is not None for step in order.routing.steps for times in step.modes.values()):
            with place(cells[0].row.place if cells else order.name):
                return self._reader.number(cells[0]) if cells else None
        if cells and options.per_piece is None:
            self._reader.notes.doubt(
                "quantity",
                f"a quantity (column {cells[0].column.header!r}) stands beside a plain duration, which is read as that "
                f"of the whole order; per_piece=True (--per-piece) multiplies them, and per_piece=False "
                f"(--no-per-piece) confirms this",
            )
        return None

    def job(self, order: _Order) -> Job | None:
        if order.name in self._done:
            return None
        facts, quantity, operations = self._facts(order), self._quantity(order), list[Operation]()
        shared = facts.pop("shared family", False)
        first = (
            dict.fromkeys(self._reader.names(order.own["predecessors"]), order.own["predecessors"])
            if "predecessors" in order.own
            else {}
        )
        for step in (step for step in order.routing.steps if not step.done):
            words = step.after | (first if not operations or facts.get("chain") is False else {})
            after = [name for word, cell in words.items() if (name := self._predecessor(order, word, cell))]
            rules: dict[str, Any] = step.rules | {"family": None} if shared else step.rules
            with place(f"job {order.name}"):
                modes = [times.mode(machine, quantity) for machine, times in step.modes.items()]
                operations.append(Operation(modes, name=self._name(order, step), after=after, **rules))
        with place(f"{place_of(order.own or order.routing.entries[0])}, job {order.name}"):
            return Job(operations, name=order.name, **facts)


def jobs(
    routings: Mapping[str, Routing], key: str, listed_orders: list[Entry], reader: CellReader, *, changeovers: bool
) -> list[Job]:
    """`key` says whether the routings are those of jobs or of products."""
    expanded = key == "product" and bool(listed_orders) and "product" in listed_orders[0]
    rows = without_totals(listed_orders, "job" if listed_orders and "job" in listed_orders[0] else "product", reader)
    orders = _by_product(rows, routings, reader) if expanded else _by_job(rows, routings, key, reader)
    sizes = {id(routing): sum(len(step.modes) for step in routing.steps) for routing in routings.values()}
    limits.at_most(sum(len(order.routing.steps) for order in orders), limits.OPERATIONS, "operations")
    limits.at_most(sum(sizes.get(id(order.routing), 0) for order in orders), limits.MODES, "modes")
    own_names = not expanded and all("operation" in routing.entries[0] for routing in routings.values())
    builder = _Builder(orders, reader, own_names=own_names, product_is_family=expanded or changeovers)
    built = [job for order in orders if (job := builder.job(order))]
    if done := sum(len(order.routing.steps) for order in orders) - sum(len(job.operations) for job in built):
        reader.notes.doubt("done", f"{done} operation{'s are' if done > 1 else ' is'} marked done, and left out")
    return built
