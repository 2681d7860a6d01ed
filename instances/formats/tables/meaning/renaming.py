"""What the user says that columns and sheets are: `columns=`, and a mapping that was saved."""

import re
from collections.abc import Iterable, Mapping

from instances.errors import InputError, suggestion
from instances.formats.open_points import ON_SHEET
from instances.formats.reading import IGNORE, Options, SheetMapping
from instances.formats.tables.meaning.fields import FIELDS, Field, Topic, names_a_field
from instances.formats.tables.meaning.headings import Heading, heading


def key_of(text: str) -> str:
    return " ".join(text.casefold().split())


def keys_of(text: str) -> list[str]:
    """Return the ways in which a user may give a header: whole, or without what stands in brackets."""
    return [key_of(text), key_of(re.split(r"[(\[]", text)[0])]


def _field_named(ours: str) -> Field | None:
    return FIELDS.get(key_of(re.split(r"[(\[]", ours)[0]).replace(" ", "_"))


def _check(theirs: str, ours: str) -> None:
    if ours.lower() in (IGNORE, *Topic) or _field_named(ours) or names_a_field(heading(ours)):
        return
    raise InputError(
        f"column {theirs!r} cannot be read as {ours!r}{suggestion(ours, FIELDS)}; "
        f"choose {IGNORE}, or one of {', '.join(FIELDS)}"
    )


class Renaming:
    """What the user says of one sheet. `columns` wins over a saved mapping."""

    def __init__(self, columns: Mapping[str, str], saved: SheetMapping | None = None) -> None:
        self._saved_topic = saved.topic if saved else None
        given = {**(saved.columns if saved else {}), **columns}
        for theirs, ours in given.items():
            _check(theirs, ours)
        self._saved = {key_of(theirs): ours for theirs, ours in (saved.columns if saved else {}).items()}
        self._given = {key_of(theirs): ours for theirs, ours in columns.items()}

    def of(self, text: str) -> str | None:
        """Return what the user says that this header or title stands for, if anything."""
        if not self._given and not self._saved:
            return None
        whole, without_brackets = keys_of(text)
        return self._given.get(whole) or self._given.get(without_brackets) or self._saved.get(whole)

    def ignores(self, text: str) -> bool:
        return (self.of(text) or "").lower() == IGNORE

    def topic_of(self, title: str) -> str | None:
        """Return what the user says that the sheet holds: a `Topic`, or "ignore"."""
        said = (self._given.get(key_of(title)) or self._saved_topic or "").lower()
        if said in (IGNORE, *Topic):
            return said
        return None

    def heading(self, text: str, own: Heading) -> Heading:
        """Return the heading that counts for a header whose `own` is given. Its unit stays unless another is said."""
        ours = self.of(text)
        if ours is None:
            return own
        said = heading(ours)
        if said.unit:
            return said
        field = _field_named(ours)
        if field is FIELDS["rate"] or (field is None and FIELDS["rate"].rank(said._replace(is_rate=True))):
            return said._replace(unit=own.unit, is_rate=True)
        if own.is_rate:
            return said
        if field is FIELDS["duration"]:
            return said._replace(unit=own.unit)
        return said._replace(unit=own.unit, pieces=own.pieces or said.pieces)

    def says(self, text: str, field: Field) -> bool:
        """Return whether the user says that this header is that field."""
        ours = self.of(text)
        if ours is None:
            return False
        named = _field_named(ours)
        if named and named.topics & field.topics:
            return named is field
        return field.rank(heading(ours)) is not None


def renaming_for(title: str, options: Options) -> Renaming:
    """Return what the user says of the table with this title."""
    saved = {key_of(name): sheet for name, sheet in options.saved.items()}
    prefix = key_of(title) + ON_SHEET
    own = {
        key_of(key).removeprefix(prefix): ours
        for key, ours in options.columns.items()
        if key_of(key).startswith(prefix)
    }
    return Renaming(options.columns | own, saved.get(key_of(title)))


def check_all_occur(columns: Iterable[str], texts: Iterable[str]) -> None:
    """Refuse a name in `columns=` that is no header or title among the texts."""
    texts = list(texts)
    known = {key for text in texts for key in keys_of(text)}
    for theirs in columns:
        if key_of(theirs) not in known:
            raise InputError(
                f"columns= (--column) names {theirs!r}, but there is no such column{suggestion(theirs, texts)}"
            )
