"""`Study`."""

from __future__ import annotations

import textwrap
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from .._core.numerics.floats import Floats, Mask
from .._core.stored.migration import State, upgraded, versioned
from .._studies.statistics import ROUNDING
from ..plot import _Curve, _draw_study

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLUMNS = ("nfev", "bias", "variance", "rmse", "certificate")
_HEADER = ["budget", "nfev", "bias", "+-", "rmse", "95% interval", "certificate", "coverage"]
_HEADER += ["seconds"]
_FURTHER_COLUMNS = ("bias_error", "coverage", "seconds", "at_rounding")
# How the table and the plot name each kind of claim.
_CLAIMS = {
    "deterministic": "a certain bound",
    "confidence": "an interval at a risk of {risk:g}",
    "expected": "a root mean square",
    "estimated": "an estimated error",
    None: "an error of no stated kind",
}


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """The errors of several estimators over several budgets. It prints as a table.

    Each dict is keyed by method. All but `slope`, `slope_error`, `guarantee` and `risk` hold arrays
    over the budgets.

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
    guarantee, risk : dict
        What kind of claim that is, as in `Result`, and its risk. An "expected" error is a root mean
        square, and no interval. The guarantee is None if the estimator does not say.
    slope : dict
        The fitted slope of log `rmse` against log `nfev`; NaN without two errors above rounding.
    estimates : dict
        Every replicate, as budgets × repeats. A study keeps 25 million in all, which is 200 MB; a
        larger one keeps the first repeats, though its figures come from all of them.
    bias_error, slope_error : dict
        The standard errors of `bias` and `slope`. They are 0 for a deterministic method.
    rmse_interval : dict
        A 95% interval for `rmse`, as 2 × budgets. It does not assume normal errors.
    coverage : dict
        The share of replicates within their own claimed error; NaN if none is claimed.
    seconds : dict
        The mean time of one estimate, including any work that the repeats shared.
    at_rounding : dict
        Where `rmse` is only rounding. Such entries are left out of slopes, gains and plots.
    reference : float
        The value that errors are measured from.
    reference_error : float
        The bound on its own error; 0.0 if it was given as a number.
    notes : tuple of str
        What was done about an f that is not monotone, and why any method was left out.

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
    _: KW_ONLY
    estimates: dict[str, Floats] = field(default_factory=dict)
    bias_error: dict[str, Floats] = field(default_factory=dict)
    rmse_interval: dict[str, Floats] = field(default_factory=dict)
    coverage: dict[str, Floats] = field(default_factory=dict)
    seconds: dict[str, Floats] = field(default_factory=dict)
    at_rounding: dict[str, Mask] = field(default_factory=dict)
    slope_error: dict[str, float] = field(default_factory=dict)
    guarantee: dict[str, str | None] = field(default_factory=dict)
    risk: dict[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        # A study that was stored or built without the later fields has NaN in them.
        count = len(self.budgets)
        shapes = {"estimates": (count, 0), "rmse_interval": (2, count)}
        for name, rmse in self.rmse.items():
            unknown = {
                key: np.full(shapes.get(key, count), np.nan)
                for key in (*shapes, "bias_error", "coverage", "seconds")
            }
            at_rounding = np.less_equal(rmse, ROUNDING * abs(self.reference))
            single = {"slope_error": np.nan, "guarantee": None, "risk": np.nan}
            for key, value in dict(unknown, at_rounding=at_rounding, **single).items():
                vars(self).setdefault(key, {}).setdefault(name, value)

    def __getstate__(self) -> State:
        return versioned(**vars(self))

    def __setstate__(self, state: State) -> None:
        vars(self).update(upgraded("Study", state))
        self.__post_init__()

    def to_dict(self, full: bool = False) -> dict[str, list[Any]]:
        """Return columns of equal length, for `pandas.DataFrame`.

        Parameters
        ----------
        full : bool, optional
            Whether to add "bias_error", "coverage", "seconds", "at_rounding", "rmse_low",
            "rmse_high" and "slope_error".

        Returns
        -------
        dict of list
            One row for each method and budget.
        """
        names, count = list(self.nfev), self.budgets.size
        methods = [name for name in names for _ in range(count)]

        def joined(key: str) -> list[Any]:
            return np.hstack([getattr(self, key)[name] for name in names]).tolist()  # type: ignore[no-any-return]

        columns = {"method": methods, "budget": self.budgets.tolist() * len(names)}
        columns |= {key: joined(key) for key in _COLUMNS}
        columns["slope"] = [self.slope[name] for name in methods]
        if full:
            columns |= {key: joined(key) for key in _FURTHER_COLUMNS}
            columns["rmse_low"], columns["rmse_high"] = joined("rmse_interval")
            columns["slope_error"] = [self.slope_error[name] for name in methods]
        return columns

    def efficiency(
        self, baseline: str | None = None, per: Literal["nfev", "seconds"] = "nfev"
    ) -> dict[str, Floats]:
        """Return how many times smaller each method's variance is than a baseline's, at equal cost.

        The gain is the ratio of ``rmse**2`` times the cost, so a bias counts against a method. It
        takes the baseline to be brought to the same cost by averaging its runs.

        Parameters
        ----------
        baseline : str, optional
            One of the methods. By default, the first.
        per : {"nfev", "seconds"}, optional
            The cost: evaluations of f, or time.

        Returns
        -------
        dict
            Each method's gains over the budgets. They are NaN where an error is only rounding.
        """
        costs, baseline = self._costs(per), next(iter(self.nfev)) if baseline is None else baseline
        if baseline not in costs:
            raise ValueError(f"The baseline must be one of {list(costs)}, not {baseline!r}.")
        return {
            name: (self._errors(baseline) / self._errors(name)) ** 2 * costs[baseline] / cost
            for name, cost in costs.items()
        }

    def _costs(self, kind: str) -> dict[str, Floats]:
        if kind not in ("nfev", "seconds"):
            raise ValueError(f'The cost must be "nfev" or "seconds", not {kind!r}.')
        return self.nfev if kind == "nfev" else self.seconds

    def _errors(self, name: str) -> Floats:
        return np.where(self.at_rounding[name], np.nan, self.rmse[name])

    def _claim(self, name: str) -> str:
        if np.isnan(self.certificate[name]).all():
            return ""
        return "claims " + _CLAIMS[self.guarantee[name]].format(risk=self.risk[name])

    def __repr__(self) -> str:
        rows = {name: self._rows(name) for name in self.nfev}
        entries = [_HEADER, *(row for own in rows.values() for row in own)]
        widths = [max(map(len, column)) for column in zip(*entries, strict=True)]
        lines = [top := "  ".join(map(str.rjust, _HEADER, widths))]
        for name, own in rows.items():
            slope, error = self.slope[name], _entry(self.slope_error[name], ".2f")
            title = f"{name}, slope {slope:.2f} +- {error}" if slope == slope else str(name)
            lines += _wrapped(", ".join(filter(None, [title, self._claim(name)])), len(top))
            lines += ["  ".join(map(str.rjust, row, widths)) for row in own]
        lines += [line for note in self.notes for line in _wrapped(note, len(top))]
        footer = f"reference {self.reference!r} +- {self.reference_error:.1e}"
        marked = any(map(np.any, self.at_rounding.values()))
        return "\n".join([*lines, footer + "; * is only rounding" * marked])

    def _rows(self, name: str) -> list[list[str]]:
        rows = []
        for row, budget in enumerate(self.budgets.tolist()):
            low, high = self.rmse_interval[name][:, row]
            rows.append(
                [
                    str(budget),
                    _entry(self.nfev[name][row], ".0f"),
                    _entry(self.bias[name][row], ".1e"),
                    _entry(self.bias_error[name][row], ".0e"),
                    "*" * bool(self.at_rounding[name][row]) + _entry(self.rmse[name][row], ".2e"),
                    f"{_entry(low, '.1e')}..{_entry(high, '.1e')}",
                    _entry(self.certificate[name][row], ".2e"),
                    _entry(self.coverage[name][row], ".3f"),
                    _entry(self.seconds[name][row], ".1e"),
                ]
            )
        return rows

    def plot(self, ax: Axes | None = None, x: Literal["nfev", "seconds"] = "nfev") -> Axes:
        """Draw error against cost on log axes. Needs matplotlib.

        Each method has its own marker and a band for its 95% interval. Certificates are dashed,
        with hollow markers, and the legend says what each claims.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new figure.
        x : {"nfev", "seconds"}, optional
            The cost: evaluations of f, or time.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.
        """
        curves = []
        for name, cost in self._costs(x).items():
            # The slopes are against the count, and would mislead beside times.
            slope, error = self.slope[name] if x == "nfev" else np.nan, self.slope_error[name]
            spread = f" ± {error:.2f}" if error > 0 else ""
            label = f"{name} ({slope:.2f}{spread})" if slope == slope else name
            band = np.where(self.at_rounding[name], np.nan, self.rmse_interval[name])
            curves.append(
                _Curve(
                    label, cost, self._errors(name), band, self.certificate[name], self._claim(name)
                )
            )
        return _draw_study(curves, x == "seconds", ax)


def _wrapped(text: str, width: int) -> list[str]:
    return [line.ljust(width) for line in textwrap.wrap(text, width)]


def _entry(number: float, spec: str) -> str:
    return "-" if number != number else format(number, spec)
