"""Shipping times in tables."""

import pytest

import cpmodels as cm
from tests import strategies

BOOK = "job,machine,duration (min),release,Ship at\nA,saw,60,2027-01-05,\nB,saw,60,2027-01-05,{}\n"


def read(tmp_path, cell, **options):
    (tmp_path / "book.csv").write_text(BOOK.format(cell))
    return cm.read(tmp_path / "book.csv", **options)


@pytest.mark.parametrize(
    ("text", "moments"),
    [
        ("Mon-Fri 15:00", (900, 2340, 3780, 5220, 9540)),
        ('"Tue, Thu 8am; Fri at 12:30"', (480, 3360, 5070)),
        ("Wednesday 06:00 and 18:00", (1800, 2520)),
        ("15:00", tuple(range(900, 10080, 1440))),
    ],
)
def test_weekdays_count_from_time_zero_which_is_a_tuesday(tmp_path, text, moments):
    first, second = read(tmp_path, text, ship_at="Tue 01:00").jobs
    assert (first.shipping.at, second.shipping.at, second.shipping.period) == ((60,), moments, 10080)


@pytest.mark.parametrize("text", ["Mon-Fri", "UPS 15:00", "Mon 25:00", "Mon 15:00 sharp"])
def test_other_texts_are_refused_with_their_place(tmp_path, text):
    with pytest.raises(cm.InputError, match=r"line 3.*column E"):
        read(tmp_path, text)
    with pytest.raises(cm.InputError, match="--ship-at"):
        read(tmp_path, "", ship_at=text)


@pytest.mark.parametrize("seed", range(12))
def test_a_workbook_reads_back_equal(tmp_path, seed):
    shop = strategies.shipping_shop(seed)
    cm.write(shop, tmp_path / "shop.xlsx")
    assert cm.read(tmp_path / "shop.xlsx") == shop
