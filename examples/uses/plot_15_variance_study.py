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
# The bands are 95% intervals. Only the two box methods also claim an error, which is drawn dashed.
# That of ``stochastic`` bounds the root mean square, so single estimates may exceed it.
study.plot(plt.subplots(figsize=(8, 4.5), layout="constrained")[1])
plt.show()

# %%
# Plain and antithetic sampling converge as :math:`n^{-1/2}`. On a payoff with a bounded slope, one
# point in each of :math:`n` boxes gives :math:`n^{-3/2}`. ``bernstein`` subtracts the chord in each
# box. That gives :math:`n^{-5/2}` where the payoff is smooth, and :math:`n^{-2}` at its two kinks.
# The errors are those of sampling alone: a slope may differ from its limit at these small budgets.
theory = dict.fromkeys(study.slope, -1.5) | {"montecarlo": -0.5, "antithetic": -0.5}
theory["bernstein"] = -2.0
print(f"{'':12}{'slope':>14}{'theory':>8}")
for name, slope in study.slope.items():
    print(f"{name:12}{slope:7.2f} ± {study.slope_error[name]:.2f}{theory[name]:8}")

# %%
# The gain in variance over plain Monte Carlo, at the largest budget. The box methods spend time on
# choosing their points, so with a payoff this cheap they gain less per second than per evaluation.
per_count, per_time = study.efficiency("montecarlo"), study.efficiency("montecarlo", per="seconds")
print(f"{'':12}{'equal count':>12}{'equal time':>12}")
for name in study.slope:
    print(f"{name:12}{per_count[name][-1]:12.2g}{per_time[name][-1]:12.2g}")

study.plot(plt.subplots(figsize=(8, 4.5), layout="constrained")[1], x="seconds")
plt.show()
