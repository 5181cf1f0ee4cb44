"""CPU time at equal achieved digits, beside scipy's stiff solvers and CVODE.

Every solver runs every problem at each power of ten of rtol, with the same f and Jacobian.
Digits scatter from one tolerance to the next, so a line is fitted to each solver's digits
against log rtol. Costs are read off where that line meets scipy BDF's line at the stated rtol.
"""

import itertools

import numpy as np
from _solvers import SOLVERS, measure, timed
from _timing import report

from stepsmith import problems

SMALL = ("rober", "hires", "orego", "vdpol", "b5")
EXPONENTS = range(2, 12)
LEVELS = (4, 7, 10)
ROUNDS = 4


def sweep(problem):
    runs = {solver: {} for solver in SOLVERS}
    for exponent in EXPONENTS:
        for solver in SOLVERS:
            run = measure(solver, problem, 10.0**-exponent)
            if run is not None and run.digits < problem.trusted_digits:
                runs[solver][exponent] = run
    # Rounds far apart, with the solvers interleaved, keep a slow spell from favouring one.
    for _, exponent, solver in itertools.product(range(ROUNDS), EXPONENTS, SOLVERS):
        if run := runs[solver].get(exponent):
            runs[solver][exponent] = timed(run, solver, problem, 10.0**-exponent)
    for solver in ("DDF", "NDF"):
        for exponent in LEVELS:
            least = min(runs["scipy BDF"][exponent].digits, exponent) - 1
            assert runs[solver][exponent].digits >= least, (solver, problem.name, exponent)
    return runs


def cost(runs, solver, level, what):
    """Return a solver's seconds or calls at the digits that scipy's BDF has at 10^-level."""

    def line(name):
        return np.polyfit(list(runs[name]), [run.digits for run in runs[name].values()], 1)

    slope, offset = line(solver)
    exponent = (np.polyval(line("scipy BDF"), level) - offset) / slope
    costs = np.log([getattr(run, what) for run in runs[solver].values()])
    return float(np.exp(np.interp(exponent, list(runs[solver]), costs)))


def mean_ratio(sweeps, names, top, bottom, level, what="seconds"):
    ratios = [
        cost(sweeps[n], top, level, what) / cost(sweeps[n], bottom, level, what) for n in names
    ]
    return float(np.exp(np.mean(np.log(ratios))))


def main():
    sweeps = {name: sweep(problems.load(name)) for name in (*SMALL, "bruss")}
    for level in LEVELS:
        print(f"\nSpeed relative to scipy's BDF, at its digits for rtol 1e-{level}")
        print(f"{'':12}", *(f"{name:>7}" for name in (*SMALL, "mean", "bruss")))
        for solver in SOLVERS:
            groups = [*([name] for name in SMALL), SMALL, ["bruss"]]
            ratios = [mean_ratio(sweeps, group, "scipy BDF", solver, level) for group in groups]
            print(f"{solver:12}", *(f"{ratio:7.2f}" for ratio in ratios))
        for solver in ("DDF", "CVODE"):
            calls = [cost(sweeps[name], solver, level, "calls") for name in SMALL]
            print(f"{solver + ' calls':12}", *(f"{count:7.0f}" for count in calls))
    print()
    for level in LEVELS:
        small, bruss = (
            mean_ratio(sweeps, g, "scipy BDF", "NDF", level) for g in (SMALL, ["bruss"])
        )
        report(f"NDF over scipy's BDF at 1e-{level}, five problems", small, 2.5)
        report(f"NDF over scipy's BDF at 1e-{level}, bruss", bruss, 1.5)
    report("DDF over scipy's BDF at 1e-10", mean_ratio(sweeps, SMALL, "scipy BDF", "DDF", 10), 4)
    slowdown = mean_ratio(sweeps, SMALL, "DDF", "NDF", 4)
    report("DDF's time over NDF's at 1e-4", slowdown, 1.2, at_most=True)
    ours, theirs = (sweeps["b5"][solver][6].steps for solver in ("DDF", "scipy BDF"))
    report(f"scipy BDF's steps over DDF's on b5 at 1e-6 ({theirs}, {ours})", theirs / ours, 3)


if __name__ == "__main__":
    main()
