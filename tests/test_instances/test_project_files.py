"""Projects, flow shops and open shops as models, and what may be done to a model that was read."""

import json
from fractions import Fraction

import pytest

import cpmodels as cm
from instances.formats.documents import to_document

STARS = "*" * 72
# Activities 2 and 3 do not fit R1 together, and 4 follows 2.
PSPLIB = f"""{STARS}
projects                      :  1
jobs (incl. supersource/sink ):  5
RESOURCES
  - renewable                 :  1   R
  - nonrenewable              :  1   N
  - doubly constrained        :  0   D
{STARS}
PROJECT INFORMATION:
pronr.  #jobs rel.date duedate tardcost  MPM-Time
    1      3      0        5        1        5
{STARS}
PRECEDENCE RELATIONS:
jobnr.    #modes  #successors   successors
   1        1          2           2   3
   2        1          1           4
   3        1          1           5
   4        1          1           5
   5        1          0
{STARS}
REQUESTS/DURATIONS:
jobnr. mode duration  R 1  N 1
{"-" * 72}
  1      1     0       0    0
  2      1     3       2    1
  3      1     5       3    1
  4      1     2       1    0
  5      1     0       0    0
{STARS}
RESOURCEAVAILABILITIES:
  R 1  N 1
    4    6
{STARS}
"""
MULTI_MODE = PSPLIB.replace("   3        1  ", "   3        3  ").replace(
    "  4      1     2", "         2     1       3    6\n         3     4       3    5\n  4      1     2"
)
PATTERSON = "5 1\n4\n0 0 2 2 3\n3 2 1 4\n5 3\n1 5\n2 1 1 5\n0 0 0\n"
# Activity 2 starts 1 to 3 after activity 1 does, and they do not fit together.
RCPSP_MAX = """2\t1\t0\t0
0\t1\t2\t1\t2\t[0]\t[0]
1\t1\t2\t2\t3\t[1]\t[3]
2\t1\t2\t1\t3\t[-3]\t[4]
3\t1\t0
0\t1\t0\t0
1\t1\t3\t2
2\t1\t4\t2
3\t1\t0\t0
3
"""
FLOW_SHOP = "3 2\n30 10 20\n10 30 20\n"
OPEN_SHOP = "3 3\n30 10 20\n10 30 20\n20 20 20\n"


def optimum(model, budget=0):
    return cm.solve(model, budget=budget, method="cp", workers=1).objective


def test_psplib_and_patterson_give_one_plain_model(read):
    model = read(PSPLIB, "a.txt")
    assert model == read(PATTERSON, "a.txt") == read(PATTERSON, "a.txt", format="patterson")
    assert model == read(PSPLIB.replace("\n", "\r\n").encode("utf-16"), "a.txt")
    assert {name: task.duration for name, task in model.tasks.items()} == {"1": 0, "2": 3, "3": 5, "4": 2, "5": 0}
    document = to_document(model)
    assert document["capacities"] == [{"name": "R1", "capacity": 4, "demands": {"2": 2, "3": 3, "4": 1}}]
    assert "cp" not in document


def test_optima_of_projects(read):
    assert optimum(read(PSPLIB, "a.sm")) == 8
    # The fastest mode of activity 3 would use up too much.
    assert optimum(read(MULTI_MODE, "a.mm")) == 7
    assert optimum(read(RCPSP_MAX, "a.sch")) == 7
    assert optimum(read(RCPSP_MAX.replace("[-3]", "[-2]"), "a.sch")) is None


def test_lags_count_from_start_to_start(read):
    assert {"from": "2", "to": "1", "lag": -3, "start": True} in to_document(read(RCPSP_MAX, "a.sch"))["precedences"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PSPLIB[:900], "PSPLIB: there is no section RESOURCEAVAILABILITIES"),
        (PSPLIB.replace("2           2   3", "2           2"), "line 15: expected 1, not 2"),
        (PSPLIB.replace("3       2    1", "3       2"), "line 25"),
        (PSPLIB.replace("  4      1     2       1    0\n", ""), "a row or a number is missing"),
        (PSPLIB.replace("     5       3", "   5.5       3"), "line 26: expected a whole number, not '5.5'"),
        (PSPLIB.replace("0   D", "1   D"), "doubly constrained"),
        (PSPLIB.replace("3      0        5", "3      2        5"), "release date"),
        (PSPLIB.replace("    4    6", "    2    6"), "3 needs 3, and there is only 2"),
        (PATTERSON[:-6], "Patterson: it ends early"),
        (PATTERSON + "1 1 0\n", "line 9: more follows"),
        (PATTERSON.replace("1 4\n", "1 0\n"), "activity 2 is followed by 0"),
        (RCPSP_MAX.replace("\t[1]\t[3]", ""), "activity 1 needs one lag for each successor"),
        (RCPSP_MAX.replace("1\t1\t3\t2", "1\t1\t3"), "activity 1 has 0 demands"),
        (OPEN_SHOP, "may be a flowshop or an openshop"),
    ],
)
def test_damaged_and_ambiguous_files_are_refused(read, text, message):
    with pytest.raises(cm.InputError, match=message):
        read(text, "a.txt")


def test_a_flow_shop_is_a_permutation_only_as_a_model(read):
    assert isinstance(read(FLOW_SHOP, "a.txt"), cm.JobShop)
    model = read(FLOW_SHOP, "a.txt", model=True)
    assert model == read("job,M1,M2\nJ1,30,10\nJ2,10,30\nJ3,20,20", "a.csv", format="flowshop", model=True)
    assert to_document(model)["same_order"] == [["M1", "M2"]]
    assert "same_order" not in to_document(read("2 2\n0 3 1 4\n1 2 0 5\n", "a.txt", model=True))
    with pytest.raises(cm.InputError, match="some job skips one"):
        read("job,M1,M2\nJ1,30,\nJ2,10,30", "a.csv", format="flowshop", model=True)


def test_an_open_shop_has_a_sequence_for_each_job(read):
    model = read(OPEN_SHOP, "a.txt", format="openshop")
    assert repr(model) == "<Model a: 9 tasks, 6 sequences, 3 jobs>"
    assert [entry.task.duration for entry in model.sequences["M1"].entries] == [30, 10, 20]


def test_taillards_own_open_shops_are_not_taken_for_job_shops_in_silence(read):
    text = "number of jobs, number of machines :\n2 2\nprocessing times :\n5 6\n7 8\nmachines :\n2 1\n1 2\n"
    with pytest.warns(UserWarning, match="openshop"):
        assert isinstance(read(text, "a.txt"), cm.JobShop)
    model = read(text, "a.txt", format="openshop")
    assert [entry.task.duration for entry in model.sequences["M1"].entries] == [6, 7]


def test_public_files(shared):
    data = shared / "data"
    assert len(cm.read(data / "projects/j301_1.sm").tasks) == 32
    assert len(cm.read(data / "projects/j2010_1.mm").tasks) == 82
    assert len(cm.read(data / "other-shops/ta011_20x10.txt", model=True).sequences) == 10
    assert optimum(cm.read(data / "other-shops/tai_4x4_1.txt", format="openshop")) == 193


def deviations(model):
    return [task.deviation for task in model.tasks.values()]


def test_deviations_of_a_model(read):
    model = read(PSPLIB, "a.sm")
    assert deviations(cm.with_deviations(model, "50%")) == [0, 1.5, 2.5, 1, 0]
    assert deviations(cm.with_deviations(model, "50%", round_up=True)) == [0, 2, 3, 1, 0]
    assert [2 <= time <= 5 for time in deviations(cm.with_deviations(model, "juvin"))] == [0, 1, 1, 1, 0]
    assert not any(deviations(model))


@pytest.mark.parametrize("recipe", ["33%", "juvin", cm.Delays.observed({"M1": [1.5], "M2": [1.2]})])
def test_a_shop_and_its_model_get_the_same_deviations(recipe):
    shop = cm.generate("jobshop", operations=6, jobs=2, machines=2)
    changed = cm.with_deviations(shop, recipe, round_up=True)
    assert cm.Model.of(changed) == cm.with_deviations(cm.Model.of(shop), recipe, round_up=True)


def test_a_model_is_rounded():
    def model(time):
        jobs = [cm.Job([cm.Operation(("M", time, time), wait=time, release=time)], release=time, due=time), [("M", 1)]]
        return cm.Model.of(cm.JobShop(jobs, changeovers=[("J1", "J2", time)]))

    assert cm.rounded(model(Fraction(5, 3)), 1) == model(1.7)


def test_the_command_line_takes_a_model_or_refuses_it_by_name(cli, tmp_path):
    (tmp_path / "a.sm").write_text(PSPLIB)
    assert "R1 (4)" in cli("check a.sm")[1]
    assert cli("convert a.sm a.json --deviations 50% --round-up")[0] == 0
    assert deviations(cm.read("a.json")) == [0, 2, 3, 1, 0]
    (tmp_path / "b.txt").write_text(FLOW_SHOP)
    assert cli("convert b.txt b.json --model")[0] == 0
    assert json.loads((tmp_path / "b.json").read_text())["kind"] == "model"
    refusals = {
        "convert a.sm a.csv": "cannot hold a model",
        "convert a.sm a.fjs": "only job shops",
        "check a.sm --wip 2": "this is a model",
        "check a.sm --round-up": "--deviations",
    }
    for line, words in refusals.items():
        status, _, error = cli(line)
        assert status == 2 and words in error
