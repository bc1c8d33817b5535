"""The boxes that a method is refining. They are its own, and it hands back only an Answer."""

from collections.abc import Callable

import numpy as np

from ..._core.numerics.floats import Floats, Indices
from ..._core.records import NO_VALUES, ContradictionError, Cover, Domain, Grid, Ledger, Table
from ..._core.records.answer import Answer, Bracket, Claim, Stop
from ..._core.records.request import MARK, RAISE, OnFailure, Request, Steps
from ..._proof.bracket import enclose
from ..._survey.covers import check_finite, cover_of
from .conclusion import conclude
from .norms import Norm, norm_of

# The points to which a cover is thinned when memory has run out. So few should still fit.
_LAST_POINTS = 2**16


class Mesh:
    """A `cover` that grows, and perhaps a `grid` of strips within its boxes.

    `claims` are estimates that may beat its bracket, and `unproved` a fit that has no proof.
    """

    def __init__(
        self, ledger: Ledger, domain: Domain, cover: Cover | None = None, norm: Norm | None = None
    ) -> None:
        self.ledger, self.domain = ledger, domain
        self.problem, self.measure = ledger.problem, ledger.problem.measure
        self.norm = norm or norm_of(ledger.problem)
        self.cover = cover or cover_of(ledger, domain)
        self.grid: Grid | None = None
        self.claims: tuple[Claim, ...] = ()
        self.unproved: Claim | None = None
        # Once a box between adjacent doubles has turned up, such boxes are set aside.
        self.met_stuck_box = False
        # The bracket that was summed last, and if the boxes are still the same, how many blocks
        # of a grid it took in.
        self.last_bracket: Bracket | None = None
        self._bracketed: int | None = None
        self._outside_the_cover = NO_VALUES

    @property
    def remaining(self) -> int:
        return self.ledger.remaining

    def bracket(self) -> Bracket:
        """Return the bracket on the integral over the present boxes."""
        state = self.grid.recorded if self.grid else 0
        if self.last_bracket is None or self._bracketed != state:
            self.last_bracket, self._bracketed = enclose(self.cover, self.grid), state
        return self.last_bracket

    def request(
        self, x: Floats, on_failure: OnFailure = RAISE, priority: Callable[[], Floats] | None = None
    ) -> Request:
        """Return a request for values that this mesh will keep."""
        return Request(x, on_failure, priority=priority, holder=self, present=self._present)

    def split(
        self, boxes: Indices, x: Floats, priority: Callable[[], Floats] | None = None
    ) -> Steps[Floats]:
        """Get values at ascending points inside `boxes`, and split the boxes there."""
        if not x.size:
            return x
        y = yield self.request(x, self.ledger.inside, priority)
        try:
            if self.ledger.inside is MARK:
                check_finite(self.ledger, self.domain, x, y)
            self.insert(boxes, x, y)
        except ContradictionError:
            self._outside_the_cover = self._outside_the_cover.add(x, y.copy())
            raise
        return y

    def insert(self, boxes: Indices, x: Floats, y: Floats) -> None:
        """Split boxes at points whose values have come in."""
        self.cover, self._bracketed = self.cover.insert(boxes, x, y, self.ledger.ulp), None

    def dissolve_grid(self) -> None:
        """Go back to plain boxes, which can be split again. The grid's points stay known."""
        if self.grid:
            self._outside_the_cover = self.grid.table(self._outside_the_cover)
        self.grid, self._bracketed = None, None

    def answer(self, stop: Stop) -> Answer:
        """Return the best that the boxes and the claims can say."""
        cover, proved = self.cover, any(claim.guarantee == "confidence" for claim in self.claims)
        if (
            self.grid
            and self.problem.goal.any_weight
            and not proved
            and stop is not Stop.UNFINISHED
        ):
            table = self.grid.table(self.corners())  # a model needs each strip as a box
            cover = cover.with_values(table.x, table.y, self.ledger.ulp)
        bracket = self.bracket() if cover is self.cover else enclose(cover)
        return conclude(self.problem, self.domain, cover, bracket, stop, self.claims, self.unproved)

    def _present(self, pending: Table) -> Answer:
        boxes, x = self.cover.new_points(pending.x[np.isfinite(pending.y)])
        if not x.size:
            return self.answer(Stop.UNFINISHED)
        cover = self.cover.insert(boxes, x, pending.find(x)[0], self.ledger.ulp)
        if self.grid:  # its boxes must keep their numbers, so the values are only checked
            return self.answer(Stop.UNFINISHED)
        return conclude(
            self.problem, self.domain, cover, enclose(cover), Stop.UNFINISHED, self.claims
        )

    # The store counts the values of a mesh among the known ones, through these three.

    def corners(self) -> Table:
        """Return the values at the corners of the boxes."""
        return Table(self.cover.x, self.cover.y)

    def table(self) -> Table:
        """Return every value that is still held."""
        table = self.corners().add(self._outside_the_cover.x, self._outside_the_cover.y)
        return self.grid.table(table) if self.grid else table

    def shed(self) -> None:
        """Give up the grid's points, whose sums still give the bracket; or else most boxes."""
        self._outside_the_cover = NO_VALUES
        if self.grid and self.grid.blocks:
            self.grid.blocks.clear()
        else:
            self.grid, self.cover, self._bracketed = None, self.cover.thinned(_LAST_POINTS), None
