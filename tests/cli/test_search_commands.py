"""`stepsmith search` and `stepsmith design`."""

import json

import pytest

from stepsmith import catalog, derive
from stepsmith.cli import main

SEARCH, DESIGN = "search --order 6 --depth 12", "design --order 4 --steps 6"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        assert main(line.split()) == status
        printed = capsys.readouterr()
        return printed.err if status else printed.out

    return run


def test_search_names_the_published_formulas(run):
    rows = [line.split() for line in run(f"{SEARCH} --top 3").splitlines()]
    assert rows[0][:2] == ["924", "candidates"]
    assert [row[1] for row in rows[-3:]] == ["SS6a", "SS6b", "SS6c"]
    assert "BDF6" in run(f"{SEARCH} --pareto")


def test_search_passes_on_its_options_and_writes_files(run, tmp_path):
    options = "--min-angle 50 --max-error-bound 1 --weight angle=4 --workers 2 --checkpoint c"
    printed = run(f"{SEARCH} {options} --json -o out/a.csv -o a.json --plot a.png")
    expected = derive.search(6, 12, min_angle=50, max_error_bound=1, weights={"angle": 4})
    assert printed == expected.to_json() == (tmp_path / "a.json").read_text()
    assert (tmp_path / "out/a.csv").read_text() == expected.to_csv()
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert "different search" in run(f"{SEARCH} --past-derivatives --checkpoint c", 2)


def test_design_stores_a_formula_with_its_provenance(run, tmp_path):
    printed = json.loads(run(f"{DESIGN} --angle 80 --name mine --catalog own --plot a.svg --json"))
    assert printed["angle"] >= 80
    record = catalog.Catalog(tmp_path / "own").record("mine")
    assert record.provenance["derivation"] == "derive.design(order=4, steps=6, angle=80.0)"
    assert record.method == derive.design(order=4, steps=6, angle=80.0)
    assert "<svg" in (tmp_path / "a.svg").read_text()


def test_design_prints_the_curve(run):
    angles = [point["angle"] for point in json.loads(run(f"{DESIGN} --curve --json"))]
    assert len(angles) > 5
    assert angles == sorted(angles)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{SEARCH} --weight angle", "not a weight"),
        (f"{SEARCH} -o a.txt", ".csv or .json"),
        (f"{SEARCH} -o a.json --checkpoint a.json", "both"),
        (f"{SEARCH} --plot a.txt", "picture format"),
        (DESIGN, "--angle or --error-bound"),
        (f"{DESIGN} --angle 80 --curve", "or for the --curve"),
        (f"{DESIGN} --angle 89", "widest angle that can be had is 82.9"),
        (f"{DESIGN} --angle 80 --catalog own", "--name"),
    ],
)
def test_bad_input_gets_one_sentence(run, line, message):
    complaint = run(line, 2)
    assert message in complaint
    assert complaint.count("\n") == 1
