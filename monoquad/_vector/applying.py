"""Applying the panels of a sketch to every component, with the rule and error of the family."""

from collections.abc import Iterator

import numpy as np

from .._core.numerics.floats import Floats
from .._core.records.panels import TO_COEFFICIENTS
from .._family import picked
from .._family.interpolants import Interpolants, nodes_of, scales_of
from .._family.open_ends import OpenEnds
from .._fit.rule import LATE, MULTIPLE, WEIGHTS
from .table import Table

# The first row takes a panel's values to its integral, and the others to its late coefficients.
_RULE = np.vstack([WEIGHTS, TO_COEFFICIENTS.T[LATE]])
# A power is fitted at these multiples of the distance from an open end at which the panels stop.
_RUNGS = np.array([256.0, 16.0, 1.0])
# The error of a remainder is this many times the doubt in it: the change from one pair of rungs to
# the next, or, where f has died away, the last distance times abs(f).
_MARGIN = 16


def on_panels(table: Table, panels: Interpolants) -> Iterator[tuple[np.ndarray, Floats, Floats]]:
    """Yield for each panel the integrals of the components, their errors, and those of abs(f)."""
    sums = np.empty((len(_RULE), table.size), complex if table.is_complex else float)
    for x, scales in zip(nodes_of(panels).T, scales_of(panels).T, strict=True):
        rule, magnitudes, sums[:] = _RULE * scales, np.zeros(table.size), 0.0
        for part, rows in table.blocks(x):
            for total, weights in zip(sums, rule[:, part], strict=True):
                total += weights @ rows
            magnitudes += rule[0, part] @ np.abs(rows)
        late = np.abs(sums[1])
        for coefficients in sums[2:]:  # one at a time, since there may be millions of components
            np.maximum(late, np.abs(coefficients), out=late)
        late *= 2 * MULTIPLE
        yield sums[0].copy(), late, magnitudes


def past_ends(table: Table, ends: OpenEnds) -> Iterator[tuple[np.ndarray, Floats]]:
    """Yield for each open end the integrals beyond the panels, and their errors.

    Where the sketch was extrapolated, each component is taken to follow a power of its own.
    """
    for row in range(ends.sign.size):
        end = picked(ends, np.array([row]))
        x = end.edge
        if end.remainder.item():
            x = np.append(end.at(end.covered * np.where(end.outward, 1 / _RUNGS, _RUNGS)[:-1]), x)
        distances = np.abs(x - end.origin)[:, None]
        areas = distances * np.concatenate([rows for _, rows in table.blocks(x)])
        if x.size == 1:
            yield np.zeros(1), _MARGIN * np.abs(areas[0])
            continue
        powers = np.log(areas[:-1] / areas[1:]) / np.abs(np.diff(np.log(distances), axis=0))
        rough, remainders = areas[-1] / powers
        errors = np.where(powers.real.min(axis=0) > 0, _MARGIN * np.abs(remainders - rough), np.inf)
        # A component that follows no power may have died away beside the others.
        has_died = np.abs(areas[-1]) <= np.abs(areas[0]) / 2
        fallback = np.where(has_died, _MARGIN * np.abs(areas[-1]), np.inf)
        yield np.where(errors < fallback, remainders, 0.0), np.fmin(errors, fallback)
