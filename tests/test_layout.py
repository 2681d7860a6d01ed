"""Imports run one way."""

import ast
import subprocess
import sys

import pytest

from tests.conftest import ROOT

FAMILIES = {"cpmodels.jobshop", "cpmodels.cyclic", "cpmodels.hoist"}
FRONT = {"cpmodels.solving", "cpmodels.study", "cpmodels.plot", "cpmodels.cli"}
FORBIDDEN = {
    "instances": {"cpmodels", "decomposition", "ortools"},
    "decomposition": {"cpmodels", "instances", "ortools"},
    "cpmodels/backends": FAMILIES | FRONT,
    "cpmodels/runtime": FAMILIES | FRONT,
    "cpmodels/shops": FAMILIES | FRONT,
    **{family.replace(".", "/"): FAMILIES - {family} | FRONT for family in FAMILIES},
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def offenders(folder, forbidden):
    paths = list((ROOT / folder).rglob("*.py"))
    assert paths
    return {
        path for path in paths for name in imports(path) for other in forbidden if f"{name}.".startswith(f"{other}.")
    }


@pytest.mark.parametrize("folder", FORBIDDEN)
def test_imports_run_one_way(folder):
    assert not offenders(folder, FORBIDDEN[folder])


def test_only_the_backends_touch_a_solver():
    assert {path.name for path in offenders("cpmodels", {"ortools"})} == {"cpsat.py", "milp.py"}
    assert {path.parent.name for path in offenders("cpmodels", {"ortools"})} == {"backends"}


def test_the_judge_loads_no_solver():
    code = "import sys, cpmodels.evaluating; print('ortools' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
