"""Ordinary things in exports, each with two twins in other words. The twins are model-written."""

import csv
import json
import warnings
from pathlib import Path

import pytest

import cpmodels as cm
from tests.conftest import ROOT

CASES = ROOT / "tests/cases/ordinary"
ROWS = list(csv.DictReader((CASES / "expected.csv").read_text().splitlines()))
PASSES = "job,operation,{},machine,duration (h)\nA,coat,x,booth,2\nA,coat,{},booth,2\n"


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["file"])
def test_each_has_its_optimum_or_its_message(row):
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            shop = cm.read(CASES / row["file"], **json.loads(row["options"] or "{}"))
        except cm.InputError as error:
            assert not row["optimum"] and row["message"] in str(error)
            return
    assert row["message"] in " ".join(str(warning.message) for warning in caught)
    if row["optimum"]:
        assert cm.solve(shop, method="cp", workers=1).objective == int(row["optimum"])


@pytest.mark.parametrize(("header", "cell", "steps"), [("component", "y", 1), ("note", "x", 1), ("note", "y", 2)])
def test_a_repeated_row_is_an_open_point_either_way(read, header, cell, steps):
    text = PASSES.format(header, cell)
    with pytest.warns(UserWarning, match="repeats a step"):
        assert len(read(text).operations) == steps
    for repeats, count in (("once", 1), ("again", 2)):
        assert len(read(text, repeats=repeats, strict=True, columns={header: None}).operations) == count


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_cycle_that_is_not_full_takes_its_whole_time(read):
    assert read("job,qty,machine,cycle time (s),cavities\nA,9,press,20,4\n").operations[0].modes[0].duration == 60


def test_the_hours_of_a_machine_out_of_service_are_nobody_elses(read_book):
    shop = read_book(
        {
            "Steps": [["job", "machine", "duration"], ["A", "Lathe", 5]],
            "Machines": [["machine", "group", "status"], ["L1", "Lathe", "ok"], ["L2", "Lathe", "down"]],
            "Downtime": [["machine", "from", "to"], ["L2", 0, 100]],
        }
    )
    assert (shop.machines, cm.solve(shop, workers=1).objective) == (("L1",), 5)


def test_the_account_adds_up(cli):
    rows = ["A,10,saw,60,open", "A,10,saw,60,open", "A,10,laser,90,open", "B,10,saw,30,done", "Total,,,240,"]
    Path("book.csv").write_text("\n".join(["job,operation,machine,duration (min),status", *rows]))
    out = " ".join(cli("check book.csv")[1].split())
    assert (
        "Rows in 5: 1 in planned steps; 1 in repeats, which count once; 1 in further choices of machine; "
        "1 in steps that are done; 1 in totals"
    ) in out
    assert "Work in 4 h: 1 h in planned steps; 1 h in repeats, which count once; 1.5 h in further" in out
    assert "Planned 1 operations, which take 1 h" in out


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("StartDate", "1/4/2027"),
        ("Stock size", "1/4"),
        ("Material complete date", "2026-12-01"),
        ("Setup complete %", "100%"),
        ("Actual finish", "1753-01-01"),
        ("Batch size", "250"),
    ],
)
def test_a_column_about_something_else_takes_no_work_away(read, header, cell):
    shop = read(f"job,qty,machine,cycle time (s),{header}\nA,1000,saw,45,{cell}\nB,1,saw,1,\n")
    assert shop.operations[0].modes[0].duration == 45_000


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Input Quantity", "100 100"),
        ("Abkuehlen", "2h 2h"),
        ("Status text", "Finished Open"),
        ("Completed on", "2026-12-01 "),
    ],
)
def test_what_may_change_the_work_is_open(read, header, cells):
    first, second = cells.split(" ")
    with pytest.raises(cm.InputError, match=f"(?s){header}.*1 open point"):
        read(f"job,machine,duration,{header}\nA,saw,1,{first}\nB,saw,1,{second}\n", strict=True)
