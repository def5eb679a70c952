"""Compiles kernels on first use, and keeps them on disk.

numba's own cache misses changes in the files that a kernel imports, fails on import where no folder can be
written, and has an index that workers can corrupt when they start together. This one keeps a file for each
kernel, named by a hash of all that went into it.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, cast

import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps
from numba.extending import register_jitable

from rasterda.lanes.value import Function

_IMPORT = re.compile(rb"^\s*(?:from|import)\s+([\w.]+)", re.MULTILINE)


def equation(function: Function) -> Function:
    """A plain function that kernels can call, and into which they inline it."""
    register_jitable(forceinline=True, error_model="numpy", no_cfunc_wrapper=True, _nrt=False)(function)
    return function


def kernel(function: Function) -> Function:
    """A serial entry point that releases the GIL. It runs uncompiled if its first argument is float64."""
    njit: Any = numba.njit  # its stubs lack `no_cfunc_wrapper`
    compiled = njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    compiled._cache = _DiskCache(function)

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        if arguments[0].dtype == np.float32:
            return compiled(*arguments)
        with np.errstate(all="ignore"):  # the side of a `where` that is not taken may overflow
            return function(*arguments)

    return cast(Function, call)


def _sources(module: str, found: dict[str, bytes]) -> dict[str, bytes]:
    """The text of a module, and of what it imports from its own package or from rasterda."""
    path = getattr(sys.modules.get(module), "__file__", None)
    if module in found or path is None:
        return found
    found[module] = Path(path).read_bytes()
    for imported in map(bytes.decode, _IMPORT.findall(found[module])):
        if imported.partition(".")[0] in ("rasterda", module.partition(".")[0]):
            _sources(imported, found)
    return found


def _folders() -> Iterator[Path]:
    """Where kernels may be kept, best first."""
    if chosen := os.environ.get("RASTERDA_CACHE"):
        yield Path(chosen)
    else:
        with contextlib.suppress(RuntimeError):  # no home folder
            yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "rasterda"
    if hasattr(os, "getuid"):
        with contextlib.suppress(OSError):
            spare = Path(tempfile.gettempdir()) / f"rasterda-{os.getuid()}"
            spare.mkdir(mode=0o700, exist_ok=True)
            status = spare.lstat()
            if status.st_uid == os.getuid() and not status.st_mode & 0o077:  # what we load from it is code
                yield spare


class _DiskCache(NullCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        self.name = f"{function.__module__}.{function.__qualname__}"
        # Read now: a file edited later no longer says what this process would compile.
        self.sources = _sources(function.__module__, {})

    def _file_name(self, signature: Any, context: Any) -> str:
        made_of = (str(signature), context.codegen().magic_tuple(), numba.__version__, sys.version)
        digest = hashlib.sha256(repr((made_of, sorted(self.sources.items()))).encode())
        return f"{self.name}-{digest.hexdigest()[:24]}.kernel"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        if self.name.partition(".")[0] == "__main__" or not self.sources:
            return None
        target_context.refresh()
        for folder in _folders():
            try:
                stored = (folder / self._file_name(sig, target_context)).read_bytes()
            except OSError:
                continue
            if hashlib.sha256(stored[32:]).digest() == stored[:32]:
                return CompileResult._rebuild(target_context, *pickle.loads(stored[32:]))
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if self.name.partition(".")[0] == "__main__" or not self.sources or cres.library.has_dynamic_globals:
            return
        payload = dumps(cres._reduce())
        for folder in _folders():
            with contextlib.suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                draft = folder / f"{os.urandom(8).hex()}.part"
                draft.write_bytes(hashlib.sha256(payload).digest() + payload)
                draft.replace(folder / self._file_name(sig, cres.target_context))
                return
