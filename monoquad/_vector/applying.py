"""Applying the panels of a sketch to every component, with the rule and error of the family."""

from typing import NamedTuple

import numpy as np

from .._core.numerics.floats import Floats
from .._family.interpolants import RULE, Interpolants, nodes_of, scales_of
from .._family.open_ends import OpenEnds
from .._fit.rule import MULTIPLE
from .table import Table

# The rule is applied to this many components at once, so that the products take little memory.
_COLUMNS = 2**12
# A power is fitted at these multiples of the distance from an open end at which the panels stop.
_RUNGS = np.array([256.0, 16.0, 1.0])
# The error of a remainder is this many times the doubt in it: the change from one pair of rungs to
# the next, or, where f has died away, the last distance times abs(f).
_MARGIN = 16
# The rounding of an integral is this many times that of f, as a share of the integral of abs(f).
ROUNDINGS = 12


class Sums(NamedTuple):
    """For each component: its integral, its error, and the integral of its absolute value.

    `by_panels` has the limits, integrals and errors of each panel, if the cache had room for them.
    """

    integrals: np.ndarray
    errors: Floats
    magnitudes: Floats
    by_panels: list[tuple[float, float, np.ndarray, Floats]]


def applied(table: Table, panels: Interpolants, ends: OpenEnds) -> Sums:
    """Integrate every component. There may be millions, so the sums are made in place."""
    size, kind = table.size, complex if table.is_complex else float
    integrals, (errors, magnitudes) = np.zeros(size, kind), np.zeros((2, size))
    sums, by_panels = np.empty((len(RULE), size), kind), []
    has_room = 2 * panels.lo.size * integrals.nbytes <= table.cache_size
    for x, scales in zip(nodes_of(panels).T, scales_of(panels).T, strict=True):
        rule, sums[:] = RULE * scales, 0.0
        for part, rows in table.blocks(x):
            for start in range(0, size, _COLUMNS):
                columns = slice(start, start + _COLUMNS)
                sums[:, columns] += rule[:, part] @ rows[:, columns]
            magnitudes += rule[0, part] @ np.abs(rows)
        error = 2 * MULTIPLE * np.abs(sums[1:], out=sums[1:]).real.max(axis=0)
        integrals += sums[0]
        errors += error
        if has_room:
            by_panels.append((x[0], x[-1], sums[0].copy(), error))
    for row in range(ends.sign.size):
        remainders, doubts = _past_an_end(table, ends, row)
        integrals += remainders
        errors += doubts
    return Sums(integrals, errors + ROUNDINGS * table.ulp * magnitudes, magnitudes, by_panels)


def _past_an_end(table: Table, ends: OpenEnds, row: int) -> tuple[np.ndarray | float, Floats]:
    """Return the integrals beyond the panels at one open end, and their errors.

    Where the sketch was extrapolated, each component is taken to follow a power of its own.
    """
    x, origin = ends.edge[[row]], ends.origin[row]
    if ends.remainder[row]:
        x = origin + (x - origin) * (1 / _RUNGS if ends.outward[row] else _RUNGS)
    distances = np.abs(x - origin)[:, None]
    areas = distances * np.concatenate([rows for _, rows in table.blocks(x)])
    neglected = _MARGIN * np.abs(areas[-1])
    if not ends.remainder[row]:
        return 0.0, neglected
    powers = np.log(areas[:-1] / areas[1:]) / np.abs(np.diff(np.log(distances), axis=0))
    rough, remainders = areas[-1] / powers
    errors = np.where(powers.real.min(axis=0) > 0, _MARGIN * np.abs(remainders - rough), np.inf)
    # A component that follows no power may be neglected, but only if it is dying away.
    neglected[np.abs(areas[-1]) > np.abs(areas[0]) / 2] = np.inf
    return np.where(errors < neglected, remainders, 0.0), np.fmin(errors, neglected)
