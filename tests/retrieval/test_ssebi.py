import dask
import numpy as np
import pytest
import xarray as xr
from odc.geo.geobox import GeoBox
from odc.geo.xr import xr_coords

from rasterda.errors import InputError
from rasterda.retrieval.ssebi import ssebi

SKY = {"shortwave": 850.0, "longwave": 380.0}
NOON = SKY | {"daylength": 14.0, "solar_time": 12.0}


def scene(side=300, noise=0.3, outliers=0.03, dark_land=False):
    """A synthetic scene whose dry edge is 330 - 40 albedo and whose wet edge is 293 + 15 albedo."""
    rng = np.random.default_rng(4)
    albedo, fraction = rng.uniform(0.1, 0.35, (side, side)), rng.uniform(0, 1, (side, side))
    if dark_land:
        fraction = 1 - (1 - fraction) * np.interp(albedo, [0.1, 0.2], [0.3, 1])
    dry, wet = 330 - 40 * albedo, 293 + 15 * albedo
    true = dry - fraction * (dry - wet)
    odd = rng.random(true.shape) < outliers
    seen = np.where(odd, rng.uniform(255, 355, true.shape), true + rng.normal(0, noise, true.shape))
    layers = {"surface_temperature": seen, "albedo": albedo, "ndvi": 0.1 + 0.8 * fraction}
    layers |= {"true": true, "fraction": fraction, "odd": odd}
    grid = GeoBox.from_bbox((499980, 4740000, 499980 + 30 * side, 4740000 + 30 * side), 32632, resolution=30)
    return xr.Dataset({name: (("y", "x"), values) for name, values in layers.items()}, xr_coords(grid))


@pytest.mark.parametrize("dark_land", [False, True])
def test_known_edges_and_fluxes_are_recovered_through_noise_and_outliers(dark_land):
    ds = scene(dark_land=dark_land)
    result = ssebi(ds, **NOON)
    for albedo in (0.1, 0.35):
        assert abs(result.dry_edge_intercept + result.dry_edge_slope * albedo - (330 - 40 * albedo)) < 0.5
        assert abs(result.wet_edge_intercept + result.wet_edge_slope * albedo - (293 + 15 * albedo)) < 0.5
    net = (1 - ds.albedo) * 850 + 0.98 * 380 - 0.98 * 5.67e-8 * ds.true**4
    share = (
        (ds.true - 273.15)
        / ds.albedo
        * (0.0038 * ds.albedo + 0.0074 * ds.albedo**2)
        * (1 - 0.98 * ds.ndvi**4)
    )
    latent = ds.fraction * net * (1 - share)
    hours = np.linspace(0, 14, 2001)
    daily = latent * np.trapezoid(np.sin(np.pi * hours / 14), hours * 3600) / 2.45e6
    truths = {
        "evaporative_fraction": (ds.fraction, 0.025),
        "net_radiation": (net, 2.5),
        "soil_heat_flux": (net * share, 1),
        "latent_heat": (latent, 12),
        "evapotranspiration": (daily, 0.15),
    }
    for name, (truth, tolerance) in truths.items():
        assert np.sqrt(((result[name] - truth).where(~ds.odd) ** 2).mean()) < tolerance, name


def test_the_edges_are_the_scenes_whatever_the_chunks_and_nothing_is_computed_early():
    ds = scene(120)
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed")):
        lazy = ssebi(ds.chunk(y=25, x=50), **NOON)
    xr.testing.assert_identical(lazy.compute(), ssebi(ds, **NOON))
    assert lazy.evapotranspiration.odc.geobox == ds.odc.geobox


def test_each_date_has_its_own_edges_and_sun():
    ds = scene(120)
    dates = [ds, ds.assign(surface_temperature=ds.surface_temperature + 5), ds.where(ds.albedo > 2)]
    times = np.array(["2018-06-13T09:24", "2018-06-21T11:26", "2018-06-22T11:00"], "datetime64[ns]")
    result = ssebi(xr.concat(dates, "time").assign_coords(time=times).chunk(x=70), **SKY).compute()
    assert result.wet_edge_intercept.diff("time")[0] == pytest.approx(5, abs=0.1)
    assert result.evapotranspiration[2].isnull().all() and result.time[0] == np.datetime64("2018-06-13")
    # At 9° E and 42.8° N the sun is up for 15.1 h, and the first overpass is two hours before noon.
    seconds = (result.evapotranspiration.sum(("y", "x")) / result.latent_heat.sum(("y", "x")))[:2] * 2.45e6
    np.testing.assert_allclose(seconds, 7200 * 15.13 / np.pi / np.cos([np.pi * 2 / 15.13, 0]), rtol=0.005)


def test_celsius_is_read_only_when_declared():
    ds = scene(120)
    celsius = ds.assign(surface_temperature=ds.surface_temperature - 273.15)
    with pytest.raises(InputError, match="temperature in K"):
        ssebi(celsius, **NOON)
    celsius.surface_temperature.attrs["units"] = "degC"
    xr.testing.assert_allclose(ssebi(celsius, **NOON), ssebi(ds, **NOON))


@pytest.mark.parametrize(
    ("settings", "message"),
    [(SKY, "Set `daylength`"), (NOON | {"shortwave": 25}, "W/m²"), (NOON | {"solar_time": 3}, "daylight")],
)
def test_refusals(settings, message):
    with pytest.raises(InputError, match=message):
        ssebi(scene(40), **settings)


def test_a_morning_in_new_zealand_keeps_its_own_date():
    ds = scene(120).odc.assign_crs(32759).assign_coords(time=np.datetime64("2018-01-09T22:30", "ns"))
    assert ssebi(ds, **SKY).time == np.datetime64("2018-01-10")


def test_ndvi_without_its_scale_is_refused():
    ds = scene(40)
    with pytest.raises(InputError, match="scale factor"):
        ssebi(ds.assign(ndvi=ds.ndvi * 10_000), **NOON)
