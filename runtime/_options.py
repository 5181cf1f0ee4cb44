"""The options that every solver shares with `solve`."""

import dataclasses
from typing import Any

from stepsmith.methods import InputError
from stepsmith.methods._arguments import nearest_names
from stepsmith.runtime._settings import Controller, Settings

SETTINGS = tuple(field.name for field in dataclasses.fields(Settings) if field.name != "size")
_OUTPUT = ("t_eval", "dense_output", "events", "break_points", "progress")


def split_options(
    size: int, options: dict[str, Any], controller: Controller | None = None
) -> tuple[Settings, dict[str, Any]]:
    """Return the settings of a run, and the keyword arguments of `integrate`."""
    for key in options:
        if key not in (*SETTINGS, *_OUTPUT):
            raise InputError(
                f"There is no option {key!r}; {nearest_names(key, (*SETTINGS, *_OUTPUT))}."
            )
    given = {key: options[key] for key in SETTINGS if options.get(key) is not None}
    given.setdefault("controller", controller or Controller())
    return Settings(size, **given), {key: options[key] for key in _OUTPUT if key in options}
