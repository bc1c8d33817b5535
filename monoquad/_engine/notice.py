"""The notices that tell why a run is slow. They are logged, since a warning could be an error."""

import logging
import math
import time
from contextvars import ContextVar

import numpy as np

from .._calling.calling import Calling
from .._calling.integrand import Integrand
from .._core.messages.entry import first_outside
from .._core.records.problem import Problem, can_be_iterated
from .exchange import Exchange
from .judge import predicted_count

# How long a run takes before the notice is given.
PATIENCE_SECONDS = 10.0
# No notice is given if the values to come are under this share of those so far. To stop and follow
# its advice would then save little.
_WORTH_STOPPING = 1 / 4
# The seconds that scalar calls may take to confirm arrays, before the user is told of them.
_SLOW_CONFIRMING = 3.0
# The file and line of each call that has had its notice, so that a loop gets only one.
_told: set[tuple[str, int]] = set()
# Whether the runs are ones that the user did not ask for, as in an audit.
unasked = ContextVar("unasked", default=False)


class Notice:
    """Logs the notice at the first check after PATIENCE_SECONDS, if much work is left."""

    __slots__ = ("_due",)

    def __init__(self) -> None:
        self._due = time.monotonic() + PATIENCE_SECONDS

    def check(self, exchange: Exchange, integrand: Integrand) -> None:
        if time.monotonic() < self._due:
            return
        spent, left = self.counts(exchange)
        # The run should end soon. That forecast may be wrong, so check again later.
        if left < _WORTH_STOPPING * spent:
            self._due = time.monotonic() + PATIENCE_SECONDS
            return
        self._due = math.inf
        _tell(
            f"has taken {spent:,} evaluations so far, and about {left:,} remain. A proof needs "
            f"that many. {_advice(exchange.ledger.problem, integrand)} To watch it, pass "
            "progress=True."
        )

    def counts(self, exchange: Exchange) -> tuple[int, int]:
        """Return the values so far, and a round number for those to come."""
        ledger, request = exchange.ledger, exchange.request
        assert request is not None
        left = float(len(request.points) - exchange.pending().y.size)
        if request.following is None:
            with np.errstate(all="ignore"):
                left = max(left, predicted_count(ledger, exchange.answer()) - ledger.nfev)
        left += request.following or 0
        return ledger.nfev, int(float(f"{max(min(left, ledger.remaining), 1):.2g}"))


def tell_of_scalar_calls(seconds: float) -> None:
    """Log a notice if the scalar calls that confirm arrays have taken some seconds."""
    if seconds > _SLOW_CONFIRMING:
        _tell(
            f"has spent {seconds:.0f} s on scalar calls, which confirm that f gives the same on "
            "arrays. If you know that it does, pass vectorized=True."
        )


def _tell(news: str) -> None:
    """Log something about the user's integral, unless that call has had a notice already."""
    frame, level = first_outside("monoquad")
    if (site := (frame.f_code.co_filename, frame.f_lineno)) not in _told and not unasked.get():
        _told.add(site)
        logging.getLogger("monoquad").warning(
            "The integral at %s:%d %s", *site, news, stacklevel=level
        )


def _advice(problem: Problem, integrand: Integrand) -> str:
    """Return the remedies that have not been taken."""
    remedies = ["let f take NumPy arrays"] * (not integrand.takes_arrays) + ["loosen the tolerance"]
    if can_be_iterated([variable.measure for variable in problem.variables]):
        remedies.append('pass method="chebyshev", which estimates the error from far fewer')
    advice = f"To speed it up, {', or '.join(remedies)}."
    if integrand.overflow.nested:
        advice += (
            " This f calls quad itself. If the inner function is monotone in each variable, "
            "monoquad.nquad takes them all at once."
        )
    return advice


def notice_for(problem: Problem, calling: Calling) -> Notice | None:
    """Return a notice, unless its advice has been taken already."""
    return None if problem.method == "chebyshev" or calling.progress else Notice()
