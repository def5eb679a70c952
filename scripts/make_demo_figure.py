"""Draw docs/demo.png from the synthetic sample farm: python scripts/make_demo_figure.py [FILE]"""

import io
import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

import rasterda as rda

ROOT = Path(__file__).parents[1]
FARM = ROOT / "sample_data"
TITLE = {"loc": "left", "weight": "bold", "y": 1.02}


def main(path: Path) -> None:
    observed = rda.retrieve_lai(rda.open_sentinel2(FARM / "scenes"))
    model, weather = rda.Wofost("winter_wheat"), rda.open_weather(FARM / "weather.csv")
    setting = {"soil": rda.open_soil(FARM / "soil.tif"), "sowing": "2021-10-15"}
    mask = rda.open_mask(FARM / "wheat.tif", observed)
    maps = rda.assimilate(observed, model, weather, mask=mask, times="none", **setting).compute()

    grain = maps.grain_yield
    poor = abs(grain - np.nanquantile(grain, 0.1)).argmin(...)
    pixel = observed.isel({axis: slice(int(index), int(index) + 1) for axis, index in poor.items()})
    posterior, prior = (
        rda.assimilate(pixel, model, weather, method=method, times=2, **setting).sel(
            time=slice("2022-02-15", None)
        )
        for method in (None, rda.EnsembleMean())
    )

    figure = Figure((13, 3.5), layout="constrained")
    figure.get_layout_engine().set(wspace=0.06, w_pad=0.1, h_pad=0.1)
    left, middle, right = figure.subplots(1, 3)
    rda.plot_map(grain, ax=left).set_title("Grain yield of a synthetic farm", **TITLE)
    rda.plot_map(maps.grain_yield_sd, ax=middle).set_title("Its standard deviation", **TITLE)
    rda.plot_lai(posterior, pixel, prior, ax=right).set_title("The ringed pixel", **TITLE)
    right.set_box_aspect(grain.sizes["y"] / grain.sizes["x"])
    left.plot(pixel.x, pixel.y, "o", markersize=11, fillstyle="none", color="#c8561b", markeredgewidth=2)

    figure.savefig(drawn := io.BytesIO(), dpi=125)
    Image.open(drawn).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else ROOT / "docs" / "demo.png")
