"""Cyclic shops and hoist lines through `Model.of`, with several parts, recipes and hoists."""

import json
import random
from fractions import Fraction
from pathlib import Path

import attrs
import pytest
from matplotlib import pyplot

import cpmodels as cm
from tests.test_modelling.line_checker import play

LINE = cm.HoistLine.from_positions([(30, 45), (62, 70), (25, 50), (41, 48)], [8] * 5, range(0, 18, 3), name="line")
TWO_ZONES = [[0, 1, 2], [3, 4]]


def random_line(seed):
    """Three steps, some with parallel baths, a shared rinse or a loading window."""
    rng = random.Random(seed)
    tanks = []
    for step in range(3):
        least = rng.randint(5, 50)
        most = rng.choice([None, least + rng.randint(0, 6), 2 * least])
        if seed % 4 == 1 and step != 1:
            tanks.append(cm.Tank(least, most, tank="rinse"))
        else:
            tanks.append(cm.Tank(least, most, capacity=rng.randint(1, 2) if seed % 4 == 2 else 1))
    positions = [0, 2, 4, 2, 0] if seed % 4 == 1 else [0, 1, 3, 4, 6]
    load = (rng.randint(0, 20), rng.choice([None, 30])) if seed % 3 == 0 else None
    return cm.HoistLine.from_positions(tanks, [rng.randint(3, 6) for _ in range(4)], positions, load=load)


@pytest.mark.parametrize("seed", range(24))
def test_a_line_has_the_same_optimum_as_a_model(seed):
    line, robustness = random_line(seed), seed % 5 // 2
    result = cm.solve(cm.Model.of(line, robustness=robustness), workers=1)
    expected = cm.solve(line, robustness=robustness)
    assert (result.status, result.objective) == (expected.status, expected.objective)
    if result.plan:
        play([line], result, robustness=robustness)


@pytest.mark.parametrize("seed", range(12))
def test_more_parts_and_hoists_are_never_worse_and_their_programs_run(seed):
    line = random_line(seed)
    options = {"parts": 2} if seed % 4 == 1 or seed % 3 == 0 else {"parts": 1 + seed % 2, "zones": [[0, 1], [2, 3]]}
    result = cm.solve(cm.Model.of(line, **options), workers=1)
    assert result.status == "optimal"
    assert result.evaluation.per_part <= cm.solve(line).objective
    play([line] * options["parts"], result)


@pytest.mark.parametrize(("options", "optimum"), [({}, 101), ({"parts": 2}, 192), ({"zones": TWO_ZONES}, 84)])
def test_the_optima_of_the_invented_line(options, optimum):
    result = cm.solve(cm.Model.of(LINE, **options))
    assert (result.status, result.objective) == ("optimal", optimum)
    play([LINE] * options.get("parts", 1), result)


def test_a_search_starts_from_the_simplest_line():
    seen = []
    cm.solve(cm.Model.of(LINE, parts=3).copy(), workers=1, progress=lambda point: seen.append(point.objective), gap=0.5)
    assert 3 * 101 in seen


@pytest.mark.parametrize("clearance", [30, 45])
def test_a_clearance_keeps_two_hoists_apart(clearance):
    result = cm.solve(cm.Model.of(LINE, zones=TWO_ZONES, clearance=clearance))
    assert result.objective >= max(84, 2 * clearance)
    play([LINE], result, clearance=clearance)
    with pytest.raises(AssertionError, match="too close"):
        play([LINE], cm.solve(cm.Model.of(LINE, zones=TWO_ZONES)), clearance=45)


def test_two_recipes_share_the_tanks():
    quick = attrs.evolve(LINE, tanks=[(10, 30), (20, 40), (25, 50), (10, None)], name="quick")
    result = cm.solve(cm.Model.of([LINE, quick]))
    assert result.status == "optimal"
    assert result.evaluation.per_part == Fraction(result.objective, 2)
    play([LINE, quick], result)
    with pytest.raises(AssertionError, match="a broken window"):
        play([LINE, LINE], result)


@pytest.mark.parametrize(
    ("given", "options", "message"),
    [
        (LINE, {"zones": [[0, 1, 4], [2, 3]]}, "hoists 1 and 2 would pass each other"),
        (random_line(1), {"zones": [[0, 1], [2, 3]]}, "would pass each other"),
        (random_line(1), {"zones": [[0, 3], [1, 2]]}, "for more than one handover"),
        (LINE, {"zones": [[0, 1], [3, 4]]}, "leave out move 2"),
        (LINE, {"zones": [[0, 1, 2], [2, 3, 4]]}, "move 2 twice"),
        (LINE, {"zones": [[0, 1, 2, 3, 4, 5]]}, "a move of hoist 1"),
        (attrs.evolve(LINE, load=(0, None)), {"zones": TWO_ZONES}, "meet at the loading place"),
        (LINE, {"parts": 0}, "parts"),
        (LINE, {"clearance": 3}, "needs two hoists"),
        ([LINE, random_line(0)], {}, "differ in their stations"),
        ([LINE, cm.example("juvin")], {}, "holds hoist lines"),
        (cm.example("juvin"), {"parts": 2}, "parts applies to hoist lines"),
    ],
)
def test_what_cannot_run_is_refused(given, options, message):
    with pytest.raises(cm.InputError, match=message):
        cm.Model.of(given, **options)


@pytest.mark.parametrize("seed", range(6))
def test_a_cyclic_shop_has_the_same_optimum_as_a_model(seed):
    shop = cm.generate("hamaz", operations=8, jobs=2, machines=3, seed=seed)
    result = cm.solve(cm.Model.of(shop), budget=seed % 3, workers=1)
    assert (result.status, result.objective) == ("optimal", cm.solve(shop, budget=seed % 3).objective)


def test_the_papers_examples(shared):
    optima = {"hamaz": 8, "quinton-fixed": 14, "quinton-flexible": 10, "che": 109.5, "fractional-hoist": 45.5}
    for name, optimum in (optima | {"phillips-unger": 521}).items():
        result = cm.solve(cm.Model.of(cm.read(shared / "examples" / f"{name}.json")))
        assert (name, result.status, result.objective) == (name, "optimal", optimum)


def test_the_diagram_has_each_move_of_each_hoist():
    ax = cm.plot.time_way(cm.solve(cm.Model.of(LINE, zones=TWO_ZONES)))
    _, _, loaded = ax.collections
    assert sorted(start[1] for start, _ in loaded.get_segments() if 0 <= start[0] < 84) == [0, 1, 2, 3, 4]
    pyplot.close("all")


def test_the_command_solves_a_line_with_parts_and_zones(cli):
    cm.write(LINE, "line.json")
    status, out, _ = cli("solve line.json --parts 2 --out result.json --out program.csv --plot way.png")
    assert status == 0
    assert "192 for 2 parts, which is 96 for each" in out
    assert len(Path("program.csv").read_text().splitlines()) == 11
    assert str(cm.read_result("result.json").evaluation).splitlines()[-1] == out.splitlines()[-1]
    assert "96 for each" in cli("evaluate line.json result.json")[1]
    assert json.loads(cli("solve line.json --zones 0-2,3-4 --json")[1])["objective"] == 84
    assert "as in 0-2,3-4" in cli("solve line.json --zones left,right")[2]
    assert "apply to hoist lines" in cli("solve example:juvin --parts 2")[2]
