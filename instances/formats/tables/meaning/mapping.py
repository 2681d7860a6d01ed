"""Stage 3, the mapping: what each table is about, and which field each of its columns is.

Every layout is tried on every block. The one that explains most of it wins, and a tie is a question to the user.
"""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import attrs

from instances.errors import InputError, listed
from instances.formats.open_points import Answer, UnsureError
from instances.formats.reading import IGNORE, Ignored, Notes, Options
from instances.formats.tables.meaning import advice, matrices, review
from instances.formats.tables.meaning.blocks import Block
from instances.formats.tables.meaning.columns import assign, columns_of
from instances.formats.tables.meaning.fields import WORK_TIMES, Topic
from instances.formats.tables.meaning.headings import LABELS, describes, heading
from instances.formats.tables.meaning.layouts import FLOW_SHOP, LAYOUTS, LINE, LONG_TABLE, Layout, fits_its_table
from instances.formats.tables.meaning.renaming import Renaming, renaming_for
from instances.formats.tables.meaning.table import ABSENCES, Table
from instances.formats.tables.meaning.telling import with_telling_columns
from instances.formats.tables.travel import Matrix, with_matrix

_TITLE_WEIGHT = 2  # a title that tells the topic counts as much as so many columns
_WORK_TOPICS = (Topic.OPERATIONS, Topic.LINE)
_HOURS = (Topic.SHIFTS, Topic.DOWNTIME, Topic.OVERTIME)
_DEPEND_ON_THEIR_TABLE = ("crew_size", "shift", "days", "rate", "from", "to")
_SIDE_TABLE = re.compile(
    r"(?<!to )(?<!for )stock(?! orders)|inventor|on hand|\bbom\b|bill of|component|purchas|bestand|lager"
)
_BESIDE_THE_WORK = (Topic.ORDERS, Topic.MACHINES, Topic.PEOPLE, *_HOURS, Topic.CHANGEOVERS)
# Pairs of tables that say together what the work is.
_TWO_MATRICES = (Topic.MACHINE_MATRIX, Topic.TIME_MATRIX)
_TWO_LISTS = (Topic.STEPS, Topic.STEP_MACHINES)


class Claim(NamedTuple):
    """A block as a `table` of some `layout`."""

    layout: Layout
    table: Table

    @property
    def score(self) -> int:
        if self.layout.is_last_resort:
            return 0
        explained = len(self.table.columns.used) + len(self.table.taken)
        if self.table.is_titled(self.layout.topic):
            return explained + _TITLE_WEIGHT
        return explained


@attrs.frozen
class BookMapping:
    """The tables that are read, by topic; and for a hoist line, its matrix of `travel` times if it has one."""

    claims: Mapping[Topic, Sequence[Claim]]
    travel: Matrix | None = None

    def of(self, topic: Topic) -> Sequence[Claim]:
        return self.claims.get(topic, ())


def table_for(block: Block, renaming: Renaming, layout: Layout) -> Table:
    """Return the block with the fields of the layout's topic, whether or not it has all that the layout needs."""
    needed = [group[0] for group in layout.needs if len(group) == 1]
    topic = Topic.ORDERS if layout is FLOW_SHOP else layout.topic
    table = Table(block, renaming, layout.topic, assign(block, columns_of(block, renaming), topic, needed, renaming))
    for field, column in table.columns.by_field.items():
        is_told = field in ("rate", "from", "to") and renaming.of(column.header)
        if field in _DEPEND_ON_THEIR_TABLE and not is_told and not fits_its_table(table, field):
            table = table.with_field(column, "")
    shortest = table.columns.by_field.get("min_duration")
    if shortest and not table.columns.has(*WORK_TIMES) and table.columns.has("max_duration"):
        table = table.with_field(shortest, "duration")  # with only a least and a greatest time, the least is nominal
    if layout.key and not table.columns.has(layout.key) and table.is_titled(layout.topic):
        for column in table.columns.spare:
            if column.heading.words in LABELS and renaming.of(column.header) is None:
                table = table.with_field(column, layout.key)
                break
    if (
        layout.key == "person"
        and not table.columns.has("person")
        and table.columns.has("skills")
        and table.columns.has("count")
    ):
        table = table.with_field(table.columns.by_field["skills"], "person")  # so many of a trade
    return with_telling_columns(table) if layout is not FLOW_SHOP and table.columns.by_field else table


def claims_on(block: Block, renaming: Renaming, layouts: Sequence[Layout]) -> list[Claim]:
    """Return the layouts that fit the block, the best first."""
    claims = []
    for layout in layouts:
        table = table_for(block, renaming, layout)
        found = None if layout.missing(table) else layout.find(table)
        if found:
            claims.append(Claim(layout, found))
    return sorted(claims, key=lambda claim: -claim.score)


def _claims_as_told(block: Block, renaming: Renaming, topic: Topic) -> list[Claim]:
    """Return the claims on a block whose topic the user has named, or refuse it with what it lacks."""
    layouts = [layout for layout in LAYOUTS if layout.topic is topic]
    claims = claims_on(block, renaming, layouts)
    if claims or not layouts:
        return claims
    table = table_for(block, renaming, layouts[0])
    missing = layouts[0].missing(table)
    if missing:
        raise InputError(f"{table.place}: as a table of {topic}, {advice.missing_column(table, missing[0][0])}")
    if not layouts[0].needs:
        raise InputError(f"{table.place}: this is no {topic}")
    return [Claim(layouts[0], table)]


def _claims(block: Block, options: Options) -> list[Claim]:
    renaming = renaming_for(block.title, options)
    if options.format == "flowshop" and options.sheet in (None, block.sheet.title):
        claims = claims_on(block, renaming, [FLOW_SHOP])
        if claims:
            return claims
    told = renaming.topic_of(block.title)
    if told:
        return _claims_as_told(block, renaming, Topic(told))
    claims = claims_on(block, renaming, LAYOUTS)
    # A table with a job, a machine and a time in each row is sure to be one of operations.
    return sorted(claims, key=lambda claim: claim.layout is not LONG_TABLE)


def _best(claims: Sequence[Claim]) -> Claim:
    best = claims[0]
    topics = dict.fromkeys(claim.layout.topic for claim in claims if claim.score == best.score)
    if len(topics) > 1 and best.layout is not LONG_TABLE and not best.layout.is_last_resort:
        block = best.table.block
        raise UnsureError(
            f"{best.table.place}: this table could hold {' or '.join(topics)}; say which with columns= "
            f"(--column '{block.title or 'TITLE'}={best.layout.topic}'), or give it a title that tells"
        ).offering(*(Answer.for_column(block.title, None, str(ours)) for ours in (*topics, IGNORE)))
    return best


def needs_met(block: Block, renaming: Renaming) -> tuple[float, Claim]:
    """Return the largest share that the block has of the columns for operations or for a line, and that claim."""
    trials = [Claim(layout, table_for(block, renaming, layout)) for layout in (LONG_TABLE, LINE)]
    shares = [1 - len(trial.layout.missing(trial.table)) / len(trial.layout.needs) for trial in trials]
    return max(zip(shares, trials), key=lambda pair: (pair[0], len(pair[1].table.columns.used)))


def _no_work(blocks: Sequence[Block], options: Options) -> InputError:
    """Return the error that says why no table tells what the work is."""
    general = "no row names the columns job, machine and duration (or station, min, max, move and position)"
    trials = [needs_met(block, renaming_for(block.title, options)) for block in blocks]
    share, best = max(trials, key=lambda trial: trial[0], default=(1, None))
    if best is None or share == 1:
        return InputError(general)
    table = best.table
    message = f"{table.place}: {advice.missing_column(table, best.layout.missing(table)[0][0])}"
    if share < 0.4:
        message = f"{general}. In {message}"
    times = matrices.time_columns(table)
    is_full = len(times) > 1 and not any(matrices.has_gaps(table, column) for column in times)
    if is_full and not table.columns.has("machine", "duration", "operation", "sequence"):
        message += '. If each job visits the columns\' machines in turn, give format="flowshop" (--format)'
    return UnsureError(message).offering(*advice.column_for(table, best.layout.missing(table)[0][0]))


def _the_work(found: Mapping[Topic, list[Claim]], blocks: Sequence[Block], options: Options) -> list[Claim]:
    """Return the one table, or the pair of them, that says what the work is."""
    wanted = [block for block in blocks if options.sheet in (None, block.sheet.title)]
    work = [claim for topic in _WORK_TOPICS for claim in found.get(topic, []) if claim.table.block in wanted]
    # Another layout beside a long table is more likely a report, and a hidden sheet an old copy.
    work = [claim for claim in work if claim.layout in (LONG_TABLE, LINE)] or work
    work = [claim for claim in work if not claim.table.block.sheet.is_hidden] or work
    if len(work) > 1:
        titles = listed(repr(claim.table.block.title) for claim in work)
        if len({claim.table.block.sheet for claim in work}) == 1:
            places = listed(claim.table.place for claim in work)
            raise InputError(f"the tables at {places} each hold operations, under other headers; make them one")
        sheets = [claim.table.block.sheet.title for claim in work]
        raise UnsureError(f"sheets {titles} each hold a table; choose with sheet= (--sheet)").offering(
            *(Answer(f"{title!r} has the operations", "sheet", title) for title in sheets)
        )
    if work and not work[0].table.block.rows:
        raise InputError(f"{work[0].table.place}: no rows follow the column names")
    if work:
        return work
    for pair in (_TWO_MATRICES, _TWO_LISTS):
        if all(len(found.get(topic, [])) == 1 for topic in pair):
            return [found[topic][0] for topic in pair]
    raise _no_work(wanted, options)


def _describes_the_same_steps(steps: Table, operations: Table) -> bool:
    """Return whether a table of steps has one row for each step of the operations, and tells more about them."""
    keys = [
        field for field in ("job", "product", "operation") if steps.columns.has(field) and operations.columns.has(field)
    ]
    if "operation" not in keys or steps.columns.by_field.keys() <= operations.columns.by_field.keys():
        return False
    own, theirs = (
        [tuple(row.at(table.columns.by_field[key].position) for key in keys) for row in table.block.rows]
        for table in (steps, operations)
    )
    return len(own) == len(set(own)) and set(own) == set(theirs)


def _by_topic(blocks: Sequence[Block], options: Options) -> dict[Topic, list[Claim]]:
    all_claims = [claims for claims in (_claims(block, options) for block in blocks) if claims]
    has_step_machines = any(claims[0].layout.topic is Topic.STEP_MACHINES for claims in all_claims)
    found = defaultdict(list)
    for claims in all_claims:
        as_steps = [claim for claim in claims if claim.layout.topic is Topic.STEPS]
        best = as_steps[0] if as_steps and has_step_machines else _best(claims)
        found[best.layout.topic].append(best)
    return found


def _chosen(found: Mapping[Topic, list[Claim]], work: list[Claim]) -> dict[Topic, list[Claim]]:
    """Return the tables that go with the work."""
    chosen = {claim.layout.topic: [claim] for claim in work}
    if Topic.LINE in chosen:
        return chosen
    for topic, claims in found.items():
        if topic not in (*_WORK_TOPICS, *_TWO_MATRICES, *_TWO_LISTS):
            chosen[topic] = claims
    if work[0].layout is LONG_TABLE:
        steps = [claim for claim in found.get(Topic.STEPS, []) if _describes_the_same_steps(claim.table, work[0].table)]
        if len(steps) == 1:
            chosen[Topic.STEPS] = steps
    chosen[Topic.ORDERS] = _the_orders(chosen.get(Topic.ORDERS, []))
    return chosen


def _the_orders(claims: list[Claim]) -> list[Claim]:
    """Return the table that lists the orders. One of stock or of components has the same columns."""
    claims = [claim for claim in claims if not _is_a_side_table(claim.table)]
    if len(claims) > 1:
        claims = [claim for claim in claims if claim.table.is_titled(Topic.ORDERS)] or claims
    if len(claims) > 1:
        claims = [claim for claim in claims if claim.table.columns.has("job")] or claims
    if len(claims) > 1:
        blocks = [claim.table.block for claim in claims]
        raise UnsureError(
            f"{listed(block.label for block in blocks)} each list orders; "
            f"have all but one ignored, with --column 'SHEET=ignore' (columns=)"
        ).offering(*(Answer(f"{block.label} does not", "columns", IGNORE, block.title) for block in blocks))
    return claims


def _is_a_side_table(table: Table) -> bool:
    is_told = table.renaming.topic_of(table.block.title)
    return not is_told and bool(_SIDE_TABLE.search(heading(table.block.title).words))


def _doubt_topic(table: Table, notes: Notes) -> None:
    """Orders with no names, and hours on a date, are a guess unless the table's title says what they are."""
    is_guessed = table.topic is Topic.OVERTIME or (table.topic is Topic.ORDERS and not table.columns.has("job"))
    if is_guessed and not table.is_titled(table.topic):
        title = table.block.title
        notes.doubt(
            f"{table.topic} in {title}",
            f"{table.block.label} is read as a table of {table.topic}, though its title does not say so",
            Answer.for_column(title, None, IGNORE),
        )


def _names_in(chosen: Mapping[Topic, list[Claim]], *fields: str) -> set[str]:
    """Return the names in the columns of these fields, in lower case."""
    tables = [claim.table for claims in chosen.values() for claim in claims]
    columns = [(table, column) for table in tables for column in table.columns.used if column.field in fields]
    return {str(value).casefold() for table, column in columns for value in table.block.given(column.position)}


def _with_owners(table: Table, chosen: Mapping[Topic, list[Claim]]) -> Table:
    """In a table of hours, a column "name" may hold people, machines or holidays. Without it, a row is for all."""
    if table.topic not in _HOURS or table.columns.has("machine", "person"):
        return table
    for column in table.columns.spare:
        if column.heading.words not in ("name", "names", "who") or table.renaming.of(column.header) is not None:
            continue
        names = {str(value).casefold() for value in table.block.given(column.position)}
        is_of_absences = re.search(ABSENCES, heading(table.block.title).words)
        if is_of_absences or names & _names_in(chosen, "person", "operator", "setter", "tool"):
            return table.with_field(column, "person")
        if names & _names_in(chosen, "machine"):
            return table.with_field(column, "machine")
    return table


def _with_skills(table: Table, chosen: Mapping[Topic, list[Claim]]) -> Table:
    """In a table of people, a column that is named as a machine, or as what some work asks for, is that skill."""
    if table.topic is not Topic.PEOPLE:
        return table
    asked = _names_in(chosen, "operator", "setter", "needs", "machine")
    names = {name.strip() for cell in asked for name in (cell, *re.split(r"[;|,+&:]|\d *[x×] | or ", cell))}
    spare = [column for column in table.columns.spare if table.renaming.of(column.header) is None]
    return table.taking([column for column in spare if column.header.casefold() in names])


def _note_ignored(block: Block, found: Mapping[Topic, list[Claim]], options: Options, notes: Notes) -> None:
    topic = next((topic for topic, claims in found.items() for claim in claims if claim.table.block is block), None)
    label = block.label or "the table"
    if topic in (*_WORK_TOPICS, *_TWO_MATRICES):
        asked = options.sheet is not None
        remark = "" if asked else "another sheet has the operations"
    else:
        asked = False
        texts = [block.title, *(header.text for header in block.headers)]
        remark = next(filter(None, map(advice.not_modelled, texts)), advice.MAY_MATTER)
        if topic in _TWO_LISTS:
            remark = f"it seems to hold {topic} that do not match the operations, and may change the answer"
    item = Ignored(label, remark, asked, block.title)
    if describes(block.title):
        item = item._replace(remark="it describes", is_harmless=True)
    headers = [repr(header.text) for header in block.headers if header.text]
    answers = [Answer.for_column(block.title, None, str(ours)) for ours in (*_BESIDE_THE_WORK, IGNORE)]
    notes.ignored.append(item._replace(cells=headers[:6], answers=answers))


def mapping_of(blocks: Sequence[Block], options: Options, notes: Notes) -> BookMapping:
    """Return what the blocks are read as. Each block and each column is noted as used, or named as ignored."""
    wanted = []
    for block in blocks:
        if block.label and renaming_for(block.title, options).topic_of(block.title) == IGNORE:
            notes.ignored.append(Ignored(block.label, asked=True, sheet=block.title))
        else:
            wanted.append(block)
    found = _by_topic(wanted, options)
    chosen = _chosen(found, _the_work(found, wanted, options))
    matrix = None
    if Topic.LINE in chosen:
        line, matrix = with_matrix(chosen[Topic.LINE][0].table, wanted, options, notes)
        chosen[Topic.LINE] = [Claim(LINE, line)]
    used = [claim.table.block for claims in chosen.values() for claim in claims]
    for block in wanted:
        if block not in used and not (matrix and block.sheet is matrix.sheet):
            _note_ignored(block, found, options, notes)
    for claims in chosen.values():
        tables = [_with_skills(_with_owners(claim.table, chosen), chosen) for claim in claims]
        claims[:] = [Claim(claim.layout, review.reviewed(table, notes)) for claim, table in zip(claims, tables)]
        for claim in claims:
            _doubt_topic(claim.table, notes)
            review.account(claim.table, claim.layout.taken_as, notes)
    return BookMapping(chosen, matrix)
