"""Points for the plain estimators, about as quickly as a user's own code would draw them.

A measure checks each quantile against its masses, which takes many times as long as a draw. Here a
quick way is checked once, and then trusted. If it fails that check, the measure's own way is used.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._core.numerics.floats import Floats
from .._core.records.problem import Variable
from .._measures.continuous import Continuous

Quantiles: TypeAlias = Callable[[Floats], Floats]
Draws: TypeAlias = Callable[[int, np.random.Generator], Floats]

# The levels at which a quick way is prepared or checked: even ones, and some far into each tail.
_TAIL = np.geomspace(1e-12, 1e-3, 64)
_PILOT = np.concatenate([_TAIL, np.linspace(1e-3, 1 - 1e-3, 2048), 1 - _TAIL[::-1]])
# The share of the mass by which a distribution's own quantiles may be off. The measure allows as
# much at a budget of a million.
_LEVEL_ERROR = 1e-12
# The share of a pilot's draws by which a quartile may be off. That is over five standard errors,
# and shows a sampler that does not follow the CDF, as that of `vonmises` wraps around.
_QUARTILE_ERROR = 0.06


class Sampler(NamedTuple):
    """A variable's `quantiles`, and any quicker way to make independent `draws`."""

    quantiles: Quantiles
    draws: Draws | None

    @classmethod
    def of(cls, variable: Variable) -> "Sampler":
        quantiles = _quantiles_of(variable)
        return cls(quantiles, _own_draws(variable, quantiles))

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        return self.draws(count, rng) if self.draws else self.quantiles(rng.random(count))


def _quantiles_of(variable: Variable) -> Quantiles:
    """Return the function from shares of a variable's mass to points."""
    measure, (lo, hi), mass = variable.measure, variable.support, variable.mass

    def checked(levels: Floats) -> Floats:
        return variable.quantiles(levels, measure.draw_tolerance / levels.size)

    if mass and not measure.atomless:
        return _by_table(variable, checked)
    if not (mass and isinstance(measure, Continuous) and measure.inverses):
        return checked
    ppf, isf = measure.inverses
    below, above = measure.mass_of(-np.inf, lo), measure.mass_of(hi, np.inf)

    def quick(levels: Floats) -> Floats:
        # A range in the upper tail has its digits in the survival function.
        x = ppf(below + mass * levels) if below < 0.5 else isf(above + mass * (1 - levels))
        return np.clip(x, lo, hi)

    with suppress(RuntimeError, ValueError):  # some root finders give up in the tails
        x = quick(_PILOT)
        misses = np.abs(measure.mass(np.full(x.size, lo), x) - mass * _PILOT)
        if np.isfinite(x).all() and misses.max() <= _LEVEL_ERROR * mass:
            return quick
    return checked


def _by_table(variable: Variable, checked: Quantiles) -> Quantiles:
    """Look up the atoms that the pilot meets. Any other level is left to the measure."""
    measure, atoms = variable.measure, np.unique(checked(_PILOT))
    stops = measure.closed_mass(np.full(atoms.size, variable.lo), atoms) / variable.mass
    starts = stops - measure.atom(atoms) / variable.mass

    def quick(levels: Floats) -> Floats:
        rows = stops[:-1].searchsorted(levels, "right")
        x: Floats = atoms[rows]
        if (is_other := (levels < starts[rows]) | (levels >= stops[rows])).any():
            x[is_other] = checked(levels[is_other])
        return x

    return quick


def _own_draws(variable: Variable, quantiles: Quantiles) -> Draws | None:
    """Return the sampler of a sample or of one of SciPy's distributions, kept within the limits."""
    measure = variable.measure
    source: Any = measure.source
    is_sample = getattr(source, "ndim", None) == 1

    def own(count: int, rng: np.random.Generator) -> Floats:
        if is_sample:
            x = rng.choice(source, count)
        elif hasattr(source, "rvs"):
            x = source.rvs(size=count, random_state=rng)
        else:
            x = source.sample(count, rng=rng)
        x = np.asarray(x, dtype=float)
        if (is_outside := (x < variable.lo) | (x > variable.hi)).any():
            x[is_outside] = quantiles(rng.random(np.count_nonzero(is_outside)))
        return x

    # Without a formula for its quantiles, a distribution may sample by root finding.
    has_formula = isinstance(measure, Continuous) and measure.inverses and not measure.estimated
    is_scipys = type(getattr(source, "dist", source)).__module__.startswith("scipy.")
    if (is_sample or (is_scipys and has_formula)) and variable.mass > 0.5:
        with suppress(Exception):  # the user did not ask for this sampler, so it may fail
            x = own(_PILOT.size, np.random.default_rng(0))
            quartiles = quantiles(np.array([0.25, 0.5, 0.75]))
            shares = measure.closed_mass(np.full(3, variable.lo), quartiles) / variable.mass
            if np.abs((x[:, None] <= quartiles).mean(axis=0) - shares).max() < _QUARTILE_ERROR:
                return own
    return None
