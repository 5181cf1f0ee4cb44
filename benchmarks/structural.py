"""The cost of a step of a linear structure beside its bare linear algebra, and its memory.

The bare step is one solve with the same factorisation, and the products that the scheme needs.
Both sides are timed from the end of a first step, so neither pays for factorising.
"""

import time
import tracemalloc

import numpy as np
from _timing import report
from scipy import sparse

from stepsmith import problems, runtime
from stepsmith.methods import Structure
from stepsmith.runtime._linear import factorise

STEP = 1e-3
REPEATS = 5


def line(unknowns):
    """The wave in one dimension, which is tridiagonal: the hardest case for overhead."""
    wave = problems.load("wave", shape="sine", n=unknowns + 1)
    return wave.structure.mass, wave.structure.stiffness, wave.d0, abs(wave.eigenvalues[0])


def membrane(unknowns):
    """The wave on a square, with bilinear elements."""
    mass, stiffness, shape, omega = line(round(unknowns**0.5))
    both = sparse.kron(mass, stiffness, "csr") + sparse.kron(stiffness, mass, "csr")
    return sparse.kron(mass, mass, "csr"), both, np.kron(shape, shape), omega * 2**0.5


def compare(model, unknowns, method, damped, steps):
    mass, stiffness, d0, omega = model(unknowns)
    damping = 0.1 * mass + 1e-4 * stiffness if damped else None
    structure = Structure(mass=mass, damping=damping, stiffness=stiffness)
    solve = factorise(mass + STEP**2 / 4 * stiffness)
    matrices = [stiffness] + [damping] * damped + [mass] * (method == "GeneralizedAlpha")
    ratios, watched = [], len(d0) // 2
    marks = []

    def bare_steps():
        start = time.process_time()
        for _ in range(steps):
            for matrix in matrices:
                product = matrix @ d0
            solve(product)
        return time.process_time() - start

    for _ in range(REPEATS):
        marks.clear()
        motion = runtime.solve_structure(
            structure,
            (0, (steps + 1) * STEP),
            d0,
            method=method,
            step=STEP,
            keep=[watched],
            progress=lambda _: marks.append(time.process_time()),
        )
        ratios.append((marks[-1] - marks[0], bare_steps()))
    decay = (0.1 + 1e-4 * omega**2) / 2 * damped
    t, frequency = motion.t, np.sqrt(omega**2 - decay**2)
    exact = np.exp(-decay * t) * (np.cos(frequency * t) + decay / frequency * np.sin(frequency * t))
    assert motion.nlu == 1 and np.allclose(motion.d[0], d0[watched] * exact, rtol=0, atol=1e-7)
    ours, bare = np.min(ratios, axis=0)
    what = f"{model.__name__}, {len(d0):,} unknowns, {method}{', damped' * damped}"
    report(f"{what}: {1e3 * ours / steps:.2f} ms a step; over bare", ours / bare, 1.5, at_most=True)


def peak_memory(steps):
    mass, stiffness, d0, _ = line(10_000)
    tracemalloc.start()
    structure = Structure(mass=mass, stiffness=stiffness)
    runtime.solve_structure(structure, (0, steps * STEP), d0, step=STEP, every=steps // 10)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


if __name__ == "__main__":
    for size, count in ((10_000, 500), (100_000, 50)):
        compare(line, size, "Newmark", False, count)
        compare(line, size, "GeneralizedAlpha", True, count)
        compare(membrane, size, "HHT", True, count // 10)
    growth = peak_memory(5000) / peak_memory(50)
    report("Peak memory of 5,000 steps over 50, keeping 11 states", growth, 1.05, at_most=True)
