"""Read a magic line that failed as it was probably meant: pasted from a document, or written as Python."""

import difflib
import os
import re
import shlex
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from sp_notebook._code import flag, flag_value, spelled
from sp_notebook._errors import SplitPlotError
from sp_notebook.notebook._commands._flags import COLUMN_FLAGS, FLAGS, READING, parse, split
from sp_notebook.notebook._commands._request import Request
from sp_notebook.notebook._sources import COMMANDS

_QUOTATION = re.compile(r"""(?<![^\s=\[({,])["'“”„«‘’‚]\s*(.*?)\s*["'”“»’‘](?![^\s,:\])}])""")
_DASHED = re.compile(r"([-‐‑‒–—−]+)([^\W\d][\w‐‑–—-]*)[=:]?(.*)")

_QUOTES = "Quotation marks must be straight ones, not curly."
_DASHES = "A flag starts with two plain hyphens."
_KEYWORDS = "A magic takes flags, not Python keywords."
_SPACES = "A name with spaces needs quotes round it."
_LISTS = "Several columns are joined by commas alone, with no spaces or brackets."
_NUMBERS = "A number is written with a decimal point and no percent sign."
_ORDER = "The command comes before the table."


@dataclass
class Rereading:
    """One line, read forgivingly. Only a line that failed is read so, and the result is only ever offered."""

    cell: str | None
    variables: Mapping[str, Any]
    slips: list[str] = field(default_factory=list)  # a sentence for each slip that was met

    def mended(self, line: str) -> str:
        """The line as it should be written."""
        words = split(self._plain(line))
        start = next((at for at, word in enumerate(words) if self._opens_the_flags(words, at)), len(words))
        command, data = self._command_and_data([word.rstrip(",") for word in words[:start]])
        known = FLAGS[command or "analyze"]
        given = self._grouped(words[start:], known)
        if not data and given and len(given[-1][1]) > 1 and self._is_data(given[-1][1][-1]):
            data = [given[-1][1].pop()]
        opening = [command, *map(flag_value, data)]
        reading = [self._written(name, values, []) for name, values in given if name in (*READING, "example")]
        columns = self._columns(" ".join([*opening[1:], *reading]))
        return " ".join(filter(None, [*opening, *(self._written(name, values, columns) for name, values in given)]))

    def _plain(self, line: str) -> str:
        def straight(quotation: re.Match[str]) -> str:
            if {quotation[0][0], quotation[0][-1]} <= {"'", '"'}:
                return quotation[0]
            self.slips.append(_QUOTES)
            return shlex.quote(quotation[1])

        if re.search(r"[^\S \t]", line):
            self.slips.append("The line holds a space that is not a plain one.")
        return _QUOTATION.sub(straight, re.sub(r"\s", " ", line))

    def _is_data(self, word: str) -> bool:
        return word in self.variables or os.path.exists(os.path.expanduser(word))

    def _opens_the_flags(self, words: list[str], at: int) -> bool:
        word, has_value = words[at], at + 1 < len(words)
        is_keyword = "=" in word or (has_value and any(word in known for known in FLAGS.values()))
        return bool(_DASHED.fullmatch(word)) or (is_keyword and not self._is_data(word))

    def _command_and_data(self, words: list[str]) -> tuple[str, list[str]]:
        command = ""
        if words and words[0] in COMMANDS:
            command = words.pop(0)
        elif len(words) > 1 and words[-1] in COMMANDS:
            command = words.pop()
            self.slips.append(_ORDER)
        elif len(words) > 1 and not self._is_data(words[0]) and (close := _nearest(words[0], COMMANDS)):
            command, words = close, words[1:]
        if len(words) > 1 and self._is_data(" ".join(words)):
            self.slips.append(_SPACES)
            words = [" ".join(words)]
        return command, words

    def _grouped(self, words: list[str], known: Iterable[str]) -> list[tuple[str, list[str]]]:
        """Each flag's keyword with the words that follow it."""
        given: list[tuple[str, list[str]]] = []
        has_dashes = any(map(_DASHED.fullmatch, words))
        for at, word in enumerate(words):
            name, equals, value = word.partition("=")
            following = "".join(words[at + 1 : at + 2])
            is_named = equals or following.startswith("=") or (following and not has_dashes and name in known)
            awaits_a_value = given and not given[-1][1]
            if dashed := _DASHED.fullmatch(word):
                dashes, typed, value = dashed.groups()
                name = re.sub(r"\W", "_", typed)
                if dashes != "--" or name != typed.replace("-", "_"):
                    self.slips.append(_DASHES)
                given.append((_nearest(name, known) or name, [value] if value else []))
            elif not given or (is_named and not awaits_a_value and _nearest(name, known)):
                self.slips.append(_KEYWORDS)
                given.append((_nearest(name, known) or name, [value] if value else []))
            elif awaits_a_value and word.startswith("="):
                self.slips.append(_KEYWORDS)
                given[-1][1].extend(filter(None, [word[1:]]))
            else:
                given[-1][1].append(word)
        return given

    def _columns(self, source: str) -> list[str]:
        """Of the table that these words name, if it can be read."""
        try:
            data, options = parse("analyze", split(source))
            return list(Request("analyze", data, self.cell, options, self.variables).table.frame.columns)
        except SplitPlotError:
            return []

    def _written(self, name: str, words: list[str], columns: list[str]) -> str:
        if not words:
            return spelled(name)
        text = " ".join(words)
        text = text if text in columns else text.rstrip(",") or text
        if name in COLUMN_FLAGS:
            names = self._names(text, columns)
            if len(words) > 1:
                self.slips.append(_SPACES if len(names) == 1 else _LISTS)
            return flag(name, [names] if name == "units" else names)
        if text.startswith("{") and text.endswith("}"):
            self.slips.append(_KEYWORDS)
            text = re.sub(r",\s+", ",", re.sub(r":\s*", "=", text[1:-1]))
        elif name == "alpha" and (number := re.fullmatch(r"(\d*[.,]?\d+) ?(%?)", text)) and {*text} & {*",%"}:
            self.slips.append(_NUMBERS)
            level = float(number[1].replace(",", ".")) / (100 if number[2] else 1)
            text = f"{min(level, 1 - level):.6g}"
        elif len(words) > 1:
            self.slips.append(_SPACES)
        return flag(name, text.strip("[]") if name == "terms" else text)

    def _names(self, text: str, columns: list[str]) -> list[str]:
        if text in columns:
            return [text]
        if text[:1] + text[-1:] in ("[]", "()"):
            self.slips.append(_LISTS)
            text = text[1:-1]
        names = []
        for part in filter(None, map(str.strip, text.split(","))):
            if part not in columns and {*part.split()} <= {*columns}:
                names += part.split()
            else:
                names.append(_nearest(part, columns) or part)
        return names


def _nearest(word: str, choices: Iterable[str]) -> str | None:
    """Stricter than a hint, since it goes into a line that will be run as it stands."""
    folded = {choice.casefold(): choice for choice in choices}
    close = difflib.get_close_matches(word.casefold(), folded, n=1, cutoff=0.8)
    return word if word in choices else next((folded[key] for key in close), None)


def explained(
    error: SplitPlotError, line: str, cell: str | None, variables: Mapping[str, Any], attempt: Callable[[str], None]
) -> SplitPlotError:
    """The error, or if the line has slips, one that names them and offers a mended line that `attempt` has run."""
    rereading = Rereading(cell, variables)
    try:
        mended = rereading.mended(line)
    except SplitPlotError:
        return error
    if not rereading.slips:
        return error
    slips = " ".join(dict.fromkeys(rereading.slips))
    offered = f"{'%splitplot' if cell is None else '%%splitplot'} {mended}"
    try:
        attempt(mended)
    except SplitPlotError as further:
        return SplitPlotError(f"{slips} Read as `{offered}`, the line still has a problem. {further}")
    return SplitPlotError(f"{slips} Did you mean this?\n    {offered}")
