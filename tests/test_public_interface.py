"""Released names, signatures and flags. Lines may be added to interface.txt; none may be changed or removed."""

import inspect
import re
import typing
from enum import Enum
from pathlib import Path

import attrs
import typer

import cpmodels as cm
import decomposition
from cpmodels.cli.commands import app


def parameters(name, function):
    """One line a parameter, so that a new keyword changes no old line."""
    yield name
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.name == "open_points":
            continue
        where = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else position
        default = "" if parameter.default is parameter.empty else f" = {parameter.default!r}"
        yield f"{name}({where}: {parameter.name}{default})"


def describe(name, item):
    if inspect.ismodule(item):
        for member in item.__all__:
            yield from describe(f"{name}.{member}", getattr(item, member))
    elif not inspect.isclass(item):
        yield from parameters(name, item)
    elif item is cm.CVaR:  # a string, whose methods are Python's
        yield from (*parameters(name, item), f"{name}.level")
    elif issubclass(item, Enum):
        yield from (f"{name}.{member.name} = {member.value}" for member in item)
    elif issubclass(item, Exception):
        yield f"{name} is a {item.__base__.__name__}"
    else:
        made_by_us = attrs.has(item) and any(field.name.startswith("_") for field in attrs.fields(item))
        made_by_us &= item is not cm.JobShop  # whose one private field is the reader's
        yield from (
            [name]
            if made_by_us or item in (cm.Master, cm.Subproblem, cm.UncertaintySet, cm.Result)
            else parameters(name, item)
        )
        for member, value in inspect.getmembers(item):
            if not member.startswith("_"):
                yield from parameters(f"{name}.{member}", value) if inspect.isroutine(value) else [f"{name}.{member}"]


def interface():
    yield from describe("cpmodels", cm)
    yield from (
        line
        for name in decomposition.__all__
        if name not in cm.__all__
        for line in describe(name, getattr(decomposition, name))
    )
    for name, command in typer.main.get_command(app).commands.items():
        yield f"$ {name}"
        yield from (f"$ {name} {option.opts[0]} = {option.default!r}" for option in command.params)
    yield from (f"method {kind} {name}" for kind, table in cm.methods().items() for name in table)


def test_the_interface_is_the_pinned_one():
    assert set(interface()) == set((Path(__file__).parent / "interface.txt").read_text().splitlines())


def public_things():
    """Each public function, class, method and property, by name."""
    things = {name: getattr(module, name) for module in (decomposition, cm, cm.plot) for name in module.__all__}
    for name, item in things.items():
        yield name, item
        if inspect.isclass(item) and not issubclass(item, Enum | Exception | str):
            for member, value in inspect.getmembers(item):
                if not member.startswith("_") and (inspect.isroutine(value) or isinstance(value, property)):
                    yield f"{name}.{member}", value


def test_every_public_name_has_a_docstring_with_its_arguments():
    gaps = []
    for name, item in public_things():
        text, arguments = inspect.getdoc(item) or "", []
        if inspect.isroutine(item) or attrs.has(item) or item in (cm.Deadline, decomposition.Search):
            private = [field.alias for field in attrs.fields(item) if field.name[0] == "_"] if attrs.has(item) else []
            arguments = [word for word in inspect.signature(item).parameters if word not in ("self", *private)]
        missing = [word for word in arguments if not re.search(rf"`{word}`|^ +(\w+, )*{word}(, \w+)*:", text, re.M)]
        gaps += [(name, missing)] if missing or not text else []
    assert gaps == []


def test_no_public_attribute_is_untyped():
    classes = {name: item for name, item in public_things() if inspect.isclass(item) and attrs.has(item)}
    hints = {(name, key): hint for name, item in classes.items() for key, hint in typing.get_type_hints(item).items()}
    assert hints["Result", "plan"] == cm.JobShopPlan | cm.CyclicPlan | cm.HoistPlan | cm.ModelPlan | None
    assert [key for key, hint in hints.items() if key[1][0] != "_" and "typing.Any" in str(hint)] == []
