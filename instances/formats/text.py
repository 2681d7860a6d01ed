"""Bytes to text, however the file was saved."""

import codecs
import re
import warnings

from instances.errors import InputError
from instances.formats import code_pages
from instances.formats.reading import unknown_format

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it begins with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def _code_page(data: bytes) -> str:
    """Only names depend on it, so a guess is told to the user, not refused."""
    page = code_pages.likeliest(data[: 2**20])
    warnings.warn(
        f"the file is not Unicode and was read as {page}; if names look wrong, give encoding= (--encoding)",
        stacklevel=2,
    )
    return page


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    if head.count(0) * 4 > len(head):
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if 0 in head:
        raise unknown_format(": this is not a text file or a workbook (xlsx, xls or ods)")
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        # UTF-8 with a stray byte is an error to name, not another code page.
        text = data[: 2**20].decode("utf-8", "replace")
        broken = text.count("\ufffd")
        return "utf-8" if len(re.findall(r"[^\x00-\x7f]", text)) - broken >= max(1, broken) else _code_page(data)
    return "utf-8"


def decode(data: bytes, encoding: str | None = None) -> str:
    """The file's text, with every line ending as a line feed."""
    encoding = encoding or _encoding(data)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not {encoding} text; give encoding= (--encoding)") from None
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
