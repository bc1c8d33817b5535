"""Integrating a model against exp(i omega x), exactly, at a cost that does not depend on omega.

Each piece of the model is a Legendre series on [-1, 1], and P_n integrates against exp(i kappa t)
to 2 i^n j_n(kappa). See "Every limit, and any weight".
"""

import math
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from .._core.numerics.floats import EPS, TINY, Floats, ragged, widen
from .._core.records import Answer, Errors, Model, series
from .bracket import enclose

Complexes: TypeAlias = NDArray[np.complex128]

# A bent panel is no polynomial in x, so it is divided into pieces with at most this much bend.
_MOST_BEND = 0.5
# The terms of the Legendre series on each piece of a bent panel. With no more bend than
# `_MOST_BEND`, they match it to rounding.
_TERMS = 28
_NODES = legendre.leggauss(_TERMS)[0]
_TO_LEGENDRE = np.linalg.inv(legendre.legvander(_NODES, _TERMS - 1)).T
# Column k holds the k-th derivative of each P_n at 1.
_AT_ONE = np.array(
    [legendre.legval(1.0, legendre.legder(np.eye(_TERMS), k)) for k in range(_TERMS)]
).T
# From this kappa on, a piece is integrated by parts. The rounding of kappa shifts the phase at the
# piece's far end, and here that would begin to show. Integration by parts takes each end's own
# phase, and is stable for so large a kappa.
_BY_PARTS = 512.0


@dataclass(frozen=True)
class Transform:
    """An integral against the wave, and a bound on the rounding in it."""

    value: complex = 0j
    rounding: float = 0.0

    def __add__(self, other: "Transform") -> "Transform":
        return Transform(self.value + other.value, self.rounding + other.rounding)


@dataclass(frozen=True)
class Wave:
    """The real part of `factor` exp(i omega x), with a positive omega."""

    omega: float
    factor: complex

    def at(self, x: float) -> float:
        return (self.factor * wave(self.omega, np.array([x])).item(0)).real

    def antiderivative(self, x: float) -> float:
        return replace(self, factor=self.factor / 1j).at(x) / self.omega

    def against(self, model: Model) -> tuple[float, float]:
        """Return the integral of a model, and the rounding in it."""
        found = transform(model, self.omega)
        return (self.factor * found.value).real, found.rounding

    def tail(
        self, x: float, y: float, toward: float, ulp: float, noise: float
    ) -> tuple[float, float]:
        """Return the integral from x to infinity and its error, if f falls from y to 0 there."""
        size = abs(y) * (1 + 64 * ulp) + 2 * noise
        return -toward * y * self.antiderivative(x), size / self.omega


def against_a_wave(part: Answer, weight: Wave) -> Answer:
    """Integrate a finished part's model against the wave."""
    if (basis := part.basis) is None:
        return part
    value, rounding = weight.against(basis.model)
    middle, slack = (
        (value, rounding) if basis.claim.model is None else weight.against(Model(basis.cover))
    )
    radius = enclose(basis.cover).certificate + part.errors.disorder + slack
    in_boxes, at_ends = value, 0.0
    for end in basis.domain.remainders:
        beyond, turn = end.beyond, min(weight.omega * abs(end.last - end.place), 2.0)
        value += beyond.estimate * weight.at(end.place)
        at_ends += turn * abs(beyond.estimate)
        radius += max(abs(beyond.lower), abs(beyond.upper))
    if part.beyond.divergent:  # the model's own integral may have overflowed
        value = part.beyond.estimate * weight.at(part.beyond.end or 0.0)
    errors = part.errors.plus(Errors(noise=rounding, ends=at_ends))
    lower, upper = widen(middle, middle, radius)
    return part._replace(
        value=value, errors=errors, lower=lower, upper=upper, in_boxes=in_boxes, source=None
    )


def _halves(x: Floats) -> tuple[Floats, Floats]:
    """Split doubles into two parts of 26 bits, whose products are exact (Veltkamp)."""
    scaled = x * (2.0**27 + 1)
    high = scaled - (scaled - x)
    return high, x - high


def wave(omega: float, x: Floats) -> Complexes:
    """Return exp(i omega x) to a few ulps, however large the product is."""
    (fractions, exponents), (fraction, exponent) = np.frexp(x), math.frexp(omega)
    product, (a, b), (c, d) = fractions * fraction, _halves(fractions), _halves(np.array(fraction))
    lost = ((a * c - product) + a * d + b * c) + b * d
    turns = [np.exp(1j * np.ldexp(angle, exponents + exponent)) for angle in (product, lost)]
    return np.asarray(turns[0] * turns[1])


def transform(model: Model, omega: float) -> Transform:
    """Integrate the model against the wave. omega is positive, and the measure is length."""
    cover, boxes = model.cover, model.rows[:-1][model.owners < 0]
    boxes = boxes[cover.widths[boxes] > 0]
    left, right = cover.y[boxes] / 2, cover.y[boxes + 1] / 2
    chords = np.column_stack([right + left, right - left])
    whole = _pieces(omega, cover.x[boxes], cover.x[boxes + 1], chords)
    if len(model.panels):
        whole += _pieces(omega, *_straightened(model))
    if drawn := model.drawn:
        # A draw is a double, and so has the phase of a point near the one that was meant.
        turned = np.minimum(2 * omega * np.spacing(np.abs(drawn.x)), 2.0) + 64 * EPS
        bias = float((turned * np.abs(cover.areas[drawn.boxes])).sum())
        whole += Transform(complex((drawn.shifts * wave(omega, drawn.x)).sum()), bias)
    return whole


def _straightened(model: Model) -> tuple[Floats, Floats, Floats]:
    """Return the ends of pieces of the panels, and the Legendre series of f on each."""
    panels = model.panels
    counts = np.maximum(np.ceil(np.abs(panels.bend) / _MOST_BEND), 1).astype(np.intp)
    owners, numbers, _ = ragged(np.zeros_like(counts), counts)
    start, widths = panels.start[owners], panels.widths[owners]
    stop = np.where(panels.bend < 0, panels.lo, panels.hi)[owners]
    rates, growth = panels.rates[owners], panels.growth[owners]
    steps = np.array([numbers, numbers + 1]) / counts[owners]
    ends = start + (stop - start) * (np.expm1(2 * rates * steps) / growth)
    lo, hi = np.sort(np.where(steps == 1, stop, ends), axis=0)
    # Distances from the panel's start keep their digits, where the nodes themselves would round.
    near, far = np.abs(lo - start)[:, None], np.abs(hi - start)[:, None]
    grown = (near * (1 - _NODES) / 2 + far * (1 + _NODES) / 2) * (growth / widths)[:, None]
    t = np.minimum(np.log1p(grown) / rates[:, None] - 1, 1.0)
    h = series(model.panels.coefficients, owners.repeat(_TERMS), t.ravel()).reshape(t.shape)
    return lo, hi, (h / ((widths * (rates / growth))[:, None] * (1 + grown))) @ _TO_LEGENDRE


def _pieces(omega: float, lo: Floats, hi: Floats, coefficients: Floats) -> Transform:
    """Integrate a Legendre series on each piece."""
    from scipy.special import spherical_jn

    orders, half = np.arange(coefficients.shape[1]), hi / 2 - lo / 2
    kappa, integrals = omega * half, wave(omega, lo)
    slow = kappa < _BY_PARTS
    # Under 1e-300 the Bessel functions are their limits, but come out as NaN.
    moments = 2 * 1j**orders * spherical_jn(orders, np.maximum(kappa[slow], 1e-300)[:, None])
    integrals[slow] *= half[slow] * np.exp(1j * kappa[slow]) * (coefficients[slow] * moments).sum(1)
    if (fast := ~slow).any():
        at_one, signs = _AT_ONE[: orders.size, : orders.size], (-1.0) ** orders
        powers = (1j / kappa[fast])[:, None] ** orders
        at_hi = ((coefficients[fast] @ at_one) * powers).sum(axis=1)
        at_lo = (((coefficients[fast] * signs) @ at_one) * signs * powers).sum(axis=1)
        integrals[fast] = (at_hi * wave(omega, hi[fast]) - at_lo * integrals[fast]) / (1j * omega)
    heights = np.abs(coefficients).sum(axis=1)
    rounding = 128 * EPS * float((heights * np.minimum(half, _BY_PARTS / omega)).sum())
    value = complex(math.fsum(integrals.real), math.fsum(integrals.imag))
    return Transform(value, rounding + 8 * TINY * int(np.count_nonzero(heights)))
