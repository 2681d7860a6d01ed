import json
import os
import signal
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from multiprocessing import get_context

import attrs
import pytest

import cpmodels as cm
from cpmodels.study import runs

JUVIN, CHE = cm.example("juvin"), cm.example("che")


def lines(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


class Part:
    def __init__(self, shop, budget):
        self.shop, self.budget = shop, budget


class Fails(Part):
    def solve(self, plan, deadline):
        raise KeyError("oops")


class Crashes(Part):
    def solve(self, plan, deadline):
        os.kill(os.getpid(), signal.SIGKILL)


class Hangs(Part):
    def solve(self, plan, deadline):
        time.sleep(600)


class Freezes(Part):
    def solve(self, plan, deadline):
        os.kill(os.getpid(), signal.SIGSTOP)


class Boasts(Part):
    """A master that claims its start cannot be beaten."""

    def add(self, scenario):
        pass

    def solve(self, request):
        return cm.Proposal(None, exhausted=True)


@attrs.frozen
class Waits:
    """An exact subproblem that says when it has begun, and then waits to be let go."""

    folder: object

    def solve(self, plan, deadline):
        (self.folder / f"began-{os.getppid()}").touch()
        while not (self.folder / "go").exists():
            time.sleep(0.02)
        check = cm.evaluate(JUVIN, plan, budget=2)
        return cm.Separation(check.objective, [check.scenario])


def test_a_tidy_frame_for_all_families():
    study = cm.compare(
        [JUVIN, cm.example("hamaz"), CHE],
        methods=["auto", "ccg-cp-dp"],
        budgets=[0, "40%"],
        robustness=[2],
        seeds=[0, 1],
    )
    assert len(study) == 20 and not study.contradiction.any()
    assert list(study[(study.method == "auto") & (study.seed == 0)].objective) == [221, 398, 8, 8, 115.5]
    row = study[(study.instance == "juvin") & (study.level == "40%") & (study.method == "ccg-cp-dp")].iloc[0]
    assert (row.budget, row.gap, row.workers) == (2, 0, 1) and row.iterations > 0 and row.master_seconds > 0
    assert "ortools" in row.versions and "cores" in row.hardware
    assert set(study[(study.instance == "che") & (study.method != "auto")].status) == {"refused"}


def test_a_study_resumes_by_content_after_a_torn_line(tmp_path):
    out = tmp_path / "runs.jsonl"
    first = cm.compare([JUVIN], budgets=[0, 1, 2], out=out)
    out.write_bytes(out.read_bytes()[:-40])
    again = cm.compare({"renamed": JUVIN}, budgets=[0, 1, 2], out=out)
    assert len(lines(out)) == 3 and list(again.instance) == ["renamed"] * 3
    assert list(again.runtime == first.runtime) == [True, True, False]
    cm.compare([cm.with_deviations(JUVIN, "10%")], budgets=[1], out=out)  # the same name, another shop
    cm.compare([JUVIN], budgets=[1], time_limit=5, out=out)
    cm.compare([JUVIN], methods=["cp"], budgets=[1], out=out)
    with pytest.warns(UserWarning, match="several experiments under the same names"):
        stored = cm.read_study(out)
    assert list(stored.version) == [1, 1, 1, 2, 1, 1]
    assert [max(line.get_ydata()) for line in cm.plot.profile(stored).lines] == [100, 20]


def test_a_changed_part_of_the_same_name_is_a_new_run():
    def named_alike(answer):
        class Mine(Part):
            solve = answer

        return runs.packed_method(cm.CCG(subproblem=Mine)).digests

    assert named_alike(lambda *_: 1) == named_alike(lambda *_: 1) != named_alike(lambda *_: 2)
    parts = [Waits(1), Waits(2), partial(Part, budget=1), partial(Part, budget=2), *(lambda *_, k=k: k for k in (1, 2))]
    assert len({runs.packed_method(cm.CCG(subproblem=part)).digests[0] for part in parts}) == 6


def test_levels_that_are_one_budget_are_run_once_and_both_stored(tmp_path):
    study = cm.compare([JUVIN], budgets=["20%", "30%"], out=tmp_path / "runs.jsonl")
    assert study.runtime.nunique() == 1 and cm.read_study(tmp_path / "runs.jsonl").equals(study)


def test_another_file_is_not_taken_for_a_study(tmp_path):
    (out := tmp_path / "notes.txt").write_text("my notes")
    with pytest.raises(cm.InputError, match="line 1"):
        cm.compare([JUVIN], out=out)
    assert out.read_text() == "my notes"


def test_a_bad_run_is_a_row_and_ends_nothing_else():
    methods = [*(cm.CCG(subproblem=part, plain=True) for part in (Fails, Crashes, Hangs)), "cp"]
    with pytest.warns(UserWarning, match="1 of 4 runs were lost"):
        study = cm.compare([JUVIN], methods=methods, budgets=[2], time_limit=1)
    assert list(study.status) == ["failed", "crashed", "feasible", "optimal"]
    assert "oops" in study.error[0] and "did not stop" in study.error[2]


def test_a_frozen_run_is_killed(monkeypatch):
    cm.compare([JUVIN], methods=["cp"])  # the next run gets this one's process, which has loaded its solver
    monkeypatch.setattr(runs, "_OVERRUN_SECONDS", 0)
    study = cm.compare([JUVIN], methods=[cm.CCG(subproblem=Freezes, plain=True)], budgets=[2], time_limit=0.5)
    assert list(study.status) == ["overrun"]


def test_a_contradiction_is_flagged():
    with pytest.warns(RuntimeWarning, match="CONTRADICT.*ccg-Boasts-dp claims a bound"):
        study = cm.compare(
            [cm.generate("jobshop", operations=16)], methods=["auto", cm.CCG(master=Boasts)], budgets=[2]
        )
    assert study.contradiction.all()


def test_jobs_never_oversubscribe():
    with pytest.warns(UserWarning, match="cores hold"):
        assert list(cm.compare([JUVIN], budgets=[0, 1], jobs=5000).objective) == [221, 319]


@pytest.mark.parametrize("pool", [lambda: ThreadPoolExecutor(2), lambda: ProcessPoolExecutor(1, get_context("spawn"))])
def test_any_executor(pool):
    with pool() as executor:
        assert list(cm.compare([JUVIN], budgets=[0, 1, 2], executor=executor).objective) == [221, 319, 398]


def test_a_dask_worker_is_killed_and_no_run_is_lost_or_doubled(tmp_path, cli):
    distributed, out = pytest.importorskip("distributed"), tmp_path / "runs.jsonl"

    def kill_a_busy_worker():
        patience = cm.Deadline(120)
        while not (began := list(tmp_path.glob("began-*"))) and not patience.expired:
            time.sleep(0.02)
        try:
            os.kill(int(began[0].name.removeprefix("began-")), signal.SIGKILL)
        finally:
            (tmp_path / "go").touch()

    options = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(**options) as cluster,
        distributed.Client(cluster) as client,
        ThreadPoolExecutor() as side,
    ):
        killing, method = side.submit(kill_a_busy_worker), cm.CCG(subproblem=Waits(tmp_path), plain=True)
        study = cm.compare(
            [JUVIN], methods=[method], budgets=[2], seeds=range(6), executor=client.get_executor(), out=out
        )
        killing.result()
        status, table, _ = cli(f"compare example:che --scheduler {cluster.scheduler_address} --json")
    assert list(study.objective) == [398] * 6 and sorted(line["seed"] for line in lines(out)) == list(range(6))
    assert (status, json.loads(table)["rows"][0]["auto solved"]) == (0, 1)


def test_a_study_gives_the_time_for_confirming_milps_apart(tmp_path):
    out = tmp_path / "study.jsonl"
    study = cm.compare([JUVIN], methods=["cp", "milp"], budgets=[1], out=out)
    assert study.confirming_seconds[0] == 0 < study.confirming_seconds[1] < study.runtime[1]
    assert [(line["format"], "confirming_seconds" in line) for line in lines(out)] == [(4, False), (4, True)]
    assert list(cm.read_study(out).confirming_seconds) == pytest.approx(list(study.confirming_seconds))
    study = study.assign(runtime=2, confirming_seconds=[0, 0.5])
    assert cm.summarize(study).to_csv().splitlines()[:2] == [
        "instance,runs,cp solved,cp s,milp solved,milp s,milp confirming s",
        "juvin,1,1,2,1,2,0.5",
    ]
    narrow = str(cm.summarize(study.assign(method=["a" * 30, "b" * 30])))
    assert narrow.splitlines()[-1].split() == ["b" * 30, "1", "of", "1", "2", "0.5"]


def test_summaries(tmp_path):
    study = cm.compare({"a_b|$": JUVIN}, methods=["auto", "bnb"], budgets=["20%", "40%"]).assign(runtime=1.5)
    table = cm.summarize(study)
    assert table.to_markdown().splitlines()[2] == r"| a\_b\|\$ | 2 | 2 | 1.5 | 0 |  |"
    assert r"a\_b\textbar{}\$ & 2 & 2 & 1.5 & 0 &  \\" in table.to_latex()
    assert cm.summarize(study, by="budget").to_csv().splitlines()[1:] == [
        "20%,1,1,1.5,0,",
        "40%,1,1,1.5,0,",
        "all,2,2,1.5,0,",
    ]
    cm.write(table, tmp_path / "a.tex")
    assert (tmp_path / "a.tex").read_text() == table.to_latex()
