"""Methods that have options."""

from collections.abc import Callable
from typing import Any, Protocol, TypeAlias

import attrs

from decomposition import Master, Subproblem
from instances import values
from instances.errors import InputError, one_of, quoted


class OwnMaster(Master[Any, tuple[str, ...]], Protocol):
    """A user's `Master`: its plans are `JobShopPlan`s or `CyclicPlan`s, and its scenarios name the late operations."""


class OwnSubproblem(Subproblem[Any, Any], Protocol):
    """A user's `Subproblem`, over the same plans. Its scenarios are lists of names."""


def _flag(_: object, field: "attrs.Attribute[Any]", value: object) -> None:
    if value is not None and not isinstance(value, bool):
        raise InputError(f"{field.name} must be True or False, not {quoted(value)}")


def _count(_: object, field: "attrs.Attribute[Any]", value: object) -> None:
    if value is not None and (type(value) is not int or value < 1):
        raise InputError(f"{field.name} must be a whole number, at least 1, not {quoted(value)}")


def _part(_: object, field: "attrs.Attribute[Any]", value: object) -> None:
    if not isinstance(value, str) and not callable(value) and not hasattr(value, "solve"):
        raise InputError(f"{field.name} must be a name, a class, or an object with solve(), not {quoted(value)}")


def _part_name(part: object) -> str:
    part = getattr(part, "func", part)  # a functools.partial
    return part if isinstance(part, str) else getattr(part, "__name__", type(part).__name__)


@attrs.frozen(kw_only=True)
class CCG:
    """Column-and-constraint generation, for job shops and cyclic shops.

    A part of your own is a class (or any function) that is called with `(shop, budget)` at the start of each
    run, or else an object that is used as it is. If it has the arguments `objective` and `criterion`, it is given
    those too. docs/decomposition.md shows one.

    Attributes:
        master: "cp", "milp", or your own `Master`.
        subproblem: "dp", "milp", "cp" (job shops only), or your own `Subproblem`.
        plain: the paper's loop: each speed-up below is off, unless it is given.
        worst_first: start from the first plan's worst scenario, not from the nominal one.
        fill: fill each scenario up to the budget with the largest deviations.
        per_iteration: the most scenarios to add in one iteration.
        stop_early: stop the master at the first plan that it rates better than the best.
        warm_start: start the master from the best plan, and let it ignore worse ones.
        own_intervals: job shops, CP master: every scenario has its own intervals and no-overlap, as in the paper.
    """

    master: str | OwnMaster | Callable[..., OwnMaster] = attrs.field(default="cp", validator=_part)
    subproblem: str | OwnSubproblem | Callable[..., OwnSubproblem] = attrs.field(default="dp", validator=_part)
    plain: bool = attrs.field(default=False, validator=_flag)
    worst_first: bool | None = attrs.field(default=None, validator=_flag)
    fill: bool | None = attrs.field(default=None, validator=_flag)
    per_iteration: int | None = attrs.field(default=None, validator=_count)
    stop_early: bool | None = attrs.field(default=None, validator=_flag)
    warm_start: bool | None = attrs.field(default=None, validator=_flag)
    own_intervals: bool = attrs.field(default=False, validator=_flag)


@attrs.frozen(kw_only=True)
class CP:
    """The method "cp" with its option, as "cp:own_intervals" gives it."""

    own_intervals: bool = attrs.field(default=False, validator=_flag)


@attrs.frozen(kw_only=True)
class Benders:
    """Quinton's Benders decomposition, for cyclic shops.

    Attributes:
        pareto_cuts: those of Magnanti and Wong, as in the paper.
        load_rows: the master knows that each machine's work must fit one cycle. The paper's does not.
    """

    pareto_cuts: bool = attrs.field(default=True, validator=_flag)
    load_rows: bool = attrs.field(default=False, validator=_flag)


@attrs.frozen(kw_only=True)
class MILP:
    """The method "milp" for cyclic shops. With `load_rows`, each machine's work must fit one cycle."""

    load_rows: bool = attrs.field(default=False, validator=_flag)


@attrs.frozen(kw_only=True)
class QFlex:
    """Quinton's heuristic, for cyclic shops: each operation keeps at most `q` of its machines."""

    q: int = attrs.field(default=2, validator=_count)


Options: TypeAlias = CCG | CP | MILP | Benders | QFlex


def _with_settings(options: Options, text: str) -> Options:
    known = [field.name for field in attrs.fields(type(options)) if field.name not in ("master", "subproblem")]
    settings: dict[str, Any] = {}
    for setting in filter(None, text.split(":")):
        key, _, value = (word.strip() for word in setting.partition("="))
        one_of(key, known, "option of the method")
        words = {"": True, "true": True, "false": False}
        settings[key] = words[value.lower()] if value.lower() in words else values.whole(value, key, 0, 10**6)
    return attrs.evolve(options, **settings)


def parse(method: object) -> str | Options:
    """A method's name, or its options. "ccg-cp-dp:plain:fill" is `CCG(plain=True, fill=True)`."""
    if method == MILP():
        return "milp"
    if isinstance(method, Options):
        return method
    if not isinstance(method, str):
        raise InputError(f"a method is a name, or a CCG, Benders, MILP or QFlex, not {quoted(method)}")
    name, _, settings = method.strip().lower().partition(":")
    words = name.split("-")
    if len(words) == 3 and words[0] == "ccg":
        return _with_settings(CCG(master=words[1], subproblem=words[2]), settings)
    if name in ("benders", "qflex"):
        return _with_settings(Benders() if name == "benders" else QFlex(), settings)
    if name == "cp" and settings:
        return _with_settings(CP(), settings)
    if name == "milp" and settings:
        return parse(_with_settings(MILP(), settings))
    if settings:
        raise InputError(f"method {name!r} has no options")
    return name


def has_own_part(method: str | Options) -> bool:
    return isinstance(method, CCG) and not (isinstance(method.master, str) and isinstance(method.subproblem, str))


def base_name(method: str | Options) -> str:
    """The method's name in its family's table."""
    if isinstance(method, CCG):
        return f"ccg-{_part_name(method.master)}-{_part_name(method.subproblem)}"
    return method if isinstance(method, str) else type(method).__name__.lower()


def full_name(method: str | Options) -> str:
    """The name with every option that differs from its default."""
    words = [base_name(method)]
    for field in () if isinstance(method, str) else attrs.fields(type(method)):
        value = getattr(method, field.name)
        if field.name not in ("master", "subproblem") and value != field.default:
            words.append(field.name if value is True else f"{field.name}={str(value).lower()}")
    return ":".join(words)
