"""The search for values that are out of order, which comes before any answer.

The bounds hold only for a monotone f, but people integrate others without knowing it. The runs
that end soonest are the ones that then go wrong: four equal corners look like a constant. So:

1. Scatter points over all the cells, and many more if f has only been constant. If the variables
   are discrete and have no more outcomes than that, take them all.
2. Probe the flat cells, in which the run itself never asks for a value.
3. Compare the points that the run holds with the cells in which they have ended up.
4. Compare those points with each other, since two cells can each be in order and yet disagree.

`probes=0` leaves out the first two steps, which are the ones that take values.
"""

import numpy as np

from .._core.numerics.floats import BLOCK, Floats, Indices, Mask, irregular
from .._core.records import SKIP, Steps, Stop
from .._core.records.problem import NOISE_SHARE, Problem
from .mesh import MOST_WOBBLE, CellMesh
from .scatter import ROUGHLY, centres, even_levels, every_atom, lattice, scattered

# The search takes at most one in so many of the values in the budget, since f may be costly.
_ONE_IN = 10
# The number of scattered points. It finds a region that holds a few thousandths of them, and takes
# less time than a typical run's own draws.
_SCATTERED = 4096
# The least number of scattered points for "greedybox", which may end after a few dozen values of
# its own. It finds a region that holds a hundredth of the mass, and is still affordable for a
# costly f.
_LEAST_SCATTERED = 256
# The number of scattered points while f has only been constant. Nobody integrates a constant on
# purpose, so such a run has most likely missed all of f.
_WHILE_CONSTANT = 65_536
# Up to one in so many of the scattered points lie on a lattice of round numbers. While f has been
# constant, that is enough for a hundred steps in each of two variables.
_ONE_ON_THE_LATTICE = 6
# The least number of probes in flat cells, for the methods that are meant for a cheap f.
_LEAST_PROBES = 1024
# A long run gives the flat cells this share of its own count, since it has more of them.
_PROBE_SHARE = 1 / 64
# A part of the integral cannot matter if it is under this share of the error, which it would then
# change in the fourth digit at most.
_NEGLIGIBLE = 1e-4
# At most this many of the run's own points are compared with their cells. Each was checked once
# when it was asked, and finding the cells of them all would take as long as the run.
_MOST_LOCATED = 32_768
# At most this many points are compared in pairs. That takes a bit for each pair, or 8 MB.
_MOST_PAIRED = 8192


def reserved(problem: Problem) -> int:
    """Return the number of values that a run is to leave for the search."""
    wanted = _SCATTERED + max(_LEAST_PROBES, problem.probes) if problem.probes else 0
    return min(wanted, problem.max_nfev // _ONE_IN)


def search(mesh: CellMesh) -> Steps[None]:
    """Raise NotMonotoneError if the values that are known, or some new ones, are out of order."""
    first_new = mesh.ledger.store.table().y.size
    mesh.directions.wobble = max(mesh.directions.wobble, _affordable_wobble(mesh))
    if mesh.problem.probes:
        yield from _look_further(mesh)
    yield from _compare_with_cells(mesh, first_new)
    if not _is_constant(mesh):
        yield from _compare_in_pairs(mesh)


def _affordable_wobble(mesh: CellMesh) -> float:
    """Return the largest setback that may be rounding, and that the error has room for.

    The search goes nearer to zero and to the limits than the run did, and a formula such as
    (1 - exp(-x)) / x loses digits there. Such a setback is added to the error, and not refused.
    """
    answer, mass = mesh.answer(Stop.DONE), float(mesh.cells.mass.sum())
    spare = mesh.problem.target(answer.value) - answer.error
    room = spare / 2 if spare >= 0 else NOISE_SHARE * answer.error
    # A setback is charged twice, over all the mass.
    return min(MOST_WOBBLE * mesh.directions.scale, room / 2 / (mass or 1.0))


def _look_further(mesh: CellMesh) -> Steps[None]:
    """Share the values that the search may take between scattered points and probes."""
    ledger, problem = mesh.ledger, mesh.problem
    spent, allowed = ledger.nfev, min(problem.max_nfev // _ONE_IN, ledger.remaining)
    probes, count, while_constant = int(_PROBE_SHARE * spent), _SCATTERED, _WHILE_CONSTANT
    if problem.method == "greedybox":  # this is the method for a costly f
        count = min(max(spent // _ONE_IN - probes, problem.probes, _LEAST_SCATTERED), _SCATTERED)
        while_constant = _SCATTERED
    else:
        probes = max(probes, _LEAST_PROBES)
    # Probes get a quarter of a tight allowance, or up to half if the user asks for that many.
    probes = max(min(probes, BLOCK, allowed // 4), min(problem.probes, allowed // 2))
    yield from _scatter(mesh, min(count, allowed - probes))
    yield from _probe_flats(mesh, probes)
    if _is_constant(mesh) and (left := allowed - (ledger.nfev - spent)) > count:
        count, (lo, hi) = min(while_constant, left), mesh.hull
        # Among atoms, scattered points repeat, and leave others out.
        if (x := every_atom(problem.variables, lo, hi, count)) is None:
            yield from _scatter(mesh, count)
        else:
            yield from _check(mesh, x, (yield from mesh.directions.look(x)))


def _telling(mesh: CellMesh, x: Floats, y: Floats) -> Mask:
    """Say which values can tell against f.

    A failure cannot. Nor can a value so near a finite open end that the rest cannot matter, since
    a formula may have lost all of its digits there.
    """
    heights = np.maximum(np.abs(y), mesh.cells.heights.max())
    small = _NEGLIGIBLE * mesh.answer(Stop.DONE).errors.certificate
    return np.asarray(np.isfinite(y) & ~mesh.outside.is_negligible(x, heights, small))


def _check(mesh: CellMesh, x: Floats, y: Floats) -> Steps[None]:
    """Compare the values that can tell with the extremes of their cells."""
    rows = _telling(mesh, x, y)
    yield from mesh.check(x[rows], y[rows])


def _is_constant(mesh: CellMesh) -> bool:
    """Say whether the corners of all the cells have one value, up to noise."""
    cells = mesh.cells
    return not mesh.directions.is_real(cells.high.max() - cells.low.min(), cells.heights.max())


def _probe_flats(mesh: CellMesh, count: int) -> Steps[None]:
    """Look inside the cells that have no rise.

    They are picked in three ways. Mass finds a wide bump. Mass times the size of f finds a false
    plateau of ones, which is small beside the zeros. Equal weights favour the small cells near a
    jump, which is where a false corner lies.
    """
    cells = mesh.cells
    flats = (~mesh.directions.is_real(cells.high - cells.low, cells.heights)).nonzero()[0]
    mass = cells.mass[flats]
    ways = [w.cumsum() for w in (mass, mass * cells.heights[flats], np.sign(mass)) if w.any()]
    ways = [totals for totals in ways if totals[-1] < np.inf]
    if ways and count > 0:
        shares = np.array_split(irregular(count), len(ways))
        picked = [w.searchsorted(own * w[-1]) for w, own in zip(ways, shares, strict=True)]
        owners = flats[np.concatenate(picked)]
        x = cells.points(owners, even_levels(len(cells.axes), count), ROUGHLY)
        rows = _telling(mesh, x, y := (yield from mesh.directions.look(x)))
        yield from mesh.within(owners[rows], x[rows], y[rows])


def _scatter(mesh: CellMesh, count: int) -> Steps[None]:
    """Look at so many points all over the cells.

    A failure of f is excused at the points that are chosen for being round. A formula such as
    x / abs(x) fails at such a point alone, which has no mass.
    """
    if count <= 0:
        return
    variables, (lo, hi) = mesh.problem.variables, mesh.hull
    on_lattice = lattice(variables, lo, hi, count // _ONE_ON_THE_LATTICE)
    for x in (centres(variables, lo, hi)[:count], on_lattice):
        yield from _check(mesh, x, (yield from mesh.directions.look(x, SKIP)))
        count -= len(x)
    if count > 0:
        x = scattered(variables, lo, hi, count)
        yield from _check(mesh, x, (yield from mesh.directions.look(x)))


def _thinned(start: int, stop: int, most: int) -> Indices:
    """Return the rows from start to stop, or as many as may be, evenly spread."""
    return np.linspace(start, stop, min(stop - start, most), endpoint=False).astype(np.intp)


def _compare_with_cells(mesh: CellMesh, first_new: int) -> Steps[None]:
    """Compare all the points of `initial`, and some of the run's own, with their final cells.

    The rows of the store from `first_new` on were compared with their final cells already.
    """
    x, y = mesh.ledger.store.table()
    given = mesh.problem.initial.y.size
    rows = np.append(np.arange(given), _thinned(given, first_new, _MOST_LOCATED))
    yield from _check(mesh, x[rows], y[rows])


def _compare_in_pairs(mesh: CellMesh) -> Steps[None]:
    """Look for two known points whose values go against the directions."""
    x, y = mesh.ledger.store.table()
    rows, (lo, hi) = _thinned(0, y.size, _MOST_PAIRED), mesh.hull
    x, y = x[rows], y[rows]
    usable = ((lo <= x) & (x <= hi)).all(axis=1) & _telling(mesh, x, y)
    x, y, directions = x[usable], y[usable], mesh.directions
    # Where a variable has no direction yet, only points that agree in it can be compared.
    ranks = [
        sign * column
        for column, known in zip(x.T, directions.signs, strict=True)
        for sign in ([known] if known else [1, -1])
    ]
    excused = 2 * directions.noise.stated + directions.tolerated.limit(np.abs(y))
    if pair := _pair_out_of_order(ranks, y, y + 2 * excused):
        ends = x[list(pair)]
        raise (yield from directions.blame(ends[0], ends.min(axis=0), ends.max(axis=0), 1.0))


def _pair_out_of_order(ranks: list[Floats], y: Floats, limits: Floats) -> tuple[int, int] | None:
    """Return i and j such that i comes no later than j in every rank, and y[i] > limits[j].

    For each j, the set of the i that are still suspect is a row of bits. In the order of one rank
    those sets are nested, so that a cumulative OR makes them all at once.
    """
    if not y.size:
        return None
    numbers = np.arange(y.size)
    words, bits = numbers // 64, np.uint64(1) << (numbers % 64).astype(np.uint64)

    def leading(keys: Floats, counts: Indices) -> np.ndarray:
        """Return the set of so many points with the least keys, for each count."""
        order, sets = keys.argsort(), np.zeros((y.size + 1, words[-1] + 1), dtype=np.uint64)
        sets[numbers + 1, words[order]] = bits[order]
        return np.bitwise_or.accumulate(sets, out=sets).take(counts, axis=0)

    suspects = leading(-y, np.sort(-y).searchsorted(-limits))
    for keys in ranks:
        suspects &= leading(keys, np.sort(keys).searchsorted(keys, "right"))
    if not suspects.any():
        return None
    later = int(suspects.any(axis=1).argmax())
    earlier = numbers[suspects[later, words] & bits > 0]
    return int(earlier[y[earlier].argmax()]), later
