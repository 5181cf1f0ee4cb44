"""One way to name a method: a value, a built-in name, or a file."""

import functools
import os
from pathlib import Path
from typing import Any, TypeAlias

from stepsmith.catalog._files import read_record, unedited
from stepsmith.catalog._folder import builtin
from stepsmith.catalog._kinds import kind_module
from stepsmith.catalog._record import Record, make_record
from stepsmith.catalog._verify import Verification, verify_record
from stepsmith.methods import InputError, Method

Source: TypeAlias = Method | Record | str | os.PathLike[str]


@functools.cache
def _builtin_paths() -> dict[str, Path]:
    return {path.stem.casefold(): path for path in builtin().folder.glob("*.json")}


@functools.cache
def _builtin_record(key: str) -> Record:
    return builtin().record(key)


def _is_builtin(source: Source) -> bool:
    return isinstance(source, str) and source.casefold() in _builtin_paths()


def _path(source: Any) -> Path:
    if _is_builtin(source):
        return _builtin_paths()[source.casefold()]
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A method, a name or a file is needed, not {type(source).__name__}.")
    path = Path(source).expanduser()
    looks_like_file = len(path.parts) > 1 or path.suffix[1:].isalpha() or os.path.exists(path)
    return path if looks_like_file else builtin().path(str(source))


def record(source: Source) -> Record:
    """Return the stored record of a name or a file, or compute that of a method."""
    if isinstance(source, Method):
        return make_record(source)
    if isinstance(source, Record):
        return source
    path = _path(source)
    return unedited(*read_record(path), path)


def load(source: Source) -> Method:
    """Return a method, by its built-in name in any letter case or by the path of its file.

    >>> load("bdf2")
    BDF2: y[n+1] = 4/3 y[n] - 1/3 y[n-1] + 2/3 h f[n+1]
    """
    return source if isinstance(source, Method) else record(source).method


def properties(method: Source, tolerance: float | None = None) -> dict[str, Any]:
    """Compute every property that applies to a method. Exact values stay exact.

    Rounded coefficients are judged against `tolerance`, by default three quarters of the digits
    that they show; the result then holds `tolerance`, `largest_residual` and `notes`.

    >>> found = properties("SS6a")
    >>> found["order"], found["error_constant"], round(found["angle"], 4)
    (6, Fraction(-864, 5845), 42.6872)
    """
    if not isinstance(method, Method):
        stored = record(method)
        method, tolerance = stored.method, stored.tolerance if tolerance is None else tolerance
    found: dict[str, Any] = kind_module(method.kind).properties(method, tolerance)
    return found


def verify(source: Source) -> Verification:
    """Recompute every stored property and decimal of a record, and name those that disagree.

    >>> print(verify("BDF6"))
    BDF6: verified
    """
    if isinstance(source, Method | Record):
        return verify_record(record(source))
    return verify_record(*read_record(_path(source)))


def runnable(source: Source) -> Record:
    """Return a record with at least what the runtime needs. It is shared: do not change it."""
    if isinstance(source, Method):
        return _essentials(source, source.name or "this method")
    return _builtin_record(str(source).casefold()) if _is_builtin(source) else record(source)


@functools.lru_cache(maxsize=64)
def _essentials(method: Method, name: str) -> Record:
    return make_record(method, name=name, essentials_only=True)
