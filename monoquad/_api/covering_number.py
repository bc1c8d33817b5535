"""`covering_number`."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._core.bracket import value_noise
from .._core.cover import Cover
from .._core.errors import NotMonotoneError
from .._core.floats import EPS
from .._core.norms import LpNorm
from .._core.partition import Cuts
from .._engine.driver import drive
from .options import Goal, at_least, new_run, take_calling

# The table's own boxes total this much less than eps, which leaves about as many rows to a box.
_FINENESS = 64
_ROWS, _MOST_ROWS = 100_000, 2_000_000


def covering_number(
    f: Callable[..., Any], a: float, b: float, eps: float, *, p: float = 1, **options: Any
) -> tuple[int, int]:
    """Bracket the fewest boxes that cover the graph of f with a total size of at most eps.

    This is the box-covering number N_p(f, eps), in which boxes of widths w and heights h have the
    total size ``sum(w * h**p) ** (1 / p)``. No deterministic method can certify an Lp error of
    eps with fewer than ``N_p(f, 2 * eps) - 1`` values. If f is monotone, the bracket is proved.

    Parameters
    ----------
    f : callable
        A monotone function, finite at both limits.
    a, b : float
        Finite limits.
    eps : float
        The total size; positive.
    p : float, optional
        The exponent: finite, and at least 1.
    **options
        Other keywords of `integrate`, such as ``measure``. ``max_nfev`` caps the table of values,
        by default at 100,000 and in any case at 2,000,000. The bracket is tight while the table
        is some 50 times the answer. The time is about proportional to the table.

    Returns
    -------
    low, high : int
        Bounds on N_p(f, eps).

    Raises
    ------
    ValueError
        If not even the whole table has a size within eps.

    Examples
    --------
    The diagonal needs ``ceil(1 / eps)`` boxes:

    >>> import monoquad
    >>> low, high = monoquad.covering_number(lambda x: x, 0, 1, 0.03)
    >>> low <= 34 <= high < 1.25 * low
    True
    """
    p, eps = at_least(p, "p", 1), at_least(eps, "eps", 0)
    if eps == 0:
        raise ValueError("eps must be positive: only a step function has a cover of size 0.")
    if options.get("points") is not None or options.get("turns"):
        raise ValueError("covering_number needs a monotone f. Apply it to one piece at a time.")
    options.setdefault("max_nfev", _ROWS)
    calling = take_calling(f, options)
    run = new_run(a, b, eps / _FINENESS, "greedybox", Goal(p=p), **options)
    if math.isinf(run.settings.hi - run.settings.lo):
        raise ValueError("covering_number needs finite limits, a finite distance apart.")
    norm, rows = LpNorm(p, factor=1.0), min(run.settings.max_nfev, _MOST_ROWS)
    run.settings = replace(run.settings, norm=norm, max_nfev=rows)
    try:
        drive(run, calling)
    except NotMonotoneError as error:
        error.args = (f"{str(error).partition('. If')[0]}. Apply it to one piece at a time.",)
        raise
    if run.open_ended or not run.surveyed:
        raise ValueError("covering_number needs f to be finite at both limits. Move them inwards.")
    with np.errstate(all="ignore"):
        return _bracket(run.cover, eps, norm)


def _bracket(cover: Cover, eps: float, norm: LpNorm) -> tuple[int, int]:
    p = norm.power
    if cover.x.size < 2 or not (cover.widths.any() or cover.atoms[1:-1].any()):
        return 1, 1
    # The mass before each point, and up to and including it.
    through = np.cumsum(np.append(0.0, cover.widths) + cover.atoms)
    before = np.append(0.0, through[:-1] + cover.widths)
    absolute, relative = value_noise(cover)
    y = cover.y if cover.y[-1] >= cover.y[0] else -cover.y
    noise = absolute + relative * np.abs(y)
    lowest = np.maximum.accumulate(y - noise)
    highest = np.minimum.accumulate((y + noise)[::-1])[::-1]

    # In units of the whole box, so that no power overflows.
    mass, height = through[-1], max(highest[-1] - lowest[0], eps * EPS)
    budget = float(np.float64(eps / height) ** p / mass)
    if budget >= 2:
        return 1, 1
    if budget < 1e-290:
        raise ValueError(f"eps ** p underflows for eps={eps} and p={p}. Raise eps, or lower p.")
    mass_error = cover.x.size * EPS + 2 * float(cover.measure.doubt(cover.x).max()) / mass
    through, before = through / mass, before / mass
    lowest, highest = lowest / height, highest / height
    # The size of a cover falls in inverse proportion to its count.
    guess = max(cover.x.size * norm.error(norm.sizes(cover)) / eps, 1.0)

    # Cutting at the table's points gives true covers.
    exact = Cuts(before + mass_error, highest, through, lowest, p)
    if not (upper := exact.fewest(budget * (1 - 1e-9), guess)):
        more = ", or raise max_nfev" if cover.x.size < _MOST_ROWS else ": no table may be larger"
        raise ValueError(
            f"A table of {cover.x.size} values does not cover f within eps={eps}, so the covering "
            f"number may be larger still. Raise eps{more}."
        )
    # Any cut lies in some [x[k], x[k + 1]). The box before it has then surely passed x[k], with f
    # at y[k - 1] or more; the box after it has surely begun by x[k + 1].
    relaxed = Cuts(
        before - mass_error,
        np.append(lowest[0], lowest[:-1]),
        np.append(before[1:], through[-1]),
        np.append(highest[1:], highest[-1]),
        p,
    )
    lower = relaxed.fewest(budget * (1 + 1e-9), upper[1])
    return lower[0] if lower else 1, upper[1]
