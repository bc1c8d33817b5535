"""The functions that the experiments import, and the measurement of the true error."""

import numpy as np


def square(x):
    return x * x


def steep(x):
    return x**0.1


def step(x):
    return 1.0 * (x >= 0.3)


def root_then_line(x):
    """Infinitely steep at 0, with a jump at 2/3."""
    return np.where(x <= 2 / 3, x**0.3 / 2, x)


def worst_case(k):
    """The function f^t, on which GreedyBox does worst after t = worst_count(k) boxes."""
    h = 4.0**-k

    def f(x):
        waves, t = np.divmod(x, 2 * h)
        wavy = 2 * waves * h * h + np.where(t <= h, t * t, 2 * h * h - (2 * h - t) ** 2)
        return np.where(x <= 0.5, wavy, x - 0.5 + h / 2)

    return f


def worst_count(k):
    return (8**k + 4**k) // 2


def worst_with_jump(k, p):
    """Return g^t, which is a half-size f^t and then a jump to 1, with its t for the Lp norm."""
    f = worst_case(k)
    # In L2 the waves stay hidden for longer, so g^t is built on f^(t^0.9).
    boxes = round(worst_count(k) ** (1 if p == 1 else 1 / 0.9))
    return lambda x: np.where(x <= 0.5, f(2 * x) / 2, 1.0), boxes


def lp_distance(f, points, values, p=1, jumps=(), nodes=40):
    """The Lp distance from f to the interpolant, by Gauss-Legendre between corners and jumps."""
    edges = np.union1d(points, jumps)
    t, w = np.polynomial.legendre.leggauss(nodes)
    # Crowd the nodes to the left, where x ** 0.1 is steep.
    u, du = ((t + 1) / 2) ** 3, 1.5 * w * ((t + 1) / 2) ** 2
    x = edges[:-1, None] + np.diff(edges)[:, None] * u
    gap = np.abs(f(x) - np.interp(x, points, values)) ** p
    return float(np.diff(edges) @ (gap @ du)) ** (1 / p)
