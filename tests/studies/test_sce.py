"""The test functions of Duan et al. (1993), each shifted so that its global minimum is 0."""

import numpy as np
import pytest

from rasterda.studies.sce import minimise


def goldstein_price(p):
    x, y = p.T
    a = 1 + (x + y + 1) ** 2 * (19 - 14 * x + 3 * x**2 - 14 * y + 6 * x * y + 3 * y**2)
    return a * (30 + (2 * x - 3 * y) ** 2 * (18 - 32 * x + 12 * x**2 + 48 * y - 36 * x * y + 27 * y**2)) - 3


def rosenbrock(p):
    return 100 * (p[:, 1] - p[:, 0] ** 2) ** 2 + (1 - p[:, 0]) ** 2


def six_hump_camel(p):
    x, y = p.T
    return 1.0316285 + 4 * x**2 - 2.1 * x**4 + x**6 / 3 + x * y - 4 * y**2 + 4 * y**4


def rastrigin(p):
    return 2 + (p**2 - np.cos(18 * p)).sum(axis=1)


def shekel(p):
    centres = [
        [4] * 4,
        [1] * 4,
        [8] * 4,
        [6] * 4,
        [3, 7, 3, 7],
        [2, 9, 2, 9],
        [5, 5, 3, 3],
        [8, 1, 8, 1],
        [6, 2, 6, 2],
        [7, 3.6, 7, 3.6],
    ]
    widths = [0.1, 0.2, 0.2, 0.4, 0.4, 0.6, 0.3, 0.7, 0.5, 0.5]
    return 10.5364 - (1 / (((p[:, None] - centres) ** 2).sum(axis=2) + widths)).sum(axis=1)


def hartman(p):
    a = [
        [10, 3, 17, 3.5, 1.7, 8],
        [0.05, 10, 17, 0.1, 8, 14],
        [3, 3.5, 1.7, 10, 17, 8],
        [17, 8, 0.05, 10, 0.1, 14],
    ]
    centres = 1e-4 * np.array(
        [
            [1312, 1696, 5569, 124, 8283, 5886],
            [2329, 4135, 8307, 3736, 1004, 9991],
            [2348, 1451, 3522, 2883, 3047, 6650],
            [4047, 8828, 8732, 5743, 1091, 381],
        ]
    )
    return 3.32237 - np.exp(-(a * (p[:, None] - centres) ** 2).sum(axis=2)) @ [1, 1.2, 3, 3.2]


def griewank(p):
    return (p**2).sum(axis=1) / 600 - np.cos(p / np.sqrt(np.arange(1, 11))).prod(axis=1) + 1


@pytest.mark.parametrize(
    ("function", "bounds"),
    [
        (goldstein_price, [(-2, 2)] * 2),
        (rosenbrock, [(-5, 5), (-2, 8)]),
        (six_hump_camel, [(-2, 2), (-1, 1)]),
        (rastrigin, [(-1, 1)] * 2),
        (shekel, [(0, 10)] * 4),
        (hartman, [(0, 1)] * 6),
        (griewank, [(-600, 600)] * 10),
    ],
)
def test_the_global_minimum_is_found_in_95_of_100_runs(function, bounds):
    found = sum(minimise(function, np.array(bounds), seed=seed).cost < 1e-3 for seed in range(100))
    assert found >= 95
