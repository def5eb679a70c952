"""PCSE as a peer: a case in the layout of its test files, made from one of our sites, and PCSE's run of it."""

import os
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

from rasterda.models.wofost.model import Wofost
from rasterda.site import Site

_HOME = Path(tempfile.gettempdir()) / f"rasterda-pcse-{os.getuid()}"
_HOME.mkdir(exist_ok=True)
with mock.patch.dict(os.environ, HOME=str(_HOME), USER="rasterda"):  # PCSE writes there on import
    from pcse.base import ParameterProvider, WeatherDataContainer, WeatherDataProvider
    from pcse.models import Wofost72_PP, Wofost72_WLP_CWB


def make_case(model: Wofost, site: Site, **changes: Any) -> dict[str, Any]:
    values = {name: float(value) for name, value in model.centre(site).items() if name.isupper()}
    values |= {"WAV": 10.0, "SMLIM": values["SMFCF"]}
    for name, knots in model.tables.items():
        values[name] = np.vstack([knots, knots[-1] + (100, 0)]).ravel().tolist()
    w, dates = site.weather, site.weather.dates.tolist()
    columns = {
        "TMIN": w.tmin,
        "TMAX": w.tmax,
        "TEMP": w.tmean,
        "IRRAD": w.radiation * 1e6,
        "RAIN": w.rain / 10,
    }
    columns |= {
        "WIND": w.wind,
        "VAP": w.vapour_pressure * 10,
        "E0": w.e0 / 10,
        "ES0": w.es0 / 10,
        "ET0": w.et0 / 10,
    }
    place = {"LAT": site.latitude, "LON": 0.0, "ELEV": site.elevation}
    events = [
        {dates[day]: {"amount": site.irrigation[day] / 10, "efficiency": 1.0}}
        for day in site.irrigation.nonzero()[0]
    ]
    irrigation = {"event_signal": "irrigate", "name": "irrigation", "comment": "", "events_table": events}
    calendar = {"crop_name": "crop", "variety_name": "variety", "crop_start_date": dates[site.sowing]}
    calendar |= {"crop_start_type": "sowing", "crop_end_date": None, "crop_end_type": "maturity"}
    calendar["max_duration"] = site.days - site.sowing - 1
    campaign = {
        "CropCalendar": calendar,
        "TimedEvents": [irrigation] if events else None,
        "StateEvents": None,
    }
    return {
        "ModelParameters": values | changes,
        "AgroManagement": [{dates[0]: campaign}],
        "WeatherVariables": [
            {"DAY": date, **place, **{name: float(column[0, day]) for name, column in columns.items()}}
            for day, date in enumerate(dates)
        ],
    }


def pcse_weather(case: Mapping[str, Any]) -> Any:
    provider = WeatherDataProvider()
    for day in case["WeatherVariables"]:
        provider._store_WeatherDataContainer(WeatherDataContainer(**day), day["DAY"])
    return provider


def start_pcse(case: Mapping[str, Any], production: str, weather: Any = None) -> Any:
    engine = Wofost72_PP if production == "potential" else Wofost72_WLP_CWB
    parameters = ParameterProvider(cropdata=dict(case["ModelParameters"]), soildata={}, sitedata={})
    return engine(parameters, weather or pcse_weather(case), case["AgroManagement"])
