"""The `stepsmith` command."""

from stepsmith.cli._main import main

__all__ = ["main"]
