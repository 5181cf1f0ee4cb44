"""The structural index of a sympy model, and its reduction by Pantelides' algorithm."""

import random
from collections.abc import Iterable
from typing import Any

from stepsmith.derive._reduction import Reduction
from stepsmith.methods import InputError, NotApplicableError
from stepsmith.methods._arguments import listed, whole_number
from stepsmith.methods._numbers import exact, to_sympy

MAX_EQUATIONS = 200
MAX_DIFFERENTIATIONS = 12


def pantelides(equations: Iterable[Any], unknowns: Iterable[Any]) -> Reduction:
    """Find how often each equation must be differentiated for the model to have index 1.

    `equations` are sympy equalities or expressions that equal zero, in `unknowns` such as x(t)
    and their derivatives of any order. Equations are matched to highest derivatives, and the sets
    that cannot be matched are differentiated. The structure alone can mislead, so the result is
    refused unless the equations really can be solved for those derivatives.

    >>> import sympy
    >>> t = sympy.Symbol("t")
    >>> x, y, lam = (sympy.Function(name)(t) for name in ("x", "y", "lam"))
    >>> laws = [x.diff(t, 2) + 2 * x * lam, y.diff(t, 2) + 2 * y * lam - 1, x**2 + y**2 - 1]
    >>> found = pantelides(laws, [x, y, lam])
    >>> found.index, found.differentiations, found.degrees_of_freedom
    (3, (0, 0, 2), 2)
    """
    import sympy

    functions, t = _unknowns(unknowns)
    laws = [_expression(law, functions) for law in listed(equations, "equations")]
    if len(laws) != len(functions):
        raise InputError(f"There are {len(laws)} equations for {len(functions)} unknowns.")
    signature = []
    for law in laws:
        orders = {j: 0 for j, function in enumerate(functions) if law.has(function)}
        for derivative in law.atoms(sympy.Derivative):
            if derivative.expr in functions:
                j = functions.index(derivative.expr)
                orders[j] = max(orders[j], int(derivative.derivative_count))
            elif derivative.has(*functions):
                raise InputError(f"The derivative {derivative} cannot be evaluated.")
        signature.append(orders)
    counts, highest = _offsets(signature)
    whole_number(max(counts), "The number of differentiations", 0, MAX_DIFFERENTIATIONS)
    reduction = Reduction(t, tuple(functions), tuple(laws), tuple(counts), tuple(highest))
    _require_solvable(reduction, signature)
    return reduction


def _unknowns(unknowns: Any) -> tuple[list[Any], Any]:
    from sympy.core.function import AppliedUndef

    functions = listed(unknowns, "unknowns")
    whole_number(len(functions), "The number of unknowns", most=MAX_EQUATIONS)
    if all(isinstance(function, AppliedUndef) for function in functions):
        (first, *others) = {function.args for function in functions}
        distinct = len(set(functions)) == len(functions)
        if distinct and not others and len(first) == 1 and first[0].is_Symbol:
            return functions, first[0]
    raise InputError("unknowns must be different sympy functions of one symbol, such as x(t).")


def _expression(law: Any, functions: list[Any]) -> Any:
    import sympy
    from sympy.core.function import AppliedUndef

    law = law.lhs - law.rhs if isinstance(law, sympy.Equality) else law
    if not isinstance(law, sympy.Expr):
        raise InputError(f"An equation must be a sympy expression or equality, not {law!r}.")
    for call in law.atoms(AppliedUndef):
        if call not in functions and call.args != functions[0].args:
            raise InputError(f"{call} is neither an unknown nor a given function of time.")
    return law.xreplace({x: to_sympy(exact(x)) for x in law.atoms(sympy.Float)}).doit()


def _offsets(signature: list[dict[int, int]]) -> tuple[list[int], list[int]]:
    """Return how often each equation is differentiated, and each unknown's highest derivative."""
    size = len(signature)
    if crowded := _overdetermined([list(row) for row in signature]):
        numbers = ", ".join(str(i + 1) for i in sorted(crowded))
        raise NotApplicableError(
            f"The model is structurally singular: the equations numbered {numbers} hold fewer "
            "unknowns than there are of them."
        )
    counts = [0] * size
    while True:
        rows = [
            {j: order + c for j, order in row.items()}
            for row, c in zip(signature, counts, strict=True)
        ]
        highest = [max(row[j] for row in rows if j in row) for j in range(size)]
        crowded = _overdetermined([[j for j in row if row[j] == highest[j]] for row in rows])
        if not crowded:
            return counts, highest
        counts = [count + (i in crowded) for i, count in enumerate(counts)]


def _overdetermined(incidence: list[list[int]]) -> set[int]:
    """Return the equations that some largest matching to unknowns leaves out."""
    import networkx

    size = len(incidence)
    graph = networkx.DiGraph((i, size + j) for i, row in enumerate(incidence) for j in row)
    graph.add_nodes_from(range(size))
    matching = networkx.bipartite.maximum_matching(graph.to_undirected(), range(size))
    graph.add_edges_from((j, i) for j, i in matching.items() if j >= size)
    unmatched = set(range(size)) - set(matching)
    return unmatched.union(*(networkx.descendants(graph, i) for i in unmatched)) & set(range(size))


def _require_solvable(reduction: Reduction, signature: list[dict[int, int]]) -> None:
    """Test the Jacobian by the highest derivatives at random points.

    The determinant of a singular matrix is all rounding, so it changes with the precision.
    """
    import mpmath
    import sympy
    from sympy.core.function import AppliedUndef

    counts, highest, t = reduction.differentiations, reduction.orders, reduction.time
    atoms = set().union(*(law.atoms(sympy.Derivative, AppliedUndef) for law in reduction.model))
    symbols = {atom: sympy.Dummy(real=True) for atom in sorted(atoms, key=str)}
    entries = {
        (i, j): law.xreplace(symbols).diff(symbols[reduction.unknowns[j].diff((t, order))])
        for i, law in enumerate(reduction.model)
        for j, order in signature[i].items()
        if order + counts[i] == highest[j]
    }
    free = sorted(set().union(*(law.free_symbols for law in reduction.model)), key=str)
    generator = random.Random(0)

    def determinant(point: dict[Any, Any], digits: int) -> Any:
        with mpmath.workdps(digits):
            matrix = mpmath.zeros(len(counts))
            for place, entry in entries.items():
                matrix[place] = mpmath.mpmathify(entry.xreplace(point).evalf(digits))
            return mpmath.det(matrix)

    for lowest in (1, -997, 1):
        point = {
            symbol: sympy.Rational(generator.randrange(lowest, 997, 2), 1000)
            for symbol in (*symbols.values(), *free)
        }
        try:
            rough, fine = determinant(point, 60), determinant(point, 90)
        except (TypeError, ZeroDivisionError):
            continue
        if abs(rough - fine) < abs(fine) / 10**6:
            return
    raise NotApplicableError(
        f"The structure suggests index {reduction.index}, but the differentiated equations cannot "
        "be solved for the highest derivatives: terms cancel, so combine those equations first."
    )
