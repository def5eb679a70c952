"""A folder to write to, on a disk or in object storage. Every file in it appears whole or not at all."""

import contextlib
import os
import re
import shutil
import tempfile
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rasterda.errors import InputError, redact, require

_PARTIAL = re.compile(r"\.partial-[0-9a-f]{32}")


@dataclass(frozen=True)
class Place:
    """Only an address, so that it travels to workers, each of which uses its own credentials."""

    address: str

    @classmethod
    def at(cls, path: str | os.PathLike[str]) -> "Place":
        text = os.fspath(path)
        if "://" not in text:
            return cls(str(Path(text).expanduser().resolve()))
        if not text.startswith("s3://") or redact(text) != text:
            raise InputError(
                f"{text}: results go to a local path or to s3://bucket/path. "
                "Give keys in the environment (AWS_ACCESS_KEY_ID, ...), not in the address."
            )
        return cls(text.rstrip("/"))

    @classmethod
    def of_file(cls, path: str | os.PathLike[str]) -> tuple["Place", str]:
        """A file's folder and its name."""
        address = cls.at(path).address
        if "://" in address:
            folder, _, name = address.rpartition("/")
            return cls(folder), name
        return cls(str(Path(address).parent)), Path(address).name

    def __str__(self) -> str:
        return self.address

    def __truediv__(self, name: str) -> "Place":
        return Place(f"{self.address}/{name}")

    @property
    def remote(self) -> bool:
        return "://" in self.address

    def ask_bucket(self, operation: str, *arguments: Any, **options: Any) -> Any:
        """Call s3fs. Listings are never cached, as other processes write here too."""
        bucket = require("s3fs", "s3", "Writing to s3://").S3FileSystem(use_listings_cache=False)
        from botocore import exceptions

        try:
            return getattr(bucket, operation)(*arguments, **options)
        except (exceptions.ConnectionError, exceptions.HTTPClientError) as error:
            raise ConnectionError(f"{self} cannot be reached: {error}") from None
        except (exceptions.BotoCoreError, PermissionError) as error:
            raise InputError(
                f"{self}: {error}. Check the address, AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY."
            ) from None

    def create(self) -> None:
        if self.remote:
            return
        try:
            Path(self.address).mkdir(parents=True, exist_ok=True)
        except (FileExistsError, NotADirectoryError, PermissionError) as error:
            cause = "no permission" if isinstance(error, PermissionError) else "a file is in the way"
            raise InputError(f"{self}: this folder cannot be made ({cause}). Choose another.") from error

    def names(self) -> list[str]:
        """What the folder holds; nothing if it is not there."""
        try:
            paths = self.ask_bucket("ls", self.address) if self.remote else list(Path(self.address).iterdir())
        except (FileNotFoundError, NotADirectoryError):
            return []
        return [Path(path).name for path in paths]

    def has(self, name: str) -> bool:
        if self.remote:
            return bool(self.ask_bucket("exists", f"{self}/{name}"))
        return os.path.lexists(f"{self}/{name}")

    def read(self, name: str) -> bytes | None:
        try:
            if self.remote:
                return bytes(self.ask_bucket("cat_file", f"{self}/{name}"))
            return Path(self.address, name).read_bytes()
        except (FileNotFoundError, NotADirectoryError):
            return None

    def write(self, files: dict[str, bytes]) -> None:
        """Write files, in no set order."""
        if self.remote:
            self.ask_bucket("pipe", {f"{self}/{name}": data for name, data in files.items()})
            return
        partial = self._partial()
        try:
            for name, data in files.items():
                target = Path(self.address, name)
                target.parent.mkdir(parents=True, exist_ok=True)
                partial.write_bytes(data)
                partial.replace(target)
        except BaseException:
            partial.unlink(missing_ok=True)
            raise

    @contextlib.contextmanager
    def staged(self, name: str) -> Iterator[Path]:
        """A local path to write, in a scratch folder of its own. The file takes its place at the end."""
        self.create()
        scratch = self._partial()
        scratch.mkdir()
        try:
            yield scratch / name
            if self.remote:
                self.ask_bucket("put_file", str(scratch / name), f"{self}/{name}")
            else:
                (scratch / name).replace(Path(self.address, name))
        finally:
            shutil.rmtree(scratch, ignore_errors=True)

    def remove(self, name: str) -> None:
        """Remove a file or a folder. A link goes, never what it points to."""
        path = Path(self.address, name)
        with contextlib.suppress(FileNotFoundError):
            if self.remote:
                self.ask_bucket("rm", f"{self}/{name}", recursive=True)
            elif path.is_dir() and not path.is_symlink():
                shutil.rmtree(path)
            else:
                path.unlink()

    def sweep(self) -> None:
        """Remove the half-written files of a killed run. Only for whoever holds the lock."""
        for name in filter(is_partial, self.names()):
            self.remove(name)

    def _partial(self) -> Path:
        return Path(tempfile.gettempdir() if self.remote else self.address, f".partial-{uuid.uuid4().hex}")


def is_partial(name: str) -> bool:
    return _PARTIAL.fullmatch(name) is not None


def is_plain_name(name: object) -> bool:
    """Whether a name, which may come from a stored record, stays inside its folder."""
    return isinstance(name, str) and re.fullmatch(r"[^./\\:][^/\\:]*", name) is not None
