from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import rasterda as rda
from rasterda.ensemble.sampling import draw
from rasterda.methods.base import Observations
from rasterda.methods.catalogue import METHODS
from rasterda.methods.members import Members, Probe
from tests.core.sites import synthetic_site, synthetic_weather
from tests.methods.toy import SEASON, Linear, exact_posterior

SITE = synthetic_site(days=120)


def estimate(method, seen, wanted, sd=0.3, varied=None):
    """At one pixel; `seen` maps days, or probes, to values."""
    model = Linear("winter_wheat")
    members = method.draw(model, SITE, model.prior()) if varied is None else None
    if members is None:
        size = len(varied["start"])
        members = Members(
            model, SITE, model.values, {k: np.array(v, float) for k, v in varied.items()}, np.zeros(size, int)
        )
    probes = [key if isinstance(key, Probe) else Probe(key, "lai") for key in seen]
    values = np.array(list(seen.values()), np.float32)[:, None]
    found = method.estimate(members, Observations(probes, values, np.full_like(values, sd)), wanted)
    return replace(found, mean=found.mean[:, 0], sd=found.sd[:, 0])


def kalman_filter(seen, model_sd=0.0, inflation=1.0):
    """The exact filter on (lai, rate, grain); its mean and covariance at the season's end."""
    step = np.array([[1, 1, 0], [0, 1, 0], [0.02, 0, 1]])
    mean, covariance = np.array([2.0, 0.02, 0]), np.diag([0.4, 0.008, 0]) ** 2
    for day in range(SEASON):
        today = [(probe, value) for probe, value in seen.items() if probe.day == day]
        if today:
            covariance = inflation * covariance + np.diag([model_sd**2, 0, 0])
            h = np.array([{"lai": [1, 0, 0], "biomass": [0, 0, 2]}[probe.name] for probe, _ in today])
            gain = covariance @ h.T @ np.linalg.inv(h @ covariance @ h.T + 0.09 * np.eye(len(h)))
            mean = mean + gain @ ([value for _, value in today] - h @ mean)
            covariance = covariance - gain @ h @ covariance
        mean, covariance = step @ mean, step @ covariance @ step.T
    return mean, np.sqrt(np.diag(covariance))


@pytest.mark.parametrize(("model_sd", "inflation"), [(0.0, 1.0), (0.25, 1.0), (0.0, 1.5)])
def test_the_enkf_is_the_kalman_filter_on_a_linear_model(model_sd, inflation):
    seen = {Probe(10, "lai"): 2.9, Probe(40, "lai"): 3.9, Probe(40, "biomass"): 5.1, Probe(70, "lai"): 4.4}
    method = rda.EnKF(
        members=20_000,
        states=["lai", "grain_yield"],
        parameters=["rate"],
        model_error={"lai": model_sd},
        inflation=inflation,
    )
    found = estimate(method, seen, [Probe(120, name) for name in ("lai", "rate", "grain_yield")])
    mean, sd = kalman_filter(seen, model_sd, inflation)
    np.testing.assert_allclose((found.mean - mean) / sd, 0, atol=0.05)
    np.testing.assert_allclose(found.sd, sd, rtol=0.02)


THREE = {"start": [1, 2, 3], "rate": [0, 0, 0]}  # yields of 2, 4 and 6


def test_the_weighted_mean_of_a_case_on_paper():
    """With sd 1, seeing 1 gives weights 1 : e^-0.5 : e^-2, and seeing 3 the reverse."""
    wanted = [
        Probe(5, "lai"),
        Probe(10, "lai"),
        Probe(29, "lai"),
        Probe(30, "lai"),
        Probe(120, "grain_yield"),
    ]
    found = estimate(rda.WeightedMean(), {10: 1.0, 20: np.nan, 30: 3.0}, wanted, 1.0, THREE)
    np.testing.assert_allclose(found.mean, [2, 1.503599, 1.503599, 2.496401, 4.992803], rtol=1e-6)
    assert found.used == 2


def test_far_outside_the_closest_member_takes_all():
    found = estimate(rda.WeightedMean(), {10: 6.5}, [Probe(120, "grain_yield")], 1.0, THREE)
    assert found.mean[0] == pytest.approx(6)
    assert found.effective_members == 1


@pytest.mark.parametrize("name", METHODS)
def test_observations_can_be_limited_to_before_flowering(name):
    method, wanted = METHODS[name](until_stage="anthesis"), [Probe(120, "grain_yield")]
    early, both = estimate(method, {20: 3.0}, wanted), estimate(method, {20: 3.0, 60: 0.5}, wanted)
    assert both.used == 1
    assert both.mean == early.mean


@pytest.mark.parametrize("name", METHODS)
def test_a_plain_numpy_model_runs_with_every_method(name):
    dates = np.datetime64("2021-10-15", "ns") + np.array([10, 25, 40], "timedelta64[D]")
    lai = np.array([[1.6, 2.8], [1.8, np.nan], [2.0, 3.6]])
    observed = xr.Dataset({"lai": (("time", "plot"), lai)}, {"time": dates, "plot": ["thin", "lush"]})
    maps = rda.assimilate(
        observed, Linear("any"), synthetic_weather(), sowing="2021-10-15", method=METHODS[name]()
    )
    thin, lush = maps.grain_yield.values
    if name in ("standard", "ensemble-mean"):
        assert thin == lush == pytest.approx(0.02 * (200 + 0.02 * 4950), rel=1e-3)
    else:
        assert 4 < thin < 5.5  # the prior gives 5.98
        assert 6.5 < lush < 9
    assert list(maps.observations.values) == [3, 2]


def test_importance_is_bayes_rule_with_persistent_errors():
    days, seen = np.array([10, 20, 45, 70]), np.array([2.5, 2.9, 3.2, 3.9])
    method = rda.Importance(
        members=8192,
        model_error=0,
        persistence=0.6,
        memory_days=25,
        degrees_of_freedom=1000,
        least_effective_members=1,
    )
    found = estimate(method, dict(zip(days, seen)), [Probe(120, "rate"), Probe(120, "start")])
    errors = 0.09 * (0.6 * np.exp(-abs(days - days[:, None]) / 25) + 0.4 * np.eye(4))
    mean, covariance = exact_posterior(days, seen, errors)
    sd = np.sqrt(np.diag(covariance))[::-1]
    np.testing.assert_allclose((found.mean - mean[::-1]) / sd, 0, atol=0.03)
    np.testing.assert_allclose(found.sd, sd, rtol=0.02)


def test_importance_forgives_a_missed_cloud_and_does_not_collapse():
    clear, wanted = {day: 2.3 + 0.025 * day for day in range(5, 95, 8)}, [Probe(120, "grain_yield")]
    clean, cloudy = (estimate(rda.Importance(), seen, wanted) for seen in (clear, clear | {53: 0.3}))
    assert abs(cloudy.mean - clean.mean) < 0.5 * clean.sd
    sharp = estimate(rda.Importance(model_error=0, least_effective_members=20), clear, wanted, 0.01)
    assert sharp.effective_members > 12


@pytest.mark.parametrize(
    ("prior", "exact"),
    [
        (rda.Prior("normal", sd=2), stats.norm(10, 2)),
        (
            rda.Prior("truncated-normal", 1, 0.3, 0.8, 2, relative=True),
            stats.truncnorm(-2 / 3, 10 / 3, 10, 3),
        ),
        (rda.Prior("log-normal", 4, 0.5), stats.lognorm(0.5, scale=4)),
        (rda.Prior("uniform", low=0.5, high=1.5, relative=True), stats.uniform(5, 10)),
    ],
)
def test_draws_follow_their_prior(prior, exact):
    drawn = draw({"a": prior, "b": prior}, {"a": 10, "b": 10}, 50, 3)
    np.testing.assert_allclose(np.sort(drawn["a"]), exact.ppf((np.arange(50) + 0.5) / 50))
    assert abs(stats.spearmanr(drawn["a"], drawn["b"])[0]) < 0.15


def test_bad_settings_are_named():
    with pytest.raises(
        rda.InputError, match="(?s)`seed`.*`model_error`.*`memebrs` is unknown. Did you mean 'members'"
    ):
        rda.EnKF(memebrs=5, seed=-1, model_error="lots")
