"""Which encoding a file is in. Unicode marks itself; a Windows code page has to be guessed."""

import codecs
import re
import unicodedata
from collections.abc import Callable
from functools import partial

from cpmodel.errors import InputError, warn

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_SAMPLE_LINES = 500
_LEAST_PLAUSIBLE = 0.7
_FOREIGN_WORD = re.compile(r"(?<![A-Za-z])[A-Za-z]*[^\x00-\x7f][A-Za-z\x80-\U0010ffff]*")
_PUNCTUATION = re.compile("[\xa0\u2013\u2014\u2018\u2019\u201c\u201d\u201e«»°€§·…№\uff08\uff09]")
_SAVE_AGAIN = "save it as UTF-8 (in Excel: CSV UTF-8), or give its encoding"


def _well_cased(word: str) -> bool:
    return word.islower() or word.istitle() or word.replace("ß", "").isupper()


def _latin(letters: str, word: str) -> bool:
    accented = [letter for letter in word if not letter.isascii()]
    return (
        set(accented) <= set(letters + letters.upper())
        and (len(accented) < len(word) or len(word) == 1)
        and _well_cased(word)
    )


def _script(letters: str, word: str) -> bool:
    return bool(re.fullmatch(f"[{letters}]+", word, re.IGNORECASE)) and _well_cased(word)


def _common(encoding: str, first: int, last: int, word: str) -> bool:
    """Whether a word has only everyday characters, which each standard keeps in one range."""
    codes = (int.from_bytes(character.encode(encoding, "replace")) for character in word)
    return not re.search("[a-z]", word) and all(
        code < 0x80 or first <= code <= last for code in codes
    )


def _spelling(test: Callable[..., bool], page: str, *alphabets: str) -> list[tuple[str, Callable]]:
    return [(page, partial(test, alphabet)) for alphabet in alphabets]


# A code page and a test for a word of one language. Among equals the first wins.
_LANGUAGES: list[tuple[str, Callable[[str], bool]]] = [
    *_spelling(_latin, "cp1252", "äöüßéèâ", "àâçéèêëîïôùûüœ", "æøåäöéšž", "áéíóúñü", "àèéìòù"),
    *_spelling(_latin, "cp1252", "áàâãçéêíóôõú"),
    *_spelling(_latin, "cp1250", "ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž"),
    *_spelling(_latin, "cp1250", "áéíóöőúüű", "čćđšž", "ăâîşţ"),
    *_spelling(_latin, "cp1254", "çğİ\u0131öşüâ"),
    *_spelling(_latin, "cp1257", "āčēģīķļņšūž", "ąčęėįšųūž", "äõöüšž"),
    *_spelling(_latin, "cp1252", "àáâãäåæçèéêëìíîïñòóôõöøùúûüßœšž"),
    *_spelling(_script, "cp1251", "\u0430-\u045f\u0491"),
    *_spelling(_script, "cp1253", "\u03ac-\u03ce"),
    ("cp949", partial(_common, "cp949", 0xB0A1, 0xC8FE)),
    ("cp932", partial(_common, "cp932", 0x8140, 0x9872)),
    ("gbk", partial(_common, "gb2312", 0xA1A1, 0xF7FE)),
    ("cp950", partial(_common, "cp950", 0xA140, 0xC67E)),
]


def unicode_encoding(data: bytes, source: str) -> str | None:
    """The Unicode encoding of `data`, or None if it is in a code page."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    start = data[:200]
    if start.count(0) > len(start) / 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    if data.isascii():
        return "utf-8"
    try:
        data.decode()
    except UnicodeDecodeError as error:
        text = _sample(data).decode(errors="replace")
        broken = text.count("\ufffd")
        if sum(not character.isascii() for character in text) - broken > broken:
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{source}, row {line}: UTF-8 is mixed with another encoding; retype the row"
            ) from None
        return None
    return "utf-8"


def guess_code_page(data: bytes, source: str, known_text: str = "") -> str:
    """The code page in which `data` spells words of `known_text`, or else of some language."""
    sample = _sample(data)
    known = set(_foreign_words(unicodedata.normalize("NFC", known_text)))
    guesses = []
    for page, is_word in _LANGUAGES:
        try:
            words = _foreign_words(sample.decode(page))
        except UnicodeDecodeError:
            continue
        plausible = sum(map(is_word, words)) / len(words) if words else 1.0
        guesses.append((len(known.intersection(words)), plausible, page, words))
    if guesses:
        matches, plausible, page, words = max(guesses, key=lambda guess: guess[:2])
        if matches or not words:
            return page
        if plausible >= _LEAST_PLAUSIBLE:
            examples = ", ".join(map(repr, words[:3]))
            warn(
                f"{source}: not UTF-8, so read as {page}, which gives {examples}; "
                f"if that is wrong, {_SAVE_AGAIN}"
            )
            return page
    raise InputError(f"{source}: not UTF-8, and its encoding is unclear; {_SAVE_AGAIN}")


def decode(data: bytes, source: str, encoding: str | None = None) -> str:
    """`data` as text. `encoding` is the code page to use if the file is not in Unicode."""
    encoding = unicode_encoding(data, source) or encoding or guess_code_page(data, source)
    try:
        return data.decode(encoding)
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}; use a name such as 'cp1252'") from None
    except UnicodeDecodeError as error:
        raise InputError(
            f"{source}: byte {error.start + 1} is not {encoding} text; {_SAVE_AGAIN}"
        ) from None


def _sample(data: bytes) -> bytes:
    lines = [line for line in data.splitlines() if not line.isascii()]
    return b"\n".join(lines[:_SAMPLE_LINES])


def _foreign_words(text: str) -> list[str]:
    return list(dict.fromkeys(_FOREIGN_WORD.findall(_PUNCTUATION.sub(" ", text))))
