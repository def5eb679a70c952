"""Run the tasks that write, on the active dask client or on threads, and count them off."""

import functools
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import Any

import dask
import dask.threaded
from dask.base import get_scheduler
from dask.callbacks import Callback
from dask.system import CPU_COUNT
from threadpoolctl import threadpool_limits

ATTEMPTS = 3  # at a chunk whose reading fails
Progress = Callable[[int, int], None]  # told how many are done, and of how many


def silent(done: int, total: int) -> None:
    """Progress that nobody watches."""


def active_client() -> Any:
    """The dask.distributed client that `compute` would use, if any."""
    return getattr(get_scheduler(), "__self__", None)


def cores() -> int:
    """How many tasks run at once."""
    if client := active_client():
        return max(1, sum(client.nthreads().values()))
    return int(dask.config.get("num_workers", None) or CPU_COUNT)


def run_tasks(graph: Any, keys: Sequence[Any], finished: Callable[[], None]) -> None:
    """Compute `keys` for what they write, and call `finished` after each. Stops at the first failure."""
    if client := active_client():
        _on_cluster(client, graph, keys, finished)
        return
    wanted = set(keys)

    def count(key: Any, *_: Any) -> None:
        if key in wanted:
            finished()

    # The pool is our own so that leaving waits for running tasks: none may write once the lock is gone.
    with threadpool_limits(1), ThreadPoolExecutor(cores()) as pool, Callback(posttask=count):
        get = get_scheduler()
        if get in (None, dask.threaded.get):
            get = functools.partial(dask.threaded.get, pool=pool)
        get(graph, list(keys))


def run_calls(calls: Sequence[Callable[[], None]], progress: Progress = silent) -> None:
    """Run independent functions side by side, on workers if there is a cluster."""
    tasks = [dask.delayed(call, pure=False)() for call in calls]
    graph = {key: task for delayed in tasks for key, task in delayed.dask.items()}
    done = iter(range(1, len(tasks) + 1))
    if tasks:
        progress(0, len(tasks))
        run_tasks(graph, [task.key for task in tasks], lambda: progress(next(done), len(tasks)))


def _on_cluster(client: Any, graph: Any, keys: Sequence[Any], finished: Callable[[], None]) -> None:
    from distributed import KilledWorker, as_completed

    futures = client.get(graph, list(keys), sync=False, retries=ATTEMPTS - 1)
    try:
        for future in as_completed(futures, loop=client.loop):
            if future.status in ("error", "cancelled"):
                future.result()
            future.release()  # or the loss of its worker would have it computed again
            finished()
    except KilledWorker:
        raise OSError("A chunk has killed several workers, which most likely need more memory") from None
    except CancelledError:
        raise ConnectionError("The dask scheduler went away, or cancelled the run") from None
    finally:
        for future in futures:
            future.release()
