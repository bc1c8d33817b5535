"""
Expected shortfall and a stop-loss premium
==========================================

Both are expectations of a monotone function of a loss, and both live in its far tail.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import monoquad

sigma, median = 1.2, 1e6
loss = stats.lognorm(sigma, scale=median)

# %%
# Expected shortfall
# ------------------
# This is the mean loss, given that it exceeds the value at risk. The lognormal law has a closed
# form to check against.
for level in (0.99, 0.999999):
    result = monoquad.expect(loss, lb=loss.ppf(level), conditional=True)
    exact = loss.mean() * stats.norm.sf(stats.norm.ppf(level) - sigma) / (1 - level)
    print(f"{level:<9} {result.integral:16,.2f} ± {result.error:.2f}   exact {exact:,.2f}")

# %%
# A stop-loss premium
# -------------------
# The reinsurer pays whatever exceeds the retention. The number of claims is discrete, and its
# atoms are summed exactly.
claims = stats.nbinom(20, 0.02)
result = monoquad.expect(claims, lambda n: np.maximum(n - 1500, 0))
counts = np.arange(1500, 20_000)
print(f"monoquad   {result.integral:.8f} ± {result.error:.1e}")
print(f"plain sum  {claims.pmf(counts) @ (counts - 1500):.8f}")

# %%
# The premium is also the integral of the survival function from the retention on. So one
# approximation of that function brackets the premium of every layer up to a limit.
limit = 2e7
survival = monoquad.approximate(loss.sf, 0, limit, eps=2e4)
retention = np.linspace(0, limit, 400)
total_low, total_high = survival.result.lower, survival.result.upper
retained_low, retained_high = survival.cumulative(retention)

fig, ax = plt.subplots(figsize=(7, 4), layout="constrained")
ax.fill_between(
    retention / 1e6,
    np.maximum(total_low - retained_high, 0) / 1e6,
    (total_high - retained_low) / 1e6,
    alpha=0.6,
    label=f"proved, from {survival.nfev} evaluations",
)
ax.set(xlabel="retention (millions)", ylabel="premium up to 20 million (millions)")
ax.legend()
plt.show()
