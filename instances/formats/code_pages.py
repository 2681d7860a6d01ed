"""Which Windows code page a file is in.

Statistics need more text than a few short names. So each page must first give words that its languages could have.
"""

import re
from collections.abc import Callable

_LATIN = ("cp1252", "cp1250", "cp1254", "cp1257")  # the Western one is by far the most common
_WORD = re.compile(r"[^\x00-\x7f]+")
# Of a Hangul syllable's 28 endings, nouns use a few after any of the 21 vowels, and two more after a plain one.
_USUAL_ENDINGS, _FURTHER_ENDINGS, _PLAIN_VOWELS = (0, 1, 4, 8, 16, 21), (17, 19), (0, 4, 5, 6, 8, 13, 18, 20)


def _is_latin(text: str) -> bool:
    """No stray sign stands inside a word."""
    return all(sign.isalpha() for sign in re.findall(r"(?<=[a-zA-Z])[^\x00-\x7f’–\xa0](?=[a-z])", text))


def _words(text: str) -> list[str]:
    return _WORD.findall(re.sub("[№°«»–—’\xa0]", " ", text))


def _is_cased(word: str) -> bool:
    return word.isalpha() and (word.isupper() or word[1:] == word[1:].lower())


def _is_cyrillic(text: str) -> bool:
    odd = r"^[ыьъ]|[аеиоуыэюя][ыьъ]|[бвгджзклмнпрстфхцчшщ]й|[^аеёиіїєоуыэюяъьр]{5}"
    return all(_is_cased(word) and not re.search(odd, word.lower()) for word in _words(text))


def _is_greek(text: str) -> bool:
    """A longer word in small letters has one accent, and ς comes only last."""

    def accented(word: str) -> bool:
        return word.isupper() or len(re.findall("[άέήίόύώΐΰ]", word.lower())) in (1, len(word) > 4)

    return all(_is_cased(word) and "ς" not in word[:-1] and accented(word) for word in _words(text))


def _is_usual_syllable(sign: str) -> bool:
    start, ending = divmod(ord(sign) - ord("가"), 28)
    return "가" <= sign <= "힣" and ending in _USUAL_ENDINGS + _FURTHER_ENDINGS * (start % 21 in _PLAIN_VOWELS)


def _is_korean(text: str) -> bool:
    usual = [_is_usual_syllable(sign) for sign in "".join(_words(text)) if sign.isalpha()]
    return _is_common("cp949", 0xA1, 0xC8, 0xA1)(text) and sum(usual) >= 0.9 * len(usual)


def _is_common(page: str, first: int, last: int, least_second: int = 0) -> Callable[[str], bool]:
    """Asian pages keep their everyday characters together: those whose first byte lies in this range."""

    def test(text: str) -> bool:
        codes = [sign.encode(page, "replace") for sign in "".join(_words(text))]
        common = [len(code) == 2 and first <= code[0] <= last and code[1] >= least_second for code in codes]
        return sum(common) >= (0.95 if page == "cp949" else 0.7) * len(common)

    return test


# Where several fit, the one with the stricter test comes first.
_OTHER_SCRIPTS: dict[str, Callable[[str], bool]] = {
    "cp1253": lambda text: _is_greek(text) and len(re.findall("[άέήίόύώ]", text)) > 1,
    "cp1251": _is_cyrillic,
    "cp932": _is_common("cp932", 0x81, 0x98),
    "cp949": _is_korean,
    "gbk": _is_common("gbk", 0xA1, 0xD7, 0xA1),
    "cp950": _is_common("cp950", 0xA1, 0xC6),
}


def _fits(sample: bytes, page: str) -> bool:
    text = sample.decode(page, "replace")
    return "\ufffd" not in text and _OTHER_SCRIPTS.get(page, _is_latin)(text)


def _by_statistics(sample: bytes) -> list[str]:
    from charset_normalizer import from_bytes

    return [match.encoding for match in from_bytes(sample, cp_isolation=[*_LATIN, *_OTHER_SCRIPTS], threshold=0.5)]


def likeliest(data: bytes) -> str:
    words = dict.fromkeys(word for word in re.split(rb"[\x00-\x1f,;\"]+", data) if not word.isascii())
    sample = b" ".join(list(words)[:2000])
    # Accented letters stand among plain ones; other scripts come in runs.
    if not re.search(rb"[\x80-\xff]{4}|(?<![a-zA-Z\x80-\xff])[\x80-\xff]{2,3}(?![a-zA-Z])|(?:[\x81-\x9f].){3}", sample):
        return next((page for page in (*_LATIN[:2], *_OTHER_SCRIPTS) if _fits(sample, page)), _LATIN[0])
    fitting = [page for page in _OTHER_SCRIPTS if _fits(sample, page)]
    if len(sample) > 200 or not fitting:
        ranked = _by_statistics(sample)
        fitting = [page for page in ranked if page in fitting] or ranked or fitting
    return fitting[0] if fitting else _LATIN[0]
