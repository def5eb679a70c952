"""The analysis of 4D-En-Var (Pinnington et al. 2020, eqs. 21-27), for a stack of pixels at once.

With N members, X and Y are their deviations from the background in parameters and in observations, over √(N-1).
Y and the innovation d = y - h(xb) come divided by the root of R. Each pixel has its own LAPACK calls, whose
shapes depend on that pixel alone.
"""

import numpy as np

from rasterda.site import Array


def _times(matrix: Array, vector: Array) -> Array:
    return (matrix @ vector[..., np.newaxis])[..., 0]


def cost(w: Array, Y: Array, d: Array) -> Array:
    """Eq. 24. `w` is (..., member), `Y` (..., observation, member), and `d` (..., observation)."""
    return 0.5 * (w**2).sum(axis=-1) + 0.5 * ((_times(Y, w) - d) ** 2).sum(axis=-1)


def gradient(w: Array, Y: Array, d: Array) -> Array:
    """Eq. 27."""
    return w + _times(Y.swapaxes(-1, -2), _times(Y, w) - d)


def _factor(Y: Array) -> tuple[Array, Array]:
    """F with orthogonal rows and F'F = Y'Y, and the rows' squared lengths, from the smaller eigenproblem."""
    transposed = Y.swapaxes(-1, -2)
    if Y.shape[-2] <= Y.shape[-1]:
        squares, vectors = np.linalg.eigh(Y @ transposed)
        return vectors.swapaxes(-1, -2) @ Y, squares.clip(0)
    squares, vectors = np.linalg.eigh(transposed @ Y)
    return np.sqrt(squares.clip(0))[..., np.newaxis] * vectors.swapaxes(-1, -2), squares.clip(0)


def minimum(Y: Array, d: Array) -> tuple[Array, Array, Array]:
    """The w of least cost, then F and g for the symmetric root (I + Y'Y)^-½ = I - F' diag(g) F.

    The cost is quadratic, so one Newton step from the background reaches its minimum.
    """
    F, squares = _factor(Y)
    slope = gradient(np.zeros_like(Y[..., 0, :]), Y, d)
    w = _times(F.swapaxes(-1, -2), _times(F, slope) / (1 + squares)) - slope
    root = np.sqrt(1 + squares)
    return w, F, 1 / (root * (1 + root))


def analyse(background: Array, members: Array, Y: Array, d: Array) -> tuple[Array, Array]:
    """The analysis (..., parameter) and the posterior members (..., parameter, member)."""
    w, F, g = minimum(Y, d)
    deviations = members - background[..., np.newaxis]
    analysis = background + _times(deviations, w) / np.sqrt(members.shape[-1] - 1)
    shrunk = deviations - (deviations @ F.swapaxes(-1, -2) * g[..., np.newaxis, :]) @ F
    return analysis, analysis[..., np.newaxis] + shrunk


def whiten(
    predicted: Array, central: Array, y: Array, sd: Array, correlation: Array | None = None
) -> tuple[Array, Array]:
    """Y and d, from h(members) as (..., observation, member), h(xb), the observations and their errors."""
    deviations = (predicted - central[..., np.newaxis]) / np.sqrt(predicted.shape[-1] - 1)
    both = np.concatenate([deviations, (y - central)[..., np.newaxis]], axis=-1) / sd[..., np.newaxis]
    if correlation is not None:
        both = np.linalg.solve(np.linalg.cholesky(correlation), both)
    return np.ascontiguousarray(both[..., :-1]), np.ascontiguousarray(both[..., -1])
