"""A study never returns another experiment's result."""

import importlib
import json
import os
import py_compile
import random
import subprocess
import sys
import threading
import warnings
from collections import defaultdict, deque
from concurrent.futures import ThreadPoolExecutor
from types import ModuleType, SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import cpmodels as cm
from cpmodels.families import goal_of
from cpmodels.study.runs import packed_goal
from cpmodels.study.users_code import pickle_digest, users_modules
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
        file = tmp_path.joinpath(*name.split(".")).with_suffix(".py")
        file.parent.mkdir(exist_ok=True)
        file.write_text(text)
        importlib.invalidate_caches()
        names.add(name)
        return importlib.reload(sys.modules[name]) if name in sys.modules else importlib.import_module(name)

    yield written
    for name in names | {name.partition(".")[0] for name in names}:
        del sys.modules[name]


def objective_under(rule, folder):
    runs = cm.compare([SHOP], methods=["cp"], constraints=rule, out=folder / "runs.jsonl")
    assert runs.error[0] == ""
    return runs.objective[0]


def stored(folder):
    return [json.loads(line) for line in (folder / "runs.jsonl").read_text().splitlines()]


def test_a_module_that_is_edited_or_whose_global_changes_gives_a_new_run(edit, tmp_path):
    assert objective_under(edit("own_rules", RULE.format("fast")).rule, tmp_path) == 10
    module = edit("own_rules", RULE.format("slow"))
    assert objective_under(module.rule, tmp_path) == 50
    module.MACHINE = "fast"
    assert objective_under(module.rule, tmp_path) == 10
    assert len(stored(tmp_path)) == 2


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


@pytest.mark.parametrize("line", ["from .settings import MACHINE", "from own_package.settings import MACHINE"])
def test_a_run_sees_a_module_of_a_package_as_it_is_now(edit, tmp_path, line):
    settings = edit("own_package.settings", "MACHINE = 'fast'")
    rule = edit("own_package.rules", USE + f"def rule(model):\n    {line}\n    use(model, MACHINE)").rule
    assert objective_under(rule, tmp_path) == 10
    settings.MACHINE = "slow"
    assert objective_under(rule, tmp_path) == 50


def is_found(rule, folder):
    """Return whether the study finds a stored run. Its executor refuses work, so that nothing is solved."""
    with ThreadPoolExecutor() as closed:
        pass
    with warnings.catch_warnings(action="ignore"):
        runs = cm.compare([SHOP], methods=["cp"], constraints=rule, out=folder / "runs.jsonl", executor=closed)
    return runs.status[0] != "crashed"


def test_a_run_counts_while_what_it_read_is_unchanged(edit, tmp_path, monkeypatch):
    # linecache keeps what it has read, so a process that was used again would not see the second file.
    source = "import linecache, os\ndef rule(model):\n"
    source += "    use(model, linecache.getline('machines', 1).split()[int(os.getenv('OWN_' + 'PLACE'))])"
    rule = edit("own_rules", USE + source).rule
    for name in ("first", "second"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "machines").write_text("fast slow fast")
    cm.compare([SHOP], methods=["cp"])  # the next run gets this one's process, which began in another folder
    monkeypatch.chdir(tmp_path / "first")
    monkeypatch.setenv("OWN_PLACE", "0")
    assert objective_under(rule, tmp_path) == 10
    (row,) = stored(tmp_path)
    assert (row["format"], set(row["inputs"])) == (4, {str(tmp_path / "first" / "machines"), "$OWN_PLACE", "folders"})
    changes = [
        lambda patch: patch.setenv("OWN_PLACE", "1"),
        lambda patch: patch.chdir(tmp_path / "second"),
        lambda patch: patch.syspath_prepend(tmp_path / "second"),
    ]
    for change in changes:
        with monkeypatch.context() as patch:
            change(patch)
            assert not is_found(rule, tmp_path)
    (tmp_path / "first" / "machines").write_text("fast fast slow")
    assert not is_found(rule, tmp_path)
    with monkeypatch.context() as patch:
        patch.setenv("OWN_PLACE", "2")
        assert objective_under(rule, tmp_path) == 50
    (tmp_path / "first" / "machines").write_text("fast slow fast")
    monkeypatch.setenv("OWN_UNREAD", "1")
    assert objective_under(rule, tmp_path) == 10 and len(stored(tmp_path)) == 2
    with pytest.warns(UserWarning, match="what it reads changed"):
        study = cm.read_study(tmp_path / "runs.jsonl")
    assert list(study.version) == [1, 2] and not study.contradiction.any()


@pytest.mark.parametrize("status", ["failed", "overrun"])
def test_a_run_that_may_not_have_told_all_its_inputs_is_tried_again(edit, tmp_path, status):
    rule = edit("own_rules", RULE.format("fast")).rule
    objective_under(rule, tmp_path)
    assert is_found(rule, tmp_path)
    (tmp_path / "runs.jsonl").write_text(json.dumps(stored(tmp_path)[0] | {"status": status}))
    assert not is_found(rule, tmp_path)


READS = """
import os, sqlite3, sys, tempfile, threading, numpy
from cpmodels.study.inputs import watched
sys.pycache_prefix = None
with watched() as inputs:
    import late, wave
    assert late.MACHINE == "slow"
    sys.pycache_prefix = os.path.abspath("elsewhere")
    import later
    numpy.loadtxt("numbers")
    thread = threading.Thread(target=lambda: open("threaded").close())
    thread.start(), thread.join()
    sqlite3.connect("base").close()
    try:
        open("absent")
    except OSError:
        "OWN_UNSET" in os.environ
    open("log", "a").close()
    open("written", "w").close(), open("written").close()
    tempfile.TemporaryFile(dir=".").close(), tempfile.TemporaryDirectory(dir=".").cleanup()
open("afterwards", "a+").close()
print(*sorted(os.path.basename(name) for name in inputs))
"""


def test_what_is_read_is_an_input_and_what_is_written_is_not(tmp_path):
    for name in ("later.py", "numbers", "threaded"):
        (tmp_path / name).write_text("1")
    (late := tmp_path / "late.py").write_text("MACHINE = 'fast'")
    py_compile.compile(late, invalidation_mode=py_compile.PycInvalidationMode.UNCHECKED_HASH)
    late.write_text("MACHINE = 'slow'")
    names = subprocess.check_output([sys.executable, "-c", READS], cwd=tmp_path, text=True).split()
    assert names == ["$OWN_UNSET", "absent", "base", "late.py", "later.py", "numbers", "threaded"]


def test_a_module_that_cannot_be_sent_is_imported_from_its_file(edit, tmp_path):
    source = (
        USE + "import threading\nLOCK = threading.Lock()\ndef rule(model):\n    with LOCK:\n        use(model, {!r})"
    )
    rule = edit("own_rules", source.format("slow")).rule
    with pytest.warns(UserWarning, match="each run imports it from its files"):
        assert objective_under(rule, tmp_path) == 50
    assert is_found(rule, tmp_path)
    assert not is_found(edit("own_rules", source.format("fast")).rule, tmp_path)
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
    "a generic class": "import typing\nT = typing.TypeVar('T')\nclass part(typing.Generic[T]): pick = min",
    "a compiled function": "import numba\n@numba.njit\ndef part(a, b): return min(a, b)",
    "a shop": "import cpmodels\npart = cpmodels.JobShop({'min': [('A', 1)]})",
    "a default factory": "import collections\npart = collections.defaultdict(lambda: min)",
}


def described(source):
    module = ModuleType("not_imported")
    exec(source, vars(module))
    return pickle_digest(module.part, {})


@pytest.mark.parametrize("source", EDITS.values(), ids=EDITS)
def test_an_edit_is_noticed_wherever_it_is(source, edit):
    def described(text):
        return pickle_digest(edit("own_part", text).part, users_modules())

    assert described(source) == described(source) != described(source.replace("min", "max"))


def test_a_global_that_is_only_named_like_an_attribute_does_not_count():
    source = "def part(found): found.plan\nplan = "
    assert described(source + "1") == described(source + "2")


def test_helpers_that_all_call_each_other_are_described_once():
    calls = ", ".join(f"helper{number}" for number in range(30))
    source = "".join(f"def helper{number}(): {calls}\n" for number in range(30)) + "part = helper0"
    assert described(source) != described(source.replace("def helper29(): ", "def helper29(): 1 + "))


def test_a_part_is_described_alike_in_every_process_and_notebook():
    source = "\n".join(f"{text}\nparts.append(part)" for text in EDITS.values())
    source += "\nimport attrs\n@attrs.frozen\nclass Set:\n  late: frozenset = frozenset('abc')\nparts.append(Set())"
    code = f"from cpmodels.study.users_code import pickle_digest\nparts = []\n{source}\n"
    code += "digests = [pickle_digest(part, {}) for part in parts]"
    here = {"__name__": "notebook"}
    exec(compile(f"\n\n{code}", "cell 7", "exec"), here)
    elsewhere = f"there = {{'__name__': 'notebook'}}; exec({code!r}, there); print(*there['digests'])"
    environment = os.environ | {"PYTHONHASHSEED": "random"}
    printed = subprocess.check_output([sys.executable, "-c", elsewhere], env=environment, cwd=ROOT, text=True)
    assert printed.split() == here["digests"]


def test_a_shop_that_a_part_holds_is_the_same_once_it_has_been_used():
    shop = cm.JobShop({"a": [("A", 1)]})
    before = pickle_digest(shop, {})
    cm.solve(shop)
    assert pickle_digest(shop, {}) == before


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
    prints = [pickle_digest(Holder(wrap(with_one_entry(value))), {}) for value in (1, 1, 1 + 1e-12)]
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


def test_a_model_that_a_part_holds_differs_by_its_second_stage():
    def digest_with(fee):
        model = cm.Model()
        model.task("a", 1)
        model.in_each_scenario(lambda times: fee * times.scale)
        return pickle_digest(model, {})

    assert digest_with(1) == digest_with(1) != digest_with(9)


def test_code_that_goes_through_the_environment_notices_a_new_variable(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import os\nfrom cpmodels.study.inputs import watched, digest_of\n"
        "with watched() as inputs:\n    os.environ.copy()\n"
        "def same(): return all(digest_of(name) == digest for name, digest in inputs.items())\n"
        "print(same())\nos.environ['OWN_NEW'] = '1'\nprint(same())"
    )
    assert subprocess.check_output([sys.executable, script], text=True).split() == ["True", "False"]
