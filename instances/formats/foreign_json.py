"""The JSON of PyJobShop and of job_shop_lib. What they can say and we cannot is named as ignored."""

from typing import Any

from instances import values
from instances.errors import InputError, place
from instances.formats.benchmarks.collections_text import pick
from instances.formats.pyjobshop import reader as pyjobshop
from instances.formats.reading import CHANGES_THE_ANSWER, Ignored, Notes, Options
from instances.jobs import Job
from instances.models.model import Model
from instances.shop import JobShop


def _is_job_shop_lib(document: object) -> bool:
    return (
        isinstance(document, dict)
        and "machines_matrix" in document
        and bool({"duration_matrix", "durations_matrix"} & document.keys())
    )


def _job_shop_lib(document: dict[str, Any], notes: Notes) -> JobShop:
    """Matrices by job and step. Machines count from 0, and an operation may have a list of them."""
    rest = dict(document)
    durations, machines = rest.pop("duration_matrix", None) or rest.pop("durations_matrix"), rest.pop("machines_matrix")
    releases, dues, name = (
        rest.pop("release_dates_matrix", None),
        rest.pop("due_dates_matrix", None),
        rest.pop("name", None),
    )
    if list(map(len, durations)) != list(map(len, machines)):
        raise InputError("the matrices of durations and of machines differ in shape")
    jobs = []
    for number, (times, places) in enumerate(zip(durations, machines)):
        with place(f"job {number + 1}"):
            choices = [step if isinstance(step, list) else [step] for step in places]
            steps = [
                [(f"M{values.whole(m, 'the machine', 0, 10**6) + 1}", time) for m in step]
                for step, time in zip(choices, times)
            ]
            release, due = releases[number] if releases else [0], dues[number] if dues else [None]
            if any(time > release[0] for time in release) or any(time not in (None, due[-1]) for time in due):
                notes.ignore("release and due dates of single operations", CHANGES_THE_ANSWER)
            jobs.append(Job(steps, release=release[0], due=due[-1]))
    if any(time is not None for row in rest.pop("deadlines_matrix", None) or () for time in row):
        notes.ignored.append(Ignored("deadlines", CHANGES_THE_ANSWER))
    notes.ignored += [Ignored(f"key {key!r}") for key, value in rest.items() if value]
    return JobShop(jobs, name=name)


def read(document: object, options: Options, notes: Notes) -> JobShop | Model | None:
    """`None` if the document is neither's. job_shop_lib also ships many shops in one, by name."""
    if not isinstance(document, dict):
        return None
    instance = options.instance
    try:
        if document and all(map(_is_job_shop_lib, document.values())):
            return _job_shop_lib(list(document.values())[pick(list(document), instance)], notes)
        if _is_job_shop_lib(document):
            pick([str(document.get("name", ""))], instance)
            return _job_shop_lib(document, notes)
        if document.keys() >= {"jobs", "resources", "tasks", "modes"}:
            pick([""], instance)
            return pyjobshop.read_document(document, notes, model=bool(options.model))
    except (LookupError, TypeError, AttributeError) as error:
        raise InputError(
            f"this looks like the JSON of PyJobShop or job_shop_lib, but is not laid out so ({error!r})"
        ) from None
    return None
