"""A plan remembers how its files were read, so that a morning takes one short command."""

import datetime
from pathlib import Path

import openpyxl
import pytest

import cpmodels as cm

MONDAY = datetime.date.today() - datetime.timedelta(days=3)
BOOK = f"Auftrag,Platz,Zeit,release\nA,Saw,10,{MONDAY}\nA,Mill,900,{MONDAY}\nB,Saw,800,{MONDAY}\n"
READING = "--column Platz=machine --column 'Zeit=duration (h)' --deviations 50%"
QUICKLY = "--time-limit 1 --workers 1"


@pytest.fixture(params=["monday.xlsx", "monday.json"])
def monday(cli, request):
    Path("book.csv").write_text(BOOK)
    assert cli(f"solve book.csv {READING} --budget 1 --objective flow_time --out {request.param} {QUICKLY}")[0] == 0
    return request.param


def test_the_book_and_the_progress_are_read_as_before(cli, monday):
    Path("booked.csv").write_text(f"Schritt,Platz,start,end\nA.1,Saw,{MONDAY} 00:00,{MONDAY} 10:00\n")
    first = f"--progress booked.csv --column Schritt=operation --now {MONDAY}T10:00"
    assert cli(f"replan book.csv {monday} {first} --out tuesday.xlsx {QUICKLY}")[0] == 0
    with Path("booked.csv").open("a") as file:
        file.write(f"A.2,Mill,{MONDAY} 11:00,\n")
    status, out, _ = cli(f"replan book.csv tuesday.xlsx --out wednesday.json {QUICKLY}")
    assert (status, "--deviations 50%" in out, "booked.csv" in out) == (0, True, True)
    steps = {step.name: step.modes[0] for step in cm.read_result("wednesday.json").problem.operations}
    assert (steps["B.1"].deviation, steps["A.2"].duration < 900 - 48) == (400, True)
    assert cli("evaluate book.csv wednesday.json")[0] == 0
    assert "cannot be written over" in cli("replan book.csv tuesday.xlsx --out booked.csv")[2]


def test_an_option_that_is_given_wins_and_another_kind_of_book_takes_none(cli, monday):
    assert cli(f"replan book.csv {monday} --deviations 10% --out new.json {QUICKLY}")[0] == 0
    assert cm.read_result("new.json").problem.operations[0].modes[0].deviation == 1
    assert cli(f"convert book.csv book.json {READING}")[0] == 0
    assert "as before" not in cli(f"replan book.json {monday} {QUICKLY}")[1]


@pytest.mark.parametrize("monday", ["monday.xlsx"], indirect=True)
def test_filled_lists_are_the_progress_without_a_word(cli, monday):
    book = openpyxl.load_workbook(monday)
    book["Saw"].cell(2, [cell.value for cell in book["Saw"][1]].index("done as planned") + 1, "x")
    book.save(monday)
    assert cli(f"replan book.csv {monday} --out new.json {QUICKLY}")[0] == 0
    assert cm.read_result("new.json").plan.sequences["Saw"] == ("B.1",)


def test_an_accepted_quote_is_a_given_date_and_is_missed_if_the_book_lacks_it(cli):
    cli("template book.xlsx")
    cli(f"solve book.xlsx --budget 1 --objective tardiness --out plan.json {QUICKLY}")
    enquiry = f"quote book.xlsx plan.json --part axle --quantity 40 --order Q1 --accept {QUICKLY}"
    assert "add --out" in cli(enquiry)[2]
    assert cli(f"{enquiry} --out accepted.xlsx")[0] == 0
    assert "the quote for Q1 was accepted, but the book has no such order" in cli("replan book.xlsx accepted.xlsx")[2]
