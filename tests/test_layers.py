"""The rules that hold the packages together."""

import ast
import importlib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LEVELS = {
    "cli": 5,
    "testing": 5,
    "runtime": 4,
    "problems": 4,
    "catalog": 3,
    "derive": 2,
    "stability": 1,
    "trees": 1,
    "methods": 0,
}
each_package = pytest.mark.parametrize("package", LEVELS)


def nodes_of(package):
    for path in sorted((ROOT / package).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            yield path.relative_to(ROOT), node


def imported(node):
    if isinstance(node, ast.ImportFrom):
        assert node.level == 0, "import by the full name"
        return [f"{node.module}.{alias.name}" for alias in node.names]
    return [alias.name for alias in node.names] if isinstance(node, ast.Import) else []


@each_package
def test_a_package_imports_only_those_below_it(package):
    for path, node in nodes_of(package):
        for name in imported(node):
            top, other, *_ = [*name.split("."), None]
            if top == "stepsmith" and other != package:
                assert LEVELS[other] < LEVELS[package], f"{path} imports {name}"


@each_package
def test_no_text_is_evaluated(package):
    for path, node in nodes_of(package):
        name = getattr(node, "id", None) or getattr(node, "attr", None)
        assert name not in ("sympify", "parse_expr"), path
        assert getattr(node, "id", None) not in ("eval", "exec"), path


@each_package
def test_every_public_name_is_listed_and_documented(package):
    module = importlib.import_module(f"stepsmith.{package}")
    public = {name for name in vars(module) if not name.startswith("_")}
    assert public == set(module.__all__)
    assert [name for name in public if not getattr(module, name).__doc__] == []
