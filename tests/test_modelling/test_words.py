"""The words of a model: what they refuse, how a model prints, and how it is copied and stored."""

import copy
import json
import pickle
from fractions import Fraction
from types import SimpleNamespace

import pytest

import cpmodels as cm
from tests.test_modelling.examples import EXAMPLES
from tests.test_modelling.random_models import random_model, write


@pytest.fixture
def site():
    """A small model with its parts at hand, and the parts of another model."""
    model = cm.Model(name="site")
    dig = model.task("dig", 3, deviation=2)
    fill = model.task("fill", 1)
    hand = model.task("hand", 5, optional=True)
    pump = model.task("pump", 2, optional=True)
    other = cm.Model()
    stranger = other.task("stranger", 1, optional=True)
    return SimpleNamespace(
        model=model,
        dig=dig,
        fill=fill,
        hand=hand,
        pump=pump,
        spare=model.task("spare", 1, optional=True),
        pour=model.alternative("pour", [hand, pump]),
        saw=model.no_overlap("saw", [dig, fill]),
        other=other,
        stranger=stranger,
        foreign=other.no_overlap("foreign", [stranger, other.task("second", 1)]),
    )


# By mistake: a call that makes it, and a pattern that the message must have.
MISTAKES = {
    "task twice": (lambda s: s.model.task("dig", 1), "dig.*already"),
    "task named as an alternative": (lambda s: s.model.task("pour", 1), "pour.*already"),
    "task with no name": (lambda s: s.model.task(" ", 1), "name of a task"),
    "negative duration": (lambda s: s.model.task("new", -1), "new.*duration"),
    "endless duration": (lambda s: s.model.task("new", float("inf")), "new.*duration"),
    "missing duration": (lambda s: s.model.task("new", None), "new.*duration"),
    "negative deviation": (lambda s: s.model.task("new", 1, deviation=-1), "new.*deviation"),
    "release in words": (lambda s: s.model.task("new", 1, release="soon"), "new.*release"),
    "optional in words": (lambda s: s.model.task("new", 1, optional="no"), "new.*optional"),
    "empty alternative": (lambda s: s.model.alternative("new", []), "new.*no tasks"),
    "member that is not optional": (lambda s: s.model.alternative("new", [s.spare, s.dig]), "new.*dig.*optional"),
    "member twice": (lambda s: s.model.alternative("new", [s.spare, s.spare]), "new.*spare.*twice"),
    "member of two alternatives": (lambda s: s.model.alternative("new", [s.hand]), "new.*hand.*pour"),
    "alternative as a member": (lambda s: s.model.alternative("new", [s.pour]), "new.*pour"),
    "foreign member": (lambda s: s.model.alternative("new", [s.stranger]), "new.*stranger.*another model"),
    "precede itself": (lambda s: s.model.precede(s.dig, s.dig), "dig.*itself"),
    "precede by name": (lambda s: s.model.precede("dig", s.fill), "precede.*dig"),
    "precede an entry": (lambda s: s.model.precede(s.dig.until(s.fill), s.fill), "precede.*dig.until"),
    "precede a foreign task": (lambda s: s.model.precede(s.dig, s.stranger), "precede.*stranger.*another model"),
    "lag that is no number": (lambda s: s.model.precede(s.dig, s.fill, lag=float("nan")), "dig, fill.*lag"),
    "when that is a task": (lambda s: s.model.precede(s.dig, s.fill, when=s.hand), "dig, fill.*when"),
    "when that is a sum": (lambda s: s.model.precede(s.dig, s.fill, when=s.hand.present + 1), "dig, fill.*when"),
    "foreign when": (lambda s: s.model.precede(s.dig, s.fill, when=~s.stranger.present), "dig, fill.*another model"),
    "until a foreign task": (lambda s: s.dig.until(s.stranger), "dig.until.*stranger"),
    "sequence twice": (lambda s: s.model.no_overlap("saw", [s.dig]), "saw.*already"),
    "entry twice": (lambda s: s.model.no_overlap("new", [s.dig, s.dig.until(s.fill)]), "new.*dig.*twice"),
    "entry beside its alternative": (lambda s: s.model.no_overlap("new", [s.pour, s.hand]), "new.*hand.*twice"),
    "entries with no order": (lambda s: s.model.no_overlap("new", {s.dig, s.fill}), "new.*list"),
    "foreign entry": (lambda s: s.model.no_overlap("new", [s.stranger]), "new.*stranger"),
    "changeovers as a matrix": (lambda s: s.model.no_overlap("new", [s.dig], changeovers=[[0]]), "new.*changeovers"),
    "changeover of one task": (lambda s: s.model.no_overlap("new", [s.dig], changeovers={s.dig: 1}), "new.*pair"),
    "changeover to no entry": (
        lambda s: s.model.no_overlap("new", [s.dig], changeovers={(s.dig, s.fill): 1}),
        "new.*fill",
    ),
    "negative changeover": (
        lambda s: s.model.no_overlap("new", [s.dig, s.fill], changeovers={(s.dig, s.fill): -1}),
        "new.*dig to fill.*negative",
    ),
    "before no entry": (lambda s: s.saw.before(s.dig, s.hand), "saw.*hand"),
    "before itself": (lambda s: s.saw.before(s.dig, s.dig), "saw.*dig"),
    "same_order by name": (lambda s: s.model.same_order(s.saw, "mill"), "same_order.*mill"),
    "foreign same_order": (lambda s: s.model.same_order(s.saw, s.foreign), "same_order.*foreign.*another model"),
    "demands as a list": (lambda s: s.model.cumulative("crew", [s.dig], capacity=1), "crew.*demands"),
    "negative demand": (lambda s: s.model.cumulative("crew", {s.dig: -1}, capacity=1), "crew.*dig.*negative"),
    "demand above the capacity": (lambda s: s.model.cumulative("crew", {s.dig: 3}, capacity=2), "crew.*dig needs 3"),
    "negative capacity": (lambda s: s.model.cumulative("crew", {s.dig: 1}, capacity=-1), "crew.*negative"),
    "demand beside its alternative's": (
        lambda s: s.model.cumulative("crew", {s.pour: 1, s.pump: 1}, capacity=2),
        "crew.*pump.*twice",
    ),
    "empty job": (lambda s: s.model.job("order", []), "order.*no tasks"),
    "job of a foreign task": (lambda s: s.model.job("order", [s.stranger]), "order.*stranger"),
    "due date in words": (lambda s: s.model.job("order", [s.dig], due="May"), "order.*due"),
    "negative weight": (lambda s: s.model.job("order", [s.dig], weight=-1), "order.*weight"),
    "negative release of a job": (lambda s: s.model.job("order", [s.dig], release=-1), "order.*release"),
    "task as a cost": (lambda s: s.model.add_cost(s.hand), "add_cost.*hand"),
    "foreign cost": (lambda s: s.model.add_cost(s.hand.present + s.stranger.present), "add_cost.*another model"),
}


@pytest.mark.parametrize("mistake", MISTAKES)
def test_a_mistake_is_named_and_leaves_the_model_as_it_was(site, mistake):
    call, pattern = MISTAKES[mistake]
    site.model.add_cost(site.hand.present)
    before = site.model.copy()
    with pytest.raises(cm.InputError, match=pattern):
        call(site)
    assert site.model == before


def test_same_order_needs_equally_many_entries(site):
    mill = site.model.no_overlap("mill", [site.pour])
    with pytest.raises(cm.InputError, match="saw has 2 entries and mill has 1"):
        site.model.same_order(site.saw, mill)


def test_a_job_or_a_capacity_cannot_be_given_twice(site):
    site.model.job("order", [site.dig])
    site.model.cumulative("crew", {site.dig: 1}, capacity=1)
    with pytest.raises(cm.InputError, match="job 'order' already"):
        site.model.job("order", [site.fill])
    with pytest.raises(cm.InputError, match="capacity 'crew' already"):
        site.model.cumulative("crew", {site.fill: 1}, capacity=1)


def test_an_objective_in_cp_is_refused(site, tmp_path):
    site.model.cp.minimize(site.hand.present)
    with pytest.raises(cm.InputError, match="add_cost"):
        cm.write(site.model, tmp_path / "site.json")


def test_times_are_exact(site):
    task = site.model.task("new", 0.1, deviation="1/3")
    assert (task.duration, task.deviation) == (Fraction(1, 10), Fraction(1, 3))


def test_a_model_prints_as_a_short_summary(site):
    site.model.precede(site.fill.start, site.dig, lag=-9)
    site.model.cumulative("crew", {site.dig: 1, site.pour: 2}, capacity=2)
    site.model.job("order", [site.pour])
    site.model.cp.add(site.hand.present <= site.model.cp.new_bool_var("permit"))
    assert repr(site.model) == "<Model site: 5 tasks, 1 alternative, 1 precedence, 1 sequence, 1 cumulative, 1 job>"
    for part in (
        "site",
        "1 may be late",
        "3 are optional",
        "pour",
        "negative lag",
        "saw (2)",
        "crew (2)",
        "1 variable",
    ):
        assert part in str(site.model)


def test_an_empty_model_prints():
    assert repr(cm.Model()) == "<Model: empty>"
    assert str(cm.Model()).startswith("Model\n")


def test_a_large_model_prints_briefly():
    model = cm.Model()
    for number in range(500):
        task = model.task(f"task {number}", 1)
        model.no_overlap(f"machine {number}", [task])
        model.job(f"job {number}", [task])
    assert len(str(model)) < 600


def stored(model, folder):
    cm.write(model, folder / "model.json")
    return cm.read(folder / "model.json")


@pytest.mark.parametrize("seed", range(30))
def test_a_model_survives_copying_pickling_and_storing(seed, tmp_path):
    model = write(random_model(seed))
    for twin in (model.copy(), copy.deepcopy(model), pickle.loads(pickle.dumps(model)), stored(model, tmp_path)):
        assert twin == model
        assert str(twin) == str(model)
    assert model != write(random_model(seed + 1))


@pytest.mark.parametrize("make_twin", [cm.Model.copy, copy.copy, copy.deepcopy])
def test_a_copy_changes_by_itself(site, make_twin):
    site.model.cp.add(site.hand.present == 0)
    twin = make_twin(site.model)
    twin.task("new", 1)
    twin.cp.add(twin.tasks["pump"].present == 0)
    assert "new" not in site.model.tasks
    assert len(site.model.cp.proto.constraints) == 1
    assert twin.tasks["hand"].present.index == site.hand.present.index
    with pytest.raises(cm.InputError, match="dig belongs to another model"):
        twin.job("order", [site.dig])


@pytest.fixture
def document(tmp_path):
    """The document of a model that has every key."""
    model = write(EXAMPLES["order acceptance"].model)
    urgent = model.tasks["urgent"]
    extra = model.tasks["extra"]
    either = model.tasks["make or buy"]
    model.precede(urgent.start, extra, lag=1, when=~model.cp.new_bool_var("free"))
    model.same_order(model.sequences["lathe"], model.no_overlap("mill", [urgent.until(extra), either, extra]))
    model.cumulative("crew", {urgent: 1, either: 2}, capacity=2)
    cm.write(model, tmp_path / "model.json")
    return json.loads((tmp_path / "model.json").read_text(encoding="utf-8"))


def read_with(document, keys, value, folder):
    """Read the document with one value replaced. The `keys` lead to it."""
    damaged = copy.deepcopy(document)
    part = damaged
    for key in keys[:-1]:
        part = part[key]
    part[keys[-1]] = value
    (folder / "damaged.json").write_text(json.dumps(damaged), encoding="utf-8")
    return cm.read(folder / "damaged.json")


@pytest.mark.parametrize(
    ("keys", "value", "pattern"),
    [
        (["format"], 3, "format"),
        (["tasks", 0, "duration"], -1, "urgent.*duration"),
        (["tasks", 0, "durration"], 1, "durration"),
        (["tasks", 1, "name"], "urgent", "urgent.*already"),
        (["tasks", 4, "one_of", 0], "maid", "maid"),
        (["precedences", 0, "to"], "nobody", "precedences.*nobody"),
        (["precedences", 0, "when"], 99, "precedences.*when"),
        (["sequences", 0, "changeovers", 0], ["urgent", "made"], "sequences.*from, to, time"),
        (["sequences", 1, "until"], {"bought": "extra"}, "sequences.*bought"),
        (["same_order", 0, 1], "drill", "same_order.*drill"),
        (["capacities", 0, "demands", "urgent"], 3, "crew.*urgent"),
        (["jobs", 0, "tasks"], [], "job A"),
        (["cp"], "variables {", "cp"),
        (["cp"], "constraints { bool_or { literals: 7 } }", "cp"),
        (["facts", 0, 0], 99, "facts.*variable"),
        (["costs", 0, 1], "dear", "costs.*dear"),
    ],
)
def test_damage_to_a_document_is_named(document, keys, value, pattern, tmp_path):
    with pytest.raises(cm.InputError, match=pattern):
        read_with(document, keys, value, tmp_path)


def places(part):
    """Yield the keys that lead to each value within a part of a document."""
    if isinstance(part, dict | list):
        for key in part if isinstance(part, dict) else range(len(part)):
            yield [key]
            for keys in places(part[key]):
                yield [key, *keys]


@pytest.mark.parametrize("junk", [[[None]], {"?": None}])
def test_junk_anywhere_in_a_document_is_an_input_error(document, junk, tmp_path):
    for keys in places(document):
        with pytest.raises(cm.InputError):
            read_with(document, keys, junk, tmp_path)
