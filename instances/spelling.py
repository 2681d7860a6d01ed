"""The book's own names for what a booking calls a little differently."""

import re
from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal


def _plain(name: str) -> str:
    return "".join(name.casefold().split())


class Spelling:
    """Some names, which are found whatever the letter case and the spaces."""

    def __init__(self, names: Iterable[str]) -> None:
        self._alike = defaultdict[str, list[str]](list)
        self._numbered = defaultdict[str, list[str]](list)
        self._as_numbers = defaultdict[str, list[str]](list)
        for name in dict.fromkeys(names):
            self._alike[_plain(name)].append(name)
            if re.fullmatch(r"\d+\.\d+", name):  # a spreadsheet saves step 4711.10 as 4711.1
                self._as_numbers[format(Decimal(name).normalize(), "f")].append(name)
            stem, _, number = name.rpartition(" ")
            if stem and number.isdigit():
                self._numbered[_plain(stem)].append(name)

    def of(self, name: str) -> str:
        """Return the one name that is meant, or else the name as it is."""
        alike = self._alike.get(_plain(name))
        if not alike:
            return self.of_number(name)
        if len(alike) == 1:
            return alike[0]
        return name

    def of_number(self, name: str) -> str:
        """Return the one name that a spreadsheet would have turned into this number, or else the name as it is."""
        alike = self._as_numbers.get(name, [])
        if len(alike) == 1:
            return alike[0]
        return name

    def members(self, name: str) -> list[str]:
        """Return the names that one stands for: itself, or "Bench 1" and "Bench 2" for "Bench". There may be none."""
        alike = self._alike.get(_plain(name), [])
        if name in alike:
            return [name]
        if len(alike) == 1:
            return alike
        return self._numbered.get(_plain(name), [])
