"""Where a command computes: on threads, on a local cluster, or on one that is already running."""

import contextlib
import ctypes
import logging
import platform
import signal
from collections.abc import Iterator

from rasterda.cli.messages import say
from rasterda.errors import InputError


def _leave_ctrl_c_to_the_client() -> None:
    """A terminal sends it to the workers too, each of which would print a traceback."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _reuse_freed_memory() -> None:
    """glibc gives each large array fresh pages, whose first touch costs as much as the arithmetic on them."""
    if platform.libc_ver()[0] == "glibc":
        trim_threshold, mmap_max, arena_max = -1, -4, -8
        for option, value in ((trim_threshold, 2**30), (mmap_max, 0), (arena_max, 1)):
            ctypes.CDLL(None).mallopt(option, value)


@contextlib.contextmanager
def computing(workers: int | None, scheduler: str | None) -> Iterator[None]:
    """Make the chosen cluster the active dask client. With neither choice, threads do the work."""
    if workers is not None and scheduler is not None:
        raise InputError("--workers starts a cluster and --scheduler joins one: give only one of them.")
    if workers is not None and not 1 <= workers <= 1024:
        raise InputError(f"--workers must be from 1 to 1024, not {workers}.")
    if workers is None and scheduler is None:
        _reuse_freed_memory()
        yield
        return
    from distributed import Client, LocalCluster

    # dask logs a failed task with its arguments, signed links and all. Its error reaches us anyway.
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    with contextlib.ExitStack() as stack:
        if scheduler is None:
            cluster = LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                worker_dashboard_address="127.0.0.1:0",
                silence_logs=logging.CRITICAL,
            )
            stack.enter_context(Client(stack.enter_context(cluster))).run(_leave_ctrl_c_to_the_client)
        else:
            try:
                client = stack.enter_context(Client(scheduler))
            except (OSError, ValueError, TypeError) as error:
                raise InputError(
                    f"No dask scheduler answers at {scheduler}. "
                    "Check that it runs, and give --scheduler its address as tcp://host:port."
                ) from error
            if not client.nthreads():
                say(f"Waiting for a worker to join {scheduler}")
                client.wait_for_workers(1)
        yield
