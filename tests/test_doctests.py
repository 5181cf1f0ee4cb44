import doctest
import importlib
from pathlib import Path

import pytest

from stepsmith import catalog, derive, methods, problems, runtime, stability, trees

ROOT = Path(__file__).parents[1]
PACKAGES = (catalog, derive, problems, runtime, stability, trees)
# An example may use the names that a user has at the prompt.
AT_THE_PROMPT = {package.__name__.split(".")[1]: package for package in PACKAGES} | {
    name: getattr(methods, name) for name in methods.__all__
}
MODULES = [
    ".".join(["stepsmith", *path.relative_to(ROOT).with_suffix("").parts])
    for folder in sorted(ROOT.glob("*/__init__.py"))
    for path in sorted(folder.parent.rglob("*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]


@pytest.mark.parametrize("name", MODULES)
def test_examples_in_docstrings(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    module = importlib.import_module(name.removesuffix(".__init__"))
    outcome = doctest.testmod(
        module, globs=AT_THE_PROMPT | vars(module), optionflags=doctest.ELLIPSIS
    )
    assert outcome.attempted
    assert not outcome.failed
