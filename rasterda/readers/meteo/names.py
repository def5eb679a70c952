"""What columns and variables are called. Earlier names win where a file has several."""

import re
from typing import NamedTuple

from rasterda.readers.headers import column_name
from rasterda.readers.meteo.units import parse_unit


class Meaning(NamedTuple):
    quantity: str
    unit: str | None = None
    height: float | None = None  # of wind, in m


_QUANTITIES = {
    "tmin": "tmin t_min tasmin tn mint tempmin min_temp temp_min min_temperature temperature_min minimum_temperature "
    "air_temperature_min t2m_min temperature_2m_min mn2t mn2t24 tmmn temperature_air_2m_min_24h "
    "temperature_air_2m_min_night_time",
    "tmax": "tmax t_max tasmax tx maxt tempmax max_temp temp_max max_temperature temperature_max maximum_temperature "
    "air_temperature_max t2m_max temperature_2m_max mx2t mx2t24 tmmx temperature_air_2m_max_24h "
    "temperature_air_2m_max_day_time",
    "temperature": "temperature air_temperature temp tair t_air tas t2m 2t temperature_2m",
    "radiation": "radiation global_radiation solar_radiation shortwave_radiation shortwave_radiation_sum "
    "globalstrahlung solar_radiation_flux srad radn irrad rad rs rsds ssrd qq swdown sw_down ghi allsky_sfc_sw_dwn "
    "surface_solar_radiation_downwards_sum surface_solar_radiation_downwards_hourly "
    "surface_solar_radiation_downwards surface_downwelling_shortwave_flux_in_air "
    "surface_downwelling_shortwave_flux integral_wrt_time_of_surface_downwelling_shortwave_flux_in_air",
    "sunshine": "sunshine sunshine_duration duration_of_sunshine sunh sund",
    "daylight": "dayl",
    "rain": "precipitation precipitation_sum precipitation_flux precipitation_amount prectotcorr prectot "
    "precip prec prcp pr rr tp total_precipitation_sum total_precipitation_hourly total_precipitation "
    "lwe_thickness_of_precipitation_amount lwe_precipitation_rate rain rainfall rain_sum rainfall_amount "
    "niederschlag pluie precipitacion",
    "wind": "wind wind_speed windspeed wind_2m wind_speed_2m ws2m ws sfcwind fg si10 ws10m wind_10m "
    "wind_speed_10m windspeed_10m wind_speed_10m_mean windspeed_10m_mean",
    "wind_u": "u10 10u uas u10m u_component_of_wind_10m eastward_wind",
    "wind_v": "v10 10v vas v10m v_component_of_wind_10m northward_wind",
    "vapour_pressure": "vapour_pressure vapor_pressure vapour_pressure_mean vp vap vapr vprs ea "
    "water_vapor_partial_pressure_in_air",
    "dew_point": "dew_point dewpoint dew_point_temperature tdew dewp d2m 2d tdps t2mdew dew_point_2m "
    "dewpoint_2m dew_point_2m_mean dewpoint_2m_mean dewpoint_temperature_2m dew_point_temperature_2m_mean",
    "relative_humidity": "relative_humidity humidity rh rhum rh2m hurs hu relative_humidity_2m "
    "relativehumidity_2m relative_humidity_2m_mean",
    "relative_humidity_min": "relative_humidity_min rhmin rh_min rmin relative_humidity_2m_min",
    "relative_humidity_max": "relative_humidity_max rhmax rh_max rmax relative_humidity_2m_max",
}
_METEOSWISS = {
    "tre200dn": Meaning("tmin", "degC"),
    "tre200dx": Meaning("tmax", "degC"),
    "gre000d0": Meaning("radiation", "W/m2"),
    "sre000d0": Meaning("sunshine", "min"),
    "rka150d0": Meaning("rain", "mm"),
    "rre150d0": Meaning("rain", "mm"),
    "pva200d0": Meaning("vapour_pressure", "hPa"),
    "fkl010d0": Meaning("wind", "m/s", 10.0),
}
NAMES = {name: Meaning(quantity) for quantity, names in _QUANTITIES.items() for name in names.split()}
NAMES |= _METEOSWISS
_RANK = {name: rank for rank, name in enumerate(NAMES)}

# The columns that say when and where.
ROLES = {
    "date": "date datetime date_time timestamp time_stamp reference_timestamp valid_time datum fecha data "
    "yyyymmdd time day",
    "year": "year yr yyyy",
    "month": "month mo mon",
    "day": "day_of_month dy day",
    "day_of_year": "doy day_of_year yday julian_day",
    "hour": "hour hr time",
    "station": "station station_id station_name station_abbr location_id site",
    "latitude": "latitude lat latitude_deg",
    "longitude": "longitude lon long lng longitude_deg",
    "elevation": "elevation_m elevation elev elev_m altitude_m altitude alt",
}
OWN_COLUMNS = (
    "tmin_c",
    "tmax_c",
    "rain_mm",
    "radiation_mj_m2",
    "sunshine_h",
    "wind_m_s",
    "vapour_pressure_kpa",
)

_BRACKETED = re.compile(r"(.+?)\s*[(\[](.*)[)\]]")


def split_unit(header: str) -> tuple[str, str | None]:
    """`Rain (mm)` is ("Rain", "mm")."""
    match = _BRACKETED.fullmatch(header[:200])
    return (match[1], match[2]) if match else (header, None)


def unit_in(header: str, quantity: str) -> str | None:
    """The unit in brackets, or at the end of a name such as `Regen_mm`."""
    title, unit = split_unit(header)
    words = column_name(title[:200]).split("_")
    endings = (" ".join(words[start:]) for start in range(1, len(words)) if not words[start].isdigit())
    return unit or next((ending for ending in endings if parse_unit(quantity, ending)), None)


def height_in(text: str) -> float | None:
    """The height that the name of a wind gives."""
    match = re.search(r"(?<![\d.])(\d{1,3})[ _]?(?:m|met(?:er|re)s?)(?![a-z/]|_s)", text.lower())
    return float(match[1]) if match and int(match[1]) else None


def recognise(header: str) -> tuple[int, Meaning] | None:
    """A name's rank among its synonyms and its meaning, with the unit that it carries, as in `tmin_c`."""
    title, unit = split_unit(header)
    words = column_name(title[:200].replace("%", " pct")).split("_")
    for count in range(len(words), 0, -1):
        name, rest = "_".join(words[:count]), " ".join(words[count:])
        if (meaning := NAMES.get(name)) and (not rest or parse_unit(meaning.quantity, rest)):
            height = meaning.height or height_in(name)
            rank = -1 if column_name(header) in OWN_COLUMNS else _RANK[name]
            return rank, Meaning(meaning.quantity, unit or rest or meaning.unit, height)
    return None
