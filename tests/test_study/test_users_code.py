"""A study never returns another experiment's result."""

import importlib
import sys

import numpy as np
import pandas as pd
import pytest

import cpmodels as cm
from cpmodels.study.users_code import Fingerprint

SHOP = cm.JobShop({"a": [{"fast": 10, "slow": 50}]})
RULE = "MACHINE = {!r}\n\ndef rule(model):\n    model.cp.add(model.uses('a.1', MACHINE) == 1)\n"


def test_a_module_that_is_edited_or_whose_global_changes_gives_a_new_run(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "own_rules.py").write_text(RULE.format("fast"))
    module = importlib.import_module("own_rules")

    def objective():
        return cm.compare([SHOP], constraints=module.rule, out=tmp_path / "runs.jsonl").objective[0]

    assert objective() == 10
    (tmp_path / "own_rules.py").write_text(RULE.format("slow"))
    importlib.reload(module)
    assert objective() == 50
    module.MACHINE = "fast"
    assert objective() == 10
    assert len(cm.read_study(tmp_path / "runs.jsonl")) == 2


class Holder:
    def __init__(self, held):
        self.held = held

    def worst_scenario(self, plan):
        return []


def with_one_entry(value):
    array = np.zeros((2000, 6))
    array[1000, 3] = value
    return array


@pytest.mark.parametrize("wrap", [np.asarray, pd.DataFrame, Holder, lambda array: [[[[[[[[[[[[array]]]]]]]]]]]]])
def test_sets_that_differ_in_one_entry_of_a_large_array_are_told_apart(wrap):
    prints = [Fingerprint(str).of(Holder(wrap(with_one_entry(value)))) for value in (1, 1, 1 + 1e-12)]
    assert prints[0] == prints[1] != prints[2]


def test_two_sets_of_one_class_are_two_levels():
    assert list(cm.compare([SHOP], budgets=[Holder(1), Holder(2)]).level) == ["Holder", "Holder (2)"]


def test_a_criterion_is_part_of_a_runs_identity(tmp_path):
    shop = cm.JobShop({"a": cm.Job([("A", 10, 5)], due=10), "b": cm.Job([("B", 10, 5)], due=10)})
    asked = {"budgets": [1], "objective": "tardiness", "out": tmp_path / "runs.jsonl"}
    runs = [cm.compare([shop], **asked, criterion=name).objective[0] for name in (None, "worst", "promises")]
    assert runs == [10, 5, 10] and list(cm.read_study(tmp_path / "runs.jsonl").criterion.fillna("")) == ["", "worst"]
