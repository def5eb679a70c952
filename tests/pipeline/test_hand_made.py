"""Inputs as people make them by hand, each beside the value that was meant."""

import geopandas
import numpy as np
import pandas as pd
import pytest
import rioxarray  # noqa: F401
import shapely
import xarray as xr
from affine import Affine
from odc.geo.geobox import GeoBox
from odc.geo.xr import xr_zeros

from rasterda import open_observations, open_sentinel2, open_soil, open_weather, runfile
from rasterda.errors import InputError
from rasterda.pipeline.check import check_run_file
from rasterda.pipeline.inputs import open_inputs
from rasterda.pipeline.results import estimate
from rasterda.readers.areas import open_mask, open_sowing
from rasterda.readers.scenes.names import find_time
from tests.land.files import AREA, cube, write, write_raster

DAYS = pd.date_range("2021-10-01", "2022-12-31", name="date")
WEATHER = pd.DataFrame({"tmin_c": 10, "tmax_c": 22, "radiation_mj_m2": 15, "rain_mm": 2.0}, DAYS)
WHEAT = '[weather]\npath = "w.csv"\n[crop]\nname = "winter_wheat"\nsowing = 2021-10-15\n'
PLOTS = '[observations]\ntable = "o.csv"\n[area]\nplots = "p.csv"\n' + WHEAT


def inputs_of(folder, settings, **tables):
    WEATHER.to_csv(folder / "w.csv")
    for name, text in tables.items():
        write(folder / f"{name}.csv", text)
    return open_inputs(runfile.load(write(folder / "run.toml", settings)))


@pytest.mark.parametrize(
    "plots",
    [
        "Plot ID,Lat,Sowing date\nNorth,48,\n2,48,2021-11-01",
        "plot,crop,latitude,sowing,weather_file,soil_file\nNorth,,48,,,\n2,,48,2021-11-01,,",
        "plot,crop,latitude,sowing,soil_file,irrigation_record\nNorth,NA,48,NA,NA,NA\n2,NA,48,2021-11-01,NA,Rainfed",
    ],
)
def test_the_sections_fill_what_the_plots_leave_out_and_names_match_however_spelt(tmp_path, plots):
    inputs = inputs_of(
        tmp_path,
        PLOTS + 'management = "m.csv"',
        p=plots,
        o="plot,date,lai\nnorth,2022-04-01,1\nNorth,2022-05-01,2\n2.0,2022-05-01,3",
        m="plot,date,event,amount\nNORTH,2022-04-01,irrigation,20\nNA,2022-04-02,irrigation,9",
    )
    assert {plot: str(day) for plot, day in inputs.sowing.items()} == {
        "North": "2021-10-15",
        "2": "2021-11-01",
    }
    assert [model.crop for model in inputs.models] == ["winter_wheat"]
    np.testing.assert_array_equal(inputs.observed.lai.transpose("plot", "time"), [[1, 2], [np.nan, 3]])
    assert inputs.management["plot"].tolist() == ["North", None]


def test_a_prior_and_bbch_codes_hold_for_each_crop_of_the_plots(tmp_path):
    settings = PLOTS + 'stages = "s.csv"\n[prior.SPAN]\ndistribution = "normal"\nsd = 3'
    header, rows = "plot,crop,latitude,sowing\n", {"a": "a,,48,\n", "b": "b,maize,48,2022-04-01\n"}
    tables = {
        "o": "plot,date,lai\na,2022-04-01,2\nb,2022-06-01,2",
        "s": "plot,date,bbch\na,2022-04-20,51\nb,2022-06-20,51",
    }
    both = inputs_of(tmp_path, settings, p=header + "".join(rows.values()), **tables)
    assert both.stages.stage.tolist() == pytest.approx([0.8, 0.85])
    yields = estimate(both).grain_yield.compute()
    for plot, row in rows.items():
        alone = estimate(inputs_of(tmp_path, settings, p=header + row, **tables))
        assert alone.grain_yield.values[0] == yields.sel(plot=plot) > 0


def test_fields_of_several_crops_are_pointed_out(tmp_path):
    cube().to_netcdf(tmp_path / "lai.nc")
    outlines = [shapely.box(476000 + x, 5254000, 476100 + x, 5254100) for x in (0, 200)]
    geopandas.GeoDataFrame({"Crop": ["wheat", "maize"]}, geometry=outlines, crs=32632).to_file(
        tmp_path / "f.gpkg"
    )
    inputs = inputs_of(tmp_path, '[observations]\nlai = "lai.nc"\n[area]\nfields = "f.gpkg"\n' + WHEAT)
    assert any("2 crops (maize, wheat)" in note for note in inputs.notes)


def test_a_mask_on_the_scenes_own_grid_needs_no_crs(tmp_path):
    crop = np.arange(AREA.width) < 30
    assert (open_mask(write_raster(tmp_path / "m.tif", crop, crs=None), cube()).values == crop).all()
    with pytest.raises(InputError, match="no CRS"):
        open_mask(write_raster(tmp_path / "m.tif", 1, AREA.pad(1), crs=None), cube())


def test_sowing_dates_rounded_by_float32_are_within_a_day(tmp_path):
    days = pd.date_range("2021-09-25", periods=AREA.width)
    path = write_raster(tmp_path / "s.tif", days.strftime("%Y%m%d").astype(int).values, dtype="float32")
    sowing = open_sowing(path, cube())
    assert (abs(sowing.values - days.values) <= np.timedelta64(1, "D")).all()
    assert "within a day" in sowing.notes[0]


def test_a_laboratory_sheet_of_soil(tmp_path):
    soil = open_soil(write(tmp_path / "s.csv", "Depth (cm),LL,DUL\n0-30,.1,.3\n31 - 90,.12,.28"))
    assert (soil.top.values.tolist(), soil.bottom.values.tolist()) == ([0, 30], [30, 90])
    assert soil.wilting_point.values.tolist() == [0.1, 0.12]


@pytest.mark.parametrize("period", ["M", "Y"])
def test_a_gauges_running_total_is_not_taken_for_daily_rain(tmp_path, period):
    rain = pd.Series(6.0 * (np.arange(len(DAYS)) % 3 == 0), DAYS)
    WEATHER.assign(rain_mm=rain.groupby(DAYS.to_period(period)).cumsum()).to_csv(tmp_path / "w.csv")
    with pytest.raises(InputError, match="running total"):
        open_weather(tmp_path / "w.csv")


def test_a_misspelt_weather_column_is_pointed_out(tmp_path):
    WEATHER.rename(columns={"radiation_mj_m2": "radiaton_mj_m2"}).to_csv(tmp_path / "w.csv")
    assert "'radiaton_mj_m2' is not used" in open_weather(tmp_path / "w.csv").notes[0]


def test_an_offset_that_would_leave_no_red_is_not_taken():
    bands = xr.Dataset({"B04": cube().lai + 0.1, "B08": cube().lai + 0.5})
    np.testing.assert_allclose(open_sentinel2(bands).red, 0.1)


@pytest.mark.parametrize("sd", [0.3, ("time", np.linspace(0.1, 0.6, 6))])
def test_an_sd_for_the_whole_cube_or_for_each_date(tmp_path, sd):
    given = cube().assign(lai_sd=sd)
    given.to_netcdf(tmp_path / "lai.nc")
    np.testing.assert_allclose(open_observations(tmp_path / "lai.nc").lai_sd, given.lai + given.lai_sd, 1e-6)


@pytest.mark.parametrize("name", ["s2_04May2022.tif", "4 may 2022.tif", "04-MAY-2022_B04.tif"])
def test_a_month_by_its_name(name):
    assert find_time(name) == pd.Timestamp("2022-05-04")


def test_era5_as_earth_engine_writes_it(tmp_path):
    header = "date,temperature_2m_min,temperature_2m_max,total_precipitation_sum,surface_solar_radiation_downwards_sum"
    rows = [f"2022-05-0{day},283.15,295.15,0.002,1.5E7" for day in (1, 2, 3)]
    weather = open_weather(write(tmp_path / "w.csv", "\n".join([header, *rows])))
    meant = {"tmin": 10, "tmax": 22, "rain": 2, "radiation": 15}
    assert {name: float(weather[name][1]) for name in meant} == pytest.approx(meant, abs=1e-4)
    converted = [row.replace("283.15,295.15,0.002,1.5E7", "10,22,2,15") for row in rows]
    xr.testing.assert_allclose(
        open_weather(write(tmp_path / "w.csv", "\n".join([header, *converted]))), weather
    )


def test_a_trace_of_rain(tmp_path):
    text = "date,tmin_c,tmax_c,rain_mm\n2022-05-01,5,15,T\n2022-05-02,5,15,1.5"
    assert open_weather(write(tmp_path / "w.csv", text)).rain.values.tolist() == [0, 1.5]


def test_an_event_in_the_wrong_year_is_pointed_out(tmp_path):
    events = "date,event,amount\n2021-09-20,nitrogen,40\n2023-05-01,irrigation,20"
    tables = {"p": "plot,latitude\na,48", "o": "plot,date,lai\na,2022-04-01,2", "m": events}
    (note,) = inputs_of(tmp_path, PLOTS + 'management = "m.csv"', **tables).notes
    assert "1 date (2023-05-01) far outside the season" in note


def test_the_areas_crs_places_a_shapefile_that_lost_its_own(tmp_path):
    cube().to_netcdf(tmp_path / "lai.nc")
    outline = shapely.box(476000, 5254000, 476100, 5254100)
    geopandas.GeoDataFrame(geometry=[outline], crs=32632).to_file(tmp_path / "f.shp")
    (tmp_path / "f.prj").unlink()
    settings = WHEAT + '[observations]\nlai = "lai.nc"\n[area]\nfields = "f.shp"\n'
    with pytest.raises(InputError, match="`crs`"):
        inputs_of(tmp_path, settings)
    assert (inputs_of(tmp_path, settings + "crs = 32632").fields == 0).sum() == 100


def test_a_missing_mask_is_reported_with_missing_scenes(tmp_path):
    with pytest.raises(InputError, match=r"(?s)lai\.nc does not.*m\.tif does not"):
        inputs_of(tmp_path, WHEAT + '[observations]\nlai = "lai.nc"\n[area]\nmask = "m.tif"')


def on_pixels(folder, area, **changes):
    """A run file for a small LAI cube."""
    grid = GeoBox((4, 4), Affine(10, 0, 500_000, 0, -10, 5_250_000), 32632)
    lai = (xr_zeros(grid) + 2).expand_dims(time=pd.to_datetime(["2022-04-01"]))
    lai.to_dataset(name="lai").to_netcdf(folder / "lai.nc")
    WEATHER[: changes.get("last_day")].to_csv(folder / "w.csv")
    settings = f'[observations]\nlai = "lai.nc"\n{changes.get("rest", WHEAT)}{area}'
    return write(folder / "run.toml", settings)


def far_away(path, value):
    grid = GeoBox((4, 4), Affine(10, 0, 600_000, 0, -10, 5_250_000), 32632)
    (xr_zeros(grid) + value).rio.to_raster(path)


def halves(**columns):
    outlines = [shapely.box(west, 5_249_960, west + 20, 5_250_000) for west in (500_000, 500_020)]
    return geopandas.GeoDataFrame(columns, geometry=outlines, crs=32632)


def test_check_lists_a_misplaced_terrain_a_misplaced_soil_and_short_weather_at_once(tmp_path):
    for name, value in {"dem": 900, "clay": 20, "silt": 40}.items():
        far_away(tmp_path / f"{name}.tif", value)
    sections = '[area]\nelevation = "dem.tif"\n[soil]\npath = ["clay.tif", "silt.tif"]'
    run_file = on_pixels(tmp_path, sections, last_day="2022-04-10")
    with pytest.raises(
        InputError, match=r"(?s)dem.tif does not reach.*soil map does not.*ends on 2022-04-10"
    ):
        check_run_file(run_file)


def test_a_mask_of_polygons_takes_the_layer(tmp_path):
    halves()[:1].to_file(tmp_path / "farm.gpkg", layer="wheat")
    halves()[1:].to_file(tmp_path / "farm.gpkg", layer="maize")
    run_file = on_pixels(tmp_path, '[area]\nmask = "farm.gpkg"\nlayer = "maize"')
    assert open_inputs(runfile.load(run_file)).mask.values.tolist() == [[False, False, True, True]] * 4


def test_a_field_without_a_sowing_date_is_named(tmp_path):
    halves(field=["West", "East"], sowing=["2021-10-15", None]).to_file(tmp_path / "farm.gpkg")
    run_file = on_pixels(tmp_path, '[area]\nfields = "farm.gpkg"', rest=WHEAT.split("sowing")[0])
    assert "no map, for 1 field (East)" in " ".join(open_inputs(runfile.load(run_file)).notes)


def test_a_soil_map_without_values_is_refused(tmp_path):
    for name in ("clay_pct", "silt_pct"):
        far_away(tmp_path / f"{name}.tif", np.nan)
    with pytest.raises(InputError, match="holds no values"):
        open_soil(tmp_path)


def test_each_further_cube_takes_its_own_entries_of_bands(tmp_path):
    cubes = 'cubes = ["a.nc", "b.nc"]\nbands = {soil_water = "sm", biomass = "agb"}\n'
    run_file = on_pixels(
        tmp_path, '[assimilation]\nvariables = ["lai", "soil_water", "biomass"]', rest=cubes + WHEAT
    )
    with xr.open_dataset(tmp_path / "lai.nc") as lai:
        (lai / 8).rename(lai="sm").assign_attrs(crs="EPSG:32632").to_netcdf(tmp_path / "a.nc")
        (lai * 3).rename(lai="agb").assign_attrs(crs="EPSG:32632").to_netcdf(tmp_path / "b.nc")
    observed = open_inputs(runfile.load(run_file)).observed
    assert (float(observed.soil_water.mean()), float(observed.biomass.mean())) == (0.25, 6)
