"""`Results`."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._core.numerics.floats import Floats
from .._core.records.result import Guarantee, Status
from .integrals import _WithErrors


@dataclass(frozen=True, eq=False, repr=False)
class Results(_WithErrors):
    """An array of integrals, each with its own status. It unpacks as ``(integral, error)``.

    Each element has the whole ``risk``, so the risks add up: the chance that any of n elements
    misses its error is at most n times the risk.

    Attributes
    ----------
    integral, error : ndarray
        The integrals and their errors, as in `Result`. An element that a single call would have
        refused is NaN, with an infinite error.
    lower, upper : ndarray
        A deterministic bracket on each integral.
    success : ndarray of bool
        Where the error meets its tolerance.
    status : ndarray of int
        Why each run ended. Compare it with the members of `Status`.
    nfev : ndarray of int
        The number of points at which f was evaluated for each element.
    message : str
        How many elements failed, and why the first of them did.
    method : str
        The method that was asked for.
    guarantee, risk
        As in `Result`: the sense in which that method's errors hold, though some elements may be
        certain. Both are None in a pickle that does not hold them.

    Examples
    --------
    >>> import monoquad
    >>> results = monoquad.quad_many(lambda x, p: x**p, 0, 1, args=([1, 3, 4],))
    >>> results.integral.round(9), results.success
    (array([0.5 , 0.25, 0.2 ]), array([ True,  True,  True]))
    """

    integral: Floats
    error: Floats
    lower: Floats
    upper: Floats
    status: NDArray[np.intp]
    nfev: NDArray[np.intp]
    message: str
    method: str
    guarantee: Guarantee | None = None
    risk: float | None = None

    @property
    def success(self) -> NDArray[np.bool_]:
        """Where the error meets its tolerance."""
        return np.asarray(self.status == Status.CONVERGED)
