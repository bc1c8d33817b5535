"""Estimating the remainder at an open end closely, where f behaves like a power.

With t the weight of a point as a share of that of a chosen rung, or its inverse in an outward walk,
the law is h = d f = t ** rate (c0 + c1 t + c2 t²). Where the mass beyond is finite, f may also have
a constant added.

1. Fit the law to each window of four or five neighbouring rungs. That gives the remainder at the
   window's last rung in closed form.
2. The next window gives the same remainder again. The difference is their disagreement.
3. The error at a rung comes from the disagreements of all the later windows, as far as noise does
   not explain them. Those past the last rung are estimated from their trend.
"""

import math

import numpy as np

from ..._core.numerics.floats import Floats
from .decay import decay

# The error of an extrapolation is taken to be at most this many times its disagreements.
_GENEROSITY = 4
# The steps of Newton's method for the rate, which starts from the slope of the last two rungs.
_NEWTON_STEPS = 4
# Disagreements that go on to the last rung must fall at least at this rate in s. Slower ones come
# from a second power close to the first, or from a logarithm, and their sum cannot be estimated.
_LEAST_RATE = 0.1
# The number of last disagreements whose rate of fall is compared with `_LEAST_RATE`.
_LAST_RUNGS = 10


def extrapolate(s: Floats, h: Floats, noise: Floats, with_constant: bool) -> tuple[Floats, Floats]:
    """Return the integral beyond each rung, and its error: infinite where no law gives it.

    `noise` is the relative error of each h.
    """
    size = 5 if with_constant else 4
    remainders, errors = np.zeros(s.size), np.full(s.size, math.inf)
    if s.size < size + 2:
        return remainders, errors
    windows = np.arange(s.size - size + 1)[:, None] + np.arange(size)
    last, before = _weights(s[windows], h[windows], with_constant)
    beyond, beyond_noise = last.sum(axis=1), (np.abs(last) * noise[windows]).sum(axis=1)
    # Each window but the first also gives the integral beyond the rung before its last.
    gaps = np.abs(before[1:].sum(axis=1) - beyond[:-1])
    explained = beyond_noise[:-1] + (np.abs(before) * noise[windows]).sum(axis=1)[1:]
    # Where the values have only three digits left, a window that fits no law does not refute it.
    swamped = noise[size:] > 2.0**-10
    unexplained = np.where((gaps <= explained) | (swamped & np.isnan(gaps)), 0.0, gaps)
    later = np.append(np.cumsum(unexplained[::-1])[::-1], 0.0)
    later += _unseen(s[size - 1 :], unexplained)
    # A rung's own disagreements count even where rounding explains them.
    own = np.append(gaps, gaps[-1])
    remainders[size - 1 :] = beyond
    errors[size - 1 :] = beyond_noise + _GENEROSITY * np.maximum(later, own)
    errors[np.isnan(errors + remainders)] = math.inf
    return remainders, errors


def _unseen(s: Floats, gaps: Floats) -> Floats:
    """Estimate for each rung the sum of the disagreements past the last that could be measured."""
    rows = gaps.nonzero()[0]
    if rows.size < 2:
        return np.zeros(s.size)
    step = float(s[-1] - s[0]) / gaps.size
    if rows[-1] >= gaps.size - 2:
        # The disagreements may be shrinking only because their sign is about to change, so take
        # their slowest rate.
        rows = rows[-_LAST_RUNGS:]
        rows = rows[np.argmax(np.nan_to_num(gaps[rows])) :] if gaps.size < 2 * _LAST_RUNGS else rows
        rate = float((-np.diff(np.log(gaps[rows])) / np.diff(s[rows])).min(initial=1.0)) / 2
        if not rate > _LEAST_RATE / 2:
            return np.full(s.size, math.inf)
        level = (gaps[rows] * np.exp(-rate * (s[-1] - s[rows]))).max()
        return np.full(s.size, level / -math.expm1(-rate * step))
    rest = decay(s[rows], np.log(gaps[rows] / step))
    return np.asarray(rest.error * np.exp(-rest.rate * np.maximum(s - s[rows[-1]], 0.0)))


def _weights(s: Floats, h: Floats, with_constant: bool) -> tuple[Floats, Floats]:
    """Return the remainder at each window's last rung, and the one at the rung before.

    Each comes as a row of terms, one for each rung of the window. So the effect of noise in a
    rung's value is its relative size times that rung's term.
    """
    log_t = s[:, -1:] - s
    rate = np.log(h[:, -2:-1] / h[:, -1:]) / log_t[:, -2:-1]
    for _ in range(_NEWTON_STEPS):
        rate = np.where(rate > 0, rate, math.nan)
        powers = np.concatenate([rate, rate, rate + 1, rate + 2, 1 + 0 * rate], axis=1)
        powers = powers[:, None, : 4 + with_constant]
        # The second term is the first one's derivative by the rate, so it corrects the rate.
        terms = np.exp(log_t[..., None] * powers - np.log(h / h[:, -1:])[..., None])
        terms[..., 1] *= log_t
        scales = np.abs(terms).max(axis=1, keepdims=True)
        valid = np.isfinite(terms / scales).all(axis=(1, 2))[:, None, None]
        inverse = np.linalg.pinv(np.where(valid, terms / scales, 0.0), 1e-14)
        inverse = np.where(valid, inverse, math.nan) / scales.transpose(0, 2, 1)
        coefficients = inverse.sum(axis=2)
        rate = rate + coefficients[:, 1:2] / coefficients[:, :1]

    def shares(log_upto: Floats) -> Floats:
        integrals = np.exp(log_upto[..., None] * powers) / powers
        integrals[..., 1] *= log_upto - 1 / powers[..., 1]
        weights: Floats = (integrals @ inverse)[:, 0] * h[:, -1:]
        return weights

    return shares(log_t[:, -1:]), shares(log_t[:, -2:-1])
