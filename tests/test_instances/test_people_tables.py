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
    assert step.needs == (Need(["Ann", "Ben"], during="setup", handover=True), hands, hands, Need("vice"))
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


def test_a_row_with_nobody_among_rows_with_different_people_is_told(read):
    steps = "job,step,machine,duration (h),operator\nA,1,mill,4,Ann\nA,1,mill,6,Ben\nA,1,lathe,5,{}\n"
    people = "person,count\nAnn,1\nBen,1\n"
    assert read(steps=steps.format("unattended"), people=people).operations[0].modes[-1] == Mode("lathe", 5)
    with pytest.warns(UserWarning, match="lathe is read as running unattended"):
        read(steps=steps.format(""), people=people)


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


WORK = "job,machine,duration (h),operator\nA,mill,4,Ann\n"
DAY_OFF = "from,to\n{},2027-01-05,2027-01-05\n"


@pytest.mark.parametrize(
    ("title", "header", "name"),
    [
        ("absences", "employee", "Ann"),
        ("vacation", "name", "Ann"),
        ("downtime", "who", "Ann"),
        ("leave", "name", "ann"),
    ],
)
def test_an_absence_is_for_the_person_whom_it_names(read, title, header, name):
    shop = read(steps=WORK, people="person,count\nAnn,1\n", **{title: f"{header},{DAY_OFF.format(name)}"})
    assert (shop.resources[0].closed, shop.machine_rules) == (((24, 48),), ())


def test_the_name_of_a_holiday_is_nobodys(read):
    with pytest.warns(UserWarning, match="ignored: column 'name'"):
        shop = read(steps=WORK, people="person,count\nAnn,1\n", holidays=f"name,{DAY_OFF.format('Founding day')}")
    assert shop.machine_rules[0].closed == ((24, 48),)


def test_an_absence_of_someone_unknown_is_told(read):
    with pytest.warns(UserWarning, match="'Ann Miller' is nobody whom the plan knows"):
        read(steps=WORK, people="person,count\nAnn,1\n", downtime=f"person,{DAY_OFF.format('Ann Miller')}")


def test_overtime_for_all_machines_does_not_speed_up_outside_work(read):
    shop = read(
        steps="job,step,machine,duration\nA,1,mill,4 h\nA,2,plater,5 d\n",
        machines="machine,outside\nplater,yes\n",
        shifts=SHIFTS,
        overtime="date,from,to\n2027-01-09,06:00,12:00\n",
    )
    assert {machine.name: machine.open for machine in shop.machine_rules} == {"mill": ((126, 132),), "plater": ()}


def test_a_crew_has_a_head_count_in_each_shift(read):
    shop = read(
        steps="job,machine,duration (h),operator\nA,mill,4,welder\n",
        people="crew,shift,head count,skills\nwelder,early,2,\nwelder,late,1,\nAnn,late,,welder\n",
        shifts=SHIFTS,
    )
    on_monday = {person.name: [shift for shift in person.shifts if shift[0] < 24] for person in shop.resources}
    assert on_monday == {"welder 1": [(6, 14), (14, 22)], "welder 2": [(6, 14)], "Ann": [(14, 22)]}


def test_a_name_may_have_a_comma(read):
    shop = read(
        steps='job,machine,duration (h),operator\nA,mill,4,"Miller, Ann; Ben"\n',
        people='person,count\n"Miller, Ann",1\nBen,1\n',
    )
    assert shop.operations[0].needs == (Need(["Miller, Ann", "Ben"]),)


def test_several_tools_in_one_cell(read):
    steps = "job,machine,duration (h),tool\nA,mill,4,{}\n"
    assert read(steps=steps.format("jig+clamp")).operations[0].needs == (Need("jig"), Need("clamp"))
    assert read(steps=steps.format("jig or clamp")).operations[0].needs == (Need(["jig", "clamp"]),)
    with pytest.warns(UserWarning, match="read as a choice of one tool"):
        read(steps=steps.format("jig; clamp"))
    with pytest.warns(UserWarning, match="tool 'jig-7' differs from 'jig 7' only in punctuation"):
        read(steps=steps.format("jig 7 + jig-7"))


def test_a_slip_in_a_name_makes_no_second_person_in_silence(read):
    with pytest.warns(UserWarning, match=r"(?s)(?=.*always in).*differs from 'Ann' only in"):
        read(steps=f"{WORK}B,mill,4,Ann.\n")


def test_a_table_of_tools_lists_no_people(read):
    with pytest.warns(UserWarning, match="one person who is always in"):
        shop = read(steps="job,machine,duration (h),operator,tool\nA,mill,4,Ann,jig\n", tools="tool,quantity\njig,2\n")
    assert [resource.name for resource in shop.resources] == ["jig 1", "jig 2", "Ann"]


def test_people_who_are_not_listed_are_told(read):
    with pytest.warns(UserWarning, match="one person who is always in"):
        assert read(steps="job,machine,duration,operator\nA,mill,4,Ann\n").resources == (cm.Resource("Ann"),)


@pytest.mark.parametrize(
    ("people", "message"),
    [
        ("person,count\nAnne,1\n", "the operator 'Ann' is no person, crew or skill"),
        ("person,count\nAnn,0\n", "there are 0 of Ann"),
        ("person,shift\nAnn,night\n", "no row of the shifts has 'night'"),
        ("person,count\nAnn,2\nAnn,3\n", "two different counts"),
        ("crew,count,shift,skills\nAnn,2,early,tig\nAnn,2,late,mig\n", "the skills of Ann differ by shift"),
        ("person,days\nAnn,Mon\n", "need both a start and an end"),
    ],
)
def test_a_fault_in_the_people_is_named(read, people, message):
    with pytest.raises(cm.InputError, match=message):
        read(steps="job,machine,duration (h),operator\nA,mill,4,Ann\n", people=people, shifts=SHIFTS)


def needs_in(shop):
    return [[need.one_of for need in step.needs] for step in shop.operations]


def test_a_crew_size_asks_for_so_many(read):
    people = "name,count\nrigger,2\n"
    shop = read(steps="job,machine,skill,people needed,time (h)\nA,pit,rigger,2,8\nB,pit,rigger,0,1\n", people=people)
    assert needs_in(shop) == [[("rigger 1", "rigger 2")] * 2, []]
    with pytest.warns(UserWarning, match="is 0.4, and is planned as 1/2"):
        read(steps="job,machine,skill,crew size,time (h)\nA,pit,rigger,0.4,8\n")
    with pytest.raises(cm.InputError, match=r"line 2, job A: the crew size .* is 3, but the row names 2"):
        read(steps="job,machine,skill,crew size,time (h)\nA,pit,2 x rigger,3,8\n")


def test_a_skills_matrix_has_marks_or_levels(read):
    steps = "job,machine,operator,time (h)\nA,bay,brazing,6\nB,bay,2 x Wiring,5\n"
    shop = read(steps=steps, people="name,Brazing,wiring\nAnn,x,2\nBen,0,1\nCal,no,\n")
    assert needs_in(shop) == [[("Ann",)], [("Ann", "Ben")] * 2]


@pytest.mark.parametrize(
    "tables",
    [
        {"machines": "machine,operators\nsaw,Ann\nsaw,Ben\nmill,Ben\n", "people": "name\nAnn\nBen\n"},
        {"people": "name,can run\nAnn,saw\nBen,saw; Mill\n"},
        {"people": "name,saw,mill\nAnn,x,\nBen,x,x\n"},
    ],
)
def test_a_table_says_who_can_run_which_machine(read, tables):
    steps = 'job,machine,operator,time (h)\nA,saw,,1\nB,"[mill, oven]",,1\nC,mill,Ann,1\nD,mill,unattended,1\n'
    shop = read(steps=steps, **tables)
    assert needs_in(shop) == [[("Ann", "Ben")], [], [("Ann",)], []]
    assert shop.operations[1].modes == (Mode("mill", 1, with_="Ben"), Mode("oven", 1))


def test_a_machine_works_the_shift_that_it_names(read):
    steps = "job,machine,time (h)\nA,saw,11\nB,mill,11\n"
    shop = read(steps=steps, machines="machine,shift\nsaw,Late\n", shifts=SHIFTS)
    assert cm.solve(shop, objective="flow_time").evaluation.promises == {"A": 41, "B": 17}


@pytest.mark.parametrize(
    "stops",
    [
        "machine,day,from,to\nsaw,Tue,07:00,10:00\n",
        "machine,from,to,repeats\nsaw,2026-12-29 07:00,2026-12-29 10:00,Weekly\nsaw,2030-01-01,,\n",
    ],
)
@pytest.mark.parametrize(("shifts", "end"), [({"shifts": SHIFTS}, 7 * 24 + 24 + 11), ({}, 98)])
def test_maintenance_comes_back_each_week(read, stops, shifts, end):
    shop = read(steps="job,machine,time (h)\nA,saw,95\n", maintenance=stops, **shifts)
    assert cm.solve(shop).objective == end
