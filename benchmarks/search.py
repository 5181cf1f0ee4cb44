"""The stencil search against the loop that a user would write with sympy and nodepy.

python benchmarks/search.py [small] [large]      by default both; about a minute
"""

import itertools
import os
import random
import resource
import subprocess
import sys
import time

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # one core means one core

import numpy as np
import sympy
from _timing import best_time, report
from nodepy.linear_multistep_method import LinearMultistepMethod

from stepsmith import derive, stability

SS6 = [(0, -1, -2, -3, -7, -8), (0, -1, -2, -3, -6, -9), (0, -1, -2, -3, -5, -10)]
SAMPLE = 300


def by_hand(states):
    """Return the order, and the angle in whole degrees if the formula is zero-stable."""
    powers = range(len(states) + 1)
    matrix = sympy.Matrix([[*(sympy.Integer(s) ** q for s in states), q] for q in powers])
    *weights, slope = matrix.LUsolve(sympy.ones(len(powers), 1))
    steps = 1 - min(states)
    alpha, beta = (np.array([sympy.Integer(0)] * (steps + 1)) for _ in range(2))
    alpha[-1], beta[-1] = sympy.Integer(1), slope
    for state, weight in zip(states, weights, strict=True):
        alpha[steps - 1 + state] = -weight
    # Without a description nodepy would find the order a second time.
    method = LinearMultistepMethod(alpha, beta, description="candidate")
    return method.order(), method.A_alpha_stability() if method.is_zero_stable() else None


def check_against(result, stencils, answers):
    angles = {entry.states: entry.angle for entry in result.found}
    for states, (order, angle) in zip(stencils, answers, strict=True):
        assert order == result.order
        if states in angles:
            # nodepy samples the locus and rounds down.
            assert angle is None or abs(angle - angles[states]) < 2, states
        else:
            method = derive.multistep(states, [1])
            assert not (stability.is_strongly_stable(method) and stability.angle(method)), states


def searched(order, depth, **options):
    result = derive.search(order, depth, **options)
    return result, result.found, result.pareto_front


def small():
    stencils = list(itertools.combinations(range(0, -12, -1), 6))
    theirs, answers = best_time(lambda: [by_hand(states) for states in stencils], 1)
    ours, (result, found, _) = best_time(lambda: searched(6, 12))
    assert (result.candidates, result.zero_stable, len(found)) == (924, 315, 313)
    assert [entry.states for entry in found[:3]] == SS6
    check_against(result, stencils, answers)
    print(f"order 6, depth 12: {ours:.3f} s; sympy and nodepy {theirs:.2f} s")
    report("speed-up", theirs / ours, 20)


def wall_time(workers):
    start = time.perf_counter()
    result = searched(10, 24, workers=workers)[0]
    return time.perf_counter() - start, result


def large():
    code = "from stepsmith import derive; derive.search(10, 24).found"
    subprocess.run([sys.executable, "-c", code], check=True)
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)

    choose = random.Random(0).sample
    sample = [tuple(sorted(choose(range(0, -24, -1), 10), reverse=True)) for _ in range(SAMPLE)]
    theirs, answers = best_time(lambda: [by_hand(states) for states in sample], 1)
    ours, (result, found, front) = best_time(lambda: searched(10, 24), 2)
    assert (result.candidates, result.strongly_stable, len(found)) == (1961256, 20383, 11920)
    assert front[-1].states == (0, -1, -2, -6, -11, -14, -20, -21, -22, -23)
    assert abs(front[-1].angle - 37.79036) < 1e-5
    check_against(result, sample, answers)
    each, their_each = ours / result.candidates, theirs / SAMPLE
    print(f"order 10, depth 24: {ours:.2f} s, {each * 1e6:.2f} µs a candidate; ", end="")
    print(f"sympy and nodepy {their_each * 1e3:.1f} ms a candidate")
    report("speed-up per candidate", their_each / each, 2000)
    report("peak memory, MB", megabytes, 500, at_most=True)

    runs = [[wall_time(workers) for workers in (1, 2)] for _ in range(3)]
    assert all(split == result for pair in runs for _, split in pair)
    one, two = (min(seconds for seconds, _ in column) for column in zip(*runs, strict=True))
    report("two workers against one, by the clock", one / two, 1.6)

    tenth, (shallow, _, _) = best_time(lambda: searched(10, 20))
    more = result.candidates / shallow.candidates
    print(f"against depth 20: {more:.1f} times the candidates, {ours / tenth:.1f} times the time")
    report("growth of the time per candidate", ours / tenth / more, 1.5, at_most=True)


if __name__ == "__main__":
    parts = {"small": small, "large": large}
    for name in sys.argv[1:] or parts:
        parts[name]()
