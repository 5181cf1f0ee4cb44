"""Every kind of method works with every command, or says why that makes no sense."""

import shlex

import pytest

from stepsmith import catalog
from stepsmith.cli import main

# For each sample, a run that suits it, and the pictures that do not apply.
ON_AN_OSCILLATOR = {"region", "damping", "log-damping"}
SAMPLES = {
    "SS6a": ("kaps --step 0.05", set()),
    "Enright2": ("kaps --step 0.05", set()),
    "NDF": ("kaps", set()),
    "MEBDF2": ("kaps", set()),
    "HEM4": ("index2 --step 0.05", set()),
    "HHT": ("spring --step 0.5", ON_AN_OSCILLATOR),
    "Numerov": ("spring --step 0.05", ON_AN_OSCILLATOR),
    "GRK2-L3": ("lienard --rtol 1e-3", set()),
    "GRK2-EXP": ("tanh --step 0.1", set()),
    "GRKN2-T4": ("duffing --step 0.5", ON_AN_OSCILLATOR),
}
PICTURES = [
    *sorted(ON_AN_OSCILLATOR),
    "order-star",
    "spectral-radius",
    "algorithmic-damping",
    "period-error",
]


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line: (main(shlex.split(line)), capsys.readouterr().err)


def test_the_samples_cover_every_kind():
    kinds = {catalog.record(name).kind for name in SAMPLES}
    assert kinds == {record.kind for record in catalog.select()}


@pytest.mark.parametrize("name", SAMPLES)
def test_show_verify_export_and_solve(run, name):
    for line in (
        f"show {name}",
        f"show {name} BDF2 --json",
        f"show {name} --latex",
        f"export {name} -o copy.json",
        "verify copy.json",
        f"export {name} -o constants.h",
        f"solve {SAMPLES[name][0]} --method {name}",
    ):
        status, complaint = run(line)
        assert status == 0, f"{line}: {complaint}"


@pytest.mark.parametrize("name", SAMPLES)
def test_each_picture_is_drawn_or_refused_with_a_reason(run, name, monkeypatch):
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *args, **options: None)
    refused = {kind: said for kind in PICTURES if (said := run(f"plot {name} --kind {kind}"))[0]}
    assert set(refused) == SAMPLES[name][1], refused
    assert all(status == 2 and words.count("\n") == 1 for status, words in refused.values())
