"""Record what release f5701ac offered and stored. Run it with that commit's package.

python -m tests.released.make_format_2
"""

import numpy as np
from scipy import stats

import monoquad
from tests.released import make_format_1
from tests.released.readings import record


def stored_objects():
    def under(measure):
        return monoquad.approximate(np.sqrt, 0, 4, 0, measure=measure, max_nfev=4)

    def running(f, a, x, **options):
        return monoquad.cumulative(f, a, x, method="chebyshev", **options)

    return make_format_1.stored_objects() | {
        "fitted result": monoquad.integrate(np.exp, 0, 1, 1e-8, "chebyshev"),
        "result with a found turn": monoquad.integrate(np.sin, 0, 3, 1e-1, turns=1),
        "continuous distribution": under(stats.gamma(2, loc=-0.5)),
        "lattice": under(stats.poisson(2)),
        "distribution object": under(stats.Normal(mu=1, sigma=2)),
        "lost distribution": under(stats.make_distribution(stats.logistic)()),
        "cumulative": running(np.exp, 0, [[1, -1], [0, 0.5]]),
        "cumulative with a turn and a tail": running(
            lambda t: t * np.exp(-t), 0, [2, np.inf], turns=1
        ),
    }


if __name__ == "__main__":
    record(2, stored_objects())
