"""`crossing` and `Crossing`."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._calling.calls import Caller
from .._calling.workers import open_workers
from .._core.messages.statuses import warn
from .._core.numerics.floats import Floats
from .._core.records.result import Status, _Number, aligned
from .._core.stored.migration import State, upgraded, versioned
from .._crossing.history import History
from .._crossing.run import Run
from .._crossing.steering import best_guess
from .._engine.driver import attach_partial
from .._engine.progress import new_bar
from ..plot import _draw_crossing, _takes_axes
from .arguments.crossing import check_same, check_simulation, question_of
from .arguments.keywords import CHECKS, generator
from .arguments.scalars import at_least
from .arguments.signatures import Seed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The default budget of a run with no tolerance, which spends all of it. It places the crossing of a
# smooth mean to within a few hundredths of the range over which that rises.
_FIXED_BUDGET = 10_000
# The default budget of a run with a tolerance. It is that of `integrate`.
_MOST_OUTCOMES = 10_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Crossing(_Number):
    """Where a mean crosses a level, with an interval. It unpacks as ``(x, error)``.

    Attributes
    ----------
    x : float
        The middle of the interval, or with ``integer=True`` an int next to it. If the interval has
        only one finite end, it is that end; if it has none, NaN.
    estimate : float
        The best guess, within the interval; with ``integer=True`` an int. It rests on a model of
        the mean, and proves nothing. On a small budget it is much nearer to the crossing than `x`.
    lower, upper : float
        The interval, which holds the crossing except with probability `risk`. An end is infinite
        while the crossing may lie beyond that limit.
    error : float
        The distance from `x` to the further end.
    risk : float
        The probability that any interval of the run, or of one that goes on from it, is wrong.
    nfev : int
        The number of outcomes that this call took.
    points, counts, means : ndarray
        The distinct points, ascending; the number of outcomes at each; and their mean. They include
        those of ``initial``.
    success : bool
        Whether the status is ``Status.CONVERGED``.
    status : Status
        Why the run ended.
    message : str
        What happened, and what to do about it.

    Examples
    --------
    >>> import monoquad
    >>> found = monoquad.crossing(lambda x, rng: rng.random() < x**2, 0, 1, 0.25, rng=0)
    >>> x, error = found
    >>> print(f"{x:.2f} +- {error:.2f}, from {found.counts.sum()} outcomes")
    0.49 +- 0.03, from 10000 outcomes
    """

    _answer = "x"

    x: float
    lower: float
    upper: float
    nfev: int
    status: Status
    message: str
    _history: History

    def __getstate__(self) -> State:
        state = {**vars(self), "status": int(self.status)}
        return versioned(history=state.pop("_history").stored(), **state)

    def __setstate__(self, state: State) -> None:
        state = upgraded("Crossing", state)
        history = History.restored(state.pop("history"))
        vars(self).update(state, status=Status(state["status"]), _history=history)

    @property
    def error(self) -> float:
        """The distance from `x` to the further end of the interval."""
        if math.isinf(self.upper - self.lower):
            return math.inf
        return max(self.x - self.lower, self.upper - self.x)

    @property
    def estimate(self) -> float:
        """The best guess at the crossing, within the interval. It is `x` if there is no better."""
        with np.errstate(under="ignore", over="ignore"):
            guess, question = best_guess(self._history), self._history.question
        if math.isnan(guess) or self.status is Status.NOT_RANDOM:
            return self.x
        if question.integer:  # the first integer from a that is past the guess
            guess = math.ceil(guess) if question.a < question.b else math.floor(guess)
        return min(max(guess, self.lower), self.upper)

    @property
    def risk(self) -> float:
        """The probability that any interval of the run is wrong."""
        return self._history.question.risk

    @property
    def success(self) -> bool:
        """Whether the status is `Status.CONVERGED`."""
        return self.status is Status.CONVERGED

    @property
    def points(self) -> Floats:
        """The distinct points at which outcomes were drawn, ascending."""
        return self._history.evidence.points[self._history.counts > 0]

    @property
    def counts(self) -> NDArray[np.int64]:
        """The number of outcomes at each point."""
        counts = self._history.counts
        return np.array(counts[counts > 0], dtype=np.int64)

    @property
    def means(self) -> Floats:
        """The mean of the outcomes at each point."""
        history = self._history
        low, high = history.question.bounds
        return low + (high - low) * (history.sums[history.counts > 0] / self.counts)

    def __repr__(self) -> str:
        rows: dict[str, object] = {
            "x": self.x,
            "error": f"{self.error:.3g}",
            "estimate": self.estimate,
            "lower": self.lower,
            "upper": self.upper,
            "risk": self.risk,
            "nfev": self.nfev,
            "status": self.status.name,
            "message": self.message,
        }
        return aligned("Crossing", rows)

    @_takes_axes
    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the means near the crossing, the level and the interval. Needs matplotlib.

        The area of a mark grows with the number of outcomes at its point.
        """
        level, interval = self._history.question.level, (self.lower, self.upper)
        return _draw_crossing(self.points, self.counts, self.means, level, interval, ax)


def crossing(
    f: Callable[..., Any],
    a: float,
    b: float,
    level: float,
    *,
    xtol: float = 0.0,
    bounds: tuple[float, float] = (0, 1),
    integer: bool = False,
    risk: float = 0.01,
    max_nfev: int | None = None,
    args: Any = (),
    rng: Seed = None,
    vectorized: bool = False,
    workers: Any = 1,
    initial: Crossing | None = None,
    callback: Callable[[Crossing], object] | None = None,
    progress: bool = False,
) -> Crossing:
    """Find where the mean of a random f crosses a level: a sample size, a dose, a critical load.

    The crossing is the first point from `a` at which the mean has reached `level`. If the mean is
    monotone, either way, and the outcomes are independent, then except with probability `risk` the
    crossing lies in the interval at every moment of the run. So you may stop, look and go on. If
    the outcomes show that those assumptions fail, the call raises.

    Parameters
    ----------
    f : callable
        ``f(x, rng, *args)`` returns one random outcome, such as True or False. It should draw from
        ``rng``, a `numpy.random.Generator`.
    a, b : float
        Finite limits, in either order.
    level : float
        The mean to reach, strictly within `bounds`.
    xtol : float, optional
        The run ends when ``upper - lower <= 2 * xtol``. By default it spends its budget.
    bounds : (float, float), optional
        The least and the greatest possible outcome.
    integer : bool, optional
        Whether x is a whole number. Then f is given ints.
    risk : float, optional
        The probability with which the interval may be wrong.
    max_nfev : int, optional
        The most outcomes that this call takes. By default 10,000, or with `xtol` ten million.
    rng : int, SeedSequence or Generator, optional
        The source of f's generators. A seed gives the same bits with any `workers`.
    vectorized : bool, optional
        If True, x is an array with an entry for each outcome, and f must draw for each entry.
    workers : int, callable or dask.distributed.Client, optional
        As in `integrate`. A batch has work for at most 32.
    initial : Crossing, optional
        A result to go on from, at no further risk. It must be of the same f and `args`, which
        cannot be fully checked, and have the same limits, `level`, `bounds`, `integer` and `risk`.
        The new outcomes are fresh, even with the same seed.
    args, callback, progress
        As in `integrate`. The callback gets the `Crossing` so far.

    Returns
    -------
    Crossing
        The point, its interval, and the means that were seen.

    Raises
    ------
    NotMonotoneError
        If no monotone mean explains the outcomes, those of `initial` included.
    IntegrandError
        If an outcome is NaN or outside `bounds`, or f is seen to share or repeat its draws.

    Warns
    -----
    scipy.integrate.IntegrationWarning
        If `xtol` was not met, if the level was not shown to be crossed between the limits, or if f
        does not seem to be random.

    Notes
    -----
    Any exception that ends a run, Ctrl-C included, has the `Crossing` so far as its attribute
    ``partial_result``. Pass that as `initial` to go on. Each outcome that was under way counts as
    a lost bet, so the interval holds even if failures depend on the outcome, as timeouts may.

    Examples
    --------
    The fewest people among whom two share a birthday more often than not, which is 23:

    >>> import monoquad
    >>> def share_a_birthday(people, rng):
    ...     return len(set(rng.integers(365, size=people).tolist())) < people
    >>> found = monoquad.crossing(share_a_birthday, 2, 365, 0.5, xtol=1, integer=True, rng=0)
    >>> found.lower, found.upper
    (22, 24)
    """
    question = question_of(a, b, level, bounds, integer, risk)
    caller = Caller(f, CHECKS["args"](args))
    check_simulation(f, caller.args)
    xtol = at_least(xtol, "The tolerance xtol", 0)
    if max_nfev is None:
        max_nfev = _MOST_OUTCOMES if xtol else _FIXED_BUDGET
    budget, by_arrays = CHECKS["max_nfev"](max_nfev), bool(CHECKS["vectorized"](vectorized))
    workers, callback = CHECKS["workers"](workers), CHECKS["callback"](callback)
    if initial is None:
        history = History.empty(question)
    elif isinstance(initial, Crossing):
        history = initial._history
        check_same(question, history.question)
        if initial.status is Status.NOT_RANDOM:
            raise ValueError(
                "The outcomes of initial did not seem to be independent, and would void the "
                "interval. Leave initial out to start afresh."
            )
    else:
        raise TypeError(f"initial must be a Crossing, not {type(initial).__name__}.")

    run = Run(history, xtol, budget, int.from_bytes(generator(rng).bytes(16), "little"))
    try:
        shown = {"desc": "crossing", "unit": " outcomes", "total": None if xtol else budget}
        watching = new_bar(**shown) if progress else nullcontext()
        with watching as bar, open_workers(caller, workers) as pool:
            while run.advance(caller, by_arrays, pool) and _tell(run, bar, callback):
                pass
        found = _so_far(run)
        if found.status not in (Status.CONVERGED, Status.STOPPED):
            warn(found.message)
    except BaseException as error:
        attach_partial(error, lambda: _so_far(run))
        raise
    return found


def _tell(run: Run, bar: Any, callback: Callable[[Crossing], object] | None) -> bool:
    """Show the user a batch that has ended, and say whether to go on."""
    if bar is not None:
        lower, upper = run.verdict()[:2]
        bar.set_postfix_str(f"from {lower:.6g} to {upper:.6g}", refresh=False)
        bar.update(run.nfev - bar.n)
    try:
        if callback is not None:
            callback(_so_far(run))
    except StopIteration:
        return False
    return True


def _so_far(run: Run) -> Crossing:
    lower, upper, status, message = run.verdict()
    question = run.history.question
    if question.integer:
        lower, upper = (int(end) if math.isfinite(end) else end for end in (lower, upper))
    if math.isinf(upper - lower):
        x = next(filter(math.isfinite, (lower, upper)), math.nan)
    elif question.integer:
        # Of two middles, the one further from a is the likelier to have reached the level.
        x = (lower + upper + (question.a < question.b)) // 2
    else:
        x = lower + (upper - lower) / 2
    return Crossing(x, lower, upper, run.nfev, status, message, run.history)
