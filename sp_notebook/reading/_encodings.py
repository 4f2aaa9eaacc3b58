"""Bytes of text in any encoding, as UTF-8."""

from __future__ import annotations

import codecs
import re
import unicodedata

from sp_notebook._audience import either
from sp_notebook._code import setting
from sp_notebook._errors import SplitPlotError
from sp_notebook.text._message import Message, WordedNotice, noted

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"), (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
]  # fmt: skip
_WESTERN = "àâçéèêëîïôùûüœ äöüß áéíñóúü¿¡ áâãàçéêíóôõú àèéìòù åäöé æøåé áðéíóúýþæö äöõüšž àçèéíïòóú"
#: Legacy code pages, likeliest first, with the letters beyond ASCII of each language written in one.
CODE_PAGES = {
    "cp1252": _WESTERN,
    "cp1250": "áčďéěíňóřšťúůýž áäčďéíĺľňóôŕšťúýž ąćęłńóśźż áéíóöőúüű čćđšž ăâîşţ",
    "cp1254": "çğıöşüâ",
    "cp1257": "ąčęėįšųūž āčēģīķļņšūž",
    "cp1251": "абвгдеёжзийклмнопрстуфхцчшщъыьэюя абвгґдеєжзиіїйклмнопрстуфхцчшщьюя",
    "cp1253": "αβγδεζηθικλμνξοπρσςτυφχψωάέήίόύώϊϋ",
    "mac_roman": _WESTERN,
    "cp850": _WESTERN,
    "cp932": "",
    "cp949": "",
    "gb18030": "",
    "cp950": "",
    "cp1255": "אבגדהוזחטיךכלםמןנסעףפץצקרשת",
    "cp1256": "ءآأؤإئابةتثجحخدذرزسشصضطظعغفقكلمنهوىيپچژکگ",
    "cp874": "".join(map(chr, range(0xE01, 0xE4D))),
}
#: In a code page of two bytes to a character, the range that holds the everyday ones.
_EVERYDAY = {
    "cp932": (b"\x81\x40", b"\x9f\xfc"),
    "cp949": (b"\xb0\xa1", b"\xc8\xfe"),
    "gb18030": (b"\xb0\xa1", b"\xd7\xf9"),
    "cp950": (b"\xa4\x40", b"\xc6\x7e"),
}
_SIGNS = "°µ¹²³¯±×½¼¾‰€£–—‘’“”«»…•®™ºª·\xa0"
_INSIDE_A_WORD = re.compile(r"[^\W\d_][°¹³¯½¼¾‰€£‘“”«»…•®™ºª¿¡][^\W\d_¹²³]")


def as_utf8(content: bytes | str, encoding: str | None, notices: list[WordedNotice]) -> bytes:
    """The text in UTF-8, with no byte-order mark or padding. An encoding that is not given is worked out."""
    if isinstance(content, str):
        return content.lstrip("\ufeff").replace("\0", "").encode(errors="replace")
    if encoding is not None or not content.isascii() or b"\0" in content[:4000]:
        content = _decode(content, encoding, notices).lstrip("\ufeff").encode(errors="replace")
    content = content.replace(b"\0", b"").rstrip(b"\x1a")  # the padding of fixed-width exports
    if re.search(rb"[\x01-\x08\x0e-\x19]", content[:4000]):
        raise SplitPlotError(
            "This is not a table in a known format. Save it as CSV, xlsx, xls or ods, or load it with pandas and pass "
            "the DataFrame."
        )
    return content


def _decode(data: bytes, encoding: str | None, notices: list[WordedNotice]) -> str:
    head = data[:4000]
    encoding = encoding or next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except (LookupError, TypeError):
        raise SplitPlotError(f"There is no encoding '{encoding}'. Try 'utf-8' or 'cp1252'.") from None
    except UnicodeError:
        if encoding:
            raise SplitPlotError(
                f"The file is not {encoding} text. Save it again as CSV UTF-8, or give the right encoding."
            ) from None
    (page, sample), *others = _likely(data).items()
    guessed = Message("tidied.encoding", encoding=page, alphabet=alphabet(page), sample=sample, way_out=_offer(others))
    notices.append(noted(guessed, serious=True))
    return data.decode(page, errors="replace")


def alphabet(page: str) -> Message:
    """The name by which people know a code page, such as 'Western European'."""
    return Message(f"alphabet.{page}")


def _offer(others: list[tuple[str, str]]) -> Message:
    """What to do about a wrong guess. `others` are the code pages that also fit, each with a sample of its words."""
    if not others:
        return Message(either("reread.save_or_give", "reread.save"))
    key = either("reread.encoding", "reread.alphabet")
    readings = [
        Message(key, sample=sample, setting=setting("encoding", page), alphabet=alphabet(page))
        for page, sample in others
    ]
    return Message(either("reread.encodings", "reread.alphabets"), readings=readings)


def _likely(data: bytes) -> dict[str, str]:
    """The code pages that give different and plausible words, best first, with a few of those words."""
    start = max(0, re.search(rb"[\x80-\xff]", data).start() - 100)  # type: ignore[union-attr]
    cells = re.split(rb"[\s,;\"]+", data[start : start + 200_000])
    words = [word for word in dict.fromkeys(cells[:-1] or cells) if not word.isascii()][:200] or cells[-1:]
    readings = {page: [word.decode(page, errors="replace") for word in words] for page in CODE_PAGES}
    readings = {page: texts for page, texts in readings.items() if "\ufffd" not in "".join(texts)}
    scores = {page: _plausibility(page, texts) for page, texts in readings.items()}
    ranked = sorted(scores, key=lambda page: -scores[page])
    likely = {tuple(readings[page]): page for page in ranked[::-1] if scores[page] >= 0.7 * scores[ranked[0]]}
    best, *others = sorted(likely.values(), key=ranked.index)[:6]
    pages = [best, *(page for page in others if "\ufffd" not in data.decode(page, errors="replace"))]
    telling = sorted(range(len(words)), key=lambda at: -len({readings[page][at] for page in pages}))[:2]
    return {page: ", ".join(readings[page][at][:30] for at in telling) for page in pages}


def _plausibility(page: str, words: list[str]) -> float:
    """The share of the characters beyond ASCII that belong to one language and stand in well-formed words."""
    total = sum(not character.isascii() for word in words for character in word) or 1
    if page in _EVERYDAY:
        low, high = _EVERYDAY[page]
        # An accent and the letter after it also make a pair of bytes.
        whole = (word for word in words if not re.search(r"[a-z][^\x00-\x7f]|[^\x00-\x7f][a-z]", word))
        pairs = (character.encode(page, errors="replace") for word in whole for character in word)
        floor = 0xA1 if page in ("cp949", "gb18030") else 0
        return sum(len(pair) == 2 and low <= pair <= high and pair[1] >= floor for pair in pairs) / total
    languages = CODE_PAGES[page].split()
    latin = unicodedata.name(languages[0][0]).startswith("LATIN")
    letters = [
        character.lower()[0].replace("i", "ı")
        for word in words
        if _well_formed(word, latin)
        for character in word
        if not character.isascii()
    ]
    return max(sum(letter in known or letter in _SIGNS for letter in letters) for known in languages) / total


def _well_formed(word: str, latin: bool) -> bool:
    """Whether the word keeps to one script, has capitals only where words do, and has no sign in its middle."""
    for part in re.findall(r"[^\W\d_]+", word):
        foreign = sum(not letter.isascii() and letter not in _SIGNS for letter in part)
        wrong_script = foreign == len(part) > 2 if latin else 0 < foreign < len(part)
        odd_capitals = foreign and not (part[1:] == part[1:].lower() or part.isupper())
        if wrong_script or odd_capitals or re.search("ς.|^[ьыЬЫъЪ]", part):
            return False
    return not _INSIDE_A_WORD.search(word)
