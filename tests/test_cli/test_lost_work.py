"""Closed pipes, full disks, Ctrl-C and killed runs."""

import os
import subprocess
import sys

import pytest

import cpmodels as cm
from cpmodels.runtime import processes

posix = pytest.mark.skipif(os.name != "posix", reason="it needs POSIX")
COMMAND = [sys.executable, "-m", "cpmodels"]


@posix
def test_a_closed_pipe_does_not_cost_the_file(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    command = [*COMMAND, "solve", "example:che", "--out", "r.json"]
    done = subprocess.run(command, cwd=tmp_path, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr, cm.read_result(tmp_path / "r.json").objective) == (0, b"", 109.5)


@posix
def test_a_full_disk_under_a_workbook_is_one_line_and_the_plan_is_shown(tmp_path):
    limited = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500)); import cpmodels.__main__"
    command = [sys.executable, "-B", "-c", limited, "solve", "example:che", "--out", "r.xlsx"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n"), list(tmp_path.iterdir())) == (2, 1, [])
    assert "cannot be put together" in done.stderr and "109.5" in done.stdout


def test_a_read_only_file_stays(cli, tmp_path):
    (path := tmp_path / "r.json").write_text("old")
    path.chmod(0o444)
    status, _, error = cli("solve example:che --out r.json")
    assert (status, path.read_text()) == (2, "old") and "read-only" in error


def test_ctrl_c_inside_an_import_is_an_interrupt(cli, monkeypatch):
    def load(*_, **__):
        raise ImportError("initialization failed") from KeyboardInterrupt()

    monkeypatch.setattr("cpmodels.api.solve", load)
    assert cli("solve example:che") == (130, "", "")


def test_a_killed_run_is_told_and_tried_again(cli, monkeypatch):
    honest, line = processes.Child.call, "compare example:che --out runs.jsonl"

    def killed_first(child, *arguments, **options):
        child._process.kill()
        return honest(child, *arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(processes.Child, "call", killed_first)
        status, _, error = cli(line)
    assert status == 1 and "1 of 1 runs were lost" in error
    assert cli(line)[0] == 0 and list(cm.read_study("runs.jsonl").objective) == [109.5]
