"""Where chunks of calls run: here, in a pool of processes, through a map, or on a Dask cluster."""

import concurrent.futures
import ctypes
import os
import signal
import sys
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeAlias

from .batch import Batch, Order, Parcel
from .calls import Caller
from .sending import Job, advice_on_pickling, loaded, pickled

Parcels: TypeAlias = Generator[Parcel, None, None]

# How long a run that ends early waits for the chunks that are under way. Their values are worth
# keeping, but someone who has pressed Ctrl-C will not wait much longer.
_GRACE_SECONDS = 2.0
_COULD_NOT_START = (
    "The worker processes died as they started. Each of them imports the main script, so run that "
    'from a file, and put its work under if __name__ == "__main__":. Or use threads: '
    "workers=concurrent.futures.ThreadPoolExecutor().map."
)


@dataclass(frozen=True)
class Workers:
    """`run` yields a parcel for each order, in any order, with `count` at work at once.

    Closing its generator early stops what work can be stopped, and lets the rest arrive. The
    workers have the `caller` already.
    """

    run: Callable[[Batch], Parcels]
    count: int
    caller: Caller


def most_processes() -> int:
    """Return the size of the largest pool. Windows cannot wait for more than 61 workers."""
    return 61 if sys.platform == "win32" else 1024


def _cpu_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def open_workers(caller: Caller, workers: Any) -> Iterator[Workers | None]:
    """Provide the workers that `workers=` asks for, or None to work in this process."""
    owner = getattr(workers, "__self__", None)
    distributed = sys.modules.get("distributed")
    if distributed and isinstance(owner, distributed.Client) and workers == owner.map:
        workers = owner  # its map returns futures, not results
    if distributed and isinstance(workers, distributed.Client):
        threads = sum(workers.nthreads().values())
        yield Workers(partial(_on_cluster, workers, Job(caller)), max(threads, 1), caller)
    elif callable(workers):
        job = Job.for_any_map(caller)
        executes = isinstance(owner, concurrent.futures.Executor) and workers == owner.map
        run = partial(_on_executor, owner, job) if executes else partial(_on_map, workers, job)
        # A map does not say how wide it is. Small chunks cost little if it is narrower.
        yield Workers(run, max(_cpu_count(), 8), caller)
    elif workers is None:
        yield None
    else:
        count = min(_cpu_count(), most_processes()) if workers == -1 else int(workers)
        with _pool(caller, count) as run_in_pool:
            yield Workers(run_in_pool, count, caller)


def _on_executor(executor: Any, job: Callable[[Order], Parcel], batch: Batch) -> Parcels:
    futures = []
    try:
        with advice_on_pickling():
            for order in batch.orders:
                futures.append(executor.submit(job, order))
            for future in concurrent.futures.as_completed(futures):
                yield future.result()
    finally:
        batch.not_begun = {number for number, future in enumerate(futures) if future.cancel()}
        if running := [future for future in futures if not future.done()]:
            batch.cancelled.value = True
            concurrent.futures.wait(running, _GRACE_SECONDS)


def _on_map(mapper: Callable[..., Iterable[Parcel]], job: Job, batch: Batch) -> Parcels:
    count = 0
    try:
        with advice_on_pickling():
            parcels = iter(mapper(job, batch.orders))
            for parcel in parcels:
                if not isinstance(parcel, Parcel):
                    raise TypeError(
                        f"workers returned a {type(parcel).__name__} in place of a result. It must "
                        "act like map(), and wait for its results. For Dask, pass the Client."
                    )
                count += 1
                yield parcel
    except GeneratorExit:
        batch.cancelled.value = True
        # Other processes cannot be called off, so their values are paid for in any case.
        if not isinstance(parcel.outcome.error, KeyboardInterrupt):
            with suppress(Exception):
                deque(parcels, maxlen=0)
        raise
    finally:
        batch.cancelled.value = True  # a map that failed may have left threads at work
    if count != len(batch.orders):
        raise ValueError(
            f"workers returned {count} results for {len(batch.orders)} items. It must act like "
            "map()."
        )


def _on_cluster(client: Any, job: Job, batch: Batch) -> Parcels:
    distributed = sys.modules["distributed"]
    # The scheduler reruns whatever a lost worker held.
    futures = set(client.map(job, batch.orders, pure=False, key="monoquad"))
    try:
        for future in distributed.as_completed(list(futures), loop=client.loop):
            parcel = future.result()
            futures.remove(future)
            yield parcel
    finally:
        if futures:
            with suppress(Exception):  # the time is up, or the cluster is gone
                distributed.wait(list(futures), _GRACE_SECONDS)
            with suppress(Exception):
                client.gather([f for f in futures if f.status == "finished"], errors="skip")
                client.cancel(list(futures))


class _SharedFlag(ctypes.Structure):
    """A flag in shared memory.

    It is a type of our own because multiprocessing changes how the whole program pickles any type
    that it shares, and that must not happen to `ctypes.c_bool`.
    """

    _fields_ = (("value", ctypes.c_bool),)


# In a process of our own pool: its job, and the flag that tells it to stop.
_installed: tuple[Job, Any]


def _install(caller: bytes, cancelled: Any, started: Any) -> None:
    """Prepare a process of our own pool."""
    global _installed
    started.value = True
    _installed = loaded(caller), cancelled
    # Ctrl-C would kill an idle process, and with it the pool and the other processes' values.
    # Unlike SIG_IGN, a handler is not passed on to the programs that f runs.
    signal.signal(signal.SIGINT, lambda *_: None)


def _fulfil_installed(order: Order) -> Parcel:
    job, cancelled = _installed
    return job(replace(order, task=replace(order.task, cancelled=cancelled)))


@contextmanager
def _pool(caller: Caller, count: int) -> Iterator[Callable[[Batch], Parcels]]:
    import multiprocessing

    cancelled: Any = multiprocessing.RawValue(_SharedFlag)
    started: Any = multiprocessing.RawValue(_SharedFlag)
    # f goes to each process once, since it may hold a lot of data.
    pool = concurrent.futures.ProcessPoolExecutor(
        count, initializer=_install, initargs=(pickled(caller), cancelled, started)
    )

    def run(batch: Batch) -> Parcels:
        batch.cancelled, cancelled.value = cancelled, False
        return _on_executor(pool, _fulfil_installed, batch)

    try:
        yield run
    except concurrent.futures.BrokenExecutor as error:
        if not started.value:
            error.args = (_COULD_NOT_START,)
        raise
    finally:
        # One call may run for hours, and before Python 3.14 an executor cannot be told to stop it.
        for process in list(pool._processes.values()) if cancelled.value else ():
            process.kill()
        pool.shutdown(cancel_futures=True)
