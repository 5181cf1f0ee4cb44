"""Records as a JSON bundle, a CSV table and a LaTeX document."""

import csv
import io
import unicodedata
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

from stepsmith.catalog._constants import Place, exact_tree, leaves, place_text
from stepsmith.catalog._record import FORMAT, Record, dumps
from stepsmith.catalog._rounding import Precision
from stepsmith.catalog._text import one_line
from stepsmith.methods._printing import text

_PREAMBLE = r"""% Written by stepsmith.
\documentclass{article}
\usepackage[margin=2cm]{geometry}
\usepackage{amsmath,graphicx}
\renewcommand{\arraystretch}{1.4}
\setlength{\parindent}{0pt}
% Shrinks a formula that is wider than the page.
\newcommand{\fitted}[1]{\sbox0{$\displaystyle #1$}%
  \[\ifdim\wd0>\linewidth\resizebox{\linewidth}{!}{\usebox0}\else\usebox0\fi\]}
\begin{document}
"""
_LATEX = {
    **{sign: f"\\{sign}" for sign in "#$%&_{}"},
    **{sign: f"${sign}$" for sign in "<>|"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "`": r"\textasciigrave{}",
    "[": "{[}",
    "]": "{]}",
    "–": "--",
    "—": "---",
    "’": "'",
    "−": "$-$",
    "×": r"$\times$",
    "∞": r"$\infty$",
    "√": r"$\surd$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "°": r"$^\circ$",
    "²": "$^2$",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "Ø": r"\O{}",
    "ł": r"\l{}",
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"


def json_bundle(records: Sequence[Record]) -> str:
    return dumps({"format": FORMAT, "records": [record.to_json() for record in records]}) + "\n"


def csv_table(records: Sequence[Record], precision: Precision) -> str:
    """Return one row for each coefficient."""
    output = io.StringIO()
    writer = csv.writer(output, lineterminator="\n", quoting=csv.QUOTE_ALL)
    writer.writerow(["method", "entry", "decimal", "exact"])
    for record in records:
        for leaf in leaves(exact_tree(record)):
            for place, value in _scalars(*leaf):
                number = int(value) if isinstance(value, int) else precision.literal(value)
                exact = text(Fraction(value) if isinstance(value, int) else value)
                writer.writerow([_inert(record.name), place_text(place), number, f"'{exact}"])
    return output.getvalue()


def _scalars(place: Place, value: Any, rank: int) -> Iterator[tuple[Place, Any]]:
    if rank:
        for index, item in enumerate(value, 1):
            yield from _scalars((*place, index), item, rank - 1)
    elif not isinstance(value, str | None):
        yield place, value


def _inert(cell: str) -> str:
    """Keep a spreadsheet from running text as a formula."""
    cell = one_line(cell)
    return "'" + cell if cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def latex_document(records: Sequence[Record]) -> str:
    parts = [_PREAMBLE]
    for record in records:
        remarks = [summary(record), *record.properties.get("notes", [])]
        remarks += [f"{key}: {value}" for key, value in record.provenance.items()]
        parts.append(rf"\section*{{{_escaped(record.name)}}}")
        parts.append(f"\\fitted{{\n{record.method.latex()}\n}}")
        parts += [_escaped(remark) + "\n" for remark in remarks]
    return "\n".join([*parts, r"\end{document}", ""])


def summary(record: Record) -> str:
    """Return the orders and the stability of a method, as a sentence."""
    from stepsmith.catalog._choose import strongest_class

    found, parts = record.properties, [f"Order {record.properties['order']}"]
    if found.get("embedded_order") is not None:
        parts.append(f"embedded order {found['embedded_order']}")
    if "explicit" in found:
        parts.append("explicit" if found["explicit"] else "implicit")
    name = strongest_class(found)
    if name in ("A(alpha)", "L(alpha)"):
        parts.append(f"{name[0]}(α)-stable with α = {min(found['angle'], 89.99):.2f}°")
    elif name:
        parts.append(
            f"{name}ly stable" if name in ("strong", "unconditional") else f"{name}-stable"
        )
    return ", ".join(parts) + "."


def _escaped(plain: str) -> str:
    return "".join(map(_glyph, unicodedata.normalize("NFC", one_line(plain))))


def _glyph(letter: str) -> str:
    if letter in _LATEX or letter.isascii():
        return _LATEX.get(letter, letter)
    if letter in _GREEK:
        name = unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
        return f"$\\{name.title() if letter.isupper() else name}$"
    base, *marks = list(unicodedata.normalize("NFD", letter))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    return f"{{[}}U+{ord(letter):04X}{{]}}"  # plain LaTeX has no font for it
