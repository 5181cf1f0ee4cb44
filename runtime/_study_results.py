"""The results of studies, as tables and as plots."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

from stepsmith.methods import InputError
from stepsmith.methods._figures import axes_or_new, finish, line_style

_WORK = {
    "seconds": "CPU time (s)",
    "nfev": "evaluations of $f$",
    "nsteps": "steps",
    "nlu": "factorisations",
}
_MARKERS = "osD^vP"


@dataclass(frozen=True)
class Run:
    """One run of a study, at a `step` or an `rtol`. Errors are as in `Problem.error`.

    They are NaN if the run failed. `z_error` is None unless the problem is constrained.
    """

    step: float | None
    rtol: float | None
    error: float
    z_error: float | None
    seconds: float
    nsteps: int
    nfev: int
    nlu: int
    success: bool
    message: str


@dataclass(frozen=True, repr=False)
class _Study:
    problem: str
    #: The runs of each method, by its label.
    runs: dict[str, list[Run]]
    #: Errors below this are those of rounding or of the reference.
    floor: float

    def _draw(self, ax: Any, points: dict[str, list[tuple[Any, Any]]], x: str, y: str) -> Any:
        ax = axes_or_new(ax)
        for i, (label, pairs) in enumerate(points.items()):
            style = line_style(i) | {"marker": _MARKERS[i % len(_MARKERS)], "markersize": 4}
            ax.plot(*zip(*pairs, strict=True), label=label.replace("$", r"\$"), **style)
        ax.set(xscale="log", yscale="log", title=self.problem.replace("$", r"\$"))
        return finish(ax, x, y)

    def _table(self, head: list[str], rows: list[list[str]]) -> str:
        widths = [max(map(len, column)) for column in zip(head, *rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in (head, *rows)]
        for label, runs in self.runs.items():
            lines += [f"{label}: {run.message}" for run in runs if not run.success][:1]
        return "\n".join(lines)


class Convergence(_Study):
    """Errors at fixed steps. An order is NaN if no two runs allow it to be measured."""

    @property
    def orders(self) -> dict[str, float]:
        """The observed order of each method."""
        return {label: self._order(runs, "error") for label, runs in self.runs.items()}

    @property
    def z_orders(self) -> dict[str, float]:
        """The observed order of each method in z, on a constrained problem."""
        return {label: self._order(runs, "z_error") for label, runs in self.runs.items()}

    def _slopes(self, runs: list[Run], key: str) -> list[float]:
        """Return the slope that leads to each run, or NaN where rounding may have shaped it."""
        slopes, latest = [math.nan], math.nan
        for coarse, fine in itertools.pairwise(runs):
            before, after = getattr(coarse, key) or 0, getattr(fine, key) or 0
            # Rounding adds up over the steps, and in z it is divided by the step.
            floor = self.floor * max(1, fine.nsteps / (100 if key == "error" else 1))
            slope = math.nan
            if 100 * floor < before < math.inf and floor < after < math.inf:
                slope = math.log(before / after) / math.log(fine.nsteps / coarse.nsteps)
            if after < 1e4 * floor and slope < latest - 0.15:
                slope = math.nan  # the error is levelling out
            latest = latest if math.isnan(slope) else slope
            slopes.append(slope)
        return slopes

    def _order(self, runs: list[Run], key: str) -> float:
        measured = [slope for slope in self._slopes(runs, key) if not math.isnan(slope)]
        return measured[-1] if measured else math.nan

    def plot(self, *, ax: Any = None, z: bool = False) -> Any:
        """Plot the error of y, or of z, against the step, and return the axes."""
        key, points = "z_error" if z else "error", {}
        for label, runs in self.runs.items():
            if z and runs[0].z_error is None:
                raise InputError(f"The problem {self.problem} has no z.")
            order = self._order(runs, key)
            legend = label if math.isnan(order) else f"{label}, order {order:.1f}"
            points[legend] = [(run.step, getattr(run, key) or math.nan) for run in runs]
        ax = self._draw(ax, points, "step $h$", "error in $z$" if z else "error")
        steps = [step for step, _ in points[legend]][:: len(runs) // 7 + 1]
        ax.set_xticks(steps, [f"{step:.3g}" for step in steps])
        ax.set_xticks([], minor=True)
        return ax

    def __repr__(self) -> str:
        has_z = any(runs[0].z_error is not None for runs in self.runs.values())
        keys, rows = ["error", "z_error"][: 1 + has_z], []
        for label, runs in self.runs.items():
            slopes = {key: self._slopes(runs, key) for key in keys}
            for i, run in enumerate(runs):
                rows.append(["" if i else label, f"{run.step:.4g}"])
                for key in keys:
                    slope = "" if math.isnan(slopes[key][i]) else f"{slopes[key][i]:.2f}"
                    rows[-1] += [f"{getattr(run, key):.2e}", slope]
        head = ["method", "step", "error", "order", "z error", "z order"]
        return self._table(head[: len(rows[0])], rows)


class WorkPrecision(_Study):
    """Errors and work under error control."""

    def plot(self, *, ax: Any = None, work: str = "seconds") -> Any:
        """Plot "seconds", "nfev", "nsteps" or "nlu" against the error, and return the axes."""
        if work not in _WORK:
            raise InputError(f"work must be one of {tuple(_WORK)}, not {work!r}.")
        points = {
            label: [(max(run.error, self.floor), getattr(run, work) or math.nan) for run in runs]
            for label, runs in self.runs.items()
        }
        ax = self._draw(ax, points, "error at the end", _WORK[work])
        ax.xaxis.set_inverted(True)
        return ax

    def __repr__(self) -> str:
        rows = [
            [
                *("" if i else label, f"{run.rtol:.3g}", f"{run.error:.2e}"),
                *map(str, (run.nsteps, run.nfev, run.nlu)),
                f"{run.seconds:.4f}",
            ]
            for label, runs in self.runs.items()
            for i, run in enumerate(runs)
        ]
        return self._table(["method", "rtol", "error", "nsteps", "nfev", "nlu", "seconds"], rows)
