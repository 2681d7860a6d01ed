import pickle
from decimal import Decimal
from fractions import Fraction

import attrs
import numpy as np
import pytest

import cpmodels as cm


def test_short_forms_equal_the_classes():
    long = cm.JobShop(
        [cm.Job([cm.Operation([cm.Mode("A", 3, 1)]), cm.Operation([cm.Mode("A", 2), cm.Mode("B", 4, 1)])])]
    )
    assert long == cm.JobShop([[("A", 3, 1), {"A": 2, "B": (4, 1)}]])
    assert long == cm.JobShop({"J1": {"J1.1": [("A", 3, 1)], "J1.2": [("A", 2), ("B", 4, 1)]}})
    assert pickle.loads(pickle.dumps(long)) == long and hash(long) == hash(attrs.evolve(long, name="other"))
    with pytest.raises(attrs.exceptions.FrozenInstanceError):
        long.jobs = ()


@pytest.mark.parametrize(
    "tenth", [0.1, "0.1", Decimal("0.1"), Fraction(1, 10), np.float64(0.1), np.float32(0.1), "1/10"]
)
def test_a_tenth_is_a_tenth(tenth):
    assert cm.solve(cm.JobShop([[("A", tenth)] * 3])).objective == Fraction(3, 10)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: cm.JobShop([[("A", 1)], [("A", 1), ("B", -2)]]), "job 2: operation 2: the duration is negative"),
        (lambda: cm.JobShop([[("A", float("nan"))]]), "finite"),
        (lambda: cm.JobShop([[("A", 1, float("inf"))]]), "deviation must be a finite"),
        (lambda: cm.JobShop([[("A", True)]]), "must be a number"),
        (lambda: cm.JobShop([[("A", 10**13)]]), "beyond the limit"),
        (lambda: cm.JobShop([[[]]]), "no machine"),
        (lambda: cm.JobShop([[(None, 1)]]), "J1.1 has a mode with no machine"),
        (lambda: cm.JobShop([[[("A", 1), ("A", 2)]]]), "machine A is given twice"),
        (lambda: cm.JobShop({"a": {"x": ("A", 1)}, "b": {"x": ("A", 1)}}), "duplicate operation name x"),
        (lambda: cm.JobShop([]), "no jobs"),
        (lambda: cm.JobShop([[]]), "no operations"),
        (lambda: cm.CyclicShop([[("A", 1)]], wip=0), "wip must be a whole number from 1"),
        (lambda: cm.CyclicShop([[("A", 1)]], wip=1, arcs=[("J1.1", "J2", 1)]), "arc 1: there is no operation 'J2'"),
        (
            lambda: cm.HoistLine.from_positions([(5, 4)], [1, 1], [0, 1, 2]),
            "tank 1: the minimum 5 is above the maximum 4",
        ),
        (lambda: cm.HoistLine.from_positions([(4, 5)], [1], [0, 1, 2]), "need 2 move times"),
        (lambda: cm.HoistLine([(4, 5)], [1, 1], [[0, 1, 2], [1, 0], [2, 1, 0]]), "row 1 of travel has 2"),
    ],
)
def test_bad_input_names_place_and_cause(build, message):
    with pytest.raises(cm.InputError, match=message):
        build()


def modes(shop):
    return [mode for operation in shop.operations for mode in operation.modes]


def test_deviations_by_share_are_exact():
    assert modes(cm.with_deviations(cm.example("juvin"), "50%"))[0] == cm.Mode("M1", 43, 21.5)
    with pytest.raises(cm.InputError, match="50%"):
        cm.with_deviations(cm.example("juvin"), 0.5)


def test_juvins_recipe_is_seeded_and_in_range():
    draws = [cm.with_deviations(cm.example("juvin"), "juvin", seed=seed) for seed in (1, 1, 2)]
    assert draws[0] == draws[1] != draws[2]
    assert all(135 / 4 <= mode.deviation <= 135 for shop in draws for mode in modes(shop))


def test_the_generators_follow_their_papers():
    hamaz, quinton, che = (
        cm.generate("hamaz", operations=50, jobs=5),
        cm.generate("quinton"),
        cm.generate("che", width=2),
    )
    assert [len(job.operations) for job in hamaz.jobs] == [10] * 5 and hamaz.wip == 2
    assert all(1 <= mode.duration <= 10 and mode.deviation <= mode.duration for mode in modes(hamaz))
    assert len(modes(quinton)) == 40 and all(10 <= mode.duration <= 19 for mode in modes(quinton))
    assert all(40 <= tank.min <= 180 and tank.max == 2 * tank.min for tank in che.tanks)
    assert all(time == che.travel[i][i + 1] + 12 for i, time in enumerate(che.moves))
    assert che == cm.generate("che", width=2) != cm.generate("che", width=2, seed=1)
    with pytest.raises(cm.InputError, match="option of che"):
        cm.generate("che", jobs=3)


@pytest.mark.parametrize("name", ["juvin", "hamaz", "quinton-fixed", "quinton-flexible", "che"])
def test_bundled_examples_match_the_reference_files(shared, name):
    assert cm.example(name) == cm.read(shared / f"examples/{name}.json")
