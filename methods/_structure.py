"""The plain description of a structure, M a + C v + f(d) = F(t). scipy is imported on use."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from stepsmith.methods._central_force import CentralForce
from stepsmith.methods._errors import InputError, NotApplicableError
from stepsmith.methods._problem import Problem

if TYPE_CHECKING:
    from stepsmith.methods._modes import Modes

_MATRICES = ("mass", "damping", "stiffness", "sparsity")
# Up to this size dense products and solves are faster than sparse ones.
_DENSE_UP_TO = 64


@dataclass(frozen=True, eq=False, kw_only=True)
class Structure:
    """The model M a + C v + f(d) = F(t), with v = d' and a = d''.

    A matrix is dense, sparse, a list of diagonal entries or a multiple of the identity.

    Parameters
    ----------
    mass, damping
        M and C. Quasi-static loading needs neither.
    stiffness
        K of a linear model, f = K d.
    force, tangent, sparsity
        f(d) of a nonlinear model, with ∂f/∂d as a function or with its pattern for differences.
    load
        F(t), or a constant vector.
    potential
        The stored energy V(d) of a nonlinear model, for `energy`.
    internal, commit
        The initial internal variables q, such as plastic strains. With them the functions are
        force(d, q) and tangent(d, q), which must leave q alone, and after each converged step
        q becomes commit(d, q).

    >>> Structure(mass=2, stiffness=[[8.0]]).energy([1.0], [3.0])
    13.0
    """

    mass: Any = None
    damping: Any = None
    stiffness: Any = None
    force: Callable[..., Any] | None = None
    tangent: Callable[..., Any] | None = None
    sparsity: Any = None
    load: Any = None
    potential: Callable[..., Any] | None = None
    internal: Any = None
    commit: Callable[..., Any] | None = None

    def __post_init__(self) -> None:
        for key in ("force", "tangent", "potential", "commit"):
            if (value := getattr(self, key)) is not None and not callable(value):
                raise InputError(f"{key} must be a function of d, not {type(value).__name__}.")
        if (self.stiffness is None) == (self.force is None):
            raise InputError("Give stiffness for a linear model or force for a nonlinear one.")
        for key in ("tangent", "potential", "commit"):
            if self.force is None and getattr(self, key) is not None:
                raise InputError(f"{key} belongs to a nonlinear model: give force, not stiffness.")
        if (self.internal is None) != (self.commit is None):
            raise InputError("Give both internal, the initial variables, and commit, or neither.")
        if isinstance(self.force, CentralForce):
            if self.commit is not None:
                raise InputError("A central force has no internal variables.")
            object.__setattr__(self, "tangent", self.tangent or self.force.tangent)
            object.__setattr__(self, "potential", self.potential or self.force.energy)

    def energy(self, d: Any, v: Any) -> Any:
        """Return the kinetic plus the stored energy, of one state or of each column."""
        if self.force is not None and self.potential is None:
            raise NotApplicableError("The energy of a nonlinear model needs its potential.")
        d, v = np.asarray(d, dtype=float), np.asarray(v, dtype=float)
        if d.shape != v.shape or d.ndim not in (1, 2):
            raise InputError("d and v must be two vectors, or two arrays of columns, of one shape.")
        size, columns = len(d), d.reshape(len(d), -1)

        def quadratic(key: str, x: Any) -> Any:
            matrix = matrix_of(self, key, size)
            return 0.0 if matrix is None else (x * (matrix @ x)).sum(axis=0) / 2

        total = quadratic("mass", v.reshape(size, -1)) + quadratic("stiffness", columns)
        if self.potential is not None:
            total = total + np.array([self.potential(x) for x in columns.T]).reshape(-1)
        return total if d.ndim == 2 else float(total[0])

    def modes(self, count: int | None = None) -> "Modes":
        """Return the natural modes of a linear model: all, or the lowest `count`."""
        from stepsmith.methods._modes import modes_of

        return modes_of(self, count)

    def first_order(
        self,
        t_span: tuple[float, float],
        d0: Any = None,
        v0: Any = None,
        *,
        name: str = "structure",
    ) -> "StructuralProblem":
        """Return the problem diag(I, M) y' = (v, F − C v − f(d)) for y = (d, v).

        That is the form for `runtime.solve`, and so for step control.
        """
        d, v = initial_state(self, d0, v0)
        size = len(d)
        mass, damping, stiffness, pattern = (matrix_of(self, key, size) for key in _MATRICES)
        if mass is None:
            raise InputError("The structure needs a mass for that.")

        def f(t: Any, y: Any) -> Any:
            if self.commit is not None:
                raise NotApplicableError(
                    "The model has internal variables, so it needs a fixed step and "
                    "runtime.solve_structure."
                )
            d, v = y[:size], y[size:]
            net = -(stiffness @ d if self.force is None else np.asarray(self.force(d)))
            if damping is not None:
                net = net - damping @ v
            if self.load is not None:
                net = net + (self.load(t) if callable(self.load) else self.load)
            return np.concatenate([v, net])

        def jac(t: Any, y: Any) -> Any:
            if self.tangent is None:
                return first_order_jacobian(stiffness, damping)
            return first_order_jacobian(as_matrix(self.tangent(y[:size]), "tangent", size), damping)

        if pattern is not None:
            pattern = abs(first_order_jacobian(pattern, damping))
        has_jacobian = self.force is None or (self.tangent is not None and self.commit is None)
        return StructuralProblem(
            name,
            f,
            t_span,
            np.concatenate([d, v]),
            jac=jac if has_jacobian else None,
            mass=first_order_mass(mass),
            jac_sparsity=pattern,
            structure=self,
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class StructuralProblem(Problem):
    """A `structure` with initial values, and its first-order form for y = (d, v).

    `coordinates` places each unknown on the mesh, if there is one.
    """

    structure: Structure
    coordinates: Any = None

    @property
    def d0(self) -> Any:
        """The initial displacements."""
        return self.y0[: len(self.y0) // 2]

    @property
    def v0(self) -> Any:
        """The initial velocities."""
        return self.y0[len(self.y0) // 2 :]


def require_structure(value: Any) -> Structure:
    if isinstance(value, Structure):
        return value
    hint = ": use its structure" if isinstance(value, StructuralProblem) else ""
    raise InputError(f"A methods.Structure is needed here, not {type(value).__name__}{hint}.")


def real_array(value: Any, what: str) -> Any:
    try:
        if np.iscomplexobj(value):
            raise TypeError
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be made of real numbers.") from None
    return array


def as_vector(value: Any, what: str, size: int) -> Any:
    """Return finite numbers as a vector of this size; None means zeros."""
    vector = np.zeros(size) if value is None else real_array(value, what)
    if vector.ndim > 1 or vector.size != size:
        raise InputError(f"{what} has shape {vector.shape}, but the model has {size} unknowns.")
    if not np.isfinite(vector).all():
        raise InputError(f"{what} must be finite, but holds NaN or infinity.")
    return vector.reshape(size)


def as_matrix(value: Any, what: str, size: int) -> Any:
    """Return a square array of floats, which is sparse if it is large and was not given dense."""
    from scipy import sparse

    if sparse.issparse(value):
        real_array(value.dtype.type(), what)
        matrix = value.toarray() if size <= _DENSE_UP_TO else sparse.csr_array(value)
    else:
        matrix = real_array(value, what)
        if matrix.shape in ((), (size,)):
            diagonal = np.broadcast_to(matrix, size)
            small = size <= _DENSE_UP_TO
            matrix = np.diag(diagonal) if small else sparse.diags_array(diagonal, format="csr")
    if matrix.shape != (size, size):
        raise InputError(f"{what} has shape {matrix.shape}, but the model has {size} unknowns.")
    return matrix.astype(float, copy=False)


def matrix_of(structure: Structure, key: str, size: int) -> Any:
    """Return one of a structure's constant matrices, or None."""
    if getattr(structure, key) is None:
        return None
    matrix = as_matrix(getattr(structure, key), key, size)
    if not np.isfinite(matrix if isinstance(matrix, np.ndarray) else matrix.data).all():
        raise InputError(f"{key} must be finite, but holds NaN or infinity.")
    return matrix


def initial_state(structure: Structure, d0: Any, v0: Any) -> tuple[Any, Any]:
    """Return d0 and v0 as vectors of the model's size."""
    given = {key: getattr(structure, key) for key in _MATRICES} | {"d0": d0, "v0": v0}
    given["load"] = None if callable(structure.load) else structure.load
    shapes = [
        value.shape if hasattr(value, "shape") else real_array(value, key).shape
        for key, value in given.items()
        if value is not None
    ]
    size = next((shape[0] for shape in shapes if shape), None)
    if size is None and d0 is None and v0 is None and structure.force is not None:
        raise InputError("Give d0: nothing else shows the number of unknowns.")
    if size == 0:
        raise InputError("The model has no unknowns.")
    return as_vector(d0, "d0", size or 1), as_vector(v0, "v0", size or 1)


def first_order_mass(mass: Any) -> Any:
    from scipy import sparse

    matrix = sparse.block_diag([sparse.eye_array(mass.shape[0]), mass], format="csr")
    return sparse.csr_array(matrix) if sparse.issparse(mass) else matrix.toarray()


def first_order_jacobian(tangent: Any, damping: Any) -> Any:
    from scipy import sparse

    size = tangent.shape[0]
    if sparse.issparse(tangent):
        corner = None if damping is None else -sparse.csr_array(damping)
        return sparse.block_array(
            [[None, sparse.eye_array(size)], [-tangent, corner]], format="csr"
        )
    matrix = np.eye(2 * size, k=size)
    matrix[size:, :size] = -tangent
    if damping is not None:
        matrix[size:, size:] = -(damping.toarray() if sparse.issparse(damping) else damping)
    return matrix
