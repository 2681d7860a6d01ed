"""The command that compiles all kernels ahead."""

import re
from concurrent.futures import ThreadPoolExecutor

import pytest

from cpmodels import compiling
from cpmodels.runtime import compiled
from tests.conftest import ROOT

KERNELS = {
    "lots and ovens": {"anneal_kernel", "dispatch_kernel"},
    "shops with people": {"anneal_kernel", "dispatch_kernel"},
    "order books": {"anneal_kernel", "price_kernel"},
    "job shops": {"tabu_kernel", "sweep_kernel"},
    "hoist lines": {"insertion_kernel"},
    "cyclic shops": {"ratio_kernel"},
}


@pytest.mark.parametrize("name", compiling.WARM_UPS)
def test_each_warm_up_runs_its_kernels(name, monkeypatch):
    called = set()
    run = compiled.run

    def noting(kernel, *arguments, deadline):
        called.add(kernel.__module__.rpartition(".")[2])
        answer = run(kernel, *arguments, deadline=deadline)
        if called >= KERNELS[name] and name != "job shops":
            deadline._outermost.cancel()
        return answer

    monkeypatch.setattr(compiled, "run", noting)
    compiling.WARM_UPS[name]()
    assert called >= KERNELS[name]


def test_no_kernel_lacks_a_warm_up():
    callers = [path.read_text() for path in (ROOT / "cpmodels").rglob("*.py") if "compiled.run(" in path.read_text()]
    warmed = set().union(*KERNELS.values())
    assert callers
    assert all(warmed & set(re.findall(r"\w+_kernel", text)) for text in callers)


def test_the_command_shows_its_progress(cli, monkeypatch):
    done = []
    monkeypatch.setattr(compiling, "ProcessPoolExecutor", lambda *_: ThreadPoolExecutor(1))
    monkeypatch.setattr(compiling, "WARM_UPS", {"this": None, "that": None})
    monkeypatch.setattr(compiling, "_warm_up", lambda name: done.append(name) or name)
    status, out, _ = cli("compile")
    assert (status, done) == (0, ["this", "that"])
    assert re.findall(r"(\d) of 2", out) == ["1", "2"]
