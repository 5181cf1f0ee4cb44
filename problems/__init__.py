"""Test problems with reference solutions."""

from stepsmith.problems._registry import load, names

__all__ = ["load", "names"]
