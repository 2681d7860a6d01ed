"""The record: how the dates that were given have held."""

import math
from collections.abc import Iterator, Sequence

import attrs

from cpmodels.display import Fact
from instances import values
from instances.departures import Departures, checked_departures
from instances.errors import InputError, listed, quoted
from instances.formats.json_text import record
from instances.jobs import Job
from instances.values import Time

_LUCK = 0.025  # a count that luck would give less often than this, to its side, is more than luck


@attrs.frozen
class Delivery:
    """An `order`, its `given` date, and when it was `delivered`. That is `None` while it is overdue."""

    order: str
    given: Time
    delivered: Time | None

    @property
    def met(self) -> bool:
        """Whether it was delivered by its given date."""
        return self.delivered is not None and self.delivered <= self.given


@attrs.frozen
class Ending:
    """What completes an order: the `waits` after those of its steps that may be the last, and its `shipping`."""

    waits: dict[str, Time] = attrs.field(hash=False)
    shipping: Departures | None = None

    @classmethod
    def of(cls, job: Job) -> "Ending":
        steps = job.operations[-1:] if job.chain else job.operations
        return cls({step.name: step.wait for step in steps}, job.shipping)


def unusual_endings(jobs: Sequence[Job]) -> dict[str, Ending]:
    """Return the endings that the names of a plan's operations would not tell, once an order has left the book."""

    def is_usual(job: Job, ending: Ending) -> bool:
        is_named_so = all(name.rpartition(".")[0] == job.name for name in ending.waits)
        return is_named_so and not ending.shipping and not any(ending.waits.values())

    return {job.name: Ending.of(job) for job in jobs if not is_usual(job, Ending.of(job))}


def _chance_of_exactly(met: int, count: int, chance: float) -> float:
    ways = math.lgamma(count + 1) - math.lgamma(met + 1) - math.lgamma(count - met + 1)
    return math.exp(ways + met * math.log(chance) + (count - met) * math.log1p(-chance))


def _beside_luck(met: int, count: int, chance: float) -> str:
    """Say what the binomial test finds."""
    chances = [_chance_of_exactly(number, count, chance) for number in range(count + 1)]
    if sum(chances[: met + 1]) < _LUCK:
        return "that is fewer than luck explains, so learn the delays again or ask for a higher chance"
    if sum(chances[met:]) < _LUCK:
        return "that is more than luck explains, so the dates are safer than they need be"
    return "the difference is no more than luck"


def facts_on_record(deliveries: Sequence[Delivery], chance: float | None) -> Iterator[Fact]:
    if not deliveries:
        return
    count = len(deliveries)
    met = sum(delivery.met for delivery in deliveries)
    text = f"{met} of {count} given dates were met ({100 * met / count:.0f} %)"
    if chance:
        text += f", beside a promised chance of {100 * chance:g} %; {_beside_luck(met, count, chance)}"
    yield "Record", text
    overdue = [delivery.order for delivery in deliveries if delivery.delivered is None]
    if overdue:
        yield "", f"counted as missed, since they are overdue: {listed(overdue)}"


def delivery_from(entry: object) -> Delivery:
    fields = record(entry, attrs.fields_dict(Delivery))
    delivered = fields["delivered"]
    return Delivery(
        values.name(fields["order"], "an order of the record"),
        values.moment(fields["given"], "a given date of the record"),
        None if delivered is None else values.moment(delivered, "a delivery of the record"),
    )


def ending_from(entry: object) -> Ending:
    fields = record(entry, attrs.fields_dict(Ending))
    if not isinstance(fields["waits"], dict):
        raise InputError(f"an order's last waits must be an object, not {quoted(fields['waits'])}")
    waits = {name: values.length(wait, f"the wait after {name}") for name, wait in fields["waits"].items()}
    return Ending(waits, checked_departures(fields["shipping"], "an order's shipping"))
