import datetime
import warnings
from fractions import Fraction

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cpmodels as cm

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

CLEAN = """job,operation,machine,duration,deviation
Gehäuse,10,Säge,2.5,1
Gehäuse,10,Fräse,3,0
Gehäuse,20,Fräse,4,2
Welle,10,Säge,1250,0
"""
SHOP = cm.JobShop(
    {
        "Gehäuse": {"Gehäuse.10": {"Säge": (2.5, 1), "Fräse": 3}, "Gehäuse.20": ("Fräse", 4, 2)},
        "Welle": {"Welle.10": ("Säge", 1250)},
    }
)
GERMAN = CLEAN.replace(",", ";").replace("2.5", "2,5")
HEAD = "job,operation,machine,duration"


@pytest.mark.parametrize(
    "data",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace("\n", "\r"),
        GERMAN,
        CLEAN.replace(",10,", ",10.0,").replace(",20,", ",20.0,"),
        "sep=;\r\n" + GERMAN,
        CLEAN.replace("2.5", '"2,5"'),
        CLEAN.replace("1250", '"1,250.0"'),
        "Week 12, final\n\n" + CLEAN.replace("\nWelle", "\n,,,,\n\nWelle"),
        CLEAN.replace("job,operation,machine,duration,deviation", " JOB , Operation,Machine ,Duration (min),DEVIATION"),
        CLEAN.replace("\n", ",note\n"),
        CLEAN.replace("Gehäuse,10,Fräse", ",,Fräse").replace("Gehäuse,20", ",20"),
        CLEAN.replace("deviation", "Max duration")
        .replace("2.5,1", "2.5,3.5")
        .replace(",0\n", ",\n")
        .replace("4,2", "4,6"),
    ],
    ids=range(14),
)
def test_a_file_as_people_save_it(read, data):
    assert read(data) == SHOP


@pytest.mark.parametrize(
    ("page", "machine"), [("cp1252", "Fräse"), ("cp1251", "Токарный станок"), ("cp1250", "Piła taśmowa")]
)
def test_a_code_page_is_guessed_and_told(read, page, machine):
    data = f"{HEAD}\nA,1,{machine},2\n".encode(page)
    with pytest.warns(UserWarning, match="encoding="):
        assert read(data).machines == (machine,)
    with warnings.catch_warnings(action="error"):
        assert read(data, encoding=page).machines == (machine,)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            CLEAN.replace("1250", '"1,250"'),
            "line 5, job Welle, operation 10: the duration .column D. 1,250 is ambiguous",
        ),
        (GERMAN.replace("1250", "1.250"), "1.250 is ambiguous"),
        (CLEAN.replace("deviation", "devation"), "'devation' looks like 'deviation'"),
        (CLEAN.replace("deviation", "Delay"), "'Delay' looks like 'deviation'"),
        (CLEAN.replace("duration", "duration (%)"), "one unit of time"),
        (CLEAN.replace("duration", "duraton"), "no column 'duration' .is 'duraton' meant"),
        (CLEAN.replace("2.5", "02-May"), "line 2.* is a date"),
        (CLEAN.replace("2.5", "2,5"), "line 2: more cells than column names"),
        (CLEAN.replace("2.5", ""), "line 2.*duration .column D. is missing"),
        (CLEAN.replace("2.5", "-2"), "negative"),
        (CLEAN.replace("2.5", "inf"), "finite"),
        (CLEAN.replace("10,Fräse", "10,Säge"), "line 3.*machine Säge is given twice"),
        (CLEAN.replace("20,Fräse", "20,fräse"), "differs from 'Fräse' only in case"),
        (CLEAN.replace("20,Fräse", "20,Fräse + Säge"), "looks like a list of machines"),
        (CLEAN.replace(",", "\t").replace("2.5", "2").replace("1250", "1.250"), "1.250 is ambiguous"),
        (CLEAN.replace("1250,0", "1,250,"), "line 5: more cells"),
        (CLEAN.replace("2.5", "25%"), "is a percentage"),
        (f'{HEAD},note\nA,1,M1,3,"rush\nB,1,M2,4,\n', "line 2: a quote is not closed"),
        (CLEAN.replace("20,Fräse", "20,"), "line 4.*machine .column C. is missing"),
        (CLEAN.replace("Gehäuse,20", '"Gehäuse,20'), "quote is not closed"),
        (CLEAN[:-4], "line 5.*truncated"),
        (CLEAN.replace("deviation", "max_duration"), "duration 2.5 is above max_duration 1"),
        (
            "station,min,max,move,position\nin,,,3,0\nacid,9,8,3,1\nout,,,,2",
            "line 3, station acid: the minimum 9 is above",
        ),
        ("station,min,max,move,position\nin,,,3,0\nacid,8,9,3,1\nrinse,4,5,3,2", "station rinse: .*unloading"),
        ("a,b\n1,2\n", "no row names the columns"),
    ],
    ids=range(25),
)
def test_what_is_wrong_or_ambiguous_is_named(read, text, message):
    with pytest.raises(cm.InputError, match=message):
        read(text)


def test_the_decimal_mark_settles_an_ambiguous_number(read):
    found = [read(f'{HEAD}\nA,1,M,"1,250"', decimal_mark=mark).operations[0].modes[0].duration for mark in ".,"]
    assert found == [1250, Fraction(5, 4)]


def test_workbooks(read_book):
    head = ["Job", "Operation", "Machine", "Duration", "Deviation"]
    rows = [
        ["Plan"],
        [],
        head,
        ["Gehäuse", 10, "Säge", 2.5, 1],
        [None, 10.0, "Fräse", "3"],
        [None, 20, "Fräse", 4, 2],
        ["Welle", 10, "Säge", 1250],
    ]
    assert read_book({"notes": [["hello"]], "shop": rows}) == SHOP == read_book({"a": rows[:4], "b": rows}, sheet="b")
    with pytest.raises(cm.InputError, match="--sheet"):
        read_book({"a": rows, "b": rows})
    for cell, cause in [(datetime.date(2026, 5, 2), "is a date"), ("=D2/2", "formula"), ("#DIV/0!", "error")]:
        with pytest.raises(cm.InputError, match=f"sheet 'shop', row 2.*column E.*{cause}"):
            read_book({"shop": [head, ["A", 1, "M", 2, cell]]})


def test_a_merged_cell_holds_for_all_its_rows(tmp_path):
    book = openpyxl.Workbook()
    for row in [[*HEAD.split(","), "deviation"], ["A", 1, "M", 2, 5], [None, 2, "M", 3]]:
        book.active.append(row)
    book.active.merge_cells("E2:E3")
    book.save(tmp_path / "a.xlsx")
    assert [step.modes[0].deviation for step in cm.read(tmp_path / "a.xlsx").operations] == [5, 5]


def test_an_operation_that_comes_again_is_told(read):
    with pytest.warns(UserWarning, match="line 4: operation wash of job A comes again"):
        assert len(read(f"{HEAD}\nA,wash,W1,1\nA,drill,D,2\nA,wash,W2,1").operations) == 2


def test_a_dataframe(tmp_path):
    (tmp_path / "a.csv").write_text(CLEAN.replace(",0\n", ",\n"), encoding="utf-8")
    frame = pd.read_csv(tmp_path / "a.csv")
    assert cm.read(frame) == SHOP == cm.read(frame.set_index(["job", "operation"]))
    assert cm.read(frame, wip=2) == cm.CyclicShop(SHOP.jobs, wip=2)
    with pytest.raises(cm.InputError, match=r"row 0.*negative"):
        cm.read(frame.assign(duration=-frame.duration))


names = st.lists(
    st.text("=+-@',;\"$<ä1 .a", min_size=1, max_size=5).filter(lambda text: text == text.strip()),
    min_size=6,
    max_size=6,
    unique=True,
)
times = st.sampled_from(
    [1, 7, Fraction(5, 4), Fraction(1001, 1000), Fraction(1, 3), 10**12 - 1, Fraction(10**17 + 1, 10**8)]
)


@settings(max_examples=3 * settings().max_examples)
@given(names=names, a=times, b=times, extension=st.sampled_from(["csv", "tsv", "xlsx"]))
def test_write_then_read_is_the_identity(tmp_path, names, a, b, extension):
    shop = cm.JobShop({names[0]: {names[1]: {names[2]: (a, b), names[3]: b}}, names[4]: {names[5]: (names[2], 0)}})
    line = cm.HoistLine.from_positions([(a, None), (0, b)], [a, b, 1], [0, 2.5, -1, 0], stations=names[:4])
    for problem in (shop, line):
        cm.write(problem, tmp_path / f"a.{extension}")
        assert cm.read(tmp_path / f"a.{extension}") == problem
