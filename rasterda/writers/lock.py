"""One run at a time in a folder, with no lock left stuck by a killed run."""

import contextlib
import errno
import json
import os
import socket
import threading
import time
import uuid
from collections.abc import Iterator
from pathlib import Path

import locket
import psutil

from rasterda.errors import InputError
from rasterda.writers.place import Place

LOCK = ".rasterda.lock"
LEASE = 60.0  # s without a heartbeat, after which a run on another machine counts as dead
_NO_FILE_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)


@contextlib.contextmanager
def locked(place: Place) -> Iterator[None]:
    """Hold the folder by a file lock, which dies with its process, or else by a lease."""
    place.create()
    with contextlib.ExitStack() as stack:
        if place.remote or not _lock_file(place, stack):
            stack.enter_context(_leased(place))
        place.sweep()
        yield


def _busy(place: Place, advice: str = "") -> InputError:
    return InputError(f"{place}: another run is writing here. Wait for it, or choose another folder.{advice}")


def _lock_file(place: Place, stack: contextlib.ExitStack) -> bool:
    path = Path(place.address, LOCK)
    try:
        stack.enter_context(locket.lock_file(path, timeout=0))
    except locket.LockError:
        raise _busy(place) from None
    except OSError as error:
        if error.errno in _NO_FILE_LOCKS:  # some cluster file systems
            return False
        if error.errno in (errno.EACCES, errno.EROFS):
            raise InputError(f"{place}: no permission to write here. Choose another folder.") from error
        raise

    @stack.callback
    def tidy() -> None:
        with contextlib.suppress(OSError):  # Windows keeps an open file
            path.unlink()

    return True


@contextlib.contextmanager
def _leased(place: Place) -> Iterator[None]:
    holder = {"machine": _machine(), "pid": os.getpid(), "run": uuid.uuid4().hex}
    released = threading.Event()

    def lease() -> bytes:
        return json.dumps(holder | {"time": time.time()}).encode()

    def keep_alive() -> None:
        while not released.wait(LEASE / 6):
            with contextlib.suppress(OSError):  # the next beat makes up for a lost one
                place.write({LOCK: lease()})

    if (found := place.read(LOCK)) is not None:
        if _alive(found):
            raise _busy(place, f" If it was killed, its lock lapses within {LEASE:.0f} s.")
        place.remove(LOCK)
    _create(place, lease())
    heart = threading.Thread(target=keep_alive, daemon=True)
    heart.start()
    try:
        yield
    finally:
        released.set()
        heart.join()
        place.remove(LOCK)


def _create(place: Place, lease: bytes) -> None:
    """Of two runs that start together, only one can make the file."""
    try:
        if place.remote:
            place.ask_bucket("pipe_file", f"{place}/{LOCK}", lease, mode="create")
        else:
            with Path(place.address, LOCK).open("xb") as file:
                file.write(lease)
    except FileExistsError:
        raise _busy(place) from None
    except (FileNotFoundError, PermissionError) as error:
        raise InputError(f"{place}: cannot write here ({error}). Check the bucket and the keys.") from error


def _alive(lease: bytes) -> bool:
    try:
        holder = json.loads(lease)
        if time.time() - holder["time"] > LEASE:
            return False
        return holder["machine"] != _machine() or psutil.Process(holder["pid"]).status() != "zombie"
    except (ValueError, KeyError, TypeError, psutil.NoSuchProcess):
        return False


def _machine() -> str:
    return f"{socket.gethostname()} {uuid.getnode():x}"
