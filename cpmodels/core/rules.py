"""The rules that a problem may have beyond its paper's, and the guard that keeps each from code that ignores it."""

from collections.abc import Collection, Mapping, Sequence
from enum import Enum
from typing import TypeAlias

import attrs

from instances.errors import InputError


class Rule(Enum):
    """Something that a method must know of to be right. The value is how messages and the manual name it."""

    # Of the shop.
    RELEASES = "release dates"
    PREDECESSORS = "assemblies or other predecessors"
    WAITS = "waits"
    CHANGEOVERS = "changeovers"
    PINS = "operations that run first"
    CALENDARS = "shifts or closed periods"
    UNBROKEN = "unbroken operations"
    STEP_RELEASES = "dates on single steps"
    PEOPLE = "people or tools"
    RELAYS = "needs that hand over"
    SHARES = "shares of a person"
    SETUPS = "setups apart from the run"
    UNLIMITED = "unlimited machines"
    COLLECTIONS = "outside work that is collected or returned at set times"
    SHIPPING = "shipping times"
    PARTS = "lots in parts"
    OVENS = "ovens"
    # Of a model.
    NEGATIVE_LAGS = "negative lags"
    SECOND_STAGE = "in_each_scenario"
    # Of the objective.
    LATENESS = "the greatest lateness"
    SUMS = "objectives that are sums"
    # Of what else is asked.
    CONSTRAINTS = "side constraints"
    LIMITS = "limits by job or group"
    MACHINE_LIMIT = "per_machine, whose scenarios depend on the plan"
    LISTED = "a list of scenarios"
    OWN_SET = "a set of your own"
    CHANCE = "promises at a chance"
    # Of the criterion.
    WORST_SUM = "the worst sum in one scenario"
    MEAN = "the mean over scenarios"
    CVAR = "CVaR"
    REGRET = "the regret"
    SAMPLED_MEAN = "the mean under random delays"


Rules: TypeAlias = frozenset[Rule]


def rules_in_use(used: Mapping[Rule, object]) -> Rules:
    """Return the rules whose entry is true."""
    return frozenset(rule for rule, is_used in used.items() if is_used)


def _as_rules(rules: Collection[Rule]) -> Rules:
    return frozenset(rules)


@attrs.frozen
class Scope:
    """The `rules` that a method, a bound or a shortcut handles, under its `name`. By default it handles none."""

    name: str
    rules: Rules = attrs.field(default=frozenset(), converter=_as_rules)

    def handles(self, rules: Rules) -> bool:
        return rules <= self.rules


def require(parts: Sequence[Scope], rules: Rules, methods: Mapping[str, Sequence[Scope]]) -> None:
    """Refuse rules that one of a method's `parts` does not handle, and say which of the `methods` would do."""
    for part in parts:
        if part.handles(rules):
            continue
        missing = ", nor ".join(rule.value for rule in Rule if rule in rules - part.rules)
        able = [f'"{name}"' for name, scopes in methods.items() if all(scope.handles(rules) for scope in scopes)]
        message = f"{part.name} cannot handle {missing}"
        if len(able) > 1:
            message += f"; this problem needs method {', '.join(able[:-1])} or {able[-1]}"
        elif able:
            message += f"; this problem needs method {able[0]}"
        raise InputError(message)
