"""Scores on the Swiss wheat fields: Sentinel-2 scenes, one weather station, the default loam and sowing dates."""

import numpy as np
import pandas as pd
import xarray as xr
from papers.reference_data import SWISS_SOWING, swiss_field, swiss_lai, swiss_scenes, swiss_weather

import rasterda as rda
from rasterda.methods.base import Method
from rasterda.retrieval.fit import with_reflectance
from rasterda.variables import Flag

FIELDS = [(farm, field) for farm, fields in SWISS_SOWING.items() for field in fields]
MAX_DAYS = 2  # between a measurement and its clear pixel
EXTINCTIONS = (0.2, 0.21, 0.22, 0.23, 0.24, 0.25, 0.26, 0.27)


class Swiss:
    def __init__(self) -> None:
        self.weather, points = swiss_weather(), swiss_lai()
        self.scenes = {farm: swiss_scenes(farm) for farm in SWISS_SOWING}
        self.inside = {
            field: rda.rasterise_fields(swiss_field(farm, field), self.scenes[farm]).compute() >= 0
            for farm, field in FIELDS
        }
        matched = [
            with_reflectance(rows, self.scenes[farm], MAX_DAYS) for farm, rows in points.groupby("site")
        ]
        self.points = pd.concat(matched).dropna()
        self._errors: dict[float, pd.Series] = {}

    def extinction(self, without: str | None) -> float:
        """The retrieval's one fitted constant: that with which the defaults best give the other farms' LAI."""
        if not self._errors:
            self._errors = {k: self._default_errors(k) for k in EXTINCTIONS}
        others = self.points["site"] != without
        return min(EXTINCTIONS, key=lambda k: (self._errors[k][others] ** 2).sum())

    def _default_errors(self, extinction: float) -> pd.Series:
        return pd.concat(
            [self._field(farm, field, extinction, rda.Wofost(), None)[1] for farm, field in FIELDS]
        )

    def _field(
        self, farm: str, field: str, extinction: float, model: rda.Model, method: Method | None
    ) -> tuple[xr.Dataset, pd.Series]:
        """The field's maps, and the errors of LAI at its points."""
        observed = rda.retrieve_lai(self.scenes[farm], "blend", extinction=extinction)
        points, mask = self.points[self.points["field"] == field], self.inside[field].copy()
        at = {name: xr.DataArray(points[name].to_numpy()) for name in ("x", "y")}
        mask.loc[{name: mask[name].sel({name: at[name]}, method="nearest") for name in at}] = True
        dates, sowing = points["date"].to_numpy(), SWISS_SOWING[farm][field]
        maps = rda.assimilate(
            observed,
            model,
            self.weather,
            sowing=sowing,
            method=method,
            mask=mask,
            times=list(np.unique(dates)),
        ).compute()
        return maps, maps["lai"].sel(at, method="nearest").sel(time=xr.DataArray(dates)).values - points[
            "lai"
        ]

    def run(
        self, model: rda.Model, method: Method, extinction: float | None = None
    ) -> tuple[pd.DataFrame, float]:
        """A row a field, and the RMSE of LAI. Unless given, each farm's extinction is fitted to the others."""
        fields, errors = {}, []
        for farm, field in FIELDS:
            maps, error = self._field(farm, field, extinction or self.extinction(without=farm), model, method)
            errors.append(error)
            summer, inside = self.scenes[farm].sel(time=slice("2022-04-15", "2022-06-30")), self.inside[field]
            ndvi = ((summer["nir"] - summer["red"]) / (summer["nir"] + summer["red"])).where(inside)
            grain, greenness = maps["grain_yield"].where(inside), (ndvi - ndvi.mean(["y", "x"])).mean("time")
            fields[field] = {
                "grain": float(grain.mean()),
                "sd in field": float(grain.std()),
                "r with NDVI": float(xr.corr(grain, greenness)) if grain.std() > 0.01 else np.nan,
                "poor fit %": 100 * float(((maps["flag"] & Flag.POOR_FIT) > 0).where(inside).mean()),
            }
        return pd.DataFrame(fields).T, float(np.sqrt(np.mean(np.concatenate(errors) ** 2)))
