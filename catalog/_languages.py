"""Constants as source text in C, Fortran, Julia, MATLAB and Python."""

import hashlib
import pprint
import textwrap
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from stepsmith.catalog._constants import Constant, blocks, identifier
from stepsmith.catalog._record import Record
from stepsmith.catalog._rounding import Precision
from stepsmith.methods import LimitError

_WIDTH = 96
_FORTRAN_DIGITS = 100  # a line holds 132 characters
_FORTRAN_LINES = 250  # a statement may be continued 255 times
_FORTRAN_KINDS = {"single": "6, 37", "double": "15, 307", "extended": "18", "quad": "33, 4931"}
_C_TYPES = {
    "single": ("float", "f"),
    "double": ("double", ""),
    "extended": ("long double", "L"),
    "quad": ("_Float128", "f128"),
}


def _banner(precision: Precision) -> str:
    return f"Written by stepsmith. Coefficients are correctly rounded to {precision}."


def _body(
    records: Sequence[Record],
    comment: str,
    number: Callable[[Any], str],
    declare: Callable[[Constant], str],
) -> Iterator[str]:
    """Yield comments and declarations. `declare` gets each constant with its numbers as text."""

    def written(value: Any, rank: int) -> Any:
        if rank:
            return [written(item, rank - 1) for item in value]
        return int(value) if isinstance(value, int) else number(value)

    for block in blocks(records):
        yield ""
        yield from map(comment.format, block.comments)
        for constant in block.constants:
            if constant.remark:
                yield comment.format(constant.remark.replace("*/", "* /").replace("/*", "/ *"))
            yield declare(constant._replace(value=written(constant.value, constant.rank)))


def _filled(items: Sequence[str], indent: str, *, joint: str = ",", end: str = "") -> str:
    """Join items, breaking lines between them; `end` marks a line that is continued."""
    lines = [""]
    for item in items:
        if lines[-1] and len(indent + lines[-1] + item) > _WIDTH - 4:
            lines.append("")
        lines[-1] += f"{item}{joint} "
    return f"{end}\n{indent}".join(line.rstrip() for line in lines).removesuffix(joint or " ")


def _listed(items: Sequence[str], brackets: str, indent: str = "", end: str = "") -> str:
    """Write a list on one line if it is short, and else on lines of its own."""
    body = _filled(items, indent + "    ", end=end)
    if indent or ("\n" not in body and len(body) < _WIDTH // 2):
        return brackets[0] + body.replace(f"\n{indent}    ", f"\n{indent} ") + brackets[1:]
    return f"{brackets[0]}{end}\n    {body}{brackets[1:]}"


def c_header(records: Sequence[Record], precision: Precision, name: str) -> str:
    kind, suffix = _C_TYPES[precision.name]

    def declare(constant: Constant) -> str:
        label, value, rank, _ = constant
        if isinstance(value, int):
            return f"enum {{ {label} = {value} }};"
        if rank == 2:
            rows = "".join(f"    {_listed(row, '{}', '    ')},\n" for row in value)
            label, value = f"{label}[{len(value)}][{len(value[0])}]", f"{{\n{rows}}}"
        elif rank:
            label, value = f"{label}[{len(value)}]", _listed(value, "{}")
        return f"static const {kind} {label} = {value};"

    body = "\n".join(_body(records, "/* {} */", lambda x: precision.literal(x) + suffix, declare))
    # The digest lets two exports with one file name be included together.
    guard = f"{identifier(name)[:40]}_{hashlib.sha256(body.encode()).hexdigest()[:8]}_H".upper()
    return f"/* {_banner(precision)} */\n#ifndef {guard}\n#define {guard}\n{body}\n\n#endif\n"


def fortran_module(records: Sequence[Record], precision: Precision, name: str) -> str:
    if precision.shown_digits > _FORTRAN_DIGITS:
        raise LimitError(f"A line of Fortran has room for {_FORTRAN_DIGITS} digits at most.")
    pieces = 0

    def array(items: list[str]) -> tuple[str, str]:
        """Return private arrays for as much as one statement cannot hold, and the constructor."""
        nonlocal pieces
        if (whole := _listed(items, "[]", end=" &")).count("\n") < _FORTRAN_LINES:
            return "", whole
        ahead, labels = "", []
        for start in range(0, len(items), _FORTRAN_LINES):
            pieces += 1
            labels.append(f"piece{pieces}")
            part = _listed(items[start : start + _FORTRAN_LINES], "[]", end=" &")
            ahead += f"real(wp), parameter, private :: {labels[-1]}(*) = {part}\n"
        return ahead, _listed(labels, "[]", end=" &")

    def declare(constant: Constant) -> str:
        label, value, rank, _ = constant
        if isinstance(value, int):
            return f"integer, parameter :: {label} = {value}"
        if not rank:
            gap = " " if len(label + value) < _WIDTH - 30 else " &\n    "
            return f"real(wp), parameter :: {label} ={gap}{value}"
        if rank == 1:
            ahead, whole = array(value)
            gap = " &\n    " if len(label + whole.partition("\n")[0]) > _WIDTH - 30 else " "
            return f"{ahead}real(wp), parameter :: {label}({len(value)}) ={gap}{whole}"
        shape = f"{len(value)}, {len(value[0])}"
        rows = ", &\n    ".join(_filled(row, "    ", end=" &") for row in value)
        ahead, whole = "", f"[ &\n    {rows}]"
        if rows.count("\n") >= _FORTRAN_LINES:
            ahead, whole = array([entry for row in value for entry in row])
        reshaped = f"reshape({whole}, &\n    [{shape}], order=[2, 1])"
        return f"{ahead}real(wp), parameter :: {label}({shape}) = {reshaped}"

    body = "\n".join(_body(records, "! {}", lambda x: precision.literal(x) + "_wp", declare))
    module = identifier(name)[:50].lower()
    if module in ("wp", "reshape") or f" :: {module}" in body.lower():
        module += "_constants"
    kind = f"selected_real_kind({_FORTRAN_KINDS[precision.name]})"
    inner = f"implicit none\ninteger, parameter, private :: wp = {kind}\n{body}"
    inner = textwrap.indent(inner, "  ")
    return f"! {_banner(precision)}\nmodule {module}\n{inner}\nend module {module}\n"


def julia_source(records: Sequence[Record], precision: Precision, name: str) -> str:
    def number(value: Any) -> str:
        text = precision.literal(value)
        if precision.is_wide:
            return f'BigFloat("{text}"; precision={precision.bits})'
        if precision.name == "single":
            return text.replace("e", "f") if "e" in text else text + "f0"
        return text

    def declare(constant: Constant) -> str:
        label, value, rank, _ = constant
        if rank == 2 and len(value[0]) == 1:  # a literal with one column would be a vector
            value = f"reshape({_listed([row[0] for row in value], '[]')}, :, 1)"
        elif rank == 2:
            value = "[\n" + "".join(f"    {' '.join(row)}\n" for row in value) + "]"
        elif rank:
            value = _listed(value, "[]")
        return f"const {label} = {value}"

    return "\n".join([f"# {_banner(precision)}", *_body(records, "# {}", number, declare), ""])


def matlab_script(records: Sequence[Record], precision: Precision, name: str) -> str:
    def number(value: Any) -> str:
        text = precision.literal(value)
        return f"vpa('{text}', {precision.shown_digits})" if precision.is_wide else text

    def declare(constant: Constant) -> str:
        label, value, rank, _ = constant
        if rank == 2:
            rows = (_filled(row, "     ", end=" ...") for row in value)
            value = "[\n" + "".join(f"    {row};\n" for row in rows) + "]"
        elif rank:
            value = _listed(value, "[]", end=" ...")
        if precision.name == "single" and isinstance(value, str):
            value = f"single({value})"
        return f"{label} = {value};"

    needs = ["% vpa needs the Symbolic Math Toolbox."] * precision.is_wide
    lines = [f"% {_banner(precision)}", *needs, *_body(records, "% {}", number, declare)]
    return "\n".join([*lines, ""])


def python_module(records: Sequence[Record], precision: Precision, name: str) -> str:
    def number(value: Any) -> str:
        text = precision.literal(value)
        return f'Decimal("{text}")' if precision.is_wide else text

    def declare(constant: Constant) -> str:
        label, value, rank, _ = constant
        if rank == 2:
            value = "[\n" + "".join(f"    {_listed(row, '[]', '    ')},\n" for row in value) + "]"
        elif rank:
            value = _listed(value, "[]")
        return f"{label} = {value}"

    head = [
        f'"""{_banner(precision)}\n',
        "RECORDS holds each method whole, with exact coefficients, properties and provenance.",
        '"""',
        *(["", "from decimal import Decimal"] if precision.is_wide else []),
    ]
    whole = {record.name: record.to_json() for record in records}
    table = pprint.pformat(whole, indent=1, width=_WIDTH, compact=True, sort_dicts=False)
    return "\n".join(
        [*head, *_body(records, "# {}", number, declare), "", f"RECORDS = {table}", ""]
    )
