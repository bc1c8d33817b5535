"""
A failure probability
=====================

A simulation says only whether a part fails under a given load, and a heavier load never helps.
The probability of failure is then the expectation of a step, and each run of the simulation
halves what is unknown of it. Plain Monte Carlo would need about 1/p runs to see one failure.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import optimize, stats

import monoquad

load = stats.gumbel_r(loc=100, scale=12)


def deflection(force):
    """Solve for the deflection of a stiffening spring."""
    return optimize.brentq(lambda d: 40 * d + 3 * d**3 - force, -1e3, 1e3)


def fails(force):
    return deflection(force) > 4


history = []
result = monoquad.expect(
    load, fails, lb=0, ub=1000, eps=0, rtol=1e-4, vectorized=False, callback=history.append
)
print(result)
print("exact:", load.sf(40 * 4 + 3 * 4**3))

# %%
# The bracket is true after every run of the simulation, so the study can stop at any time. The last
# runs only search the flat parts, in case a heavier load does help somewhere.
runs, lower, upper = np.transpose([(r.nfev, r.lower, r.upper) for r in history])
fig, ax = plt.subplots(figsize=(7, 4), layout="constrained")
ax.fill_between(runs, np.maximum(lower, 1e-12), upper, step="post", alpha=0.4, label="bracket")
ax.axhline(result.integral, color="k", linewidth=0.8, label="probability")
ax.set(yscale="log", ylim=(1e-11, 2), xlabel="runs of the simulation", ylabel="probability")
ax.legend()
plt.show()
