"""Places that belong to single members, such as the known peak of each."""

from typing import NamedTuple

import numpy as np

from .._core.numerics.floats import NO_POINTS, Floats, Indices, Mask
from .columns import joined, picked
from .interpolants import NO_ROWS


class Places(NamedTuple):
    """Points `x`, in the order of their members and then of x."""

    member: Indices = NO_ROWS
    x: Floats = NO_POINTS

    @classmethod
    def shared(cls, x: Floats, count: int) -> "Places":
        """Return the same ascending points for each of `count` members."""
        return cls(np.arange(count).repeat(x.size), np.tile(x, count))

    def merged(self, other: "Places") -> "Places":
        """Return these and some others, which may be in any order, without repeats."""
        if not other.x.size:
            return self
        both = joined([self, other])
        return picked(both, np.unique(both.member + 1j * both.x, return_index=True)[1])

    def of(self, members: Indices) -> "Places":
        """Return the places of some ascending members, which are then numbered from zero."""
        first, stop = self.member.searchsorted([members[0], members[-1] + 1])
        member, x = self.member[first:stop], self.x[first:stop]
        numbers = members.searchsorted(member)
        return picked(Places(numbers, x), members[numbers] == member)

    def any_between(self, member: Indices, lo: Floats, hi: Floats) -> Mask:
        """Say which of some members' closed ranges hold one of their own places."""
        # NumPy orders complex numbers by their real parts, and then by their imaginary parts.
        keys = self.member + 1j * self.x
        return keys.searchsorted(member + 1j * lo) < keys.searchsorted(member + 1j * hi, "right")

    def columns(self, count: int) -> Floats:
        """Return a column of places for each of `count` members, filled up with NaN."""
        ranks = np.arange(self.x.size) - self.member.searchsorted(self.member)
        columns = np.full((ranks.max(initial=-1) + 1, count), np.nan)
        columns[ranks, self.member] = self.x
        return columns
