"""Grain as it is weighed."""

import re

import xarray as xr
from pydantic import TypeAdapter, ValidationError

from rasterda.errors import InputError
from rasterda.runfile.values import Moisture

_BASIS = re.compile(r", dry matter|, at [\d.]+ % moisture")


def share_of(moisture: float | str) -> float:
    """From 0.14, 14 or "14%"."""
    try:
        return TypeAdapter(Moisture).validate_python(moisture)
    except ValidationError as error:
        raise InputError(f"`grain_moisture` {error.errors()[0]['ctx']['error']}") from None


def at_moisture(maps: xr.Dataset, moisture: float | str) -> xr.Dataset:
    """The grain layers where water has that share of their weight, from whatever share they have now."""
    maps, wanted = maps.copy(), share_of(moisture)
    for name in [str(name) for name in maps.data_vars if str(name).startswith("grain_yield")]:
        layer, attrs = maps[name], dict(maps[name].attrs)
        now = attrs.pop("grain_moisture", 0)
        if now != wanted:
            meaning = _BASIS.sub("", attrs.get("long_name", name))
            attrs["long_name"] = f"{meaning}, {f'at {100 * wanted:g} % moisture' if wanted else 'dry matter'}"
            attrs |= {"grain_moisture": wanted} if wanted else {}
            maps[name] = layer.dims, layer.data / ((1 - wanted) / (1 - now)), attrs
    return maps
