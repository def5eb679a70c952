"""One grid for scenes of many extents and projections, and the blocks in which it is read."""

import functools
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyproj
from affine import Affine
from odc.geo.geobox import GeoBox

from rasterda.errors import InputError
from rasterda.readers.scenes.scene import MAX_SIDE, Band, Bounds, Raster, Request, Scene

BLOCK_AIM = 96 * 2**20  # bytes in a block of all dates and variables
BLOCK_LIMIT = 320 * 2**20
_MOST_PIXELS = 2**20
_SLIVER = 1e-3  # of a pixel: rounding in coordinates must not add a row

Chunks = int | tuple[int, int] | None
Window = tuple[range, range]


def apply(transform: Affine, x: Any, y: Any) -> tuple[Any, Any]:
    """Spelt out, as versions of affine disagree on the operator."""
    return transform.a * x + transform.b * y + transform.c, transform.d * x + transform.e * y + transform.f


def no_crs(name: str) -> InputError:
    return InputError(f"{name} has no coordinate reference system (CRS). Set `crs`, such as 'EPSG:32632'.")


def main_raster(scene: Scene) -> Raster:
    return (scene.bands.get("red") or next(iter(scene.bands.values()))).raster


def locate(scenes: Sequence[Scene], request: Request) -> list[Scene]:
    """The scenes that have a place on Earth, and that touch the bounds."""
    located = []
    for scene in scenes:
        crs = main_raster(scene).crs or request.crs
        if any(band.raster.transform.is_identity for band in scene.bands.values()):
            request.damaged[scene.name] = "it has no CRS or geotransform. Export it with both."
        elif crs is None:
            request.damaged[scene.name] = str(no_crs("it"))
        else:
            bands = {
                role: Band(replace(band.raster, crs=band.raster.crs or crs), band.index)
                for role, band in scene.bands.items()
            }
            located.append(replace(scene, bands=bands))
    if request.bounds is None or not located:
        return located
    inside = [scene for scene in located if touch(extent(main_raster(scene), "EPSG:4326"), request.bounds)]
    if not inside:
        raise outside_bounds(request, extent(main_raster(located[0]), "EPSG:4326"))
    return inside


def outside_bounds(request: Request, covered: Bounds) -> InputError:
    return InputError(
        f"{request.source} lies outside the area {request.bounds}: it covers "
        f"{tuple(round(edge, 4) for edge in covered)}. `bounds` are west, south, east, north in degrees."
    )


def touch(a: Bounds, b: Bounds) -> bool:
    across = a[0] < b[2] and b[0] < a[2] if a[0] < a[2] else a[0] < b[2] or b[0] < a[2]
    return across and a[1] < b[3] and b[1] < a[3]


@functools.lru_cache(maxsize=64)
def transformer(source: str, target: str) -> pyproj.Transformer:
    try:
        return pyproj.Transformer.from_crs(source, target, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(
            f"No transformation leads from {source[:60]} to {target[:60]}. Check the CRS."
        ) from None


def project(box: Bounds, source: str, target: str) -> Bounds:
    if source == target:
        return box
    try:
        return transformer(source, target).transform_bounds(*box, densify_pts=21)
    except pyproj.exceptions.ProjError:
        raise InputError(f"The area {box} has no place in {target[:60]}. Check the CRS.") from None


def extent(raster: Raster, crs: str) -> Bounds:
    rows, columns = raster.shape
    x, y = zip(
        *(apply(raster.transform, *corner) for corner in [(0, 0), (columns, 0), (0, rows), (columns, rows)])
    )
    return project((min(x), min(y), max(x), max(y)), str(raster.crs), crs)


def cover(transform: Affine, box: Bounds) -> Window:
    """The rows and columns of a north-up lattice that a box touches."""
    (left, top), (right, bottom) = apply(~transform, box[0], box[3]), apply(~transform, box[2], box[1])
    if not np.isfinite([left, top, right, bottom]).all() or max(map(abs, (left, top, right, bottom))) > 2**50:
        raise InputError(f"The area {box} has no place on the scenes' grid. Check their CRS.")
    return (
        range(math.floor(top + _SLIVER), math.ceil(bottom - _SLIVER)),
        range(math.floor(left + _SLIVER), math.ceil(right - _SLIVER)),
    )


def overlap(a: Window, b: Window) -> Window:
    rows, columns = (range(max(p.start, q.start), min(p.stop, q.stop)) for p, q in zip(a, b))
    return rows, columns


def common_grid(scenes: Sequence[Scene], request: Request) -> GeoBox:
    """The union of the scenes within the bounds, on the finest lattice in their commonest CRS."""
    rasters = [main_raster(scene) for scene in scenes]
    counts = Counter(str(raster.crs) for raster in rasters)
    crs = request.crs or min(counts, key=lambda name: (-counts[name], name))
    lattice = _lattice(rasters, crs)
    windows = [cover(lattice, extent(raster, crs)) for raster in rasters]
    rows, columns = (
        range(min(s.start for s in spans), max(s.stop for s in spans)) for spans in zip(*windows)
    )
    if request.bounds:
        rows, columns = overlap((rows, columns), cover(lattice, project(request.bounds, "EPSG:4326", crs)))
        if not rows or not columns:
            raise outside_bounds(request, extent(rasters[0], "EPSG:4326"))
    check_size((len(rows), len(columns)), request)
    if moved := len(rasters) - counts[crs]:
        request.notes.append(f"{moved} scenes were reprojected to {crs[:60]} by nearest neighbour.")
    left, top = apply(lattice, columns.start, rows.start)
    return GeoBox((len(rows), len(columns)), Affine(lattice.a, 0, left, 0, lattice.e, top), crs)


def check_size(shape: tuple[int, int], request: Request) -> None:
    if max(shape) > MAX_SIDE:
        raise InputError(
            f"{request.source} spans {shape[1]:,} x {shape[0]:,} pixels; the limit is {MAX_SIDE:,} a side. "
            "Set `bounds`, or map distant areas in separate runs."
        )


def _lattice(rasters: Sequence[Raster], crs: str) -> Affine:
    native = [r.transform for r in rasters if r.crs == crs and r.transform.b == r.transform.d == 0]
    if not native:
        finest = min(_pixel_size(raster, crs) for raster in rasters)
        size = float(f"{finest:.1g}")
        return Affine(size, 0, 0, 0, -size, 0)

    def kind(t: Affine) -> tuple[float, ...]:
        return float(f"{abs(t.a):.6g}"), round(t.c / t.a % 1, 3) % 1, round(t.f / t.e % 1, 3) % 1

    counts = Counter(map(kind, native))
    best = min(native, key=lambda t: (kind(t)[0], -counts[kind(t)], t.c, -t.f))
    return Affine(abs(best.a), 0, best.c, 0, -abs(best.e), best.f)


def _pixel_size(raster: Raster, crs: str) -> float:
    corners = [apply(raster.transform, *corner) for corner in [(0, 0), (1, 0), (0, 1)]]
    x, y = transformer(str(raster.crs), crs).transform([x for x, _ in corners], [y for _, y in corners])
    size = max(math.hypot(x[n] - x[0], y[n] - y[0]) for n in (1, 2))
    if not 0 < size < math.inf:
        raise InputError(f"The scenes have no place in {crs[:60]}. Check `crs`.")
    return size


def choose_block(
    shape: tuple[int, ...], stored: tuple[int, int], pixel_bytes: int, chunks: Chunks = None
) -> tuple[int, int]:
    """Rows and columns of a block: a whole number of the source's blocks, if memory allows."""
    if chunks is not None:
        pair = tuple(chunks) if isinstance(chunks, list | tuple) else (chunks, chunks)
        if len(pair) != 2 or not all(isinstance(side, int | np.integer) and side > 0 for side in pair):
            raise InputError(f"`chunks` is {chunks}. Give a number of pixels, or rows and columns.")
        return min(int(pair[0]), shape[0]), min(int(pair[1]), shape[1])
    rows, columns = min(stored[0], shape[0]), min(stored[1], shape[1])
    while rows * columns * pixel_bytes > BLOCK_LIMIT and rows * columns > 1:
        rows, columns = (-(-rows // 2), columns) if rows > 1 else (1, -(-columns // 2))
    aim = min(BLOCK_AIM // pixel_bytes, _MOST_PIXELS)
    step = rows, columns
    while True:
        taller, wider = (min(rows + step[0], shape[0]), columns), (rows, min(columns + step[1], shape[1]))
        options = [size for size in (taller, wider) if rows * columns < size[0] * size[1] <= aim]
        if not options:
            return rows, columns
        rows, columns = min(options, key=max)


def stored_block(scenes: Sequence[Scene], grid: GeoBox) -> tuple[int, int]:
    """The commonest block of the files. Strips count as wide as the grid."""
    blocks = Counter(
        (raster.block[0], grid.width if raster.block[1] >= raster.shape[1] else raster.block[1])
        for raster in map(main_raster, scenes)
    )
    rows, columns = max(blocks, key=lambda block: (blocks[block], block))
    # An SCL file at 20 m spans two rows of the grid with each of its own.
    for scene in scenes[:1]:
        for band in scene.bands.values():
            ratio = round(abs(band.raster.transform.e / main_raster(scene).transform.e))
            common = math.lcm(rows, max(1, ratio * band.raster.block[0]))
            if columns == grid.width and common <= 32:
                rows = common
    return rows, columns
