"""The method of Xu et al. (2019) on the Swiss wheat fields: EFAST, SCE-UA on the top five, then the EnKF.

    python scripts/papers/wofost.py

Each farm is scored with a crop and a retrieval that were fitted to the measured LAI of the other farms.
"""

import functools
import time
from collections.abc import Sequence

import pandas as pd
import xarray as xr
from reference_data import SWISS_SOWING, swiss_lai, swiss_scenes, swiss_weather

import rasterda as rda
from rasterda.retrieval.fit import with_reflectance
from rasterda.studies.scores import scores

# The range of each parameter, and its total effect on peak LAI in the paper. The 14th is LAIEM, which
# WOFOST 7.2 never reads: the paper finds 0.0002 for it.
TABLE_1 = {
    "RGRLAI": (0.007, 0.02, 0.042),
    "SPAN": (17, 50, 0.596),
    "TBASE": (-5, 5, 0.481),
    "CVL": (0.6, 0.76, 0.053),
    "CVO": (0.45, 0.85, 0.000),
    "CVR": (0.65, 0.76, 0.010),
    "CVS": (0.63, 0.76, 0.047),
    "Q10": (1.5, 2, 0.027),
    "RML": (0.027, 0.03, 0.001),
    "RMO": (0.003, 0.017, 0.000),
    "RMR": (0.01, 0.015, 0.002),
    "RMS": (0.015, 0.02, 0.002),
    "TDWI": (180, 230, 0.001),
}
RANGES = {name: (low, high) for name, (low, high, _) in TABLE_1.items()}
BEFORE = {"RGRLAI": 0.00867, "SPAN": 40, "TBASE": 0, "CVL": 0.685, "CVS": 0.662}  # Table 2
CROP = rda.Wofost("hengshui_wheat", production="potential", parameters=BEFORE)
FILTER = rda.EnKF(**rda.Wofost.setups["paper"].settings)
SOWING = {field: day for fields in SWISS_SOWING.values() for field, day in fields.items()}
LATITUDE = 47.4

scenes = functools.cache(swiss_scenes)


def effects(samples: int) -> pd.DataFrame:
    table = rda.sensitivity(
        CROP,
        swiss_weather(),
        sowing="2021-10-18",
        latitude=LATITUDE,
        parameters=RANGES,
        output="peak_lai",
        prior="none",
        samples=samples,
    )
    return table.assign(paper=[TABLE_1[name][2] for name in table.index])


def calibrated(points: pd.DataFrame, names: Sequence[str], shuffles: int) -> rda.Wofost:
    """Fitted to each field's mean on each date."""
    means = points.groupby(["date", "field"])[["lai"]].mean().rename_axis(["time", "plot"]).to_xarray()
    crop = rda.calibrate(
        means.assign_coords(latitude=LATITUDE),
        CROP,
        swiss_weather(),
        sowing={field: SOWING[field] for field in points["field"]},
        parameters={name: RANGES[name] for name in names},
        prior="none",
        left_out=0,
        shuffles=shuffles,
    )
    return rda.Wofost(crop, production="potential")


def refitted_blend(points: pd.DataFrame) -> dict[str, float]:
    """The paper, too, fits its retrieval to its own region's points."""
    matched = [with_reflectance(rows, scenes(farm), max_days=2) for farm, rows in points.groupby("site")]
    return rda.fit_retrieval(pd.concat(matched)).coefficients


def estimates(farm: str, measured: pd.DataFrame, crop: rda.Wofost) -> pd.DataFrame:
    """LAI of the pixel under each of a farm's measurements, on its date."""
    here = measured["site"] == farm
    points = measured[here].rename(index=str).rename_axis("plot")
    under = {axis: xr.DataArray(points[axis]) for axis in ("x", "y")}
    pixels = scenes(farm).sel(under, method="nearest").drop_vars(["x", "y"])
    published = rda.retrieve_lai(pixels, "blend", correct_bias=0)
    refitted = rda.retrieve_lai(pixels, "blend", **refitted_blend(measured[~here]))
    runs = {
        "Before calibration": (published, CROP, rda.Standard()),
        "After SCE-UA": (published, crop, rda.Standard()),
        "And the EnKF, with the paper's retrieval": (published, crop, FILTER),
        "And the EnKF, with the retrieval refitted": (refitted, crop, FILTER),
    }
    found = {"measured": points["lai"]}
    for label, (observed, model, method) in runs.items():
        results = rda.assimilate(
            observed.assign_coords(latitude=LATITUDE),
            model,
            swiss_weather(),
            sowing=points["field"].map(SOWING).to_dict(),
            method=method,
            prior="none",
            times=sorted(set(points["date"])),
        )
        found[label] = rda.validate(results, points[["date", "lai"]]).pairs.set_index("plot")["estimated"]
    return pd.DataFrame(found).dropna()


def main(farms: Sequence[str] = tuple(SWISS_SOWING), samples: int = 1025, shuffles: int = 40) -> None:
    points, start = swiss_lai(), time.process_time()
    table = effects(samples)
    top = list(table.index[:5])
    crops = {farm: calibrated(points[points["site"] != farm], top, shuffles) for farm in farms}
    seconds = time.process_time() - start
    print(f"Effects on peak LAI\n{table.round(3).to_string()}\n")
    fitted = pd.DataFrame({farm: crop.values for farm, crop in crops.items()}).loc[top]
    print(f"Fitted without each farm\n{fitted.to_string(float_format='{:.4g}'.format)}\n")
    print(f"The analysis and {len(farms)} calibrations took {seconds:.1f} s of CPU.\n")

    pairs = pd.concat(estimates(farm, points, crops[farm]) for farm in farms)
    measured = pairs.pop("measured").to_numpy()
    print("LAI on the farms left out. Paper, on the points of its own fits: R² 0.87, RMSE 0.62.")
    print(
        pd.DataFrame({run: scores(pairs[run].to_numpy(), measured) for run in pairs}).T.round(2).to_string()
    )


if __name__ == "__main__":
    main()
