"""Where chunks of calls run: here, in a pool of processes, through a map, or on a Dask cluster."""

import concurrent.futures
import ctypes
import os
import pickle
import signal
import sys
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeAlias

from .batch import Batch, Order, Parcel, fulfil
from .calls import Caller

Parcels: TypeAlias = Generator[Parcel, None, None]
Job: TypeAlias = Callable[[Order], Parcel]

# How long a run that ends early waits for the chunks that are under way.
_GRACE_SECONDS = 2.0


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
    job = partial(fulfil, caller)
    distributed = sys.modules.get("distributed")
    if distributed and isinstance(workers, distributed.Client):
        threads = sum(workers.nthreads().values())
        yield Workers(partial(_on_cluster, workers, job), max(threads, 1), caller)
    elif callable(workers):
        owner = getattr(workers, "__self__", None)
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


def _cannot_pickle(error: Exception) -> TypeError:
    return TypeError(
        f"f or its args cannot be pickled, so they cannot be sent to other processes ({error}). "
        "Define f with def at the top level of a module and pass its parameters in args=, or use "
        "threads: workers=concurrent.futures.ThreadPoolExecutor().map."
    )


@contextmanager
def _advice_on_pickling() -> Iterator[None]:
    try:
        yield
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        # f's own exceptions come back inside parcels, so this one is the map's.
        if "pickle" in str(error).lower() or "local object" in str(error):
            raise _cannot_pickle(error) from error
        raise


def _on_executor(executor: Any, job: Job, batch: Batch) -> Parcels:
    futures = []
    try:
        with _advice_on_pickling():
            for order in batch.orders:
                futures.append(executor.submit(job, order))
            for future in concurrent.futures.as_completed(futures):
                yield future.result()
    finally:
        if running := [future for future in futures if not (future.cancel() or future.done())]:
            batch.cancelled.value = True
            concurrent.futures.wait(running, _GRACE_SECONDS)


def _on_map(mapper: Callable[..., Iterable[Parcel]], job: Job, batch: Batch) -> Parcels:
    count = 0
    try:
        with _advice_on_pickling():
            parcels = iter(mapper(job, batch.orders))
            for parcel in parcels:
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
    """A type of our own, since sharing one changes how the whole program pickles it."""

    _fields_ = (("value", ctypes.c_bool),)


_installed: tuple[Caller, Any]


def _install(pickled: bytes, cancelled: Any) -> None:
    global _installed
    _installed = pickle.loads(pickled), cancelled
    # Ctrl-C would kill an idle process, and with it the pool and the other processes' values.
    # Unlike SIG_IGN, a handler is not passed on to the programs that f runs.
    signal.signal(signal.SIGINT, lambda *_: None)


def _fulfil_installed(order: Order) -> Parcel:
    caller, cancelled = _installed
    return fulfil(caller, replace(order, task=replace(order.task, cancelled=cancelled)))


@contextmanager
def _pool(caller: Caller, count: int) -> Iterator[Callable[[Batch], Parcels]]:
    import multiprocessing

    try:
        pickled = pickle.dumps(caller)
    except Exception as error:
        raise _cannot_pickle(error) from error
    cancelled: Any = multiprocessing.RawValue(_SharedFlag)
    # f goes to each process once, since it may hold a lot of data.
    pool = concurrent.futures.ProcessPoolExecutor(
        count, initializer=_install, initargs=(pickled, cancelled)
    )

    def run(batch: Batch) -> Parcels:
        batch.cancelled, cancelled.value = cancelled, False
        return _on_executor(pool, _fulfil_installed, batch)

    try:
        yield run
    finally:
        # One call may run for hours, and before Python 3.14 an executor cannot be told to stop it.
        for process in list(pool._processes.values()) if cancelled.value else ():
            process.kill()
        pool.shutdown(cancel_futures=True)
