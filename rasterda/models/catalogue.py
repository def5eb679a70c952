"""The built-in models by their name in a run file. Each is imported when it is first asked for."""

import importlib
from collections.abc import Iterator, Mapping

from rasterda.models.contract import Model

_CLASSES = {"wofost": "Wofost", "lintul5": "Lintul5", "safy": "Safy", "jules": "Jules", "apsim": "Apsim"}


class _Catalogue(Mapping[str, type[Model]]):
    def __getitem__(self, name: str) -> type[Model]:
        class_name = _CLASSES[name]
        return getattr(importlib.import_module(f"rasterda.models.{name}.model"), class_name)

    def __iter__(self) -> Iterator[str]:
        return iter(_CLASSES)

    def __len__(self) -> int:
        return len(_CLASSES)


MODELS = _Catalogue()
