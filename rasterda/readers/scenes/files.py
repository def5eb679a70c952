"""Image files to scenes: SAFE products, a file a band, many bands a file, many dates a file."""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

from rasterda.errors import InputError
from rasterda.readers import storage
from rasterda.readers.scenes import names, rasters, safe
from rasterda.readers.scenes.scene import Band, Claim, Raster, Request, Scene, some
from rasterda.readers.storage import Entry

_DATE_TAGS = ("ACQUISITION_DATE", "SENSING_TIME", "PRODUCT_START_TIME", "DATE_ACQUIRED", "DATETIME", "DATE")
_NOT_IMAGERY = re.compile(r"/QI_DATA/|/MSK_[^/]*$|_PVI\.\w+$")
_PICTURE = re.compile(r"rgb|(true|false).?colou?r|preview|quicklook|thumbnail", re.IGNORECASE)
_SEN2R = re.compile(r"(S2[A-D]2A_\d{8}_\d{3}_.*)_(BOA|SCL)_\d\d\.\w+$")
_SEN2R_BANDS = ["B1", "B2", "B3", "B4", "B5", "B6", "B7", "B8", "B9", "B11", "B12"]

RoleFinder = Callable[[Entry, Raster], Sequence[str | None]]


def unpack(archive: Entry, request: Request) -> list[Entry]:
    """The members of a zip, unless it is damaged or a product of another date."""
    time = names.find_time(archive.base) if "MSIL" in archive.base else None
    if time and not request.wants(time):
        return []
    try:
        return safe.list_zip(archive)
    except InputError as error:
        request.damaged[archive.base] = str(error)
        return []


def find_scenes(entries: Sequence[Entry], request: Request) -> list[Scene]:
    """The Sentinel-2 scenes among some files."""
    metadata = {e.name.rpartition("/")[0]: e for e in entries if e.base.lower() == safe.METADATA}
    groups = defaultdict(list)
    for entry in entries:
        if entry.suffix != ".xml" and not _NOT_IMAGERY.search(entry.name):
            groups[scene_key(entry)].append(entry)

    def describe(scene: Scene, files: Sequence[Entry]) -> Scene:
        safe.refuse_level_1(scene.name)
        scene = replace(scene, version=names.version_of(scene.name), claim=_claim(scene))
        folder = files[0].name
        while folder := folder.rpartition("/")[0]:
            if folder in metadata:
                product = safe.read_product(metadata[folder])
                request.stamps.append(metadata[folder].record)
                version = (product.baseline or scene.version[0], scene.version[1])
                return replace(scene, claim=product.claim, version=version)
        return scene

    def product_time(entry: Entry) -> dt.datetime | None:
        beside = metadata.get(entry.name.rpartition("/")[0])
        return safe.read_product(beside).time if beside else None

    found = collect(
        _by_scene(list(groups.values()), request),
        lambda entry, raster: band_roles(entry, raster, request),
        request,
        describe,
        product_time,
    )
    for folder in metadata:
        time = names.time_of_path(folder, "dmy")
        empty = not any(group[0].name.startswith(f"{folder}/") for group in groups.values())
        if empty and (time is None or request.wants(time)):
            request.damaged[folder.rpartition("/")[2]] = "it has metadata but no image. Fetch it again."
    return complete(_attach_masks(found), request)


def collect(
    groups: Sequence[Sequence[Entry]],
    find_roles: RoleFinder,
    request: Request,
    describe: Callable[[Scene, Sequence[Entry]], Scene] = lambda scene, _: scene,
    other_time: Callable[[Entry], dt.datetime | None] = lambda _: None,
) -> list[Scene]:
    """Open each group of files that belong together. It gives one scene, or one for each date in it."""
    groups = sorted(groups, key=lambda group: group[0].name)
    order = request.date_order or names.infer_date_order(group[0].name for group in groups)
    root = _common_folder([entry.name for group in groups for entry in group])
    # A date far up the path is a project's or a download's, not a scene's.
    above = root.count("/") - (2 if len(groups) == 1 else 1)
    times = names.times_of_series([group[0].name for group in groups], order, above, request.notes)
    ignored: list[str] = []
    labels: set[tuple[str, ...]] = set()

    def scenes_of(position: int) -> list[Scene]:
        files, time = groups[position], times[position]
        name = _scene_name(files, root)
        try:
            dated: dict[dt.datetime | None, dict[str, Band]] = defaultdict(dict)
            for entry in files:
                raster = rasters.read_header(rasters.location(entry))
                labels.add(raster.descriptions)
                labels.update((word,) for word in names.BAND_WORD.findall(entry.name))
                for index, role in enumerate(find_roles(entry, raster), 1):
                    if role and role != names.OTHER:
                        own = names.find_time(raster.descriptions[index - 1], order)
                        when = own or time or _tagged_time(raster) or other_time(entry)
                        dated[when].setdefault(role, Band(raster, index))
            if None in dated:
                raise InputError("it has no date. Put one in the file's name, as in scene_2022-05-14.tif.")
            if not dated:
                ignored.append(name)
            scenes = [
                describe(Scene(name if len(dated) == 1 else f"{name} {when}", when, bands), files)
                for when, bands in dated.items()
                if when and request.wants(when)
            ]
        except InputError as error:
            if time is None or request.wants(time):
                request.damaged[name] = str(error)
            return []
        if scenes:
            request.stamps += [f"{name} {entry.record}" for entry in files]
        return scenes

    # One file may hold many dates, so only products are left out on their names alone.
    wanted = [
        position
        for position, time in enumerate(times)
        if time is None or len(groups[position]) == 1 or request.wants(time)
    ]
    remote = any(storage.is_remote(group[0].path) for group in groups)
    found = [scene for scenes in storage.in_threads(scenes_of, wanted, remote) for scene in scenes]
    names.check_bands(request.bands, labels, request.source)
    if ignored:
        request.notes.append(f"Ignored files with no band of use: {some(sorted(ignored))}.")
    return found


def band_roles(entry: Entry, raster: Raster, request: Request) -> list[str | None]:
    labels = list(raster.descriptions)
    count, in_name = len(labels), _roles_in_path(entry)
    if count == 1 and len(in_name) == 1:
        return [in_name[0]]
    if not any(labels) and count == len(_SEN2R_BANDS) and _SEN2R.search(entry.base):
        labels = _SEN2R_BANDS
    elif not any(labels) and count == len(words := names.BAND_WORD.findall(entry.base)):
        labels = words
    if raster.dtype == "uint8" and _PICTURE.search(entry.base):
        return []
    if not request.bands and "b10" in map(str.lower, labels):
        raise InputError(
            "it has a band B10, which Level-2A lacks. If it is Level-1C, fetch Level-2A; if its bands are just "
            "numbered, set `bands`."
        )
    roles = names.assign_roles(labels, request.bands)
    if count > 1 and not any(roles) and in_name != [names.OTHER]:
        raise InputError(
            f"its {count} bands are not named as Sentinel-2's are. Set `bands` to all their names in order, "
            "such as ['B04', 'B08', 'SCL']."
        )
    return roles


def complete(scenes: Iterable[Scene], request: Request) -> list[Scene]:
    """The scenes that have red and near infrared; B8A stands in for a missing B08."""
    scenes = list(scenes)
    kept, narrow = [], 0
    mostly_masked = 2 * sum("scl" in scene.bands for scene in scenes) > len(scenes)
    for scene in scenes:
        bands = dict(scene.bands)
        stand_in = bands.pop("nir08", None)
        if stand_in and "nir" not in bands:
            bands["nir"] = stand_in
            narrow += 1
        missing = [names.LABELS[role] for role in ("red", "nir") if role not in bands]
        if mostly_masked and "scl" not in bands and len({band.raster for band in bands.values()}) > 1:
            missing.append("SCL")  # a lost file, which would let clouds in
        if missing:
            request.damaged[scene.name] = f"it has no band {' and no '.join(missing)}. Fetch what it lacks."
        else:
            kept.append(replace(scene, bands=bands))
    if narrow:
        request.notes.append(f"B8A is the near infrared of {narrow} of {len(kept)} scenes, which lack B08.")
    return kept


def claim_of_tags(scale: float, offset: float, origin: str) -> Claim:
    """Tags of 1 and 0 are what a file has when nobody set them."""
    if abs(offset) > 2:  # in stored numbers
        offset *= scale if scale != 1 else 1e-4
    return Claim(None if scale == 1 else scale, offset or None, origin)


def _claim(scene: Scene) -> Claim:
    if "red" not in scene.bands:
        return Claim()
    raster, index = scene.bands["red"].raster, scene.bands["red"].index
    tags = dict(raster.tags)
    claim = claim_of_tags(raster.scales[index - 1], raster.offsets[index - 1], "the file's tags")
    if re.fullmatch(r"-?\d+(\.\d*)?", tags.get("BOA_ADD_OFFSET", "")):
        claim = replace(claim, offset=float(tags["BOA_ADD_OFFSET"]) / 10_000)
    if claim.offset is not None:
        return claim
    baseline = names.baseline_of(tags.get("PROCESSING_BASELINE")) or names.baseline_of(scene.name)
    # Exports keep the product's name and baseline after the offset has been taken out.
    as_delivered = len(raster.descriptions) == 1 and raster.dtype == "uint16"
    if baseline and (baseline < 4 or as_delivered):
        return replace(safe.claim_of_baseline(baseline), scale=claim.scale)
    return claim


def _tagged_time(raster: Raster) -> dt.datetime | None:
    tags = dict(raster.tags)
    return next((time for key in _DATE_TAGS if (time := names.find_time(tags.get(key, "")))), None)


def _roles_in_path(entry: Entry) -> list[str]:
    """The bands in a file's name, or the one that its folder is named after."""
    folder = entry.name.split("/")[-2]
    if role := names.role_of(entry.base):
        return [role]
    return names.roles_in(entry.base) or (names.roles_in(folder) if names.BAND_WORD.fullmatch(folder) else [])


def scene_key(entry: Entry) -> tuple[str, ...]:
    """A file's path without its band and resolution: the files of a scene share it."""
    if match := _SEN2R.search(entry.base):
        return (match[1],)
    *folders, base = entry.name.split("/")
    own = _roles_in_path(entry)
    folders = [
        folder
        for folder in folders
        if not names.RESOLUTION.fullmatch(folder)
        and not (names.BAND_WORD.fullmatch(folder) and own in ([], names.roles_in(folder)))
    ]
    stem = names.RESOLUTION.sub("", names.BAND_WORD.sub("", base.removesuffix(entry.suffix)))
    return (*folders, re.sub(r"[\W_]+", " ", stem).strip())


def _by_scene(groups: Sequence[Sequence[Entry]], request: Request) -> list[Sequence[Entry]]:
    """The files to open for each scene. Fields may be called B1 and B2, and then their files are no bands."""

    def kind(group: Sequence[Entry]) -> tuple[str, ...]:
        return tuple(sorted(word for entry in group for word in names.BAND_WORD.findall(entry.name)))

    def is_whole(entry: Entry) -> bool:
        try:
            roles = band_roles(entry, rasters.read_header(rasters.location(entry)), request)
        except InputError:
            return False  # reported when it is opened as a scene
        return "red" in roles and ("nir" in roles or "nir08" in roles)

    # One look at each kind of group will do, which matters on a server.
    examples = {kind(group): group for group in groups if len(group) > 1}
    apart = {key for key, group in examples.items() if is_whole(group[0]) and is_whole(group[-1])}
    return [
        files
        for group in groups
        for files in ([[entry] for entry in group] if kind(group) in apart else [_needed(group, request)])
    ]


def _needed(group: Sequence[Entry], request: Request) -> list[Entry]:
    """Of a scene's files, the finest one of each useful band, and any that are not named after a band."""

    def metres(entry: Entry) -> tuple[int, str]:
        found = names.RESOLUTION.findall(entry.name)
        return int(found[-1]) if found else 0, entry.name

    finest: dict[str, Entry] = {}
    for entry in sorted(group, key=metres):
        roles = _roles_in_path(entry)
        finest.setdefault(roles[0] if len(roles) == 1 else entry.name, entry)
    if len(finest) > 1:
        finest.pop(names.OTHER, None)
    if "nir" in finest and "nir08" in finest:
        chosen = request.bands.get("nir") if isinstance(request.bands, Mapping) else None
        del finest["nir" if names.role_of(str(chosen)) == "nir08" else "nir08"]
    return list(finest.values())


def _attach_masks(scenes: list[Scene]) -> list[Scene]:
    """Give an SCL file with a name of its own to the scenes of its date and place that lack one."""
    masks = [scene for scene in scenes if set(scene.bands) == {"scl"}]
    attached = []
    used: set[str] = set()
    for scene in scenes:
        if set(scene.bands) == {"scl"}:
            continue
        fitting = [mask for mask in masks if mask.time.date() == scene.time.date()]
        if len(fitting) > 1:
            corner = next(iter(scene.bands.values())).raster.transform[2:6:3]
            fitting = [mask for mask in fitting if mask.bands["scl"].raster.transform[2:6:3] == corner]
        used.update(mask.name for mask in fitting[:1])
        attached.append(replace(scene, bands={**fitting[0].bands, **scene.bands}) if fitting else scene)
    return attached + [mask for mask in masks if mask.name not in used]


def _common_folder(paths: Sequence[str]) -> str:
    first, last = min(paths, default="").split("/")[:-1], max(paths, default="").split("/")[:-1]
    shared = next(
        (n for n, pair in enumerate(zip(first, last)) if pair[0] != pair[1]), min(len(first), len(last))
    )
    return "".join(f"{part}/" for part in first[:shared])


def _scene_name(files: Sequence[Entry], root: str) -> str:
    """The product's name if there is one, or else the first file's path within the source."""
    path = files[0].name
    product = re.search(r"S2[A-D]_MSIL\w\w_[^/]*(?=/)", path)
    if product is None:
        return path.removeprefix(root)
    if "/IMG_DATA/" in path or len(files) > 1:
        return path[min(len(root), product.start()) : product.end()]
    return path[min(len(root), product.start()) :]
