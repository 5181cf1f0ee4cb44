"""Time and memory on the Brusselator as it grows, and memory as the steps grow."""

import tracemalloc

import numpy as np
from _timing import best_time, report

from stepsmith import problems, runtime


def solve(problem, **options):
    result = runtime.solve(
        problem.f, problem.t_span, problem.y0, rtol=1e-6, atol=1e-6, t_eval=[5, 10], **options
    )
    assert result.success, result.message
    return result


def peak_bytes(run):
    tracemalloc.start()
    run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def measure(n, option, reference):
    problem = problems.load("bruss", n=n)
    options = {option: getattr(problem, option)}
    seconds, result = best_time(lambda: solve(problem, **options), 2)
    # The grids differ, so the answers agree only to the error of the coarsest.
    u = np.interp(np.arange(1, 501) / 501, np.arange(1, n + 1) / (n + 1), result.y[::2, -1])
    assert np.abs(u - reference[::2]).max() < 1e-3
    peak = peak_bytes(lambda: solve(problem, **options))
    print(f"N = {n:6}, {option}: {result.nsteps} steps, {seconds:.3f} s, {peak / 1e6:.1f} MB")
    return seconds / n, peak / n


def main():
    small = problems.load("bruss")
    for option in ("jac", "jac_sparsity"):
        first, _, last = (measure(n, option, small.reference) for n in (500, 5_000, 50_000))
        report("Time an unknown, largest over smallest", last[0] / first[0], 1.5, at_most=True)
        report("Memory an unknown, largest over smallest", last[1] / first[1], 1.5, at_most=True)
    few, many = (
        peak_bytes(lambda step=step: solve(small, jac=small.jac, max_step=step))
        for step in (1e-2, 1e-3)
    )
    report("Memory for 10,000 steps over that for 1,000", many / few, 1.2, at_most=True)


if __name__ == "__main__":
    main()
