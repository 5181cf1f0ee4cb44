"""Exports are compiled, run or read back, and compared with independently rounded values."""

import csv
import dataclasses
import io
import random
import re
import runpy
import shutil
import subprocess
from decimal import Decimal
from fractions import Fraction
from html.parser import HTMLParser

import mpmath
import numpy as np
import pytest
import sympy

from stepsmith import catalog
from stepsmith.catalog._constants import blocks
from stepsmith.catalog._rounding import Precision
from stepsmith.methods import CatalogError, InputError, LimitError, RungeKutta

BITS = {"single": 24, "double": 53, "quad": 113}
AWKWARD = "=1+1 */ x /* \"q\" ''' </title><script>alert(1)</script> $_%&#{ \\input{x} ??/\nend \\"
NAMES = ["DP5", "Gauss4", "Euler", "BDF", "SDBDF2", "MEBDF2", "HHT", "GRK2-EXP", "GRKN2-P4"]


@pytest.fixture(scope="module")
def records():
    heun = catalog.record("Heun")
    return [
        *map(catalog.record, NAMES),
        dataclasses.replace(heun, name=AWKWARD, provenance={AWKWARD: AWKWARD + "é" * 200}),
        dataclasses.replace(heun, name="dp5!"),
        dataclasses.replace(catalog.record("HHT"), name="3" + "long" * 19),
    ]


def nearest(value, bits):
    with mpmath.workprec(bits):
        rounded = +mpmath.mpf(sympy.N(sympy.sympify(value), 80, strict=False)._to_mpmath(300))
    sign, mantissa, exponent, _ = rounded._mpf_
    return (-1) ** sign * int(mantissa) * Fraction(2) ** exponent


def entries(records):
    """Yield the name, the indices and the exact value of each real constant."""
    for block in blocks(records):
        for name, value, _, _ in block.constants:
            if not isinstance(value, int):
                array = np.array(value, dtype=object)
                yield from ((name, index, array[index]) for index in np.ndindex(array.shape))


def run(folder, compiler, *arguments):
    if not shutil.which(compiler):
        pytest.skip(f"{compiler} is not installed")
    command = [compiler, "-Wall", "-Werror", *arguments, "-o", "main"]
    built = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr[:2000]
    return subprocess.run([folder / "main"], capture_output=True, text=True, check=True).stdout


def in_three_doubles(output):
    """A program prints each constant exactly, as three doubles whose sum it is."""
    return [sum(Fraction(float(part)) for part in line.split()) for line in output.splitlines()]


@pytest.mark.parametrize("precision", [*BITS, "extended"])
def test_c(tmp_path, records, precision):
    catalog.export(records, tmp_path / "methods.h", precision=precision)
    listed = list(entries(records))
    calls = "".join(f"show({name}{''.join(f'[{i}]' for i in at)});\n" for name, at, _ in listed)
    (tmp_path / "main.c").write_text(
        '#include <float.h>\n#include <stdio.h>\n#include "methods.h"\n#include "methods.h"\n'
        "static void show(_Float128 x) { double a = x, b = x - a, c = x - a - b;\n"
        'printf("%.17g %.17g %.17g\\n", a, b, c); }\n'
        f"int main(void) {{ show(LDBL_MANT_DIG); show(DP5_stages); show(DP5_a[2][1] * 40 + 0.5);"
        f"\n{calls} }}"
    )
    long_bits, stages, entry, *found = in_three_doubles(run(tmp_path, "gcc", "-std=c11", "main.c"))
    assert (stages, int(entry)) == (7, 9)
    bits = BITS.get(precision, int(long_bits))
    assert found == [nearest(value, bits) for _, _, value in listed]


def fortran_values(folder, listed):
    places = (f"({','.join(str(i + 1) for i in at)})" if at else "" for _, at, _ in listed)
    calls = "".join(
        f"call show(real({name}{place}, 16))\n"
        for (name, _, _), place in zip(listed, places, strict=True)
    )
    (folder / "main.f90").write_text(
        f"program main\nuse methods\nimplicit none\n{calls}contains\nsubroutine show(x)\n"
        "real(16), intent(in) :: x\nreal(8) :: a, b\na = real(x, 8)\nb = real(x - a, 8)\n"
        "print '(3es27.17e3)', a, b, real(x - a - b, 8)\nend subroutine\nend program\n"
    )
    return in_three_doubles(run(folder, "gfortran", "-std=f2008", "methods.f90", "main.f90"))


@pytest.mark.parametrize("precision", BITS)
def test_fortran(tmp_path, records, precision):
    catalog.export(records, tmp_path / "methods.f90", precision=precision)
    listed = list(entries(records))
    assert fortran_values(tmp_path, listed) == [nearest(v, BITS[precision]) for _, _, v in listed]


def test_fortran_splits_a_large_matrix(tmp_path):
    a = [[f"{i}/{97 + j}" for j in range(30)] for i in range(30)]
    large = dataclasses.replace(catalog.record("Euler"), coefficients={"a": a, "b": ["1"] * 30})
    catalog.export(large, tmp_path / "methods.f90", precision="quad")
    listed = list(entries([large]))[::37]
    assert fortran_values(tmp_path, listed) == [nearest(value, 113) for _, _, value in listed]


def test_python(tmp_path, records):
    assert "import" not in catalog.export(records, tmp_path / "methods.py")
    module = runpy.run_path(tmp_path / "methods.py")
    for name, index, value in entries(records):
        assert np.array(module[name])[index] == nearest(value, 53)
    for record in records:
        assert catalog.record(module["RECORDS"][record.name]).to_json() == record.to_json()
    catalog.export("Gauss2", tmp_path / "long.py", digits=40)
    node = runpy.run_path(tmp_path / "long.py")["Gauss2_c"][0]
    assert node == Decimal("0.2113248654051871177454256097490212721762")


@pytest.mark.parametrize(("language", "comment"), [("julia", "# "), ("matlab", "% ")])
def test_julia_and_matlab(records, language, comment):
    lines = catalog.export(records, format=language).splitlines()
    code = "\n".join(line for line in lines if not line.startswith(comment))
    assert re.fullmatch(r"[-\w\s.,;=\[\]():]*", code)
    found = [Fraction(float(text)) for text in re.findall(r"-?\d+\.\d+(?:e-?\d+)?", code)]
    assert found == [nearest(value, 53) for _, _, value in entries(records)]


def test_rounding_near_a_tie():
    rng = random.Random(4)
    for name, bits in BITS.items():
        for _ in range(60):
            tie = Fraction(2 * rng.getrandbits(bits - 1) + 2**bits + 1, 2 ** rng.randint(0, 120))
            value = rng.choice([1, -1]) * tie * (1 + Fraction(rng.choice([-1, 0, 1]), 10**60))
            literal = Precision(name).literal(value)
            assert nearest(Fraction(literal), bits) == nearest(value, bits)
            if name == "single":
                assert Fraction(float(np.float32(float(literal)))) == nearest(value, bits)
    above = sympy.Rational(125, 1000) + sympy.sqrt(2) / 10**80
    assert [Precision("double", 2).literal(x) for x in (Fraction(1, 8), above)] == ["0.12", "0.13"]
    with pytest.raises(LimitError, match="range"):
        Precision("single").literal(Fraction(10**39))


def test_every_builtin_survives_the_bundle(tmp_path):
    path = tmp_path / "all.json"
    text = catalog.export(catalog.builtin(), path)
    bundle = catalog.Catalog(path)
    assert bundle.names() == catalog.builtin().names()
    for name in bundle:
        assert bundle.record(name).to_json() == catalog.record(name).to_json()
    assert catalog.export(bundle) == text
    with pytest.raises(CatalogError, match="open it as a catalog"):
        catalog.load(path)
    with pytest.raises(CatalogError, match="read-only"):
        bundle.add(catalog.load("BDF2"), name="new")


def test_one_method_and_a_folder(tmp_path):
    heun = ([[0, 0], [1, 0]], ["1/2", "1/2"])
    assert catalog.load(catalog.export(heun)) == catalog.load("Heun")
    catalog.export([heun, ([[1]], [1]), "BDF2"], tmp_path / "mine", format="catalog")
    assert [o.ok for o in catalog.Catalog(tmp_path / "mine").verify()] == [True] * 3
    with pytest.raises(InputError, match="Two different"):
        catalog.export(["BDF2", RungeKutta(*heun, name="bdf2")])


def test_csv_holds_no_formula(records):
    rows = list(csv.DictReader(io.StringIO(catalog.export(records, format="csv"))))
    assert {"method": "DP5", "entry": "a[3][2]", "decimal": "0.225", "exact": "'9/40"} in rows
    assert not any(row[key][0] in "=+-@" for row in rows for key in ("method", "entry", "exact"))


def test_latex_keeps_names_as_text(records):
    text = catalog.export(records, format="latex")
    assert r"\frac{19372}{6561}" in text and r"\input" not in text and text.isascii()
    assert r"\$\_\%\&\#\{ \textbackslash{}input\{x\}" in text


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_gallery(tmp_path, records):
    catalog.export(records, tmp_path, format="html", plots=False)
    pages = {path.name: Page(path) for path in tmp_path.glob("*.html")}
    assert len(pages) == len(records) + 1
    assert AWKWARD.replace("\n", " ") in pages["index.html"].text
    for name, page in pages.items():
        assert page.tags.count("script") == (name == "index.html")
        assert all((tmp_path / link).is_file() for link in page.links)
    catalog.export([records[-3], "HHT"], tmp_path, format="html")
    pictures = list(tmp_path.glob("*.png"))
    assert len(pictures) == 4 and all(p.read_bytes().startswith(b"\x89PNG") for p in pictures)
    (tmp_path / "index.html").write_text("someone's own page")
    with pytest.raises(CatalogError, match="no gallery"):
        catalog.export("BDF2", tmp_path, format="html")


@pytest.mark.parametrize(
    "options",
    [
        {"format": "rust"},
        {"path": "x.txt"},
        {"format": "html"},
        {"format": "json", "digits": 5},
        {"format": "c", "digits": 0},
        {"format": "c", "digits": 10**6},
        {"format": "c", "precision": "half"},
    ],
)
def test_bad_options(options):
    with pytest.raises(InputError):
        catalog.export("BDF2", **options)
