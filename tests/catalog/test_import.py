"""What users really have reads as a clean file does, and what is ambiguous is refused."""

import json
import random
import re
from fractions import Fraction

import numpy as np
import pytest
from scipy import integrate

from stepsmith import catalog, runtime
from stepsmith.methods import CatalogError, InputError, LimitError, Multistep, RungeKutta

RK4 = RungeKutta([["1/2"], [0, "1/2"], [0, 0, 1]], ["1/6", "1/3", "1/3", "1/6"])
CLEAN = "0 |\n1/2 | 1/2\n1/2 | 0 1/2\n1 | 0 0 1\n---\n| 1/6 1/3 1/3 1/6\n"


def numbers(method):
    return method.a, method.b, method.c, method.b_hat


@pytest.fixture
def load(tmp_path):
    def load(content, name="method.txt"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return catalog.load(path)

    return load


LAYOUTS = {
    "paper": "0\n1/2 1/2\n1/2 0 1/2\n1 0 0 1\n1/6 1/3 1/3 1/6",
    "no nodes": "1/2\n0 1/2\n0 0 1\n1/6 1/3 1/3 1/6",
    "square": "0 0 0 0\n1/2 0 0 0\n0 1/2 0 0\n0 0 1 0\n1/6 1/3 1/3 1/6",
    "no last column": "0 0 0 0\n1/2 1/2 0 0\n1/2 0 1/2 0\n1 0 0 1\n1/6 1/3 1/3 1/6",
    "filled corner": "0 0 0 0 0\n1/2 1/2 0 0 0\n1/2 0 1/2 0 0\n1 0 0 1 0\n0 1/6 1/3 1/3 1/6",
    "csv": "0,,,,\n1/2,1/2,,,\n1/2,0,1/2,,\n1,0,0,1,\n,1/6,1/3,1/3,1/6\n,,,,\n",
    "sheet": ",RK4,,\n,c,a1,a2\n,0\n,1/2,1/2\n,1/2,0,1/2\n,1,0,0,1\n,b,1/6,1/3,1/3,1/6",
    "quoted": '"0"\n"1/2","1/2"\n"1/2","0","1/2"\n"1","0","0","1"\n"","1/6","1/3","1/3","1/6"',
    "tabs": "0\n1/2\t1/2\n1/2\t0\t1/2\n1\t0\t0\t1\n\t1/6\t1/3\t1/3\t1/6",
    "boxes": "0 │\n½ │ ½\n½ │ 0 ½\n1 │ 0 0 1\n──┼────\n  │ ⅙ ⅓ ⅓ ⅙",
    "fortran": "1.d0/2.d0\n0.D0 1._dp/2._dp\n0.d0 0.d0 1.d0\n1.d0/6.d0 1.d0/3 1/3.0 1.d0/6.d0",
    "title": "Table 1.2. The classical method of order 4\n\n" + CLEAN + "\nSource: Kutta, 1901\n",
    "comments": "# 1 2 3\n" + CLEAN.replace("0 0 1", "0 0 1  % last stage"),
    "markdown": "| c | A | | | |\n|-|-|-|-|-|\n| 0 | | | | |\n| 1/2 | 1/2 | | | |\n"
    "| 1/2 | 0 | 1/2 | | |\n| 1 | 0 | 0 | 1 | |\n| | 1/6 | 1/3 | 1/3 | 1/6 |",
    "fenced": f"```text\n{CLEAN}```\n",
    "latex": RK4.latex(),
    "printed": repr(RK4.named("RK4")),
    "json": '{"a": [["1/2"], [0, "1/2"], [0, 0, 1]], "B": ["1/6", "1/3", "1/3", "1/6"]}',
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(load, layout):
    assert load(LAYOUTS[layout]) == RK4
    assert catalog.load(LAYOUTS[layout]) == RK4


@pytest.mark.parametrize("text", [CLEAN, LAYOUTS["json"], LAYOUTS["boxes"]])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(load, text, end):
    for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"):
        assert load(text.replace("\n", end).encode(encoding)) == RK4


def test_a_code_page_is_harmless_in_a_title_and_refused_in_a_number(load):
    assert load(("Méthode de Runge–Kutta\n" + CLEAN).encode("cp1252")) == RK4
    with pytest.raises(CatalogError, match=r"line 2.*UTF-8"):
        load("0 |\n–1 | –1\n| 0 1".encode("cp1252"))


@pytest.mark.parametrize("gap", [";", "\t", " "])
def test_decimal_commas(load, gap):
    clean = "0,0,0\n0.5,0.5,0\n,0.25,0.75"
    assert load(clean.replace(",", gap).replace(".", ",")) == load(clean)
    assert load('0,0,0\n"0,5","0,5",0\n,"0,25","0,75"') == load(clean)


def test_roots_and_unicode_signs(load):
    text = "1/2 − √3/6 | 1/4   1/4 − √3/6\n1/2 + √3/6 | (3 + 2√3)/12   1/4\n | 1/2  1/2"
    assert catalog.properties(load(text))["order"] == 4
    assert load("0 |\n1/2 | 1/2\n1 | − 1  2\n| 1/6 2/3 1/6").a[2][0] == -1
    assert load("root(8, 3)/4,root(8,3)/4\n,1").a == ((Fraction(1, 2),),)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0\n1/2 1/2\n1/2 1/2", "line 1: the tableau may have nodes.*or no nodes"),
        (CLEAN.replace("0 1/2", "1/2"), "line 3: the row has 2 entries, but needs 3"),
        (CLEAN.replace("0 0 1", "0 O 1"), "line 4: cannot read 'O'"),
        (CLEAN.replace("0 1/2", "1 - 1/2"), "line 3: .* one entry or two"),
        (CLEAN.replace("1/6 1/3 1/3", "1/6 1/3"), "line 6: the row has 3 entries, but needs 4"),
        (LAYOUTS["csv"].replace("1,0,0,1", "1,0,,1"), "line 4: cell 3 is empty"),
        (LAYOUTS["csv"].replace("1/2,0", "02-Jan,0"), "line 3: .*date"),
        (LAYOUTS["csv"].replace("1/2,0", "01/02/2026,0"), "line 3: .*date"),
        (LAYOUTS["csv"].replace("1/2,0", "#DIV/0!,0"), "line 3: cannot read"),
        (LAYOUTS["csv"].replace("0,1/2", "0,(0.5)"), "line 3: .*negative"),
        (LAYOUTS["csv"].replace("0,1/2", "0,1 1/2"), "line 3: cannot read"),
        (LAYOUTS["csv"].replace("0,1/2", "0,1 -1/2"), "line 3: .* one entry or two"),
        ("0;0;0\n1,234;1,234;0\n;0;1", "line 2: .*decimals or thousands"),
        ("0;0;0\n0,5;0.5;0\n;0;1", "line 2: .*other entries have points"),
        ("0,1,2,3\n" + LAYOUTS["square"].replace(" ", ","), "line 1: .*number the columns"),
        ("a2,a1,c\n0,0,0\n0,1,1\n0.5,0.5", "line 1: .*order c, a1"),
        ("gamma 0 0\n1/2 1/4 0\n0 0 1\n0 0 1\n1 0 0", "line 1: cannot read 'gamma'"),
        (CLEAN.partition("---")[0], "weights"),
        ("0 0 0\n1/2 0 0\n-1 2 0", "weights"),
        ("some words\nand more words", "holds no tableau"),
        ("", "empty"),
        (b"PK\x03\x04" + bytes(50), "workbook"),
        (bytes(range(256)), "not a text file"),
        ('{"A": [[0]], "b": [1/1]}', "line 1, column 21.*in quotes"),
        ('{"A": [[0]], "b": [1],}', "comma"),
        ('{"A": [[0]], "b": [NaN]}', "NaN"),
        ('{"A": [[0]], "b": [1', "truncated"),
        ('{"A": [[0]], "b": [1], "B": [2]}', "b twice"),
        ('{"A": [[0]], "b": [1], "b": [2]}', "twice"),
        ('{"A": [[0]], "b": [1], "bhta": [1]}', "unknown key 'bhta'.*b_hat"),
        ('{"A": [[0]]}', "A and b"),
        ('{"alpha": [3, -4, 1], "beta": [2, 0, 0]}', "oldest point first"),
        ('{"alpha": [[0, 0], [1, 0]], "beta": [[0, 0], [1, 0]]}', "Runge–Kutta"),
    ],
)
def test_refusals_name_the_line_and_the_cause(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


def test_short_formulas(load):
    bdf2 = catalog.load("BDF2")
    assert load('{"RHO": [1, -4, 3], "Sigma": [0, 0, 2]}') == bdf2
    named = load('{"name": "mine", "alpha": [1, -4, 3], "beta": [0, 0, 2.0], "author": "me"}')
    assert (named, named.name) == (bdf2, "mine")


def test_long_decimals_keep_their_digits(load):
    third = "0." + "3" * 40
    method = load(f'{{"A": [[{third}]], "b": [1]}}')
    assert (method.a[0][0], method.digits) == (Fraction(third), 40)


def as_text(method, rng):
    """Write a tableau in a random layout. Return the text, and whether it has all its marks."""
    nodes, full, ruled = (rng.random() < 0.5 for _ in range(3))
    gap = rng.choice(["  ", "\t", ",", ";", ", "])
    bar = rng.choice([gap, " | "])
    reach = method.is_diagonally_implicit if not full else method.stages
    if not (method.is_explicit or method.is_diagonally_implicit):
        reach = method.stages
    tree = catalog.record(method.name).coefficients
    lines = [
        (node + bar) * nodes + gap.join(row[: i + reach])
        for i, (node, row) in enumerate(zip(tree["c"], tree["a"], strict=True))
    ]
    lines += ["-----"] * ruled
    lines += [bar * nodes + gap.join(tree[key]) for key in ("b", "b_hat") if key in tree]
    return "\n".join(lines), nodes and bar != "  "


TABLEAUX = [
    record
    for record in catalog.select(kind="runge_kutta")
    if "rootof" not in json.dumps(record.coefficients)
    and record.digits is None
    and not record.properties.get("inconsistent_rows")
]


@pytest.mark.parametrize("record", TABLEAUX, ids=lambda record: record.name)
def test_any_layout_is_read_right_or_refused(record):
    rng = random.Random(record.name)
    for _ in range(6):
        text, marked = as_text(record.method, rng)
        try:
            found = catalog.load("title\n" + text)
        except CatalogError:
            assert not marked and record.method.stages < 3, text
        else:
            assert all(
                np.allclose(np.array(x, dtype=float), np.array(y, dtype=float), rtol=1e-14, atol=0)
                for x, y in zip(numbers(found), numbers(record.method), strict=True)
                if x or y
            ), text


def test_mangled_text_never_crashes():
    rng = random.Random(9)
    for _ in range(1500):
        letters = list(rng.choice(list(LAYOUTS.values())))
        for _ in range(rng.randint(1, 4)):
            place = rng.randrange(len(letters))
            letters[place : place + rng.randint(0, 3)] = rng.choice('0123|,;-. \n\t/"(){}[]b\\&')
        try:
            assert catalog.load("\n".join(["", "".join(letters), "  "])).stages
        except InputError as error:
            assert re.fullmatch(r"[^\n]+[.?]", str(error))


def test_arrays():
    a, b, c = (np.array(part, dtype=float) for part in (RK4.a, RK4.b, RK4.c))
    butcher = np.block([[c[:, None], a], [np.nan, b]])
    sources = [(a, b), [a, b[:, None], c], (a[:, :3], b), butcher, np.nan_to_num(butcher)]
    for source in [*sources, np.vstack([a, b]), {"A": a, "b": b}]:
        assert numbers(catalog.load(source)) == numbers(RungeKutta(a, b, c))
    assert catalog.properties((a.astype("float32"), b.astype("float32")))["order"] == 4
    for bad in (a, b, 3, None, [], (a, b[:3])):
        with pytest.raises(InputError):
            catalog.load(bad)


@pytest.mark.parametrize(
    ("solver", "orders"),
    [
        ("RK23", (3, 2, 3)),
        ("RK45", (5, 4, 4)),
        ("DOP853", (8, 5, None)),
        ("Radau", (5, None, None)),
    ],
)
def test_scipy_classes(solver, orders):
    outcome = catalog.verify(getattr(integrate, solver))
    assert outcome, str(outcome)
    assert tuple(outcome.findings.get(f"{p}order") for p in ("", "embedded_", "dense_")) == orders


def test_scipy_weights_are_those_published():
    found, published = catalog.load(integrate.RK45), catalog.load("DP5")
    assert np.allclose(np.array(found.b_hat, float), np.array(published.b_hat, float))
    result = runtime.solve(lambda t, y: -y, (0, 1), [1.0], method=integrate.RK45, step=0.1)
    assert result.y[0, -1] == pytest.approx(np.exp(-1), abs=1e-8)
    with pytest.raises(InputError, match="no Butcher tableau"):
        catalog.load(integrate.LSODA)


def test_nodepy_methods():
    from nodepy import linear_multistep_method as lm
    from nodepy import runge_kutta_method as rk
    from nodepy import twostep_runge_kutta_method as two_step

    assert numbers(catalog.load(rk.loadRKM("DP5"))) == numbers(catalog.load("DP5"))
    assert catalog.load(lm.Adams_Moulton(2)) == catalog.load("AM3")
    assert catalog.verify(rk.SSPRK2(3)).findings["order"] == 2
    with pytest.raises(InputError, match="neither a tableau"):
        catalog.load(two_step.loadTSRK("order4"))


@pytest.mark.parametrize(
    "content",
    [
        "9**9**9 | 1\n| 1",
        "0 0\n" * 300,
        "x\n" * 20_000,
        "1 " * 5000 + "\n1",
        '{"A": ' + "[" * 100_000,
        '{"A": ' + "[" * 50 + "]" * 50 + "}",
        '{"A": [[0]], "b": [' + "1" * 5000 + "]}",
        '{"A": [[0]], "b": [1e999999999]}',
        json.dumps({"rho": [1] * 300, "sigma": [1] * 300}),
        json.dumps({"rho": [-1, 1], "sigma": [0, 1], "offsets": [-(10**12), 1]}),
        '{"rho": [0, -1, 1], "sigma": [1e400, -1e400, 1]}',
        b" " * (33 << 20),
    ],
    ids=lambda content: str(content[:12]),
)
def test_limits(load, content):
    with pytest.raises(LimitError):
        load(content)


def test_a_formula_that_is_no_method_still_loads():
    assert isinstance(catalog.load({"rho": [1, 1], "sigma": [0, 1]}), Multistep)
