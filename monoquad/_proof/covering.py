"""Bounds on the fewest boxes that cover a graph. See "Covering numbers"."""

import numpy as np

from .._core.numerics.floats import EPS, norm
from .._core.records.cover import Cover
from .approximation import envelopes, lp_sizes
from .bracket import value_noise
from .partition import Edges


def covering_bracket(cover: Cover, eps: float, p: float) -> tuple[int, int] | None:
    """Return the bounds, or None if not even the whole cover has a size within eps."""
    if cover.x.size < 2 or not (cover.widths.any() or cover.atoms[1:-1].any()):
        return 1, 1
    # The mass before each point, and up to and including it.
    through = np.cumsum(np.append(0.0, cover.widths) + cover.atoms)
    before = np.append(0.0, through[:-1] + cover.widths)
    absolute, relative = value_noise(cover)
    y = cover.y if cover.y[-1] >= cover.y[0] else -cover.y
    lowest, highest = envelopes(y, absolute + relative * np.abs(y))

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
    guess = max(cover.x.size * norm(lp_sizes(cover, p), p) / eps, 1.0)

    # Edges at the points of the table give true covers.
    exact = Edges(before + mass_error, highest, through, lowest, p)
    if not (upper := exact.fewest(budget * (1 - 1e-9), guess)):
        return None
    # For the lower bound, any edge lies in some [x[k], x[k + 1]). The box before it has then surely
    # passed x[k], with f at y[k - 1] or more; the box after it has surely begun by x[k + 1].
    relaxed = Edges(
        before - mass_error,
        np.append(lowest[0], lowest[:-1]),
        np.append(before[1:], through[-1]),
        np.append(highest[1:], highest[-1]),
        p,
    )
    lower = relaxed.fewest(budget * (1 + 1e-9), upper[1])
    return lower[0] if lower else 1, upper[1]
