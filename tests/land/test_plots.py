import numpy as np
import pandas as pd
import pytest

from rasterda import open_management, open_observation_table, open_plots, open_stages
from rasterda.errors import InputError
from rasterda.forcing.soil import SoilSource
from rasterda.readers.soil import open_soil
from tests.land.files import write

PLOTS = "plot,crop,latitude,sowing,weather_file,soil_file\n007,Winter wheat,47.5,2021-10-15,in\\w.csv,s.csv\n"


def test_every_trial_opens_with_the_values_that_pandas_reads(reference):
    count = 0
    for path in reference.glob("trials/*/plots.csv"):
        plots, raw = open_plots(path), pd.read_csv(path)
        count += len(plots)
        np.testing.assert_allclose(plots[["elevation", "grain_kg_ha"]], raw[["elevation_m", "grain_kg_ha"]])
        observed, raw = (
            open_observation_table(path.with_name("observations.csv")),
            pd.read_csv(path.with_name("observations.csv")),
        )
        assert len(observed) == raw.shape[1] - 2 and set(observed["plot"].values) <= set(plots.index)
        for row in raw.dropna(subset="biomass_kg_ha")[::20].itertuples():
            assert observed.biomass.sel(plot=row.plot, time=row.date) == pytest.approx(
                row.biomass_kg_ha / 1000
            )
        assert observed.lai.sum() == pytest.approx(raw.lai.sum())
        events = open_management(path.with_name("management.csv"))
        watered = events[events.event == "irrigation"].groupby("plot").amount.sum()
        np.testing.assert_allclose(watered, plots.irrigation_mm[watered.index], atol=0.1)
        for file in set(plots.soil_file):
            (soil,) = SoilSource(open_soil(file)).at(None, None, None)[1]
            np.testing.assert_allclose(soil.field_capacity, pd.read_csv(file).field_capacity, rtol=0.011)
    assert count == 99


def test_the_fewest_columns(tmp_path):
    plots = open_plots(write(tmp_path / "plots.csv", PLOTS + "NA,maize,-30,2021-11-01,s3://b/w.csv,\n"))
    assert plots.index.tolist() == ["007", "NA"] and plots.crop.tolist() == ["winter_wheat", "maize"]
    assert plots.weather_file.tolist() == [str(tmp_path / "in" / "w.csv"), "s3://b/w.csv"]
    assert plots.soil_file.tolist() == [str(tmp_path / "s.csv"), None]
    assert plots[["longitude", "elevation"]].isna().all(axis=None)


def test_observations_take_the_projects_names_and_units(tmp_path):
    text = (
        "Plot;Date;LAI;LAI sd;Biomass (g/m²);biomass_sd;soil_water_l2_m3_m3;height_cm;who\n"
        "007;20.05.2022;3,0;0,3;800;50;0,25;60;Ana\n007;20.05.2022;4,0;0,3;;;;;\n7;01.04.2022;-99;;;;;;\n"
    )
    ds = open_observation_table(write(tmp_path / "o.csv", text))
    assert ds["plot"].values.tolist() == ["007", "7"] and ds.lai.count() == 1 and len(ds.notes) == 2
    assert {
        name: value.item() for name, value in ds.sel(plot="007", time="2022-05-20").items()
    } == pytest.approx(
        {"lai": 3.5, "lai_sd": 0.3, "biomass": 8, "biomass_sd": 0.5, "soil_water_2": 0.25, "height": 0.6}
    )
    assert open_observation_table(write(tmp_path / "o.csv", "date,lai\n2022-05-01,2\n")).lai.dims == ("time",)


def test_management_for_all_or_by_field(tmp_path):
    text = "field,date,event,amount\n,2022-05-01,Irrigation,25\n01,2022-03-01,nitrogen,60\n"
    events = open_management(write(tmp_path / "m.csv", text))
    assert events.to_numpy().tolist() == [
        [None, pd.Timestamp("2022-05-01"), "irrigation", 25],
        ["01", pd.Timestamp("2022-03-01"), "nitrogen", 60],
    ]
    assert open_management(write(tmp_path / "m.csv", "date,event,amount\n")).empty


@pytest.mark.parametrize(
    "column", [("bbch", 65, 9, 99), ("dvs", 1, 0, 2), ("stage", "Anthesis", "emergence", "maturity")]
)
def test_stages_in_each_scale(tmp_path, column):
    text = "date,{}\n2022-06-01,{}\n2021-10-25,{}\n2022-07-20,{}\n".format(*column)
    stages = open_stages(write(tmp_path / "s.csv", text))
    assert stages.stage.tolist() == [0, 1, 2] and stages["plot"].tolist() == [None] * 3


@pytest.mark.parametrize(
    ("reader", "text", "message"),
    [
        (open_plots, PLOTS + PLOTS.splitlines()[1], "line 3: plot '007' is there twice"),
        (open_plots, PLOTS.replace("47.5", "147.5"), "line 2, column 'latitude'"),
        (open_plots, PLOTS.replace("sowing", "sowng").replace("crop", "crops"), "2 problems"),
        (open_plots, PLOTS.replace("2021-10-15", "03/04/2022"), "date_order"),
        (open_observation_table, "plot,date,biomass\na,2022-05-01,8000", "biomass_kg_ha"),
        (open_observation_table, "plot,date,colour\na,2022-05-01,8", "no column of measurements"),
        (open_observation_table, "plot_code,date,lai\na,2022-05-01,2", "rename"),
        (open_management, "date,event,amount\n2022-05-01,irigation,5", "Did you mean 'irrigation'"),
        (open_management, "date,event,amount\n2022-05-01,irrigation,-5", "outside"),
        (open_management, "plots,date,event,amount\na,2022-05-01,irrigation,5", "rename"),
        (open_management, "date,event,amount,unit\n2022-05-01,irrigation,5,hours", "no unit of irrigation"),
        (open_management, "date,event,amount_gal\n2022-05-01,irrigation,5", "no unit of irrigation"),
        (open_management, "date,event,amount\n2022-05-01,nitrogen,5 mm", "no unit of nitrogen"),
        (open_stages, "date,stage\n2022-05-01,30", "bbch"),
        (open_stages, "date,bbch\n2022-05-01,39\n2022-06-01,30", "line 3: the stage is below"),
    ],
)
def test_refusals(tmp_path, reader, text, message):
    with pytest.raises(InputError, match=message):
        reader(write(tmp_path / "table.csv", text))


@pytest.mark.parametrize(
    "text",
    [
        "date,event,amount\nyyyy-mm-dd,,mm or kg N/ha\n{},25.4\n{},60",
        "date,event,amount\n-,-,mm\n{},25.4\n{},60",
        "date,event,Amount (inch; kg N ha-1)\n{},1\n{},60",
        "date,event,amount,unit\n{},2.54,cm\n{},6,g N/m²",
        "date,event,amount\n{},254 m3/ha\n{},60kgN/ha",
    ],
)
def test_amounts_in_the_unit_that_the_table_gives(tmp_path, text):
    path = write(tmp_path / "m.csv", text.format("2022-05-01,irrigation", "2022-03-01,nitrogen"))
    assert open_management(path).amount.tolist() == pytest.approx([25.4, 60])


def test_bbch_by_crop(tmp_path):
    path = write(tmp_path / "s.csv", "plot,date,bbch\na,2022-08-01,87\nb,2022-08-02,87\n")
    assert open_stages(path, crop="maize").stage.tolist() == [2, 2]
    stages = open_stages(path, crop={"a": "maize", "b": "barley"}).stage
    assert stages.tolist() == pytest.approx([2, 1 + 22 / 24])
