"""Methods that have options."""

from collections.abc import Callable
from typing import Any, Protocol, TypeAlias

import attrs

from cpmodels.backends import cp_parameters
from cpmodels.backends.cp_parameters import UsersParameters
from decomposition import Master, Subproblem
from instances import values
from instances.errors import InputError, one_of, quoted
from instances.values import Number


class OwnMaster(Master[Any, Any], Protocol):
    """A user's `Master`. Its scenarios name the late operations, or are each one row of a `Scenarios`."""


class OwnSubproblem(Subproblem[Any, Any], Protocol):
    """A user's `Subproblem`, over the same plans. Its scenarios are lists of names."""


def _flag(_: object, field: "attrs.Attribute[Any]", value: object) -> None:
    if value is not None and not isinstance(value, bool):
        raise InputError(f"{field.name} must be True or False, not {quoted(value)}")


def _count(_: object, field: "attrs.Attribute[Any]", value: object) -> None:
    if value is not None and (type(value) is not int or value < 1):
        raise InputError(f"{field.name} must be a whole number, at least 1, not {quoted(value)}")


def _part(_: object, field: "attrs.Attribute[Any]", value: object) -> None:
    if field.name == "master" and isinstance(value, CP):
        return
    if not isinstance(value, str) and not callable(value) and not hasattr(value, "solve"):
        raise InputError(f"{field.name} must be a name, a class, or an object with solve(), not {quoted(value)}")


def _part_name(part: object) -> str:
    if isinstance(part, CP):
        return "cp"
    part = getattr(part, "func", part)  # a functools.partial
    return part if isinstance(part, str) else getattr(part, "__name__", type(part).__name__)


def _gap(value: Number) -> float:
    return values.share(value, "the master's gap")


@attrs.frozen(kw_only=True)
class CP:
    """The method "cp" with options. As the `master` of a `CCG`, it is the CP master with them.

    Attributes:
        parameters: CP-SAT's own, by name. One that would undo a proof or the time limit is refused.
        own_intervals: job shops: every scenario has its own intervals and no-overlap, as in the paper.
    """

    parameters: UsersParameters = attrs.field(default=(), converter=cp_parameters.checked)
    own_intervals: bool = attrs.field(default=False, validator=_flag)


@attrs.frozen(kw_only=True)
class CCG:
    """Column-and-constraint generation, for job shops and cyclic shops.

    A part of your own is a class (or any function) that is called with `(shop, budget)` at the start of each
    run, or else an object that is used as it is. If it has the arguments `objective`, `criterion`, `seed` or
    `workers`, it is given those too. docs/decomposition.md shows one.

    Attributes:
        master: "cp", "milp", a `CP`, or your own `Master`.
        subproblem: "dp", "milp", "cp" (job shops only), or your own `Subproblem`.
        plain: the paper's loop: each speed-up below is off, unless it is given.
        worst_first: start from the first plan's worst scenario, not from the nominal one.
        fill: fill each scenario up to the budget with the largest deviations.
        per_iteration: the most scenarios to add in one iteration.
        stop_early: stop the master at the first plan that it rates better than the best.
        warm_start: start the master from the best plan, and let it ignore worse ones.
        master_gap: stop each master once it is this close to its optimum: "5%", or 0.05. The run stays exact.
        own_intervals: job shops, CP master: every scenario has its own intervals and no-overlap, as in the paper.
    """

    master: str | CP | OwnMaster | Callable[..., OwnMaster] = attrs.field(default="cp", validator=_part)
    subproblem: str | OwnSubproblem | Callable[..., OwnSubproblem] = attrs.field(default="dp", validator=_part)
    plain: bool = attrs.field(default=False, validator=_flag)
    worst_first: bool | None = attrs.field(default=None, validator=_flag)
    fill: bool | None = attrs.field(default=None, validator=_flag)
    per_iteration: int | None = attrs.field(default=None, validator=_count)
    stop_early: bool | None = attrs.field(default=None, validator=_flag)
    warm_start: bool | None = attrs.field(default=None, validator=_flag)
    master_gap: float = attrs.field(default=0, converter=_gap)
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


@attrs.frozen
class OwnMethod:
    """A `function` of the user's that is called with an `OwnRun`."""

    function: Callable[[Any], object]


Options: TypeAlias = CCG | CP | MILP | Benders | QFlex | OwnMethod
GivenMethod: TypeAlias = str | CCG | CP | MILP | Benders | QFlex | Callable[[Any], object]

_NOT_IN_A_NAME = ("master", "subproblem", "parameters", "function")
_TRUTHS = {"": True, "true": True, "false": False}


def _parameter_in(text: str) -> object:
    """Return the value of one of CP-SAT's parameters, as a method's name has it."""
    if text.lower() in _TRUTHS:
        return _TRUTHS[text.lower()]
    if text.isidentifier():
        return text.upper()
    number = values.exact(text, "a parameter")
    return number if isinstance(number, int) else float(number)


def _with_settings(options: Options, text: str) -> Options:
    known = [field.name for field in attrs.fields(type(options)) if field.name not in _NOT_IN_A_NAME]
    takes_parameters = isinstance(options, CP) or getattr(options, "master", None) == "cp"
    settings: dict[str, Any] = {}
    parameters = {}
    for setting in filter(None, text.split(":")):
        key, _, value = (word.strip() for word in setting.partition("="))
        if takes_parameters and key not in known and key in cp_parameters.known_names():
            parameters[key] = _parameter_in(value)
        elif one_of(key, known, "option of the method") == "master_gap":
            settings[key] = value
        elif value.lower() in _TRUTHS:
            settings[key] = _TRUTHS[value.lower()]
        else:
            settings[key] = values.whole(value, key, 0, 10**6)
    if parameters and isinstance(options, CP):
        settings["parameters"] = parameters
    elif parameters:
        settings["master"] = CP(parameters=parameters)
    return attrs.evolve(options, **settings)


def parse(method: object) -> str | Options:
    """A method's name, or its options. "ccg-cp-dp:plain:fill" is `CCG(plain=True, fill=True)`."""
    if method == MILP():
        return "milp"
    if isinstance(method, Options):
        return method
    if callable(method) and not isinstance(method, type):
        return OwnMethod(method)
    if not isinstance(method, str):
        raise InputError(f"a method is a name, a function, or a CCG, CP, Benders, MILP or QFlex, not {quoted(method)}")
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


def own_code_of(method: str | Options) -> tuple[object, ...]:
    """Return the method's parts if any of them is the user's, and else nothing."""
    if isinstance(method, OwnMethod):
        return (method.function,)
    if isinstance(method, CCG) and not (isinstance(method.master, str | CP) and isinstance(method.subproblem, str)):
        return method.master, method.subproblem
    return ()


def cp_options_of(method: str | Options) -> CP | None:
    """Return the `CP` that the method is, or has as its master."""
    part = method.master if isinstance(method, CCG) else method
    return part if isinstance(part, CP) else None


def base_name(method: str | Options) -> str:
    """The method's name in its family's table."""
    if isinstance(method, CCG):
        return f"ccg-{_part_name(method.master)}-{_part_name(method.subproblem)}"
    if isinstance(method, OwnMethod):
        return _part_name(method.function)
    return method if isinstance(method, str) else type(method).__name__.lower()


def _settings_of(options: Options) -> list[tuple[str, object]]:
    fields = [field for field in attrs.fields(type(options)) if field.name not in _NOT_IN_A_NAME]
    return [(field.name, value) for field in fields if (value := getattr(options, field.name)) != field.default]


def full_name(method: str | Options) -> str:
    """The name with every option that differs from its default."""
    settings = {} if isinstance(method, str) else dict(_settings_of(method))
    cp = cp_options_of(method)
    if cp:
        settings |= dict([*_settings_of(cp), *cp.parameters])
    words = [name if value is True else f"{name}={str(value).lower()}" for name, value in settings.items()]
    return ":".join([base_name(method), *words])
