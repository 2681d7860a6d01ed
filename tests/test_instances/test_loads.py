"""The loads that `check` shows."""

from cpmodels import JobShop, Machine, Mode, Operation
from cpmodels.cli.understood import understood
from instances.loads import work_by_name


def test_neither_an_oven_nor_outside_work_is_named_as_the_busiest():
    job = [("saw", 30), ("oven", 40), ("plater", 900)]
    shop = JobShop([job, job], machines=[Machine("oven", capacity=4), Machine("plater", unlimited=True)])
    assert "saw 60, oven 20 (time of work)" in understood(shop, [], []).text()


def test_a_machine_gets_no_more_of_a_choice_for_having_more_workers():
    modes = [Mode("A", 8, with_="p"), Mode("A", 8, with_="q"), Mode("B", 8, with_="p")]
    assert work_by_name(JobShop([[Operation(modes)]], resources=["p", "q"])) == {"A": 4, "B": 4, "p": 6, "q": 2}
