"""Batches on synthetic sites, and their stocks of water and nitrogen."""

import numpy as np

from rasterda.methods.members import Members
from rasterda.models.apsim.model import Apsim
from rasterda.models.apsim.soil_nitrogen import CARBON, MICROBIAL_CN
from rasterda.site import Soil
from tests.core.sites import synthetic_site

ORGANS = ("leaf", "stem", "spike", "grain", "root")
SEVEN_LAYERS = (15, 30, 60, 90, 120, 150, 200)


def loam(bottoms, **columns):
    values = {"wilting_point": 0.12, "field_capacity": 0.3, "saturation": 0.42, "bulk_density": 1.4}
    values |= {"organic_carbon": 1.0} | columns
    return Soil(np.array(bottoms, float), **{name: np.full(len(bottoms), v) for name, v in values.items()})


def members_at(size=16, model=None, **site):
    model = model or Apsim()
    return Members.drawn(model, synthetic_site(**site), model.prior(), size, 0)


def single(model=None, **site):
    model, site = model or Apsim(), synthetic_site(**site)
    return model.start(site, model.centre(site), np.zeros(1, int))


def finished(runs):
    runs.advance(runs.site.days)
    return runs


def in_soil(runs, name):
    return runs.unblocked(runs.layer_rows(name).sum(axis=1, dtype=float))


def nitrogen_stock(runs):
    soil = sum(in_soil(runs, name) for name in ("nitrate", "ammonium", "fresh_n"))
    organic = in_soil(runs, "microbes") / MICROBIAL_CN + in_soil(runs, "humus") / runs.get("soil_cn")
    crop = 10 * sum(runs.get(f"{organ}_n") for organ in (*ORGANS, "dead"))
    return soil + organic + crop + runs.get("straw") * CARBON / runs.get("residue_cn")
