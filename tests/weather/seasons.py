"""One synthetic season, and a writer of it for each format. Each writer does its own unit conversions."""

import zipfile

import numpy as np
import pandas as pd
import xarray as xr

LATITUDE, LONGITUDE, ELEVATION = 47.5, -0.25, 120.0
TEN_METRES = 1 / 0.74795  # FAO-56 table 2.9 has 0.748
LATITUDES, LONGITUDES = np.array([47.75, 47.5, 47.25]), np.array([-0.5, -0.25, 0.0, 0.25])


def season(first="2019-12-10", last="2020-03-10"):
    """Across New Year and 29 February, in the project's units."""
    dates = pd.date_range(first, last, name="date")
    rng = np.random.default_rng(3)
    tmin = rng.uniform(-6, 9, len(dates)).round(1)
    columns = {
        "tmin": tmin,
        "tmax": (tmin + rng.uniform(3, 12, len(dates))).round(1),
        "radiation": rng.uniform(1, 12, len(dates)).round(1),
        "rain": (rng.exponential(5, len(dates)) * (rng.random(len(dates)) < 0.4)).round(1),
        "wind": rng.uniform(0.5, 5, len(dates)).round(1),
        "dew": (tmin - rng.uniform(0, 3, len(dates))).round(1),
    }
    days = pd.DataFrame(columns, dates)
    return days.assign(vapour_pressure=0.6108 * np.exp(17.27 * days.dew / (days.dew + 237.3)))


def hours(days):
    """Hourly states and the amounts in the hour that each stamp begins."""
    hour = np.arange(24)
    warmth = (1 - np.cos((hour - 3) / 12 * np.pi)) / 2
    light = np.maximum(np.sin((hour - 7.5) / 8 * np.pi), 0) * (abs(hour - 11.5) < 4)
    wet = np.isin(hour, (2, 15, 16, 22)) / 4
    columns = {
        "temperature": np.outer(days.tmin, 1 - warmth) + np.outer(days.tmax, warmth),
        "radiation": np.outer(days.radiation, light / light.sum()),
        "rain": np.outer(days.rain, wet),
    } | {key: np.repeat(days[key].values, 24) for key in ("wind", "dew", "vapour_pressure")}
    stamps = pd.date_range(days.index[0], periods=24 * len(days), freq="h", name="date")
    return pd.DataFrame({key: values.ravel() for key, values in columns.items()}, stamps)


def hours_ending(days):
    """As ERA5 stamps them: the amounts are those of the hour before."""
    table = hours(days)
    table = table.reindex(table.index.union(table.index + pd.Timedelta("1h")), method="ffill")
    return table.assign(rain=table.rain.shift(fill_value=0), radiation=table.radiation.shift(fill_value=0))


def written(path, text):
    path.write_bytes(text.encode())
    return path


def csv(table, **options):
    return table.to_csv(lineterminator="\n", **options)


def own_table(days, folder):
    names = {"tmin": "tmin_c", "tmax": "tmax_c", "radiation": "radiation_mj_m2", "rain": "rain_mm"}
    names |= {"wind": "wind_m_s", "vapour_pressure": "vapour_pressure_kpa"}
    return written(folder / "weather.csv", csv(days[list(names)].rename(columns=names)))


def own_hourly_table(days, folder):
    table = hours(days).drop(columns="dew").assign(radiation=lambda t: t.radiation / 0.0036)
    table.columns = ["temperature_c", "radiation_w_m2", "rain_mm", "wind_m_s", "vapour_pressure_kpa"]
    return written(folder / "hourly.csv", csv(table))


def nasa_power(days, folder, kwh=False):
    radiation = ("kW-hr/m^2/day", days.radiation / 3.6) if kwh else ("MJ/m^2/day", days.radiation)
    parameters = {
        "T2M_MIN": ("C", days.tmin),
        "T2M_MAX": ("C", days.tmax),
        "T2MDEW": ("C", days.dew),
        "PRECTOTCORR": ("mm/day", days.rain),
        "WS10M": ("m/s", days.wind * TEN_METRES),
        "ALLSKY_SFC_SW_DWN": radiation,
    }
    at = days.index
    when = (
        {"YEAR": at.year, "MO": at.month, "DY": at.day} if kwh else {"YEAR": at.year, "DOY": at.day_of_year}
    )
    heading = [
        "-BEGIN HEADER-",
        f"Location: Latitude  {LATITUDE}   Longitude {LONGITUDE} ",
        f"Elevation from MERRA-2: Average for 0.5 x 0.625 degree lat/lon region = {ELEVATION} meters",
        "Parameter(s): ",
        *(f"{name}     Synthetic (made up) values ({unit}) " for name, (unit, _) in parameters.items()),
        "-END HEADER-",
    ]
    table = pd.DataFrame(when | {name: values.values for name, (_, values) in parameters.items()})
    return written(
        folder / "power.csv", ("\n".join([*heading, csv(table, index=False)])).replace("\n", "\r\n")
    )


def nasa_power_in_kwh(days, folder):
    return nasa_power(days, folder, kwh=True)


def open_meteo(days, folder):
    """Hourly humidity, then a daily table, as Unix seconds."""
    hourly = pd.DataFrame({"dew_point_2m (°C)": hours(days).dew})
    daily = pd.DataFrame(
        {
            "temperature_2m_max (°F)": days.tmax * 1.8 + 32,
            "temperature_2m_min (°F)": days.tmin * 1.8 + 32,
            "rain_sum (inch)": days.rain / 50,
            "precipitation_sum (inch)": days.rain / 25.4,
            "wind_speed_10m_max (km/h)": days.wind * 9,
            "wind_speed_10m_mean (km/h)": days.wind * 3.6 * TEN_METRES,
            "shortwave_radiation_sum (MJ/m²)": days.radiation,
        }
    )
    tables = [
        csv(t.set_axis(t.index.as_unit("s").astype(int) - 3600), index_label="time") for t in (hourly, daily)
    ]
    site = "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
    site += f"{LATITUDE},{LONGITUDE},{ELEVATION},3600,Europe/Paris,CET\n"
    return written(folder / "open-meteo.csv", "\n".join([site, *tables]))


def dssat(days, folder):
    for year, part in days.groupby(days.index.year):
        lines = [
            "*WEATHER DATA : synthetic",
            "@ INSI      LAT     LONG  ELEV   TAV   AMP REFHT WNDHT",
            f"  TEST {LATITUDE:8.3f} {LONGITUDE:8.3f} {ELEVATION:5.0f}  11.0  15.0   2.0  10.0",
            "@DATE  SRAD  TMAX  TMIN  RAIN  DEWP   PAR  WIND",
        ]
        for day in part.itertuples():
            values = "".join(
                f"{value:6.1f}" for value in (day.radiation, day.tmax, day.tmin, day.rain, day.dew)
            )
            lines.append(f"{day.Index:%y%j}{values}      {day.wind * 86.4 * TEN_METRES:6.1f} ! a comment")
        written(folder / f"TEST{year % 100}01.WTH", "\n".join(lines))
    return folder


def apsim(days, folder):
    heading = (
        f"[weather.met.weather]\nLatitude = {LATITUDE} (DECIMAL DEGREES) ! north\nlongitude = {LONGITUDE}\n"
    )
    heading += "year day maxt mint radn rain vp wind\n() () (oC) (oC) (MJ/m^2) (mm) (hPa) (m/s)\n"
    rows = (
        f"{d.Index:%Y %j} {d.tmax} {d.tmin} {d.radiation} {d.rain} {d.vapour_pressure * 10} {d.wind}\n"
        for d in days.itertuples()
    )
    return written(folder / "site.met", heading + "".join(rows))


def _wageningen(day):
    return [round(day.radiation * 1000), day.tmin, day.tmax, day.vapour_pressure, day.wind, day.rain]


def cabo(days, folder):
    for year, part in days.groupby(days.index.year):
        lines = ["* synthetic", f" {LONGITUDE} {LATITUDE} {ELEVATION} -0.18 -0.55"]
        for day in part.itertuples():
            lines += [f"1 {day.Index:%Y %j} " + " ".join(map(str, _wageningen(day))), "-999 1 1 1 1 1 1 1 1"]
        written(folder / f"FR1.{year % 1000:03}", "\n".join(lines))
    return folder


PCSE_COLUMNS = ["DAY", "IRRAD", "TMIN", "TMAX", "VAP", "WIND", "RAIN", "SNOWDEPTH"]


def pcse_csv(days, folder):
    lines = [
        "## Site Characteristics",
        "Description = 'Synthetic, Latitude = 0'",
        f"Longitude = {LONGITUDE}; Latitude = {LATITUDE}; Elevation = {ELEVATION}; AngstromA = 0.18; "
        "AngstromB = 0.55; HasSunshine = False",
        "## Daily weather observations",
        ",".join(PCSE_COLUMNS),
        *(f"{d.Index:%Y%m%d},{','.join(map(str, _wageningen(d)))},NaN" for d in days.itertuples()),
    ]
    return written(folder / "pcse.csv", "\n".join(lines))


def pcse_workbook(days, folder):
    import openpyxl

    book = openpyxl.Workbook()
    for row in (
        ["Site Characteristics"],
        ["Missing values", -999],
        ["Longitude", "Latitude", "Elevation", "AngstromA", "AngstromB", "HasSunshine"],
        [LONGITUDE, LATITUDE, ELEVATION, 0.18, 0.55, "=FALSE()"],
        ["Observed data"],
        PCSE_COLUMNS,
        ["date", "kJ/m2/day or hours", "Celsius", "Celsius", "kPa", "m/sec", "mm", "cm"],
        *([day.Index.to_pydatetime(), *_wageningen(day), -999] for day in days.itertuples()),
    ):
        book.active.append(row)
    book.save(folder / "pcse.xlsx")
    return folder / "pcse.xlsx"


def gridded(variables, dims=("time", "latitude", "longitude"), longitudes=LONGITUDES):
    """The series at the site, and values that differ from them all around it."""
    around = 1 + np.add.outer(LATITUDES - LATITUDE, LONGITUDES - LONGITUDE) / 100
    arrays = {
        name: (dims, series.values[:, None, None] * around, {"units": unit})
        for name, (series, unit) in variables.items()
    }
    stamps = next(iter(variables.values()))[0].index.values
    return xr.Dataset(arrays, dict(zip(dims, (stamps, LATITUDES, longitudes))))


def era5_dataset(days, running=False, time="time"):
    table = hours_ending(days)
    totals = table[["rain", "radiation"]]
    if running:
        totals = totals.groupby((totals.index - pd.Timedelta("1h")).date).cumsum()
    wind = table.wind * TEN_METRES
    turning = np.arange(len(table))  # so that the mean vector is not the mean speed
    variables = {
        "t2m": (table.temperature + 273.15, "K"),
        "d2m": (table.dew + 273.15, "K"),
        "u10": (wind * np.cos(turning), "m s**-1"),
        "v10": (wind * np.sin(turning), "m s**-1"),
        "tp": (totals.rain / 1000, "m"),
        "ssrd": (totals.radiation * 1e6, "J m**-2"),
    }
    return gridded(variables, (time, "latitude", "longitude"), LONGITUDES % 360)


def era5_old(days, folder):
    """Packed, and with its last days under another expver."""
    whole = era5_dataset(days)
    late = whole.time > whole.time[-60]
    both = xr.concat([whole.where(~late), whole.where(late)], pd.Index([1, 5], name="expver"))
    packing = {
        name: {
            "dtype": "int16",
            "_FillValue": -32767,
            "scale_factor": float(values.max() - values.min()) / 65000,
            "add_offset": float(values.max() + values.min()) / 2,
        }
        for name, values in whole.items()
    }
    both.transpose("time", ...).to_netcdf(folder / "era5.nc", format="NETCDF3_64BIT", encoding=packing)
    return folder / "era5.nc"


def era5_zip_named_nc(days, folder):
    whole = era5_dataset(days, time="valid_time").assign_coords(number=0)
    whole = whole.assign_coords(expver=("valid_time", ["0001"] * whole.sizes["valid_time"]))
    with zipfile.ZipFile(folder / "era5.nc", "w", zipfile.ZIP_DEFLATED) as archive:
        for kind, part in (("accum", whole[["tp", "ssrd"]]), ("instant", whole.drop_vars(["tp", "ssrd"]))):
            part.to_netcdf(folder / "part")
            archive.write(folder / "part", f"data_stream-oper_stepType-{kind}.nc")
    return folder / "era5.nc"


def era5_land_by_month(days, folder):
    for month, part in era5_dataset(days, running=True).groupby("time.month"):
        part.to_netcdf(folder / f"land_{month}.nc")
    return folder / "land_*.nc"


def agera5(days, folder):
    variables = {
        "Temperature_Air_2m_Min_Night_Time": (days.tmin + 273.15, "K"),
        "Temperature_Air_2m_Max_Day_Time": (days.tmax + 273.15, "K"),
        "Precipitation_Flux": (days.rain, "mm d-1"),
        "Solar_Radiation_Flux": (days.radiation * 1e6, "J m-2 d-1"),
        "Vapour_Pressure_Mean": (days.vapour_pressure * 10, "hPa"),
        "Wind_Speed_10m_Mean": (days.wind * TEN_METRES, "m s-1"),
    }
    for name, values in gridded(variables, ("time", "lat", "lon")).items():
        for part, steps in enumerate(([0], [1], slice(2, None))):
            values.isel(time=steps).to_netcdf(folder / f"{name.replace('_', '-')}_{part}.nc")
    return folder


def eobs(days, folder):
    saturated = sum(0.6108 * np.exp(17.27 * t / (t + 237.3)) for t in (days.tmin, days.tmax)) / 2
    first = {"tn": (days.tmin, "Celsius"), "tx": (days.tmax, "Celsius"), "rr": (days.rain, "mm")}
    second = {
        "qq": (days.radiation / 0.0864, "W/m2"),
        "hu": (100 * days.vapour_pressure / saturated, "%"),
        "fg": (days.wind * TEN_METRES, "m/s"),
    }
    gridded(first).to_netcdf(folder / "first.nc")
    shifted = gridded(second, ("time", "lat", "lon"), LONGITUDES + 0.00014).sortby("lat")
    shifted.expand_dims(ensemble=[10.0], axis=1).to_netcdf(folder / "second.nc")
    return folder


def cf_dataset(days):
    """Recognised by standard names alone, with days stamped at their end."""
    variables = {
        "a": (days.tmin + 273.15, "K", "air_temperature", "time: minimum"),
        "b": (days.tmax + 273.15, "K", "air_temperature", "time: maximum"),
        "c": (days.rain / 86400, "kg m-2 s-1", "precipitation_flux", "time: mean"),
        "d": (days.radiation / 0.0864, "W m-2", "surface_downwelling_shortwave_flux_in_air", "time: mean"),
        "e": (days.wind * TEN_METRES, "m s-1", "wind_speed", "time: mean"),
        "f": (days.vapour_pressure * 1000, "Pa", "water_vapor_partial_pressure_in_air", "time: mean"),
    }
    dataset = gridded({name: entry[:2] for name, entry in variables.items()}, ("t", "j", "i"))
    for name, (_, _, standard, methods) in variables.items():
        dataset[name].attrs |= {"standard_name": standard, "cell_methods": methods}
    ends = dataset.t.values + np.timedelta64(1, "D")
    dataset = dataset.assign(t_bounds=(("t", "side"), np.column_stack([dataset.t, ends])))
    dataset = dataset.assign_coords(t=("t", ends, {"bounds": "t_bounds"}))
    dataset.t.encoding["units"] = "days since 2000-01-01"
    dataset.j.attrs["units"], dataset.i.attrs["units"] = "degrees_north", "degrees_east"
    return dataset.transpose("i", "j", ...)


def cf_zarr(days, folder):
    cf_dataset(days).to_zarr(folder / "cf.zarr", zarr_format=2)
    return folder / "cf.zarr"


def cf_projected(days, folder):
    import pyproj

    crs = pyproj.CRS(f"+proj=laea +lat_0={LATITUDE} +lon_0={LONGITUDE} +datum=WGS84")
    dataset = cf_dataset(days).rename(i="x", j="y").assign(crs=((), 0, crs.to_cf()))
    axes = {"x": [-20.0, 0, 20, 40], "y": [20.0, 0, -20]}
    dataset.assign_coords({k: (k, v, {"units": "km"}) for k, v in axes.items()}).to_netcdf(folder / "laea.nc")
    return folder / "laea.nc"


TEXT_FORMATS = [
    own_table,
    own_hourly_table,
    nasa_power,
    nasa_power_in_kwh,
    open_meteo,
    dssat,
    apsim,
    cabo,
    pcse_csv,
]
GRID_FORMATS = [era5_old, era5_zip_named_nc, era5_land_by_month, agera5, eobs, cf_zarr, cf_projected]
