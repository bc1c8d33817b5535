"""
A mixed model by maximum likelihood
===================================

In a logistic model with a random intercept, the likelihood of a cluster is an integral over that
intercept. The clusters here have from 3 to 3,000 rows. The likelihood of a large one underflows,
and is a narrow peak, so the integrals are taken with ``log=True``.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import optimize, special

import monoquad

rng = np.random.default_rng(0)
sizes = np.geomspace(3, 3000, 40).astype(int)
cluster = np.arange(sizes.size).repeat(sizes)
dose = rng.integers(0, 4, cluster.size)
intercepts = rng.normal(-1.0, 0.8, sizes.size)
cured = rng.random(cluster.size) < special.expit(intercepts[cluster] + 0.5 * dose)

# %%
# Every array in ``args`` is dealt out among the elements, so the data cannot go there. Each element
# gets its index instead, and reads its own rows of a table by it. Here the table counts each
# cluster's outcomes at each dose. ``index`` may be one number or an array like ``z``, and the same
# code serves both.

counts = np.zeros((sizes.size, 4, 2))
np.add.at(counts, (cluster, dose, cured.astype(int)), 1)


def log_joint(z, index, mean, slope, spread):
    odds = (mean + spread * np.asarray(z))[..., None] + slope * np.arange(4)
    failures, cures = np.moveaxis(counts[index], -1, 0)
    rows = cures * special.log_expit(odds) + failures * special.log_expit(-odds)
    return rows.sum(axis=-1) - (z * z + np.log(2 * np.pi)) / 2


def log_likelihoods(parameters):
    args = np.arange(sizes.size), *parameters
    fit = {"method": "chebyshev", "turns": "auto"}
    return monoquad.quad_many(log_joint, -np.inf, np.inf, args, log=True, **fit).integral


# %%
# The integrals are accurate enough for the optimiser's finite differences. The data were drawn with
# a mean of -1, a slope of 0.5 and a spread of 0.8.

best = optimize.minimize(
    lambda parameters: -log_likelihoods(parameters).sum() / sizes.size,
    [0.0, 0.0, 1.0],
    method="L-BFGS-B",
    bounds=[(-5, 5), (-5, 5), (0.05, 5)],
    options={"eps": 1e-6},
)
print("mean {:.3f}, slope {:.3f}, spread {:.3f}".format(*best.x))
print(f"the largest cluster's likelihood is exp({log_likelihoods(best.x)[-1]:.1f})")

# %%
# The likelihood along the spread, with the other two parameters at their best values.

spreads = np.linspace(0.5, 1.3, 17)
curve = np.array([log_likelihoods([*best.x[:2], spread]).sum() for spread in spreads])
plt.plot(spreads, curve - curve.max(), marker=".")
plt.xlabel("spread of the intercepts")
plt.ylabel("log likelihood, less its maximum")
plt.show()
