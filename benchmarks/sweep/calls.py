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
    text: str
    exact: float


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


# Each family, with its share of the calls.
FAMILIES = {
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


def calls(seed, count):
    """Return this many calls. A longer list begins with the shorter one."""
    draw, chosen = random.Random(seed), []
    for _ in range(count):
        (family,) = draw.choices(list(FAMILIES), list(FAMILIES.values()))
        text, exact = family(draw)
        chosen.append(Call(text, float(exact)))
    return chosen
