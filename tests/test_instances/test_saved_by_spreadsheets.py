"""What spreadsheet programs do to a book. Where LibreOffice is installed, it saves each in three formats."""

import datetime
import shutil
import subprocess

import openpyxl
import pytest

import cpmodels as cm

MONDAY = datetime.date(2027, 1, 4)
# The fields of each row, with the format of its duration, its deviation and its due date.
ROWS = [
    (["A", "saw", datetime.timedelta(hours=36), 0.25, MONDAY, 0], ["[h]:mm", '0%;-0%;"-"', "yyyy-mm-dd"]),
    (["B", "saw", datetime.time(0, 5), 30, MONDAY, MONDAY], ["mm:ss", '0" min";-0" min";"-"', "dd.mm.yy"]),
]


@pytest.fixture(scope="module")
def books(tmp_path_factory):
    folder = tmp_path_factory.mktemp("books")
    book = openpyxl.Workbook()
    book.active.append(["job", "machine", "duration", "deviation", "release", "due"])
    for number, (cells, formats) in enumerate(ROWS, 2):
        book.active.append(cells)
        for column, format in zip("CDF", formats):
            book.active[f"{column}{number}"].number_format = format
    shifts = book.create_sheet("Shifts")
    shifts.append(["from", "to"])
    shifts.append([datetime.time(16), datetime.timedelta(hours=24)])
    book.save(folder / "book.xlsx")
    return folder


@pytest.mark.parametrize("format", [None, "xlsx", "xls", "ods"])
def test_long_times_sections_of_formats_and_empty_dates_read_alike(books, format):
    path = books / "book.xlsx"
    if format:
        if not shutil.which("soffice"):
            pytest.skip("LibreOffice is not installed")
        profile = f"-env:UserInstallation={(books / 'profile').as_uri()}"
        subprocess.run(
            ["soffice", profile, "--headless", "--convert-to", format, "--outdir", books / "saved", path], check=True
        )
        path = books / "saved" / f"book.{format}"
    shop = cm.read(path)
    assert [(step.modes[0].duration, step.modes[0].deviation) for step in shop.operations] == [(2160, 540), (5, 30)]
    assert ([job.due for job in shop.jobs], shop.machine_rules[0].shifts) == ([None, 1440], ((960, 1440),))


@pytest.mark.parametrize(
    "cell", ["2027-01-04 14.45", "04.01.2027 14.45", "04.01.27 14.45", "2027-01-04T14.45.00", "4 Jan 2027 2.45 pm"]
)
def test_a_time_with_a_point_keeps_its_minutes(read, cell):
    assert read(f"job,machine,duration (min),release\nA,saw,20,{cell}\n").jobs[0].release == 14 * 60 + 45


@pytest.mark.parametrize("cell", ["0000-00-00", "00.01.1900", "1899-12-30 00:00:00"])
def test_the_date_of_an_empty_cell_is_none(read, cell):
    assert read(f"job,machine,duration (min),release,due\nA,saw,20,{MONDAY},{cell}\n").jobs[0].due is None


def test_a_serial_number_for_a_date_is_named(read):
    with pytest.warns(UserWarning, match="46392 looks like a spreadsheet's serial number"):
        read("job,machine,duration (min),deadline\nA,saw,20,46392\n")


def test_a_cell_that_the_library_cannot_take_is_an_error(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["job", "machine", "duration", "note"])
    book.active.append(["A", "saw", 20, -4006381333931])
    book.active["D2"].number_format = "yyyy-mm-dd"
    book.save(tmp_path / "book.xlsx")
    with pytest.raises(cm.InputError, match="formatted as a date"):
        cm.read(tmp_path / "book.xlsx")


def test_a_step_that_was_saved_as_a_number_is_still_found():
    shop = cm.JobShop([cm.Job([cm.Operation([("saw", 3)], name="4711.10")], name="4711")])
    assert cm.evaluate(shop, {"saw": ["4711.1"]}).objective == 3


def test_a_sheets_title_fits_in_utf_16(tmp_path):
    cm.write(cm.solve(cm.JobShop([[("\U0001f525" * 20, 5)]]), time_limit=0), tmp_path / "plan.xlsx")
    assert "\U0001f525" * 15 in openpyxl.load_workbook(tmp_path / "plan.xlsx").sheetnames


def test_a_serial_number_in_the_progress_is_named():
    shop = cm.JobShop({"A": [("saw", 5)]}, start=MONDAY, unit="min")
    with pytest.raises(cm.InputError, match="serial number"):
        cm.advance(shop, now=600, progress=[("A.1", "saw", 46391.25, None)])
