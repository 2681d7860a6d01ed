import os
import subprocess
import sys

import pytest

from cpmodels.runtime import processes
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


def use_kernel(folder, first=""):
    command = [sys.executable, "-B", "-c", first + USE]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder)}
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=True)


def test_a_kernel_is_compiled_once_and_says_so(tmp_path):
    (tmp_path / "toy_kernel.py").write_text(KERNEL)
    first, second = use_kernel(tmp_path), use_kernel(tmp_path)
    assert (first.stdout, first.stderr.count("compiling")) == ("12 off the clock\n", 1)
    assert (second.stdout, second.stderr) == ("12 on the clock\n", "")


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
