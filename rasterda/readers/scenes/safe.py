"""SAFE products: their zips, which are read in place, and their metadata."""

import datetime as dt
import math
import re
import zipfile
from dataclasses import dataclass
from xml.etree import ElementTree

from rasterda.errors import InputError
from rasterda.readers import storage
from rasterda.readers.scenes import names
from rasterda.readers.scenes.scene import Claim
from rasterda.readers.storage import Entry

METADATA = "mtd_msil2a.xml"
MAX_MEMBERS = 100_000
MAX_UNPACKED_BYTES = 200 * 2**30
MAX_METADATA_BYTES = 16 * 2**20
_RED_BAND_ID = "3"


@dataclass(frozen=True)
class Product:
    claim: Claim
    baseline: float | None
    time: dt.datetime | None


def list_zip(archive: Entry) -> list[Entry]:
    def members(_: int) -> list[zipfile.ZipInfo]:
        with storage.open_binary(archive.path) as file, zipfile.ZipFile(file) as opened:
            return [info for info in opened.infolist() if not info.is_dir()]

    found = storage.with_retries(members, archive.path)
    if len(found) > MAX_MEMBERS or sum(info.file_size for info in found) > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{archive.name} is past the limit for a zip ({MAX_MEMBERS:,} files, "
            f"{MAX_UNPACKED_BYTES // 2**30} GB unpacked). Unpack it first."
        )
    entries = []
    for info in found:
        parts = info.filename.replace("\\", "/").split("/")
        if ".." in parts or not parts[0]:
            raise InputError(f"{archive.name} has a member outside itself, {info.filename}. Fetch it again.")
        if info.filename.lower().endswith(".zip"):
            raise InputError(f"{archive.name} holds another zip, {info.filename}. Unpack the outer one.")
        if not any(storage.is_litter(part) for part in parts if part != "."):
            entries.append(Entry(archive.path, f"{archive.stamp} {info.CRC}", info.filename))
    return entries


def read_product(entry: Entry) -> Product:
    def read(_: int) -> bytes:
        if not entry.member:
            return storage.read_start(entry.path, MAX_METADATA_BYTES + 1)
        with storage.open_binary(entry.path) as file, zipfile.ZipFile(file).open(entry.member) as member:
            return member.read(MAX_METADATA_BYTES + 1)

    return parse_product(storage.with_retries(read, entry.name), entry.name)


def parse_product(content: bytes, name: str) -> Product:
    """Scale, offset, baseline and sensing time from MTD_MSIL2A.xml."""
    if len(content) > MAX_METADATA_BYTES or b"<!ENTITY" in content:
        raise InputError(f"{name} is over 16 MB or defines entities, so it is not a product's metadata.")
    try:
        values = {
            (element.tag.rpartition("}")[2].removeprefix("L2A_"), element.get("band_id")): element.text or ""
            for element in ElementTree.fromstring(content).iter()
        }
        steps = float(values.get(("BOA_QUANTIFICATION_VALUE", None), 10_000))
        offsets = [float(text) for (tag, _), text in values.items() if tag == "BOA_ADD_OFFSET"]
        stated = values.get(("BOA_ADD_OFFSET", _RED_BAND_ID), offsets[0] if offsets else None)
        if not (1 <= steps < math.inf and all(abs(offset) < steps for offset in offsets)):
            raise ValueError("its scale or offset is impossible")
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise InputError(f"{name} is damaged ({error}). Fetch it again.") from None
    baseline = names.baseline_of(values.get(("PROCESSING_BASELINE", None), "").strip())
    offset = float(stated) / steps if stated is not None else claim_of_baseline(baseline).offset
    time = names.find_time(values.get(("PRODUCT_START_TIME", None), ""))
    return Product(Claim(1 / steps, offset, "the product's metadata"), baseline, time)


def claim_of_baseline(baseline: float | None) -> Claim:
    """ESA adds 1000 to the stored numbers from baseline 04.00 on, whatever the scene's date."""
    if baseline is None:
        return Claim()
    return Claim(None, -0.1 if baseline >= 4 else 0.0, "the processing baseline")


def refuse_level_1(name: str) -> None:
    if re.search(r"MSIL1C|S2[A-D]1C_|_L1C\b", name):
        raise InputError("it is a Level-1C product, with the atmosphere still in it. Fetch Level-2A.")
