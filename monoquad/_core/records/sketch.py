"""What a picture of a run needs beyond its points: where its mass lies, and its panels."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...plot import _bulk, _Rectangles
from ..numerics.floats import Floats
from .cells import Cells, ends_of
from .cover import Cover
from .measure import LEBESGUE, BaseMeasure
from .panels import Panel, Panels, series

# A panel's curve has this many points between two nodes.
_SMOOTHNESS = 6
# The mass is judged from about this many points of a cover.
_ROWS = 2048


class Sketch(NamedTuple):
    """Under a measure, the `frame` is the range to show, and then its middle half."""

    frame: tuple[float, ...] | None = None
    measure: BaseMeasure = LEBESGUE
    panels: Sequence[Panel] = ()
    cells: Cells | None = None

    def rectangles(self) -> _Rectangles | None:
        """Return the cells of two variables."""
        if (cells := self.cells) is None:
            return None
        lo, hi = ends_of(cells.axes, cells.rows)
        is_uniform = tuple(axis.measure.uniform for axis in cells.axes)
        return _Rectangles(lo, hi, cells.mass, cells.low, cells.high, is_uniform)

    def curves(self) -> list[tuple[Floats, Floats]]:
        """Return points along each panel's polynomial."""
        curves, stack = [], Panels(self.measure, self.panels)
        for row, panel in enumerate(self.panels):
            steps = np.linspace(0, len(panel.x) - 1, _SMOOTHNESS * (len(panel.x) - 1) + 1)
            x = np.interp(steps, np.arange(len(panel.x)), sorted(panel.x))
            with np.errstate(all="ignore"):
                t, scales = stack.position(owners := np.full(x.size, row), x)
                curves.append((x, series(stack.coefficients, owners, t) / scales))
        return curves


def frame_by_mass(cover: Cover) -> tuple[float, ...] | None:
    """Return the range that holds nearly all of the mass and of the integral, and its middle."""
    if cover.x.size < 2:
        return None
    starts = np.arange(0, cover.x.size - 1, cover.x.size // _ROWS + 1)
    masses = cover.widths + cover.atoms[1:]
    masses[0] += cover.atoms[0]
    x = np.append(cover.x[starts], cover.x[-1])
    terms = masses * np.minimum(np.abs(cover.y[:-1]), np.abs(cover.y[1:]))
    of_mass, of_integral = (_bulk(x, np.add.reduceat(w, starts)) for w in (masses, terms))
    if of_mass is None or of_integral is None:
        return of_mass
    return min(of_mass[0], of_integral[0]), max(of_mass[1], of_integral[1]), *of_mass[2:]
