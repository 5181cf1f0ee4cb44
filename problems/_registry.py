"""Finding problems by name.

Any module of this package may define `PROBLEMS`, a mapping from names to functions that build a
problem from keyword parameters.
"""

import functools
import importlib
import inspect
import pkgutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

from stepsmith.methods import InputError, Problem
from stepsmith.methods._arguments import nearest_names


@functools.cache
def _factories() -> dict[str, Callable[..., Any]]:
    found: dict[str, Callable[..., Any]] = {}
    for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
        found |= getattr(importlib.import_module(f"{__package__}.{module.name}"), "PROBLEMS", {})
    return found


def names() -> list[str]:
    """Return the names of all problems, in alphabetical order.

    >>> "hires" in names()
    True
    """
    return sorted(_factories())


def load(name: str, **parameters: Any) -> Problem:
    """Return a problem by its name, in any letter case.

    A problem without a closed form has a reference solution at its default parameters only.

    >>> problem = load("bruss", n=20)
    >>> len(problem.y0), problem.t_span, problem.reference
    (40, (0.0, 10.0), None)
    """
    factory = _factories().get(str(name).lower())
    if factory is None:
        raise InputError(f"There is no problem {name!r}; {nearest_names(str(name), names())}.")
    known = inspect.signature(factory).parameters
    for key in parameters:
        if key not in known:
            takes = "it takes " + (", ".join(known) or "none")
            raise InputError(f"The problem {name} has no parameter {key!r}; {takes}.")
    problem: Problem = factory(**parameters)
    return problem
