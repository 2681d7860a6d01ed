"""The parameters that a user gives to CP-SAT."""

import json
from collections.abc import Mapping
from typing import TypeAlias, cast

from instances.errors import InputError, quoted, suggestion

Value: TypeAlias = bool | int | float | str | tuple[str, ...]
UsersParameters: TypeAlias = tuple[tuple[str, Value], ...]

_REFUSED = {
    "would undo the time limit; give time_limit= instead": ("max_time_in_seconds",),
    "would keep Ctrl-C from ending the run": ("catch_sigint_signal",),
    "is set by workers= and seed=": ("num_workers", "num_search_workers", "random_seed"),
    "would undo a proof; give gap=, or CCG(master_gap=)": ("relative_gap_limit", "absolute_gap_limit"),
    "would undo a proof": (
        "fix_variables_to_their_hinted_value",
        "instantiate_all_variables",
        "enumerate_all_solutions",
        "stop_after_first_solution",
        "stop_after_presolve",
        "stop_after_root_propagation",
        "max_deterministic_time",
        "max_number_of_conflicts",
        "max_num_deterministic_batches",
        "use_lns_only",
        "use_ls_only",
        "repair_hint",
        "debug_crash_on_bad_hint",
        "debug_crash_if_presolve_breaks_hint",
    ),
}


def known_names() -> list[str]:
    from ortools.sat.python import cp_model

    parameters = cp_model.CpSolver().parameters
    return [
        name
        for name in dir(parameters)
        if name.islower() and name[0] != "_" and not callable(getattr(parameters, name))
    ]


def as_text(name: str, value: Value) -> str:
    """Return a parameter in the text format of protos, in which a word is the name of a choice."""
    return f"{name}: {value if isinstance(value, str) else json.dumps(value)}"


def checked(given: object) -> UsersParameters:
    """Return the parameters by name, or refuse one that CP-SAT lacks or that a run cannot allow."""
    if given is None or given == () or given == {}:
        return ()
    if isinstance(given, tuple):
        given = dict(given)
    if not isinstance(given, Mapping):
        raise InputError(f"parameters must be a dict of CP-SAT's parameters by name, not {quoted(given)}")
    from ortools.sat.python import cp_model

    names = known_names()
    parameters = []
    for name, raw in given.items():
        if name not in names:
            raise InputError(f"CP-SAT has no parameter {quoted(name)}{suggestion(name, names)}")
        for cause, refused in _REFUSED.items():
            if name in refused:
                raise InputError(f"the parameter {name} {cause}")
        value = cast(Value, tuple(raw) if isinstance(raw, list) else getattr(raw, "name", raw))
        is_plain = isinstance(value, int | float | tuple) or (isinstance(value, str) and value.isidentifier())
        if not is_plain or not cp_model.CpSolver().parameters.merge_text_format(as_text(name, value)):
            raise InputError(f"the parameter {name} cannot be {quoted(value)}")
        parameters.append((name, value))
    return tuple(sorted(parameters))
