"""The steering of a run: when to split cells, when to draw points in them, and when to stop.

A cell's *area* is its mass times the rise of f across it, and the areas add up to the width of the
bracket. Splits narrow that for certain, but slowly. A *pair* is a random point of a cell with its
mirror image. A round of pairs gives a smaller error, but only once the cells are small enough.

So the work goes in stages. Each first finds the *room*, which is the error that cells or pairs may
leave. A method that draws does so from a *pilot*: a few pairs that show the size of the integral.
If the bracket fits the room, the run ends. If enough pairs cost no more than a few times the cells,
they are drawn. Otherwise the cells of largest area are split. Nothing here enters a bound.
"""

import math
from typing import NamedTuple

import numpy as np

from .._core.messages.errors import NotMonotoneError
from .._core.numerics.floats import BLOCK, Floats, dot
from .._core.records import Answer, Ledger, OutOfBudgetError, Steps, Stop, presenting, room_for
from .._proof import cells as proof
from .._proof.cells import Sampling
from .directions import Directions
from .mesh import CellMesh
from .search import reserved, search

SEVERAL_METHODS = ("greedybox", "stochastic", "auto")

# Each stage multiplies the number of cells by this. A larger factor overshoots the best moment to
# draw, and a smaller one spends more on pilots.
_GROWTH = 1.5
# One round splits at most this many cells, to bound the memory that their corners take.
_MOST_SPLITS = 2**16
# A round may split this share of the cells, if that is more than `_MOST_SPLITS`. Each round passes
# over all the cells, so there must not be many rounds.
_SHARE_SPLIT = 1 / 16
# Splitting ends once the budget pays for less than this share of the cells. Corners that are known
# already cost nothing, so the last few values could otherwise last for hundreds of slow rounds.
_LEAST_SPLIT = 1 / 256
# A pilot draws one pair for this many cells, which keeps its cost well under that of the corners.
_CELLS_FOR_A_PAIR = 16
# A pilot draws at least this many pairs, since fewer give no usable variance.
_LEAST_PAIRS = 24
# A round of pairs is planned for an error this many times under the room. If it misses the room,
# another whole round must be drawn.
_MARGIN = 1.08
# The share of the room that is given to each of three lesser errors: the integral beyond the cuts,
# the cells that are too small to be given a pair, and the bias of inexact quantiles.
_MINOR = 1 / 32
# The positive and negative parts of f are taken to cancel if the integral is under this share of
# that of abs(f). A relative tolerance would then take more values than any budget has.
_CANCELLED = 2.0**-12
# The values that are set aside for each pair to come: its own two, and a tenth more for the pilot.
_COST_OF_A_PAIR = 2.2
# A pilot draws at most one pair for this many values left in the budget, since it proves nothing.
_VALUES_FOR_A_PAIR = 32
# The share of a cell's mass by which a pilot's point may be misplaced. Exact quantiles are slow.
_PILOT_TOLERANCE = 1e-3


class _Outlook(NamedTuple):
    """The integral is about `value`, within `doubt`. This steers, and proves nothing.

    The mean of f over a pair of points lies some share of the way from the least value of its cell
    to the greatest. Over all the cells, that share has about this `centre` and `variance`.
    """

    value: float
    doubt: float
    centre: float = 0.5
    variance: float = 0.25


def in_cells(ledger: Ledger) -> Steps[Answer]:
    """Take a run in several variables to its end."""
    problem = ledger.problem
    if not all(variable.mass for variable in problem.variables):
        return Answer.rounded(problem.lo, problem.hi, 0.0, 0.0)
    directions = Directions(ledger)
    try:
        mesh = yield from CellMesh.start(directions)
        stop = yield from presenting(_solve(mesh), lambda _: mesh.answer(Stop.UNFINISHED))
    except OutOfBudgetError:
        return Answer(problem.lo, problem.hi, stop=Stop.BUDGET)
    except NotMonotoneError as error:
        yield from directions.note_a_far_tail(error)
        raise
    return mesh.answer(stop)


def _solve(mesh: CellMesh) -> Steps[Stop]:
    """Work towards the tolerance, and then search for a sign that f is not monotone."""
    stop = yield from _in_stages(mesh)
    yield from search(mesh)
    problem, answer = mesh.problem, mesh.answer(stop)
    if answer.error > problem.target(answer.value):
        # If f turns just past a cut, and much of the error lies there, the turn is the real cause.
        for cut in mesh.outside.cuts:
            if cut.refusal and cut.error >= answer.error / 4:
                raise cut.refusal
    if problem.probes and _may_have_missed_all(mesh):
        return Stop.ONLY_ZEROS
    return stop


def _may_have_missed_all(mesh: CellMesh) -> bool:
    """Say whether f has only been zero, on a range that is too long to be searched."""
    if mesh.cells.heights.any() or not any(math.isinf(cut.end) for cut in mesh.outside.cuts):
        return False
    y = mesh.ledger.store.table().y
    return not y[np.isfinite(y)].any()


def _in_stages(mesh: CellMesh) -> Steps[Stop]:
    """Split and draw until the aim is met, or cannot be. Return the reason for stopping."""
    draws = mesh.problem.method != "greedybox"
    while True:
        outlook, is_last = (yield from _look_ahead(mesh, draws)), _is_last(mesh, draws)
        room, spread = _room(mesh, outlook), mesh.bracket().spread
        if spread == math.inf:
            return Stop.OVERFLOW
        if spread <= _room(mesh, _Outlook(mesh.bracket().middle, 0.0)) and _may_end_undrawn(mesh):
            return Stop.DONE
        cancels = _cancels(mesh, outlook)
        if draws and (sampling := _sampling(mesh, outlook, room, is_last, cancels)):
            if (yield from _draw(mesh, sampling, room)) and not mesh.problem.fixed_budget:
                return Stop.DONE
            if is_last or cancels:
                return Stop.CANCELS if cancels else Stop.BUDGET
        elif cancels:
            return Stop.CANCELS
        elif is_last and not draws:
            return Stop.BUDGET if _splittable_areas(mesh).any() else Stop.DONE
        elif is_last:
            draws = False  # with too little left to draw, only a bracket can be had
        yield from _split_a_stage(mesh, draws)


def _is_last(mesh: CellMesh, draws: bool) -> bool:
    """Say whether no further stage of splits can follow."""
    return _spare_splits(mesh, draws) < 1 or not _splittable_areas(mesh).any()


def _may_end_undrawn(mesh: CellMesh) -> bool:
    """Say whether the bracket may be the answer. "stochastic" must draw, to be unbiased."""
    return (
        mesh.problem.method != "stochastic"
        or not mesh.cells.areas.any()
        or _usable(mesh) < 2 * len(mesh.cells)
    )


def _usable(mesh: CellMesh) -> int:
    """Count the values left in the budget, less those kept for the final `search` for disorder."""
    return mesh.ledger.remaining - reserved(mesh.problem)


def _spare_splits(mesh: CellMesh, draws: bool) -> int:
    """Return how many cells may still be split.

    A method that draws keeps back its share of the budget, and at least a pair for each cell with
    a rise.
    """
    cost, left = 2 * mesh.directions.cost, _usable(mesh)
    spare = left / cost
    if draws:
        budget = mesh.problem.max_nfev - reserved(mesh.problem)
        for_draws = budget / (1 + 1 / _draws_for_a_corner(mesh))
        live = int(np.count_nonzero(mesh.cells.areas))
        spare = min(
            (left - for_draws) / cost, (left - _COST_OF_A_PAIR * live) / (cost + _COST_OF_A_PAIR)
        )
    return int(spare) if spare > _LEAST_SPLIT * len(mesh.cells) else 0


def _draws_for_a_corner(mesh: CellMesh) -> float:
    """Return the draws for each value spent on splits. Splits gain less in many variables."""
    return max(len(mesh.cells.axes) - 1.0, 1.0)


def _splittable_areas(mesh: CellMesh) -> Floats:
    """Return the area of each cell, or 0 for one that cannot be split."""
    areas = mesh.cells.areas
    if mesh.stuck.size:
        areas = areas.copy()
        areas[mesh.stuck] = 0.0
    return areas


def _room(mesh: CellMesh, outlook: _Outlook) -> float:
    """Return the room. A relative tolerance is applied to the least size the integral may have."""
    bracket = mesh.bracket()
    size = max(abs(outlook.value) - outlook.doubt, abs(bracket.middle) - bracket.spread, 0.0)
    if not (size or mesh.problem.eps):
        return 0.0
    fixed = bracket.slack + bracket.rounding + mesh.outside.proved.total
    return room_for(mesh.problem, mesh.outside.beyond, size, bracket.magnitude, fixed)


def _split_a_stage(mesh: CellMesh, draws: bool) -> Steps[None]:
    """Split the largest cells in rounds, until there are enough or the bracket may do."""
    enough, count = _GROWTH * len(mesh.cells) + 1, len(mesh.cells.axes)
    room = _room(mesh, _Outlook(mesh.bracket().middle, 0.0))
    most = max(_MOST_SPLITS, int(_SHARE_SPLIT * len(mesh.cells)))
    while len(mesh.cells) < enough and (limit := min(_spare_splits(mesh, draws), most)) > 0:
        areas = _splittable_areas(mesh)
        if not (top := float(areas.max())) > 0:
            break
        chosen = (areas > top / 2).nonzero()[0] if top < math.inf else (areas == top).nonzero()[0]
        # Split no more cells than the aim needs. On a slope, a split takes a share of about
        # 1 / (2 * count) off a cell's area.
        excess = float(mesh.cells.areas.sum()) / 2 - room
        needed = 1 + 4 * count * max(excess, 0.0) / top
        limit = int(min(limit, enough - len(mesh.cells) + 1, needed))
        if chosen.size > limit:
            chosen = chosen[np.argpartition(-areas[chosen], limit - 1)[:limit]]
        yield from mesh.split(chosen)
        if excess <= 0:
            break


def _look_ahead(mesh: CellMesh, draws: bool) -> Steps[_Outlook]:
    """Judge the integral, by a pilot if one is due, and move the cuts out as far as that needs."""
    bracket, problem, is_last = mesh.bracket(), mesh.problem, _is_last(mesh, draws)
    outlook = _Outlook(bracket.middle, bracket.spread)
    wanted = max(len(mesh.cells) // _CELLS_FOR_A_PAIR, _LEAST_PAIRS)
    count = min(wanted, _usable(mesh) // _VALUES_FOR_A_PAIR, BLOCK)
    is_due = is_last or (len(mesh.cells) > 2 * _LEAST_PAIRS and not problem.fixed_budget)
    is_of_use = not (problem.fixed_budget and problem.method == "stochastic")
    if draws and is_due and is_of_use and count > 3 and 0 < bracket.spread < math.inf:
        outlook = yield from _pilot(mesh, count)
        may_be_zero = abs(outlook.value) < 2 * outlook.doubt and mesh.cells.least < 0
        if may_be_zero and not (problem.eps or is_last):
            # Only a larger pilot can tell a small integral from one that cancels.
            count = min(len(mesh.cells), _usable(mesh) // _VALUES_FOR_A_PAIR + 1, 4 * BLOCK)
            outlook = yield from _pilot(mesh, count)
    if mesh.outside.cuts:
        # A run with no tolerance has no aim, so use the least error that its budget could reach.
        reachable = bracket.spread / max(problem.max_nfev, 1)
        aim = max(problem.aim(outlook.value, bracket.magnitude), reachable)
        yield from mesh.reach_out(_MINOR * aim)
        # If moving the cuts has added most of the area, a pilot of the old cells is no guide.
        if mesh.bracket().spread > 2 * bracket.spread:
            return _Outlook(mesh.bracket().middle, mesh.bracket().spread)
    return outlook


def _pilot(mesh: CellMesh, count: int) -> Steps[_Outlook]:
    """Draw a few pairs, in cells that are picked by their area."""
    rng, totals, bracket = mesh.ledger.store.rng, mesh.cells.areas.cumsum(), mesh.bracket()
    owners = totals.searchsorted((np.arange(count) + 1 - rng.random(count)) / count * totals[-1])
    levels = rng.random((len(mesh.cells.axes), count))
    shares = yield from mesh.shares_at(owners, levels, _PILOT_TOLERANCE)
    centre, squares = float(shares.mean()), (shares - shares.mean()) ** 2
    variance = float(squares.mean() + squares.std() / math.sqrt(count))
    # The doubt is two standard errors of the mean share, times the width of the bracket.
    doubt = 2 * bracket.spread * 2 * math.sqrt(variance / count)
    return _Outlook(bracket.middle + (2 * centre - 1) * bracket.spread, doubt, centre, variance)


def _cancels(mesh: CellMesh, outlook: _Outlook) -> bool:
    """Say whether the integral cannot be told from zero, and a relative tolerance is hopeless."""
    problem, cells = mesh.problem, mesh.cells
    if problem.eps or problem.fixed_budget or not cells.low.min() < 0 < cells.high.max():
        return False
    size, magnitude = abs(outlook.value) + 2 * outlook.doubt, dot(cells.mass, cells.least_sizes)
    if abs(outlook.value) > 2 * outlook.doubt + mesh.bracket().slack:
        return False
    has_cancelled = size < _CANCELLED * magnitude
    if has_cancelled or problem.method != "greedybox":
        return has_cancelled
    # Splits alone may take too long to show that. So also give up if the tolerance is beyond the
    # budget even at their best rate: in k variables, n cells leave an area of n ** (-1 / (k - 1)).
    growth = np.float64(3 * problem.rtol) ** (1 - len(cells.axes))
    return bool(size < magnitude and len(cells) * growth > problem.max_nfev)


def _sampling(
    mesh: CellMesh, outlook: _Outlook, room: float, is_last: bool, cancels: bool
) -> Sampling | None:
    """Return the pairs to draw in each cell, or None if splitting is the better way for now."""
    # The spread is summed afresh, since the bracket's is a difference that may have rounded to 0.
    cells, spread = mesh.cells, float(mesh.cells.areas.sum()) / 2
    affordable = _usable(mesh) // 2
    if not is_last:
        affordable = min(affordable, int(len(cells) * _draws_for_a_corner(mesh)))
    areas = cells.areas
    if mesh.problem.method == "auto":
        areas = np.where(areas > 2 * _MINOR * room / len(cells), areas, 0.0)
    live = int(np.count_nonzero(areas))
    if not (0 < live <= affordable and (room or is_last or cancels)):
        return None

    def with_pairs(count: float) -> tuple[Sampling, float]:
        pairs = np.ceil(areas / cells.areas.sum() * count)
        sampling = Sampling.of(cells, np.maximum(pairs, areas > 0), outlook.centre)
        return sampling, _forecast(mesh, sampling, outlook)

    # Each cell's pairs are rounded up. Allow half a pair for that, or a whole one if need be.
    count = float(affordable - live // 2)
    sampling, error = with_pairs(count)
    if sampling.pairs.sum() > affordable:
        sampling, error = with_pairs(count := affordable - live)
    wanted = room * (1 - 2 * _MINOR) / _MARGIN
    if error > wanted:
        is_of_use = mesh.problem.method == "stochastic" or error < spread / 2
        return sampling if (is_last or cancels) and is_of_use else None
    # The pairs that are affordable reach the wanted error. Take a tenth fewer for as long as they
    # still would.
    while count > 1 and (fewer := with_pairs(count := 0.9 * count))[1] <= wanted:
        sampling = fewer[0]
    return sampling


def _forecast(mesh: CellMesh, sampling: Sampling, outlook: _Outlook) -> float:
    """Predict the random part of the error after a round of draws."""
    spread = proof.root_mean_square(sampling)
    if mesh.problem.method == "stochastic":
        return spread
    unit = sampling.unit
    return proof.radius_of(unit, outlook.variance * (2 * spread / unit) ** 2, mesh.ledger.next_risk)


def _draw(mesh: CellMesh, sampling: Sampling, room: float) -> Steps[bool]:
    """Draw the pairs a block at a time, and make their claim. Say whether that meets the aim."""
    cells, ledger, count = mesh.cells, mesh.ledger, len(mesh.cells.axes)
    risk, unit, totals = ledger.take_risk(), sampling.unit, sampling.pairs.cumsum()
    # Inexact quantiles bias the result, so they must be close enough to keep that within `_MINOR`.
    tolerance = min(1e-6, _MINOR * room / (count * float(cells.areas.sum())) or 1e-9)
    terms = squares = 0.0
    for start in range(0, pairs := int(totals[-1]), BLOCK):
        owners = totals.searchsorted(np.arange(start, stop := min(start + BLOCK, pairs)), "right")
        levels = ledger.store.rng.random((count, owners.size))
        shares = yield from mesh.shares_at(owners, levels, tolerance, following=2 * (pairs - stop))
        z = sampling.weights.take(owners) / unit * (shares - sampling.centre)
        terms, squares = terms + float(z.sum()), squares + dot(z, z)

    bracket, bias = mesh.bracket(), proof.draw_bias(cells, tolerance)
    if mesh.problem.method == "stochastic":
        claim = proof.expected_claim(cells, bracket, sampling, terms, bias)
    else:
        claim = proof.confidence_claim(cells, bracket, sampling, (terms, squares), risk, bias)
    mesh.add_claim(claim)
    return claim.errors.total - bracket.slack <= _room(mesh, _Outlook(claim.value, 0.0))
