"""Multisplit: a GreedyBox pilot, then each box into many strips, streamed through f.

Dividing a box of area a into k equal strips leaves exactly a / k, whatever f does. The fewest
strips for a given total come with k proportional to sqrt(a).
"""

import numpy as np

from .._core.numerics.floats import Floats
from .._core.records import Grid, Steps, Stop
from .._proof.bracket import grid_slack
from .shared.mesh import Mesh
from .shared.norms import AREA
from .shared.rounds import Shortfall, assess, halve, largest, room_in
from .shared.strips import divide, looks_smooth

# The boxes with area that GreedyBox makes before an even division is first considered. The strips
# are planned from their areas, so they must show the shape of f.
_PILOT_BOXES = 512
# The most points in one request. That is enough to hide Python's overhead, and few enough to stay
# in cache.
_BLOCK = 2**16
# The most strips in one box. All of a box's points go into one request, so this is under `_BLOCK`.
_MAX_STRIPS = 2**14
# The binary digits to which a count of strips is rounded. Many boxes then share a count, and their
# points form one rectangular array.
_DIGITS = 6


def multisplit(mesh: Mesh) -> Steps[Stop]:
    """Run GreedyBox until dividing evenly is seen to pay, then finish in one pass."""
    test_at = _PILOT_BOXES
    while shortfall := assess(mesh, AREA):
        if not mesh.remaining:
            return Stop.BUDGET
        live = int(np.count_nonzero(shortfall.sizes))
        if live >= test_at and (strips := _plan(mesh, shortfall)) is not None:
            test_at = 2 * live
            if not (yield from looks_smooth(mesh, strips)):
                continue
            if not (shortfall := assess(mesh, AREA)) or (strips := _plan(mesh, shortfall)) is None:
                continue
            if mesh.measure.uniform:
                yield from _stream(mesh, strips)
                return Stop.BUDGET if mesh.remaining < strips.sum() / 8 else Stop.DONE
            # Under a measure the strips are only roughly equal, so each becomes a box with its own
            # mass.
            yield from divide(mesh, strips)
        else:
            yield from halve(mesh, shortfall, largest(mesh, shortfall, mesh.remaining))
    return Stop.DONE


def _plan(mesh: Mesh, shortfall: Shortfall) -> Floats | None:
    """Return the number of strips for each box, or None if GreedyBox should go on."""
    cover, bracket = mesh.cover, mesh.bracket()
    if not (np.isfinite(bracket.certificate) and cover.height < 1e300):
        return None
    # There is no second pass, so a relative aim must hold wherever in the bracket the truth is.
    fixed = bracket.slack + 4 * bracket.rounding + max(bracket.spread - shortfall.error, 0.0)
    room = room_in(mesh, bracket, fixed, cautious=True)
    slack = float(grid_slack(cover).sum())
    if shortfall.room and (slack > room / 8 or room < 0.98 * shortfall.room):
        return None
    roots = np.sqrt(np.maximum(shortfall.sizes, 0.0))
    wanted = roots * (roots.sum() / (2 * (room - slack))) if shortfall.room else roots * np.inf
    strips = _rounded(np.where(roots > 0, np.ceil(wanted), 1.0), np.ceil)
    if not (strips - 1).sum() <= mesh.remaining:
        strips = _rounded(1 + np.floor(roots * (mesh.remaining / roots.sum())), np.floor)
    finest = cover.widths / (8 * np.spacing(np.maximum(np.abs(cover.x[:-1]), np.abs(cover.x[1:]))))
    resolved = not mesh.measure.uniform or (strips <= np.maximum(finest, 1)).all()
    pays = (strips - 1).sum() >= 8 * np.count_nonzero(roots)
    return strips if pays and resolved and strips.max() <= _MAX_STRIPS else None


def _rounded(strips: Floats, direction: np.ufunc) -> Floats:
    fractions, exponents = np.frexp(strips)
    rounded: Floats = np.ldexp(direction(np.ldexp(fractions, _DIGITS)), exponents - _DIGITS)
    return rounded


def _stream(mesh: Mesh, strips: Floats) -> Steps[None]:
    """Send the points to f in rectangular blocks, a row for each box, and keep their sums."""
    cover = mesh.cover
    mesh.grid = grid = Grid(cover, mesh.problem.keep_points)
    pieces = np.repeat(np.arange(cover.edges.size - 1), np.diff(cover.edges))
    groups = pieces * _BLOCK + strips
    order = np.argsort(groups, kind="stable")
    for group in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1):
        count = int(strips[group[0]])
        if count == 1:
            continue
        numbers = np.arange(1.0, count)
        starts, steps = cover.x[group, None], cover.widths[group, None] / count
        rows = _BLOCK // count
        for first in range(0, group.size, rows):
            block = slice(first, first + rows)
            x = numbers * steps[block]
            x += starts[block]
            y = yield mesh.request(x.ravel())
            grid.record(group[block], x, y.reshape(x.shape), mesh.ledger.ulp)
