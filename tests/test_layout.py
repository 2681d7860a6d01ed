"""Imports run one way, inside functions and for types too."""

import ast
import graphlib
import re
import subprocess
import sys

import pytest

from tests.conftest import ROOT

# A part may import those on later lines, and itself.
LAYERS = [
    {"__main__"},
    {"cli"},
    {"api"},
    {"storage", "compiling"},
    {"report"},
    {"plot"},
    {"study", "planning", "exporting"},
    {"evaluating"},
    {"solving"},
    {"optima", "own_numbers"},
    {"stored"},
    {"result"},
    {"families"},
    {"jobshop", "cyclic", "hoist", "modelling"},
    {"timing", "circuits"},
    {"shops"},
    {"core"},
    {"delays", "backends"},
    {"display"},
    {"runtime"},
    {"instances", "decomposition"},
]
PACKAGES = ("cpmodels", "instances", "decomposition")
FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for package in PACKAGES
    for path in (ROOT / package).rglob("*.py")
}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            members = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (member if member in FILES else node.module for member in members)


IMPORTS = {module: set(imported(path)) for module, path in FILES.items()}


def part_of(module):
    """`cpmodels` itself only hands on the names of `api`."""
    package, _, rest = module.partition(".")
    return package if package != "cpmodels" else rest.partition(".")[0] or "api"


def depth(part):
    return next(index for index, layer in enumerate(LAYERS) if part in layer)


def test_imports_run_down_the_layers():
    pairs = {(part_of(module), part_of(other)) for module in FILES for other in IMPORTS[module] & FILES.keys()}
    assert ("jobshop", "shops") in pairs
    assert [(user, used) for user, used in pairs if user != used and depth(used) <= depth(user)] == []


def test_no_modules_import_each_other_in_a_circle():
    order = graphlib.TopologicalSorter({module: IMPORTS[module] & FILES.keys() for module in FILES}).static_order()
    assert set(order) == set(FILES)


def test_only_the_backends_touch_a_solver():
    users = {module for module in FILES if any(other.startswith("ortools") for other in IMPORTS[module])}
    # A user's model keeps its own constraints in a CpModel, which it only builds.
    assert {part_of(module) for module in users if not module.startswith("instances.models.")} == {"backends"}


@pytest.mark.parametrize("family", ["jobshop", "cyclic", "hoist", "modelling"])
def test_outside_code_does_not_reach_a_familys_machinery(family):
    machinery = tuple(
        f"cpmodels.{family}.{name}" for name in ("models", "search", "bounds", "portfolio", "methods", "run")
    )
    users = {module for module in FILES if any(other.startswith(machinery) for other in IMPORTS[module])}
    # A replan's search is built from the job shop's.
    assert {part_of(module) for module in users - {"cpmodels.planning.replanning"}} == {family}


def test_the_judge_loads_no_solver():
    code = "import sys, cpmodels.api; print({'ortools', 'numba', 'pandas', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_reports_and_pictures_read_no_private_members():
    def private_reads(path):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            is_private = isinstance(node, ast.Attribute) and re.fullmatch("_(?!_|replace).*", node.attr)
            if is_private and ast.unparse(node.value) != "self":
                yield f"{path.name}: {ast.unparse(node)}"

    paths = [path for module, path in FILES.items() if part_of(module) in ("report", "plot")]
    assert paths and [read for path in paths for read in private_reads(path)] == []
