"""Running the plan of a scheme on a structure, at a fixed step."""

import functools
import math
from typing import Any

import numpy as np

from stepsmith.catalog._lookup import runnable
from stepsmith.runtime._failure import Reason, StepFailure
from stepsmith.runtime._linear import Solve
from stepsmith.runtime._plan import Balance, Plan, plan_of
from stepsmith.runtime._settings import Array, Settings
from stepsmith.runtime._structure import StructuralModel, StructuralStepper, combined

# The tangent is renewed at once after a step that needed more iterations than this.
_MANY_ITERATIONS = 6


class _LinearSolvers:
    """Factorises each Σ weights ⊗ matrix once, so that equal stages share the work."""

    def __init__(self, model: StructuralModel) -> None:
        self._model = model
        self._known: list[tuple[list[tuple[Array, Any]], Solve]] = []

    def of(self, terms: list[tuple[Array, Any]]) -> Solve:
        if not terms:
            raise StepFailure(Reason.SINGULAR)
        for others, solve in self._known:
            if len(others) == len(terms) and all(
                m is n and u.shape == w.shape and np.allclose(u, w, rtol=1e-14, atol=0)
                for (u, m), (w, n) in zip(others, terms, strict=True)
            ):
                return solve
        self._known.append((terms, self._model.factorise(combined(terms))))
        return self._known[-1][1]


class _Block:
    """Balances that are solved together, for the rows `own` of a step's table."""

    def __init__(
        self, model: StructuralModel, balances: list[Balance], own: slice, h: float, scale: Array
    ) -> None:
        self._model, self._own, self._h = model, own, h
        self._loads = [(i, *load) for i, balance in enumerate(balances) for load in balance.loads]
        linear = np.array([balance.linear for balance in balances]) * scale
        forces = [(i, row * scale, w) for i, b in enumerate(balances) for row, w in b.forces]
        if model.stiffness is not None:
            for i, row, weight in forces:
                linear[i, 2] += weight * row
            forces = []
        products = [
            (linear[:, j] / h ** (2 - j), matrix)
            for j, matrix in enumerate((model.mass, model.damping, model.stiffness))
            if matrix is not None
        ]
        self._known_terms = [
            (i, -row[: own.start], matrix)
            for rows, matrix in products
            for i, row in enumerate(rows)
            if row[: own.start].any()
        ]
        self._terms = [(rows[:, own], matrix) for rows, matrix in products if rows[:, own].any()]
        self._explicit = [force for force in forces if not force[1][own].any()]
        self._implicit = [force for force in forces if force[1][own].any()]
        self._arguments = np.array([row for _, row, _ in self._implicit])
        self._to_guess = np.linalg.pinv(self._arguments[:, own]) if self._implicit else None
        self._solve: Solve | None = None

    def solve(self, t: Any, table: Array, solvers: _LinearSolvers) -> None:
        known, right, model = table[: self._own.start], table[self._own], self._model
        unset = set(range(len(right)))
        for i, row, matrix in self._known_terms:
            if i in unset:  # each pass over memory counts beside a banded solve
                right[i] = matrix @ (row @ known)
                unset.remove(i)
            else:
                right[i] += matrix @ (row @ known)
        for i in unset:
            right[i] = 0.0
        for i, row, weight in self._explicit:
            right[i] -= weight * model.force(row[: len(known)] @ known)
        for i, time, weight in self._loads:
            if (load := model.load(t + time * self._h)) is not None:
                right[i] += load if weight == 1 else weight * load
        if self._implicit:
            x = self._iterate(right, known)
        else:
            self._solve = self._solve or solvers.of(self._terms)
            x = self._solve(right.reshape(-1))
        table[self._own] = x.reshape(right.shape)

    def _iterate(self, right: Array, known: Array) -> Array:
        model, weights = self._model, self._arguments[:, self._own]
        bases = self._arguments[:, : len(known)] @ known

        def residual(flat: Array) -> Array:
            x, total = flat.reshape(right.shape), -right
            for rows, matrix in self._terms:
                total += (matrix @ (rows @ x).T).T
            for (i, _, weight), d in zip(self._implicit, bases + weights @ x, strict=True):
                total[i] += weight * model.force(d)
            return total.reshape(-1)

        def linearise(flat: Array, refresh: bool) -> Solve:
            if refresh or self._solve is None:
                self._solve, terms = None, list(self._terms)
                points = bases + weights @ flat.reshape(right.shape)
                for (i, row, weight), d in zip(self._implicit, points, strict=True):
                    place = np.outer(np.arange(len(right)) == i, weight * row[self._own])
                    # The user's function may return the same array at each call.
                    terms.append((place, model.tangent(d).copy()))
                self._solve = model.factorise(combined(terms))
            return self._solve

        # Start from d[n]: extrapolating with h² a throws unresolved modes far off.
        guess = self._to_guess @ (known[0] - bases)
        x = model.equilibrium.root(residual, guess.reshape(-1), linearise, known[0])
        if model.equilibrium.iterations > _MANY_ITERATIONS:
            self._solve = None
        return x


class _Step:
    """A plan at one step size. A table has a row for each column of the plan."""

    def __init__(self, plan: Plan, model: StructuralModel, h: float) -> None:
        self.h, self._known, self._solvers = h, len(plan.state), _LinearSolvers(model)
        scale = np.ones(plan.update.shape[1])
        scale[: self._known] = [h**quantity.level for quantity in plan.state]
        self._update = plan.update * scale / scale[: self._known, None]
        self._shape = len(scale), model.size
        self._blocks, start = [], self._known
        for block in plan.blocks:
            self._blocks.append(_Block(model, block, slice(start, start + len(block)), h, scale))
            start += len(block)

    def table(self, state: Any) -> Array:
        table = np.empty(self._shape)
        table[: self._known] = state
        return table

    def advance(self, t: Any, table: Array) -> Array:
        """Return the next table. Only the rows of the unknowns change in this one."""
        for block in self._blocks:
            block.solve(t, table, self._solvers)
        new = np.empty(self._shape)
        np.matmul(self._update, table, out=new[: self._known])
        return new


class _Starter:
    """The trapezoidal rule, or central differences, extrapolated to an order."""

    def __init__(self, model: StructuralModel, h: float, order: int, explicit: bool) -> None:
        plan = _stored_plan("CentralDifference" if explicit else "Newmark")
        # Bulirsch's counts keep the weights small, and both schemes expand in h².
        counts = [1, *(n << k for k in range(order) for n in (2, 3))][: max((order + 1) // 2, 1)]
        weights = [math.prod(n * n / (n * n - m * m) for m in counts if m != n) for n in counts]
        self._runs = [
            (_Step(plan, model, h / n), n, w) for n, w in zip(counts, weights, strict=True)
        ]

    def advance(self, t: Any, state: Array) -> Array:
        result = state.copy()
        for step, count, weight in self._runs:
            table = step.table(state)
            for i in range(count):
                table = step.advance(t + i * step.h, table)
            result += weight * (table[:3] - state)
        return result


@functools.cache
def _stored_plan(name: str) -> Any:
    return plan_of(runnable(name))


class PlanStepper(StructuralStepper):
    """Runs a plan. A starter takes the steps for which a multistep plan has no history."""

    def __init__(
        self, plan: Plan, model: StructuralModel, y0: Array, settings: Settings, order: int
    ) -> None:
        super().__init__(model, y0, settings, order)
        self._plan, self._step_size = plan, math.copysign(settings.step, model.span)
        self._step = _Step(plan, model, self._step_size)
        self._starter: _Starter | None = None
        self._history: list[Array] = []
        self._table: Array | None = None

    def _with_acceleration(self, t: Any) -> Array:
        state = self.y.reshape(-1, self.model.size)
        needed = self._plan.steps > 1 or any(q.level == 2 for q in self._plan.state)
        if len(state) == 3 or not needed:
            return state
        return np.vstack([state, self.model.acceleration(t, *state)])

    def _start(self, t: Any, h: Any) -> Array:
        if self._starter is None or h != self._step_size:
            self._starter = _Starter(self.model, h, self.order, self._plan.is_explicit)
        self._history.append(self._starter.advance(t, self._history[-1]))
        return self._history[-1][: self._plan.reported].reshape(-1)

    def advance(self, t: Any, h: Any) -> Array:
        plan, short = self._plan, h != self._step_size
        if self._table is None or (short and plan.steps > 1):
            self._history = self._history or [self._with_acceleration(t)]
            if plan.steps > 1 and (short or len(self._history) < plan.steps):
                return self._start(t, h)
            state = [self._history[(q.offset or 0) - 1][q.level] for q in plan.state]
            self._table, self._history, self._starter = self._step.table(state), [], None
        if short:
            self._step = _Step(plan, self.model, h)
        self._table = self._step.advance(t, self._table)
        return self._table[: plan.reported].reshape(-1)
