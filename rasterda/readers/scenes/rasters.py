"""GeoTIFF and JPEG 2000 files through GDAL: their headers, and windows of their pixels."""

import functools
import logging
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.enums import MaskFlags
from rasterio.io import DatasetReader

from rasterda.errors import InputError
from rasterda.readers import storage
from rasterda.readers.gdal import gdal_path, open_raster
from rasterda.readers.scenes.scene import MAX_SIDE, Raster, crs_name
from rasterda.readers.scenes.signing import signed

SUFFIXES = (".tif", ".tiff", ".jp2", ".gtiff", ".geotiff")
MAX_BLOCK_BYTES = 2**31
_DRIVERS = ["GTiff", "JP2OpenJPEG"]  # no format that can point to other files


def _hide_keys_in_log(record: logging.LogRecord) -> bool:
    if "?" in (message := record.getMessage()):
        record.msg, record.args = storage.hide_keys(message), ()
    return True


for _logger in ("rasterio._env", "rasterio._err", "rasterio._base", "rasterio._io", "rasterio.env"):
    logging.getLogger(_logger).addFilter(_hide_keys_in_log)


def location(entry: storage.Entry) -> str:
    return f"/vsizip/{{{_gdal_path(entry.path)}}}/{entry.member}" if entry.member else entry.path


def _gdal_path(path: str, renew: bool = False) -> str:
    return gdal_path(signed(path, renew) if path.startswith(("http://", "https://")) else path)


@contextmanager
def _opened(path: str, attempt: int, header: bool = False) -> Iterator[DatasetReader]:
    target = _gdal_path(path, renew=attempt > 0)
    remote = storage.is_remote(path)
    options: dict[str, Any] = {
        "GDAL_DISABLE_READDIR_ON_OPEN": "TRUE" if header and not remote else "EMPTY_DIR",
        "GDAL_NUM_THREADS": "1",  # dask owns the cores
    }
    if remote and (attempt or header):  # GDAL remembers failures, and files that have since changed
        options["CPL_VSIL_CURL_NON_CACHED"] = "/vsis3/:/vsicurl/"
    with open_raster(target, pixels_only=not header, drivers=_DRIVERS, **options) as file:
        yield file


def read_header(path: str) -> Raster:
    def read(attempt: int) -> Raster:
        with _opened(path, attempt, header=True) as file:
            _check(file, path)
            labels = [
                text or _tagged_name(file.tags(index)) for index, text in enumerate(file.descriptions, 1)
            ]
            return Raster(
                path=path,
                driver=file.driver,
                crs=_crs_name(file.crs.to_wkt()) if file.crs else None,
                transform=file.transform,
                shape=file.shape,
                block=file.block_shapes[0],
                dtype=file.dtypes[0],
                nodata=None if file.nodata is None or math.isnan(file.nodata) else file.nodata,
                has_mask=MaskFlags.per_dataset in file.mask_flag_enums[0],
                descriptions=tuple(labels),
                scales=tuple(file.scales),
                offsets=tuple(file.offsets),
                tags=tuple((key.upper(), value[:200]) for key, value in file.tags().items()),
            )

    return storage.with_retries(read, path)


_crs_name = functools.lru_cache(maxsize=64)(crs_name)


def _tagged_name(tags: dict[str, str]) -> str:
    by_key = {key.lower(): value for key, value in tags.items()}
    return next(
        (by_key[key] for key in ("description", "bandname", "name", "long_name") if key in by_key), ""
    )


def _check(file: DatasetReader, path: str) -> None:
    """Refuse what is absurdly large, or was cut short, before any computing starts."""
    rows, columns = file.block_shapes[0]
    if max(file.shape) > MAX_SIDE or rows * columns * np.dtype(file.dtypes[0]).itemsize > MAX_BLOCK_BYTES:
        raise InputError(
            f"{path} is {file.width:,} x {file.height:,} pixels in blocks of {columns:,} x {rows:,}; "
            f"the limits are {MAX_SIDE:,} a side and 2 GB a block. Cut it into tiles."
        )
    terms = file.transform[:6]
    if np.dtype(file.dtypes[0]).kind == "c" or not np.isfinite(terms).all() or file.transform.is_degenerate:
        raise InputError(f"{path} has a damaged header. Fetch it again.")
    if Path(path).is_file() and _last_byte(file, path) > Path(path).stat().st_size:
        raise InputError(f"{path} is cut short. Fetch it again.")


def _last_byte(file: DatasetReader, path: str) -> int:
    """Where the file's own structure says that its pixels end."""
    if file.driver == "GTiff":
        rows, columns = file.block_shapes[0]
        last = f"{(file.width - 1) // columns}_{(file.height - 1) // rows}"
        return sum(
            int(file.get_tag_item(f"BLOCK_{item}_{last}", "TIFF", bidx=file.count) or 0)
            for item in ("OFFSET", "SIZE")
        )
    size, position = Path(path).stat().st_size, 0
    with Path(path).open("rb") as stream:
        while position + 8 <= size:
            stream.seek(position)
            head = stream.read(16)
            length = int.from_bytes(head[:4])
            if length == 0 or head[:2] == b"\xff\x4f":  # the code stream runs to its end marker
                stream.seek(-2, 2)
                return size + (stream.read() != b"\xff\xd9")
            position += max(8, int.from_bytes(head[8:]) if length == 1 else length)
    return position


def read_window(raster: Raster, indexes: Sequence[int], rows: range, columns: range) -> np.ndarray:
    """Stored values (band, row, column). Those under the file's own mask become NaN."""
    window = (rows.start, rows.stop), (columns.start, columns.stop)

    def read(attempt: int) -> np.ndarray:
        with _opened(raster.path, attempt, header=raster.has_mask) as file:
            values = file.read(list(indexes), window=window)
            if raster.has_mask:
                return np.where(file.read_masks(1, window=window), values, np.float32(np.nan))
            return values

    return storage.with_retries(read, raster.path)


def salvage_window(raster: Raster, indexes: Sequence[int], rows: range, columns: range) -> np.ndarray:
    """As `read_window`, with NaN in just those of the file's blocks that cannot be decoded."""
    values = np.full((len(indexes), len(rows), len(columns)), np.nan, np.float32)
    for top, bottom in _pieces(rows, raster.block[0]):
        with _opened(raster.path, 0) as file:
            for left, right in _pieces(columns, raster.block[1]):
                try:
                    piece = file.read(list(indexes), window=((top, bottom), (left, right)))
                except rasterio.errors.RasterioError:
                    continue
                y, x = top - rows.start, left - columns.start
                values[:, y : y + bottom - top, x : x + right - left] = piece
    return values


def _pieces(span: range, step: int) -> list[tuple[int, int]]:
    starts = range(span.start // step * step, span.stop, step)
    return [(max(start, span.start), min(start + step, span.stop)) for start in starts]
