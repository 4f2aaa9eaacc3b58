"""What the name of a column suggests, by the words in `_vocabulary.ini`."""

from __future__ import annotations

import re
import unicodedata
from configparser import ConfigParser
from functools import cache, lru_cache
from importlib.resources import files


def words_of(name: str) -> list[str]:
    """The words in a column's name, in small letters and without accents."""
    plain = unicodedata.normalize("NFKD", name.replace("ß", "ss")).encode("ascii", "ignore").decode()
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", plain)]


@cache
def _vocabulary() -> dict[str, tuple[frozenset[str], list[str]]]:
    """Each kind's words, and those of them that may stand inside a longer one."""
    parser = ConfigParser()
    parser.read_string(files("sp_notebook.reading").joinpath("_vocabulary.ini").read_text(encoding="utf-8"))
    entries = {kind: " ".join(parser[kind].values()).split() for kind in parser.sections()}
    return {kind: (frozenset(words), [w[:-1] for w in words if w[-1] == "*"]) for kind, words in entries.items()}


@lru_cache(maxsize=4096)
def kinds_of(name: str) -> tuple[str, ...]:
    """Every kind of column that has a word in the name."""
    tokens = words_of(name)
    known, joined = _vocabulary(), "".join(tokens)
    words = {t if any(t in whole for whole, _ in known.values()) else t.removesuffix("s") for t in tokens}
    return tuple(kind for kind, (whole, stems) in known.items() if words & whole or any(s in joined for s in stems))
