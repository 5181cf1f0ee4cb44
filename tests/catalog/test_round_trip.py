"""Every kind survives being written and read, and format 1 always opens."""

import json
import random
from fractions import Fraction
from pathlib import Path

import jsonschema
import pytest

from stepsmith import catalog, derive
from stepsmith.catalog._kinds import kind_module, kind_names
from stepsmith.catalog._properties import to_json
from stepsmith.catalog._record import decimals_of
from stepsmith.methods import GRK, Composite, GRKWeight, Ladder, Multistep, RungeKutta, Stage

# Frozen: never regenerate or edit these files. A new layout gets a new file.
FORMAT_1 = catalog.Catalog(Path(__file__).with_name("format1"))


@pytest.mark.parametrize("name", FORMAT_1)
def test_format_1_opens_and_verifies(name):
    record = FORMAT_1.record(name)
    assert record.method.kind == record.kind
    outcome = catalog.verify(record)
    assert outcome and not outcome.notes, str(outcome)


def test_the_frozen_sample_has_every_kind_and_opens_as_a_bundle():
    assert {record.kind for record in FORMAT_1.records()} == set(kind_names()) == set(MAKERS)
    bundle = catalog.Catalog(Path(__file__).with_name("format1-bundle.json"))
    assert [outcome.ok for outcome in bundle.verify()] == [True, True]


def test_the_exact_text_of_every_builtin_reads_back():
    for record in catalog.builtin().records():
        if "rootof" not in json.dumps(record.coefficients):  # sympy may reorder those terms
            assert to_json(kind_module(record.kind).encode(record.method)) == record.coefficients


def number(rng):
    fraction = f"{rng.randint(1, 30)}/{rng.randint(31, 60)}"
    return rng.choice([fraction, fraction, f"{fraction} + sqrt(2)/9", round(rng.random(), 9)])


def formula(rng):
    theta = Fraction(rng.randint(1, 9), 10)
    return Multistep([-1, 1], [1 - theta, theta], name=rng.choice([None, "θ"]))


def multistep(rng):
    size = rng.randint(2, 4)
    sigma, delta = ([number(rng) for _ in range(size)] for _ in range(2))
    offsets = rng.choice([None, [*(Fraction(-j, 2) for j in range(size - 1)), 1]])
    rho = [*(number(rng) for _ in range(size - 1)), 3]
    return Multistep(rho, sigma, rng.choice([None, delta]), offsets=offsets)


def runge_kutta(rng):
    size = rng.randint(1, 3)
    *a, b, c, b_hat = ([number(rng) for _ in range(size)] for _ in range(size + 3))
    optional = (rng.choice([None, part]) for part in (c, b_hat))
    return RungeKutta(a, b, *optional, b_dense=rng.choice([None, a]))


def composite(rng):
    options = [{}, {"explicit": True}, {"implicit_weight": Fraction(rng.randint(1, 9), 7)}]
    return Composite([Stage(formula(rng)), Stage(formula(rng), **rng.choice(options))])


def grk(rng):
    last = GRKWeight([1, number(rng)], [1, number(rng)], power=rng.randint(1, 3))
    return GRK([GRKWeight([number(rng)]), last], setting=rng.choice(["scalar", "separated"]))


MAKERS = {
    "multistep": multistep,
    "runge_kutta": runge_kutta,
    "ladder": lambda rng: Ladder([formula(rng), derive.bdf(rng.randint(2, 4))]),
    "composite": composite,
    "second_order": lambda rng: rng.choice([derive.hht, derive.wbz, derive.generalized_alpha])(
        rho_infinity=Fraction(rng.randint(5, 10), 10)
    ),
    "grk": grk,
}


@pytest.mark.parametrize("kind", MAKERS)
def test_random_methods_survive(kind):
    rng, module = random.Random(kind), kind_module(kind)
    for _ in range(12):
        method = MAKERS[kind](rng)
        tree = module.encode(method)
        fields = to_json(tree), decimals_of(tree), {"order": 0}, {}
        record = catalog.Record("m", kind, method.digits, None, *fields)
        jsonschema.validate(record.coefficients, module.SCHEMA)
        assert catalog.load(catalog.export(record)) == method
