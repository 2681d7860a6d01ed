"""Changeovers: their rows joined to the families and the machines that a shop has."""

import re
from collections.abc import Collection, Sequence
from itertools import product
from typing import NamedTuple

from instances import limits
from instances.errors import InputError, listed, suggestion
from instances.formats.reading import Notes
from instances.formats.tables.joins.fleet import Fleet
from instances.formats.tables.typed.records import ChangeoverRecord, Records
from instances.machines import Changeover

_NO_FAMILY = re.compile(r"\(?(start|none|initial|empty|idle)\)?", re.IGNORECASE)
_ANY_OTHER = re.compile(r"\*|\(?(any|all|others?|any other|all others?|default)\)?", re.IGNORECASE)


def _machine_in_title(title: str, machines: Collection[str]) -> str:
    """Return the machine that a title such as "Changeovers Saw" names, or ""."""
    if re.fullmatch(r"(sheet|tabelle) ?\d+", title, re.IGNORECASE):
        return ""
    named = [name for name in machines if re.search(rf"(?<![^\W_]){re.escape(name)}(?![^\W_])", title, re.IGNORECASE)]
    return max(sorted(named), key=len, default="")


def _doubt_families(rows: Sequence[ChangeoverRecord], named: set[str], families: set[str], notes: Notes) -> None:
    """Tell of changeovers that miss the shop's families: all of them, or one by a slip in its spelling."""
    where = rows[0].machines.place
    if not any(row.target in families or _ANY_OTHER.fullmatch(row.target) for row in rows):
        notes.doubt(
            "changeovers",
            f"{where}: no changeover is to a family that an operation has, so none applies; "
            f"an order's family is its product or its name, unless a column 'family' gives it",
        )
        return
    without_changeovers = sorted(families - named)[:1000]
    strangers = sorted(named - families)
    for name in strangers[:100]:
        others = [other for other in without_changeovers if re.sub(r"\d+", "", other) != re.sub(r"\d+", "", name)]
        hint = suggestion(name, others)
        if hint:
            notes.doubt(f"family {name}", f"the changeovers name a family {name!r} that no operation has{hint}")
    if strangers:
        notes.note(f"no operation has the family {listed(strangers)}, which the changeovers name")


class _Side(NamedTuple):
    """The `families` that one side of a row stands for, and whether it does so by a star."""

    families: Sequence[str | None]
    is_star: bool = False


def _side(name: str | None, families: set[str], *, is_literal: bool) -> _Side:
    if name is None or name in families or is_literal:
        return _Side([name])
    if _ANY_OTHER.fullmatch(name):
        return _Side(sorted(families), is_star=True)
    if _NO_FAMILY.fullmatch(name):
        return _Side([None])
    return _Side([name])


class _Entry(NamedTuple):
    """A changeover, from a row with so many `stars`."""

    stars: int
    changeover: Changeover


def _enter(found: dict[tuple[str | None, ...], _Entry], new: _Entry, where: str) -> None:
    """A row with fewer stars wins. Where two with stars meet, the longer time is the safe one."""
    row = new.changeover
    known = found.setdefault((row.machine, row.source, row.target), new)
    if new.stars == known.stars == 0 and known != new:
        raise InputError(f"{where}: the changeover from {row.source or 'no family'} to {row.target} is given twice")
    if (new.stars, -row.time) < (known.stars, -known.changeover.time):
        found[row.machine, row.source, row.target] = new


def changeovers_of(records: Records, fleet: Fleet, families: set[str], notes: Notes) -> list[Changeover]:
    """Return the changeovers of a shop with these families. A star stands for any other family."""
    is_literal = records.spellings.are_exact
    initial = {row.family for row in records.machines if row.family}
    sources = families | initial
    in_title = {title: _machine_in_title(title, fleet.known) for title in {row.title for row in records.changeovers}}
    named = set[str]()
    found: dict[tuple[str | None, ...], _Entry] = {}
    for row in records.changeovers:
        before = _side(row.source, sources, is_literal=is_literal)
        after = _side(row.target, families, is_literal=is_literal)
        named.update(name for side in (before, after) if not side.is_star for name in side.families if name)
        stars = sum(side.is_star for side in (before, after))
        machines: Sequence[str | None] = fleet.named_in(
            row.machines._replace(text=row.machines.text or in_title[row.title])
        )
        machines = machines or [None]
        count = len(machines) * len(before.families) * len(after.families)
        limits.at_most(len(found) + count, limits.MODES, "changeovers")
        for machine, source, target in product(machines, before.families, after.families):
            if not stars or source != target:
                changeover = Changeover(source, target or row.target, row.time, machine=machine)
                _enter(found, _Entry(stars, changeover), row.machines.place)
    if records.changeovers and not is_literal:
        _doubt_families(records.changeovers, named - initial, families, notes)
    return [entry.changeover for entry in found.values()]
