"""Our own crop file, which `readers.crops.open_crop` reads back."""

import os
import uuid
from collections.abc import Mapping
from dataclasses import asdict
from datetime import date
from pathlib import Path
from typing import Any

import fsspec
import numpy as np
import yaml

from rasterda.errors import InputError, require
from rasterda.priors import CropFile

FORMAT = 1


def write_crop(crop_file: CropFile, path: str | os.PathLike[str]) -> None:
    """Write YAML. A file that is there already is replaced only once the new one is whole."""
    document = {
        "rasterda_format": FORMAT,
        "model": crop_file.model,
        "crop": crop_file.crop,
        "complete": crop_file.complete,
        "parameters": crop_file.parameters,
        "prior": {name: _stated(asdict(prior)) for name, prior in crop_file.prior.items()},
        "fit": crop_file.fit,
    }
    text = yaml.dump(
        _plain(_stated(document)), Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=100
    )
    if str(path).startswith("s3://"):
        require("s3fs", "s3", "Writing to s3://")
    try:
        if "://" in str(path):
            with fsspec.open(str(path), "wb") as remote:
                remote.write(text.encode())
        else:
            _replace(Path(path).expanduser(), text)
    except (OSError, ImportError) as error:
        raise InputError(f"{path} cannot be written: {error}. Choose another place.") from error


class _Dumper(yaml.SafeDumper):
    """A line for each parameter, with a table on its one line."""

    def represent_sequence(self, tag: str, sequence: Any, flow_style: bool | None = None) -> Any:
        return super().represent_sequence(tag, sequence, not any(isinstance(item, dict) for item in sequence))


def _replace(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}.yaml")
    try:
        draft.write_text(text, encoding="utf-8")
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _stated(entries: dict[str, Any]) -> dict[str, Any]:
    return {
        key: value for key, value in entries.items() if value is not False and value not in (None, "", {})
    }


def _plain(value: Any) -> Any:
    """Only what any YAML reader knows."""
    if isinstance(value, np.datetime64 | date):
        return str(value)
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value if value is None or isinstance(value, int | float) else str(value)
