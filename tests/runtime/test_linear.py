import numpy as np
import pytest
from scipy import sparse

from stepsmith.runtime._linear import factorise, pencil


@pytest.mark.parametrize("gamma", [0.01, 0.01 + 0.02j, 50.0], ids=["plain", "complex", "pivots"])
@pytest.mark.parametrize("offsets", [(0,), (0, 1), (-2, -1, 0), (-1, 0, 1, 2), (-70, 0, 1)])
@pytest.mark.parametrize("size", [80, 150])
def test_every_sparse_path_solves(size, offsets, gamma):
    random = np.random.default_rng(0)
    jacobian = sparse.diags_array(
        [random.uniform(-1, 1, size - abs(k)) - 0.6 * (k == 0) for k in offsets], offsets=offsets
    )
    mass = sparse.eye_array(size)
    solve, matrix = factorise(pencil(mass, jacobian)(gamma)), mass - gamma * jacobian
    for shape in (size, (size, 2)):
        right = random.normal(size=shape) * gamma
        kept, x = right.copy(), solve(right)
        assert np.abs(matrix @ x - kept).max() < 1e-12 * np.abs(x).max() * (1 + abs(gamma))
        assert np.array_equal(right, kept)
