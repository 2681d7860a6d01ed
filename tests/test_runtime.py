import importlib
import os
import subprocess
import sys

import pytest

from cpmodels.runtime import compiled, processes
from cpmodels.runtime.cores import cores
from decomposition import Deadline

KERNEL = """
def double(number):
    return 2 * number

def quadruple(number):
    return double(double(number))
"""
USE = """
import toy_kernel
from cpmodels.runtime import compiled
from decomposition import Deadline

deadline, wall = Deadline(), Deadline()
answer = compiled.run(toy_kernel.quadruple, 3, deadline=deadline)
print(answer, "on the clock" if deadline.elapsed > wall.elapsed / 2 else "off the clock")
"""
TABLES = """
import collections, enum
import numpy as np

NUMBER = 1
PAIR = (0, 2)
ARRAY = np.arange(2000)
ATTRIBUTE = 3
DEFAULT = 4
INNER = 5
Kind = enum.IntEnum("Kind", {"FIRST": 6})
Built = collections.namedtuple("Built", "a b")
Taken = collections.namedtuple("Taken", "c d")
"""
READER = """
import toy.tables
from toy.tables import ARRAY, DEFAULT, INNER, NUMBER, PAIR, Built, Kind

def or_default(number=DEFAULT):
    return number

def total(nested):
    def inner():
        return INNER
    constants = NUMBER + PAIR[1] + ARRAY[1000] + toy.tables.ATTRIBUTE + or_default() + inner() + Kind.FIRST.value
    return constants + Built(0, 1).a + nested[0].c
"""
USE_READER = """
from cpmodels.runtime import compiled
from decomposition import Deadline
from toy import reader_kernel, tables

print(compiled.run(reader_kernel.total, (tables.Taken(0, 1),), deadline=Deadline()))
"""


def use_kernel(folder, first="", script=USE):
    command = [sys.executable, "-B", "-c", first + script]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder)}
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=True)


def test_a_kernel_is_compiled_once_and_says_so(tmp_path):
    (tmp_path / "toy_kernel.py").write_text(KERNEL)
    first, second = use_kernel(tmp_path), use_kernel(tmp_path)
    assert (first.stdout, first.stderr.count("compiling")) == ("12 off the clock\n", 1)
    assert (second.stdout, second.stderr) == ("12 on the clock\n", "")


def write_reader(folder, tables):
    (folder / "toy").mkdir(exist_ok=True)
    (folder / "toy" / "tables.py").write_text(tables)
    kernel = folder / "toy" / "reader_kernel.py"
    if not kernel.exists():  # numba would notice a new date
        kernel.write_text(READER)


def test_a_kernel_is_compiled_anew_when_a_constant_of_another_module_changes(tmp_path):
    write_reader(tmp_path, TABLES)
    assert use_kernel(tmp_path, script=USE_READER).stdout == "1021\n"
    write_reader(tmp_path, TABLES + "UNUSED = 0")
    assert "compiling" not in use_kernel(tmp_path, script=USE_READER).stderr
    write_reader(tmp_path, TABLES + "NUMBER = 2")
    assert use_kernel(tmp_path, script=USE_READER).stdout == "1022\n"


@pytest.mark.parametrize(
    "change",
    [
        "PAIR = (0, 9)",
        "ARRAY[1000] = 9",
        "ATTRIBUTE = 9",
        "DEFAULT = 9",
        "INNER = 9",
        "Kind = enum.IntEnum('Kind', {'FIRST': 9})",
        "Built = collections.namedtuple('Built', 'b a')",
        "Taken = collections.namedtuple('Taken', 'd c')",
    ],
)
def test_a_kernels_name_stands_for_each_kind_of_value_that_it_reads(tmp_path, monkeypatch, change):
    import numba

    def fingerprint(tables):
        write_reader(tmp_path, tables)
        try:
            kernel = importlib.import_module("toy.reader_kernel")
            argument = (kernel.toy.tables.Taken(0, 1),)
            return compiled._fingerprint([kernel.__name__], (numba.typeof(argument),))
        finally:
            for name in ("toy", "toy.tables", "toy.reader_kernel"):
                sys.modules.pop(name, None)

    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    assert fingerprint(TABLES) == fingerprint(TABLES) != fingerprint(TABLES + change)


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_damaged_cache_is_made_anew(tmp_path, pattern):
    (tmp_path / "toy_kernel.py").write_text(KERNEL)
    use_kernel(tmp_path)
    damaged = [path.write_bytes(b"rubbish") for path in tmp_path.rglob(pattern)]
    assert damaged and [use_kernel(tmp_path).stdout for _ in range(2)] == ["12 off the clock\n", "12 on the clock\n"]


@pytest.mark.skipif(os.name != "posix", reason="it needs POSIX")
def test_a_cache_that_cannot_be_written_is_done_without(tmp_path):
    (tmp_path / "toy_kernel.py").write_text(KERNEL)
    full_disk = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))"
    assert use_kernel(tmp_path, full_disk).stdout == "12 off the clock\n"


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({}, 64),
        ({"cpu.max": "max 100000"}, 64),
        ({"cpu.max": "250000 100000"}, 3),
        ({"pod/cpu.max": "200000 100000", "pod/box/cpu.max": "max 100000"}, 2),
        ({"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"}, 1),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 64),
    ],
)
def test_a_quota_limits_the_cores(tmp_path, monkeypatch, files, expected):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    for name, text in {"own": "0::/pod/box", **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert cores(tmp_path, tmp_path / "own") == expected


def test_a_childs_stdin_is_not_its_pipe():
    with processes.child(preload=[], deadline=Deadline()) as child:
        patience = Deadline(30)
        assert child.call(os.read, 0, 1, give_up=lambda: patience.expired) == b""


def test_a_child_that_does_not_start_is_given_up(monkeypatch):
    monkeypatch.setattr(processes, "_START", "import time; time.sleep(60)")
    monkeypatch.setattr(processes, "_STARTING_SECONDS", 0.1)
    monkeypatch.setattr(processes, "_idle", [])
    with (
        pytest.raises(processes.ChildError, match="did not start"),
        processes.child(preload=["json"], deadline=Deadline()),
    ):
        pytest.fail("it was handed out")
