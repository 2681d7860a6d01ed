"""One shop from a file of many."""

import re
from collections.abc import Sequence

from instances import values
from instances.errors import InputError, listed, suggestion

# The OR-Library names each shop. Taillard's files repeat their title.
_NAMED = re.compile(r"^[ \t]*instance[ \t]+(\S+)[ \t]*$", re.IGNORECASE | re.MULTILINE)
_TITLED = re.compile(r"^[ \t]*(?:nb|number) of jobs\b()", re.IGNORECASE | re.MULTILINE)


def pick(names: Sequence[str], instance: str | int | None) -> int:
    """The index of the shop with this name, or of this number from 1."""
    if instance is None and len(names) == 1:
        return 0
    if str(instance) in names and instance != "":
        return names.index(str(instance))
    choices = f"a number from 1 to {len(names)}" + f", or one of {listed(names)}" * all(names)
    if instance is None:
        raise InputError(f"the file holds {len(names)} instances; choose with instance= (--instance): {choices}")
    if not str(instance).isdecimal():
        raise InputError(f"there is no instance {instance!r}{suggestion(instance, names)}; give {choices}")
    return values.whole(instance, "the instance", 1, len(names)) - 1


def chosen_part(text: str, instance: str | int | None) -> tuple[str, str]:
    """The chosen shop's text, on the lines where it was; and its name, if the file has many."""
    starts = list(_NAMED.finditer(text)) or list(_TITLED.finditer(text))
    index = pick([start[1] for start in starts] or [""], instance)
    if len(starts) < 2:
        return text, ""
    begin, end = starts[index].start(), starts[index + 1].start() if index + 1 < len(starts) else len(text)
    return "\n" * text.count("\n", 0, begin) + text[begin:end], starts[index][1]
