"""What is not used is harmless or open, and `check --ask` settles what is open."""

import shlex
import sys
import warnings
from pathlib import Path

import openpyxl
import pytest

import cpmodels as cm

BOOK = "job,machine,duration (min),Customer,Plant,Abkuehlen,Ink\nA,saw,5,Miller,10,30,red\nB,saw,7,Smith,10,0,blue\n"
QUICKLY = "--time-limit 1 --workers 1"


@pytest.fixture
def book(cli):
    Path("book.csv").write_text(BOOK)


@pytest.fixture
def typing(monkeypatch):
    def type_in(*replies):
        left = list(replies)
        monkeypatch.setattr(sys.stdin, "isatty", lambda: True)
        monkeypatch.setattr("builtins.input", lambda _: left.pop(0))
        return left

    return type_in


def test_one_warning_holds_all_and_strict_refuses(read):
    with pytest.warns(UserWarning) as told:
        read(BOOK.replace("B,saw", "B,saw;mill"))
    (message,) = (str(warning.message) for warning in told)
    assert [word in message for word in ("Abkuehlen", "Ink", "choice", "Customer", "Plant")] == [1, 1, 1, 0, 0]
    with pytest.raises(cm.InputError, match=r"(?s)strict.*2 open points"):
        read(BOOK, strict=True)
    assert read(BOOK, strict=True, columns={"Abkuehlen": "wait", "Ink": None}).operations[0].wait == 30


@pytest.mark.parametrize("header", ["Scrap (%)", "Max wait", "Customer priority"])
def test_what_only_looks_harmless_is_open(read, header):
    second = 2 if "priority" in header else 5
    with pytest.raises(cm.InputError, match="1 open point"):
        read(f"job,machine,duration,{header}\nA,saw,1,5\nB,saw,1,{second}\n", strict=True)


def test_each_summary_workbook_and_page_says_what_is_not_counted(cli, book):
    line = "this plan does not count column 'Abkuehlen', column 'Ink'"
    _, out, _ = cli(f"solve book.csv --out plan.json --out plan.xlsx --out plan.html {QUICKLY}")
    assert out.count(line) == 1
    assert any(line in str(cell) for row in openpyxl.load_workbook("plan.xlsx")["Summary"].values for cell in row)
    assert "does not count column" in Path("plan.html").read_text()
    assert line in str(cm.read_result("plan.json"))
    for command in ("evaluate", f"replan {QUICKLY}", f"what-if --copy saw {QUICKLY}"):
        assert cli(f"{command} book.csv plan.json")[1].count(line) == 1
    assert cli("solve book.csv --strict")[0] == 2


def test_without_a_terminal_each_printed_option_settles_its_question(cli, book):
    _, out, _ = cli("check book.csv --ask")
    assert "It holds '30', '0'" in out
    options = [line.strip().split(": ")[0] for line in out.splitlines() if line.startswith("  --")]
    assert {"--column Abkuehlen=wait", "--column Ink=ignore"} <= set(options)
    assert "--column Ink=predecessors" not in options  # there is no step "red"
    for option in options:
        assert "Open points   1;" in cli(["check", "book.csv", *shlex.split(option)])[1], option
    assert not Path("book.csv.answers.json").exists()


def test_answers_are_kept_beside_the_book_for_later_commands(cli, book, typing):
    left = typing("99", "nonsense", "transport", "", "2")
    assert "That will not do" in cli("check book.csv --ask")[1]
    assert left == ["2"]
    assert "Open points   none" in cli("check book.csv --ask")[1]
    status, out, warned = cli(f"solve book.csv --strict {QUICKLY}")
    assert (status, warned, "book.csv.answers.json" in out) == (0, "", True)
    assert cm.read("book.csv", strict=True).operations[0].wait == 30
    Path("book.csv").write_text("job,machine,duration (min)\nA,saw,5\n")
    assert "gone for good" in cli("check book.csv")[2]
    typing("1")
    assert cli("check book.csv --ask")[0] == cli("check book.csv --strict")[0] == 0


def test_a_book_that_is_refused_is_asked_about_too(cli, typing):
    Path("book.csv").write_text("job,Platz,Zeit,release\nA,saw,5,03/04/2027\nB,mill; saw,7,03/04/2027\n")
    left = typing("1", "1", "1", "2", "2")
    assert (cli("check book.csv --ask")[0], left) == (0, [])
    shop = cm.read("book.csv", strict=True)
    assert (shop.machines, shop.unit, shop.start.month) == (("mill", "saw"), "min", 4)


def test_one_header_may_mean_two_things(read_book):
    sheets = {
        "Steps": [["job", "machine", "duration", "X"], ["A", "saw", 1, 5]],
        "Orders": [["job", "weight", "X"], ["A", 2, 9]],
    }
    (job,) = read_book(sheets, columns={"Steps!X": "wait", "orders!x": "due"}, strict=True).jobs
    assert (job.operations[0].wait, job.due) == (5, 9)


def test_time_zero_is_open_if_some_order_waits_for_it(read):
    text = "job,machine,duration (h),release\nA,saw,1,{}\nB,saw,1,2027-03-15\n"
    read(text.format("2027-03-01"), strict=True)
    read(text.format(""), strict=True, confirm="time 0")
    with pytest.raises(cm.InputError, match="so A with no release cannot start sooner"):
        read(text.format(""), strict=True)


@pytest.mark.parametrize("name", ["juvin", "workshop", "crew", "hamaz", "che"])
def test_what_cpmodels_writes_has_no_open_point(cli, name):
    cli("template book.xlsx")
    cm.write(cm.example(name), "example.xlsx")
    cm.write(cm.read("book.xlsx", strict=True), "again.xlsx")
    with warnings.catch_warnings(action="error"):
        assert cm.read("example.xlsx") == cm.example(name)
        cm.read("again.xlsx")


def test_a_mapping_serves_two_workbooks_with_sheets_of_one_name(cli):
    Path("book").mkdir()
    for name, rows in {
        "orders": [["job", "due"], ["A", 5]],
        "work": [["job", "machine", "time"], ["A", "x", 2]],
    }.items():
        book = openpyxl.Workbook()
        book.active.title = "Export"
        for row in rows:
            book.active.append(row)
        book.save(f"book/{name}.xlsx")
    assert cli("check book --save-mapping map.json")[0] == cli("check book --mapping map.json --strict")[0] == 0
