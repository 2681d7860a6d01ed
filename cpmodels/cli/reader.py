"""The options with which every command reads its files."""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from instances.errors import InputError, place
from instances.formats.open_points import as_typed, in_one_line

if TYPE_CHECKING:
    import datetime

    from instances.formats.reading import Notes, Options
    from instances.problem import Problem

_KIND_OF_BOOK = "book"  # in what a plan remembers, the extension of its file


class Reader:
    """Reads files with a command's options, and keeps the notes on each.

    Attributes:
        said: the options that are not at their defaults, by name.
        recalled: those of them that come from an old plan.
    """

    said: Mapping[str, object] = {}
    recalled: Mapping[str, object] = {}

    def __init__(
        self,
        *,
        format: Annotated[str | None, Option(metavar="NAME", help="Such as fjs, taillard, flowshop or csv.")] = None,
        wip: Annotated[int | None, Option(metavar="N", help="Make the shop cyclic, with this work in process.")] = None,
        deviations: Annotated[
            str | None, Option(metavar="RECIPE", help="Set deviations: a share (50%), juvin, or a file from `learn`.")
        ] = None,
        deviation_seed: Annotated[int, Option(metavar="N", help="For --deviations juvin.")] = 0,
        round_up: Annotated[bool, Option("--round-up", help="Round those deviations up to whole units.")] = False,
        model: Annotated[bool, Option("--model", help="Read it as a model; a flow shop then has one order.")] = False,
        decimals: Annotated[int | None, Option(metavar="N", help="Round every time to N decimals.")] = None,
        decimal_mark: Annotated[str | None, Option(metavar=".|,", help="Where 1,250 could be either number.")] = None,
        encoding: Annotated[str | None, Option(metavar="NAME", help="The file's code page, such as cp1250.")] = None,
        sheet: Annotated[str | None, Option(metavar="NAME", help="The workbook's sheet with the operations.")] = None,
        instance: Annotated[str | None, Option(metavar="NAME|N", help="One shop from a file of many.")] = None,
        also: Annotated[list[str] | None, Option(metavar="FILE", help="One more table, such as shifts.csv.")] = None,
        column: Annotated[
            list[str] | None, Option(metavar="THEIRS=OURS", help="What a header means, or =ignore.")
        ] = None,
        per_piece: Annotated[bool | None, Option(help="Whether a plain duration is for one piece.")] = None,
        machine_lists: Annotated[bool | None, Option(help="Whether 'M1; M2' is a choice, or one name.")] = None,
        step_order: Annotated[str | None, Option(metavar="HOW", help="rows, numbers, or choice.")] = None,
        time_zero: Annotated[
            str | None, Option(metavar="DATE", help="When the plan starts, as 2027-01-04T06:00.")
        ] = None,
        unit: Annotated[str | None, Option(metavar="s|min|h|d", help="Of times whose header has none.")] = None,
        day_first: Annotated[bool | None, Option("--day-first/--month-first", help="How to read 03/04/2027.")] = None,
        ship_at: Annotated[str | None, Option(metavar="TIMES", help="When orders leave: 'Mon-Fri 15:00'.")] = None,
        repeats: Annotated[
            str | None, Option(metavar="once|again", help="How often a step is done whose row is repeated.")
        ] = None,
        confirm: Annotated[list[str] | None, Option(metavar="NAME", help="A guess that is right.")] = None,
        strict: Annotated[bool, Option("--strict", help="Refuse a file that has open points.")] = False,
        mapping: Annotated[str | None, Option(metavar="FILE", help="What check --save-mapping has written.")] = None,
    ) -> None:
        from instances.formats import saved_mapping
        from instances.formats.reading import Options

        self._wip, self._deviations, self._seed, self._decimals = wip, deviations, deviation_seed, decimals
        if round_up and deviations is None:
            raise InputError("--round-up applies to the deviations that --deviations sets")
        self._round_up = round_up
        self._answers: dict[str, None] = {}
        self.also, self.notes = also or [], list["Notes"]()
        options = Options(
            format=format,
            decimal_mark=decimal_mark,
            encoding=encoding,
            sheet=sheet,
            instance=instance,
            columns=_pairs(column or []),
            per_piece=per_piece,
            machine_lists=machine_lists,
            step_order=step_order,
            time_zero=time_zero,
            unit=unit,
            day_first=day_first,
            ship_at=ship_at,
            repeats=repeats,
            confirm=confirm or (),
            strict=strict,
            model=model,
        )
        self.options = saved_mapping.applied(mapping, options)

    def options_for(self, file: str) -> "Options":
        """Return the options, with the answers that are saved beside the file."""
        from instances.formats import saved_mapping

        answers = saved_mapping.answers_for(file)
        if answers:
            self._answers[answers.name] = None
        return saved_mapping.applied(answers, self.options)

    def read_with(self, file: str, options: "Options") -> "tuple[Problem, Notes]":
        from instances.formats.dispatch import read_with_notes

        return read_with_notes([file, *self.also] if self.also else file, options)

    def __call__(self, file: str, *, quietly: bool = False) -> "Problem":
        from instances import examples, transforms
        from instances.formats.dispatch import as_model

        if file.startswith("example:"):
            if self.options.enquiries:
                raise InputError("only a table has routings by part")
            problem = examples.example(file.removeprefix("example:"))
            if self.options.model:
                problem = as_model(problem)
        else:
            problem, notes = self.read_with(file, self.options_for(file))
            self.notes.append(notes)
            if not quietly:
                notes.warn_of_open_points()
        if self._deviations is not None:
            from cpmodels.delays.distributions import read_delays

            recipe = read_delays(self._deviations) if self._deviations.endswith(".json") else self._deviations
            problem = transforms.with_deviations(problem, recipe, seed=self._seed, round_up=self._round_up)  # type: ignore[type-var]
        if self._decimals is not None:
            problem = transforms.rounded(problem, self._decimals)
        return problem if self._wip is None else transforms.with_wip(problem, self._wip)

    @classmethod
    def of(cls, said: Mapping[str, Any]) -> "Reader":
        reader = cls(**said)
        reader.said = said
        return reader

    def to_remember(self, book: str) -> dict[str, object]:
        """Return what a plan passes on of how its book was read. Its time 0 goes along anyway."""
        from instances.formats import files

        kept = {name: value for name, value in self.said.items() if name != "time_zero"}
        return {_KIND_OF_BOOK: files.suffix(book), **kept} if kept else {}

    def as_before(self, reading: Mapping[str, Any], book: str) -> "Reader":
        """Return a reader with the options of an old plan too, unless that was made from another kind of file."""
        from instances.formats import files

        if reading.get(_KIND_OF_BOOK, files.suffix(book)) != files.suffix(book):
            return self
        known = inspect.signature(Reader).parameters
        recalled = {name: value for name, value in reading.items() if name in known and name not in self.said}
        said = {**recalled, **self.said}
        if "column" in reading and "column" in self.said:
            said["column"] = [f"{theirs}={ours}" for theirs, ours in _pairs(reading["column"] + said["column"]).items()]
        with place("the old plan's options"):
            reader = Reader.of(said)
        reader.recalled = recalled
        return reader

    def check_columns_occur(self, further: "Notes") -> None:
        """Refuse a column that the user has named, and that none of the command's files has."""
        from instances.formats.tables.meaning.renaming import check_all_occur

        if "column" not in self.recalled:
            check_all_occur(
                self.options.columns, [header for told in (*self.notes, further) for header in told.headers]
            )

    def share_columns(self) -> None:
        """Let the options be for several files, each of which takes the columns that it has."""
        import attrs

        self.options = attrs.evolve(self.options, shares_columns=True)

    def prefer_time_zero(self, start: "datetime.datetime | None") -> None:
        """Have a table's time 0 be this, unless the user or the table itself gives one."""
        import attrs

        self.options = attrs.evolve(self.options, usual_time_zero=start)

    def add_enquiry(self, name: str, product: str, quantity: object) -> None:
        """Have a book read with one more order, for so many pieces of a product."""
        import attrs

        from instances import values
        from instances.formats.reading import Enquiry

        enquiry = Enquiry(name, product, values.length(quantity, "the quantity"))
        self.options = attrs.evolve(self.options, enquiries=(*self.options.enquiries, enquiry))

    @property
    def answered(self) -> list[tuple[str, str]]:
        return [("Answers from", name) for name in self._answers]

    @property
    def ignored(self) -> list[tuple[str, str]]:
        """The lines for a summary on how the files were read. What the user has had ignored is not repeated."""
        from cpmodels.display import OPEN_POINTS

        harmless = [item.what for notes in self.notes for item in notes.ignored if item.is_harmless]
        facts = [
            (OPEN_POINTS, in_one_line([point for notes in self.notes for point in notes.open_points])),
            ("Read as before", " ".join(as_typed(name, value) for name, value in self.recalled.items())),
            *self.answered,
            ("Ignored", "; ".join(dict.fromkeys(harmless))),
        ]
        return [(label, text) for label, text in facts if text]


def _pairs(texts: list[str]) -> dict[str, str]:
    for text in (text for text in texts if "=" not in text):
        raise InputError(f"--column takes THEIRS=OURS, as in Arbeitsplatz=machine, not {text!r}")
    return {theirs: ours for theirs, _, ours in (text.rpartition("=") for text in texts)}


def reading(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options for reading files. Its first parameter receives a `Reader` that applies them."""
    options = list(inspect.signature(Reader).parameters.values())
    own = list(inspect.signature(command).parameters.values())[1:]

    @functools.wraps(command)
    def with_reader(**given: Any) -> None:
        for_reading = [(option, given.pop(option.name)) for option in options]
        said = {option.name: value for option, value in for_reading if value not in (option.default, [])}
        command(Reader.of(said), **given)

    with_reader.__signature__ = inspect.Signature([*own, *options])  # type: ignore[attr-defined]
    with_reader.__annotations__ = {parameter.name: parameter.annotation for parameter in (*own, *options)}
    return with_reader
