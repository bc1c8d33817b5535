"""`covering_number`."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._core.records.problem import Goal
from .._engine.driver import drive
from .._proof.covering import covering_bracket
from .arguments.scalars import at_least, real
from .arguments.settings import checked
from .arguments.signatures import AllOptions, Unpack

# The table is refined until its own boxes are this many times smaller in total than eps. Each box
# of the best cover then spans about as many rows.
_FINENESS = 64
# The default size of the table. It gives a tight bracket on covering numbers up to about 2,000.
_ROWS = 100_000
# The largest table that is allowed, since the time of the search grows in proportion to it.
_MOST_ROWS = 2_000_000


def covering_number(
    f: Callable[..., Any],
    a: float,
    b: float,
    eps: float,
    *,
    p: float = 1,
    **options: Unpack[AllOptions],
) -> tuple[int, int]:
    """Bracket the fewest boxes that cover the graph of f with a total size of at most eps.

    This is the box-covering number N_p(f, eps), in which boxes of widths w and heights h have the
    total size ``sum(w * h**p) ** (1 / p)``. No deterministic method can certify an Lp error of
    eps with fewer than ``N_p(f, 2 * eps) - 1`` evaluations: that is the paper's Theorem 1. If f
    is monotone, the bracket is proved.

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
    >>> monoquad.covering_number(lambda x: x, 0, 1, 0.03)
    (32, 34)
    """
    p, eps = at_least(p, "p", 1), at_least(eps, "eps", 0)
    if eps == 0:
        raise ValueError("eps must be positive: only a step function has a cover of size 0.")
    settings = checked(eps / _FINENESS, "greedybox", p, **{"max_nfev": _ROWS, **options})
    if settings.points is not None or settings.turns:
        raise ValueError("covering_number needs a monotone f. Apply it to one piece at a time.")
    settings = settings._replace(max_nfev=min(settings.max_nfev, _MOST_ROWS))
    if not math.isfinite(real(b, "The limit b") - real(a, "The limit a")) and a != b:
        raise ValueError("covering_number needs finite limits, a finite distance apart.")
    problem, calling = settings.problem(a, b, Goal(whole_boxes=True)), settings.calling(f)
    basis = drive(problem, calling).answer().basis
    if basis is None or basis.domain.ends:
        raise ValueError("covering_number needs f to be finite at both limits. Move them inwards.")
    with np.errstate(all="ignore"):
        if bracket := covering_bracket(basis.cover, eps, p):
            return bracket
    rows = basis.cover.x.size
    more = ", or raise max_nfev" if rows < _MOST_ROWS else ": no table may be larger"
    raise ValueError(
        f"A table of {rows} values does not cover f within eps={eps}, so the covering number may "
        f"be larger still. Raise eps{more}."
    )
