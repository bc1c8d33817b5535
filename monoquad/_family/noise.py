"""Giving up an aim that noise in f puts out of reach, where the user did not ask for it.

A member aims far under the absolute tolerance if its integral is small, so that it keeps its
digits. But f may not have them. The aim is then raised, though never above what the user tolerates.

1. Rounded values have few digits. That shows as a *stall*: the error stays level while the panels
   double. The longer a stall lasts, the fewer digits the member settles for.
2. The residual of an exact formula has no digits at all. To the panels, a quick wave looks the
   same. But only noise goes up and down between points that lie very close together.
"""

import numpy as np

from .._core.numerics.floats import Indices, Mask, irregular
from .columns import order_of, picked
from .family import Family
from .interpolants import Interpolants, nodes_of

# An error is level while it is over this share of what it was. Splitting does better than that on
# anything but noise, and waves that are not yet resolved.
_FALLEN = 1 / 2
# An error that has grown this many times is not level either. Something new has been found.
_RISEN = 16
# Once its panels have doubled in a stall, a member settles for an error of this share of its size.
_FIRST_SHARE = 2.0**-30
# The share that is settled for rises as this power of the panels' growth.
_EASING = 6
# The most that is settled for in a stall. A wave that is not resolved has a larger error than this,
# and so goes on until it has all its digits.
_LAST_SHARE = 2.0**-10
# A member has no digits if its error is over this share of its integral of abs(f).
_NO_DIGITS = 1 / 4
# The points that test for noise lie at these shares of a panel from its highest node. No wave that
# could be resolved turns within so short a range.
_CLOSE_SHARES = 2.0**-20 * np.sort(irregular(12))[:, None]
# Close values are noise if their steps add up to this many times their whole range. Across a peak
# they add up to twice that at most.
_ZIGZAG = 2.5


class Stalls:
    """Each member's relative error and number of panels, from when that error last moved."""

    def __init__(self, count: int) -> None:
        self._errors, self._counts = np.full(count, np.inf), np.ones(count)

    def ease(self, family: Family, panels: Interpolants, counts: Indices) -> None:
        """Raise the aims that noise puts out of reach. The members have so many panels."""
        if not np.count_nonzero(family.errors > family.aims):
            return
        # A panel that may hide a bell has an infinite error, which says nothing about progress.
        errors = family.sums(panels.member, np.minimum(panels.error, panels.magnitude))
        errors /= family.magnitudes
        has_moved = ~((errors > _FALLEN * self._errors) & (errors < _RISEN * self._errors))
        np.copyto(self._errors, errors, where=has_moved & (counts > 0))
        np.copyto(self._counts, counts, where=has_moved & (counts > 0))
        growth = counts / self._counts
        has_no_digits = (errors > _NO_DIGITS) & (family.errors > family.aims)
        if not ((growth >= 2) | has_no_digits | (family.noise_heights > 0)).any():
            return
        tolerated, sizes = family.tolerated()
        has_no_digits &= (family.magnitudes < tolerated) & ~_is_noise(family, panels)
        if has_no_digits.any():
            _find_noise(family, picked(panels, has_no_digits[panels.member]))
        shares = np.minimum(_FIRST_SHARE * (growth / 2) ** _EASING, _LAST_SHARE) * (growth >= 2)
        is_noise = _is_noise(family, panels)
        eased = np.minimum(np.where(is_noise, np.inf, shares * sizes), tolerated)
        # A member that goes on keeps its aim, which also says how closely to chase its jumps.
        np.fmax(family.aims, eased, out=family.aims, where=is_noise | (family.errors <= eased))


def _is_noise(family: Family, panels: Interpolants) -> Mask:
    """Say which members are, on average, no higher than the noise that has been found in them."""
    widths = family.sums(panels.member, panels.hi - panels.lo)
    return family.magnitudes < family.noise_heights * widths


def _find_noise(family: Family, panels: Interpolants) -> None:
    """Test the largest panel of each member, and note its height if f is only noise there."""
    order = order_of(panels.member, panels.magnitude)
    members = panels.member[order]
    panels = picked(panels, order[np.append(members[1:] != members[:-1], True)])
    highest = np.abs(panels.y[1:-1]).argmax(axis=0) + 1, np.arange(panels.lo.size)
    x = nodes_of(panels)[highest] + _CLOSE_SHARES * (panels.hi - panels.lo)
    seen = family.look(np.tile(panels.member, len(x)), np.minimum(x, panels.hi).ravel())
    y = seen.y.reshape(x.shape)
    ranges = np.ptp(y, axis=0)
    is_noise: Mask = np.abs(np.diff(y, axis=0)).sum(axis=0) > _ZIGZAG * ranges
    is_noise &= ranges > _LAST_SHARE * np.abs(y).max(axis=0)
    family.take_noise(panels.member[is_noise], np.maximum(panels.heights, ranges)[is_noise])
