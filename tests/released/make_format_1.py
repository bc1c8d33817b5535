"""Record what release 46a8312 offered and stored. Run it in a checkout of that commit.

python -m tests.released.make_format_1
"""

import numpy as np
from scipy import stats

import monoquad
from tests.released.readings import Ramp, record


def stored_objects():
    table = np.linspace(0, 1, 9)

    def under(measure):
        return monoquad.approximate(np.sqrt, 0, 4, 0, measure=measure, max_nfev=4)

    return {
        "result": monoquad.integrate(np.sqrt, 0, 1, 1e-2),
        "float32 result": monoquad.integrate(np.float32, 0, 1, 1e-2),
        "random result": monoquad.integrate(np.sqrt, 0, 1, 1e-2, "stochastic", rng=0),
        "curve": monoquad.approximate(np.sqrt, 0, 1, 1e-2, p=2),
        "tail": monoquad.approximate(lambda x: np.exp(-x), 0, np.inf, 5e-2),
        "singularity": monoquad.approximate(lambda x: x**-0.25, 0, 1, 5e-2),
        "turn": monoquad.approximate(np.abs, -1, 1, 5e-2, points=[0]),
        "noisy table": monoquad.from_samples(table, table**2 - 0.02 * (table == 1 / 8), noise=0.02),
        "sample": under([0.1, 0.5, 0.5, 0.6, 0.7, 2, 3]),
        "own measure": under(Ramp()),
        "summed pmf": under(stats.betabinom(5, 2, 3, loc=0.25)),
        "study": monoquad.compare(np.sqrt, 0, 1, [8, 16], repeats=3, rng=0, reference=2 / 3),
    }


if __name__ == "__main__":
    record(1, stored_objects())
