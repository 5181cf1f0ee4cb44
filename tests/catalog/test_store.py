"""Storing, verifying and choosing records, and what happens when things go wrong."""

import dataclasses
import json
import os
import shutil
import subprocess
import sys

import jsonschema
import pytest

from stepsmith import catalog, derive
from stepsmith.catalog._regenerate import family_files
from stepsmith.methods import (
    CatalogError,
    InputError,
    Multistep,
    UnknownMethodError,
    VerificationError,
)


@pytest.fixture
def store(tmp_path):
    for name in ("BDF2", "BDF6", "RK4", "BDF"):
        shutil.copy(catalog.builtin().path(name), tmp_path)
    return catalog.Catalog(tmp_path)


def rewrite(store, name, change, *, seal=False):
    path = store.path(name)
    data = json.loads(path.read_text())
    change(data)
    if seal:
        fields = {field.name: data[field.name] for field in dataclasses.fields(catalog.Record)}
        data["checksum"] = catalog.Record(**fields).checksum
    path.write_text(json.dumps(data))
    return path


def test_add_stores_one_file_that_meets_the_schema(tmp_path):
    store = catalog.Catalog(tmp_path / "new" / "folder")
    path = store.add(derive.bdf(3), name="Mine", provenance={"source": "a test"})
    assert os.listdir(store.folder) == ["Mine.json"]
    data = json.loads(path.read_text(), parse_constant=pytest.fail)
    jsonschema.validate(data, catalog.schema())
    assert (data["format"], data["coefficients"]["sigma"][-1]) == (1, "6/11")
    assert store.load("mINE") == catalog.load(path) == derive.bdf(3)
    with pytest.raises(UnknownMethodError, match="nearest are Mine"):
        store.load("Mina")


def test_add_verifies_first(tmp_path):
    store = catalog.Catalog(tmp_path)
    with pytest.raises(VerificationError, match="order is 2, not 3"):
        store.add(derive.bdf(2), name="m", expect={"order": 3})
    with pytest.raises(VerificationError, match="order 0"):
        store.add(Multistep([-1, 1], [0, 2]), name="m")
    assert not os.listdir(tmp_path)


def test_add_replaces_only_when_asked(store):
    with pytest.raises(CatalogError, match="already holds BDF2"):
        store.add(derive.bdf(3), name="bdf2")
    assert store.load("BDF2") == derive.bdf(2)
    store.add(derive.bdf(3), name="bdf2", replace=True)
    assert (store.load("BDF2"), len(store)) == (derive.bdf(3), 4)
    with pytest.raises(CatalogError, match="read-only"):
        catalog.builtin().add(derive.bdf(3), name="new")


@pytest.mark.parametrize(
    "name", ["../x", "a/b", "a\\b", "/x", "..", ".x", "", "x\n", "c:x", "x" * 81]
)
def test_a_name_cannot_leave_its_folder(store, name):
    inner = catalog.Catalog(store.folder / "inner")
    with pytest.raises(CatalogError, match="cannot name"):
        inner.add(derive.bdf(2), name=name)
    assert not inner.folder.exists()
    with pytest.raises(UnknownMethodError):
        inner.load("../BDF2")


@pytest.mark.parametrize(
    ("part", "key", "value"),
    [
        ("properties", "order", 7),
        ("properties", "a_stable", True),
        ("properties", "angle", 17.8398),
        ("properties", "error_constant", "-20/342"),
        ("decimals", "sigma", [0.0] * 6 + [0.408163265306123]),
    ],
)
@pytest.mark.parametrize("seal", [False, True])
def test_verify_names_what_disagrees(store, part, key, value, seal):
    path = rewrite(store, "BDF6", lambda data: data[part].update({key: value}), seal=seal)
    (found,) = catalog.verify(path).disagreements
    assert found.entry == (key if part == "properties" else "decimals.sigma[6]")


def test_an_edited_coefficient_is_named(store):
    path = rewrite(store, "RK4", lambda data: data["coefficients"]["b"].__setitem__(1, "1/8"))
    with pytest.raises(CatalogError, match="edited"):
        catalog.load(path)
    outcome = catalog.verify(path)
    assert not outcome and [(s.entry, s.fit) for s in outcome.suspects] == [("b[2]", "1/3")]


def test_coefficient_text_is_never_run(store):
    marker = store.folder / "ran"
    code = f"open({str(marker)!r}, 'w')"
    path = rewrite(store, "RK4", lambda d: d["coefficients"]["b"].__setitem__(0, code), seal=True)
    with pytest.raises(InputError, match="Cannot read"):
        catalog.load(path)
    assert not catalog.verify(path) and not marker.exists()


def test_reformatting_and_annotating_are_no_edit(store):
    path = rewrite(store, "BDF2", lambda data: data["provenance"].update(note="mine"))
    text = json.dumps(json.loads(path.read_text()), sort_keys=True, indent=4)
    path.write_bytes(text.replace(".0,", ",").replace("\n", "\r\n").encode("utf-16"))
    assert catalog.verify(path) and store.load("BDF2") == derive.bdf(2)


def test_releases_may_know_other_properties(store):
    def change(data):
        for found in (data["properties"], *data["properties"]["formulas"]):
            del found["a_stable"]
            found["future_measure"] = 1.5

    outcome = catalog.verify(rewrite(store, "BDF", change, seal=True))
    assert outcome and "future_measure" in str(outcome)
    assert store.load("BDF") == catalog.load("BDF")


def test_damage_is_named_and_the_rest_opens(store):
    rewrite(store, "BDF", lambda data: data.update(format=2, novelty=True))
    rewrite(store, "BDF2", lambda data: data["properties"].update(order=3))
    path = store.path("BDF6")
    path.write_text(path.read_text()[:300])
    (store.folder / "other.json").write_text("[1, 2]")
    causes = ["newer format version 2", "edited", "truncated", "not a valid record"]
    with pytest.warns(UserWarning) as caught:
        assert [record.name for record in store.records()] == ["RK4"]
    outcomes = store.verify()
    assert [outcome.ok for outcome in outcomes] == [False] * 4 + [True]
    for cause, warning, outcome in zip(causes, caught, outcomes[:4], strict=True):
        assert cause in str(warning.message) and cause in str(outcome)


def test_a_cut_anywhere_is_called_truncation(store):
    path = store.path("BDF2")
    text = path.read_text().rstrip()
    for length in range(len(text)):
        path.write_text(text[:length])
        with pytest.raises(CatalogError, match="truncated"):
            catalog.load(path)


ADDER = """
import os, sys
from stepsmith import catalog
from stepsmith.methods import CatalogError, Multistep
store, theta = catalog.Catalog(sys.argv[1]), sys.argv[2]
method = Multistep([-1, 1], [f"1 - {theta}", theta])
catalog.properties(method)
print(flush=True), input()
if sys.argv[3:]:
    os.fsync = lambda file: os._exit(9)
    store.add(method, name="BDF2", replace=True)
for i in range(15):
    store.add(method, name=f"own{theta}-{i}")
    try:
        print(store.add(method, name=f"shared{i}").stem)
    except CatalogError:
        pass
"""


def test_writers_that_race_or_die_lose_nothing(store):
    arguments = [["1"], ["2"], ["3", "die"]]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    writers = [
        subprocess.Popen([sys.executable, "-c", ADDER, store.folder, *more], **pipes)
        for more in arguments
    ]
    for writer in writers:
        writer.stdout.readline()
    for writer in writers:
        print(file=writer.stdin, flush=True)
    won = [writer.communicate()[0].split() for writer in writers]
    assert [writer.returncode for writer in writers] == [0, 0, 9]
    assert sorted(won[0] + won[1]) == sorted(f"shared{i}" for i in range(15))
    for theta in (1, 2):
        assert all(store.load(name).sigma[1] == theta for name in won[theta - 1])
    assert len(store.records()) == 4 + 45
    assert store.load("BDF2") == derive.bdf(2)


def test_the_classical_records_regenerate_byte_for_byte():
    files = dict(family_files("classical"))
    wanted = [f"{family}{i}" for family in ("AB", "AM") for i in range(1, 9)]
    wanted += [f"BDF{i}" for i in range(1, 7)] + ["SS6a", "SS6b", "SS6c"]
    assert {f"{name}.json" for name in wanted} <= files.keys()
    for name, content in files.items():
        assert (catalog.builtin().folder / name).read_bytes() == content.encode()


def test_the_schema_file_is_current():
    stored = catalog.builtin().folder.with_name("schema.json")
    assert json.loads(stored.read_text()) == catalog.schema()


def names(*records, **filters):
    return [record.name for record in catalog.select(*records, **filters)]


def test_select(store, monkeypatch):
    monkeypatch.setattr(catalog.Record, "method", property(lambda _: pytest.fail("recomputed")))
    assert names(store, kind="Runge-Kutta") == names(store, explicit=True) == ["RK4"]
    assert names(store, order=6) == ["BDF6"]
    assert names(store, min_order=3, max_order=5) == ["BDF", "RK4"]
    assert names(store, stability="L-stable") == names(store, min_angle=90) == ["BDF2"]
    assert names(store, stability="L(α)", sort="angle") == ["BDF6", "BDF", "BDF2"]
    assert names(store, sort="-angle") == ["BDF2", "BDF", "BDF6", "RK4"]
    assert names(store, sort=["kind", "error_constant"]) == ["BDF", "BDF6", "BDF2", "RK4"]
    assert {"AM2", "Gauss3"} <= set(names(stability="A")) - set(names(stability="L"))
    assert "HHT" in names(stability="unconditional")
    for bad in ({"kind": "rk4"}, {"stability": "X"}, {"sort": "angel"}, {"min_angle": 91}):
        with pytest.raises(InputError):
            catalog.select(store, **bad)
