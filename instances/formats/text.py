"""Bytes to text, however the file was saved."""

from instances.errors import InputError
from instances.formats.reading import unknown_format


def encoding_of(data: bytes) -> str:
    """Return the encoding that chardet finds."""
    import chardet

    usual = chardet.EncodingEra.MODERN_WEB
    encoding = chardet.detect(data, encoding_era=usual, prefer_superset=True, max_bytes=len(data) + 1)["encoding"]
    if encoding is None:
        raise unknown_format(": this is not a text file or a workbook (xlsx, xls or ods)")
    return encoding


def decode(data: bytes, encoding: str | None = None) -> str:
    """Return the file's text, with every line ending as a line feed."""
    encoding = encoding or encoding_of(data)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not {encoding} text; give encoding= (--encoding)") from None
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
