"""The role ``:measured:``, which runs an experiment during the build and prints its figure.

Its text is a call of one of the functions below. An exponent is the k in ``count ~ error ** -k``.
"""

import numpy as np
from docutils import nodes
from specimens import lp_distance, square, steep, step, worst_with_jump

import monoquad

_BOXES = 2 ** np.arange(6, 15)


def line(x):
    return x


def cantor(x):
    """The devil's staircase, to 30 ternary digits."""
    total, rest, rising = np.zeros_like(x), x, True
    for place in range(1, 31):
        digit = np.minimum(np.floor(3 * rest), 2)
        total = total + rising * (digit > 0) * 0.5**place
        rest, rising = 3 * rest - digit, rising & (digit != 1)
    return total


def _exponent(counts, errors):
    return f"{-1 / np.polyfit(np.log(counts), np.log(errors), 1)[0]:.2f}"


def certificate(f, method, scale=1):
    """The exponent of an integral's certificate, at `scale` times the usual counts."""
    runs = [monoquad.integrate(f, 0, 1, 0, method, max_nfev=scale * t + 1, rng=0) for t in _BOXES]
    return _exponent([run.nfev for run in runs], [run.error for run in runs])


def stratified(f, exact):
    """The exponent of the root mean square error of one random point in each of equal boxes."""
    study = monoquad.compare(f, 0, 1, _BOXES[::2], methods="stratified", reference=exact, rng=0)
    return _exponent(study.nfev["stratified"], study.rmse["stratified"])


def least(f, eps):
    """The lower bound on any deterministic method's count."""
    return f"{monoquad.covering_number(f, 0, 1, 2 * eps)[0] - 1:,}"


def count(f, eps, method="greedybox", probes=0):
    """The values that a method takes; by default without the search that follows it."""
    return f"{monoquad.integrate(f, 0, 1, eps, method, probes=probes, rng=0).nfev:,}"


def _true_error(trials, method, p):
    counts, errors = [], []
    for f, boxes, jumps in trials:
        fit = monoquad.approximate(f, 0, 1, 0, method, p=p, max_nfev=boxes + 1)
        counts.append(fit.nfev)
        errors.append(lp_distance(f, fit.points, fit.values, p, jumps))
    return _exponent(counts, errors)


def on_step(method, p):
    """The exponent of the true error on one step."""
    return _true_error([(step, t, [0.3]) for t in _BOXES], method, p)


def on_waves(method, p):
    """The exponent of the true error on g^t."""
    # Before these the jump dominates, and after them the spacing of doubles around it does.
    return _true_error([(*worst_with_jump(k, p), [0.5]) for k in (4, 5)], method, p)


def on_hidden_steps(method, p, alpha):
    """The exponent of the true error on the diagonal, with error ** -alpha of its boxes flat."""

    def trial(t):
        hidden = round(t ** (alpha * (1 + p) / (alpha + p)))
        return lambda x: np.where(x * t < hidden, np.floor(x * t) / t, x), t, []

    return _true_error(map(trial, _BOXES), method, p)


def _role(name, rawtext, text, *_):
    figure = eval(text, {**globals(), "square": square, "steep": steep})
    return [nodes.strong(rawtext, figure)], []


def setup(app):
    app.add_role("measured", _role)
    return {"parallel_read_safe": True}
