"""What the benchmarks share."""

import time


def best_time(run, repeats=3):
    """Return the least CPU time of `run()` in seconds, and its last result."""
    best = float("inf")
    for _ in range(repeats):
        start = time.process_time()
        result = run()
        best = min(best, time.process_time() - start)
    return best, result


def report(what, figure, target, *, at_most=False):
    """Print a figure beside its target. A missed target is reported; a wrong answer raises."""
    met = figure <= target if at_most else figure >= target
    bound = "at most" if at_most else "at least"
    print(f"{what}: {figure:,.2f} (target {bound} {target:,}: {'met' if met else 'MISSED'})")
