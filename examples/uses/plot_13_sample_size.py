"""
A sample size by simulation
===========================

How many patients does a trial need for a power of 80%? Here the stay in hospital is skewed and
counted in whole days, the treatment shortens it by 30%, a tenth of the patients drop out, and the
arms are compared by their ranks. No formula covers all that, but one trial is easy to simulate.
`~monoquad.crossing` chooses the sizes at which to simulate, and assumes only that power grows with
size.

That is not so for an exact test on counts, such as Fisher's, whose power is a sawtooth. There, take
the interval as a guide, and simulate each size near it: see :doc:`/crossing`.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import monoquad


def stays(median, patients, rng):
    """Simulate the days in hospital of one arm. A patient who drops out is left out."""
    days = np.ceil(rng.lognormal(np.log(median), 0.8, patients))
    return days[rng.random(patients) > 0.1]


def trial_succeeds(n, rng):
    """Return whether a trial with n patients in each arm shows the effect, at the 5% level."""
    control, treated = (np.sort(stays(median, n, rng)) for median in (8, 5.6))
    # The statistic of Mann and Whitney counts the pairs in which the treated patient left first.
    pairs = control.size * treated.size
    wins = (
        treated.searchsorted(control, "left") + treated.searchsorted(control, "right")
    ).sum() / 2
    return wins - pairs / 2 > CRITICAL * np.sqrt(pairs * (control.size + treated.size + 1) / 12)


CRITICAL = stats.norm.isf(0.025)
found = monoquad.crossing(trial_succeeds, 10, 1000, 0.8, xtol=3, integer=True, rng=0)
print(
    f"The least size with a power of 80% is from {found.lower} to {found.upper} in each arm, "
    f"with {1 - found.risk:.0%} confidence.\nThat took {found.nfev:,} trials, at "
    f"{found.points.size} sizes. To be safe, enrol {found.upper}."
)

ax = found.plot()
ax.set(xlabel="patients in each arm", ylabel="share of trials that succeed")
ax.set_title("Larger marks stand for more trials")
ax.legend()
plt.show()
