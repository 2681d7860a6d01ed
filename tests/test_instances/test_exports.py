"""Tables as ERP systems export them. Each test compares the shop that was read. A clean file gives no warning."""

import csv
import json
import warnings
from fractions import Fraction

import pandas as pd
import pytest

import cpmodels as cm
from cpmodels import Job, JobShop, Machine, Operation
from instances import limits
from tests.conftest import ROOT

CASES = ROOT / "tests/cases/exports"
ROWS = list(csv.DictReader((CASES / "expected.csv").read_text().splitlines()))
HEAD = "job,operation,machine"


def modes(shop):
    return {step.name: [(m.machine, m.duration, m.deviation) for m in step.modes] for step in shop.operations}


def only_mode(shop):
    ((mode,),) = (step.modes for step in shop.operations)
    return mode.duration, mode.deviation


@pytest.fixture(autouse=True)
def no_warnings():
    with warnings.catch_warnings(action="error", category=UserWarning):
        yield


@pytest.fixture
def may_warn(no_warnings):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        yield


@pytest.fixture
def read_folder(tmp_path):
    def read(options=None, **tables):
        for title, text in tables.items():
            (tmp_path / f"{title}.csv").write_text(text)
        return cm.read(tmp_path, **options or {})

    return read


def read_case(row):
    return cm.read(CASES / row["file"], **json.loads(row["options"] or "{}"))


@pytest.mark.parametrize("row", [row for row in ROWS if row["message"]], ids=lambda row: row["file"])
def test_a_doubtful_export_is_told(row):
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            read_case(row)
            said = " ".join(str(warning.message) for warning in caught)
        except cm.InputError as error:
            said = str(error)
    assert row["message"].lower() in said.replace(row["file"], "").lower()


@pytest.mark.usefixtures("may_warn")
@pytest.mark.parametrize("row", [row for row in ROWS if row["optimum"]], ids=lambda row: row["file"])
def test_an_export_has_its_optimum(row):
    assert cm.solve(read_case(row), workers=1).objective == Fraction(row["optimum"])


def test_steps_and_their_machines_in_two_tables(read_folder):
    wanted = JobShop({"K": {"a": {"Saw": 6, "Laser": 9}, "b": ("Press", 7)}})
    steps = "job,op,seq\nK,b,2\nK,a,1"
    assert read_folder(steps=steps, ways="op,machine,time\nb,Press,7\na,Saw,6\na,Laser,9") == wanted
    assert read_folder(steps=steps, ways="job,op,machine,time\nK,b,Press,7\nK,a,Saw,6\nK,a,Laser,9") == wanted
    with_times = read_folder(steps="job,op,time\nK,a,6", ways="op,machine\na,Saw\na,Laser")
    assert modes(with_times) == {"a": [("Saw", 6, 0), ("Laser", 6, 0)]}
    with pytest.raises(cm.InputError, match=r"'steps\.csv', line 2: step b has no machine"):
        read_folder(steps=steps, ways="op,machine,time\na,Saw,6")
    with pytest.raises(cm.InputError, match=r"'ways\.csv', line 3: .* has no step c"):
        read_folder(steps=steps, ways="op,machine,time\na,Saw,6\nc,Saw,1")


def test_each_line_of_an_order_is_a_job(read_folder):
    work = "order,item,step,machine,duration,after\nA,pin,10,x,1,\nA,pin,20,y,2,\nA,cap,10,z,3,\nB,box,10,x,4,A"
    shop = read_folder(work=work, orders="order,due\nA,9\nB,12")
    assert [(job.name, job.due, len(job.operations)) for job in shop.jobs] == [
        ("A/pin", 9, 2),
        ("A/cap", 9, 1),
        ("B", 12, 1),
    ]
    assert shop.operations[-1].after == ("A/pin", "A/cap")


def test_items_that_may_be_stages_of_one_route_are_told(read):
    text = "order,item,step,machine,duration\nA,blank,10,x,1\nA,gear,20,y,2"
    with pytest.warns(UserWarning, match="read as one route.*'item=order line'"):
        assert len(read(text).jobs) == 1
    assert [job.name for job in read(text, columns={"item": "order line"}).jobs] == ["A/blank", "A/gear"]


def test_a_row_for_each_component_is_one_operation(read):
    shop = read("order,step,machine,hours,material\n1,10,x,4,bar\n1,10,x,4,nut", confirm="repeats")
    assert modes(shop) == {"10": [("x", 4, 0)]}


def test_counts_groups_and_efficiency(read_folder):
    shop = read_folder(
        work=f"{HEAD},duration (h),deviation (h)\nA,a,Mill,8,2\nA,b,Turning,6,0",
        machines="machine,count,type,efficiency\nMill,2,,80%\nL1,,Turning,\nL2,1,Turning,1.2",
        downtime="machine,from,to\nMill,0,5\nL2,1,2",
    )
    assert modes(shop) == {"a": [("Mill 1", 10, 2.5), ("Mill 2", 10, 2.5)], "b": [("L1", 6, 0), ("L2", 5, 0)]}
    assert {machine.name: machine.closed for machine in shop.machine_rules} == {
        "L2": ((1, 2),),
        "Mill 1": ((0, 5),),
        "Mill 2": ((0, 5),),
    }


@pytest.mark.parametrize(
    ("header", "cells", "times"),
    [
        ("qty,Run (pcs/h)", "600,200", (3, 0)),
        ("qty,pieces per hour,setup (min)", "600,400,10", (100, 0)),
        ("qty,Hours per 100", "250,2", (5, 0)),
        ("qty,Run time (min/100 pcs),deviation (%)", "50,30,10", (15, 1.5)),
        ("qty,machine time (min),base quantity", "50,30,10", (150, 0)),
        ("qty,run_min_per_unit,setup_min_per_batch", "4 pcs,2,3", (11, 0)),
        ("setup,unit,duration,unit", "30,MIN,2,H", (150, 0)),
        ("setup,duration,setup unit,duration unit", "30,2,min,h", (150, 0)),
        ("Time (best),Time (most likely),Time (worst)", "3,5,9", (5, 4)),
        ("Optimistic (h),Most likely (h),Pessimistic (h)", "3,5,9", (5, 4)),
        ("Time (setup),Time (run)", "3,5", (8, 0)),
        ("Machine hours,efficiency", "8,80", (10, 0)),
    ],
)
def test_ways_to_give_a_time(read, header, cells, times):
    assert only_mode(read(f"job,machine,{header}\nA,x,{cells}")) == times


@pytest.mark.parametrize(
    "text",
    [
        "job,machine,setup,duration\n,,[min],[h]\nA,x,30,2",
        "job,machine,Time (min),\n,,setup,run\nA,x,30,120",
        "job,machine,Setup,Processing\n,,time,time\n,,min,h\nA,x,30,2",
        "Export of 2027-01-04\nPlant:,North\n\njob,machine,duration\nA,x,150\n\njob,machine,duration",
    ],
)
def test_headers_of_several_rows(read, text):
    assert only_mode(read(text)) == (150, 0)


def test_tables_above_and_beside_each_other(read):
    wanted = JobShop({"A": Job({"a": ("x", 2)}, due=9)})
    assert read(f"Orders\njob,due\nA,9\n\nSteps\n{HEAD},duration\nA,a,x,2") == wanted
    assert read(f"{HEAD},duration,,job,due\nA,a,x,2,,A,9") == wanted


@pytest.mark.parametrize("header", ["Wait (max)", "Duration (actual)", "Setup (remaining)", "Teardown (min)"])
def test_a_word_in_brackets_is_not_dropped(read, header):
    with pytest.warns(UserWarning, match="change the answer"):
        assert read(f"job,machine,{header},duration\nA,x,30,5") == JobShop({"A": [("x", 5)]})


def test_status_words(read):
    rows = enumerate(["REL PRT", "REL CNF", "On hold", "not started", "Cancelled", "invoiced"])
    with pytest.warns(UserWarning) as told:
        shop = read("job,machine,duration,status\n" + "".join(f"J{n},x,1,{word}\n" for n, word in rows))
    assert [job.name for job in shop.jobs] == ["J0", "J2", "J3", "J5"]
    unknown, _, done = str(told.pop().message).splitlines()
    assert "'On hold', 'invoiced' is not known" in unknown and "(REL CNF, Cancelled)" in done


def test_a_star_is_any_other_family(read_folder):
    work = f"{HEAD},duration,family\nA,a,x,1,red\nB,b,x,1,blue\nC,c,x,1,white"
    shop = read_folder(work=work, changeovers="from,to,time\nred,white,9\n*,white,4\nblue,*,2")
    assert {(row.source, row.target): row.time for row in shop.changeovers} == {
        ("red", "white"): 9,
        ("blue", "white"): 4,
        ("blue", "red"): 2,
    }
    with pytest.warns(UserWarning, match="'whyte' that no operation has .did you mean 'white'"):
        read_folder(work=work, changeovers="from,to,time\nred,blue,9\nred,whyte,4")


def test_breaks_and_hours_on_a_date(read_folder):
    shop = read_folder(
        {"time_zero": "2027-01-04"},
        work=f"{HEAD},duration (h)\nA,a,x,1",
        shifts="from,to,break\n08:00,16:00,12:00-12:30",
        maintenance="machine,date,from,to\nx,20270105,22:00,02:00",
    )
    assert shop.machine_rules == (Machine("x", shifts=[(8, 12), (12.5, 16)], period=24, closed=[(46, 50)]),)


def test_a_tie_is_a_question(read, read_folder):
    with pytest.raises(cm.InputError, match="columns 'Order name' and 'Order no' could each be the job"):
        read("Order name,Order no,machine,duration\ngear,1,x,1\ngear,2,x,1")
    with pytest.raises(cm.InputError, match=r"could hold downtime or overtime.*'hours=downtime'"):
        read_folder(work=f"{HEAD},duration (h)\nA,a,x,1", hours="machine,date,from,to\nx,2027-01-05,08:00,12:00")


def test_advice_fits_the_values(read):
    with pytest.raises(cm.InputError, match="--column 'takes=duration'"):
        read("job,machine,colour,takes\nA,x,red,4")
    with pytest.raises(cm.InputError, match="--column 'HEADER=duration'"):
        read("job,machine,colour\nA,x,red")
    with pytest.warns(UserWarning, match=r"often the highest\)\n"):
        read("job,machine,duration,priority\nA,x,1,high")


def test_rows_that_may_be_a_route_or_a_choice(read):
    text = "job,machine,duration\nA,Kiln 1,4\nA,Kiln 2,3"
    with pytest.warns(UserWarning, match='step_order="choice"'):
        assert read(text) == read(text, step_order="rows") == JobShop({"A": [("Kiln 1", 4), ("Kiln 2", 3)]})
    assert read(text, step_order="choice") == JobShop({"A": [{"Kiln 1": 4, "Kiln 2": 3}]})


def test_a_folder_mixes_files_and_names_what_it_leaves_out(tmp_path):
    pd.DataFrame({"job": ["A"], "machine": ["x"], "duration": [2]}).to_excel(tmp_path / "work.xlsx", index=False)
    pd.DataFrame({"machine": ["x"], "from": [0], "to": [5]}).to_excel(
        tmp_path / "Downtime.XLSX", index=False, engine="openpyxl"
    )
    (tmp_path / "Orders.CSV").write_text("job,due\nA,9")
    for name in ("._work.csv", "~$work.xlsx", "notes.pdf", "rush.pdf"):
        (tmp_path / name).write_bytes(b"\0\5")
    with pytest.warns(UserWarning, match=r"^ignored: file 'rush\.pdf'\n"):
        assert cm.read(tmp_path) == JobShop({"A": Job([("x", 2)], due=9)}, machines=[Machine("x", closed=[(0, 5)])])


def test_a_note_of_several_lines_is_no_open_quote(read):
    text = 'job,machine,duration,note\na,x,3,"Rush.\nDeburr, wash, dry, pack.\nCall."\nb,x,4,\n'
    assert len(read(text, columns={"note": "ignore"}).jobs) == 2
    with pytest.raises(cm.InputError, match="line 2: a quote is not closed"):
        read('job,machine,duration,note\na,x,3,"Rush\nb,x,4,\nc,x,5,7"\n')


def test_a_mapping_is_saved_edited_and_used_again(cli, tmp_path):
    (tmp_path / "week1.csv").write_text("Nr;Wo;Leistung;Stk;Kunde;Max wait\nA;x;20;50;Lee;3")
    said = ["--column=Nr=job", "--column=Wo=machine", "--column=Leistung=rate (pcs/h)", "--column=Stk=quantity"]
    status, out, _ = cli(["check", "week1.csv", *said, "--save-mapping", "m.json"])
    assert status == 0 and "a table of operations" in out and "rate (pieces per h)" in out
    (tmp_path / "week2.csv").write_text("Kunde;Nr;Wo;Leistung;Stk;Max wait\nKim;B;y;10;40;3")
    with pytest.warns(UserWarning, match=r"^ignored: column 'Max wait' [^;]*$"):
        assert cm.read("week2.csv", mapping="m.json") == JobShop({"B": [("y", 4)]})
    document = json.loads((tmp_path / "m.json").read_text())
    document["tables"][""]["columns"]["Max wait"] = "wait (h)"
    (tmp_path / "m.json").write_text(json.dumps(document))
    assert cm.read("week2.csv", mapping="m.json") == JobShop({"B": [Operation(("y", 4), wait=3)]}, unit="h")
    (tmp_path / "week3.csv").write_text("Nr;Wo;Leistung;Stk\nB;y;10;40")
    with pytest.raises(cm.InputError, match="the mapping reads column 'Max wait', which is not there"):
        cm.read("week3.csv", mapping="m.json")


@pytest.mark.usefixtures("may_warn")
@pytest.mark.parametrize("row", [row for row in ROWS if row["optimum"]], ids=lambda row: row["file"])
def test_a_saved_mapping_reads_the_same_shop(cli, row):
    options = json.loads(row["options"] or "{}")
    flags = [f"--{name.replace('_', '-')}" + ("" if value is True else f"={value}") for name, value in options.items()]
    assert cli(["check", str(CASES / row["file"]), *flags, "--save-mapping", "m.json"])[0] == 0
    assert cm.read(CASES / row["file"], mapping="m.json", time_zero=options.get("time_zero")) == read_case(row)


def test_progress_takes_the_same_options(cli, tmp_path):
    assert cli("template book.xlsx")[0] == 0
    (tmp_path / "done.csv").write_text("Report\nVorgang;Platz;Date;From;To;Qty\nA-101.10;Saw;04/01/2027;06:00;07:15;30")
    book = cm.read("book.xlsx")
    wanted = cm.advance(book, now=480, progress=[("A-101.10", "Saw", 360, 435)])
    columns = {"Platz": "machine", "Qty": "ignore"}
    assert cm.advance(book, now="Mon 2027-01-04 08:00", progress="done.csv", columns=columns, day_first=True) == wanted
    line = "advance book.xlsx --now 480 --progress done.csv --column Platz=machine --column Qty=ignore --day-first"
    assert cli(f"{line} --out rest.json")[::2] == (0, "") and cm.read("rest.json") == wanted
    assert "no such column" in cli(f"{line} --column Nowhere=ignore")[2]


def test_empty_cells_do_not_count_towards_the_limit(read, monkeypatch):
    monkeypatch.setattr(limits, "CELLS", 9)
    padded = "job,machine,duration,,,\nA,x,1,,,\n,,,,,\nB,x,2,,,\n"
    assert len(read(padded).jobs) == 2
    with pytest.raises(cm.InputError, match="12 cells is over the limit"):
        read(padded + "C,x,3,,,\n")
