import numpy as np
import pytest

from benchmarks import heap
from examples.paper.specimens import lp_distance, root_then_line, worst_case
from monoquad import approximate, integrate
from tests.support import Counter, square

FUNCTIONS = {
    "square": square,
    "root": lambda x: np.sqrt(x),
    "falling": lambda x: 1 / (0.1 + x),
    "stairs": lambda x: np.sqrt(np.floor(50 * x)),
    "slope and step": lambda x: x * x * x + (x > 0.3),
}


@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.parametrize("eps", [0.11, 1.3e-2, 1.7e-3])
@pytest.mark.parametrize("method", ["greedybox", "trapezoid", "greedywidthbox"])
def test_batches_pick_the_points_of_the_heap(method, eps, name):
    f = FUNCTIONS[name]
    expected = heap.one_at_a_time(f, 0.0, 1.0, eps, method)
    np.testing.assert_array_equal(
        integrate(f, 0, 1, eps, method, probes=0).points, sorted(expected)
    )


@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.parametrize("p", [1, 2, 3, 1.5])
@pytest.mark.parametrize("method", ["greedybox", "trapezoid", "greedywidthbox"])
def test_lp_batches_pick_the_points_of_the_heap(method, p, name):
    f = FUNCTIONS[name]
    for eps, budget in [(0.09, 10**6), (0, 777 if name != "stairs" else 200)]:
        expected = heap.one_at_a_time(f, 0.0, 1.0, eps, method, p, budget)
        result = approximate(f, 0, 1, eps, method, p=p, max_nfev=budget, probes=0)
        np.testing.assert_array_equal(result.points, sorted(expected))


@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.parametrize("eps", [1.3e-2, 1.7e-4])
def test_stochastic_stops_with_the_heap_and_samples_each_box_of_positive_area(name, eps):
    f = FUNCTIONS[name]
    boxes = np.sort(heap.one_at_a_time(f, 0.0, 1.0, eps, "stochastic"))
    result = integrate(f, 0, 1, eps, "stochastic", probes=0, rng=1)
    samples = np.setdiff1d(result.points, boxes)
    assert result.nfev == boxes.size + samples.size
    np.testing.assert_array_equal(np.histogram(samples, boxes)[0], np.diff(f(boxes)) != 0)


@pytest.mark.parametrize("vectorized", [True, False])
def test_the_order_on_the_square(vectorized):
    counter = Counter(square)
    integrate(counter, 0, 1, 0, max_nfev=7, vectorized=vectorized)
    assert counter.points == [0, 1, 0.5, 0.75, 0.25, 0.875, 0.625]


def test_a_large_run_takes_the_heaps_count_in_few_calls():
    counter, asked = Counter(square), []
    heap.greedybox(lambda x: asked.append(x) or x * x, 0.0, 1.0, 1e-6)
    assert integrate(counter, 0, 1, 1e-6).nfev == len(asked) == 461_495
    assert len(counter.calls) < 60


def test_the_papers_example_with_twelve_boxes():
    greedy, even = integrate(root_then_line, 0, 1, 0, max_nfev=13).points, np.linspace(0, 1, 13)
    errors = [
        lp_distance(root_then_line, x, root_then_line(x), jumps=[2 / 3]) for x in (greedy, even)
    ]
    assert errors == pytest.approx([0.00626, 0.01502], abs=5e-6)


@pytest.mark.parametrize(("k", "boxes"), [(1, 6), (2, 40), (3, 288)])
def test_the_papers_worst_case(k, boxes):
    f = worst_case(k)
    result = approximate(f, 0, 1, 0, max_nfev=boxes + 1)
    assert lp_distance(f, result.points, result.values) == pytest.approx(1 / (12 * 16**k), rel=1e-9)
