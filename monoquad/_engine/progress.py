"""Progress bars, through the optional tqdm."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .exchange import Exchange
from .judge import error_and_target

# The least time between two updates of a bar. Each must sum the bracket, which is slow.
_REFRESH_SECONDS = 0.1


def new_bar(**options: Any) -> Any:
    """Return a tqdm bar, or explain how to get one."""
    try:
        from tqdm.auto import tqdm
    except ImportError as error:
        raise ImportError(
            "progress=True needs tqdm. Install it with `pip install tqdm`, or with monoquad's "
            "extra [progress]."
        ) from error
    return tqdm(**options)


@contextmanager
def progress_bar(exchange: Exchange, enabled: bool) -> Iterator[Callable[[], None]]:
    """Provide a function to call whenever values have come in."""
    if not enabled:
        yield lambda: None
        return
    ledger, problem, due = exchange.ledger, exchange.ledger.problem, 0.0

    def show(always: bool = False) -> None:
        nonlocal due
        if always or time.monotonic() >= due:  # summing the bracket is too slow to do every time
            with np.errstate(all="ignore"):
                error, target = error_and_target(problem, exchange.answer())
            bar.set_postfix_str(f"error {error:.2e}, target {target:.2e}", refresh=False)
            bar.update(ledger.nfev - bar.n)
            due = time.monotonic() + _REFRESH_SECONDS

    total = problem.max_nfev if problem.fixed_budget else None
    with new_bar(desc=problem.method, unit=" values", total=total) as bar:
        yield show
        show(always=True)
