"""Reading an update equation from text. Its syntax tree is walked, and never run."""

import ast
import re
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

from stepsmith.methods._errors import InputError, LimitError
from stepsmith.methods._numbers import Number, Reader, is_zero, tidy
from stepsmith.methods._updates import NAME, Quantity, Update, Weights, weights_of

_MAX_LENGTH = 4000
_MAX_TERMS = 400
_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[^\W\d]\w*|\*\*|\S")
_CALLS = ("f", "F", "sqrt", "cbrt", "sin", "cos", "tan", "root", "rootof")
_SPELLINGS = str.maketrans({"\u2212": "-", "·": "*", "^": "**", "²": "**2"})
# Each matrix, with the part of an Update that it makes and the powers of h that scale it.
_MATRICES = {"M": ("mass", 0), "C": ("damping", 1), "K": ("stiffness", 2)}
_RESERVED = ("h", "t", "n", "f", "F", *_MATRICES)
_ONE = Fraction(1)


class _Term(NamedTuple):
    """matrix · vector · h^power. The vector is a Quantity, ("f", x), ("F", time) or ("t", 0)."""

    matrix: str = ""
    vector: Any = None
    power: int = 0


_Form: TypeAlias = dict[_Term, Number]


def _is_reserved(name: str) -> bool:
    return name in _RESERVED or bool(NAME.fullmatch(name))


def parameter_names(text: str) -> set[str]:
    """Return the names in an equation that can only be parameters."""
    names = {token for token in _TOKEN.findall(text.translate(_SPELLINGS)) if token.isidentifier()}
    return {name for name in names - {*_CALLS, "pi"} if not _is_reserved(name)}


def parse_update(text: str, reader: Reader) -> Update:
    """Read one equation; `reader` reads its coefficients."""
    if len(text) > _MAX_LENGTH:
        raise LimitError(f"An equation of {len(text)} characters is above {_MAX_LENGTH}.")
    try:
        sides = text.translate(_SPELLINGS).split("=")
        if len(sides) != 2:
            raise InputError("it needs exactly one equals sign")
        left, right = (_Side(side, reader).form for side in sides)
        return _update(_add(left, right, -1))
    except (SyntaxError, RecursionError, MemoryError):
        cause = "a bracket or an operand is missing, or a name is a Python keyword"
    except InputError as error:
        cause = str(error).rstrip(".")
    raise InputError(f"Cannot read the equation {text.strip()[:100]!r}: {cause}.")


def _with_products(text: str) -> str:
    """Write out the products that are implied by writing factors side by side."""
    result = [""]
    for token in _TOKEN.findall(text):
        if not (token[0].isalnum() or token[0] in "_.+-*/()[],"):
            raise InputError(f"{token!r} is not allowed")
        last = result[-1]
        ends = last[-1:].isalnum() or last[-1:] in (")", "]", ".", "_")
        if ends and last not in _CALLS and (token[0].isalnum() or token[0] in "(._"):
            result.append("*")
        result.append(token)
    return " ".join(result).strip()


class _Side:
    """One side of an equation, as a sum of terms."""

    def __init__(self, text: str, reader: Reader) -> None:
        self._text, self._reader = _with_products(text), reader
        match ast.parse(self._text).body:
            case [ast.Expr(value=node)]:
                self.form = self._read(node)
            case _:
                raise SyntaxError

    def _source(self, node: ast.expr) -> str:
        return ast.get_source_segment(self._text, node) or ""

    def _read(self, node: ast.expr) -> _Form:
        if not any(isinstance(x, ast.Name) and _is_reserved(x.id) for x in ast.walk(node)):
            return _add({}, {_Term(): self._reader.number(self._source(node))})
        match node:
            case ast.Name(id="h"):
                return {_Term(power=1): _ONE}
            case ast.Name(id=name) if name in _MATRICES:
                return {_Term(name, None, -_MATRICES[name][1]): _ONE}
            case ast.Name(id=name) if "_" in name:
                return _quantity(name, None)
            case ast.Name(id=name):
                raise InputError(f"{name} needs an index, as in d[n+1], f(d[n+1]) or F(t[n+1])")
            case ast.Subscript(value=ast.Name(id=name), slice=index):
                return _indexed(name, self._source(index).replace(" ", ""))
            case ast.Call(func=ast.Name(id="f" | "F" as name), args=[argument], keywords=[]):
                return _call(name, self._read(argument))
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() as op, operand=operand):
                return _add({}, self._read(operand), -1 if isinstance(op, ast.USub) else 1)
            case ast.BinOp(left=left, op=op, right=right):
                return _combine(self._read(left), op, self._read(right))
        raise InputError(f"{self._source(node).replace(' ', '')} is not linear in d, v and a")


def _quantity(name: str, offset: int | None) -> _Form:
    quantity = Quantity(name, offset)
    return {_Term("", quantity, -quantity.level): _ONE}


def _indexed(name: str, index: str) -> _Form:
    if not re.fullmatch(r"n(\+1|-[1-9][0-9]?)?", index):
        raise InputError(
            f"the index {index} is not one of n+1, n, n-1, ...; write a value between steps "
            "as a weighted mean, or as a stage such as v_half"
        )
    offset = int(index[1:] or 0)
    if name == "t":
        return {_Term("", ("t", 0), 1): _ONE, _Term(power=1): Fraction(offset)}
    if name in ("f", "F"):
        return _call(name, _indexed("d" if name == "f" else "t", index))
    if not NAME.fullmatch(name):
        raise InputError(f"{name} takes no index; quantities are named like d, v, a or a_aux")
    return _quantity(name, offset)


def _call(name: str, form: _Form) -> _Form:
    argument: Weights | Number
    if name == "F":
        argument = tidy(form.pop(_Term(power=1), 0))
        if form != {_Term("", ("t", 0), 1): 1}:
            raise InputError("F takes a time, such as t[n+1] or t[n] + h/2")
    elif all(isinstance(t.vector, Quantity) and not (t.matrix or t.power) for t in form):
        argument = weights_of((term.vector, weight) for term, weight in form.items())
    else:
        raise InputError("f takes a displacement, such as d[n+1] or d[n] + h v[n]/2")
    return {_Term("", (name, argument), -2): _ONE}


def _add(first: _Form, second: _Form, sign: int = 1) -> _Form:
    total = {t: first.get(t, 0) + sign * second.get(t, 0) for t in first | second}
    if len(total) > _MAX_TERMS:
        raise InputError(f"it has more than {_MAX_TERMS} terms")
    return {term: weight for term, weight in total.items() if not is_zero(weight)}


def _combine(left: _Form, op: ast.operator, right: _Form) -> _Form:
    if isinstance(op, ast.Add | ast.Sub):
        return _add(left, right, 1 if isinstance(op, ast.Add) else -1)
    if isinstance(op, ast.Pow):
        (term, weight), exponent = _scalar(left), _scalar(right)
        if exponent[0].power or exponent[1] not in range(-4, 5) or abs(term.power) != 1:
            raise InputError("a power must be one of h, with a whole exponent from -4 to 4")
        return {_Term(power=term.power * int(exponent[1])): weight ** int(exponent[1])}
    if isinstance(op, ast.Div):
        term, weight = _scalar(right)
        right = {_Term(power=-term.power): 1 / weight}
    elif not isinstance(op, ast.Mult):
        raise InputError("the operators are +, -, *, / and ^")
    total: _Form = {}
    for a, x in left.items():
        for b, y in right.items():
            if (a.matrix and b.matrix) or (a.vector and b.vector):
                raise InputError(
                    "it multiplies two matrices or two quantities (d, v, a and names that "
                    "begin d_, v_ or a_ are quantities, never parameters)"
                )
            product = _Term(a.matrix or b.matrix, a.vector or b.vector, a.power + b.power)
            total[product] = total.get(product, 0) + x * y
    return _add({}, total)


def _scalar(form: _Form) -> tuple[_Term, Number]:
    if len(form) != 1 or any(term.matrix or term.vector for term in form):
        raise InputError("divisors and powers may hold only h and nonzero numbers")
    return next(iter(form.items()))


def _update(form: _Form) -> Update:
    parts: dict[str, Any] = {}
    for (matrix, vector, _), weight in form.items():
        if isinstance(vector, Quantity):
            part, entry = _MATRICES[matrix][0] if matrix else "kinematic", (vector, weight)
        elif vector and vector[0] != "t" and not matrix:
            part = "forces" if vector[0] == "f" else "loads"
            entry = vector[1], weight if part == "forces" else -weight
        else:
            raise InputError("every term must be a quantity, a matrix times one, f(...) or F(...)")
        parts[part] = (*parts.get(part, ()), entry)
    if len({term.power for term in form}) > 1:
        raise InputError("its terms differ in their units, so a factor h is missing or extra")
    return Update(**parts)
