import io
import json
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from stepsmith import catalog
from stepsmith.cli import main


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tableau = str(catalog.load("DP5"))
    Path("dp.txt").write_text(tableau)
    Path("slip.txt").write_text(tableau.replace("46732", "46723"))

    def run(line, status=0):
        assert main(shlex.split(line)) == status
        return capsys.readouterr()

    return run


def test_verify_reports_on_a_tableau(run):
    found = json.loads(run("verify dp.txt --order 5 --embedded-order 4 --json").out)[0]
    assert (found["order"], found["tolerance"], found["inconsistent_rows"]) == (5, None, [])
    assert "order: expected 6, found 5" in run("verify dp.txt --order 6", 1).out
    assert "a[6,3] is 46723/5247; 46732/5247 would" in run("verify slip.txt", 1).out
    assert json.loads(run("verify slip.txt --json", 1).out)[0]["suspects"][0]["entry"] == "a[6,3]"


def test_one_bad_file_does_not_hide_the_rest(run):
    Path("bad.txt").write_text("0 |\n1 | x\n| 1 0")
    assert "line 2" in run("verify bad.txt", 2).err
    printed = run("verify bad.txt dp.txt", 1).out
    assert "line 2" in printed and "dp: verified" in printed


def test_show_compares_and_plot_draws_a_file(run, monkeypatch):
    rows = [line.split() for line in run("show dp.txt BDF2 HHT").out.splitlines()]
    assert rows[0] == ["dp", "BDF2", "HHT"] and ["order", "5", "2", "2"] in rows
    run("plot dp.txt -o region.png")
    assert Path("region.png").stat().st_size
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(Path("dp.txt").read_bytes())))
    assert json.loads(run("show - --json").out)["order"] == 5


def test_list_filters_and_sorts(run):
    listed = json.loads(
        run("list --kind multistep --order 6 --min-angle 30 --sort -angle --json").out
    )
    angles = [row["angle"] for row in listed]
    assert angles == sorted(angles, reverse=True) and min(angles) >= 30
    assert {"SS6a", "SS6b", "SS6c"} <= {row["name"] for row in listed}
    assert "No method" in run("list --explicit --kind multistep --stability A").err


def test_a_damaged_record_is_named_and_the_rest_listed(run):
    run("export dp.txt BDF2 --format catalog -o mine")
    Path("mine/BDF2.json").write_text('{"format": 1, "na')
    printed = run("list --catalog mine")
    assert "dp " in printed.out and "BDF2.json is truncated" in printed.err
    assert "dp: verified" in run("verify mine", 1).out
    run("show dp --catalog mine")


def test_a_bundle_is_a_catalog(run):
    run("export BDF2 dp.txt RK4 --explicit -o two.json")
    assert run("verify two.json").out == "dp: verified\nRK4: verified\n"
    assert "RK4" in run("list --catalog two.json").out
    run("show dp --catalog two.json")
    assert "RK4_b" in run("export two.json --format c").out
    assert "also the input" in run("export two.json -o two.json", 2).err


def test_names_cannot_drive_the_terminal(run):
    Path("m.json").write_text('{"name": "\\u001b[2J[bold]\\ud800", "A": [[0]], "b": [1]}')
    for line in ("show m.json", "show m.json BDF2", "verify m.json", "export m.json -f c"):
        printed = run(line).out
        assert "\x1b" not in printed and "[bold]" in printed


def test_list_and_show_start_without_heavy_imports(tmp_path):
    shutil.copy(catalog.builtin().path("Gauss3"), tmp_path)
    code = (
        "import sys; from stepsmith.cli import main\n"
        "assert not any(main(line.split()) for line in"
        " ['list --stability A --sort -angle', 'show BDF6', 'list --catalog .'])\n"
        "assert not {'sympy', 'matplotlib', 'flint'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True, capture_output=True)
