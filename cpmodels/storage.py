"""`write`, for everything."""

from cpmodels.delays import distributions
from cpmodels.display import Tabular, rows_of
from cpmodels.families import Evaluation, Plan
from cpmodels.report import page, workbook
from cpmodels.result import Result
from cpmodels.stored import plan_document, result_document
from cpmodels.study.summaries import StudyTable
from instances import values
from instances.errors import InputError, quoted
from instances.formats import dispatch, files, json_text
from instances.formats.files import FilePath
from instances.formats.tables.writing import grid_files
from instances.problem import Problem

TABLE_FORMATS = ("csv", "tsv", "xlsx")
SCHEDULE_FORMATS = (*TABLE_FORMATS, "html")
RESULT_FORMATS = ("json", *SCHEDULE_FORMATS)
SUMMARY_FORMATS = ("md", "tex", *TABLE_FORMATS)

_MOST_DAYS = 10_000


def write(item: object, path: FilePath, *, format: str | None = None, days: int | None = None) -> None:
    """Write an `item` to `path`, whole or not at all. The `format` is the extension, unless it is given.

    A problem goes to json, fjs, csv, tsv or xlsx; a plan or delays to json; a result to json. A result or an
    evaluation goes to a workbook to hand on (xlsx), an interactive report (html), or its bare schedule (csv, tsv).
    Trade-offs and simulations go to csv, tsv or xlsx, and a study's summary also to md and tex.

    With `days`, the lists for the floor in a job shop's workbook have only the work that starts within so many days.
    """
    if days is not None:
        days = values.whole(days, "days", 1, _MOST_DAYS)
        if not isinstance(item, Result | Evaluation) or (format or files.suffix(path)) != "xlsx":
            raise InputError("days applies to the lists in a plan's workbook, which is an .xlsx file")
    if isinstance(item, Plan):
        dispatch.output_format(path, format, ("json",))
        data = (json_text.dumps(plan_document(item)) + "\n").encode()
    elif isinstance(item, distributions.Delays):
        dispatch.output_format(path, format, ("json",))
        data = (json_text.dumps(distributions.to_document(item)) + "\n").encode()
    elif isinstance(item, Tabular):
        kinds = ((Result, RESULT_FORMATS), (Evaluation, SCHEDULE_FORMATS), (StudyTable, SUMMARY_FORMATS))
        choices = next((formats for kind, formats in kinds if isinstance(item, kind)), TABLE_FORMATS)
        format = dispatch.output_format(path, format, choices)
        if isinstance(item, Result) and format == "json":
            data = (json_text.dumps(result_document(item)) + "\n").encode()
        elif isinstance(item, Result | Evaluation) and format in ("html", "xlsx"):
            data = page.html(item).encode() if format == "html" else workbook.xlsx(item, days)
        elif isinstance(item, StudyTable) and format in ("md", "tex"):
            data = (item.to_markdown() if format == "md" else item.to_latex()).encode()
        else:
            rows = rows_of(item)
            data = grid_files.to_bytes([list(rows[0]), *(list(row.values()) for row in rows)], format)
    elif isinstance(item, Problem):
        return dispatch.write_problem(item, path, format)
    else:
        raise InputError(f"write takes a problem, a plan or a result first and then the path, not {quoted(item)}")
    return files.write_bytes(path, data)
