"""Where chunks of calls run: here, in a pool of processes, through a map, or on a Dask cluster."""

import os
import pickle
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import as_completed
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

from .calls import Caller, Outcome, Task

Numbered: TypeAlias = Iterable[tuple[int, Outcome]]


@dataclass(frozen=True)
class Workers:
    """`run` yields each task's number and outcome, in any order, with `count` at work at once."""

    run: Callable[[list[Task]], Numbered]
    count: int


class RemoteTracebackError(Exception):
    """Holds the traceback of an exception in a worker, as the cause of that exception."""


@dataclass(frozen=True)
class _Remote:
    """Calls f in another process, from which a traceback can only come back as text."""

    caller: Caller
    home: int

    def __call__(self, task: Task) -> Outcome:
        outcome = self.caller(task)
        if outcome.error and os.getpid() != self.home:
            outcome.trace = "".join(traceback.format_exception(outcome.error))
        return outcome


_installed: _Remote


def _install(pickled: bytes) -> None:
    global _installed
    _installed = pickle.loads(pickled)


def _call_installed(task: Task) -> Outcome:
    return _installed(task)


def _cannot_pickle(error: Exception) -> TypeError:
    return TypeError(
        f"f or its args cannot be pickled, so they cannot be sent to other processes ({error}). "
        "Define f with def at the top level of a module and pass its parameters in args=, or use "
        "threads: workers=concurrent.futures.ThreadPoolExecutor().map."
    )


def _cpu_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def open_workers(caller: Caller, workers: Any) -> Iterator[Workers | None]:
    """Provide the workers that `workers=` asks for, or None to work in this process."""
    remote = _Remote(caller, os.getpid())
    distributed = sys.modules.get("distributed")
    if distributed and isinstance(workers, distributed.Client):
        threads = sum(workers.nthreads().values())
        yield Workers(partial(_on_cluster, workers, remote), max(threads, 1))
    elif callable(workers):
        # A map does not say how wide it is. Small chunks cost little if it is narrower.
        yield Workers(partial(_on_map, workers, remote), max(_cpu_count(), 8))
    elif workers == 1:
        yield None
    else:
        count = _cpu_count() if workers == -1 else int(workers)
        with _pool(remote, count) as run:
            yield Workers(run, count)


@contextmanager
def _pool(remote: _Remote, count: int) -> Iterator[Callable[[list[Task]], Numbered]]:
    from concurrent.futures import ProcessPoolExecutor

    try:
        pickled = pickle.dumps(remote)
    except Exception as error:
        raise _cannot_pickle(error) from error
    # f goes to each process once, since it may hold a lot of data.
    pool = ProcessPoolExecutor(count, initializer=_install, initargs=(pickled,))

    def run(tasks: list[Task]) -> Numbered:
        numbers = {pool.submit(_call_installed, task): n for n, task in enumerate(tasks)}
        return ((numbers[future], future.result()) for future in as_completed(numbers))

    try:
        yield run
    except BaseException:
        # A chunk may run for hours, and before Python 3.14 an executor cannot be told to stop it.
        for process in list(pool._processes.values()):
            process.kill()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _on_map(
    mapper: Callable[..., Iterable[Outcome]], remote: _Remote, tasks: list[Task]
) -> Numbered:
    count = 0
    try:
        for count, outcome in enumerate(mapper(remote, tasks), start=1):
            yield count - 1, outcome
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        # f's own exceptions come back inside outcomes, so this one is the map's.
        if "pickle" in str(error).lower() or "local object" in str(error):
            raise _cannot_pickle(error) from error
        raise
    if count != len(tasks):
        raise ValueError(
            f"workers returned {count} results for {len(tasks)} items. It must act like map()."
        )


def _on_cluster(client: Any, remote: _Remote, tasks: list[Task]) -> Numbered:
    # The scheduler reruns whatever a lost worker held.
    futures = client.map(remote, tasks, pure=False, key="monoquad")
    numbers = {future.key: number for number, future in enumerate(futures)}
    try:
        for future in sys.modules["distributed"].as_completed(futures, loop=client.loop):
            yield numbers[future.key], future.result()
    finally:
        if unfinished := [future for future in futures if not future.done()]:
            client.cancel(unfinished)
