"""`Integrator`: ask and tell."""

from __future__ import annotations

import copy

import numpy as np
from numpy.typing import ArrayLike

from .._calling.values import Reader
from .._core.messages.errors import IntegrandError, NotMonotoneError, not_finite
from .._core.numerics.floats import Floats
from .._core.records import RAISE, Ledger, Result, Table, aligned
from .._engine.driver import reported
from .._engine.exchange import Exchange
from .._engine.judge import error_and_target, judge
from .._engine.plan import plan
from .arguments.arrays import column
from .arguments.keywords import generator
from .arguments.settings import checked
from .arguments.signatures import AllOptions, Method, Unpack
from .arguments.tolerances import Default, pop_integrate_tolerances
from .arguments.units import without_units

_ABOUT_CALLING = ("args", "vectorized", "workers", "callback", "progress")


class Integrator:
    """Integrate a monotone function whose values you supply, such as a batch job or an experiment.

    `ask` hands out points and `tell` takes their values, in any order and in parts. The points
    and the result are those of `integrate`. Where f has no value at a limit, tell NaN.

    Parameters
    ----------
    a, b, eps, method
        The limits, the absolute tolerance and the method, as in `integrate`.
    **options
        The keywords of `integrate`, but for those about calling f. ``max_batch`` caps the points
        from one `ask`. To go on in another process, save the result's ``points`` and ``values``,
        and pass them as ``initial``.

    Examples
    --------
    >>> import monoquad
    >>> job = monoquad.Integrator(0, 1, eps=1e-3)
    >>> while not job.done:
    ...     x = job.ask()
    ...     job.tell(x, x**2)
    >>> result = job.result()
    >>> print(f"{result:.4f} +- {result.error:.4f}")
    0.3333 +- 0.0010
    """

    def __init__(
        self,
        a: float,
        b: float,
        eps: float = Default(1e-6),
        method: Method = "greedybox",
        **options: Unpack[AllOptions],
    ) -> None:
        if unusable := [name for name in _ABOUT_CALLING if name in options]:
            raise TypeError(f"An Integrator never calls f, so {unusable[0]}= does not apply.")
        eps, rtol, goal = pop_integrate_tolerances(options, eps=eps)
        settings = checked(eps, method, rtol=rtol, **options)
        self._max_batch = settings.max_batch
        self._problem = settings._replace(rng=generator(settings.rng)).problem(a, b, goal)
        # A method cannot go on after it has refused a value, but it can be replayed.
        self._stream = copy.deepcopy(self._problem.rng)
        self._history: list[tuple[Floats, Floats]] = [(np.empty(0), np.empty(0))]
        self._reader = Reader()
        self._replay()

    def _replay(self, without: ArrayLike = ()) -> None:
        """Start again, and answer from the history, less the points `without`."""
        x, y = map(np.concatenate, zip(*self._history, strict=True))
        kept = ~np.isin(x, without)
        self._history = [(x[kept], y[kept])]
        self._told = Table().add(*self._history[0])
        ledger = Ledger(self._problem._replace(rng=copy.deepcopy(self._stream)))
        self._exchange = Exchange(ledger, plan(ledger))
        with np.errstate(all="ignore"):
            self._exchange.start()
            self._open_request()

    def _open_request(self) -> None:
        """Answer requests from the history, until one is left open."""
        while request := self._exchange.request:
            y, found = self._told.find(request.x)
            self._waiting = ~found
            if found.any():
                self._exchange.receive(np.flatnonzero(found), y[found], self._reader.ulp)
            if self._exchange.request is request:
                return

    def _take(self, x: Floats, y: Floats, ulp: float) -> None:
        request = self._exchange.request
        assert request is not None
        rows = np.searchsorted(request.x, x)
        with np.errstate(all="ignore"):
            self._exchange.receive(rows, y, ulp)
            self._waiting[rows] = False
            if self._exchange.request is not request:
                self._open_request()

    def __repr__(self) -> str:
        problem, request = self._problem, self._exchange.request
        with np.errstate(all="ignore"):
            answer = self._exchange.answer()
            error, target = error_and_target(problem, answer)
            status = judge(problem, answer).name
        rows: dict[str, object] = {
            "integral": 0.0 - answer.value if problem.reversed else answer.value,
            "error": f"{error:.3g}, for a tolerance of {target:.3g}",
            "told": self._exchange.ledger.nfev,
            "awaited": np.count_nonzero(self._waiting) if request else 0,
            "method": problem.method,
            "state": "running" if request else f"done, {status}",
        }
        return aligned("Integrator", rows)

    @property
    def done(self) -> bool:
        """Whether no more values are wanted. That alone is no success: see `result`."""
        return self._exchange.request is None

    def ask(self) -> Floats:
        """Return points whose values are wanted, the most useful first.

        Returns
        -------
        ndarray
            The points of the present batch that have not been told, so asking twice gives the
            same points. Empty once the run is done.
        """
        request = self._exchange.request
        if request is None:
            return np.empty(0)
        rows = request.order()
        return request.x[rows[self._waiting[rows]][: self._max_batch]]

    def tell(self, x: ArrayLike, y: ArrayLike) -> None:
        """Supply values for some or all of the points that were asked for.

        A call that raises takes none of its values. Near an open end or a turning point, a
        contradiction shows only once a batch is complete; its points are then asked for again.

        Parameters
        ----------
        x : array_like
            Points from `ask`, to the last bit.
        y : array_like
            The values of f there.

        Raises
        ------
        ValueError
            If a point is not awaited.
        IntegrandError
            If a value is not a finite real number, other than at or near an end.
        NotMonotoneError
            If the values contradict each other or earlier ones.
        """
        points = column(without_units(x, "x"), "x")
        if (size := len(y) if isinstance(y, list | tuple) else np.size(y)) != points.size:
            raise ValueError(f"x has {points.size} points but y has {size} values.")
        if not points.size:
            return
        reader = copy.copy(self._reader)
        values, ulp = reader.numbers(y, points), reader.ulp
        self._check(points, values, ulp)
        try:
            self._take(points, values.copy(), ulp)
        except (IntegrandError, NotMonotoneError) as error:
            self._replay(without=() if error.x is None else error.x)
            raise
        self._history.append((points, values.copy()))
        self._reader = reader

    def _check(self, x: Floats, y: Floats, ulp: float) -> None:
        """Refuse now what would otherwise fail when the batch completes, and blame a later part."""
        request = self._exchange.request
        if request is None:
            raise ValueError(f"x = {x[0]} was not asked for: the run is done. Call result().")
        rows = np.minimum(np.searchsorted(request.x, x), request.x.size - 1)
        awaited = (request.x[rows] == x) & self._waiting[rows]
        if not awaited.all():
            raise ValueError(
                f"x = {float(x[~awaited][0])!r} was not asked for, or has been told already. "
                "Pass back the points from ask(), with all their digits."
            )
        if np.unique(rows).size < rows.size:
            raise ValueError("A point appears twice in x. Tell each value once.")
        if request.on_failure is not RAISE:
            return
        if not (finite := np.isfinite(y)).all():
            raise not_finite(x[~finite][0], y[~finite][0])
        if not self._problem.turns:
            with np.errstate(all="ignore"):
                self._exchange.check_order(x, y, ulp)

    def result(self) -> Result:
        """Return the result from all the values told so far.

        Returns
        -------
        Result
            Its bracket is true at any time. Until the run is done its status is
            `Status.STOPPED`; a run that is done without success warns.
        """
        return reported(self._exchange.result())
