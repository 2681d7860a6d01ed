"""From grids to a problem, stage by stage. Each table and column is either used or named as ignored."""

from collections.abc import Sequence
from functools import partial

import attrs

from instances.errors import InputError, listed, one_of
from instances.formats.open_points import ON_SHEET, Answer, UnsureError
from instances.formats.reading import IGNORE, Notes, Options
from instances.formats.tables import lines
from instances.formats.tables.grid.grids import Sheet
from instances.formats.tables.joins import shops
from instances.formats.tables.joins.account import account_of
from instances.formats.tables.meaning.blocks import TITLE_ROWS, Block, blocks_of
from instances.formats.tables.meaning.fields import Topic
from instances.formats.tables.meaning.mapping import BookMapping, mapping_of
from instances.formats.tables.meaning.renaming import check_all_occur, key_of, renaming_for
from instances.formats.tables.typed import recording
from instances.formats.tables.typed.records import Settings
from instances.hoist import HoistLine
from instances.problem import Problem


def read_problem(sheets: Sequence[Sheet], options: Options, notes: Notes, name: str = "") -> Problem:
    """Return the shop or the hoist line in these sheets, which are stage 1."""
    if options.instance is not None:
        raise InputError("instance applies to text and JSON files of many shops; a workbook takes sheet= (--sheet)")
    options = with_mapping_for(sheets, options)
    blocks = blocks_in(sheets, options, notes)
    _check_saved_mapping(blocks, options)
    mapping = mapping_of(blocks, options, notes)
    if mapping.of(Topic.LINE):
        return _hoist_line(mapping, options, notes)
    records = recording.records_of(mapping, options, notes)
    book = shops.joined(records, options, notes)
    shop = shops.shop_of(book, name)
    notes.account = partial(account_of, records, book.orders, shop)
    return shop


def with_mapping_for(sheets: Sequence[Sheet], options: Options) -> Options:
    """Let a mapping of one table serve a file of one sheet whatever its title, which may change with each export."""
    with_rows = [sheet for sheet in sheets if sheet.rows]
    if len(with_rows) != 1 or len(options.saved) != 1:
        return options
    (saved,) = options.saved.values()
    return attrs.evolve(options, saved={with_rows[0].title: saved, **options.saved})


def blocks_in(sheets: Sequence[Sheet], options: Options, notes: Notes) -> list[Block]:
    """Return the tables of all sheets, and check that the user's options name only what is there."""
    if options.sheet is not None:
        one_of(options.sheet, [sheet.title for sheet in sheets], "sheet")
    blocks = []
    for sheet in sheets:
        is_flow_shop = options.format == "flowshop" and options.sheet in (None, sheet.title)
        blocks += blocks_of(sheet, renaming_for(sheet.title, options), flow_shop=is_flow_shop)
    notes.headers += [sheet.title for sheet in sheets]
    notes.headers += [text for block in blocks for text in (block.title, *(header.text for header in block.headers))]
    notes.headers += [
        f"{block.title}{ON_SHEET}{header.text}" for block in blocks for header in block.headers if block.title
    ]
    if options.columns:  # a header that the user names may stand in a row that was not taken for the header
        notes.headers += [str(cell) for sheet in sheets for row in sheet.rows[:TITLE_ROWS] for cell in row.filled]
    if not options.shares_columns:
        check_all_occur(options.columns, notes.headers)
    return blocks


def _check_saved_mapping(blocks: Sequence[Block], options: Options) -> None:
    """Refuse a file that lacks what a saved mapping reads. To go on without a deviation would make a plan look safe."""
    by_title = {key_of(block.title): block for block in blocks}
    found = [saved for title, saved in options.saved.items() if key_of(title) in by_title]
    for title, saved in options.saved.items():
        block = by_title.get(key_of(title))
        read = [header for header, ours in saved.columns.items() if ours != IGNORE]
        if saved.topic == IGNORE or not (saved.topic or read) or (block is None and saved in found):
            continue
        advice = "if it is gone for good, say so to cpmodels check --ask"
        if block is None:
            raise UnsureError(
                f"the mapping has a table {title!r}, but the file has only {listed(map(repr, by_title))}; {advice}"
            ).offering(Answer("it is gone for good", "columns", IGNORE, title))
        headers = {key_of(header.text) for header in block.headers}
        renaming = renaming_for(title, options)
        lost = [header for header in read if key_of(header) not in headers and not renaming.ignores(header)]
        if lost:
            raise UnsureError(
                f"{block.header_row.place}: the mapping reads column {listed(map(repr, lost))}, which is not there; "
                f"{advice}"
            ).offering(Answer("it is gone for good", "columns", IGNORE, title, lost[0]))


def _hoist_line(mapping: BookMapping, options: Options, notes: Notes) -> HoistLine:
    entries = mapping.of(Topic.LINE)[0].table.entries()
    cells = recording.numeric_cells(entries)
    if mapping.travel:
        cells += mapping.travel.filled
    reader = recording.cell_reader(cells, mapping, options, notes, Settings())
    return lines.hoist_line(entries, mapping.travel, reader)
