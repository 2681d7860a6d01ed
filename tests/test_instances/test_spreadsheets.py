"""Spreadsheets as they are really saved."""

import datetime
import io
import zipfile
from fractions import Fraction

import openpyxl
import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st

import cpmodels as cm
from instances.dates import Clock

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

HEAD = ["job", "machine", "duration (min)", "deviation"]


def book_of(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


def saved(book, *replacements):
    """The workbook's bytes, with some of its XML replaced."""
    book.save(raw := io.BytesIO())
    with zipfile.ZipFile(raw) as old, zipfile.ZipFile(changed := io.BytesIO(), "w") as new:
        for name in old.namelist():
            data = old.read(name)
            for pair in replacements:
                data = data.replace(*pair)
            new.writestr(name, data)
    return changed.getvalue()


def times(shop):
    return [(step.modes[0].duration, step.modes[0].deviation) for step in shop.operations]


@pytest.mark.parametrize(
    ("value", "look", "deviation"),
    [(0.2, "0%", 20), (0.125, "0.0 %", 12.5), (20, '0"%"', 20), (20, "0\\%", 20), (2, '0 "h"', 120), (2, '0 "pcs"', 2)],
)
def test_a_number_format_counts_in_xlsx_and_xls(read, value, look, deviation):
    book = book_of(HEAD, ["a", "saw", 100, value])
    book.active["D2"].number_format = look
    old_book = xlwt.Workbook()
    sheet = old_book.add_sheet("work")
    for column, (header, cell) in enumerate(zip(HEAD, ["a", "saw", 100, value])):
        sheet.write(0, column, header)
        sheet.write(1, column, cell, xlwt.easyxf(num_format_str=look if column == 3 else "General"))
    old_book.save(old_data := io.BytesIO())
    assert times(read(saved(book), "a.xlsx")) == times(read(old_data.getvalue(), "a.xls")) == [(100, deviation)]


def ods(rows):
    names = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
    )
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content {names}><office:body><office:spreadsheet><table:table table:name="work">{rows}'
            "</table:table></office:spreadsheet></office:body></office:document-content>",
        )
    return data.getvalue()


def test_ods_with_percentages_merged_cells_and_a_hidden_row(read):
    def texts(*cells):
        return "".join(
            f'<table:table-cell office:value-type="string"><text:p>{c}</text:p></table:table-cell>' for c in cells
        )

    def number(value, kind="float", more=""):
        return f'<table:table-cell office:value-type="{kind}" office:value="{value}" {more}/>'

    merged = number(0.25, "percentage", 'table:number-rows-spanned="2"')
    rows = (
        f"<table:table-row>{texts(*HEAD)}</table:table-row>"
        f"<table:table-row>{texts('a', 'saw')}{number(8)}{merged}</table:table-row>"
        f'<table:table-row table:visibility="filter">{texts("b", "saw")}{number(4)}<table:covered-table-cell/>'
        '</table:table-row><table:table-row table:number-rows-repeated="1000000">'
        '<table:table-cell table:number-columns-repeated="1000"/></table:table-row>'
    )
    with pytest.warns(UserWarning, match="row 3 is hidden"):
        assert times(read(ods(rows), "a.ods")) == [(8, 2), (4, 1)]


def test_strict_open_xml(read):
    strict = [
        (b"schemas.openxmlformats.org/spreadsheetml/2006/main", b"purl.oclc.org/ooxml/spreadsheetml/main"),
        (
            b"schemas.openxmlformats.org/officeDocument/2006/relationships",
            b"purl.oclc.org/ooxml/officeDocument/relationships",
        ),
    ]
    book = book_of(HEAD, ["a", "saw", 10, 0.5])
    book.active["D2"].number_format = "0%"
    assert times(read(saved(book, *strict), "a.xlsx")) == [(10, 5)]


@pytest.mark.parametrize("number", [14, 31, 56, 58])
def test_dates_in_built_in_formats(read, number):
    book = book_of([*HEAD[:3], "due"], ["a", "saw", 60, datetime.date(2027, 1, 5)])
    book.active["D2"].number_format = "mm-dd-yy"
    data = saved(book, (b'numFmtId="14"', b'numFmtId="%d"' % number))
    assert read(data, "a.xlsx", time_zero="2027-01-04").jobs[0].due == 2880


def test_formulas(read):
    book = book_of(HEAD, ["a", "saw", "=12*0.2", "=C2*0"])

    def with_results(*results):
        pairs = zip((b"12*0.2", b"C2*0"), results)
        changes = [
            (b"%s</f><v%s" % (f, end), b"%s</f><v>%s</v>" % (f, v))
            for f, v in pairs
            for end in (b" />", b"></v>", b"/>")
        ]
        return read(saved(book, *changes), "a.xlsx")

    with pytest.raises(cm.InputError, match=r"cell C2\) holds a formula that was never calculated"):
        with_results(b"0", b"0")
    with pytest.warns(UserWarning, match="the formula in cell D2 is read as 0"):
        assert times(with_results(b"2.4000000000000004", b"0")) == [(Fraction(12, 5), 0)]


@pytest.mark.parametrize("character", [b"\x0b", b"&#11;"])
def test_a_character_that_xml_forbids_spoils_no_sheet(read, character):
    book = book_of(HEAD, ["a", "saw", 10, 0.5])
    book.active["D2"].number_format = "0%"
    cell = b'<c r="E1" t="inlineStr"><is><t>%s</t></is></c></row><row r="2"' % character
    assert times(read(saved(book, (b'</row><row r="2"', cell)), "a.xlsx")) == [(10, 5)]


def test_the_formula_of_an_extension_belongs_to_no_cell(read):
    extension = b'<extLst><ext xmlns:xm="urn:xm"><xm:f>A1:A2</xm:f></ext></extLst></worksheet>'
    data = saved(book_of(HEAD, ["a", "saw", 10, 5]), (b"</worksheet>", extension))
    assert times(read(data, "a.xlsx")) == [(10, 5)]


def test_what_is_hidden_is_read_and_told(read):
    book = book_of(HEAD, ["a", "saw", 1, 2], ["b", "saw", 3, 4])
    book.active.row_dimensions[3].hidden = True
    book.active.column_dimensions["D"].hidden = True
    old = book.create_sheet("old")
    old.sheet_state = "hidden"
    for row in (HEAD, ["c", "saw", 5, 6]):
        old.append(row)
    with pytest.warns(UserWarning) as told:
        assert times(read(saved(book), "a.xlsx")) == [(1, 2), (3, 4)]
    words = ["sheet 'old' (another sheet", "row 3 is hidden", "column 'deviation' is hidden"]
    (warning,) = told
    assert all(word in str(warning.message) for word in words)


def test_a_cell_that_is_merged_sideways_holds_for_its_columns(read):
    rows = [["Load", None, None, 8, 0], ["Etch", 45, None, 8, 2], ["Unload", None, None, None, 0]]
    book = book_of(["Line 1"], ["station", "min", "max", "move", "position"], *rows)
    book.active.merge_cells("A1:E1")
    book.active.merge_cells("B4:C4")
    assert read(saved(book), "a.xlsx").tanks == (cm.Tank(45, 45),)


def test_a_value_far_from_the_table_costs_no_memory(read):
    book = book_of(HEAD, ["a", "saw", 1, 2])
    book.active["XFD2"] = "x"
    book.active["A90000"] = " "
    with pytest.warns(UserWarning, match="column XFD"):
        assert times(read(saved(book), "a.xlsx")) == [(1, 2)]


def test_escaped_text_goes_both_ways(read, tmp_path):
    assert read(saved(book_of(HEAD, ["a", "Saw", 1], ["b", "Saw_x000D_\n", 1])), "a.xlsx").machines == ("Saw",)
    shop = cm.JobShop({"a_x0041_": [("saw", 1)]})
    cm.write(shop, tmp_path / "b.xlsx")
    assert cm.read(tmp_path / "b.xlsx") == shop


def test_text_that_no_cell_holds_is_refused(tmp_path):
    parts = {f"{'part' * 20}{number}": [("saw", 1)] for number in range(500)}
    shop = cm.JobShop(parts | {"ship": [cm.Operation(("bench", 1), after=list(parts))]})
    with pytest.raises(cm.InputError, match="up to 32,767 characters"):
        cm.write(shop, tmp_path / "a.xlsx")


@given(minutes=st.integers(0, 10**6) | st.integers(0, 700).map(lambda days: 1440 * days))
def test_a_printed_date_reads_back(read, minutes):
    clock = Clock(datetime.datetime(2027, 1, 4), "min")
    shown = clock.shown(minutes)
    shop = read(f"job,machine,duration (min),release,due\na,saw,1,{shown},{shown}", time_zero=clock.shown(0))
    assert (shop.jobs[0].release, shop.jobs[0].due) == (minutes, minutes)


def test_a_date_in_a_plans_workbook_reads_back(read_book, tmp_path):
    jobs = [cm.Job([("saw", 1)], due=due) for due in (2880, 2000)]
    cm.write(cm.solve(cm.JobShop(jobs, start="2027-01-04", unit="min")), tmp_path / "plan.xlsx")
    dues = [row[3] for row in openpyxl.load_workbook(tmp_path / "plan.xlsx")["Orders"].values][1:]
    rows = [[*HEAD[:3], "due"], *([f"J{n}", "saw", 1, due] for n, due in enumerate(dues))]
    assert [job.due for job in read_book({"a": rows}, time_zero="2027-01-04").jobs] == [2880, 2000]


def test_a_weekday_must_agree_with_its_date(read):
    with pytest.raises(cm.InputError, match="2027-01-05 is a Tue"):
        read("job,machine,duration (h),release\na,saw,1,Wed 2027-01-05 08:00")
