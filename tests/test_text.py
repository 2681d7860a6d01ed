"""Names in any script, in files, on a terminal and in pictures."""

import io
import warnings

import pytest
from matplotlib import pyplot

import cpmodels as cm


@pytest.mark.parametrize(
    ("page", "names"),
    [
        *(("cp1252", names) for names in ("Größe Fräse", "Pièce Ébavurage", "Eje Rectificación", "Kåpa Svarv")),
        ("cp1251", "Заказ Станок"),
        ("gbk", "齿轮 铣床"),
        ("cp932", "ギア プレス"),
        ("cp1253", "Παραγγελία Τόρνος"),
    ],
)
def test_a_file_that_is_not_unicode_is_read_and_shows_its_names(tmp_path, page, names):
    job, machine = names.split()
    (path := tmp_path / "shop.csv").write_bytes(f"job,machine,duration\n{job},{machine},3\n".encode(page))
    with pytest.warns(UserWarning, match=f"not Unicode.*{machine if job.isascii() else job}"):
        shop = cm.read(path)
    assert (shop.jobs[0].name, *shop.machines) == (job, machine)


@pytest.mark.parametrize("name", ["juvin", "hamaz", "che", "workshop"])
def test_our_own_words_fit_any_code_page(name):
    assert str(cm.solve(cm.example(name), time_limit=0)).isascii()


def test_markdown_shows_names_as_they_are():
    study = cm.compare({"a&amp;b ~~c~~": cm.example("che")})
    assert r"a\&amp;b \~\~c\~\~" in cm.summarize(study).to_markdown()


@pytest.mark.parametrize(("name", "expected"), [("ᶁᶄ", 0), ("\U00013000\U0001b170\U00016a40", 1)])
def test_a_picture_takes_a_font_that_has_the_signs_or_warns_once(name, expected):
    """Matplotlib brings a font with the first name's signs, besides its usual one. Few machines have the second's."""
    result = cm.solve(cm.JobShop({name: [(name, 3)]}))
    with warnings.catch_warnings(record=True, action="always") as told:
        warnings.simplefilter("ignore", DeprecationWarning)  # between an old matplotlib and its own libraries
        figure = cm.plot.gantt(result).figure
        figure.savefig(io.BytesIO(), format="png")
    pyplot.close(figure)
    assert len(told) <= expected and all("no installed font" in str(warning.message) for warning in told)
