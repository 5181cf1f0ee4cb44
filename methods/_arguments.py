"""Checks of plain arguments, worded the same way everywhere."""

import difflib
import math
import numbers
from collections.abc import Iterable, Mapping
from typing import Any

from stepsmith.methods._errors import InputError, LimitError


def whole_number(value: Any, what: str, least: int = 1, most: int | None = None) -> int:
    """Return `value` as an int, if it is a whole number from `least` to `most`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{what} must be a whole number of at least {least}, not {value!r}.")
    if most is not None and int(value) > most:
        raise LimitError(f"{what} is {value}, above the limit of {most}.")
    return int(value)


def positive_float(value: Any, what: str, *, infinite: bool = False) -> float:
    """Return `value` as a float, if it is positive, and finite unless `infinite` allows it."""
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not number > 0 or (number == math.inf and not infinite):
        raise InputError(f"{what} must be a positive number, not {value!r}.")
    return number


def listed(values: Any, what: str) -> list[Any]:
    """Return the entries of a list, a tuple, a range or an array."""
    if not isinstance(values, str | bytes | Mapping):
        try:
            return list(values)
        except TypeError:
            pass
    raise InputError(f"{what} must be a list, not {values!r}.")


def nearest_names(name: str, known: Iterable[str]) -> str:
    """Return the end of a sentence about an unknown name, with the known ones closest to it."""
    spelling = {other.lower(): other for other in known}
    close = difflib.get_close_matches(name.lower(), spelling, n=4, cutoff=0.4)
    if close:
        return "the nearest are " + ", ".join(spelling[other] for other in close)
    some = list(spelling.values())
    if not some:
        return "there are none"
    return "known are " + ", ".join(some[:12]) + (", ..." if len(some) > 12 else "")
