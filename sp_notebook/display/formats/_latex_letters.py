"""Definitions that let pdfLaTeX print characters which a document has not set up. It would otherwise stop at them."""

from __future__ import annotations

import unicodedata

_ABOVE = dict(zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c", "`'^~=u.\"rHv", strict=True))
_BELOW = dict(zip("\u0323\u0327\u0328\u0331", "dckb", strict=True))
_HORN, _HOOK = "\u031b", "\u0309"
#: Letters that are not a plain letter with accents.
_BUILT = {
    "ħ": r"\rlap{\raise.5ex\hbox{\kern.03em-}}h",
    "Ħ": r"\rlap{\kern.03em\vrule width.7em height1.25ex depth-1.17ex}H",
    "ŧ": r"\rlap{\kern.02em-}t",
    "Ŧ": r"\rlap{\raise.3ex\hbox{\kern.2em-}}T",
    "ŀ": r"l\textperiodcentered",
    "Ŀ": r"\rlap{\kern.3em\raise.3ex\hbox{\textperiodcentered}}L",
    "ĸ": r"\textsc{k}",
    "ŉ": "'n",
    "ɛ": r"$\varepsilon$",
}
#: LaTeX knows these commands, but its default font encoding lacks them. The T1 encoding has them.
_ONLY_IN_T1 = {
    **dict(zip("ÐðÞþĐđŊŋ", ("DH", "dh", "TH", "th", "DJ", "dj", "NG", "ng"), strict=True)),
    **dict(zip("«»‹›", ("guillemetleft", "guillemetright", "guilsinglleft", "guilsinglright"), strict=True)),
    **{"\u201a": "quotesinglbase", "\u201e": "quotedblbase"},
}
_ADVICE = "% Stand-ins for characters that are not set up. LuaLaTeX, with a font that has them, prints the real ones."


def definitions(text: str) -> str:
    """Lines to put before the text. Each takes effect only where the document has no definition of its own."""
    signs = sorted(sign for sign in set(text) if not sign.isascii())
    lines = [
        rf"\ProvideTextCommandDefault{{\{name}}}{{\UseTextSymbol{{T1}}{{\{name}}}}}"
        for sign, name in _ONLY_IN_T1.items()
        if sign in signs
    ]
    if "\u0328" in unicodedata.normalize("NFKD", "".join(signs)):
        lines.append(r"\ProvideTextCommandDefault{\k}{\UseTextAccent{T1}{\k}}")
    lines += [
        rf"\expandafter\providecommand\csname u8:\detokenize{{{sign}}}\endcsname{{\mbox{{{_stand_in(sign)}}}}}"
        for sign in signs
        if sign > "\xff" and sign not in _ONLY_IN_T1
    ]
    return "\n".join([_ADVICE, *lines, ""]) if lines else ""


def _stand_in(sign: str) -> str:
    """A Latin letter built from its parts. Anything else prints as its code."""
    code = f"[U+{ord(sign):04X}]"
    if sign in _BUILT:
        return _BUILT[sign]
    parts = unicodedata.normalize("NFKD", sign)
    letter, marks = parts[0], parts[1:]
    if parts.isascii() and parts.isalpha():
        return parts
    if not (letter.isascii() and letter.isalpha()) or {*marks} - {*_ABOVE, *_BELOW, _HORN, _HOOK}:
        return code
    above = [mark for mark in marks if mark in _ABOVE or mark == _HOOK]
    lift = 0.6 if letter.isupper() else 0.0  # in ex
    built = rf"\{letter}" if above and letter in "ij" else letter
    for place, mark in enumerate(above):
        if place == 0 and mark in _ABOVE:
            built = rf"\{_ABOVE[mark]}{{{built}}}"
        else:  # TeX's own accents do not stack
            accent = r"\raise1.15ex\hbox{\tiny ?}" if mark == _HOOK else rf"\{_ABOVE[mark]}{{}}"
            built = rf"\ooalign{{\hidewidth\raise{lift + 0.45 * place:g}ex\hbox{{{accent}}}\hidewidth\cr {built}\cr}}"
    for mark in marks:
        if mark in _BELOW:
            built = rf"\{_BELOW[mark]}{{{built}}}"
    return rf"{built}\kern-.12em\raise{lift - 0.2:g}ex\hbox{{'}}\kern-.1em" if _HORN in marks else built
