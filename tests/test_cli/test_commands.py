import json
import os
import pty
import select
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import cpmodels as cm
from tests.strategies import hard_jobs


def test_solve_gives_a_summary_that_an_engineer_understands(cli):
    status, out, err = cli("solve example:juvin --budget 2")
    assert (status, err) == (0, "")
    assert all(text in out for text in ("at most 398 with up to 2 of 6", "Nominal", "late: J", "M1  ", "proved"))


def test_json_is_one_object(cli):
    status, out, _ = cli("solve example:che --robustness 1/3 --json")
    document = json.loads(out)
    assert (status, document["format"], document["status"], document["robustness"]) == (0, 1, "optimal", "1/3")
    assert document["objective"] == document["bound"] == 110.5 and document["plan"]["order"][0] == 0


def test_no_plan_exits_with_1(cli):
    status, out, err = cli("solve example:che --robustness 21 --plot a.png --out a.json")
    assert status == 1 and "infeasible" in out and "a.png is not written" in err
    assert cm.read_result("a.json").status == "infeasible"
    assert cli("tradeoff example:che --robustness 21..30")[0] == 1


def test_convert_solve_evaluate_simulate(cli):
    assert cli("convert example:juvin shop.xlsx --deviations 50%")[0] == 0
    best = json.loads(cli("solve shop.xlsx --wip 2 --budget 1 --out result.json --json")[1])["objective"]
    assert json.loads(cli("evaluate shop.xlsx result.json --wip 2 --json --out table.csv")[1])["objective"] == best
    assert json.loads(cli("evaluate shop.xlsx result.json --wip 2 --late J1.1,J2.1 --json")[1])["scenario"] == [
        "J1.1",
        "J2.1",
    ]
    assert json.loads(cli("simulate shop.xlsx result.json --wip 2 --samples 50 --json")[1])["guarantee"] == best
    assert (
        json.loads(cli("solve shop.xlsx --wip 2 --budget 1 --start result.json --time-limit 0 --json")[1])["objective"]
        == best
    )
    assert len(Path("table.csv").read_text().splitlines()) == 7


@pytest.mark.parametrize(("name", "start"), [("a.png", b"\x89PNG"), ("a.SVG", b"<?xml"), ("a.pdf", b"%PDF")])
def test_plots(cli, name, start):
    assert cli(f"tradeoff example:che --robustness 0..5 --plot {name}")[0] == 0
    assert Path(name).read_bytes().startswith(start)


def test_generate_and_compare(cli):
    assert cli("generate hamaz --operations 10 --jobs 2 --seed 3 --out a.json")[0] == 0
    assert cm.read("a.json") == cm.generate("hamaz", operations=10, jobs=2, seed=3)
    status, out, _ = cli(
        "compare a.json --methods auto,bnb --budgets 0,20% --out runs.jsonl --by budget --summary a.md"
    )
    assert status == 0 and "bnb solved" in out and "| 20% | 1 | 1 |" in Path("a.md").read_text()


def test_methods_lists_every_family(cli):
    out = cli("methods")[1]
    assert all(name in out for kind, table in cm.methods().items() for name in (kind, *table))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve missing.json", "missing.json: cannot be read"),
        ("solve example:juvin --budget 0.2", '"20%"'),
        ("solve example:juvin --method bnb", "cyclic: auto"),
        ("solve example:juvin --time-limit soon", "--time-limit"),
        ("solve missing.json --out nowhere/a.json", "there is no folder nowhere"),
        ("solve missing.json --plot a.gif", "choose png, svg, pdf"),
        ("solve a.csv --out ./a.csv", "overwrite the input"),
        ("compare example:juvin --methods ccg-cp-mlip", "did you mean 'ccg-cp-milp'"),
        ("solve example:che --wip 2", "hoist line"),
        ("tradeoff example:che --robustness 5", "0..10"),
        ("compare example:juvin --methods atuo", "did you mean 'auto'"),
        ("generate che --tanks 0", "tanks"),
    ],
)
def test_bad_input_exits_with_2(cli, line, message):
    status, out, err = cli(line)
    assert (status, out) == (2, "") and message in err and "Traceback" not in err


def test_a_terminal_shows_progress_and_ctrl_c_keeps_the_plan(tmp_path):
    cm.write(cm.JobShop(hard_jobs(14)), tmp_path / "a.json")
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "cpmodels", *["solve", "a.json", "--budget", "4", "--method", "compact", "--json"]]
    with subprocess.Popen(
        command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=terminal, env=os.environ | {"TERM": "xterm"}
    ) as process:
        shown = b""
        while shown.count(b" %") < 2 and select.select([screen], [], [], 60)[0]:
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        document = json.loads(process.stdout.read())
    assert all(word in shown for word in (b"best", b"bound", b"gap"))
    assert (process.returncode, document["status"], document["interrupted"]) == (130, "feasible", True)


def test_help_loads_nothing_heavy():
    code = (
        "import sys, cpmodels.cli.commands; print({'numpy', 'ortools', 'pandas', 'rich', 'attrs'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_the_objective_goes_from_a_result_to_the_other_commands(cli):
    assert cli("generate orders --jobs 3 --families 2 --out book.json")[0] == 0
    assert "flow time at most" in cli("solve book.json --budget 1 --objective flow_time --out result.json")[1]
    result, check = cm.read_result("result.json"), json.loads(cli("evaluate book.json result.json --json")[1])
    assert (check["objective_name"], check["objective"]) == ("flow_time", result.objective)
    assert json.loads(cli("evaluate book.json result.json --objective makespan --json")[1])["objective"] == max(
        check["promises"].values()
    )
    simulation = json.loads(cli("simulate book.json result.json --samples 10 --json")[1])
    assert (simulation["guarantee"], simulation["jobs"]["J1"]["promise"]) == (result.objective, check["promises"]["J1"])
    price = json.loads(cli("tradeoff book.json --budgets 1 --objective flow_time --json")[1])
    assert price["rows"][1]["objective"] == result.objective
    assert cli("compare book.json --budgets 1 --objective flow_time --out runs.jsonl")[0] == 0
    assert list(cm.read_study("runs.jsonl").objective) == [result.objective]
