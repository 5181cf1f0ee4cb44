"""The recipes of the built-in catalog.

Each module has a function `entries()` that yields a named method and its provenance: the call
that derives it, or the publication that it was typed from.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

from stepsmith.methods import Method

Entry: TypeAlias = tuple[Method, dict[str, str]]


def derived(name: str, engine: Callable[..., Method], *args: Any, **keywords: Any) -> Entry:
    """Call a function of `derive`, and record the call as the provenance."""

    def literal(value: Any) -> str:
        return repr(value if isinstance(value, int | float | str | list | tuple) else str(value))

    shown = [*map(literal, args), *(f"{key}={literal(value)}" for key, value in keywords.items())]
    call = f"derive.{engine.__name__}({', '.join(shown)})"
    return engine(*args, **keywords).named(name), {"derivation": call}
