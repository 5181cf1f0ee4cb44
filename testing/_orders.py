"""Assert the orders that follow from a method's coefficients."""

import contextlib
from collections.abc import Iterable
from typing import Any

from stepsmith.catalog._kinds import kind_module
from stepsmith.catalog._lookup import Source, with_tolerance
from stepsmith.methods import Failure, InputError, Method, NotApplicableError, Order, RungeKutta
from stepsmith.methods._arguments import whole_number
from stepsmith.methods._numbers import free_symbols, to_float
from stepsmith.methods._tree import Tree


def label(method: Method) -> str:
    return method.name or "The method"


def assert_order(
    method: Source,
    order: int,
    *,
    embedded: int | None = None,
    dense: int | None = None,
    at_least: bool = False,
    tolerance: float | None = None,
) -> None:
    """Assert the order of a method, and those of its `embedded` and `dense` weights if given.

    The method is anything that `catalog.load` takes. A higher order fails too, unless
    `at_least` is set. So does a node that differs from its row's sum. A failure lists the
    conditions that fail with their residuals, and the coefficient that would explain them.

    >>> assert_order("DP5", 5, embedded=4)
    >>> assert_order(([[0, 0], [1, 0]], [0.5, 0.6]), 2)  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    AssertionError: The method has order 0, not 2...
    Suspect: b[2] is 0.6; 0.5 would give order 2.
    """
    __tracebackhide__ = True
    value, tolerance = with_tolerance(method, tolerance)
    given = {"embedded_order": embedded, "dense_order": dense}
    expect = {"order": whole_number(order, "order", 0)}
    expect |= {key: whole_number(n, key, 0) for key, n in given.items() if n is not None}
    if lines := order_faults(value, expect, at_least, tolerance):
        raise AssertionError("\n".join(lines))


def order_faults(
    method: Method, expect: dict[str, int], at_least: bool, tolerance: float | None
) -> list[str]:
    from stepsmith.catalog._suspects import fine_suspects, suspects
    from stepsmith.catalog._verify import node_faults

    found, lines = kind_module(method.kind).essentials(method, tolerance), []
    for key, wanted in expect.items():
        name, order = key.replace("_", " "), found.get(key)
        if order is None:
            lines.append(f"{label(method)} has no {key.removesuffix('_order')} weights.")
        elif order < wanted or (order > wanted and not at_least):
            lines.append(f"{label(method)} has {name} {int(order)}, not {wanted}.")
            lines += _evidence(order) if order < wanted else []
    if isinstance(method, RungeKutta):
        faults = node_faults(method, found["order"], tolerance)
        lines += [str(fault)[0].upper() + str(fault)[1:] + "." for fault in faults]
    if lines:
        return [*lines, *map(str, suspects(method, expect, tolerance))]
    slips = fine_suspects(method, expect) if tolerance is None else ()
    return [f"{label(method)} has one entry less exact than the rest.", *map(str, slips)] * bool(
        slips
    )


def _evidence(order: Order) -> list[str]:
    judged = "exactly" if order.tolerance is None else f"to the tolerance {order.tolerance:.3g}"
    lines = [f"These conditions do not hold {judged}:"] if order.failures else []
    return [*lines, *_failures(order.failures), *filter(None, [order.note])]


def _failures(failures: Iterable[Failure]) -> list[str]:
    lines = []
    for condition, residual in failures:
        if isinstance(condition, Tree):
            condition = f"Φ({condition}) = {1 / condition.density}"
        if len(str(residual)) > 16 and not free_symbols([residual]):
            residual = f"{to_float(residual):.3e}"
        lines.append(f"  {condition}, residual {residual}")
    return lines


def assert_dae_order(
    method: Source,
    *,
    index: int,
    y: int | None = None,
    z: int | None = None,
    at_least: bool = False,
    tolerance: float | None = None,
) -> None:
    """Assert a tableau's global orders in `y` and `z` on a DAE of index 1 or 2.

    The orders are those of `trees.dae_order`; an explicit tableau is read as half-explicit.

    >>> assert_dae_order("RadauIIA3", index=2, y=5, z=3)
    """
    __tracebackhide__ = True
    from stepsmith import trees
    from stepsmith.catalog._suspects import suspects
    from stepsmith.methods._runge_kutta import require_tableau

    wanted = {key: whole_number(n, key, 0) for key, n in (("y", y), ("z", z)) if n is not None}
    if not wanted:
        raise InputError("Give the order of y, of z or of both.")
    value, tolerance = with_tolerance(method, tolerance)
    tableau, lines = require_tableau(value), []
    try:
        found: Any = trees.dae_order(tableau, index, tolerance)
    except NotApplicableError as reason:
        lines = [f"{label(value)} has no order on index {index}. {reason}"]
    else:
        for key, order in wanted.items():
            if (actual := getattr(found, key)) < order or (actual > order and not at_least):
                lines.append(f"{label(value)} has order {actual} in {key}, not {order}.")
                lines += _evidence(getattr(found, f"{key}_trees")) if actual < order else []
        lines += [found.note] if lines and found.note else []
    if lines:
        # No order on a DAE passes that on an ODE, so a slip shows there too.
        with contextlib.suppress(InputError):
            lines += map(str, suspects(value, {}, tolerance))
        raise AssertionError("\n".join(lines))
