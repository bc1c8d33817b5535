"""Telling disorder that cannot matter, as in a solver's output, from a turn that can.

Such disorder has too many turns to follow. If its largest setback adds little to the error, the run
starts again with a wobble: a size up to which setbacks are excused, and added to the error.
"""

import numpy as np

from ..._core.numerics.floats import dot
from ..._core.records import Cover, Domain, Ledger, Steps
from ..._core.records.monotone import NO_SETBACK, NOISE_LIKE, ContradictionError, Noise
from ..._proof.bracket import absolute_noise, enclose
from .extrema import locate, most_prominent

# Disorder is excused if it adds under this share of the aim to the error.
_SHARE = 1 / 2
# A setback over this share of the largest abs(f) is a feature of f, and not noise. There may be
# others like it that have not been seen, so it is weighed as if it held over the whole range.
_FAINT = 2.0**-16
# The wobble is this many times the largest setback so far. Those seen later may be larger, as the
# noise of cancellation is nearer to the limit.
_HEADROOM = 2
# No disorder is excused with fewer values than this left in the budget, since a few turns must
# be climbed first.
_COST_OF_CLIMBING = 1024


def harmless_wobble(ledger: Ledger, domain: Domain, noise: Noise) -> Steps[float]:
    """Return a size of setback that excuses all the disorder and cannot matter, or else 0."""
    problem = ledger.problem
    if problem.p or ledger.remaining < _COST_OF_CLIMBING or not _size(ledger, domain):
        return 0.0
    # What looks small may be the foot of a peak.
    x, y = domain.within(ledger.store.table())
    starts = x.searchsorted([-np.inf, *domain.knots.tolist()])
    yield from locate(ledger, most_prominent(x, y, starts, noise))
    return _size(ledger, domain)


def tolerable_wobble(ledger: Ledger, domain: Domain) -> float:
    """Return a wobble as large as f's whole range, if the tolerance allows even that; or else 0."""
    problem, y = ledger.problem, domain.within(ledger.store.table())[1]
    wobble = _HEADROOM * float(np.ptp(y))
    added = wobble * problem.measure.mass_of(problem.lo, problem.hi)
    return wobble if problem.turns and not problem.p and added < _SHARE * problem.eps else 0.0


def _size(ledger: Ledger, domain: Domain) -> float:
    """Return the wobble that the known values need, if it is harmless."""
    problem, (x, y) = ledger.problem, domain.within(ledger.store.table())
    if not np.isfinite(y).all():
        return 0.0
    sizes = np.abs(y)
    most = Noise(problem.noise, ledger.ulp, wobble=NOISE_LIKE * float(sizes.max()))
    try:
        cover = Cover(x, y, problem.measure, most, domain.knots, domain.gaps)
    except ContradictionError:
        return 0.0
    bracket, least = enclose(cover), dot(cover.widths, np.minimum(sizes[:-1], sizes[1:]))
    # The boxes may still be coarse, so the aim is taken where the integral is at its least.
    size = max(abs(bracket.middle) - bracket.spread, 0.0)
    # The aim may be under the target, to keep the digits of a small integral. If f cancels, those
    # digits are lost anyway, so the target is used.
    is_noise = any(end.cancels for end in domain.ends)
    aim = problem.target(size) if is_noise else problem.aim(size, least)
    added = absolute_noise(cover, cover.setback) - absolute_noise(cover, NO_SETBACK)
    if cover.setback.absolute > _FAINT * sizes.max():
        added = _HEADROOM * cover.setback.absolute * float(cover.widths.sum())
    return _HEADROOM * cover.setback.absolute if added < _SHARE * aim else 0.0
