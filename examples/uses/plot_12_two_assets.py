"""
An option on two correlated assets
==================================

The option to exchange one asset for another pays max(S1 - S2, 0). `monoquad.nquad` needs
independent variables, and a payoff that is monotone in each. So the two log returns are written
through a shared normal variable and one that drives them apart. Margrabe's formula is the check.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import monoquad

spots, volatilities = (100.0, 95.0), (0.3, 0.2)


def payoff(shared, apart, correlation):
    """Return the payoff after a year, with no interest."""
    common, own = np.sqrt((1 + correlation) / 2) * shared, np.sqrt((1 - correlation) / 2) * apart
    first, second = (
        spot * np.exp(volatility * z - volatility**2 / 2)
        for spot, volatility, z in zip(
            spots, volatilities, (common + own, common - own), strict=True
        )
    )
    return np.maximum(first - second, 0)


def margrabe(correlation):
    spread = np.sqrt(np.sum(np.square(volatilities)) - 2 * correlation * np.prod(volatilities))
    d = np.log(spots[0] / spots[1]) / spread + spread / 2
    return spots[0] * stats.norm.cdf(d) - spots[1] * stats.norm.cdf(d - spread)


# %%
# Wherever the payoff is positive it rises with both variables, since the first asset is the more
# volatile.

correlations = np.array([-0.8, -0.4, 0.0, 0.4, 0.8])
results = [monoquad.nquad(payoff, [stats.norm()] * 2, (c,), rtol=1e-4) for c in correlations]
for correlation, result in zip(correlations, results, strict=True):
    print(
        f"correlation {correlation:4}: {result.integral:.4f} +- {result.error:.4f} "
        f"from {result.nfev:,} evaluations; Margrabe {margrabe(correlation):.4f}"
    )

_, (left, right) = plt.subplots(1, 2, figsize=(9, 3.8), layout="constrained")
grid = np.linspace(-0.95, 0.95)
left.plot(grid, margrabe(grid), label="Margrabe")
left.plot(correlations, [result.integral for result in results], "o", label="nquad")
left.set(xlabel="correlation", ylabel="price")
left.legend()
coarse = monoquad.nquad(payoff, [stats.norm()] * 2, (0.4,), rtol=0.1, method="greedybox")
coarse.plot(right).set(xlabel="shared", ylabel="apart", title="Cells at a correlation of 0.4")
plt.show()
