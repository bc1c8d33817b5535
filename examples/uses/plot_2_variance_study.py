"""
A Monte Carlo variance study
============================

A call option's payoff is monotone in the normal variable that drives the price. `monoquad.compare`
runs six estimators of its mean at equal numbers of evaluations, 200 times each.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import monoquad

spot, strike, volatility = 100, 110, 0.25


def payoff(z):
    """A call, capped at 50."""
    return np.clip(spot * np.exp(volatility * z - volatility**2 / 2) - strike, 0, 50)


def black_scholes(strike):
    d = np.log(spot / strike) / volatility + volatility / 2
    return spot * stats.norm.cdf(d) - strike * stats.norm.cdf(d - volatility)


study = monoquad.compare(
    payoff,
    -8,
    8,
    budgets=[64, 256, 1024, 4096],
    measure=stats.norm(),
    reference=black_scholes(strike) - black_scholes(strike + 50),
    rng=0,
)
print(study)

# %%
# Plain and antithetic sampling converge as :math:`n^{-1/2}`. Stratifying gains a whole power of
# :math:`n`. Only the two box methods also prove a bound on their error, drawn dashed.
fig, ax = plt.subplots(figsize=(8, 4.5), layout="constrained")
study.plot(ax)
plt.show()
