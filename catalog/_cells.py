"""Cut the text of a tableau into rows of numbers, whatever its separators and decoration."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from stepsmith.catalog._text import UNDECODED
from stepsmith.methods import CatalogError, InputError, LimitError, exact
from stepsmith.methods._numbers import Number
from stepsmith.methods._parser import FRACTION_GLYPHS, MAX_LENGTH, MINUS_SIGNS
from stepsmith.methods._runge_kutta import MAX_STAGES

MAX_LINES = 10_000

_PLAIN = str.maketrans(
    dict.fromkeys("│┃║¦∣｜", "|")
    | dict.fromkeys(MINUS_SIGNS, "-")
    | dict.fromkeys("\u00a0\u2002\u2003\u2007\u3000\f\v", " ")
    | dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff")
    | dict.fromkeys("“”", '"')
    | FRACTION_GLYPHS
    | {chr(0xFF10 + digit): str(digit) for digit in range(10)}
)
# A spreadsheet's #DIV/0!, #N/A or ##### is a broken entry, not a comment.
_COMMENT = re.compile(r"(?:^|(?<=\s))(?:#(?![A-Z/0]+[!?]|N/A|#+[,;\t])|%|!|^//).*")
_STROKES = "-=_\u2015\u2500-\u257f"
_RULE = re.compile(rf"[{_STROKES}+|:,;\"\s]*")
_LATEX_RULE = re.compile(r"\\(?:hline|midrule)|\\cline\{[^{}]*\}")
_LATEX_NOISE = re.compile(
    r"\\begin\{(?:array|tabular)\}\{[^{}]*\}|\\(?:begin|end)\{[\w*]+\}|\\(?:top|bottom)rule"
    r"|\\(?:left|right|displaystyle|textstyle)|\\[][,;! ]|\$"
)
_WORD = re.compile(r"[^\W\d_]{2,}")
_NUMERIC_WORDS = {"sqrt", "cbrt", "root", "rootof", "sin", "cos", "tan", "pi"}
_MAIN = r"b(?:_?[ij]|\^?t|ᵀ)?|weights?|y_?1?"
_EMBEDDED = r"b(?:[-_ ]?(?:hat|star|embedded)|\^?\*|\^|\u0302)(?:_?[ij])?|embedded|ŷ_?1?"
_LABEL = re.compile(
    rf"""[\s"|,;]*(?:(?P<b_hat>{_EMBEDDED})|(?P<b>{_MAIN}))"?(?:\s*[:=]|(?=[\s|,;&]))""", re.I
)
_DATE = re.compile(
    r"\d{1,4}([-/.])\d{1,2}\1\d{2,4}|\d{1,2}[-. ]+[^\W\d]{3}|[^\W\d]{3}[-. ]\d{2}|0\d/\d\d"
)
_COMMA_IN_CALL = re.compile(r"root(?:of)?\(|[(),]")
_HELD_COMMA = "\ue000"


@dataclass
class Row:
    """One line of numbers, and what its marks say of it."""

    line: int
    texts: list[str]
    values: list[Number] = field(default_factory=list)
    #: Whether the first entry is a node; None if the line does not show it.
    has_node: bool | None = None
    #: Whether the place of the node is left empty, as it is beside the weights.
    indented: bool = False
    label: str | None = None
    below_rule: bool = False


class LineError(Exception):
    """A fault in one line. The reader adds the name of the file."""

    def __init__(self, line: int, cause: str, kind: type[InputError] = CatalogError) -> None:
        super().__init__(f"line {line}: {cause}")
        self.kind = kind


def read_rows(text: str) -> list[Row]:
    """Return the rows of numbers, without titles, comments, rules and blank lines."""
    lines = list(_lines(text))
    numeric = [i for i, (_, line) in enumerate(lines) if line and not _is_prose(line)]
    if not numeric:
        return []
    if numeric[0]:
        _check_headings(*next((pair for pair in lines[: numeric[0]][::-1] if pair[1]), (0, "")))
    for number, line in lines[numeric[-1] + 1 :]:
        if line and not re.match(r"\W*[^\W\d]{3}", line):  # only a caption may follow
            raise LineError(number, f"{line.strip()[:40]!r} is neither numbers nor a caption.")
    rows, bodies, ruled = [], [], False
    for number, line in lines[numeric[0] : numeric[-1] + 1]:
        if line:
            label = _LABEL.match(line)
            rows.append(Row(number, [], label=label and label.lastgroup, below_rule=ruled))
            bodies.append(
                re.sub(r"[^|,;\t]", "", label[0]) + line[label.end() :] if label else line
            )
        ruled = not line
    if len(rows) > MAX_STAGES + 2:
        raise LineError(rows[-1].line, f"the limit is {MAX_STAGES} stages.", LimitError)
    _split(rows, bodies)
    _read_decimal_commas(rows)
    for row in rows:
        row.values = [_value(cell, row.line) for cell in row.texts]
    return rows


def _check_headings(number: int, line: str) -> None:
    """Refuse columns that their headings show to be in another order than c, a1, a2, …"""
    matches = re.finditer(r"(?<!\w)(?:c(?:_?i)?|a_?i?(\d{1,3}))(?!\w)", line, re.I)
    places = [int(match[1] or -1) for match in matches]
    if places != sorted(places):
        raise LineError(number, "the columns must come in the order c, a1, a2, and so on.")


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """Yield each line that holds anything, with its number. A rule is an empty string."""
    latex = "&" in text and "\\\\" in text
    for number, line in enumerate(text.translate(_PLAIN).split("\n", MAX_LINES), 1):
        if number > MAX_LINES:
            raise LineError(number, f"the limit is {MAX_LINES} lines.", LimitError)
        if len(line) > 10 * MAX_LENGTH:
            raise LineError(number, f"the limit is {10 * MAX_LENGTH} characters.", LimitError)
        line = _COMMENT.sub("", line)
        for part in _from_latex(line) if latex else [line]:
            if not _RULE.fullmatch(part):
                yield number, part
            elif re.search(f"[{_STROKES}]", part):
                yield number, ""


def _from_latex(line: str) -> list[str]:
    line = re.sub(r"\\\\(?:\[[^][]*\])?", "\n", line)
    line = _LATEX_NOISE.sub("", _LATEX_RULE.sub("\n---\n", line))
    line = re.sub(r"\\(?:wide)?hat\s*\{?b\}?", "bhat", line)
    line = re.sub(r"\\[dt]?frac\s*(\d)\s*(\d)", r"\1/\2", line)
    for _ in range(8):  # from the innermost braces outwards
        line = re.sub(r"\\sqrt\s*(?:\{([^{}]*)\}|(\d))", r"sqrt(\1\2)", line)
        line = re.sub(r"\\[dt]?frac\s*\{([^{}]*)\}\s*\{([^{}]*)\}", r"((\1)/(\2))", line)
        line = re.sub(r"\^\{([^{}]*)\}", r"^(\1)", line)
    return re.sub(r"\\cdot|\\times", "*", line).replace("\\pi", "pi").split("\n")


def _is_prose(line: str) -> bool:
    """Tell a title, a row of headings or a caption from a row of numbers with a slip in it."""
    pieces = re.findall(r"[^\s,;|&\"]+", line)
    wordy = [piece for piece in pieces if _has_word(piece) or re.fullmatch(r"[^\W\d]\w*", piece)]
    numbers = [piece for piece in pieces if piece not in wordy[:50] and re.search(r"\d", piece)]
    if _LABEL.match(line) and numbers and len(wordy) <= 2:
        return False
    opens_with_word = bool(wordy) and wordy[0] == pieces[0]
    return len(wordy) + opens_with_word > len(numbers) + pieces.count("0")


def _has_word(piece: str) -> bool:
    words = _WORD.findall(re.sub(r"(?<=[\d.])_\w+", "", piece).lower())
    return not _NUMERIC_WORDS.issuperset(words) or UNDECODED * 2 in piece


def _split(rows: list[Row], bodies: list[str]) -> None:
    """Fill in the cells of each row, and note what bars and empty cells say of the nodes."""
    bodies = [_hold_commas(body) for body in bodies]
    if all(re.fullmatch(r"\s*\|.*\|\s*", body) for body in bodies):  # a frame, as in Markdown
        bodies = [body.strip()[1:-1] for body in bodies]
    separator = _separator(bodies)
    barred = separator != "|" and any("|" in body for body in bodies)
    for row, body in zip(rows, bodies, strict=True):
        if barred and "|" in body:
            left, _, right = body.partition("|")
            node = [cell for cell in _cells(left, separator, row.line) if cell]
            if len(node) > 1:
                raise LineError(row.line, "only one number, the node, may stand left of the bar.")
            cells = _cells(right, separator, row.line)
            row.texts = node + (cells[1:] if cells[:1] == [""] else cells)
            row.has_node, row.indented = bool(node), not node
        else:
            row.texts = _cells(body, separator, row.line)
        if len(row.texts) > MAX_STAGES + 50:
            raise LineError(row.line, f"the limit is {MAX_STAGES} stages.", LimitError)
    blanks = [next((i for i, cell in enumerate(row.texts) if cell), 0) for row in rows]
    margin = min((n for n, row in zip(blanks, rows, strict=True) if not row.label), default=0)
    for row, blank in zip(rows, blanks, strict=True):
        if blank == margin + 1 and not row.label:
            row.has_node, row.indented = False, True
        row.texts = row.texts[min(blank, margin + 1) :]
        if "" in row.texts:
            place = row.texts.index("") + min(blank, margin + 1) + 1
            raise LineError(row.line, f"cell {place} is empty; write 0 if it is zero.")
        if not row.texts:
            raise LineError(row.line, "the row holds no number.")


def _hold_commas(body: str) -> str:
    """Hide the commas of root(2, 3), which separate no cells."""
    calls: list[bool] = []

    def held(match: re.Match[str]) -> str:
        if match[0].endswith("("):
            calls.append(match[0] != "(")
        elif match[0] == ")" and calls:
            calls.pop()
        return _HELD_COMMA if match[0] == "," and any(calls) else match[0]

    return _COMMA_IN_CALL.sub(held, body)


def _separator(bodies: list[str]) -> str:
    """Return the character between cells; a space stands for any run of white space."""
    bare = [re.sub(r'"[^"]*"', "0", body) for body in bodies]
    for separator in "&;":
        if any(separator in body for body in bare):
            return separator
    if any(body.count("|") > 1 for body in bare):
        return "|"
    side_by_side = re.compile(r"[\d.)] +[-+]?[\d.(√]")
    spaced = any(side_by_side.search(body) for body in bare)
    loose_comma = any(re.search(r"(?<!\d),|,(?!\d)", body) for body in bare)
    if not loose_comma and any("\t" in body.strip() for body in bare):
        aligned = spaced and not any(re.search(r"\d \d+/", body) for body in bare)
        return " " if aligned else "\t"
    return "," if loose_comma or (not spaced and any("," in body for body in bare)) else " "


def _cells(body: str, separator: str, line: int) -> list[str]:
    if separator == " ":
        cells = _spaced_cells(body.replace('"', " "), line)
    else:
        try:
            cells = next(csv.reader([body], delimiter=separator, skipinitialspace=True), [])
        except csv.Error as error:
            raise LineError(line, f"{error}.") from None
    cells = [cell.strip().lstrip("'=").strip('"') for cell in cells]
    for cell in cells:
        if re.search(r"[\d.)] +[-+][\d.(√]", cell) and separator != " ":
            raise LineError(line, f"{cell[:40]!r} may be one entry or two; remove the space.")
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _spaced_cells(body: str, line: int) -> list[str]:
    """Split at white space, except within brackets and around an operator that stands alone."""
    pieces = re.findall(r"([ \t]*)([^ \t]+)", body)
    cells: list[str] = []
    for i, (gap, piece) in enumerate(pieces):
        last = cells[-1] if cells else ""
        if last.count("(") > last.count(")") or last.endswith(tuple("+-*/^√·×")):
            cells[-1] += " " + piece
        elif last and piece[0] in "*/^·×":
            cells[-1] += piece
        elif last and piece in ("+", "-") and i + 1 < len(pieces):
            next_gap, following = pieces[i + 1]
            if len(gap.expandtabs()) > len(next_gap.expandtabs()):
                cells.append(piece)
            elif re.search(r"[√π(]|pi", last + following):
                cells[-1] += " " + piece
            else:
                raise LineError(
                    line,
                    f"'{last[-30:]} {piece} {following[:30]}' may be one entry or two; "
                    "close the gap after the sign, or put the entry in brackets.",
                )
        else:
            cells.append(piece)
    return cells


def _read_decimal_commas(rows: list[Row]) -> None:
    """Turn decimal commas into points, if they cannot be marks between thousands."""
    cells = [(row.line, cell) for row in rows for cell in row.texts]
    commas = [(line, cell) for line, cell in cells if "," in cell]
    if commas:
        line, cell = commas[0]
        if any("." in other for _, other in cells):
            raise LineError(line, f"{cell[:40]!r} has a comma, but other entries have points.")
        thousands = re.compile(r"(?<![\d,])[1-9]\d{0,2}(?:,\d{3})+(?![\deE])")
        if not any("," in thousands.sub("", other) for _, other in commas):
            raise LineError(
                line,
                f"the comma in {cell[:40]!r} may mark decimals or thousands; "
                "write a decimal point, or no mark.",
            )
    for row in rows:
        row.texts = [cell.replace(",", ".").replace(_HELD_COMMA, ",") for cell in row.texts]


def _value(cell: str, line: int) -> Number:
    if UNDECODED in cell:
        raise LineError(line, "a character is not UTF-8; save the file as UTF-8.")
    if _DATE.fullmatch(cell):
        raise LineError(line, f"{cell!r} looks like a fraction that a spreadsheet made a date of.")
    if re.fullmatch(r"\([\d.]+\)", cell):
        raise LineError(line, f"{cell[:40]!r} may be a spreadsheet's negative; write its sign.")
    try:
        return exact(cell)
    except InputError as error:
        kind = LimitError if isinstance(error, LimitError) else CatalogError
        raise LineError(line, str(error)[0].lower() + str(error)[1:], kind) from None
