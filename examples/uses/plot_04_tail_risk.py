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
# This is the mean of the worst ``1 - level`` of all outcomes. For any loss, it is the value at risk
# plus the mean excess over that, divided by ``1 - level``.
def expected_shortfall(loss, level):
    at_risk = loss.ppf(level)
    excess = monoquad.expect(loss, lambda x: x - at_risk, lb=at_risk)
    return at_risk + excess.integral / (1 - level), excess.error / (1 - level)


# %%
# The lognormal law has a closed form to check against.
for level in (0.99, 0.999999):
    shortfall, error = expected_shortfall(loss, level)
    exact = loss.mean() * stats.norm.sf(stats.norm.ppf(level) - sigma) / (1 - level)
    print(f"{level:<9} {shortfall:16,.2f} ± {error:.2f}   exact {exact:,.2f}")

# %%
# The mean of the losses from the value at risk on is the same only if that is no atom. For a count
# of defaults it is too low, since it takes in more than the worst 1%.
defaults = stats.binom(100, 0.01)
from_there_on = monoquad.expect(defaults, lb=defaults.ppf(0.99), conditional=True)
print(f"{expected_shortfall(defaults, 0.99)[0]:.3f}, not {from_there_on.integral:.3f}")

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
