"""Tables as LaTeX that needs no package and fits an article's page, whatever the names in them."""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from lbic.postprocess.report.exhibits import Table, TableCell

TEXT_WIDTH, PIECE_HEIGHT = 345, 470  # points. The first is that of the article class, which is 550 high
LEAST_WRAPPED = 50  # points for a column whose text wraps
# A tabular can't break. A long table is several, with this command between them.
BREAK = r"""% Between two pieces, the page may break. In a table environment, a new one begins.
\gdef\lbicsplit#1{\def\lbicname{#1}%
\expandafter\ifx\csname @currenvir\endcsname\lbicname\end{#1}\begin{#1}[p]\centering\fi}%
\gdef\lbicbreak{\par\ifvmode\lbicsplit{table}\lbicsplit{table*}\fi\medskip}%
"""
SYMBOLS = {
    **{character: "\\" + character for character in "&%#_{}"},
    **{character: f"{{{character}}}" for character in "[]*`"},  # no option of \\, and no ligature
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}",
    "<": r"\textless{}", ">": r"\textgreater{}", '"': r"\texttt{\char34}", "'": "{'}",
    "$": r"$\$$",  # the text symbol may come from a bitmap font

    "–": "--", "—": "---", "…": r"\dots{}", "−": "$-$", "×": r"$\times$", "·": r"$\cdot$", "±": r"$\pm$",
    "∞": r"$\infty$", "★": r"$\star$", "≈": r"$\approx$", "≤": r"$\le$", "≥": r"$\ge$", "→": r"$\to$",
    "ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "æ": r"\ae{}", "Æ": r"\AE{}", "ł": r"\l{}", "Ł": r"\L{}",
    "λ": r"$\lambda$", "Λ": r"$\Lambda$", "µ": r"$\mu$",  # Unicode's names are "lamda" and "micro"
}  # fmt: skip
GREEK = "αβγδεζηθικμνξπρστυφχψωΓΔΘΞΠΣΥΦΨΩ"  # those that TeX has a command for
ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)


def _character(character: str) -> str:
    if character in SYMBOLS:
        return SYMBOLS[character]
    if character.isascii() and character.isprintable():
        return character
    if character in GREEK:
        name = unicodedata.name(character).split()[-1].lower()
        return f"$\\{name.capitalize() if character.isupper() else name}$"
    letter, *accents = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(accents) == 1 and accents[0] in ACCENTS:
        return f"\\{ACCENTS[accents[0]]}{{{letter}}}"
    return f"{{[}}U+{ord(character):04X}{{]}}"  # pdfLaTeX's own fonts lack it


def escaped(text: str) -> str:
    pieces = re.split("(?<=-)(?=-)", text)  # TeX would join two hyphens
    return "{}".join("".join(map(_character, piece)) for piece in pieces)


def _cell(entry: TableCell) -> str:
    text = escaped(entry.text)
    if entry.look:
        text = f"\\{'textbf' if entry.look == 'best' else 'textit'}{{{text}}}"
    if entry.mark:
        text = f"\\textsuperscript{{{escaped(entry.mark)}}}{text}"
    return f"{text} {{\\scriptsize({escaped(entry.note)})}}" if entry.note else text


class Size(NamedTuple):
    command: str
    character: float  # its mean width in points, like the next two
    padding: float  # on each side of a cell
    line: float


SIZES = [Size("", 5.3, 6, 12), Size(r"\footnotesize", 4.5, 3, 9.5), Size(r"\scriptsize", 4.1, 2, 8)]


def _length(entry: TableCell) -> float:
    """In characters. Bold ones are wider."""
    return (
        len(entry.mark)
        + len(entry.text) * (1.15 if entry.look == "best" else 1)
        + len(entry.note)
        + 3 * bool(entry.note)
    )


def _layout(table: Table) -> tuple[Size, dict[int, float]]:
    """The largest size at which the table fits, and the width of each column of text that has to wrap."""
    rows = [list(map(TableCell, table.header)), *(row for group in table.groups for row in group.rows)]
    lengths = [max(map(_length, column)) for column in zip(*rows, strict=True)]
    for size in SIZES:
        widths = [size.character * length for length in lengths]
        room = TEXT_WIDTH - 2 * size.padding * len(widths)
        if sum(widths) <= room:
            return size, {}
    room -= sum(width for number, width in enumerate(widths) if number not in table.text_columns)
    wrapped, texts = {}, sorted(table.text_columns, key=widths.__getitem__)
    for place, number in enumerate(texts):
        share = max(room / (len(texts) - place), LEAST_WRAPPED)
        if widths[number] > share:
            wrapped[number] = share
        room -= min(share, widths[number])
    return size, wrapped


def _pieces(table: Table, size: Size, wrapped: dict[int, float]) -> Iterator[list[str]]:
    """The lines of each tabular. A table is cut between its groups where that is possible."""
    piece: list[str] = []
    most, used = PIECE_HEIGHT / size.line, 0
    for group in table.groups:
        lines = [
            " & ".join(rf"\raggedright {_cell(e)}" if n in wrapped else _cell(e) for n, e in enumerate(row))
            for row in group.rows
        ]
        heights = [
            max([1, *(math.ceil(size.character * _length(row[n]) / width) for n, width in wrapped.items())])
            for row in group.rows
        ]
        if group.title:
            title = rf"\rlap{{\textbf{{{escaped(group.title)}}}}}"
            lines, heights = [rf"\multicolumn{{{len(table.header)}}}{{l}}{{{title}}}", *lines], [1, *heights]
        for number, (line, height) in enumerate(zip(lines, heights, strict=True)):
            if piece and used + (height if number else sum(heights)) > most:
                yield piece
                piece, used = [], 0
            piece.append(line)
            used += height
    yield piece


def table_latex(table: Table) -> str:
    size, wrapped = _layout(table)
    kinds = dict.fromkeys(table.text_columns, "l") | {n: f"p{{{int(w)}pt}}" for n, w in wrapped.items()}
    columns = "".join(kinds.get(number, "r") for number in range(len(table.header)))
    end = " \\tabularnewline\n" if wrapped else " \\\\\n"  # \raggedright takes over the double backslash
    header = " & ".join(map(escaped, table.header))
    opening = f"\\noindent{{{size.command}\\setlength{{\\tabcolsep}}{{{size.padding}pt}}%\n"
    opening += f"\\begin{{tabular}}{{{columns}}}\n\\hline\n{header}{end}\\hline\n"
    bodies = ("".join(line + end for line in piece) for piece in _pieces(table, size, wrapped))
    tabulars = [f"{opening}{body}\\hline\n\\end{{tabular}}}}\n" for body in bodies]
    return f"% {escaped(table.title)}\n" + BREAK * (len(tabulars) > 1) + "\\lbicbreak\n".join(tabulars)


def document_latex(tables: Iterable[Table]) -> str:
    """A document that inputs the tables from its own folder."""
    parts = (f"\\subsection*{{{escaped(t.title)}}}\n\\input{{{t.stem}}}\n" for t in tables)
    return "\\documentclass{article}\n\\begin{document}\n" + "".join(parts) + "\\end{document}\n"
