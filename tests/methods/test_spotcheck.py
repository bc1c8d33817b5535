import numpy as np
import pytest
from scipy import stats

from monoquad import NotMonotoneError, compare, integrate, quad
from monoquad._methods import spotcheck
from monoquad._proof import stretches
from tests.curves import Curve
from tests.support import square


def test_its_count_on_a_square():
    result = integrate(square, 0, 1, 1.49e-8, "spotcheck", rng=0)
    assert (result.guarantee, result.uncertified) == ("confidence", 0)
    assert abs(result.integral - 1 / 3) < 1e-15
    assert result.error <= 1.49e-8
    assert result.nfev <= 25_000
    assert result.lower < 1 / 3 < result.upper < result.lower + 2e-4


def test_the_constant_bounds_its_function():
    u = np.linspace(0, 1, 1_000_001)[1:-1]
    # Between neighbouring points, u² is at most its right value and the log at least its left.
    ratios = u[1:] ** 2 / -np.log1p(-u[:-1])
    assert 0.4072 < ratios.max() < stretches.K


def test_seeded_curves_get_a_proof_and_their_digits():
    for curve in map(Curve, range(60)):
        value, error = quad(curve, 0, 1, vectorized=True)
        assert abs(value - curve.integral()) <= min(error, 1e-11)


EPS, RISK = 1e-4, 0.1


def run(f, seed):
    return integrate(f, 0, 1, EPS, "spotcheck", risk=RISK, rng=seed, vectorized=True)


def dented(monkeypatch, count, share):
    """The line y = x, held level across `count` borders of strata, for a share of each side."""
    borders, draw = [], spotcheck._draw

    def spy(mesh, drawn_in, strata):
        widths = drawn_in.widths / strata
        borders.extend((drawn_in.lo + widths)[strata > 2].tolist())
        borders.append(widths[strata > 2])
        return draw(mesh, drawn_in, strata)

    with monkeypatch.context() as patch:
        patch.setattr(spotcheck, "_draw", spy)
        run(lambda x: x, 0)
    widths = borders.pop()
    chosen = np.sort(np.argsort(-widths)[:count])
    starts, lengths = np.array(borders)[chosen] - share * widths[chosen], 2 * share * widths[chosen]

    def f(x):
        dent = np.maximum(np.searchsorted(starts, x) - 1, 0)
        return np.where((starts[dent] < x) & (x < starts[dent] + lengths[dent]), starts[dent], x)

    return f, 0.5 - lengths @ lengths / 2


def miss_rate(f, exact):
    results = [run(f, seed) for seed in range(150)]
    return np.mean([abs(result.integral - exact) > result.error for result in results])


@pytest.mark.parametrize(("count", "share"), [(1, 0.72), (1, 0.85), (2, 0.6), (5, 0.4)])
def test_the_risk_holds_on_dents_that_straddle_two_strata(monkeypatch, count, share):
    assert miss_rate(*dented(monkeypatch, count, share)) <= RISK


def test_the_risk_test_catches_a_radius_that_is_too_small(monkeypatch):
    monkeypatch.setattr(stretches, "K", stretches.K / 3)
    assert miss_rate(*dented(monkeypatch, 1, 0.53)) > RISK


@pytest.mark.parametrize("keep_points", [True, False])
def test_a_failed_draw_is_refitted_and_checked_afresh(keep_points):
    def f(x):
        return np.where((x > 0.412) & (x < 0.414), 0.412, x)

    exact = 0.5 - 0.002**2 / 2
    assert abs(quad(f, 0, 1, method="chebyshev")[0] - exact) > 1e-6  # the fit alone is fooled
    result = integrate(f, 0, 1, 1e-8, "spotcheck", rng=0, keep_points=keep_points)
    assert abs(result.integral - exact) < 1e-13
    assert result.error <= 1e-8
    assert result.points.size == result.nfev * keep_points


def test_the_check_notices_disorder():
    with pytest.raises(NotMonotoneError):
        quad(lambda x: x - 1e-3 * (np.abs(x - 0.413) < 1e-4), 0, 1, keep_points=False)


def cantor(x):
    y, live = np.zeros(x.shape), np.ones(x.shape, dtype=bool)
    for level in range(1, 34):
        digit, x = np.divmod(np.minimum(3 * x, 3 - 4e-16), 1)
        y += live * (digit > 0) / 2**level
        live &= digit != 1
    return y


PLACES = np.sort(np.random.default_rng(0).random(3000))


@pytest.mark.parametrize("method", ["chebyshev", "spotcheck"])
@pytest.mark.parametrize(
    ("f", "exact"),
    [
        (cantor, 0.5),
        (lambda x: np.searchsorted(PLACES, x) / 3000, 1 - PLACES.mean()),
        (lambda x: x + np.searchsorted(PLACES, x) / 3000, 1.5 - PLACES.mean()),
    ],
)
def test_where_fitting_does_not_pay_little_is_lost(f, exact, method):
    result, boxes = (
        integrate(f, 0, 1, 1e-6, m, rng=0, vectorized=True) for m in (method, "bernstein")
    )
    assert abs(result.integral - exact) <= result.error <= 1e-6
    assert result.guarantee != "estimated"
    # A certain bound is worth twice the values.
    assert result.nfev <= 1.25 * boxes.nfev * (2 if result.guarantee == "deterministic" else 1)


def test_a_fixed_budget_buys_a_radius_that_falls_as_its_square():
    methods = ["spotcheck", "chebyshev"]
    study = compare(np.exp, 0, 1, [1000, 10_000], methods=methods, repeats=2, reference=np.e - 1)
    assert 80 < np.divide(*study.certificate["spotcheck"]) < 150
    assert max(study.rmse[name].max() for name in methods) < 1e-15


def test_noise_that_only_the_draws_show_does_not_cost_the_tolerance():
    rng = np.random.default_rng(43)
    spike = stats.norm(rng.random(), 10 ** rng.uniform(-7, -1)).pdf
    value, error = quad(lambda x: x + spike(x), 0, 1, turns="auto")
    assert abs(value - 1.5) <= error
