import numpy as np
import pytest
from scipy import stats

from monoquad import integrate
from monoquad._proof import confidence
from tests.support import square


@pytest.mark.parametrize(("eps", "ceiling"), [(1e-6, 15e3), (1e-8, 15e4), (1e-10, 15e5)])
def test_its_cost_grows_as_the_root_of_the_tolerance(eps, ceiling):
    result = integrate(square, 0, 1, eps, "bernstein", rng=0)
    assert abs(result.integral - 1 / 3) <= result.error <= eps
    assert result.nfev <= ceiling


def test_the_inequality_for_the_clipped_excess():
    # On each cell of p, bound the rising factor at its right end and the falling one at its left.
    p = np.linspace(0.25, 1, 100_001)
    keep = 1 - p[:-1] * (1 - np.exp(-confidence.PENALTY))
    assert (np.exp(confidence.TILT * p[1:] ** 2 / 2) * keep <= 1).all()
    # Below 1/4, log(1 - x) <= -x leaves a condition that is linear in p.
    assert 1 - np.exp(-confidence.PENALTY) >= confidence.TILT * 0.25 / 2


def dented(corners, length):
    """The line y = x, held level for a length after each corner. No dyadic point sees a dent."""

    def f(x):
        corner = corners[np.maximum(np.searchsorted(corners, x) - 1, 0)]
        return np.where((corner < x) & (x < corner + length), corner, x)

    return f, 0.5 - corners.size * length**2 / 2


def stepped(count):
    places = np.sort(np.random.default_rng(count).random(count))
    return lambda x: x * x + np.searchsorted(places, x) / 400, 1 / 3 + (1 - places).sum() / 400


BOXES = 64
HIDDEN = {
    "three deep dents": dented(np.array([5, 20, 41]) / BOXES, 0.6 / BOXES),
    "one full dent": dented(np.array([9]) / BOXES, 0.85 / BOXES),
    "a shallow dent in each box": dented(np.arange(BOXES) / BOXES, 0.2 / BOXES),
    "small steps": stepped(40),
}


def miss_rate(f, exact, runs=300, **options):
    options = options or {"eps": 0, "max_nfev": 2 * BOXES + 1}
    results = [
        integrate(f, 0, 1, method="bernstein", risk=0.1, rng=seed, vectorized=True, **options)
        for seed in range(runs)
    ]
    assert all(result.guarantee == "confidence" for result in results)
    return np.mean([abs(result.integral - exact) > result.error for result in results])


@pytest.mark.parametrize("name", HIDDEN)
def test_the_risk_holds_on_hidden_features(name):
    assert miss_rate(*HIDDEN[name]) <= 0.1


def test_the_risk_holds_when_the_run_stops_itself():
    assert miss_rate(*HIDDEN["small steps"], runs=150, eps=2e-4) <= 0.1


def test_the_risk_test_catches_a_shrunken_radius(monkeypatch):
    interval = confidence.Bounds.interval

    def shrunken(bounds):
        centre, radius = interval(bounds)
        return centre, radius / 5

    monkeypatch.setattr(confidence.Bounds, "interval", shrunken)
    assert miss_rate(*HIDDEN["one full dent"]) > 0.1


@pytest.mark.parametrize(("boxes", "length"), [(1, 0.9), (3, 0.7), (30, 0.3), (1000, 0.05)])
def test_the_interval_holds_for_the_worst_shapes(boxes, length):
    levels = np.random.default_rng(boxes).random((1000, boxes))
    draws = np.where(levels < length, -levels, 0.0)
    intervals = [confidence.bounds(z, np.zeros(boxes), 0.5).interval() for z in draws]
    misses = [abs(centre + boxes * length**2 / 2) > radius for centre, radius in intervals]
    assert np.mean(misses) <= 0.5 / 3  # each of the three bounds has a third of the risk


def test_one_radius_holds_for_every_prefix_and_for_a_weight():
    boxes, length, rng = 200, 0.2, np.random.default_rng(0)
    weight, misses = np.cos(np.arange(boxes)), []
    for levels in rng.random((300, boxes)):
        z = np.where(levels < length, -levels, 0.0)
        terms, radius = confidence.bounds(z, np.zeros(boxes), 0.5).for_any_weight()
        deviations = terms + length**2 / 2
        misses.append(max(np.abs(deviations.cumsum()).max(), abs(deviations @ weight)) > radius)
    assert np.mean(misses) <= 0.5 / 3


def test_a_missed_draw_is_followed_by_a_fresh_one():
    # Every dyadic point lies on the line, so the forecast cannot see the steps.
    def f(x):
        return np.floor(x * 2**12) / 2**12

    calls = []
    result = integrate(
        f, 0, 1, 2e-5, "bernstein", rng=0, callback=lambda r: calls.append(r.guarantee)
    )
    assert abs(result.integral - (1 - 2**-12) / 2) <= result.error <= 2e-5
    assert calls.count("confidence") > 1


@pytest.mark.parametrize("steps", [1, 5, 50, 3000])
def test_auto_stays_deterministic_on_staircases(steps):
    places = np.sort(np.random.default_rng(steps).random(steps))

    def f(x):
        return np.searchsorted(places, x) / steps

    result = integrate(f, 0, 1, 1e-8, "auto", rng=0)
    assert (result.guarantee, result.risk) == ("deterministic", 0)
    assert result.nfev <= 1.05 * integrate(f, 0, 1, 1e-8).nfev


@pytest.mark.parametrize("eps", [1e-1, 1e-2, 1e-3, 1e-4, 1e-5])
def test_auto_costs_at_most_twice_the_better_method(eps):
    def count(method):
        return integrate(stats.norm.cdf, -3, 4, eps, method, rng=0).nfev

    assert count("auto") <= 2 * min(count("greedybox"), count("bernstein"))
