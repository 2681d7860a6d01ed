"""People and tools, and what an operation needs of them."""

from collections.abc import Iterable
from fractions import Fraction

import attrs

from instances import hours, limits, values
from instances.calendars import Stretch
from instances.errors import InputError, listed, one_of, place, quoted
from instances.values import Number, Time, repeated, spell

SETUP = "setup"
RUN = "run"
SHARES: tuple[Time, ...] = (Fraction(1, 4), Fraction(1, 3), Fraction(1, 2), 1)


def _name(value: str) -> str:
    return values.name(value, "the resource's name")


def _first(value: str | Iterable[str]) -> tuple[str, ...]:
    names = values.names(value, "first")
    twice = repeated(names)
    if twice:
        raise InputError(f"first has {listed(twice)} twice")
    return names


@attrs.frozen
class Resource:
    """A person or a tool. It serves one operation at a time, unless they share it. With no hours it is always there.

    Attributes:
        name: as the operations' needs give it. No machine may have the same.
        shifts, period: it is there in these stretches `(start, end)` of each period, for ever.
        closed: stretches taken out of that, such as a holiday. Work that holds it pauses meanwhile.
        open: overtime: stretches added to the shifts. It wins over `closed`.
        first: the operations under way that hold it. Each must be first on its machine, wait only for
            such work, and have one mode, and one resource for each need. `advance` writes this.
    """

    name: str = attrs.field(converter=_name)
    shifts: tuple[Stretch, ...] = attrs.field(default=(), converter=hours.checked_shifts, kw_only=True)
    period: Time | None = attrs.field(default=None, converter=hours.checked_period, kw_only=True)
    closed: tuple[Stretch, ...] = attrs.field(default=(), converter=hours.checked_closed, kw_only=True)
    open: tuple[Stretch, ...] = attrs.field(default=(), converter=hours.checked_overtime, kw_only=True)
    first: tuple[str, ...] = attrs.field(default=(), converter=_first, kw_only=True)

    def __attrs_post_init__(self) -> None:
        hours.check_shifts_fit_period(self)


def checked_resources(value: Iterable[Resource | str]) -> tuple[Resource, ...]:
    """Return a shop's resources. A bare name is one that is always there."""
    given = values.items(value, "the resources")
    limits.at_most(len(given), limits.MACHINES, "resources")
    resources = []
    for resource in given:
        if isinstance(resource, str):
            resource = Resource(resource)
        if not isinstance(resource, Resource):
            raise InputError(f"resources must be a list of Resource or of names, not of {quoted(resource)}")
        resources.append(resource)
    twice = repeated(resource.name for resource in resources)
    if twice:
        raise InputError(f"resource {listed(twice)} is given twice")
    return tuple(resources)


def _choices(value: str | Iterable[str]) -> tuple[str, ...]:
    names = values.names(value, "one_of")
    if not names:
        raise InputError("one_of is empty, so nobody can meet this need")
    twice = repeated(names)
    if twice:
        raise InputError(f"one_of has {listed(twice)} twice")
    return names


def _during(value: str | None) -> str | None:
    if value is None:
        return None
    return one_of(value, (SETUP, RUN), "during")


def _handover(value: bool) -> bool:
    return values.flag(value, "handover")


def _share(value: Number) -> Time:
    share = values.length(value, "share")
    if share not in SHARES:
        raise InputError(f'share must be 1, "1/2", "1/3" or "1/4", not {spell(share)}')
    return share


@attrs.frozen
class Need:
    """An operation needs one person or tool out of several, and the plan picks which.

    Attributes:
        one_of: the names of the resources that would do, or one name.
        during: "setup" holds it for the changeover and the setup, and "run" for the run. `None` holds it for all.
        handover: the plan may pick a relay of up to three, each of whom adds hours that the others lack. A stage
            then waits until all of them are free, and goes on while any of them is in.
        share: "1/2", "1/3" or "1/4" takes only so much of a person, who can then tend other machines meanwhile.
    """

    one_of: tuple[str, ...] = attrs.field(converter=_choices)
    during: str | None = attrs.field(default=None, converter=_during, kw_only=True)
    handover: bool = attrs.field(default=False, converter=_handover, kw_only=True)
    share: Time = attrs.field(default=1, converter=_share, kw_only=True)


def checked_needs(value: Need | str | Iterable[Need | str | Iterable[str]]) -> tuple[Need, ...]:
    """Return an operation's needs. In a list of them, a name or a list of names is short for a `Need`."""
    if isinstance(value, tuple) and not value:  # most operations have none, and there may be very many
        return ()
    if isinstance(value, Need | str):
        value = [value]
    needs = []
    for number, need in enumerate(values.items(value, "the needs"), 1):
        with place(f"need {number}"):
            needs.append(need if isinstance(need, Need) else Need(need))
    limits.at_most(len(needs), limits.NEEDS, "needs of one operation")
    return tuple(needs)
