"""People, tools, overtime and outside work, as a planner says them in tables."""

import pytest

import cpmodels as cm
from cpmodels import Mode, Need

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SHIFTS = "shift,days,from,to\nearly,Mon-Fri,06:00,14:00\nlate,Mon-Fri,14:00,22:00\n"


@pytest.fixture
def read(tmp_path):
    def read(**tables):
        for title, text in tables.items():
            (tmp_path / f"{title}.csv").write_text(text)
        return cm.read(tmp_path, time_zero="2027-01-04")

    return read


def test_skills_crews_and_shifts(read):
    shop = read(
        steps="job,machine,setup (h),duration (h),setter,operator,tool\nA,mill,1,4,setting,2 x Hands,vice\n",
        people="name,head count,skills,shift\nAnn,,setting,early\nBen,,setting; driving,late\nHands,3,,\n",
        shifts=SHIFTS,
    )
    hands = Need(["Hands 1", "Hands 2", "Hands 3"], during="run")
    (step,) = shop.operations
    assert step.needs == (Need(["Ann", "Ben"], during="setup"), hands, hands, Need("vice"))
    assert step.modes == (Mode("mill", 5, setup=1),)
    first_shifts = {resource.name: resource.shifts[:1] for resource in shop.resources if resource.shifts}
    assert first_shifts == {"Ann": ((6, 14),), "Ben": ((14, 22),)}


def test_a_setup_stays_in_the_duration_without_a_setter(read):
    shop = read(steps="job,machine,setup (h),duration (h),tool\nA,mill,1,4,vice\n")
    assert shop.operations[0].modes == (Mode("mill", 5),)


def test_times_that_depend_on_the_person(read):
    shop = read(
        steps="job,step,machine,duration (h),operator\nA,1,mill,4,Ann\nA,1,mill,6,Ben\n",
        people="person,days,from,to\nAnn,Mon,08:00,12:00\nBen,,,\n",
    )
    assert shop.operations[0].modes == (Mode("mill", 4, with_="Ann"), Mode("mill", 6, with_="Ben"))
    assert [resource.shifts for resource in shop.resources] == [((8, 12),), ()]


def test_holidays_and_overtime_of_people(read):
    shop = read(
        steps="job,machine,duration (h),operator\nA,mill,4,Ann\n",
        people="person,shift\nAnn,early\n",
        shifts=SHIFTS,
        holidays="person,from,to\nAnn,2027-01-05,2027-01-05\n",
        overtime="person,date,from,to\nAnn,2027-01-04,14:00,16:00\n",
    )
    assert (shop.resources[0].closed, shop.resources[0].open) == (((24, 48),), ((14, 16),))
    assert (shop.machine_rules[0].closed, shop.machine_rules[0].open) == ((), ())


def test_outside_work_counts_working_days(read):
    shop = read(
        steps="job,step,machine,duration\nA,1,mill,4 h\nA,2,plater,5 working days\nB,1,plater,5 d\n",
        machines="machine,outside\nplater,yes\n",
        shifts=SHIFTS,
    )
    assert cm.solve(shop, objective="flow_time").evaluation.promises == {"A": 7 * 24 + 10, "B": 5 * 24}


def test_a_date_in_one_row_holds_back_that_step_alone(read):
    shop = read(steps="job,step,machine,duration (h),release (h)\nA,1,M,1,\nA,2,M,1,9\nB,1,M,1,3\nB,2,M,1,\n")
    assert [job.release for job in shop.jobs] == [0, 3]
    assert [step.release for step in shop.operations] == [0, 9, 0, 0]


def test_people_who_are_not_listed_are_told(read):
    with pytest.warns(UserWarning, match="one person who is always in"):
        assert read(steps="job,machine,duration,operator\nA,mill,4,Ann\n").resources == (cm.Resource("Ann"),)


@pytest.mark.parametrize(
    ("people", "message"),
    [
        ("person,count\nAnne,1\n", "the operator 'Ann' is no person, crew or skill"),
        ("person,count\nAnn,0\n", "there are 0 of Ann"),
        ("person,shift\nAnn,night\n", "no row of the shifts has 'night'"),
        ("person,days\nAnn,Mon\n", "need both a start and an end"),
    ],
)
def test_a_fault_in_the_people_is_named(read, people, message):
    with pytest.raises(cm.InputError, match=message):
        read(steps="job,machine,duration (h),operator\nA,mill,4,Ann\n", people=people, shifts=SHIFTS)
