import json

import pytest

from stepsmith.cli import main


def status(*arguments):
    return main(list(map(str, arguments)))


@pytest.mark.parametrize(
    "options",
    [
        [],
        ["--kind", "algorithmic-damping", "--rho-infinity", "7/13", "--xi", "0.05"],
        ["--kind", "period-error", "--h-over-t", "0,0.2"],
    ],
)
def test_spectra_are_drawn(tmp_path, options):
    path = tmp_path / "spectrum.svg"
    assert status("plot", "HHT", "BDF-alpha", "RK4", "-o", path, *options) == 0
    picture = path.read_text()
    assert "$h/T$" in picture and ("7/13" in picture) == ("7/13" in options)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("plot HHT --kind region", "spectral radius"),
        ("plot HHT --h-over-t 0,1", "above 0"),
        ("plot BDF2 --xi 0.1", "apply to the kinds"),
        ("plot BDF2 --rho-infinity 0.5", "none of these"),
        ("solve wave --method HHT", "needs a fixed step"),
        ("solve bar", "needs a fixed step"),
        ("solve diffusion --method HHT --step 0.1", "solve_structure"),
    ],
)
def test_bad_input(capsys, arguments, message):
    assert status(*arguments.split()) == 2
    assert message in " ".join(capsys.readouterr().err.split())


@pytest.mark.parametrize("options", ["--step 0.01", "--step 0.01 --method EnergyMomentum", ""])
def test_solve_runs_a_structure(capsys, options):
    assert status("solve", "spring", "--json", *options.split()) == 0
    assert json.loads(capsys.readouterr().out)["digits"] > 3
