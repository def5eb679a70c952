"""A linear model in plain NumPy, as a user might write one."""

import numpy as np

from rasterda import Batch, Model, Parameter, Prior

SEASON = 100


class LinearRuns(Batch):
    """LAI grows by `rate` a day from `start`; grain is 0.02 of the sum of LAI."""

    def __init__(self, parameters, runs):
        self.values = {name: np.zeros(runs) + value for name, value in parameters.items()}
        self.values |= {"lai": self.values["start"].copy(), "grain_yield": np.zeros(runs)}

    def advance(self, until):
        for _ in range(self.day, min(until, SEASON)):
            self.values["grain_yield"] += 0.02 * self.values["lai"]
            self.values["lai"] += self.values["rate"]
        self.day = until

    def read(self, name):
        if name == "stage":
            return np.full_like(self.values["lai"], min(2 * self.day / SEASON, 2))
        return 2 * self.values["grain_yield"] if name == "biomass" else self.values[name].copy()

    def write(self, name, values):
        self.values[name] = np.where(np.isnan(values), self.values[name], values)


class Linear(Model):
    name = "linear"
    parameters = (
        Parameter("start", "1", "first LAI", default=2.0),
        Parameter("rate", "d-1", "growth", default=0.02),
    )
    states = ("lai", "grain_yield")

    def start(self, site, parameters, series):
        return LinearRuns(parameters, len(series))

    def priors(self):
        return {"default": {"start": Prior("normal", sd=0.4), "rate": Prior("normal", sd=0.008)}}


def exact_posterior(days, observed, error_covariance):
    """Mean and covariance of (start, rate), by Bayes' rule for Gaussians."""
    mean, covariance = np.array([2.0, 0.02]), np.diag([0.4, 0.008]) ** 2
    h = np.column_stack([np.ones(len(days)), days])
    gain = covariance @ h.T @ np.linalg.inv(h @ covariance @ h.T + error_covariance)
    return mean + gain @ (observed - h @ mean), covariance - gain @ h @ covariance
