import json
import re
import shlex

import pytest

from stepsmith.cli import main

COMMANDS = "derive design export list plot search show solve trees verify"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        assert main(shlex.split(line)) == status
        printed = capsys.readouterr()
        return printed.err if status == 2 else printed.out

    return run


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


@pytest.mark.parametrize("command", COMMANDS.split())
def test_help_shows_an_example_that_works(run, command):
    example = re.search(r"Examples?:\s+stepsmith (.*)", run(f"{command} --help"))[1]
    assert example.startswith(command)
    run(example)


def test_derive_store_verify_and_solve(run):
    found = strict(run("derive --states 0..-3,-7,-8 --derivatives 1 --name m --catalog c --json"))
    assert (found["order"], found["error_constant"]) == (6, "-864/5845")
    assert found["angle"] == pytest.approx(42.68720174)
    assert found["real_interval"] == "inf"
    assert "m: verified" in run("verify c")
    assert strict(run("solve kaps --method c/m.json --step 0.02 --json"))["error"] < 1e-10
    assert "already holds" in run("derive --states 0 --derivatives 1 --name M --catalog c", 2)


def test_derive_prints_the_formula(run):
    assert "9/5 y[n] - 4/5 y[n-1/2]" in run("derive --states 0,-1/2 --derivatives 1")
    assert r"\frac{1}{2}" in run("derive --states 0 --derivatives 1,0 --latex")


@pytest.mark.parametrize("kind", ["region", "damping", "log-damping", "order-star"])
def test_plot_writes_a_picture(run, tmp_path, kind):
    run(f"plot BDF2 rk4 --kind {kind} -o out/picture.png")
    assert (tmp_path / "out/picture.png").read_bytes().startswith(b"\x89PNG")


def test_solve_reports_digits_and_writes_csv(run, tmp_path):
    found = strict(run("solve hires --rtol 1e-8 -o y.csv --json"))
    assert found["digits"] > 6
    assert len((tmp_path / "y.csv").read_text().splitlines()) == found["nsteps"] + 2


def test_a_failed_run_has_status_one(run):
    assert not strict(run("solve kaps --method AB2 --step 0.01 --json", 1))["success"]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("show SS6", "SS6a"),
        ("solve hirse", "hires"),
        ("solve kaps --step -1", "positive"),
        ("derive --states 0,0 --derivatives 1", "twice"),
        ("derive --states 0,-2 --derivatives -1", "singular"),
        ("derive --states 0..x", "range"),
        ("derive --states 1/0", "zero"),
        ("derive", "--states"),
        ("plot BDF2 -o picture.txt", "format"),
        ("plot BDF2 --window 1,2", "window"),
        ("verify missing.json", "missing.json"),
        ("list --catalog missing", "missing"),
        ("shwo BDF2", "shwo"),
    ],
)
def test_bad_input_gets_one_sentence(run, line, words):
    message = run(line, 2)
    assert words in message
    assert message.count("\n") == 1
