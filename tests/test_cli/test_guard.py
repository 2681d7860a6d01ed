"""No command loses a file, and none works first and finds out afterwards that it cannot write."""

import errno
import re
import typing
from pathlib import Path

import openpyxl
import pytest
import typer

import cpmodels as cm
from cpmodels.cli import guard
from cpmodels.cli.commands import app

COMMANDS = typer.main.get_command(app).commands
# What the help shows for a text that is no file. Any other text must be known to the guard.
NO_FILE = re.compile(
    r"(NAME|ORDER|STEP|THEIRS|A,B)(=.*)?|[NPRTX](,.|\.\..)?|TIMES?|DATE|SHARE|ADDRESS|HOW|RECIPE|.*\|.*"
)


def files_of(name, known):
    return [parameter for parameter in COMMANDS[name].params if parameter.name in known]


def command_line(name, **given):
    """Return a command with these values, and a name of its own for whatever else it needs."""
    words = [name]
    for parameter in COMMANDS[name].params:
        if parameter.name in given or parameter.required:
            if parameter.param_type_name == "option":
                words.append(parameter.opts[0])
            words.append(given.get(parameter.name, f"{parameter.name}.json"))
    return words


@pytest.mark.parametrize("name", COMMANDS)
def test_the_guard_knows_every_parameter_that_may_name_a_file(name):
    types = typing.get_type_hints(COMMANDS[name].callback)
    texts = [parameter for parameter in COMMANDS[name].params if re.search("str|Path", str(types[parameter.name]))]
    unknown = {text.name for text in texts if not NO_FILE.fullmatch(text.metavar or "")}
    assert texts or name in ("methods", "compile")
    assert unknown <= {*guard.READ, *guard.WRITTEN}


def test_of_all_inputs_and_outputs_only_the_updates_may_be_one_file(cli):
    Path("mine.json").write_text("mine")
    allowed = set()
    for name in COMMANDS:
        for read in files_of(name, guard.READ):
            for written in files_of(name, guard.WRITTEN):
                status, _, err = cli(command_line(name, **{read.name: "mine.json", written.name: "./mine.json"}))
                assert (status, Path("mine.json").read_text()) == (2, "mine")
                if "would overwrite the input mine.json" not in err:
                    allowed.add(f"{name} {read.name} {written.name}")
    assert allowed == {
        "solve start out",
        "replan plan out",
        "quote plan out",
        "check mapping save_mapping",
        "learn deviations out",
    }


@pytest.mark.parametrize("name", COMMANDS)
def test_a_locked_output_is_refused_before_anything_is_read(name, cli, monkeypatch):
    usual_open = Path.open

    def open_as_windows_does(path, mode="r", *others, **keywords):
        if path.name == "open.xlsx" and mode != "rb":
            raise PermissionError(errno.EACCES, "Permission denied")
        return usual_open(path, mode, *others, **keywords)

    Path("open.xlsx").write_text("old")
    monkeypatch.setattr(Path, "open", open_as_windows_does)
    for written in files_of(name, guard.WRITTEN):
        status, _, err = cli(command_line(name, **{written.name: "open.xlsx"}))
        assert status == 2 and "open.xlsx: cannot be written: it is locked" in err


@pytest.mark.parametrize("spelling", ["book.xlsx", "below/../book.xlsx", "soft.xlsx", "hard.xlsx", "here/book.xlsx"])
def test_a_book_is_known_by_any_of_its_names(spelling, cli):
    cli("template book.xlsx")
    before = Path("book.xlsx").read_bytes()
    Path("below").mkdir()
    Path("soft.xlsx").symlink_to("book.xlsx")
    Path("hard.xlsx").hardlink_to("book.xlsx")
    Path("here").symlink_to(".")
    status, _, err = cli(f"convert book.xlsx {spelling}")
    assert (status, err) == (2, f"error: {spelling}: this would overwrite the input book.xlsx; choose another name\n")
    assert Path("book.xlsx").read_bytes() == before


def test_the_tables_of_a_folder_are_inputs_and_its_other_files_are_not(cli):
    Path("book").mkdir()
    cli("convert example:juvin book/orders.csv")
    assert "overwrite the input" in cli("convert book book/orders.csv")[2]
    assert [cli("convert book book/copy.json")[0] for _ in range(2)] == [0, 0]


@pytest.mark.parametrize("second", ["./a.json", "A.json", "link.json"])
def test_two_outputs_cannot_be_one_file(second, cli):
    Path("link.json").symlink_to("a.json")
    status, _, err = cli(f"generate che --out a.json --out {second}")
    assert status == 2 and "would overwrite the output a.json" in err
    assert not Path("a.json").exists()


@pytest.mark.parametrize("plan", ["plan.json", "plan.xlsx"])
def test_a_plan_is_brought_up_to_date_unless_it_is_read_as_something_else_too(plan, cli):
    cli(f"solve example:juvin --time-limit 0 --out {plan}")
    assert cli(f"solve example:juvin --time-limit 0 --start {plan} --out {plan}")[0] == 0
    assert cli(f"replan example:juvin {plan} --time-limit 0 --out {plan}")[0] == 0
    assert "overwrite the input" in cli(f"replan {plan} {plan} --out {plan}")[2]
    assert "overwrite the input" in cli(f"replan example:juvin {plan} --progress {plan} --out {plan}")[2]
    Path("link.csv").symlink_to(plan)
    assert "overwrite the input" in cli(f"replan example:juvin {plan} --out link.csv")[2]


def test_a_users_own_workbook_with_a_plan_in_it_is_not_replaced(cli):
    cli("solve example:juvin --time-limit 0 --out plan.csv")
    workbook = openpyxl.Workbook()
    for line in Path("plan.csv").read_text(encoding="utf-8-sig").splitlines():
        workbook.active.append(line.split(","))
    workbook.create_sheet("Notes").append(["Ask the foreman."])
    workbook.save("mine.xlsx")
    assert "overwrite the input" in cli("solve example:juvin --start mine.xlsx --out mine.xlsx")[2]


def test_a_result_with_no_plan_does_not_replace_the_plan_that_it_started_from(cli):
    cli("solve example:che --out plan.json")
    status, _, err = cli("solve example:che --robustness 21 --start plan.json --out plan.json")
    assert status == 1 and "plan.json is not written" in err
    assert cm.read_result("plan.json").plan is not None


def test_a_last_write_that_fails_leaves_the_old_file_and_says_so(cli, monkeypatch):
    def fail(*_):
        raise PermissionError(errno.EACCES, "Access is denied")

    Path("shop.json").write_text("old")
    monkeypatch.setattr(Path, "replace", fail)
    status, _, err = cli("convert example:juvin shop.json")
    assert (status, err) == (2, "error: shop.json: cannot be written: Access is denied; the old file is unchanged\n")
    assert [path.read_text() for path in Path().iterdir()] == ["old"]
