"""The analysis of 4D-En-Var (Pinnington et al. 2020, eqs. 21-27), for 16 pixels at a time.

With N members, X and Y are their deviations from the background in parameters and in observations, over √(N-1).
Y and the innovation d = y - h(xb) are divided by the root of R. Rotating the rows of [Y d] leaves the cost as it
is, so they are rotated until those of Y are orthogonal. With F for such a row and λ = |F|², the minimum is
w = Σ F d / (1 + λ), and the symmetric root of (I + Y'Y)⁻¹ is I - Σ F'F / (√(1 + λ) (1 + √(1 + λ))).

LAPACK would square the condition number, and its threads fight dask's over matrices this small.
"""

import numpy as np

from rasterda.lanes import WIDTH, Lanes, any_of, equation, kernel, lanes, load, sqrt, store, where
from rasterda.site import Array

MOST_SWEEPS = 30  # about six are needed
NOTHING = 1e-12  # a deviation, in sd of the observation


def cost(w: Array, Y: Array, d: Array) -> float:
    """Eq. 24, at one pixel. `Y` is (observation, member)."""
    return 0.5 * (w @ w + ((Y @ w - d) ** 2).sum())


def gradient(w: Array, Y: Array, d: Array) -> Array:
    """Eq. 27. The analysis is where it vanishes."""
    return w + Y.T @ (Y @ w - d)


@equation
def _rotate(rows: Array, i: int, j: int, first: int, cosine: Lanes, sine: Lanes) -> None:
    for column in range(first, rows.shape[1], WIDTH):
        a, b = load(rows, i, column), load(rows, j, column)
        store(rows, i, column, cosine * a + sine * b)
        store(rows, j, column, cosine * b - sine * a)


@equation
def _absorb(rows: Array, size: int) -> int:
    """Rotate row `size` into the triangle above it. Gives how many of the triangle's rows that reached."""
    reached = 0
    for k in range(size):
        pivot, new = load(rows, k, k * WIDTH), load(rows, size, k * WIDTH)
        matters = ~(abs(new) <= NOTHING)  # NaN matters: a failed run must show
        if any_of(matters):
            length = sqrt(pivot * pivot + new * new)
            cosine, sine = where(matters, pivot / length, 1.0), where(matters, new / length, 0.0)
            _rotate(rows, k, size, k * WIDTH, cosine, sine)
            reached = k + 1
    return reached


@equation
def _orthogonalise(rows: Array, count: int, size: int, tolerance: float) -> None:
    """One-sided Jacobi sweeps. A pixel that has converged is left exactly as it is."""
    for _ in range(MOST_SWEEPS):
        settled = True
        for i in range(count):
            for j in range(i + 1, count):
                aa = ab = bb = lanes(0.0)
                for column in range(0, size * WIDTH, WIDTH):
                    a, b = load(rows, i, column), load(rows, j, column)
                    aa, ab, bb = aa + a * a, ab + a * b, bb + b * b
                oblique = abs(ab) > tolerance * sqrt((1.0 + aa) * (1.0 + bb))
                if any_of(oblique):
                    cotangent = (aa - bb) / (2.0 * ab)  # of twice the angle
                    tangent = where(cotangent < 0, -1.0, 1.0) / (
                        abs(cotangent) + sqrt(1.0 + cotangent * cotangent)
                    )
                    tangent = where(oblique, tangent, 0.0)
                    cosine = 1.0 / sqrt(1.0 + tangent * tangent)
                    _rotate(rows, i, j, 0, cosine, cosine * tangent)
                    settled = False
        if settled:
            break


@equation
def _reduce(
    seen: tuple[Array, Array, Array], runs: tuple[Array, Array], persistence: float, pixel: int, rows: Array
) -> int:
    """Whiten each observation's row of [Y d], and absorb it. Gives how many rows are in use.

    A scalar Kalman filter takes out the part of an error that persists, as a Cholesky factor of R would.
    """
    (y, sd, memory), (central, h) = seen, runs
    size = len(rows) - 2
    new, expected = size, size + 1
    count, variance = 0, lanes(persistence)
    for row in range(len(y)):
        value, error, middle = load(y, row, pixel), load(sd, row, pixel), load(central, row, pixel)
        known = (value == value) & (error == error)
        if not any_of(known):
            continue
        kept = where(known, load(memory, row, pixel), 1.0)
        variance = kept * kept * variance + (1.0 - kept * kept) * persistence
        total = variance + (1.0 - persistence)
        gain, whitening = where(known, variance / total, 0.0), 1.0 / sqrt(total)
        variance = variance * (1.0 - gain)
        per_member = 1.0 / (error * sqrt(lanes(size - 1.0)))
        for member in range(size + 1):
            if member < size:
                residual = (load(h, row * size + member, pixel) - middle) * per_member
            else:
                residual = (value - middle) / error
            persisting = kept * load(rows, expected, member * WIDTH)
            innovation = where(known, residual - persisting, 0.0)
            store(rows, expected, member * WIDTH, persisting + gain * innovation)
            store(rows, new, member * WIDTH, innovation * whitening)
        count = max(count, _absorb(rows, size))
    return count


@equation
def _update(background: Array, x: Array, parameter: int, pixel: int, rows: Array, count: int) -> None:
    size = len(rows) - 2
    before, after, first = size, size + 1, parameter * size
    xb, step = load(background, parameter, pixel), lanes(0.0)
    for member in range(size):
        deviation = load(x, first + member, pixel) - xb
        store(rows, before, member * WIDTH, deviation)
        store(rows, after, member * WIDTH, deviation)
    for k in range(count):
        along, square = lanes(0.0), lanes(1.0)
        for column in range(0, size * WIDTH, WIDTH):
            f = load(rows, k, column)
            along, square = along + f * load(rows, before, column), square + f * f
        step = step + along * load(rows, k, size * WIDTH) / square
        shrink = along / (square + sqrt(square))
        for column in range(0, size * WIDTH, WIDTH):
            store(rows, after, column, load(rows, after, column) - shrink * load(rows, k, column))
    xa = xb + step / sqrt(lanes(size - 1.0))
    store(background, parameter, pixel, xa)
    for member in range(size):
        store(x, first + member, pixel, xa + load(rows, after, member * WIDTH))


@kernel
def _analyse(
    background: Array,
    x: Array,
    seen: tuple[Array, Array, Array],
    runs: tuple[Array, Array],
    settings: tuple[float, float],
    rows: Array,
) -> None:
    persistence, tolerance = settings
    for pixel in range(0, x.shape[1], WIDTH):
        rows[:] = 0
        count = _reduce(seen, runs, persistence, pixel, rows)
        _orthogonalise(rows, count, len(rows) - 2, tolerance)
        for parameter in range(len(background)):
            _update(background, x, parameter, pixel, rows, count)


def analyse(
    prior: tuple[Array, Array],
    runs: tuple[Array, Array],
    y: Array,
    sd: Array,
    persistence: float = 0.0,
    memory: Array | float = 0.0,
    dtype: type = np.float32,
) -> tuple[Array, Array]:
    """The analysis (parameter, pixel) and the posterior members (parameter, member, pixel).

    Args:
        prior: the background and its members, in those shapes. A last axis of 1 serves all pixels.
        runs: what they give for the observations, with observations in place of parameters.
        y: (observation, pixel), NaN in a gap.
        persistence: the share of the error variance that persists.
        memory: that part's correlation between each observation and the pixel's last one before it.
        dtype: float64 runs uncompiled, for exact checks.
    """
    size, pixels = prior[1].shape[1], y.shape[1]
    width = -(-pixels // WIDTH) * WIDTH

    def wide(values: Array, fill: float = 0.0) -> Array:
        filled: Array = np.full((*values.shape[:-1], width), fill, dtype)
        filled[..., :pixels] = values
        return filled.reshape(-1, width)

    background, x = map(wide, prior)
    seen = wide(y, np.nan), wide(sd, np.nan), wide(np.broadcast_to(memory, y.shape))
    settings = float(persistence), 4 * float(np.finfo(dtype).eps)
    rows: Array = np.empty((size + 2, (size + 1) * WIDTH), dtype)
    _analyse(background, x, seen, (wide(runs[0]), wide(runs[1])), settings, rows)
    return background[:, :pixels], x.reshape(-1, size, width)[..., :pixels]
