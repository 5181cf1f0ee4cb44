"""From a method's update equations to the balances of forces that a step must solve.

The kinematic equations are eliminated once, in numbers. What remains is one vector unknown for
each balance, an acceleration where possible, and every quantity is a combination of the state
and those unknowns. Multistep formulas and Runge–Kutta tableaux applied to (d, v) are update
equations too, so they get matrices of the structure's own size.
"""

import itertools
import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from stepsmith.catalog import Record
from stepsmith.methods._updates import Quantity, Update, Weights, layout
from stepsmith.runtime._settings import Array

# Weights are of size one. Any clear pivot gives the same step, and what is left is rounding.
_CLEAR_PIVOT = 1e-9
_ROUNDING = 1e-14
_D, _V, _A = (Quantity(letter, 1) for letter in "dva")


class Balance(NamedTuple):
    """An `Update` of forces, with each combination as a row of weights on the plan's columns."""

    #: The rows that M, C and K multiply.
    linear: Array
    forces: list[tuple[Array, float]]
    loads: tuple[tuple[float, float], ...]


class Plan:
    """A step as `blocks` of balances that are solved in turn, and then the matrix `update`.

    Columns are the quantities of `state`, which begins with the `reported` ones d, v and
    perhaps a, and then one unknown for each balance in the order of the blocks.
    """

    def __init__(self, updates: Iterable[Update], order: int) -> None:
        self.updates = list(updates)
        if _V not in layout(self.updates)[1]:
            self.updates.append(_velocity_by_differences(max(order, 1)))
        state, unknowns = layout(self.updates)
        head = [Quantity(q.name, 0) for q in (_D, _V, _A) if q in unknowns]
        self.state, self.reported = head + [q for q in state if q not in head], len(head)
        self.steps = 1 - min(q.offset or 0 for q in self.state)
        balances = [update for update in self.updates if not update.kinematic]
        self._rows = _eliminate(self.state, unknowns, [u.kinematic for u in self.updates])
        known = len(self.state)
        groups = _in_turn([self._unknowns_of(self._balance(update)) for update in balances])
        columns = [*range(known), *(known + j for _, group in groups for j in group)]
        self._rows = {quantity: row[columns] for quantity, row in self._rows.items()}
        self.blocks = [[self._balance(balances[i]) for i in group] for group, _ in groups]
        self.update = np.array([self._rows[Quantity(n, (at or 0) + 1)] for n, at in self.state])

    @property
    def is_explicit(self) -> bool:
        """Whether each force is known before the balance that holds it is solved."""
        known = len(self.state)
        for block in self.blocks:
            rows = [row for b in block for row in (b.linear[2], *(x for x, _ in b.forces))]
            if any(row[known:].any() for row in rows):
                return False
            known += len(block)
        return True

    def _row(self, weights: Weights) -> Array:
        row = sum((w * self._rows[q] for q, w in weights), np.zeros_like(self._rows[_D]))
        return np.where(np.abs(row) > _ROUNDING, row, 0.0)

    def _balance(self, update: Update) -> Balance:
        linear = np.array([self._row(w) for w in (update.mass, update.damping, update.stiffness)])
        return Balance(linear, [(self._row(x), w) for x, w in update.forces], update.loads)

    def _unknowns_of(self, balance: Balance) -> set[int]:
        rows = np.array([*balance.linear, *(row for row, _ in balance.forces)])
        return set(np.flatnonzero(rows[:, len(self.state) :].any(axis=0)).tolist())


def _eliminate(
    state: list[Quantity], unknowns: list[Quantity], equations: list[Weights]
) -> dict[Quantity, Array]:
    """Write each quantity in the state and the unknowns that the equations leave free."""
    everything = state + unknowns
    pending = [np.array([dict(e).get(q, 0.0) for q in everything]) for e in equations if e]
    rows, free = np.eye(len(everything)), list(range(len(state)))
    for j in range(len(state), len(everything)):
        sizes = [abs(row[j]) for row in pending]
        if max(sizes, default=0) < _CLEAR_PIVOT:
            free.append(j)
            continue
        pivot = pending.pop(int(np.argmax(sizes)))
        pivot = pivot / pivot[j]
        pending = [row - row[j] * pivot for row in pending]
        rows -= np.outer(rows[:, j], pivot)
    return dict(zip(everything, rows[:, free], strict=True))


def _in_turn(involved: list[set[int]]) -> list[tuple[list[int], list[int]]]:
    """Group the balances with the unknowns that they determine; few at a time where possible."""
    left, solved, groups = list(range(len(involved))), set[int](), []
    while left:
        for group in (
            g for count in (1, 2, len(left)) for g in itertools.combinations(left, count)
        ):
            new = set[int]().union(*(involved[i] for i in group)) - solved
            if len(new) == len(group):
                break
        groups.append((list(group), sorted(new)))
        left, solved = [i for i in left if i not in group], solved | new
    return groups


def _velocity_by_differences(order: int) -> Update:
    """Return h v[n+1] = Σ ∇^j d[n+1] / j, for a scheme that has no velocity of its own."""
    weights = [
        (-1) ** i * sum(math.comb(j, i) / j for j in range(1, order + 1)) for i in range(order + 1)
    ]
    return Update(((_V, -1.0), *((Quantity("d", 1 - i), w) for i, w in enumerate(weights))))


def _balance_at(name: str, offset: int | None, time: float) -> Update:
    d, v, a = (((Quantity(letter + name, offset), 1.0),) for letter in "dva")
    return Update(mass=a, damping=v, forces=((d, 1.0),), loads=((time, 1.0),))


def _formula(tree: dict[str, Any]) -> list[Update] | None:
    used = [
        (offset, rho, sigma)
        for offset, rho, sigma in zip(tree["offsets"], tree["rho"], tree["sigma"], strict=True)
        if rho or sigma
    ]
    if "delta" in tree or any(offset % 1 or offset > 1 for offset, _, _ in used):
        return None
    updates = [
        Update(
            tuple((Quantity(x, int(offset)), rho) for offset, rho, _ in used if rho)
            + tuple((Quantity(slope, int(offset)), -sigma) for offset, _, sigma in used if sigma)
        )
        for x, slope in ("dv", "va")
    ]
    return [*updates, _balance_at("", 1, 1.0)]


def _tableau(tree: dict[str, Any]) -> list[Update]:
    names = [f"_{i:03}" for i in range(len(tree["b"]))]
    targets = [*((name, None) for name in names), ("", 1)]
    updates = [
        Update(
            (
                (Quantity(x + name, offset), -1.0),
                (Quantity(x, 0), 1.0),
                *((Quantity(slope + stage, None), w) for stage, w in zip(names, row, strict=True)),
            )
        )
        for x, slope in ("dv", "va")
        for (name, offset), row in zip(targets, [*tree["a"], tree["b"]], strict=True)
    ]
    return updates + [_balance_at(name, None, c) for name, c in zip(names, tree["c"], strict=True)]


def plan_of(record: Record) -> Plan | None:
    """Return the plan of a method that is a set of update equations, and otherwise None."""
    tree = record.decimals
    updates: list[Update] | None = None
    if record.kind == "second_order":
        updates = [Update.from_tree(equation, float) for equation in tree["equations"]]
    elif record.kind == "multistep":
        updates = _formula(tree)
    elif record.kind == "runge_kutta":
        updates = _tableau(tree)
    return None if updates is None else Plan(updates, record.properties["order"])


def static_plan() -> Plan:
    """Return the plan of f(d[n+1]) = F(t[n+1])."""
    return Plan([Update(forces=((((_D, 1.0),), 1.0),), loads=((1.0, 1.0),))], 1)
