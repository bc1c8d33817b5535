"""The calls. Each is Python text, so that it runs on any commit and can be pasted into a test."""

import math
import random
from typing import NamedTuple

import mpmath as mp
import numpy as np

from ..lyness_kaganove import FAMILIES as LYNESS_KAGANOVE

INF = math.inf
TURNS, FITTED = ", turns='auto'", ", turns='auto', method='chebyshev'"


class Call(NamedTuple):
    """A call with its `exact` answer. It `may_refuse` an f that breaks its assumptions."""

    text: str
    exact: float
    may_refuse: bool = False


def _exactly(formula, **numbers):
    with mp.workdps(120):
        return eval(formula, vars(mp) | {name: mp.mpf(x) for name, x in numbers.items()})


def _between(antiderivative, a, b, **numbers):
    with mp.workdps(120):
        return _exactly(antiderivative, t=b, **numbers) - _exactly(antiderivative, t=a, **numbers)


def _mode(draw, monotone=False):
    return draw.choice([TURNS, FITTED, *["", ", method='chebyshev'"] * monotone])


def _tolerance(draw, module="np"):
    """Scalar code gets no tight tolerance, at which a proof would take seconds."""
    tight = ", epsabs=0, epsrel=1e-9" if module == "np" else ", epsabs=0, epsrel=1e-6"
    return draw.choice(["", "", tight, ", epsabs=1e-4, epsrel=1e-4"])


# A curve in which M stands for np or math, an antiderivative, round limits, and whether it is
# monotone between them.
_CURVES = [
    ("M.exp(-t)", "-exp(-t)", [-2, 0, 1, 20, 1000, INF], True),
    ("M.exp(-M.sqrt(t))", "-2*gammainc(2, sqrt(t))", [0, 1, 100, INF], True),
    ("M.exp(-t**4)", "-gammainc(0.25, t**4)/4", [0, 1, 2, 50, INF], True),
    ("1/(1 + M.exp(t))", "-log1p(exp(-t))", [-30, 0, 1, 30, 1000, INF], True),
    ("M.exp(-M.exp(t))", "-e1(exp(min(t, 20)))", [-10, 0, 2, 500, INF], True),
    ("(1 + t)**-1.25", "-4*(1 + t)**-0.25", [0, 1, 1e4, 1e12, INF], True),
    ("(1 + t)**-6", "-(1 + t)**-5/5", [0, 2, 1e6, INF], True),
    ("(1 + t**32)**-(33/32)", "(1 + t**-32)**(-1/32) if t else 0", [0, 1, 2, 1e12, INF], True),
    ("t**-0.75", "4*t**0.25", [0, 1e-6, 1, 100], True),
    ("t**0.25", "t**1.25/1.25", [0, 1, 16], True),
    ("M.log(t)", "t*log(t) - t if t else 0", [0, 0.01, 1, 50], True),
    ("M.exp(-t)*t**-0.25", "-gammainc(0.75, t)", [0, 1, 30, INF], True),
    ("1/M.sqrt(1 - t*t)", "asin(t)", [-1, 0, 0.5, 1], False),
    ("M.tanh(t)", "log(cosh(t))", [-3, 0, 1, 40], True),
    ("1/(1 + t*t)", "atan(t)", [-INF, -100, -1, 0, 2, 1e8, INF], False),
    ("1/M.cosh(t)", "2*atan(tanh(t/2))", [-INF, -1, 0, 20, INF], False),
    ("M.exp(-t*t)", "-sqrt(pi)*erfc(t)/2", [-INF, -10, -1, 0, 3, 1000, INF], False),
    ("t**3*M.exp(-t)", "-gammainc(4, t)", [0, 1, 5, 500, INF], False),
    ("t*M.exp(-t*t)", "-exp(-t*t)/2", [-1, 0, 2, 100, INF], False),
    ("M.exp(-M.log(t)**2)/t", "-sqrt(pi)*erfc(log(t))/2", [0, 1, 20, INF], False),
    ("M.exp(-abs(t))", "sign(t)*(1 - exp(-abs(t)))", [-INF, -2, 0, 5, INF], False),
]


def curves(draw):
    """Textbook curves between round limits, at a scale and a place of their own."""
    curve, antiderivative, limits, monotone = draw.choice(_CURVES)
    scale, height = draw.choice([1, 1, 1e-4, 0.5, 12, 1e5]), draw.choice([1, 1, -1, 1e-3, 250])
    shift, module = scale * draw.choice([0, 0, 0, 2, -10]), draw.choice(["np", "math"])
    ends = sorted(draw.sample(limits, 2))
    f = f"lambda x: {height}*(lambda t: {curve.replace('M', module)})((x - {shift})/{scale})"
    a, b = (shift + scale * t for t in ends)
    if 0 < ends[1] < 1e-3:  # so short a range, far from 0, is rounded by more than a tolerance
        ends[1] = _exactly("(b - shift)/scale", b=b, shift=shift, scale=scale)
    options = _mode(draw, monotone) + _tolerance(draw, module)
    return f"quad({f}, {a}, {b}{options})", height * scale * _between(antiderivative, *ends)


def steps(draw):
    """Jumps, kinks and staircases at round places."""
    c, size = draw.choice([0.001, 0.1, 0.25, 0.3, 0.5, 0.9]), draw.choice([1, 1e-3, 1e-6])
    f, exact, monotone = draw.choice(
        [
            (f"x > {c}", 1 - c, True),
            (f"np.exp(x) + {size}*(x > {c})", math.e - 1 + size * (1 - c), True),
            (f"np.exp(x) - {size}*(x > {c})", math.e - 1 - size * (1 - c), False),
            (f"x*(x > {c})", (1 - c * c) / 2, True),
            (f"max(x - {c}, 0)", (1 - c) ** 2 / 2, True),
            (f"x*x + {size}*np.maximum(x - {c}, 0)", 1 / 3 + size * (1 - c) ** 2 / 2, True),
            (f"abs(x - {c})", (c * c + (1 - c) ** 2) / 2, False),
            (f"1.0*({c} < x < {c} + 0.05)", 0.05, False),
            ("np.floor(1000*x)", 499.5, True),
            ("x + np.floor(8*x)", 4.0, True),
            ("5*x % 1", 0.5, False),
        ]
    )
    return f"quad(lambda x: {f}, 0, 1{_mode(draw, monotone)}{_tolerance(draw, 'math')})", exact


def waves(draw):
    """Damped waves from round limits, and waves between two poles."""
    k, options = draw.choice([1, 2, 3, 5]), _mode(draw)
    if draw.random() < 0.15:
        text = f"quad(lambda x: np.cos({4 * k}*x)/np.sqrt(x*(1 - x)), 0, 1{options})"
        return text, _exactly("pi*cos(2*k)*besselj(0, 2*k)", k=k)
    rate, a, b = draw.choice([1, 1, 0.5, 2]), draw.randrange(6), draw.choice([INF, INF, 30, 100])
    wave, part = draw.choice([("cos", "real"), ("sin", "imag")])
    antiderivative = f"(exp((1j*k - r)*t)/(1j*k - r)).{part} if t < inf else 0"
    text = f"quad(lambda x: np.exp(-{rate}*x)*np.{wave}({k}*x), {a}, {b}{options})"
    return text, _between(antiderivative, a, b, k=k, r=rate)


def peaks(draw):
    """Narrow lines and bells, found or given."""
    c, width = draw.choice([1.2, 1.25, 1.5, 1.9]), draw.choice([1e-2, 1e-3, 1e-4, 2e-6])
    options = draw.choice([TURNS, FITTED, f", points=[{c}]"]) + _tolerance(draw)
    if draw.random() < 0.5 or width < 1e-3:
        text = f"quad(lambda x: {width}/((x - {c})**2 + {width}**2), 1, 2{options})"
        return text, _between("atan((t - c)/w)", 1, 2, c=c, w=width)
    b = draw.choice([2, 5, INF])
    text = f"quad(lambda x: np.exp(-((x - {c})/{10 * width})**2), 0, {b}{options})"
    return text, _between("w*sqrt(pi)*erf((t - c)/w)/2", 0, b, c=c, w=10 * width)


def poles(draw):
    """Inner poles at round places, and poles that rounding puts beside a limit."""
    c, power = draw.randrange(1, 100) / 100, draw.choice([0.2, 0.4, 0.5])
    a, b = 0, 1
    if draw.random() < 0.25:
        limit = c + draw.choice([-3, -1, 1, 2]) * math.ulp(c)
        a, b = (limit, 1) if limit < c else (0, limit)
    text = f"quad(lambda x: abs(x - {c})**-{power}, {a}, {b}{_mode(draw)})"
    return text, _between("sign(t - c)*abs(t - c)**(1 - p)/(1 - p)", a, b, c=c, p=power)


# Each loses its digits near 0, and is monotone up to 2.
_CANCELLING = [
    "(1 - M.cos(t))/t**2",
    "(t - M.sin(t))/t**3",
    "(M.exp(t) - 1)/t",
    "(M.exp(t) - 1 - t)/t**2",
    "(t - M.log(1 + t))/t**2",
    "(M.sin(t) - t*M.cos(t))/t**3",
    "1/t - 1/(M.exp(t) - 1)",
]


def cancellation(draw):
    """Formulas that lose their digits at a limit, or just inside one."""
    curve, module = draw.choice(_CANCELLING), draw.choice(["np", "math"])
    a, b = draw.choice([0, 0, 0, 1e-12, 1e-8, 1e-5]), draw.choice([0.01, 0.1, 0.25, 1, 2])
    with mp.workdps(60):
        f = eval(f"lambda t: {curve}", {"M": mp})
        exact = mp.quad(f, [a, b], method="gauss-legendre")
    options = _mode(draw, monotone=True)
    return f"quad(lambda t: {curve.replace('M', module)}, {a}, {b}{options})", exact


def lyness_kaganove(draw):
    """The six families of that benchmark."""
    name, seed = draw.choice(list(LYNESS_KAGANOVE)), draw.randrange(1000)
    rtol = draw.choice([1e-3, 1e-6] + [1e-9] * (name != "a chirp"))
    text = f"quad(*family({name!r}, {seed}), epsabs=0, epsrel={rtol}{_mode(draw)})"
    return text, LYNESS_KAGANOVE[name](np.random.default_rng(seed))[3]


def weights(draw):
    """Each of SciPy's weights."""
    w, p = draw.choice([0.5, 2, 30, 1000]), draw.choice([-0.9, -0.5, 0, 1.5])
    c = draw.choice([0.1, 0.5, 0.75])
    given, formula = draw.choice(
        [
            (f"np.exp(-x), 0, inf, weight='cos', wvar={w}", "1/(1 + w*w)"),
            (f"np.exp(-x), 0, inf, weight='sin', wvar={w}", "w/(1 + w*w)"),
            (f"1/(1 + x*x), 0, inf, weight='cos', wvar={w}", "pi*exp(-w)/2"),
            (f"x, 0, 1, weight='sin', wvar={w}", "(sin(w) - w*cos(w))/w**2"),
            (f"x > {c}, 0, 1, weight='cos', wvar={w}", "(sin(w) - sin(w*c))/w"),
            (f"np.exp(x), 0, 1, weight='cauchy', wvar={c}", "exp(c)*(ei(1 - c) - ei(-c))"),
            (f"x*x, 0, 1, weight='alg', wvar=({p}, {c})", "beta(p + 3, c + 1)"),
            (f"x, 0, 1, weight='alg-loga', wvar=({p}, 0)", "-1/(p + 2)**2"),
        ]
    )
    options = draw.choice(["", ", method='chebyshev'", ", epsabs=1e-5"])
    return f"quad(lambda x: {given}{options})", _exactly(formula, w=w, p=p, c=c)


def expectations(draw):
    """Means, tails and payoffs under SciPy's distributions."""
    s, k = draw.choice([0.2, 0.5, 1, 3]), draw.choice([1, 2, 5])
    given, formula = draw.choice(
        [
            (f"stats.norm({10 * k}, {s})", "10*k"),
            (f"stats.norm(0, {s}), lambda x: x > {k}", "ncdf(-k/s)"),
            (f"stats.norm(0, {s}), lambda x: x*x, turns='auto'", "s*s"),
            (f"stats.lognorm({s})", "exp(s*s/2)"),
            (f"stats.expon(scale={s}), lambda x: np.maximum(x - {k}, 0)", "s*exp(-k/s)"),
            (f"stats.gamma({s}), np.log", "digamma(s)"),
            (f"stats.pareto({1 + s})", "(1 + s)/s"),
            (f"stats.beta({s}, {k}), np.sqrt", "beta(s + 0.5, k)/beta(s, k)"),
            (f"stats.poisson({10**k}), lambda n: n*n", "10**k + 100**k"),
            (f"stats.geom({s / 4}), lambda n: n > {k}", "(1 - s/4)**k"),
        ]
    )
    options = draw.choice(["", ", method='chebyshev'", ", rtol=1e-5"])
    return f"expect({given}{options})", _exactly(formula, s=s, k=k)


def many_limits(draw):
    """Arrays of limits, of which the last integral is compared."""
    curve, antiderivative, limits, monotone = draw.choice(_CURVES)
    a, b = sorted(draw.sample(limits[1:], 2))
    starts = a if draw.random() < 0.5 else [limits[0], a]
    ends = [a + 0.3 * (min(b, a + 1) - a), b]
    options = _mode(draw, monotone and starts == a) + ", epsabs=1e-6, epsrel=1e-6"
    text = f"quad(lambda t: {curve.replace('M', 'np')}, {starts}, {ends}{options})"
    return text, _between(antiderivative, a, b)


def windows(draw):
    """A short window on a constant, a staircase or the flat part of a ramp.

    These have `turns`, since no other call searches a flat closely enough to see the window.
    """
    start, width = draw.choice([1, 2.5, 5, 6.5, 9]), draw.choice([0.05, 0.08, 0.25, 1])
    if draw.random() < 0.3:
        f = f"lambda t: 0.02 + 2*({start} <= t < {start + width})"
        return f"inverse_cumulative({f}, 0, {0.24 + 2 * width}{TURNS})", 12
    ground, area = draw.choice([("0.02", 0.3), ("np.floor(t/4)", 21), ("max(t - 11, 0)", 8)])
    f = f"lambda t: {ground} + 2*({start} <= t < {start + width})"
    return f"quad({f}, 0, 15{TURNS})", area + 2 * width


def several_variables(draw):
    """Monotone sums and events; and peaks, discs and ratios, which are to be refused."""
    c, side = draw.choice([0.3, 0.5, 1, 2]), draw.choice([3, 10, 40])
    square, normals = f"[(0, {side})]*2", "[stats.norm()]*2"
    wide = f"[(-{side}, {2 * side})]*2"
    given, formula, is_monotone = draw.choice(
        [
            (f"x + {c}*y, {square}", "(1 + c)*s**3/2", True),
            (f"np.exp(-x - {c}*y), {square}", "(1 - exp(-s))*(1 - exp(-c*s))/c", True),
            (f"x*x + y*y < {c * c}, {square}", "pi*c*c/4", True),
            (f"x - y > {2 * c}, {normals}", "ncdf(-2*c/sqrt(2))", True),
            (f"np.maximum(x, y), [stats.expon(scale={c})]*2", "1.5*c", True),
            (f"(x - 1)**2 + (y - 1)**2 < {c * c}, {wide}", "pi*c*c", False),
            (f"np.exp(-x*x - y*y), {wide}", "pi*(erf(s) + erf(2*s))**2/4", False),
            (f"x*x + y*y > {4 * c}, {normals}", "exp(-2*c)", False),
            (f"x/y > {10 * c}, {normals}", "acot(10*c)/pi", False),
            (f"abs(x - y) < {c}, {square}", "s*s - (s - c)**2", False),
        ]
    )
    text = f"nquad(lambda x, y: {given}, rtol={draw.choice([0.03, 0.01])})"
    return text, _exactly(formula, c=c, s=side), not is_monotone


# A hazard, its integral from 0, the points to be found, and whether it is monotone up to them.
_HAZARDS = [
    ("1e-4*M.exp(0.09*t)", "expm1(0.09*t)/900", [1, 40, 95], True),
    ("0.5*t**-0.5", "sqrt(t)", [1e-6, 1, 400], True),
    ("1.5*M.exp(-t)", "-1.5*expm1(-t)", [0.01, 1, 5], True),
    ("0.1 + 0.3*(t > 2)", "0.1*t + 0.3*max(t - 2, 0)", [1, 2.5, 50], True),
    ("1 - t", "t - t*t/2", [0.1, 0.5, 0.9], True),
    ("stats.norm.pdf(t)/stats.norm.sf(t)", "-log(2*ncdf(-t))", [0.5, 2, 6], True),
    ("2*t/(1 + t*t)", "log1p(t*t)", [0.5, 3, 100], False),
    ("2 + M.cos(t)", "2*t + sin(t)", [2, 5, 30], False),
]


def inverses(draw):
    """The point at which an integrated hazard reaches a level."""
    hazard, integral, points, is_monotone = draw.choice(_HAZARDS)
    x, module = draw.choice(points), draw.choice(["np", "math"])
    options = draw.choice(["", TURNS, *[", method='chebyshev'"] * is_monotone])
    f, level = hazard.replace("M", module), float(_exactly(integral, t=x))
    text = f"inverse_cumulative(lambda t: {f}, 0, {level}, rtol=1e-6{options})"
    return text, x, not (is_monotone or options == TURNS)


def many_parameters(draw):
    """Families of integrals, of which the last is compared."""
    f, b, formula, is_monotone = draw.choice(
        [
            ("np.exp(-k*t)", INF, "1/k", True),
            ("t**(k - 1)", 1, "1/k", True),
            ("1/(1 + (k*t)**2)", 10, "atan(10*k)/k", True),
            ("np.maximum(t - k, 0)", 5, "(5 - k)**2/2", True),
            ("t + (t > k)", 5, "17.5 - k", True),
            ("np.exp(-(t - k)**2)", 8, "sqrt(pi)*(erf(k) + erf(8 - k))/2", False),
            ("abs(t - k)", 5, "(k*k + (5 - k)**2)/2", False),
            ("np.sin(k*t)**2", 9, "4.5 - sin(18*k)/(4*k)", False),
        ]
    )
    k = [draw.choice([0.3, 0.5, 1, 1.7, 2, 4]) for _ in range(4)]
    options = draw.choice(["", ", method='chebyshev'", TURNS, FITTED])
    text = f"quad_many(lambda t, k: {f}, 0, {b}, args=({k},){options})"
    return text, _exactly(formula, k=k[-1]), not (is_monotone or "turns" in options)


def bare_densities(draw):
    """Expectations under a density that has no CDF, and does not declare its support."""
    pdf, mean, square = draw.choice(
        [
            ("np.where(t > 0, np.exp(-t), 0)", 1, 2),
            ("np.where(t > 0, t*np.exp(-t), 0)", 2, 6),
            ("np.where(t > 1, 4/t**5, 0)", 4 / 3, 2),
            ("np.maximum(1 - abs(t), 0)", 0, 1 / 6),
            ("0.5*(abs(t) < 1)", 0, 1 / 3),
            ("np.exp(-abs(t))/2", 0, 2),
            ("(stats.norm.pdf(t, -2) + stats.norm.pdf(t, 4))/2", 1, 11),
        ]
    )
    shift, scale = draw.choice([0, 3, -10]), draw.choice([1, 0.5, 20])
    dist = f"density(lambda x: (lambda t: {pdf})((x - {shift})/{scale})/{scale})"
    if draw.random() < 0.5:
        return f"expect({dist})", shift + scale * mean
    options, centre = draw.choice(["", TURNS]), shift + scale * mean
    text = f"expect({dist}, lambda x: (x - {centre})**2{options})"
    return text, scale**2 * (square - mean**2), not options


# Each family, with its share of the calls. These take one quick run each.
QUICK_FAMILIES = {
    curves: 10,
    steps: 2,
    waves: 2,
    peaks: 1,
    poles: 1,
    cancellation: 2,
    lyness_kaganove: 2,
    weights: 1,
    expectations: 1,
    many_limits: 1,
}
OTHER_FAMILIES = {
    windows: 1,
    several_variables: 2,
    inverses: 2,
    many_parameters: 2,
    bare_densities: 1,
}


def calls(seed, count, families=QUICK_FAMILIES | OTHER_FAMILIES):
    """Return this many calls. A longer list begins with the shorter one."""
    draw, chosen = random.Random(seed), []
    for _ in range(count):
        (family,) = draw.choices(list(families), list(families.values()))
        text, exact, *may_refuse = family(draw)
        chosen.append(Call(text, float(exact), *may_refuse))
    return chosen
