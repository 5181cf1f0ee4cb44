"""Trees and order conditions, side by side with kauri and nodepy."""

import contextlib
import io
import subprocess
import sys
from collections import Counter

import kauri
from _timing import best_time, report
from nodepy import runge_kutta_method

from stepsmith import catalog, derive, trees
from stepsmith.methods import RungeKutta, _scalars, _species, _tree, _weights
from stepsmith.methods._printing import decimal_text
from stepsmith.trees import _dae

WALK = """
import resource, sys
from stepsmith import trees
print(sum(1 for _ in trees.rooted(int(sys.argv[1]))))
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""


def afresh(run):
    """Time `run` with nothing remembered from an earlier call."""

    def cold():
        for module in (_scalars, _species, _tree, _weights, _dae):
            for value in vars(module).values():
                getattr(value, "cache_clear", int)()
        return run()

    return best_time(cold, repeats=5)


def listing():
    ours, found = afresh(lambda: list(trees.rooted(14)))
    theirs, expected = best_time(lambda: list(kauri.trees_of_order(14)), repeats=1)
    assert len(set(found)) == len(expected) == 32_973
    assert Counter(t.density for t in found) == Counter(t.factorial() for t in expected)
    print(f"Trees of order 14: {ours:.3f} s, kauri {theirs:.2f} s")
    report("  times faster", theirs / ours, 25)


def exact_order():
    peer = runge_kutta_method.extrap(4, "midpoint")
    ours, found = afresh(lambda: trees.order(RungeKutta(peer.A, peer.b)))
    with contextlib.redirect_stdout(io.StringIO()):
        theirs, expected = best_time(lambda: peer.order(mode="exact"), repeats=1)
    assert (len(peer), found, expected, found.tolerance) == (17, 8, 8, None)
    print(f"Exact order of a 17-stage method of order 8: {ours:.4f} s, nodepy {theirs:.2f} s")
    report("  times faster", theirs / ours, 25)


def immediate():
    hem4 = catalog.load("HEM4")
    seconds, found = afresh(lambda: trees.dae_order(hem4))
    assert (found.y, found.z) == (4, 2)
    report("Index-2 orders of HEM4, seconds", seconds, 0.5, at_most=True)

    # Order 10 in 26 stages: the same 1,205 conditions as in 17, on a larger tableau.
    peer = runge_kutta_method.extrap(5, "midpoint")
    exact = RungeKutta(peer.A, peer.b)
    a, (b,) = (
        [[decimal_text(x, 60) for x in row] for row in rows] for rows in (exact.a, [exact.b])
    )
    seconds, order = afresh(lambda: trees.order(RungeKutta(a, b)))
    assert (order, order.tolerance) == (10, 1e-45)
    report(f"Order 10 from 60 digits, {len(b)} stages, seconds", seconds, 0.5, at_most=True)

    seconds, found = best_time(lambda: derive.runge_kutta(trees.symbolic_tableau(4), 4))
    assert len(found) == 4
    report("All four-stage methods of order 4, seconds", seconds, 1, at_most=True)


def memory():
    peaks = {}
    for order in (14, 18):
        output = subprocess.check_output([sys.executable, "-c", WALK, str(order)])
        seen, peaks[order] = map(int, output.split())
        assert seen == trees.count(order)
    report(f"Peak memory, {seen:,} trees over 32,973", peaks[18] / peaks[14], 1.1, at_most=True)


if __name__ == "__main__":
    memory()  # first, because a child's peak starts at its parent's
    listing()
    exact_order()
    immediate()
