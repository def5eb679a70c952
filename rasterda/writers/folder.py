"""A run's output folder, and its record of which files there are rasterda's."""

import contextlib
import json
from collections.abc import Iterable, Iterator
from pathlib import Path

from rasterda.errors import InputError, refuse
from rasterda.writers.lock import locked
from rasterda.writers.place import Place, is_plain_name
from rasterda.writers.store import Store

_RECORD = ".rasterda.json"


class OutputFolder:
    def __init__(self, path: str) -> None:
        self.place = Place.at(path)
        self.store = Store(self.place / "maps.zarr")
        self.files: list[str] = []  # entered before they are written, so that a kill leaves no stray
        self._fingerprint, self._finished = "", False
        self._load()

    def check(self, fingerprint: str, names: Iterable[str], overwrite: bool = False) -> None:
        """Refuse, without changing anything, if a run that writes `names` would lose something."""
        self._refuse_foreign(names)
        state = self.store.state()
        other_maps = state and not state.empty and state.fingerprint != fingerprint
        other_files = self._fingerprint != fingerprint and any(map(self.place.has, self.files))
        if (other_maps or other_files) and not overwrite:
            unfinished = "unfinished " if other_maps and state and not state.finished else ""
            raise InputError(
                f"{self.place} holds {unfinished}results of other settings "
                "or inputs. Replace them with --overwrite, or set another `folder` in [output]."
            )

    @contextlib.contextmanager
    def claimed(self, fingerprint: str, names: Iterable[str], overwrite: bool) -> Iterator[None]:
        """Hold the folder for one run, cleared of whatever that run cannot go on from."""
        with locked(self.place):
            self._load()
            self.check(fingerprint, names, overwrite)
            with locked(self.store.place):
                state = self.store.state()
                # A run with --overwrite that was killed goes on like any other.
                again = overwrite and self._finished
                if state is None or state.fingerprint != fingerprint or again:
                    self._clear()
                self._fingerprint = fingerprint
                self._save(finished=False)
                yield
                self._save(finished=True)

    def has(self, name: str) -> bool:
        """Whether this run, or the one that it goes on from, has written that file."""
        return name in self.files and self.place.has(name)

    def announce(self, names: Iterable[str]) -> None:
        """Record files as rasterda's, just before they are written."""
        new = [name for name in names if name not in self.files]
        self._refuse_foreign(new)
        self.files += new
        self._save(finished=False)

    @contextlib.contextmanager
    def file(self, name: str) -> Iterator[Path]:
        """A local path to write. At the end it becomes `name` in the folder, also in object storage."""
        self.announce([name])
        with self.place.staged(name) as path:
            yield path

    def _refuse_foreign(self, names: Iterable[str]) -> None:
        if foreign := [name for name in names if name not in self.files and self.place.has(name)]:
            them = "it" if len(foreign) == 1 else "them"
            problem = f"this run would replace {', '.join(foreign)}, which no run here has written."
            refuse([f"{problem} Move {them}, or set another `folder` in [output]."], str(self.place))

    def _clear(self) -> None:
        for name in self.files:
            if self.place.remote or not Path(self.place.address, name).is_dir():
                self.place.remove(name)
        self.files = []
        self.store.clear()

    def _load(self) -> None:
        with contextlib.suppress(ValueError, KeyError, TypeError):  # without a record, no file is ours
            record = json.loads(self.place.read(_RECORD) or b"")
            self.files, self._finished = list(filter(is_plain_name, record["files"])), record["finished"]
            self._fingerprint = record["fingerprint"]

    def _save(self, finished: bool) -> None:
        self._finished = finished
        record = {"fingerprint": self._fingerprint, "files": self.files, "finished": finished}
        self.place.write({_RECORD: json.dumps(record).encode()})
