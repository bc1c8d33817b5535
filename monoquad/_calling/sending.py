"""Sending f to another process, and saying what to do if it cannot go.

Pickle sends a function by its name. That fails here for a lambda, and fails there for a function
that the worker cannot import, such as one from a notebook. A worker of multiprocessing dies if it
cannot unpickle its task, which breaks its pool or hangs it. So f travels as bytes that we load
ourselves.
"""

from __future__ import annotations

import pickle
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from .batch import Order, Parcel
from .calls import Caller

_USE_THREADS = "or use threads: workers=concurrent.futures.ThreadPoolExecutor().map."


@dataclass(frozen=True)
class Job:
    """What a worker does with each order. If f could not be loaded, `caller` is the reason."""

    caller: Caller | str

    @classmethod
    def for_any_map(cls, caller: Caller) -> Job:
        """Return a job that survives the journey to a pool of multiprocessing.

        Other picklers are left alone, since those of Dask and joblib can send a lambda too.
        """
        from multiprocessing.reduction import ForkingPickler

        def reduce(job: Job) -> tuple[Any, ...]:
            return loaded, (bytes(ForkingPickler.dumps(job.caller)),)

        ForkingPickler.register(cls, reduce)
        return cls(caller)

    def __call__(self, order: Order) -> Parcel:
        if isinstance(self.caller, str):
            raise TypeError(
                f"The worker processes cannot load f or its args ({self.caller}). They cannot "
                "import what is defined in a notebook, at the prompt, by python -c or under "
                f'if __name__ == "__main__":. Move f into a module and import it, {_USE_THREADS}'
            )
        return Parcel(order.batch, order.number, order.task.done_by(self.caller))


def pickled(caller: Caller) -> bytes:
    """Return f and its arguments as bytes for `loaded`."""
    try:
        return pickle.dumps(caller)
    except Exception as error:
        raise _cannot_pickle(error) from error


def loaded(caller: bytes) -> Job:
    """In a worker, return the job for a pickled f. A failure is raised when the job is called."""
    try:
        return Job(pickle.loads(caller))
    except Exception as error:
        return Job(f"{type(error).__name__}: {error}")


@contextmanager
def advice_on_pickling() -> Iterator[None]:
    """Add a remedy to the error of a map that could not pickle f."""
    try:
        yield
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        # f's own exceptions come back inside parcels, so this one is the map's.
        is_of_pickle = "pickle" in str(error).lower() or "local object" in str(error)
        if is_of_pickle and _USE_THREADS not in str(error):
            raise _cannot_pickle(error) from error
        raise


def _cannot_pickle(error: Exception) -> TypeError:
    return TypeError(
        f"f or its args cannot be pickled, so they cannot be sent to other processes ({error}). "
        "Define f with def at the top level of a module and pass its parameters in args=, "
        + _USE_THREADS
    )
