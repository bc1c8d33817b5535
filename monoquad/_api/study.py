"""`Study`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._core.floats import Floats
from .._core.migration import State, upgraded, versioned
from ..plot import _draw_study

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLUMNS = ("nfev", "bias", "variance", "rmse", "certificate")


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """The errors of several estimators over several budgets. It prints as a table.

    Each dict is keyed by method. All but `slope` hold arrays over the budgets.

    Attributes
    ----------
    budgets : ndarray
        The budgets.
    nfev : dict
        The mean number of values that one estimate took.
    bias, variance, rmse : dict
        The mean error, the sample variance, and the root mean square error over the repeats.
    certificate : dict
        The mean error that the method claimed; NaN if it claims none.
    slope : dict
        The fitted slope of log `rmse` against log `nfev`; NaN without two positive errors.
    reference : float
        The value that errors are measured from.
    reference_error : float
        The bound on its own error; 0.0 if it was given as a number.

    Examples
    --------
    >>> import monoquad
    >>> study = monoquad.compare(lambda x: x**2, 0, 1, [16, 256], methods=["trapezoid"])
    >>> study.nfev["trapezoid"], round(study.slope["trapezoid"])
    (array([ 16., 256.]), -2)
    """

    budgets: NDArray[np.int_]
    nfev: dict[str, Floats]
    bias: dict[str, Floats]
    variance: dict[str, Floats]
    rmse: dict[str, Floats]
    certificate: dict[str, Floats]
    slope: dict[str, float]
    reference: float
    reference_error: float

    def __getstate__(self) -> State:
        return versioned(**vars(self))

    def __setstate__(self, state: State) -> None:
        vars(self).update(upgraded("Study", state))

    def to_dict(self) -> dict[str, list[Any]]:
        """Return columns of equal length, for `pandas.DataFrame`.

        Returns
        -------
        dict of list
            One row for each method and budget.
        """
        names, count = list(self.nfev), self.budgets.size
        columns: dict[str, list[Any]] = {
            "method": [name for name in names for _ in range(count)],
            "budget": self.budgets.tolist() * len(names),
        }
        for key in _COLUMNS:
            columns[key] = np.concatenate([getattr(self, key)[name] for name in names]).tolist()
        columns["slope"] = [self.slope[name] for name in columns["method"]]
        return columns

    def __repr__(self) -> str:
        formats = {"method": "", "budget": "d", "nfev": ".0f", "slope": ".2f"}
        table = []
        for key, entries in self.to_dict().items():
            spec = formats.get(key, ".2e")
            cells = [key, *("-" if entry != entry else format(entry, spec) for entry in entries)]
            justify = str.ljust if key == "method" else str.rjust
            table.append([justify(cell, max(map(len, cells))) for cell in cells])
        footer = f"reference {self.reference!r} +- {self.reference_error:.1e}"
        return "\n".join([*map("  ".join, zip(*table, strict=True)), footer])

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw error against cost on log axes, with the certificates dashed. Needs matplotlib.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.
        """
        curves = {
            name: (nfev, self.rmse[name], self.certificate[name], self.slope[name])
            for name, nfev in self.nfev.items()
        }
        return _draw_study(curves, ax)
