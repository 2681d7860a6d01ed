"""What the user says about a file, and what a reader has to say back."""

import datetime
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import attrs

from instances import dates, values
from instances.errors import InputError, one_of, quoted
from instances.formats.open_points import IGNORE as IGNORE
from instances.formats.open_points import Answer, OpenPoint, in_full

PROJECT_FORMATS = ("psplib", "patterson", "rcpsp_max")
TEXT_FORMATS = ("fjs", "fjsw", "orlib", "taillard", "flowshop", "openshop", "birgin", *PROJECT_FORMATS)
READ_FORMATS = ("json", *TEXT_FORMATS, "csv", "tsv", "xlsx", "xls", "ods")
CHANGES_THE_ANSWER = "not modelled, and would change the answer"
OVERTAKING = "in this flow shop jobs may overtake each other; published values often forbid that, as model=True does"


def unknown_format(clue: str = "") -> InputError:
    return InputError(
        f"unknown format{clue}; cpmodels reads tables (csv, tsv, xlsx, xls, ods), its own JSON and that of PyJobShop "
        f"and job_shop_lib, and the text formats {', '.join(TEXT_FORMATS)}. "
        "If it is one of these, name it with format= (--format) to see what is wrong"
    )


def _choice(*choices: str) -> Callable[[Any, Any, Any], None]:
    def check(_: object, field: "attrs.Attribute[str | None]", value: object) -> None:
        if value is not None:
            one_of(value, choices, field.name.replace("_", " "))

    return check


def _flag(_: object, field: "attrs.Attribute[bool | None]", value: object) -> None:
    if value is not None:
        values.flag(value, field.name)


def _columns(given: Mapping[str, str | None] | None) -> dict[str, str]:
    if not isinstance(given, Mapping | None) or not all(
        isinstance(ours, str | None) for ours in (given or {}).values()
    ):
        raise InputError(
            f'columns maps their headers to ours, as in {{"Arbeitsplatz": "machine"}}, not {quoted(given)}'
        )
    return {str(theirs): (ours or "").strip() or IGNORE for theirs, ours in (given or {}).items()}


def _topics(given: str | Iterable[str]) -> tuple[str, ...]:
    return values.names(given, "confirm")


class SheetMapping(NamedTuple):
    """What a saved mapping says of one table: its `topic`, and what each of its `columns` is."""

    topic: str | None
    columns: dict[str, str]


class Enquiry(NamedTuple):
    """An order that is not in the book yet: so many pieces of a product that has a routing there."""

    name: str
    product: str
    quantity: values.Time


@attrs.frozen(kw_only=True)
class Options:
    """The arguments of `read`, checked.

    Attributes:
        saved: the tables of a saved mapping, by title.
        shares_columns: whether `columns` is for other files too, so that this one need not have all that it names.
        usual_time_zero: takes the place of the midnight before the earliest release.
        enquiries: orders to add to those of the book.
    """

    format: str | None = attrs.field(default=None, validator=_choice(*READ_FORMATS))
    decimal_mark: str | None = attrs.field(default=None, validator=_choice(".", ","))
    encoding: str | None = None
    instance: str | int | None = None
    sheet: str | None = None
    columns: dict[str, str] = attrs.field(default=None, converter=_columns)
    per_piece: bool | None = attrs.field(default=None, validator=_flag)
    machine_lists: bool | None = attrs.field(default=None, validator=_flag)
    step_order: str | None = attrs.field(default=None, validator=_choice("rows", "numbers", "choice"))
    time_zero: datetime.datetime | None = attrs.field(default=None, converter=dates.checked_start)
    unit: str | None = attrs.field(default=None, converter=dates.checked_unit)
    day_first: bool | None = attrs.field(default=None, validator=_flag)
    ship_at: str | None = None
    repeats: str | None = attrs.field(default=None, validator=_choice("once", "again"))
    confirm: tuple[str, ...] = attrs.field(default=(), converter=_topics)
    strict: bool | None = attrs.field(default=None, validator=_flag)
    model: bool | None = attrs.field(default=None, validator=_flag)
    saved: Mapping[str, SheetMapping] = attrs.field(factory=dict)
    shares_columns: bool = False
    usual_time_zero: datetime.datetime | None = None
    enquiries: tuple[Enquiry, ...] = ()

    def refuse_those_for_tables(self) -> None:
        if self.sheet is not None:
            raise InputError("only a workbook has sheets")
        if self.enquiries:
            raise InputError("only a table has routings by part; add the order to this file, and quote it by its name")
        if self.saved:
            raise InputError("a mapping applies to tables, and this file is none")
        for name in (
            "columns",
            "per_piece",
            "machine_lists",
            "step_order",
            "time_zero",
            "unit",
            "day_first",
            "ship_at",
            "repeats",
        ):
            is_for_another_file = self.shares_columns and name in ("columns", "day_first")
            if getattr(self, name) not in (None, {}) and not is_for_another_file:
                raise InputError(f"{name} applies to tables, and this file is none")


class Used(NamedTuple):
    """A column, and what it was read as: a field, or else a part of its table's layout."""

    sheet: str
    column: str
    role: str
    unit: str
    is_field: bool = True


class Ignored(NamedTuple):
    """`what` was not read.

    Attributes:
        remark: why that matters; or why it does not, if it `is_harmless`.
        asked: whether the user said so.
        sheet, column: where it stands.
        cells, answers: as for an `OpenPoint`.
    """

    what: str
    remark: str = ""
    asked: bool = False
    sheet: str | None = None
    column: str | None = None
    is_harmless: bool = False
    cells: Sequence[str] = ()
    answers: Sequence[Answer] = ()

    def __str__(self) -> str:
        return f"{self.what} ({self.remark})" if self.remark else self.what


@attrs.define
class Notes:
    """All that was understood and all that was not.

    Attributes:
        topics: what each table was read as, by its title.
        headers: every title and header of the file.
        facts: how the file was read.
        account: works out how the rows and the hours of the work add up, each line after its label.
        doubts: by topic, the guesses. `answers` has what else than a yes may settle them.
        cautions: what is no guess, but must not go unseen.
        confirmed: the topics on which the user has no doubt.
    """

    topics: dict[str, str] = attrs.field(factory=dict)
    headers: list[str] = attrs.field(factory=list)
    used: list[Used] = attrs.field(factory=list)
    ignored: list[Ignored] = attrs.field(factory=list)
    facts: list[str] = attrs.field(factory=list)
    account: Callable[[], list[tuple[str, str]]] = list
    doubts: dict[str, str] = attrs.field(factory=dict)
    answers: dict[str, Sequence[Answer]] = attrs.field(factory=dict)
    cautions: list[str] = attrs.field(factory=list)
    confirmed: Sequence[str] = ()

    def ignore(self, what: str, remark: str) -> None:
        if Ignored(what, remark) not in self.ignored:
            self.ignored.append(Ignored(what, remark))

    def note(self, fact: str) -> None:
        if fact not in self.facts[-100:]:
            self.facts.append(fact)

    def doubt(self, topic: str, text: str, *answers: Answer) -> None:
        """Only the first on each topic is told."""
        self.doubts.setdefault(topic, text)
        self.answers.setdefault(topic, answers)

    @property
    def open_points(self) -> list[OpenPoint]:
        points = [
            OpenPoint(str(item), item.cells, item.answers or [Answer.confirming(item.what)], unused=item.what)
            for item in self.ignored
            if not item.asked and not item.is_harmless and item.what not in self.confirmed
        ]
        return points + [
            OpenPoint(text, answers=[*self.answers[topic], Answer.confirming(topic)])
            for topic, text in self.doubts.items()
            if topic not in self.confirmed
        ]

    def warn(self) -> None:
        """Warn of each doubt on bookings or on a plan by itself, since no answer to one would hold tomorrow."""
        unused = [point.text for point in self.open_points if point.unused]
        if unused:
            warnings.warn(f"ignored: {'; '.join(unused)}", stacklevel=3)
        for text in self.doubts.values():
            warnings.warn(text, stacklevel=3)

    def warn_of_open_points(self) -> None:
        """Give one warning that holds all there is to say of a book."""
        if not self.topics:  # only a table is asked about
            self.warn()
            return
        points = self.open_points
        parts = [in_full(points), *self.cautions] if points else self.cautions
        if parts:
            warnings.warn("\n  ".join(parts), stacklevel=3)
