"""How every reader opens a raster with GDAL, on disk, in S3 or over HTTP."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any
from urllib.parse import urlsplit

import rasterio
from rasterio.errors import NotGeoreferencedWarning
from rasterio.io import DatasetReader
from rasterio.session import DummySession

from rasterda.readers.storage import is_remote, s3_endpoint

# The readers say so themselves, and a filter that is set for each call is not safe in threads.
warnings.filterwarnings("ignore", category=NotGeoreferencedWarning, module=__name__)


def gdal_path(path: str) -> str:
    return re.sub("^(?=https?://)", "/vsicurl/", re.sub("^s3://", "/vsis3/", path))


@contextmanager
def open_raster(
    target: str, *, pixels_only: bool, drivers: Sequence[str] | None = None, **options: Any
) -> Iterator[DatasetReader]:
    """Open a `gdal_path`, under these options of GDAL's."""
    if pixels_only:
        options["GTIFF_SRS_SOURCE"] = "EPSG"  # the quickest way to a CRS that is not needed
    if is_remote(target):
        options.update(GDAL_HTTP_CONNECTTIMEOUT=30, GDAL_HTTP_TIMEOUT=300)
    if "/vsis3/" in target and (endpoint := s3_endpoint()):
        parts = urlsplit(endpoint)
        https = "YES" if parts.scheme == "https" else "NO"
        options.update(AWS_S3_ENDPOINT=parts.netloc, AWS_HTTPS=https, AWS_VIRTUAL_HOSTING="FALSE")
    # GDAL finds its own credentials; left to itself, rasterio would start a boto3 session for each read.
    environment = rasterio.Env(session=DummySession(), **options)
    with environment, DatasetReader(target, driver=drivers, sharing=False) as file:
        yield file
