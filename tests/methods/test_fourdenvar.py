import numpy as np
import pytest
import xarray as xr

import rasterda as rda
from rasterda.methods.base import Observations
from rasterda.methods.members import Probe
from rasterda.methods.variational import analyse, cost, gradient
from tests.core.sites import synthetic_lai, synthetic_site, synthetic_weather
from tests.methods.toy import Linear, LinearRuns, exact_posterior

SITE = synthetic_site(days=120)
PARAMETERS = [Probe(120, "start"), Probe(120, "rate")]
DAYS = np.array([10, 25, 30, 60, 90])
SEEN = np.array([2.9, 3.1, 3.5, 4.4, 4.9])


@pytest.fixture(scope="module")
def twin(reference):
    return dict(np.load(reference / "envar/lavendar_twin_2003.npz"))


def analysed(twin, background, members, dtype=np.float32):
    prior = background[:, None], members.T[..., None]
    runs = twin["hxb"][:, None], twin["HX"].T[..., None]
    xa, Xa = analyse(prior, runs, twin["y"][:, None], twin["y_sd"][:, None], dtype=dtype)
    return xa[:, 0], Xa[..., 0].T


def whitened(twin):
    return ((twin["HX"] - twin["hxb"]) / twin["y_sd"]).T / 7, (twin["y"] - twin["hxb"]) / twin["y_sd"]


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float64, 1e-6), (np.float32, 3e-6)])
def test_the_analysis_is_lavendars(twin, dtype, tolerance):
    xa, Xa = analysed(twin, twin["xb"], twin["Xb"], dtype)
    np.testing.assert_allclose(xa, twin["xa"], rtol=1e-6)
    np.testing.assert_allclose(Xa, twin["Xa"], rtol=tolerance)


def test_the_analysis_is_the_minimum_of_lavendars_cost(twin):
    Y, d = whitened(twin)
    w = analysed(twin, np.zeros(50), 7 * np.eye(50))[0].astype(float)  # with X = I, xa is w
    assert cost(w, Y, d) == pytest.approx(twin["cost"], rel=1e-6)
    assert np.linalg.norm(gradient(w, Y, d)) < 1e-5 * np.linalg.norm(gradient(0 * w, Y, d))


def test_the_gradient_passes_equation_28():
    random = np.random.default_rng(0)
    Y, d, w = random.normal(size=(89, 50)), random.normal(size=89), random.normal(size=50)
    b, etas = w / np.linalg.norm(w), 10.0 ** -np.arange(1, 7)
    f = np.array(
        [abs(cost(w + eta * b, Y, d) - cost(w, Y, d)) / (eta * b @ gradient(w, Y, d)) for eta in etas]
    )
    np.testing.assert_allclose(abs(f - 1) / etas, abs(f[0] - 1) / etas[0], rtol=0.05)
    assert abs(f[-1] - 1) < 1e-6


def estimate(method, probes, values, sd=0.3, model=None, prior=None, wanted=PARAMETERS):
    model = model or Linear("winter_wheat")
    members = method.draw(model, SITE, prior or model.prior())
    values = np.array(values, np.float32).reshape(len(probes), -1)
    sd = np.broadcast_to(np.reshape(sd, (-1, 1)), values.shape).astype(np.float32)
    return members, method.estimate(members, Observations(probes, values, sd), wanted)


def lai_on(days):
    return [Probe(int(day), "lai") for day in days]


@pytest.mark.parametrize("iterations", [1, 3])
@pytest.mark.parametrize("persistence", [0.0, 0.7])
def test_it_is_the_exact_posterior_of_a_linear_model(iterations, persistence):
    """With two variables, each with its own errors, and a gap. Biomass is 0.04 of the sum of LAI."""
    probes = [*lai_on([10, 25]), Probe(25, "biomass"), *lai_on([30, 60]), Probe(70, "biomass"), *lai_on([90])]
    y, sd = np.array([2.9, np.nan, 3.0, 3.5, 4.4, 9.1, 4.9]), np.array([0.2, 0.3, 0.5, 0.3, 0.4, 0.9, 0.5])
    settings = {"iterations": iterations, "persistence": persistence, "memory_days": 40}
    members, found = estimate(
        rda.FourDEnVar(members=20, model_error={"lai": "5%"}, **settings), probes, y, sd
    )

    known = ~np.isnan(y)
    day, lai = np.array([(p.day, p.name == "lai") for p in probes])[known].T
    y, sd = y[known], np.hypot(sd[known], 0.05 * y[known] * lai)
    H = np.where(lai, [np.ones(len(day)), day], [0.04 * day, 0.02 * day * (day - 1)]).T
    lasting = np.exp(-abs(day[:, None] - day) / 40) * (lai[:, None] == lai)
    R = (persistence * lasting + (1 - persistence) * np.eye(len(y))) * np.outer(sd, sd)
    B, xb = np.cov([members.varied["start"], members.varied["rate"]]), np.array([2.0, 0.02])
    gain = B @ H.T @ np.linalg.inv(H @ B @ H.T + R)
    np.testing.assert_allclose(found.mean[:, 0], xb + gain @ (y - H @ xb), rtol=1e-5)
    np.testing.assert_allclose(found.sd[:, 0], np.sqrt(np.diag(B - gain @ H @ B)), rtol=1e-5)
    assert found.used == 6


def test_many_members_give_the_posterior_of_the_prior_itself():
    _, found = estimate(rda.FourDEnVar(members=256, model_error=0, persistence=0), lai_on(DAYS), SEEN)
    mean, covariance = exact_posterior(DAYS, SEEN, 0.09 * np.eye(5))
    np.testing.assert_allclose(found.mean[:, 0], mean, rtol=0.005)
    np.testing.assert_allclose(found.sd[:, 0], np.sqrt(np.diag(covariance)), rtol=0.01)


def test_members_stay_within_the_bounds_of_the_prior_and_of_the_parameter():
    class Bounded(Linear):
        parameters = (Linear.parameters[0], rda.Parameter("rate", "d-1", "growth", 0, 0.03, 0.02))

    prior = {"start": rda.Prior("uniform", low=1, high=3), "rate": rda.Prior("normal", sd=0.004)}
    method = rda.FourDEnVar(model_error=0)
    _, found = estimate(method, lai_on(DAYS), 3 * SEEN, model=Bounded("winter_wheat"), prior=prior)
    np.testing.assert_allclose(found.mean[:, 0], [3, 0.03], rtol=0.01)
    assert (found.mean[:, 0] <= np.float32([3, 0.03])).all() and found.misfit > 100


def test_iterations_mend_a_non_linear_fit():
    prior = {"start": rda.Prior("log-normal", sd=1.0)}
    errors = []
    for iterations in (1, 4):
        method = rda.FourDEnVar(iterations=iterations, model_error=0, persistence=0)
        _, found = estimate(method, lai_on(DAYS), 12 + 0.02 * DAYS, prior=prior)
        errors.append(abs(found.mean[0, 0] - 12))
    assert errors[1] < 0.3 and errors[0] > 1


def test_a_failed_run_fails_its_own_pixel_only():
    class Fragile(LinearRuns):
        def read(self, name):
            values = super().read(name)
            return np.where(self.values["start"] > 4, np.nan, values) if name == "lai" else values

    class Model(Linear):
        def start(self, site, parameters, series):
            return Fragile(parameters, len(series))

    method = rda.FourDEnVar(iterations=2, model_error=0)
    _, both = estimate(method, lai_on(DAYS), np.c_[SEEN, SEEN + 9], model=Model("winter_wheat"))
    _, alone = estimate(method, lai_on(DAYS), SEEN)
    assert np.isnan(both.mean[:, 1]).all() and (both.mean[:, 0] == alone.mean[:, 0]).all()


def test_a_pixel_is_bit_for_bit_independent_of_the_others_and_of_their_dates():
    model, site = rda.Jules("winter_wheat"), synthetic_site(days=310, series=3)
    method = rda.FourDEnVar(members=24, iterations=2, persistence=0.5)
    members = method.draw(model, site, model.prior())
    probes = [Probe(day, name) for day in range(150, 270, 6) for name in ("lai", "gpp")]
    random = np.random.default_rng(0)
    y = (members.trace(probes)[:, :1] * random.uniform(0.5, 1.3, (40, 37))).astype(np.float32)
    y[random.random(y.shape) < np.linspace(0, 1, 37)] = np.nan

    def at(pixels):
        rows = np.flatnonzero(~np.isnan(y[:, pixels]).all(axis=1))
        observed = Observations(probes, y[:, pixels], 0.1 + 0.1 * y[:, pixels])[rows]
        found = method.estimate(members, observed, [Probe(200, "lai"), Probe(310, "grain_yield")])
        return np.vstack([found.mean, found.sd, found.misfit])

    whole = at(np.arange(37))
    assert np.isfinite(whole).all() and len(np.unique(whole[1])) > 30
    for pixels in ([0], [30], [36], np.arange(36, 10, -1)):
        np.testing.assert_array_equal(at(np.array(pixels)), whole[:, pixels])


@pytest.fixture(scope="module")
def maps():
    method, layers = rda.FourDEnVar(members=24), ["gamma", "growth_limit", "alpha3"]
    observed = synthetic_lai(3, 5)
    return rda.assimilate(
        observed, rda.Jules(), synthetic_weather(), sowing="2021-10-15", method=method, layers=layers
    ).compute()


def test_parameter_maps_follow_the_vigour_of_the_crop(maps):
    for name in ("gamma", "growth_limit", "grain_yield"):
        assert (maps[name].isel(x=-1) > maps[name].isel(x=0)).all(), name
    assert (maps.gamma_sd < 0.15 * 20).all()


def test_a_posterior_is_the_next_seasons_prior(maps):
    model, prior = rda.Jules(), rda.posterior_prior(maps)
    assert prior["mu"] == model.prior()["mu"] and prior["gamma"].distribution == "log-normal"
    drawn = rda.EnsembleMean(members=4096).draw(model, SITE, prior).varied
    for name in ("gamma", "alpha3"):
        mean, sd = maps[name].values, maps[f"{name}_sd"].values
        assert drawn[name].mean() == pytest.approx(mean.mean(), rel=1e-3)
        assert drawn[name].var() == pytest.approx(mean.var() + (sd**2).mean(), rel=0.01)
    wider = rda.posterior_prior(maps, inflation=4)
    assert wider["alpha3"].sd == pytest.approx(2 * prior["alpha3"].sd)


def test_what_cannot_work_is_refused_with_a_remedy(maps):
    arguments = synthetic_lai(), rda.Jules(), synthetic_weather()
    with pytest.raises(rda.InputError, match="varies none"):
        rda.assimilate(*arguments, sowing="2021-10-15", method=rda.FourDEnVar(), prior="none")
    with pytest.raises(rda.InputError, match="`members` must be more than the prior's 7"):
        rda.assimilate(*arguments, sowing="2021-10-15", method=rda.FourDEnVar(members=7), prior="paper")
    with pytest.raises(rda.InputError, match="Name some in `layers`: .*gamma"):
        rda.posterior_prior(maps[["grain_yield"]])
    with pytest.raises(rda.InputError, match="no pixel or plot"):
        rda.posterior_prior(maps.where(False))
    with pytest.raises(rda.InputError, match="result of assimilate"):
        rda.posterior_prior(xr.Dataset())
