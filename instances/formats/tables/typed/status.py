"""Status words: whether a row's work is done."""

import re
from functools import lru_cache

from instances.errors import listed
from instances.formats.reading import Notes
from instances.formats.tables.meaning.entries import Cell, Entry
from instances.formats.tables.typed.cells import CellReader
from instances.formats.tables.typed.spellings import is_blank, is_date
from instances.formats.tables.typed.timekeeping import is_percentage
from instances.values import Time

# The short words are SAP's: confirmed, technically complete, closed, delivered, flagged for deletion; and so on.
_DONE = re.compile(
    r"done|completed?|finished|closed|shipped|delivered|cancell?ed|erledigt|fertig|abgeschlossen|storniert"
    r"|cnf|teco|clsd|dlv|dlfl|dlt"
)
_RUNNING = re.compile(r"in ?(progress|process|work|arbeit)|running|started|active|wip|frozen|fixed|locked|pcnf|pdlv")
_NO_YEAR = re.compile(r"\b(000[01]|1753|1899|190[01]|1970|2999|9999)\b")  # databases write these for no date
_OPEN = re.compile(
    r"open|new|released|planned|firm( planned)?|scheduled|unscheduled|pending|ready|waiting|queued|to ?do|created|draft"
    r"|not (yet )?(started|done|completed?|finished)|offen|freigegeben|geplant|rel|crtd|prt|prc|macm|setc|gmps|mspt"
)


@lru_cache(maxsize=1024)
def _meaning(status: str) -> str:
    """Return "done", "running", "open" or "unknown". SAP lists several words, of which the furthest counts."""
    text = re.sub(r"[\s_-]+", " ", status.lower())
    meanings = {"done": _DONE, "running": _RUNNING, "open": _OPEN}
    for meaning, words in meanings.items():
        if words.fullmatch(text):
            return meaning
    are_codes = status.isupper() and all(len(word) <= 4 and word not in ("no", "not") for word in text.split())
    for meaning, words in meanings.items():
        if are_codes and any(map(words.fullmatch, text.split())):
            return meaning
    return "unknown"


class StatusReader:
    """Reads the status of rows, and then tells of all words that it did not know."""

    def __init__(self, reader: CellReader) -> None:
        self._reader = reader
        self._unknown: dict[str, str] = {}  # each word, with the first place that has it

    def _share_done(self, cell: Cell) -> Time:
        """Return what a yes or a no, the date of completion, or a percentage says."""
        if is_blank(cell.value):
            return 0
        if is_date(cell.value):
            return int(not _NO_YEAR.search(str(cell.value)))
        if is_percentage(cell):
            return self._reader.percentage(cell)
        return int(self._reader.flag(cell))

    def done(self, entry: Entry) -> str:
        """Return the word by which the row is marked as done, or "" if it is not."""
        cell = entry.given("status")
        status = str(cell.readable()) if cell else ""
        meaning = _meaning(status) if status else "open"
        flag = entry.filled("done")
        if meaning == "done":
            return status
        share = self._share_done(flag) if flag else 0
        if share >= 1:
            return "done"
        if share:
            meaning = "running"
            status = f"{float(share):.0%} done"
        if meaning == "unknown":
            self._unknown.setdefault(status, entry.place)
        elif meaning == "running":
            self._reader.notes.doubt(
                "running",
                f"{entry.place}: work that is {status!r} is planned anew, in full; "
                f"advance() (cpmodels advance) keeps it running",
            )
        return ""

    def tell_unknown_words(self, notes: Notes) -> None:
        if self._unknown:
            notes.doubt(
                "status",
                f"{next(iter(self._unknown.values()))}: the status {listed(map(repr, self._unknown), 20)} is not "
                "known, and such rows are planned as open; write 'done' or 'cancelled' for those to leave out",
            )
