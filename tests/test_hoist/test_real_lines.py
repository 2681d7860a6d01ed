"""Parallel tanks, shared tanks and a loading station."""

import csv
import json
import warnings

import attrs
import openpyxl
import pytest
from hypothesis import given

import cpmodels as cm
from cpmodels.plot.hoist_diagram import segments
from tests import oracles, strategies

RINSE = cm.Tank(20, 60, tank="rinse")
LINE = cm.HoistLine.from_positions(
    [cm.Tank(300, 360, capacity=3), RINSE, (40, 70), RINSE],
    [8] * 5,
    [0, 2, 4, 6, 4, 0],
    load=(30, None),
    stations=["Load", "Nickel", "Rinse", "Chrome", "Rinse", "Unload"],
)
PLAN = cm.HoistPlan(starts=[0, 20, 50, 100, 130], cycle_time=170, laps=[2, 0, 0, 0])
TABLE = """Step;Min (min);Max (s);Move (s);Position (s);Number of baths;Tank;Notes
Load;0,5;;8;0;;;by hand
Nickel;5;360;8;2;3
Rinse;20 s;60;8;4;;rinse
Chrome;40 s;70;8;6
Rinse;20 s;60;8;4;;rinse
Unload;;;;0;;;
"""


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize("method", cm.methods()["hoist"])
def test_the_reference_values(shared, method):
    folder = shared / "examples/lines"
    for name, robustness, best in list(csv.reader((folder / "reference.csv").read_text().splitlines()))[1:]:
        result = cm.solve(line := cm.read(folder / f"{name}.json"), robustness=robustness, method=method, workers=1)
        assert (name, result.status, result.objective) == (name, "optimal", int(best))
        oracles.follow_parts(line, result.plan)


def test_phillips_and_ungers_line_with_a_loading_time(shared):
    result = cm.solve(attrs.evolve(cm.read(shared / "examples/phillips-unger.json"), load=(120, None)))
    assert (result.status, result.objective) == ("optimal", 521) and result.evaluation.load_time >= 120


def test_the_program_names_stations_and_windows():
    check = cm.evaluate(LINE, PLAN)
    assert (check.soak_times, check.load_time, check.robustness) == ((352, 22, 42, 22), 32, 2)
    assert check.critical == ("tank 2", "tank 3", "tank 4", "load")
    words = " ".join(str(check).split())
    assert "the least time in Rinse, Chrome, Rinse, Load" in words and "Load Nickel 352 300 to 360 3" in words
    thirds = cm.HoistPlan(starts=PLAN.starts, cycle_time="511/3", laps=PLAN.laps)
    assert "1058/3 (about 352.67)" in str(cm.evaluate(LINE, thirds))
    assert "not attainable" in str(cm.tradeoff(LINE, robustness=(0, 3)))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"laps": [3, 0, 0, 0]}, r"tank 1 \(Nickel\) holds 4 parts at 8, after move 0, but has room for 3"),
        ({"starts": [0, 20, 50, 35, 65]}, "overfull tank: tank 'rinse' holds 2 parts at 43, after move 3"),
        ({"cycle_time": 160}, r"the loading station \(Load\) holds a part for 22, below its minimum 30"),
        ({"laps": [2]}, "4 tanks need as many laps, not 1"),
    ],
)
def test_a_fault_of_a_plan_is_named(change, message):
    with pytest.raises(cm.InputError, match=message):
        cm.evaluate(LINE, attrs.evolve(PLAN, **change))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"tanks": [RINSE, RINSE, (1, 2), (1, 2)]}, "follow each other directly"),
        ({"tanks": [RINSE, (1, 2), attrs.evolve(RINSE, capacity=2), (1, 2)]}, "the capacities 1 and 2"),
        ({"load": cm.Tank(1, capacity=2)}, "load: the loading station has one place"),
    ],
)
def test_a_fault_of_a_line_is_named(change, message):
    with pytest.raises(cm.InputError, match=message):
        attrs.evolve(LINE, **change)


def test_a_part_stays_no_more_laps_than_it_must():
    line = cm.HoistLine.from_positions([cm.Tank(25, None, capacity=9)], [10, 10], [0, 1, 2])
    result = cm.solve(line)
    assert (result.objective, result.plan.laps) == (22, (2,))


def test_simulation_and_diagram_follow_each_part():
    assert cm.simulate(LINE, PLAN, delay=2, distribution="full").risk == 0
    assert set(cm.simulate(LINE, PLAN, delay=3, distribution="full", samples=5).values) == {1}
    soaks = segments(cm.evaluate(LINE, PLAN)._rows(), 170, 1)["soak"]
    assert len({height for (start, height), (end, _) in soaks if start <= 10 <= end and 0 < height < 1.5}) == 3


@given(seed=strategies.seeds)
def test_any_line_is_written_and_read_back(tmp_path_factory, seed):
    line, folder = strategies.hoist_line(seed), tmp_path_factory.mktemp("line")
    for name in ("line.json", "line.xlsx"):
        cm.write(line, folder / name)
        with warnings.catch_warnings(action="ignore"):  # a drawn tank may be shared across the line
            assert cm.read(folder / name) == line
    assert cm.read(folder / "line.json", decimals=1) == line


def test_only_what_format_1_cannot_hold_is_format_2(tmp_path):
    for item, version in ((LINE, 2), (PLAN, 2), (cm.example("che"), 1), (attrs.evolve(PLAN, laps=()), 1)):
        cm.write(item, path := tmp_path / "file.json")
        assert json.loads(path.read_text())["format"] == version
    cm.write(result := cm.solve(LINE), path)
    assert cm.read_result(path).plan == result.plan and any(result.plan.laps)
    cm.write(zero := attrs.evolve(LINE, load=(0, 0)), tmp_path / "line.csv")
    assert cm.read(tmp_path / "line.csv") == zero


def test_a_table_with_its_own_headers_and_units(tmp_path):
    (path := tmp_path / "line.csv").write_text(TABLE)
    with warnings.catch_warnings(action="error"):  # its notes only describe
        assert cm.read(path) == LINE


def test_a_tank_that_is_named_twice_is_shared_or_doubted(tmp_path):
    rows = "min,max,move,position\nIn,,,5,0\nRinse,9,20,5,1\nAcid,9,20,5,2\nRinse,9,20,5,1\nOut,,,,3\n"
    (path := tmp_path / "line.csv").write_text("tank," + rows)
    assert [tank.tank for tank in cm.read(path).tanks] == ["Rinse", None, "Rinse"]
    path.write_text("station," + rows)
    with pytest.warns(UserWarning, match="line 3 and line 5 have one name and one place, but are read as two"):
        assert not any(tank.tank for tank in cm.read(path).tanks)


STATIONS = [["station", "min (s)", "max (s)", "move (s)"], ["In", None, None, 5], ["A", 9, 20, 5], ["Out"]]
TRAVEL = [["from \\ to (min)", "Out", "In", "A"], ["A", 1, 2, None], ["In", 3, "-", 0.5], ["Out", 0, 5, 6]]


def test_travel_is_matched_by_name(tmp_path):
    line = cm.read(workbook(tmp_path / "line.xlsx", Line=STATIONS, Sheet2=TRAVEL))
    assert line.travel == ((0, 30, 180), (120, 0, 60), (300, 360, 0))
    bare = [[0, 1, 2], [3, 0, 4], [5, 6, 0]]
    assert cm.read(workbook(tmp_path / "line.xlsx", Line=STATIONS, Travel=bare)).travel == tuple(map(tuple, bare))


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ({}, "no column 'position'.*or add a sheet 'Travel'"),
        ({"Distance (ft)": [[0, 1, 2]] * 3}, "all times need one unit of time"),
        ({"Travel": TRAVEL[:3]}, "is square, not 3 rows by 4 columns"),
        ({"Travel": [*TRAVEL[:3], ["Exit", 0, 5, 6]]}, "no travel times for station 'Out'"),
        ({"Travel": [*TRAVEL[:3], ["Out", 0, None, 6]]}, "row 4: the travel .column C, cell C4."),
        ({"Travel": TRAVEL, "Empty moves": TRAVEL}, "could each be the empty travel"),
    ],
)
def test_a_fault_of_the_travel_is_named(tmp_path, sheets, message):
    with pytest.raises(cm.InputError, match=message):
        cm.read(workbook(tmp_path / "line.xlsx", Line=STATIONS, **sheets))


@given(strategies.seeds)
def test_an_extra_tank_agrees_with_exhaustive_search(seed):
    line = strategies.hoist_line(seed, most_tanks=3)
    gains = cm.extra_tank(line, robustness=1)
    assert gains.proved and gains.cycle_time == oracles.least_cycle_time(oracles.hoist_regions(line), 1)
    for chosen, cycle_time in zip(line.tanks, gains.cycle_times, strict=True):
        more = [tank is chosen or (tank.tank and tank.tank == chosen.tank) or 0 for tank in line.tanks]
        tanks = [attrs.evolve(tank, capacity=tank.capacity + extra) for tank, extra in zip(line.tanks, more)]
        assert cycle_time == oracles.least_cycle_time(oracles.hoist_regions(attrs.evolve(line, tanks=tanks)), 1)


def test_the_command_names_the_best_place_for_a_tank(cli):
    cm.write(attrs.evolve(LINE, tanks=[cm.Tank(300, 360), *LINE.tanks[1:]]), "line.json")
    status, out, _ = cli("tradeoff line.json --extra-tank --robustness 1")
    assert status == 0 and "Today cycle time 322 Robustness 1 Best place Nickel: 16" in " ".join(out.split())
    assert (
        cli("tradeoff line.json --extra-tank --robustness 0..1")[0]
        == cli("tradeoff example:juvin --extra-tank")[0]
        == 2
    )


def test_extra_tanks_that_get_no_time_have_todays_plan():
    gains = cm.extra_tank(cm.generate("che", tanks=12), time_limit=0)
    assert not gains.proved and set(gains.cycle_times) == {gains.cycle_time} and "not proved" in str(gains)


@pytest.mark.parametrize(
    ("corner", "cell", "seconds"), [("min", 2, 120), ("from / to (mm:ss)", "0:04", 4), ("from", 3, 3)]
)
def test_the_travels_unit_is_kept(tmp_path, corner, cell, seconds):
    travel = [[corner, "In", "A", "Out"], *([name, cell, cell, cell] for name in ("In", "A", "Out"))]
    assert cm.read(workbook(tmp_path / "line.xlsx", Line=STATIONS, Travel=travel)).travel[0][1] == seconds


def test_numbered_stations_are_not_taken_for_times(tmp_path):
    stations = [STATIONS[0], [10, None, None, 5], [20, 9, 20, 5], [30, 9, 20, 5], [10]]
    travel = [["-", 10, 20, 30], [10, 0, 1, 2], [20, 1, 0, 1], [30, 2, 1, 0]]
    assert cm.read(workbook(tmp_path / "line.xlsx", Line=stations, Travel=travel)).travel[0] == (0, 1, 2, 0)


def test_namesakes_at_two_places_are_two_tanks(tmp_path):
    steps = zip(["Rinse", "Rinse", "rinse", "Rinse"], [2, -2, 2, -2])
    rows = "".join(f"{name},9,20,5,{position}\n" for name, position in steps)
    (path := tmp_path / "line.csv").write_text(f"tank,min,max,move,position\nIn,,,5,0\n{rows}Out,,,,0\n")
    assert [tank.tank for tank in cm.read(path).tanks] == ["Rinse", "Rinse (2)"] * 2


@pytest.mark.parametrize(
    ("first", "last", "message"), [("30,,5,0,", "30,,,0,", "time for both"), ("30,,5,0,no", ",,,0,", "says no")]
)
def test_an_unclear_loading_window_is_refused(tmp_path, first, last, message):
    (path := tmp_path / "line.csv").write_text(
        f"station,min,max,move,position,loading window\nIn,{first}\nA,9,20,5,1,\nOut,{last}\n"
    )
    with pytest.raises(cm.InputError, match=message):
        cm.read(path)


def test_a_position_is_never_a_date(tmp_path):
    (path := tmp_path / "line.csv").write_text("station,min,max,move,position\nIn,,,5,#DIV/0!\nA,9,20,5,1\nOut,,,,0\n")
    with pytest.raises(cm.InputError, match=r"line 2, station In: the position .*DIV/0"):
        cm.read(path)
