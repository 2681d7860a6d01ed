"""Workbooks as planners have them."""

import csv
import json
import warnings
from datetime import date, datetime, time, timedelta
from fractions import Fraction
from pathlib import Path

import attrs
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cpmodels as cm
from cpmodels import Job, JobShop, Operation
from tests import strategies
from tests.conftest import ROOT
from tests.helpers import examples

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

CASES = ROOT / "tests/cases/tables"
HEAD = "job,operation,machine,duration"
TWO = JobShop([[("M2", 7), ("M1", 5)], [("M1", 3), ("M2", 4)]])
STEPS = [["job", "machine", "duration (min)"], ["A", "saw", 30], ["B", "mill", 45]]


def said(reading):
    """The problem, or `None`; and all that was said about it."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            return reading(), [str(warning.message) for warning in caught]
        except cm.InputError as error:
            return None, [str(error)]


def routes(shop):
    return [[(step.modes[0].machine, step.modes[0].duration) for step in job.operations] for job in shop.jobs]


@pytest.mark.parametrize(
    "row", list(csv.DictReader((CASES / "expected.csv").read_text().splitlines())), ids=lambda row: row["file"]
)
def test_each_kind_of_file(row):
    shop, messages = said(lambda: cm.read(CASES / row["file"], **json.loads(row["options"] or "{}")))
    assert row["message"] in " ".join(messages).replace(row["file"], "")
    assert not row["optimum"] or cm.solve(shop).objective == int(row["optimum"])


def test_the_order_book(cli):
    assert cm.read(CASES / "order-book.xlsx") == cm.read(CASES / "order-book.json")
    status, out, _ = cli(
        ["solve", str(CASES / "order-book.xlsx"), "--budget", "1", "--objective", "tardiness", "--json"]
    )
    assert (status, json.loads(out)["objective"]) == (0, 1215)


def test_one_warning_names_all_that_is_ignored(read_book):
    rows = [[*STEPS[0], "Colour", "Priority", "Max wait", None], [*STEPS[1], "red", 1, 5, "?"]]
    _, (message,) = said(lambda: read_book({"Steps": rows, "Crews": [["crew", "size"], ["a", 2]], "Empty": []}))
    assert "no operation asks for these people" in message
    for words in (
        "'Colour' of sheet 'Steps' (it may change the answer);",
        "priority is not a weight",
        '{"Priority": "weight"}',
        "greatest waits are not",
        "column G",
        "column 'size' of sheet 'Crews'",
    ):
        assert words in message
    mapping = {"priority": "weight", "Colour": None, "Max wait": "ignore", "Crews": "ignore"}
    shop, messages = said(
        lambda: read_book({"Steps": [rows[0], [*STEPS[1], "red", 3, 5]], "Crews": [["crew"]]}, columns=mapping)
    )
    assert (shop.jobs[0].weight, messages) == (3, [])


@pytest.mark.parametrize(
    "header",
    [
        "job_id,op_no,machine_id,processing_time,pessimistic,cooling,Earliest Start,deadline",
        "OrderId,Step,Work Center,hours,Worst case,transport_time,release_date,Due Date",
        "Work Order #,Task Name,resource,Run time [h],max_duration,Wait after (hrs),Ready,Due",
    ],
)
def test_headers_as_people_write_them(read, header):
    (job,) = read(f"{header}\nA,10,saw,4,6,1,2,9").jobs
    assert job == Job([Operation(("saw", 4, 2), name="10", wait=1)], name="A", release=2, due=9)


def test_a_refusal_lists_the_headers_and_the_option(read):
    text = "Auftrag;Arbeitsplatz;Zeit\nA;saw;2"
    with pytest.raises(cm.InputError, match=r"'Auftrag', 'Arbeitsplatz', 'Zeit'.*--column 'Arbeitsplatz=machine'"):
        read(text)
    shop = read(text, columns={"Arbeitsplatz": "machine", "Zeit": "duration (h)"}, unit="min")
    assert (routes(shop), shop.unit) == ([[("saw", 120)]], "min")
    for mapping, message in (
        ({"Zeiten": "duration"}, "no such column .did you mean 'Zeit'"),
        ({"Zeit": "duraton"}, "did you mean 'duration'"),
    ):
        with pytest.raises(cm.InputError, match=message):
            read(text, columns=mapping)


def test_the_order_of_steps(read):
    together, scattered = f"{HEAD}\nA,O10,x,1\nA,O9,y,2\nB,O1,x,3", f"{HEAD}\nA,O10,x,1\nB,O1,x,3\nA,O9,y,2"
    shop, (message,) = said(lambda: read(together))
    assert routes(shop)[0] == [("x", 1), ("y", 2)] and "step_order=" in message
    assert routes(read(scattered)) == routes(read(together, step_order="numbers")) == [[("y", 2), ("x", 1)], [("x", 3)]]
    assert read(scattered, step_order="rows") == shop
    twice = read(f"{HEAD},seq\nA,wash,x,1,3\nA,drill,y,2,2\nA,wash,x,4,1")
    assert [(step.name, step.modes[0].duration) for step in twice.operations] == [
        ("wash 1", 4),
        ("drill", 2),
        ("wash 3", 1),
    ]
    assert "sorted by machine" in said(lambda: read(f"{HEAD}\nA,cut,x,1\nB,cut,x,3\nA,bend,y,2"))[1][0]


def test_predecessors_within_a_job_make_a_graph_only_if_they_join_all_its_steps(read):
    graph = read(f"{HEAD},after\nA,1,x,3,\nA,2,y,4,\nA,3,x,1,1;2\nB,1,y,1,A/3")
    assert (graph.jobs[0].chain, graph.operations[-1].after, cm.solve(graph).objective) == (False, ("A.3",), 6)
    assert read(f"{HEAD},after\nA,1,x,3,\nA,2,y,4,\nA,3,x,1,1").jobs[0].chain
    with pytest.raises(cm.InputError, match=r"line 2: the predecessors .column E. name '7'"):
        read(f"{HEAD},after\nA,1,x,3,7")


def test_done_rows_are_left_out_with_what_refers_to_them(read):
    shop, messages = said(lambda: read(f"{HEAD},status,after\nA,1,x,3,Done,\nB,1,y,4,done,\nB,2,x,1,running,A"))
    assert (
        shop == JobShop({"B": {"B.2": ("x", 1)}})
        and "2 operations are marked done" in messages[-1]
        and "advance" in messages[0]
    )


@pytest.mark.parametrize(
    ("columns", "cells", "options", "times"),
    [
        ("duration,setup,qty,deviation", "3,10,4,1", {"per_piece": True}, (22, 4)),
        ("duration,setup,qty,deviation", "3,10,4,1", {"per_piece": False}, (13, 1)),
        ("run time (s/pc),setup (min),qty,deviation_pct", "30,1,4,50", {}, (180, 90)),
        ("time per unit,duration,qty,deviation", "3,12,4,25%", {}, (12, 3)),
        ("duration,deviation", "1:30,1 h 5 min", {}, (90, 65)),
        ("duration (h),deviation (min)", '"1,5",0:00:30', {}, (5400, 30)),
        ("duration (mm:ss),deviation", "1:30,5", {}, (90, 5)),
    ],
)
def test_durations(read, columns, cells, options, times):
    assert read(f"job,machine,{columns}\nA,x,{cells}", **options).operations[0].modes == (cm.Mode("x", *times),)


def test_a_workbooks_own_times_and_percentages(tmp_path):
    book = openpyxl.Workbook()
    for row in [
        ["job", "machine", "duration", "deviation"],
        ["A", "x", time(1, 30), 0.1],
        ["A", "x", timedelta(hours=26), 0],
    ]:
        book.active.append(row)
    book.active["D2"].number_format = "0%"
    book.save(tmp_path / "a.xlsx")
    shop = cm.read(tmp_path / "a.xlsx")
    assert (routes(shop), shop.operations[0].modes[0].deviation, shop.unit) == ([[("x", 90), ("x", 1560)]], 9, "min")


@pytest.mark.parametrize(
    ("release", "due", "options", "expected"),
    [
        ("2027-04-03 06:00", "2027-04-05", {}, (6, 72)),
        ("03/04/2027", "13/04/2027 12:30", {}, (0, Fraction(505, 2))),
        ("04/03/2027", "04/13/27", {}, (0, 264)),
        ("03/04/2027", "04/04/2027", {"day_first": True}, (0, 48)),
        ("03.04.2027", "Apr 4 2027 2:00 PM", {}, (0, 38)),
        ("2027-04-01", "2027-04-02", {"time_zero": "2027-04-03T06:00"}, (0, -6)),
        ("03/04/2027", "05/04/2027", {}, r"line 2: the release .column D. 03/04/2027 is ambiguous.*--day-first"),
        ("13/04/2027", "04/14/2027", {}, "is no date if the day comes first"),
        ("", "2027-04-05", {}, "--time-zero"),
        ("2027-04-03", "April 5", {}, "needs a year"),
    ],
)
def test_dates(read, release, due, options, expected):
    text = f"job,machine,duration (h),release,due\nA,x,1,{release},{due}"
    if isinstance(expected, str):
        with pytest.raises(cm.InputError, match=expected):
            read(text, **options)
    else:
        shop = read(text, **options)
        assert (shop.start.date(), shop.jobs[0].release, shop.jobs[0].due) == (date(2027, 4, 3), *expected)


def test_dates_are_neither_numbers_nor_routes_in_silence(read):
    assert "number for a date" in said(lambda: read("job,machine,duration,due date\nA,x,1,46400"))[1][0]
    assert (
        "no column 'duration'"
        in said(lambda: read("job,machine,due\nA,x,2027-01-15 10:30\nB,x,2027-01-15 10:30"))[1][0]
    )


def test_times_that_need_a_unit(read):
    with pytest.raises(cm.InputError, match="is a date, but the durations have no unit"):
        read("job,machine,duration,release\nA,x,1,2027-04-03")
    with pytest.raises(cm.InputError, match="'duration' has no unit, while others are in h and min"):
        read("job,machine,duration,setup (min),wait (h)\nA,x,1,2,3")


def test_shifts_over_midnight_and_from_any_time_zero(read_book):
    shifts = [
        ["Machine", "Days", "Start", "End"],
        ["all", "Sat-Sun", "22:00", "6 am"],
        ["mill", "Wed", time(8), "24:00"],
    ]
    down = [
        ["Machine", "From", "To"],
        [None, date(2027, 1, 9), date(2027, 1, 9)],
        ["saw", datetime(2027, 1, 3), datetime(2027, 1, 4, 3)],
    ]
    mill, saw = read_book({"a": STEPS, "b": shifts, "Holidays": down}, time_zero="2027-01-04T02:00").machine_rules

    def hours(stretches):
        return [(start / 60 + 2, end / 60 + 2) for start, end in stretches]

    assert (hours(mill.shifts), hours(saw.shifts)) == ([(56, 72)], [(2, 6), (142, 150), (166, 170)])
    assert (hours(mill.closed), hours(saw.closed)) == ([(120, 144)], [(2, 3), (120, 144)])
    with pytest.raises(cm.InputError, match=r"sheet 'b', row 3: the shifts from .* overlap"):
        read_book({"a": STEPS, "b": [shifts[0], ["saw", None, "06:00", "14:00"], ["saw", None, "13:00", "20:00"]]})


def test_open_times_and_old_plans_are_not_taken_for_downtime(read_book):
    sheets = {
        "a": STEPS,
        "Windows": [["machine", "from", "to"], ["saw", 0, 9]],
        "Stops": [["job", "machine", "start", "end"], ["A", "saw", 0, 30]],
    }
    shop, (message,) = said(lambda: read_book(sheets))
    assert not shop.machine_rules and "sheet 'Windows'" in message and "sheet 'Stops'" in message
    assert read_book(sheets, columns={"Windows": "downtime"}).machine_rules[0].closed == ((0, 9),)


def test_changeovers_as_a_list_or_a_matrix(read_book):
    listed = [
        ["Machine", "From", "To", "Time (min)"],
        ["saw", "A", "B", 5],
        ["saw", "B", "A", 7],
        ["saw", "start", "A", 2],
    ]

    matrix = [["from / to", "A", "B"], ["A", "-", 5], ["B", 7, 0], ["start", 2, None]]
    shop = read_book({"a": STEPS, "b": listed})
    assert shop == read_book({"a": STEPS, "Setups saw": matrix}) and len(shop.changeovers) == 3
    assert shop.changeovers[0] == cm.Changeover(None, "A", 2, machine="saw")
    assert "none applies" in said(lambda: read_book({"a": STEPS, "b": [listed[0], [None, "x", "y", 1]]}))[1][-1]


def test_several_files_or_frames_are_one_workbook(tmp_path, cli):
    frames = pd.read_excel(CASES / "orders-and-routings-a.xlsx", sheet_name=None)
    (folder := tmp_path / "book").mkdir()
    for title, frame in frames.items():
        frame.to_csv(folder / f"{title}.csv", index=False)
    shop = cm.read(CASES / "orders-and-routings-a.xlsx")
    assert cm.read(frames) == cm.read(folder) == cm.read(sorted(folder.iterdir())) == shop
    assert [job.family for job in shop.jobs] == ["spindle", "bracket", "spindle"]
    assert "116" in cli("solve book/Routings.csv --also book/Orders.csv")[1]
    frames["Orders"].loc[1, "product_id"] = "brackets"
    with pytest.raises(cm.InputError, match=r"table 'Orders', row 1: .*'brackets' has no routing .did you mean"):
        cm.read(frames)


def test_orders_times_routings_count_against_the_limits_first():
    orders = pd.DataFrame({"order": range(1000), "product": "p"})
    with pytest.raises(cm.InputError, match="300,000 operations is over the limit"):
        cm.read([orders, pd.DataFrame({"product": "p", "step": range(300), "machine": "x", "duration": 1})])


@pytest.mark.parametrize(
    "text",
    [
        "Job,Route\nJ1,M2[7] -> M1[5]\nJ2,M1(3) → M2(4)",
        'Job,Step 1,Step 2\nJ1,"(M2, 7)","(M1, 5)"\nJ2,"(M1, 3)","(M2, 4)"',
        "Name;Tasks\nJ1;[(1, 7), (0, 5)]\nJ2;[(0, 3), (1, 4)]",
        "job,Machine 1,Time 1,Machine 2,Time 2\nJ1,M2,7,M1,5\nJ2,M1,3,M2,4",
        "job,op,M1,M2,Total\nJ1,1,-,7,7\n,2,5,0,5\nJ2,1,3,,3\n,2,,4,4\nTotal,,8,11,19",
        "Machines\njob,O1,O2\nJ1,2,1\nJ2,1,2\nTimes\njob,O1,O2\nJ1,7,5\nJ2,3,4",
        "Machines\njob,O1,O2\nJ1,M2,M1\nJ2,M1,M2\nTimes\njob,M1,M2\nJ1,5,7\nJ2,3,4",
        "Times\n7,5\n3,4\nMachines\n1,0\n0,1",
        "job,machine,duration\nJ1,M2,7\nJ1,M1,5\nJ2,M1,3\nJ2,M2,4\n,,19",
    ],
    ids=range(9),
)
def test_other_layouts(read, text):
    assert read(text) == TWO


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("job,M1,M2,M3\nJ1,1,2,3\nJ2,4,5,6", "a.csv"),
        (",J1,J2\nM1,1,4\nM2,2,5\nM3,3,6", "a.csv"),
        ("1,2,3\n4,5,6", "a.csv"),
        ("M1,M2,M3\n1,2,3\n4,5,6", "a.csv"),
        ("2 3\n1 4\n2 5\n3 6", "a.txt"),
        ("2 3\n1 2 3\n4 5 6", "a.txt"),
    ],
)
def test_flow_shops(read, text, name):
    assert read(text, name, format="flowshop") == JobShop(
        [[(f"M{m}", first + m) for m in (1, 2, 3)] for first in (0, 3)]
    )


def test_several_machines_in_a_cell(read):
    text = f"{HEAD}\nA,1,M1/M2,3\nA,2,cut/deburr,4\nA,3,x | y,5|6"
    shop, messages = said(lambda: read(text))
    assert shop.machines == ("M1", "M2", "cut/deburr", "x", "y") and all(
        "machine_lists=" in message for message in messages
    )
    assert [mode.duration for mode in shop.operations[2].modes] == [5, 6]
    assert read(text.replace("5|6", "5"), machine_lists=False).machines == ("M1/M2", "cut/deburr", "x | y")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,1,CNC-1,1\nA,2,CNC 1,1", "only in punctuation"),
        ("A,1,M1,1\nA,2,Ｍ１,1", "or width"),
        ("A,1,x,1\nTotal,,,1", "line 3 looks like a total"),
    ],
)
def test_what_looks_like_a_slip_is_told(read, rows, message):
    assert message in said(lambda: read(f"{HEAD}\n{rows}"))[1][0]


def test_one_of_many_instances(read):
    flow = "number of jobs, number of machines :\n1 2\nprocessing times :\n{}\n9\n"
    assert routes(read(flow.format(1) + flow.format(2), "a.txt", instance=2)) == [[("M1", 2), ("M2", 9)]]
    many = CASES / "many-instances-a.txt"
    assert cm.read(many, instance=2) == cm.read(many, instance="toy2") != cm.read(many, instance=1)
    with pytest.raises(cm.InputError, match="from 1 to 2"):
        cm.read(many, instance=3)


def test_pyjobshops_json_names_what_is_not_modelled(read):
    document = json.loads((CASES / "foreign-json-b.json").read_text())
    document["jobs"][0] |= {"deadline": 90, "due_date": 20}
    document["resources"][0]["breaks"] = [[3, 5]]
    document["constraints"] |= {
        "consecutive": [{"task1": 0, "task2": 1}],
        "setup_times": [{"machine": 0, "task1": 0, "task2": 3, "duration": 2}],
    }
    shop, (message,) = said(lambda: read(json.dumps(document), "a.json"))
    assert "hard deadlines" in message and "'consecutive'" in message
    assert (shop.jobs[0].due, shop.operations[0].unbroken, len(shop.changeovers), shop.machine_rules[0].closed) == (
        20,
        True,
        1,
        ((3, 5),),
    )
    for text in ('{"tasks": []}', "[1, 2]"):
        with pytest.raises(cm.InputError, match=r"unknown format.*job_shop_lib"):
            read(text, "a.json")


@examples(3)
@given(
    seed=strategies.seeds,
    unit=st.sampled_from([None, "s", "h", "d"]),
    start=st.sampled_from([None, "2027-01-04", "2027-01-06T22:00"]),
)
def test_any_shop_goes_to_a_workbook_and_back(tmp_path, seed, unit, start):
    for shop in (attrs.evolve(strategies.real_shop(seed), unit=unit, start=start), strategies.cyclic_shop(seed)):
        cm.write(shop, tmp_path / "a.xlsx")
        assert cm.read(tmp_path / "a.xlsx") == shop


def test_odd_names_go_to_a_workbook_and_back(tmp_path):
    jobs = {
        "Total": {"a;b": ("x, y", 1), "A;B": ("all", 1)},
        "total": [Operation(("X, Y", 1), name="-", after=["a;b"], family="none")],
    }
    shop = JobShop(jobs, machines=[cm.Machine("all", closed=[(1, 2)], first="A;B")], changeovers=[("start", "none", 1)])
    cm.write(shop, tmp_path / "a.xlsx")
    assert cm.read(tmp_path / "a.xlsx") == shop
    with pytest.raises(cm.InputError, match=r"one table cannot hold.*changeovers.*\.xlsx"):
        cm.write(shop, tmp_path / "a.csv")


def test_the_template_is_read_whole_and_checked(cli):
    assert cli("template book.xlsx")[0] == 0 and cli("template book.xlsx")[0] == 2
    status, out, warned = cli("check book.xlsx")
    assert (status, warned) == (0, "")
    for words in (
        "4 jobs, 10 operations",
        "2027-01-04T00:00",
        "Ignored       nothing",
        "Mill 1 365",
        "Crew load",
        "time per piece (min)",
    ):
        assert words in out
    assert cli("convert book.xlsx copy.xlsx")[0] == 0 and cm.read("copy.xlsx") == cm.read("book.xlsx")


def test_a_commands_summary_names_what_was_ignored(cli):
    Path("a.csv").write_text("job,machine,duration,max wait\nA,saw,3,1\n")
    _, out, warned = cli("solve a.csv")
    assert "does not count column 'max wait'" in out and warned.count("warning:") == 1
    assert cli(["solve", "a.csv", "--column", "max wait=ignore"])[2] == ""
