"""A study never returns another experiment's result."""

import importlib
import os
import random
import subprocess
import sys
import threading
from collections import defaultdict, deque
from types import ModuleType, SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import cpmodels as cm
from cpmodels.families import goal_of
from cpmodels.study.fingerprints import Fingerprint
from cpmodels.study.runs import packed_goal
from tests.conftest import ROOT

SHOP = cm.JobShop({"a": [{"fast": 10, "slow": 50}]})
USE = "def use(model, machine):\n    model.cp.add(model.uses('a.1', machine) == 1)\n"
RULE = USE + "MACHINE = {!r}\ndef rule(model):\n    use(model, MACHINE)\n"


@pytest.fixture
def edit(tmp_path, monkeypatch):
    """A function that writes a module of the user's, and returns it imported anew."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    names = set()

    def written(name, text):
        (tmp_path / f"{name}.py").write_text(text)
        importlib.invalidate_caches()
        names.add(name)
        return importlib.reload(sys.modules[name]) if name in sys.modules else importlib.import_module(name)

    yield written
    for name in names:
        del sys.modules[name]


def objective_under(rule, folder):
    runs = cm.compare([SHOP], methods=["cp"], constraints=rule, out=folder / "runs.jsonl")
    assert runs.error[0] == ""
    return runs.objective[0]


def test_a_module_that_is_edited_or_whose_global_changes_gives_a_new_run(edit, tmp_path):
    assert objective_under(edit("own_rules", RULE.format("fast")).rule, tmp_path) == 10
    module = edit("own_rules", RULE.format("slow"))
    assert objective_under(module.rule, tmp_path) == 50
    module.MACHINE = "fast"
    assert objective_under(module.rule, tmp_path) == 10
    assert len((tmp_path / "runs.jsonl").read_text().splitlines()) == 2


@pytest.mark.parametrize(
    "source",
    [
        "def rule(model):\n    from own_settings import MACHINE\n    use(model, MACHINE)",
        "import functools, own_settings\n@functools.cache\ndef machine():\n    return own_settings.MACHINE\n"
        "def rule(model):\n    use(model, machine())",
    ],
    ids=["imported late", "cached"],
)
def test_a_run_sees_a_helper_module_as_it_is_now(edit, tmp_path, source):
    settings = edit("own_settings", "import own_settings\nMACHINE = 'fast'")
    rule = edit("own_rules", USE + source).rule
    assert objective_under(rule, tmp_path) == 10
    settings.MACHINE = "slow"
    assert objective_under(rule, tmp_path) == 50


def test_a_run_sees_the_folder_the_files_and_the_environment_as_they_are_now(edit, tmp_path, monkeypatch):
    source = "import os, pathlib\ndef by_variable(model):\n    use(model, os.environ['OWN_MACHINE'])\n"
    source += "def by_file(model):\n    use(model, pathlib.Path('machine.txt').read_text())"
    module = edit("own_rules", USE + source)
    for machine, objective in (("fast", 10), ("slow", 50)):
        monkeypatch.setenv("OWN_MACHINE", machine)
        (tmp_path / machine).mkdir()
        (tmp_path / machine / "machine.txt").write_text(machine)
        monkeypatch.chdir(tmp_path / machine)
        assert [objective_under(rule, tmp_path) for rule in (module.by_variable, module.by_file)] == [objective] * 2


def test_a_module_that_cannot_be_sent_is_imported_from_its_file(edit, tmp_path):
    source = (
        USE + "import threading\nLOCK = threading.Lock()\ndef rule(model):\n    with LOCK:\n        use(model, {!r})"
    )
    for machine, objective in (("fast", 10), ("slow", 50)):
        # Python takes a file for unchanged if it has the same size, and was written in the same second.
        rule = edit("own_rules", source.format(machine) + "\n" * objective).rule
        with pytest.warns(UserWarning, match="each run imports it from its files"):
            assert objective_under(rule, tmp_path) == objective
    lock = threading.Lock()
    with pytest.raises(cm.InputError, match="cannot be sent to the process of a run: cannot pickle"):
        cm.compare([SHOP], constraints=lambda model: lock)


# In each, `part` is what a study is given, and an edit puts "max" in place of "min".
EDITS = {
    "a builtin in a global": "PICK = min\ndef part(model): PICK(model)",
    "an import under another name": "from numpy import min as pick\ndef part(model): pick(model)",
    "a function's attribute": "def part(model): part.pick\npart.pick = 'min'",
    "a cached helper": "import functools\n@functools.cache\ndef pick(): return min\ndef part(model): pick()",
    "a property": "class Set:\n  def solve(self): pass\n  @property\n  def pick(self): return min(1 / 0)\npart = Set()",
    "a cached property": "import functools\nclass part:\n  @functools.cached_property\n  def pick(self): return min",
    "an overridden method": "class Old:\n  def solve(self): min\nclass part(Old):\n  def solve(self): super().solve()",
    "a special method": "import dataclasses\n@dataclasses.dataclass\nclass part:\n  def __post_init__(self): min",
    "a named tuple's method": "import typing\nclass Set(typing.NamedTuple):\n  def solve(self): min\npart = Set()",
    "a dict's method": "class Set(dict):\n  def worst_scenario(self, plan): min\npart = Set()",
    "a marker class": "class min: pass\nKIND = min\ndef part(model): KIND",
    "an enum": "import enum\nPick = enum.Enum('Pick', ['mi' 'n', 'ma' 'x'])\npart = [Pick.min]",
    "a builtin's method": "get = {'pick': 'min'}.get\ndef part(model): get('pick')",
    "a builtin's special method": "get = {'pick': 'min'}.__contains__, ('min',).__len__\ndef part(model): get",
    "a set of objects": "class Rule:\n  def __init__(self, pick): self.pick = pick\npart = {Rule('min'), Rule('')}",
    "a generator's seed": "import random\npart = random.Random('min')",
    "a default factory": "import collections\npart = collections.defaultdict(lambda: min)",
}


def described(source):
    module = ModuleType("not_imported")
    exec(source, vars(module))
    return Fingerprint(str).of(module.part)


@pytest.mark.parametrize("source", EDITS.values(), ids=EDITS)
def test_an_edit_is_noticed_wherever_it_is(source, edit):
    def described(text):
        return Fingerprint(str).of(edit("own_part", text).part)

    assert described(source) == described(source) != described(source.replace("min", "max"))


def test_a_global_that_is_only_named_like_an_attribute_does_not_count():
    source = "def part(found): found.plan\nplan = "
    assert described(source + "1") == described(source + "2")


def test_helpers_that_all_call_each_other_are_described_once():
    calls = ", ".join(f"helper{number}" for number in range(30))
    source = "".join(f"def helper{number}(): {calls}\n" for number in range(30)) + "part = helper0"
    assert described(source) != described(source.replace("def helper29(): ", "def helper29(): 1 + "))


def test_a_part_is_described_alike_in_every_process(tmp_path):
    source = "\n".join(f"{text}\nparts.append(part)" for text in EDITS.values())
    source += "\nimport attrs\n@attrs.frozen\nclass Set:\n  late: frozenset = frozenset('abc')\nparts.append(Set())"
    code = (
        f"from cpmodels.study.fingerprints import Fingerprint\nparts = []\n{source}\nprint(Fingerprint(str).of(parts))"
    )
    seeds = [os.environ | {"PYTHONHASHSEED": seed} for seed in "12"]
    first, second = (subprocess.check_output([sys.executable, "-c", code], env=env, cwd=ROOT) for env in seeds)
    assert first == second


class Holder:
    def __init__(self, held):
        self.held = held

    def worst_scenario(self, plan):
        return []


def with_one_entry(value):
    array = np.zeros((2000, 6))
    array[1000, 3] = value
    return array


@pytest.mark.parametrize(
    "wrap",
    [
        np.asarray,
        pd.DataFrame,
        Holder,
        lambda array: [[[[[[[[[[[[array]]]]]]]]]]]],
        lambda array: SimpleNamespace(samples=array),
        lambda array: deque([array]),
        lambda array: defaultdict(list, samples=array),
        lambda array: pd.Index(array[:, 3]),
        lambda array: np.random.default_rng(array[1000].view(np.uint32)),
        lambda array: random.Random(array.sum()),
    ],
)
def test_sets_that_differ_in_one_entry_of_a_large_array_are_told_apart(wrap):
    prints = [Fingerprint(str).of(Holder(wrap(with_one_entry(value)))) for value in (1, 1, 1 + 1e-12)]
    assert prints[0] == prints[1] != prints[2]


def test_two_sets_of_one_class_are_two_levels():
    assert list(cm.compare([SHOP], budgets=[Holder(1), Holder(2)]).level) == ["Holder", "Holder (2)"]


def test_a_criterion_is_part_of_a_runs_identity(tmp_path):
    shop = cm.JobShop({"a": cm.Job([("A", 10, 5)], due=10), "b": cm.Job([("B", 10, 5)], due=10)})
    asked = {"budgets": [1], "objective": "tardiness", "out": tmp_path / "runs.jsonl"}
    runs = [cm.compare([shop], **asked, criterion=name).objective[0] for name in (None, "worst", "promises")]
    assert runs == [10, 5, 10] and list(cm.read_study(tmp_path / "runs.jsonl").criterion.fillna("")) == ["", "worst"]


def test_scenarios_and_limits_have_the_digests_that_release_0_2_stored():
    asked = [{"scenarios": [["J1.1"], []]}, {"budget": cm.Budget(total=2, per_job=1)}]
    digests = [packed_goal(goal_of(cm.example("juvin"), **one)).digests[0] for one in asked]
    assert digests == ["f33d601908c2234d26679a5f", "32664e54517ac267044ffdff"]
