import json
import subprocess
import sys

import pytest

from stepsmith.cli import main


def run(capsys, line):
    assert main(line.split()) == 0
    return capsys.readouterr().out


def test_list_count_and_conditions(capsys):
    assert "f_yy(f, f_y f)" in run(capsys, "trees 4")
    assert len(run(capsys, "trees 12").splitlines()) == 1 + 4766
    listed = json.loads(run(capsys, "trees 1 --index 2 --root z --json"))
    assert [(row["tree"], row["density"]) for row in listed] == [
        ("z[y,y]", "1/2"),
        ("z[y[y]]", "1"),
    ]
    counts = json.loads(run(capsys, "trees 4 --index 2 --reduced --count --json"))
    assert [row["trees"] for row in counts] == [1, 1, 4, 14]
    assert "b' (W c~^2)^2 = 4/3" in run(capsys, "trees 3 --index 2 --conditions --half-explicit")
    assert r"\frac{1}{24}" in run(capsys, "trees 4 --latex")


def test_draw(capsys, tmp_path):
    assert main(["trees", "3", "--colours", "2", "--draw", str(tmp_path / "sheet.svg")]) == 0
    assert "a[a,b]" in (tmp_path / "sheet.svg").read_text()


@pytest.mark.parametrize(
    "line", ["0", "3 --root z", "3 --count --conditions", "3 --half-explicit", "30 --json"]
)
def test_bad_input_gets_one_sentence(capsys, line):
    assert main(["trees", *line.split()]) == 2
    assert capsys.readouterr().err.count("\n") == 1


def test_show_gives_dae_orders_without_heavy_imports():
    code = (
        "import sys; from stepsmith.cli import main; main(['show', 'HEM4']);"
        "sys.exit(any(name in sys.modules for name in ('sympy', 'flint', 'matplotlib')))"
    )
    shown = subprocess.check_output([sys.executable, "-c", code], encoding="utf-8")
    assert "y 4, z 2" in shown
    assert "sqrt(6)" in shown
