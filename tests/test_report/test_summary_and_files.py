"""What a planner gets: the summary, the workbook and the page."""

import csv
import re
from datetime import datetime, time

import openpyxl
import pytest
from hypothesis import given

import cpmodels as cm
from tests import strategies
from tests.helpers import examples

# "b" takes 06:00 to 08:00, and "a" follows after a changeover. If "b" is late, "a" ends on Tuesday.
SHOP = cm.JobShop(
    {"a": cm.Job([("saw", 5)], due=24), "b": cm.Job([{"saw": (2, 1), "mill": 9}], due=8)},
    machines=[cm.Machine("saw", shifts=[(6, 14)], period=24)],
    changeovers=[("b", "a", 1)],
    start="2027-01-04",
    unit="h",
)
CHECK = cm.evaluate(SHOP, {"saw": ["b.1", "a.1"]}, budget=1, objective="tardiness")


def test_the_summary_leads_with_the_orders_at_risk():
    lines = [" ".join(line.split()) for line in str(CHECK).splitlines()[2:5]]
    assert lines == [
        "Guarantee tardiness at most 8 h with up to 1 of 2 operations late",
        "At risk 2 of 2 orders with a due date",
        "a: due Mon 2027-01-04 24:00, promise Tue 2027-01-05 07:00; if b.1 (+1) runs late",
    ]
    assert "--objective" not in str(CHECK) and "--objective" in str(cm.solve(SHOP))


def test_a_large_shops_summary_fits_a_screen():
    assert len(str(cm.solve(cm.generate("orders", jobs=150, machines=30), budget=3, time_limit=0)).splitlines()) < 40


def test_the_workbook(tmp_path):
    cm.write(CHECK, tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert book.sheetnames == ["cpmodels", "Summary", "Orders", "Load", "mill", "saw"]
    assert list(next(book["cpmodels"].values)) == list(CHECK.to_frame())
    assert list(book["Orders"].values)[1][:5] == (
        "a",
        datetime(2027, 1, 4, 14),
        datetime(2027, 1, 5, 7),
        datetime(2027, 1, 4),  # a bare day, which stands for its end
        -7,
    )
    assert list(book["saw"].values)[2][:8] == (
        2,
        "a.1",
        "a",
        "saw",
        *(datetime(2027, 1, 4, hour) for hour in (8, 9, 9, 14)),
    )
    assert all(sheet.freeze_panes == "A2" for sheet in book) and book["Orders"].column_dimensions["B"].width > 20


@examples(1.5)
@given(seed=strategies.seeds)
def test_a_written_plan_reads_back(tmp_path, seed):
    result = cm.solve(shop := strategies.real_shop(seed), budget=1, time_limit=0)
    cm.write(result, tmp_path / "plan.xlsx")
    cm.write(result, tmp_path / "plan.csv")
    assert cm.read_plan(tmp_path / "plan.xlsx") == result.plan
    if all(mode.duration for step in shop.operations for mode in step.modes):  # else starts cannot tell every order
        assert cm.evaluate(shop, tmp_path / "plan.csv", budget=1).promises == result.evaluation.promises


@pytest.mark.filterwarnings("ignore:the machines' lists")
def test_a_planner_moves_a_row_and_sees_what_it_costs(cli):
    cm.write(SHOP, "shop.json")

    def edited(change):
        cm.write(CHECK, "plan.xlsx")
        change(book := openpyxl.load_workbook("plan.xlsx"))
        book.save("plan.xlsx")
        return {machine: names for machine, names in cm.read_plan("plan.xlsx").sequences.items() if names}

    def move_first_row(book, to):
        book[to].append([cell.value for cell in book["saw"][2]])
        book["saw"].delete_rows(2)

    assert edited(lambda book: move_first_row(book, "mill")) == {"mill": ("b.1",), "saw": ("a.1",)}
    assert edited(lambda book: book["cpmodels"].cell(2, 4, 0)) == {"saw": ("a.1", "b.1")}
    assert edited(lambda book: move_first_row(book, "saw")) == {"saw": ("a.1", "b.1")}
    assert "tardiness at most 6 h with up to 1 of 2" in cli("evaluate shop.json plan.xlsx")[1]


def test_rows_of_a_csv_file_count_once_they_are_sorted_by_machine(tmp_path):
    cm.write(result := cm.solve(cm.example("juvin"), budget=2), path := tmp_path / "plan.csv")
    header, *rows = csv.reader(path.read_text().splitlines())
    rows.sort(key=lambda row: (row[2], int(row[3])))
    path.write_text("\n".join(map(";".join, [header, rows[1], rows[0], *rows[2:]])))
    first, second, *others = result.plan.sequences["M1"]
    assert cm.read_plan(path).sequences == result.plan.sequences | {"M1": (second, first, *others)}


def rows_in(sheet):
    header, *rows = sheet.values
    return [dict(zip(header, row)) for row in rows]


BOOK = """order,part,quantity,customer,due,step,description,machine,setup (min),time per piece (min)
A,axle,20,Miller,2027-01-05,10,cut off,saw,10,2.5
A,axle,20,Miller,2027-01-05,20,turn,lathe,15,100
B,bolt,7,Smith,2027-01-08,10,cut off,saw,5,0.5
B,bolt,7,Smith,2027-01-08,20,thread,lathe,0,3
"""
READ = "book.csv --time-zero 2027-01-04T06:00"


@pytest.fixture
def planned(cli, tmp_path):
    (tmp_path / "book.csv").write_text(BOOK)
    cm.write(cm.JobShopPlan({"saw": ["A.10", "B.10"], "lathe": ["A.20", "B.20"]}), "order.json")
    assert cli(f"evaluate {READ} order.json --budget 0 --out plan.xlsx --out plan.csv")[0] == 0
    assert (tmp_path / "plan.csv").exists()
    return openpyxl.load_workbook("plan.xlsx")


def test_a_machines_list_has_what_the_floor_needs(planned):
    assert rows_in(planned["saw"])[1] == {
        "turn on saw": 2,
        "operation": "B.10",
        "job": "B",
        "machine": "saw",
        "start": datetime(2027, 1, 4, 7),
        "end": datetime(2027, 1, 4, 7, 9),  # and not 07:08:30
        "part": "bolt",
        "quantity": 7,
        "due date": datetime(2027, 1, 8),
        "customer": "Smith",
        "description": "cut off",
        "latest release": datetime(2027, 1, 8, 23, 30),
        "setup (min)": 5,
        "next station": "lathe",
        "actual start": None,
        "actual end": None,
        "pieces done": None,
        "done as planned": None,
        "pinned": None,
    }
    sheet = planned["saw"]
    assert (sheet.print_title_rows, sheet.page_setup.fitToHeight) == ("$1:$1", 0)
    assert sheet.sheet_properties.pageSetUpPr.fitToPage and sheet.oddHeader.right.text.startswith("issued 20")


def test_the_load_is_the_booked_share_of_the_open_time(tmp_path):
    cm.write(CHECK, tmp_path / "plan.xlsx")
    # The saw is open for 7 × 8 hours, and has 5 + 2 of work and 1 of changeover.
    assert list(openpyxl.load_workbook(tmp_path / "plan.xlsx")["Load"].values) == [
        ("share of the open time", "week of 2027-01-04"),
        ("mill", 0),
        ("saw", pytest.approx(8 / 56)),
    ]


def fill_in(book, machine, turn, **cells):
    headers = [cell.value for cell in book[machine][1]]
    for header, value in cells.items():
        book[machine].cell(turn + 1, headers.index(header.replace("_", " ")) + 1, value)


def test_a_list_on_one_page_is_large_enough_to_fill_in_by_hand(planned):
    sheet = planned["saw"]
    printed = sheet[sheet.print_area.split("!")[1]]
    columns = [sheet.column_dimensions[cell.column_letter] for cell in printed[0]]
    assert sum(column.width for column in columns if not column.hidden) <= 128
    assert sheet.row_dimensions[2].height >= 30
    formats = {header.value: cell.number_format for header, cell in zip(sheet[1], sheet[2])}
    assert [formats["start"], formats["due date"]] == ["dd mmm hh:mm", "dd mmm"]


def test_names_in_the_lists_stay_as_they_are(tmp_path):
    names = ["=1+1", "a_x000D_b", "#N/A", "007"]
    result = cm.solve(cm.JobShop({"job": dict.fromkeys(names, ("saw", 1))}), time_limit=0)
    cm.write(result, tmp_path / "plan.xlsx")
    assert cm.read_plan(tmp_path / "plan.xlsx") == result.plan
    assert {cell.data_type for cell in openpyxl.load_workbook(tmp_path / "plan.xlsx")["saw"]["B"]} == {"s"}


@pytest.mark.parametrize("value", [time(7, 10), "7:10", 7.1, "done"])
def test_an_actual_time_without_its_day_is_refused(cli, planned, value):
    fill_in(planned, "saw", 1, actual_end=value)
    planned.save("monday.xlsx")
    status, _, err = cli(f"replan {READ} plan.xlsx --progress monday.xlsx --now 2027-01-05T08:00")
    assert status == 2 and re.search(r"sheet 'saw', row 2: the actual end \(column .\) needs a day and a time", err)


def test_work_that_was_done_on_an_idle_machine_is_filled_in_there(tmp_path):
    cm.write(CHECK, tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    book["mill"].append([cell.value for cell in book["saw"][2]])
    fill_in(book, "mill", 1, actual_start=datetime(2027, 1, 4, 1))
    book.move_sheet("mill", -4)
    book.save(tmp_path / "done.xlsx")
    rest = cm.advance(SHOP, now=3, progress=tmp_path / "done.xlsx")
    assert [(mode.machine, mode.duration) for mode in rest.operations[1].modes] == [("mill", 7)]


def test_work_under_way_stands_in_the_next_list_with_its_start_and_its_pieces(cli, planned):
    def replanned(book, old, now, out):
        book.save("done.xlsx")
        assert cli(f"replan {READ} {old} --progress done.xlsx --now {now} --time-limit 0 --out {out}")[0] == 0
        return openpyxl.load_workbook(out)

    begun = datetime(2027, 1, 4, 7)
    fill_in(planned, "saw", 1, actual_start=datetime(2027, 1, 4, 6), actual_end=begun)
    fill_in(planned, "lathe", 1, actual_start=begun, pieces_done=8)
    book = replanned(planned, "plan.xlsx", "2027-01-04T20:35", "next.xlsx")
    row = rows_in(book["lathe"])[0]
    assert (row["actual start"], row["actual end"], row["pieces done"]) == (begun, None, 8)
    assert [row["operation"] for row in rows_in(book["Booked so far"])] == ["A.10"]
    # The load counts from now: 60 % of A's run and B's 21 minutes, in the 6 days and 205 minutes left of the week.
    assert dict(book["Load"].values)["lathe"] == pytest.approx((0.6 * 2000 + 21) / (6 * 1440 + 205))
    fill_in(book, "lathe", 1, actual_end=datetime(2027, 1, 5, 3, 15), pieces_done=12)
    rows = rows_in(replanned(book, "next.xlsx", "2027-01-05T03:15", "last.xlsx")["lathe"])
    row = next(row for row in rows if row["operation"] == "A.20")
    assert (row["pieces made before"], row["actual start"], row["pieces done"]) == (12, None, None)


def test_a_list_that_is_filled_in_is_the_progress_of_each_later_day(cli, planned):
    fill_in(planned, "saw", 1, actual_start=datetime(2027, 1, 4, 6), actual_end=datetime(2027, 1, 4, 7), pieces_done=20)
    fill_in(planned, "lathe", 1, actual_start=datetime(2027, 1, 4, 7))
    planned.save("monday.xlsx")
    assert cli(f"replan {READ} plan.xlsx --progress monday.xlsx --now 2027-01-04T07:00 --out next.xlsx")[0] == 0
    assert dict(cm.read_plan("next.xlsx").sequences) == {"lathe": ("A.20", "B.20"), "saw": ("B.10",)}
    book = openpyxl.load_workbook("next.xlsx")
    fill_in(book, "lathe", 1, actual_end=datetime(2027, 1, 5, 12))
    book.save("tuesday.xlsx")
    _, _, err = cli(f"replan {READ} next.xlsx --progress tuesday.xlsx --now 2027-01-05T12:00 --out last.json")
    assert [step.name for step in cm.read_result("last.json").problem.operations] == ["B.10", "B.20"]
    assert "has no start" not in err


@pytest.mark.filterwarnings("ignore:the machines' lists")
@pytest.mark.parametrize("example", ["workshop", "crew"])
def test_lists_for_the_next_days_are_short_and_still_give_the_whole_plan(example, tmp_path):
    result = cm.solve(cm.example(example), budget=1, objective="tardiness", time_limit=0)
    cm.write(result, tmp_path / "plan.xlsx", days=1)
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    listed = [row for machine in result.problem.machines for row in rows_in(book[machine])]
    assert 0 < len(listed) < len(result.problem.operations)
    assert cm.read_plan(tmp_path / "plan.xlsx") == result.plan
    book["saw"]["A2"] = 99  # which makes the lists count
    book.save(tmp_path / "plan.xlsx")
    assert cm.read_plan(tmp_path / "plan.xlsx") == result.plan
    with pytest.raises(cm.InputError, match="days applies to the lists"):
        cm.write(result, tmp_path / "plan.html", days=1)


def test_a_file_whose_saving_was_interrupted_is_named(cli, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr("os.fsync", interrupt)
    status, _, err = cli("solve example:juvin --out plan.xlsx")
    assert status == 130 and "plan.xlsx was not written" in err


def test_a_file_that_fails_names_those_that_were_to_follow(cli, monkeypatch):
    def fail(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", fail)
    status, out, err = cli("solve example:juvin --time-limit 0 --out plan.json --out plan.html")
    assert status == 2 and "Guarantee" in out and "plan.html was not written, as saving plan.json failed" in err
