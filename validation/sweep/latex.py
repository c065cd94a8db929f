"""A table as LaTeX. It needs only the package booktabs, and no cell is read as markup."""

import re
import unicodedata
from collections.abc import Sequence

from edgeplace.models.tabular import Table, printable

FIRST_LINE = r"% Written by edgeplace. It needs \usepackage{booktabs}."
_SPECIAL = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[*`"},  # after a rule, \\, ! or ?
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
}
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
# What pdfLaTeX's default fonts have, once accents are taken apart from their letters.
_LATIN = re.compile(
    "[ -~ßøØæÆœŒłŁ°±\u00d7\u2013\u2014\u2018\u2019\u201c\u201d]"
    "|[A-Za-z][\u0300-\u0303\u0308\u030a\u030c\u0327]"
)


def booktabs(table: Table, text_columns: int) -> str:
    """The columns after the text are numbers. A first cell that is not empty starts a group."""

    def line(cells: Sequence[str], numbers: Sequence[str] = ()) -> str:
        return " & ".join([*map(escaped, cells), *map(_number, numbers)]) + r" \\"

    alignment = ("l" * text_columns).ljust(len(table.header), "r")
    lines = [FIRST_LINE, *(f"% {escaped(text)}" for text in (table.title, *table.notes))]
    lines += [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", line(table.header), r"\midrule"]
    has_groups = not all(row[0] for row in table.rows)
    for number, row in enumerate(table.rows):
        if number and row[0] and has_groups:
            lines.append(r"\addlinespace")
        lines.append(line(row[:text_columns], row[text_columns:]))
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])


def escaped(text: str) -> str:
    """Text that LaTeX prints as it is."""
    characters = unicodedata.normalize("NFC", printable(text).replace("\u00b5", "\u03bc"))
    return re.sub("-(?=-)", "-{}", "".join(map(_character, characters)))


def _character(character: str) -> str:
    if character in _SPECIAL:
        return _SPECIAL[character]
    parts = unicodedata.normalize("NFD", character) if character < "\u0180" else character
    if _LATIN.fullmatch(parts):
        return character
    if character in _GREEK:
        name = unicodedata.name(character).split()[-1].replace("LAMDA", "LAMBDA")
        return f"$\\{name.title() if character.isupper() else name.lower()}$"
    # XeLaTeX and LuaLaTeX take any character. pdfLaTeX would stop, so it prints the code.
    return rf"\ifdefined\Umathchar{{}}{character}\else(U+{ord(character):04X})\fi{{}}"


def _number(cell: str) -> str:
    if cell == "-":
        return "--"
    cell = re.sub(r"e([-+]\d+)", lambda e: rf"$\times10^{{{int(e[1])}}}$", escaped(cell))
    return re.sub("(^| )-", r"\1$-$", cell)
