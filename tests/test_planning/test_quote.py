"""A quote for a date that the customer names, and for several enquiries together."""

import pytest

import cpmodels as cm

QUICKLY = {"time_limit": 4, "workers": 1}
OLD = [cm.Job([("saw", 100, 100)], name="A")]
NEW = [cm.Job([("saw", 40, 100)], name="B"), cm.Job([("saw", 10)], name="C")]


def quote(new, goal, **arguments):
    plan = cm.solve(cm.JobShop(OLD), **goal, time_limit=0)
    return cm.quote(cm.JobShop(OLD + new), plan, **arguments, **QUICKLY)


@pytest.mark.parametrize(
    ("by", "in_time", "answer"),
    [(140, True, "yes, and no"), (139, False, "would move A from 100 to 140"), (39, False, "not even")],
)
def test_the_answer_is_yes_or_no_and_names_who_would_pay(by, in_time, answer):
    offer = quote(NEW[:1], {"budget": 0}, by=by)
    assert (offer.in_time, offer.chances, answer in str(offer)) == (in_time, {}, True)
    if by < 40:
        with pytest.raises(cm.InputError, match="no plan was found"):
            offer.accepted()
    else:
        assert offer.accepted().given["B"] == by >= offer.accepted().evaluation.promises["B"]


@pytest.mark.parametrize(("by", "chance"), [(240, 0.5), (190, 0.125)])
def test_the_chance_is_that_of_the_sum_of_two_uniform_delays(by, chance):
    assert quote(NEW[:1], {"chance": 0.9}, by=by).chances["B"] == pytest.approx(chance, abs=0.02)


def test_enquiries_that_are_quoted_together_hold_together():
    offer = quote(NEW, {"budget": 0}, order=["B", "C"])
    assert (offer.dates, offer.date) == ({"B": 150, "C": 110}, 150)
    assert offer.accepted().given == {"A": 100, "B": 150, "C": 110}


def test_two_parts_are_quoted_from_the_command_line(cli):
    cli("template book.xlsx")
    cli("solve book.xlsx --budget 1 --objective tardiness --out plan.json --time-limit 1 --workers 1")
    enquiries = "--part axle --quantity 40 --part axle --quantity 5 --by 2027-03-01 --time-limit 2 --workers 1"
    status, out, _ = cli(f"quote book.xlsx plan.json {enquiries}")
    assert (status, "enquiry 2: " in out, "yes, and no other order pays" in out) == (0, True, True)


def test_an_accepted_date_waits_for_its_order_to_come_into_the_book():
    plan = quote(NEW[:1], {"budget": 0}).accepted()
    for _ in range(2):
        with pytest.warns(UserWarning, match="the quote for B was accepted"):
            plan = cm.replan(cm.JobShop(OLD), plan, **QUICKLY)
    assert cm.replan(cm.JobShop(OLD + NEW), plan, **QUICKLY).dates["B"].given == 140
