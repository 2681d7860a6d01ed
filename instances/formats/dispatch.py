"""`read` and `write`: which format a file is in."""

import datetime
import os
from collections.abc import Iterable, Mapping

import attrs

from instances import transforms, values
from instances.errors import InputError, one_of, place, quoted
from instances.formats import documents, files, foreign_json, json_text, saved_mapping
from instances.formats.benchmarks import benchmark_text, collections_text, project_text
from instances.formats.files import FilePath
from instances.formats.open_points import in_full, in_one_line
from instances.formats.pyjobshop import reader as pyjobshop
from instances.formats.pyjobshop.reader import PyJobShop
from instances.formats.reading import OVERTAKING, PROJECT_FORMATS, Notes, Options, unknown_format
from instances.formats.tables import stages
from instances.formats.tables.grid import sources
from instances.formats.tables.grid.sources import Source
from instances.formats.tables.writing import writer
from instances.memory import collector_paused
from instances.models.classic_shops import permutation_flow_shop
from instances.models.model import Model
from instances.problem import Problem, kind_of
from instances.shop import JobShop

WRITE_FORMATS = ("json", "fjs", "csv", "tsv", "xlsx")


def _json(text: str, options: Options, notes: Notes) -> Problem:
    document = json_text.loads(text)
    if not isinstance(document, dict) or not {"format", "kind"} & {key.strip().lower() for key in document}:
        if shop := foreign_json.read(document, options, notes):
            return shop
        raise unknown_format(': this JSON has no keys "format" and "kind"')
    collections_text.pick([""], options.instance)
    return documents.from_document(document)


def _named(problem: Problem, name: str) -> Problem:
    if isinstance(problem, Model):
        problem.name = values.optional_name(name)
        return problem
    return attrs.evolve(problem, name=name)


def as_model(problem: Problem) -> Model:
    if isinstance(problem, Model):
        return problem
    return Model.of(problem)


def _plain_text(text: str, extension: str, options: Options, notes: Notes) -> Problem:
    options.refuse_those_for_tables()
    if options.format == "json" or (
        options.format is None and (text.lstrip()[0] == "{" or (extension == "json" and text.lstrip()[0] == "["))
    ):
        return _json(text, options, notes)
    text, name = collections_text.chosen_part(text, options.instance)
    format = options.format or project_text.format_of(text)
    if format in PROJECT_FORMATS:
        return project_text.read(text, format)
    return _named(benchmark_text.read(text, options, extension, notes), name)


def _problem(source: "Source | PyJobShop", options: Options, notes: Notes) -> Problem:
    if pyjobshop.is_object(source):
        options.refuse_those_for_tables()
        return pyjobshop.read_object(source, notes, model=bool(options.model))
    if not isinstance(source, str | os.PathLike):
        if not isinstance(source, Iterable) or isinstance(source, bytes):
            raise InputError(f"expected the path of a file, a DataFrame, or several of those, not {quoted(source)}")
        with collector_paused():
            return stages.read_problem(sources.sheets_of_several(source, options), options, notes)
    path = files.as_path(source)
    with place(str(source)), collector_paused():
        content = sources.content_of(path, options, notes)
        name = "".join(filter(str.isprintable, path.stem))
        if isinstance(content, str):
            problem = _plain_text(content, files.suffix(path), options, notes)
        else:
            problem = stages.read_problem(content, options, notes, name)
        return problem if problem.name else _named(problem, name)


def read_with_notes(source: "Source | PyJobShop", options: Options) -> tuple[Problem, Notes]:
    """Return the problem, and all that there is to say about how it was read."""
    notes = Notes(confirmed=options.confirm)
    problem = _problem(source, options, notes)
    points = notes.open_points
    if points and options.strict:
        raise InputError(f"strict= (--strict) allows no open points, but: {in_full(points)}")
    if points and notes.topics and isinstance(problem, JobShop):
        problem = attrs.evolve(problem, open_points=in_one_line(points))
    if not options.model:
        return problem, notes
    if isinstance(problem, JobShop) and OVERTAKING in notes.facts:
        notes.facts.remove(OVERTAKING)
        notes.note("this is a permutation flow shop: all machines take the jobs in one order")
        return permutation_flow_shop(problem), notes
    return as_model(problem), notes


def read(
    source: "Source | PyJobShop",
    *,
    format: str | None = None,
    wip: int | None = None,
    decimals: int | None = None,
    decimal_mark: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    instance: str | int | None = None,
    columns: Mapping[str, str | None] | None = None,
    per_piece: bool | None = None,
    ship_at: str | None = None,
    machine_lists: bool | None = None,
    step_order: str | None = None,
    time_zero: datetime.date | str | None = None,
    unit: str | None = None,
    day_first: bool | None = None,
    mapping: FilePath | None = None,
    repeats: str | None = None,
    confirm: str | Iterable[str] = (),
    strict: bool = False,
    model: bool = False,
) -> Problem:
    """Read a shop, a hoist line or a model. A file is recognised by its content.

    One warning holds all open points: what is not used though it may matter, and each guess that could change the
    plan. The answers that `cpmodels check --ask` has saved beside the file count.

    Args:
        source: a file's path or a DataFrame; or several tables: a list of them, a dict by title, or a folder.
            A `Model` or `ProblemData` of PyJobShop gives a `JobShop` if that is exact, and otherwise a `Model`.
        format: "json", "fjs", "fjsw", "orlib", "taillard", "flowshop", "birgin", "csv", "tsv", "xlsx", "xls" or "ods".
            "openshop", "psplib", "patterson" and "rcpsp_max" give a `Model`.
        wip: makes a shop cyclic, with this work in process.
        decimals: rounds every time to this many decimals. Nothing is rounded otherwise.
        decimal_mark: "." or ",", for a file in which `1,250` could be either number.
        encoding: the code page of a file that is not Unicode, where the guess is wrong.
        sheet: the sheet with the operations, where a workbook has several such.
        instance: of a file with many shops, the name of one, or its number from 1.
        columns: what headers mean, as in {"Arbeitsplatz": "machine", "Dauer": "duration (h)", "Note": "ignore"}.
            A sheet's title may be given too, with "ignore" or its topic, such as "orders" or "downtime".
            "Orders!Date" is that header on one sheet alone.
        per_piece: whether a plain duration is for one piece, and so is multiplied by the quantity.
        ship_at: when orders leave that have no shipping times of their own, as in "Mon-Fri 15:00".
        machine_lists: whether "M1; M2" is a choice of machines, or one name.
        step_order: without a sequence column, whether steps run in the order of their "rows" or of their "numbers".
            With "choice", a job's rows are no route, but the machines that its one step may use.
        time_zero: the date and time at which the plan starts. The default is midnight before the earliest release.
        unit: of the times whose header has none: "s", "min", "h" or "d".
        day_first: whether 03/04/2027 is in April, where the other dates do not tell.
        mapping: a file that says what each sheet and column is, as `cpmodels check --save-mapping` writes it.
        repeats: whether a row that repeats a step on its machine is the same work, done "once", or is done "again".
        confirm: the guesses that are right, by the names that `cpmodels check --ask` gives them.
        strict: refuses a file that has open points.
        model: gives a `Model` of any file. A flow shop then has one order for all its machines.
    """
    options = Options(
        format=format,
        decimal_mark=decimal_mark,
        encoding=encoding,
        sheet=sheet,
        instance=instance,
        columns=columns,
        per_piece=per_piece,
        ship_at=ship_at,
        machine_lists=machine_lists,
        step_order=step_order,
        time_zero=time_zero,
        unit=unit,
        day_first=day_first,
        repeats=repeats,
        confirm=confirm,
        strict=strict,
        model=model,
    )
    options = saved_mapping.applied(saved_mapping.answers_for(source), saved_mapping.applied(mapping, options))
    problem, notes = read_with_notes(source, options)
    notes.warn_of_open_points()
    if decimals is not None:
        problem = transforms.rounded(problem, decimals)
    return problem if wip is None else transforms.with_wip(problem, wip)


def output_format(path: FilePath, format: str | None, choices: tuple[str, ...] = WRITE_FORMATS) -> str:
    """The format to write: the one given, or else the extension."""
    with place(str(path)):
        return one_of(format or files.suffix(path), choices, "output format")


def write_problem(problem: Problem, path: FilePath, format: str | None = None) -> None:
    kind_of(problem)
    format = output_format(path, format)
    with place(str(path)):
        if format == "json":
            data = (json_text.dumps(documents.to_document(problem)) + "\n").encode()
        elif format == "fjs":
            data = benchmark_text.write_fjs(problem).encode()
        else:
            data = writer.to_bytes(problem, format)
    files.write_bytes(path, data)
