"""What the search finds: published figures, and the batched path against the exact one."""

import csv
import io
import itertools
import json
import math
import random
from collections import Counter
from fractions import Fraction

import matplotlib
import numpy as np
import pytest

from stepsmith import derive, stability
from stepsmith.derive._search_chunk import examine
from stepsmith.derive._search_pool import Pool
from stepsmith.methods import InputError, LimitError, SingularStencilError

matplotlib.use("agg")

MEASURES = ("angle", "abscissa", "half_width", "error_constant", "asymptotic_limit", "error_bound")


@pytest.fixture(scope="module")
def sixth():
    return derive.search(order=6, depth=12)


def test_the_published_three_lead(sixth):
    expected = {
        (0, -1, -2, -3, -7, -8): (42.68720174, -2.61343637, 0.7993, "-864/5845", -0.202035),
        (0, -1, -2, -3, -6, -9): (41.69140556, -2.77859388, 0.8048, "-140/977", -0.203908),
        (0, -1, -2, -3, -5, -10): (39.85077502, -3.10226595, 0.8155, "-484/3605", -0.206787),
    }
    assert [entry.states for entry in sixth.found[:3]] == list(expected)
    for entry in sixth.found[:3]:
        angle, abscissa, width, constant, limit = expected[entry.states]
        assert (entry.angle, entry.abscissa) == pytest.approx((angle, abscissa), abs=2e-8)
        assert entry.half_width == pytest.approx(width, abs=1e-4)
        assert entry.asymptotic_limit == pytest.approx(limit, abs=1e-6)
        assert entry.error_constant == Fraction(constant)
        assert entry.method == derive.multistep(entry.states, [1])


@pytest.mark.parametrize(
    ("order", "depth", "counts", "angle", "states"),
    [
        (6, 12, (924, 313, 313), 66.884078, (0, -1, -2, -9, -10, -11)),
        (7, 12, (792, 243, 191), 41.672679, (0, -1, -2, -8, -9, -10, -11)),
        (9, 18, (48620, 549, 232), 28.185977, (0, -1, -2, -4, -10, -13, -15, -16, -17)),
    ],
)
def test_reference_searches(order, depth, counts, angle, states):
    result = derive.search(order, depth)
    assert (result.candidates, result.strongly_stable, len(result.found)) == counts
    assert sum(result.fallen.values()) + len(result.found) == result.candidates
    widest = max(result.found, key=lambda entry: entry.angle)
    assert (widest.states, widest.angle) == (states, pytest.approx(angle, abs=1e-6))


def test_roots_at_exactly_minus_one_are_weakly_stable(sixth):
    assert (sixth.zero_stable, sixth.fallen["weakly_stable"]) == (315, 2)
    weak = {(0, -2, -3, -5, -7, -9), (-1, -3, -5, -7, -9, -11)}
    assert weak.isdisjoint(entry.states for entry in sixth.found)


def test_mixed_pool():
    result = derive.search(6, 6, past_derivatives=True)
    assert (result.candidates, result.fallen["singular"], result.strongly_stable) == (924, 8, 157)
    angles = {(entry.states, entry.derivatives): entry.angle for entry in result.found}
    assert angles == pytest.approx(
        {
            ((0, -1, -2, -3, -4, -5), (1,)): 17.83977779,
            ((0, -1, -2, -3, -4), (1, -5)): 17.48744406,
            ((0, -1, -2, -3), (1, -4, -5)): 15.35624346,
            ((0, -1, -2, -3, -5), (1, -5)): 11.07066534,
        },
        abs=2e-8,
    )


def stage_of(states, derivatives):
    try:
        method = derive.multistep(states, derivatives)
    except SingularStencilError:
        return "singular"
    if not stability.is_strongly_stable(method):
        return "weakly_stable" if stability.is_zero_stable(method) else "unstable"
    return "found" if stability.angle(method) else "no_sector"


def assert_measures_are_exact(entry):
    method = entry.method
    for name in MEASURES:
        expected = float(getattr(stability, name)(method))
        assert float(getattr(entry, name)) == pytest.approx(expected, rel=1e-7, abs=1e-7), name


@pytest.mark.parametrize(
    ("order", "depth", "mixed"),
    [(1, 1, False), (1, 3, True), (2, 6, False), (2, 4, True), (3, 4, True), (4, 4, True)],
)
def test_small_pools_agree_with_the_exact_analysis(order, depth, mixed):
    pool = [(kind, -back) for kind in range(1 + mixed) for back in range(depth)]
    stages = Counter(
        stage_of([s for kind, s in chosen if not kind], [1, *(s for kind, s in chosen if kind)])
        for chosen in itertools.combinations(pool, order)
    )
    result = derive.search(order, depth, past_derivatives=mixed)
    assert Counter(result.fallen, found=len(result.found)) == stages
    for entry in result.found:
        assert_measures_are_exact(entry)


@pytest.mark.parametrize(
    ("order", "depth", "mixed"), [(5, 12, False), (8, 14, False), (9, 18, False), (5, 8, True)]
)
def test_sampled_measures_agree_with_the_exact_analysis(order, depth, mixed):
    found = derive.search(order, depth, past_derivatives=mixed).found
    extremes = [
        min(found, key=lambda e: getattr(e, name)) for name in ("angle", "asymptotic_limit")
    ]
    for entry in [*random.Random(order).sample(found, 2), *extremes]:
        assert_measures_are_exact(entry)


@pytest.mark.parametrize("pool", [Pool(10, 24, False), Pool(13, 32, False), Pool(7, 14, True)])
def test_the_screen_of_deep_pools_agrees_with_the_exact_analysis(pool):
    for rank in random.Random(0).sample(range(pool.size), 30):
        findings = examine(pool, rank, rank + 1)
        stages = ("singular", "unstable", "weakly_stable", "no_sector", "found")
        stage = stages[[*findings.fallen, len(findings.survivors)].index(1)]
        assert stage == stage_of(*pool.stencils(np.array([rank]))[0])


def test_a_brief_tie_with_the_principal_root_is_not_missed():
    # Two real roots meet at z = −0.1167, and part again at −0.1292.
    found = derive.search(4, 8, past_derivatives=True).found
    (entry,) = (e for e in found if (e.states, e.derivatives) == ((0, -2), (1, -2, -7)))
    assert entry.asymptotic_limit == pytest.approx(-0.116705758, abs=1e-8)


def test_ranks_number_every_stencil_once():
    pool = Pool(4, 9, False)
    states = sorted(states for states, _ in pool.stencils(np.arange(pool.size)))
    assert states == sorted(itertools.combinations(range(0, -9, -1), 4))


@pytest.mark.parametrize("order", [6, 7])
def test_the_index_is_the_weighted_sum_of_normalised_measures(order):
    found = derive.search(order, 12, weights={"error_constant": 5, "angle": 2}).found
    factors = dict(zip(MEASURES, (2, -1, 1, -5, 1), strict=False))
    expected = np.zeros(len(found))
    for name, factor in factors.items():
        moduli = np.array([abs(float(getattr(entry, name))) for entry in found])
        assert moduli.any() != (name == "half_width" and order == 7)
        expected += factor * moduli / (np.linalg.norm(moduli) or 1)
    assert [entry.index for entry in found] == pytest.approx(list(expected), abs=1e-12)
    assert (np.diff(expected) <= 1e-12).all()


def test_filters_apply_after_normalising(sixth):
    result = derive.search(6, 12, min_angle=45, max_error_bound=0.6, top=4)
    passing = tuple(e for e in sixth.found if e.angle >= 45 and e.error_bound <= 0.6)
    assert len(passing) > 4
    assert result.found == passing[:4]
    assert result.fallen["filtered"] == 313 - len(passing)


def test_a_filter_at_a_formulas_own_value_is_decided_by_the_exact_analysis(sixth):
    best = sixth.found[0]
    angle = stability.angle(best.method)
    assert best in derive.search(6, 12, min_angle=angle, max_error_bound=12 / 35).found
    assert best not in derive.search(6, 12, min_angle=angle + 2e-10).found
    assert best not in derive.search(6, 12, max_error_bound=math.nextafter(12 / 35, 0)).found


def test_pareto_front(sixth):
    points = {(entry.angle, -entry.error_bound): entry for entry in sixth.found}
    best = [p for p in points if not any(q != p and q[0] >= p[0] and q[1] >= p[1] for q in points)]
    assert sixth.pareto_front == tuple(points[point] for point in sorted(best))
    assert derive.search(6, 12, top=1).pareto_front == sixth.pareto_front


def test_nothing_found_is_an_answer():
    result = derive.search(7, 7)
    assert (result.found, result.pareto_front, result.fallen["unstable"]) == ((), (), 1)
    assert json.loads(result.to_json())["found"] == []
    assert "0 found" in str(result)
    result.plot().figure.canvas.draw()


def test_printing_shows_the_stages_and_the_ranking(sixth):
    assert "609 not zero-stable\n  2 only weakly stable" in str(sixth)
    lines = sixth.summary(rows=2, known=[sixth.found[1].method.named("SS6b")]).splitlines()
    assert lines[-3].split()[:4] == ["1", "0,-1,-2,-3,-7,-8", "-0.0250", "42.6872"]
    assert lines[-2].split()[:2] == ["2", "SS6b"]
    assert lines[-1] == "and 311 more"


def test_exports(sixth, tmp_path):
    sixth.to_json(tmp_path / "found.json")
    tree = json.loads((tmp_path / "found.json").read_text())
    assert (tree["candidates"], len(tree["found"])) == (924, 313)
    assert tree["found"][0]["error_constant"] == "-864/5845"
    rows = list(csv.DictReader(io.StringIO(sixth.to_csv())))
    assert [float(row["angle"]) for row in rows] == [entry.angle for entry in sixth.found]
    assert rows[0]["states"] == "0 -1 -2 -3 -7 -8"


def test_json_is_strict_with_infinite_measures():
    (euler,) = json.loads(derive.search(1, 1).to_json(), parse_constant=pytest.fail)["found"]
    assert (euler["angle"], euler["half_width"], euler["asymptotic_limit"]) == (90, "inf", "-inf")


def test_plot_shows_every_survivor(sixth):
    ax = sixth.plot(derive.bdf(6))
    assert len(ax.collections[0].get_offsets()) == 313
    assert tuple(ax.lines[-1].get_xydata()[0]) == pytest.approx((1 / 7, 17.83977779))
    with pytest.raises(InputError, match="AB2 has no stable sector"):
        sixth.plot(derive.adams_bashforth(2), ax=ax)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"order": 0}, "order must be"),
        ({"depth": 5}, "offers only 5"),
        ({"min_angle": 91}, "at most 90"),
        ({"max_error_bound": math.nan}, "max_error_bound must be"),
        ({"top": 0}, "top must be"),
        ({"weights": {"angel": 1}}, "nearest are angle"),
        ({"weights": {"angle": -1}}, "from 0 up"),
        ({"weights": [1, 2]}, "must map"),
        ({"workers": 0}, "workers must be"),
        ({"scheduler": 3}, "address or a dask client"),
        ({"checkpoint": 3}, "path of a file"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(InputError, match=message):
        derive.search(**{"order": 6, "depth": 12, **options})


def test_an_endless_search_is_refused():
    with pytest.raises(LimitError, match="above the limit"):
        derive.search(20, 100)
