"""Points that are likely to land on a bump, a band or a disc, wherever people put one.

A run's own points gather where its cells have a rise. If the corners agree by accident, as round
limits often make them, there are next to none. These points ignore the cells, and are of three
kinds, which take turns:

1. by the measure itself;
2. under a distribution, with the normal scores stretched; between limits, crowded to the middle;
3. stretched further still; or crowded to the point that is nearest to zero.

People also put things at round numbers, and at their limits. So a lattice of those comes first.

The points are the same in every run, so they take no random numbers, and a resumed run knows them.
"""

import math
from collections.abc import Iterator
from itertools import cycle

import numpy as np

from .._core.numerics.floats import TINY, Floats, Indices, irregular
from .._core.records import Axis, Variable
from .directions import TAIL_SHARE

# The factor on the normal scores, for each kind of point. The second reaches events of one in a
# million, and the third those of one in 1e30.
_STRETCHES = (1.0, 2.5, 5.0)
# Crowded points come this many halvings nearer to their centre than the lesser of 1 and the length
# of the range. People's features are seldom much finer than their units, however wide the range.
_EXTRA_HALVINGS = 7
# A distribution is divided into intervals of at most this many normal scores. Within one, points
# follow the measure, so a wider one would leave its outer part bare.
_WIDEST_SCORES = 1.5
# A point may miss its level by this share of its interval. Any point will do as a check.
ROUGHLY = 0.02
# The primes whose square roots spread the points. Multiples of those roots are in step with no
# round number, nor with each other. 5 is left out, since `irregular` uses its root.
_PRIMES = np.array([2, 3, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41])
# The lattice lies beside the round numbers, by about this share of its step. Exactly on them, a
# formula may divide 0 by 0, and a comparison may go either way by rounding.
_BESIDE = 1e-5


def even_levels(variables: int, count: int) -> Floats:
    """Return levels that fill the unit cube evenly, in a row for each variable."""
    return np.asarray(np.sqrt(_PRIMES[:variables, None]) * np.arange(1, count + 1) % 1)


def centres(variables: tuple[Variable, ...], lo: Floats, hi: Floats) -> Floats:
    """Return the middle of the hull from lo to hi, and its point that is nearest to zero."""
    middle = np.array([variable.median for variable in variables]).clip(lo, hi)
    is_uniform = [variable.measure.uniform for variable in variables]
    return np.array([middle, np.where(is_uniform, np.clip(0.0, lo, hi), middle)])


def every_atom(variables: tuple[Variable, ...], lo: Floats, hi: Floats, most: int) -> Floats | None:
    """Return all the points from lo to hi that have mass, or None if there are over so many."""
    if any(variable.measure.atomless for variable in variables):
        return None
    columns = []
    for variable, start, stop in zip(variables, lo, hi, strict=True):
        # An interval that can be split holds two atoms at least, so halving finds them all.
        axis = Axis(variable)
        rows = axis.divided(start, stop, 0.0, most)
        if rows.size > most:
            return None
        columns.append(axis.lo[rows[axis.mass[rows] > 0]])
        most //= rows.size
    return _product(columns)


def _product(columns: list[Floats]) -> Floats:
    """Return a row for each way to take one value from every column."""
    return np.stack(np.meshgrid(*columns), axis=-1).reshape(-1, len(columns))


def lattice(variables: tuple[Variable, ...], lo: Floats, hi: Floats, most: int) -> Floats:
    """Return the finest lattice of round numbers from lo to hi that has at most so many points."""
    ladders = [
        _round_numbers(variable, start, stop, _BESIDE * math.sqrt(prime))
        for variable, start, stop, prime in zip(variables, lo, hi, _PRIMES, strict=False)
    ]
    columns = [next(ladder) for ladder in ladders]
    if math.prod(map(len, columns)) > most:
        return np.empty((0, len(variables)))
    # The variable with the fewest values is refined first, so that all end with about as many.
    unfinished = set(range(len(variables)))
    while unfinished:
        row = min(unfinished, key=lambda row: len(columns[row]))
        finer = next(ladders[row], None)
        if finer is None or math.prod(map(len, columns)) // len(columns[row]) * len(finer) > most:
            unfinished.remove(row)
        else:
            columns[row] = finer
    return _product(columns)


def _round_numbers(variable: Variable, lo: float, hi: float, beside: float) -> Iterator[Floats]:
    """Yield the two ends with ever more round numbers between, in steps such as 10, 5, 1 and 0.5.

    Each is moved by the share `beside` of the step. The steps end once they add no new point.
    """
    if not variable.measure.uniform:
        # The tails are left to the stretched points. A heavy one would make the lattice too coarse.
        levels = np.array([TAIL_SHARE, 1 - TAIL_SHARE])
        lo, hi = variable.quantiles(levels, TAIL_SHARE / 2).clip(lo, hi)
    step = 10 ** np.floor(np.log10(hi - lo))
    if not TINY < step < math.inf:
        yield np.array([lo])
        return
    size = 0
    for factor in cycle((2, 5)):
        inner = step * (np.floor(lo / step) + 1 + np.arange((hi - lo) // step + 1) + beside)
        x = np.concatenate([[lo + beside * step], inner[inner < hi], [hi - beside * step]])
        x = np.unique(variable.measure.snap(x, -math.inf).clip(lo, hi))
        if x.size <= size:
            return
        yield x
        size, step = x.size, step / factor


def scattered(variables: tuple[Variable, ...], lo: Floats, hi: Floats, count: int) -> Floats:
    """Return some points of the hull from lo to hi. A larger count begins with the same points."""
    x, numbers = even_levels(len(variables), count), np.arange(count)
    kinds, shared = numbers % len(_STRETCHES), irregular(count)
    for row, (variable, start, stop) in enumerate(zip(variables, lo, hi, strict=True)):
        if not variable.measure.uniform:
            x[row] = _stretched(variable, start, stop, x[row], kinds)
            continue
        # Half of the points come near in all the variables at once, as a small ball needs. In the
        # others each variable has a depth of its own, as a thin band needs.
        depths = np.where(numbers % 2, shared, math.sqrt(5 * _PRIMES[row]) * numbers % 1)
        x[row] = _crowded(start, stop, x[row], kinds, depths)
    return x.T


def _crowded(lo: float, hi: float, levels: Floats, kinds: Indices, depths: Floats) -> Floats:
    """Place points between limits, and draw those of the later kinds towards their centres."""
    x = lo + levels * (hi - lo)
    centre = np.where(kinds == 1, lo / 2 + hi / 2, min(max(lo, 0.0), hi))
    halvings = _EXTRA_HALVINGS + math.log2(max(hi - lo, 1.0))
    return np.where(kinds == 0, x, centre + (x - centre) * 2.0 ** (-halvings * depths)).clip(lo, hi)


def _stretched(variable: Variable, lo: float, hi: float, levels: Floats, kinds: Indices) -> Floats:
    """Place points under a distribution, each with the stretch of its kind.

    A level near 1 has too few digits for a far upper tail. So a level first picks one of some
    short intervals, and then a point within that.
    """
    from scipy.special import ndtr

    axis = Axis(variable)
    rows = axis.divided(lo, hi, _WIDEST_SCORES)
    scores = axis.scores_at_ends(rows)
    places = np.empty(levels.size)
    for kind, stretch in enumerate(_STRETCHES):
        shares = ndtr(scores / stretch)
        wanted = shares[0] + levels[kinds == kind] * (shares[-1] - shares[0])
        places[kinds == kind] = np.interp(wanted, shares, np.arange(shares.size))
    picked = np.minimum(places.astype(np.intp), rows.size - 1)
    return axis.points(rows[picked], places - picked, ROUGHLY)
