"""Run the tasks that write, on the active dask client or on threads, and count them off."""

import contextlib
import functools
import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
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
Wait = Callable[[str], None]  # until the call of that name is done, if there is one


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


@contextlib.contextmanager
def running(calls: Mapping[str, Callable[[], None]], progress: Progress = silent) -> Iterator[Wait]:
    """Run independent functions side by side, on workers if there is a cluster. All are done on leaving."""
    done = itertools.count(1)

    def finished() -> None:
        progress(next(done), len(calls))

    def run(call: Callable[[], None]) -> None:
        call()
        finished()

    if calls:
        progress(0, len(calls))
    if calls and (client := active_client()):
        tasks = [dask.delayed(call, pure=False)() for call in calls.values()]
        graph = {key: task for delayed in tasks for key, task in delayed.dask.items()}
        _on_cluster(client, graph, [task.key for task in tasks], finished)
        yield lambda name: None
        return
    pool = ThreadPoolExecutor(cores())
    try:
        futures = {name: pool.submit(run, call) for name, call in calls.items()}

        def wait(name: str) -> None:
            if name in futures:
                futures[name].result()

        for name in futures if cores() == 1 else ():  # the caller's work would take a second core
            wait(name)
        yield wait
        for name in futures:
            wait(name)
    finally:
        pool.shutdown(
            cancel_futures=True
        )  # it waits for those that run: none may write once the lock is gone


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
