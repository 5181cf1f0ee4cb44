"""Methods held by other Python libraries. None of those is imported here."""

import math
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from stepsmith.catalog._cells import LineError, Row
from stepsmith.catalog._layout import tableau_of
from stepsmith.catalog._short_form import Imported, as_lists, read_short_form
from stepsmith.methods import InputError, NotApplicableError, exact
from stepsmith.methods._arguments import listed, whole_number
from stepsmith.methods._runge_kutta import MAX_STAGES

# Their A, b, alpha or beta are only a part of the method.
_OTHER_NODEPY_KINDS = {
    "AdditiveLinearMultistepMethod",
    "DownwindRungeKuttaMethod",
    "TwoStepRungeKuttaMethod",
}


def from_object(value: Any) -> Imported:
    """Return the method in a mapping, arrays, a nodepy method or a scipy solver class."""
    if isinstance(value, Mapping):
        return read_short_form(value, "The mapping")
    kind = value if isinstance(value, type) else type(value)
    ancestry = {(base.__module__.partition(".")[0], base.__name__) for base in kind.__mro__}
    if ("scipy", "OdeSolver") in ancestry:
        return _from_scipy(kind, ancestry)
    if ("nodepy", "ODESolver") in ancestry and kind is not value:
        return _from_nodepy(value, {name for _, name in ancestry})
    if _is_parts(value):
        parts = dict(zip(("a", "b", "c", "b_hat"), value, strict=False))
        return read_short_form(parts, "The arrays (A, b, c, b_hat)")
    if _is_matrix(value):
        return _from_butcher_array(as_lists(value))
    raise InputError(
        f"A method, a name, a file or the arrays (A, b) are needed, not {kind.__name__}."
    )


def is_arrays(value: Any) -> bool:
    """Tell the arrays of one method from a list of methods."""
    if any(map(_is_parts, value)):
        return False
    if _is_parts(value):  # b may be a row or a column, but no second Butcher array
        return not (_is_matrix(value[1]) and min(np.shape(value[1])) > 1)
    return _is_matrix(value)


def _is_parts(value: Any) -> bool:
    return isinstance(value, list | tuple) and 2 <= len(value) <= 4 and _is_matrix(value[0])


def _is_matrix(value: Any) -> bool:
    if isinstance(value, list | tuple):
        rows = (isinstance(row, list | tuple) or getattr(row, "ndim", 0) == 1 for row in value)
        return bool(value) and all(rows)
    return hasattr(value, "tolist") and len(getattr(value, "shape", ())) == 2


def _from_butcher_array(array: Any) -> Imported:
    def is_blank(entry: Any) -> bool:
        return entry in (None, "", "nan") or (isinstance(entry, float) and math.isnan(entry))

    rows = []
    whole_number(len(array), "The number of rows", 2, MAX_STAGES + 2)
    for number, entries in enumerate(array, 1):
        cells = listed(entries, "A row")
        while cells and is_blank(cells[-1]):
            cells.pop()
        if cells:
            indented = is_blank(cells[0])
            cells = cells[indented:]
            row = Row(number, cells, list(map(exact, cells)), indented=indented)
            row.has_node = False if indented else None
            rows.append(row)
    try:
        if len(rows) < 2:
            raise LineError(1, "a tableau needs two rows or more.")
        return Imported(tableau_of(rows, None))
    except LineError as error:
        cause = str(error).replace("line", "row", 1).partition(";")[0].rstrip(".")
        raise InputError(f"In the Butcher array, {cause}; pass (A, b) instead.") from None


def _from_nodepy(method: Any, classes: set[str]) -> Imported:
    if "RungeKuttaMethod" in classes and not classes & _OTHER_NODEPY_KINDS:
        parts = {"a": method.A, "b": method.b, "b_hat": getattr(method, "bhat", None)}
        if (dense := getattr(method, "b_dense", None)) is not None:
            rows = dense.tolist()  # nodepy's powers of θ start at 0
            if not any(row[0] for row in rows):
                parts["b_dense"] = [row[1:] for row in rows]
    elif "LinearMultistepMethod" in classes:
        parts = {"rho": method.alpha, "sigma": method.beta}
    else:
        raise NotApplicableError(
            f"nodepy's {type(method).__name__} is neither a tableau nor a multistep formula."
        )
    name = getattr(method, "shortname", None)
    name = method.name if name in (None, "RKM", "LMM") else name
    return read_short_form(parts | {"source": f"nodepy: {method.name}"}, "The nodepy method", name)


def _from_scipy(solver: Any, ancestry: set[tuple[str, str]]) -> Imported:
    if ("scipy", "Radau") in ancestry:
        parts = _radau_parts(sys.modules["scipy.integrate._ivp.radau"])
    elif isinstance(getattr(solver, "B", None), np.ndarray):
        parts = {"a": solver.A, "b": solver.B, "c": solver.C, "order": solver.order}
        if isinstance(getattr(solver, "E5", None), np.ndarray) and not solver.E5[-1]:
            parts["b_hat"] = solver.B - solver.E5[:-1]
        elif isinstance(solver.E, np.ndarray):
            # The estimate and the interpolant use f at the new point as one more stage.
            size, b = len(solver.B), np.append(solver.B, 0)
            a = np.zeros((size + 1, size + 1))
            a[:size, : solver.A.shape[1]], a[size] = solver.A, b
            parts |= {"a": a, "b": b, "c": np.append(solver.C, 1), "b_hat": b + solver.E}
            parts["embedded_order"] = solver.error_estimator_order
            parts["b_dense"] = solver.P if isinstance(solver.P, np.ndarray) else None
    else:
        raise NotApplicableError(f"The solver class {solver.__name__} holds no Butcher tableau.")
    source = {"source": f"{solver.__module__.partition('.')[0]}: {solver.__name__}"}
    return read_short_form(parts | source, f"The class {solver.__name__}", solver.__name__)


def _radau_parts(module: Any) -> dict[str, Any]:
    """Rebuild A from the eigenvalues and eigenvectors of its inverse, which scipy keeps."""
    re, im = module.MU_COMPLEX.real, module.MU_COMPLEX.imag
    blocks = np.array([[module.MU_REAL, 0, 0], [0, re, -im], [0, im, re]])
    a = module.T @ np.linalg.inv(blocks) @ module.TI
    return {"a": a, "b": a[-1], "c": module.C, "order": 5}
