"""One way to name a method: a value, a built-in name, a file, text, or another library's object."""

import functools
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

from stepsmith.catalog._files import unedited
from stepsmith.catalog._folder import builtin
from stepsmith.catalog._import import Stored, read_file, read_object, read_pasted
from stepsmith.catalog._kinds import kind_module
from stepsmith.catalog._record import Record, make_record
from stepsmith.catalog._short_form import Imported
from stepsmith.catalog._verify import Verification, examine, verify_stored
from stepsmith.methods import Method

#: Whatever `load` takes. That includes the objects of libraries which we do not import.
Source: TypeAlias = Any


@functools.cache
def builtin_paths() -> dict[str, Path]:
    return {path.stem.casefold(): path for path in builtin().folder.glob("*.json")}


@functools.cache
def _builtin_record(key: str) -> Record:
    return builtin().record(key)


def _is_builtin(source: Source) -> bool:
    return isinstance(source, str) and source.casefold() in builtin_paths()


def resolve(source: Source) -> Stored | Imported:
    """Read a source, and compute nothing."""
    if isinstance(source, Method):
        return Imported(source)
    if isinstance(source, Record):
        return Stored(source, True, source.name)
    if not isinstance(source, str | os.PathLike):
        return read_object(source)
    if _is_builtin(source):
        return read_file(builtin_paths()[str(source).casefold()])
    if isinstance(source, str) and ("\n" in source or source.lstrip().startswith("{")):
        return read_pasted(source)
    path = Path(os.path.expanduser(source))
    looks_like_file = len(path.parts) > 1 or path.suffix[1:].isalpha() or os.path.exists(path)
    return read_file(path if looks_like_file else builtin().path(str(source)))


def record(source: Source, *, tolerance: float | None = None) -> Record:
    """Return the stored record of a name or a file, or compute that of any other method.

    With a `tolerance`, a stored record is judged anew.
    """
    found = resolve(source)
    if isinstance(found, Imported):
        return make_record(found.method, tolerance=tolerance, provenance=found.provenance)
    stored = unedited(*found)
    if tolerance is None:
        return stored
    return make_record(stored.method, tolerance=tolerance, provenance=stored.provenance)


def load(source: Source) -> Method:
    """Return a method from wherever it is.

    The source is a built-in name in any letter case; the path or the text of a record, of a
    short JSON object or of a Butcher tableau; a mapping with `A` and `b`, or `rho` and `sigma`;
    the arrays `(A, b)`, `(A, b, c)` or `(A, b, c, b_hat)`; a whole Butcher array; a nodepy
    method; or one of scipy's Runge–Kutta classes. Whatever is ambiguous is refused.

    >>> load("bdf2")
    BDF2: y[n+1] = 4/3 y[n] - 1/3 y[n-1] + 2/3 h f[n+1]
    >>> load({"A": [[0, 0], [1, 0]], "b": ["1/2", "1/2"]}) == load("Heun")
    True
    """
    return with_tolerance(source, None)[0]


def with_tolerance(source: Source, tolerance: float | None) -> tuple[Method, float | None]:
    """Return a method with the tolerance given, or else the one that it was stored with."""
    found = resolve(source)
    if isinstance(found, Imported):
        return found.method, tolerance
    stored = unedited(*found)
    return stored.method, stored.tolerance if tolerance is None else tolerance


def properties(method: Source, tolerance: float | None = None) -> dict[str, Any]:
    """Compute every property that applies to a method. Exact values stay exact.

    Rounded coefficients are judged against `tolerance`, by default three quarters of the digits
    that they show; the result then holds `tolerance`, `largest_residual` and `notes`.

    >>> found = properties("SS6a")
    >>> found["order"], found["error_constant"], round(found["angle"], 4)
    (6, Fraction(-864, 5845), 42.6872)
    """
    value, tolerance = with_tolerance(method, tolerance)
    found: dict[str, Any] = kind_module(value.kind).properties(value, tolerance)
    return found


def verify(
    source: Source, *, expect: Mapping[str, Any] | None = None, tolerance: float | None = None
) -> Verification:
    """Check a method, and name what disagrees and the coefficient that would explain it.

    Of a record, every stored property and decimal is recomputed. Any other method must be
    consistent and zero-stable, have nodes that are its row sums, and not lie one entry away
    from a clearly higher order. `expect` holds further properties that it must have. With a
    `tolerance`, the stored properties of a record are set aside, as they rest on another.

    >>> print(verify("BDF6"))
    BDF6: verified
    >>> slip = {"A": [["1/2"], [0, "1/2"], [0, 0, 1]], "b": ["1/6", "1/3", "1/8", "1/6"]}
    >>> print(*verify(slip, expect={"order": 4}).suspects)
    Suspect: b[3] is 1/8; 1/3 would give order 4.
    """
    found, expect = resolve(source), dict(expect or {})
    if isinstance(found, Imported):
        return examine(found.method, found.claims | expect, tolerance)
    return verify_stored(found.record, found.intact, expect, tolerance)


def runnable(source: Source) -> Record:
    """Return a record with at least what the runtime needs. It is shared: do not change it."""
    if _is_builtin(source):
        return _builtin_record(str(source).casefold())
    found = resolve(source)
    if isinstance(found, Stored):
        return unedited(*found)
    return _essentials(found.method, found.method.name or "this method")


@functools.lru_cache(maxsize=64)
def _essentials(method: Method, name: str) -> Record:
    return make_record(method, name=name, essentials_only=True)
