"""How layers are coloured and named, alike in figures and in QGIS."""

from collections.abc import Mapping
from typing import Any
from xml.etree import ElementTree

import numpy as np
import xarray as xr

from rasterda.site import Array
from rasterda.variables import Flag

# Each darkens steadily, so that it reads in grey and with any colour vision.
AMOUNT = ("#f7f0c0", "#c3dc85", "#6db86b", "#238a6b", "#0d4a4f")
DOUBT = ("#fbeee0", "#f5b895", "#dd7789", "#9a4590", "#432869")
_FLAG_COLOURS = ("#e4e4e4", "#8aa3b8", "#a9805a", "#e8c547", "#dd7789", "#5c7cd6", "#9a4590", "#222222")
_MOST_SHOWN = 1000  # pixels each way
_UNITS = {
    "t ha-1": "t/ha",
    "m2 m-2": "m²/m²",
    "m3 m-3": "m³/m³",
    "mm d-1": "mm/d",
    "kg ha-1": "kg/ha",
    "1": "",
}


def ramp_of(name: object) -> tuple[str, ...]:
    return DOUBT if str(name).endswith("_sd") else AMOUNT


def unit_of(attrs: Mapping[Any, Any]) -> str:
    unit = str(attrs.get("units", ""))
    return _UNITS.get(unit, unit)


def flag_name(flag: Flag) -> str:
    return str(flag.name).lower().replace("_", " ")


def thinned(layer: xr.DataArray) -> xr.DataArray:
    """Every so many pixels, as many as a figure can show."""
    step = -(-max(layer.shape) // _MOST_SHOWN)
    return layer[(slice(None, None, step),) * layer.ndim]


def stretch(values: Array) -> tuple[float, float]:
    """The ends of a colour ramp, which a few odd pixels do not decide."""
    known = values[np.isfinite(values)]
    low, high = np.percentile(known[:: 1 + known.size // 100_000], [1, 99]) if known.size else (0, 1)
    return float(low), float(max(high, low + 0.01 * (abs(low) or 1)))


def qgis_style(name: str, unit: str, sample: Array, band: int = 1) -> bytes:
    """A .qml file, which QGIS applies to the raster of the same name."""
    add = ElementTree.SubElement
    root = ElementTree.Element("qgis", version="3.28", styleCategories="Symbology")
    renderer = add(add(root, "pipe"), "rasterrenderer", band=str(band), opacity="1", alphaBand="-1")
    if name == "flag":
        renderer.set("type", "paletted")
        palette = add(renderer, "colorPalette")
        soft = Flag.NOT_MATURE | Flag.POOR_FIT
        for value in sorted({0, *map(int, Flag), int(soft), *map(int, np.unique(sample))}):
            label = ", ".join(map(flag_name, Flag(value))) or "no flag"
            colour = _FLAG_COLOURS[value.bit_length() - 1] if value else AMOUNT[2]
            alpha = "0" if value == Flag.OUTSIDE_MASK else "255"
            add(palette, "paletteEntry", value=str(value), color=colour, alpha=alpha, label=label)
    else:
        low, high = stretch(sample)
        ends = f"{low:.6g}", f"{high:.6g}"
        renderer.attrib.update(
            type="singlebandpseudocolor", classificationMin=ends[0], classificationMax=ends[1]
        )
        shader = add(add(renderer, "rastershader"), "colorrampshader", colorRampType="INTERPOLATED", clip="0")
        shader.attrib.update(minimumValue=ends[0], maximumValue=ends[1], classificationMode="1")
        for stop, colour in zip(np.linspace(low, high, len(ramp_of(name))), ramp_of(name)):
            add(
                shader,
                "item",
                value=f"{stop:.6g}",
                color=colour,
                alpha="255",
                label=f"{stop:.3g} {unit}".strip(),
            )
        add(shader, "rampLegendSettings", useContinuousLegend="1", suffix=f" {unit}", orientation="2")
    ElementTree.indent(root)
    return b"<!DOCTYPE qgis>\n" + ElementTree.tostring(root, encoding="utf-8") + b"\n"
