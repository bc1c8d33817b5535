"""
A rare failure, beside Monte Carlo
==================================

A tie rod fails if the stress in it exceeds its strength. More load never helps and more strength
never harms, so `monoquad.nquad` can prove the probability. Monte Carlo with as many evaluations
seldom sees a single failure.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import monoquad

strength = stats.lognorm(0.08, scale=400)  # in MPa
load = stats.gumbel_r(loc=55, scale=4)  # in kN, on 314 mm²


def fails(strength, load):
    return 1000 * load / 314 > strength


result = monoquad.nquad(fails, [strength, load])
print(f"{result.integral:.4e} +- {result.error:.0e} from {result.nfev:,} evaluations")
print(f"surely from {result.lower:.3e} to {result.upper:.3e}")

rng = np.random.default_rng(0)
seen = [
    int(
        fails(
            strength.rvs(size=result.nfev, random_state=rng),
            load.rvs(size=result.nfev, random_state=rng),
        ).sum()
    )
    for _ in range(10)
]
print("failures in ten Monte Carlo runs of that size:", seen)

# %%
# If each evaluation is a simulation, a few hundred give a certain bracket. The cells crowd along
# the border between failure and safety, where that has most mass.

costly = monoquad.nquad(fails, [strength, load], rtol=0, method="greedybox", max_nfev=400)
print(f"{costly.lower:.2e} to {costly.upper:.2e} from {costly.nfev} evaluations")
ax = costly.plot()
ax.set(xlabel="strength (MPa)", ylabel="load (kN)", title="Safe, undecided and failing cells")
plt.show()
