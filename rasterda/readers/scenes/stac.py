"""STAC items, static catalogues and searches to scenes."""

import datetime as dt
import itertools
import json
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any
from urllib.parse import urljoin

from affine import Affine

from rasterda.errors import InputError, redact, require
from rasterda.readers import storage
from rasterda.readers.scenes import files, names, rasters, safe
from rasterda.readers.scenes import grid as grids
from rasterda.readers.scenes.scene import MAX_SCENES, Band, Claim, Raster, Request, Scene, crs_name
from rasterda.readers.storage import Entry

DEFAULT_COLLECTION = "sentinel-2-l2a"
MAX_JSON_BYTES = 256 * 2**20
_MAX_DEPTH = 8
_MALFORMED = (AttributeError, LookupError, TypeError, ValueError, OverflowError)

Json = Mapping[str, Any]


@dataclass(frozen=True)
class Asset:
    href: str = field(repr=False)  # may be a signed link
    index: int
    crs: str | None
    transform: Affine | None
    shape: tuple[int, ...] | None


@dataclass(frozen=True)
class Item:
    name: str
    time: dt.datetime
    assets: Mapping[str, Asset]
    claim: Claim
    version: tuple[float, str]


def find_scenes(
    sources: Sequence[Entry | Json], request: Request, collection: str | None, among: set[str] | None
) -> tuple[list[Scene], set[str]]:
    """The items' scenes and all their files. Given `among`, only items with one of those files count."""
    described: set[str] = set()
    items: dict[str, Item] = {}
    visited: set[str] = set()
    for source in sources:
        document, base = (_load(source.path), source.path) if isinstance(source, Entry) else (source, "")
        try:
            found = list(
                itertools.islice(_walk(document, base, request, collection, visited), MAX_SCENES + 1)
            )
        except InputError:
            raise
        except _MALFORMED as error:
            raise InputError(f"{base or request.source} is not valid STAC ({error!r}).") from None
        if len(found) + len(items) > MAX_SCENES:
            raise InputError(
                f"{request.source} gives over {MAX_SCENES:,} scenes. Narrow `bounds`, `start`, `end`."
            )
        for feature, origin in found:
            try:
                item = parse_item(feature, origin)
                links = {asset.href for asset in item.assets.values()}
                if among is not None and not links & among:
                    continue
                described |= links
                if request.wants(item.time) and _may_touch(feature, request):
                    items[item.name] = item
            except _MALFORMED as error:
                cause = (
                    str(error)
                    if isinstance(error, InputError)
                    else f"it is not a valid STAC item ({error!r})."
                )
                request.damaged[redact(str(feature.get("id", origin)))] = redact(cause)
    opened = storage.in_threads(lambda item: _open(item, request), items.values(), remote=True)
    return files.complete([scene for scene in opened if scene], request), described


def is_stac(entry: Entry) -> bool:
    """Folders of scenes hold other JSON too."""
    return bool(re.search(rb'"(stac_version|assets)"', storage.read_start(entry.path, 2**20)))


def _load(path: str) -> Json:
    content = storage.read_start(path, MAX_JSON_BYTES + 1)
    if len(content) > MAX_JSON_BYTES:
        raise InputError(f"{path} is over the limit of 256 MB for a STAC file. Split it.")
    try:
        document = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is not a scene, a cube or valid STAC JSON ({error}). Check the source."
        ) from None
    if not isinstance(document, dict):
        raise InputError(f"{path} is JSON but not STAC. Check the source.")
    return document


def _resolve(href: str, base: str) -> str:
    if href.startswith("/vsi") or not re.match(r"(s3|https?|file)://|(?!\w\w+:)", href):
        raise InputError(f"the link {href} is not a path, or an s3://, http:// or https:// URL.")
    if base.startswith("http"):
        href = urljoin(base, href)
    if storage.is_remote(href):
        return href
    if storage.is_remote(base) and href.startswith("file:"):
        raise InputError(f"the link {href} leads from a server to a local file.")
    if base.startswith("s3://"):
        return "s3" + urljoin("http" + base[2:], href)[4:]
    return os.path.normpath((Path(base).parent / href.removeprefix("file://")).absolute())


def _walk(
    document: Json, base: str, request: Request, collection: str | None, visited: set[str], depth: int = 0
) -> Iterator[tuple[Json, str]]:
    """Each item under a document, with the address that its links are relative to."""
    links = document.get("links") or []

    def targets(*relations: str) -> list[str]:
        return [_resolve(link["href"], base) for link in links if link.get("rel") in relations]

    if document.get("type") == "Feature":
        yield document, base or next(iter(targets("self")), "")
    elif "features" in document:
        for feature in document["features"]:
            yield from _walk({**feature, "type": "Feature"}, base, request, collection, visited)
    elif base.startswith("http") and (searches := targets("search")):
        yield from _search(searches[0], collection or DEFAULT_COLLECTION, request)
    elif base.startswith("http") and targets("items") and "/collections/" in base:
        yield from _search(base.partition("/collections/")[0] + "/search", document["id"], request)
    if depth >= _MAX_DEPTH and "features" not in document:
        raise InputError(f"{base}: catalogues are nested more than {_MAX_DEPTH} deep. Name a lower one.")
    if "features" in document:
        following = targets("next")
    else:
        following = [] if base.startswith("http") and targets("search", "items") else targets("item", "child")
    for target in following:
        address = target if storage.is_remote(target) else str(Path(target).resolve())
        if address not in visited:
            visited.add(address)
            if depth > 500:
                raise InputError(
                    f"{base} has more than 500 pages. Give the catalogue's address and `bounds`."
                )
            yield from _walk(_load(target), target, request, collection, visited, depth + 1)


def _search(url: str, collection: str, request: Request) -> Iterator[tuple[Json, str]]:
    if not (request.bounds and request.start and request.end):
        raise InputError(f"{request.source} is a STAC catalogue: a search needs `bounds`, `start` and `end`.")
    client = require("pystac_client", "stac", "Searching a STAC catalogue")

    def search(_: int) -> list[Json]:
        results = client.ItemSearch(
            url,
            stac_io=client.stac_api_io.StacApiIO(timeout=60, max_retries=0),
            collections=[collection],
            bbox=request.bounds,
            datetime=f"{request.start}T00:00:00Z/{request.end}T23:59:59Z",
            limit=100,
        )
        found: dict[str, Json] = {}
        for page in results.pages_as_dicts():
            before = len(found)
            found.update({feature["id"]: feature for feature in page["features"]})
            if len(found) == before or len(found) > MAX_SCENES:  # a server may page in a circle
                break
        return list(found.values())

    features = storage.with_retries(search, url)
    if not features:
        raise InputError(
            f"{request.source} has no scene of '{collection}' from {request.start} to {request.end} in "
            f"{request.bounds}. Check `collection`, `bounds`, `start` and `end`."
        )
    return ((feature, url) for feature in features)


def _may_touch(feature: Json, request: Request) -> bool:
    box = feature.get("bbox")
    if not request.bounds or not box or len(box) != 4:
        return True
    return grids.touch(tuple(box), request.bounds)


def parse_item(feature: Json, base: str) -> Item:
    properties = feature["properties"]
    product = str(properties.get("s2:product_uri") or feature["id"])
    safe.refuse_level_1(product)
    time = dt.datetime.fromisoformat(properties.get("datetime") or properties["start_datetime"])
    if time.tzinfo:
        time = time.astimezone(dt.UTC).replace(tzinfo=None)

    def preference(key: str) -> tuple[bool, int, str]:
        metres = names.RESOLUTION.search(key)
        return key.endswith("jp2"), int(metres[1]) if metres else 0, key

    assets: dict[str, Asset] = {}
    claim = Claim()
    for key in sorted(feature["assets"], key=preference):
        asset = feature["assets"][key]
        for index, role in enumerate(_asset_roles(key, asset), 1):
            if role and role != names.OTHER and role not in assets:
                assets[role] = _asset({**properties, **asset}, index, base)
                claim = _asset_claim(asset, index) if role == "red" else claim
    if "nir" in assets:
        assets.pop("nir08", None)
    stated = properties.get("s2:processing_baseline") or properties.get("processing:version")
    baseline = names.baseline_of(stated) or names.baseline_of(product)
    if properties.get("earthsearch:boa_offset_applied") is True:
        claim = Claim(claim.scale, 0.0, "the catalogue")
    elif claim.offset is None:
        claim = replace(safe.claim_of_baseline(baseline), scale=claim.scale)
    version = (baseline or 0.0, f"{names.version_of(product)[1]} {properties.get('s2:sequence', '')}")
    return Item(redact(str(feature["id"])), time, assets, claim, version)


def _asset_roles(key: str, asset: Json) -> list[str | None]:
    bands = asset.get("eo:bands") or asset.get("bands") or []
    if {"visual", "overview", "thumbnail"} & {key, *(asset.get("roles") or [])}:
        return []
    role = names.role_of(key)
    if role == names.OTHER or (role and len(bands) <= 1):
        return [role]
    if re.search("preview|thumbnail", key):
        return []
    return [
        names.role_of(str(band.get("name") or "")) or names.role_of(str(band.get("common_name")))
        for band in bands
    ]


def _asset(fields: Json, index: int, base: str) -> Asset:
    code = fields.get("proj:code") or fields.get("proj:epsg") or fields.get("proj:wkt2")
    terms, shape = fields.get("proj:transform"), fields.get("proj:shape")
    return Asset(
        _resolve(fields["href"], base),
        index,
        crs_name(code) if code else None,
        Affine(*map(float, terms[:6])) if terms else None,
        (int(shape[0]), int(shape[1])) if shape else None,
    )


def _asset_claim(asset: Json, index: int) -> Claim:
    bands = asset.get("raster:bands") or asset.get("bands") or []
    fields = {**asset, **(bands[index - 1] if index <= len(bands) else {})}
    scale, offset = (fields.get(key, fields.get(f"raster:{key}")) for key in ("scale", "offset"))
    claim = files.claim_of_tags(float(scale or 1), float(offset or 0), "the catalogue")
    return replace(claim, offset=0.0) if offset == 0 else claim


def _open(item: Item, request: Request) -> Scene | None:
    headers: dict[str, Raster] = {}
    bands = {}
    for role, asset in item.assets.items():
        if role == "blue" and item.claim.offset is not None:
            continue
        try:
            if asset.href not in headers:
                headers[asset.href] = _placed(rasters.read_header(asset.href), asset)
            if asset.index > len(headers[asset.href].descriptions):
                raise InputError(f"{asset.href} has fewer bands than its item lists.")
        except InputError as error:
            if role == "blue":  # it only helps to check the offset
                continue
            request.damaged[item.name] = f"band {names.LABELS[role]}: {error}"
            return None
        bands[role] = Band(headers[asset.href], asset.index)
        entry = Entry(asset.href) if storage.is_remote(asset.href) else storage.local_entry(asset.href)
        request.stamps.append(f"{item.name} {item.version} {item.claim} {entry.record}")
    return Scene(item.name, item.time, bands, item.claim, item.version)


def _placed(raster: Raster, asset: Asset) -> Raster:
    """A file with no georeference of its own takes its item's, even if it has been shrunk."""
    transform = raster.transform
    if transform.is_identity and asset.transform and not asset.transform.is_degenerate:
        rows, columns = asset.shape or raster.shape
        wide, tall = columns / raster.shape[1], rows / raster.shape[0]
        a, b, c, d, e, f = asset.transform[:6]
        transform = Affine(a * wide, b * tall, c, d * wide, e * tall, f)
    return replace(raster, crs=raster.crs or asset.crs, transform=transform)
