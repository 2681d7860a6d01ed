"""The command that compiles all kernels ahead."""

import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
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


class AllCalledError(Exception):
    pass


@pytest.mark.parametrize("name", compiling.WARM_UPS)
def test_each_warm_up_runs_its_kernels(name, monkeypatch):
    """They run as Python here, so that the test compiles nothing."""
    called = set()

    def noting(kernel, *arguments, deadline):
        called.add(kernel.__module__.rpartition(".")[2])
        if called >= KERNELS[name]:
            raise AllCalledError
        with np.errstate(over="ignore"):
            return kernel(*arguments)

    monkeypatch.setattr(compiled, "run", noting)
    with pytest.raises(AllCalledError):
        compiling.WARM_UPS[name]()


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
