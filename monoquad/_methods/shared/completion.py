"""Finishing a fit that has given up on part of its range, as on a fine staircase.

Its resolved panels are kept, and the boxes outside them are halved until they meet the aim.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._core.numerics.floats import Floats
from ..._core.records import Cover, Ledger, Panel, Steps
from ..._fit import COST_OF_DRAWS, Fit, Reason, review
from ..._proof.fitted import outside_of
from .mesh import Mesh
from .norms import Norm
from .rounds import assess, halve, largest


@dataclass(frozen=True)
class _Outside(Norm):
    """The area of the boxes outside some panels.

    It counts their whole area, which is twice their error. That leaves half the room to the panels.
    """

    factor: float = 1.0
    panels: Sequence[Panel] = ()

    def sizes(self, cover: Cover) -> Floats:
        sizes, rows = np.zeros(cover.widths.size), outside_of(cover, self.panels)
        sizes[rows] = cover.areas[rows]
        return sizes


def completed(ledger: Ledger, fitted: Fit) -> Steps[Fit]:
    """Return a fit that holds, if boxes can do the rest for the cost of drawing on its panels."""
    if fitted.end not in (Reason.TOO_FINE, Reason.DOES_NOT_PAY) or not fitted.panels:
        return fitted
    mesh = Mesh(ledger, fitted.domain, fitted.cover, _Outside(panels=fitted.panels))
    left = assess(mesh, mesh.norm)
    if not (left and fitted.panel_error < left.room / 4):
        return fitted
    on_panels = np.sqrt(np.abs(mesh.cover.areas - left.sizes) / left.room).sum()
    ceiling = ledger.nfev + min(int(COST_OF_DRAWS * on_panels), ledger.remaining // 2)
    while left and ledger.nfev < ceiling:
        yield from halve(mesh, left, largest(mesh, left, ceiling - ledger.nfev))
        left = assess(mesh, mesh.norm)
    reviewed, _ = yield from review(ledger, fitted.domain, fitted.panels, 0.0, exact=True)
    return reviewed._replace(end=fitted.end) if left else reviewed
