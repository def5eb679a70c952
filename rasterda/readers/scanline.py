"""Polygons to pixels, a block at a time.

Crossings are worked out in the whole grid's pixel coordinates, so a pixel centre on an edge falls to the
same side in any block. That, and arrays in place of geometries, is why this is not left to GDAL.
"""

from typing import Any

import dask
import dask.array as da
import numpy as np
from dask.base import tokenize
from odc.geo.geobox import GeoBox

from rasterda.lookup import apply
from rasterda.site import Array

_FARTHEST = 1e9  # pixels; a corner beyond is one that the projection could not place


def rasterise(shapes: Array, grid: GeoBox, chunks: tuple[tuple[int, ...], ...]) -> tuple[Any, int]:
    """The number of the last polygon that holds each pixel centre, or -1; and how many are near the grid."""
    blocks, token, near = _by_block(shapes, grid, chunks)
    name = f"fields-{token}"
    graph = {(name, *index): (_fill, *block) for index, block in blocks.items()}
    return da.Array(graph, name, chunks, meta=np.empty((0, 0), np.int32)), near


def members(shapes: Array, grid: GeoBox, chunks: tuple[tuple[int, ...], ...]) -> tuple[dict[Any, Any], int]:
    """For each block with a polygon near, lazily: pixels by flat index, and each one's polygon, in their order.

    A pixel comes once for every polygon that holds it.
    """
    blocks, token, near = _by_block(shapes, grid, chunks)
    lazy = {
        index: dask.delayed(_covered)(*block, dask_key_name=(f"members-{token}", *index))
        for index, block in blocks.items()
        if len(block[0])
    }
    return lazy, near


def _by_block(shapes: Array, grid: GeoBox, chunks: tuple[tuple[int, ...], ...]) -> tuple[dict, str, int]:
    """Each block's arguments for `_covered`, a token of them all, and how many polygons are near the grid."""
    import shapely

    shapes = shapely.transform(shapes, lambda xy: np.column_stack(apply(~grid.transform, *xy.T)))
    shapes[~(np.abs(shapely.bounds(shapes)) < _FARTHEST).all(axis=1)] = None
    corners, owners = _outlines(shapes)
    counts = np.bincount(np.maximum(owners, ~owners), minlength=len(shapes))
    starts = np.cumsum(counts) - counts
    tree = shapely.STRtree(shapes)
    row_edges, column_edges = (np.cumsum((0, *cuts)).tolist() for cuts in chunks)
    blocks, near = {}, np.zeros(len(shapes), bool)
    for i, (top, bottom) in enumerate(zip(row_edges, row_edges[1:])):
        for j, (left, right) in enumerate(zip(column_edges, column_edges[1:])):
            found = np.sort(tree.query(shapely.box(left, top, right, bottom)))
            near[found] = True
            own = _runs(starts[found], counts[found])
            own = own[_of_edges_within(corners[own, 1], top, bottom)]
            blocks[i, j] = corners[own], owners[own], top, bottom, left, right
    return blocks, tokenize(corners, owners, chunks), int(near.sum())


def _outlines(shapes: Array) -> tuple[Array, Array]:
    """All corners, ring by ring, and whose each is. A ring's last corner, which starts no edge, has ~owner."""
    import shapely

    parts, of_part = shapely.get_parts(shapes, return_index=True)
    rings, of_ring = shapely.get_rings(parts, return_index=True)
    corners, of_corner = shapely.get_coordinates(rings, return_index=True)
    owners = of_part[of_ring][of_corner].astype(np.int32)
    return corners, np.where(np.diff(of_corner, append=-1) != 0, ~owners, owners)


def _of_edges_within(y: Array, top: int, bottom: int) -> Array:
    """Leave out corners that lie, with both neighbours, wholly above or below the block."""
    side = (y > bottom).astype(np.int8) - (y < top)
    keep = np.ones(y.size, bool)
    keep[1:-1] = np.abs(side[:-2] + side[1:-1] + side[2:]) < 3
    return keep


def _fill(corners: Array, owners: Array, top: int, bottom: int, left: int, right: int) -> Array:
    block = np.full((bottom - top, right - left), -1, np.int32)
    np.maximum.at(block.reshape(-1), *_covered(corners, owners, top, bottom, left, right))
    return block


def _covered(
    corners: Array, owners: Array, top: int, bottom: int, left: int, right: int
) -> tuple[Array, Array]:
    height, width = bottom - top, right - left
    edges = np.flatnonzero(owners[:-1] >= 0)
    # From the upper end, so that neighbours who share an edge agree on it to the bit.
    rising = corners[edges, 1] > corners[edges + 1, 1]
    (x0, y0), (x1, y1) = corners[edges + rising].T, corners[edges + ~rising].T
    first, end = (np.ceil(y - 0.5).clip(top, bottom).astype(np.int64) for y in (y0, y1))
    rows, edge = _runs(first, end - first), np.repeat(np.arange(edges.size), end - first)
    x = x0[edge] + (rows + 0.5 - y0[edge]) * (x1 - x0)[edge] / (y1 - y0)[edge]
    columns = np.ceil(x - 0.5).clip(left, right).astype(np.int64) - left
    # Sorted by polygon, row and column, the crossings alternate between entering and leaving.
    crossings = np.sort((owners[edges][edge].astype(np.int64) * height + rows - top) * (width + 1) + columns)
    line, start = np.divmod(crossings[::2], width + 1)
    owner, row = np.divmod(line, height)
    lengths = crossings[1::2] - crossings[::2]
    return _runs(row * width + start, lengths), np.repeat(owner.astype(np.int32), lengths)


def _runs(starts: Array, lengths: Array) -> Array:
    """start, start + 1, ... for each run, end to end."""
    return np.repeat(starts - (np.cumsum(lengths) - lengths), lengths) + np.arange(lengths.sum())
