"""Separated systems: each term of the right-hand side depends on one unknown."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from stepsmith.methods._arguments import listed, positive_float
from stepsmith.methods._errors import InputError, NotApplicableError


@dataclass(frozen=True, eq=False)
class Separated:
    """The right-hand side y_i' = Σ_j F_ij(y_j) + g_i(t), which GRK methods need term by term.

    `terms(y)` returns the square matrix F, dense or sparse, whose column j depends on y_j alone.
    `forcing(t)` returns g. `scale` is the size below which a component counts as small when its
    increment vanishes: by default 1, or the size of the state if that is less. It is also a
    function f(t, y), so every other method can run it.

    >>> rotation = Separated(lambda y: [[0, y[1]], [-y[0], 0]])
    >>> rotation(0.0, np.array([1.0, 2.0]))
    array([ 2., -1.])
    """

    terms: Callable[..., Any]
    forcing: Callable[..., Any] | None = None
    scale: Any = field(default=None, kw_only=True)
    _acceleration: Callable[..., Any] | None = field(default=None, init=False, repr=False)
    _proved: bool = field(default=False, init=False, repr=False)

    def __post_init__(self) -> None:
        if not callable(self.terms):
            raise InputError("terms must be a function of y that returns the matrix of terms.")
        if self.forcing is not None and not callable(self.forcing):
            raise InputError("forcing must be a function of t that returns a vector.")
        for size in () if self.scale is None else np.ravel(self.scale):
            positive_float(size, "scale")

    def __call__(self, t: Any, y: Any, *args: Any) -> Any:
        """Return the sums of the rows, and the forcing."""
        matrix = self.terms(y, *args)
        if not hasattr(matrix, "tocsr"):
            matrix = np.array(matrix, ndmin=2)
        if matrix.shape != (np.size(y),) * 2:
            raise InputError(
                f"The matrix of terms has shape {matrix.shape}, but y has {np.size(y)} components."
            )
        total = np.asarray(matrix.sum(axis=1)).ravel()
        return total if self.forcing is None else total + self.forcing(t, *args)

    @classmethod
    def from_acceleration(cls, f: Callable[..., Any], *, scale: Any = None) -> "Separated":
        """Return the scalar equation y'' = f(y) as a system in (y, v), which GRKN methods run.

        >>> Separated.from_acceleration(lambda y: -4 * y)(0.0, np.array([1.0, 3.0]))
        array([ 3., -4.])
        """
        if not callable(f):
            raise InputError("The acceleration must be a function f(y) of one number.")
        system = cls(lambda y, *args: [[0, y[1]], [f(y[0], *args), 0]], scale=scale)
        object.__setattr__(system, "_acceleration", f)
        return system

    @classmethod
    def from_sympy(
        cls, rhs: Any, unknowns: Any, time: Any = None, *, sparse: bool = False, scale: Any = None
    ) -> "Separated":
        """Split sympy expressions into terms and forcing, or name a term that is not separated.

        >>> import sympy
        >>> x, y = sympy.symbols("x y")
        >>> Separated.from_sympy([y, (1 - x**2) * y - x], [x, y])
        Traceback (most recent call last):
        ...
        stepsmith.methods._errors.NotApplicableError: The system is not separated: the term -x**2*y of y' depends on x and y.
        """  # noqa: E501
        import sympy

        rhs, unknowns = (
            [value]
            if getattr(value, "is_scalar", False) and not value.is_Matrix
            else listed(value, what)
            for value, what in ((rhs, "rhs"), (unknowns, "unknowns"))
        )
        variables = unknowns if time is None else [*unknowns, time]
        if not all(isinstance(v, sympy.Symbol) for v in variables):
            raise InputError("The unknowns and the time must be sympy symbols.")
        if len(set(variables)) < len(variables):
            raise InputError("A symbol is listed twice among the unknowns and the time.")
        if len(rhs) != len(unknowns):
            raise InputError(f"There are {len(rhs)} equations for {len(unknowns)} unknowns.")
        size, columns = len(unknowns), {symbol: j for j, symbol in enumerate(variables)}
        entries: dict[tuple[int, int], Any] = {}
        for i, (expression, unknown) in enumerate(zip(rhs, unknowns, strict=True)):
            for term in _separated_terms(expression, unknown, columns):
                place = i, columns[next(iter(term.free_symbols), unknown)]
                entries[place] = entries.get(place, 0) + term
        forcing = [entries.pop((i, size), sympy.S.Zero) for i in range(size)]
        values = _compiled(unknowns, list(entries.values()))
        places = tuple(np.array(list(entries), dtype=int).reshape(-1, 2).T)

        def terms(y: Any) -> Any:
            data = values(y)
            if sparse and data.dtype != object:
                from scipy.sparse import csr_array

                return csr_array((data, places), shape=(size, size))
            matrix = np.zeros((size, size), dtype=data.dtype)
            matrix[places] = data
            return matrix

        pushed = None if all(term == 0 for term in forcing) else _compiled([time], forcing)
        system = cls(terms, (lambda t: pushed([t])) if pushed else None, scale=scale)
        object.__setattr__(system, "_proved", True)
        return system


def _separated_terms(expression: Any, unknown: Any, known: dict[Any, int]) -> list[Any]:
    """Return terms in one variable each, multiplying out only those that hold several."""
    import sympy
    from sympy.core.function import AppliedUndef

    if isinstance(expression, int | float):
        expression = sympy.Number(expression)
    if not isinstance(expression, sympy.Expr):
        raise InputError(f"{unknown}' must be a sympy expression, not {expression!r}.")
    if strangers := expression.atoms(AppliedUndef) or expression.free_symbols - set(known):
        raise InputError(
            f"{unknown}' holds {min(strangers, key=str)}, which is neither an unknown nor the "
            "time: substitute a value, or list it."
        )
    terms = sympy.Add.make_args(expression)
    mixed = sympy.Add(*(term for term in terms if len(term.free_symbols) > 1))
    for attempt in (sympy.expand_mul, sympy.expand):
        pieces = sympy.Add.make_args(attempt(mixed))
        culprits = [piece for piece in pieces if len(piece.free_symbols) > 1]
        if not culprits:
            return [term for term in terms if len(term.free_symbols) < 2] + list(pieces)
    term = min(culprits, key=str)
    names = " and ".join(map(str, sorted(term.free_symbols, key=known.__getitem__)))
    raise NotApplicableError(
        f"The system is not separated: the term {term} of {unknown}' depends on {names}."
    )


def _compiled(symbols: list[Any], expressions: list[Any]) -> Callable[[Any], Any]:
    """Return a function from a vector to the values, in numpy or in mpmath as the vector is."""
    import sympy

    @functools.cache
    def function(precise: bool) -> Any:
        modules = ["mpmath"] if precise else ["scipy", "numpy"]
        return sympy.lambdify([symbols], expressions, modules, dummify=True)

    def values(vector: Any) -> Any:
        vector = np.asarray(vector)
        result = np.array(function(vector.dtype == object)(vector))
        return result.astype(np.result_type(result, vector, float))

    return values
